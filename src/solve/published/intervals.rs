//! A lower and an upper bound iterated over a region, as `ppv-bounds` and `flos` both do.
//!
//! Each node satisfies `m_i·x_i = b_i + γ·Σ w_ij·x_j`. Deleting the transitions that leave the
//! region bounds x from below. x has no local maximum away from the seeds, so no outside node beats
//! the boundary's best upper bound R, and redirecting those transitions to a dummy node worth R
//! bounds x from above.
//!
//! FLoS tightens both with self-loops. An outside neighbour j of i satisfies the same equation, and
//! all its neighbours lie outside or on the boundary, so
//!
//! ```text
//! γ·w_ij·x_i  ≤  m_j·x_j  ≤  γ·w_ij·x_i + γ·(d_j − w_ij)·R
//! ```
//!
//! Both sides stay true with the high end of the range that is known for `d_j`.
//!
//! Memory: a member and three weights for each node visited.

use super::region::{Member, Place, Region, Rounding, Step, visit};
use crate::proof::{Ranking, Start, System};
use crate::store::{DegreeRange, List, Reader};

/// A region that must grow anyway gets this many sweeps, to rank its boundary.
const FEWEST_SWEEPS: u32 = 3;

/// What stands for a member's transitions out of the region, as weights of arcs.
#[derive(Clone, Copy, Default)]
struct Exit {
    /// Back to the member itself, in the lower bound and in the upper.
    loops: [f64; 2],
    to_dummy: f64,
}

pub struct Intervals<'r> {
    pub region: Region<'r>,
    pub system: &'r System,
    /// R.
    pub dummy: f64,
    /// No value is larger than this.
    pub ceiling: f64,
    /// One for each member at the last sweep.
    exits: Vec<Exit>,
    /// The sweeps since the region grew. The first works out `exits`.
    sweeps: u32,
    has_self_loops: bool,
    /// The bounds on each seed's value less its own source.
    received: Vec<[f64; 2]>,
}

impl<'r> Intervals<'r> {
    /// `region` holds the seeds.
    pub fn new(mut region: Region<'r>, system: &'r System, has_self_loops: bool) -> Self {
        let seeds = region.members.iter().zip(&system.seeds);
        let peak = |(seed, source): (&Member, &(_, f64))| match system.start {
            Start::Pinned => source.1,
            _ => source.1 / system.surplus(DegreeRange::exact(seed.degree)),
        };
        let ceiling = seeds.map(peak).fold(0.0, f64::max);
        // Doubling allows for any rounding in the surplus.
        let dummy = if system.start == Start::Pinned { ceiling } else { 2.0 * ceiling };
        for seed in &mut region.members {
            seed.upper = dummy;
            seed.lower = if system.start == Start::Pinned { dummy } else { 0.0 };
        }
        let received = vec![[0.0, dummy]; system.seeds.len()];
        let exits = Vec::new();
        Self { region, system, dummy, ceiling, exits, sweeps: 0, has_self_loops, received }
    }

    /// The region, for growing it.
    pub fn growing(&mut self) -> &mut Region<'r> {
        self.sweeps = 0;
        &mut self.region
    }

    /// Updates every member once, and then the dummy. Returns whether another sweep would pay.
    pub fn sweep(&mut self, reader: &mut Reader) -> Step<bool> {
        self.exits.resize(self.region.members.len(), Exit::default());
        let (order, mut shrinkage) = (self.region.begin_sweep(), 0.0);
        for &slot in &order {
            shrinkage = self.update(reader, slot as usize)?.max(shrinkage);
        }
        self.region.end_sweep(order);
        self.sweeps += 1;
        let boundary = self.region.members.iter().filter(|member| member.is_boundary);
        self.dummy = boundary.map(|member| member.upper).fold(0.0, f64::max).min(self.dummy);
        if self.sweeps >= FEWEST_SWEEPS
            && self.region.is_large(reader)
            && self.is_far_from_enough(reader)
        {
            return Ok(false);
        }
        // With no way out, bounds that still converge shrink by 1 − ρ a sweep. Much less than that
        // means that what is left of the gap is the outside's doing.
        let least = ((1.0 - self.system.contraction()) / 4.0).max(0.01);
        Ok(shrinkage > if self.dummy > 0.0 { least } else { 0.0 })
    }

    /// Returns the share by which the member's interval shrank.
    fn update(&mut self, reader: &mut Reader, slot: usize) -> Step<f64> {
        let (region, system, old) = (&self.region, self.system, self.region.members[slot]);
        let surveys = self.sweeps == 0 && old.is_boundary;
        let source = system.seeds.get(slot).map(|seed| seed.1);
        let is_pinned = source.is_some() && system.start == Start::Pinned;
        if is_pinned && !surveys {
            return Ok(0.0);
        }
        let (mut sums, mut rounding) = ([0.0; 2], Rounding::default());
        let mut exit = if surveys { Exit::default() } else { self.exits[slot] };
        let mut is_boundary = old.is_boundary && !surveys;
        visit(reader, old.node, |list| {
            let (mut piece, mut outside) = ([0.0; 2], Exit::default());
            for (arc, (target, weight)) in list.arcs().enumerate() {
                match region.place(target) {
                    Place::Inside(at) => {
                        piece[0] += weight * region.members[at].lower;
                        piece[1] += weight * region.members[at].upper;
                    }
                    Place::Outside if surveys => {
                        is_boundary |= self.redirect(list, arc, weight, &mut outside);
                    }
                    _ => {}
                }
            }
            for side in 0..2 {
                sums[side] += piece[side];
                exit.loops[side] += outside.loops[side];
            }
            exit.to_dummy += outside.to_dummy;
            rounding.add(list);
        })?;
        self.exits[slot] = exit;
        let member = &mut self.region.members[slot];
        member.is_boundary = is_boundary;
        if is_pinned {
            return Ok(0.0);
        }

        sums[0] += exit.loops[0] * old.lower;
        sums[1] += exit.loops[1] * old.upper + exit.to_dummy * self.dummy;
        let diagonal = system.diagonal(old.degree);
        let with = |source: f64| {
            rounding.widen(sums.map(|sum| (source + system.damping * sum) / diagonal))
        };
        let [lower, upper] = with(source.unwrap_or(0.0));
        if source.is_some() {
            self.received[slot] = with(0.0);
        }
        (member.lower, member.upper) = (lower.max(old.lower), upper.min(old.upper));
        let gained = (member.lower - old.lower) + (old.upper - member.upper);
        // An interval far inside the tolerance is not worth more sweeps.
        let enough = self.region.request.goal.tolerance / 16.0 * old.upper;
        Ok(if gained > 0.0 { gained / (old.upper - old.lower + enough) } else { 0.0 })
    }

    /// Adds an arc to an outside node to `exit`. Returns `false` if that node is surely a sink.
    fn redirect(&self, list: List, arc: usize, weight: f64, exit: &mut Exit) -> bool {
        let is_sink = self.region.is_sink(list, arc);
        if is_sink == Some(true) {
            return false;
        }
        if !self.has_self_loops {
            exit.to_dummy += weight;
            return true;
        }
        // The margin keeps the difference below true, however the degree was rounded.
        let degree = list.degree_at(arc).high.min(self.system.largest_degree) * (1.0 + 1e-9);
        let back = weight * self.system.damping / self.system.diagonal(degree);
        exit.loops[0] += if is_sink.is_some() { back * weight } else { 0.0 };
        exit.loops[1] += back * weight;
        exit.to_dummy += back * (degree - weight);
        true
    }

    /// Whether even the boundary's lower bounds leave room for a closer node outside.
    fn is_far_from_enough(&self, reader: &Reader) -> bool {
        let boundary = self.region.members.iter().filter(|member| member.is_boundary);
        let least_dummy = boundary.map(|member| member.lower).fold(0.0, f64::max);
        let unseen = self.unseen(reader, self.system.contraction() * least_dummy);
        self.region.has_unmet() && unseen > self.rank(reader, self.dummy).bar()
    }

    fn unseen(&self, reader: &Reader, outside: f64) -> f64 {
        score(self.system, self.region.unseen_degree(reader), [0.0, outside]).1
    }

    /// Ranks the members, given that no outside node's x exceeds `outside`.
    pub fn rank(&self, reader: &Reader, outside: f64) -> Ranking {
        let system = self.system;
        self.region.rank(self.unseen(reader, outside), |slot, member| {
            let own = self.received.get(slot).filter(|_| system.start == Start::Spread);
            score(system, member.degree, own.copied().unwrap_or([member.lower, member.upper]))
        })
    }
}

/// Turns bounds on x into bounds on the score of a node of this degree.
#[inline]
pub fn score(system: &System, degree: f64, [lower, upper]: [f64; 2]) -> (f64, f64) {
    /// Enough for a power whose exponent was itself rounded.
    const ROUNDING: f64 = 256.0 * f64::EPSILON;
    let gain = system.gain(degree);
    (gain * lower * (1.0 - ROUNDING), gain * upper * (1.0 + ROUNDING))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::proof::report::Report;
    use crate::query::{Measure, Query};
    use crate::witness::Kind;
    use crate::{Builder, Store};

    /// The bounds on node 2 of the path 1–2–3, for `php` from node 1, when node 3 is not visited.
    fn middle_of_three(has_self_loops: bool) -> [f64; 2] {
        let folder = tempfile::tempdir().unwrap();
        let (edges, path) = (folder.path().join("path.txt"), folder.path().join("path.rwd"));
        std::fs::write(&edges, "1 2\n2 3\n").unwrap();
        Builder::new(&edges).directed(false).threads(1).write(&path).unwrap();
        let (engine, query) = (&mut Store::open(path).unwrap().engine, Query::new("1").alpha(0.5));
        let request = engine.request(&query).unwrap().unwrap();
        let system =
            System::new(&mut engine.reader, &request, Measure::Php, false).unwrap().unwrap();
        let [first, second] = ["1", "2"].map(|name| engine.reader.node(name).unwrap());

        let mut region = Region::new(engine, Report::new(&request, Kind::Flos));
        assert!(region.admit(&mut engine.reader, first, 1.0).is_ok());
        let mut intervals = Intervals::new(region, &system, has_self_loops);
        assert!(intervals.growing().admit(&mut engine.reader, second, 1.0).is_ok());
        (0..60).for_each(|_| assert!(intervals.sweep(&mut engine.reader).is_ok()));
        [intervals.region.members[1].lower, intervals.region.members[1].upper]
    }

    #[test]
    fn deleting_and_redirecting_a_transition_bracket_two_sevenths() {
        // Deleted, r = ½·½. Redirected to a dummy that is worth r itself, r = ½·(½ + ½·r).
        let [lower, upper] = middle_of_three(false);
        assert!((lower - 1. / 4.).abs() < 1e-12 && (upper - 1. / 3.).abs() < 1e-12);
    }

    #[test]
    fn a_self_loop_stands_in_exactly_for_an_unvisited_leaf() {
        let [lower, upper] = middle_of_three(true);
        assert!(lower <= 2. / 7. && 2. / 7. <= upper && upper - lower < 1e-9);
    }
}
