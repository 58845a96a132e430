//! Checks the hub tables: their weights, and every row against a sample of groups solved again.

use super::solves::{lanes, request, solve_groups, template, weigh};
use crate::error::Result;
use crate::proof::hub_flows::entry_bounds;
use crate::solve::Engine;
use crate::store::{EVERYONE, NodeId};

pub fn verify(engine: &mut Engine) -> Result<()> {
    let file = engine.reader.file().clone();
    for table in file.metadata.hub_tables.iter() {
        engine.budget.progress.stage("solving a sample of the hub table", None);
        let wrong = |what: &str| file.damaged(format_args!("its hub table has {what}"));
        let query = template(table.alpha);
        let (request, mut is_true) = (request(engine, &query)?, true);
        weigh(engine, &request, |node, [least, most]| {
            let listed = table.place_of(node).map(|place| table.hubs[place].1);
            // A hub's degree also turns its flow into a score, so there it must be right, not high.
            is_true &= least * (1.0 - 1e-9) <= listed.unwrap_or(table.other_weight)
                && (file.metadata.shape.directed
                    || listed.is_none_or(|it| it <= most * (1.0 + 1e-9)));
        })?;
        if !is_true {
            return Err(wrong("a wrong weight"));
        }

        let (count, lanes) = (table.ends.len(), lanes(engine, &request)?);
        let spaced = (0..count).step_by(count.div_ceil(lanes)).map(|group| group as u16);
        let everyone = file.metadata.shape.directed.then_some(EVERYONE);
        let groups: Vec<u16> = everyone.into_iter().chain(spaced).take(lanes).collect();
        let mut rows = file.scanner();
        solve_groups(engine, &request, (table, &groups), |values, coder| {
            for at in 0..values.degrees.len() {
                let row = rows.hub_row(table, NodeId(values.first + at as u32))?;
                for (lane, &group) in groups.iter().enumerate() {
                    let named = row.entries().find(|entry| entry.0 == group);
                    let [lower, upper] = named
                        .map_or([0.0, row.rest.range()[1]], |entry| entry_bounds(table, entry.1));
                    let [under, over] = coder.level(values.get(at, lane)).range();
                    if lower > over || upper < under - coder.spread() {
                        return Err(wrong("a row that the graph contradicts"));
                    }
                }
            }
            Ok(())
        })?;
    }
    Ok(())
}
