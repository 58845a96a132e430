//! Ranks checked estimates, a run of nodes at a time: the end of section 9 of `docs/certificate.md`.
//!
//! Nearly every node scores under the bound that a ranking already has on the rest. Each lane has a
//! *cut* that proves this of a node from its value alone, so most nodes take one comparison.

use bytemuck::cast_slice;

use super::certificate::{Bounded, Ranking, Shortlist};
use super::checked::Checked;
use super::lanes::{Float, Format, Vectors, each, in_format};
use super::problem::Problem;
use super::system::System;
use crate::store::NodeId;
use crate::witness::Kind;

/// Consecutive nodes, with their degrees as a [`Run`](super::run::Run) has them, and their values.
#[derive(Clone, Copy)]
pub struct Values<'a> {
    pub format: Format,
    pub first: u32,
    pub degrees: &'a [f64],
    pub words: &'a [u64],
}

impl Values<'_> {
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
        let (checked, (floor, rest)) = (self.checked, self.shortlist.levels());
        let room = (rest * (1.0 - 16.0 * f64::EPSILON) - checked.at_most(0.0, degree)).min(floor);
        let cut = room / checked.rate();
        match cut >= 0.0 && checked.at_most(cut, degree) <= rest {
            true => cut,
            false if checked.is_open => -1.0,
            false => 0.0,
        }
    }

    /// Bounds on a node, unless it is a sink or provably out of reach.
    fn bounds(&self, node: NodeId, degree: f64, value: f64) -> Option<[f64; 2]> {
        let is_sink = degree < 0.0 && self.problem.system.weight_of(node).is_none();
        let is_out = is_sink || value == 0.0 && !self.checked.is_open;
        (!is_out).then(|| self.checked.node(node, degree.abs(), value))
    }

    #[inline(never)]
    fn offer(&mut self, node: NodeId, degree: f64, value: f64) {
        if !self.problem.request.filter.allows(node) {
            return;
        }
        match self.bounds(node, degree, value) {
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
            let bounds = self.bounds(node, degree, values.get(at, lane));
            self.problem.report(kind).node(node, bounds.unwrap_or_default());
        }
    }
}

/// Shows some nodes to each lane's sieve.
pub fn sift(vectors: Vectors, values: Values, sieves: &mut [Option<Sieve>]) {
    for (lane, sieve) in sieves.iter().enumerate() {
        let is_watched = |it: &&Sieve| it.is_proof && it.problem.request.query.witness.is_present();
        sieve.iter().filter(is_watched).for_each(|sieve| sieve.report(values, lane));
    }
    in_format!(values.format, sift_lanes(vectors, values, sieves));
}

fn sift_lanes<T: Float, const L: usize>(
    vectors: Vectors,
    Values { first, degrees, words, .. }: Values,
    sieves: &mut [Option<Sieve>],
) {
    let Some(system) = sieves.iter().flatten().map(|it| it.problem.system).next() else { return };
    let values = cast_slice::<_, T>(words).as_chunks::<L>().0;
    vectors.run(
        #[inline(always)]
        || {
            let largest = degrees.iter().fold(0.0, |most, degree| degree.abs().at_least(most));
            let cuts = each::<f64, L>(|lane| {
                sieves[lane].as_ref().map_or(f64::INFINITY, |sieve| sieve.cut(largest))
            });
            for (at, (&degree, value)) in degrees.iter().zip(values).enumerate() {
                let gain = System::raise(system.diagonal(degree.abs()), system.exponent);
                // The second test keeps a product that underflows from hiding a reached node.
                let stays = |l: usize| {
                    let value = value[l].wide();
                    (gain * value > cuts[l]) | (value > 0.0) & (cuts[l] == 0.0)
                };
                if (0..L).fold(false, |any, lane| any | stays(lane)) {
                    for (lane, sieve) in sieves.iter_mut().enumerate().filter(|it| stays(it.0)) {
                        let (node, value) = (NodeId(first + at as u32), value[lane].wide());
                        sieve.iter_mut().for_each(|sieve| sieve.offer(node, degree, value));
                    }
                }
            }
        },
    );
}
