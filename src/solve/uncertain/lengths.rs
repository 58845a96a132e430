//! Shortest paths by length in all worlds at once.
//!
//! A round takes a band of distances, and sweeps the nodes in page order until no world has a node
//! in the band whose arcs are still to be followed. One read of a list serves all the worlds that
//! are in the band there. As in Δ-stepping, a band is about as wide as an arc is long.
//!
//! Memory: a word a world for each node touched, 1,648 bytes at 200 worlds.

use super::coins::{Worlds, count_worlds, ones};
use super::decimal::{as_written, sum_as_written};
use super::frontier::{Arrivals, WorldSearch, direction, is_sink, try_visit};
use super::statistic::{DistanceSummary, NodeProgress, Statistic};
use super::table::{ChunkCursor, ChunkSet, NodeTable};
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

/// The values of [`LengthsRecord::kind`].
const UNSEEN: u64 = 0;
const ORDINARY: u64 = 1;
const SINK: u64 = 2;

/// A node's words in the table. Its distances are stored as [`nearness`].
struct LengthsRecord<'a> {
    kind: &'a mut u64,
    /// The nearest of the pending distances.
    nearest: &'a mut u64,
    /// The worlds whose distance has fallen since the node's arcs were followed.
    pending: &'a mut [u64],
    distances: &'a mut [u64],
}

impl<'a> LengthsRecord<'a> {
    #[inline]
    fn of(table: &'a mut NodeTable, node: NodeId, worlds: Worlds) -> Result<Self> {
        let (head, rest) = table.record(node)?.split_at_mut(2);
        let (kind, nearest) = head.split_at_mut(1);
        let (pending, distances) = rest.split_at_mut(worlds.words());
        Ok(Self {
            kind: &mut kind[0],
            nearest: &mut nearest[0],
            pending,
            distances,
        })
    }

    #[inline]
    fn offer(&mut self, world: usize, nearness: u64) {
        if nearness > self.distances[world] {
            self.distances[world] = nearness;
            self.pending[world / 64] |= 1 << (world % 64);
            *self.nearest = nearness.max(*self.nearest);
        }
    }

    /// Moves the pending worlds that are at least as near as `band_end` to `departures`.
    #[inline]
    fn take_band(&mut self, band_end: u64, departures: &mut Departures) {
        *self.nearest = 0;
        for (word, leaving) in departures.worlds.iter_mut().enumerate() {
            *leaving = 0;
            for bit in ones(self.pending[word]) {
                let nearness = self.distances[64 * word + bit];
                if nearness >= band_end {
                    *leaving |= 1 << bit;
                    departures.distances[64 * word + bit] = distance(nearness);
                } else {
                    *self.nearest = nearness.max(*self.nearest);
                }
            }
            self.pending[word] &= !*leaving;
        }
    }
}

/// The worlds in which a node's arcs are to be followed now, and its distance in each of them.
struct Departures {
    worlds: Vec<u64>,
    distances: Vec<f64>,
}

/// What an edge's length is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum EdgeLength {
    /// Its weight, in each sampled world that has it.
    Weight,
    /// −ln p, in a single world that has every edge.
    NegativeLogProbability,
}

/// The search itself, which also finds most probable paths.
pub struct Bands<'a> {
    request: &'a Request<'a>,
    worlds: Worlds,
    edge_length: EdgeLength,
    pub table: NodeTable,
    pending: ChunkSet,
    live: Vec<u64>,
    /// Every distance below this is known.
    pub next: f64,
    /// The count and the total length of the arcs followed.
    arcs_followed: f64,
    length_followed: f64,
}

impl<'a> Bands<'a> {
    pub fn new(engine: &Engine, request: &'a Request, edge_length: EdgeLength) -> Result<Self> {
        let count = match edge_length {
            EdgeLength::Weight => request.query.worlds,
            EdgeLength::NegativeLogProbability => 1,
        };
        let worlds = Worlds::new(count, request.query.seed);
        let mut table = super::table(engine, 2 + worlds.words() + count as usize)?;
        let mut pending = table.chunks();
        for &(seed, _) in &request.seeds {
            let mut record = LengthsRecord::of(&mut table, seed, worlds)?;
            (0..count as usize).for_each(|world| record.offer(world, nearness(0.0)));
            pending.insert(seed);
        }
        Ok(Self {
            request,
            worlds,
            edge_length,
            table,
            pending,
            live: worlds.all(),
            next: 0.0,
            arcs_followed: 0.0,
            length_followed: 0.0,
        })
    }

    /// The least distances found so far, a world at a time. They are infinite at a sink.
    pub fn distances(&mut self, node: NodeId) -> Result<impl Iterator<Item = f64>> {
        let record = LengthsRecord::of(&mut self.table, node, self.worlds)?;
        let is_sink = *record.kind == SINK;
        Ok(record
            .distances
            .iter()
            .map(move |&word| distance(if is_sink { 0 } else { word })))
    }

    /// Completes a band, unless the fault limit forbids it.
    pub fn advance(&mut self, engine: &mut Engine) -> Result<bool> {
        let mean_length = self.length_followed / self.arcs_followed.max(1.0);
        let width = mean_length.min(self.next / 4.0);
        let band_end = nearness(self.next + width);
        let mut departures = Departures {
            worlds: self.worlds.all(),
            distances: vec![0.0; self.worlds.count as usize],
        };
        loop {
            // What lies beyond the band. It is complete after a pass that follows no arcs.
            let mut live = vec![0; self.worlds.words()];
            let mut nearest = 0;
            let mut is_quiet = true;
            let mut cursor = ChunkCursor::default();
            while let Some(node) = cursor.next(&mut self.pending) {
                let mut record = LengthsRecord::of(&mut self.table, node, self.worlds)?;
                if *record.nearest == 0 {
                    continue;
                }
                self.pending.insert(node);
                if *record.nearest < band_end {
                    nearest = nearest.max(*record.nearest);
                    live.iter_mut()
                        .zip(record.pending)
                        .for_each(|(live, word)| *live |= *word);
                    continue;
                }
                if *record.kind == UNSEEN {
                    let Some(is_sink) = is_sink(&mut engine.reader, self.request, node)? else {
                        return Ok(false);
                    };
                    *record.kind = if is_sink { SINK } else { ORDINARY };
                    engine.reader.counts().nodes_visited += 1;
                }
                is_quiet = false;
                record.take_band(band_end, &mut departures);
                if *record.kind == ORDINARY && !self.follow(engine, node, &departures)? {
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

    /// Follows a node's arcs in some worlds, unless the fault limit forbids it.
    fn follow(
        &mut self,
        engine: &mut Engine,
        node: NodeId,
        departures: &Departures,
    ) -> Result<bool> {
        let leaving = &departures.worlds[..];
        let from = &departures.distances[..];
        let by_probability = self.edge_length == EdgeLength::NegativeLogProbability;
        try_visit(engine, direction(self.request), node, |list| {
            let coins = list.keys().iter().zip(list.probabilities());
            for ((target, weight), (&key, &probability)) in list.arcs().zip(coins) {
                let (length, probability) = match by_probability && probability > 0.0 {
                    true => (as_written(probability).ln().abs(), 1.0),
                    false => (weight, probability),
                };
                self.arcs_followed += 1.0;
                self.length_followed += length;
                let mut record = LengthsRecord::of(&mut self.table, target, self.worlds)?;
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
        let bands = Bands::new(engine, request, EdgeLength::Weight)?;
        Ok(Self {
            bands,
            statistic,
            watched,
            known: Vec::new(),
        })
    }

    /// Fills `known`, and returns how many more worlds may reach the node.
    fn gather(&mut self, node: NodeId) -> Result<u32> {
        let next = self.next();
        let bands = &mut self.bands;
        let known = &mut self.known;
        known.clear();
        let record = LengthsRecord::of(&mut bands.table, node, bands.worlds)?;
        if *record.kind != ORDINARY {
            return Ok(if *record.kind == SINK {
                0
            } else {
                count_worlds(bands.live.iter().copied())
            });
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

    fn arrivals(&self) -> impl Iterator<Item = Arrivals> {
        self.known.chunk_by(f64::eq).map(|same| Arrivals {
            distance: same[0],
            worlds: same.len() as u32,
        })
    }
}

impl WorldSearch for Lengths<'_> {
    fn advance(&mut self, engine: &mut Engine) -> Result<bool> {
        self.bands.advance(engine)
    }

    fn next(&self) -> f64 {
        sum_as_written(self.bands.next)
    }

    fn progress(&mut self, node: NodeId) -> Result<NodeProgress> {
        let open = self.gather(node)?;
        let mut summary = DistanceSummary::default();
        for arrivals in self.arrivals() {
            self.statistic
                .add(&mut summary, arrivals.distance, arrivals.worlds);
        }
        Ok(NodeProgress { summary, open })
    }

    fn live_worlds(&self) -> &[u64] {
        &self.bands.live
    }

    fn histogram(&mut self) -> Result<Vec<Arrivals>> {
        if let Some(node) = self.watched {
            self.gather(node)?;
        }
        Ok(self.arrivals().collect())
    }

    fn horizon(&self, distance: f64) -> f64 {
        1.5 * distance
    }

    fn summary_to(
        &mut self,
        engine: &mut Engine,
        node: NodeId,
        horizon: f64,
    ) -> Result<Option<DistanceSummary>> {
        loop {
            let progress = self.progress(node)?;
            if self.next() > horizon || !self.statistic.may_close(&progress) {
                return Ok(Some(progress.summary));
            }
            if !self.advance(engine)? {
                return Ok(None);
            }
        }
    }

    fn table(&self) -> &NodeTable {
        &self.bands.table
    }
}
