//! A result's walks, against a list of all the short walks.

use rwdisk::input::{Edge, Source};
use rwdisk::{Builder, Measure, Query, Store};

use crate::dice::Dice;
use crate::support::Sandbox;

const NODES: usize = 7;
const ALPHA: f64 = 0.4;
const MOST_STEPS: usize = 7;

/// What each walk from `node` on adds to the score of its end, by end.
fn list_walks(
    weights: &[[f64; NODES]],
    node: usize,
    flow: f64,
    steps: usize,
    all: &mut [Vec<f64>],
) {
    all[node].push(flow);
    let degree: f64 = weights[node].iter().sum();
    for next in (0..NODES).filter(|&next| steps < MOST_STEPS && weights[node][next] > 0.0) {
        list_walks(
            weights,
            next,
            flow * (1.0 - ALPHA) * weights[node][next] / degree,
            steps + 1,
            all,
        );
    }
}

#[test]
fn the_walks_are_the_likeliest_and_their_shares_are_right() {
    let sandbox = Sandbox::new();
    for case in 0..12 {
        let mut dice = Dice::new(case);
        let directed = case % 2 == 1;
        let mut weights = [[0.0; NODES]; NODES];
        let mut edges = Vec::new();
        for (from, step) in (0..NODES).flat_map(|from| [(from, 1), (from, 2 + from % 2)]) {
            let to = (from + step) % NODES;
            let weight = dice.pick(&[1.0, 2.0, 5.0]);
            weights[from][to] += weight;
            weights[to][from] += if directed { 0.0 } else { weight };
            edges.push(Edge::new(from as u64, to as u64).weight(weight));
        }
        let path = sandbox.path(&format!("{case}.rwd"));
        Builder::new(Source::edges(edges))
            .directed(directed)
            .write(&path)
            .unwrap();
        let mut all = vec![Vec::new(); NODES];
        list_walks(&weights, 0, 0.75 * ALPHA, 0, &mut all);
        list_walks(&weights, 3, 0.25 * ALPHA, 0, &mut all);

        let query = Query::weighted([("0", 3.0), ("3", 1.0)])
            .measure(Measure::Ppr)
            .alpha(ALPHA);
        let query = query.include_seeds(true).precision(1e-9).explain(true);
        for result in Store::open(path).unwrap().query(&query).unwrap().results {
            let flows = &mut all[result.node.parse::<usize>().unwrap()];
            flows.sort_by(|a, b| b.total_cmp(a));
            let walks = result.paths.unwrap();
            assert_eq!(walks.len(), 3);
            for (walk, flow) in walks.iter().zip(flows) {
                assert!(
                    (walk.share - *flow / result.score).abs() < 1e-7,
                    "{case}: {walks:?}"
                );
                let nodes: Vec<usize> = walk.nodes.iter().map(|it| it.parse().unwrap()).collect();
                assert!([0, 3].contains(&nodes[0]) && walk.nodes.last() == Some(&result.node));
                assert!(nodes.windows(2).all(|step| weights[step[0]][step[1]] > 0.0));
            }
        }
    }
}

#[test]
fn a_walk_has_the_same_share_under_measures_that_differ_by_the_degree() {
    let sandbox = Sandbox::new();
    sandbox.write("g.tsv", include_str!("../../../fixtures/borders.tsv"));
    sandbox.run("build g.tsv -o g.rwd");
    sandbox.write("one.txt", "Italy\n");
    let share = |flags: &str| {
        let line = format!("query g.rwd Spain --only one.txt --explain --precision 1e-9 {flags}");
        let walk = sandbox.json(&line)[0]["results"][0]["paths"][0].clone();
        assert_eq!(
            walk["nodes"],
            serde_json::json!(["Spain", "France", "Italy"])
        );
        walk["share"].as_f64().unwrap()
    };
    let plain = share("--measure ppr");
    for flags in [
        "--measure ei",
        "--degree-power 0.4",
        "--measure roundtrip",
        "--reverse",
    ] {
        assert!((share(flags) - plain).abs() < 1e-7, "{flags}");
    }
    assert!(
        sandbox
            .run("query g.rwd Spain --explain")
            .contains("Spain > Portugal")
    );
    assert!(
        sandbox
            .fail("query g.rwd Spain --explain --measure tht", 2)
            .contains("--explain")
    );
}
