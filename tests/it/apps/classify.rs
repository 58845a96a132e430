use rwdisk::apps::ClassifyOptions;
use serde_json::json;

use super::*;

#[test]
fn the_vote_follows_its_definition() {
    // Groups that hardly stand out make many votes close.
    for (seed, across, tolerance) in [
        (4, 0.04, 0.0),
        (5, 0.25, 0.0),
        (6, 0.25, 0.0),
        (7, 0.25, 0.02),
    ] {
        let edges = planted(3, 20, 0.3, across, seed);
        let label = |node: usize| ["red", "green", "blue"][node / 20];
        let known = (0..60)
            .step_by(4)
            .map(|node| (node.to_string(), label(node)));
        // With a tolerance all 15 vote, so that it cannot change who does.
        let k = if tolerance == 0.0 { 4 } else { 15 };
        let options = ClassifyOptions::new().k(k).tolerance(tolerance);
        let mut seen = BTreeSet::new();
        let summary = open(&built(&weighted(&edges), "")).classify(known, &options, |outcome| {
            let node: usize = outcome.node.parse().unwrap();
            assert!(!node.is_multiple_of(4) && seen.insert(node));
            let voters = by_ei(&edges, node, 0.15)
                .into_iter()
                .filter(|voter| voter.0 % 4 == 0);
            let mut votes = [0.0; 3];
            voters
                .take(k)
                .for_each(|(voter, score)| votes[voter / 20] += score);
            let winner = (0..3).find(|group| outcome.label.as_deref() == Some(label(20 * group)));
            let won = votes[winner.unwrap()];
            assert!(
                votes.iter().all(|other| (1.0 - tolerance) * other <= won),
                "{outcome:?} {votes:?}"
            );
            // Scores are known only as closely as it takes to prove who votes, and who wins.
            let share = won / votes.iter().sum::<f64>();
            assert!(
                (outcome.confidence - share).abs() < 0.1,
                "{outcome:?} {votes:?}"
            );
            Ok(())
        });
        assert_eq!((summary.unwrap().classified, seen.len()), (45, 45));
    }
}

#[test]
fn a_vote_that_one_part_in_a_million_decides_goes_to_the_winner() {
    // Two arms of a ring lead to the labels. The arm to `z` is heavier by that much.
    let ring = |at: usize| {
        (
            at,
            (at + 1) % 41,
            if at == 2 { 1.0 + 2f64.powi(-20) } else { 1.0 },
        )
    };
    let edges: Vec<Weighted> = (0..41).map(ring).collect();
    let score = |node| {
        by_ei(&edges, 0, 0.15)
            .into_iter()
            .find(|at| at.0 == node)
            .unwrap()
            .1
    };
    assert!(score(3) > score(38));
    let options = ClassifyOptions::new().tolerance(0.0).nodes(["0"]);
    let voted =
        open(&built(&weighted(&edges), "")).classify([("38", "a"), ("3", "z")], &options, |it| {
            assert_eq!(it.label.as_deref(), Some("z"));
            Ok(())
        });
    assert_eq!(voted.unwrap().classified, 1);
}

#[test]
#[ignore = "needs the graphs that RWDISK_DATA names"]
fn real_data_dblp_gets_the_same_labels_on_any_number_of_threads() {
    let edges = crate::support::real_data("undirected/com-dblp.tsv.gz");
    let path = Sandbox::new();
    rwdisk::Builder::new(edges)
        .write(path.path("g.rwd"))
        .unwrap();
    let names: Vec<String> = open(&path).names().map(Result::unwrap).collect();
    let options = ClassifyOptions::new().nodes(names.iter().skip(1).step_by(1000));
    let on = |threads| {
        let opened = rwdisk::OpenOptions::new().memory(56 << 20).threads(threads);
        let labels = names
            .iter()
            .step_by(500)
            .zip(["a", "b", "c", "d"].into_iter().cycle());
        let mut votes = Vec::new();
        let keep = |vote| {
            votes.push(vote);
            Ok(())
        };
        opened
            .open(path.path("g.rwd"))
            .unwrap()
            .classify(labels, &options, keep)
            .unwrap();
        votes
    };
    assert!(on(1) == on(2));
}

#[test]
fn a_node_that_reaches_no_label_gets_none() {
    let sandbox = built("a\tb\nc\td\nd\tb\nb\tx\n", "--directed");
    sandbox.write("labels.tsv", "b\t=New York\nghost\tOslo\nb\t=New York\n");
    let mut lines = sandbox.json("classify g.rwd --labels labels.tsv");
    lines.sort_by_key(|line| line["node"].to_string());
    assert_eq!(lines.len(), 4);
    assert_eq!(
        lines[1],
        json!({"node": "c", "label": "=New York", "confidence": 1.0})
    );
    assert_eq!(
        lines[3],
        json!({"node": "x", "label": null, "confidence": 0.0})
    );

    let done = sandbox
        .command("classify g.rwd a --labels labels.tsv --format csv")
        .assert();
    let done = done
        .success()
        .stdout("node,label,confidence\na,'=New York,1.0\n");
    assert!(String::from_utf8_lossy(&done.get_output().stderr).contains("\"ghost\""));
}

#[test]
fn labels_that_cannot_be_used_are_refused() {
    let sandbox = built("a b\nb c\n", "");
    for (labels, cause) in [
        ("a\tx\na\ty\n", "two labels"),
        ("p\tx\nq\ty\n", "no node"),
        ("a\tx\nb\n", "line 2"),
    ] {
        sandbox.write("labels.tsv", labels);
        let error = sandbox.fail("classify g.rwd --labels labels.tsv", 1);
        assert!(
            error.contains(cause) && error.contains("labels.tsv"),
            "{error}"
        );
    }
}

#[test]
fn the_default_gives_the_label_of_the_exact_scores() {
    // With no groups at all, and few voters, who votes decides many labels.
    for seed in 1..4 {
        let edges = planted(3, 40, 0.06, 0.06, seed);
        let label = |node: usize| ["red", "green", "blue"][node / 40];
        let known = (0..120)
            .step_by(3)
            .map(|node| (node.to_string(), label(node)));
        let options = ClassifyOptions::new().k(5);
        let summary = open(&built(&weighted(&edges), "")).classify(known, &options, |outcome| {
            let ranked = by_ei(&edges, outcome.node.parse().unwrap(), 0.15);
            let mut votes = [0.0; 3];
            for (voter, score) in ranked.into_iter().filter(|voter| voter.0 % 3 == 0).take(5) {
                votes[voter / 40] += score;
            }
            let winner = (0..3)
                .max_by(|&a, &b| votes[a].total_cmp(&votes[b]))
                .unwrap();
            assert_eq!(
                outcome.label.as_deref(),
                Some(label(40 * winner)),
                "{votes:?}"
            );
            Ok(())
        });
        assert!(summary.unwrap().classified > 70);
    }
}

#[test]
fn of_labels_that_tie_the_first_wins() {
    let ring: Vec<Weighted> = (0..41).map(|at| (at, (at + 1) % 41, 1.0)).collect();
    let options = ClassifyOptions::new().nodes(["0"]);
    for labels in [[("38", "a"), ("3", "z")], [("38", "z"), ("3", "a")]] {
        let voted = open(&built(&weighted(&ring), "")).classify(labels, &options, |outcome| {
            assert_eq!(outcome.label.as_deref(), Some("a"));
            Ok(())
        });
        assert_eq!(voted.unwrap().classified, 1);
    }
}

#[test]
fn a_node_whose_scores_underflow_gets_no_label_and_not_a_wrong_one() {
    let path: Vec<Weighted> = (0..600).map(|at| (at, at + 1, 1.0)).collect();
    let options = ClassifyOptions::new().alpha(0.9).nodes(["320", "590"]);
    let mut labels = Vec::new();
    let keep = |outcome: rwdisk::apps::Labelled| {
        labels.push(outcome.label);
        Ok(())
    };
    let mut store = open(&built(&plain(&path), ""));
    store
        .classify([("0", "a"), ("600", "b")], &options, keep)
        .unwrap();
    assert_eq!(labels, [None, Some("b".into())]);
}
