//! Files as their publishers saved them, against the sizes that they publish.

use rwdisk::input::InputOptions;
use rwdisk::{BuildSummary, Builder, Layout, Result};

use crate::support::{Sandbox, real_data};

fn build(name: &str, set: fn(&mut InputOptions)) -> Result<BuildSummary> {
    let mut options = InputOptions::default();
    set(&mut options);
    let builder = Builder::new(real_data(&format!("formats/{name}")));
    builder
        .input(options)
        .layout(Layout::Input)
        .write(Sandbox::new().path("g.rwd"))
}

#[test]
#[ignore = "needs the graphs that RWDISK_DATA names"]
fn real_data_each_file_gives_its_graph() {
    // The nodes, the edges if they are published, and whether it is directed and weighted.
    let files = [
        ("karate.graph", 34, Some(78), false, false),
        ("karate.edgelist", 34, Some(78), false, true),
        ("lesmis.graph", 77, Some(254), false, true),
        ("out.moreno_lesmis", 77, Some(254), false, true),
        ("test.mgraph", 766, Some(1_314), false, false),
        ("4elt.graph.gz", 7_434, Some(43_031), false, false),
        ("chesapeake.mtx", 39, Some(170), false, false),
        ("GD01_b.mtx", 18, Some(37), true, false),
        ("netscience.net", 1_589, Some(2_742), false, true),
        ("out.opsahl-usairport.gz", 1_574, Some(28_236), true, true),
        ("rome99.gr", 3_353, None, true, false),
        ("got-edges.csv", 107, Some(352), false, true),
        (
            "marvel-unimodal-edges.csv.gz",
            327,
            Some(9_891),
            false,
            true,
        ),
        (
            "neo4j-stock_concept.csv.gz",
            2_879,
            Some(9_442),
            false,
            false,
        ),
        ("air-routes-latest-edges.csv.gz", 3_742, None, false, false),
        ("openflights_usa.edges.gz", 546, Some(2_781), false, false),
        #[cfg(feature = "parquet")]
        ("foras-citations.parquet", 11_823, None, false, false),
    ];
    for (name, nodes, edges, directed, weighted) in files {
        let built = build(name, |_| {}).unwrap();
        let found = (
            built.nodes,
            edges.and(Some(built.edges)),
            built.directed,
            built.weighted,
        );
        assert_eq!(found, (nodes, edges, directed, weighted), "{name}");
    }
}

#[test]
#[cfg(feature = "parquet")]
#[ignore = "needs the graphs that RWDISK_DATA names"]
fn real_data_a_parquet_table_keeps_its_weighted_rows() {
    let built = build("senate-cosponsor.parquet", |_| {}).unwrap();
    assert_eq!(
        (built.nodes, built.input.rows, built.weighted),
        (411, 43_455, true)
    );
}

#[test]
#[ignore = "needs the graphs that RWDISK_DATA names"]
fn real_data_negative_entries_name_the_flag_that_ignores_them() {
    for (name, nodes) in [("LFAT5.mtx", 14), ("Hamrle1.mtx", 32)] {
        let built = build(name, |_| {});
        assert!(built.unwrap_err().to_string().contains("unweighted = true"));
        assert_eq!(
            build(name, |options| options.unweighted = true)
                .unwrap()
                .nodes,
            nodes
        );
    }
}

#[test]
#[ignore = "needs the graphs that RWDISK_DATA names"]
fn real_data_an_infinite_weight_is_refused_or_skipped() {
    let name = "cond-mat-2005.raw.tsv.gz";
    let built = build(name, |_| {});
    assert!(built.unwrap_err().to_string().contains("line 4854"));
    let built = build(name, |options| options.skip_bad_lines = true).unwrap();
    assert_eq!((built.edges, built.input.skipped), (175_691, 2));
}

#[test]
#[ignore = "needs the graphs that RWDISK_DATA names"]
fn real_data_pajek_nodes_go_by_their_labels() {
    let path = real_data("formats/netscience.net");
    let sandbox = Sandbox::new();
    Builder::new(path).write(sandbox.path("g.rwd")).unwrap();
    let edges = sandbox.run("export g.rwd");
    let ends = edges
        .lines()
        .filter(|line| !line.starts_with('#'))
        .flat_map(|line| line.split('\t').take(2));
    let joined: std::collections::HashSet<_> = ends.collect();
    assert!(joined.contains("Kuperman, M"));
    assert_eq!(1_589 - joined.len(), 128);
}
