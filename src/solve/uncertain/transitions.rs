//! Where one step of `uncertain-walk` goes.
//!
//! A node stays put with probability `Π (1 − p_f)`, and takes its edge e with
//!
//! ```text
//! ∫ w_e · p_e·exp(−t·w_e) · Π_{f≠e} (1 − p_f + p_f·exp(−t·w_f)) dt
//! ```
//!
//! Multiplied out, the integrand is a sum, over the worlds, of positive multiples of `exp(−t·S)`,
//! S being the weight of the edges present. So a rule that integrates each `exp(−t·S)` to a given
//! relative error does the same for the whole. The trapezoid rule in `ln t` with step h errs by
//! `2·Σ |Γ(1 + 2πik/h)|` for every S, which is under 10⁻¹⁶ at h = ⅓ ln 2. Its points with `t·S` above
//! 40 are dropped. Those with `t·S` below 10⁻⁸ are a geometric series, counted with the first point
//! kept. That leaves about a hundred points. Section 17 of `docs/certificate.md` adds up the errors.

use super::decimal::as_written;
use super::frontier::try_visit;
use crate::error::Result;
use crate::proof::measures::uncertain::step_roundings;
use crate::solve::Engine;
use crate::store::{Direction, LayerView, List, NodeId};

/// h, the step of the rule in `ln t`.
const STEP: f64 = std::f64::consts::LN_2 / 3.0;
/// The range of `t·S` that the points cover.
const LEAST_EXPONENT: f64 = 1e-8;
const MOST_EXPONENT: f64 = 40.0;

/// The transition probabilities of one node, made in three passes over its list.
#[derive(Default)]
pub struct Transitions {
    layer_view: LayerView,
    pub arcs: usize,
    /// The least weight of an arc, and the weight of all.
    lightest: f64,
    total: f64,
    /// The chances that no edge is present, and that some edge is. Neither is found from the other.
    stay: f64,
    pub moves: f64,
    /// The values of t, three to an octave.
    points: Vec<f64>,
    /// At each point, its weight in the rule times the product over all edges.
    products: Vec<f64>,
    /// `exp(−t·w)` at each point, for the weight `decay_weight`.
    decays: Vec<f64>,
    decay_weight: f64,
}

/// Each arc's probability and weight, as written. A layer's weight multiplies what was written.
fn edges(list: List, layer_view: LayerView) -> impl Iterator<Item = (f64, f64)> {
    list.arcs().enumerate().map(move |(arc, (_, weight))| {
        let share = match &layer_view {
            LayerView::Mixture(shares) => shares[usize::from(list.layers()[arc])],
            _ => 1.0,
        };
        let written = if weight == share {
            1.0
        } else {
            as_written((weight / share) as f32)
        };
        (as_written(list.probabilities()[arc]), written * share)
    })
}

impl Transitions {
    /// Makes the first two passes, unless the fault limit forbids them.
    pub fn prepare(&mut self, engine: &mut Engine, node: NodeId) -> Result<bool> {
        self.arcs = 0;
        self.lightest = f64::INFINITY;
        self.total = 0.0;
        self.stay = 1.0;
        self.moves = 0.0;
        self.layer_view = engine.reader.layer_view().clone();
        let mut pass = |this: &mut Self, step: fn(&mut Self, List)| {
            try_visit(engine, Direction::Out, node, |list| {
                step(this, list);
                Ok(())
            })
        };
        if !pass(self, Self::measure)? {
            return Ok(false);
        }
        self.choose_points();
        pass(self, Self::multiply)
    }

    /// The first pass.
    fn measure(&mut self, list: List) {
        for (probability, weight) in edges(list, self.layer_view.clone()) {
            self.arcs += 1;
            self.lightest = self.lightest.min(weight);
            self.total += weight;
            self.moves += self.stay * probability;
            self.stay *= 1.0 - probability;
        }
    }

    /// Chooses the points, between the first pass and the second.
    fn choose_points(&mut self) {
        self.points.clear();
        let mut octave = LEAST_EXPONENT / self.total;
        let roots = [1.0, 2f64.cbrt(), 4f64.cbrt()];
        while self.arcs > 0 && octave * self.lightest < MOST_EXPONENT {
            // Doubling is exact, so rounding does not build up from point to point.
            self.points.extend(roots.map(|root| root * octave));
            octave *= 2.0;
        }
        self.products.clear();
        self.products
            .extend(self.points.iter().map(|point| STEP * point));
        if let Some(first) = self.products.first_mut() {
            *first /= 1.0 - 0.5f64.cbrt();
        }
        self.decay_weight = f64::NAN;
    }

    /// Fills `decays` for a weight, unless it holds that weight's already.
    fn decay(&mut self, weight: f64) {
        if std::mem::replace(&mut self.decay_weight, weight) != weight {
            self.decays.clear();
            self.decays
                .extend(self.points.iter().map(|point| (-point * weight).exp()));
        }
    }

    /// The second pass.
    fn multiply(&mut self, list: List) {
        for (probability, weight) in edges(list, self.layer_view.clone()) {
            self.decay(weight);
            for (product, decay) in self.products.iter_mut().zip(&self.decays) {
                *product *= (1.0 - probability) + probability * decay;
            }
        }
    }

    /// The third pass: appends the chance of taking each arc.
    pub fn integrate(&mut self, list: List, chances: &mut Vec<f64>) {
        for (probability, weight) in edges(list, self.layer_view.clone()) {
            self.decay(weight);
            let mut sums = [0.0; 3];
            let products = self.products.as_chunks::<3>().0;
            let decays = self.decays.as_chunks::<3>().0;
            for (products, decays) in products.iter().zip(decays) {
                for ((sum, product), decay) in sums.iter_mut().zip(products).zip(decays) {
                    // The edge's own factor is divided out. If it is 0, so is the product.
                    let present = probability * decay;
                    *sum += product
                        * (present / ((1.0 - probability) + present).max(f64::MIN_POSITIVE));
                }
            }
            chances.push(weight * (sums[0] + sums[1] + sums[2]));
        }
    }

    /// The roundings that a push through these chances goes through.
    pub fn roundings(&self) -> f64 {
        step_roundings(self.arcs, self.points.len())
    }
}
