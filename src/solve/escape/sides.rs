//! The rows of W and of Wᵀ, as the sweep engine serves them.
//!
//! Each row is a node's out-list and its in-list in some proportion, and a [`Sweeper`] goes over one
//! kind of list. So a directed store has two *sides*. A pass over the major side relaxes the voltages,
//! most of whose weight lies there, and sums the visits for the other. A pass over the minor side does
//! the reverse. An undirected store has one side, which relaxes both.

use std::hint::select_unpredictable;
use std::sync::Mutex;

use bytemuck::cast_slice_mut;

use super::chain::{Chain, Ends};
use crate::error::{Error, Result};
use crate::proof::measures::escape::{ListShares, Pair, Residuals, VISITS, VOLTAGE};
use crate::proof::sweep::run::RowRun;
use crate::solve::Engine;
use crate::solve::global::layout::{RowsKey, SweepMemory};
use crate::solve::global::plan::SweepPlan;
use crate::solve::global::sweeper::{Sweeper, TableAccess};
use crate::solve::kernel::anderson::runs;
use crate::spill::Column;
use crate::store::{Direction, NodeId, Reader};
use crate::sys::each;
use crate::sys::threads::lock;

/// The words of a node's place in a sweeper's table: one for each lane.
const WORDS: usize = 2;
const MAJOR: usize = 0;
const MINOR: usize = 1;

pub struct Sides {
    /// Their degrees are those in W. That of a start or a goal is 0, since its values are fixed as a
    /// dead end's are. That of a node whose arcs are all on the minor side is negated.
    sweepers: Vec<Sweeper>,
    nodes: u32,
    shares: ListShares,
    /// The estimates that each pass starts from.
    pub values: Column<Pair>,
    /// What the last pass gave: a lane's new values if it was relaxed, or else its sums.
    output: Mutex<Column<Pair>>,
}

pub struct SideColumns<'a> {
    pub degrees: &'a Column<f64>,
    pub values: &'a mut Column<Pair>,
    pub output: &'a Mutex<Column<Pair>>,
}

/// The bytes with which the sweepers need no scratch file.
pub struct MemoryNeeds {
    /// For their values and degrees.
    pub tables: usize,
    /// For those and the rows.
    pub with_rows: usize,
}

impl Sides {
    /// The bytes a node of the two columns.
    pub const COLUMN_BYTES: usize = 2 * size_of::<Pair>();

    /// For sweepers that are planned to share `bytes`.
    pub fn memory_needs(reader: &Reader, bytes: usize) -> MemoryNeeds {
        let metadata = reader.metadata();
        let sides = side_count(reader);
        let plan = SweepPlan::new(reader, Direction::Out, bytes / sides);
        let table = 8 * (WORDS + 1) * metadata.shape.nodes as usize;
        MemoryNeeds {
            tables: sides * (plan.overhead(metadata) + table),
            with_rows: sides * plan.bytes_with_all_rows(metadata, WORDS),
        }
    }

    /// Reads the store, and keeps what fits `bytes`. The columns, all zeros, are apart from those.
    pub fn new(
        engine: &mut Engine,
        chain: &Chain,
        ends: &Ends,
        bytes: usize,
        values: Column<Pair>,
        output: Column<Pair>,
    ) -> Result<Self> {
        let major_lists = if chain.backward > chain.forward {
            Direction::In
        } else {
            Direction::Out
        };
        let major = chain.forward.max(chain.backward);
        let minor = chain.forward.min(chain.backward);
        let side_count = side_count(&engine.reader);
        let mut sweepers = Vec::new();
        for lists in [major_lists, major_lists.opposite()]
            .into_iter()
            .take(side_count)
        {
            sweepers.push(read_side(engine, lists, bytes / side_count)?);
        }
        let nodes = engine.reader.metadata().shape.nodes;
        mix_degrees(&mut sweepers, ListShares { major, minor }, nodes, ends)?;

        let shares = ListShares {
            major: chain.survival * major,
            minor: chain.survival * minor,
        };
        let mut sides = Self {
            sweepers,
            nodes,
            shares,
            values,
            output: Mutex::new(output),
        };
        for &NodeId(start) in &ends.starts {
            let departure =
                ends.first_steps(chain, &mut engine.reader, NodeId(start), |_, _| {})?;
            let pin = |values: &mut [Pair]| values[0][VISITS] = departure.chance_a_weight;
            sides.values.edit(start..start + 1, pin)?;
        }
        for &NodeId(goal) in &ends.goals {
            sides
                .values
                .edit(goal..goal + 1, |values| values[0][VOLTAGE] = 1.0)?;
        }
        sides.sum_minor_side(engine)?;
        sides.update_dead_ends()?;
        Ok(sides)
    }

    fn is_undirected(&self) -> bool {
        self.sweepers.len() == 1
    }

    /// The lanes that each side relaxes.
    pub fn lanes(&self) -> &'static [&'static [usize]] {
        if self.is_undirected() {
            &[&[VOLTAGE, VISITS]]
        } else {
            &[&[VOLTAGE], &[VISITS]]
        }
    }

    pub fn columns(&mut self) -> SideColumns<'_> {
        let degrees = &self.sweepers[MAJOR].degrees.column;
        SideColumns {
            degrees,
            values: &mut self.values,
            output: &self.output,
        }
    }

    /// One Gauss–Seidel sweep of a side's lanes. It uses the sums from the other side's last pass.
    pub fn relax(&mut self, engine: &mut Engine, side: usize) -> Result<()> {
        let kernel = match self.lanes()[side] {
            [VOLTAGE] => relax::<{ 1 << VOLTAGE }>,
            [VISITS] => relax::<{ 1 << VISITS }>,
            _ => relax::<{ 1 << VOLTAGE | 1 << VISITS }>,
        };
        let shares = self.shares;
        self.pass(engine, side, TableAccess::Writes, (), |run, output, _| {
            kernel(run, output, shares)
        })?;
        Ok(())
    }

    /// Gives the dead ends of the major side the voltages that the last pass over the other implies.
    /// Such a node and its neighbour would otherwise take two sweeps to hear from each other.
    pub fn update_dead_ends(&mut self) -> Result<()> {
        let Some(minor_side) = self.sweepers.get(MINOR) else {
            return Ok(());
        };
        let output = lock(&self.output);
        let share = self.shares.minor;
        let mut sum_space = Vec::new();
        let mut degree_space = Vec::new();
        for run in runs(self.nodes) {
            let sums = output.read(run.clone(), &mut sum_space)?;
            let degrees = minor_side
                .degrees
                .column
                .read(run.clone(), &mut degree_space)?;
            self.values.edit(run, |values| {
                for ((value, sums), &degree) in values.iter_mut().zip(sums).zip(degrees) {
                    let implied = share * sums[VOLTAGE] / -degree;
                    value[VOLTAGE] = select_unpredictable(degree < 0.0, implied, value[VOLTAGE]);
                }
            })?;
        }
        Ok(())
    }

    /// The residuals of the values. Sweeps can go on afterwards.
    pub fn check(&mut self, engine: &mut Engine, chain: &Chain) -> Result<Residuals> {
        self.sum_minor_side(engine)?;
        let shares = self.shares;
        let is_undirected = self.is_undirected();
        let measure = |run: RowRun, output: &mut [Pair], residuals: &mut Residuals| {
            let minor_sums = if is_undirected { &[][..] } else { output };
            residuals.measure(run, minor_sums, shares, chain.roundings);
        };
        let mut all = Residuals::default();
        for part in self.pass(
            engine,
            MAJOR,
            TableAccess::Reads,
            Residuals::default(),
            measure,
        )? {
            all.merge(part);
        }
        Ok(all)
    }

    /// Each node's voltage, and the visits that its neighbours pay it.
    pub fn finish(mut self, engine: &mut Engine) -> Result<Mutex<Column<Pair>>> {
        self.sum_minor_side(engine)?;
        let shares = self.shares;
        let is_undirected = self.is_undirected();
        self.pass(
            engine,
            MAJOR,
            TableAccess::Reads,
            (),
            |mut run, output, _| {
                run.rows.each_row::<f64, f64, 2>(|row, sums, own| {
                    let output = &mut output[row.node];
                    let along_arcs = if is_undirected {
                        sums[VISITS]
                    } else {
                        output[VISITS]
                    };
                    output[VISITS] = shares.major * along_arcs + shares.minor * sums[VISITS];
                    output[VOLTAGE] = own[VOLTAGE];
                });
            },
        )?;
        Ok(self.output)
    }

    /// Sums both lanes over the minor side, if there is one.
    fn sum_minor_side(&mut self, engine: &mut Engine) -> Result<()> {
        if !self.is_undirected() {
            let sum = |run: RowRun, output: &mut [Pair], _: &mut ()| {
                relax::<0>(run, output, ListShares::default());
            };
            self.pass(engine, MINOR, TableAccess::Reads, (), sum)?;
        }
        Ok(())
    }

    /// Runs `kernel` on the values, with the output for its run of nodes to edit. Gives the states
    /// that the kernel has kept, each of which began as `start`.
    fn pass<S: Clone + Send>(
        &mut self,
        engine: &mut Engine,
        side: usize,
        access: TableAccess,
        start: S,
        kernel: impl Fn(RowRun, &mut [Pair], &mut S) + Sync,
    ) -> Result<Vec<S>> {
        let sweeper = &mut self.sweepers[side];
        sweeper
            .edit(&mut |nodes, words| self.values.read_into(nodes.start, cast_slice_mut(words)))?;
        let output = &self.output;
        let try_run = |run: RowRun, track: &mut Track<S>| {
            let first = run.first;
            track.output.resize(run.degrees.len(), [0.0; 2]);
            lock(output).read_into(first, &mut track.output)?;
            kernel(run, &mut track.output, &mut track.state);
            lock(output).write(first, &track.output)
        };
        let failure = Mutex::new(None);
        let work = |run: RowRun, track: &mut Track<S>| {
            if let Err(error) = try_run(run, track) {
                *lock(&failure) = Some(error);
            }
        };
        let start = Track {
            state: start,
            output: Vec::new(),
        };
        let tracks = sweeper.pass(&mut engine.reader, &engine.budget, &[], access, start, work)?;
        if let Some(error) = lock(&failure).take() {
            return Err(error);
        }
        Ok(finished(tracks)?
            .into_iter()
            .map(|track| track.state)
            .collect())
    }
}

/// What one track of a pass keeps from run to run.
#[derive(Clone)]
struct Track<S> {
    state: S,
    output: Vec<Pair>,
}

fn side_count(reader: &Reader) -> usize {
    reader.metadata().shape.directions().len()
}

/// Only a deadline or a fault limit cuts a pass short, and an escape probability has neither.
fn finished<T>(done: Option<T>) -> Result<T> {
    done.ok_or(Error::Interrupted)
}

/// A sweeper over one kind of list, with a table of zeros.
fn read_side(engine: &mut Engine, lists: Direction, bytes: usize) -> Result<Sweeper> {
    let reader = &mut engine.reader;
    let subject = RowsKey {
        rows: lists,
        degrees: lists,
        layer_view: reader.layer_view().clone(),
        sink_degree: None,
        is_uncertain: false,
        may_alternate: false,
    };
    let room = SweepMemory {
        words: WORDS,
        bytes,
    };
    let mut sweeper = finished(Sweeper::new(reader, &engine.budget, subject, room)?)?;
    finished(
        sweeper
            .reset(reader, &engine.budget, room)?
            .then_some(sweeper),
    )
}

/// Replaces each side's own degrees by those in W.
fn mix_degrees(
    sweepers: &mut [Sweeper],
    shares: ListShares,
    nodes: u32,
    ends: &Ends,
) -> Result<()> {
    let mut space = Vec::new();
    for run in runs(nodes) {
        let mut mixed = sweepers[MAJOR]
            .degrees
            .column
            .read(run.clone(), &mut space)?
            .to_vec();
        if let Some(minor_side) = sweepers.get(MINOR) {
            let minor_degrees = minor_side.degrees.column.read(run.clone(), &mut space)?;
            for (degree, minor_degree) in mixed.iter_mut().zip(minor_degrees) {
                let sign = if *degree == 0.0 { -1.0 } else { 1.0 };
                *degree = sign * (shares.major * *degree + shares.minor * minor_degree);
            }
        }
        for group in [&ends.starts, &ends.goals] {
            let later = &group[group.partition_point(|node| node.0 < run.start)..];
            for node in later.iter().take_while(|node| node.0 < run.end) {
                mixed[(node.0 - run.start) as usize] = 0.0;
            }
        }
        sweepers
            .iter_mut()
            .try_for_each(|side| side.degrees.column.write(run.start, &mixed))?;
    }
    Ok(())
}

/// Relaxes the lanes that have a bit in `RELAXED`, and sums the others. For a relaxed lane, `output`
/// comes with the sums over the other side, which count for the lesser share in either equation.
fn relax<const RELAXED: u8>(mut run: RowRun, output: &mut [Pair], shares: ListShares) {
    let is_relaxed = |lane: usize| RELAXED >> lane & 1 == 1;
    run.rows.each_row::<f64, f64, 2>(
        #[inline(always)]
        |row, sums, own| {
            let degree = run.degrees[row.node];
            let output = &mut output[row.node];
            let mut values = *own;
            let inverse = 1.0 / degree.abs();
            if degree != 0.0 {
                let next = each::<f64, 2>(|lane| {
                    (shares.major * sums[lane] + shares.minor * output[lane]) * inverse
                });
                values = each(|lane| {
                    if is_relaxed(lane) {
                        next[lane]
                    } else {
                        values[lane]
                    }
                });
            }
            if RELAXED != 0 {
                *own = values;
            }
            *output = each(|lane| {
                if is_relaxed(lane) {
                    values[lane]
                } else {
                    sums[lane]
                }
            });
        },
    );
}
