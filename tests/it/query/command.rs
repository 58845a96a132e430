//! `rwdisk query` as a user meets it.

use serde_json::{Value, json};

use crate::support::Sandbox;

fn borders() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("borders.tsv", include_str!("../../../fixtures/borders.tsv"));
    sandbox.run("build borders.tsv -o g.rwd --page-size 256");
    sandbox
}

fn nodes(answer: &Value) -> Vec<&str> {
    answer["results"]
        .as_array()
        .unwrap()
        .iter()
        .map(|it| it["node"].as_str().unwrap())
        .collect()
}

#[test]
fn a_table_names_the_measure_the_proof_and_the_cost() {
    let table = borders().run("query g.rwd Portugal -k 2");
    for part in [
        "Closest to Portugal by ei",
        "Spain",
        "Andorra",
        "Certified",
        "Page faults: ",
    ] {
        assert!(table.contains(part), "{table}");
    }
}

#[test]
fn json_echoes_what_applies_and_audits_each_byte() {
    let answer = &borders().json("query g.rwd Spain Italy --weights 3,1 --measure katz --trace")[0];
    assert_eq!(
        (&answer["seeds"], &answer["weights"]),
        (&json!(["Spain", "Italy"]), &json!([3.0, 1.0]))
    );
    assert!(
        answer["decay"].is_f64() && answer["alpha"].is_null(),
        "{answer}"
    );
    let count = |field: &str| answer["audit"][field].as_u64().unwrap();
    assert_eq!(
        count("bytes_read"),
        256 * (count("page_faults") + count("index_faults"))
    );
    let rounds = answer["trace"].as_array().unwrap();
    let traced: usize = rounds
        .iter()
        .map(|round| round["pages"].as_array().unwrap().len())
        .sum();
    assert_eq!(traced as u64, count("page_faults"));
}

#[test]
fn filters_leave_nodes_out() {
    let sandbox = borders();
    sandbox.write("some.txt", "node\nSpain\nSan Marino\nIreland\nAtlantis\n");
    let ask = |flags: &str| {
        sandbox
            .json(&format!("query g.rwd Portugal -k 3 {flags}"))
            .remove(0)
    };
    assert_eq!(nodes(&ask("--only some.txt")), ["Spain", "San Marino"]);
    assert_eq!(nodes(&ask("--exclude some.txt"))[0], "Andorra");
    assert_eq!(nodes(&ask("--exclude-neighbors"))[0], "Andorra");
    assert_eq!(nodes(&ask("--include-seeds"))[0], "Portugal");
}

#[test]
fn an_unknown_node_suggests_near_names() {
    assert!(
        borders()
            .fail("query g.rwd Portgual", 1)
            .contains("did you mean \"Portugal\"")
    );
}

#[test]
fn a_batch_keeps_its_order_and_goes_on_past_an_unknown_node() {
    let sandbox = borders();
    let names: Vec<&str> = ["Spain", "Atlantis", "San Marino", "Ireland"].repeat(50);
    sandbox.write("batch.txt", names.join("\n"));
    let done = sandbox
        .command("query g.rwd --batch batch.txt --threads 2 --format json")
        .assert()
        .code(1);
    let printed = String::from_utf8(done.get_output().stdout.clone()).unwrap();
    assert_eq!(printed.lines().count(), names.len());
    for (line, name) in printed.lines().zip(names) {
        let answer: Value = serde_json::from_str(line).unwrap();
        assert_eq!(answer["seeds"], json!([name]));
        assert_eq!(answer["error"].is_string(), name == "Atlantis");
    }
}

#[test]
fn all_asks_from_every_node_and_cold_forgets_the_pages() {
    let sandbox = borders();
    let faultless = |flags: &str| {
        let answers = sandbox.json(&format!("query g.rwd --all --threads 1 {flags}"));
        assert_eq!(json!(answers.len()), sandbox.json("info g.rwd")[0]["nodes"]);
        answers
            .iter()
            .filter(|answer| answer["audit"]["page_faults"] == 0)
            .count()
    };
    assert!(faultless("") > 30);
    assert_eq!(faultless("--cold"), 0);
}

#[test]
fn options_out_of_range_are_wrong_usage_before_the_store_is_opened() {
    let sandbox = Sandbox::new();
    for (flags, named) in [
        ("--alpha 0", "--alpha"),
        ("--alpha 1", "--alpha"),
        ("--alpha NaN", "--alpha"),
        ("-k 0", "-k"),
        ("--tolerance 1", "--tolerance"),
        ("--slack -1", "--slack"),
        ("--weights 0", "--weights"),
        ("--memory 1M", "--memory"),
        ("--buffer-pages 0", "--buffer-pages"),
    ] {
        let message = sandbox.fail(&format!("query absent.rwd a {flags}"), 2);
        assert!(message.contains(named), "{message}");
    }
}

#[test]
fn combinations_that_make_no_sense_are_refused_with_the_reason() {
    let sandbox = borders();
    sandbox.run("build borders.tsv -o d.rwd --directed");
    for (query, reason) in [
        ("d.rwd Spain --measure ei", "undirected"),
        ("g.rwd Spain --measure tht --reverse", "no --reverse"),
        (
            "g.rwd Spain Italy --measure php --weights 1,2",
            "no --weights",
        ),
        ("g.rwd Spain Italy --weights 1", "gives 1 for 2 seeds"),
        ("g.rwd Spain --measure katz --decay 0.5", "diverge"),
        ("g.rwd Spain --measure median", "probabilities"),
    ] {
        let message = sandbox.fail(&format!("query {query}"), 2);
        assert!(message.contains(reason), "{message}");
    }
}

#[test]
fn hostile_names_stay_text() {
    let sandbox = Sandbox::new();
    sandbox.write("edges.tsv", "a\t=1+1\na\t\u{1b}[31mred\n");
    sandbox.run("build edges.tsv -o g.rwd");
    for format in ["table", "json", "csv"] {
        let printed = sandbox.run(&format!("query g.rwd a --format {format}"));
        assert!(
            printed.contains("[31mred") && !printed.contains('\u{1b}'),
            "{printed}"
        );
        assert!(!printed.contains(",=1+1"), "{printed}");
    }
}

#[test]
fn a_node_whose_score_underflows_is_still_found() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "path.txt",
        (0..600)
            .map(|at| format!("{at} {}\n", at + 1))
            .collect::<String>(),
    );
    sandbox.write("far.txt", "600\n");
    sandbox.run("build path.txt -o g.rwd");
    for method in ["auto", "global"] {
        let flags = format!("--alpha 0.9 --only far.txt --method {method}");
        let answer = &sandbox.json(&format!("query g.rwd 0 {flags}"))[0];
        assert_eq!(
            (nodes(answer), &answer["certified"]),
            (vec!["600"], &json!(true))
        );
        assert_eq!(answer["results"][0]["lower"], 0.0);
    }
}
