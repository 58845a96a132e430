//! One pair of nodes or groups: which solver answers, overlapping groups, and link prediction.

use serde::Serialize;

use super::options::Escape;
use crate::api::Store;
use crate::error::{Error, Result, require};
use crate::jobs::shares::USUAL_SHARES;
use crate::proof::Interval;
use crate::proof::measures::escape::FLOOR;
use crate::solve::Engine;
use crate::solve::escape::chain::{Allowance, Chain, Ends};
use crate::solve::escape::region::{self, Effort};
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
            names.iter().map(|name| engine.reader.node(name)).collect::<Result<_>>().map(distinct)
        };
        let from = group(&escape.from)?;
        let to = group(&escape.to)?;
        require(!escape.ignore_link || from.len() + to.len() == 2, || {
            "--ignore-link needs one node on each side".into()
        })?;
        let cut = (escape.ignore_link && from != to).then(|| (from[0], to[0]));

        let tolerance = escape.share();
        let mut certified = true;
        let mut measure = |engine: &mut Engine, from: &[NodeId], to: &[NodeId], cut| -> Result<_> {
            let bounds = Overlap::of(from, to, cut).bound(engine, &chain, tolerance)?;
            certified &= bounds.meets(tolerance);
            Ok(bounds)
        };
        let there = measure(engine, &from, &to, cut)?;
        let cut_back = cut.map(|(a, b)| (b, a));
        let mut link = None;
        if escape.both_ways || escape.expand {
            let back = measure(engine, &to, &from, cut_back)?;
            let mut ways = [there, back];
            if escape.expand {
                let from = neighbourhood(engine, &from, cut)?;
                let to = neighbourhood(engine, &to, cut_back)?;
                ways = [measure(engine, &from, &to, cut)?, measure(engine, &to, &from, cut_back)?];
            }
            link = Some(Link {
                reverse: back.estimate(),
                reverse_lower: back.lower,
                reverse_upper: back.upper,
                link_score: ways[0].estimate() + ways[1].estimate(),
                expand: escape.expand,
                direction: match () {
                    () if there.lower > back.upper => Heading::Forward,
                    () if back.lower > there.upper => Heading::Backward,
                    () => Heading::Even,
                },
            });
        }
        let Escape { from, to, survival, symmetrize, tolerance, .. } = escape.clone();
        let proximity = there.estimate();
        let Interval { lower, upper } = there;
        let audit = engine.reader.audit();
        Ok(Proximity {
            from,
            to,
            survival,
            symmetrize,
            tolerance,
            proximity,
            lower,
            upper,
            certified,
            link,
            audit,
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
        let ample = sweeps::appetite(&self.engine).saturating_mul(5) / 4;
        self.map_alike(pairs, ample.min(self.share() / USUAL_SHARES), work, sink)
    }
}

pub(super) fn distinct(mut nodes: Vec<NodeId>) -> Vec<NodeId> {
    nodes.sort_unstable();
    nodes.dedup();
    nodes
}

/// A group, with every node that has an arc to it or from it.
fn neighbourhood(
    engine: &mut Engine,
    group: &[NodeId],
    cut: Option<(NodeId, NodeId)>,
) -> Result<Vec<NodeId>> {
    let inward = f64::from(engine.reader.metadata().shape.directed);
    let (roundings, witness) = Default::default();
    let either_way = Chain { survival: 1.0, shares: [1.0, inward], roundings, witness };
    // Both neighbourhoods, their copies and a region's table of them share the filters' memory.
    let mut nodes = group.to_vec();
    let most = engine.budget.filter / 64;
    for &node in group {
        either_way.steps(&mut engine.reader, node, |next, _| {
            if cut != Some((node, next)) && nodes.len() <= most {
                nodes.push(next);
            }
        })?;
    }
    if nodes.len() > most {
        return Err(Error::Limit("a neighbourhood has too many nodes; raise --memory".into()));
    }
    Ok(distinct(nodes))
}

/// Two groups, less the nodes that they share. A walk from one of those has arrived already, and to
/// other walks they are nodes like any other.
pub(super) struct Overlap {
    pub ends: Ends,
    shared: usize,
}

impl Overlap {
    /// The groups are sorted and distinct.
    pub fn of(from: &[NodeId], to: &[NodeId], cut: Option<(NodeId, NodeId)>) -> Self {
        let less = |group: &[NodeId], other: &[NodeId]| -> Vec<NodeId> {
            group.iter().filter(|node| other.binary_search(node).is_err()).copied().collect()
        };
        let ends = Ends { starts: less(from, to), goals: less(to, from), cut };
        Self { shared: from.len() - ends.starts.len(), ends }
    }

    /// Whether one group holds the other, so that no walk need be followed.
    pub fn is_nested(&self) -> bool {
        self.ends.starts.is_empty() || self.ends.goals.is_empty()
    }

    /// The whole groups' proximity, given that of the rest.
    pub fn whole(&self, rest: f64) -> f64 {
        let own = self.ends.starts.len() as f64;
        let shared = self.shared as f64;
        if self.shared == 0 { rest } else { (own * rest + shared) / (own + shared) }
    }

    pub fn bound(&self, engine: &mut Engine, chain: &Chain, tolerance: f64) -> Result<Interval> {
        let own = self.ends.starts.len();
        let head_start = self.shared as f64 / own as f64;
        let allowance = |lower: f64| 0.999 * (tolerance * (lower + head_start)).max(FLOOR);
        let rest = match self.is_nested() {
            true => Interval::ZERO,
            false => solve(engine, chain, &self.ends, &allowance)?,
        };
        Ok(rest.with_shared(own, self.shared))
    }
}

/// Grows a region for as long as that promises to be cheaper than sweeps, and then sweeps.
pub(super) fn solve(
    engine: &mut Engine,
    chain: &Chain,
    ends: &Ends,
    allowance: Allowance,
) -> Result<Interval> {
    let fits = sweeps::appetite(engine) <= engine.sweep_room();
    // Some twenty sweeps settle a pair, and pushing along an arc costs ten times sweeping it.
    // Sweeps that decode the store each time, or go through scratch files, are slower.
    let most = if fits { 2.0 } else { 16.0 } * engine.reader.metadata().arcs as f64;
    let effort = Effort { least: (most / 128.0).max(4096.0), most };
    let local = region::bound(engine, chain, ends, allowance, effort)?;
    if local.width() <= allowance(local.lower) {
        return local.checked();
    }
    local.and(sweeps::bound(engine, chain, ends, allowance)?).checked()
}
