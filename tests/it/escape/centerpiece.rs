//! Centre-piece subgraphs against their definition.

use rwdisk::escape::{Centerpiece, Escape, Piece, Role};
use rwdisk::generate::{Generator, Model};
use rwdisk::input::{Edge, Source};
use rwdisk::{Builder, OpenOptions, Store};

use super::properties::cases;
use crate::support::Sandbox;

/// The chance that at least `least` independent events happen.
fn at_least(least: usize, chances: &[f64]) -> f64 {
    match chances {
        _ if least == 0 => 1.0,
        [] => 0.0,
        [first, rest @ ..] => {
            first * at_least(least - 1, rest) + (1.0 - first) * at_least(least, rest)
        }
    }
}

/// How many query nodes the piece's own paths join to a node, each the way that its role asks.
fn joined(piece: &Piece, node: &str) -> usize {
    let reaches = |from: &str, to: &str| {
        let mut reached = vec![from];
        for _ in &piece.nodes {
            for edge in piece.edges.iter().filter(|edge| edge.on_path) {
                let ways = [(&edge.source, &edge.target), (&edge.target, &edge.source)];
                for (tail, head) in &ways[..if piece.directed { 1 } else { 2 }] {
                    if reached.contains(&tail.as_str()) && !reached.contains(&head.as_str()) {
                        reached.push(head);
                    }
                }
            }
        }
        reached.contains(&to)
    };
    piece
        .sources
        .iter()
        .filter(|source| reaches(source, node))
        .count()
        + piece
            .targets
            .iter()
            .filter(|target| reaches(node, target))
            .count()
}

#[test]
fn scores_are_the_soft_and_and_every_centre_is_joined_within_the_budget() {
    let mut centres = 0;
    for mut case in cases(40, 4) {
        let plain = case.plain();
        let nodes = case.graph.nodes();
        let source = case.dice.below(nodes);
        let targets = [0, nodes - 1];
        let least = 1 + case.dice.below(3);
        let budget = case.dice.pick(&[4, 8, 20]);
        let asked = Centerpiece::new()
            .sources([source.to_string()])
            .targets(targets.map(|it| it.to_string()));
        let asked = asked.survival(case.survival).symmetrize(case.symmetrize);
        let piece = case
            .store
            .centerpiece(&asked.at_least(least).budget(budget))
            .unwrap();
        assert!(piece.nodes.len() <= budget);

        let mut last = f64::INFINITY;
        for found in &piece.nodes {
            let node: usize = found.node.parse().unwrap();
            let pairs = [(source, node), (node, targets[0]), (node, targets[1])];
            let score = at_least(
                least,
                &pairs.map(|(from, to)| plain.proximity(&[from], &[to])),
            );
            assert!(
                (found.score - score).abs() <= 1e-3 * score + 1e-12,
                "{score}: {piece:#?}"
            );
            if found.role == Role::Center {
                assert!(
                    found.score <= last && joined(&piece, &found.node) >= least,
                    "{piece:#?}"
                );
                last = found.score;
                centres += 1;
            }
        }
        let is_in = |node: usize| piece.nodes.iter().any(|it| it.node == node.to_string());
        let induced = case
            .graph
            .edges()
            .filter(|edge| is_in(edge.0) && is_in(edge.1));
        assert_eq!(piece.edges.len(), induced.count());
    }
    assert!(centres > 60, "only {centres} centres were chosen");
}

#[test]
fn a_graph_too_large_to_invert_gets_the_same_scores_as_single_pairs() {
    for directed in [true, false] {
        let edges = Generator::new(Model::Communities, 2500, 15_000)
            .edges()
            .unwrap();
        let edges: Vec<_> = edges.map(|(from, to)| Edge::new(from, to)).collect();
        let sandbox = Sandbox::new();
        let path = sandbox.path("g.rwd");
        Builder::new(Source::edges(edges))
            .directed(directed)
            .threads(1)
            .write(&path)
            .unwrap();
        let open = |threads| OpenOptions::new().threads(threads).open(&path).unwrap();
        let mut store = open(1);
        let asked = Centerpiece::new().sources(["1", "2"]).at_least(1).budget(8);
        let piece = store.centerpiece(&asked).unwrap();
        assert_eq!(piece.nodes.len(), 8);
        assert_eq!(piece.nodes, open(3).centerpiece(&asked).unwrap().nodes);
        for node in &piece.nodes {
            for (source, found) in piece.sources.iter().zip(&node.proximities) {
                let pair = Escape::new(source, &node.node).tolerance(1e-4);
                let truth = store.escape(&pair).unwrap().proximity;
                assert!(
                    (found - truth).abs() <= 0.01 * found + 1e-12,
                    "{found} is not {truth}"
                );
            }
        }
    }
}

#[test]
fn a_key_path_takes_the_way_with_more_score() {
    // m is the best centre for s and t. Of its two ways from s, the one through `good` has more.
    let arcs = "s good 2\ns poor 1\ngood m 1\npoor m 1\ngood x 1\npoor x 1\nm t 1\nx y 1\n";
    let sandbox = Sandbox::new();
    sandbox.write("arcs.txt", format!("from to weight\n{arcs}"));
    sandbox.run("build arcs.txt -o g.rwd --directed");
    let asked = "centerpiece g.rwd --sources s --targets t --budget 4 --symmetrize 0";
    let piece = &sandbox.json(&format!("{asked} -o piece.tsv -o piece.dot -o piece.svg"))[0];
    let nodes = piece["nodes"].as_array().unwrap().iter();
    let found: Vec<_> = nodes.map(|node| [&node["node"], &node["role"]]).collect();
    assert_eq!(
        found,
        [
            ["s", "source"],
            ["t", "target"],
            ["m", "center"],
            ["good", "path"]
        ]
    );

    sandbox.run("build piece.tsv -o piece.rwd");
    let info = &sandbox.json("info piece.rwd")[0];
    assert!(
        info["edges"] == 3 && info["directed"] == true && info["weighted"] == true,
        "{info}"
    );
    let read = |name| std::fs::read_to_string(sandbox.path(name)).unwrap();
    assert!(read("piece.dot").contains("digraph") && read("piece.svg").contains(">good<"));
    assert!(
        sandbox
            .fail(&format!("{asked} --at-least 3"), 2)
            .contains("from 1 to the 2 query")
    );
    assert!(
        sandbox
            .fail(&format!("{asked} -o g.rwd"), 2)
            .contains("is an input")
    );
}

#[test]
fn a_dead_end_has_its_proximity_from_a_source() {
    let sandbox = Sandbox::new();
    let chain = Source::edges([Edge::new("a", "b"), Edge::new("b", "c")]);
    Builder::new(chain)
        .directed(true)
        .write(sandbox.path("g.rwd"))
        .unwrap();
    let asked = Centerpiece::new()
        .sources(["a"])
        .survival(0.5)
        .symmetrize(0.0);
    let piece = Store::open(sandbox.path("g.rwd"))
        .unwrap()
        .centerpiece(&asked)
        .unwrap();
    let scores: Vec<_> = piece
        .nodes
        .iter()
        .map(|it| (it.node.as_str(), it.score))
        .collect();
    assert_eq!(scores, [("a", 1.0), ("b", 0.5), ("c", 0.25)]);
}
