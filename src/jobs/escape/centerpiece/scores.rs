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
//! Memory: 12 bytes a node for each query node, 16 more, and the solves'.

use super::self_visits::{SelfVisitsRequest, self_visits};
use super::view::{QueryNode, QueryView};
use crate::api::Store;
use crate::error::Result;
use crate::solve::Engine;
use crate::solve::escape::chain::{Chain, Ends};
use crate::solve::escape::inverse::Inverse;
use crate::solve::escape::region::{self, WorkLimits};
use crate::solve::escape::{self, sweeps};
use crate::store::{Audit, NodeId};

/// Up to this many nodes, the dense inverse gives every `g_jj` sooner than solves give a few.
const DENSE_NODES: u32 = 1500;
/// A local bound on `g_jj` follows this share of the store's arcs, and at least this many.
const LOCAL_SHARE: f64 = 1.0 / 64.0;
const LEAST_LOCAL_WORK: f64 = 2048.0;
/// The error of the views at first, which is small enough beside the proximities of most graphs.
const FIRST_VIEW_ERROR: f64 = 1e-6;
/// Rounding allows no less.
const LEAST_VIEW_ERROR: f64 = 1e-12;
/// Where walks are shorter a region is quicker than shared sweeps, and where longer, mixed sweeps are.
const LANE_SURVIVALS: std::ops::RangeInclusive<f64> = 0.7..=0.999;

/// How well a node's `g_jj` is known.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Accuracy {
    /// It is at least 1.
    Trivial,
    /// It has a lower bound from the walks that stay near the node.
    Local,
    /// It is within the tolerance.
    Solved,
}

pub struct NodeScores {
    chain: Chain,
    tolerance: f64,
    /// The k of k-soft-AND.
    pub at_least: usize,
    queries: Vec<QueryNode>,
    pub views: Vec<QueryView>,
    view_error: f64,
    /// Each node's `g_jj`, or a lower bound on it.
    self_visits: Vec<f32>,
    accuracies: Vec<Accuracy>,
    /// Each node's score, or 0 unless paths along arcs join it to k query nodes.
    pub as_centres: Vec<f64>,
    /// What the solves on other handles have cost.
    pub spent: Audit,
}

impl NodeScores {
    /// The bytes that are kept for each node.
    pub fn bytes_a_node(queries: usize) -> usize {
        QueryView::BYTES_A_NODE * queries + 16
    }

    pub fn new(
        store: &mut Store,
        chain: Chain,
        queries: Vec<QueryNode>,
        at_least: usize,
        tolerance: f64,
    ) -> Result<Self> {
        let nodes = store.metadata().shape.nodes;
        let mut scores = Self {
            chain,
            tolerance,
            at_least,
            queries,
            views: Vec::new(),
            view_error: FIRST_VIEW_ERROR,
            self_visits: vec![1.0; nodes as usize],
            accuracies: vec![Accuracy::Trivial; nodes as usize],
            as_centres: Vec::new(),
            spent: Audit::default(),
        };
        if nodes <= DENSE_NODES && Inverse::bytes(nodes) <= store.share() as u64 {
            let inverse = store.invert(&scores.chain)?;
            let diagonal = (0..nodes).map(|node| inverse.at(NodeId(node), NodeId(node)) as f32);
            scores.self_visits = diagonal.collect();
            scores.accuracies.fill(Accuracy::Solved);
            scores.view_error = LEAST_VIEW_ERROR;
        }
        scores.solve_views(store)?;
        Ok(scores)
    }

    fn solve_views(&mut self, store: &mut Store) -> Result<()> {
        let progress = store.progress().clone();
        progress.stage("scoring", Some(self.queries.len() as u64));
        self.views.clear();
        let chain = self.chain.clone();
        let error = self.view_error;
        self.views = self.solve_each(store, &self.queries.clone(), |engine, query| {
            let view = QueryView::new(engine, &chain, query, error)?;
            progress.advance(1)?;
            Ok(view)
        })?;
        let nodes = (0..self.self_visits.len() as u32).map(NodeId);
        self.as_centres.clear();
        self.as_centres = nodes.map(|node| self.score_as_centre(node)).collect();
        for query in 0..self.views.len() {
            let view = &self.views[query];
            self.set_return_chance(view.node, view.return_chance, Accuracy::Solved);
        }
        Ok(())
    }

    /// Solves the views more closely if their error matters to the proximities of these nodes.
    /// Returns whether it did, in which case the nodes must be chosen again.
    pub fn refine_views(&mut self, store: &mut Store, nodes: &[NodeId]) -> Result<bool> {
        let mut least_term = f64::INFINITY;
        for view in &self.views {
            for &node in nodes.iter().filter(|&&node| node != view.node) {
                let term = f64::from(view.terms[node.index()].direct);
                if term > 0.0 || view.reaches(node) {
                    least_term = least_term.min(term);
                }
            }
        }
        let allowed = (self.tolerance * least_term / 2.0).max(LEAST_VIEW_ERROR);
        if self.view_error <= allowed {
            return Ok(false);
        }
        // The term itself may be off, so this leaves room for it to fall.
        self.view_error = (allowed / 8.0).max(LEAST_VIEW_ERROR);
        self.solve_views(store)?;
        Ok(true)
    }

    /// The proximity between a node and query node number `query`, the way that its role asks.
    #[inline]
    pub fn proximity(&self, query: usize, node: NodeId) -> f64 {
        let view = &self.views[query];
        if node == view.node {
            return 1.0;
        }
        let terms = view.terms[node.index()];
        let self_visits = f64::from(self.self_visits[node.index()]);
        let before_query = (self_visits - f64::from(terms.through)).max(1.0);
        (f64::from(terms.direct) / before_query).min(1.0)
    }

    /// The chance that at least k of a node's proximities happen, if they are independent.
    pub fn score(&self, node: NodeId) -> f64 {
        let chances = (0..self.views.len()).map(|query| self.proximity(query, node));
        if self.at_least == self.views.len() {
            return chances.product();
        }
        // The chances that exactly 0 to k − 1 have happened so far.
        let mut exactly = vec![0.0; self.at_least];
        exactly[0] = 1.0;
        let mut enough = 0.0;
        for chance in chances {
            let mut from_below = 0.0;
            for share in &mut exactly {
                let rising = *share * chance;
                *share = *share * (1.0 - chance) + from_below;
                from_below = rising;
            }
            enough += from_below;
        }
        enough
    }

    fn score_as_centre(&self, node: NodeId) -> f64 {
        let joined = self.views.iter().filter(|view| view.reaches(node)).count();
        if joined >= self.at_least {
            self.score(node)
        } else {
            0.0
        }
    }

    /// A node's k closest query nodes, among those that a path along arcs joins it to.
    pub fn closest_queries(&self, node: NodeId) -> Vec<usize> {
        let is_joined = |&query: &usize| self.views[query].reaches(node);
        let mut queries: Vec<usize> = (0..self.views.len()).filter(is_joined).collect();
        queries.sort_by(|&a, &b| self.proximity(b, node).total_cmp(&self.proximity(a, node)));
        queries.truncate(self.at_least);
        queries
    }

    pub fn is_known(&self, node: NodeId, accuracy: Accuracy) -> bool {
        self.accuracies[node.index()] >= accuracy
    }

    /// Gives these nodes at least a local bound. Returns whether any lacked one.
    pub fn bound_locally(&mut self, engine: &mut Engine, nodes: &[NodeId]) -> Result<bool> {
        let arcs = engine.reader.metadata().arcs as f64;
        let limits = WorkLimits {
            least: (LOCAL_SHARE * arcs).max(LEAST_LOCAL_WORK),
            most: 0.0,
        };
        let mut is_news = false;
        for &node in nodes {
            if self.is_known(node, Accuracy::Local) {
                continue;
            }
            let allowance = allowance(self.tolerance);
            let ends = Ends::round_trip(node);
            let bounds = region::bound(engine, &self.chain, &ends, &allowance, limits)?;
            self.set_return_chance(node, bounds.lower, Accuracy::Local);
            is_news = true;
        }
        Ok(is_news)
    }

    /// Finds these nodes' `g_jj` to the tolerance.
    pub fn solve(&mut self, store: &mut Store, nodes: &[NodeId]) -> Result<()> {
        let mut nodes = nodes.to_vec();
        if self.shares_sweeps(store) {
            self.solve_in_lanes(store, &nodes)?;
            nodes.retain(|&node| !self.is_known(node, Accuracy::Solved));
        }
        let chain = self.chain.clone();
        let allowance = allowance(self.tolerance);
        let return_chances = self.solve_each(store, &nodes, |engine, node| {
            escape::bound(engine, &chain, &Ends::round_trip(node), &allowance)
        })?;
        for (&node, chance) in nodes.iter().zip(return_chances) {
            self.set_return_chance(node, chance.estimate(), Accuracy::Solved);
        }
        Ok(())
    }

    /// Whether many nodes are solved for at about the cost of one.
    pub fn shares_sweeps(&self, store: &Store) -> bool {
        !store.metadata().shape.directed && LANE_SURVIVALS.contains(&self.chain.survival)
    }

    /// Leaves any node unsolved whose bounds come out too wide.
    fn solve_in_lanes(&mut self, store: &mut Store, nodes: &[NodeId]) -> Result<()> {
        let want = |&node: &NodeId| {
            let at_least = f64::from(self.self_visits[node.index()]);
            SelfVisitsRequest {
                node,
                precision: self.tolerance / at_least,
            }
        };
        let wanted: Vec<SelfVisitsRequest> = nodes.iter().map(want).collect();
        store.release();
        let mut solver = store.fork(self.spare_bytes(store));
        let found = self_visits(&mut solver, self.chain.survival, &wanted, &mut self.spent)?;
        for (&node, bounds) in nodes.iter().zip(found) {
            if let Some(bounds) = bounds.filter(|bounds| bounds.width() <= 2.0 * self.tolerance) {
                self.set_return_chance(node, 1.0 - 1.0 / bounds.estimate(), Accuracy::Solved);
            }
        }
        Ok(())
    }

    /// What the scores leave of the store's memory.
    fn spare_bytes(&self, store: &Store) -> usize {
        store.share() - Self::bytes_a_node(self.queries.len()) * self.self_visits.len()
    }

    fn set_return_chance(&mut self, node: NodeId, chance: f64, accuracy: Accuracy) {
        self.self_visits[node.index()] = (1.0 / (1.0 - chance.min(self.chain.survival))) as f32;
        self.accuracies[node.index()] = accuracy;
        self.as_centres[node.index()] = self.score_as_centre(node);
    }

    /// Runs a solve for each item: side by side if several fit the memory, and otherwise in turn.
    fn solve_each<T: Copy + Send, U: Send>(
        &mut self,
        store: &mut Store,
        items: &[T],
        solve: impl Fn(&mut Engine, T) -> Result<U> + Sync,
    ) -> Result<Vec<U>> {
        let spare = self.spare_bytes(store);
        let worker_bytes = sweeps::ample_share(&store.engine);
        if items.len() < 2 || spare < 2 * worker_bytes {
            return items
                .iter()
                .map(|&item| solve(&mut store.engine, item))
                .collect();
        }
        store.release();
        let work = |worker: &mut Store, item| {
            worker.engine.reader.begin(None);
            let solved = solve(&mut worker.engine, item);
            (solved, worker.engine.reader.audit())
        };
        let mut all = Vec::new();
        store.fork(spare).map_alike(
            items.iter().copied(),
            worker_bytes,
            work,
            |(solved, cost)| {
                self.spent.absorb(Audit {
                    seconds: 0.0,
                    ..cost
                });
                all.push(solved?);
                Ok(())
            },
        )?;
        Ok(all)
    }
}

/// The width allowed to the chance p of coming back. `g = 1 / (1 − p)`, and h, which is at least 1,
/// errs by as much as g does.
fn allowance(tolerance: f64) -> impl Fn(f64) -> f64 + Sync {
    move |lower| tolerance * (1.0 - lower).powi(2)
}
