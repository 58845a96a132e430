use std::fmt::Write;

use super::build;
use crate::support::{LEAST_CAP, Sandbox, real_data};

fn peak_memory(summary: &serde_json::Value) -> u64 {
    summary["peak_memory"].as_u64().unwrap()
}

#[test]
fn the_bytes_depend_on_neither_the_threads_nor_the_order_of_rows() {
    let sandbox = Sandbox::new();
    let edges = sandbox.run("generate communities --nodes 5000 --edges 30000 --seed 3");
    let reversed: String = edges.lines().rev().flat_map(|line| [line, "\n"]).collect();
    let stores = [(&edges, 1), (&edges, 4), (&reversed, 2)].map(|(edges, threads)| {
        build(&sandbox, edges, &format!("--threads {threads}"));
        std::fs::read(sandbox.path("g.rwd")).unwrap()
    });
    assert!(stores[0] == stores[1] && stores[0] == stores[2]);
}

#[test]
fn memory_follows_the_nodes_and_not_the_largest_id() {
    for edges in [
        "1 4294967297\n",
        "7 9000000000\n",
        "1 4294967295\n",
        "0 999999999\n",
    ] {
        let summary = build(&Sandbox::new(), edges, "");
        assert!(
            summary["nodes"] == 2 && peak_memory(&summary) < LEAST_CAP,
            "{summary}"
        );
    }
}

#[test]
fn a_star_whose_names_outgrow_the_cap_stays_under_it() {
    let sandbox = Sandbox::new();
    let mut edges = String::new();
    (0..25_000).for_each(|leaf| writeln!(edges, "hub leaf-{leaf:01500}").unwrap());
    let summary = build(&sandbox, &edges, "--memory 32M");
    assert!(
        summary["edges"] == 25_000 && peak_memory(&summary) < LEAST_CAP,
        "{summary}"
    );
}

#[test]
#[ignore = "needs the graphs that RWDISK_DATA names"]
fn real_data_dblp_builds_under_the_least_cap() {
    let sandbox = Sandbox::new();
    let edges = real_data("undirected/com-dblp.tsv.gz");
    std::os::unix::fs::symlink(edges, sandbox.path("dblp.tsv.gz")).unwrap();
    let summary = &sandbox.json("build dblp.tsv.gz -o g.rwd --memory 32M")[0];
    assert!(summary["nodes"] == 317_080 && summary["edges"] == 1_049_866);
    assert!(peak_memory(summary) < LEAST_CAP, "{summary}");
}

#[test]
fn a_disk_that_looks_too_small_is_warned_of_before_reading() {
    let sandbox = Sandbox::new();
    let edges = std::fs::File::options()
        .append(true)
        .open(sandbox.write("edges.txt", "a b -1\n"));
    edges.unwrap().set_len(8 << 40).unwrap();
    let message = sandbox.fail("build edges.txt -o g.rwd", 1);
    assert!(message.starts_with("warning: the build may need") && message.contains("--tmp-dir"));
}
