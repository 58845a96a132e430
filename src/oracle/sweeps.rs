//! The margins of a checked sweep and of a hub table, each against its worst case.

use super::graph::OracleGraph;
use crate::proof::Interval;
use crate::proof::core::problem::Problem;
use crate::proof::hubs::coder::{LevelCoder, entry_bounds};
use crate::proof::sweep::block::{Carry, Gather, RowBlock};
use crate::proof::sweep::bounds::Checked;
use crate::proof::sweep::expansion::Expansion;
use crate::proof::sweep::lanes::{LaneFormat, SharedTable};
use crate::proof::sweep::residual::{BySign, Residual, TrimmedNorms, check};
use crate::proof::sweep::rows::{Chunk, ChunkRows, PageWeights};
use crate::proof::sweep::run::{RowRun, RunSeeds};
use crate::query::{Measure, Query};
use crate::store::{Direction, HubTable, NodeId, Reader};
use crate::sys::Vectors;

const ALPHA: f64 = 0.15;
/// More than the degrees of the tests' star add up to.
const VOLUME: f64 = 1e9;

/// The residual of a value of 1 at every node, with no seeds. It is `−α·m` in every row.
fn residual_of_ones(problem: Problem, reader: &mut Reader, trim: f64) -> Residual {
    let nodes = 0..reader.metadata().shape.nodes;
    let mut rows = ChunkRows::default();
    let mut space = Default::default();
    rows.begin(&Chunk {
        nodes: nodes.clone(),
        ..Chunk::default()
    });
    for page in reader.pages(Direction::Out).pages() {
        let page = reader.page(Direction::Out, page).unwrap();
        assert!(rows.push(page, PageWeights::Double(page.weights()), &mut space));
    }
    let mut words = Vec::new();
    rows.lay_out(|_| true, &[], &mut space, &mut words);
    let degrees: Vec<f64> = nodes
        .map(|node| reader.degree(NodeId(node)).unwrap().weight)
        .collect();
    let mut values = vec![1_f64.to_bits(); degrees.len()];
    let values = SharedTable::new(&mut values);
    // SAFETY: there is no other thread.
    let [table, own] = [(); 2].map(|()| unsafe { values.window(0..degrees.len()) });
    let rows = Gather {
        // SAFETY: the words have just been laid out.
        block: unsafe { RowBlock::take(&mut &words[..]) },
        table,
        own,
        sums: &mut vec![0; degrees.len()],
        carry: &mut Carry::default(),
        vectors: Vectors::widest(),
    };
    let run = RowRun {
        first: 0,
        rows,
        degrees: &degrees,
        seeds: &RunSeeds::default(),
    };
    let mut found = [Residual::default()];
    check(LaneFormat::Double, problem, trim, run, &mut found);
    found[0].clone()
}

#[test]
fn a_residual_allows_for_its_row_and_is_trimmed_by_no_more_than_its_share() {
    OracleGraph::layered_star(200).pose(Query::new("0"), |problem, reader| {
        let residual = residual_of_ones(problem, reader, 0.1);
        // The hub's row has 64 roundings in its sum, and 12 more, on each of its two sides.
        let worst = 76.0 * f64::EPSILON / 2.0 * (2.0 - ALPHA) / ALPHA;
        assert!(
            residual.largest.below >= 1.0 + worst && residual.largest.above == 0.0,
            "{residual:?}"
        );
        assert!(
            residual.trimmed.unwrap().largest >= (ALPHA - 0.1) / ALPHA,
            "{residual:?}"
        );
    });
}

#[test]
fn a_residual_that_was_trimmed_away_still_moves_each_score_by_its_share() {
    OracleGraph::layered_star(200).pose(Query::new("0"), |problem, _| {
        let largest = BySign::both(1e-3);
        let sums = BySign::both(1e3);
        let trimmed = Some(TrimmedNorms::default());
        let residual = Residual {
            largest,
            sums,
            squares: 1e3,
            trimmed,
            ..Residual::default()
        };
        let Interval { lower, upper } = Checked::new(problem, residual, 1e-9, VOLUME)
            .bounds(NodeId(3), 1.0, 1e-20)
            .unwrap();
        // A residual of `η·m·x̂` in every row, with x̂ the same everywhere, is an error of `x̂·η/α`.
        assert!(lower <= 1e-20 * (1.0 - 1e-9 / ALPHA) && upper >= 1e-20 * (1.0 + 1e-9 / ALPHA));
        assert!(upper < 1.001 * lower);
    });
}

#[test]
fn a_tables_entry_holds_all_that_its_solve_allows() {
    OracleGraph::layered_star(200).pose(Query::new("0"), |problem, _| {
        let residual = Residual {
            largest: BySign::both(1e-3),
            ..Residual::default()
        };
        let coder = LevelCoder::of([&Checked::new(problem, residual, 0.0, VOLUME)].into_iter());
        let table = HubTable {
            spread: coder.spread(),
            ..HubTable::default()
        };
        let Interval { lower, upper } = entry_bounds(&table, coder.level(0.01));
        assert!(
            0.0 < lower && lower <= 0.009 && upper >= 0.011,
            "{lower} {upper}"
        );
    });
}

#[test]
fn centring_takes_out_the_multiple_of_the_degrees_but_not_a_node_with_no_edge() {
    OracleGraph::layered_star(200).pose(Query::new("0").measure(Measure::Ei), |problem, reader| {
        // The residual is `−α·d`, and −1 at the star's one node with no edge. So `‖r⊥‖` is at least 1,
        // and `‖r‖` is over 3.
        let residual = residual_of_ones(problem, reader, 0.0);
        let residual = Residual {
            peak: 0.0,
            largest: BySign::both(1e9),
            trimmed: None,
            ..residual
        };
        let checked = Checked::new(problem, residual, 0.0, reader.metadata().arcs as f64);
        let Interval { lower, upper } = checked.bounds(NodeId(3), 1.0, 1e6).unwrap();
        let middle = 1.0 / (ALPHA * (2.0 - ALPHA));
        let h = (1.0 - ALPHA) * middle;
        let radius = 1e6 - ALPHA * (1.0 / ALPHA - middle) - lower;
        assert!(
            0.99 * h < radius && radius < 1.1 * h && upper >= 1e6 - 1.0,
            "{radius} {h}"
        );
    });
}

#[test]
fn an_expansion_drops_a_sink_and_keeps_a_seed_of_the_same_degree() {
    OracleGraph::layered_star(200).pose(Query::new("0").measure(Measure::Ei), |problem, _| {
        let seed = problem.system.seeds[0].0;
        let known = |node: NodeId| {
            let mut expansion = Expansion::default();
            expansion.start(node);
            let factor = expansion.replace(problem, 0, -200.0);
            (factor, expansion.over(problem, |_| 1.0).estimate)
        };
        assert_eq!(known(NodeId(seed.0 ^ 1)), (None, 0.0));
        // `x = (α + c·Σ w·x)/200` at the seed.
        let step = 1.0 / 200.0;
        assert_eq!(known(seed), (Some((1.0 - ALPHA) * step), ALPHA * step));
    });
}
