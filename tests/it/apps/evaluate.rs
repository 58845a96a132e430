use rwdisk::Measure;
use rwdisk::apps::EvaluateOptions;

use super::*;

#[test]
fn every_predictor_completes_cliques() {
    // Within a clique, the only non-neighbours are the held-out ones.
    let sandbox = built(&plain(&planted(20, 10, 1.0, 0.0, 6)), "");
    let rows = sandbox.json("evaluate g.rwd --sample 12");
    let measures: BTreeSet<&str> = rows
        .iter()
        .map(|row| row["measure"].as_str().unwrap())
        .collect();
    assert_eq!((measures.len(), rows.len()), (10, 22));
    for row in &rows {
        assert_eq!(
            [&row["accuracy"], &row["upper"], &row["hit_rate"]],
            [1.0; 3],
            "{row}"
        );
        // Wilson's lower end for 12 of 12 is 12 / (12 + 1.96²).
        assert!(
            (row["lower"].as_f64().unwrap() - 0.7575).abs() < 1e-4,
            "{row}"
        );
        assert!(row["page_faults"].as_f64().unwrap() >= 1.0, "{row}");
    }
    assert_eq!(std::fs::read_dir(sandbox.path("")).unwrap().count(), 2);
}

#[test]
fn queries_that_are_batched_are_scored_against_their_own_nodes() {
    let sandbox = built(&plain(&planted(16, 10, 1.0, 0.0, 6)), "");
    for row in open(&sandbox)
        .evaluate(&EvaluateOptions::new().measures([Measure::Ppr]))
        .unwrap()
    {
        assert!(
            row.nodes > 150 && row.accuracy == 1.0 && row.page_faults >= 1.0,
            "{row:?}"
        );
    }
}

#[test]
fn nothing_beats_chance_on_a_random_graph() {
    // Chance is about 10 in 400. Any trace of the held-out edges would show as more.
    let list = plain(&planted(1, 400, 0.025, 0.0, 7));
    for flags in ["", "--directed"] {
        let options = EvaluateOptions::new().sample(60).alpha(0.5).tolerance(0.9);
        let options = options.measures([Measure::Ppr, Measure::Php]);
        for row in open(&built(&list, flags)).evaluate(&options).unwrap() {
            assert!(row.accuracy < 0.12 && row.lower <= row.accuracy, "{row:?}");
        }
    }
}

#[test]
fn a_held_out_edge_does_not_count_towards_a_sink() {
    // In a clique of 4, the sampled node and its lost neighbour keep 2 neighbours and the others 3.
    let sandbox = built(&plain(&planted(1, 4, 1.0, 0.0, 8)), "");
    let mut store = open(&sandbox);
    let options = EvaluateOptions::new()
        .sample(1)
        .sink_degree(2)
        .measures([Measure::Ei]);
    for row in store.evaluate(&options).unwrap() {
        assert_eq!(
            row.accuracy,
            if row.sink_degree.is_some() { 0.0 } else { 1.0 },
            "{row:?}"
        );
    }
    // When all 4 are sampled, each loses one edge: a ring remains, where none is a sink.
    for row in store.evaluate(&options.sample(4)).unwrap() {
        assert_eq!(
            (row.nodes, row.held_out, row.accuracy),
            (4, 2, 1.0),
            "{row:?}"
        );
    }
}

#[test]
fn the_layout_changes_the_faults_and_not_the_trial() {
    let list = weighted(&planted(12, 25, 0.3, 0.002, 9));
    let evaluate = |flags: &str| {
        built(&list, flags).json("evaluate g.rwd --sample 20 --measures ei --tolerance 0")
    };
    let number = |row: &serde_json::Value, field: &str| row[field].as_f64().unwrap();
    let refined = evaluate("");
    let random = evaluate("--layout random");
    // The nodes' shares are added up in page order.
    assert!((number(&refined[0], "accuracy") - number(&random[0], "accuracy")).abs() < 1e-12);
    for (refined, random) in refined.iter().zip(&random) {
        assert_eq!(refined["held_out"], random["held_out"]);
        assert!(number(refined, "accuracy") > 0.2, "{refined}");
        assert!(
            number(refined, "page_faults") < number(random, "page_faults"),
            "{random}"
        );
    }
}

#[test]
fn the_walks_follow_their_flags() {
    let sandbox = built(&plain(&planted(10, 10, 1.0, 0.0, 6)), "");
    let by_walks = |flags: &str| {
        let rows = sandbox.json(&format!("evaluate g.rwd --sample 8 --measures ei {flags}"));
        rows.iter().find(|row| row["method"] == "walks").unwrap()["accuracy"]
            .as_f64()
            .unwrap()
    };
    assert_eq!(by_walks(""), 1.0);
    // One step reaches only neighbours, and one walk of two steps at most one of three held out.
    assert_eq!(by_walks("--walk-length 1"), 0.0);
    assert!(by_walks("--walks 1 --walk-length 2") <= 0.5);
    assert!(
        sandbox
            .fail("evaluate g.rwd --walks 0", 2)
            .contains("--walks")
    );
}

#[test]
fn senseless_trials_name_their_cause() {
    let sandbox = built("a b\nb c\n", "--directed");
    assert!(
        sandbox
            .fail("evaluate g.rwd", 1)
            .contains("3 to 100 neighbours")
    );
    assert!(
        sandbox
            .fail("evaluate g.rwd --measures ei", 2)
            .contains("directed")
    );
    assert!(
        sandbox
            .fail("evaluate g.rwd --min-degree 2", 2)
            .contains("--min-degree")
    );
    assert!(
        sandbox
            .fail("evaluate g.rwd --sample 0", 2)
            .contains("--sample")
    );
}
