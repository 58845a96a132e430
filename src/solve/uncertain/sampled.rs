//! Answers from sampled worlds, pruned as the paper prunes them.
//!
//! After a round every distance below some D is known, in every world. That settles some nodes'
//! values and bounds the others'. The search stops when k settled nodes beat every bound, so its
//! answer is the one that searching every world to its end (`--method global`) gives.

use super::flood::{Flood, Pace};
use super::pockets::Pockets;
use super::select::Cutoff;
use super::tally::{Rank, Standing, Statistic, Tally, share};
use crate::error::Result;
use crate::query::{Chance, Measure, Method, Request};
use crate::solve::{Engine, Found, Outcome};
use crate::store::NodeId;

pub fn search(
    engine: &mut Engine,
    request: &Request,
    flood: impl Flood,
    statistic: Statistic,
    target: Option<NodeId>,
) -> Result<Outcome> {
    let pockets = Pockets::default();
    let mut search = Search { engine, request, flood, pockets, statistic, cut_short: false };
    if request.query.method == Method::Global {
        while search.advance()? {}
    }
    let outcome = match target {
        Some(target) => search.pair(target)?,
        None => search.nearest()?,
    };
    Ok(Outcome { sampled: true, rest_bound: f64::NAN, cut_short: search.cut_short, ..outcome })
}

struct Search<'a, F> {
    engine: &'a mut Engine,
    request: &'a Request<'a>,
    flood: F,
    pockets: Pockets,
    statistic: Statistic,
    cut_short: bool,
}

impl<'a, F: Flood> Search<'a, F> {
    /// Runs a round, if there is one to run and the fault limit allows it.
    fn advance(&mut self) -> Result<bool> {
        if self.cut_short || self.flood.next().is_infinite() {
            return Ok(false);
        }
        self.cut_short = !self.flood.advance(self.engine)?;
        Ok(!self.cut_short)
    }

    /// As [`Flood::tally`], less the worlds that pockets rule out.
    fn tally(&mut self, node: NodeId) -> Result<(Tally, u32)> {
        let (tally, open) = self.flood.tally(node)?;
        Ok((tally, self.pockets.open(node, open, self.flood.live_worlds())))
    }

    /// As [`Flood::scan`], likewise.
    fn scan(&mut self, mut each: impl FnMut(NodeId, &Tally, u32) -> Result<()>) -> Result<()> {
        let live = self.flood.live_worlds().to_vec();
        let pockets = &self.pockets;
        self.flood.scan(|node, tally, open| each(node, tally, pockets.open(node, open, &live)))
    }

    /// Whether the results are known. If only a few nodes are in doubt, it looks for their pockets.
    fn is_decided(&mut self) -> Result<bool> {
        let cutoff = self.cutoff(false)?;
        let statistic = self.statistic;
        let next = self.flood.next();
        let is_rival = |standing| matches!(standing, Standing::AtBest(rank) if rank <= cutoff.last() && rank < Rank::NONE);
        let live = self.flood.live_worlds().to_vec();
        let most = self.pockets.allowance(self.engine, &live);
        let mut rivals = Vec::new();
        let unseen = statistic.standing(&Tally::default(), self.flood.live(), next);
        if cutoff.is_decided() || most == 0 || cutoff.has_unheard() && is_rival(unseen) {
            return Ok(cutoff.is_decided());
        }
        let filter = &self.request.filter;
        let pockets = &self.pockets;
        self.flood.scan(|node, tally, open| {
            let is_new = rivals.len() <= most && !pockets.has(node) && filter.allows(node);
            rivals.extend(
                (is_new && is_rival(statistic.standing(tally, open, next))).then_some(node),
            );
            Ok(())
        })?;
        if rivals.is_empty() || rivals.len() > most {
            return Ok(false);
        }
        for node in rivals {
            self.pockets.look(self.engine, self.request, node, &live)?;
        }
        Ok(self.cutoff(false)?.is_decided())
    }

    fn nearest(&mut self) -> Result<Outcome> {
        let mut pace = Pace::default();
        while self.advance()? {
            if pace.is_due(self.engine, self.flood.table()) && self.is_decided()? {
                break;
            }
        }
        // Out of faults, reliability ranks by the worlds that have arrived.
        let so_far = self.cut_short && self.request.measure == Measure::Reliability;
        let cutoff = self.cutoff(so_far)?;
        let statistic = self.statistic;
        let next = self.flood.next();
        let mut chosen = cutoff.room(self.engine)?;
        self.scan(|node, tally, open| {
            let standing = statistic.standing(tally, if so_far { 0 } else { open }, next);
            chosen.extend(cutoff.admits(node, standing).map(|rank| (rank, node)));
            Ok(())
        })?;
        chosen.sort_unstable();

        let horizon = self.flood.horizon(chosen.last().map_or(0.0, |(rank, _)| rank.0));
        let results = chosen.into_iter().map(|(_, node)| self.found(node, horizon));
        Ok(Outcome { results: results.collect::<Result<_>>()?, ..Outcome::default() })
    }

    fn cutoff(&mut self, so_far: bool) -> Result<Cutoff<'a>> {
        let mut cutoff = Cutoff::new(self.request);
        let statistic = self.statistic;
        let next = self.flood.next();
        self.scan(|node, tally, open| {
            cutoff.hear(node, statistic.standing(tally, if so_far { 0 } else { open }, next));
            Ok(())
        })?;
        cutoff.cover(statistic.standing(&Tally::default(), self.flood.live(), next));
        Ok(cutoff)
    }

    fn found(&mut self, node: NodeId, horizon: f64) -> Result<Found> {
        let (mut tally, mut open) = self.tally(node)?;
        if !self.cut_short && self.statistic.may_close(&tally, open) {
            let farther = self.flood.tally_to(self.engine, node, horizon)?;
            self.cut_short = farther.is_none();
            let farther = farther.unwrap_or(tally);
            (tally, open) = (farther, open - (farther.reached - tally.reached));
        }
        let [score, lower, upper] = self.statistic.estimate(&tally, open, horizon);
        Ok(Found { node, score, lower, upper })
    }

    fn pair(&mut self, target: NodeId) -> Result<Outcome> {
        while self.tally(target)?.1 > 0 && self.advance()? {
            let live = self.flood.live_worlds();
            if !self.pockets.has(target) && self.pockets.allowance(self.engine, live) > 0 {
                self.pockets.look(self.engine, self.request, target, live)?;
            }
        }
        let worlds = self.request.query.worlds;
        let (tally, open) = self.tally(target)?;
        let mut counts = self.flood.histogram()?;
        counts.push((f64::INFINITY, worlds - tally.reached - open));
        let chance = |(distance, count): (f64, u32)| {
            // Worlds still open may end at no distance, or at the last one seen.
            let unsure = if distance >= self.flood.next() { open } else { 0 };
            let [probability, lower, _] = share(count, worlds);
            let [.., upper] = share(count + unsure, worlds);
            Chance { distance, probability, lower, upper }
        };
        let distribution = counts.into_iter().map(chance).collect();
        let results = vec![self.found(target, f64::INFINITY)?];
        Ok(Outcome { results, distribution, ..Outcome::default() })
    }
}
