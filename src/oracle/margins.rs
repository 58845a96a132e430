//! Each margin against the worst that its roundings could do. Real errors mostly cancel, so a search
//! seldom comes near enough to a margin to show that it is too small.

use super::dice::Dice;
use super::graph::OracleGraph;
use super::judge::holds;
use super::wide::{ONE, Wide, wide};
use crate::proof::Interval;
use crate::proof::core::problem::Problem;
use crate::proof::core::twins;
use crate::proof::core::twins::TwinRow;
use crate::proof::local::bound::ErrorBound;
use crate::proof::measures::composite::{geometric_mean, quotient};
use crate::proof::measures::escape::{FirstStep, ListSums, Residuals, Roundings, add_masses};
use crate::proof::measures::published;
use crate::proof::measures::published::{Exit, NodeEquation, OutwardPush, SummedList};
use crate::proof::measures::truncated;
use crate::proof::measures::uncertain::{Mass, step_roundings};
use crate::proof::{Bounded, Shortlist, System};
use crate::solve::Outcome;
use crate::store::{DegreeRange, Direction, NodeId, Reader};
use crate::{Measure, Query};

/// The most roundings in a degree of the star below.
pub const DEGREE: u64 = 202;

/// Whether bounds hold all that `value` can have been before this many roundings.
pub fn covers(bounds: Interval, value: f64, roundings: u64) -> bool {
    let error = wide(roundings as f64 * f64::EPSILON / 2.0);
    [ONE - error, ONE + error]
        .iter()
        .all(|&factor| holds(bounds, wide(value) * factor))
}

/// Bounds on the score of a node of this degree, whose x was computed to be exactly `x`.
pub fn score(bound: &ErrorBound, system: &System, degree: f64, x: f64) -> Interval {
    let term = Interval::exact(system.gain(degree) * x);
    bound.score(bound.sum(system, DegreeRange::exact(degree), [term]))
}

/// Sets a query up on a layered star of 200 leaves, each of whose edges weighs 1.
pub fn on_a_star(query: Query, test: impl FnOnce(Problem, &mut Reader)) {
    OracleGraph::layered_star(200).pose(query, test);
}

#[test]
fn the_rule_holds_exactly_and_as_a_reader_rounds_it() {
    on_a_star(Query::new("0"), |problem, _| {
        let mut dice = Dice::new(0);
        let mut goal = problem.request.goal;
        for _ in 0..1000 {
            let lower = dice.decimal(3);
            goal.tolerance = dice.decimal(2) / 101.0;
            goal.slack = dice.pick(&[0.0, 0.3]);
            let bar = goal.bar(lower);
            assert!((ONE - wide(goal.tolerance)) * wide(bar) - wide(goal.slack) <= wide(lower));
            assert!((1.0 - goal.tolerance) * bar - goal.slack <= lower);
        }
    });
}

#[test]
fn a_crossed_interval_is_an_error() {
    on_a_star(Query::new("0"), |Problem { request, .. }, _| {
        let fails = |fill: &dyn Fn(&mut Shortlist)| {
            let mut shortlist = Shortlist::new(request.goal, 0);
            fill(&mut shortlist);
            let ranking = shortlist.finish().rerank();
            !ranking.is_certified() && Outcome::of(ranking, request.query, request.measure).is_err()
        };
        assert!(fails(&|list| list.offer(Bounded {
            node: NodeId(1),
            lower: 0.5,
            upper: 0.4
        })));
        assert!(fails(&|list| list.cover(f64::NAN)));
    });
    let [low, high] = [[0.1, 0.2], [0.3, 0.4]].map(|[lower, upper]| Interval { lower, upper });
    assert!(low.checked().is_ok() && low.and(high).checked().is_err());
}

#[test]
fn a_score_allows_for_its_solver_its_gain_and_its_degrees() {
    on_a_star(Query::new("0").horizon(50), |problem, _| {
        let system = problem.system;
        let fixed = 330 + 3 * DEGREE;
        for work in [0, 100_000] {
            let bound = ErrorBound::new(system, 1.0, work);
            assert!(covers(score(&bound, system, 1.0, 1.0), 1.0, fixed + work));
            assert!(covers(Interval::up_to(bound.z.upper), 1.0, 1 << 32));
        }
        let Interval { lower, upper } =
            score(&ErrorBound::new(system, 0.0, 0), system, 1.0, 1e-226);
        assert!(lower == 0.0 && upper > 1e-225);
        assert!(covers(
            published::score(system, 1.0, Interval::exact(1.0)),
            1.0,
            fixed
        ));
        assert!(covers(
            Interval::up_to(published::walk_error(system, 0.15)),
            1.0,
            1 << 32
        ));
        assert!(covers(
            Interval::up_to(published::one_step_beyond(system, 1.0)),
            0.85,
            DEGREE
        ));
        let swept = score(&truncated::swept(problem, 200), system, 1.0, 1.0);
        assert!(covers(swept, 1.0, fixed + 50 * (200 + DEGREE)));
    });
}

#[test]
fn a_tiny_alpha_keeps_all_its_digits() {
    // Node 4 has no edge, so every walk from it stays there.
    let query = Query::new("4").measure(Measure::Ppr).alpha(1e-9);
    OracleGraph::plain_star(3).pose(query, |Problem { system, .. }, _| {
        assert_eq!(system.surplus(DegreeRange::exact(1.0)), 1e-9);
        let bound = ErrorBound::new(system, 0.0, 0);
        assert!(covers(score(&bound, system, 0.0, 1e-9), 1.0, 330));
    });
}

#[test]
fn katz_rounds_its_decay_up_before_it_subtracts() {
    let decay = (1.0 - 1e-12) / 200.0;
    on_a_star(
        Query::new("0").measure(Measure::Katz).decay(decay),
        |problem, _| {
            let most = wide(decay) * wide(200.0) * (ONE + wide(DEGREE as f64 * f64::EPSILON / 2.0));
            let surplus = problem.system.surplus(DegreeRange {
                low: 1.0,
                high: 200.0,
            });
            assert!(wide(surplus) <= ONE - most && wide(problem.system.leak) <= ONE - most);
        },
    );
}

#[test]
fn an_iterated_value_allows_for_its_list_and_its_degree() {
    on_a_star(Query::new("0").alpha(0.5), |problem, reader| {
        let mean = |diagonal| NodeEquation {
            source: 0.0,
            damping: 1.0,
            diagonal,
        };
        let mut terms = SummedList::default();
        reader
            .visit(Direction::Out, problem.system.seeds[0].0, |list| {
                terms.add(list)
            })
            .unwrap();
        assert!(covers(
            terms.solve(problem, mean(1.0), Interval::exact(1.0)),
            1.0,
            DEGREE + 16
        ));
        assert!(
            terms
                .solve(problem, mean(1e60), Interval::exact(1e-280))
                .upper
                > 0.0
        );

        let step = OutwardPush::new(problem, Interval::exact(1.0), 1.0, 200);
        assert!(covers(step.added_to(Interval::ZERO), 1.0, DEGREE));
        assert!(holds(
            step.added_to(Interval::exact(1e17)),
            wide(1e17) + ONE
        ));
        assert!(holds(
            step.delivered_to(Interval::exact(1e17), 2.0),
            wide(1e17) + ONE
        ));

        // All but one arc of a neighbour may have been rounded out of its degree.
        let exit = Exit::looped(problem, 1.0, DegreeRange::exact(1.0), false);
        assert!(
            exit.complete(Interval::ZERO, Interval::ZERO, 1.0).upper >= 0.5 * 100.0 * f64::EPSILON
        );
    });
}

#[test]
fn rows_that_only_rounding_makes_equal_prove_little() {
    let row = |node, arcs: [(u32, f64); 2]| TwinRow {
        node: NodeId(node),
        degree: arcs.iter().map(|(_, weight)| weight).sum(),
        arcs: arcs.map(|(to, weight)| (NodeId(to), weight)).into(),
    };
    // Two nodes that are joined to each other.
    let first = || row(1, [(0, 1.0), (2, 9.0)]);
    let second = || row(2, [(0, 1.0), (1, 9.0)]);
    on_a_star(Query::new("0").k(1), |problem, _| {
        let system = problem.system;
        let request = problem.request;
        assert!(twins::are_twins(system, 2, first(), &second()));
        let looped = |node| row(node, [(0, 1.0), (node, 9.0)]);
        assert!(twins::are_twins(system, 0, looped(1), &looped(2)));
        assert!(!twins::are_twins(system, 2, looped(1), &looped(2)));

        let mut shortlist = Shortlist::new(request.goal, 1);
        shortlist.offer(Bounded {
            node: NodeId(1),
            lower: 1.0,
            upper: 1.0,
        });
        let merged = twins::merge(&shortlist.finish(), &[NodeId(1)].into_iter().collect(), 2);
        let shared = merged.unwrap().results[0];
        assert!(covers(shared.interval(), 1.0, 20));
    });
    OracleGraph::layered_star(200).directed(true).pose(
        Query::new("0"),
        |Problem { system, .. }, _| {
            assert!(!twins::are_twins(system, 0, first(), &second()));
        },
    );
    OracleGraph::plain_star(3).directed(true).pose(
        Query::new("0"),
        |Problem { system, .. }, _| {
            assert!(twins::are_twins(system, 0, first(), &second()));
            assert!(!twins::are_twins(
                system,
                0,
                TwinRow {
                    degree: 11.0,
                    ..first()
                },
                &second()
            ));
        },
    );
}

#[test]
fn every_other_result_must_hold_against_the_ties() {
    on_a_star(Query::new("0").k(2), |Problem { request, .. }, _| {
        let mut shortlist = Shortlist::new(request.goal, 1);
        for (node, lower) in [(1, 0.9), (2, 0.8), (3, 0.8)] {
            shortlist.offer(Bounded {
                node: NodeId(node),
                lower,
                upper: 1.0,
            });
        }
        let twins = [NodeId(2), NodeId(3)].into_iter().collect();
        assert!(twins::merge(&shortlist.finish(), &twins, 0).is_none());
    });
}

#[test]
fn quotients_and_means_of_exact_scores_hold_their_exact_values() {
    let mut dice = Dice::new(0);
    for _ in 0..200 {
        let there = dice.decimal(100) * 1e-100;
        let back = dice.decimal(100) * 1e-100;
        let beta = dice.pick(&[0.1, 0.3, 0.4, 0.7]);
        let own = dice.decimal(1) / 10.0;
        let mean = wide(there).pow(beta) * (wide(back) / wide(back).pow(beta));
        assert!(
            holds(
                geometric_mean(Interval::exact(there), Interval::exact(back), beta),
                mean
            ),
            "{there} {back} {beta}"
        );
        assert!(holds(
            quotient(Interval::exact(there), Some(Interval::exact(own)), 1e-3),
            wide(there) / wide(own)
        ));
    }
}

#[test]
fn an_escape_probability_allows_for_its_sums() {
    assert!(covers(
        Interval::of_masses(Interval::exact(0.5), 0.0, 1000),
        0.5,
        1000
    ));
    let sum = add_masses(Interval::exact(0.5), Interval::exact(1e-17));
    assert!(holds(sum, wide(0.5) + wide(1e-17)));
    for own in 1..20 {
        for rest in [
            Interval::ZERO,
            Interval {
                lower: 0.1,
                upper: 0.1,
            },
        ] {
            let mean = (wide(own as f64) * wide(rest.lower) + ONE) / wide(own as f64 + 1.0);
            assert!(holds(rest.with_shared(own, 1), mean), "{own} {rest:?}");
        }
    }
    on_a_star(Query::new("0"), |_, reader| {
        // A degree is a sum, and so is a row.
        let roundings = Roundings::new(&reader.metadata().shape);
        assert!(roundings.step(200) > 200 && roundings.row(200) > 400);
    });
    let residuals = Residuals::default();
    let first = |estimate, roundings| FirstStep {
        estimate,
        roundings,
    };
    assert!(covers(
        residuals.interval(0.5, first(0.5, 1000)).0,
        0.5,
        1000
    ));
    assert!(residuals.interval(0.5, first(0.0, 0)).0.upper > 0.0);
    // A residual that was computed as 0 may be this many roundings of the voltage.
    let whole = ListSums {
        sums: [0.5, 1.0],
        roundings: 1000,
    };
    let none = ListSums::default();
    for [major, minor] in [[whole, none], [none, whole]] {
        let mut some = Residuals::default();
        let mut all = Residuals::default();
        some.add([0.5, 1.0], major, minor);
        all.merge(some);
        assert!(covers(all.interval(0.5, first(0.5, 0)).0, 0.5, 1000));
    }
}

#[test]
fn a_mass_carries_the_error_of_its_integrals_and_its_sums() {
    let bounds = |mass: Mass| mass.bounds(Mass::default(), 0.5, 0.0);
    let visits = Mass::seed(0.5).visits(0.5, 1.0, step_roundings(1000, 99));
    assert!(covers(bounds(visits), 0.5, 8 * 1000 + 33));
    let mut sum = Mass::seed(0.5);
    (0..1000).for_each(|_| sum.add(Mass::seed(1e-17), 1.0));
    assert!(holds(
        bounds(sum),
        wide(0.5) + (0..1000).map(|_| wide(1e-17)).sum::<Wide>()
    ));
    assert!(Mass::default().to_come(0.5) > 0.0);
}
