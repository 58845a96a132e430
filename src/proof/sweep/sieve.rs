//! Ranks checked estimates, a run of nodes at a time: the end of section 9 of `docs/certificate.md`.
//!
//! Nearly every node scores under the bound that a ranking already has on the rest. Each lane has a
//! *cut* that proves this of a node from its value alone, so most nodes take one comparison.

use bytemuck::cast_slice;

use super::bounds::Checked;
use super::lanes::{Float, Format, MOST_LANES, in_format};
use crate::proof::core::certificate::{Bounded, Ranking, Shortlist};
use crate::proof::core::problem::Problem;
use crate::proof::core::system::System;
use crate::store::NodeId;
use crate::sys::{Vectors, each};
use crate::witness::Kind;

/// Consecutive nodes, with their degrees as a [`Run`](crate::proof::sweep::run::Run) has them, and their values.
#[derive(Clone, Copy)]
pub struct Values<'a> {
    pub format: Format,
    pub first: u32,
    pub degrees: &'a [f64],
    pub words: &'a [u64],
}

impl Values<'_> {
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
        let bits = || cast_slice::<_, u32>(self.words)[at * lanes..][..lanes].iter().copied().max();
        if lanes == 1 { self.get(at, 0) } else { f32::from_bits(bits().unwrap_or(0)).into() }
    }

    /// One lane's value at the node in place `at`.
    #[inline]
    pub fn get(&self, at: usize, lane: usize) -> f64 {
        match self.format {
            Format::Double => f64::from_bits(self.words[at]),
            _ => cast_slice::<_, f32>(self.words)[at * self.format.lanes() + lane].into(),
        }
    }
}

/// One lane's ranking in the making.
pub struct Sieve<'a> {
    problem: Problem<'a>,
    checked: &'a Checked<'a>,
    shortlist: Shortlist,
    /// A solver may also rank by a residual that it only expects. Such a ranking claims nothing.
    is_proof: bool,
}

impl<'a> Sieve<'a> {
    pub fn new(problem: Problem<'a>, checked: &'a Checked, rivals: usize, is_proof: bool) -> Self {
        let shortlist = Shortlist::new(problem.request.goal, rivals);
        Self { problem, checked, shortlist, is_proof }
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
        let (floor, rest) = self.shortlist.levels();
        let room = rest * (1.0 - 16.0 * f64::EPSILON) - checked.at_most(0.0, degree);
        // A node under the rest may still be a better result than the weakest, if that is near.
        let cut = room.min(floor.max(rest / 2.0)) / checked.rate();
        match cut >= 0.0 && checked.at_most(cut, degree) <= rest {
            true => cut,
            false if checked.is_open => -1.0,
            false => 0.0,
        }
    }

    #[inline(never)]
    fn offer(&mut self, node: NodeId, degree: f64, value: f64) {
        if !self.problem.request.filter.allows(node) {
            return;
        }
        match self.checked.bounds(node, degree, value) {
            Some([_, upper]) if value == 0.0 => self.shortlist.cover(upper),
            Some([lower, upper]) => self.shortlist.offer(Bounded { node, lower, upper }),
            None => {}
        }
    }

    /// Shows a test the interval of every node, and not only of those that matter.
    fn report(&self, values: Values, lane: usize) {
        for (at, &degree) in values.degrees.iter().enumerate() {
            let node = NodeId(values.first + at as u32);
            let kind = match values.format {
                Format::Double if 4.0 * self.checked.trimmed_z() < self.checked.z() => {
                    Kind::Trimmed
                }
                Format::Double => Kind::Sweep,
                _ => Kind::Lanes,
            };
            let bounds = self.checked.bounds(node, degree, values.get(at, lane));
            self.problem.report(kind).node(node, bounds.unwrap_or_default());
        }
    }
}

/// Degrees are classed by powers of 4, from under 4 up. The last class has no limit.
const CLASSES: usize = 16;

/// The sieves of all lanes.
pub struct Sieves<'a> {
    pub lanes: Vec<Option<Sieve<'a>>>,
    /// For each class of degree, each lane's cut. A cut stays true, since the bound on the rest only
    /// rises, so they are renewed only as often as pays.
    cuts: [[f64; MOST_LANES]; CLASSES],
    /// The classes that have been renewed, a bit each, and how many nodes have been offered since.
    is_fresh: u16,
    offers: usize,
}

impl<'a> Sieves<'a> {
    pub fn new(lanes: Vec<Option<Sieve<'a>>>) -> Self {
        Self { lanes, cuts: [[0.0; MOST_LANES]; CLASSES], is_fresh: 0, offers: 0 }
    }

    /// Shows some nodes to each lane's sieve.
    pub fn sift(&mut self, vectors: Vectors, values: Values) {
        for (lane, sieve) in self.lanes.iter().enumerate() {
            let is_watched =
                |it: &&Sieve| it.is_proof && it.problem.request.query.witness.is_present();
            sieve.iter().filter(is_watched).for_each(|sieve| sieve.report(values, lane));
        }
        in_format!(values.format, sift(vectors, values, self));
    }

    #[inline(never)]
    fn renew(&mut self, class: usize) {
        let degree = if class + 1 < CLASSES { (4_u64 << (2 * class)) as f64 } else { f64::MAX };
        for (cut, sieve) in self.cuts[class].iter_mut().zip(&self.lanes) {
            *cut = sieve.as_ref().map_or(f64::INFINITY, |sieve| sieve.cut(degree));
        }
        self.is_fresh |= 1 << class;
    }

    /// Offers a node to the lanes in which it passes the cut.
    #[inline(never)]
    fn offer(&mut self, values: Values, at: usize, class: usize, gain: f64) {
        for (lane, sieve) in self.lanes.iter_mut().enumerate() {
            let value = values.get(at, lane);
            if let Some(sieve) =
                sieve.as_mut().filter(|_| passes(gain, value, self.cuts[class][lane]))
            {
                sieve.offer(NodeId(values.first + at as u32), values.degrees[at], value);
                self.offers += 1;
            }
        }
        if self.offers > 64 * self.lanes.len() {
            self.is_fresh = 0;
            self.offers = 0;
        }
    }
}

/// The second test keeps a product that underflows from hiding a node that has been reached.
#[inline(always)]
fn passes(gain: f64, value: f64, cut: f64) -> bool {
    (gain * value > cut) | (value > 0.0) & (cut == 0.0)
}

fn sift<T: Float, const L: usize>(vectors: Vectors, values: Values, sieves: &mut Sieves) {
    let Some(system) = sieves.lanes.iter().flatten().map(|it| it.problem.system).next() else {
        return;
    };
    let rows = cast_slice::<_, T>(values.words).as_chunks::<L>().0;
    vectors.run(
        #[inline(always)]
        || {
            for (at, (degree, row)) in
                values.degrees.iter().map(|it| it.abs()).zip(rows).enumerate()
            {
                let class =
                    ((degree.to_bits() >> 52).saturating_sub(1023) as usize / 2).min(CLASSES - 1);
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
