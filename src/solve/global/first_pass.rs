//! The pass before any sweep. It finds every node's degree and colour and every chunk's size, and
//! shelves the chunks.
//!
//! A chunk's layout depends on the colours. So while two colours are still possible, its rows are
//! kept as they are if all the rows fit, and otherwise they are read again later.

use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use super::colours::Colouring;
use super::plan::Plan;
use super::schedule::Schedule;
use super::shelf::Shelf;
use super::source::{Decoded, Decoding, Source, Total};
use crate::error::Result;
use crate::proof::rows::Chunk;
use crate::solve::budget::Budget;
use crate::spill::{Column, Task, in_steps, lock};
use crate::store::{NodeId, Reader};

/// Every node's weighted out-degree, through at most four roundings besides those of its layers.
pub struct Degrees {
    /// Negated for a node with so many neighbours that it is a sink.
    pub column: Column<f64>,
    pub total: f64,
    /// How many nodes have no arc out.
    pub dead_ends: u64,
}

impl Degrees {
    /// Room for the degrees, in memory if they take at most `bytes`.
    pub fn new(reader: &Reader, budget: &Budget, bytes: usize) -> Result<Self> {
        let nodes = reader.metadata().shape.nodes as usize;
        let column = Column::new(nodes, bytes, &budget.disk, &budget.tmp_dir)?;
        Ok(Self { column, total: 0.0, dead_ends: 0 })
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
pub struct Size {
    /// At least what its blocks take.
    pub bytes: usize,
    pub arcs: usize,
    pub far_arcs: usize,
}

/// What the pass finds of all.
pub struct Sizes {
    pub chunks: Vec<Size>,
    /// The most arcs in one page.
    pub page_arcs: usize,
}

/// What to do with the rows that are read.
pub struct Shelving<'a> {
    pub shelf: &'a Shelf,
    /// The bytes that they may take in memory.
    pub room: usize,
    pub colouring: Option<&'a Colouring<'a>>,
    /// If the weights are yet to be replaced, no row is kept.
    pub has_true_weights: bool,
}

/// One pass over the lists of a plan.
pub struct FirstPass<'a> {
    pub plan: &'a Plan,
    pub schedule: &'a Schedule,
    pub threads: usize,
    /// Given if these are the lists that the degrees sum.
    pub degrees: Option<&'a mut Degrees>,
    /// The most neighbours that a node has unless it is a sink.
    pub sink_degree: Option<u64>,
    /// `None` if the rows are of no further use.
    pub shelving: Option<Shelving<'a>>,
}

/// What one batch of chunks adds to the findings.
#[derive(Default)]
struct Findings {
    sizes: Vec<Size>,
    volume: f64,
    dead_ends: u64,
    /// The total of the last node, whose list may go on.
    open: Total,
}

impl FirstPass<'_> {
    /// Gives `None` if the fault limit or the deadline forbids.
    pub fn run(self, reader: &mut Reader, budget: &Budget) -> Result<Option<Sizes>> {
        let Self { plan, schedule, threads, mut degrees, sink_degree, shelving } = self;
        let mut source = Source::new(reader, plan, schedule);
        source.has_totals = degrees.is_some();
        let pages = plan.pages.range();
        if reader.has_fault_limit() && source.bulk.missing(pages) > reader.faults_left() {
            return Ok(None);
        }
        let batches = schedule.batches();
        let findings: Vec<Mutex<Findings>> = batches.iter().map(|_| Mutex::default()).collect();
        let spaces: Vec<Mutex<Decoding>> = (0..threads).map(|_| Mutex::default()).collect();
        let column = degrees.as_mut().map(|degrees| Mutex::new(&mut degrees.column));
        let colouring = shelving.as_ref().and_then(|it| it.colouring);
        let room = AtomicUsize::new(shelving.as_ref().map_or(0, |it| it.room));
        let all_fit = plan.row_bytes(reader.metadata()) <= room.load(Relaxed);

        let read_batch = |batch: usize, decoding: &mut Decoding, awaits_colours: bool| {
            let mut findings = lock(&findings[batch]);
            source.decode(batches[batch].clone(), decoding, &mut |at, chunk| {
                let rows = &chunk.rows;
                let size = Size {
                    bytes: rows.bytes(),
                    arcs: rows.arcs(),
                    far_arcs: rows.far_targets().len(),
                };
                findings.sizes.push(size);
                if let Some(column) = &column {
                    let own = &schedule.chunks[at];
                    let signed = findings.degrees(own, &chunk.totals, sink_degree);
                    lock(column).write(own.nodes.start, &signed)?;
                }
                colouring.inspect(|colouring| colouring.add(rows));
                match shelving.as_ref().filter(|it| it.has_true_weights) {
                    Some(Shelving { shelf, .. }) if !awaits_colours => {
                        shelve(source, shelf, &room, at, chunk);
                    }
                    Some(Shelving { shelf, .. }) if all_fit => shelf.put_rows(at, rows),
                    _ => {}
                }
                Ok(())
            })
        };
        // The colouring is looked at only between stages, so that what is read twice does not
        // depend on how threads interleave. Each stage is as long as all before it.
        let mut stage: Range<usize> = 0..0;
        let mut outcome = Ok(true);
        while stage.end < batches.len() && matches!(outcome, Ok(true)) {
            let awaits_colours = colouring.is_some_and(Colouring::is_possible);
            let end = if awaits_colours { (2 * stage.end).max(1) } else { usize::MAX };
            stage = stage.end..end.min(batches.len());
            let work = |Task { item, worker, .. }| {
                read_batch(stage.start + item, &mut lock(&spaces[worker]), awaits_colours)
            };
            outcome = in_steps(threads, 1, stage.len(), &|| budget.may_go_on(reader), &work);
        }

        let mut spaces: Vec<_> = spaces.iter().map(lock).collect();
        reader.charge(plan.direction, spaces.iter_mut().map(|space| &mut space.scan));
        let page_arcs = spaces.iter().map(|space| space.page_arcs).max().unwrap_or(0);
        let mut chunks = Vec::with_capacity(schedule.chunks.len());
        for findings in findings.iter().map(lock) {
            chunks.extend(&findings.sizes);
            if let Some(degrees) = &mut degrees {
                degrees.total += findings.volume;
                degrees.dead_ends += findings.dead_ends;
            }
        }
        Ok(outcome?.then_some(Sizes { chunks, page_arcs }))
    }
}

/// Lays out a chunk, and holds it in memory if that has `room`, or else files it.
fn shelve(source: Source, shelf: &Shelf, room: &AtomicUsize, at: usize, chunk: &mut Decoded) {
    let bytes = chunk.rows.bytes();
    if room.try_update(Relaxed, Relaxed, |room| room.checked_sub(bytes)).is_ok() {
        source.lay_out(at, chunk);
        shelf.hold(at, &chunk.blocks);
    } else if shelf.may_file() {
        source.lay_out(at, chunk);
        shelf.file(at, &chunk.blocks);
    }
}

impl Findings {
    /// The signed degrees of a chunk's nodes. That of an unfinished list is put right later.
    fn degrees(&mut self, chunk: &Chunk, totals: &[Total], sink_degree: Option<u64>) -> Vec<f64> {
        let most_neighbours = sink_degree.unwrap_or(u64::MAX);
        let mut earlier = if chunk.is_continued { self.open } else { Total::default() };
        let signed = totals.iter().map(|total| {
            self.open = std::mem::take(&mut earlier);
            self.open.weight.add(total.weight.total());
            self.open.neighbours += total.neighbours;
            self.volume += total.weight.total();
            self.dead_ends += u64::from(self.open.neighbours == 0);
            let sign = if self.open.neighbours > most_neighbours { -1.0 } else { 1.0 };
            sign * self.open.weight.total()
        });
        let signed = signed.collect();
        self.dead_ends -= u64::from(chunk.is_unfinished && self.open.neighbours == 0);
        signed
    }
}
