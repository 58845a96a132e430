//! A pass of moves between clusters, on all threads and with the same result on any number of them.
//!
//! Nodes are taken in batches whose bounds depend only on the graph. A batch has two phases:
//!
//! 1. The threads make a *proposal* for each node: its few best clusters, as the clusters stood
//!    when the batch began. That reads every link, and is most of the work.
//! 2. One thread goes through the nodes in order. Each chooses among its proposed clusters by their
//!    present sizes. If one of its neighbours has moved since, it first gets a new proposal.
//!
//! A node that prefers its home by some *slack* is skipped in later passes, until moves of its
//! neighbours could have used that slack up. A node without slack is *active*. A [`MoveRule`] says
//! what a cluster is worth to a node.
//!
//! Memory: 1 byte for each node, a table of sums for each thread, and at most 5 MiB for a batch.

use std::ops::Range;

use bytemuck::Zeroable;

use crate::error::Result;
use crate::layout::graph::{
    Affinity, AffinitySums, ClusterChoice, Clusters, LINKS_PER_NODE, Link, LinkGraph, ListedNode,
    Lookahead, NodeBlock,
};
use crate::sys::buffer::Buffer;
use crate::sys::threads::{in_parallel_with, pool_threads};
use crate::sys::{FAR, fetching};

/// A batch of several blocks is at most one part in this many of the graph, so that few of its
/// nodes are neighbours.
const LEAST_BATCHES: usize = 128;
/// The blocks in a batch. A graph that would have fewer is not worth waking threads for.
const BLOCKS_PER_BATCH: Range<usize> = 4..32;
/// How many clusters a proposal keeps.
const BEST_CLUSTERS: usize = 3;
/// How many proposals ahead the sizes of their clusters are fetched.
const PREFETCH_DISTANCE: usize = 16;
/// How many links of nodes that have moved are gathered before their targets lose slack.
const MOST_DEFERRED: usize = 4096;

/// How the nodes of one pass choose.
pub trait MoveRule: Sync {
    /// Whether to make a proposal for a node. `slack` is `None` if the node is active.
    fn is_due(&self, clusters: &Clusters, node: usize, size: f32, slack: Option<f32>) -> bool;

    /// Offers the clusters that the node might prefer to its home. Returns its slack, in pull, or
    /// `None` if it should stay active.
    fn propose(&self, mover: Mover, others: impl Choices, best: &mut BestClusters) -> Option<f32>;

    /// The cluster to move to, if any.
    fn choose(
        &mut self,
        clusters: &Clusters,
        mover: Mover,
        best: impl Choices,
    ) -> Option<ClusterChoice>;
}

/// The clusters that a node may choose among.
pub trait Choices: Iterator<Item = ClusterChoice> {}
impl<I: Iterator<Item = ClusterChoice>> Choices for I {}

/// A node that may move.
#[derive(Clone, Copy)]
pub struct Mover {
    pub node: usize,
    pub size: f32,
    pub home: ClusterChoice,
}

/// The worth of a cluster that is open to a node, or else the least, without a branch.
#[inline(always)]
pub fn worth_if(is_open: bool, worth: f32) -> f32 {
    f32::from_bits(std::hint::select_unpredictable(
        is_open,
        worth.to_bits(),
        f32::MIN.to_bits(),
    ))
}

#[derive(Clone, Copy)]
struct RankedCluster {
    worth: f32,
    cluster: u32,
    affinity: Affinity,
}

/// The best few clusters, the best first.
#[derive(Clone, Copy)]
pub struct BestClusters([RankedCluster; BEST_CLUSTERS]);

impl BestClusters {
    const NONE: u32 = u32::MAX;

    /// An empty list that takes only what is worth more than this.
    #[inline]
    pub fn above(worth: f32) -> Self {
        let vacant = RankedCluster {
            worth,
            cluster: Self::NONE,
            affinity: Affinity::default(),
        };
        Self([vacant; BEST_CLUSTERS])
    }

    #[inline]
    pub fn offer(&mut self, worth: f32, choice: ClusterChoice) {
        let mut at = BEST_CLUSTERS - 1;
        if worth > self.0[at].worth {
            while at > 0 && worth > self.0[at - 1].worth {
                self.0[at] = self.0[at - 1];
                at -= 1;
            }
            self.0[at] = RankedCluster {
                worth,
                cluster: choice.cluster,
                affinity: choice.affinity,
            };
        }
    }

    #[inline]
    fn iter(&self) -> impl Iterator<Item = &RankedCluster> {
        self.0
            .iter()
            .take_while(|entry| entry.cluster != Self::NONE)
    }
}

/// The clusters that one node might move to.
#[derive(Clone, Copy)]
struct Proposal {
    node: u32,
    /// Its slack, coded as in [`MovePasses`].
    slack_units: u8,
    /// Its affinity to its own cluster.
    home: Affinity,
    best: BestClusters,
}

/// A node with its list of links.
struct LinkedNode<'a> {
    node: usize,
    size: f32,
    links: &'a [Link],
}

/// Some consecutive blocks, with their links end to end.
#[derive(Default)]
struct MoveBatch {
    blocks: Vec<NodeBlock>,
    links: Vec<Link>,
    /// Whether the threads make its proposals before any node moves.
    proposes_early: bool,
    /// The proposals of each block, in node order.
    proposals: Vec<Vec<Proposal>>,
    /// Whether a neighbour of each node has moved since the batch began.
    is_stale: Vec<bool>,
}

impl MoveBatch {
    /// Takes the next blocks, up to about so many links, and says whether there were any.
    fn refill(
        &mut self,
        blocks: &mut impl Iterator<Item = Result<NodeBlock>>,
        most_links: usize,
    ) -> Result<bool> {
        self.blocks.clear();
        let mut links = 0;
        let mut nodes = 0;
        while links < most_links
            && nodes < most_links / LINKS_PER_NODE
            && let Some(block) = blocks.next().transpose()?
        {
            links += block.links();
            nodes += block.len();
            self.blocks.push(block);
        }
        self.links
            .resize(self.links.len().max(links), Link::zeroed());
        self.proposals.resize(self.blocks.len(), Vec::new());
        self.is_stale.clear();
        self.is_stale.resize(nodes, false);
        Ok(nodes > 0)
    }
}

/// The passes over one graph, and which of its nodes are worth another look.
pub struct MovePasses<'a> {
    graph: &'a LinkGraph,
    /// 0 for an active node, or else 1 more than its slack in units. Each neighbour that moves
    /// takes from the slack as much as the move could have changed.
    slack_units: Buffer<u8>,
    /// The pull of one unit of slack.
    unit: f32,
    /// Links of nodes that have moved, whose targets have yet to lose slack.
    deferred: Vec<Link>,
    /// What the pass under way has gained.
    gain: f64,
}

impl<'a> MovePasses<'a> {
    /// All nodes begin active.
    pub fn new(graph: &'a LinkGraph) -> Result<Self> {
        let unit = (graph.pull / graph.links().max(1) as f64 / 4.0).max(1.0) as f32;
        Ok(Self {
            graph,
            slack_units: Buffer::zeroed(graph.nodes())?,
            unit,
            deferred: Vec::new(),
            gain: 0.0,
        })
    }

    pub fn graph(&self) -> &'a LinkGraph {
        self.graph
    }

    /// Offers a move to each node that is due, in order. Returns the pull that the moves brought
    /// into clusters, less what they took out.
    pub fn run(&mut self, clusters: &mut Clusters, rule: &mut impl MoveRule) -> Result<f64> {
        self.run_sample(clusters, rule, 1)
    }

    /// The same for one batch of nodes in each `stride`.
    pub fn run_sample(
        &mut self,
        clusters: &mut Clusters,
        rule: &mut impl MoveRule,
        stride: usize,
    ) -> Result<f64> {
        let graph = self.graph;
        let batch_blocks = (graph.least_blocks() / LEAST_BATCHES).min(BLOCKS_PER_BATCH.end);
        let batch_blocks = if batch_blocks < BLOCKS_PER_BATCH.start {
            1
        } else {
            batch_blocks
        };
        let threads = if batch_blocks > 1 { pool_threads() } else { 1 };
        let mut thread_sums = (0..threads)
            .map(|_| AffinitySums::new())
            .collect::<Result<Vec<_>>>()?;
        let mut blocks = graph.blocks();
        let mut batch = MoveBatch {
            proposes_early: batch_blocks > 1,
            ..MoveBatch::default()
        };
        self.gain = 0.0;
        for number in 0.. {
            if !batch.refill(&mut blocks, batch_blocks * graph.block_links())? {
                break;
            }
            if number % stride != 0 {
                continue;
            }
            self.read_batch(clusters, rule, &mut thread_sums, &mut batch)?;
            let early_proposals_pay =
                self.move_all(clusters, rule, &mut thread_sums[0], &mut batch);
            batch.proposes_early = batch_blocks > 1 && early_proposals_pay;
        }
        Ok(self.gain)
    }

    /// Reads a batch's links on all threads, and makes its proposals if it is to have them early.
    fn read_batch(
        &self,
        clusters: &Clusters,
        rule: &impl MoveRule,
        thread_sums: &mut [AffinitySums],
        batch: &mut MoveBatch,
    ) -> Result<()> {
        let proposes_early = batch.proposes_early;
        let mut rest = &mut batch.links[..];
        let parts = batch
            .blocks
            .iter()
            .zip(&mut batch.proposals)
            .map(|(block, proposals)| {
                let links = rest.split_off_mut(..block.links()).unwrap_or_default();
                Ok((block, links, proposals))
            });
        in_parallel_with(thread_sums, parts, |sums, (block, links, proposals)| {
            self.graph.read_links(block, links)?;
            proposals.clear();
            if proposes_early {
                self.propose_all(clusters, rule, sums, block, links, proposals);
            }
            Ok(())
        })
    }

    /// Lets each node of a batch choose. Returns whether early proposals are worth making: where
    /// neighbours lie side by side and many move, most of them go stale.
    fn move_all(
        &mut self,
        clusters: &mut Clusters,
        rule: &mut impl MoveRule,
        sums: &mut AffinitySums,
        batch: &mut MoveBatch,
    ) -> bool {
        let first = batch.blocks[0].first;
        let mut rest = &batch.links[..];
        let mut visits = 0;
        let mut stale_visits = 0;
        for (block, proposals) in batch.blocks.iter().zip(&batch.proposals) {
            let links = rest.split_off(..block.links()).unwrap_or_default();
            let mut proposals = &proposals[..];
            for ListedNode { node, size, list } in block.nodes() {
                let links = &links[list];
                let was_stale = batch.is_stale[node - first];
                let mut proposal = proposals
                    .first()
                    .filter(|it| it.node == node as u32)
                    .copied();
                if proposal.is_some() {
                    proposals = &proposals[1..];
                    if let Some(coming) = proposals.get(PREFETCH_DISTANCE) {
                        clusters.fetch_size(clusters.labels[coming.node as usize]);
                        coming
                            .best
                            .iter()
                            .for_each(|other| clusters.fetch_size(other.cluster));
                    }
                }
                if was_stale || !batch.proposes_early {
                    let is_due = self.is_due(clusters, rule, node, size);
                    proposal =
                        is_due.then(|| self.propose(clusters, rule, sums, node, size, links));
                }
                let Some(proposal) = proposal else { continue };
                visits += 1;
                stale_visits += usize::from(was_stale);
                if self.try_move(clusters, rule, size, &proposal) {
                    self.notify_neighbours(links, first, &mut batch.is_stale);
                }
            }
        }
        self.flush_deferred();
        3 * stale_visits <= 2 * visits
    }

    #[inline]
    fn is_due(&self, clusters: &Clusters, rule: &impl MoveRule, node: usize, size: f32) -> bool {
        let slack = self.slack_units[node]
            .checked_sub(1)
            .map(|units| f32::from(units) * self.unit);
        rule.is_due(clusters, node, size, slack)
    }

    /// Makes proposals for the nodes of a block that are due. It prefetches in two steps: the
    /// labels of a far node's neighbours, and for a nearer node the sizes that those labels point
    /// to.
    fn propose_all(
        &self,
        clusters: &Clusters,
        rule: &impl MoveRule,
        sums: &mut AffinitySums,
        block: &NodeBlock,
        links: &[Link],
        proposals: &mut Vec<Proposal>,
    ) {
        let is_due = |listed: &ListedNode| self.is_due(clusters, rule, listed.node, listed.size);
        let with_links = |listed: ListedNode| LinkedNode {
            node: listed.node,
            size: listed.size,
            links: &links[listed.list],
        };
        let due: Vec<_> = block.nodes().filter(is_due).map(with_links).collect();
        let lists = due.iter().map(|node| node.links);
        let mut far = Lookahead::new(lists.clone(), 2 * FAR);
        let mut near = Lookahead::new(lists, FAR);
        for &LinkedNode { node, size, links } in &due {
            far.advance(links, |coming| clusters.fetch_labels(coming));
            near.advance(links, |coming| clusters.fetch_sizes(coming));
            proposals.push(self.propose(clusters, rule, sums, node, size, links));
        }
    }

    #[inline]
    fn propose(
        &self,
        clusters: &Clusters,
        rule: &impl MoveRule,
        sums: &mut AffinitySums,
        node: usize,
        size: f32,
        links: &[Link],
    ) -> Proposal {
        let mut best = BestClusters::above(f32::MIN);
        sums.sum_by_label(links, &clusters.labels);
        let home = clusters.home_with(node, size, sums.affinity(clusters.labels[node]));
        let others = sums
            .affinities()
            .map(|(cluster, affinity)| clusters.choice_with(cluster, affinity));
        let slack = rule.propose(Mover { node, size, home }, others, &mut best);
        let slack_units = slack.map_or(0, |slack| ((slack / self.unit) as u8).saturating_add(1));
        Proposal {
            node: node as u32,
            slack_units,
            home: home.affinity,
            best,
        }
    }

    /// Lets a node choose, and says whether it moved.
    #[inline]
    fn try_move(
        &mut self,
        clusters: &mut Clusters,
        rule: &mut impl MoveRule,
        size: f32,
        proposal: &Proposal,
    ) -> bool {
        let node = proposal.node as usize;
        let slack_units = &mut self.slack_units[..];
        let home = clusters.home_with(node, size, proposal.home);
        let best = proposal
            .best
            .iter()
            .map(|other| clusters.choice_with(other.cluster, other.affinity));
        let choice = rule.choose(clusters, Mover { node, size, home }, best);
        // A node's slack was measured from its old home.
        slack_units[node] = if choice.is_some() {
            proposal.slack_units.min(1)
        } else {
            proposal.slack_units
        };
        let Some(choice) = choice else { return false };
        self.gain += f64::from(choice.affinity.pull - home.affinity.pull);
        clusters.move_node(node, size, home, choice);
        true
    }

    /// Takes slack from the neighbours of a node that has moved. For those outside the batch, which
    /// begins at `first`, that is deferred so that their cache misses can overlap.
    #[inline]
    fn notify_neighbours(&mut self, links: &[Link], first: usize, is_stale: &mut [bool]) {
        for link in links {
            if let Some(stale) = is_stale.get_mut((link.target as usize).wrapping_sub(first)) {
                *stale = true;
                reduce_slack(&mut self.slack_units, link, self.unit);
            } else {
                self.deferred.push(*link);
            }
        }
        if self.deferred.len() >= MOST_DEFERRED {
            self.flush_deferred();
        }
    }

    fn flush_deferred(&mut self) {
        let slack_units = &mut self.slack_units[..];
        for link in fetching(slack_units, &self.deferred, |link| link.target as usize) {
            reduce_slack(slack_units, link, self.unit);
        }
        self.deferred.clear();
    }
}

/// Takes from a link's target as much slack as a move at the other end could have changed.
#[inline(always)]
fn reduce_slack(slack_units: &mut [u8], link: &Link, unit: f32) {
    let left = &mut slack_units[link.target as usize];
    let lost = link.affinity().pull * (2.0 / unit);
    *left = left.saturating_sub((lost + 1.0) as u8);
}
