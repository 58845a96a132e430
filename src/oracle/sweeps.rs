//! The margins of a checked sweep and of a hub table, each against its worst case.

use super::graph::Graph;
use crate::proof::block::{Block, Carry};
use crate::proof::check::{Residual, check};
use crate::proof::checked::Checked;
use crate::proof::hub_flows::entry_bounds;
use crate::proof::hubs::Coder;
use crate::proof::lanes::{Format, SharedTable};
use crate::proof::problem::Problem;
use crate::proof::run::{Run, Seeds};
use crate::query::Query;
use crate::store::{Direction, HubTable, NodeId, Reader};
use crate::sys::Vectors;

const ALPHA: f64 = 0.15;

/// The residual of a value of 1 at every node, with no seeds. It is `−α·m` in every row.
fn residual_of_ones(problem: Problem, reader: &mut Reader, trim: f64) -> Residual {
    let mut block = Block::default();
    for page in reader.pages(Direction::Out).pages() {
        block.push(reader.page(Direction::Out, page).unwrap(), true);
    }
    block.arrange(0, 0, |_| false, |_| 0, &mut Vec::new());
    let nodes = (0..block.rows() as u32).map(NodeId);
    let degrees: Vec<f64> = nodes.map(|node| reader.degree(node).unwrap().weight).collect();
    let (mut values, mut found) = (vec![1_f64.to_bits(); degrees.len()], [Residual::default()]);
    let table = SharedTable::new(&mut values, 1);
    // SAFETY: there is no other window.
    let window = unsafe { table.window(0..degrees.len()) };
    let (carry, seeds) = ((&mut Carry::default(), false), &Seeds::default());
    let run = Run { block: &block, window, carry, degrees: &degrees, seeds };
    check((Format::Double, Vectors::widest()), (problem, trim), run, &mut found);
    found[0].clone()
}

#[test]
fn a_residual_allows_for_its_row_and_is_trimmed_by_no_more_than_its_share() {
    Graph::star(200, false, false).pose(Query::new("0"), |problem, reader| {
        let residual = residual_of_ones(problem, reader, 0.1);
        // The hub's row has 64 roundings in its sum, and 12 more, on each of its two sides.
        let worst = 76.0 * f64::EPSILON / 2.0 * (2.0 - ALPHA) / ALPHA;
        assert!(residual.largest[0] >= 1.0 + worst && residual.largest[1] == 0.0, "{residual:?}");
        assert!(residual.trimmed.unwrap()[0] >= (ALPHA - 0.1) / ALPHA, "{residual:?}");
    });
}

#[test]
fn a_residual_that_was_trimmed_away_still_moves_each_score_by_its_share() {
    Graph::star(200, false, false).pose(Query::new("0"), |problem, _| {
        let (largest, sums, trimmed) = ([1e-3; 2], [1e3; 2], Some([0.0; 2]));
        let residual = Residual { largest, sums, squares: 1e3, trimmed, ..Residual::default() };
        let [lower, upper] =
            Checked::new(problem.system, residual, 1e-9).bounds(NodeId(3), 1.0, 1e-20).unwrap();
        // A residual of `η·m·x̂` in every row, with x̂ the same everywhere, is an error of `x̂·η/α`.
        assert!(lower <= 1e-20 * (1.0 - 1e-9 / ALPHA) && upper >= 1e-20 * (1.0 + 1e-9 / ALPHA));
        assert!(upper < 1.001 * lower);
    });
}

#[test]
fn a_tables_entry_holds_all_that_its_solve_allows() {
    Graph::star(200, false, false).pose(Query::new("0"), |problem, _| {
        let residual = Residual { largest: [1e-3; 2], ..Residual::default() };
        let coder = Coder::of([&Checked::new(problem.system, residual, 0.0)].into_iter());
        let table = HubTable { spread: coder.spread(), ..HubTable::default() };
        let [lower, upper] = entry_bounds(&table, coder.level(0.01));
        assert!(0.0 < lower && lower <= 0.009 && upper >= 0.011, "{lower} {upper}");
    });
}
