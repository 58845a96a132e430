//! A query within some nodes, against a store of those nodes alone.

use rwdisk::generate::{Generator, Model};
use rwdisk::input::{Edge, Source};
use rwdisk::{Answer, Builder, Error, Measure, NodeSet, OpenOptions, Query, Store};
use serde_json::{Value, json};

use crate::support::Sandbox;

/// Two nodes in three belong to the tenant `a`.
fn name(node: u64) -> String {
    format!("{}:{node}", if node.is_multiple_of(3) { 'b' } else { 'a' })
}

/// The whole graph, the same with other edges outside the tenant, and the tenant alone.
fn stores(sandbox: &Sandbox, nodes: u64, directed: bool) -> [Store; 3] {
    let pairs: Vec<_> = Generator::new(Model::Communities, nodes, 6 * nodes)
        .edges()
        .unwrap()
        .collect();
    let edge =
        |&(from, to): &(u64, u64)| Edge::new(name(from), name(to)).weight((1 + from % 4) as f64);
    let is_inside = |pair: &&(u64, u64)| !pair.0.is_multiple_of(3) && !pair.1.is_multiple_of(3);
    let inside = || pairs.iter().filter(is_inside).map(edge);
    let spokes = (1..nodes).map(|node| Edge::new("b:hub", name(node)).weight(9.0));
    let graphs: [Vec<_>; 3] = [
        pairs.iter().map(edge).collect(),
        pairs.iter().map(edge).chain(spokes).collect(),
        inside().collect(),
    ];
    let mut number = 0;
    graphs.map(|edges| {
        number += 1;
        let path = sandbox.path(&format!("{directed}-{number}.rwd"));
        let members = (0..nodes)
            .filter(|node| !node.is_multiple_of(3))
            .map(|it| name(it).into());
        let source = Source::edges(edges).nodes(members);
        let builder = Builder::new(source)
            .directed(directed)
            .duplicates(rwdisk::Duplicates::Sum);
        builder.index(false).write(&path).unwrap();
        OpenOptions::new().memory(32 << 20).open(path).unwrap()
    })
}

fn assert_agree(found: &Answer, alone: &mut Store, query: &Query) {
    let truth = alone.query(&query.clone().k(200).tolerance(1e-6)).unwrap();
    assert!(
        found.certified && found.results.len() == truth.results.len().min(5),
        "{found:?}"
    );
    for result in &found.results {
        let known = truth
            .results
            .iter()
            .find(|known| known.node == result.node)
            .unwrap();
        assert!(
            result.lower <= known.upper && known.lower <= result.upper,
            "{result:?} {known:?}"
        );
    }
}

#[test]
fn answers_are_those_of_the_subgraph_and_depend_on_nothing_else() {
    let sandbox = Sandbox::new();
    for directed in [false, true] {
        let [mut whole, mut other, mut alone] = stores(&sandbox, 300, directed);
        let set = whole.node_set(alone.names().map(Result::unwrap)).unwrap();
        let mut measures = vec![Measure::Ppr, Measure::Php, Measure::Katz, Measure::Tht];
        measures.extend((!directed).then_some(Measure::Ei));
        for (measure, seed) in measures.into_iter().zip([1, 2, 4, 5, 7]) {
            let query = Query::new(name(seed))
                .measure(measure)
                .k(5)
                .explain(measure == Measure::Ppr);
            let within = query.clone().within_prefix(["a:"]).cold(true);
            let found = whole.query(&within).unwrap();
            assert_agree(&found, &mut alone, &query);
            let elsewhere = other.query(&within).unwrap();
            assert_eq!(elsewhere.results, found.results);
            assert_eq!(
                other.draw(&elsewhere).unwrap().svg(),
                whole.draw(&found).unwrap().svg()
            );
            let by_set = whole.query(&query.within(set.clone()).cold(true)).unwrap();
            assert_eq!(by_set.results, found.results);
        }
    }
}

#[test]
fn a_subgraph_that_does_not_fit_the_memory_is_laid_out_on_disk() {
    let sandbox = Sandbox::new();
    let [mut whole, mut other, mut alone] = stores(&sandbox, 24_000, false);
    let query = Query::new("a:1").k(5);
    let within = query.clone().within_prefix(["a:"]);
    assert!(
        !whole
            .query(&within.clone().max_faults(3))
            .unwrap()
            .certified
    );
    let found = whole.query(&within).unwrap();
    assert_agree(&found, &mut alone, &query);
    assert_eq!(other.query(&within).unwrap().results, found.results);
    assert_eq!(whole.query(&within).unwrap().audit.page_faults, 0);
}

#[test]
fn filters_and_seeds_go_by_the_subgraph() {
    let sandbox = Sandbox::new();
    sandbox.write("g.tsv", "a:1 a:2\na:2 b:2\nb:2 a:3\na:3 a:4\na:1 a:5\n");
    sandbox.run("build g.tsv -o g.rwd");
    let mut store = Store::open(sandbox.path("g.rwd")).unwrap();
    let within = |seed: &str| Query::new(seed).within_prefix(["a:"]);
    let Err(Error::UnknownNode { suggestions, .. }) = store.query(&within("b:2")) else {
        panic!()
    };
    assert_eq!(suggestions, ["a:2"]);
    for excluded in [
        store.node_set(["a:5", "b:2"]).unwrap(),
        NodeSet::named(["a:5", "b:2"]),
    ] {
        let results = store
            .query(&within("a:1").exclude(excluded))
            .unwrap()
            .results;
        assert!(
            results.len() == 1 && results[0].node == "a:2",
            "{results:?}"
        );
    }
    let nowhere = store
        .query(&Query::new("a:1").within_prefix(["c:"]).skip_unknown(true))
        .unwrap();
    assert!(nowhere.certified && nowhere.results.is_empty() && nowhere.unknown() == ["a:1"]);
    assert_eq!(store.query(&Query::new("a:1")).unwrap().results.len(), 5);

    let nodes = |rows: Vec<Value>| Value::from_iter(rows.iter().map(|row| row["node"].clone()));
    assert_eq!(
        nodes(sandbox.json("neighbors g.rwd a:2 --within-prefix a:")),
        json!(["a:1"])
    );
    sandbox.write("some.txt", "a:2\nb:2\na:3\n");
    let scores =
        sandbox.json("scores g.rwd a:3 --within some.txt --within-prefix a: --measure ppr");
    assert_eq!(nodes(scores), json!(["a:2", "a:3"]));
    let all = sandbox.json("query g.rwd --all --within-prefix a:");
    assert!(all.len() == 5 && !json!(all).to_string().contains("b:2"));
    assert_eq!(all[0]["within_prefix"], json!(["a:"]));
}
