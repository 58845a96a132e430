//! Micro-benchmarks for tuning, on a generated graph: `cargo bench`. The figures in the docs come
//! from `tools/bench`, which runs the peers too.

use std::time::{Duration, Instant};

use criterion::{Criterion, criterion_main};
use rwdisk::generate::{Generator, Model};
use rwdisk::input::{Edge, Source};
use rwdisk::{Builder, Measure, Method, OpenOptions, Query, Store};

fn engine() {
    let mut criterion = Criterion::default().sample_size(20).configure_from_args();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("graph.rwd");
    let generator = Generator::new(Model::Communities, 100_000, 500_000);
    let build = || {
        let edges = generator
            .edges()
            .unwrap()
            .map(|(from, to)| Edge::new(from, to));
        Builder::new(Source::edges(edges))
            .force(true)
            .write(&path)
            .unwrap()
    };
    build();
    criterion.bench_function("build", |bencher| bencher.iter(build));

    let mut store = Store::open(&path).unwrap();
    let edges = generator.edges().unwrap().step_by(2500);
    let seeds: Vec<String> = edges.map(|edge| edge.0.to_string()).collect();
    for (name, template) in [
        ("ei", Query::default()),
        ("ei, cold", Query::default().cold(true)),
        ("ei, exact", Query::default().tolerance(0.0)),
        ("ei, global", Query::default().method(Method::Global)),
        ("ppr", Query::default().measure(Measure::Ppr)),
    ] {
        let mut queries = seeds
            .iter()
            .cycle()
            .map(|seed| template.clone().seeds([seed]));
        criterion.bench_function(name, |bencher| {
            bencher.iter(|| store.query(&queries.next().unwrap()).unwrap());
        });
    }
}

/// A sweep in sixteen lanes takes one to three times as long as a sweep in one. If the compiler
/// stops turning its lanes into vector code, it takes far longer than this many times.
const SLOWEST_VECTORS: f64 = 4.0;

/// The time of one pass over a graph that stays in the cache, in one lane and in sixteen.
fn kernel() {
    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("graph.rwd");
    const EDGES: u64 = 100_000;
    let edges = Generator::new(Model::Communities, 8000, EDGES)
        .edges()
        .unwrap();
    Builder::new(Source::edges(edges.map(|(from, to)| Edge::new(from, to))))
        .write(&path)
        .unwrap();
    let mut store = OpenOptions::new().threads(1).open(&path).unwrap();
    // With so few restarts, nearly all the time goes to sweeps.
    let template = Query::default()
        .measure(Measure::Ppr)
        .method(Method::Global)
        .alpha(0.005);
    let seeds: Vec<String> = store.names().take(16).map(Result::unwrap).collect();
    let mut time_a_pass = |lanes: usize| {
        let queries = seeds[..lanes]
            .iter()
            .map(|seed| template.clone().seeds([seed]));
        let mut arcs = 0;
        let started = Instant::now();
        let note = |answer: rwdisk::Result<rwdisk::Answer>| {
            answer.map(|answer| arcs = arcs.max(answer.audit.edges_visited))
        };
        store.query_many(queries, note).unwrap();
        started.elapsed().mul_f64((2 * EDGES) as f64 / arcs as f64)
    };
    for lanes in [1, 16] {
        criterion.bench_function(&format!("a pass in {lanes} lanes"), |bencher| {
            bencher.iter_custom(|times| (0..times).map(|_| time_a_pass(lanes)).sum());
        });
    }
    let [one, sixteen]: [Duration; 2] =
        [1, 16].map(|lanes| (0..10).map(|_| time_a_pass(lanes)).min().unwrap());
    let ratio = sixteen.div_duration_f64(one);
    let verdict = if ratio < SLOWEST_VECTORS {
        "vectorised"
    } else {
        "NOT VECTORISED"
    };
    println!("sixteen lanes take {ratio:.1} times as long as one: the kernel is {verdict}");
}

criterion_main!(engine, kernel);
