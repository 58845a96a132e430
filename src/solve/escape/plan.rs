//! The choice of a solver for one escape probability.

use super::chain::{Allowance, Chain, Ends};
use super::region::{self, WorkLimits};
use super::sweeps;
use crate::error::Result;
use crate::proof::Interval;
use crate::solve::Engine;

/// What sweeps cost, as pushes for each arc of the store. Some twenty sweeps settle a pair, and
/// pushing along an arc costs ten times sweeping it.
const SWEEP_WORK: f64 = 2.0;
/// The same, if the sweeps must go through scratch files.
const SPILLED_SWEEP_WORK: f64 = 16.0;
/// A region is tried for this share of the sweeps' cost, and for at least this many arcs.
const TRIAL_SHARE: f64 = 1.0 / 128.0;
const LEAST_TRIAL_WORK: f64 = 4096.0;

/// Grows a region for as long as that promises to be cheaper than sweeps, and then sweeps.
pub fn bound(
    engine: &mut Engine,
    chain: &Chain,
    ends: &Ends,
    allowance: Allowance,
) -> Result<Interval> {
    let sweeps_fit = sweeps::ample_bytes(engine) <= engine.sweep_room();
    let work_an_arc = if sweeps_fit {
        SWEEP_WORK
    } else {
        SPILLED_SWEEP_WORK
    };
    let most = work_an_arc * engine.reader.metadata().arcs as f64;
    let least = (TRIAL_SHARE * most).max(LEAST_TRIAL_WORK);
    let local = region::bound(engine, chain, ends, allowance, WorkLimits { least, most })?;
    if local.width() <= allowance(local.lower) {
        return local.checked();
    }
    let swept = sweeps::bound(engine, chain, ends, allowance)?;
    local.and(swept).checked()
}
