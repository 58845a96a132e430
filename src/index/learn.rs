//! The table that a handle makes for itself, on an undirected store that has none.
//!
//! It grows by one set of lanes each time that queries have spent as much on sweeps as that costs.
//! So it at most doubles their time, no one query waits long, and it stops once it spares them.

use super::choose::choose;
use super::solves::{lanes, solve_groups, template, unlimited};
use super::table::fold;
use crate::error::Result;
use crate::query::Query;
use crate::solve::Engine;
use crate::spill::Buffer;
use crate::store::LearntTable;

/// One set of lanes takes about as long as this many queries that sweep alone.
const PRICE: u32 = 3;
const MOST_GROUPS: usize = 256;

/// Learns more, if that is due after this query. The cost goes into its audit.
pub fn learn(engine: &mut Engine, query: &Query) -> Result<()> {
    let (alpha, sweeps) = engine.workspace.unspared;
    if sweeps < PRICE || alpha != query.alpha {
        return Ok(());
    }
    engine.workspace.unspared.1 = 0;
    let (stored, shape) = (&engine.reader.metadata().hub_tables, &engine.reader.metadata().shape);
    let is_wanted = !shape.directed && stored.iter().all(|table| table.alpha > alpha);
    let has_room = engine.reader.has_room_to_learn() && engine.is_roomy(8);
    if !is_wanted || !has_room || query.is_apart() || query.layers.is_some() {
        return Ok(());
    }
    let (stored, nodes, query) = (stored.clone(), shape.nodes as usize, template(alpha));
    let request = unlimited(engine.request(&query)?)?;
    let mut learnt = match engine.reader.swap_learnt(None).filter(|it| it.plan.alpha == alpha) {
        Some(learnt) => learnt,
        None => {
            let (plan, tables) = (choose(engine, &request, MOST_GROUPS)?, stored.clone());
            // The frames make way before the rows are written.
            let rows = Buffer::zeroed(nodes)?;
            engine.reader.swap_learnt(Some(LearntTable { plan, groups: 0, tables, rows }));
            unlimited(engine.reader.swap_learnt(None))?
        }
    };
    let LearntTable { plan, groups: solved, rows, tables } = &mut learnt;
    let next = (*solved..plan.ends.len()).take(lanes(engine, &request)?);
    let groups: Vec<u16> = next.map(|group| group as u16).collect();
    if !groups.is_empty() {
        let coder = solve_groups(engine, &request, (plan, &groups), |values, coder| {
            let rows = &mut rows[values.first as usize..][..values.degrees.len()];
            fold(rows, &groups, values, coder);
            Ok(())
        })?;
        (plan.spread, *solved) = (plan.spread.max(coder.spread()), *solved + groups.len());
        *tables = stored.iter().cloned().chain([plan.first_groups(*solved)]).collect();
    }
    engine.reader.swap_learnt(Some(learnt));
    Ok(())
}
