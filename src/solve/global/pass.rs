//! One pass over the bands whose values are in memory, on several threads.
//!
//! Within a chunk a pass works in place, so later rows see the new values of earlier ones. The
//! chunks of a wave must not see each other's, or the result would depend on which thread was
//! first. So each works on a copy of its values, and all are put back when the wave has ended. No
//! copies are needed by a pass that writes nothing, or that writes one colour and reads only the
//! other.

use std::ops::Range;
use std::sync::Mutex;

use super::row_cache::RowCache;
use super::schedule::Band;
use super::source::{BlockSource, Decoding};
use super::spilled::Spilled;
use crate::error::Result;
use crate::proof::sweep::block::{Carry, Gather, RowBlock};
use crate::proof::sweep::lanes::SharedTable;
use crate::proof::sweep::run::{RowRun, RunSeeds, Systems};
use crate::spill::Column;
use crate::sys::buffer::Buffer;
use crate::sys::steps::{Task, in_steps};
use crate::sys::threads::lock;
use crate::sys::{Vectors, prefetch_all};

/// Where chunks cannot disturb each other, a thread takes this many of a track before it waits.
const STRIDE: usize = 8;

/// Works on one run of rows, and is told its track.
pub type Kernel<'a> = dyn Fn(usize, RowRun) + Sync + 'a;

/// What one thread works in.
pub struct Worker {
    pub decoding: Decoding,
    sums: Buffer<u64>,
    degrees: Vec<f64>,
    seeds: RunSeeds,
    places: Vec<u32>,
}

impl Worker {
    pub fn new(shape: TableShape) -> Result<Self> {
        Ok(Self {
            decoding: Decoding::default(),
            sums: Buffer::zeroed(2 * shape.words * shape.chunk_nodes)?,
            degrees: Vec::new(),
            seeds: RunSeeds::default(),
            places: Vec::new(),
        })
    }
}

/// A table has a *place* of some words for each node in memory. Then it has places for each track's
/// copy of its chunk, and if it is spilled, for the values that each worker fetches from other
/// parts.
#[derive(Clone, Copy, Default)]
pub struct TableShape {
    /// The words in a place.
    pub words: usize,
    /// The nodes that are in memory at once.
    pub nodes: usize,
    pub tracks: usize,
    pub chunk_nodes: usize,
    pub workers: usize,
    /// The most values that one block fetches.
    pub fetched: usize,
}

impl TableShape {
    pub fn length(self) -> usize {
        self.words * self.fetched_by(self.workers).start
    }

    fn copy_of(self, track: usize, nodes: usize) -> Range<usize> {
        let start = self.nodes + track * self.chunk_nodes;
        start..start + nodes
    }

    fn fetched_by(self, worker: usize) -> Range<usize> {
        let start = self.nodes + self.tracks * self.chunk_nodes + worker * self.fetched;
        start..start + self.fetched
    }

    fn words_of(self, places: Range<usize>) -> Range<usize> {
        self.words * places.start..self.words * places.end
    }
}

/// All that the threads of one pass share.
pub struct SweepPass<'a> {
    pub source: BlockSource<'a>,
    pub cache: &'a RowCache,
    pub degrees: &'a Column<f64>,
    pub systems: &'a Systems<'a>,
    pub kernel: &'a Kernel<'a>,
    pub vectors: Vectors,
    /// One for each thread.
    pub workers: &'a [Mutex<Worker>],
    pub table: SharedTable<'a>,
    pub shape: TableShape,
    /// If the table is spilled: the rest of it, and the number of the part that is here.
    pub spilled: Option<(&'a Spilled, usize)>,
    /// The blocks that are worked on. Without colours, the first is all that a chunk has.
    pub colours: Range<usize>,
    /// Whether the kernel writes values that other chunks read.
    pub writes_shared_values: bool,
}

/// A chunk to work on, and where.
#[derive(Clone)]
struct Visit {
    chunk: usize,
    track: usize,
    worker: usize,
    /// The places of its values.
    own: Range<usize>,
}

impl SweepPass<'_> {
    /// Runs the kernel on every chunk of a band. Returns `false` if `may_go_on` stopped it.
    pub fn sweep(&self, band: &Band, may_go_on: &dyn Fn() -> Result<bool>) -> Result<bool> {
        let tracks = band.tracks.len();
        let carries: Vec<Mutex<[Carry; 2]>> = (0..tracks).map(|_| Mutex::default()).collect();
        let in_place = |Task {
                            step,
                            item: track,
                            worker,
                        }| {
            let chunks = &band.tracks[track];
            for chunk in chunks.clone().skip(step * STRIDE).take(STRIDE) {
                self.expect(chunk + STRIDE, chunks);
                let visit = Visit {
                    chunk,
                    track,
                    worker,
                    own: self.places_of(chunk),
                };
                self.work(visit, &mut lock(&carries[track]))?;
            }
            Ok(())
        };
        // Even steps work on the copies of a wave, and odd steps put them back.
        let on_copies = |Task {
                             step,
                             item: track,
                             worker,
                         }| {
            let chunks = &band.tracks[track];
            let Some(chunk) = chunks.clone().nth(step / 2) else {
                return Ok(());
            };
            let home = self.places_of(chunk);
            let own = self.shape.copy_of(track, home.len());
            let home_words = self.shape.words_of(home);
            let copy_words = self.shape.words_of(own.clone());
            if step % 2 == 1 {
                // SAFETY: the chunks of a wave share no node, and in this step none reads
                // another's.
                unsafe { self.table.copy(copy_words, home_words.start) };
                return Ok(());
            }
            // SAFETY: in this step no node's place is written, and the copy is this track's alone.
            unsafe { self.table.copy(home_words, copy_words.start) };
            self.expect(chunk + 1, chunks);
            self.work(
                Visit {
                    chunk,
                    track,
                    worker,
                    own,
                },
                &mut lock(&carries[track]),
            )
        };
        let threads = self.workers.len();
        match self.writes_shared_values && tracks > 1 {
            true => in_steps(threads, 2 * band.waves(), tracks, may_go_on, &on_copies),
            false => in_steps(
                threads,
                band.waves().div_ceil(STRIDE),
                tracks,
                may_go_on,
                &in_place,
            ),
        }
    }

    /// Starts reading a chunk ahead of its use, if the track has it.
    fn expect(&self, chunk: usize, track: &Range<usize>) {
        if track.contains(&chunk) {
            self.cache.expect(self.source, chunk, &self.colours);
        }
    }

    fn places_of(&self, chunk: usize) -> Range<usize> {
        let first = self
            .spilled
            .map_or(0, |(spilled, part)| spilled.parts[part].nodes.start);
        let nodes = &self.source.schedule.chunks[chunk].nodes;
        (nodes.start - first) as usize..(nodes.end - first) as usize
    }

    /// Runs the kernel on each block of a chunk.
    fn work(&self, visit: Visit, carries: &mut [Carry; 2]) -> Result<()> {
        let Visit {
            chunk,
            track,
            worker,
            own,
        } = visit;
        let Worker {
            decoding,
            sums,
            degrees,
            seeds,
            places,
        } = &mut *lock(&self.workers[worker]);
        let nodes = &self.source.schedule.chunks[chunk].nodes;
        let degrees = self.degrees.read(nodes.clone(), degrees)?;
        prefetch_all(degrees);
        seeds.find(self.systems, nodes.clone(), degrees);
        self.cache.each_block(
            self.source,
            chunk,
            &self.colours,
            decoding,
            |colour, block| {
                let mut block: RowBlock = block;
                if let Some((spilled, part)) = self.spilled {
                    let fetched = self.shape.fetched_by(worker);
                    // SAFETY: these places are this worker's alone, and the slice ends here.
                    let copies = unsafe { self.table.slice(self.shape.words_of(fetched.clone())) };
                    let mut next = spilled.fetch(chunk, colour, copies)?;
                    next.iter_mut()
                        .for_each(|place| *place += fetched.start as u32);
                    spilled.locate(part, block.far_targets(), &mut next, places);
                    block = block.with_far_places(places);
                }
                // SAFETY: a kernel writes only its own places. While other threads run, those are a
                // copy, or of a colour that no far arc of this pass leads to, or it writes nothing.
                let table = unsafe { self.table.window(0..self.shape.length()) };
                // SAFETY: as above.
                let own = unsafe { self.table.window(self.shape.words_of(own.clone())) };
                let carry = &mut carries[colour];
                let rows = Gather {
                    block,
                    table,
                    own,
                    sums,
                    carry,
                    vectors: self.vectors,
                };
                (self.kernel)(
                    track,
                    RowRun {
                        first: nodes.start,
                        rows,
                        degrees,
                        seeds,
                    },
                );
                Ok(())
            },
        )
    }
}
