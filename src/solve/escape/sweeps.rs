//! One escape probability by sweeps of the whole store.
//!
//! Away from the two ends, the voltage v and the expected visits y satisfy
//!
//! ```text
//! v = b + c·P·v        y = a + c·Pᵀ·y
//! ```
//!
//! where a is the first step from the starts and b the last step to a goal. One Gauss–Seidel sweep
//! updates both, and [`Anderson`] mixes the last few. For any estimates with residuals r and t,
//!
//! ```text
//! Prox = direct + aᵀv̂ + ŷᵀr + tᵀe        min r ≤ (1 − c)·e_i ≤ max r
//! ```
//!
//! so the bounds are as far apart as a product of two small numbers.
//!
//! Memory: 20 bytes a node, and 16 more for each sweep that there is room to remember.

use super::anderson::{Anderson, BYTES_A_SWEEP};
use super::chain::{Allowance, Chain, Ends, Interval, rounding};
use super::pass::{Gathered, pass};
use crate::error::Result;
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

pub struct Sweeps<'a> {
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

impl<'a> Sweeps<'a> {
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
            let (estimate, share) = self.first_step(&mut engine.reader)?;
            if caution * forecast <= allowance(estimate) || self.done.is_multiple_of(TRIAL) {
                let (bounds, noise) = self.check(&mut engine.reader, estimate, share)?;
                self.chain.report(Kind::EscapeSweeps, bounds);
                best = best.and(bounds);
                let is_noise = bounds.width() <= 4.0 * noise && noise > allowance(best.lower);
                if best.width() <= allowance(best.lower) || is_noise || self.is_spent() {
                    return Ok(best);
                }
                caution = (bounds.width() / forecast).clamp(caution, 1e3);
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

    /// `direct + aᵀv̂`, and the share by which rounding can have moved it.
    fn first_step(&self, reader: &mut Reader) -> Result<(f64, f64)> {
        let (mut total, mut longest) = (0.0, 0);
        for &start in &self.ends.starts {
            let mut sum = 0.0;
            let add = |next: NodeId, chance| sum += chance * self.values[next.index()][0];
            longest = self.ends.first_steps(self.chain, reader, start, add)?.1.max(longest);
            total += sum;
        }
        Ok((total, rounding(2 * longest + self.ends.starts.len())))
    }

    /// The bounds that the values prove, and the part of their width that is due to rounding.
    fn check(&mut self, reader: &mut Reader, first: f64, share: f64) -> Result<(Interval, f64)> {
        let (survival, scales) = (self.chain.survival, &*self.scales);
        // The extremes of r, the sums of t's two signs, and how much of each is rounding.
        let (mut r, mut t, mut blur) = ([0.0_f64; 2], [0.0; 2], [0.0_f64; 2]);
        let (mut correction, mut size, mut noise) = (0.0, 0.0, first * share);
        pass(reader, self.chain, &mut self.values, |node, value, gathered| {
            let Gathered { sums, degree, arcs } = gathered;
            if scales[node] == FIXED {
                return;
            }
            let (now, next) =
                ([value[0], value[1] * degree], [survival * sums[0] / degree, survival * sums[1]]);
            let [own_r, own_t] = [next[0] - now[0], next[1] - now[1]];
            let off = [rounding(arcs) * (next[0] + now[0]), rounding(arcs) * (next[1] + now[1])];
            r = [r[0].max(off[0] - own_r), r[1].max(off[0] + own_r)];
            t = [t[0] + (off[1] - own_t).max(0.0), t[1] + (off[1] + own_t).max(0.0)];
            blur = [blur[0].max(off[0]), blur[1] + off[1]];
            correction += now[1] * own_r;
            size += now[1] * own_r.abs();
            noise += now[1] * off[0];
        })?;
        // The starts' degrees were rounded too, which moves a, and so t, by a share of at most 1.
        let (t, sums) = (t.map(|sum| sum + share), rounding(scales.len()));
        noise += sums * size;
        let reach = (1.0 + sums) / (1.0 - survival);
        let [below, above] =
            [t[1] * r[0] + t[0] * r[1], t[1] * r[1] + t[0] * r[0]].map(|error| error * reach);
        let middle = first + correction;
        let bounds = Interval { lower: middle - below - noise, upper: middle + above + noise };
        // `and` also discards a bound that is not a number.
        Ok((
            Interval::UNKNOWN.and(bounds),
            2.0 * noise + 16.0 * reach * blur[0] * (blur[1] + share),
        ))
    }
}

/// No true value is negative, and the bound on rounding counts on no estimate being so.
#[inline(always)]
fn positive(value: f64) -> f64 {
    if value > 0.0 { value } else { 0.0 }
}
