//! A bound for a range of degrees must hold the bound for each degree in that range. In a search the
//! wrong end can hide behind the looseness of Z.

use super::graph::OracleGraph;
use super::margins::covers;
use crate::proof::Interval;
use crate::proof::core::problem::Problem;
use crate::proof::local::bound::ErrorBound;
use crate::proof::local::boundary::Boundary;
use crate::proof::local::degree::KnownDegree;
use crate::proof::local::entry::NodeEntry;
use crate::proof::local::estimate::Estimate;
use crate::proof::local::norms::Norms;
use crate::proof::local::push::{ListSummary, PushTotals};
use crate::proof::local::rank::Ranker;
use crate::proof::local::sparse::Sparse;
use crate::proof::local::two_sided::{self, TargetNode};
use crate::proof::measures::published::Exit;
use crate::proof::measures::truncated::Levels;
use crate::store::{DegreeRange, Direction, List, Reader};
use crate::sys::Vectors;
use crate::{Measure, Query};

const RANGE: DegreeRange = DegreeRange {
    low: 1.0,
    high: 4.0,
};

#[track_caller]
fn assert_holds_every_degree(bounds: impl Fn(DegreeRange) -> Interval) {
    let wide = bounds(RANGE);
    for degree in [1.0, 2.0, 4.0] {
        let exact = bounds(DegreeRange::exact(degree));
        assert!(
            wide.lower <= exact.lower && exact.upper <= wide.upper,
            "{wide:?}, but {exact:?} at {degree}"
        );
    }
}

fn entry(degree: DegreeRange, residual: f64) -> NodeEntry {
    NodeEntry {
        value: 0.0,
        residual,
        degree: KnownDegree::new(degree),
        is_reached: true,
    }
}

/// The bound of a residual that is all at one node.
fn bound_of(problem: Problem, entry: NodeEntry) -> ErrorBound {
    let norms = Norms::of(
        problem,
        Vectors::widest(),
        &[entry.residual],
        &[entry.degree],
    );
    let totals = PushTotals {
        is_signed: entry.residual < 0.0,
        ..PushTotals::default()
    };
    ErrorBound::of(problem, &totals, &norms.with_unmet_nodes(), Some(100.0))
}

/// One push from the centre of a star, which has slot 0, and the boundary bound after it.
fn pushed(problem: Problem, reader: &mut Reader) -> (Sparse, Boundary) {
    let mut estimate = Sparse::default();
    let mut boundary = Boundary::default();
    let centre = problem.system.seeds[0].0;
    estimate.meet(centre, KnownDegree::exact(4.0));
    estimate.residuals[0] = 1.0;
    let step = estimate.take(
        problem,
        0,
        ListSummary {
            degree: DegreeRange::exact(4.0),
            arcs: 4,
        },
    );
    let push = |list: List| {
        estimate.spread(problem, list, step, drop);
        boundary.extend_to(problem, estimate.len());
        boundary.push(problem, &estimate, 0, list);
    };
    reader.visit(Direction::Out, centre, push).unwrap();
    if problem.system.is_symmetric() {
        boundary.norm(problem, &estimate, 0.0);
        assert!(boundary.deduction(&estimate, estimate.nodes[1]) > 0.0);
    }
    (estimate, boundary)
}

#[test]
fn one_nodes_bounds_hold_every_degree() {
    use Measure::*;
    for measure in [Ei, Ppr, Roundtrip, Absorption, Katz] {
        OracleGraph::layered_star(4).pose(Query::new("0").measure(measure), |problem, _| {
            let system = problem.system;
            for residual in [1.0, -1.0] {
                assert_holds_every_degree(|degree| {
                    let entry = NodeEntry {
                        value: 100.0,
                        ..entry(degree, residual)
                    };
                    bound_of(problem, entry).node(system, entry, degree)
                });
                let bound = bound_of(problem, entry(RANGE, residual));
                assert_holds_every_degree(|degree| {
                    let entry = NodeEntry {
                        value: 100.0,
                        ..entry(degree, 0.0)
                    };
                    bound.node(system, entry, degree)
                });
            }
            assert_holds_every_degree(|degree| {
                Exit::looped(problem, 0.5, degree, false).complete(
                    Interval::ZERO,
                    Interval::exact(0.5),
                    1.0,
                )
            });
            let bound = ErrorBound::new(system, 0.0, 0);
            let mut levels = Levels::default();
            levels.gather(1, 1.0, 1.0);
            assert_holds_every_degree(|degree| {
                levels.node(problem, &bound, 1, entry(degree, 0.0)).unwrap()
            });
            assert_holds_every_degree(|degree| {
                Interval::up_to(Levels::chance(entry(degree, 0.0), 1.0))
            });
        });
    }
}

/// The two-sided bound on the centre, from a second push that has a residual of 1 at one leaf.
fn centre(
    problem: Problem,
    reader: &mut Reader,
    degree: DegreeRange,
    residual: f64,
    roundings: u64,
) -> Interval {
    let (mut forward, boundary) = pushed(problem, reader);
    forward.degrees[1] = KnownDegree::new(degree);
    forward.residuals[1] = residual;
    let mut backward = Sparse::default();
    backward.meet(forward.nodes[1], KnownDegree::new(degree));
    backward.residuals[0] = 1.0;
    backward.totals.roundings = roundings;
    let mut bound = ErrorBound::new(problem.system, 9.0, 0);
    bound.two_norm = bound_of(problem, entry(RANGE, 5.0))
        .two_norm
        .filter(|_| roundings == 0);
    let ranker = Ranker {
        problem,
        estimate: Estimate::Sparse(&forward),
        bound: &bound,
        listed: None,
        flows: None,
        vectors: Vectors::widest(),
    };
    let target = TargetNode {
        node: forward.nodes[0],
        value: 0.0,
        degree: DegreeRange::exact(4.0),
    };
    two_sided::interval(ranker, &boundary, &backward, target).unwrap()
}

#[test]
fn the_two_sided_bound_holds_every_degree() {
    for directed in [false, true] {
        OracleGraph::layered_star(4)
            .directed(directed)
            .pose(Query::new("0"), |problem, reader| {
                let reader = std::cell::RefCell::new(reader);
                for residual in [0.0, 5.0] {
                    assert_holds_every_degree(|degree| {
                        centre(problem, &mut reader.borrow_mut(), degree, residual, 0)
                    });
                }
            });
    }
}

#[test]
fn the_two_sided_bound_allows_for_a_sink_and_for_its_own_roundings() {
    let star = OracleGraph::layered_star(4);
    let degree = DegreeRange::exact(1.0);
    star.pose(Query::new("0").sink_degree(2), |problem, reader| {
        assert_eq!(centre(problem, reader, degree, 1.0, 1).lower, 0.0);
    });
    star.pose(Query::new("0"), |problem, reader| {
        assert!(covers(
            centre(problem, reader, degree, 1.0, 1 << 20),
            1.0,
            1 << 20
        ));
    });
}
