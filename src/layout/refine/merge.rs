//! Merging: clusters grow, a level at a time, until they are about the size of a page.
//!
//! On each level, node v joins the cluster C that has room and the greatest
//!
//! pull(v, C) − γ · size(v) · size(C).
//!
//! γ falls from level to level, so the densest groups form first. The clusters are the next level's
//! nodes. The first level starts from the sweeps' clusters, and a level ends once another pass would
//! not repay its time. Memory: 16 bytes a node, and a third of the work memory for contracting.

use std::ops::Range;

use super::moves::{Choices, Mover, Passes, Rule, Shortlist, worth_if};
use super::schedule::Schedule;
use crate::error::Result;
use crate::layout::graph::{Choice, Clusters, Graph, HUB, Sizes, Tie, contract};
use crate::layout::rwdisk::UNREACHED;
use crate::spill::{RecordFile, Scratch};
use crate::sys::buffer::Buffer;
use crate::sys::math;

/// A level's reach is the size, in pages, at which a cluster stops attracting a node that has all
/// its pull there. This is the last level's.
const LAST_REACH: f32 = 27.0;
/// The levels of most graphs.
const LEVELS: Ladder = Ladder { count: 10, growth: 3.0 };
/// A large graph has fewer, since a level that reaches little would shrink it too little.
const LARGE_LEVELS: Ladder = Ladder { count: 4, growth: 4.2 };
const MERGE_PASSES: u32 = 3;
/// The next pass of a level is taken to gain this share of what the last one did.
const NEXT_GAIN: f64 = 0.3;
/// The share of the capacity up to which nodes with nowhere to go are gathered.
const STRAY_FILL: f32 = 0.1;

/// Levels that each reach `growth` times as far as the one before. Those that reach too little for a
/// graph's nodes are skipped.
struct Ladder {
    count: u32,
    growth: f32,
}

/// A graph, and the node of the next level that each of its nodes went into.
pub struct Level {
    pub graph: Graph,
    pub parents: RecordFile<u32>,
}

impl Level {
    /// Adds the level of a graph and its clusters, and returns the graph of those clusters.
    pub fn push(
        levels: &mut Vec<Self>,
        scratch: &Scratch,
        graph: Graph,
        mut clusters: Clusters,
    ) -> Result<Graph> {
        clusters.compact()?;
        // The sweeps' clusters come with rough sizes.
        let sizes = if graph.is_first() { Sizes::Summed } else { Sizes::Known };
        let coarse = contract(scratch, &graph, &mut clusters, sizes)?;
        levels.push(Self { graph, parents: scratch.file_of(&clusters.labels)? });
        Ok(coarse)
    }

    /// Gives each node its parent's value.
    pub fn inherit(&self, values: &[u32]) -> Result<Buffer<u32>> {
        let mut inherited = self.parents.load(0..self.parents.len())?;
        inherited.iter_mut().for_each(|parent| *parent = values[*parent as usize]);
        Ok(inherited)
    }
}

/// The first clusters.
pub enum Start {
    Singles,
    /// Each node's anchor. Nodes may leave these clusters before they are merged.
    Loose(Buffer<u32>),
    /// Each node's anchor. These clusters are the first level as they are.
    Whole(Buffer<u32>),
}

/// The levels, finest first, and the graph above the last.
pub fn merge(
    scratch: &Scratch,
    mut graph: Graph,
    start: Start,
    capacity: f32,
    schedule: &Schedule,
) -> Result<(Vec<Level>, Graph)> {
    let density = (graph.pull / graph.size.max(1.0)) as f32;
    // With less reach than this, one link would not join two ordinary nodes.
    let nodes = graph.nodes() as f32;
    let first = (graph.links() as f32 / nodes) * (graph.size as f32 / nodes / capacity);
    let Ladder { count, growth } = if schedule.is_large(&graph) { LARGE_LEVELS } else { LEVELS };
    let first = first.min(LAST_REACH / growth);
    let reaches = (0..count).rev().map(|above| LAST_REACH / math::powi(growth, above));

    let mut levels = Vec::new();
    let mut clusters = None;
    match start {
        Start::Singles => {}
        Start::Loose(anchors) => clusters = Some(of_anchors(&graph, anchors, capacity)?),
        Start::Whole(anchors) => {
            let clusters = of_anchors(&graph, anchors, capacity)?;
            graph = Level::push(&mut levels, scratch, graph, clusters)?;
        }
    }
    for reach in reaches.filter(|&reach| reach >= first) {
        let strays = if reach >= 1.0 { capacity * STRAY_FILL } else { 0.0 };
        let terms = Terms { gamma: density / (reach * capacity), limit: capacity, strays };
        let worth_more = |gain| schedule.pays(&graph, NEXT_GAIN * gain);
        let joined = join(&graph, clusters.take(), terms, worth_more)?;
        graph = Level::push(&mut levels, scratch, graph, joined)?;
    }
    Ok((levels, graph))
}

/// The terms of one level.
#[derive(Clone, Copy)]
pub struct Terms {
    pub gamma: f32,
    /// The size that no cluster may outgrow.
    pub limit: f32,
    /// The size up to which nodes with nowhere to go are gathered.
    pub strays: f32,
}

/// Clusters a graph, from `start` or from single nodes. It stops after a pass whose gain is not
/// `worth_more`.
pub fn join(
    graph: &Graph,
    start: Option<Clusters>,
    Terms { gamma, limit, strays }: Terms,
    worth_more: impl Fn(f64) -> bool,
) -> Result<Clusters> {
    let mut clusters = start.map_or_else(|| Clusters::singles(graph.sizes()?), Ok)?;
    let mut passes = Passes::new(graph)?;
    for _ in 0..MERGE_PASSES {
        // Each link looks up a cluster's size. Renumbering gathers those into far fewer cache lines.
        clusters.compact()?;
        let unused = clusters.pad();
        let gain = passes.run(&mut clusters, &mut Joining { gamma, limit, unused })?;
        if !worth_more(gain) {
            break;
        }
    }
    drop(passes);
    if strays > 0.0 {
        gather_strays(graph, &mut clusters, limit, strays)?;
    }
    Ok(clusters)
}

/// A cluster for each anchor. A node stays alone if it has none, or if it would take that cluster
/// beyond `limit`. No link is read, so the sizes leave out what the links save.
fn of_anchors(graph: &Graph, mut labels: Buffer<u32>, limit: f32) -> Result<Clusters> {
    // For each anchor, one more than its cluster.
    let mut numbers = Buffer::<u32>::zeroed(graph.nodes())?;
    let mut sizes = Buffer::<f32>::with_capacity(graph.nodes())?;
    for stretch in graph.stretches() {
        for (node, size, _) in stretch?.nodes() {
            let anchor = labels[node];
            let fresh = sizes.len() as u32;
            let mut cluster = fresh;
            if anchor != UNREACHED && size < HUB {
                let number = &mut numbers[anchor as usize];
                if *number == 0 {
                    *number = fresh + 1;
                } else if sizes[*number as usize - 1] + size <= limit {
                    cluster = *number - 1;
                }
            }
            if cluster == fresh {
                sizes.push(0.0);
            }
            sizes[cluster as usize] += size;
            labels[node] = cluster;
        }
    }
    Clusters::sized(labels, sizes)
}

/// Each node joins the cluster that is worth the most to it.
struct Joining {
    gamma: f32,
    limit: f32,
    /// Empty clusters, for nodes that are better off alone.
    unused: Range<u32>,
}

impl Joining {
    #[inline]
    fn worth(&self, choice: Choice, size: f32) -> f32 {
        choice.tie.pull - self.gamma * size * choice.size
    }
}

impl Rule for Joining {
    #[inline]
    fn is_due(&self, _: &Clusters, _: usize, size: f32, slack: Option<f32>) -> bool {
        slack.is_none() && size < HUB
    }

    #[inline]
    fn survey(&self, mover: Mover, others: impl Choices, best: &mut Shortlist) -> Option<f32> {
        let Mover { size, home, .. } = mover;
        let stay = self.worth(home, size);
        let mut rival = 0.0;
        best.take_only_above(stay);
        for other in others {
            let is_open = (other.grown(size) <= self.limit) & (other.cluster != home.cluster);
            let worth = worth_if(is_open, self.worth(other, size));
            rival = if worth > rival { worth } else { rival };
            best.offer(worth, other);
        }
        Some(stay - rival)
    }

    #[inline]
    fn choose(&mut self, all: &Clusters, mover: Mover, others: impl Choices) -> Option<Choice> {
        let Mover { size, home, .. } = mover;
        let stay = self.worth(home, size);
        let would_leave = stay < 0.0 && !self.unused.is_empty();
        let mut best = None;
        let mut most = if would_leave { 0.0 } else { stay };
        for other in others {
            let worth = self.worth(other, size);
            if worth > most && other.grown(size) <= self.limit {
                best = Some(other);
                most = worth;
            }
        }
        if best.is_none() && would_leave {
            return Some(all.choice_with(self.unused.next()?, Tie::default()));
        }
        best
    }
}

/// Puts together lone nodes that want the same full cluster, as a hub's leaves do, or want none.
fn gather_strays(graph: &Graph, clusters: &mut Clusters, limit: f32, most: f32) -> Result<()> {
    let nowhere = graph.nodes();
    // For each cluster, one more than the cluster in which those that it turned away wait.
    let mut waiting = Buffer::<u32>::zeroed(nowhere + 1)?;
    graph.sweep(|node, size, links| {
        if size >= most || clusters.size(clusters.labels[node]) != size {
            return Ok(());
        }
        clusters.tally(links);
        let wanted = clusters.choices().max_by_key(|choice| choice.tie.pull.to_bits());
        if wanted.is_some_and(|wanted| wanted.grown(size) <= limit) {
            return Ok(());
        }
        let queue = &mut waiting[wanted.map_or(nowhere, |wanted| wanted.cluster as usize)];
        let home = clusters.home(node, size);
        match queue.checked_sub(1).map(|cluster| clusters.choice(cluster)) {
            Some(others) if others.cluster != home.cluster && others.grown(size) <= most => {
                clusters.shift(node, size, home, others);
            }
            _ => *queue = home.cluster + 1,
        }
        Ok(())
    })
}
