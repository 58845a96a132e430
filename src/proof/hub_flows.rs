//! What the hub table says of one query's scores: section 11 of `docs/certificate.md`.
//!
//! A node's *flow* is `m·x`. The seeds' rows bound the total flow of each group of hubs.

use std::sync::Arc;

use super::rounding::share;
use super::system::{Norm, Start, System};
use crate::error::Result;
use crate::query::Request;
use crate::store::{EVERYONE, HubTable, Lens, Level, Reader};

/// Bounds on y, from an entry of a table.
pub fn entry_bounds(table: &HubTable, level: Level) -> [f64; 2] {
    let [under, over] = level.range();
    [((under - table.spread) * (1.0 - share(1))).max(0.0), over]
}

/// The seeds' rows, added up.
pub struct HubFlows {
    tables: Arc<[HubTable]>,
    chosen: usize,
    /// The groups that some row names, in order, with bounds on their flows.
    pub(super) named: Vec<(u16, [f64; 2])>,
    /// No other group has more flow.
    pub(super) rest: f64,
    /// Whether the query's walks are the table's own, so that it gives lower bounds too.
    pub(super) is_exact: bool,
}

impl HubFlows {
    /// Whether the system is one that a table can bound.
    fn applies(reader: &Reader, system: &System) -> bool {
        let is_forward_walk = system.start == Start::Source
            && (system.is_symmetric() || system.norm != Norm::Max)
            && system.is_walk();
        is_forward_walk
            && system.exponent > 0.0
            && system.everywhere.is_none()
            && *reader.lens() == Lens::Sum
    }

    /// The table of the largest α that is not above the system's, if one applies.
    fn table_for(reader: &Reader, system: &System) -> Option<usize> {
        let (tables, applies) =
            (reader.metadata().hub_tables.iter(), Self::applies(reader, system));
        let usable = tables.enumerate().filter(|(_, table)| applies && table.alpha <= system.leak);
        usable.max_by(|a, b| a.1.alpha.total_cmp(&b.1.alpha)).map(|(chosen, _)| chosen)
    }

    /// Reads the seeds' rows, if a table applies.
    pub fn read(reader: &mut Reader, system: &System, request: &Request) -> Result<Option<Self>> {
        let Some(chosen) = Self::table_for(reader, system) else { return Ok(None) };
        let tables = reader.metadata().hub_tables.clone();
        let table = &tables[chosen];
        // A larger α, and sinks, leave only the upper bounds.
        let is_exact = table.alpha == system.leak && request.query.sink_degree.is_none();
        // For each entry: its group, its lower bound, and its upper bound less its row's `rest`.
        let (mut entries, mut rest) = (Vec::new(), 0.0);
        for &(seed, amount) in &system.seeds {
            let (row, weight) = (reader.hub_row(table, seed)?, amount / table.alpha);
            let others = row.rest.range()[1];
            rest += weight * others;
            entries.extend(row.entries().map(|(group, level)| {
                let [lower, upper] = entry_bounds(table, level);
                (
                    group,
                    if is_exact { weight * lower } else { 0.0 },
                    weight * (upper - others).max(0.0),
                )
            }));
        }
        entries.sort_by_key(|entry| entry.0);
        let margin = share(2 * system.seeds.len() as u64 + 8) + system.fixed_share();
        let total = |same: &[(u16, f64, f64)]| {
            let (lower, excess) =
                same.iter().fold((0.0, 0.0), |sum, it| (sum.0 + it.1, sum.1 + it.2));
            (same[0].0, [lower * (1.0 - margin), (rest + excess) * (1.0 + margin)])
        };
        let named = entries.chunk_by(|a, b| a.0 == b.0).map(total).collect();
        Ok(Some(Self { tables, chosen, named, rest: rest * (1.0 + margin), is_exact }))
    }

    pub fn table(&self) -> &HubTable {
        &self.tables[self.chosen]
    }

    pub(super) fn find(&self, group: u16) -> Option<usize> {
        self.named.binary_search_by_key(&group, |it| it.0).ok()
    }

    /// Bounds on N, the share of the walks that is not restarted, if the table has them.
    pub fn mass(&self) -> Option<[f64; 2]> {
        self.find(EVERYONE).map(|at| self.named[at].1).filter(|mass| mass[0] > 0.0)
    }
}
