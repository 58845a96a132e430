//! The paths that only large graphs take, forced on a small one. Plain sweeps in ample memory,
//! which are tested against a dense solve, give the expected scores.

use std::collections::HashMap;

use crate::Store;
use crate::generate::{Generator, Model};
use crate::query::{Answer, Measure, Method, Query};
use crate::samples::small_pages;
use crate::store::Direction;
use crate::sys::Vectors;

/// A store, in a folder that lasts as long as the first value, and the names of some nodes.
pub(super) fn skewed(nodes: u64, directed: bool) -> (tempfile::TempDir, Store, Vec<String>) {
    let edges: Vec<_> = Generator::new(Model::Rmat, nodes, 5 * nodes)
        .edges()
        .unwrap()
        .collect();
    let names = edges
        .iter()
        .take(6)
        .map(|edge| edge.0.to_string())
        .collect();
    let (folder, path) = small_pages(edges.into_iter(), directed);
    (folder, Store::open(path).unwrap(), names)
}

pub(super) fn assert_true(answer: &Answer, store: &mut Store, query: &Query) {
    let all = store
        .query(
            &query
                .clone()
                .method(Method::Global)
                .k(1 << 20)
                .tolerance(1e-7),
        )
        .unwrap();
    let mut truth: HashMap<_, _> = all.results.iter().map(|it| (&it.node, it)).collect();
    assert!(answer.certified && all.certified);
    for result in &answer.results {
        let known = truth.remove(&result.node).unwrap();
        assert!(
            result.lower <= known.upper && known.lower <= result.upper,
            "{result:?} {known:?}"
        );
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
        let (_folder, mut ample, names) = skewed(512, directed);
        let mut tight = ample.clone();
        tight.engine.budget.state = 3000;
        let measures = [Measure::Ppr, Measure::Php, Measure::Katz, Measure::Tht];
        for (measure, name) in measures.into_iter().zip(names) {
            let query = Query::new(name).measure(measure).k(3);
            for method in [Method::Auto, Method::Global] {
                let answer = tight.query(&query.clone().method(method)).unwrap();
                assert_true(&answer, &mut ample, &query);
            }
        }
    }
}

/// The names, and the bits of the bounds.
pub(super) fn bits(answer: &Answer) -> Vec<(String, [u64; 2])> {
    let each = |it: &crate::Scored| (it.node.clone(), [it.lower, it.upper].map(f64::to_bits));
    answer.results.iter().map(each).collect()
}

#[test]
fn sweeps_give_the_same_bits_on_any_threads_and_any_vector_instructions() {
    for directed in [false, true] {
        let (_folder, mut ample, names) = skewed(2048, directed);
        assert!(ample.engine.plan(Direction::Out).tracks > 2);
        let queries = names
            .iter()
            .map(|name| Query::new(name).measure(Measure::Ppr).k(4));
        let queries: Vec<_> = queries.map(|query| query.method(Method::Global)).collect();
        let mut first = None;
        for (vectors, threads) in Vectors::all()
            .zip([1, 3, 2])
            .chain([(Vectors::widest(), 8)])
        {
            let mut store = ample.clone().on_threads(threads);
            store.engine.budget.vectors = vectors;
            let mut answers = vec![store.query(&queries[0]).unwrap()];
            store
                .query_many(queries.clone(), |answer| answer.map(|it| answers.push(it)))
                .unwrap();
            let found: Vec<_> = answers.iter().map(bits).collect();
            assert_eq!(
                &found,
                first.get_or_insert_with(|| found.clone()),
                "{vectors:?}"
            );
            if threads == 8 {
                assert_true(&answers[2], &mut ample, &queries[1]);
            }
        }
    }
}

#[test]
fn a_batch_refills_its_lanes_keeps_its_order_and_shares_its_reads() {
    let (_folder, store, _) = skewed(256, false);
    let names: Vec<String> = store.names().take(40).map(Result::unwrap).collect();
    let ask = |name: &String| {
        Query::new(name)
            .measure(Measure::Ppr)
            .method(Method::Global)
            .k(3)
    };
    // With one page of buffer no chunk is kept, so every sweep reads the store.
    let mut streaming = store
        .sibling(store.engine.reader.file().clone(), 1)
        .on_threads(1);
    let mut alone = store.clone();
    let mut seeds = Vec::new();
    let mut faults = 0;
    let each = |answer: crate::Result<Answer>| {
        let answer = answer?;
        assert_eq!(
            answer.audit.bytes_read,
            256 * (answer.audit.page_faults + answer.audit.index_faults)
        );
        if seeds.len() % 8 == 0 {
            assert_true(&answer, &mut alone, &answer.query);
        }
        assert!(answer.certified);
        faults += answer.audit.page_faults;
        seeds.extend(answer.query.seeds);
        Ok(())
    };
    streaming.query_many(names.iter().map(ask), each).unwrap();
    assert_eq!(seeds, names);
    let one = streaming.query(&ask(&names[0])).unwrap().audit.page_faults;
    assert!(
        one < faults && faults < 10 * one,
        "40 queries took {faults} faults, and one {one}"
    );
}

#[test]
fn two_colours_spare_sweeps_whether_rows_are_kept_or_read_again() {
    let edges = Generator::new(Model::Rmat, 2048, 10_000).edges().unwrap();
    let mut edges: Vec<_> = edges.map(|(user, item)| (2 * user, 2 * item + 1)).collect();
    let (user, item) = edges[0];
    let query = Query::new(user.to_string())
        .measure(Measure::Ppr)
        .method(Method::Global)
        .k(5);
    let query = query.tolerance(1e-6).precision(1e-9);
    let (_folder, path) = small_pages(edges.iter().copied(), false);
    // One light triangle, in the last page, rules two colours out and changes little else.
    edges.extend([(9000, 9001), (9001, 9002), (9002, 9000), (item, 9000)]);
    let (_other, odd_path) = small_pages(edges.into_iter(), false);
    let [mut store, mut odd] = [path, odd_path].map(|path| Store::open(path).unwrap());

    let [answer, odd_answer] = [&mut store, &mut odd].map(|store| store.query(&query).unwrap());
    let arcs = [&answer, &odd_answer].map(|answer| answer.audit.edges_visited);
    assert!(3 * arcs[0] < 2 * arcs[1], "{arcs:?}");
    assert_eq!(
        bits(&store.clone().on_threads(3).query(&query).unwrap()),
        bits(&answer)
    );
    let mut streaming = store.sibling(store.engine.reader.file().clone(), 1);
    let streamed = streaming.query(&query).unwrap();
    // A table that is spilled is swept in node order.
    let mut tight = store.clone();
    tight.engine.budget.state = 8000;
    for found in [answer, streamed, tight.query(&query).unwrap()] {
        assert_true(&found, &mut store, &query);
    }
}

#[test]
fn a_search_that_fills_its_memory_is_tried_again_before_any_sweep() {
    let edges = Generator::new(Model::Communities, 40_000, 240_000)
        .edges()
        .unwrap();
    let (_folder, path) = small_pages(edges, false);
    let mut ample = Store::open(path).unwrap();
    let share = 256 << 10;
    let arcs = ample.metadata().arcs;
    let mut tight = ample.fork(share);
    // No one search has more cells than this.
    let most_cells = share as u64 / 2 / 104;
    let is_second = |Answer {
                         certified, audit, ..
                     }: &Answer| {
        *certified && audit.edges_visited < arcs && audit.nodes_visited > most_cells
    };
    let ask = |node: u32| Query::new(node.to_string()).k(3);
    let mut answers =
        (0..30).map(|node| (node, tight.query(&ask(node).max_faults(20_000)).unwrap()));
    let (node, answer) = answers.find(|it| is_second(&it.1)).unwrap();
    assert_true(&answer, &mut ample, &ask(node));
}

#[test]
fn a_buffer_goes_on_gathering_the_store_after_a_loan() {
    let (_folder, mut store, _) = skewed(512, false);
    let reader = &mut store.engine.reader;
    let usual = reader.capacity().bytes;
    for bytes in [usual, 1, usual] {
        reader.resize(bytes);
        reader.scan(Direction::Out, |_, _| Ok(())).unwrap();
        assert_eq!(reader.will_hold_all(Direction::Out), bytes == usual);
    }
}
