//! Merging: clusters grow, a level at a time, until they are about the size of a page.
//!
//! On each level, node v joins the cluster C that has room and the greatest
//!
//! pull(v, C) − γ · size(v) · size(C).
//!
//! γ falls from level to level, so the densest groups form first. The clusters are the next level's
//! nodes. Memory: 16 bytes a node, and a third of the work memory for contracting.

use std::ops::Range;

use super::clusters::{Choice, Clusters};
use super::contract::contract;
use super::graph::{Graph, HUB, Tie};
use super::moves::{Choices, Mover, Passes, Rule, Shortlist, worth_if};
use super::rwdisk::UNREACHED;
use crate::error::Result;
use crate::spill::{Buffer, RecordFile, Scratch};

/// A level's reach is the size, in pages, at which a cluster stops attracting a node that has all
/// its pull there. This is the last level's.
const LAST_REACH: f32 = 25.0;
/// How much further each level reaches.
const GROWTH: f32 = 4.0;
const MERGE_PASSES: u32 = 2;
/// The share of the capacity up to which nodes with nowhere to go are gathered.
const STRAY_FILL: f32 = 0.1;

/// Levels that reach too little for the graph's nodes are skipped.
pub const MOST_LEVELS: u32 = 8;

/// A graph, and the node of the next level that each of its nodes went into.
pub struct Level {
    pub graph: Graph,
    pub parents: RecordFile<u32>,
}

impl Level {
    /// Gives each node its parent's value.
    pub fn inherit(&self, values: &[u32]) -> Result<Buffer<u32>> {
        let mut inherited = self.parents.load(0..self.parents.len())?;
        inherited.iter_mut().for_each(|parent| *parent = values[*parent as usize]);
        Ok(inherited)
    }
}

/// The levels, finest first, and the graph above the last. `start` names a node for each node to
/// begin with, as the sweeps found them.
pub fn merge(
    scratch: &Scratch,
    mut graph: Graph,
    mut start: Option<Buffer<u32>>,
    capacity: f32,
) -> Result<(Vec<Level>, Graph)> {
    // With less reach than this, one link would not join two ordinary nodes.
    let nodes = graph.nodes() as f32;
    let first = (graph.links() as f32 / nodes) * (graph.size as f32 / nodes / capacity);
    let first = first.min(LAST_REACH / GROWTH);
    let reaches = (0..MOST_LEVELS).rev().map(|above| LAST_REACH / GROWTH.powi(above as i32));
    let mut levels = Vec::new();
    let density = (graph.pull / graph.size.max(1.0)) as f32;
    for reach in reaches {
        scratch.progress().advance(1)?;
        if reach < first {
            continue;
        }
        let strays = if reach >= 1.0 { capacity * STRAY_FILL } else { 0.0 };
        let terms = Terms { gamma: density / (reach * capacity), limit: capacity, strays };
        let (level, coarse) = coarsen(scratch, graph, start.take(), terms)?;
        levels.push(level);
        graph = coarse;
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

/// Clusters a graph, and returns its level and the graph of its clusters.
pub fn coarsen(
    scratch: &Scratch,
    graph: Graph,
    start: Option<Buffer<u32>>,
    Terms { gamma, limit, strays }: Terms,
) -> Result<(Level, Graph)> {
    let mut clusters = Clusters::singles(graph.sizes()?)?;
    if let Some(anchors) = start {
        Passes::new(&graph)?.run(&mut clusters, &mut Anchoring { anchors, limit })?;
    }
    let mut passes = Passes::new(&graph)?;
    for _ in 0..MERGE_PASSES {
        // Each link looks up a cluster's size. Renumbering gathers those into far fewer cache lines.
        clusters.compact()?;
        let unused = clusters.pad();
        passes.run(&mut clusters, &mut Joining { gamma, limit, unused })?;
    }
    drop(passes);
    if strays > 0.0 {
        gather_strays(&graph, &mut clusters, limit, strays)?;
    }
    clusters.compact()?;
    let coarse = contract(scratch, &graph, &clusters)?;
    Ok((Level { graph, parents: scratch.file_of(&clusters.labels)? }, coarse))
}

/// Each node joins its anchor, if there is room.
struct Anchoring {
    anchors: Buffer<u32>,
    limit: f32,
}

impl Rule for Anchoring {
    const WAKES: bool = false;

    #[inline]
    fn is_due(&self, _: &Clusters, node: usize, _: f32, _: Option<f32>) -> bool {
        self.anchors[node] != UNREACHED && self.anchors[node] as usize != node
    }

    #[inline]
    fn only(&self, node: usize) -> Option<u32> {
        Some(self.anchors[node])
    }

    #[inline]
    fn survey(&self, _: Mover, mut anchor: impl Choices, best: &mut Shortlist) -> Option<f32> {
        best.offer(0.0, anchor.next()?);
        None
    }

    #[inline]
    fn choose(&mut self, _: &Clusters, mover: Mover, mut anchor: impl Choices) -> Option<Choice> {
        anchor.find(|anchor| anchor.size + mover.size <= self.limit)
    }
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
