//! Shortest paths by length in all worlds at once.
//!
//! A round takes a band of distances, and sweeps the nodes in page order until no world has a node
//! in the band whose arcs are still to be followed. One read of a list serves all the worlds that
//! are in the band there. As in Δ-stepping, a band is about as wide as an arc is long.
//!
//! Memory: a word a world for each node touched, 1,648 bytes at 200 worlds.

use super::coins::{Worlds, ones, size};
use super::decimal::{as_written, sum_as_written};
use super::flood::{Flood, direction, is_sink, try_visit};
use super::table::{Chunks, Sweep, Table};
use super::tally::{Statistic, Tally};
use crate::error::Result;
use crate::query::Request;
use crate::solve::Engine;
use crate::store::NodeId;

/// A distance as a word: the nearer the larger, and 0, as records begin, for no path.
#[inline]
fn nearness(distance: f64) -> u64 {
    f64::INFINITY.to_bits() - distance.to_bits()
}

#[inline]
fn distance(nearness: u64) -> f64 {
    f64::from_bits(f64::INFINITY.to_bits() - nearness)
}

/// The values of [`Record::kind`] once a node has been looked at.
const ORDINARY: u64 = 1;
const SINK: u64 = 2;

struct Record<'a> {
    kind: &'a mut u64,
    /// The nearest of the pending distances.
    nearest: &'a mut u64,
    /// The worlds whose distance has fallen since the node's arcs were followed.
    pending: &'a mut [u64],
    distances: &'a mut [u64],
}

impl<'a> Record<'a> {
    #[inline]
    fn of(table: &'a mut Table, node: NodeId, worlds: Worlds) -> Result<Self> {
        let (head, rest) = table.record(node)?.split_at_mut(2);
        let (kind, nearest) = head.split_at_mut(1);
        let (pending, distances) = rest.split_at_mut(worlds.words());
        Ok(Self { kind: &mut kind[0], nearest: &mut nearest[0], pending, distances })
    }

    #[inline]
    fn offer(&mut self, world: usize, nearness: u64) {
        if nearness > self.distances[world] {
            self.distances[world] = nearness;
            self.pending[world / 64] |= 1 << (world % 64);
            *self.nearest = nearness.max(*self.nearest);
        }
    }
}

/// The search itself, which also finds most probable paths.
pub struct Bands<'a> {
    request: &'a Request<'a>,
    worlds: Worlds,
    /// Whether there is one world, with every edge in it at a length of −ln p.
    by_probability: bool,
    pub table: Table,
    pending: Chunks,
    live: Vec<u64>,
    /// Every distance below this is known.
    pub next: f64,
    /// The count and the total length of the arcs followed.
    followed: (f64, f64),
}

impl<'a> Bands<'a> {
    pub fn new(engine: &Engine, request: &'a Request, by_probability: bool) -> Result<Self> {
        let count = if by_probability { 1 } else { request.query.worlds };
        let worlds = Worlds::new(count, request.query.seed);
        let mut table = super::table(engine, 2 + worlds.words() + count as usize)?;
        let mut pending = table.chunks();
        for &(seed, _) in &request.seeds {
            let mut record = Record::of(&mut table, seed, worlds)?;
            (0..count as usize).for_each(|world| record.offer(world, nearness(0.0)));
            pending.insert(seed);
        }
        let live = worlds.all();
        let next = 0.0;
        let followed = (0.0, 0.0);
        Ok(Self { request, worlds, by_probability, table, pending, live, next, followed })
    }

    /// The least distances found so far, a world at a time. They are infinite at a sink.
    pub fn distances(&mut self, node: NodeId) -> Result<impl Iterator<Item = f64>> {
        let record = Record::of(&mut self.table, node, self.worlds)?;
        let is_sink = *record.kind == SINK;
        Ok(record.distances.iter().map(move |&word| distance(if is_sink { 0 } else { word })))
    }

    /// Completes a band, unless the fault limit forbids it.
    pub fn advance(&mut self, engine: &mut Engine) -> Result<bool> {
        let width = (self.followed.1 / self.followed.0.max(1.0)).min(self.next / 4.0);
        let edge = nearness(self.next + width);
        let mut leaving = self.worlds.all();
        let mut from = vec![0.0; self.worlds.count as usize];
        loop {
            let mut live = vec![0; leaving.len()];
            let mut nearest = 0;
            let mut is_quiet = true;
            let mut sweep = Sweep::default();
            while let Some(node) = sweep.next(&mut self.pending) {
                let record = Record::of(&mut self.table, node, self.worlds)?;
                if *record.nearest == 0 {
                    continue;
                }
                self.pending.insert(node);
                if *record.nearest < edge {
                    nearest = nearest.max(*record.nearest);
                    live.iter_mut().zip(record.pending).for_each(|(live, word)| *live |= *word);
                    continue;
                }
                if *record.kind == 0 {
                    let Some(is_sink) = is_sink(&mut engine.reader, self.request, node)? else {
                        return Ok(false);
                    };
                    *record.kind = if is_sink { SINK } else { ORDINARY };
                    engine.reader.counts().nodes_visited += 1;
                }
                *record.nearest = 0;
                is_quiet = false;
                for (word, leaving) in leaving.iter_mut().enumerate() {
                    *leaving = 0;
                    for bit in ones(record.pending[word]) {
                        let nearness = record.distances[64 * word + bit];
                        if nearness >= edge {
                            *leaving |= 1 << bit;
                            from[64 * word + bit] = distance(nearness);
                        } else {
                            *record.nearest = nearness.max(*record.nearest);
                        }
                    }
                    record.pending[word] &= !*leaving;
                }
                if *record.kind == ORDINARY && !self.follow(engine, node, &leaving, &from)? {
                    return Ok(false);
                }
            }
            if is_quiet {
                self.live = live;
                self.next = distance(nearest);
                return Ok(true);
            }
        }
    }

    /// Follows a node's arcs in the `leaving` worlds, where it lies at the distances `from`.
    fn follow(
        &mut self,
        engine: &mut Engine,
        node: NodeId,
        leaving: &[u64],
        from: &[f64],
    ) -> Result<bool> {
        try_visit(engine, direction(self.request), node, |list| {
            let coins = list.keys().iter().zip(list.probabilities());
            for ((target, weight), (&key, &probability)) in list.arcs().zip(coins) {
                let (length, probability) = match self.by_probability && probability > 0.0 {
                    true => (as_written(probability).ln().abs(), 1.0),
                    false => (weight, probability),
                };
                self.followed = (self.followed.0 + 1.0, self.followed.1 + length);
                let mut record = Record::of(&mut self.table, target, self.worlds)?;
                for (word, &leaving) in leaving.iter().enumerate() {
                    for bit in ones(self.worlds.with_edge(key, probability, word, leaving)) {
                        record.offer(64 * word + bit, nearness(from[64 * word + bit] + length));
                    }
                }
                if *record.nearest != 0 {
                    self.pending.insert(target);
                }
            }
            Ok(())
        })
    }
}

/// [`Bands`] over sampled worlds, with weights for lengths.
pub struct Lengths<'a> {
    bands: Bands<'a>,
    statistic: Statistic,
    watched: Option<NodeId>,
    /// One node's known distances, in order.
    known: Vec<f64>,
}

impl<'a> Lengths<'a> {
    pub fn new(
        engine: &Engine,
        request: &'a Request,
        statistic: Statistic,
        watched: Option<NodeId>,
    ) -> Result<Self> {
        let bands = Bands::new(engine, request, false)?;
        Ok(Self { bands, statistic, watched, known: Vec::new() })
    }

    /// Fills `known`, and returns how many more worlds may reach the node.
    fn gather(&mut self, node: NodeId) -> Result<u32> {
        let next = self.next();
        let Self { bands, known, .. } = self;
        known.clear();
        let record = Record::of(&mut bands.table, node, bands.worlds)?;
        if *record.kind != ORDINARY {
            return Ok(if *record.kind == SINK { 0 } else { size(bands.live.iter().copied()) });
        }
        let mut open = 0;
        for (world, &nearness) in record.distances.iter().enumerate() {
            let found = sum_as_written(distance(nearness));
            if found < next {
                known.push(found);
            } else if nearness != 0 || bands.live[world / 64] >> (world % 64) & 1 == 1 {
                open += 1;
            }
        }
        known.sort_unstable_by(f64::total_cmp);
        Ok(open)
    }

    fn counts(&self) -> impl Iterator<Item = (f64, u32)> {
        self.known.chunk_by(f64::eq).map(|same| (same[0], same.len() as u32))
    }
}

impl Flood for Lengths<'_> {
    fn advance(&mut self, engine: &mut Engine) -> Result<bool> {
        self.bands.advance(engine)
    }

    fn next(&self) -> f64 {
        sum_as_written(self.bands.next)
    }

    fn tally(&mut self, node: NodeId) -> Result<(Tally, u32)> {
        let open = self.gather(node)?;
        let mut tally = Tally::default();
        self.counts()
            .for_each(|(distance, worlds)| self.statistic.add(&mut tally, distance, worlds));
        Ok((tally, open))
    }

    fn live_worlds(&self) -> &[u64] {
        &self.bands.live
    }

    fn histogram(&mut self) -> Result<Vec<(f64, u32)>> {
        self.watched.map(|node| self.gather(node)).transpose()?;
        Ok(self.counts().collect())
    }

    fn horizon(&self, distance: f64) -> f64 {
        1.5 * distance
    }

    fn tally_to(
        &mut self,
        engine: &mut Engine,
        node: NodeId,
        horizon: f64,
    ) -> Result<Option<Tally>> {
        loop {
            let (tally, open) = self.tally(node)?;
            if self.next() > horizon || !self.statistic.may_close(&tally, open) {
                return Ok(Some(tally));
            }
            if !self.advance(engine)? {
                return Ok(None);
            }
        }
    }

    fn table(&self) -> &Table {
        &self.bands.table
    }
}
