//! The solvers that only large graphs choose, each run on small ones against the dense inverse.

use proptest::prelude::*;

use super::Escape;
use crate::proof::Interval;
use crate::proof::measures::escape::FLOOR;
use crate::solve::escape::chain::Ends;
use crate::solve::escape::inverse::Inverse;
use crate::solve::escape::region::{self, WorkLimits};
use crate::solve::escape::sweeps;
use crate::store::NodeId;
use crate::{Builder, OpenOptions};

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 48,
        rng_seed: proptest::test_runner::RngSeed::Fixed(7),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn every_solver_brackets_the_inverse_and_meets_the_tolerance(
        arcs in prop::collection::vec((0..40, 0..40, 1..9), 20..160),
        directed: bool,
        survival in prop::sample::select(vec![0.5, 0.9, 0.99]),
        symmetrize in prop::sample::select(vec![0.0, 0.001, 0.5, 1.0]),
        buffer_pages in 1..4_usize,
    ) {
        let folder = tempfile::tempdir().unwrap();
        let edges = folder.path().join("edges.tsv");
        let path = folder.path().join("store.rwd");
        let lines: String = arcs.iter().map(|(a, b, weight)| format!("n{a}\tn{b}\t{weight}\n")).collect();
        std::fs::write(&edges, format!("source\ttarget\tweight\n{lines}")).unwrap();
        Builder::new(&edges).directed(directed).page_size(256).threads(1).write(&path).unwrap();
        let mut store = OpenOptions::new().buffer_pages(buffer_pages).open(path).unwrap();
        let chain = Escape::default().survival(survival).symmetrize(symmetrize).begin(&mut store).unwrap();
        let ends = Ends { starts: vec![NodeId(0), NodeId(3)], goals: vec![NodeId(5)], cut: None };
        let inverse = Inverse::new(&mut store.engine, &chain, 1).unwrap();
        let error = inverse.error(&mut store.engine, &chain).unwrap();
        let inverted = inverse.between_groups(&error, &chain, &ends).unwrap();
        prop_assert!(inverted.width() < 1e-9, "{inverted:?}");
        let truth = inverted.lower.midpoint(inverted.upper);

        let allowance = |lower: f64| (1e-3 * lower).max(FLOOR);
        let holds = |bounds: Interval| bounds.and(inverted).width() >= 0.0;
        let engine = &mut store.engine;
        let endless = WorkLimits { least: f64::INFINITY, most: f64::INFINITY };
        let mut found = vec![region::bound(engine, &chain, &ends, &allowance, endless).unwrap()];
        // With the last, the columns and the tables go to disk.
        for memory in [1 << 20, 20_000, 600] {
            engine.budget.state = memory;
            found.push(sweeps::bound(engine, &chain, &ends, &allowance).unwrap());
        }
        for bounds in found {
            prop_assert!(holds(bounds) && bounds.meets(1e-3), "{bounds:?} for {truth}");
        }

        // Room for a few nodes: the region loses mass.
        let bounds = region::bound(engine, &chain, &ends, &allowance, endless).unwrap();
        prop_assert!(holds(bounds), "{bounds:?} for {truth}");
    }
}
