//! Answers from sampled worlds, pruned as the paper prunes them.
//!
//! After a round every distance below some D is known, in every world. That settles some nodes'
//! values and bounds the others'. The search stops when k settled nodes beat every bound, so its
//! answer is the one that searching every world to its end (`--method global`) gives.

use super::frontier::{Arrivals, ScanSchedule, WorldSearch};
use super::pockets::Pockets;
use super::select::Cutoff;
use super::statistic::{NodeProgress, RankBound, ScoreEstimate, Statistic, share};
use crate::error::Result;
use crate::query::{Chance, Measure, Method, Request};
use crate::solve::{Engine, Found, Outcome};
use crate::store::NodeId;

pub fn search(
    engine: &mut Engine,
    request: &Request,
    paths: impl WorldSearch,
    statistic: Statistic,
    target: Option<NodeId>,
) -> Result<Outcome> {
    let pockets = Pockets::default();
    let mut search = SampledSearch {
        engine,
        request,
        paths,
        pockets,
        statistic,
        cut_short: false,
    };
    if request.query.method == Method::Global {
        while search.advance()? {}
    }
    let outcome = match target {
        Some(target) => search.pair(target)?,
        None => search.nearest()?,
    };
    Ok(Outcome {
        sampled: true,
        rest_bound: f64::NAN,
        cut_short: search.cut_short,
        ..outcome
    })
}

/// What a ranking makes of the worlds that may still reach a node.
#[derive(Clone, Copy)]
enum OpenWorlds {
    MayArrive,
    Ignored,
}

impl OpenWorlds {
    #[inline]
    fn apply(self, progress: NodeProgress) -> NodeProgress {
        match self {
            Self::MayArrive => progress,
            Self::Ignored => NodeProgress {
                open: 0,
                ..progress
            },
        }
    }
}

struct SampledSearch<'a, F> {
    engine: &'a mut Engine,
    request: &'a Request<'a>,
    paths: F,
    pockets: Pockets,
    statistic: Statistic,
    /// Whether the fault limit has ended the search.
    cut_short: bool,
}

impl<'a, F: WorldSearch> SampledSearch<'a, F> {
    /// Runs a round, if there is one to run and the fault limit allows it.
    fn advance(&mut self) -> Result<bool> {
        if self.cut_short || self.paths.next().is_infinite() {
            return Ok(false);
        }
        self.cut_short = !self.paths.advance(self.engine)?;
        Ok(!self.cut_short)
    }

    /// As [`WorldSearch::progress`], less the worlds that pockets rule out.
    fn progress(&mut self, node: NodeId) -> Result<NodeProgress> {
        let progress = self.paths.progress(node)?;
        let open = self
            .pockets
            .open(node, progress.open, self.paths.live_worlds());
        Ok(NodeProgress { open, ..progress })
    }

    /// Shows what is known of the rank of each node that some world has reached.
    fn scan(
        &mut self,
        open_worlds: OpenWorlds,
        mut each: impl FnMut(NodeId, RankBound),
    ) -> Result<()> {
        let live = self.paths.live_worlds().to_vec();
        let next = self.paths.next();
        self.paths.scan(|node, mut progress| {
            progress.open = self.pockets.open(node, progress.open, &live);
            each(
                node,
                self.statistic
                    .rank_bound(&open_worlds.apply(progress), next),
            );
            Ok(())
        })
    }

    /// What is known of the rank of any node that no world has reached.
    fn unreached_bound(&self) -> RankBound {
        self.statistic.rank_bound(
            &NodeProgress::unreached(self.paths.live()),
            self.paths.next(),
        )
    }

    /// Whether the results are known. If only a few nodes are in doubt, it looks for their pockets.
    fn is_decided(&mut self) -> Result<bool> {
        let cutoff = self.cutoff(OpenWorlds::MayArrive)?;
        if cutoff.is_decided() {
            return Ok(true);
        }
        let live = self.paths.live_worlds().to_vec();
        let most = self.pockets.allowance(self.engine, &live);
        let has_unreached_rival = cutoff.has_unseen() && cutoff.is_rival(self.unreached_bound());
        if most == 0 || has_unreached_rival {
            return Ok(false);
        }
        let rivals = self.new_rivals(&cutoff, most + 1)?;
        if rivals.is_empty() || rivals.len() > most {
            return Ok(false);
        }
        for node in rivals {
            self.pockets.look(self.engine, self.request, node, &live)?;
        }
        Ok(self.cutoff(OpenWorlds::MayArrive)?.is_decided())
    }

    /// Up to `most` nodes that may yet be results, and whose pockets have not been looked for.
    fn new_rivals(&mut self, cutoff: &Cutoff, most: usize) -> Result<Vec<NodeId>> {
        let next = self.paths.next();
        let mut rivals = Vec::new();
        self.paths.scan(|node, progress| {
            if rivals.len() < most
                && !self.pockets.has(node)
                && self.request.filter.allows(node)
                && cutoff.is_rival(self.statistic.rank_bound(&progress, next))
            {
                rivals.push(node);
            }
            Ok(())
        })?;
        Ok(rivals)
    }

    fn nearest(&mut self) -> Result<Outcome> {
        let mut schedule = ScanSchedule::default();
        while self.advance()? {
            if schedule.is_due(self.engine, self.paths.table()) && self.is_decided()? {
                break;
            }
        }
        // Out of faults, reliability ranks by the worlds that have arrived.
        let open_worlds = if self.cut_short && self.request.measure == Measure::Reliability {
            OpenWorlds::Ignored
        } else {
            OpenWorlds::MayArrive
        };
        let cutoff = self.cutoff(open_worlds)?;
        let mut chosen = cutoff.room(self.engine)?;
        self.scan(open_worlds, |node, bound| {
            chosen.extend(cutoff.admits(node, bound).map(|rank| (rank, node)));
        })?;
        chosen.sort_unstable();

        let farthest = chosen.last().map_or(0.0, |(rank, _)| rank.key);
        let horizon = self.paths.horizon(farthest);
        let results = chosen
            .into_iter()
            .map(|(_, node)| self.found(node, horizon));
        Ok(Outcome {
            results: results.collect::<Result<_>>()?,
            ..Outcome::default()
        })
    }

    fn cutoff(&mut self, open_worlds: OpenWorlds) -> Result<Cutoff<'a>> {
        let mut cutoff = Cutoff::new(self.request);
        self.scan(open_worlds, |node, bound| cutoff.offer(node, bound))?;
        cutoff.cover(self.unreached_bound());
        Ok(cutoff)
    }

    /// A node's score. If its interval lacks an upper end, this searches on as far as `horizon`.
    fn found(&mut self, node: NodeId, horizon: f64) -> Result<Found> {
        let mut progress = self.progress(node)?;
        if !self.cut_short && self.statistic.may_close(&progress) {
            match self.paths.summary_to(self.engine, node, horizon)? {
                Some(farther) => {
                    progress.open -= farther.reached - progress.summary.reached;
                    progress.summary = farther;
                }
                None => self.cut_short = true,
            }
        }
        let ScoreEstimate {
            score,
            lower,
            upper,
        } = self.statistic.estimate(&progress, horizon);
        Ok(Found {
            node,
            score,
            lower,
            upper,
        })
    }

    /// One node's score, with the distribution of its distance.
    fn pair(&mut self, target: NodeId) -> Result<Outcome> {
        while self.progress(target)?.open > 0 && self.advance()? {
            let live = self.paths.live_worlds();
            if !self.pockets.has(target) && self.pockets.allowance(self.engine, live) > 0 {
                self.pockets.look(self.engine, self.request, target, live)?;
            }
        }
        let worlds = self.request.query.worlds;
        let NodeProgress { summary, open } = self.progress(target)?;
        let mut histogram = self.paths.histogram()?;
        histogram.push(Arrivals {
            distance: f64::INFINITY,
            worlds: worlds - summary.reached - open,
        });
        let chance = |arrivals: Arrivals| {
            // Worlds still open may end at no distance, or at the last one seen.
            let unsure = if arrivals.distance >= self.paths.next() {
                open
            } else {
                0
            };
            let known = share(arrivals.worlds, worlds);
            Chance {
                distance: arrivals.distance,
                probability: known.score,
                lower: known.lower,
                upper: share(arrivals.worlds + unsure, worlds).upper,
            }
        };
        let distribution = histogram.into_iter().map(chance).collect();
        let results = vec![self.found(target, f64::INFINITY)?];
        Ok(Outcome {
            results,
            distribution,
            ..Outcome::default()
        })
    }
}
