//! The rows of W and of Wᵀ, as the sweep engine serves them.
//!
//! Each row is a node's out-list and its in-list in some proportion, and a [`Sweeper`] goes over one
//! kind of list. So a directed store has two *sides*. A pass over the first relaxes the voltages,
//! most of whose weight lies there, and sums the visits for the second. A pass over the second does
//! the reverse. An undirected store has one side, which relaxes both.

use std::hint::select_unpredictable;
use std::sync::Mutex;

use bytemuck::cast_slice_mut;

use super::chain::{Chain, Ends};
use crate::error::{Error, Result};
use crate::proof::measures::escape::{Pair, Residuals};
use crate::proof::sweep::run::Run;
use crate::solve::Engine;
use crate::solve::global::layout::{Room, Subject};
use crate::solve::global::plan::Plan;
use crate::solve::global::sweeper::{Access, Sweeper};
use crate::solve::kernel::anderson::runs;
use crate::spill::Column;
use crate::store::{Direction, NodeId, Reader};
use crate::sys::each;
use crate::sys::threads::lock;

/// The lanes: a node's voltage, and its visits over its degree.
pub const VOLTAGE: usize = 0;
pub const VISITS: usize = 1;
const WORDS: usize = 2;

pub struct Sides {
    /// Their degrees are those in W. That of a start or a goal is 0, since its values are fixed as a
    /// dead end's are. That of a node whose arcs are all on the second side is negated.
    sweepers: Vec<Sweeper>,
    nodes: u32,
    /// What the first side's lists count for in W, and the second's, times the survival.
    shares: Pair,
    /// The estimates that each pass starts from.
    pub values: Column<Pair>,
    /// What the last pass made: a lane's new values if it was relaxed, or else its sums.
    pub made: Mutex<Column<Pair>>,
}

impl Sides {
    /// The bytes a node of the two columns.
    pub const COLUMN_BYTES: usize = 2 * size_of::<Pair>();

    /// The memory that keeps the engine's tables off the disk, and that which keeps its rows too.
    pub fn appetite(reader: &Reader, bytes: usize) -> [usize; 2] {
        let metadata = reader.metadata();
        let count = count(reader);
        let plan = Plan::new(reader, Direction::Out, bytes / count);
        let table = 8 * (WORDS + 1) * metadata.shape.nodes as usize;
        [plan.overhead(metadata) + table, plan.appetite(metadata, WORDS)].map(|one| count * one)
    }

    /// Reads the store, and keeps what fits `bytes`. The columns, all zeros, are apart from those.
    pub fn new(
        engine: &mut Engine,
        (chain, ends): (&Chain, &Ends),
        bytes: usize,
        [values, made]: [Column<Pair>; 2],
    ) -> Result<Self> {
        let Engine { reader, budget, .. } = engine;
        let mut lists = [Direction::Out, Direction::In];
        let mut shares = chain.shares;
        if shares[1] > shares[0] {
            lists.reverse();
            shares.reverse();
        }
        let room = Room { words: WORDS, bytes: bytes / count(reader) };
        let mut sweepers = Vec::new();
        for rows in lists.into_iter().take(count(reader)) {
            let lens = reader.lens().clone();
            let subject = Subject {
                rows,
                degrees: rows,
                lens,
                sink_degree: None,
                is_uncertain: false,
                may_alternate: false,
            };
            let mut sweeper = in_time(Sweeper::new(reader, budget, subject, room)?)?;
            in_time(sweeper.reset(reader, budget, room)?.then_some(()))?;
            sweepers.push(sweeper);
        }
        let nodes = reader.metadata().shape.nodes;
        mix_degrees(&mut sweepers, shares, nodes, ends)?;
        let shares = shares.map(|share| chain.survival * share);
        let mut sides = Self { sweepers, nodes, shares, values, made: Mutex::new(made) };
        for &NodeId(start) in &ends.starts {
            let unit = ends.first_steps(chain, reader, NodeId(start), |_, _| {})?.0;
            sides.values.edit(start..start + 1, |value| value[0][VISITS] = unit)?;
        }
        for &NodeId(goal) in &ends.goals {
            sides.values.edit(goal..goal + 1, |value| value[0][VOLTAGE] = 1.0)?;
        }
        sides.sum_second(engine)?;
        sides.follow()?;
        Ok(sides)
    }

    /// The lanes that each side relaxes.
    pub fn lanes(&self) -> &'static [&'static [usize]] {
        if self.sweepers.len() == 1 { &[&[VOLTAGE, VISITS]] } else { &[&[VOLTAGE], &[VISITS]] }
    }

    /// The degrees, the values, and what the last pass made of them.
    pub fn columns(&mut self) -> (&Column<f64>, &mut Column<Pair>, &Mutex<Column<Pair>>) {
        (&self.sweepers[0].degrees.column, &mut self.values, &self.made)
    }

    /// One Gauss–Seidel sweep of a side's lanes. It uses the sums from the other side's last pass.
    pub fn relax(&mut self, engine: &mut Engine, side: usize) -> Result<()> {
        let kernel = match self.lanes()[side] {
            [VOLTAGE] => relax::<true, false>,
            [VISITS] => relax::<false, true>,
            _ => relax::<true, true>,
        };
        let shares = self.shares;
        self.pass(engine, side, Access::Writes, (), |run, made, _| kernel(run, made, shares))
            .map(drop)
    }

    /// Gives the nodes whose arcs are all on the second side the voltages that its last pass implies.
    /// Such a node and its neighbour would otherwise take two sweeps to hear from each other.
    pub fn follow(&mut self) -> Result<()> {
        let Some(second) = self.sweepers.get(1) else { return Ok(()) };
        let made = lock(&self.made);
        let far = self.shares[1];
        let mut spaces = (Vec::new(), Vec::new());
        for run in runs(self.nodes) {
            let sums = made.read(run.clone(), &mut spaces.0)?;
            let degrees = second.degrees.column.read(run.clone(), &mut spaces.1)?;
            self.values.edit(run, |values| {
                for ((value, sums), &degree) in values.iter_mut().zip(sums).zip(degrees) {
                    let implied = far * sums[VOLTAGE] / -degree;
                    value[VOLTAGE] = select_unpredictable(degree < 0.0, implied, value[VOLTAGE]);
                }
            })?;
        }
        Ok(())
    }

    /// The residuals of the values. Sweeps can go on afterwards.
    pub fn check(&mut self, engine: &mut Engine, chain: &Chain) -> Result<Residuals> {
        self.sum_second(engine)?;
        let shares = self.shares;
        let mut all = Residuals::default();
        let is_alone = self.sweepers.len() == 1;
        let tracks = self.pass(engine, 0, Access::Reads, all.clone(), |run, made, residuals| {
            residuals.measure(run, if is_alone { &[] } else { made }, shares, chain.roundings);
        })?;
        tracks.into_iter().for_each(|track| all.merge(track));
        Ok(all)
    }

    /// Each node's voltage, and the visits that its neighbours pay it.
    pub fn finish(mut self, engine: &mut Engine) -> Result<Mutex<Column<Pair>>> {
        self.sum_second(engine)?;
        let [first, second] = self.shares;
        let is_alone = self.sweepers.len() == 1;
        self.pass(engine, 0, Access::Reads, (), |mut run, made, _| {
            run.rows.each_row::<f64, f64, 2>(|row, sums, own| {
                let made = &mut made[row.node];
                let along = if is_alone { sums[VISITS] } else { made[VISITS] };
                *made = [own[VOLTAGE], first * along + second * sums[VISITS]];
            });
        })?;
        Ok(self.made)
    }

    /// Sums both lanes over the second side, if there is one.
    fn sum_second(&mut self, engine: &mut Engine) -> Result<()> {
        for side in 1..self.sweepers.len() {
            let sum = |run: Run, made: &mut [Pair], _: &mut ()| {
                relax::<false, false>(run, made, [0.0; 2]);
            };
            self.pass(engine, side, Access::Reads, (), sum)?;
        }
        Ok(())
    }

    /// Runs `kernel` on the values, with what has been made for its run of nodes to edit.
    fn pass<S: Clone + Send>(
        &mut self,
        Engine { reader, budget, .. }: &mut Engine,
        side: usize,
        access: Access,
        start: S,
        kernel: impl Fn(Run, &mut [Pair], &mut S) + Sync,
    ) -> Result<Vec<S>> {
        let sweeper = &mut self.sweepers[side];
        let made = &self.made;
        let failure = Mutex::new(Ok(()));
        sweeper
            .edit(&mut |nodes, words| self.values.read_into(nodes.start, cast_slice_mut(words)))?;
        let work = |run: Run, (state, space): &mut (S, Vec<Pair>)| {
            let first = run.first;
            space.resize(run.degrees.len(), [0.0; 2]);
            lock(made).read_into(first, space)?;
            kernel(run, space, state);
            lock(made).write(first, space)
        };
        let tracks =
            sweeper.pass(reader, budget, &[], access, (start, Vec::new()), |run, state| {
                if let Err(error) = work(run, state) {
                    *lock(&failure) = Err(error);
                }
            })?;
        std::mem::replace(&mut *lock(&failure), Ok(()))?;
        Ok(in_time(tracks)?.into_iter().map(|track| track.0).collect())
    }
}

fn count(reader: &Reader) -> usize {
    1 + usize::from(reader.metadata().shape.directed)
}

/// Only a deadline or a fault limit cuts a pass short, and an escape probability has neither.
fn in_time<T>(done: Option<T>) -> Result<T> {
    done.ok_or(Error::Interrupted)
}

/// Replaces each side's own degrees by those in W.
fn mix_degrees(sweepers: &mut [Sweeper], shares: Pair, nodes: u32, ends: &Ends) -> Result<()> {
    let mut space = Vec::new();
    for run in runs(nodes) {
        let mut mixed = sweepers[0].degrees.column.read(run.clone(), &mut space)?.to_vec();
        if let Some(second) = sweepers.get(1) {
            let others = second.degrees.column.read(run.clone(), &mut space)?;
            for (own, other) in mixed.iter_mut().zip(others) {
                let sign = if *own == 0.0 { -1.0 } else { 1.0 };
                *own = sign * (shares[0] * *own + shares[1] * other);
            }
        }
        for group in [&ends.starts, &ends.goals] {
            let later = &group[group.partition_point(|node| node.0 < run.start)..];
            for node in later.iter().take_while(|node| node.0 < run.end) {
                mixed[(node.0 - run.start) as usize] = 0.0;
            }
        }
        sweepers.iter_mut().try_for_each(|side| side.degrees.column.write(run.start, &mixed))?;
    }
    Ok(())
}

/// Relaxes the voltages, the visits or both, and sums any other lane.
fn relax<const V: bool, const Y: bool>(mut run: Run, made: &mut [Pair], [near, far]: Pair) {
    run.rows.each_row::<f64, f64, 2>(
        #[inline(always)]
        |row, sums, own| {
            let degree = run.degrees[row.node];
            let made = &mut made[row.node];
            let mut now = *own;
            let inverse = 1.0 / degree.abs();
            if degree != 0.0 {
                let next = each::<f64, 2>(|l| (near * sums[l] + far * made[l]) * inverse);
                now = [if V { next[0] } else { now[0] }, if Y { next[1] } else { now[1] }];
            }
            if V || Y {
                *own = now;
            }
            *made = [if V { now[0] } else { sums[0] }, if Y { now[1] } else { sums[1] }];
        },
    );
}
