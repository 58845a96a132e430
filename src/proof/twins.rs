//! Ties that can be proved: two nodes whose equations are the same but for their own names.

use foldhash::HashSet;

use super::certificate::RIVALS;
use super::system::System;
use crate::error::Result;
use crate::proof::{Bounded, Ranking};
use crate::query::Request;
use crate::store::{Direction, NodeId, Reader};

/// Whether an exact search should rank again with room for more rivals, since all that it could
/// name look like twins of the weakest result. A hub's leaves can run to thousands.
pub fn is_crowded(ranking: &Ranking, degree: impl Fn(NodeId) -> Option<f64>) -> bool {
    let goal = ranking.goal;
    let wanted = ranking.results.get(goal.k - 1).and_then(|weakest| degree(weakest.node));
    goal.is_exact()
        && (RIVALS..goal.most_ties).contains(&ranking.rivals.len())
        && wanted.is_some()
        && ranking.rivals.iter().all(|rival| degree(rival.node) == wanted)
}

/// Moves the weakest result's twins from the rivals to the ties, if that certifies the ranking.
///
/// The twins count as one node: they share the tightest of their bounds, and every other result
/// must hold against them as against any node left out. `degree` gives a node's exact degree,
/// where the search knows it. Unless `may_fault`, only pages that the buffer holds are used.
pub fn settle(
    reader: &mut Reader,
    system: &System,
    request: &Request,
    ranking: &mut Ranking,
    degree: impl Fn(NodeId) -> Option<f64>,
    may_fault: bool,
) -> Result<()> {
    let goal = ranking.goal;
    let Some(&weakest) = ranking.results.get(goal.k - 1) else { return Ok(()) };
    let is_plain = goal.extra == 0 && goal.precision.is_none();
    if !is_plain
        || ranking.is_certified()
        || ranking.rivals.is_empty()
        || ranking.others > goal.bar(weakest.upper)
    {
        return Ok(());
    }
    let wanted = degree(weakest.node);
    // Where the score is all that flows in, equal in-lists tie whatever the nodes' own links are.
    let by_inflow = goal.is_exact()
        && !system.is_symmetric()
        && (system.exponent == 1.0 || system.slope == 0.0);
    let may_be_twin = |other: &Bounded| {
        other.lower <= weakest.upper
            && weakest.lower <= other.upper
            && !request.is_seed(other.node)
            && degree(other.node).is_some_and(|degree| by_inflow || Some(degree) == wanted)
    };
    if !may_be_twin(&weakest) || !may_be_twin(&ranking.rivals[0]) {
        return Ok(());
    }

    let rows = system.transposed().direction;
    let most_arcs = if goal.is_exact() { 8 * goal.most_ties } else { 0 };
    let mut row = |node| row(reader, rows, node, may_fault, most_arcs);
    let Some(model) = row(weakest.node)? else { return Ok(()) };
    let (mut twins, mut shared) = (HashSet::from_iter([weakest.node]), weakest);
    for other in ranking.rivals.iter().chain(&ranking.results[..goal.k - 1]) {
        let found = if may_be_twin(other) { row(other.node)? } else { None };
        let is_twin = found.is_some_and(|found| {
            by_inflow && found == model
                || degree(other.node) == wanted
                    && is_mirror(found, &model, other.node, weakest.node)
        });
        if is_twin {
            twins.insert(other.node);
            (shared.lower, shared.upper) =
                (shared.lower.max(other.lower), shared.upper.min(other.upper));
        } else if twins.len() == 1 {
            return Ok(());
        }
    }

    let mut settled = ranking.clone();
    for result in &mut settled.results {
        if twins.contains(&result.node) {
            *result = Bounded { node: result.node, ..shared };
        } else if goal.bar(result.lower) < shared.upper {
            return Ok(());
        }
    }
    settled.results.sort_by(|a, b| b.lower.total_cmp(&a.lower));
    let tied = settled.rivals.extract_if(.., |rival| twins.contains(&rival.node));
    settled.ties = tied.map(|rival| rival.node).collect();
    if settled.is_final() {
        *ranking = settled;
    }
    Ok(())
}

type Row = Vec<(NodeId, f64)>;

/// A node's list in order, if it may be read. One that spans pages may have `most_arcs`.
fn row(
    reader: &mut Reader,
    rows: Direction,
    node: NodeId,
    may_fault: bool,
    most_arcs: usize,
) -> Result<Option<Row>> {
    let page = reader.page_of(rows, node)?;
    if !(reader.holds(page) || may_fault && reader.faults_left() > 0) {
        return Ok(None);
    }
    let lists = reader.page_with(rows, page, node)?;
    let mut row: Row = lists.list(node).arcs().collect();
    if let Some(earlier) = lists.piece().map(|piece| piece.arcs_before as usize) {
        if !may_fault || earlier + row.len() > most_arcs || !reader.affords(rows, node)? {
            return Ok(None);
        }
        row.clear();
        reader.visit(rows, node, |list| row.extend(list.arcs()))?;
    }
    row.sort_by_key(|arc| arc.0);
    Ok(Some(row))
}

/// Whether swapping two nodes turns `row` into `model`.
fn is_mirror(mut row: Row, model: &Row, one: NodeId, other: NodeId) -> bool {
    for (node, _) in &mut row {
        if *node == one || *node == other {
            *node = NodeId(node.0 ^ one.0 ^ other.0);
        }
    }
    row.sort_by_key(|arc| arc.0);
    row == *model
}
