//! One escape probability by sweeps of the whole store.
//!
//! Away from the two ends, the voltage v and the expected visits y satisfy
//!
//! ```text
//! v = b + c·P·v        y = a + c·Pᵀ·y
//! ```
//!
//! where a is the first step from the starts and b the last step to a goal. One Gauss–Seidel sweep
//! updates both, and [`Anderson`] mixes the last few. Their [`Residuals`] give bounds that are as far
//! apart as a product of two small numbers.
//!
//! Memory: 20 bytes a node, and 16 more for each sweep that there is room to remember.

use super::anderson::{Anderson, BYTES_A_SWEEP};
use super::chain::{Allowance, Chain, Ends};
use super::pass::{Gathered, pass};
use crate::error::Result;
use crate::proof::escape::{Interval, Residuals};
use crate::solve::Engine;
use crate::spill::Buffer;
use crate::store::{NodeId, Reader};
use crate::witness::Kind;

pub const BYTES_A_NODE: usize = 20;
const DEPTH: usize = 6;
/// The scale of a start or a goal, whose values are fixed.
const FIXED: f32 = -1.0;
/// Mixing must beat plain sweeps' worst case over this many, and may fail to a few times.
const TRIAL: u32 = 32;
const TRIALS: u32 = 4;

pub struct Voltages<'a> {
    chain: &'a Chain,
    ends: &'a Ends,
    /// Each node's v, and its y over its degree.
    values: Buffer<[f64; 2]>,
    /// Each node's degree, roughly.
    scales: Buffer<f32>,
    mixer: Option<Anderson>,
    done: u32,
    /// The change at the start of this trial of the mixing, and the trials that it has failed.
    trial: (f64, u32),
}

impl<'a> Voltages<'a> {
    /// Takes up to `memory` bytes, which must be at least [`BYTES_A_NODE`] for each node.
    pub fn new(
        reader: &mut Reader,
        chain: &'a Chain,
        ends: &'a Ends,
        memory: usize,
    ) -> Result<Self> {
        let nodes = reader.metadata().shape.nodes as usize;
        let (mut values, mut scales) = (Buffer::<[f64; 2]>::zeroed(nodes)?, Buffer::zeroed(nodes)?);
        for &start in &ends.starts {
            values[start.index()][1] = ends.first_steps(chain, reader, start, |_, _| {})?.0;
            scales[start.index()] = FIXED;
        }
        for &goal in &ends.goals {
            (values[goal.index()][0], scales[goal.index()]) = (1.0, FIXED);
        }
        let depth = ((memory / nodes).saturating_sub(BYTES_A_NODE) / BYTES_A_SWEEP).min(DEPTH);
        let mixer = (depth >= 2).then(|| Anderson::new(nodes, depth)).transpose()?;
        reader.counts().nodes_visited += nodes as u64;
        Ok(Self { chain, ends, values, scales, mixer, done: 0, trial: (f64::INFINITY, 0) })
    }

    /// Sweeps until the bounds meet `allowance`, or rounding keeps them from it.
    pub fn bound(&mut self, engine: &mut Engine, allowance: Allowance) -> Result<Interval> {
        // Checking costs a sweep, so it waits until the last sweep's changes promise success.
        let (mut caution, mut best) = (0.25, Interval::UNKNOWN);
        loop {
            let [voltage, visits] = self.sweep(engine)?;
            let [voltage, visits] = [voltage + f64::EPSILON, visits + f64::EPSILON];
            let forecast = voltage * visits / (1.0 - self.chain.survival);
            let (estimate, roundings) = self.first_step(&mut engine.reader)?;
            if caution * forecast <= allowance(estimate) || self.done.is_multiple_of(TRIAL) {
                let (bounds, noise) = self.check(&mut engine.reader, estimate, roundings)?;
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

    /// Sweeps until little but rounding changes. Returns the probability, and each node's voltage
    /// and visits.
    pub fn settle(mut self, engine: &mut Engine) -> Result<(f64, Buffer<[f64; 2]>)> {
        while !self.is_spent() {
            let [voltage, visits] = self.sweep(engine)?;
            if voltage.max(visits * (1.0 - self.chain.survival)) <= 1e-14 {
                break;
            }
        }
        let probability = self.first_step(&mut engine.reader)?.0;
        // The sweeps keep visits over the degree, and so keep none for a dead end. Its visits are
        // gathered first, while its neighbours' are still in that form.
        pass(&mut engine.reader, self.chain, &mut self.values, |_, value, gathered| {
            if gathered.degree == 0.0 {
                value[1] = self.chain.survival * gathered.sums[1];
            }
        })?;
        pass(&mut engine.reader, self.chain, &mut self.values, |_, value, gathered| {
            value[1] *= if gathered.degree == 0.0 { 1.0 } else { gathered.degree };
        })?;
        Ok((probability, self.values))
    }

    /// Whether even plain sweeps, at their slowest, would have left nothing but rounding.
    fn is_spent(&self) -> bool {
        f64::from(self.done.saturating_sub(TRIAL * TRIALS)) * -self.chain.survival.ln() > 60.0
    }

    /// Mixes, and sweeps. Returns the largest change in v, and the sum of the changes in y.
    fn sweep(&mut self, engine: &mut Engine) -> Result<[f64; 2]> {
        engine.budget.progress.check()?;
        if let Some(mixer) = self.mixer.as_mut().filter(|_| self.done > 0) {
            mixer.mix(&mut self.values, &self.scales)?;
        }
        let changes = self.mixer.as_mut().map_or(&mut [][..], Anderson::changes);
        let (survival, scales, mut moved) = (self.chain.survival, &mut *self.scales, [0.0; 2]);
        pass(&mut engine.reader, self.chain, &mut self.values, |node, value, gathered| {
            let Gathered { sums, degree, .. } = gathered;
            let mut change = [0.0; 2];
            if scales[node] == FIXED || degree == 0.0 {
                scales[node] = FIXED;
            } else {
                let rate = survival / degree;
                let next = [positive(sums[0]) * rate, positive(sums[1]) * rate];
                change = [next[0] - value[0], (next[1] - value[1]) * degree];
                (*value, scales[node]) = (next, degree as f32 + f32::MIN_POSITIVE);
            }
            let largest = if change[0].abs() > moved[0] { change[0].abs() } else { moved[0] };
            moved = [largest, moved[1] + change[1].abs()];
            if let Some(kept) = changes.get_mut(node) {
                *kept = [change[0] as f32, change[1] as f32];
            }
        })?;
        self.done += 1;
        if self.done.is_multiple_of(TRIAL) {
            let (before, failures) = self.trial;
            let is_ahead = moved[0] + moved[1] < before * survival.powi(TRIAL as i32);
            self.trial = (moved[0] + moved[1], failures + u32::from(!is_ahead));
            self.mixer.take_if(|_| self.trial.1 >= TRIALS);
        }
        Ok(moved)
    }

    /// `direct + aᵀv̂`, and the roundings that it has been through.
    fn first_step(&self, reader: &mut Reader) -> Result<(f64, u64)> {
        let (mut total, mut longest) = (0.0, 0);
        for &start in &self.ends.starts {
            let mut sum = 0.0;
            let add = |next: NodeId, chance| sum += chance * self.values[next.index()][0];
            longest = self.ends.first_steps(self.chain, reader, start, add)?.1.max(longest);
            total += sum;
        }
        Ok((total, self.chain.roundings.row(longest) + self.ends.starts.len() as u64))
    }

    /// The bounds that the values prove, and the part of their width that is due to rounding.
    fn check(
        &mut self,
        reader: &mut Reader,
        first: f64,
        roundings: u64,
    ) -> Result<(Interval, f64)> {
        let (chain, scales, mut residuals) = (self.chain, &*self.scales, Residuals::default());
        pass(reader, chain, &mut self.values, |node, value, Gathered { sums, degree, arcs }| {
            if scales[node] != FIXED {
                let next = [chain.survival * sums[0] / degree, chain.survival * sums[1]];
                residuals.add([value[0], value[1] * degree], next, chain.roundings.row(arcs));
            }
        })?;
        Ok(residuals.interval(chain.survival, first, roundings))
    }
}

/// No true value is negative, and the bound on rounding counts on no estimate being so.
#[inline(always)]
fn positive(value: f64) -> f64 {
    if value > 0.0 { value } else { 0.0 }
}
