//! Breadth-first search in all worlds at once, a world a bit.
//!
//! A round takes the frontier in page order and, for each arc u → v, does
//! `arriving[v] |= frontier[u] & !reached[v] & coins(u, v)`. So one read of a list serves every
//! world, and a coin is drawn only where it could matter. The caller decides after each level
//! whether to go on.
//!
//! Memory: three bits a world and a [`DistanceSummary`] for each node touched, 136 bytes at 200 worlds.

use super::coins::{Worlds, count_worlds};
use super::frontier::{Arrivals, WorldSearch, backward_direction, direction, is_sink, try_visit};
use super::statistic::{DistanceSummary, NodeProgress, Statistic};
use super::table::{ChunkCursor, ChunkSet, NodeTable};
use crate::error::Result;
use crate::query::Request;
use crate::solve::Engine;
use crate::store::NodeId;

const SUMMARY_WORDS: usize = size_of::<DistanceSummary>() / 8;

struct HopsRecord<'a> {
    summary: &'a mut DistanceSummary,
    /// The worlds that reach the node within the levels completed.
    reached: &'a mut [u64],
    /// Those of them that reach it at the last level.
    frontier: &'a mut [u64],
    /// The worlds that reach it at the level being searched.
    arriving: &'a mut [u64],
}

impl<'a> HopsRecord<'a> {
    #[inline]
    fn of(table: &'a mut NodeTable, node: NodeId, words: usize) -> Result<Self> {
        let (summary, sets) = table.record(node)?.split_at_mut(SUMMARY_WORDS);
        let (frontier, sets) = sets.split_at_mut(words);
        let (reached, arriving) = sets.split_at_mut(words);
        Ok(Self {
            summary: &mut bytemuck::cast_slice_mut(summary)[0],
            reached,
            frontier,
            arriving,
        })
    }
}

pub struct Hops<'a> {
    request: &'a Request<'a>,
    worlds: Worlds,
    statistic: Statistic,
    table: NodeTable,
    frontier: ChunkSet,
    arriving: ChunkSet,
    /// The worlds that have a frontier.
    live: Vec<u64>,
    /// The level to be searched next.
    level: u32,
    /// The node whose distances `histogram` records.
    watched: Option<NodeId>,
    histogram: Vec<Arrivals>,
}

impl<'a> Hops<'a> {
    pub fn new(
        engine: &Engine,
        request: &'a Request,
        statistic: Statistic,
        watched: Option<NodeId>,
    ) -> Result<Self> {
        let worlds = Worlds::new(request.query.worlds, request.query.seed);
        let mut table = super::table(engine, SUMMARY_WORDS + 3 * worlds.words())?;
        let frontier = table.chunks();
        let mut arriving = table.chunks();
        let live = worlds.all();
        for &(seed, _) in &request.seeds {
            HopsRecord::of(&mut table, seed, worlds.words())?
                .arriving
                .copy_from_slice(&live);
            arriving.insert(seed);
        }
        Ok(Self {
            request,
            worlds,
            statistic,
            table,
            frontier,
            arriving,
            live,
            level: 0,
            watched,
            histogram: Vec::new(),
        })
    }

    /// Follows the arcs out of the frontier. Returns `false` if the fault limit cuts that short.
    fn expand(&mut self, engine: &mut Engine) -> Result<bool> {
        let table = &mut self.table;
        let worlds = self.worlds;
        let words = worlds.words();
        let mut cursor = ChunkCursor::default();
        let mut leaving = vec![0; words];
        while let Some(node) = cursor.next(&mut self.frontier) {
            let frontier = HopsRecord::of(table, node, words)?.frontier;
            if frontier.iter().all(|&word| word == 0) {
                continue;
            }
            leaving.copy_from_slice(frontier);
            frontier.fill(0);
            let is_read = try_visit(engine, direction(self.request), node, |list| {
                let coins = list.keys().iter().zip(list.probabilities());
                for (&target, (&key, &probability)) in list.targets().iter().zip(coins) {
                    let record = HopsRecord::of(table, target, words)?;
                    let mut any = 0;
                    for (word, &leaving) in leaving.iter().enumerate() {
                        let asked = leaving & !record.reached[word] & !record.arriving[word];
                        let crossing = worlds.with_edge(key, probability, word, asked);
                        record.arriving[word] |= crossing;
                        any |= crossing;
                    }
                    if any != 0 {
                        self.arriving.insert(target);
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

    /// Makes the arrivals the frontier. Returns `false` if the fault limit cuts that short.
    fn settle(&mut self, engine: &mut Engine) -> Result<bool> {
        let words = self.worlds.words();
        let distance = f64::from(self.level);
        let mut live = vec![0; words];
        let mut cursor = ChunkCursor::default();
        while let Some(node) = cursor.next(&mut self.arriving) {
            let record = HopsRecord::of(&mut self.table, node, words)?;
            let arrivals = count_worlds(record.arriving.iter().copied());
            if arrivals == 0 {
                continue;
            }
            if record.summary.reached == 0 {
                match is_sink(&mut engine.reader, self.request, node)? {
                    None => return Ok(false),
                    Some(false) => engine.reader.counts().nodes_visited += 1,
                    Some(true) => {
                        // With every world marked, none arrives at the sink again.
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
            self.statistic.add(record.summary, distance, arrivals);
            self.frontier.insert(node);
            if self.watched == Some(node) {
                self.histogram.push(Arrivals {
                    distance,
                    worlds: arrivals,
                });
            }
        }
        self.live = live;
        self.level += 1;
        Ok(true)
    }
}

impl WorldSearch for Hops<'_> {
    fn advance(&mut self, engine: &mut Engine) -> Result<bool> {
        Ok(self.expand(engine)? && self.settle(engine)?)
    }

    fn next(&self) -> f64 {
        if self.live() > 0 {
            self.level.into()
        } else {
            f64::INFINITY
        }
    }

    #[inline]
    fn progress(&mut self, node: NodeId) -> Result<NodeProgress> {
        let record = HopsRecord::of(&mut self.table, node, self.worlds.words())?;
        let open = self
            .live
            .iter()
            .zip(record.reached)
            .map(|(live, reached)| live & !*reached);
        Ok(NodeProgress {
            summary: *record.summary,
            open: count_worlds(open),
        })
    }

    fn live_worlds(&self) -> &[u64] {
        &self.live
    }

    fn histogram(&mut self) -> Result<Vec<Arrivals>> {
        Ok(self.histogram.clone())
    }

    fn horizon(&self, distance: f64) -> f64 {
        distance + 1.0
    }

    /// The horizon is at most the next level, which is far larger than all before it. So this looks
    /// back from the node to the frontier, and leaves the rest of that level alone.
    fn summary_to(
        &mut self,
        engine: &mut Engine,
        node: NodeId,
        horizon: f64,
    ) -> Result<Option<DistanceSummary>> {
        let progress = self.progress(node)?;
        let mut summary = progress.summary;
        let next = self.next();
        if next > horizon || !self.statistic.may_close(&progress) {
            return Ok(Some(summary));
        }
        let table = &mut self.table;
        let worlds = self.worlds;
        let mut reached = HopsRecord::of(table, node, worlds.words())?
            .reached
            .to_vec();
        let is_read = try_visit(engine, backward_direction(self.request), node, |list| {
            let coins = list.keys().iter().zip(list.probabilities());
            for (&source, (&key, &probability)) in list.targets().iter().zip(coins) {
                let frontier = HopsRecord::of(table, source, worlds.words())?.frontier;
                for (word, reached) in reached.iter_mut().enumerate() {
                    *reached |=
                        worlds.with_edge(key, probability, word, frontier[word] & !*reached);
                }
            }
            Ok(())
        })?;
        let arrivals = count_worlds(reached) - summary.reached;
        if arrivals > 0 {
            self.statistic.add(&mut summary, next, arrivals);
        }
        Ok(is_read.then_some(summary))
    }

    fn table(&self) -> &NodeTable {
        &self.table
    }
}
