//! Random changes to every kind of store.

use std::collections::{BTreeMap, HashMap};

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use rwdisk::{Measure, Query, Store};

use super::edges;
use crate::support::{LEAST_CAP, Sandbox};

#[derive(Clone, Copy, Debug)]
struct Kind {
    directed: bool,
    weighted: bool,
    uncertain: bool,
    layered: bool,
}

/// Source, target and layer, with a weight.
type Rows = BTreeMap<[u32; 3], u32>;

impl Kind {
    fn columns(self) -> String {
        let roles = [
            (self.layered, ",layer=3"),
            (self.weighted, ",weight=4"),
            (self.uncertain, ",probability=5"),
        ];
        let roles: String = roles
            .iter()
            .filter(|role| role.0)
            .map(|role| role.1)
            .collect();
        format!(
            "--columns source=1,target=2{roles}{}",
            if self.weighted { "" } else { " --unweighted" }
        )
    }

    /// Edges mostly within runs of 20 nodes, and some to a hub.
    fn draw(self, random: &mut Pcg64, count: usize, nodes: u32, layers: u32) -> Rows {
        let row = |_| {
            let source = random.random_range(0..nodes);
            let target = match random.random_range(0..10) {
                0..2 => 7,
                2 => random.random_range(0..nodes),
                _ => source / 20 * 20 + random.random_range(0..20),
            };
            let is_turned = if self.directed {
                random.random_bool(0.5)
            } else {
                source > target
            };
            let [source, target] = if is_turned {
                [target, source]
            } else {
                [source, target]
            };
            let layer = if self.layered {
                random.random_range(0..layers)
            } else {
                0
            };
            ([source, target, layer], random.random_range(1..9))
        };
        (0..count).map(row).collect()
    }
}

fn text(rows: &Rows) -> String {
    let line = |([source, target, layer], weight): (&[u32; 3], &u32)| {
        format!(
            "n{source} n{target} l{layer} {weight} 0.{}\n",
            1 + (source + target + layer) % 9
        )
    };
    rows.iter().map(line).collect()
}

#[test]
fn every_kind_of_store_ends_as_a_fresh_build_would() {
    for bits in 0..16 {
        let [directed, weighted, uncertain, layered] = [1, 2, 4, 8].map(|bit| bits & bit > 0);
        let kind = Kind {
            directed,
            weighted,
            uncertain,
            layered,
        };
        let sandbox = Sandbox::new();
        let columns = kind.columns();
        let mut random = Pcg64::seed_from_u64(bits);
        let direction = if directed {
            "--directed"
        } else {
            "--undirected"
        };
        let build = |rows: &Rows, store: &str| {
            sandbox.write("edges.txt", text(rows));
            sandbox.run(&format!(
                "build edges.txt -o {store} --force --page-size 256 {direction} {columns}"
            ));
        };
        let mut rows = kind.draw(&mut random, 1500, 500, 2);
        build(&rows, "graph.rwd");

        for (share, additions, nodes) in [(0.02, 40, 530), (0.6, 1500, 900)] {
            let mut removed = kind.draw(&mut random, 20, 600, 4);
            removed.extend(rows.iter().filter(|_| random.random_bool(share)));
            let added = kind.draw(&mut random, additions, nodes, 3);
            let found = removed
                .keys()
                .filter(|edge| rows.remove(*edge).is_some())
                .count();
            let before = rows.len();
            added
                .iter()
                .for_each(|(&edge, weight)| *rows.entry(edge).or_default() += weight);

            sandbox.write("add.txt", text(&added));
            sandbox.write("remove.txt", text(&removed));
            let summary = sandbox.json(&format!(
                "update graph.rwd --add add.txt --remove remove.txt {columns}"
            ));
            let counts = ["removed", "missing", "added", "edges"].map(|field| &summary[0][field]);
            assert_eq!(
                counts,
                [
                    found,
                    removed.len() - found,
                    rows.len() - before,
                    rows.len()
                ],
                "{kind:?}"
            );
        }

        sandbox.run("verify graph.rwd");
        build(&rows, "fresh.rwd");
        assert_eq!(
            edges(&sandbox, "graph.rwd"),
            edges(&sandbox, "fresh.rwd"),
            "{kind:?}"
        );
        assert_eq!(
            sandbox.json("info graph.rwd")[0]["nodes"],
            sandbox.json("info fresh.rwd")[0]["nodes"]
        );
        let measure = if uncertain {
            Measure::Median
        } else {
            Measure::Ppr
        };
        let query = Query::new("n7")
            .measure(measure)
            .alpha(0.5)
            .k(1000)
            .tolerance(1e-9);
        let [updated, fresh] = ["graph.rwd", "fresh.rwd"].map(|store| {
            let answer = Store::open(sandbox.path(store))
                .unwrap()
                .query(&query)
                .unwrap();
            answer
                .results
                .into_iter()
                .map(|result| (result.node, result.score))
                .collect::<HashMap<_, _>>()
        });
        assert!(updated.len() == fresh.len() && fresh.len() > 20, "{kind:?}");
        assert!(
            fresh
                .iter()
                .all(|(node, score)| (updated[node] - score).abs() < 1e-8),
            "{kind:?}"
        );
    }
}

fn pages(sandbox: &Sandbox) -> HashMap<String, u32> {
    let lines = sandbox.run("export graph.rwd --what pages");
    let pairs = lines.lines().map(|line| line.split_once('\t').unwrap());
    pairs
        .map(|(node, page)| (node.to_owned(), page.parse().unwrap()))
        .collect()
}

#[test]
fn old_nodes_stay_together_and_new_ones_join_their_neighbours() {
    let sandbox = Sandbox::new();
    let mut random = Pcg64::seed_from_u64(1);
    let kind = Kind {
        directed: false,
        weighted: false,
        uncertain: false,
        layered: false,
    };
    sandbox.write("edges.txt", text(&kind.draw(&mut random, 20_000, 5000, 1)));
    sandbox.run(&format!(
        "build edges.txt -o graph.rwd --page-size 1024 {}",
        kind.columns()
    ));
    let before = pages(&sandbox);

    // Triangles that hang from a run of old nodes by one corner.
    let triangle = |run: u32| {
        let ties = (0..4)
            .map(|node| format!("a{run} n{}\n", 20 * run + node))
            .collect::<String>();
        format!("{ties}a{run} b{run}\na{run} c{run}\nb{run} c{run}\n")
    };
    sandbox.write(
        "add.txt",
        (10..250).step_by(8).map(triangle).collect::<String>(),
    );
    let summary = sandbox
        .json("update graph.rwd --add add.txt --compact")
        .remove(0);
    let after = pages(&sandbox);

    let mut moves = HashMap::<(u32, u32), usize>::new();
    before
        .iter()
        .for_each(|(node, &page)| *moves.entry((page, after[node])).or_default() += 1);
    let mut stayed = HashMap::<u32, usize>::new();
    for ((page, _), count) in moves {
        stayed
            .entry(page)
            .and_modify(|most| *most = count.max(*most))
            .or_insert(count);
    }
    assert!(
        stayed.values().sum::<usize>() > before.len() * 97 / 100,
        "{summary}"
    );
    let is_home = |run: &u32| {
        let page = after[&format!("b{run}")];
        (0..4).any(|node| after[&format!("n{}", 20 * run + node)] == page)
    };
    assert!(
        (10..250).step_by(8).filter(is_home).count() >= 27,
        "{summary}"
    );
}

#[test]
fn a_large_update_stays_within_its_memory_and_gives_the_same_bytes() {
    let sandbox = Sandbox::new();
    for (file, nodes, seed) in [("edges.txt", 200_000, 1), ("add.txt", 300_000, 2)] {
        sandbox.write(
            file,
            sandbox.run(&format!(
                "generate rmat --nodes {nodes} --edges 300000 --seed {seed}"
            )),
        );
    }
    sandbox.run("build edges.txt -o tight.rwd --layout input");
    std::fs::copy(sandbox.path("tight.rwd"), sandbox.path("roomy.rwd")).unwrap();
    let summary = sandbox
        .json("update tight.rwd --add add.txt --remove edges.txt --memory 32M")
        .remove(0);
    assert!(
        summary["peak_memory"].as_u64().unwrap() <= LEAST_CAP,
        "{summary}"
    );
    sandbox.run("update roomy.rwd --add add.txt --remove edges.txt --threads 1");
    let [tight, roomy] =
        ["tight.rwd", "roomy.rwd"].map(|store| std::fs::read(sandbox.path(store)).unwrap());
    assert!(tight == roomy);
    sandbox.run("verify tight.rwd");
}
