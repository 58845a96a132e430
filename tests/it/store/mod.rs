//! Stores from the outside: `info`, `verify`, `export`, damage, and files of format 1.

mod damage;
mod export;
mod formats;
mod reads;

use std::fmt::Write;

use crate::support::Sandbox;

/// A ring of `nodes` with chords, and a hub that takes several pages of 256 bytes.
pub fn ring(nodes: u32) -> String {
    let mut edges = String::new();
    for node in 0..nodes {
        let next = (node + 1) % nodes;
        let far = (node * node + 7) % nodes;
        writeln!(edges, "n{node} n{next}\nn{node} n{far}\nhub n{node}").unwrap();
    }
    edges
}

/// A folder that holds `g.rwd`, built from these edges.
pub fn built(edges: &str, flags: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("g.txt", edges);
    sandbox.run(&format!("build g.txt -o g.rwd {flags}"));
    sandbox
}

#[test]
fn info_counts_an_undirected_edge_once() {
    for (flags, edges, pages) in [("", 3, 1), ("--directed", 4, 2)] {
        let sandbox = built("a b\nb a\nb c\nc c\n", flags);
        let bytes = sandbox.path("g.rwd").metadata().unwrap().len();
        let expected = serde_json::json!({
            "nodes": 3, "edges": edges, "directed": !flags.is_empty(), "weighted": false,
            "uncertain": false, "layers": [], "integer_names": false, "loops": 1,
            "max_degree": 2.0, "pages": pages, "page_size": 4096, "bytes": bytes,
            "layout": "refined", "escape": 0.0, "format_version": 3, "pending_bytes": 0,
            "hub_tables": [], "keep_nodes": false,
        });
        assert_eq!(sandbox.json("info g.rwd"), [expected]);
        assert!(
            sandbox
                .run("verify g.rwd")
                .starts_with("g.rwd is sound: 3 nodes")
        );
    }
}

#[test]
#[ignore = "needs the graphs that RWDISK_DATA names"]
fn real_data_com_dblp_takes_at_most_four_bytes_an_arc() {
    let edges = crate::support::real_data("undirected/com-dblp.tsv.gz");
    let path = Sandbox::new();
    rwdisk::Builder::new(edges)
        .write(path.path("g.rwd"))
        .unwrap();
    let store = rwdisk::Store::open(path.path("g.rwd")).unwrap();
    store.verify().unwrap();
    assert!(
        store.info().bytes <= 4 * 2 * 1_049_866,
        "{:?}",
        store.info()
    );
}
