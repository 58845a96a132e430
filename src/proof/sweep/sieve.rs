//! Ranks checked estimates, a run of nodes at a time: the end of section 9 of
//! `docs/certificate.md`.
//!
//! Nearly every node scores under the bound that a ranking already has on the rest. Each lane has a
//! *cut* that proves this of a node from its value alone, so most nodes take one comparison.

use bytemuck::cast_slice;

use super::bounds::Checked;
use super::lanes::{Float, LaneFormat, MOST_LANES, in_format};
use crate::proof::core::certificate::{Bounded, Ranking, Shortlist};
use crate::proof::core::interval::Interval;
use crate::proof::core::problem::Problem;
use crate::proof::core::system::System;
use crate::store::NodeId;
use crate::sys::{Vectors, each};
use crate::witness::Kind;

/// Consecutive nodes with their values in every lane. A degree is negated if its node has the
/// neighbours of a sink.
#[derive(Clone, Copy)]
pub struct ValueRun<'a> {
    pub format: LaneFormat,
    pub first: u32,
    pub degrees: &'a [f64],
    pub words: &'a [u64],
}

impl ValueRun<'_> {
    /// Each node with its degree and its value in one lane.
    #[inline]
    pub fn lane(self, lane: usize) -> impl Iterator<Item = (NodeId, f64, f64)> {
        let each =
            move |(at, &degree)| (NodeId(self.first + at as u32), degree, self.get(at, lane));
        self.degrees.iter().enumerate().map(each)
    }

    /// The largest value in any lane of the node in place `at`.
    #[inline]
    pub fn largest(&self, at: usize) -> f64 {
        let lanes = self.format.lanes();
        // Values are not negative, so their bits have their order.
        let bits = || {
            cast_slice::<_, u32>(self.words)[at * lanes..][..lanes]
                .iter()
                .copied()
                .max()
        };
        if lanes == 1 {
            self.get(at, 0)
        } else {
            f32::from_bits(bits().unwrap_or(0)).into()
        }
    }

    /// One lane's value at the node in place `at`.
    #[inline]
    pub fn get(&self, at: usize, lane: usize) -> f64 {
        match self.format {
            LaneFormat::Double => f64::from_bits(self.words[at]),
            _ => cast_slice::<_, f32>(self.words)[at * self.format.lanes() + lane].into(),
        }
    }
}

/// One lane's ranking in the making.
pub struct Sieve<'a> {
    problem: Problem<'a>,
    checked: &'a Checked<'a>,
    shortlist: Shortlist,
    /// Cleared for a [forecast](Self::forecast).
    is_proof: bool,
}

impl<'a> Sieve<'a> {
    /// Ranks by the residual that a check has measured, and names up to this many rivals.
    pub fn new(problem: Problem<'a>, checked: &'a Checked, rivals: usize) -> Self {
        let shortlist = Shortlist::new(problem.request.goal, rivals);
        Self {
            problem,
            checked,
            shortlist,
            is_proof: true,
        }
    }

    /// Ranks by a residual that a solver only expects. Such a ranking claims nothing.
    pub fn forecast(problem: Problem<'a>, expected: &'a Checked, rivals: usize) -> Self {
        Self {
            is_proof: false,
            ..Self::new(problem, expected, rivals)
        }
    }

    pub fn finish(self) -> Ranking {
        let ranking = self.shortlist.finish();
        if self.is_proof {
            self.problem.report(Kind::Ranking).ranking(&ranking);
        }
        ranking
    }

    /// A node of at most this degree changes nothing if its `m^p·x̂` is at most the cut.
    fn cut(&self, degree: f64) -> f64 {
        let checked = self.checked;
        let floor = self.shortlist.floor();
        let rest = self.shortlist.rest();
        let room = rest * (1.0 - 16.0 * f64::EPSILON) - checked.at_most(0.0, degree);
        // A node under the rest may still be a better result than the weakest, if that is near.
        let cut = room.min(floor.max(rest / 2.0)) / checked.rate();
        match cut >= 0.0 && checked.at_most(cut, degree) <= rest {
            true => cut,
            // Nodes whose value is 0 must then be covered too.
            false if checked.is_open => -1.0,
            false => 0.0,
        }
    }

    #[inline(never)]
    fn offer(&mut self, node: NodeId, degree: f64, value: f64) {
        if !self.problem.request.filter.allows(node) {
            return;
        }
        let Some(Interval { lower, upper }) = self.checked.bounds(node, degree, value) else {
            return;
        };
        if value == 0.0 {
            // No walk is known to reach it, so it cannot be a result.
            self.shortlist.cover(upper);
        } else {
            self.shortlist.offer(Bounded { node, lower, upper });
        }
    }

    /// Shows a test the interval of every node, and not only of those that matter.
    fn report(&self, values: ValueRun, lane: usize) {
        for (at, &degree) in values.degrees.iter().enumerate() {
            let node = NodeId(values.first + at as u32);
            let kind = match values.format {
                LaneFormat::Double if 4.0 * self.checked.trimmed_z() < self.checked.z() => {
                    Kind::Trimmed
                }
                LaneFormat::Double => Kind::Sweep,
                _ => Kind::Lanes,
            };
            let bounds = self.checked.bounds(node, degree, values.get(at, lane));
            self.problem
                .report(kind)
                .node(node, bounds.unwrap_or_default());
        }
    }
}

/// Degrees are classed by powers of 4, from under 4 up. The last class has no limit.
const CLASSES: usize = 16;
/// The cuts are worked out again after this many offers for each lane.
const OFFERS_BETWEEN_CUTS: usize = 64;

/// The class of a degree, from its exponent.
#[inline(always)]
fn class_of(degree: f64) -> usize {
    let exponent = (degree.to_bits() >> 52).saturating_sub(1023);
    (exponent as usize / 2).min(CLASSES - 1)
}

/// The sieves of all lanes.
pub struct Sieves<'a> {
    pub lanes: Vec<Option<Sieve<'a>>>,
    /// For each class of degree, each lane's cut. A cut stays true, since the bound on the rest
    /// only rises, so they are renewed only as often as pays.
    cuts: [[f64; MOST_LANES]; CLASSES],
    /// A bit for each class whose cuts are up to date.
    is_fresh: u16,
    /// The offers since those bits were last cleared.
    offers: usize,
}

impl<'a> Sieves<'a> {
    pub fn new(lanes: Vec<Option<Sieve<'a>>>) -> Self {
        Self {
            lanes,
            cuts: [[0.0; MOST_LANES]; CLASSES],
            is_fresh: 0,
            offers: 0,
        }
    }

    /// Shows some nodes to each lane's sieve.
    pub fn sift(&mut self, vectors: Vectors, values: ValueRun) {
        for (lane, sieve) in self.lanes.iter().enumerate() {
            let is_watched =
                |it: &&Sieve| it.is_proof && it.problem.request.query.witness.is_present();
            sieve
                .iter()
                .filter(is_watched)
                .for_each(|sieve| sieve.report(values, lane));
        }
        in_format!(values.format, sift(vectors, values, self));
    }

    #[inline(never)]
    fn renew(&mut self, class: usize) {
        let degree = if class + 1 < CLASSES {
            (4_u64 << (2 * class)) as f64
        } else {
            f64::MAX
        };
        for (cut, sieve) in self.cuts[class].iter_mut().zip(&self.lanes) {
            *cut = sieve
                .as_ref()
                .map_or(f64::INFINITY, |sieve| sieve.cut(degree));
        }
        self.is_fresh |= 1 << class;
    }

    /// Offers a node to the lanes in which it passes the cut.
    #[inline(never)]
    fn offer(&mut self, values: ValueRun, at: usize, class: usize, gain: f64) {
        for (lane, sieve) in self.lanes.iter_mut().enumerate() {
            let value = values.get(at, lane);
            if let Some(sieve) = sieve
                && passes(gain, value, self.cuts[class][lane])
            {
                sieve.offer(NodeId(values.first + at as u32), values.degrees[at], value);
                self.offers += 1;
            }
        }
        if self.offers > OFFERS_BETWEEN_CUTS * self.lanes.len() {
            self.is_fresh = 0;
            self.offers = 0;
        }
    }
}

/// Whether a node is over the cut. The second test is for a product that underflows to 0, which
/// must not hide a node that has been reached.
#[inline(always)]
fn passes(gain: f64, value: f64, cut: f64) -> bool {
    (gain * value > cut) | (value > 0.0) & (cut == 0.0)
}

fn sift<T: Float, const L: usize>(vectors: Vectors, values: ValueRun, sieves: &mut Sieves) {
    let Some(system) = sieves
        .lanes
        .iter()
        .flatten()
        .map(|it| it.problem.system)
        .next()
    else {
        return;
    };
    let rows = cast_slice::<_, T>(values.words).as_chunks::<L>().0;
    vectors.run(
        #[inline(always)]
        || {
            let degrees = values.degrees.iter().map(|degree| degree.abs());
            for (at, (degree, row)) in degrees.zip(rows).enumerate() {
                let class = class_of(degree);
                if sieves.is_fresh >> class & 1 == 0 {
                    sieves.renew(class);
                }
                let gain = System::raise(system.diagonal(degree), system.exponent);
                let cuts = &sieves.cuts[class];
                let passed =
                    each::<u64, L>(|lane| passes(gain, row[lane].wide(), cuts[lane]).into());
                if passed.iter().fold(0, |any, lane| any | lane) != 0 {
                    sieves.offer(values, at, class, gain);
                }
            }
        },
    );
}
