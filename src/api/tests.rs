//! The paths that only large graphs take, forced on a small one. Plain sweeps in ample memory,
//! which are tested against a dense solve, give the expected scores.

use std::collections::HashMap;

use crate::generate::{Generator, Model};
use crate::input::{Edge, Source};
use crate::query::{Answer, Measure, Method, Query};
use crate::{Builder, Layout, Store};

/// A store, in a folder that lasts as long as the first value, and the names of some nodes.
fn skewed(nodes: u64, directed: bool) -> (tempfile::TempDir, Store, Vec<String>) {
    let folder = tempfile::tempdir().unwrap();
    let edges: Vec<_> = Generator::new(Model::Rmat, nodes, 5 * nodes).edges().unwrap().collect();
    let names = edges.iter().take(6).map(|edge| edge.0.to_string()).collect();
    let source = Source::edges(edges.into_iter().map(|(from, to)| Edge::new(from, to)));
    let path = folder.path().join("graph.rwd");
    Builder::new(source)
        .directed(directed)
        .layout(Layout::Input)
        .page_size(256)
        .write(&path)
        .unwrap();
    (folder, Store::open(path).unwrap(), names)
}

fn assert_true(answer: &Answer, store: &mut Store, query: &Query) {
    let all =
        store.query(&query.clone().method(Method::Global).k(1 << 20).tolerance(1e-7)).unwrap();
    let mut truth: HashMap<_, _> = all.results.iter().map(|it| (&it.node, it)).collect();
    assert!(answer.certified && all.certified);
    for result in &answer.results {
        let known = truth.remove(&result.node).unwrap();
        assert!(result.lower <= known.upper && known.lower <= result.upper, "{result:?} {known:?}");
    }
    let is_bounded = |(node, known): (&&String, &&crate::Scored)| match answer.measure {
        Measure::Tht => known.upper >= answer.rest_bound,
        _ => known.lower <= answer.rest_bound,
    } || answer.ties.contains(node);
    assert!(truth.iter().all(is_bounded), "{answer:?}");
}

#[test]
fn values_that_do_not_fit_go_to_disk() {
    for directed in [false, true] {
        let (_folder, mut roomy, names) = skewed(512, directed);
        let mut cramped = roomy.clone();
        cramped.engine.budget.state = 3000;
        let measures = [Measure::Ppr, Measure::Php, Measure::Katz, Measure::Tht];
        for (measure, name) in measures.into_iter().zip(names) {
            let query = Query::new(name).measure(measure).k(3);
            for method in [Method::Auto, Method::Global] {
                let answer = cramped.query(&query.clone().method(method)).unwrap();
                assert_true(&answer, &mut roomy, &query);
            }
        }
    }
}
