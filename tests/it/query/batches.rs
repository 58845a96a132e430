//! Batches whose queries differ, seeds that are skipped, and results in files.

use serde_json::{Value, json};

use crate::support::Sandbox;

fn borders() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("g.tsv", include_str!("../../../fixtures/borders.tsv"));
    sandbox.run("build g.tsv -o g.rwd");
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

const LINES: &str = r#"{"seeds": ["Spain", "Italy"], "weights": [3, 1], "exclude": ["France"]}

{"seeds": ["Poland", "Mu"], "k": 1, "skip_unknown": true}
"#;

#[test]
fn each_line_has_its_own_keys_and_the_flags_for_the_rest() {
    let sandbox = borders();
    sandbox.write("q.jsonl", LINES);
    sandbox.write("france.txt", "France\n");
    let flags = "--degree-power 0.5 --tolerance 0 --method global";
    let answers = sandbox.json(&format!("query g.rwd --queries q.jsonl -k 3 {flags}"));
    let alone = [
        "Spain Italy --weights 3,1 --exclude france.txt -k 3",
        "Poland -k 1",
    ];
    assert_eq!(answers.len(), 2);
    for (answer, asked) in answers.iter().zip(alone) {
        assert_eq!(
            nodes(answer),
            nodes(&sandbox.json(&format!("query g.rwd {asked} {flags}"))[0])
        );
    }
    assert!(answers[1]["unknown"] == json!(["Mu"]) && answers[1]["degree_power"] == 0.5);
    let rows = sandbox.run("query g.rwd --queries q.jsonl -k 3 --format csv");
    let numbers: String = rows.lines().map(|row| &row[..1]).collect();
    assert_eq!(numbers, "q0001");

    sandbox.write(
        "bad.jsonl",
        format!("{LINES}{{\"seeds\": [\"Spain\"], \"kk\": 1}}\n"),
    );
    let complaint = sandbox.fail("query g.rwd --queries bad.jsonl -o out.csv", 1);
    assert!(
        complaint.contains("bad.jsonl, line 4") && complaint.contains("kk"),
        "{complaint}"
    );
    assert!(!sandbox.path("out.csv").exists());
}

#[test]
fn degree_power_divides_pagerank_by_a_power_of_the_degree() {
    let sandbox = borders();
    sandbox.write("of.txt", "Portugal\nFrance\n");
    let scores = |flags: &str| {
        sandbox.json(&format!(
            "scores g.rwd Italy --of of.txt --error 1e-10 {flags}"
        ))
    };
    for (plain, damped) in scores("--measure ppr")
        .iter()
        .zip(scores("--degree-power 0.3"))
    {
        let node = plain["node"].as_str().unwrap();
        let degree = sandbox.json(&format!("neighbors g.rwd {node}")).len() as f64;
        let expected = plain["score"].as_f64().unwrap() / degree.powf(0.3);
        assert!(
            (damped["score"].as_f64().unwrap() - expected).abs() < 1e-9,
            "{node}"
        );
    }
}

#[test]
fn unknown_seeds_are_skipped_in_every_form() {
    let sandbox = borders();
    sandbox.write("seeds.tsv", "Mu\t5\nSpain\t1\n");
    let expected = sandbox.json("query g.rwd Spain").remove(0);
    for seeds in ["Mu Spain --weights 5,1", "--seeds seeds.tsv"] {
        let answer = sandbox
            .json(&format!("query g.rwd {seeds} --skip-unknown"))
            .remove(0);
        assert!(answer["unknown"] == json!(["Mu"]) && answer["results"] == expected["results"]);
    }
    let none = sandbox.json("query g.rwd Mu --skip-unknown").remove(0);
    assert!(
        none["certified"] == true && nodes(&none).is_empty(),
        "{none}"
    );
}

#[cfg(feature = "parquet")]
#[test]
fn parquet_has_a_row_a_result_with_its_querys_number() {
    use parquet::file::reader::{FileReader, SerializedFileReader};
    use parquet::record::RowAccessor;

    let sandbox = borders();
    let read = |name: &str| {
        let file =
            SerializedFileReader::new(std::fs::File::open(sandbox.path(name)).unwrap()).unwrap();
        let rows = file.get_row_iter(None).unwrap().map(Result::unwrap);
        let cells = |row: parquet::record::Row| {
            json!([
                row.get_long(0).unwrap(),
                row.get_string(2).unwrap(),
                row.get_double(3).unwrap()
            ])
        };
        rows.map(cells).collect::<Vec<_>>()
    };
    sandbox.write("q.jsonl", LINES);
    sandbox.run("query g.rwd --queries q.jsonl --cold --format parquet -o top");
    let mut expected = Vec::new();
    for (number, answer) in sandbox
        .json("query g.rwd --queries q.jsonl --cold")
        .iter()
        .enumerate()
    {
        let results = answer["results"].as_array().unwrap().iter();
        expected.extend(results.map(|it| json!([number, it["node"], it["score"]])));
    }
    assert_eq!(read("top"), expected);
    sandbox.run("scores g.rwd Spain -o all.parquet");
    assert_eq!(
        read("all.parquet").len(),
        sandbox.json("scores g.rwd Spain").len()
    );
    assert!(
        sandbox
            .fail("scores g.rwd Spain -o all.parquet", 1)
            .contains("--force")
    );
    assert!(
        sandbox
            .fail("query g.rwd Spain --format parquet", 2)
            .contains("-o FILE")
    );
}
