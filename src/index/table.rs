//! Makes one hub table: a solve for each group, folded into every node's row as it ends.
//!
//! Memory: that of the sweeps. The rows take 62 bytes a node, in a scratch file unless they are small.

use super::choose::{choose, usual_solves};
use super::solves::{lanes, request, solve_groups, template};
use crate::error::Result;
use crate::proof::hubs::Coder;
use crate::proof::sieve::Values;
use crate::solve::Engine;
use crate::spill::Column;
use crate::store::{EVERYONE, HubRow, HubTable};

/// `tables` is how many are being made, among which the usual effort is shared.
pub fn make(
    engine: &mut Engine,
    alpha: f64,
    solves: Option<usize>,
    tables: usize,
) -> Result<(HubTable, Column<HubRow>)> {
    let (query, budget) = (template(alpha), engine.budget.clone());
    let request = request(engine, &query)?;
    let (lanes, shape) = (lanes(engine, &request)?, engine.reader.metadata().shape.clone());
    budget.progress.stage("choosing hubs", None);
    let solves = match solves {
        Some(solves) => solves,
        None => (usual_solves(engine, &request, lanes)? / tables).max(lanes),
    };
    let mut table = choose(engine, &request, (solves - usize::from(shape.directed)).max(1))?;

    let mut rows = Column::<HubRow>::new(
        shape.nodes as usize,
        budget.filter / 2,
        &budget.disk,
        &budget.tmp_dir,
    )?;
    let all: Vec<u16> =
        shape.directed.then_some(EVERYONE).into_iter().chain(0..table.ends.len() as u16).collect();
    budget.progress.stage(&format!("solving for alpha {alpha}"), Some(all.len() as u64));
    for groups in all.chunks(lanes) {
        let coder = solve_groups(engine, &request, (&table, groups), |values, coder| {
            let nodes = values.first..values.first + values.degrees.len() as u32;
            rows.edit(nodes, |rows| fold(rows, groups, values, coder))
        })?;
        table.spread = table.spread.max(coder.spread());
        budget.progress.advance(groups.len() as u64)?;
    }
    Ok((table, rows))
}

/// Adds some groups, one in each lane, to the rows of these values' nodes.
pub fn fold(rows: &mut [HubRow], groups: &[u16], values: Values, coder: Coder) {
    for (at, row) in rows.iter_mut().enumerate() {
        let most = coder.level(values.largest(at));
        if most <= row.least() {
            row.rest = row.rest.max(most);
            continue;
        }
        for (lane, &group) in groups.iter().enumerate() {
            row.add(group, coder.level(values.get(at, lane)));
        }
    }
}
