//! `most-probable-path`: the shortest path when an edge is −ln p long.
//!
//! Nothing is sampled. The search stops when the k-th node is nearer than all that are unsettled.
//! A path that stays among the n settled nodes has at most n edges, which bounds its rounding.
//!
//! Memory: 32 bytes for each node touched.

use super::decimal::shortened;
use super::frontier::ScanSchedule;
use super::lengths::{Bands, EdgeLength};
use super::select::Cutoff;
use super::statistic::{Rank, RankBound, ScoreEstimate};
use super::table::ChunkCursor;
use crate::error::Result;
use crate::query::{Method, Request};
use crate::solve::{Engine, Found, Outcome};
use crate::store::NodeId;

/// Lengths are ranked in steps of this, so that products that differ only by rounding tie.
const RANK_STEP: f64 = 1.0 / (1u64 << 36) as f64;

fn rank(length: f64) -> Rank {
    Rank::of((length / RANK_STEP).round() * RANK_STEP)
}

pub fn search(engine: &mut Engine, request: &Request) -> Result<Outcome> {
    let mut bands = Bands::new(engine, request, EdgeLength::NegativeLogProbability)?;
    let mut schedule = ScanSchedule::default();
    let is_pruned = request.query.method != Method::Global;
    while bands.next.is_finite() && bands.advance(engine)? {
        if is_pruned
            && schedule.is_due(engine, &bands.table)
            && cutoff(&mut bands, request)?.is_decided()
        {
            break;
        }
    }

    let cutoff = cutoff(&mut bands, request)?;
    let mut chosen = cutoff.room(engine)?;
    let mut settled = 1.0;
    scan(&mut bands, |node, length, rank_bound| {
        settled += f64::from(rank(length) <= cutoff.last());
        chosen.extend(
            cutoff
                .admits(node, rank_bound)
                .map(|rank| (rank, node, length)),
        );
    })?;
    chosen.sort_unstable_by_key(|&(rank, node, _)| (rank, node));

    let found = |(_, node, length)| {
        let ScoreEstimate {
            score,
            lower,
            upper,
        } = probability(length, settled);
        Found {
            node,
            score,
            lower,
            upper,
        }
    };
    let results: Vec<Found> = chosen.into_iter().map(found).collect();
    let rest_bound = if cutoff.rest == Rank::NONE {
        0.0
    } else {
        let shortest = (cutoff.rest.key - RANK_STEP).max(0.0);
        probability(shortest, settled).upper
    };
    let beats_rest = |found: &Found| rest_bound <= request.goal.bar(found.lower);
    let certified =
        rest_bound == 0.0 || (results.len() >= request.goal.k && results.iter().all(beats_rest));
    Ok(Outcome {
        results,
        rest_bound,
        certified,
        ..Outcome::default()
    })
}

/// The probability of a path of this length and at most `edges` edges, with its rounding.
fn probability(length: f64, edges: f64) -> ScoreEstimate {
    let chance = (-length).exp();
    let error = (edges + 2.0) * (length + 1.0) * f64::EPSILON;
    let lower = if chance.is_normal() {
        chance * (1.0 - error)
    } else {
        0.0
    };
    let upper = (chance * (1.0 + error)).clamp(2.0 * f64::MIN_POSITIVE, 1.0);
    ScoreEstimate {
        score: shortened(chance, error / 2.0).clamp(lower, upper),
        lower,
        upper,
    }
}

fn cutoff<'a>(bands: &mut Bands, request: &'a Request) -> Result<Cutoff<'a>> {
    let mut cutoff = Cutoff::new(request);
    scan(bands, |node, _, rank_bound| cutoff.offer(node, rank_bound))?;
    cutoff.cover(RankBound::AtBest(rank(bands.next)));
    Ok(cutoff)
}

/// Shows each settled node with its length.
fn scan(bands: &mut Bands, mut each: impl FnMut(NodeId, f64, RankBound)) -> Result<()> {
    let mut chunks = bands.table.touched();
    let mut cursor = ChunkCursor::default();
    let next = bands.next;
    while let Some(node) = cursor.next(&mut chunks) {
        for length in bands.distances(node)?.filter(|&length| length < next) {
            each(node, length, RankBound::Settled(rank(length)));
        }
    }
    Ok(())
}
