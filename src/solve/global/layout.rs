//! A store's rows as sweeps have them: cut into chunks, coloured if they can be, and cached.

use std::ops::Range;
use std::sync::Mutex;

use super::colours::{Colouring, Colours};
use super::first_pass::{Caching, ChunkSizes, Degrees, FirstPass};
use super::plan::{SweepPlan, work_bytes_a_node};
use super::row_cache::RowCache;
use super::schedule::SweepSchedule;
use super::source::{BlockSource, Decoding, Reweighing};
use super::spilled::Spilled;
use crate::error::Result;
use crate::proof::sweep::block::RowBlock;
use crate::solve::plan::budget::Budget;
use crate::store::{Direction, LayerView, MOST_ARCS_A_BYTE, Reader};
use crate::sys::buffer::Buffer;
use crate::sys::steps::{Task, in_steps};
use crate::sys::threads::lock;

/// All that the rows and the degrees depend on. Cached rows serve any query with an equal key.
#[derive(Clone, PartialEq)]
pub struct RowsKey {
    pub rows: Direction,
    /// The lists whose weights the degrees sum.
    pub degrees: Direction,
    pub layer_view: LayerView,
    pub sink_degree: Option<u64>,
    /// Whether the weights are the chances of a step, which a [`Reweighing`] must supply.
    pub is_uncertain: bool,
    /// Whether a kernel may be shown a run twice in a pass, for one colour each time.
    pub may_alternate: bool,
}

/// The memory of a sweeper.
#[derive(Clone, Copy)]
pub struct SweepMemory {
    /// The words that a node takes in the table.
    pub words: usize,
    /// For everything.
    pub bytes: usize,
}

pub struct RowLayout {
    pub plan: SweepPlan,
    pub schedule: SweepSchedule,
    pub sizes: ChunkSizes,
    pub colours: Option<Colours>,
    pub reweighing: Option<Reweighing>,
    /// The number of arcs before each chunk, if there is a reweighing.
    arcs_before: Vec<u64>,
    pub cache: RowCache,
}

impl RowLayout {
    /// Reads the rows, and fills in the degrees. Gives `None` if the fault limit or the deadline
    /// forbids.
    pub fn read(
        reader: &mut Reader,
        budget: &Budget,
        key: &RowsKey,
        room: SweepMemory,
        degrees: &mut Degrees,
    ) -> Result<Option<Self>> {
        let nodes = reader.metadata().shape.nodes as usize;
        let may_colour = key.may_alternate
            && !reader.metadata().shape.directed
            && nodes <= Colouring::MOST_NODES.min(room.bytes / 7);
        let mut links = Buffer::zeroed(if may_colour { nodes } else { 0 })?;
        let free = room
            .bytes
            .saturating_sub(degrees.column.bytes() + size_of_val(&links[..]));

        if key.degrees != key.rows && !read_degrees(reader, budget, key, room, free, degrees)? {
            return Ok(None);
        }

        let plan = SweepPlan::new(reader, key.rows, room.bytes);
        let schedule = SweepSchedule::new(reader, &plan)?;
        let may_hold = reader.may_hold(plan.direction);
        let cache = RowCache::new(schedule.chunks.len(), may_hold, budget);
        // The table of values does not exist yet. Threads decode in the memory that it will take,
        // and rows are kept in the memory that it will leave.
        let for_table = plan.overhead(reader.metadata()) + 8 * (room.words + 1) * nodes;
        let one_thread = decoding_bytes(reader, &plan, &schedule);
        let for_rows = room
            .bytes
            .saturating_sub(for_table)
            .min(free.saturating_sub(one_thread));
        let for_threads = (free - for_rows).min(for_table);
        let colouring = may_colour.then(|| Colouring::new(&mut links));
        let caching = Caching {
            cache: &cache,
            room: if may_hold { for_rows } else { 0 },
            colouring: colouring.as_ref(),
            has_true_weights: !key.is_uncertain,
        };
        let pass = FirstPass {
            plan: &plan,
            schedule: &schedule,
            threads: decoding_threads(reader, budget, for_threads / one_thread),
            degrees: (key.degrees == key.rows).then_some(degrees),
            sink_degree: key.sink_degree,
            caching: Some(caching),
        };
        let Some(sizes) = pass.run(reader, budget)? else {
            return Ok(None);
        };
        let colours = colouring.and_then(Colouring::finish);
        Ok(Some(Self {
            plan,
            schedule,
            sizes,
            colours,
            reweighing: None,
            arcs_before: Vec::new(),
            cache,
        }))
    }

    /// Has the rows take these weights in place of the stored ones.
    pub fn reweigh(&mut self, reweighing: Reweighing) {
        let mut arcs_before = vec![0];
        for (at, size) in self.sizes.chunks.iter_mut().enumerate() {
            arcs_before.push(arcs_before[at] + size.arcs as u64);
            size.bytes += size_of::<f64>() * size.arcs;
        }
        self.reweighing = Some(reweighing);
        self.arcs_before = arcs_before;
    }

    /// The blocks that a chunk has.
    pub fn colour_count(&self) -> usize {
        1 + usize::from(self.colours.is_some())
    }

    pub fn source<'a>(&'a self, reader: &'a Reader) -> BlockSource<'a> {
        let mut source = BlockSource::new(reader, &self.plan, &self.schedule);
        source.colours = self.colours.as_ref();
        source.reweighing = self.reweighing.as_ref();
        source.arcs_before = &self.arcs_before;
        source
    }

    /// What a thread takes in a pass over a table with this many words a node.
    pub fn worker_bytes(&self, reader: &Reader, words: usize) -> usize {
        let mut chunks = 0..self.schedule.chunks.len();
        let decodes = !self.cache.may_file() && !chunks.all(|chunk| self.cache.has(chunk));
        let rows = if decodes {
            self.decoding_bytes(reader)
        } else {
            self.largest_chunk()
        };
        rows + self.schedule.chunk_nodes * work_bytes_a_node(words)
    }

    fn largest_chunk(&self) -> usize {
        self.sizes
            .chunks
            .iter()
            .map(|size| size.bytes)
            .max()
            .unwrap_or(1)
    }

    /// What a thread takes to decode any chunk and lay it out.
    fn decoding_bytes(&self, reader: &Reader) -> usize {
        let bulk = reader.bulk(self.plan.direction);
        let scan = bulk.scan_bytes(
            self.plan.chunk_pages,
            self.schedule.page_nodes,
            self.sizes.page_arcs,
        );
        scan + 2 * self.largest_chunk()
    }

    /// Whether the fault limit allows every chunk to be used this many times.
    pub fn affords(&self, reader: &Reader, uses: u64) -> bool {
        let bulk = reader.bulk(self.plan.direction);
        let faults = |at: usize| {
            let reads = if self.cache.belongs_in_memory(at) {
                1
            } else {
                uses
            };
            reads * bulk.missing(self.schedule.chunks[at].pages.clone())
        };
        let uncached = (0..self.schedule.chunks.len()).filter(|&at| !self.cache.has(at));
        !reader.has_fault_limit() || uncached.map(faults).sum::<u64>() <= reader.faults_left()
    }

    /// Keeps in memory the chunks that fit `for_rows` bytes, and lays out those that have waited,
    /// in `for_decoding` more. Returns `false` if the fault limit or the deadline forbids.
    pub fn fill_cache(
        &mut self,
        reader: &mut Reader,
        budget: &Budget,
        for_rows: usize,
        for_decoding: usize,
    ) -> Result<bool> {
        let mut taken = 0;
        let fitting = self.sizes.chunks.iter().take_while(|size| {
            taken += size.bytes;
            taken <= for_rows && reader.may_hold(self.plan.direction)
        });
        self.cache.keep_only(fitting.count());

        let cache = &self.cache;
        let has_place = |at: usize| cache.belongs_in_memory(at) || cache.may_file();
        let is_waiting = |at: usize| !cache.has_blocks(at) && (cache.has(at) || has_place(at));
        let mut batches = self.schedule.batches();
        batches.retain(|batch| batch.clone().any(is_waiting));
        if batches.is_empty() {
            return Ok(true);
        } else if !self.affords(reader, 1) {
            return Ok(false);
        }
        let threads = decoding_threads(reader, budget, for_decoding / self.decoding_bytes(reader));
        let spaces: Vec<Mutex<Decoding>> = (0..threads).map(|_| Mutex::default()).collect();
        let source = self.source(reader);
        let work = |Task { item, worker, .. }| {
            cache_batch(
                source,
                cache,
                batches[item].clone(),
                &mut lock(&spaces[worker]),
            )
        };
        let is_done = in_steps(
            threads,
            1,
            batches.len(),
            &|| budget.may_go_on(reader),
            &work,
        );
        let mut spaces: Vec<_> = spaces.iter().map(lock).collect();
        reader.charge(
            self.plan.direction,
            spaces.iter_mut().map(|space| &mut space.scan),
        );
        is_done
    }

    /// A spilled table for these rows, whose parts fit the room. Gives `None` if the fault limit or
    /// the deadline forbids.
    pub fn spill(
        &self,
        reader: &mut Reader,
        budget: &Budget,
        room: SweepMemory,
    ) -> Result<Option<Spilled>> {
        if !self.affords(reader, 1) {
            return Ok(None);
        }
        let mut spilled = Spilled::new(
            &self.schedule,
            self.colour_count(),
            room.words,
            room.bytes,
            budget,
        )?;
        let mut decoding = Decoding::default();
        let is_done = self.make_streams(reader, budget, &mut spilled, &mut decoding);
        reader.charge(self.plan.direction, [&mut decoding.scan].into_iter());
        Ok(is_done?.then_some(spilled))
    }

    /// Tells a spilled table the far targets of every block, in the order of a sweep. Returns
    /// `false` if the deadline came first.
    fn make_streams(
        &self,
        reader: &Reader,
        budget: &Budget,
        spilled: &mut Spilled,
        decoding: &mut Decoding,
    ) -> Result<bool> {
        let colours = 0..self.colour_count();
        for part in 0..spilled.parts.len() {
            for band in &self.schedule.bands[spilled.parts[part].bands.clone()] {
                for chunk in (0..band.waves()).flat_map(|wave| band.wave(wave)) {
                    if !budget.may_go_on(reader)? {
                        return Ok(false);
                    }
                    let ask = |colour, block: RowBlock| {
                        spilled.ask(part, chunk, colour, block.far_targets())
                    };
                    self.cache
                        .each_block(self.source(reader), chunk, &colours, decoding, ask)?;
                }
            }
        }
        spilled.close()?;
        Ok(true)
    }
}

/// Finds the degrees in a pass of their own, since they are the sums of other lists than the rows.
/// Threads decode in `free` bytes. Returns `false` if the fault limit or the deadline forbids.
fn read_degrees(
    reader: &mut Reader,
    budget: &Budget,
    key: &RowsKey,
    room: SweepMemory,
    free: usize,
    degrees: &mut Degrees,
) -> Result<bool> {
    let plan = SweepPlan::new(reader, key.degrees, room.bytes);
    let schedule = SweepSchedule::new(reader, &plan)?;
    let fitting_threads = free / decoding_bytes(reader, &plan, &schedule);
    let pass = FirstPass {
        plan: &plan,
        schedule: &schedule,
        threads: decoding_threads(reader, budget, fitting_threads),
        degrees: Some(degrees),
        sink_degree: key.sink_degree,
        caching: None,
    };
    Ok(pass.run(reader, budget)?.is_some())
}

/// Lays out and caches those chunks of a batch that the cache does not have as blocks.
fn cache_batch(
    source: BlockSource,
    cache: &RowCache,
    batch: Range<usize>,
    decoding: &mut Decoding,
) -> Result<()> {
    let is_unread = |at: &usize| !cache.has(*at);
    let mut next = batch.start;
    while next < batch.end {
        let unread = next..next + (next..batch.end).take_while(is_unread).count();
        if !unread.is_empty() {
            source.decode(unread.clone(), decoding, &mut |at, chunk| {
                cache.put(source, at, chunk);
                Ok(())
            })?;
        } else if !cache.has_blocks(next) {
            cache.finish(source, next, &mut decoding.chunk)?;
        }
        next = unread.end.max(next + 1);
    }
    Ok(())
}

/// The most that a thread can take to decode a chunk of lists that have not been read yet.
fn decoding_bytes(reader: &Reader, plan: &SweepPlan, schedule: &SweepSchedule) -> usize {
    let metadata = reader.metadata();
    let densest = MOST_ARCS_A_BYTE * metadata.shape.page_size as usize;
    let page_arcs = densest.min(metadata.arcs as usize);
    let bulk = reader.bulk(plan.direction);
    bulk.scan_bytes(plan.chunk_pages, schedule.page_nodes, page_arcs) + plan.chunk_bytes(metadata)
}

/// The threads that decode, where memory has room for this many.
fn decoding_threads(reader: &Reader, budget: &Budget, fitting: usize) -> usize {
    budget.threads_for(reader.metadata()).min(fitting).max(1)
}
