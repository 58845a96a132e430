//! One escape probability by sweeps of the whole store.
//!
//! Away from the two ends, the voltage v and the expected visits y satisfy
//!
//! ```text
//! v = b + c·P·v        y = a + c·Pᵀ·y
//! ```
//!
//! where a is the first step from the starts and b the last step to a goal. One Gauss–Seidel sweep
//! updates both, and a [`Mixer`] mixes the last few. Their [`Residuals`] give bounds that are as far
//! apart as a product of two small numbers.
//!
//! Memory: 24 bytes a node for each of the [`Sides`], 32 for their columns, 80 to 160 for the mixing,
//! and then the decoded rows.
//! What does not fit goes to scratch files or is read again, the last named first.

use super::chain::{Allowance, Chain, Ends};
use super::mixing::Mixer;
use super::sides::{Sides, VOLTAGE};
use crate::error::Result;
use crate::proof::Interval;
use crate::proof::measures::escape::Pair;
use crate::solve::Engine;
use crate::solve::kernel::anderson::runs;
use crate::spill::Column;
use crate::store::{NodeId, Reader};
use crate::sys::threads::lock;
use crate::witness::Kind;

/// Mixing must beat plain sweeps' worst case over this many, and may fail to a few times.
const TRIAL: u32 = 32;
const TRIALS: u32 = 4;

/// Bounds that meet `allowance`, unless rounding keeps them from it.
pub fn bound(
    engine: &mut Engine,
    chain: &Chain,
    ends: &Ends,
    allowance: Allowance,
) -> Result<Interval> {
    let bounds = Voltages::new(engine, chain, ends).and_then(|it| it.bound(engine, allowance));
    engine.release_workspace();
    bounds
}

/// Sweeps until little but rounding changes. Shows `each` the probability, and every node's voltage
/// and visits in order.
pub fn settle(
    engine: &mut Engine,
    chain: &Chain,
    ends: &Ends,
    each: impl FnMut(f64, Pair),
) -> Result<()> {
    let done = Voltages::new(engine, chain, ends).and_then(|it| it.settle(engine, each));
    engine.release_workspace();
    done
}

/// The bytes with which sweeps would need no scratch file, and would read the store only once.
pub fn appetite(engine: &Engine) -> usize {
    let nodes = engine.reader.metadata().shape.nodes;
    let columns = Sides::COLUMN_BYTES * nodes as usize + Mixer::appetite(nodes);
    Sides::appetite(&engine.reader, engine.sweep_room())[1] + columns
}

struct Voltages<'a> {
    chain: &'a Chain,
    ends: &'a Ends,
    sides: Sides,
    mixer: Mixer,
    done: u32,
    /// The change at the start of this trial of the mixing, and the trials that it has failed.
    trial: (f64, u32),
}

impl<'a> Voltages<'a> {
    /// This may borrow from the buffer, until the engine's workspace is released.
    fn new(engine: &mut Engine, chain: &'a Chain, ends: &'a Ends) -> Result<Self> {
        if appetite(engine) > engine.budget.state / 2 {
            engine.borrow_buffer();
        }
        let nodes = engine.reader.metadata().shape.nodes;
        let bytes = engine.sweep_room();
        let [least, ample] = Sides::appetite(&engine.reader, bytes);
        let mut held = 0;
        let budget = &engine.budget;
        let mut column = || {
            let room = bytes.saturating_sub(least + held);
            let column = Column::new(nodes as usize, room, &budget.disk, &budget.tmp_dir);
            column.inspect(|column| held += column.bytes())
        };
        let columns = [column()?, column()?];
        // A long memory is worth less than the rows are, and a short one more.
        let [most, spare] = [least, ample].map(|sides| bytes.saturating_sub(sides + held));
        let mixer = Mixer::new(nodes, spare.max(most.min(Mixer::appetite(nodes) / 2)), budget)?;
        let sides = Sides::new(engine, (chain, ends), bytes - held - mixer.bytes(), columns)?;
        engine.reader.counts().nodes_visited += u64::from(nodes);
        Ok(Self { chain, ends, sides, mixer, done: 0, trial: (f64::INFINITY, 0) })
    }

    fn bound(mut self, engine: &mut Engine, allowance: Allowance) -> Result<Interval> {
        // Checking costs a sweep, so it waits until the last sweep's changes promise success.
        let mut caution = 0.25;
        let mut best = Interval::UNKNOWN;
        loop {
            let [voltage, visits] = self.sweep(engine)?;
            let voltage = voltage + f64::EPSILON;
            let visits = visits + f64::EPSILON;
            let forecast = voltage * visits / (1.0 - self.chain.survival);
            let (estimate, roundings) = self.first_step(&mut engine.reader)?;
            if caution * forecast <= allowance(estimate) || self.done.is_multiple_of(TRIAL) {
                let residuals = self.sides.check(engine, self.chain)?;
                let (bounds, noise) = residuals.interval(self.chain.survival, estimate, roundings);
                self.chain.report(Kind::EscapeSweeps, bounds);
                best = best.and(bounds);
                let is_noise = bounds.width() <= 4.0 * noise && noise > allowance(best.lower);
                if best.width() <= allowance(best.lower) || is_noise || self.is_spent() {
                    return Ok(best);
                }
                caution = caution.max(bounds.width() / forecast).min(1e3);
            }
        }
    }

    fn settle(mut self, engine: &mut Engine, mut each: impl FnMut(f64, Pair)) -> Result<()> {
        while !self.is_spent() {
            let [voltage, visits] = self.sweep(engine)?;
            if voltage.max(visits * (1.0 - self.chain.survival)) <= 1e-14 {
                break;
            }
        }
        let probability = self.first_step(&mut engine.reader)?.0;
        drop(self.mixer);
        let settled = self.sides.finish(engine)?;
        let mut space = Vec::new();
        for run in runs(engine.reader.metadata().shape.nodes) {
            lock(&settled).read(run, &mut space)?.iter().for_each(|&pair| each(probability, pair));
        }
        Ok(())
    }

    /// Whether even plain sweeps, at their slowest, would have left nothing but rounding.
    fn is_spent(&self) -> bool {
        f64::from(self.done.saturating_sub(TRIAL * TRIALS)) * -self.chain.survival.ln() > 60.0
    }

    /// Sweeps, and mixes. Returns the largest change in v, and the sum of the changes in y.
    fn sweep(&mut self, engine: &mut Engine) -> Result<Pair> {
        let survival = self.chain.survival;
        let mut moved = [0.0; 2];
        for (side, &lanes) in self.sides.lanes().iter().enumerate() {
            self.sides.relax(engine, side)?;
            for &lane in lanes {
                moved[lane] = self.mixer.advance(&mut self.sides, lane, self.trial.1 < TRIALS)?;
            }
        }
        self.sides.follow()?;
        self.done += 1;
        if self.done.is_multiple_of(TRIAL) {
            let (before, failures) = self.trial;
            let is_ahead = moved[0] + moved[1] < before * survival.powi(TRIAL as i32);
            self.trial = (moved[0] + moved[1], failures + u32::from(!is_ahead));
        }
        Ok(moved)
    }

    /// `direct + aᵀv̂`, and the roundings that it has been through.
    fn first_step(&self, reader: &mut Reader) -> Result<(f64, u64)> {
        let mut total = 0.0;
        let mut longest = 0;
        let mut space = Vec::new();
        for &start in &self.ends.starts {
            let mut sum = Ok(0.0);
            let add = |NodeId(next), chance: f64| {
                if let Ok(before) = sum {
                    let value = self.sides.values.read(next..next + 1, &mut space);
                    sum = value.map(|value| before + chance * value[0][VOLTAGE]);
                }
            };
            longest = self.ends.first_steps(self.chain, reader, start, add)?.1.max(longest);
            total += sum?;
        }
        Ok((total, self.chain.roundings.row(longest) + self.ends.starts.len() as u64))
    }
}
