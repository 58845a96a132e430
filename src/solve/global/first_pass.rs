//! The pass before any sweep. It finds every node's degree and colour and every chunk's size, and
//! puts the chunks' rows in the cache.
//!
//! A chunk's layout depends on the colours. So while two colours are still possible, its rows are
//! cached as they are, and laid out later.

use std::sync::Mutex;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use super::colours::Colouring;
use super::plan::SweepPlan;
use super::row_cache::RowCache;
use super::schedule::SweepSchedule;
use super::source::{BlockSource, Decoded, Decoding, ListTotal};
use crate::error::Result;
use crate::proof::sweep::rows::{Chunk, ChunkRows};
use crate::solve::plan::budget::Budget;
use crate::spill::Column;
use crate::store::{NodeId, Reader};
use crate::sys::steps::{Task, in_steps};
use crate::sys::threads::lock;

/// Every node's weighted out-degree, through at most four roundings besides those of its layers.
pub struct Degrees {
    /// Negated for a node with so many neighbours that it is a sink.
    pub column: Column<f64>,
    /// The sum of all degrees.
    pub total: f64,
    /// How many nodes have no arc out.
    pub dead_ends: u64,
}

impl Degrees {
    /// Room for the degrees, in memory if they take at most `bytes`.
    pub fn new(reader: &Reader, budget: &Budget, bytes: usize) -> Result<Self> {
        let nodes = reader.metadata().shape.nodes as usize;
        let column = Column::new(nodes, bytes, &budget.disk, &budget.tmp_dir)?;
        Ok(Self {
            column,
            total: 0.0,
            dead_ends: 0,
        })
    }

    /// One node's degree, negated if it has the neighbours of a sink.
    pub fn signed(&self, node: NodeId) -> Result<f64> {
        let mut degree = [0.0];
        self.column.read_into(node.0, &mut degree)?;
        Ok(degree[0])
    }

    /// One node's degree, whether or not it is a sink.
    pub fn of(&self, node: NodeId) -> Result<f64> {
        self.signed(node).map(f64::abs)
    }
}

/// What the pass finds of one chunk.
#[derive(Clone, Copy, Default)]
pub struct ChunkSize {
    /// At least what its blocks take.
    pub bytes: usize,
    pub arcs: usize,
    pub far_arcs: usize,
}

impl ChunkSize {
    fn of(rows: &ChunkRows) -> Self {
        Self {
            bytes: rows.bytes(),
            arcs: rows.arcs(),
            far_arcs: rows.far_targets().len(),
        }
    }
}

/// What the pass finds of all chunks.
pub struct ChunkSizes {
    pub chunks: Vec<ChunkSize>,
    /// The most arcs in one page.
    pub page_arcs: usize,
}

/// What to do with the rows that are read.
pub struct Caching<'a> {
    pub cache: &'a RowCache,
    /// The bytes that they may take in memory.
    pub room: usize,
    pub colouring: Option<&'a Colouring<'a>>,
    /// If the weights are yet to be replaced, no row is kept.
    pub has_true_weights: bool,
}

/// Where a chunk's rows are to be kept.
#[derive(Clone, Copy, PartialEq)]
enum Medium {
    Memory,
    File,
}

impl Caching<'_> {
    /// Keeps a chunk's rows. They are laid out now, unless that has to wait for the colours.
    fn keep(&self, source: BlockSource, at: usize, chunk: &mut Decoded, medium: Medium) {
        if medium == Medium::File && !self.cache.may_file() {
            return;
        }
        match self.colouring.is_some_and(Colouring::is_possible) {
            true => chunk.save(),
            false => source.lay_out(at, chunk),
        }
        match medium {
            Medium::Memory => self.cache.hold(at, &chunk.blocks),
            Medium::File => self.cache.file(at, &chunk.blocks),
        }
    }
}

/// One pass over the lists of a plan.
pub struct FirstPass<'a> {
    pub plan: &'a SweepPlan,
    pub schedule: &'a SweepSchedule,
    pub threads: usize,
    /// Given if these are the lists that the degrees sum.
    pub degrees: Option<&'a mut Degrees>,
    /// The most neighbours that a node has unless it is a sink.
    pub sink_degree: Option<u64>,
    /// `None` if the rows are of no further use.
    pub caching: Option<Caching<'a>>,
}

/// What one batch of chunks adds to the findings.
#[derive(Default)]
struct BatchFindings {
    sizes: Vec<ChunkSize>,
    volume: f64,
    dead_ends: u64,
    /// The total of the last node, whose list may go on.
    open: ListTotal,
}

impl FirstPass<'_> {
    /// Gives `None` if the fault limit or the deadline forbids.
    pub fn run(self, reader: &mut Reader, budget: &Budget) -> Result<Option<ChunkSizes>> {
        let Self {
            plan,
            schedule,
            threads,
            mut degrees,
            sink_degree,
            caching,
        } = self;
        let mut source = BlockSource::new(reader, plan, schedule);
        source.has_totals = degrees.is_some();
        let pages = plan.pages.range();
        if reader.has_fault_limit() && source.bulk.missing(pages) > reader.faults_left() {
            return Ok(None);
        }
        let batches = schedule.batches();
        let findings: Vec<Mutex<BatchFindings>> =
            batches.iter().map(|_| Mutex::default()).collect();
        let spaces: Vec<Mutex<Decoding>> = (0..threads).map(|_| Mutex::default()).collect();
        let column = degrees
            .as_mut()
            .map(|degrees| Mutex::new(&mut degrees.column));
        let colouring = caching.as_ref().and_then(|it| it.colouring);
        let room = AtomicUsize::new(caching.as_ref().map_or(0, |it| it.room));

        let work = |Task { item, worker, .. }| {
            let mut findings = lock(&findings[item]);
            source.decode(
                batches[item].clone(),
                &mut lock(&spaces[worker]),
                &mut |at, chunk| {
                    let rows = &chunk.rows;
                    let size = ChunkSize::of(rows);
                    findings.sizes.push(size);
                    if let Some(column) = &column {
                        let own = &schedule.chunks[at];
                        let signed = findings.degrees(own, &chunk.totals, sink_degree);
                        lock(column).write(own.nodes.start, &signed)?;
                    }
                    colouring.inspect(|colouring| colouring.add(rows));
                    if let Some(caching) = caching.as_ref().filter(|it| it.has_true_weights) {
                        let medium = claim_medium(&room, size.bytes);
                        caching.keep(source, at, chunk, medium);
                    }
                    Ok(())
                },
            )
        };
        let outcome = in_steps(
            threads,
            1,
            batches.len(),
            &|| budget.may_go_on(reader),
            &work,
        );

        let mut spaces: Vec<_> = spaces.iter().map(lock).collect();
        let scans = spaces.iter_mut().map(|space| &mut space.scan);
        reader.charge(plan.direction, scans);
        let page_arcs = spaces
            .iter()
            .map(|space| space.page_arcs)
            .max()
            .unwrap_or(0);
        let mut chunks = Vec::with_capacity(schedule.chunks.len());
        for findings in findings.iter().map(lock) {
            chunks.extend(&findings.sizes);
            if let Some(degrees) = &mut degrees {
                degrees.total += findings.volume;
                degrees.dead_ends += findings.dead_ends;
            }
        }
        Ok(outcome?.then_some(ChunkSizes { chunks, page_arcs }))
    }
}

/// Memory, if these bytes can be taken from the `room` that is left there. Otherwise the file.
fn claim_medium(room: &AtomicUsize, bytes: usize) -> Medium {
    match room.try_update(Relaxed, Relaxed, |room| room.checked_sub(bytes)) {
        Ok(_) => Medium::Memory,
        Err(_) => Medium::File,
    }
}

impl BatchFindings {
    /// The degrees of a chunk's nodes, negated at sinks. A list that goes on in the next chunk gets
    /// a partial sum, which that chunk overwrites.
    fn degrees(
        &mut self,
        chunk: &Chunk,
        totals: &[ListTotal],
        sink_degree: Option<u64>,
    ) -> Vec<f64> {
        let most_neighbours = sink_degree.unwrap_or(u64::MAX);
        let mut earlier = if chunk.is_continued {
            self.open
        } else {
            ListTotal::default()
        };
        let signed = totals.iter().map(|total| {
            self.open = std::mem::take(&mut earlier);
            self.open.weight.add(total.weight.total());
            self.open.neighbours += total.neighbours;
            self.volume += total.weight.total();
            self.dead_ends += u64::from(self.open.neighbours == 0);
            let sign = if self.open.neighbours > most_neighbours {
                -1.0
            } else {
                1.0
            };
            sign * self.open.weight.total()
        });
        let signed = signed.collect();
        self.dead_ends -= u64::from(chunk.is_unfinished && self.open.neighbours == 0);
        signed
    }
}
