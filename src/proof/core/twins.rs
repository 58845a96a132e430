//! Ties that can be proved, between nodes whose equations are the same but for their own names:
//! section 8 of `docs/certificate.md`.

use foldhash::HashSet;

use super::certificate::{Bounded, Ranking};
use super::interval::Interval;
use super::rounding::widen;
use super::system::{Norm, System};
use crate::store::NodeId;

/// The equation of a node that is neither a seed nor a sink.
pub struct TwinRow {
    pub node: NodeId,
    pub degree: f64,
    /// The whole of its list along [`System::rows`], sorted by node.
    pub arcs: Vec<(NodeId, f64)>,
}

/// Whether the score is all that flows into a node, so that its own degree plays no part.
pub fn is_inflow(system: &System) -> bool {
    !system.is_symmetric() && (system.exponent == 1.0 || system.slope == 0.0)
}

/// The roundings by which twins can differ on a store of this many layers, whose mixed weights may
/// be equal only as computed.
pub fn roundings(layers: u64) -> u64 {
    12 * layers
}

/// Whether two nodes have the same score, but for those [`roundings`].
pub fn are_twins(system: &System, layers: u64, mut row: TwinRow, model: &TwinRow) -> bool {
    if is_inflow(system) && row.arcs == model.arcs {
        return true;
    }
    // Under columns a degree is not the sum of its row, so equal sums may hide unequal degrees.
    if system.norm != Norm::Max && system.slope > 0.0 && system.degree_roundings > 0 {
        return false;
    }
    let one = row.node;
    let other = model.node;
    // A heavy loop would magnify a difference that mixing has rounded away.
    let own_arcs = row.arcs.iter().filter(|&&(target, _)| target == one);
    let loops: f64 = own_arcs.map(|&(_, weight)| weight).sum();
    if layers > 0 && 2.0 * system.damping * loops > system.diagonal(row.degree) {
        return false;
    }
    // Swap the two names in one row, and compare it with the other.
    for (node, _) in &mut row.arcs {
        if *node == one {
            *node = other;
        } else if *node == other {
            *node = one;
        }
    }
    row.arcs.sort_by_key(|&(target, _)| target);
    row.degree == model.degree && row.arcs == model.arcs
}

/// The ranking with these twins counted as one node: they share the tightest of their bounds, and
/// those left out become ties. Gives `None` unless every other result holds against them.
pub fn merge(ranking: &Ranking, twins: &HashSet<NodeId>, layers: u64) -> Option<Ranking> {
    let named = ranking.results.iter().chain(&ranking.rivals);
    let mut shared = Interval {
        lower: 0.0,
        upper: f64::MAX,
    };
    for twin in named.filter(|it| twins.contains(&it.node)) {
        shared = twin.interval().and(shared);
    }
    let Interval { lower, upper } = widen(shared, roundings(layers));
    let mut merged = ranking.clone();
    merged.is_crossed |= lower > upper;
    for result in &mut merged.results {
        if twins.contains(&result.node) {
            *result = Bounded {
                node: result.node,
                lower,
                upper,
            };
        } else if ranking.goal.bar(result.lower) < upper {
            return None;
        }
    }
    merged.results.sort_by(|a, b| b.lower.total_cmp(&a.lower));
    let tied = merged
        .rivals
        .extract_if(.., |rival| twins.contains(&rival.node));
    merged.ties = tied.map(|rival| rival.node).collect();
    Some(merged)
}
