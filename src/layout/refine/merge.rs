//! Merging, or coarsening: clusters grow, a level at a time, until they are about the size of a
//! page.
//!
//! On each level, node v joins the cluster C that has room and the greatest
//!
//! pull(v, C) − γ · size(v) · size(C).
//!
//! γ falls from level to level, so the densest groups form first. The clusters are the next level's
//! nodes. The first level starts from the clusters of the RWDISK sweeps. A level ends after
//! `MERGE_PASSES` passes, or once another would not repay its time.
//!
//! Memory: 16 bytes for each node, and a third of the work memory for contracting.

use std::ops::Range;

use super::moves::{BestClusters, Choices, MovePasses, MoveRule, Mover, worth_if};
use super::schedule::AnnealingSchedule;
use crate::error::Result;
use crate::layout::graph::{
    Affinity, ClusterChoice, Clusters, HUB_SIZE, LinkGraph, ListedNode, SizeSource, contract,
};
use crate::layout::rwdisk::UNREACHED;
use crate::spill::{RecordFile, Scratch};
use crate::sys::buffer::Buffer;
use crate::sys::math;

/// A level's reach is the size, in pages, at which a cluster stops attracting a node that has all
/// its pull there. This is the last level's.
const LAST_REACH: f32 = 27.0;
/// The levels of most graphs.
const LEVELS: LevelPlan = LevelPlan {
    count: 10,
    growth: 3.0,
};
/// A large graph has fewer, since a level that reaches little would shrink it too little.
const LARGE_LEVELS: LevelPlan = LevelPlan {
    count: 4,
    growth: 4.2,
};
const MERGE_PASSES: u32 = 3;
/// The next pass of a level is taken to gain this share of what the last one did.
const NEXT_GAIN: f64 = 0.3;
/// The share of the capacity up to which nodes with nowhere to go are gathered.
const STRAY_FILL: f32 = 0.1;

/// Levels that each reach `growth` times as far as the one before. Those that reach too little for
/// a graph's nodes are skipped.
struct LevelPlan {
    count: u32,
    growth: f32,
}

/// A graph, and the node of the next level that each of its nodes went into.
pub struct GraphLevel {
    pub graph: LinkGraph,
    pub parents: RecordFile<u32>,
}

impl GraphLevel {
    /// Adds the level of a graph and its clusters, and returns the graph of those clusters.
    pub fn push(
        levels: &mut Vec<Self>,
        scratch: &Scratch,
        graph: LinkGraph,
        mut clusters: Clusters,
    ) -> Result<LinkGraph> {
        clusters.compact()?;
        // The sweeps' clusters come with rough sizes.
        let sizes = if graph.is_finest() {
            SizeSource::Summed
        } else {
            SizeSource::Known
        };
        let coarse = contract(scratch, &graph, &mut clusters, sizes)?;
        levels.push(Self {
            graph,
            parents: scratch.file_of(&clusters.labels)?,
        });
        Ok(coarse)
    }

    /// Gives each node its parent's value.
    pub fn inherit(&self, values: &[u32]) -> Result<Buffer<u32>> {
        let mut inherited = self.parents.load(0..self.parents.len())?;
        inherited
            .iter_mut()
            .for_each(|parent| *parent = values[*parent as usize]);
        Ok(inherited)
    }
}

/// The first clusters.
pub enum InitialClusters {
    /// Each node alone.
    Singles,
    /// Each node's anchor. Nodes may leave these clusters before they are merged.
    Loose(Buffer<u32>),
    /// Each node's anchor. These clusters are the first level as they are.
    Whole(Buffer<u32>),
}

/// The levels, finest first, and the graph above the last.
pub fn merge(
    scratch: &Scratch,
    mut graph: LinkGraph,
    start: InitialClusters,
    capacity: f32,
    schedule: &AnnealingSchedule,
) -> Result<(Vec<GraphLevel>, LinkGraph)> {
    let density = (graph.pull / graph.size.max(1.0)) as f32;
    let nodes = graph.nodes() as f32;
    let mean_links = graph.links() as f32 / nodes;
    let mean_pages = graph.size as f32 / nodes / capacity;
    let LevelPlan { count, growth } = if schedule.is_large(&graph) {
        LARGE_LEVELS
    } else {
        LEVELS
    };
    // With less reach than this, one link would not join two ordinary nodes.
    let least_reach = (mean_links * mean_pages).min(LAST_REACH / growth);
    let reaches = (0..count)
        .rev()
        .map(|above| LAST_REACH / math::powi(growth, above));

    let mut levels = Vec::new();
    let mut clusters = None;
    match start {
        InitialClusters::Singles => {}
        InitialClusters::Loose(anchors) => clusters = Some(of_anchors(&graph, anchors, capacity)?),
        InitialClusters::Whole(anchors) => {
            let clusters = of_anchors(&graph, anchors, capacity)?;
            graph = GraphLevel::push(&mut levels, scratch, graph, clusters)?;
        }
    }
    for reach in reaches.filter(|&reach| reach >= least_reach) {
        let stray_limit = if reach >= 1.0 {
            capacity * STRAY_FILL
        } else {
            0.0
        };
        let terms = JoinTerms {
            gamma: density / (reach * capacity),
            limit: capacity,
            stray_limit,
        };
        let worth_more = |gain| schedule.pays(&graph, NEXT_GAIN * gain);
        let joined = join(&graph, clusters.take(), terms, worth_more)?;
        graph = GraphLevel::push(&mut levels, scratch, graph, joined)?;
    }
    Ok((levels, graph))
}

/// How nodes join clusters on one level.
#[derive(Clone, Copy)]
pub struct JoinTerms {
    /// γ, the penalty on the product of the two sizes.
    pub gamma: f32,
    /// The size that no cluster may outgrow.
    pub limit: f32,
    /// The size up to which nodes with nowhere to go are gathered.
    pub stray_limit: f32,
}

/// Clusters a graph, from `start` or from single nodes. It stops after a pass whose gain is not
/// `worth_more`.
pub fn join(
    graph: &LinkGraph,
    start: Option<Clusters>,
    terms: JoinTerms,
    worth_more: impl Fn(f64) -> bool,
) -> Result<Clusters> {
    let mut clusters = match start {
        Some(clusters) => clusters,
        None => Clusters::singles(graph.sizes()?)?,
    };
    let mut passes = MovePasses::new(graph)?;
    for _ in 0..MERGE_PASSES {
        // Each link looks up a cluster's size. Renumbering gathers those into far fewer cache
        // lines.
        clusters.compact()?;
        let unused = clusters.pad();
        let gain = passes.run(
            &mut clusters,
            &mut Joining {
                gamma: terms.gamma,
                limit: terms.limit,
                unused,
            },
        )?;
        if !worth_more(gain) {
            break;
        }
    }
    drop(passes);
    if terms.stray_limit > 0.0 {
        gather_strays(graph, &mut clusters, terms.limit, terms.stray_limit)?;
    }
    Ok(clusters)
}

/// A cluster for each anchor. A node stays alone if it has none, or if it would take that cluster
/// beyond `limit`. No link is read, so the sizes leave out what the links save.
fn of_anchors(graph: &LinkGraph, mut labels: Buffer<u32>, limit: f32) -> Result<Clusters> {
    // For each anchor, one more than its cluster.
    let mut numbers = Buffer::<u32>::zeroed(graph.nodes())?;
    let mut sizes = Buffer::<f32>::with_capacity(graph.nodes())?;
    for block in graph.blocks() {
        for ListedNode { node, size, .. } in block?.nodes() {
            let anchor = labels[node];
            let fresh = sizes.len() as u32;
            let mut cluster = fresh;
            if anchor != UNREACHED && size < HUB_SIZE {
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
    fn worth(&self, choice: ClusterChoice, size: f32) -> f32 {
        choice.affinity.pull - self.gamma * size * choice.size
    }
}

impl MoveRule for Joining {
    #[inline]
    fn is_due(&self, _: &Clusters, _: usize, size: f32, slack: Option<f32>) -> bool {
        slack.is_none() && size < HUB_SIZE
    }

    #[inline]
    fn propose(&self, mover: Mover, others: impl Choices, best: &mut BestClusters) -> Option<f32> {
        let Mover { size, home, .. } = mover;
        let stay = self.worth(home, size);
        let mut best_other = 0.0;
        *best = BestClusters::above(stay);
        for other in others {
            let is_open = (other.grown(size) <= self.limit) & (other.cluster != home.cluster);
            let worth = worth_if(is_open, self.worth(other, size));
            best_other = if worth > best_other {
                worth
            } else {
                best_other
            };
            best.offer(worth, other);
        }
        Some(stay - best_other)
    }

    #[inline]
    fn choose(
        &mut self,
        clusters: &Clusters,
        mover: Mover,
        others: impl Choices,
    ) -> Option<ClusterChoice> {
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
            return Some(clusters.choice_with(self.unused.next()?, Affinity::default()));
        }
        best
    }
}

/// Puts together lone nodes that want the same full cluster, as a hub's leaves do, or want none.
fn gather_strays(graph: &LinkGraph, clusters: &mut Clusters, limit: f32, most: f32) -> Result<()> {
    let nowhere = graph.nodes();
    // For each cluster, one more than the cluster in which those that it turned away wait.
    let mut waiting = Buffer::<u32>::zeroed(nowhere + 1)?;
    graph.sweep(|node, size, links| {
        if size >= most || clusters.size(clusters.labels[node]) != size {
            return Ok(());
        }
        clusters.sum_links(links);
        let wanted = clusters
            .choices()
            .max_by_key(|choice| choice.affinity.pull.to_bits());
        if wanted.is_some_and(|wanted| wanted.grown(size) <= limit) {
            return Ok(());
        }
        let queue = &mut waiting[wanted.map_or(nowhere, |wanted| wanted.cluster as usize)];
        let home = clusters.home(node, size);
        match queue.checked_sub(1).map(|cluster| clusters.choice(cluster)) {
            Some(others) if others.cluster != home.cluster && others.grown(size) <= most => {
                clusters.move_node(node, size, home, others);
            }
            _ => *queue = home.cluster + 1,
        }
        Ok(())
    })
}
