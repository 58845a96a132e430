use super::build;
use crate::support::Sandbox;

/// The store's edges, sorted, as `a b 3; a c 1`. Each undirected edge has its lesser name first.
fn graph(edges: &str, flags: &str) -> String {
    let sandbox = Sandbox::new();
    let is_directed = build(&sandbox, edges, flags)["directed"] == true;
    let exported = sandbox.run("export g.rwd --what edges");
    let rows = exported
        .lines()
        .filter(|line| !line.starts_with(['#', '%']) && !line.contains("source"));
    let mut rows: Vec<Vec<_>> = rows.map(|line| line.split('\t').collect()).collect();
    rows.iter_mut()
        .filter(|_| !is_directed)
        .for_each(|row| row[..2].sort());
    rows.sort();
    let rows: Vec<_> = rows.iter().map(|row| row.join(" ")).collect();
    rows.join("; ").replace(".0", "")
}

fn refusal(edges: &str, flags: &str, status: i32) -> String {
    let sandbox = Sandbox::new();
    sandbox.write("edges.txt", edges);
    let message = sandbox.fail(&format!("build edges.txt -o g.rwd {flags}"), status);
    assert_eq!(
        sandbox.path("").read_dir().unwrap().count(),
        1,
        "only the input is left"
    );
    message
}

#[test]
fn unweighted_repeats_are_one_edge() {
    assert_eq!(graph("a b\na b\nb a\na c\na a\na a\n", ""), "a a; a b; a c");
    assert_eq!(graph("a b\na b\nb a\nc a\n", "--directed"), "a b; b a; c a");
}

#[test]
fn weighted_repeats_follow_the_rule() {
    let edges = "b a 2\na b 4\na b 1\na c 1\n";
    for (rule, weight) in [("sum", 7), ("max", 4), ("min", 1), ("first", 2)] {
        assert_eq!(
            graph(edges, &format!("--duplicates {rule}")),
            format!("a b {weight}; a c 1")
        );
    }
    assert_eq!(graph(edges, "--directed"), "a b 5; a c 1; b a 2");
    assert!(refusal(edges, "--duplicates error", 1).contains(r#"between "a" and "b" is repeated"#));
    assert!(
        refusal("b a\nb a\n", "--duplicates error --directed", 1).contains(r#"from "b" to "a""#)
    );
}

#[test]
fn a_mirrored_input_counts_each_edge_once() {
    let mirrored = "a b 3\nb a 3\na c 1\nc a 1\nc c 5\n";
    assert_eq!(graph(mirrored, ""), "a b 3; a c 1; c c 5");
    assert_eq!(graph(mirrored, "--duplicates error"), "a b 3; a c 1; c c 5");
    assert_eq!(graph("a b 3\nb a 3\na c 1\n", ""), "a b 6; a c 1");
    assert_eq!(graph("a b 3\nb a 3\na c 1\nc a 2\n", ""), "a b 6; a c 3");
    assert_eq!(graph(mirrored, "--duplicates sum"), "a b 6; a c 2; c c 5");
}

#[test]
fn a_list_that_mirrors_all_its_rows_but_a_few_is_refused() {
    let edges = "a b 3\nb a 3\na c 1\nc a 1\nd a 2\n";
    assert!(refusal(edges, "", 1).contains(r#"between "a" and "d" is not"#));
    assert_eq!(graph(edges, "--duplicates max"), "a b 3; a c 1; a d 2");
    assert_eq!(graph(edges, "--duplicates sum"), "a b 6; a c 2; a d 2");
}

#[test]
fn a_sum_that_is_asked_for_counts_rows_without_weights() {
    assert_eq!(
        graph("a b\na b\nb a\na c\n", "--duplicates sum"),
        "a b 3; a c 1"
    );
    assert_eq!(graph("a b\na c\n", "--duplicates sum"), "a b; a c");
}

#[test]
fn a_flag_wins_over_a_declaration_and_a_mirror_undoes_one() {
    let sandbox = Sandbox::new();
    let is_directed = |arcs: &str, flags| {
        build(&sandbox, &format!("% asym unweighted\n{arcs}"), flags)["directed"] == true
    };
    assert!(is_directed("1 2\n2 1\n2 3\n", ""));
    assert!(!is_directed("1 2\n2 1\n2 3\n", "--undirected"));
    assert!(!is_directed("1 2\n2 1\n", ""));
    assert!(is_directed("1 2\n2 1\n", "--directed"));
}

#[test]
fn repeats_must_agree_on_a_probability() {
    let edges = "a b 0.5\nb a 0.25\n";
    let columns = "--columns probability=3";
    assert!(refusal(edges, columns, 1).contains("the probabilities 0.5 and 0.25"));
    assert_eq!(
        graph(edges, &format!("{columns} --duplicates min")),
        "a b 0.25"
    );
    assert_eq!(
        graph(edges, &format!("{columns} --directed")),
        "a b 0.5; b a 0.25"
    );
    assert_eq!(graph("a b 0.5\na b 0.5\n", columns), "a b 0.5");
}

#[test]
fn a_sum_past_single_precision_is_refused() {
    assert!(refusal("a b 3e38\na b 3e38\n", "", 1).contains("add up to more than"));
}

#[test]
fn each_file_can_be_a_layer() {
    let sandbox = Sandbox::new();
    sandbox.write("rail.txt", "a b\nb c\nb a\n");
    sandbox.write("road.txt", "a b\n");
    let summary = &sandbox.json("build rail.txt road.txt -o g.rwd --layer-per-file")[0];
    assert_eq!(summary["layers"], serde_json::json!(["rail", "road"]));
    assert_eq!(
        (&summary["edges"], &summary["merged_rows"]),
        (&3.into(), &1.into())
    );
}

#[test]
fn options_out_of_range_are_refused_before_any_work() {
    for flags in [
        "--memory 31M",
        "--threads 0",
        "--page-size 1000",
        "--page-size 4G",
        "--alpha 0",
        "--alpha 1",
        "--alpha NaN",
        "--directed --undirected",
        "--layout random --anchors 5",
    ] {
        let flag = flags
            .rsplit("--")
            .next()
            .unwrap()
            .split(' ')
            .next()
            .unwrap();
        assert!(refusal("a b -1\n", flags, 2).contains(flag), "{flags}");
    }
    assert!(refusal("a b\n", "--tmp-dir nowhere", 1).contains("nowhere"));
    assert!(refusal("a b\n", "--partition nothing", 1).contains("nothing"));
}
