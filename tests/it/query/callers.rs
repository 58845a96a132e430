//! Seed files, plain PageRank, thresholds, prefixes, deadlines, `scores` and `neighbors`, through the
//! command and against dense solves.

use rwdisk::Measure;
use serde_json::{Value, json};

use super::cases::{Dice, MEASURES, builder};
use super::dense::{Ask, Dense};
use crate::support::Sandbox;

/// A graph with loops, lone nodes and, if directed, dead ends; and its store, `g.rwd`.
fn built(directed: bool) -> (Dense, Sandbox) {
    let graph = Dice::new(5).graph(5, directed, &[0.5, 1.0, 3.0]);
    let sandbox = Sandbox::new();
    builder(&graph)
        .page_size(256)
        .write(sandbox.path("g.rwd"))
        .unwrap();
    (graph, sandbox)
}

/// The two nodes with the most neighbours.
fn hubs(graph: &Dense) -> [usize; 2] {
    let mut nodes: Vec<usize> = (0..graph.nodes()).collect();
    nodes.sort_by_key(|&node| graph.weights[node].iter().filter(|&&it| it == 0.0).count());
    [nodes[0], nodes[1]]
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

fn node_of(row: &Value) -> usize {
    row["node"].as_str().unwrap().parse().unwrap()
}

fn rows(answer: &Value) -> &[Value] {
    answer["results"].as_array().unwrap()
}

fn at_most(low: f64, high: f64) -> bool {
    low <= high + 1e-11 * high.abs() + 1e-14
}

/// Each row's interval holds its estimate and the true score, and is no wider than `error`.
fn assert_true(rows: &[Value], scores: &[f64], error: f64, about: &str) {
    for row in rows {
        let [lower, score, upper] = ["lower", "score", "upper"].map(|field| number(&row[field]));
        let truth = scores[node_of(row)];
        assert!(
            at_most(lower, truth) && at_most(truth, upper),
            "{about}: {row} is {truth}"
        );
        assert!(
            lower <= score && score <= upper && upper - lower <= error,
            "{about}: {row}"
        );
    }
}

/// The answer's bounds are true, on the eligible nodes that it leaves out too. Returns its nodes.
fn checked(graph: &Dense, ask: &Ask, answer: &Value) -> Vec<usize> {
    let scores = graph.closeness(ask);
    let mut rest = graph.eligible(ask);
    assert_true(rows(answer), &scores, f64::INFINITY, &answer.to_string());
    let nodes: Vec<usize> = rows(answer).iter().map(node_of).collect();
    let ties = answer["ties"].as_array().into_iter().flatten();
    for node in ties
        .map(|it| it.as_str().unwrap().parse().unwrap())
        .chain(nodes.clone())
    {
        assert!(std::mem::take(&mut rest[node]), "{node} in {answer}");
    }
    let bound = number(&answer["rest_bound"]);
    assert!(
        (0..rest.len()).all(|node| !rest[node] || at_most(scores[node], bound)),
        "{answer}"
    );
    if answer["certified"] == true {
        let bar = 0.99 * bound.max(answer["threshold"].as_f64().unwrap_or(0.0));
        assert!(
            rows(answer).iter().all(|row| number(&row["lower"]) >= bar),
            "{answer}"
        );
    }
    nodes
}

#[test]
fn a_file_of_seeds_may_weigh_every_node_and_most_of_them_0() {
    for directed in [false, true] {
        let (graph, sandbox) = built(directed);
        let weight = |node: usize| {
            if node % 3 == 1 {
                node as f64 / 4.0
            } else {
                0.0
            }
        };
        let all = (0..graph.nodes()).map(|node| (node, weight(node)));
        let lines: String = all
            .clone()
            .map(|(node, it)| format!("{node}\t{it}\n"))
            .collect();
        sandbox.write("seeds.tsv", format!("node\tweight\n{lines}"));
        let seeds = all.filter(|seed| seed.1 > 0.0).collect();
        let ask = Ask {
            seeds,
            alpha: 0.5,
            ..Ask::new(0, Measure::Ppr)
        };
        let answer = &sandbox.json("query g.rwd --seeds seeds.tsv --measure ppr --alpha 0.5")[0];
        assert_eq!(
            (checked(&graph, &ask, answer).len(), &answer["certified"]),
            (10, &json!(true))
        );
        assert_eq!(answer["weights"].as_array().unwrap().len(), graph.nodes());
    }
}

#[test]
fn seed_files_are_read_as_people_write_them() {
    let sandbox = Sandbox::new();
    sandbox.write("borders.tsv", include_str!("../../../fixtures/borders.tsv"));
    sandbox.run("build borders.tsv -o g.rwd");
    let read = |text: &str| {
        sandbox.write("seeds.txt", text);
        let answer = sandbox.json("query g.rwd --seeds seeds.txt").remove(0);
        assert_eq!(answer["seeds"], json!(["San Marino", "Spain"]), "{text:?}");
        answer["weights"].clone()
    };
    for text in ["San Marino\nSpain\n", "node\r\nSan Marino\r\nSpain"] {
        assert_eq!(read(text), Value::Null, "{text:?}");
    }
    for text in [
        "San Marino\t1.5\nSpain\t0\n",
        "\u{feff}seed,weight\nSan Marino,1.5\nSpain,0\n",
        "weight,node\n1.5,San Marino\n0,Spain\n",
        "San Marino;1,5\nSpain;0\n",
    ] {
        assert_eq!(read(text), json!([1.5, 0.0]), "{text:?}");
    }
    for (text, cause) in [
        ("Spain\t1\nItaly\t-1\n", "0 or more"),
        ("Spain\t1\nItaly\t2\nFrance\tnan\n", "0 or more"),
        ("Spain\t0\nItaly\t0\n", "above 0"),
        ("Spain\t1\nItlay\t2\n", "Italy"),
        ("Spain\t1.5\nItaly\t1,200\n", "thousands"),
        ("Spain;1,5\nItaly;1.200\n", "thousands"),
        ("Spain\t#DIV/0!\nItaly\t2\nFrance\t3\n", "line 1"),
        ("", "seed"),
    ] {
        sandbox.write("seeds.txt", text);
        let done = sandbox
            .command("query g.rwd --seeds seeds.txt")
            .assert()
            .failure();
        let message = String::from_utf8_lossy(&done.get_output().stderr);
        assert!(message.contains(cause), "{text:?}: {message}");
    }
}

#[test]
fn uniform_is_plain_pagerank_and_every_node_is_eligible() {
    for directed in [false, true] {
        let (graph, sandbox) = built(directed);
        let seeds = (0..graph.nodes()).map(|node| (node, 1.0)).collect();
        let ask = Ask {
            seeds,
            include_seeds: true,
            ..Ask::new(0, Measure::Ppr)
        };
        let answer = &sandbox.json("query g.rwd --uniform --measure ppr -k 5")[0];
        assert_eq!(checked(&graph, &ask, answer).len(), 5);
        assert!(
            answer["certified"] == true && answer["uniform"] == true,
            "{answer}"
        );
        let all = sandbox.json("scores g.rwd --uniform --measure ppr --error 1e-10");
        assert_eq!(all.len(), graph.nodes());
        assert_true(&all, &graph.closeness(&ask), 1e-10, "uniform");
        sandbox.fail("query g.rwd 0 --uniform", 2);
    }
}

#[test]
fn a_threshold_gives_all_that_reach_it_unless_k_caps_them() {
    for directed in [false, true] {
        let (graph, sandbox) = built(directed);
        let [seed, _] = hubs(&graph);
        let ask = Ask::new(seed, Measure::Ppr);
        let run = |flags| {
            sandbox
                .json(&format!("query g.rwd {seed} --measure ppr {flags}"))
                .remove(0)
        };
        for flags in [
            "--threshold 0.01",
            "--threshold 0.01 --extra 3",
            "--threshold 1e-9",
        ] {
            let answer = run(flags);
            assert!(checked(&graph, &ask, &answer).len() > 2 && answer["certified"] == true);
            assert!(
                number(&answer["rest_bound"]) <= number(&answer["threshold"]),
                "{answer}"
            );
            assert!(answer["k"].is_null(), "{answer}");
        }
        assert_eq!(
            checked(&graph, &ask, &run("--threshold 0.01 -k 2")).len(),
            2
        );
        let none = run("--threshold 2");
        assert!(
            checked(&graph, &ask, &none).is_empty() && none["certified"] == true,
            "{none}"
        );
        assert!(
            sandbox
                .fail("query g.rwd 0 --threshold 1 --measure dht", 2)
                .contains("distance")
        );
    }
}

#[test]
fn precision_narrows_and_prefixes_filter() {
    let (graph, sandbox) = built(false);
    let [seed, _] = hubs(&graph);
    let ask = Ask::new(seed, Measure::Ei);
    let answer = &sandbox.json(&format!("query g.rwd {seed} -k 4 --precision 1e-7"))[0];
    assert!(checked(&graph, &ask, answer).len() == 4 && answer["certified"] == true);
    assert!(
        rows(answer)
            .iter()
            .all(|it| number(&it["upper"]) <= 1.0000001 * number(&it["lower"]))
    );

    let has_prefix = |node: &usize| node.to_string().starts_with(['1', '3']);
    let listed: Vec<usize> = (0..graph.nodes()).filter(has_prefix).collect();
    let ask = Ask {
        only: Some(listed.clone()),
        ..ask
    };
    let flags = format!("g.rwd {seed} --only-prefix 1 --only-prefix 3");
    let answer = &sandbox.json(&format!("query {flags} -k 1000"))[0];
    let eligible = graph.eligible(&ask).into_iter().filter(|&is| is).count();
    assert!(
        eligible > 0 && checked(&graph, &ask, answer).len() == eligible,
        "{answer}"
    );
    assert_eq!(answer["only_prefix"], json!(["1", "3"]));
    let mut scored: Vec<usize> = sandbox
        .json(&format!("scores {flags}"))
        .iter()
        .map(node_of)
        .collect();
    scored.sort_unstable();
    assert_eq!(scored, listed);
    assert!(rows(&sandbox.json(&format!("query g.rwd {seed} --only-prefix x"))[0]).is_empty());
}

#[test]
fn a_deadline_leaves_true_bounds_and_says_what_they_prove() {
    let (graph, sandbox) = built(false);
    let [seed, _] = hubs(&graph);
    let run = |seconds| sandbox.json(&format!("query g.rwd {seed} -k 3 --max-seconds {seconds}"));
    for (answer, is_certified) in [
        (&run("0")[0], false),
        (&run("1e6")[0], true),
        (&run("inf")[0], true),
    ] {
        checked(&graph, &Ask::new(seed, Measure::Ei), answer);
        assert_eq!(answer["certified"], is_certified, "{answer}");
        assert_eq!(answer["proved"].is_array(), !is_certified, "{answer}");
        assert_eq!(
            answer["tolerance_reached"].is_number(),
            !is_certified,
            "{answer}"
        );
    }
    let late = sandbox.fail(&format!("scores g.rwd {seed} --max-seconds 0"), 1);
    assert!(late.contains("--max-seconds"), "{late}");
    assert!(
        sandbox
            .fail("query g.rwd 0 --max-seconds -1", 2)
            .contains("--max-seconds")
    );
}

#[test]
fn scores_of_all_of_a_few_and_of_many_hold_for_every_measure() {
    for directed in [false, true] {
        let (graph, sandbox) = built(directed);
        let [a, b] = hubs(&graph);
        let count = graph.nodes();
        let lists = [
            ("few", vec![count - 1, a, 2, 7, 2]),
            ("many", (1..count).rev().collect()),
        ];
        for (file, nodes) in &lists {
            sandbox.write(
                file,
                nodes
                    .iter()
                    .map(|node| format!("{node}\n"))
                    .collect::<String>(),
            );
        }
        for &measure in &MEASURES[..if directed { 5 } else { 8 }] {
            let plain = Ask {
                seeds: vec![(a, 1.0), (b, 1.0)],
                ..Ask::new(a, measure)
            };
            let mut asks = vec![("", plain.clone())];
            asks.push((
                "--sink-degree 2",
                Ask {
                    sink_degree: Some(2),
                    ..plain.clone()
                },
            ));
            if measure != Measure::Tht {
                asks.push((
                    "--reverse",
                    Ask {
                        reverse: true,
                        ..plain
                    },
                ));
            }
            for (flag, ask) in asks {
                let in_measure = |closeness: f64| match measure {
                    Measure::Dht => 1.0 / ask.alpha - closeness,
                    Measure::Tht => f64::from(ask.horizon) - closeness,
                    _ => closeness,
                };
                let scores: Vec<f64> = graph.closeness(&ask).into_iter().map(in_measure).collect();
                let command = format!("scores g.rwd {a} {b} --measure {measure} {flag}");
                let all = sandbox.json(&command);
                assert_eq!(all.len(), count, "{command}");
                assert_true(&all, &scores, 1e-6, &command);
                for (file, nodes) in &lists {
                    let some = sandbox.json(&format!("{command} --of {file} --error 1e-8"));
                    assert_eq!(
                        &some.iter().map(node_of).collect::<Vec<_>>(),
                        nodes,
                        "{command}"
                    );
                    assert_true(&some, &scores, 1e-8, &command);
                }
            }
        }
    }
}

#[test]
fn scores_refuse_what_they_cannot_give() {
    let (graph, sandbox) = built(false);
    let [seed, _] = hubs(&graph);
    sandbox.write("of.txt", "1\nnobody\n");
    for (flags, status, cause) in [
        ("--error 0", 2, "--error"),
        ("--error 1e-30", 1, "double precision"),
        ("--method walks", 2, "auto or global"),
        ("--of of.txt", 1, "nobody"),
    ] {
        let message = sandbox.fail(&format!("scores g.rwd {seed} {flags}"), status);
        assert!(message.contains(cause), "{flags}: {message}");
    }
}

#[test]
fn neighbors_are_a_nodes_row_or_column() {
    for directed in [false, true] {
        let (graph, sandbox) = built(directed);
        for node in (0..graph.nodes()).step_by(7).chain(hubs(&graph)) {
            let column: Vec<f64> = graph.weights.iter().map(|row| row[node]).collect();
            for (flag, weights) in [("", &graph.weights[node]), ("--incoming", &column)] {
                let mut found = vec![0.0; graph.nodes()];
                for row in sandbox.json(&format!("neighbors g.rwd {node} {flag}")) {
                    found[node_of(&row)] += number(&row["weight"]);
                }
                assert_eq!(&found, weights, "{node} {flag}");
            }
        }
        assert!(sandbox.fail("neighbors g.rwd nobody", 1).contains("nobody"));
    }
}
