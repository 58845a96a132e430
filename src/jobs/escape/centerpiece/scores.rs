//! Each node's proximity to or from each query node, and the k-soft-AND of those.
//!
//! One solve gives a query node q's voltage v and visits y at every node. With
//! `h_j = g_jj − v_j·y_j·g_qq`, the visits that j pays itself before it meets q,
//!
//! ```text
//! Prox(q, j) = y_j / h_j        Prox(j, q) = v_j / h_j
//! ```
//!
//! `g_jj` takes a solve for each j. Any lower bound on it gives an upper bound on the proximities,
//! so nodes start from `g_jj = 1`, and only those that would be chosen are looked at more closely.
//!
//! Memory: 12 bytes a node for each query node, 16 more, and one solve's.

use super::Role;
use crate::api::Store;
use crate::error::Result;
use crate::jobs::escape::dense::Green;
use crate::jobs::escape::pair;
use crate::solve::Engine;
use crate::solve::escape::chain::{Chain, Ends};
use crate::solve::escape::region::{self, Effort};
use crate::solve::escape::sweeps;
use crate::store::{Direction, NodeId, Reader};

/// Up to this many nodes, the dense inverse gives every `g_jj` sooner than solves give a few.
const DENSE_NODES: u32 = 2000;
/// With fewer bytes a node, the solves would all be far too slow.
const LEAST_SOLVING_BYTES: usize = 20;
const UNREACHED: u32 = u32::MAX;

/// How well a node's `g_jj` is known.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Known {
    Trivially,
    FromNearby,
    ToTolerance,
}

/// One query node's view of the graph.
pub struct View {
    pub node: NodeId,
    /// The lists along which paths lead away from the query node.
    pub direction: Direction,
    /// Each node's `y_j` or `v_j`, and its `v_j·y_j·g_qq`.
    terms: Vec<[f32; 2]>,
    /// Each node's next on a shortest path towards the query node.
    parents: Vec<u32>,
}

pub struct Scores {
    chain: Chain,
    tolerance: f64,
    /// The k of k-soft-AND.
    least: usize,
    pub views: Vec<View>,
    returns: Vec<f32>,
    pub known: Vec<Known>,
    /// 0 unless directed paths join the node to k query nodes.
    pub combined: Vec<f64>,
}

impl Scores {
    /// The bytes that are kept for each node, and the least that a solve takes besides.
    pub fn bytes_a_node(queries: usize) -> [usize; 2] {
        [12 * queries + 16, LEAST_SOLVING_BYTES]
    }

    pub fn new(
        store: &mut Store,
        chain: Chain,
        queries: &[(NodeId, Role)],
        least: usize,
        tolerance: f64,
    ) -> Result<Self> {
        let nodes = store.metadata().shape.nodes;
        let mut returns = vec![1.0; nodes as usize];
        let mut known = Known::Trivially;
        if nodes <= DENSE_NODES && Green::bytes(nodes) <= store.share() as u64 {
            let green = Green::new(store, &chain)?;
            returns = (0..nodes).map(|node| green.at(NodeId(node), NodeId(node)) as f32).collect();
            known = Known::ToTolerance;
        }
        store.progress().stage("scoring", Some(queries.len() as u64));
        let view =
            |&(node, role): &(NodeId, Role)| View::new(&mut store.engine, &chain, node, role);
        let views = queries.iter().map(view).collect::<Result<_>>()?;
        let known = vec![known; nodes as usize];
        let mut scores =
            Self { chain, tolerance, least, views, returns, known, combined: Vec::new() };
        scores.combined = (0..nodes).map(|node| scores.combine(NodeId(node))).collect();
        Ok(scores)
    }

    /// The proximity between a node and query node number `query`, the way that its role asks.
    pub fn proximity(&self, query: usize, node: NodeId) -> f64 {
        let view = &self.views[query];
        let [direct, through] = view.terms[node.index()].map(f64::from);
        let own_visits = (f64::from(self.returns[node.index()]) - through).max(1.0);
        if node == view.node { 1.0 } else { (direct / own_visits).min(1.0) }
    }

    /// The chance that at least k of a node's proximities happen.
    pub fn score(&self, node: NodeId) -> f64 {
        // The chances that exactly 0 to k − 1 have happened so far.
        let mut exactly = vec![0.0; self.least];
        let mut enough = 0.0;
        exactly[0] = 1.0;
        for query in 0..self.views.len() {
            let chance = self.proximity(query, node);
            let mut rising = 0.0;
            for share in &mut exactly {
                (*share, rising) = (*share * (1.0 - chance) + rising, *share * chance);
            }
            enough += rising;
        }
        enough
    }

    fn combine(&self, node: NodeId) -> f64 {
        let joined = self.views.iter().filter(|view| view.reaches(node)).count();
        if joined >= self.least { self.score(node) } else { 0.0 }
    }

    /// A node's k closest query nodes, among those that a directed path joins it to.
    pub fn active(&self, node: NodeId) -> Vec<usize> {
        let mut queries: Vec<usize> =
            (0..self.views.len()).filter(|&query| self.views[query].reaches(node)).collect();
        queries.sort_by(|&a, &b| self.proximity(b, node).total_cmp(&self.proximity(a, node)));
        queries.truncate(self.least);
        queries
    }

    /// Learns a node's `g_jj` at least this well. Returns whether that was news.
    pub fn learn(&mut self, engine: &mut Engine, node: NodeId, wanted: Known) -> Result<bool> {
        if self.known[node.index()] >= wanted {
            return Ok(false);
        }
        // g = 1 / (1 − p) for the chance p of coming back, and h, which is at least 1, errs as g does.
        let allowance = |lower: f64| self.tolerance * (1.0 - lower).powi(2);
        let ends = Ends::round_trip(node);
        let nearby = Effort { least: 2048.0, most: 0.0 };
        let chance = match wanted {
            Known::ToTolerance => pair::solve(engine, &self.chain, &ends, &allowance)?.estimate(),
            _ => region::bound(engine, &self.chain, &ends, &allowance, nearby)?.lower,
        };
        self.returns[node.index()] = (1.0 / (1.0 - chance.min(self.chain.survival))) as f32;
        self.known[node.index()] = wanted;
        self.combined[node.index()] = self.combine(node);
        Ok(true)
    }
}

impl View {
    fn new(engine: &mut Engine, chain: &Chain, node: NodeId, role: Role) -> Result<Self> {
        let (lane, direction) =
            if role == Role::Source { (1, Direction::Out) } else { (0, Direction::In) };
        let mut terms = Vec::with_capacity(engine.reader.metadata().shape.nodes as usize);
        sweeps::settle(engine, chain, &Ends::round_trip(node), |comes_back, value| {
            terms.push([value[lane], value[0] * value[1] / (1.0 - comes_back)].map(|it| it as f32));
        })?;
        engine.budget.progress.advance(1)?;
        Ok(Self {
            node,
            direction,
            terms,
            parents: shortest_paths(&mut engine.reader, node, direction)?,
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

fn shortest_paths(reader: &mut Reader, root: NodeId, direction: Direction) -> Result<Vec<u32>> {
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
