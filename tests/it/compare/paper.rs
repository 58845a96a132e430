//! `rwdisk reproduce`: its figures on graphs where they are known, and its report.

use serde_json::{Value, json};

use super::{groups, list, number};
use crate::store::built;

const QUICK: &str = "reproduce g.rwd --sample 10 --queries 4";

/// The values of one figure of one table, in the order of its rows.
fn column(rows: &[Value], table: &str, figure: &str) -> Vec<f64> {
    let rows = rows
        .iter()
        .filter(|row| row["table"] == table && row["figure"] == figure);
    rows.map(|row| number(row, "value")).collect()
}

/// Twelve separate cliques of six nodes, whose names fit no page of the paper's size.
fn cliques() -> String {
    let name = |node: u32| format!("{node:0200}");
    let pairs = (0..72).flat_map(|a| (a - a % 6..a).map(move |b| (a, b)));
    pairs
        .map(|(a, b)| format!("n{} n{}\n", name(a), name(b)))
        .collect()
}

#[test]
fn separate_cliques_take_one_fault_and_predict_their_own_links() {
    let rows = built(&cliques(), "").json(&format!("{QUICK} --sink-degrees 9 --no-metis"));
    let facts = ["nodes", "edges", "median_degree", "largest_degree"];
    assert_eq!(
        facts.map(|figure| column(&rows, "graph", figure)[0]),
        [72.0, 180.0, 5.0, 5.0]
    );
    assert_eq!(column(&rows, "sweeps", "sinks"), [0.0; 2]);
    assert_eq!(column(&rows, "prediction", "accuracy"), [1.0; 2]);
    assert_eq!(column(&rows, "bounds", "certified"), [1.0; 2]);
    // Our layouts keep each clique in a page, so the walks from a node read that page alone.
    let ours: Vec<_> = rows
        .iter()
        .filter(|row| row["layout"] == "refined")
        .cloned()
        .collect();
    assert_eq!(column(&ours, "walks", "mean_faults"), [1.0; 2]);
    assert_eq!(column(&ours, "walks", "escape"), [0.0; 2]);
    assert!(
        !rows
            .iter()
            .any(|row| row["layout"] == "metis" || row["layout"] == "plain-metis")
    );
}

#[test]
fn sinks_are_counted_and_spare_the_sweeps_and_the_walks() {
    let spokes = (0..240).step_by(2).map(|node| (1000, node));
    let edges: Vec<_> = groups().into_iter().chain(spokes).collect();
    let rows = built(&list(&edges), "--page-size 256").json(&format!("{QUICK} --sink-degrees 50"));
    assert_eq!(column(&rows, "sweeps", "sinks"), [0.0, 1.0]);
    for (table, figure) in [("sweeps", "lines"), ("prediction", "mean_faults")] {
        let values = column(&rows, table, figure);
        assert!(values[1] < values[0], "{figure}: {values:?}");
    }
    let layouts = rows
        .iter()
        .filter(|row| row["figure"] == "escape")
        .map(|row| &row["layout"]);
    let expected = match cfg!(feature = "metis") {
        true => json!(["published", "plain-metis", "rwdisk", "metis", "refined"]),
        false => json!(["published", "rwdisk", "refined"]),
    };
    assert_eq!(Value::from_iter(layouts.cloned()), expected);
}

#[test]
fn a_directed_graph_gets_a_report_that_stands_alone_and_has_no_bounds() {
    let sandbox = built(&list(&groups()), "--directed --page-size 256");
    std::fs::rename(sandbox.path("g.rwd"), sandbox.path("<script>&.rwd")).unwrap();
    let command = QUICK.replace("g.rwd", "<script>&.rwd") + " --sink-degrees 9 --report r.html";
    let printed = sandbox.run(&format!("{command} --charts charts"));
    let page = std::fs::read_to_string(sandbox.path("r.html")).unwrap();
    for title in [
        "Table 1.",
        "Table 2.",
        "Table 3.",
        "Table 4.",
        "Figure 1.",
        "Figure 2.",
    ] {
        assert_eq!(
            [page.contains(title), printed.contains(title)],
            [title != "Table 4."; 2]
        );
    }
    assert!(page.contains("on &lt;script&gt;&amp;.rwd</h1>"));
    assert!(
        ["<script", "src=", "href=", "url(", "NaN"]
            .iter()
            .all(|text| !page.contains(text))
    );
    for name in [
        "sweeps-seconds",
        "prediction-accuracy",
        "clusters-faults-per-step",
    ] {
        let svg = std::fs::read_to_string(sandbox.path(&format!("charts/{name}.svg"))).unwrap();
        assert!(svg.starts_with("<svg") && page.contains(&svg), "{name}");
    }
    assert!(sandbox.fail(&command, 1).contains("--force"));
}

#[test]
fn senseless_experiments_name_their_cause_and_leave_nothing() {
    let sandbox = built("a b\nb c\n", "");
    for flag in ["--sink-degrees", "--sample", "--queries"] {
        assert!(
            sandbox
                .fail(&format!("reproduce g.rwd {flag} 0"), 2)
                .contains(flag)
        );
    }
    assert!(
        sandbox
            .fail("reproduce g.rwd --charts new", 1)
            .contains("3 to 100 neighbours")
    );
    assert!(!sandbox.path("new").exists());
}
