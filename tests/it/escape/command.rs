//! `rwdisk escape`, on examples from the paper.

use serde_json::Value;

use crate::support::Sandbox;

fn store(arcs: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("arcs.txt", arcs);
    sandbox.run("build arcs.txt -o g.rwd --directed");
    sandbox
}

fn is_near(found: &Value, expected: f64) -> bool {
    (found.as_f64().unwrap() - expected).abs() < 1e-8
}

#[test]
fn two_arcs_in_a_row_lead_one_way_only() {
    let flags = "--survival 0.9 --symmetrize 0 --both";
    let found = &store("a d\nd b\n").json(&format!("escape g.rwd --from a --to b {flags}"))[0];
    assert!(
        ["proximity", "lower", "upper", "link_score"]
            .iter()
            .all(|at| is_near(&found[at], 0.81))
    );
    assert!(
        found["reverse_upper"] == 0.0 && found["direction"] == "forward",
        "{found}"
    );
    assert_eq!(found["audit"]["page_faults"], 1);
}

#[test]
fn a_node_on_both_sides_has_arrived_already() {
    let sandbox = store("a d\nd b\n");
    let same = &sandbox.json("escape g.rwd --from a --to a")[0];
    assert!(
        ["proximity", "lower", "upper"]
            .iter()
            .all(|at| same[at] == 1.0),
        "{same}"
    );
    let groups = "escape g.rwd --from a d d --to d b --survival 0.9 --symmetrize 0";
    assert!(is_near(
        &sandbox.json(groups)[0]["proximity"],
        (0.81 + 1.0) / 2.0
    ));
}

#[test]
fn a_pair_with_an_unknown_node_is_reported_and_the_rest_go_on() {
    let sandbox = store("a d\nd b\n");
    sandbox.write("pairs.txt", "a b\na nobody\nb a\n");
    let done = sandbox
        .command("escape g.rwd --pairs pairs.txt --format json")
        .assert()
        .code(1);
    let printed = String::from_utf8_lossy(&done.get_output().stdout).into_owned();
    let lines: Vec<Value> = printed.lines().map(|line| line.parse().unwrap()).collect();
    assert!(
        lines[0]["direction"] == "forward" && lines[2]["direction"] == "backward",
        "{printed}"
    );
    assert!(lines[1]["error"].as_str().unwrap().contains("nobody"));
}

#[test]
fn groups_and_all_pairs_print_a_row_a_pair() {
    let sandbox = store("a d\nd b\n");
    let flags = "--survival 0.9 --symmetrize 0";
    sandbox.write("groups.txt", "a first\nd first\nb last\nstranger last\n");
    let arcs = sandbox.json(&format!("escape g.rwd --groups groups.txt {flags}"));
    assert!(
        arcs.iter()
            .zip([1.0, 0.45, 0.0, 1.0])
            .all(|(arc, it)| is_near(&arc["proximity"], it))
    );

    let entries = sandbox.json(&format!("escape g.rwd --all {flags}"));
    let rows = sandbox.json(&format!("escape g.rwd --all -o all.npy --force {flags}"));
    let saved = std::fs::read(sandbox.path("all.npy")).unwrap();
    assert_eq!(
        (arcs.len(), entries.len(), saved.len()),
        (4, 9, 128 + 9 * 8)
    );
    for (at, (entry, bytes)) in entries.iter().zip(saved[128..].as_chunks().0).enumerate() {
        assert!(entry["from"] == rows[at / 3]["node"] && entry["to"] == rows[at % 3]["node"]);
        assert_eq!(entry["proximity"], f64::from_le_bytes(*bytes));
    }
}

#[test]
fn a_matrix_too_large_is_refused_with_a_memory_that_will_do() {
    let sandbox = store(
        &(1..1400)
            .map(|node| format!("{} {node}\n", node / 2))
            .collect::<String>(),
    );
    let refusal = sandbox.fail("escape g.rwd --all -o all.npy --memory 32M", 1);
    let needed = refusal.split_once("it needs ").unwrap().1;
    sandbox.run(&format!("escape g.rwd --all -o all.npy {needed}"));
}

#[test]
fn what_makes_no_sense_is_refused() {
    let sandbox = store("a d\nd b\n");
    for (flags, cause) in [
        ("--from a --to b --survival 1", "--survival must be"),
        ("--from a --to b --survival nan", "--survival must be"),
        ("--from a --to b --symmetrize -0.1", "--symmetrize must be"),
        ("--from a d --to b --ignore-link", "one node on each side"),
        ("--from a", "--to"),
        ("--all --expand", "cannot be used"),
        ("--all -o all.csv", "must end in .npy"),
    ] {
        let refusal = sandbox.fail(&format!("escape g.rwd {flags}"), 2);
        assert!(refusal.contains(cause), "{refusal}");
    }
    assert!(
        sandbox
            .fail("escape g.rwd --from a --to nobody", 1)
            .contains("nobody")
    );
}
