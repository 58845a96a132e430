use rwdisk::Measure;
use rwdisk::apps::EvaluateOptions;

use super::*;

#[test]
fn every_predictor_completes_cliques() {
    // Within a clique, the only non-neighbours are the held-out ones.
    let sandbox = built(&plain(&planted(20, 10, 1.0, 0.0, 6)), "");
    let rows = sandbox.json("evaluate g.rwd --sample 12");
    let measures: BTreeSet<&str> =
        rows.iter().map(|row| row["measure"].as_str().unwrap()).collect();
    assert_eq!((measures.len(), rows.len()), (10, 22));
    for row in &rows {
        assert_eq!([&row["accuracy"], &row["upper"], &row["hit_rate"]], [1.0; 3], "{row}");
        // Wilson's lower end for 12 of 12 is 12 / (12 + 1.96²).
        assert!((row["lower"].as_f64().unwrap() - 0.7575).abs() < 1e-4, "{row}");
        assert!(row["page_faults"].as_f64().unwrap() >= 1.0, "{row}");
    }
    assert_eq!(std::fs::read_dir(sandbox.path("")).unwrap().count(), 2);
}

#[test]
fn queries_that_are_batched_are_scored_against_their_own_nodes() {
    let sandbox = built(&plain(&planted(16, 10, 1.0, 0.0, 6)), "");
    for row in open(&sandbox).evaluate(&EvaluateOptions::new().measures([Measure::Ppr])).unwrap() {
        assert!(row.nodes > 150 && row.accuracy == 1.0 && row.page_faults >= 1.0, "{row:?}");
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
    let options = EvaluateOptions::new().sample(1).sink_degree(2).measures([Measure::Ei]);
    for row in store.evaluate(&options).unwrap() {
        assert_eq!(row.accuracy, if row.sink_degree.is_some() { 0.0 } else { 1.0 }, "{row:?}");
    }
    // When all 4 are sampled, each loses one edge: a ring remains, where none is a sink.
    for row in store.evaluate(&options.sample(4)).unwrap() {
        assert_eq!((row.nodes, row.held_out, row.accuracy), (4, 2, 1.0), "{row:?}");
    }
}

#[test]
fn the_trial_is_the_same_under_any_layout() {
    let list = weighted(&planted(6, 25, 0.3, 0.01, 9));
    let accuracies = |flags: &str| -> Vec<_> {
        let rows =
            built(&list, flags).json("evaluate g.rwd --sample 40 --measures ei --tolerance 0.9");
        rows.iter().map(|row| row["accuracy"].as_f64().unwrap()).collect()
    };
    let refined = accuracies("");
    assert_eq!(refined, accuracies("--layout random"));
    assert!(refined.iter().all(|&accuracy| accuracy > 0.2), "{refined:?}");
}

#[test]
fn senseless_trials_name_their_cause() {
    let sandbox = built("a b\nb c\n", "--directed");
    assert!(sandbox.fail("evaluate g.rwd", 1).contains("3 to 100 neighbours"));
    assert!(sandbox.fail("evaluate g.rwd --measures ei", 2).contains("directed"));
    assert!(sandbox.fail("evaluate g.rwd --min-degree 2", 2).contains("--min-degree"));
    assert!(sandbox.fail("evaluate g.rwd --sample 0", 2).contains("--sample"));
}
