//! The likeliest walks from the seeds to each result, and the share of its score that each gives.
//!
//! A linear measure is a sum over walks. A walk starts with its seed's amount as its *flow*, and a
//! step along an arc multiplies that by `γ·w/m`, which is under 1. The walk adds its last flow,
//! times the end's own gain, to the end's score. Under `ppr` that is `α·s·cˡ·ΠP`.
//!
//! The search is Dijkstra's for several shortest walks. It extends the walk whose next step could
//! have the most flow, and at most three walks through any node, since the three best walks to a
//! result begin with one of the three best to each node on them. A walk that has been found is
//! *proved* once no walk that waits could pass it, and only proved walks are given.
//!
//! It stops when every result has three. It also stops once each has one and it has followed as
//! many arcs as the query did, or at the query's limits, or when its walks fill the memory for a
//! filter.

use std::collections::BinaryHeap;

use foldhash::HashMap;

use super::engine::Engine;
use super::outcome::Found;
use crate::error::{Error, Result};
use crate::proof::QueryDirection;
use crate::proof::core::system::{Start, System};
use crate::query::{Request, Walk};
use crate::store::{Direction, List, NodeId, Reader, name_bytes};

const WALKS_A_RESULT: usize = 3;
/// However little the query did, the search may follow this many arcs for second and third walks.
const LEAST_ARCS: u64 = 4000;
/// A step, its place in the queue, and its node's count, with room for each to grow.
const BYTES_A_STEP: usize = 96;
/// The step before a walk's first.
const START: u32 = u32::MAX;

/// The last node of a walk, and the step before it.
#[derive(Clone, Copy)]
struct WalkStep {
    node: NodeId,
    before: u32,
    flow: f64,
}

/// A set of nodes by the low ten bits of their numbers. It may contain more than was inserted, and
/// spares most steps a lookup in a hash map.
#[derive(Default)]
struct NodeBits([u64; 16]);

impl NodeBits {
    fn insert(&mut self, node: NodeId) {
        self.0[node.index() / 64 % 16] |= 1 << (node.0 % 64);
    }

    #[inline]
    fn contains(&self, node: NodeId) -> bool {
        self.0[node.index() / 64 % 16] >> (node.0 % 64) & 1 == 1
    }
}

struct WalkSearch<'a> {
    request: &'a Request<'a>,
    system: &'a System,
    has_unit_weights: bool,
    steps: Vec<WalkStep>,
    /// The steps that wait, by the bits of a bound on the flow after one more.
    queue: BinaryHeap<(u64, u32)>,
    /// How many walks have been extended through each node.
    passages: HashMap<NodeId, u8>,
    /// The best walks so far to each result, best first.
    best: HashMap<NodeId, Vec<WalkStep>>,
    may_be_result: NodeBits,
    /// No walk of this flow or less can be among any result's best.
    bar: f64,
}

/// For each result, up to three walks, likeliest first. The results are in the measure's own terms.
pub fn explain(
    engine: &mut Engine,
    request: &Request,
    results: &[Found],
) -> Result<Vec<Vec<Walk>>> {
    let system = System::new(
        &engine.reader,
        request,
        request.measure,
        QueryDirection::of(request.query),
    )?;
    let mut search = WalkSearch {
        request,
        system: &system,
        has_unit_weights: engine.reader.metadata().shape.has_unit_weights(),
        steps: Vec::new(),
        queue: BinaryHeap::new(),
        passages: HashMap::default(),
        best: results
            .iter()
            .map(|result| (result.node, Vec::new()))
            .collect(),
        may_be_result: NodeBits::default(),
        bar: 0.0,
    };
    for Found { node, .. } in results {
        search.may_be_result.insert(*node);
    }
    let proved_flow = search.run(engine)?;

    let reader = &mut engine.reader;
    let ceiling = request.goal.ceiling;
    let mut room = engine.budget.filter;
    let mut all = Vec::new();
    for result in results {
        let closeness = ceiling.map_or(result.score, |ceiling| ceiling - result.score);
        let mut walks = Vec::new();
        for &last in search.best[&result.node]
            .iter()
            .filter(|step| step.flow >= proved_flow)
        {
            if !reader.affords(Direction::Out, result.node)? {
                break;
            }
            let gain = system.own_gain(reader.degree(result.node)?.weight);
            let share = (gain * last.flow / closeness).min(1.0);
            let nodes = search.names(reader, last)?;
            let bytes = nodes.iter().map(|name| name_bytes(name)).sum();
            let full = || Error::Limit("the walks do not fit; lower -k, or raise --memory".into());
            room = room.checked_sub(bytes).ok_or_else(full)?;
            walks.push(Walk { nodes, share });
        }
        all.push(walks);
    }
    Ok(all)
}

impl WalkSearch<'_> {
    /// Searches, and gives a flow such that every walk to a result with at least that much has been
    /// found.
    fn run(&mut self, engine: &mut Engine) -> Result<f64> {
        let most_steps = (engine.budget.filter / BYTES_A_STEP).min(START as usize);
        let reader = &mut engine.reader;
        let done = reader.counts().edges_visited;
        let enough_arcs = done + done.max(LEAST_ARCS);
        if !self.start(reader)? {
            return Ok(f64::INFINITY);
        }
        while let Some(&(bits, at)) = self.queue.peek() {
            let most_flow = f64::from_bits(bits);
            let node = self.steps[at as usize].node;
            let has_one =
                |best: &Vec<WalkStep>| best.first().is_some_and(|it| it.flow >= most_flow);
            let is_enough =
                reader.counts().edges_visited > enough_arcs && self.best.values().all(has_one);
            if most_flow <= self.bar
                || is_enough
                || !reader.affords(Direction::Out, node)?
                || self.steps.len() + reader.most_arcs(Direction::Out, node)? as usize > most_steps
            {
                return Ok(most_flow);
            }
            self.queue.pop();
            self.extend(reader, at, most_flow)?;
            if at % 256 == 0 {
                engine.budget.progress.check()?;
            }
        }
        Ok(0.0)
    }

    /// Starts a walk at each seed. Returns `false` if the limits forbid.
    fn start(&mut self, reader: &mut Reader) -> Result<bool> {
        let system = self.system;
        for &(node, weight) in &self.request.seeds {
            if !reader.affords(Direction::Out, node)? {
                return Ok(false);
            }
            let degree = reader.degree(node)?.weight;
            let mut flow = system.amount(weight, degree);
            if system.start == Start::Pinned {
                flow *= system.diagonal(degree);
            }
            let step = WalkStep {
                node,
                before: START,
                flow,
            };
            // Under `katz`, a walk of no steps does not count.
            if system.start != Start::Spread {
                self.offer(step);
            }
            self.enqueue(step, degree);
        }
        Ok(true)
    }

    /// Extends a walk along every arc of its last node. It was queued with `most_flow`, a bound on
    /// the flow after one more step. If the node's list shows that the true figure is less, the
    /// walk is queued again with that instead.
    fn extend(&mut self, reader: &mut Reader, at: u32, most_flow: f64) -> Result<()> {
        let WalkStep { node, flow, .. } = self.steps[at as usize];
        if self
            .passages
            .get(&node)
            .is_some_and(|&count| usize::from(count) == WALKS_A_RESULT)
        {
            return Ok(());
        }
        let degree = reader.degree(node)?;
        if self.request.is_sink(node, degree.neighbours) {
            return Ok(());
        }
        let rate = flow * self.system.damping / self.system.diagonal(degree.weight);
        let mut heaviest = 1.0;
        if !self.has_unit_weights {
            heaviest = 0.0;
            reader.visit(Direction::Out, node, |list| {
                heaviest = list
                    .arcs()
                    .map(|(_, weight)| weight)
                    .fold(heaviest, f64::max);
            })?;
        }
        // With its true bound, a walk meets the others through its node in the order of their
        // flows.
        if rate * heaviest < most_flow {
            self.queue.push(((rate * heaviest).to_bits(), at));
            return Ok(());
        }
        *self.passages.entry(node).or_default() += 1;
        reader.visit(Direction::Out, node, |list| self.spread(list, at, rate))
    }

    fn spread(&mut self, list: List, before: u32, rate: f64) {
        let is_pinned = self.system.start == Start::Pinned;
        for (arc, (node, weight)) in list.arcs().enumerate() {
            let step = WalkStep {
                node,
                before,
                flow: rate * weight,
            };
            if step.flow > self.bar && !(is_pinned && self.request.is_seed(node)) {
                self.offer(step);
                self.enqueue(step, list.degree_at(arc).low);
            }
        }
    }

    /// Lets a walk wait to be extended. Its node has at least this degree.
    #[inline]
    fn enqueue(&mut self, step: WalkStep, degree: f64) {
        let System {
            damping,
            slope,
            largest_degree,
            ..
        } = *self.system;
        let most_kept = match self.has_unit_weights {
            true => damping / self.system.diagonal(degree.max(1.0)),
            false if slope == 0.0 => damping * largest_degree,
            false => damping,
        };
        // The margin is for rounding, so that the bound never rises when it is worked out again.
        let most_flow = step.flow * most_kept * (1.0 + 1e-12);
        if most_flow > self.bar {
            self.queue
                .push((most_flow.to_bits(), self.steps.len() as u32));
            self.steps.push(step);
        }
    }

    /// Keeps a walk if it ends at a result, and is among the best there.
    #[inline]
    fn offer(&mut self, step: WalkStep) {
        if !self.may_be_result.contains(step.node) {
            return;
        }
        let Some(best) = self.best.get_mut(&step.node) else {
            return;
        };
        let place = best.partition_point(|other| other.flow >= step.flow);
        if place < WALKS_A_RESULT {
            let is_the_bar = best
                .get(WALKS_A_RESULT - 1)
                .is_none_or(|it| it.flow <= self.bar);
            best.insert(place, step);
            best.truncate(WALKS_A_RESULT);
            if is_the_bar && best.len() == WALKS_A_RESULT {
                self.bar = self.weakest_kept_flow().unwrap_or(0.0);
            }
        }
    }

    /// The least flow among the walks kept, if every result has all of its walks.
    fn weakest_kept_flow(&self) -> Option<f64> {
        let mut weakest = f64::MAX;
        for walks in self.best.values() {
            weakest = weakest.min(walks.get(WALKS_A_RESULT - 1)?.flow);
        }
        Some(weakest)
    }

    /// The nodes of a walk, from its seed.
    fn names(&self, reader: &mut Reader, last: WalkStep) -> Result<Vec<String>> {
        let before = |step: &WalkStep| self.steps.get(step.before as usize).copied();
        let backward = std::iter::successors(Some(last), before).map(|step| reader.name(step.node));
        let mut names = backward.collect::<Result<Vec<_>>>()?;
        names.reverse();
        Ok(names)
    }
}
