//! A bound for a range of degrees must hold the bound for each degree in that range. In a search the
//! wrong end can hide behind the looseness of Z.

use super::graph::Graph;
use super::margins::covers;
use crate::proof::boundary::Boundary;
use crate::proof::estimate::{Cell, Estimate, Role};
use crate::proof::iterated::Exit;
use crate::proof::one_sided::ErrorBound;
use crate::proof::problem::Problem;
use crate::proof::rank::Ranker;
use crate::proof::truncated::Levels;
use crate::proof::two_sided;
use crate::store::{DegreeRange, Direction, List, Reader};
use crate::{Measure, Query};

const RANGE: DegreeRange = DegreeRange { low: 1.0, high: 4.0 };

#[track_caller]
fn assert_holds_every_degree(bounds: impl Fn(DegreeRange) -> [f64; 2]) {
    let wide = bounds(RANGE);
    for degree in [1.0, 2.0, 4.0] {
        let exact = bounds(DegreeRange::exact(degree));
        assert!(wide[0] <= exact[0] && exact[1] <= wide[1], "{wide:?}, but {exact:?} at {degree}");
    }
}

fn with(mut cell: Cell, degree: DegreeRange) -> Cell {
    cell.degree = degree;
    cell
}

/// One push from the centre of a star, which has slot 0, and the boundary bound after it.
fn pushed(problem: Problem, reader: &mut Reader) -> (Estimate, Boundary) {
    let (mut estimate, mut boundary) = (Estimate::default(), Boundary::default());
    let centre = problem.system.seeds[0].0;
    estimate.meet(problem, centre, DegreeRange::exact(4.0));
    estimate.close(0, Role::Expanded);
    estimate.flows[0].residual = 1.0;
    let step = estimate.take(problem, 0, 4);
    let push = |list: List| {
        estimate.spread(problem, list, step, None, &mut Default::default());
        boundary.begin_round(&estimate, problem, true);
        let arcs = list.arcs().map(|(node, weight)| (estimate.slots.get(node).unwrap(), weight));
        boundary.push(&estimate, problem, 0, arcs);
    };
    reader.visit(Direction::Out, centre, push).unwrap();
    if problem.system.is_symmetric() {
        boundary.norm(&estimate, 0.0);
        assert!(boundary.deduction(1) > 0.0);
    }
    (estimate, boundary)
}

#[test]
fn one_nodes_bounds_hold_every_degree() {
    for measure in [Measure::Ei, Measure::Ppr, Measure::Roundtrip, Measure::Absorption] {
        Graph::star(4, false, false).pose(Query::new("0").measure(measure), |problem, reader| {
            let system = problem.system;
            for (z, residual) in [(0.0, 1.0), (1.0, 0.0)] {
                let bound = ErrorBound::new(system, z, 0);
                assert_holds_every_degree(|degree| bound.node(system, degree, 0.0, residual));
            }
            assert_holds_every_degree(|degree| {
                Exit::looped(problem, 0.5, degree, false).complete([0.0; 2], [0.5; 2], 1.0)
            });
            let (leaf, bound) =
                (pushed(problem, reader).0.cells[1], ErrorBound::new(system, 0.0, 0));
            let mut levels = Levels::default();
            levels.gather(1, 1.0, 1.0);
            assert_holds_every_degree(|degree| {
                levels.node(problem, &bound, 1, &with(leaf, degree)).unwrap()
            });
            assert_holds_every_degree(|degree| [0.0, Levels::chance(&with(leaf, degree), 1.0)]);
        });
    }
}

/// The two-sided bound on the centre, from a second push that has a residual of 1 at one leaf.
fn centre(
    problem: Problem,
    reader: &mut Reader,
    degree: DegreeRange,
    residual: f64,
    work: u64,
) -> [f64; 2] {
    let ((mut forward, boundary), mut backward) = (pushed(problem, reader), Estimate::default());
    (forward.cells[1].degree, forward.flows[1].residual) = (degree, residual);
    backward.meet(problem, forward.cells[1].node, degree);
    (backward.flows[0].residual, backward.work) = (1.0, work);
    let mut target = forward.cells[0];
    target.value = 0.0;
    let ranker =
        Ranker { problem, estimate: &forward, bound: &ErrorBound::new(problem.system, 9.0, 0) };
    two_sided::interval(ranker, &boundary, &backward, target)
}

#[test]
fn the_two_sided_bound_holds_every_degree() {
    for directed in [false, true] {
        Graph::star(4, directed, false).pose(Query::new("0"), |problem, reader| {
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
    let (star, degree) = (Graph::star(4, false, false), DegreeRange::exact(1.0));
    star.pose(Query::new("0").sink_degree(2), |problem, reader| {
        assert_eq!(centre(problem, reader, degree, 1.0, 0)[0], 0.0);
    });
    star.pose(Query::new("0"), |problem, reader| {
        assert!(covers(centre(problem, reader, degree, 1.0, 1 << 20), 1.0, 1 << 20));
    });
}
