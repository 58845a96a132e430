//! Graphs on which a bound has been false. Each expected value is from a dense solve.

use serde_json::Value;

use crate::support::{Sandbox, real_data};

fn ask(edges: &[u8], build: &str, query: &str) -> Value {
    let sandbox = Sandbox::new();
    sandbox.write("edges.txt", edges);
    sandbox.run(&format!("build edges.txt -o g.rwd {build}"));
    let answer = sandbox.json(&format!("query g.rwd {query}")).remove(0);
    assert_eq!(answer["certified"], true, "{answer}");
    answer
}

fn holds(result: &Value, least: f64, most: f64) -> bool {
    result["lower"].as_f64().unwrap() <= most && least <= result["upper"].as_f64().unwrap()
}

/// The two-sided bound took too much off a node whose degree it knew only to a range.
#[test]
fn a_degree_known_to_a_range_leaves_the_two_sided_bound_true() {
    let edges = include_bytes!("../../../fixtures/bounds/wrong-set.txt");
    let answer = ask(
        edges,
        "--page-size 256",
        "146 --alpha 0.6 -k 5 --tolerance 0",
    );
    assert_eq!(answer["results"][4]["node"], "183");
    assert!(holds(&answer["results"][4], 2.089035e-6, 2.089045e-6));

    let build = "--page-size 256 --layout input";
    let exact = "--cold --alpha 0.9 --tolerance 0";
    let edges = include_bytes!("../../../fixtures/bounds/low-rest-bound.txt");
    let answer = ask(edges, build, &format!("3 -k 10 {exact}"));
    assert!(
        answer["rest_bound"].as_f64().unwrap() >= 5.97120765e-6,
        "{answer}"
    );

    let edges = include_bytes!("../../../fixtures/bounds/crossed.txt");
    let answer = ask(edges, build, &format!("11 -k 3 {exact}"));
    assert_eq!(answer["results"].as_array().unwrap().len(), 3);
}

#[test]
#[ignore = "needs the graphs that RWDISK_DATA names"]
fn real_data_leaves_the_two_sided_bound_true() {
    let path = real_data("undirected/cond-mat-2005.tsv.gz");
    let answer = ask(
        &std::fs::read(path).unwrap(),
        "",
        "11727 --alpha 0.9 -k 3 --tolerance 0",
    );
    assert_eq!(answer["results"][0]["node"], "37906");
    assert!(holds(&answer["results"][0], 0.0075454033, 0.0075454035));
}

/// `1 − (1 − α)` was taken for α.
#[test]
fn a_seed_that_no_walk_leaves_scores_1_however_small_alpha_is() {
    for alpha in ["1e-6", "1e-9", "1e-16"] {
        for method in ["auto", "global"] {
            let flags = format!("--measure ppr --include-seeds --alpha {alpha} --method {method}");
            let dead_end = ask(b"a b\nc a\n", "--directed", &format!("b {flags}"));
            assert!(holds(&dead_end["results"][0], 1.0, 1.0), "{dead_end}");
            let alone = ask(b"a b 1\nc c 0\n", "", &format!("c {flags}"));
            assert!(holds(&alone["results"][0], 1.0, 1.0), "{alone}");
        }
    }
}

/// The sweep for a node's return to itself took the query's own seed for a sink. From the hub, each
/// leaf is hit with probability `(c/3) / (1 − 2c²/3)`, which is 1/5 at c = 1/2.
#[test]
fn a_seed_of_high_degree_is_no_sink_in_reverse_hitting() {
    for method in ["auto", "global"] {
        let flags = "--measure php --reverse --alpha 0.5 --sink-degree 2 --precision 1e-6";
        let answer = ask(
            b"0 1\n0 2\n0 3\n",
            "",
            &format!("0 {flags} --method {method}"),
        );
        assert!(holds(&answer["results"][0], 0.2, 0.2), "{answer}");
    }
}

#[test]
fn the_precision_holds_for_the_extra_results_too() {
    let edges = include_bytes!("../../../fixtures/borders.tsv");
    for method in ["auto", "global"] {
        let query = format!("France --measure ppr --extra 3 --precision 0.5 --method {method}");
        for result in ask(edges, "", &query)["results"].as_array().unwrap() {
            assert!(result["upper"].as_f64().unwrap() <= 1.5 * result["lower"].as_f64().unwrap());
        }
    }
}

fn path(nodes: u32) -> String {
    (1..nodes)
        .map(|node| format!("{} {node}\n", node - 1))
        .collect()
}

/// Along a path `ei` falls by the root q of `c·q² − 2·q + c` at each step, from `α/(1 − c·q)` at its end.
#[test]
fn far_targets_cost_what_lies_between() {
    let sandbox = Sandbox::new();
    sandbox.write("edges.txt", path(30_000));
    sandbox.write("places.txt", "400\n450\n500\n29000\n");
    sandbox.run("build edges.txt -o g.rwd");
    let answer = sandbox
        .json("query g.rwd 0 -k 2 --only places.txt")
        .remove(0);
    assert_eq!(answer["certified"], true, "{answer}");
    let fall = (1.0 - (1.0 - 0.85_f64.powi(2)).sqrt()) / 0.85;
    for (result, steps) in answer["results"].as_array().unwrap().iter().zip([400, 450]) {
        let score = 0.15 / (1.0 - 0.85 * fall) * fall.powi(steps);
        assert!(
            holds(result, score * (1.0 - 1e-9), score * (1.0 + 1e-9)),
            "{result} {score}"
        );
    }
    assert!(answer["audit"]["nodes_visited"].as_u64().unwrap() < 1000);
    assert!(answer["audit"]["edges_visited"].as_u64().unwrap() < 300_000);
}

#[test]
fn scores_too_small_for_a_double_are_called_so_without_a_sweep() {
    let sandbox = Sandbox::new();
    sandbox.write("edges.txt", path(30_000));
    sandbox.run("build edges.txt -o g.rwd");
    let answer = sandbox.json("query g.rwd 15000 -k 2000").remove(0);
    assert!(
        answer["certified"] == false && answer["too_small"] == true,
        "{answer}"
    );
    assert_eq!(answer["results"].as_array().unwrap().len(), 2000);
    assert!(answer["audit"]["nodes_visited"].as_u64().unwrap() < 10_000);
    assert!(
        sandbox
            .run("query g.rwd 15000 -k 2000")
            .contains("too small for double precision")
    );
}
