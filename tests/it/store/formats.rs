//! The checked-in stores of every format still open, and give what their edge lists define.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Write;
use std::path::{Path, PathBuf};

use rwdisk::{Export, Query, Store};

const KINDS: [&str; 5] = ["plain", "weighted", "directed", "uncertain", "layered"];

fn fixture(version: u32, name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("fixtures/format-{version}/{name}"))
}

/// The version, the kind and the path of each store.
fn stores() -> impl Iterator<Item = (u32, &'static str, PathBuf)> {
    let of = |version| KINDS.map(|kind| (version, kind, fixture(version, &format!("{kind}.rwd"))));
    let indexed = [
        ("plain", "indexed.rwd"),
        ("directed", "indexed-directed.rwd"),
    ];
    let worn = [("plain", "worn.rwd"), ("directed", "worn-directed.rwd")];
    [1, 2, 3]
        .into_iter()
        .flat_map(of)
        .chain(indexed.map(|(kind, name)| (2, kind, fixture(2, name))))
        .chain(
            indexed
                .into_iter()
                .chain(worn)
                .map(|(kind, name)| (3, kind, fixture(3, name))),
        )
}

/// Weight and probability, by source, target and layer. An undirected edge stands both ways.
type Arcs = BTreeMap<(String, String, Option<String>), (f64, f64)>;

fn parse(kind: &str, list: &str) -> Arcs {
    let mut arcs = Arcs::new();
    for line in list
        .lines()
        .filter(|line| !line.starts_with('#') && !line.starts_with("source"))
    {
        let fields: Vec<String> = line.split('\t').map(String::from).collect();
        let value = fields.get(2).map_or(1.0, |text| text.parse().unwrap());
        let values = if kind == "uncertain" {
            (1.0, value)
        } else {
            (value, 1.0)
        };
        let arc =
            |a: usize, b: usize| (fields[a].clone(), fields[b].clone(), fields.get(3).cloned());
        assert!(
            arcs.insert(arc(0, 1), values).is_none(),
            "{line} is repeated"
        );
        if kind != "directed" {
            arcs.insert(arc(1, 0), values);
        }
    }
    arcs
}

fn arcs_of(kind: &str) -> Arcs {
    parse(
        kind,
        &std::fs::read_to_string(fixture(1, &format!("{kind}.tsv"))).unwrap(),
    )
}

/// p = s/2 + Pᵀp/2, where a walk at a dead end restarts.
fn pagerank<'a>(arcs: &[(&'a str, &'a str, f64)], seed: &'a str) -> BTreeMap<&'a str, f64> {
    let mut degrees = BTreeMap::new();
    arcs.iter()
        .for_each(|&(from, _, weight)| *degrees.entry(from).or_insert(0.0) += weight);
    let mut scores = BTreeMap::from([(seed, 1.0)]);
    for _ in 0..60 {
        let mut next = BTreeMap::new();
        for &(from, to, weight) in arcs {
            *next.entry(to).or_insert(0.0) +=
                scores.get(from).unwrap_or(&0.0) * weight / degrees[from] / 2.0;
        }
        let restarting = 1.0 - next.values().sum::<f64>();
        *next.entry(seed).or_insert(0.0) += restarting;
        scores = next;
    }
    scores
}

fn assert_top_five(store: &mut Store, query: Query, seed: &str, truth: &BTreeMap<&str, f64>) {
    let answer = store
        .query(&query.seeds([seed]).k(5).tolerance(0.0))
        .unwrap();
    let mut best: Vec<f64> = truth
        .iter()
        .filter(|(node, _)| **node != seed)
        .map(|(_, s)| *s)
        .collect();
    best.sort_by(|a, b| b.total_cmp(a));
    assert!(answer.certified && answer.results.len() >= 5, "{answer:?}");
    for found in &answer.results {
        let score = truth[found.node.as_str()];
        assert!(
            (found.lower - 1e-12..=found.upper + 1e-12).contains(&score),
            "{found:?} {score}"
        );
        assert!(score >= best[4] - 1e-9, "{found:?} is not in the top five");
    }
}

#[test]
fn each_store_opens_verifies_and_exports_its_edges() {
    for (version, kind, path) in stores() {
        let is_worn = path
            .file_name()
            .unwrap()
            .to_str()
            .unwrap()
            .starts_with("worn");
        let mut store = Store::open(path).unwrap();
        let arcs = arcs_of(kind);
        store.verify().unwrap();
        let info = store.info();
        let nodes = BTreeSet::from_iter(arcs.keys().flat_map(|arc| [&arc.0, &arc.1]));
        assert_eq!(
            (info.format_version, info.nodes),
            (version, nodes.len() as u64)
        );
        assert_eq!(
            usize::from(info.pending_bytes > 0) + info.hub_tables.len(),
            usize::from(version > 1) + usize::from(is_worn)
        );
        assert_eq!(
            info.hub_tables.iter().any(|table| table.worn > 0.0),
            is_worn
        );
        assert_eq!(
            (info.directed, info.uncertain),
            (kind == "directed", kind == "uncertain")
        );
        let mut list = Vec::new();
        store.export(Export::Edges, &mut list).unwrap();
        assert_eq!(parse(kind, str::from_utf8(&list).unwrap()), arcs, "{kind}");
    }
}

#[test]
fn each_store_gives_the_pagerank_of_its_edges() {
    let mixture = [("air", 0.0), ("rail", 2.0), ("road", 0.5)];
    for (_, kind, path) in stores().filter(|store| store.1 != "uncertain") {
        let mut store = Store::open(path).unwrap();
        let arcs = arcs_of(kind);
        let scale = |layer: &Option<String>| {
            layer
                .as_deref()
                .map_or(1.0, |name| BTreeMap::from(mixture)[name])
        };
        let weighed = arcs
            .iter()
            .map(|((a, b, layer), values)| (a.as_str(), b.as_str(), scale(layer) * values.0));
        let weighed: Vec<_> = weighed.filter(|arc| arc.2 > 0.0).collect();
        let mut query = Query::default().measure(rwdisk::Measure::Ppr).alpha(0.5);
        if kind == "layered" {
            query = query.layers(mixture);
        }
        for seed in if kind == "weighted" {
            ["0", "12"]
        } else {
            ["n0", "n12"]
        } {
            assert_top_five(&mut store, query.clone(), seed, &pagerank(&weighed, seed));
        }
    }
}

#[test]
fn the_uncertain_store_gives_the_most_probable_paths_of_its_edges() {
    let arcs = arcs_of("uncertain");
    let mut best = BTreeMap::from([("Zürich", 1.0)]);
    for ((from, to, _), values) in arcs.iter().cycle().take(60 * arcs.len()) {
        let through = best.get(from.as_str()).unwrap_or(&0.0) * values.1;
        best.entry(to)
            .and_modify(|known: &mut f64| *known = known.max(through))
            .or_insert(through);
    }
    let query = Query::default().measure("most-probable-path".parse().unwrap());
    for (.., path) in stores().filter(|store| store.1 == "uncertain") {
        assert_top_five(
            &mut Store::open(path).unwrap(),
            query.clone(),
            "Zürich",
            &best,
        );
    }
}

#[test]
fn each_store_can_be_updated() {
    for (_, kind, path) in stores() {
        let sandbox = crate::support::Sandbox::new();
        let mut arcs = arcs_of(kind);
        let copy = sandbox.write("g.rwd", std::fs::read(path).unwrap());
        let tables = Store::open(&copy).unwrap().info().hub_tables.len();
        let (a, b, _) = arcs.keys().next().unwrap().clone();
        let edge = rwdisk::input::Edge::new(a.as_str(), b.as_str());
        rwdisk::Updater::new()
            .remove(rwdisk::input::Source::edges([edge]))
            .apply(&copy)
            .unwrap();
        let is_gone = |from: &String, to: &String| (from, to) == (&a, &b);
        arcs.retain(|(x, y, _), _| !(is_gone(x, y) || kind != "directed" && is_gone(y, x)));
        let mut store = Store::open(&copy).unwrap();
        let mut list = Vec::new();
        store
            .verify()
            .and_then(|()| store.export(Export::Edges, &mut list))
            .unwrap();
        assert_eq!(parse(kind, str::from_utf8(&list).unwrap()), arcs);
        assert_eq!(store.info().hub_tables.len(), tables);
    }
}

#[test]
fn the_reader_that_follows_the_format_page_reads_each_store() {
    for (_, kind, path) in stores() {
        let reader = Path::new(env!("CARGO_MANIFEST_DIR")).join("tools/read_store.py");
        let Ok(done) = std::process::Command::new("python3")
            .arg(reader)
            .arg(path)
            .output()
        else {
            return writeln!(std::io::stderr(), "skipped: python3 is absent").unwrap();
        };
        assert!(
            done.status.success(),
            "{}",
            String::from_utf8_lossy(&done.stderr)
        );
        let lines = str::from_utf8(&done.stdout).unwrap().lines();
        let found = lines.map(|line| serde_json::from_str(line).unwrap());
        let found: Arcs = found
            .map(|(a, b, weight, probability, layer)| ((a, b, layer), (weight, probability)))
            .collect();
        assert_eq!(found, arcs_of(kind), "{kind}");
    }
}

#[test]
fn that_reader_finds_in_a_hub_table_the_pagerank_of_each_group() {
    for version in [2, 3] {
        assert_row_is_pagerank(&fixture(version, "indexed.rwd"));
    }
}

fn assert_row_is_pagerank(store: &Path) {
    const SCRIPT: &str = "import json, pathlib, sys, read_store
store = read_store.Store(pathlib.Path(sys.argv[1]).read_bytes())
names = list(store.names())
row = store.hub_row(store.hub_tables[0], names.index('n12'))
print(json.dumps([([names[hub] for hub in hubs], most) for hubs, most in row]))";
    let mut python = std::process::Command::new("python3");
    python.current_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tools"));
    let Ok(done) = python.args(["-B", "-c", SCRIPT]).arg(store).output() else {
        return eprintln!("skipped: python3 is absent");
    };
    assert!(
        done.status.success(),
        "{}",
        String::from_utf8_lossy(&done.stderr)
    );
    let row: Vec<(Vec<String>, f64)> = serde_json::from_slice(&done.stdout).unwrap();
    let arcs = arcs_of("plain");
    let truth = pagerank(
        &Vec::from_iter(arcs.keys().map(|(a, b, _)| (&**a, &**b, 1.0))),
        "n12",
    );
    assert!((2..=4).contains(&row.len()));
    for (hubs, most) in row {
        let total: f64 = hubs.iter().map(|hub| truth[hub.as_str()]).sum();
        assert!(
            total <= most && most < 1.001 * total + 4e-5,
            "{hubs:?}: {total} and {most}"
        );
    }
}

#[test]
fn a_store_of_format_1_can_be_indexed() {
    let sandbox = crate::support::Sandbox::new();
    let copy = sandbox.write("g.rwd", std::fs::read(fixture(1, "weighted.rwd")).unwrap());
    rwdisk::Indexer::new()
        .alpha([0.5])
        .solves(4)
        .apply(&copy)
        .unwrap();
    let mut store = Store::open(&copy).unwrap();
    let arcs = arcs_of("weighted");
    store.verify().unwrap();
    assert_eq!(
        (store.info().format_version, store.info().hub_tables.len()),
        (3, 1)
    );
    let arcs = Vec::from_iter(
        arcs.iter()
            .map(|((a, b, _), values)| (&**a, &**b, values.0)),
    );
    let query = Query::default().measure(rwdisk::Measure::Ppr).alpha(0.5);
    assert_top_five(&mut store, query, "12", &pagerank(&arcs, "12"));
}

#[test]
fn a_store_without_a_record_of_its_input_asks_where_an_update_would_guess() {
    let (known, _) = arcs_of("weighted")
        .into_iter()
        .find(|(arc, _)| arc.0 != arc.1)
        .unwrap();
    let repeat = format!("{} {} 2", known.0, known.1);
    for version in [1, 2] {
        for (kind, rows, flag) in [
            ("weighted", repeat.as_str(), "--duplicates sum"),
            ("weighted", "p q 1\nq p 1", "--duplicates sum"),
            ("plain", "# Directed graph\np q", "--undirected"),
        ] {
            let sandbox = crate::support::Sandbox::new();
            sandbox.write(
                "g.rwd",
                std::fs::read(fixture(version, &format!("{kind}.rwd"))).unwrap(),
            );
            sandbox.write("add.txt", rows);
            let refused = sandbox
                .command("update g.rwd --add add.txt")
                .assert()
                .failure();
            assert!(
                String::from_utf8_lossy(&refused.get_output().stderr).contains(flag),
                "{rows}"
            );
            sandbox.run(&format!("update g.rwd --add add.txt {flag}"));
            sandbox.run("verify g.rwd");
        }
    }
}

#[test]
fn a_small_update_is_appended_to_a_store_of_format_2_unless_it_has_a_table_to_keep() {
    for (name, tables, version) in [("plain.rwd", 0, 2), ("indexed.rwd", 1, 3)] {
        let sandbox = crate::support::Sandbox::new();
        sandbox.write("g.rwd", std::fs::read(fixture(2, name)).unwrap());
        sandbox.write("add.txt", "n0 newcomer");
        let summary = sandbox.json("update g.rwd --add add.txt").remove(0);
        assert!(summary["rewritten"] == (tables > 0) && summary["hub_table_made"] == false);
        let info = sandbox.json("info g.rwd").remove(0);
        assert_eq!(info["format_version"], version);
        assert_eq!(info["hub_tables"].as_array().unwrap().len(), tables);
        assert_eq!(sandbox.json("neighbors g.rwd newcomer")[0]["node"], "n0");
        sandbox.run("verify g.rwd");
    }
}
