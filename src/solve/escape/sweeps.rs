//! One escape probability by sweeps of the whole store.
//!
//! Away from the two ends, the voltage v and the expected visits y satisfy
//!
//! ```text
//! v = b + c·P·v        y = a + c·Pᵀ·y
//! ```
//!
//! where a is the first step from the starts and b the last step to a goal. One Gauss–Seidel sweep
//! updates both, and Anderson acceleration mixes the last few. The gap between the bounds is about
//! the product of the two residuals, so each needs only half the digits. Sweeps stop once that gap is
//! allowed, or is all rounding.
//!
//! Memory: 24 bytes a node for each of the [`Sides`], 32 for their columns, 80 to 160 for the mixing,
//! and then the decoded rows. What does not fit goes to scratch files, the last named first.

use std::sync::Mutex;

use super::chain::{Allowance, Chain, Ends};
use super::mixing::PairMixer;
use super::sides::Sides;
use crate::error::Result;
use crate::proof::Interval;
use crate::proof::measures::escape::{FirstStep, Pair, VISITS, VOLTAGE};
use crate::solve::Engine;
use crate::solve::kernel::anderson::runs;
use crate::spill::Column;
use crate::store::{NodeId, Reader};
use crate::sys::threads::lock;
use crate::witness::Kind;

/// Over each trial of this many sweeps, mixing must beat the worst case of plain sweeps.
const TRIAL_SWEEPS: u32 = 32;
/// After it has failed this many trials, sweeps go on without it.
const MOST_FAILED_TRIALS: u32 = 4;
/// Once the error has fallen by e to this power, nothing but rounding is left.
const FULL_FALL: f64 = 60.0;
/// The width of the bounds is first reckoned at this multiple of the forecast, and never at more
/// than the second.
const FIRST_CAUTION: f64 = 0.25;
const MOST_CAUTION: f64 = 1e3;
/// Single precision keeps the mixing from making smaller changes than these.
const LEAST_VOLTAGE_CHANGE: f64 = 1e-14;
const LEAST_VISITS_CHANGE: f64 = 1e-12;

/// Bounds that meet `allowance`, unless rounding keeps them from it.
pub fn bound(
    engine: &mut Engine,
    chain: &Chain,
    ends: &Ends,
    allowance: Allowance,
) -> Result<Interval> {
    let iteration = Iteration::new(engine, chain, ends);
    let bounds = iteration.and_then(|iteration| iteration.bound(engine, allowance));
    engine.release_workspace();
    bounds
}

/// The errors at which [`solve`] stops: in any one voltage, and in all the visits together.
#[derive(Clone, Copy)]
pub struct ErrorLimits {
    pub voltage: f64,
    pub visits: f64,
}

/// Every node's voltage and visits. They have no bounds.
pub struct Solution {
    pub probability: f64,
    values: Mutex<Column<Pair>>,
}

/// Sweeps until the changes, kept up for a walk's expected length, are within the limits.
pub fn solve(
    engine: &mut Engine,
    chain: &Chain,
    ends: &Ends,
    limits: ErrorLimits,
) -> Result<Solution> {
    let iteration = Iteration::new(engine, chain, ends);
    let solution = iteration.and_then(|iteration| iteration.solve(engine, limits));
    engine.release_workspace();
    solution
}

impl Solution {
    /// Shows `each` every node's voltage and visits, in order.
    pub fn each_node(self, engine: &Engine, mut each: impl FnMut(f64, f64)) -> Result<()> {
        let values = lock(&self.values);
        let mut space = Vec::new();
        for run in runs(engine.reader.metadata().shape.nodes) {
            for pair in values.read(run, &mut space)? {
                each(pair[VOLTAGE], pair[VISITS]);
            }
        }
        Ok(())
    }
}

/// The bytes with which sweeps would need no scratch file, and would read the store only once.
pub fn ample_bytes(engine: &Engine) -> usize {
    let nodes = engine.reader.metadata().shape.nodes;
    let columns = Sides::COLUMN_BYTES * nodes as usize + PairMixer::most_bytes(nodes);
    Sides::memory_needs(&engine.reader, engine.sweep_room()).with_rows + columns
}

/// The share of memory that leaves a handle [`ample_bytes`] for its sweeps.
pub fn ample_share(engine: &Engine) -> usize {
    ample_bytes(engine).saturating_mul(5) / 4
}

/// How much one sweep has moved the values.
#[derive(Clone, Copy)]
struct SweepChange {
    /// The largest change in a voltage.
    voltage: f64,
    /// The sum of the changes in the visits.
    visits: f64,
}

struct Iteration<'a> {
    chain: &'a Chain,
    ends: &'a Ends,
    sides: Sides,
    mixer: PairMixer,
    sweeps: u32,
    /// The movement at the start of the mixing's present trial.
    movement_before_trial: f64,
    failed_trials: u32,
}

impl<'a> Iteration<'a> {
    /// This may borrow from the buffer, until the engine's workspace is released.
    fn new(engine: &mut Engine, chain: &'a Chain, ends: &'a Ends) -> Result<Self> {
        if ample_bytes(engine) > engine.budget.state / 2 {
            engine.borrow_buffer();
        }
        let nodes = engine.reader.metadata().shape.nodes;
        let budget = &engine.budget;
        let mut bytes_left = engine.sweep_room();
        let needs = Sides::memory_needs(&engine.reader, bytes_left);
        let mut new_column = || -> Result<Column<Pair>> {
            let room = bytes_left.saturating_sub(needs.tables);
            let column = Column::new(nodes as usize, room, &budget.disk, &budget.tmp_dir)?;
            bytes_left -= column.bytes();
            Ok(column)
        };
        let values = new_column()?;
        let output = new_column()?;

        // A long history is worth less than the rows are, and a short one more.
        let beside_tables = bytes_left.saturating_sub(needs.tables);
        let beside_rows = bytes_left.saturating_sub(needs.with_rows);
        let short_history = beside_tables.min(PairMixer::most_bytes(nodes) / 2);
        let mixer = PairMixer::new(nodes, beside_rows.max(short_history), budget)?;
        let sides = Sides::new(
            engine,
            chain,
            ends,
            bytes_left - mixer.bytes(),
            values,
            output,
        )?;
        engine.reader.counts().nodes_visited += u64::from(nodes);
        Ok(Self {
            chain,
            ends,
            sides,
            mixer,
            sweeps: 0,
            movement_before_trial: f64::INFINITY,
            failed_trials: 0,
        })
    }

    fn bound(mut self, engine: &mut Engine, allowance: Allowance) -> Result<Interval> {
        let survival = self.chain.survival;
        let mut caution = FIRST_CAUTION;
        let mut best = Interval::UNKNOWN;
        loop {
            let moved = self.sweep(engine)?;
            let product = (moved.voltage + f64::EPSILON) * (moved.visits + f64::EPSILON);
            let forecast = product / (1.0 - survival);
            let first_step = self.first_step(&mut engine.reader)?;
            // A check costs a sweep, so it waits until the changes promise success.
            let is_promising = caution * forecast <= allowance(first_step.estimate);
            if !is_promising && !self.sweeps.is_multiple_of(TRIAL_SWEEPS) {
                continue;
            }

            let residuals = self.sides.check(engine, self.chain)?;
            let (bounds, rounding) = residuals.interval(survival, first_step);
            self.chain.report(Kind::EscapeSweeps, bounds);
            best = best.and(bounds);
            let allowed = allowance(best.lower);
            let is_all_rounding = bounds.width() <= 4.0 * rounding && rounding > allowed;
            if best.width() <= allowed || is_all_rounding || self.is_spent() {
                return Ok(best);
            }
            caution = caution.max(bounds.width() / forecast).min(MOST_CAUTION);
        }
    }

    fn solve(mut self, engine: &mut Engine, limits: ErrorLimits) -> Result<Solution> {
        let leak = 1.0 - self.chain.survival;
        let voltage_limit = (limits.voltage * leak).max(LEAST_VOLTAGE_CHANGE);
        let visits_limit = (limits.visits * leak).max(LEAST_VISITS_CHANGE);
        while !self.is_spent() {
            let moved = self.sweep(engine)?;
            if moved.voltage <= voltage_limit && moved.visits <= visits_limit {
                break;
            }
        }
        let probability = self.first_step(&mut engine.reader)?.estimate;
        drop(self.mixer);
        Ok(Solution {
            probability,
            values: self.sides.finish(engine)?,
        })
    }

    /// Whether even plain sweeps, at their slowest, would have left nothing but rounding.
    fn is_spent(&self) -> bool {
        let plain_sweeps = self
            .sweeps
            .saturating_sub(TRIAL_SWEEPS * MOST_FAILED_TRIALS);
        f64::from(plain_sweeps) * -self.chain.survival.ln() > FULL_FALL
    }

    /// Sweeps, and mixes.
    fn sweep(&mut self, engine: &mut Engine) -> Result<SweepChange> {
        let mixes = self.failed_trials < MOST_FAILED_TRIALS;
        let mut moved = [0.0; 2];
        for (side, &lanes) in self.sides.lanes().iter().enumerate() {
            self.sides.relax(engine, side)?;
            for &lane in lanes {
                moved[lane] = self.mixer.advance(&mut self.sides, lane, mixes)?;
            }
        }
        self.sides.update_dead_ends()?;
        let moved = SweepChange {
            voltage: moved[VOLTAGE],
            visits: moved[VISITS],
        };

        self.sweeps += 1;
        if self.sweeps.is_multiple_of(TRIAL_SWEEPS) {
            let movement = moved.voltage + moved.visits;
            let plain_fall = self.chain.survival.powi(TRIAL_SWEEPS as i32);
            let is_ahead = movement < self.movement_before_trial * plain_fall;
            self.failed_trials += u32::from(!is_ahead);
            self.movement_before_trial = movement;
        }
        Ok(moved)
    }

    /// The mean voltage one step on from the starts.
    fn first_step(&self, reader: &mut Reader) -> Result<FirstStep> {
        let mut estimate = 0.0;
        let mut most_arcs = 0;
        let mut space = Vec::new();
        for &start in &self.ends.starts {
            let mut sum = Ok(0.0);
            let add = |NodeId(next), chance: f64| {
                if let Ok(before) = sum {
                    let values = self.sides.values.read(next..next + 1, &mut space);
                    sum = values.map(|values| before + chance * values[0][VOLTAGE]);
                }
            };
            let departure = self.ends.first_steps(self.chain, reader, start, add)?;
            most_arcs = most_arcs.max(departure.arcs);
            estimate += sum?;
        }
        let roundings = self.chain.roundings.row(most_arcs) + self.ends.starts.len() as u64;
        Ok(FirstStep {
            estimate,
            roundings,
        })
    }
}
