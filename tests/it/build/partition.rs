use std::collections::BTreeMap;

use super::build;
use crate::support::Sandbox;

const NODES: u32 = 400;

/// A ring, whose nodes are named from 1 and first appear in falling order.
fn ring() -> String {
    (1..=NODES)
        .rev()
        .map(|node| format!("{node} {}\n", node % NODES + 1))
        .collect()
}

/// Parts that no layout would choose.
fn part(node: u32) -> u32 {
    node % 10 * 1000
}

fn named_rows() -> Vec<String> {
    (1..=NODES)
        .rev()
        .map(|node| format!("{node} {}\n", part(node)))
        .collect()
}

fn metis_rows() -> Vec<String> {
    (1..=NODES)
        .map(|node| format!("{}\n", part(node)))
        .collect()
}

fn refusal(rows: &[String]) -> String {
    let sandbox = Sandbox::new();
    sandbox.write("edges.txt", ring());
    sandbox.write("parts", rows.concat());
    sandbox.fail("build edges.txt -o g.rwd --partition parts", 1)
}

#[test]
fn both_forms_keep_each_part_in_one_page() {
    let sandbox = Sandbox::new();
    let stores = [named_rows(), metis_rows()].map(|rows| {
        sandbox.write("parts", rows.concat());
        let summary = build(&sandbox, &ring(), "--partition parts --page-size 256");
        assert!(summary["layout"] == "partition" && summary["pages"].as_u64() > Some(2));
        let mut pages = BTreeMap::new();
        for line in sandbox.run("export g.rwd --what pages").lines() {
            let (node, page) = line.split_once('\t').unwrap();
            assert_eq!(
                pages
                    .entry(part(node.parse().unwrap()))
                    .or_insert(page.to_owned()),
                page
            );
        }
        std::fs::read(sandbox.path("g.rwd")).unwrap()
    });
    assert!(stores[0] == stores[1]);
}

#[test]
fn the_first_missing_node_is_named() {
    let mut rows = named_rows();
    rows.retain(|row| !row.starts_with("17 ") && !row.starts_with("230 "));
    assert!(refusal(&rows).contains(r#"node "17" has no part"#));
    assert!(refusal(&metis_rows()[..99]).contains(r#"node "100" has no part"#));
}

#[test]
fn the_first_wrong_row_is_named_with_its_line() {
    let with = |mut rows: Vec<String>, extra: &[&str]| {
        rows.splice(3..3, extra.iter().map(|&row| row.to_owned()));
        refusal(&rows)
    };
    assert!(
        with(named_rows(), &["999 1\n", "0 1\n"])
            .contains(r#"line 4: the graph has no node "999""#)
    );
    assert!(
        with(named_rows(), &["400 7\n"]).contains(r#"line 4: node "400" is given a second part"#)
    );
    assert!(with(named_rows(), &["5 -1\n"]).contains("line 4: expected a part"));
    assert!(with(metis_rows(), &["1\n"]).contains("line 401: the graph has no node number 401"));
}
