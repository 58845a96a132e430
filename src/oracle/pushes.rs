//! The bounds of a search that pushes, each against the worst case that it must allow for.

use super::graph::OracleGraph;
use super::judge::holds;
use super::margins::{DEGREE, covers, on_a_star, score};
use super::wide::{ONE, wide};
use crate::proof::Interval;
use crate::proof::core::problem::Problem;
use crate::proof::core::spectrum::{Moments, Probe, TwoNorm};
use crate::proof::local::bound::{ErrorBound, Trim};
use crate::proof::local::boundary::Boundary;
use crate::proof::local::degree::KnownDegree;
use crate::proof::local::entry::NodeEntry;
use crate::proof::local::norms::Norms;
use crate::proof::local::push::{ListSummary, PushTotals};
use crate::proof::local::sparse::Sparse;
use crate::store::{DegreeRange, Direction, NodeId};
use crate::sys::Vectors;
use crate::{Measure, Query};

fn norms(problem: Problem, residuals: &[f64], degrees: &[DegreeRange]) -> Norms {
    let degrees: Vec<_> = degrees
        .iter()
        .map(|&range| KnownDegree::new(range))
        .collect();
    Norms::of(problem, Vectors::widest(), residuals, &degrees)
}

#[test]
fn a_long_or_signed_search_allows_for_its_drift() {
    on_a_star(Query::new("0").alpha(0.5), |problem, _| {
        let norms = norms(problem, &[0.0], &[DegreeRange::exact(2.0)]);
        let long = PushTotals {
            roundings: 1 << 40,
            churn: 1e6,
            ..PushTotals::default()
        };
        let signed = PushTotals {
            is_signed: true,
            churn: 1e6,
            ..PushTotals::default()
        };
        for totals in [long, signed] {
            // All of the drift may be at this node, whose σ is 1.
            let bound = ErrorBound::of(problem, &totals, &norms, None);
            assert!(covers(
                score(&bound, problem.system, 2.0, 1.0),
                1.0,
                1_000_000
            ));
        }

        let mut boundary = Boundary::default();
        boundary.extend_to(problem, 1);
        let surplus = Interval {
            lower: boundary.surplus_left(0, 1.0),
            upper: 2.0,
        };
        assert!(covers(surplus, 1.0, DEGREE));
    });
}

#[test]
fn a_push_counts_its_degree_and_every_sum_that_it_makes() {
    on_a_star(Query::new("0").alpha(1e-6), |problem, reader| {
        let hub = problem.system.seeds[0].0;
        let mut estimate = Sparse::default();
        let slot = estimate.meet(hub, KnownDegree::exact(200.0));
        estimate.residuals[slot] = 1.0;
        let step = estimate.take(
            problem,
            slot,
            ListSummary {
                degree: DegreeRange::exact(200.0),
                arcs: 200,
            },
        );
        assert!(estimate.totals.roundings >= DEGREE + 5 && estimate.totals.churn >= DEGREE as f64);

        reader
            .visit(Direction::Out, hub, |list| {
                estimate.spread(problem, list, step, drop)
            })
            .unwrap();
        estimate.residuals[1..].fill(1e6);
        let before = estimate.totals.churn;
        reader
            .visit(Direction::Out, hub, |list| {
                estimate.spread(problem, list, step, drop)
            })
            .unwrap();
        assert!(estimate.totals.churn - before >= 200.0 * 1e6);
    });
}

/// On a star, d and d with its leaves negated are the eigenvectors at the two ends of the spectrum.
/// M⁻¹ divides them by α·d and by (2 − α)·d, so with t = r the bound has no slack at all.
#[test]
fn the_two_norm_bound_holds_at_both_ends_of_the_spectrum() {
    for alpha in [1e-6, 0.15, 0.9] {
        OracleGraph::plain_star(4).pose(Query::new("0").alpha(alpha), |problem, _| {
            let volume = 8.0;
            for (sum, eigenvalue) in [(volume, wide(alpha)), (0.0, ONE + ONE - wide(alpha))] {
                let moments = Moments {
                    sum,
                    size: volume,
                    squares: volume,
                };
                for known_volume in [None, Some(volume), Some(1.5 * volume)] {
                    let bound = TwoNorm::new(problem, moments, known_volume).unwrap();
                    for product in [None, Some(Interval::exact(volume))] {
                        let norm = volume.sqrt().next_up();
                        let error = bound.error(Probe {
                            total: Interval::exact(sum),
                            product,
                            norm,
                        });
                        assert!(holds(error, wide(volume) / eigenvalue), "{error:?}");
                    }
                }
            }
        });
    }
}

#[test]
fn centring_allows_for_the_rounding_of_its_subtraction_and_needs_every_node() {
    OracleGraph::plain_star(4).pose(Query::new("0"), |problem, _| {
        // The true sums may be a part in ten million from these, and then r is no multiple of d.
        let moments = Moments {
            sum: 8.0,
            size: 8.0,
            squares: 8.0,
        };
        let norm = TwoNorm::new(problem, moments, Some(8.0)).unwrap().norm;
        assert!(norm * norm >= 3.0 * 8.0 * 4e-7 && norm < 0.01);
    });
    for query in [
        Query::new("0").sink_degree(9),
        Query::new("0").measure(Measure::Php),
    ] {
        OracleGraph::plain_star(4).pose(query, |problem, _| assert!(!TwoNorm::may_centre(problem)));
    }
}

#[test]
fn a_residual_that_is_everywhere_raises_lower_bounds_only_by_exact_degrees() {
    OracleGraph::plain_star(4).pose(Query::new("0").alpha(0.5), |problem, _| {
        let z = |degree| {
            let norms = norms(problem, &[1.0], &[degree]);
            ErrorBound::of(problem, &PushTotals::default(), &norms, None).z
        };
        assert!((0.99..=1.0).contains(&z(DegreeRange::exact(2.0)).lower));
        assert!(z(DegreeRange::exact(2.0001)).lower <= 2.0 / 2.0001);
        assert!(
            z(DegreeRange {
                low: 2.0,
                high: 4.0
            })
            .lower
                <= 0.5
        );
    });
}

/// Every node of a regular graph has the value 1 and a residual of η times its flow.
#[test]
fn a_trimmed_residual_is_allowed_for_in_proportion_to_each_score() {
    OracleGraph::plain_star(1).pose(Query::new("0").alpha(0.5), |problem, _| {
        let degree = KnownDegree::exact(1.0);
        let mut estimate = Sparse::default();
        estimate.meet(NodeId(0), degree);
        estimate.values[0] = 1.0;
        estimate.residuals[0] = 1e-6;
        let norms = norms(problem, &[1.0], &[DegreeRange::exact(1.0)]).with_unmet_nodes();
        let whole = ErrorBound::of(problem, &estimate.totals, &norms, None);
        let (bound, urgency) = whole.with_trim(problem, &estimate, Trim(1e-6));
        let entry = NodeEntry {
            value: 1.0,
            residual: 1e-6,
            degree,
            is_reached: true,
        };
        let upper = bound
            .node(problem.system, entry, DegreeRange::exact(1.0))
            .upper;
        assert!(
            urgency == 0.0 && (1.0 + 2e-6..1.01).contains(&upper),
            "{upper}"
        );
    });
}
