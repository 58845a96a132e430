//! A tighter Z for a search that is waiting on pages.
//!
//! The one-sided bound supposes that a parked node's neighbours are all as wrong as it is. But
//! some of them have been pushed, and their errors are damped. Take any `v ≥ 0` with
//! `M·v ≤ slack`, and let `σ = slack − M·v`. If no other node is over the threshold θ, then
//!
//! ```text
//! e ≤ θ + Z′·(1 − v)        Z′ = max (r − θ·slack) / σ   over the parked nodes
//! ```
//!
//! since M takes the right-hand side to at least r. Such a v comes from pushing each expanded
//! node's slack, among expanded nodes alone. What arrives at a parked node raises its σ.

use super::push::{Push, Role};
use crate::error::Result;
use crate::proof::problem::Problem;
use crate::store::Reader;

/// A node is pushed while it holds more than this share of its slack.
const KEPT: f64 = 0.15;
/// Covers the rounding of σ and v.
const SHAVE: f64 = 1.0 - 1e-6;

#[derive(Clone, Copy, Default)]
struct Cover {
    /// σ less the slack.
    credit: f64,
    /// v.
    relief: f64,
}

/// v and σ for the cells of one [`Push`], kept up as that grows.
#[derive(Default)]
pub struct Shelter {
    covers: Vec<Cover>,
    /// Z′, or 0 if this round's Z owes nothing to v.
    scale: f64,
}

impl Shelter {
    /// Starts a round, and gives Z if `is_wanted` and this is the better way to it. It is wanted only
    /// of a drained push under [`Norm::Max`](crate::proof::system::Norm::Max).
    pub fn update(
        &mut self,
        reader: &mut Reader,
        problem: Problem,
        push: &Push,
        is_wanted: bool,
    ) -> Result<Option<f64>> {
        self.scale = 0.0;
        if !is_wanted {
            return Ok(None);
        }
        self.extend(reader, problem, push)?;
        let most =
            |of: &dyn Fn(u32) -> f64| push.parked.iter().map(|&slot| of(slot)).fold(0.0, f64::max);
        let scale = most(&|slot| self.asks(push, slot));
        let z = Some(push.threshold + scale).filter(|&z| z < most(&|slot| push.urgency(slot)));
        self.scale = z.map_or(0.0, |_| scale);
        Ok(z)
    }

    /// Extends v to the nodes expanded since the last call, as far as the pages held allow.
    fn extend(&mut self, reader: &mut Reader, problem: Problem, push: &Push) -> Result<()> {
        let (system, covers) = (problem.system, &mut self.covers);
        covers.resize(push.cells.len(), Cover::default());
        for _ in 0..8 {
            let mut arcs = 0;
            for slot in push.interior.iter().map(|&slot| slot as usize) {
                let (cell, urgency) = (&push.cells[slot], push.flows[slot].urgency);
                let is_due =
                    1.0 + covers[slot].credit * urgency > KEPT && cell.role == Role::Expanded;
                if !is_due || cell.degree.high == 0.0 || !reader.holds(cell.page) {
                    continue;
                }
                let lists = reader.page_with(system.direction, cell.page, cell.node)?;
                if lists.piece().is_some() {
                    continue;
                }
                let amount = (1.0 / urgency + covers[slot].credit) * (1.0 - 1e-3);
                let step = amount / system.diagonal(cell.degree.high);
                covers[slot].credit -= amount;
                covers[slot].relief += step;
                for (target, weight) in lists.list(cell.node).arcs() {
                    if let Some(target) = push.slots.get(target) {
                        covers[target].credit += system.damping * weight * step;
                    }
                    arcs += 1;
                }
            }
            reader.counts().edges_visited += arcs;
            if arcs == 0 {
                break;
            }
        }
        Ok(())
    }

    /// How much a parked node stands in the way.
    pub fn urgency(&self, push: &Push, slot: u32) -> f64 {
        if self.scale > 0.0 { self.asks(push, slot) } else { push.urgency(slot) }
    }

    /// What a parked node asks of Z′.
    fn asks(&self, push: &Push, slot: u32) -> f64 {
        let credit = self.covers.get(slot as usize).map_or(0.0, |cover| cover.credit);
        let room = 1.0 + credit * push.flows[slot as usize].urgency;
        (push.urgency(slot) - push.threshold * SHAVE) / (room * SHAVE)
    }

    /// `Z′·γ·Σ w·v` over a node's neighbours, over its m: what may be taken off its error.
    #[inline]
    pub fn shade(&self, slot: usize, diagonal: f64) -> f64 {
        let shade =
            self.covers.get(slot).map_or(0.0, |cover| cover.credit / diagonal + cover.relief);
        self.scale * (shade * SHAVE - 1e-9).max(0.0)
    }
}
