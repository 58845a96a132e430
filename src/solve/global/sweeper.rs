//! Passes over the whole store, on all cores, with one table of values: in memory or spilled.
//!
//! The store is decoded once, and its rows are laid out for all later passes. The order of events
//! is fixed by the [schedule](super::schedule), so the result is the same on any number of threads.
//! With [colours](super::colours), a pass that writes takes the rows of one colour, and then those
//! of the other.
//!
//! Memory goes first to the threads' buffers and the table, then to the degrees, and what is left
//! to the [cache](super::row_cache) of rows. Whatever does not fit goes to scratch files.

use std::ops::Range;
use std::sync::Mutex;

use super::first_pass::Degrees;
use super::layout::{RowLayout, RowsKey, SweepMemory};
use super::pass::{Kernel, SweepPass, TableShape, Worker};
use super::plan::{BYTES_A_CHUNK, mixing_bytes};
use super::source::Reweighing;
use super::spilled::{Spilled, TablePart};
use crate::error::Result;
use crate::proof::sweep::lanes::SharedTable;
use crate::proof::sweep::run::{RowRun, Systems};
use crate::solve::plan::budget::Budget;
use crate::store::Reader;
use crate::sys::buffer::Buffer;
use crate::sys::memory::release_freed_memory;
use crate::sys::threads::lock;

/// [`Sweeper::visit`] shows this many nodes at a time, and reads degrees for many such runs.
const RUN: usize = 256;
const DEGREES_AT_ONCE: usize = 64 * RUN;

/// Looks at a run of nodes: the first, their degrees and their values.
type Visitor<'a> = dyn FnMut(u32, &[f64], &[u64]) -> Result<()> + 'a;
/// Changes the values of some consecutive nodes.
type ValueEditor<'a> = dyn FnMut(Range<u32>, &mut [u64]) -> Result<()> + 'a;

/// What the kernel of a pass does with the values.
#[derive(Clone, Copy, PartialEq)]
pub enum TableAccess {
    Reads,
    Writes,
}

/// How a sweeper's memory is shared out.
struct MemoryShares {
    shape: TableShape,
    /// Whether the table holds every node. Otherwise it must be spilled.
    holds_all_nodes: bool,
    /// The bytes for the threads' buffers.
    for_workers: usize,
    /// The bytes that are left beside those, for the table first of all.
    for_table: usize,
    /// What the table, the degrees and mixing leave of that for rows.
    for_rows: usize,
}

/// A store's rows and degrees, with a table of values to sweep.
pub struct Sweeper {
    pub key: RowsKey,
    pub degrees: Degrees,
    /// The bytes that it has left for a [`SweepMixer`](super::mixing::SweepMixer), if any.
    pub mixing_room: usize,
    layout: RowLayout,
    workers: Vec<Mutex<Worker>>,
    table: Buffer<u64>,
    shape: TableShape,
    spilled: Option<Spilled>,
}

impl Sweeper {
    /// Reads the store, and caches its rows. Gives `None` if the fault limit or the deadline
    /// forbids.
    pub fn new(
        reader: &mut Reader,
        budget: &Budget,
        key: RowsKey,
        room: SweepMemory,
    ) -> Result<Option<Self>> {
        let mut degrees = Degrees::new(reader, budget, room.bytes / 8)?;
        let layout = RowLayout::read(reader, budget, &key, room, &mut degrees)?;
        let Some(layout) = layout else {
            return Ok(None);
        };
        Ok(Some(Self {
            key,
            degrees,
            mixing_room: 0,
            layout,
            workers: Vec::new(),
            table: Buffer::zeroed(0)?,
            shape: TableShape::default(),
            spilled: None,
        }))
    }

    /// Replaces the weights, before any pass. Sinks stay sinks.
    pub fn reweigh(&mut self, reweighing: Reweighing) -> Result<()> {
        let Degrees { column, total, .. } = &mut self.degrees;
        let mut space = Vec::new();
        *total = 0.0;
        for first in (0..reweighing.degrees.len()).step_by(DEGREES_AT_ONCE) {
            let end = reweighing.degrees.len().min(first + DEGREES_AT_ONCE as u64);
            let new = reweighing.degrees.view(first..end, &mut space)?;
            *total += new.iter().sum::<f64>();
            column.edit(first as u32..end as u32, |degrees| {
                for (degree, &new) in degrees.iter_mut().zip(new) {
                    *degree = if *degree < 0.0 {
                        -new.max(f64::MIN_POSITIVE)
                    } else {
                        new
                    };
                }
            })?;
        }
        self.layout.reweigh(reweighing);
        Ok(())
    }

    pub fn reweighing(&self) -> Option<&Reweighing> {
        self.layout.reweighing.as_ref()
    }

    /// Makes the table all zeros, and fits everything into the room. Returns `false` if the fault
    /// limit or the deadline forbids.
    pub fn reset(
        &mut self,
        reader: &mut Reader,
        budget: &Budget,
        room: SweepMemory,
    ) -> Result<bool> {
        assert_eq!(self.key.is_uncertain, self.reweighing().is_some());
        let shares = self.share_out(reader, budget, room)?;
        let mut shape = shares.shape;
        let is_same = self.shape.words == shape.words
            && self.shape.workers == shape.workers
            && self.spilled.is_none() == shares.holds_all_nodes;
        if !is_same {
            self.workers.clear();
            self.table = Buffer::zeroed(0)?;
            self.shape = TableShape::default();
            self.spilled = None;
        }
        // Until a new table is made, threads can decode in its memory too.
        let table_bytes = shares.for_table.min(8 * room.words * shape.nodes);
        let for_decoding = shares.for_workers + if is_same { 0 } else { table_bytes };
        if !self
            .layout
            .fill_cache(reader, budget, shares.for_rows, for_decoding)?
        {
            return Ok(false);
        }
        if is_same {
            match &mut self.spilled {
                Some(spilled) => spilled.clear(),
                None => self.table[..room.words * shape.nodes].fill(0),
            }
            return Ok(true);
        }
        if !shares.holds_all_nodes {
            let room = SweepMemory {
                bytes: shares.for_table,
                ..room
            };
            let Some(spilled) = self.layout.spill(reader, budget, room)? else {
                return Ok(false);
            };
            shape.nodes = spilled.largest_part();
            self.spilled = Some(spilled);
        }
        release_freed_memory();
        let workers = (0..shape.workers).map(|_| Worker::new(shape).map(Mutex::new));
        self.workers = workers.collect::<Result<_>>()?;
        self.table = Buffer::zeroed(shape.length())?;
        self.shape = shape;
        Ok(true)
    }

    /// Shares out the memory. It spills the degrees if they do not fit, and sets the room for
    /// mixing.
    fn share_out(
        &mut self,
        reader: &Reader,
        budget: &Budget,
        room: SweepMemory,
    ) -> Result<MemoryShares> {
        let RowLayout {
            plan,
            schedule,
            sizes,
            ..
        } = &self.layout;
        let nodes = schedule.nodes().len();
        let node_bytes = 8 * room.words;
        let mut shape = TableShape {
            words: room.words,
            nodes,
            tracks: schedule.tracks(),
            chunk_nodes: schedule.chunk_nodes,
            ..TableShape::default()
        };
        let notes = schedule.chunks.len() * BYTES_A_CHUNK + nodes / 8;
        let copies = node_bytes * shape.tracks * shape.chunk_nodes;
        let mut worker_bytes = self.layout.worker_bytes(reader, room.words);
        let mut for_workers = plan.worker_room.max(worker_bytes);
        let mut for_table = room.bytes.saturating_sub(notes + copies + for_workers);
        let holds_all_nodes = node_bytes * nodes <= for_table || schedule.bands.len() == 1;
        if !holds_all_nodes {
            let far_arcs = sizes.chunks.iter().map(|size| size.far_arcs);
            shape.fetched = far_arcs.max().unwrap_or(0);
            worker_bytes += shape.fetched * (4 + node_bytes);
            for_workers = (2 * for_workers).max(worker_bytes);
            for_table = room.bytes.saturating_sub(notes + copies + for_workers);
        }
        if self.degrees.column.bytes() + node_bytes * nodes > for_table {
            self.degrees.column.spill(&budget.disk, &budget.tmp_dir)?;
        }
        let mut for_rows =
            for_table.saturating_sub(self.degrees.column.bytes() + node_bytes * nodes);
        let all_rows: usize = sizes.chunks.iter().map(|size| size.bytes).sum();
        let mixing = mixing_bytes(reader.metadata(), room.words);
        let may_mix = self.has_room_to_mix(mixing, for_rows, all_rows);
        self.mixing_room = if may_mix { mixing } else { 0 };
        for_rows -= self.mixing_room;
        // Where rows must be streamed anyway, more threads are worth more than a few more rows.
        let threads = budget.threads_for(reader.metadata()).min(shape.tracks);
        if all_rows > for_rows {
            let more = (threads * worker_bytes)
                .saturating_sub(for_workers)
                .min(for_rows);
            for_workers += more;
            for_rows -= more;
        }
        shape.workers = threads.min(for_workers / worker_bytes);
        Ok(MemoryShares {
            shape,
            holds_all_nodes,
            for_workers,
            for_table,
            for_rows,
        })
    }

    /// Mixing may push rows out to the file, but not out of the cache altogether.
    fn has_room_to_mix(&self, mixing: usize, for_rows: usize, all_rows: usize) -> bool {
        let displaced = if self.layout.cache.may_file() {
            0
        } else {
            all_rows
        };
        mixing + displaced <= for_rows
    }

    /// Whether a pass that writes takes one colour and then the other.
    pub fn alternates(&self) -> bool {
        self.layout.colours.is_some()
    }

    /// Whether the fault limit allows this many more passes that write, and then one that reads.
    pub fn affords(&self, reader: &Reader, writing: u64) -> bool {
        self.layout
            .affords(reader, writing * self.layout.colour_count() as u64 + 1)
    }

    /// Runs `kernel` on every run of rows, with its track's state. Gives those states in order, or
    /// `None` if the deadline came first.
    pub fn pass<S: Clone + Send>(
        &mut self,
        reader: &mut Reader,
        budget: &Budget,
        systems: &Systems,
        access: TableAccess,
        start: S,
        kernel: impl Fn(RowRun, &mut S) + Sync,
    ) -> Result<Option<Vec<S>>> {
        let states: Vec<_> = (0..self.shape.tracks)
            .map(|_| Mutex::new(start.clone()))
            .collect();
        let kernel = |track: usize, run: RowRun| kernel(run, &mut lock(&states[track]));
        let is_done = self.sweep(reader, budget, systems, access, &kernel);
        let workers = self
            .workers
            .iter_mut()
            .flat_map(|worker| worker.get_mut().ok());
        reader.charge(
            self.layout.plan.direction,
            workers.map(|it| &mut it.decoding.scan),
        );
        reader.counts().edges_visited += reader.metadata().arcs;
        Ok(is_done?.then(|| states.iter().map(|state| lock(state).clone()).collect()))
    }

    fn sweep(
        &mut self,
        reader: &Reader,
        budget: &Budget,
        systems: &Systems,
        access: TableAccess,
        kernel: &Kernel,
    ) -> Result<bool> {
        let count = self.layout.colour_count();
        let at_once = if access == TableAccess::Writes {
            1
        } else {
            count
        };
        let threads = budget
            .threads_for(reader.metadata())
            .min(self.workers.len());
        for colour in (0..count).step_by(at_once) {
            for (number, part) in self.parts().into_iter().enumerate() {
                if let Some(spilled) = &self.spilled {
                    spilled.load(number, &mut self.table)?;
                }
                let pass = SweepPass {
                    source: self.layout.source(reader),
                    cache: &self.layout.cache,
                    degrees: &self.degrees.column,
                    systems,
                    kernel,
                    vectors: budget.vectors,
                    workers: &self.workers[..threads],
                    table: SharedTable::new(&mut self.table),
                    shape: self.shape,
                    spilled: self.spilled.as_ref().map(|spilled| (spilled, number)),
                    colours: colour..colour + at_once,
                    writes_shared_values: access == TableAccess::Writes && count == 1,
                };
                for band in &self.layout.schedule.bands[part.bands] {
                    if !pass.sweep(band, &|| budget.may_go_on(reader))? {
                        return Ok(false);
                    }
                }
                if let Some(spilled) = self
                    .spilled
                    .as_mut()
                    .filter(|_| access == TableAccess::Writes)
                {
                    let readers = (colour + 1) % count;
                    spilled.store(number, readers..readers + 1, &self.table, threads)?;
                }
            }
        }
        Ok(true)
    }

    /// The parts of the table, of which it has one unless it is spilled.
    fn parts(&self) -> Vec<TablePart> {
        let schedule = &self.layout.schedule;
        let whole = || {
            vec![TablePart {
                bands: 0..schedule.bands.len(),
                nodes: schedule.nodes(),
            }]
        };
        self.spilled
            .as_ref()
            .map_or_else(whole, |spilled| spilled.parts.clone())
    }

    /// Every node's values, unless they are spilled, and the degrees.
    pub fn values(&mut self) -> Option<(&mut [u64], &Degrees)> {
        let length = self.shape.words * self.shape.nodes;
        self.spilled
            .is_none()
            .then(|| (&mut self.table[..length], &self.degrees))
    }

    /// Lets `each` change every node's values, in order.
    pub fn edit(&mut self, each: &mut ValueEditor) -> Result<()> {
        for (number, TablePart { nodes, .. }) in self.parts().into_iter().enumerate() {
            let values = &mut self.table[..self.shape.words * nodes.len()];
            if let Some(spilled) = &self.spilled {
                spilled.load(number, values)?;
            }
            each(nodes, values)?;
            if let Some(spilled) = &mut self.spilled {
                spilled.store(
                    number,
                    0..self.layout.colour_count(),
                    values,
                    self.workers.len(),
                )?;
            }
        }
        Ok(())
    }

    /// Shows `each` every node in order, in runs.
    pub fn visit(&mut self, each: &mut Visitor) -> Result<()> {
        let words = self.shape.words;
        let mut space = Vec::new();
        for (number, TablePart { nodes, .. }) in self.parts().into_iter().enumerate() {
            if let Some(spilled) = &self.spilled {
                spilled.load(number, &mut self.table)?;
            }
            for first in nodes.clone().step_by(DEGREES_AT_ONCE) {
                let some = first..nodes.end.min(first.saturating_add(DEGREES_AT_ONCE as u32));
                let degrees = self.degrees.column.read(some.clone(), &mut space)?;
                let values =
                    &self.table[(first - nodes.start) as usize * words..][..some.len() * words];
                let runs = degrees.chunks(RUN).zip(values.chunks(RUN * words));
                for ((degrees, values), first) in runs.zip(some.step_by(RUN)) {
                    each(first, degrees, values)?;
                }
            }
        }
        Ok(())
    }
}
