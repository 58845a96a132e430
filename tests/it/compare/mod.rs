//! `rwdisk compare`: its figures against their definitions, and its report.

mod paper;

use std::collections::{BTreeSet, HashMap};

use serde_json::Value;

use crate::store::{built, ring};

/// Six groups of 40 nodes, in a ring. The order of the names mixes the groups.
fn groups() -> Vec<(u32, u32)> {
    let node = |group: u32, member: u32| member % 40 * 6 + group % 6;
    let within = |group| {
        (0..40).flat_map(move |a| [1, 2, 5, 11].map(|step| (node(group, a), node(group, a + step))))
    };
    (0..6)
        .flat_map(|group| within(group).chain([(node(group, 0), node(group + 1, 7))]))
        .collect()
}

fn list(edges: &[(u32, u32)]) -> String {
    edges.iter().map(|(a, b)| format!("{a} {b}\n")).collect()
}

fn number(row: &Value, field: &str) -> f64 {
    row[field].as_f64().unwrap()
}

#[test]
fn the_figures_are_those_of_stores_built_by_hand() {
    let edges = groups();
    let sandbox = built(&list(&edges), "--page-size 256");
    sandbox.write(
        "all",
        (0..240).map(|node| format!("{node}\n")).collect::<String>(),
    );
    let rows = sandbox.json("compare g.rwd --layouts refined,input");
    for (row, layout) in rows.iter().zip(["refined", "input"]) {
        let fields: Vec<_> = row
            .as_object()
            .unwrap()
            .keys()
            .map(String::as_str)
            .collect();
        let expected = "layout pages escape faults_per_step cluster_faults_per_step walk_faults query_faults build_seconds peak_memory";
        assert_eq!(
            (fields.join(" ").as_str(), &row["layout"]),
            (expected, &layout.into())
        );
        assert!(number(row, "build_seconds") > 0.0 && number(row, "peak_memory") > 1e6);

        sandbox.run(&format!(
            "build g.txt -o own.rwd --page-size 256 --memory 256M --layout {layout} --force"
        ));
        let pages = sandbox.run("export own.rwd --what pages");
        let page_of: HashMap<u32, &str> =
            (pages.lines().map(|line| line.split_once('\t').unwrap()))
                .map(|(node, page)| (node.parse().unwrap(), page))
                .collect();
        let cut = edges
            .iter()
            .filter(|(a, b)| page_of[a] != page_of[b])
            .count();
        assert_eq!(row["pages"], BTreeSet::from_iter(page_of.values()).len());
        assert_eq!(number(row, "escape"), cut as f64 / edges.len() as f64);
        assert_eq!(row["faults_per_step"], row["escape"]);

        let faults = |flags: &str| {
            let answers = sandbox.json(&format!(
                "query own.rwd --batch all --cold --buffer-pages 100 {flags}"
            ));
            answers
                .into_iter()
                .map(|answer| number(&answer["audit"], "page_faults"))
        };
        let geometric = (faults("").map(f64::ln).sum::<f64>() / 240.0).exp();
        assert!((number(row, "query_faults") / geometric - 1.0).abs() < 1e-9);
        let walks = faults("--method walks").sum::<f64>() / 240.0;
        assert!(
            (number(row, "walk_faults") / walks - 1.0).abs() < 0.1,
            "{row} {walks}"
        );
    }
    assert!(number(&rows[0], "walk_faults") < number(&rows[1], "walk_faults"));
}

#[test]
fn the_figures_depend_on_neither_threads_nor_the_present_layout() {
    let figures = |layout: &str, threads: u32| {
        let sandbox = built(
            &ring(400),
            &format!("--page-size 256 --directed --layout {layout}"),
        );
        let mut rows = sandbox.json(&format!("compare g.rwd --queries 12 --threads {threads}"));
        for row in &mut rows {
            row["build_seconds"] = Value::Null;
            row["peak_memory"] = Value::Null;
        }
        rows
    };
    let rows = figures("input", 1);
    assert_eq!(rows.len(), if cfg!(feature = "metis") { 5 } else { 4 });
    assert_eq!(rows, figures("random", 2));
}

#[test]
fn faults_per_step_weighs_arcs_and_counts_a_hubs_pages() {
    let star: String = (0..500).map(|leaf| format!("hub {leaf} 1\n")).collect();
    let sandbox = built(
        &format!("{star}0 1 500\n"),
        "--page-size 256 --layout input",
    );
    let pages = sandbox.run("export g.rwd --what pages");
    let hub_first: f64 = pages
        .lines()
        .find_map(|line| line.strip_prefix("hub\t"))
        .unwrap()
        .parse()
        .unwrap();
    let row = &sandbox.json("compare g.rwd --stored --queries 3")[0];
    // The hub is last. Half of all weight, that of the edge 0–1, stays in its page.
    let mean_pages = (500.0 + number(row, "pages") - hub_first) / 501.0;
    assert!(mean_pages > 1.0 && (number(row, "faults_per_step") - 0.5 * mean_pages).abs() < 1e-12);
    assert_eq!(
        (&row["layout"], &row["build_seconds"]),
        (&"stored".into(), &Value::Null)
    );
}

#[test]
fn the_papers_measure_is_over_whole_clusters_and_counts_their_pages() {
    // Six of the 966 edges leave their group, and a group is too large for a page of 256 bytes
    // once each edge has a weight of its own.
    let edges = groups();
    let weight = |&(a, b): &(u32, u32)| 1.0 + f64::from(a * 241 + b) / 65536.0;
    let lines = edges
        .iter()
        .map(|edge| format!("{} {} {}\n", edge.0, edge.1, weight(edge)));
    let sandbox = built(&lines.collect::<String>(), "--page-size 256");
    sandbox.write(
        "parts",
        (0..240)
            .map(|node| format!("{node} {}\n", node % 6))
            .collect::<String>(),
    );
    let rows = sandbox.json("compare g.rwd --layouts input --partition parts --queries 1");
    assert_eq!(rows[0]["cluster_faults_per_step"], Value::Null);

    let cut: f64 = edges
        .iter()
        .filter(|(a, b)| a % 6 != b % 6)
        .map(weight)
        .sum();
    let conductance = cut / edges.iter().map(weight).sum::<f64>();
    let pages = number(&rows[1], "cluster_faults_per_step") / conductance;
    // The groups are alike, so each takes the same whole number of pages.
    assert!(
        pages > 1.5 && (pages - pages.round()).abs() < 1e-9,
        "{pages}"
    );
}

#[test]
fn a_partition_is_measured_or_refused_with_its_first_wrong_node() {
    let sandbox = built(&list(&groups()), "--page-size 256");
    let parts: String = (0..240)
        .map(|node| format!("{node} {}\n", node % 6))
        .collect();
    sandbox.write("parts", &parts);
    let rows = sandbox.json("compare g.rwd --layouts input --partition parts --queries 5");
    assert_eq!(rows[1]["layout"], "partition");
    assert!(number(&rows[1], "escape") < number(&rows[0], "escape") / 2.0);
    sandbox.write("parts", parts + "stranger 1\n");
    assert!(
        sandbox
            .fail("compare g.rwd --partition parts", 1)
            .contains("stranger")
    );
}

#[test]
fn the_report_stands_alone_and_keeps_names_as_text() {
    let sandbox = built("<b> =x\n", "");
    std::fs::rename(sandbox.path("g.rwd"), sandbox.path("<script>&.rwd")).unwrap();
    let command = "compare <script>&.rwd --layouts input,random --report r.html";
    sandbox.run(&format!("{command} --charts charts"));
    let page = std::fs::read_to_string(sandbox.path("r.html")).unwrap();
    assert!(page.contains("<h1>Layouts of &lt;script&gt;&amp;.rwd</h1>"));
    assert!(
        ["<script", "src=", "href=", "url(", "NaN"]
            .iter()
            .all(|text| !page.contains(text))
    );
    for name in [
        "walk-faults",
        "query-faults",
        "conductance",
        "density-input",
        "density-random",
    ] {
        let svg = std::fs::read_to_string(sandbox.path(&format!("charts/{name}.svg"))).unwrap();
        assert!(svg.starts_with("<svg") && page.contains(&svg), "{name}");
    }

    assert!(sandbox.fail(command, 1).contains("--force"));
    sandbox.run(&format!("{command} --force"));
    let over_store = "compare <script>&.rwd --report <script>&.rwd --force";
    assert!(sandbox.fail(over_store, 2).contains("is an input"));
    assert!(
        sandbox
            .fail("compare <script>&.rwd --queries 0", 2)
            .contains("--queries")
    );
}
