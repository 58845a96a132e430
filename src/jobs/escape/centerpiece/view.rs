//! What one solve, and one breadth-first search, tell of every node's place beside a query node.

use super::Role;
use crate::error::Result;
use crate::solve::Engine;
use crate::solve::escape::chain::{Chain, Ends};
use crate::solve::escape::sweeps::{self, ErrorLimits};
use crate::store::{Direction, NodeId, Reader};

const UNREACHED: u32 = u32::MAX;
/// The values that only enter [`ProximityTerms::through`] may have this many times the error of the others.
const MINOR_ERROR_FACTOR: f64 = 30.0;

#[derive(Clone, Copy, PartialEq)]
pub struct QueryNode {
    pub node: NodeId,
    pub role: Role,
}

/// The terms of the proximity between a node j and the query node q.
#[derive(Clone, Copy)]
pub struct ProximityTerms {
    /// `y_j` if q is a source, and `v_j` if it is a target.
    pub direct: f32,
    /// `v_j·y_j·g_qq`: the visits that j pays itself after it has met q.
    pub through: f32,
}

pub struct QueryView {
    pub node: NodeId,
    /// The lists along which paths lead away from the query node.
    pub direction: Direction,
    /// The chance that a walk from the query node comes back to it.
    pub return_chance: f64,
    pub terms: Vec<ProximityTerms>,
    /// Each node's next on a shortest path towards the query node.
    parents: Vec<u32>,
}

impl QueryView {
    pub const BYTES_A_NODE: usize = size_of::<ProximityTerms>() + size_of::<u32>();

    /// Solves until no direct term seems to be off by more than `error`.
    pub fn new(engine: &mut Engine, chain: &Chain, query: QueryNode, error: f64) -> Result<Self> {
        let is_source = query.role == Role::Source;
        let direction = if is_source {
            Direction::Out
        } else {
            Direction::In
        };
        let minor_error = MINOR_ERROR_FACTOR * error;
        let limits = match is_source {
            true => ErrorLimits {
                visits: error,
                voltage: minor_error,
            },
            false => ErrorLimits {
                voltage: error,
                visits: minor_error,
            },
        };
        let solution = sweeps::solve(engine, chain, &Ends::round_trip(query.node), limits)?;
        let return_chance = solution.probability;
        let mut terms = Vec::with_capacity(engine.reader.metadata().shape.nodes as usize);
        solution.each_node(engine, |voltage, visits| {
            let direct = if is_source { visits } else { voltage };
            let through = voltage * visits / (1.0 - return_chance);
            terms.push(ProximityTerms {
                direct: direct as f32,
                through: through as f32,
            });
        })?;
        let parents = breadth_first_tree(&mut engine.reader, query.node, direction)?;
        Ok(Self {
            node: query.node,
            direction,
            return_chance,
            terms,
            parents,
        })
    }

    pub fn reaches(&self, node: NodeId) -> bool {
        self.parents[node.index()] != UNREACHED
    }

    /// A path of fewest arcs from a node that this view reaches to the query node.
    pub fn shortest_path(&self, node: NodeId) -> impl Iterator<Item = NodeId> {
        let onward = |at: &NodeId| (*at != self.node).then(|| NodeId(self.parents[at.index()]));
        std::iter::successors(Some(node), onward)
    }
}

/// Each node's parent. A level is taken in page order.
fn breadth_first_tree(reader: &mut Reader, root: NodeId, direction: Direction) -> Result<Vec<u32>> {
    let mut parents = vec![UNREACHED; reader.metadata().shape.nodes as usize];
    parents[root.index()] = root.0;
    let mut level = vec![root];
    while !level.is_empty() {
        level.sort_unstable();
        for node in std::mem::take(&mut level) {
            reader.visit(direction, node, |list| {
                for &next in list.targets() {
                    if parents[next.index()] == UNREACHED {
                        parents[next.index()] = node.0;
                        level.push(next);
                    }
                }
            })?;
        }
    }
    Ok(parents)
}
