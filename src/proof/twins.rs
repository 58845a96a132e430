//! Ties that can be proved, between nodes whose equations are the same but for their own names:
//! section 8 of `docs/certificate.md`.

use foldhash::HashSet;

use super::certificate::{Bounded, Ranking};
use super::system::System;
use crate::store::NodeId;

/// The equation of a node that is neither a seed nor a sink.
pub struct Row {
    pub node: NodeId,
    pub degree: f64,
    /// The whole of its list along [`System::rows`], sorted by node.
    pub arcs: Vec<(NodeId, f64)>,
}

/// Whether the score is all that flows into a node, so that its own degree plays no part.
pub fn is_inflow(system: &System) -> bool {
    !system.is_symmetric() && (system.exponent == 1.0 || system.slope == 0.0)
}

/// Whether two nodes have the same score.
pub fn are_twins(system: &System, mut row: Row, model: &Row) -> bool {
    if is_inflow(system) && row.arcs == model.arcs {
        return true;
    }
    let (one, other) = (row.node, model.node);
    for (node, _) in &mut row.arcs {
        if *node == one || *node == other {
            *node = NodeId(node.0 ^ one.0 ^ other.0);
        }
    }
    row.arcs.sort_by_key(|arc| arc.0);
    row.degree == model.degree && row.arcs == model.arcs
}

/// The ranking with these twins counted as one node: they share the tightest of their bounds, and
/// those left out become ties. Gives `None` unless every other result holds against them.
pub fn merge(ranking: &Ranking, twins: &HashSet<NodeId>) -> Option<Ranking> {
    let all = ranking.results.iter().chain(&ranking.rivals).filter(|it| twins.contains(&it.node));
    let (lower, upper) =
        all.fold((0.0, f64::MAX), |(lower, upper), it| (it.lower.max(lower), it.upper.min(upper)));
    let mut merged = ranking.clone();
    merged.is_crossed |= lower > upper;
    for result in &mut merged.results {
        if twins.contains(&result.node) {
            *result = Bounded { node: result.node, lower, upper };
        } else if ranking.goal.bar(result.lower) < upper {
            return None;
        }
    }
    merged.results.sort_by(|a, b| b.lower.total_cmp(&a.lower));
    let tied = merged.rivals.extract_if(.., |rival| twins.contains(&rival.node));
    merged.ties = tied.map(|rival| rival.node).collect();
    Some(merged)
}
