//! One pair of nodes or groups: the answer, and what it says of a link between them.

use serde::Serialize;

use super::options::Escape;
use super::overlap::Overlap;
use crate::api::Store;
use crate::error::{Error, Result, require};
use crate::jobs::shares::USUAL_SHARES;
use crate::proof::Interval;
use crate::solve::Engine;
use crate::solve::escape::chain::{Chain, Cut};
use crate::solve::escape::sweeps;
use crate::store::{Audit, NodeId};

/// An escape probability, with its bounds and its cost.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Proximity {
    /// Where the walk starts.
    pub from: Vec<String>,
    /// Where it is to arrive.
    pub to: Vec<String>,
    /// As asked.
    pub survival: f64,
    /// As asked.
    pub symmetrize: f64,
    /// As asked.
    pub tolerance: f64,
    /// The middle of the bounds, or 0 if the lower bound is 0.
    pub proximity: f64,
    /// The true probability is at least this.
    pub lower: f64,
    /// The true probability is at most this.
    pub upper: f64,
    /// Whether all the bounds behind this answer met the tolerance, or came within 1e-16.
    pub certified: bool,
    /// Set if [`Escape::both_ways`] or [`Escape::expand`] asked for it.
    #[serde(flatten)]
    pub link: Option<Link>,
    /// What the answer cost.
    pub audit: Audit,
}

/// The way back, and what the two ways say of a link between the ends.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Link {
    /// The proximity from `to` to `from`.
    pub reverse: f64,
    /// It is at least this.
    pub reverse_lower: f64,
    /// It is at most this.
    pub reverse_upper: f64,
    /// The sum of the two ways. The higher it is, the likelier a link.
    pub link_score: f64,
    /// Whether the score is between the ends' neighbourhoods.
    pub expand: bool,
    /// The way that a link more likely runs.
    pub direction: Heading,
}

/// Which of the two ways is closer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Heading {
    /// From `from` to `to`.
    Forward,
    /// From `to` to `from`.
    Backward,
    /// The two intervals overlap.
    Even,
}

impl Store {
    /// Bounds one escape probability, on this thread.
    pub fn escape(&mut self, escape: &Escape) -> Result<Proximity> {
        let chain = escape.begin(self)?;
        require(!escape.from.is_empty() && !escape.to.is_empty(), || {
            "an escape probability needs a node for --from and one for --to".into()
        })?;
        let engine = &mut self.engine;
        let mut group = |names: &[String]| -> Result<_> {
            names
                .iter()
                .map(|name| engine.reader.node(name))
                .collect::<Result<_>>()
                .map(distinct)
        };
        let from = group(&escape.from)?;
        let to = group(&escape.to)?;
        require(!escape.ignore_link || from.len() + to.len() == 2, || {
            "--ignore-link needs one node on each side".into()
        })?;
        let has_cut = escape.ignore_link && from != to;
        let cut = has_cut.then(|| Cut {
            start: from[0],
            goal: to[0],
        });
        let tolerance = escape.working_tolerance();
        let mut pair = PairSolver {
            engine,
            chain,
            tolerance,
            cut,
            certified: true,
        };

        let there = pair.forward(&from, &to)?;
        let wants_link = escape.both_ways || escape.expand;
        let link = wants_link
            .then(|| pair.link(escape, &from, &to, there))
            .transpose()?;
        Ok(Proximity {
            from: escape.from.clone(),
            to: escape.to.clone(),
            survival: escape.survival,
            symmetrize: escape.symmetrize,
            tolerance: escape.tolerance,
            proximity: there.estimate(),
            lower: there.lower,
            upper: there.upper,
            certified: pair.certified,
            link,
            audit: pair.engine.reader.audit(),
        })
    }

    /// Answers many questions on all cores. `each` gets every outcome, in order, on this thread,
    /// and can end the batch by returning an error.
    pub fn escape_many(
        &mut self,
        escapes: impl IntoIterator<Item = Escape>,
        each: impl FnMut(Result<Proximity>) -> Result<()>,
    ) -> Result<()> {
        self.map_pairs(escapes, |store, escape| store.escape(&escape), each)
    }

    /// Works on pairs side by side, with shares of the memory that suit their sweeps.
    pub(super) fn map_pairs<T: Send, U: Send>(
        &mut self,
        pairs: impl IntoIterator<Item = T>,
        work: impl Fn(&mut Store, T) -> U + Sync,
        sink: impl FnMut(U) -> Result<()>,
    ) -> Result<()> {
        let ample = sweeps::ample_share(&self.engine);
        self.map_alike(pairs, ample.min(self.share() / USUAL_SHARES), work, sink)
    }
}

/// Bounds the proximities behind one answer.
struct PairSolver<'a> {
    engine: &'a mut Engine,
    chain: Chain,
    tolerance: f64,
    cut: Option<Cut>,
    /// Whether all the bounds so far have met the tolerance.
    certified: bool,
}

impl PairSolver<'_> {
    fn forward(&mut self, from: &[NodeId], to: &[NodeId]) -> Result<Interval> {
        self.bound(Overlap::of(from, to, self.cut))
    }

    fn backward(&mut self, from: &[NodeId], to: &[NodeId]) -> Result<Interval> {
        self.bound(Overlap::of(to, from, self.cut.map(Cut::reversed)))
    }

    fn bound(&mut self, groups: Overlap) -> Result<Interval> {
        let bounds = groups.bound(self.engine, &self.chain, self.tolerance)?;
        self.certified &= bounds.meets(self.tolerance);
        Ok(bounds)
    }

    /// `there` bounds the way forward.
    fn link(
        &mut self,
        escape: &Escape,
        from: &[NodeId],
        to: &[NodeId],
        there: Interval,
    ) -> Result<Link> {
        let back = self.backward(from, to)?;
        let link_score = if escape.expand {
            let from = neighbourhood(self.engine, from, self.cut)?;
            let to = neighbourhood(self.engine, to, self.cut.map(Cut::reversed))?;
            self.forward(&from, &to)?.estimate() + self.backward(&from, &to)?.estimate()
        } else {
            there.estimate() + back.estimate()
        };
        let direction = if there.lower > back.upper {
            Heading::Forward
        } else if back.lower > there.upper {
            Heading::Backward
        } else {
            Heading::Even
        };
        Ok(Link {
            reverse: back.estimate(),
            reverse_lower: back.lower,
            reverse_upper: back.upper,
            link_score,
            expand: escape.expand,
            direction,
        })
    }
}

pub(super) fn distinct(mut nodes: Vec<NodeId>) -> Vec<NodeId> {
    nodes.sort_unstable();
    nodes.dedup();
    nodes
}

/// A group, with every node that has an arc to it or from it.
fn neighbourhood(engine: &mut Engine, group: &[NodeId], cut: Option<Cut>) -> Result<Vec<NodeId>> {
    let either_way = Chain {
        survival: 1.0,
        forward: 1.0,
        backward: f64::from(engine.reader.metadata().shape.directed),
        roundings: Default::default(),
        witness: Default::default(),
    };
    // Both neighbourhoods, their copies and a region's table of them share the filters' memory.
    let mut nodes = group.to_vec();
    let most = engine.budget.filter / 64;
    for &node in group {
        either_way.steps(&mut engine.reader, node, |next, _| {
            if cut
                != Some(Cut {
                    start: node,
                    goal: next,
                })
                && nodes.len() <= most
            {
                nodes.push(next);
            }
        })?;
    }
    if nodes.len() > most {
        return Err(Error::Limit(
            "a neighbourhood has too many nodes; raise --memory".into(),
        ));
    }
    Ok(distinct(nodes))
}
