//! Small files, and the `ppr` scores at α = ½ that their graphs must give, worked by hand.

use std::io::Write;

use rwdisk::Updater;
use rwdisk::input::{Edge, Source};

use crate::support::Sandbox;

/// Builds `text` and checks its nodes, its edges, and every score that is not 0, from `seed`.
#[track_caller]
fn check(text: &str, flags: &str, size: [u64; 2], seed: &str, scores: &[(&str, f64)]) {
    let sandbox = Sandbox::new();
    sandbox.write("graph", text);
    let built = &sandbox.json(&format!("build graph -o g.rwd {flags}"))[0];
    assert_eq!(
        [&built["nodes"], &built["edges"]],
        size.map(serde_json::Value::from).each_ref()
    );
    let query =
        format!("query g.rwd {seed} --measure ppr --alpha 0.5 --tolerance 1e-9 --include-seeds");
    let results = sandbox.json(&query)[0]["results"]
        .as_array()
        .unwrap()
        .clone();
    assert_eq!(results.len(), scores.len(), "{results:?}");
    for (node, expected) in scores {
        let found = results
            .iter()
            .find(|result| result["node"] == *node)
            .unwrap();
        assert!(
            (found["score"].as_f64().unwrap() - expected).abs() < 1e-6,
            "{found}"
        );
    }
}

#[track_caller]
fn refused(bytes: impl AsRef<[u8]>, cause: &str) {
    let sandbox = Sandbox::new();
    sandbox.write("graph", bytes);
    let message = sandbox.fail("build graph -o g.rwd", 1);
    assert!(
        message.contains("graph") && message.contains(cause),
        "{message}"
    );
    assert!(!sandbox.path("g.rwd").exists());
}

const EVEN: [(&str, f64); 3] = [("a", 2. / 3.), ("b", 1. / 6.), ("c", 1. / 6.)];
const THREE_TO_ONE: [(&str, f64); 3] = [("a", 2. / 3.), ("b", 1. / 4.), ("c", 1. / 12.)];

#[test]
fn a_loop_counts_once() {
    check("a a\na b", "", [2, 2], "a", &[("a", 0.8), ("b", 0.2)]);
}

#[test]
fn unweighted_repeats_are_one_edge() {
    check("a b\na b\na c", "", [3, 2], "a", &EVEN);
}

#[test]
fn weighted_repeats_add_up() {
    check(
        "a b 1\na b 1\na c 1",
        "",
        [3, 2],
        "a",
        &[("a", 2. / 3.), ("b", 2. / 9.), ("c", 1. / 9.)],
    );
    check("a b 1\nb a 2\na c 1", "", [3, 2], "a", &THREE_TO_ONE);
}

#[test]
fn a_mirrored_file_lists_each_edge_twice() {
    check("a b 3\nb a 3\na c 1\nc a 1", "", [3, 2], "a", &THREE_TO_ONE);
}

#[test]
fn a_flag_wins_then_the_declared_direction_unless_every_arc_is_mirrored() {
    check("a b\nc a", "--directed", [3, 2], "b", &[("b", 1.0)]);
    check("# Directed graph\na b\nc a", "", [3, 2], "b", &[("b", 1.0)]);
    check(
        "# Directed graph\na b\nc a",
        "--undirected",
        [3, 2],
        "a",
        &EVEN,
    );
    check(
        "# Directed graph\na b\nb a\nc a\na c",
        "",
        [3, 2],
        "a",
        &EVEN,
    );
}

#[test]
fn bad_weights_are_refused_at_their_lines() {
    refused("a b -1", "line 1");
    refused("a b 1\na c\na d 2", "line 2");
}

#[test]
fn names_are_text() {
    check(
        "a C#\na C",
        "",
        [3, 2],
        "a",
        &[EVEN[0], ("C#", 1. / 6.), ("C", 1. / 6.)],
    );
    check(
        "a 007\na 7",
        "",
        [3, 2],
        "a",
        &[EVEN[0], ("007", 1. / 6.), ("7", 1. / 6.)],
    );
}

#[test]
fn a_byte_order_mark_is_no_part_of_a_name() {
    check("\u{feff}a b\na c", "", [3, 2], "a", &EVEN);
}

#[test]
fn a_spreadsheet_may_have_decimal_commas() {
    check(
        "Source;Target;Weight\na;b;1,5\na;c;0,5",
        "",
        [3, 2],
        "a",
        &THREE_TO_ONE,
    );
}

#[test]
fn a_blank_metis_line_is_a_node_alone() {
    for text in ["3 1\n3\n\n1", "3\t1\n3\t\n\n1\n"] {
        let sandbox = Sandbox::new();
        sandbox.write("graph", text);
        assert_eq!(sandbox.json("build graph -o g.rwd")[0]["nodes"], 3);
        assert_eq!(
            sandbox.json("query g.rwd 2")[0]["results"],
            serde_json::json!([])
        );
    }
}

#[test]
fn a_symmetric_matrix_is_undirected() {
    for marks in ["%%", "%"] {
        let text =
            format!("{marks}MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 2");
        check(
            &text,
            "",
            [3, 2],
            "2",
            &[("2", 2. / 3.), ("1", 1. / 6.), ("3", 1. / 6.)],
        );
    }
}

#[test]
fn a_file_without_edges_makes_no_store() {
    refused("", "empty");
    refused("source,target\n", "only a header");
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    encoder.write_all(b"a b\na c\n").unwrap();
    let packed = encoder.finish().unwrap();
    refused(&packed[..packed.len() - 4], "cut short");
}

#[test]
fn standard_input_joins_the_files() {
    let sandbox = Sandbox::new();
    sandbox.write("more.csv", "source,target\nb,c");
    sandbox
        .command("build - more.csv -o g.rwd")
        .write_stdin("a b")
        .assert()
        .success();
    assert_eq!(sandbox.json("info g.rwd")[0]["edges"], 2);
}

#[test]
fn an_update_names_two_kinds_of_thing_as_its_store_does() {
    let sandbox = Sandbox::new();
    sandbox.write("ratings.csv", "userId,movieId\n1,2\n2,1");
    sandbox.write("more.csv", "userId,movieId\n2,2000");
    sandbox.run("build ratings.csv -o g.rwd");
    assert_eq!(
        sandbox.json("update g.rwd --add more.csv")[0]["new_nodes"],
        1
    );
}

#[test]
fn a_warning_is_printed_once() {
    let sandbox = Sandbox::new();
    sandbox.write("graph", "# Nodes: 9 Edges: 9\n1 2");
    let report = sandbox.fail("build graph -o g.rwd --ignore-counts", 0);
    assert_eq!(report.matches("claims 9 edges").count(), 1);
}

#[test]
fn every_call_of_add_and_remove_counts() {
    let sandbox = Sandbox::new();
    sandbox.write("graph", "1 2\n2 3\n3 4");
    sandbox.run("build graph -o g.rwd");
    let edge = |source: u64| Source::edges([Edge::new(source, source + 1)]);
    let updater = Updater::new()
        .add(edge(4))
        .add(sandbox.write("more", "6 7"))
        .add(edge(5));
    let summary = updater
        .remove(edge(1))
        .remove(edge(2))
        .apply(sandbox.path("g.rwd"))
        .unwrap();
    assert_eq!((summary.added, summary.removed, summary.edges), (3, 2, 4));
}
