//! Small examples whose values can be worked by hand.

use serde_json::Value;

use crate::support::Sandbox;

/// Checks the scores of a, b, c and so on. A node that is not eligible has the score NaN.
fn assert_scores(edges: &str, build: &str, query: &str, expected: &[f64]) {
    let sandbox = Sandbox::new();
    sandbox.write("edges.txt", edges);
    sandbox.run(&format!("build edges.txt -o g.rwd {build}"));
    for method in ["auto", "global"] {
        let flags = "--alpha 0.5 --horizon 3 --lambda 1 --tolerance 0 --include-seeds";
        let answer = &sandbox.json(&format!("query g.rwd {query} {flags} --method {method}"))[0];
        assert_eq!(answer["certified"], true);
        for (name, &score) in ["a", "b", "c", "d"].iter().zip(expected) {
            let result = answer["results"]
                .as_array()
                .unwrap()
                .iter()
                .find(|it| it["node"] == *name);
            let number = |result: &Value, field: &str| result[field].as_f64().unwrap();
            let is_right = result.map_or(score.is_nan(), |result| {
                (number(result, "lower")..=number(result, "upper")).contains(&score)
                    && (number(result, "score") - score).abs() < 1e-9
            });
            assert!(is_right, "{query}: {name} should be {score} in {answer}");
        }
    }
}

#[test]
fn each_measure_on_a_path_of_three() {
    let there = [7. / 12., 1. / 3., 1. / 12.];
    let back = [7. / 12., 1. / 6., 1. / 12.];
    let trip = |at: usize| f64::powf(there[at], 0.4) * f64::powf(back[at], 0.6);
    for (query, expected) in [
        ("a --measure ppr", there),
        ("a --measure ppr --reverse", back),
        ("a --measure ei", back),
        ("a --measure php", [1., 2. / 7., 1. / 7.]),
        ("a --measure php --reverse", [1., 1. / 2., 1. / 7.]),
        ("a --measure dht", [0., 10. / 7., 12. / 7.]),
        ("a --measure tht", [0., 2., 5. / 2.]),
        ("a --measure roundtrip", [0, 1, 2].map(trip)),
        (
            "a --measure katz --decay 0.25",
            [1. / 14., 2. / 7., 1. / 14.],
        ),
        ("a --measure absorption", [5. / 8., 1. / 4., 1. / 8.]),
        (
            "a c --weights 3,1 --measure ppr",
            [11. / 24., 1. / 3., 5. / 24.],
        ),
    ] {
        assert_scores("a b\nb c\n", "", query, &expected);
    }
}

#[test]
fn a_walk_at_a_dead_end_restarts_at_the_seeds() {
    assert_scores(
        "a b\nc a\n",
        "--directed",
        "a",
        &[2. / 3., 1. / 3., f64::NAN],
    );
    assert_scores(
        "a b\nc d\nd c\n",
        "--directed",
        "a c",
        &[2. / 7., 1. / 7., 8. / 21., 4. / 21.],
    );
}
