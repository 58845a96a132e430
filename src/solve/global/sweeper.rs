//! Passes over the whole store, on all cores, with one table of values: in memory or spilled.
//!
//! Within a chunk a pass works in place, so later rows see the new values of earlier ones. Of the
//! chunks that run beside it, it sees copies made before the wave began. The order of events is
//! thus fixed by the [`Plan`], and the result is the same on any number of threads. With [`Colours`]
//! a pass that writes goes over the store once for each, and there are no copies.
//!
//! Memory that the table leaves is spent on keeping chunks decoded. The others are read each pass.

use std::ops::Range;
use std::sync::Mutex;

use super::colours::{Colouring, Colours};
use super::first_pass::{Degrees, Rows, read_rows};
use super::plan::{Chunk, Plan, kept_bytes};
use super::spilled::Spilled;
use super::track::Track;
use crate::error::Result;
use crate::proof::block::Block;
use crate::proof::lanes::SharedTable;
use crate::proof::run::{Run, Systems};
use crate::solve::budget::Budget;
use crate::spill::{Buffer, Column, RecordFile, in_steps, lock};
use crate::store::{Direction, Lens, NodeId, Reader};

/// [`Sweeper::visit`] shows this many nodes at a time, and reads degrees for many such runs.
const RUN: usize = 256;
const DEGREES_AT_ONCE: usize = 64 * RUN;

/// Works on one run of rows, and is told its track.
type Kernel<'a> = dyn Fn(usize, Run) + Sync + 'a;

/// Works on one decoded chunk of a spilled table, and is told its part and its number.
type ChunkOfPart<'a> =
    dyn FnMut(&Sweeper, &mut Spilled, usize, usize, &mut Track) -> Result<()> + 'a;
/// Looks at a run of nodes: the first, their degrees and their values.
type Visitor<'a> = dyn FnMut(u32, &[f64], &[u64]) -> Result<()> + 'a;

/// All that the rows and the degrees depend on.
#[derive(Clone, PartialEq)]
pub struct Subject {
    pub rows: Direction,
    /// The lists whose weights the degrees sum.
    pub degrees: Direction,
    pub lens: Lens,
    pub sink_degree: Option<u64>,
    /// Whether the weights are the chances of a step, which [`Sweeper::reweigh`] must supply.
    pub is_uncertain: bool,
    /// Whether a kernel may be shown a run twice in a pass, for one colour each time.
    pub may_alternate: bool,
}

/// Numbers that take the place of the stored weights.
pub struct Reweighing {
    /// One for each arc of the rows, in their order, and each node's sum over its out-list.
    pub weights: RecordFile<f64>,
    pub degrees: RecordFile<f64>,
    /// The most roundings that any has been through.
    pub roundings: u64,
}

pub struct Sweeper {
    pub subject: Subject,
    pub plan: Plan,
    pub degrees: Degrees,
    pub reweighing: Option<Reweighing>,
    colours: Option<Colours>,
    chunks: Vec<Chunk>,
    tracks: Vec<(Range<usize>, Mutex<Track>)>,
    /// The first chunks, each once it has been read, and whether it has been arranged.
    kept: Vec<Mutex<Option<(Block, bool)>>>,
    /// A place for each node in memory, and then `most_arcs` places for each track's copies.
    table: Buffer<u64>,
    words: usize,
    most_arcs: usize,
    spilled: Option<Spilled>,
}

impl Sweeper {
    /// Reads the store once, and keeps what fits `bytes` beside a table of this many words a node.
    /// Gives `None` if the fault limit or the deadline forbids.
    pub fn new(
        reader: &mut Reader,
        budget: &Budget,
        subject: Subject,
        [words, bytes]: [usize; 2],
    ) -> Result<Option<Self>> {
        let (plan, metadata) = (Plan::new(reader, subject.rows, bytes), reader.metadata());
        let taken = plan.overhead(metadata) + 8 * (words + 1) * metadata.shape.nodes as usize;
        let room = if reader.may_hold(plan.direction) { bytes.saturating_sub(taken) } else { 0 };
        let has_table = plan.overhead(metadata) + 8 * metadata.shape.nodes as usize <= bytes;
        let colouring = match subject.may_alternate && !metadata.shape.directed && has_table {
            true => Colouring::new(metadata.shape.nodes)?,
            false => None,
        };
        let summed = (subject.degrees, subject.sink_degree);
        let found = read_rows(reader, budget, (plan, bytes), (room, colouring), summed)?;
        let Some((degrees, Rows { chunks, kept, colouring })) = found else { return Ok(None) };
        Ok(Some(Self {
            subject,
            plan,
            degrees,
            reweighing: None,
            colours: colouring.map(Colouring::finish),
            tracks: plan.deal(&chunks).into_iter().map(|own| (own, Mutex::default())).collect(),
            kept: kept.into_iter().map(|block| Mutex::new(Some((block, false)))).collect(),
            table: Buffer::zeroed(0)?,
            words: 0,
            most_arcs: chunks.iter().map(Chunk::arc_count).max().unwrap_or(0),
            chunks,
            spilled: None,
        }))
    }

    /// Replaces the weights, before any pass. Sinks stay sinks.
    pub fn reweigh(&mut self, reweighing: Reweighing) -> Result<()> {
        let (Degrees { column, total, .. }, mut space) = (&mut self.degrees, Vec::new());
        *total = 0.0;
        for first in (0..reweighing.degrees.len()).step_by(DEGREES_AT_ONCE) {
            let end = reweighing.degrees.len().min(first + DEGREES_AT_ONCE as u64);
            let new = reweighing.degrees.view(first..end, &mut space)?;
            *total += new.iter().sum::<f64>();
            column.edit(first as u32..end as u32, |degrees| {
                for (degree, &new) in degrees.iter_mut().zip(new) {
                    *degree = if *degree < 0.0 { -new.max(f64::MIN_POSITIVE) } else { new };
                }
            })?;
        }
        self.reweighing = Some(reweighing);
        Ok(())
    }

    /// Makes the table all zeros, with this many words a node, and fits everything into `bytes`.
    /// Returns `false` if the fault limit or the deadline forbids.
    pub fn reset(
        &mut self,
        reader: &mut Reader,
        budget: &Budget,
        [words, bytes]: [usize; 2],
    ) -> Result<bool> {
        let metadata = reader.metadata();
        let (nodes, copies) = (metadata.shape.nodes as usize, self.tracks.len() * self.most_arcs);
        let bytes = bytes.saturating_sub(self.plan.overhead(metadata));
        let fits = 8 * words * nodes <= bytes;
        if self.degrees.column.bytes() + 8 * words * nodes > bytes {
            self.degrees.column.spill(&budget.disk, &budget.tmp_dir)?;
        }
        let mut room = bytes.checked_sub(self.degrees.column.bytes() + 8 * words * nodes);
        let keeps = self.chunks.iter().take_while(|chunk| {
            let needed = kept_bytes(metadata, chunk.nodes.len(), chunk.arc_count());
            room = room.and_then(|room| room.checked_sub(needed));
            room.is_some() && reader.may_hold(self.plan.direction)
        });
        self.kept.resize_with(keeps.count(), Mutex::default);

        if words == self.words && fits == self.spilled.is_none() {
            match &mut self.spilled {
                Some(spilled) => spilled.clear(),
                None => self.table[..words * nodes].fill(0),
            }
            return Ok(true);
        }
        (self.table, self.words, self.spilled) = (Buffer::zeroed(0)?, 0, None);
        crate::spill::release_freed_memory();
        if fits {
            (self.table, self.words) = (Buffer::zeroed(words * (nodes + copies))?, words);
            return Ok(true);
        }
        let mut spilled = Spilled::new(&self.chunks, words, bytes, budget)?;
        self.table = Buffer::zeroed(words * (spilled.largest_part() + self.most_arcs))?;
        let is_ready = self.affords(reader, [0, 1])
            && self.each_part(reader, budget, &mut spilled, &mut |_, spilled, _, _, track| {
                spilled.ask(&track.decoded.copies)
            })?;
        if is_ready {
            spilled.close()?;
            (self.words, self.spilled) = (words, Some(spilled));
        }
        Ok(is_ready)
    }

    /// Sets a table of two words a node to `values`.
    pub fn fill(&mut self, values: &Column<[f64; 2]>) -> Result<()> {
        let all = 0..self.chunks.last().map_or(0, |last| last.nodes.end);
        let copy = |nodes: Range<u32>, table: &mut [u64]| {
            values.read_into(nodes.start, bytemuck::cast_slice_mut(&mut table[..2 * nodes.len()]))
        };
        let Some(spilled) = &mut self.spilled else { return copy(all, &mut self.table) };
        (0..spilled.parts.len()).try_for_each(|part| {
            copy(spilled.parts[part].nodes.clone(), &mut self.table)?;
            spilled.store(part, &self.table)
        })
    }

    /// Gives some nodes, in rising order, values in a lane that is all zeros.
    pub fn set(&mut self, lane: usize, values: &[(NodeId, f64)]) -> Result<()> {
        let words = self.words;
        let put = |table: &mut [u64], nodes: Range<u32>| {
            for &(NodeId(node), value) in values.iter().filter(|it| nodes.contains(&it.0.0)) {
                let place = &mut table[(node - nodes.start) as usize * words..][..words];
                match place {
                    [double] => *double = value.to_bits(),
                    singles => bytemuck::cast_slice_mut(singles)[lane] = value as f32,
                }
            }
        };
        let Some(spilled) = self.spilled.as_mut().filter(|_| !values.is_empty()) else {
            put(&mut self.table, 0..u32::MAX);
            return Ok(());
        };
        (0..spilled.parts.len()).try_for_each(|part| {
            spilled.load(part, &mut self.table)?;
            put(&mut self.table, spilled.parts[part].nodes.clone());
            spilled.store(part, &self.table)
        })
    }

    /// Sets some lanes of a table in single precision to 0.
    pub fn clear_lanes(&mut self, lanes: impl Iterator<Item = usize>) {
        let mut masks = [u32::MAX; 16];
        lanes.for_each(|lane| masks[lane] = 0);
        let end = self.words * self.chunks.last().map_or(0, |last| last.nodes.end as usize);
        let values = bytemuck::cast_slice_mut::<_, u32>(&mut self.table[..end]);
        let masks: [u32; 16] = std::array::from_fn(|at| masks[at % (2 * self.words)]);
        let clear =
            |values: &mut [u32]| values.iter_mut().zip(masks).for_each(|(it, mask)| *it &= mask);
        let (whole, rest) = values.as_chunks_mut::<16>();
        whole.iter_mut().for_each(|values| clear(values));
        clear(rest);
    }

    /// Whether a pass that writes takes one colour and then the other.
    pub fn alternates(&self) -> bool {
        self.colours.is_some() && self.spilled.is_none()
    }

    /// Whether the fault limit allows this many more passes that write, and that only read.
    pub fn affords(&self, reader: &Reader, [writing, reading]: [u64; 2]) -> bool {
        let passes = writing * (1 + u64::from(self.alternates())) + reading;
        let faults = || {
            let missing =
                |chunk| reader.bulk(self.plan.direction).missing(self.plan.pages_of(chunk));
            let unread = (0..self.kept.len()).filter(|&chunk| lock(&self.kept[chunk]).is_none());
            unread.map(missing).sum::<u64>()
                + passes * (self.kept.len()..self.chunks.len()).map(missing).sum::<u64>()
        };
        !reader.has_fault_limit() || faults() <= reader.faults_left()
    }

    /// Runs `kernel` on every run of rows, with its track's state. Gives those states in order, or
    /// `None` if the deadline came first. Unless `writes`, the kernel must change no value.
    pub fn pass<S: Clone + Send>(
        &mut self,
        (reader, budget): (&mut Reader, &Budget),
        (systems, writes): (&Systems, bool),
        start: S,
        kernel: impl Fn(Run, &mut S) + Sync,
    ) -> Result<Option<Vec<S>>> {
        assert_eq!(self.subject.is_uncertain, self.reweighing.is_some());
        let states: Vec<_> = self.tracks.iter().map(|_| Mutex::new(start.clone())).collect();
        let kernel = |track: usize, run: Run| kernel(run, &mut lock(&states[track]));
        let is_done = match self.spilled.take() {
            None => self.pass_in_memory(reader, budget, (systems, writes), &kernel),
            Some(mut spilled) => {
                let is_done =
                    self.pass_spilled(reader, budget, &mut spilled, (systems, writes), &kernel);
                self.spilled = Some(spilled);
                is_done
            }
        };
        reader.counts().edges_visited += reader.metadata().arcs;
        Ok(is_done?.then(|| states.iter().map(|state| lock(state).clone()).collect()))
    }

    fn pass_in_memory(
        &mut self,
        reader: &mut Reader,
        budget: &Budget,
        (systems, writes): (&Systems, bool),
        kernel: &Kernel,
    ) -> Result<bool> {
        let turns = 1 + usize::from(writes && self.alternates());
        let Self { plan, degrees, colours, chunks, tracks, kept, most_arcs, reweighing, .. } = self;
        let (bulk, metadata) = (reader.bulk(plan.direction), reader.metadata());
        let (nodes, is_layered) = (metadata.shape.nodes, !metadata.shape.layers.is_empty());
        let table = SharedTable::new(&mut self.table, self.words);
        let steps = 2 * tracks.iter().map(|track| track.0.len()).max().unwrap_or(0);
        // Even steps ready a wave's chunks and make their copies, and odd steps run the kernel.
        let work = |step: usize, item: usize| {
            let (turn, step) = (step / steps, step % steps);
            let Some(at) = tracks[item].0.clone().nth(step / 2) else { return Ok(()) };
            let (track, chunk) = (&mut *lock(&tracks[item].1), &chunks[at]);
            if step % 2 == 1 {
                // SAFETY: the chunks of a wave share no node, and read each other's only as copies.
                // With colours, they write one and read the other, or else write nothing.
                let mut window =
                    unsafe { table.window(chunk.nodes.start as usize..chunk.nodes.end as usize) };
                window.colours = if turns == 2 { turn..turn + 1 } else { 0..2 };
                kernel(item, track.run(&chunks[at..], (degrees, systems), window)?);
                kept.get(at).inspect(|place| *lock(place) = track.kept.take().map(|it| (it, true)));
                return Ok(());
            }
            let first_copy = nodes as usize + item * *most_arcs;
            track.kept = match kept.get(at).and_then(|place| lock(place).take()) {
                Some((block, true)) => Some(block),
                unarranged => {
                    if let Some((block, _)) = unarranged {
                        track.decoded = block;
                    } else {
                        bulk.expect(plan.pages_of(at + 1));
                        track.decode(bulk, plan.pages_of(at), is_layered)?;
                    }
                    track.weigh(chunk, metadata, reweighing.as_ref().map(|it| &it.weights))?;
                    let wave = tracks.iter().filter_map(|(own, _)| own.clone().nth(step / 2));
                    match colours.as_ref() {
                        Some(colours) => track.arrange_by(colours),
                        None => track.arrange(
                            chunk,
                            wave.map(|at| &chunks[at]),
                            nodes,
                            first_copy as u32,
                        ),
                    }
                    kept.get(at).map(|_| track.decoded.packed())
                }
            };
            // SAFETY: in this step each track writes only its own places for copies.
            let mut copies = unsafe { table.window(first_copy..first_copy + *most_arcs) };
            copies.copy_from(&track.block().copies);
            Ok(())
        };
        let (threads, steps) = (budget.threads_for(metadata), [turns * steps, tracks.len()]);
        let is_done = in_steps(threads, steps, &|| budget.may_go_on(reader), &work);
        self.charge(reader);
        is_done
    }

    fn pass_spilled(
        &mut self,
        reader: &mut Reader,
        budget: &Budget,
        spilled: &mut Spilled,
        (systems, writes): (&Systems, bool),
        kernel: &Kernel,
    ) -> Result<bool> {
        let mut table = std::mem::replace(&mut self.table, Buffer::zeroed(0)?);
        let (words, first_copy) = (self.words, spilled.largest_part());
        spilled.rewind();
        let is_done =
            self.each_part(reader, budget, spilled, &mut |this, spilled, part, at, track| {
                let (own, offset) =
                    (spilled.parts[part].chunks.clone(), spilled.parts[part].nodes.start);
                if at == own.start {
                    spilled.load(part, &mut table)?;
                }
                spilled.take(&track.decoded.copies, &mut table[words * first_copy..])?;
                let (shared, nodes) = (SharedTable::new(&mut table, words), &this.chunks[at].nodes);
                // SAFETY: there is no other window.
                let window = unsafe {
                    shared.window((nodes.start - offset) as usize..(nodes.end - offset) as usize)
                };
                kernel(0, track.run(&this.chunks[at..], (&this.degrees, systems), window)?);
                if writes && at + 1 == own.end { spilled.store(part, &table) } else { Ok(()) }
            });
        self.table = table;
        is_done
    }

    /// Decodes each chunk in turn for a spilled table.
    fn each_part(
        &mut self,
        reader: &mut Reader,
        budget: &Budget,
        spilled: &mut Spilled,
        each: &mut ChunkOfPart,
    ) -> Result<bool> {
        let (bulk, first_copy) = (reader.bulk(self.plan.direction), spilled.largest_part() as u32);
        let is_layered = !reader.metadata().shape.layers.is_empty();
        let mut scan = || {
            let track = &mut *lock(&self.tracks[0].1);
            track.kept = None;
            for part in 0..spilled.parts.len() {
                let nodes = spilled.parts[part].nodes.clone();
                for at in spilled.parts[part].chunks.clone() {
                    if !budget.may_go_on(reader)? {
                        return Ok(false);
                    }
                    track.decode(bulk, self.plan.pages_of(at), is_layered)?;
                    let weights = self.reweighing.as_ref().map(|it| &it.weights);
                    track.weigh(&self.chunks[at], reader.metadata(), weights)?;
                    let is_copied = |node| !nodes.contains(&node);
                    track.decoded.arrange(
                        nodes.start,
                        first_copy,
                        is_copied,
                        |_| 0,
                        &mut track.sorting,
                    );
                    each(self, spilled, part, at, track)?;
                }
            }
            Ok(true)
        };
        let is_done = scan();
        self.charge(reader);
        is_done
    }

    fn charge(&mut self, reader: &mut Reader) {
        let tracks = self.tracks.iter_mut().flat_map(|track| track.1.get_mut().ok());
        reader.charge(self.plan.direction, tracks.map(|track| &mut track.scan));
    }

    /// Shows `each` every node in order, in runs.
    pub fn visit(&mut self, each: &mut Visitor) -> Result<()> {
        let (words, mut space) = (self.words, Vec::new());
        let all = 0..self.chunks.last().map_or(0, |last| last.nodes.end);
        for part in 0..self.spilled.as_ref().map_or(1, |spilled| spilled.parts.len()) {
            let nodes = match &self.spilled {
                Some(spilled) => {
                    spilled.load(part, &mut self.table)?;
                    spilled.parts[part].nodes.clone()
                }
                None => all.clone(),
            };
            for first in nodes.clone().step_by(DEGREES_AT_ONCE) {
                let some = first..nodes.end.min(first + DEGREES_AT_ONCE as u32);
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
