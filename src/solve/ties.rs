//! When to look for [`twins`] at rank k, and which lists may be read for that.
//!
//! No interval can separate two nodes whose scores are equal. So when the weakest result and the
//! strongest rival overlap and have the same degree, their lists are read and compared. If they are
//! twins, so may the other named nodes be, and each is compared in turn. Two lists are in memory at
//! a time.

use foldhash::HashSet;

use super::reads::Reads;
use crate::error::Result;
use crate::proof::core::report::Reporter;
use crate::proof::core::twins;
use crate::proof::core::twins::TwinRow;
use crate::proof::{Bounded, Ranking, System};
use crate::query::Request;
use crate::store::{Direction, NodeId, Reader};
use crate::witness::{Claim, Kind};

/// How many rivals a ranking names, for the two-sided bound and the test for twins to work on.
pub const RIVALS: usize = 48;

/// Whether an exact search should rank again with room for more rivals, since all that it could
/// name look like twins of the weakest result. A hub's leaves can run to thousands.
pub fn is_crowded(ranking: &Ranking, degree: impl Fn(NodeId) -> Option<f64>) -> bool {
    let goal = ranking.goal;
    let wanted = ranking
        .results
        .get(goal.k - 1)
        .and_then(|weakest| degree(weakest.node));
    goal.is_exact()
        && (RIVALS..goal.most_ties).contains(&ranking.rivals.len())
        && wanted.is_some()
        && ranking
            .rivals
            .iter()
            .all(|rival| degree(rival.node) == wanted)
}

/// Moves the weakest result's twins from the rivals to the ties, if that makes the ranking final.
///
/// `degree` gives a node's exact degree, where the search knows that and that it is no sink.
pub fn settle(
    reader: &mut Reader,
    system: &System,
    request: &Request,
    ranking: &mut Ranking,
    degree: impl Fn(NodeId) -> Option<f64>,
    reads: Reads,
) -> Result<()> {
    let goal = ranking.goal;
    let Some(&weakest) = ranking.results.get(goal.k - 1) else {
        return Ok(());
    };
    if !may_end_in_ties(system, ranking, &weakest) {
        return Ok(());
    }
    let wanted = degree(weakest.node);
    let any_degree = goal.is_exact() && twins::is_inflow(system);
    let candidate = |other: &Bounded| {
        let may_tie = other.lower <= weakest.upper
            && weakest.lower <= other.upper
            && !request.is_seed(other.node);
        degree(other.node).filter(|&degree| may_tie && (any_degree || Some(degree) == wanted))
    };
    if candidate(&ranking.rivals[0]).is_none() {
        return Ok(());
    }

    let layers = reader.metadata().shape.layers.len() as u64;
    let most_arcs = if goal.is_exact() {
        8 * goal.most_ties
    } else {
        0
    };
    let mut row = |other: &Bounded| -> Result<Option<TwinRow>> {
        let Some(degree) = candidate(other) else {
            return Ok(None);
        };
        let arcs = read(reader, system.rows(), other.node, reads, most_arcs)?;
        Ok(arcs.map(|arcs| TwinRow {
            node: other.node,
            degree,
            arcs,
        }))
    };
    let Some(model) = row(&weakest)? else {
        return Ok(());
    };
    let report = Reporter {
        request,
        subject: system.subject,
        kind: Kind::Twins,
    };
    let mut twins = HashSet::from_iter([weakest.node]);
    for other in ranking.rivals.iter().chain(&ranking.results[..goal.k - 1]) {
        if row(other)?.is_some_and(|row| twins::are_twins(system, layers, row, &model)) {
            report.claim(Claim::Equal {
                nodes: [weakest.node, other.node],
                roundings: twins::roundings(layers),
            });
            twins.insert(other.node);
        } else if twins.len() == 1 {
            // The strongest rival is no twin, so no tie could make the ranking final.
            return Ok(());
        }
    }
    if let Some(merged) = twins::merge(ranking, &twins, layers)
        && (merged.is_final() || merged.is_crossed)
    {
        report.ranking(&merged);
        *ranking = merged;
    }
    Ok(())
}

/// Whether ties with the `weakest` result could be all that keeps the ranking from being final.
fn may_end_in_ties(system: &System, ranking: &Ranking, weakest: &Bounded) -> bool {
    let goal = ranking.goal;
    let is_plain = goal.extra == 0 && goal.precision.is_none() && system.weight_roundings == 0;
    let may_lose_to_unnamed = ranking.others > goal.bar(weakest.upper);
    is_plain && !ranking.is_certified() && !ranking.rivals.is_empty() && !may_lose_to_unnamed
}

/// A node's list in order, if it may be read. One that spans pages may have `most_arcs`.
fn read(
    reader: &mut Reader,
    rows: Direction,
    node: NodeId,
    reads: Reads,
    most_arcs: usize,
) -> Result<Option<Vec<(NodeId, f64)>>> {
    let may_fault = reads == Reads::Any;
    let page = reader.page_of(rows, node)?;
    if !(reader.holds(page) || may_fault && reader.faults_left() > 0) {
        return Ok(None);
    }
    let lists = reader.page_with(rows, page, node)?;
    let mut arcs: Vec<_> = lists.list(node).arcs().collect();
    if let Some(earlier) = lists.piece().map(|piece| piece.arcs_before as usize) {
        if !may_fault || earlier + arcs.len() > most_arcs || !reader.affords(rows, node)? {
            return Ok(None);
        }
        arcs.clear();
        reader.visit(rows, node, |list| arcs.extend(list.arcs()))?;
    }
    arcs.sort_by_key(|&(target, _)| target);
    Ok(Some(arcs))
}
