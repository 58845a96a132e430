//! [`Anderson`] acceleration of the voltages, and of the visits.

use std::ops::Range;

use super::sides::{SideColumns, Sides};
use crate::error::Result;
use crate::proof::measures::escape::{Pair, VISITS, VOLTAGE};
use crate::proof::sweep::lanes::Float;
use crate::solve::Budget;
use crate::solve::kernel::anderson::{Anderson, HistorySlot, Iterate, MOST_DEPTH};
use crate::sys::threads::lock;
use crate::sys::{Vectors, each};

pub struct PairMixer {
    lanes: [Anderson; 2],
    vectors: Vectors,
}

impl PairMixer {
    /// The most bytes that it has a use for.
    pub fn most_bytes(nodes: u32) -> usize {
        2 * MOST_DEPTH * Anderson::bytes_a_sweep(nodes)
    }

    /// It takes at most `room` bytes.
    pub fn new(nodes: u32, room: usize, budget: &Budget) -> Result<Self> {
        let lane = || Anderson::new(nodes, room / 2, budget);
        Ok(Self {
            lanes: [lane()?, lane()?],
            vectors: budget.vectors,
        })
    }

    pub fn bytes(&self) -> usize {
        self.lanes.iter().map(Anderson::bytes).sum()
    }

    /// Takes a lane's values to what a sweep has just made of them, or if `mixes` to the best
    /// mixture. Returns the largest change in a voltage, or the sum of the changes in the visits.
    pub fn advance(&mut self, sides: &mut Sides, lane: usize, mixes: bool) -> Result<f64> {
        let mut values = LaneIterate {
            sides,
            lane,
            vectors: self.vectors,
            moved: 0.0,
            old_space: Vec::new(),
            new_space: Vec::new(),
            degree_space: Vec::new(),
        };
        self.lanes[lane].advance(&mut values, mixes)?;
        Ok(values.moved)
    }
}

/// One lane of the sides' columns. The changes in the visits are times the node's degree.
struct LaneIterate<'a> {
    sides: &'a mut Sides,
    lane: usize,
    vectors: Vectors,
    moved: f64,
    /// Where columns that lie in scratch files are read to.
    old_space: Vec<Pair>,
    new_space: Vec<Pair>,
    degree_space: Vec<f64>,
}

impl Iterate for LaneIterate<'_> {
    fn change(&mut self, run: Range<u32>, change: &mut HistorySlot) -> Result<()> {
        let SideColumns {
            degrees,
            values,
            output,
        } = self.sides.columns();
        let output = lock(output);
        let old = values.read(run.clone(), &mut self.old_space)?;
        let new = output.read(run.clone(), &mut self.new_space)?;
        let degrees = degrees.read(run, &mut self.degree_space)?;
        let size = self.vectors.run(
            #[inline(always)]
            || subtract(self.lane, new, old, degrees, change),
        );
        self.moved = if self.lane == VISITS {
            self.moved + size
        } else {
            self.moved.max(size)
        };
        Ok(())
    }

    fn apply(&mut self, run: Range<u32>, moves: &HistorySlot) -> Result<()> {
        let SideColumns {
            degrees,
            values,
            output,
        } = self.sides.columns();
        let output = lock(output);
        let new = output.read(run.clone(), &mut self.new_space)?;
        let degrees = degrees.read(run.clone(), &mut self.degree_space)?;
        values.edit(run, |values| {
            self.vectors.run(
                #[inline(always)]
                || apply(self.lane, new, moves, degrees, values),
            );
        })
    }
}

/// Fills `change`, and returns its size in the lane's norm.
#[inline(always)]
fn subtract(
    lane: usize,
    new: &[Pair],
    old: &[Pair],
    degrees: &[f64],
    change: &mut HistorySlot,
) -> f64 {
    let new = &new[..degrees.len()];
    let old = &old[..degrees.len()];
    let own = &mut change[..degrees.len()];
    let mut sizes = [0.0; 16];
    if lane == VISITS {
        for at in 0..degrees.len() {
            own[at] = ((new[at][VISITS] - old[at][VISITS]) * degrees[at].abs()) as f32;
        }
        for some in change.as_chunks::<16>().0 {
            sizes = each(|at| sizes[at] + some[at].abs());
        }
        return sizes.iter().sum::<f32>().into();
    }
    for at in 0..degrees.len() {
        own[at] = (new[at][VOLTAGE] - old[at][VOLTAGE]) as f32;
    }
    for some in change.as_chunks::<16>().0 {
        sizes = each(|at| some[at].abs().at_least(sizes[at]));
    }
    sizes.into_iter().fold(0.0, f32::max).into()
}

/// Sets a lane of the values to g and its move. No true value is negative, and the bound on
/// rounding counts on no estimate being so.
#[inline(always)]
fn apply(lane: usize, new: &[Pair], moves: &HistorySlot, degrees: &[f64], values: &mut [Pair]) {
    let new = &new[..values.len()];
    let moves = &moves[..values.len()];
    let degrees = &degrees[..values.len()];
    if lane == VISITS {
        for at in 0..values.len() {
            let moved = f64::from(moves[at]) / degrees[at].abs().at_least(f64::MIN_POSITIVE);
            values[at][VISITS] = (new[at][VISITS] + moved).at_least(0.0);
        }
    } else {
        for at in 0..values.len() {
            values[at][VOLTAGE] = (new[at][VOLTAGE] + f64::from(moves[at])).at_least(0.0);
        }
    }
}
