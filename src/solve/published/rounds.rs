//! The loop that the published searches share: tighten the bounds, test them, grow the region.
//!
//! It ends when the ranking is final, when no walk leaves the region, or at a limit of faults, time or
//! memory. The bounds are true in each case.

use super::region::{Halt, Haltable, Membership, Region};
use crate::error::Result;
use crate::proof::{Ranking, System};
use crate::solve::reads::Reads;
use crate::solve::{Engine, ties};
use crate::store::Reader;

/// A region whose bounds creep for this many sweeps is treated as settled, so every search ends.
const MOST_SWEEPS: u32 = 100_000;

pub trait RegionSearch {
    fn region(&self) -> &Region<'_>;

    /// Sweeps the region once. Returns whether another sweep would still pay.
    fn tighten(&mut self, reader: &mut Reader) -> Haltable<bool>;

    /// The bounds as they stand. They are true at any moment, even after a halt.
    fn rank(&self, reader: &Reader) -> Ranking;

    /// Whether the method would test its bounds now.
    fn is_due(&self) -> bool {
        true
    }

    /// Visits more nodes. Returns `false` if no walk leaves the region.
    fn grow(&mut self, reader: &mut Reader) -> Haltable<bool>;
}

/// Searches until the ranking is final, or nothing more can be done within the limits.
pub fn run(engine: &mut Engine, system: &System, mut search: impl RegionSearch) -> Result<Ranking> {
    let ranking = match until_final(engine, system, &mut search) {
        Ok(ranking) => ranking,
        Err(Halt::Failed(error)) => return Err(error),
        Err(halt) => {
            if matches!(halt, Halt::Memory) {
                let advice = "the search outgrew its memory; raise --memory, or use --method auto";
                engine.budget.progress.warn(advice);
            }
            search.rank(&engine.reader)
        }
    };
    engine.record(&ranking);
    Ok(ranking)
}

fn until_final(
    engine: &mut Engine,
    system: &System,
    search: &mut impl RegionSearch,
) -> Haltable<Ranking> {
    loop {
        for _ in 0..MOST_SWEEPS {
            engine.budget.progress.check()?;
            let pays = search.tighten(&mut engine.reader)?;
            if search.is_due() {
                let mut ranking = search.rank(&engine.reader);
                let region = search.region();
                let degree = |node| match region.place(node) {
                    Membership::Inside(slot) => Some(region.members[slot].degree),
                    _ => None,
                };
                let reader = &mut engine.reader;
                let reads = if pays { Reads::Held } else { Reads::Any };
                ties::settle(
                    reader,
                    system,
                    region.problem.request,
                    &mut ranking,
                    degree,
                    reads,
                )?;
                if ranking.is_final() {
                    return Ok(ranking);
                }
            }
            if !pays {
                break;
            }
        }
        if engine.trace.is_some() {
            engine.record(&search.rank(&engine.reader));
        }
        if !search.grow(&mut engine.reader)? {
            return Ok(search.rank(&engine.reader));
        }
    }
}
