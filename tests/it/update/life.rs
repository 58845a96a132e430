//! A store that starts empty and changes all day, against a model of it in memory.

use std::collections::{BTreeMap, BTreeSet};

use rwdisk::input::{Edge, Source};
use rwdisk::{Builder, Creator, Measure, Query, Store, Updater};

use crate::dice::Dice;
use crate::support::{Sandbox, edges_of};

#[derive(Default)]
struct Model {
    is_directed: bool,
    nodes: BTreeSet<String>,
    edges: BTreeMap<[String; 2], f64>,
}

fn any_node(dice: &mut Dice) -> String {
    format!(
        "n{}{}",
        dice.pick(&[0, 1, 2, 3, 4]),
        dice.pick(&[0, 1, 2, 3, 4, 5])
    )
}

fn source(edges: &BTreeMap<[String; 2], f64>) -> Source {
    let edge =
        |([from, to], weight): (&[String; 2], &f64)| Edge::new(&**from, &**to).weight(*weight);
    Source::edges(edges.iter().map(edge).collect::<Vec<_>>())
}

impl Model {
    fn some_edges(&self, dice: &mut Dice) -> BTreeMap<[String; 2], f64> {
        let count = dice.pick(&[0, 1, 2, 6]);
        let edge = |_| {
            let mut ends = [any_node(dice), any_node(dice)];
            if !self.is_directed {
                ends.sort();
            }
            (ends, dice.pick(&[0.5, 1.0, 3.0]))
        };
        (0..count).map(edge).collect()
    }

    /// Changes itself in every way at once, and gives the update that does the same.
    fn change(&mut self, dice: &mut Dice) -> Updater {
        let count = dice.pick(&[0, 0, 1, 2, 3, 60]);
        let gone: Vec<_> = (0..count).map(|_| any_node(dice)).collect();
        let born: Vec<_> = (0..dice.pick(&[0, 0, 2])).map(|_| any_node(dice)).collect();
        let [mut removed, set, added] = [(); 3].map(|()| self.some_edges(dice));
        removed.extend(
            self.edges
                .first_key_value()
                .map(|(ends, _)| (ends.clone(), 1.0)),
        );

        self.nodes.retain(|node| !gone.contains(node));
        self.edges.retain(|ends, _| {
            !removed.contains_key(ends) && !ends.iter().any(|it| gone.contains(it))
        });
        self.edges.extend(set.clone());
        for (ends, weight) in &added {
            *self.edges.entry(ends.clone()).or_default() += weight;
        }
        self.nodes
            .extend(self.edges.keys().flatten().chain(&born).cloned());
        let updater = Updater::new()
            .remove_nodes(gone)
            .add_nodes(born)
            .remove(source(&removed));
        updater
            .set(source(&set))
            .add(source(&added))
            .compact(dice.pick(&[0, 0, 0, 0, 1]) == 1)
    }

    fn build(&self, path: &std::path::Path) -> Store {
        let builder =
            Builder::new(source(&self.edges).nodes(self.nodes.clone().into_iter().map(Into::into)));
        builder
            .directed(self.is_directed)
            .force(true)
            .write(path)
            .unwrap();
        Store::open(path).unwrap()
    }
}

#[test]
fn every_kind_of_change_gives_the_graph_that_a_build_would() {
    for is_directed in [false, true] {
        let sandbox = Sandbox::new();
        let path = sandbox.path("g.rwd");
        Creator::new()
            .weighted(true)
            .directed(is_directed)
            .write(&path)
            .unwrap();
        let mut store = Store::open(&path).unwrap();
        let mut model = Model {
            is_directed,
            ..Model::default()
        };
        let mut dice = Dice::new(is_directed.into());
        let mut early = None;
        for step in 0..60 {
            model
                .change(&mut dice)
                .id(step.to_string())
                .apply(&path)
                .unwrap();
            let again = Updater::new()
                .add_nodes(["never"])
                .id((step / 2).to_string());
            assert!(again.apply(&path).unwrap().repeated);
            store.refresh().unwrap();
            store.verify().unwrap();
            assert_eq!(
                store.names().collect::<Result<BTreeSet<_>, _>>().unwrap(),
                model.nodes
            );
            let Some([seed, _]) = model.edges.keys().last() else {
                continue;
            };

            let mut fresh = model.build(&sandbox.path("fresh.rwd"));
            let (names, list, set) = early.get_or_insert_with(|| {
                let names = model.nodes.clone();
                (
                    names.clone(),
                    store.node_list(&names).unwrap(),
                    store.node_set(&names).unwrap(),
                )
            });
            let left: Vec<_> = names.intersection(&model.nodes).cloned().collect();
            let listed = store.surviving(list).unwrap().names();
            assert_eq!(listed.map(Result::unwrap).collect::<Vec<_>>(), left);
            let query = Query::new(seed).measure(Measure::Ppr).k(50).precision(1e-6);
            let found = store.query(&query.clone().exclude(set.clone())).unwrap();
            let known = fresh
                .node_set(&left)
                .and_then(|it| fresh.query(&query.exclude(it)))
                .unwrap();
            assert!(
                found.certified && found.results.len() == known.results.len(),
                "step {step}"
            );
            for result in &found.results {
                let known = known
                    .results
                    .iter()
                    .find(|it| it.node == result.node)
                    .unwrap();
                assert!(
                    result.lower <= known.upper && known.lower <= result.upper,
                    "step {step}"
                );
            }
        }
        assert_eq!(edges_of(&sandbox, "g.rwd"), edges_of(&sandbox, "fresh.rwd"));
    }
}

#[test]
fn the_command_takes_a_store_from_empty_to_empty() {
    let sandbox = Sandbox::new();
    sandbox.run("create g.rwd --weighted");
    assert!(sandbox.fail("create g.rwd", 1).contains("--force"));
    sandbox.write("edges.tsv", "ann\tbob\t2\nbob\tcy\t1\n");
    sandbox.write("set.tsv", "ann\tbob\t7\n");
    sandbox.write("cy.txt", "cy\n");
    sandbox.write("dee.txt", "dee lee\n");
    for is_repeated in [false, true] {
        assert_eq!(
            sandbox.json("update g.rwd --add edges.tsv --id 1")[0]["repeated"],
            is_repeated
        );
    }
    assert_eq!(edges_of(&sandbox, "g.rwd"), "ann-bob=2 bob-cy=1");
    sandbox.run("update g.rwd --set set.tsv --remove-nodes cy.txt --add-nodes dee.txt");
    assert_eq!(edges_of(&sandbox, "g.rwd"), "ann-bob=7");
    assert_eq!(sandbox.json("update g.rwd --remove set.tsv")[0]["nodes"], 3);
    assert_eq!(sandbox.json("query g.rwd ann")[0]["certified"], true);
    sandbox.write("all.txt", "ann\nbob\ndee lee\n");
    assert_eq!(
        sandbox.json("update g.rwd --remove-nodes all.txt")[0]["nodes"],
        0
    );
    assert_eq!(
        sandbox.json("update g.rwd --add edges.tsv --id 1")[0]["repeated"],
        true
    );
}

#[test]
fn no_command_panics_on_a_store_with_no_node_or_no_edge() {
    let sandbox = Sandbox::new();
    sandbox.run("create g.rwd");
    sandbox.write("nodes.txt", "ann\nbob\n");
    sandbox.write("labels.tsv", "ann\tx\n");
    for _ in 0..2 {
        for (command, must_succeed) in [
            ("info g.rwd", true),
            ("verify g.rwd", true),
            ("export g.rwd", true),
            ("export g.rwd --what pages", true),
            ("query g.rwd --all", true),
            ("query g.rwd --uniform --measure ppr", true),
            (
                "query g.rwd ann --skip-unknown --explain --only-prefix b",
                true,
            ),
            (
                "query g.rwd ann --skip-unknown --within-prefix a --measure katz",
                true,
            ),
            ("scores g.rwd --uniform --measure ppr", true),
            ("update g.rwd --compact", true),
            ("update g.rwd --remove labels.tsv", true),
            ("export g.rwd --what metis", false),
            ("neighbors g.rwd ann", false),
            ("index g.rwd", false),
            ("escape g.rwd --all -o all.npy --force", false),
            ("escape g.rwd --from ann --to bob", false),
            ("centerpiece g.rwd --from ann --to bob", false),
            ("cluster g.rwd ann", false),
            ("classify g.rwd --labels labels.tsv", false),
            ("sparsify g.rwd", false),
            ("evaluate g.rwd", false),
            ("compare g.rwd", false),
            ("reproduce g.rwd", false),
        ] {
            let done = sandbox.command(command).output().unwrap();
            let notes = String::from_utf8_lossy(&done.stderr);
            let is_refused = notes.contains("error: ") && !notes.contains("internal");
            assert!(
                done.status.success() || is_refused && !must_succeed,
                "{command}: {notes}"
            );
        }
        sandbox.run("update g.rwd --add-nodes nodes.txt");
    }
}

#[test]
fn a_build_can_keep_the_nodes_that_lose_their_edges() {
    let sandbox = Sandbox::new();
    sandbox.write("g.tsv", "ann bob\nbob cy\n");
    sandbox.write("cut.tsv", "ann bob\n");
    for (flag, nodes) in [("", 2), ("--keep-nodes", 3)] {
        sandbox.run(&format!("build g.tsv -o g.rwd --force {flag}"));
        assert_eq!(
            sandbox.json("update g.rwd --remove cut.tsv")[0]["nodes"],
            nodes
        );
    }
}
