//! One pass over the store that gathers two vectors at once: one along W, and one against it.

use super::chain::Chain;
use crate::error::Result;
use crate::store::{Direction, List, NodeId, Reader};

/// What a node's neighbours add up to.
#[derive(Clone, Copy)]
pub struct Gathered {
    /// `Σ_j W_ij·x_j` for the first values, and `Σ_j W_ji·x_j` for the second.
    pub sums: [f64; 2],
    /// `Σ_j W_ij`.
    pub degree: f64,
    pub arcs: usize,
}

/// Shows `each` every node in order, with its own values to change. Later nodes see the change.
#[inline]
pub fn pass(
    reader: &mut Reader,
    chain: &Chain,
    values: &mut [[f64; 2]],
    mut each: impl FnMut(usize, &mut [f64; 2], Gathered),
) -> Result<()> {
    let (is_directed, [along, against]) = (reader.metadata().shape.directed, chain.shares);
    let join = |out: Gathered, inward: Gathered| Gathered {
        sums: [
            along * out.sums[0] + against * inward.sums[0],
            against * out.sums[1] + along * inward.sums[1],
        ],
        degree: along * out.degree + against * inward.degree,
        arcs: out.arcs + inward.arcs,
    };
    let mut next = 0;
    while (next as usize) < values.len() {
        let pages = reader.both_pages(NodeId(next))?;
        let whole = pages.filter(|pages| pages.iter().all(|page| page.piece().is_none()));
        if let Some([out, inward]) = whole {
            let (end, mut arcs) = (out.nodes().end.min(inward.nodes().end), 0);
            for node in (next..end).map(NodeId) {
                let mut gathered = gather(out.list(node), values);
                if is_directed {
                    gathered = join(gathered, gather(inward.list(node), values));
                }
                arcs += gathered.arcs as u64;
                each(node.index(), &mut values[node.index()], gathered);
            }
            reader.counts().edges_visited += arcs;
            next = end;
        } else {
            let mut gathered = gather_pieces(reader, Direction::Out, NodeId(next), values)?;
            if is_directed {
                gathered =
                    join(gathered, gather_pieces(reader, Direction::In, NodeId(next), values)?);
            }
            each(next as usize, &mut values[next as usize], gathered);
            next += 1;
        }
    }
    Ok(())
}

#[inline(always)]
fn gather(list: List, values: &[[f64; 2]]) -> Gathered {
    let (targets, weights, mut sums) = (list.targets(), list.weights(), [0.0; 2]);
    if weights.is_empty() {
        for target in targets {
            let value = values[target.index()];
            sums = [sums[0] + value[0], sums[1] + value[1]];
        }
    } else {
        for (target, weight) in targets.iter().zip(weights) {
            let value = values[target.index()];
            sums = [sums[0] + weight * value[0], sums[1] + weight * value[1]];
        }
    }
    Gathered { sums, degree: list.total(), arcs: list.targets().len() }
}

/// For a hub, or a buffer too small for two pages.
fn gather_pieces(
    reader: &mut Reader,
    direction: Direction,
    node: NodeId,
    values: &[[f64; 2]],
) -> Result<Gathered> {
    let mut total = Gathered { sums: [0.0; 2], degree: 0.0, arcs: 0 };
    reader.visit(direction, node, |list| {
        let Gathered { sums, degree, arcs } = gather(list, values);
        total.sums = [total.sums[0] + sums[0], total.sums[1] + sums[1]];
        total.degree += degree;
        total.arcs += arcs;
    })?;
    Ok(total)
}
