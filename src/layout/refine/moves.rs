//! A pass of moves between clusters, on all threads and with the same result on any number.
//!
//! Nodes are taken in batches that the graph alone decides. First the threads *survey* a batch's
//! nodes against the clusters as they stand: that reads every link, and is most of the work. Then
//! one thread goes through the nodes in order, and chooses among each one's few best clusters by
//! their present sizes. A node is surveyed again if a neighbour has moved since.
//!
//! Memory: 1 byte a node, a tally for each thread, and at most 5 MiB for a batch.

use std::ops::Range;

use bytemuck::Zeroable;

use crate::error::Result;
use crate::layout::graph::{
    Choice, Clusters, Graph, LINKS_A_NODE, Lead, Link, Stretch, Tally, Tie,
};
use crate::sys::buffer::Buffer;
use crate::sys::threads::{in_parallel_with, pool_threads};
use crate::sys::{FAR, fetching};

/// A batch is at most this share of the graph, so that few of its nodes are neighbours.
const BATCHES: usize = 128;
/// The stretches in a batch. A graph that would have fewer is not worth waking threads for.
const STRETCHES: Range<usize> = 4..32;
/// How many clusters a survey keeps.
const SHORTLIST: usize = 3;
/// How many surveys ahead the sizes of their clusters are fetched.
const AHEAD: usize = 16;
/// How many links of nodes that have moved are gathered before their targets are told.
const TOLD_TOGETHER: usize = 4096;

/// How the nodes of one pass choose.
pub trait Rule: Sync {
    /// Whether to survey a node. Unless it is awake, it has some slack left.
    fn is_due(&self, clusters: &Clusters, node: usize, size: f32, slack: Option<f32>) -> bool;

    /// Offers the clusters that the node might prefer to its home. Returns by how much pull it is
    /// content, or `None` if it should stay awake.
    fn survey(&self, mover: Mover, others: impl Choices, best: &mut Shortlist) -> Option<f32>;

    /// The cluster to move to, if any.
    fn choose(&mut self, clusters: &Clusters, mover: Mover, best: impl Choices) -> Option<Choice>;
}

pub trait Choices: Iterator<Item = Choice> {}
impl<I: Iterator<Item = Choice>> Choices for I {}

/// A node that may move.
#[derive(Clone, Copy)]
pub struct Mover {
    pub node: usize,
    pub size: f32,
    pub home: Choice,
}

/// The worth of a cluster that is open to a node, or else the least, without a branch.
#[inline(always)]
pub fn worth_if(is_open: bool, worth: f32) -> f32 {
    f32::from_bits(std::hint::select_unpredictable(is_open, worth.to_bits(), f32::MIN.to_bits()))
}

/// The best few clusters, the best first.
#[derive(Clone, Copy)]
pub struct Shortlist([(f32, u32, Tie); SHORTLIST]);

impl Shortlist {
    const NONE: u32 = u32::MAX;

    /// Empties the list, which from now on takes only what is worth more than this.
    #[inline]
    pub fn take_only_above(&mut self, worth: f32) {
        self.0 = [(worth, Self::NONE, Tie::default()); SHORTLIST];
    }

    #[inline]
    pub fn offer(&mut self, worth: f32, choice: Choice) {
        let mut at = SHORTLIST - 1;
        if worth > self.0[at].0 {
            while at > 0 && worth > self.0[at - 1].0 {
                self.0[at] = self.0[at - 1];
                at -= 1;
            }
            self.0[at] = (worth, choice.cluster, choice.tie);
        }
    }

    #[inline]
    fn ties(&self) -> impl Iterator<Item = (u32, Tie)> {
        self.0.iter().take_while(|entry| entry.1 != Self::NONE).map(|entry| (entry.1, entry.2))
    }
}

#[derive(Clone, Copy)]
struct Survey {
    node: u32,
    patience: u8,
    home: Tie,
    best: Shortlist,
}

/// Some consecutive stretches, with their links end to end.
#[derive(Default)]
struct Batch {
    stretches: Vec<Stretch>,
    links: Vec<Link>,
    /// Whether the threads survey its nodes before any moves.
    is_surveyed: bool,
    /// Those of each stretch.
    surveys: Vec<Vec<Survey>>,
    /// Whether a neighbour of each node has moved since the batch began.
    is_stale: Vec<bool>,
}

impl Batch {
    /// Takes the next stretches, up to about so many links, and says whether there were any.
    fn refill(
        &mut self,
        stretches: &mut impl Iterator<Item = Result<Stretch>>,
        most_links: usize,
    ) -> Result<bool> {
        self.stretches.clear();
        let mut links = 0;
        let mut nodes = 0;
        while links < most_links
            && nodes < most_links / LINKS_A_NODE
            && let Some(stretch) = stretches.next().transpose()?
        {
            links += stretch.links();
            nodes += stretch.len();
            self.stretches.push(stretch);
        }
        self.links.resize(self.links.len().max(links), Link::zeroed());
        self.surveys.resize(self.stretches.len(), Vec::new());
        self.is_stale.clear();
        self.is_stale.resize(nodes, false);
        Ok(nodes > 0)
    }
}

/// The passes over one graph, and which of its nodes are worth another look.
pub struct Passes<'a> {
    graph: &'a Graph,
    /// 0 for a node that is awake, or else 1 more than its slack in units. Each neighbour that
    /// moves takes from the slack as much as it could have changed.
    patience: Buffer<u8>,
    unit: f32,
    /// Links of nodes that have moved, whose targets have yet to lose patience.
    untold: Vec<Link>,
    /// What the pass under way has gained.
    gain: f64,
}

impl<'a> Passes<'a> {
    /// All nodes begin awake.
    pub fn new(graph: &'a Graph) -> Result<Self> {
        let unit = (graph.pull / graph.links().max(1) as f64 / 4.0).max(1.0) as f32;
        Ok(Self {
            graph,
            patience: Buffer::zeroed(graph.nodes())?,
            unit,
            untold: Vec::new(),
            gain: 0.0,
        })
    }

    pub fn graph(&self) -> &'a Graph {
        self.graph
    }

    /// Offers a move to each node that is due, in order. Returns the pull that the moves brought
    /// into clusters, less what they took out.
    pub fn run(&mut self, clusters: &mut Clusters, rule: &mut impl Rule) -> Result<f64> {
        self.run_sample(clusters, rule, 1)
    }

    /// The same for one batch of nodes in each `stride`.
    pub fn run_sample(
        &mut self,
        clusters: &mut Clusters,
        rule: &mut impl Rule,
        stride: usize,
    ) -> Result<f64> {
        let graph = self.graph;
        let width = (graph.least_stretches() / BATCHES).min(STRETCHES.end);
        let width = if width < STRETCHES.start { 1 } else { width };
        let threads = if width > 1 { pool_threads() } else { 1 };
        let mut tallies = (0..threads).map(|_| Tally::new()).collect::<Result<Vec<_>>>()?;
        let mut stretches = graph.stretches();
        let mut batch = Batch { is_surveyed: width > 1, ..Batch::default() };
        self.gain = 0.0;
        for number in 0.. {
            if !batch.refill(&mut stretches, width * graph.stretch_links())? {
                break;
            }
            if number % stride != 0 {
                continue;
            }
            let Batch { stretches, links, surveys, is_surveyed, .. } = &mut batch;
            let mut rest = &mut links[..];
            let parts = stretches.iter().zip(surveys).map(|(stretch, surveys)| {
                Ok((stretch, rest.split_off_mut(..stretch.links()).unwrap_or_default(), surveys))
            });
            in_parallel_with(&mut tallies, parts, |tally, (stretch, links, surveys)| {
                graph.read_links(stretch, links)?;
                surveys.clear();
                if *is_surveyed {
                    self.survey_all(clusters, rule, tally, stretch, links, surveys);
                }
                Ok(())
            })?;
            let surveys_held = self.move_all(clusters, rule, &mut tallies[0], &mut batch);
            batch.is_surveyed = width > 1 && surveys_held;
        }
        Ok(self.gain)
    }

    /// Lets each node of a batch choose. Returns whether early surveys are worth making: where
    /// neighbours lie side by side and many move, most are wasted.
    fn move_all(
        &mut self,
        clusters: &mut Clusters,
        rule: &mut impl Rule,
        tally: &mut Tally,
        batch: &mut Batch,
    ) -> bool {
        let first = batch.stretches[0].first;
        let mut rest = &batch.links[..];
        let mut visits = 0;
        let mut repeats = 0;
        for (stretch, surveys) in batch.stretches.iter().zip(&batch.surveys) {
            let links = rest.split_off(..stretch.links()).unwrap_or_default();
            let mut surveys = &surveys[..];
            for (node, size, list) in stretch.nodes() {
                let links = &links[list];
                let was_stale = batch.is_stale[node - first];
                let mut survey = surveys.first().filter(|it| it.node == node as u32).copied();
                if survey.is_some() {
                    surveys = &surveys[1..];
                    if let Some(coming) = surveys.get(AHEAD) {
                        clusters.fetch_size(clusters.labels[coming.node as usize]);
                        coming.best.ties().for_each(|(other, _)| clusters.fetch_size(other));
                    }
                }
                if was_stale || !batch.is_surveyed {
                    let is_due = self.is_due(clusters, rule, node, size);
                    survey = is_due.then(|| self.survey(clusters, rule, tally, node, size, links));
                }
                let Some(survey) = survey else { continue };
                visits += 1;
                repeats += usize::from(was_stale);
                if self.settle(clusters, rule, size, &survey) {
                    self.tell(links, first, &mut batch.is_stale);
                }
            }
        }
        self.wake_untold();
        3 * repeats <= 2 * visits
    }

    #[inline]
    fn is_due(&self, clusters: &Clusters, rule: &impl Rule, node: usize, size: f32) -> bool {
        let slack = self.patience[node].checked_sub(1).map(|units| f32::from(units) * self.unit);
        rule.is_due(clusters, node, size, slack)
    }

    /// Surveys the nodes of a stretch that are due, fetching what the next few will read: labels
    /// for a far one, and for a nearer one the sizes that its labels point to.
    fn survey_all(
        &self,
        clusters: &Clusters,
        rule: &impl Rule,
        tally: &mut Tally,
        stretch: &Stretch,
        links: &[Link],
        surveys: &mut Vec<Survey>,
    ) {
        let due =
            stretch.nodes().filter(|&(node, size, _)| self.is_due(clusters, rule, node, size));
        let due: Vec<_> = due.map(|(node, size, list)| (node, size, &links[list])).collect();
        let [mut far, mut near] =
            [2 * FAR, FAR].map(|distance| Lead::new(due.iter().map(|due| due.2), distance));
        for &(node, size, links) in &due {
            far.pass(links, |coming| clusters.fetch_labels(coming));
            near.pass(links, |coming| clusters.fetch_sizes(coming));
            surveys.push(self.survey(clusters, rule, tally, node, size, links));
        }
    }

    #[inline]
    fn survey(
        &self,
        clusters: &Clusters,
        rule: &impl Rule,
        tally: &mut Tally,
        node: usize,
        size: f32,
        links: &[Link],
    ) -> Survey {
        let mut best = Shortlist([(f32::MIN, Shortlist::NONE, Tie::default()); SHORTLIST]);
        tally.of(links, &clusters.labels);
        let home = clusters.home_with(node, size, tally.tie(clusters.labels[node]));
        let others = tally.ties().map(|(cluster, tie)| clusters.choice_with(cluster, tie));
        let slack = rule.survey(Mover { node, size, home }, others, &mut best);
        let patience = slack.map_or(0, |slack| ((slack / self.unit) as u8).saturating_add(1));
        Survey { node: node as u32, patience, home: home.tie, best }
    }

    /// Lets a node choose, and says whether it moved.
    #[inline]
    fn settle(
        &mut self,
        clusters: &mut Clusters,
        rule: &mut impl Rule,
        size: f32,
        survey: &Survey,
    ) -> bool {
        let node = survey.node as usize;
        let patience = &mut self.patience[..];
        let home = clusters.home_with(node, size, survey.home);
        let best = survey.best.ties().map(|(cluster, tie)| clusters.choice_with(cluster, tie));
        let choice = rule.choose(clusters, Mover { node, size, home }, best);
        // A node's slack was measured from its old home.
        patience[node] = if choice.is_some() { survey.patience.min(1) } else { survey.patience };
        let Some(choice) = choice else { return false };
        self.gain += f64::from(choice.tie.pull - home.tie.pull);
        clusters.shift(node, size, home, choice);
        true
    }

    /// Tells a node's neighbours that it has moved. Those beyond the batch, which begins at `first`,
    /// can wait to be told together.
    #[inline]
    fn tell(&mut self, links: &[Link], first: usize, is_stale: &mut [bool]) {
        for link in links {
            if let Some(stale) = is_stale.get_mut((link.target as usize).wrapping_sub(first)) {
                *stale = true;
                wake(&mut self.patience, link, self.unit);
            } else {
                self.untold.push(*link);
            }
        }
        if self.untold.len() >= TOLD_TOGETHER {
            self.wake_untold();
        }
    }

    fn wake_untold(&mut self) {
        let patience = &mut self.patience[..];
        for link in fetching(patience, &self.untold, |link| link.target as usize) {
            wake(patience, link, self.unit);
        }
        self.untold.clear();
    }
}

/// Takes from a link's target as much slack as a move at the other end could have changed.
#[inline(always)]
fn wake(patience: &mut [u8], link: &Link, unit: f32) {
    let left = &mut patience[link.target as usize];
    let lost = link.tie().pull * (2.0 / unit);
    *left = left.saturating_sub((lost + 1.0) as u8);
}
