//! [`Anderson`] acceleration of a lone query's sweeps on a directed store.
//!
//! There, over-relaxation may diverge, and plain sweeps are slow wherever walks are caught in small
//! closed groups of nodes. Mixing the last few sweeps spares a third to two thirds of them. It
//! takes 48 bytes a node, and is used where the table leaves that much.

use std::ops::Range;

use bytemuck::cast_slice_mut;

use super::sweeper::Sweeper;
use crate::error::Result;
use crate::proof::System;
use crate::proof::core::system::Norm;
use crate::proof::sweep::lanes::Float;
use crate::solve::kernel::anderson::{Anderson, HistorySlot, Iterate};
use crate::solve::plan::budget::Budget;
use crate::spill::Column;
use crate::sys::Vectors;
use crate::sys::buffer::Buffer;

pub struct SweepMixer {
    anderson: Anderson,
    /// The values before the last sweep.
    before: Buffer<f64>,
    vectors: Vectors,
}

impl SweepMixer {
    /// Starts from the table's present values. Gives `None` unless the sweeper has left room for
    /// it.
    pub fn new(sweeper: &mut Sweeper, budget: &Budget) -> Result<Option<Self>> {
        let room = sweeper.mixing_room;
        let Some((values, _)) = sweeper.values().filter(|_| room > 0) else {
            return Ok(None);
        };
        let mut before = Buffer::with_capacity(values.len())?;
        before.extend_from_slice(cast_slice_mut(values));
        let anderson = Anderson::new(values.len() as u32, room - size_of_val(values), budget)?;
        Ok(Some(Self {
            anderson,
            before,
            vectors: budget.vectors,
        }))
    }

    /// Replaces what a sweep has made by the best mixture.
    pub fn advance(&mut self, sweeper: &mut Sweeper, system: &System) -> Result<()> {
        let Some((values, degrees)) = sweeper.values() else {
            return Ok(());
        };
        let mut swept = Swept {
            values: cast_slice_mut(values),
            before: &mut self.before,
            degrees: &degrees.column,
            space: Vec::new(),
            slope: if system.norm == Norm::Max {
                0.0
            } else {
                system.slope
            },
            vectors: self.vectors,
        };
        let mixes = true;
        self.anderson.advance(&mut swept, mixes)
    }
}

/// The table after a sweep. Under a norm by columns, its changes are measured as flows.
struct Swept<'a> {
    values: &'a mut [f64],
    before: &'a mut [f64],
    degrees: &'a Column<f64>,
    space: Vec<f64>,
    slope: f64,
    vectors: Vectors,
}

/// What a node's value is multiplied by to measure its change: its degree if `slope` is above 0, so
/// that the change is a flow, and otherwise 1.
#[inline(always)]
fn unit(slope: f64, degree: f64) -> f64 {
    std::hint::select_unpredictable(slope * degree > 0.0, degree, 1.0)
}

impl Iterate for Swept<'_> {
    fn change(&mut self, run: Range<u32>, change: &mut HistorySlot) -> Result<()> {
        let degrees = self.degrees.read(run.clone(), &mut self.space)?;
        let values = &self.values[run.start as usize..][..degrees.len()];
        let before = &self.before[run.start as usize..][..degrees.len()];
        let change = &mut change[..degrees.len()];
        let slope = self.slope;
        self.vectors.run(
            #[inline(always)]
            move || {
                for at in 0..degrees.len() {
                    let moved = ((values[at] - before[at]) * unit(slope, degrees[at])) as f32;
                    // The square of a smaller change would be subnormal, and so slow.
                    change[at] = if moved.abs() > f32::LEAST { moved } else { 0.0 };
                }
            },
        );
        Ok(())
    }

    fn apply(&mut self, run: Range<u32>, moves: &HistorySlot) -> Result<()> {
        let degrees = self.degrees.read(run.clone(), &mut self.space)?;
        let values = &mut self.values[run.start as usize..][..degrees.len()];
        let before = &mut self.before[run.start as usize..][..degrees.len()];
        let moves = &moves[..degrees.len()];
        let slope = self.slope;
        self.vectors.run(
            #[inline(always)]
            move || {
                for at in 0..degrees.len() {
                    let mixed = values[at] + f64::from(moves[at]) / unit(slope, degrees[at]);
                    values[at] = mixed.admitted(values[at]);
                    before[at] = values[at];
                }
            },
        );
        Ok(())
    }
}
