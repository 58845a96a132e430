//! A lower and an upper bound iterated over a region, as `ppv-bounds` and `flos` both do.
//!
//! The transitions that leave the region are deleted for the lower bound. For the upper they lead to
//! a dummy node worth R, the boundary's best upper bound, which no outside node beats. FLoS tightens
//! both with self-loops. Section 14 of `docs/certificate.md` derives them.
//!
//! Memory: a member and three weights for each node visited.

use super::region::{Haltable, Membership, Region, visit};
use crate::proof::measures::published;
use crate::proof::measures::published::{Exit, NodeEquation, SummedList, score};
use crate::proof::{Interval, Ranking, Start, System};
use crate::store::{List, Reader};

/// A region that must grow anyway gets this many sweeps, to rank its boundary.
const FEWEST_SWEEPS: u32 = 3;

/// What stands for the arcs that leave the region.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ExitModel {
    /// They are deleted, or lead to the dummy.
    Dummy,
    /// As in FLoS, part of each comes back as a loop.
    SelfLoops,
}

pub struct IteratedBounds<'r> {
    pub region: Region<'r>,
    pub system: &'r System,
    /// R, the value of the dummy node.
    pub dummy: f64,
    /// One for each member at the last sweep.
    exits: Vec<Exit>,
    /// The sweeps since the region grew. The first works out `exits`.
    sweeps: u32,
    exit_model: ExitModel,
    /// The bounds on each seed's value less its own source.
    received: Vec<Interval>,
}

impl<'r> IteratedBounds<'r> {
    /// `region` holds the seeds.
    pub fn new(mut region: Region<'r>, exit_model: ExitModel) -> Self {
        let system = region.problem.system;
        let dummy = published::ceiling(system, region.members.iter().map(|seed| seed.degree));
        for seed in &mut region.members {
            seed.upper = dummy;
            seed.lower = if system.start == Start::Pinned {
                dummy
            } else {
                0.0
            };
        }
        let received = vec![Interval::up_to(dummy); system.seeds.len()];
        let exits = Vec::new();
        Self {
            region,
            system,
            dummy,
            exits,
            sweeps: 0,
            exit_model,
            received,
        }
    }

    /// The region, for growing it.
    pub fn growing(&mut self) -> &mut Region<'r> {
        self.sweeps = 0;
        &mut self.region
    }

    /// Updates every member once, and then the dummy. Returns whether another sweep would pay.
    pub fn sweep(&mut self, reader: &mut Reader) -> Haltable<bool> {
        self.exits
            .resize(self.region.members.len(), Exit::default());
        let order = self.region.begin_sweep();
        let mut shrinkage = 0.0;
        for &slot in &order {
            shrinkage = self.update(reader, slot as usize)?.max(shrinkage);
        }
        self.region.end_sweep(order);
        self.sweeps += 1;
        let boundary = self
            .region
            .members
            .iter()
            .filter(|member| member.is_boundary);
        self.dummy = boundary
            .map(|member| member.upper)
            .fold(0.0, f64::max)
            .min(self.dummy);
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
    fn update(&mut self, reader: &mut Reader, slot: usize) -> Haltable<f64> {
        let region = &self.region;
        let system = self.system;
        let old = self.region.members[slot];
        let finds_exits = self.sweeps == 0 && old.is_boundary;
        let source = system.seeds.get(slot).map(|&(_, source)| source);
        let is_pinned = source.is_some() && system.start == Start::Pinned;
        if is_pinned && !finds_exits {
            return Ok(0.0);
        }
        let mut sums = Interval::ZERO;
        let mut terms = SummedList::default();
        let mut exit = if finds_exits {
            Exit::default()
        } else {
            self.exits[slot]
        };
        let mut is_boundary = old.is_boundary && !finds_exits;
        visit(reader, old.node, |list| {
            let mut piece = Interval::ZERO;
            let mut outside = Exit::default();
            for (arc, (target, weight)) in list.arcs().enumerate() {
                match region.place(target) {
                    Membership::Inside(at) => {
                        piece.lower += weight * region.members[at].lower;
                        piece.upper += weight * region.members[at].upper;
                    }
                    Membership::Outside if finds_exits => {
                        if let Some(exit) = self.exit(list, arc, weight) {
                            outside.add(exit);
                            is_boundary = true;
                        }
                    }
                    _ => {}
                }
            }
            sums = sums + piece;
            exit.add(outside);
            terms.add(list);
        })?;
        self.exits[slot] = exit;
        let problem = self.region.problem;
        let member = &mut self.region.members[slot];
        member.is_boundary = is_boundary;
        if is_pinned {
            return Ok(0.0);
        }

        let sums = exit.complete(sums, old.bounds(), self.dummy);
        let diagonal = system.diagonal(old.degree);
        let with = |source: f64| {
            let equation = NodeEquation {
                source,
                damping: system.damping,
                diagonal,
            };
            terms.solve(problem, equation, sums)
        };
        let Interval { lower, upper } = with(source.unwrap_or(0.0));
        if source.is_some() {
            self.received[slot] = with(0.0);
        }
        member.lower = lower.max(old.lower);
        member.upper = upper.min(old.upper);
        let gained = (member.lower - old.lower) + (old.upper - member.upper);
        // An interval far inside the tolerance is not worth more sweeps.
        let enough = problem.request.goal.tolerance / 16.0 * old.upper;
        Ok(if gained > 0.0 {
            gained / (old.upper - old.lower + enough)
        } else {
            0.0
        })
    }

    /// What stands for an arc to an outside node, unless that node is surely a sink.
    fn exit(&self, list: List, arc: usize, weight: f64) -> Option<Exit> {
        match self.region.is_sink(list, arc) {
            Some(true) => None,
            _ if self.exit_model == ExitModel::Dummy => Some(Exit::redirected(weight)),
            is_sink => Some(Exit::looped(
                self.region.problem,
                weight,
                list.degree_at(arc),
                is_sink.is_none(),
            )),
        }
    }

    /// Whether even the boundary's lower bounds leave room for a closer node outside.
    fn is_far_from_enough(&self, reader: &Reader) -> bool {
        let boundary = self
            .region
            .members
            .iter()
            .filter(|member| member.is_boundary);
        let least_dummy = boundary.map(|member| member.lower).fold(0.0, f64::max);
        let unseen = self.unseen(reader, self.system.contraction() * least_dummy);
        self.region.has_unmet() && unseen > self.rank(reader, self.dummy).bar()
    }

    /// The highest score of an outside node whose x is at most `outside`.
    fn unseen(&self, reader: &Reader, outside: f64) -> f64 {
        score(
            self.system,
            self.region.unseen_degree(reader),
            Interval::up_to(outside),
        )
        .upper
    }

    /// Ranks the members, given that no outside node's x exceeds `outside`.
    pub fn rank(&self, reader: &Reader, outside: f64) -> Ranking {
        let system = self.system;
        self.region
            .rank(self.unseen(reader, outside), |slot, member| {
                let own = self
                    .received
                    .get(slot)
                    .filter(|_| system.start == Start::Spread);
                score(
                    system,
                    member.degree,
                    own.copied().unwrap_or(member.bounds()),
                )
            })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::proof::QueryDirection;
    use crate::proof::core::problem::Problem;
    use crate::query::{Measure, Query};
    use crate::witness::Kind;
    use crate::{Builder, Store};

    /// The bounds on node 2 of the path 1–2–3, for `php` from node 1, when node 3 is not visited.
    fn middle_of_three(exit_model: ExitModel) -> [f64; 2] {
        let folder = tempfile::tempdir().unwrap();
        let edges = folder.path().join("path.txt");
        let path = folder.path().join("path.rwd");
        std::fs::write(&edges, "1 2\n2 3\n").unwrap();
        Builder::new(&edges)
            .directed(false)
            .threads(1)
            .write(&path)
            .unwrap();
        let engine = &mut Store::open(path).unwrap().engine;
        let query = Query::new("1").alpha(0.5);
        let request = engine.request(&query).unwrap().unwrap();
        let system = engine
            .system(&request, Measure::Php, QueryDirection::Forward)
            .unwrap()
            .unwrap();
        let [first, second] = ["1", "2"].map(|name| engine.reader.node(name).unwrap());

        let problem = Problem::new(&engine.reader, &system, &request);
        let mut region = Region::new(engine, problem, Kind::Flos);
        assert!(region.admit(&mut engine.reader, first, 1.0).is_ok());
        let mut intervals = IteratedBounds::new(region, exit_model);
        assert!(
            intervals
                .growing()
                .admit(&mut engine.reader, second, 1.0)
                .is_ok()
        );
        (0..60).for_each(|_| assert!(intervals.sweep(&mut engine.reader).is_ok()));
        [
            intervals.region.members[1].lower,
            intervals.region.members[1].upper,
        ]
    }

    #[test]
    fn deleting_and_redirecting_a_transition_bracket_two_sevenths() {
        // Deleted, r = ½·½. Redirected to a dummy that is worth r itself, r = ½·(½ + ½·r).
        let [lower, upper] = middle_of_three(ExitModel::Dummy);
        assert!((lower - 1. / 4.).abs() < 1e-12 && (upper - 1. / 3.).abs() < 1e-12);
    }

    #[test]
    fn a_self_loop_stands_in_exactly_for_an_unvisited_leaf() {
        let [lower, upper] = middle_of_three(ExitModel::SelfLoops);
        assert!(lower <= 2. / 7. && 2. / 7. <= upper && upper - lower < 1e-9);
    }
}
