//! Examples of three nodes, whose values can be worked by hand, and what is refused.

use crate::support::Sandbox;

/// Checks the scores of a, b and c.
fn assert_scores(sandbox: &Sandbox, query: &str, expected: [f64; 3]) {
    let flags = "--alpha 0.5 --horizon 3 --lambda 1 --tolerance 0 --include-seeds";
    let answer = &sandbox.json(&format!("query g.rwd {query} {flags}"))[0];
    assert_eq!(answer["certified"], true);
    for (name, score) in ["a", "b", "c"].into_iter().zip(expected) {
        let results = answer["results"].as_array().unwrap();
        let result = results
            .iter()
            .find(|result| result["node"] == name)
            .unwrap();
        let [lower, upper] = ["lower", "upper"].map(|field| result[field].as_f64().unwrap());
        let is_right = lower <= score && score <= upper && upper - lower < 1e-9;
        assert!(is_right, "{query}: {name} should be {score} in {answer}");
    }
}

fn store(edges: &str, direction: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("edges.txt", edges);
    sandbox.run(&format!("build edges.txt -o g.rwd {direction}"));
    sandbox
}

#[test]
fn each_method_gives_each_of_its_measures_on_a_path_of_three() {
    let path = store("a b\nb c\n", "--undirected");
    let there = [7. / 12., 1. / 3., 1. / 12.];
    let back = [7. / 12., 1. / 6., 1. / 12.];
    for method in ["ppv-bounds", "flos", "ei-push"] {
        for (query, expected) in [
            ("a --measure ppr", there),
            ("a --measure ppr --reverse", back),
            ("a --measure ei", back),
            (
                "a c --weights 3,1 --measure ppr",
                [11. / 24., 1. / 3., 5. / 24.],
            ),
        ] {
            assert_scores(&path, &format!("{query} --method {method}"), expected);
        }
    }
    for (measure, expected) in [
        ("php", [1., 2. / 7., 1. / 7.]),
        ("php --reverse", [1., 1. / 2., 1. / 7.]),
        ("dht", [0., 10. / 7., 12. / 7.]),
        ("tht", [0., 2., 5. / 2.]),
        (
            "roundtrip",
            [0, 1, 2].map(|at| there[at].powf(0.4) * back[at].powf(0.6)),
        ),
        ("katz --decay 0.25", [1. / 14., 2. / 7., 1. / 14.]),
        ("absorption", [5. / 8., 1. / 4., 1. / 8.]),
    ] {
        assert_scores(
            &path,
            &format!("a --method flos --measure {measure}"),
            expected,
        );
    }
}

#[test]
fn deleting_and_redirecting_a_transition_give_the_values_of_the_flos_paper() {
    // A transition to a dead end is as good as deleted.
    let deleted = store("b a\nb nowhere\nc b\n", "--directed");
    assert_scores(&deleted, "a --measure php", [1., 1. / 4., 1. / 8.]);
    let redirected = store("b a\nb c\nc a\n", "--directed");
    assert_scores(&redirected, "a --measure php", [1., 3. / 8., 1. / 2.]);
}

#[test]
fn a_method_that_does_not_fit_is_refused_with_the_reason() {
    let path = store("a b\nb c\n", "--undirected");
    let arcs = store("a b\nb c\n", "--directed");
    for method in ["ppv-bounds", "ei-push", "walks"] {
        let refusal = path.fail(
            &format!("query g.rwd a --method {method} --measure katz"),
            2,
        );
        assert!(
            refusal.contains("computes ei and ppr, not katz"),
            "{refusal}"
        );
    }
    for method in ["ppv-bounds", "ei-push", "flos"] {
        let refusal = arcs.fail(&format!("query g.rwd a --method {method}"), 2);
        assert!(refusal.contains("needs an undirected store"), "{refusal}");
    }
    assert!(
        arcs.fail("query g.rwd a --method walks --reverse", 2)
            .contains("no --reverse")
    );
}
