//! Breadth-first search in all worlds at once, a world a bit.
//!
//! A round takes the frontier in page order and, for each arc u → v, does
//! `arriving[v] |= frontier[u] & !reached[v] & coins(u, v)`. So one read of a list serves every
//! world, and a coin is drawn only where it could matter.
//!
//! Memory: three bits a world and a [`Tally`] for each node touched, 136 bytes at 200 worlds.

use super::coins::{Worlds, size};
use super::flood::{Flood, direction, is_sink, try_visit, way_back};
use super::table::{Chunks, Sweep, Table};
use super::tally::{Statistic, Tally};
use crate::error::Result;
use crate::query::Request;
use crate::solve::Engine;
use crate::store::NodeId;

const TALLY_WORDS: usize = size_of::<Tally>() / 8;

struct Record<'a> {
    tally: &'a mut Tally,
    /// The worlds that reach the node within the levels completed.
    reached: &'a mut [u64],
    /// Those of them that reach it at the last level.
    frontier: &'a mut [u64],
    /// The worlds that reach it at the level being searched.
    arriving: &'a mut [u64],
}

impl<'a> Record<'a> {
    #[inline]
    fn of(table: &'a mut Table, node: NodeId, words: usize) -> Result<Self> {
        let (tally, sets) = table.record(node)?.split_at_mut(TALLY_WORDS);
        let (frontier, sets) = sets.split_at_mut(words);
        let (reached, arriving) = sets.split_at_mut(words);
        Ok(Self { tally: &mut bytemuck::cast_slice_mut(tally)[0], reached, frontier, arriving })
    }
}

pub struct Hops<'a> {
    request: &'a Request<'a>,
    worlds: Worlds,
    statistic: Statistic,
    table: Table,
    frontier: Chunks,
    arriving: Chunks,
    /// The worlds that have a frontier.
    live: Vec<u64>,
    /// The level to be searched next.
    level: u32,
    watched: Option<NodeId>,
    histogram: Vec<(f64, u32)>,
}

impl<'a> Hops<'a> {
    pub fn new(
        engine: &Engine,
        request: &'a Request,
        statistic: Statistic,
        watched: Option<NodeId>,
    ) -> Result<Self> {
        let worlds = Worlds::new(request.query.worlds, request.query.seed);
        let mut table = super::table(engine, TALLY_WORDS + 3 * worlds.words())?;
        let frontier = table.chunks();
        let mut arriving = table.chunks();
        let live = worlds.all();
        for &(seed, _) in &request.seeds {
            Record::of(&mut table, seed, worlds.words())?.arriving.copy_from_slice(&live);
            arriving.insert(seed);
        }
        let level = 0;
        let histogram = Vec::new();
        Ok(Self {
            request,
            worlds,
            statistic,
            table,
            frontier,
            arriving,
            live,
            level,
            watched,
            histogram,
        })
    }

    /// Follows the arcs out of the frontier.
    fn expand(&mut self, engine: &mut Engine) -> Result<bool> {
        let Self { table, worlds, arriving, .. } = self;
        let words = worlds.words();
        let mut sweep = Sweep::default();
        let mut leaving = vec![0; words];
        while let Some(node) = sweep.next(&mut self.frontier) {
            let frontier = Record::of(table, node, words)?.frontier;
            if frontier.iter().all(|&word| word == 0) {
                continue;
            }
            leaving.copy_from_slice(frontier);
            frontier.fill(0);
            let is_read = try_visit(engine, direction(self.request), node, |list| {
                let coins = list.keys().iter().zip(list.probabilities());
                for (&target, (&key, &probability)) in list.targets().iter().zip(coins) {
                    let record = Record::of(table, target, words)?;
                    let mut any = 0;
                    for (word, &leaving) in leaving.iter().enumerate() {
                        let asked = leaving & !record.reached[word] & !record.arriving[word];
                        let crossing = worlds.with_edge(key, probability, word, asked);
                        record.arriving[word] |= crossing;
                        any |= crossing;
                    }
                    if any != 0 {
                        arriving.insert(target);
                    }
                }
                Ok(())
            })?;
            if !is_read {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Makes the arrivals the frontier.
    fn settle(&mut self, engine: &mut Engine) -> Result<bool> {
        let words = self.worlds.words();
        let distance = f64::from(self.level);
        let mut live = vec![0; words];
        let mut sweep = Sweep::default();
        while let Some(node) = sweep.next(&mut self.arriving) {
            let record = Record::of(&mut self.table, node, words)?;
            let arrivals = size(record.arriving.iter().copied());
            if arrivals == 0 {
                continue;
            }
            if record.tally.reached == 0 {
                match is_sink(&mut engine.reader, self.request, node)? {
                    None => return Ok(false),
                    Some(false) => engine.reader.counts().nodes_visited += 1,
                    Some(true) => {
                        record.reached.fill(u64::MAX);
                        record.arriving.fill(0);
                        continue;
                    }
                }
            }
            for (word, live) in live.iter_mut().enumerate() {
                record.frontier[word] = std::mem::take(&mut record.arriving[word]);
                record.reached[word] |= record.frontier[word];
                *live |= record.frontier[word];
            }
            self.statistic.add(record.tally, distance, arrivals);
            self.frontier.insert(node);
            if self.watched == Some(node) {
                self.histogram.push((distance, arrivals));
            }
        }
        self.live = live;
        self.level += 1;
        Ok(true)
    }
}

impl Flood for Hops<'_> {
    fn advance(&mut self, engine: &mut Engine) -> Result<bool> {
        Ok(self.expand(engine)? && self.settle(engine)?)
    }

    fn next(&self) -> f64 {
        if self.live() > 0 { self.level.into() } else { f64::INFINITY }
    }

    #[inline]
    fn tally(&mut self, node: NodeId) -> Result<(Tally, u32)> {
        let record = Record::of(&mut self.table, node, self.worlds.words())?;
        let open = self.live.iter().zip(record.reached).map(|(live, reached)| live & !*reached);
        Ok((*record.tally, size(open)))
    }

    fn live_worlds(&self) -> &[u64] {
        &self.live
    }

    fn histogram(&mut self) -> Result<Vec<(f64, u32)>> {
        Ok(self.histogram.clone())
    }

    fn horizon(&self, distance: f64) -> f64 {
        distance + 1.0
    }

    /// The horizon is at most the next level, which is far larger than all before it. So this looks
    /// back from the node to the frontier, and leaves the rest of that level alone.
    fn tally_to(
        &mut self,
        engine: &mut Engine,
        node: NodeId,
        horizon: f64,
    ) -> Result<Option<Tally>> {
        let (mut tally, open) = self.tally(node)?;
        let next = self.next();
        if next > horizon || !self.statistic.may_close(&tally, open) {
            return Ok(Some(tally));
        }
        let table = &mut self.table;
        let worlds = self.worlds;
        let mut reached = Record::of(table, node, worlds.words())?.reached.to_vec();
        let is_read = try_visit(engine, way_back(self.request), node, |list| {
            let coins = list.keys().iter().zip(list.probabilities());
            for (&source, (&key, &probability)) in list.targets().iter().zip(coins) {
                let frontier = Record::of(table, source, worlds.words())?.frontier;
                for (word, reached) in reached.iter_mut().enumerate() {
                    *reached |=
                        worlds.with_edge(key, probability, word, frontier[word] & !*reached);
                }
            }
            Ok(())
        })?;
        let arrivals = size(reached) - tally.reached;
        if arrivals > 0 {
            self.statistic.add(&mut tally, next, arrivals);
        }
        Ok(is_read.then_some(tally))
    }

    fn table(&self) -> &Table {
        &self.table
    }
}
