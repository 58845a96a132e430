//! `most-probable-path`: the shortest path when an edge is −ln p long.
//!
//! Nothing is sampled. The search stops when the k-th node is nearer than all that are unsettled.
//! A path that stays among the n settled nodes has at most n edges, which bounds its rounding.
//!
//! Memory: 32 bytes for each node touched.

use super::decimal::shortened;
use super::flood::Pace;
use super::lengths::Bands;
use super::select::Cutoff;
use super::table::Sweep;
use super::tally::{Rank, Standing};
use crate::error::Result;
use crate::query::{Method, Request};
use crate::solve::{Engine, Found, Outcome};
use crate::store::NodeId;

/// Lengths are ranked in steps of this, so that products that differ only by rounding tie.
const STEP: f64 = 1.0 / (1u64 << 36) as f64;

fn rank(length: f64) -> Rank {
    Rank((length / STEP).round() * STEP, 0.0)
}

pub fn search(engine: &mut Engine, request: &Request) -> Result<Outcome> {
    let mut bands = Bands::new(engine, request, true)?;
    let mut pace = Pace::default();
    let is_pruned = request.query.method != Method::Global;
    while bands.next.is_finite() && bands.advance(engine)? {
        if is_pruned
            && pace.is_due(engine, &bands.table)
            && cutoff(&mut bands, request)?.is_decided()
        {
            break;
        }
    }

    let cutoff = cutoff(&mut bands, request)?;
    let mut chosen = cutoff.room(engine)?;
    let mut nearer = 1.0;
    scan(&mut bands, |node, length, standing| {
        nearer += f64::from(rank(length) <= cutoff.last());
        chosen.extend(cutoff.admits(node, standing).map(|rank| (rank, node, length)));
    })?;
    chosen.sort_unstable_by_key(|&(rank, node, _)| (rank, node));

    let bounds = |length: f64| {
        let chance = (-length).exp();
        let error = (nearer + 2.0) * (length + 1.0) * f64::EPSILON;
        let lower = if chance.is_normal() { chance * (1.0 - error) } else { 0.0 };
        let upper = (chance * (1.0 + error)).clamp(2.0 * f64::MIN_POSITIVE, 1.0);
        (shortened(chance, error / 2.0).clamp(lower, upper), lower, upper)
    };
    let found = |(_, node, length)| {
        let (score, lower, upper) = bounds(length);
        Found { node, score, lower, upper }
    };
    let results: Vec<Found> = chosen.into_iter().map(found).collect();
    let rest_bound =
        if cutoff.rest == Rank::NONE { 0.0 } else { bounds((cutoff.rest.0 - STEP).max(0.0)).2 };
    let certified = rest_bound == 0.0
        || results.len() >= request.goal.k
            && results.iter().all(|found| rest_bound <= request.goal.bar(found.lower));
    Ok(Outcome { results, rest_bound, certified, ..Outcome::default() })
}

fn cutoff<'a>(bands: &mut Bands, request: &'a Request) -> Result<Cutoff<'a>> {
    let mut cutoff = Cutoff::new(request);
    scan(bands, |node, _, standing| cutoff.hear(node, standing))?;
    cutoff.cover(Standing::AtBest(rank(bands.next)));
    Ok(cutoff)
}

/// Shows each settled node with its length.
fn scan(bands: &mut Bands, mut each: impl FnMut(NodeId, f64, Standing)) -> Result<()> {
    let mut chunks = bands.table.touched();
    let mut sweep = Sweep::default();
    let next = bands.next;
    while let Some(node) = sweep.next(&mut chunks) {
        for length in bands.distances(node)?.filter(|&length| length < next) {
            each(node, length, Standing::Settled(rank(length)));
        }
    }
    Ok(())
}
