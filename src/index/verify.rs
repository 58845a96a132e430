//! Checks the hub tables: their weights, their sums of defects, and their rows.
//!
//! At a sample of nodes, the row must agree with those of the neighbours. While the graph is the
//! one that a table was made for, every row is also compared with a sample of groups that are
//! solved again.

use super::solves::{lanes, request, solve_groups, template, weigh};
use crate::error::{Error, Result};
use crate::proof::hubs::groups::GroupBounds;
use crate::proof::hubs::rows::HubTableRows;
use crate::query::Request;
use crate::solve::Engine;
use crate::store::{DefectSums, Direction, EVERYONE, HubTable, LevelRange, NodeId, StoreFile};

/// About how many nodes have their equations checked, and as many more of those that have changed.
const SAMPLE: u32 = 2048;
/// A longer list is not checked, since each of its arcs takes a row.
const MOST_ARCS: u64 = 256;
/// The rounding that a sum of weights or of defects may have had.
const LEEWAY: f64 = 1e-9;

pub fn verify(engine: &mut Engine) -> Result<()> {
    let file = engine.reader.file().clone();
    for (number, table) in file.metadata.hub_tables.iter().enumerate() {
        engine.budget.progress.stage("checking the hub table", None);
        let query = template(table.alpha);
        let request = request(engine, &query)?;
        check_weights(engine, &request, table)?;
        check_records(engine, table, number)?;
        if !table.is_worn() {
            check_solves(engine, &request, table, number)?;
        }
    }
    Ok(())
}

fn wrong(file: &StoreFile, what: &str) -> Error {
    file.damaged(format_args!("its hub table has {what}"))
}

/// Checks that no node weighs more than the table says.
fn check_weights(engine: &mut Engine, request: &Request, table: &HubTable) -> Result<()> {
    let is_directed = engine.reader.metadata().shape.directed;
    if is_directed && table.is_worn() {
        return Ok(());
    }
    let mut is_valid = true;
    weigh(engine, request, |node, weight| {
        let listed = table.place_of(node).map(|place| table.hubs[place].weight);
        // A hub's degree also turns its flow into a score, so there it must be right, not high.
        is_valid &= weight.lower * (1.0 - LEEWAY) <= listed.unwrap_or(table.other_weight)
            && (is_directed || listed.is_none_or(|it| it <= weight.upper * (1.0 + LEEWAY)));
    })?;
    if is_valid {
        Ok(())
    } else {
        Err(wrong(engine.reader.file(), "a wrong weight"))
    }
}

/// Reads every record, adds up the defects, and checks a sample of the nodes' equations.
fn check_records(engine: &Engine, table: &HubTable, number: usize) -> Result<()> {
    let file = engine.reader.file();
    let nodes = file.metadata.shape.nodes;
    let mut scanner = file.scanner();
    let mut rows = HubTableRows {
        reader: &mut file.scanner(),
        table,
        number,
    };
    let mut summed = HubTable {
        ends: table.ends.clone(),
        ..HubTable::default()
    };
    let mut changed = 0;
    for node in (0..nodes).map(NodeId) {
        let record = scanner.hub_record(number, node)?;
        if let Some(defect) = &record.defect {
            summed.add_defects([defect]);
            changed += 1;
        }
        let is_sampled = node.0.is_multiple_of(nodes.div_ceil(SAMPLE))
            || record.defect.is_some() && changed <= SAMPLE;
        if is_sampled {
            engine.budget.progress.check()?;
            let is_short = rows.reader.most_arcs(Direction::Out, node)? <= MOST_ARCS;
            if is_short && !rows.is_consistent(node)? {
                return Err(wrong(file, "a row that the graph contradicts"));
            }
        }
        if record.row.is_none() && (record.defect.is_some() || table.place_of(node).is_some()) {
            return Err(wrong(file, "a row too few"));
        }
    }
    let listed = table.defects.iter().flat_map(DefectSums::both);
    let mut sums = summed.defects.iter().flat_map(DefectSums::both).zip(listed);
    let is_covered = summed.defects.len() <= table.defects.len()
        && sums.all(|(summed, listed)| summed * (1.0 - LEEWAY) <= listed);
    if is_covered {
        Ok(())
    } else {
        Err(wrong(file, "wrong sums of its defects"))
    }
}

/// Solves evenly spaced groups again, and checks every row's entries for them.
fn check_solves(
    engine: &mut Engine,
    request: &Request,
    table: &HubTable,
    number: usize,
) -> Result<()> {
    let file = engine.reader.file().clone();
    let count = table.ends.len();
    let lanes = lanes(engine, request)?;
    let spaced = (0..count)
        .step_by(count.div_ceil(lanes))
        .map(|group| group as u16);
    let everyone = file.metadata.shape.directed.then_some(EVERYONE);
    let groups: Vec<u16> = everyone.into_iter().chain(spaced).take(lanes).collect();
    let mut scanner = file.scanner();
    solve_groups(engine, request, table, &groups, |values, coder| {
        for place in 0..values.degrees.len() {
            let node = NodeId(values.first + place as u32);
            let Some(row) = scanner.hub_record(number, node)?.row else {
                continue;
            };
            let row = GroupBounds::of_row(table, &row);
            for (lane, &group) in groups.iter().enumerate() {
                let listed = row.get(group);
                let LevelRange { under, over } = coder.level(values.get(place, lane)).range();
                if listed.lower > over || listed.upper < under - coder.spread() {
                    return Err(wrong(&file, "a row that the graph contradicts"));
                }
            }
        }
        Ok(())
    })?;
    Ok(())
}
