//! Uncertain and layered graphs.

mod certified;
mod layers;
mod sampled;
mod worlds;

use crate::support::Sandbox;

/// A graph of five edges whose distances from B to D are known by hand.
fn example() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("edges.txt", "A B 0.2\nA D 0.6\nB D 0.3\nB C 0.4\nC D 0.7\n");
    sandbox.run("build edges.txt -o example.rwd --columns probability=3");
    sandbox
}

#[test]
fn the_worked_example_has_its_known_values() {
    let sandbox = example();
    let ask = |flags: &str| {
        sandbox
            .json(&format!(
                "query example.rwd B --to D --worlds 200000 {flags}"
            ))
            .remove(0)
    };
    let score =
        |measure: &str| ask(&format!("--measure {measure}"))["results"][0]["score"].as_f64();
    assert_eq!(score("median"), Some(2.0));
    assert_eq!(score("majority"), None);
    assert_eq!(score("most-probable-path"), Some(0.3));
    assert!((score("reliability").unwrap() - 0.55648).abs() < 0.004);
    assert!((score("expected-reliable").unwrap() - 1.4609).abs() < 0.005);
    assert_eq!(score("expected-reliable --min-reliability 0.6"), None);

    let answer = ask("");
    assert_eq!(
        (answer["measure"].as_str(), answer["certified"].as_bool()),
        (Some("median"), Some(false))
    );
    let expected = [(Some(1.0), 0.3), (Some(2.0), 0.25648), (None, 0.44352)];
    let found = answer["distribution"].as_array().unwrap();
    assert_eq!(found.len(), expected.len());
    for (chance, (distance, probability)) in found.iter().zip(expected) {
        assert_eq!(chance["distance"].as_f64(), distance);
        assert!((chance["probability"].as_f64().unwrap() - probability).abs() < 0.004);
    }
}

#[test]
fn a_table_and_a_csv_show_the_distribution() {
    let sandbox = example();
    let table = sandbox.run("query example.rwd B --to D");
    assert!(
        table.contains("probability") && table.contains("inf"),
        "{table}"
    );
    let csv = sandbox.run("query example.rwd B --to D --format csv");
    assert!(
        csv.lines()
            .next()
            .unwrap()
            .contains("distance,probability,lower,upper"),
        "{csv}"
    );
    assert_eq!(csv.lines().count(), 4);
}

#[test]
fn questions_that_make_no_sense_are_refused_by_name() {
    let sandbox = example();
    sandbox.run("build edges.txt -o plain.rwd");
    for (arguments, status, cause) in [
        ("plain.rwd B --measure median", 2, "probability=COLUMN"),
        ("example.rwd B --to D --measure ppr", 2, "--to"),
        ("example.rwd B --to Z", 1, "\"Z\""),
        (
            "example.rwd A B --weights 1,2 --measure median",
            2,
            "--weights",
        ),
        (
            "example.rwd B --reverse --measure uncertain-walk",
            2,
            "--reverse",
        ),
        ("example.rwd B --measure median --worlds 0", 2, "--worlds"),
        (
            "example.rwd B --measure median --worlds 4294967295",
            1,
            "--worlds",
        ),
    ] {
        let message = sandbox.fail(&format!("query {arguments}"), status);
        assert!(message.contains(cause), "{arguments}: {message}");
    }
}
