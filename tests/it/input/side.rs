//! Files of seeds, filters, labels and batches, as people and programs write them.

use serde_json::Value;

use crate::support::{Sandbox, input_fixture};

fn store() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write(
        "graph.csv",
        "from,to\nann,bob\nbob,cy\ncy,New York\nNew York,@zoë\n@zoë,# x",
    );
    sandbox.run("build graph.csv -o g.rwd");
    sandbox
}

/// Every node's score, from the seeds that `arguments` give.
fn scores(sandbox: &Sandbox, arguments: &str) -> Vec<f64> {
    let rows = sandbox.json(&format!(
        "scores g.rwd --measure ppr --error 1e-9 {arguments}"
    ));
    rows.iter()
        .map(|row| row["score"].as_f64().unwrap())
        .collect()
}

#[test]
fn seeds_may_have_a_header_an_index_and_more_columns() {
    let sandbox = store();
    let weighted = "ann cy --weights 7,3";
    for (file, seeds) in [
        (input_fixture("seeds-extra.csv"), "ann"),
        (input_fixture("seeds-series.csv"), weighted),
        (input_fixture("seeds-header.csv"), "ann cy"),
        (b",0\n0,ann\n1,cy\n".into(), "ann cy"),
        (b",gene,rank\n0,ann,7\n1,cy,3\n".into(), weighted),
        (b"ann\t0.7\t0.6\t0.8\ncy\t0.3\t0.2\t0.4\n".into(), weighted),
        (br#"["ann", "cy"]"#.into(), "ann cy"),
    ] {
        sandbox.write("seeds", &file);
        let pairs = scores(&sandbox, "--seeds seeds")
            .into_iter()
            .zip(scores(&sandbox, seeds));
        for (found, expected) in pairs {
            assert!(
                (found - expected).abs() < 1e-8,
                "{}",
                String::from_utf8_lossy(&file)
            );
        }
    }
}

#[test]
fn what_scores_writes_is_read_as_seeds_and_as_a_filter() {
    let sandbox = store();
    let nodes = |rows: &[Value]| Vec::from_iter(rows.iter().map(|row| row["node"].clone()));
    for format in ["table", "csv", "json"] {
        let written = sandbox.run(&format!(
            "scores g.rwd ann --format {format} --only-prefix N --only-prefix @"
        ));
        sandbox.write("scored", written);
        let mut kept = nodes(&sandbox.json("scores g.rwd ann --of scored"));
        kept.sort_by_key(Value::to_string);
        assert_eq!(kept, ["@zoë", "New York"], "{format}");
        assert!((scores(&sandbox, "--seeds scored").iter().sum::<f64>() - 1.0).abs() < 1e-6);
    }
}

#[test]
fn a_filter_may_be_in_any_encoding_that_is_named() {
    let sandbox = store();
    sandbox.write("only", b"@zo\xeb\n");
    assert!(
        sandbox
            .fail("query g.rwd ann --only only", 1)
            .contains("--encoding windows-1252")
    );
    let answer = &sandbox.json("query g.rwd ann --only only --encoding windows-1252")[0];
    assert_eq!(answer["results"][0]["node"], "@zoë");
}

#[test]
fn labels_may_be_a_series_or_json_lines() {
    let sandbox = store();
    for labels in [
        ",0\nann,x\ncy,y\n",
        "{\"node\":\"ann\",\"label\":\"x\"}\n{\"node\":\"cy\",\"label\":\"y\"}",
    ] {
        sandbox.write("labels", labels);
        let votes = sandbox.json("classify g.rwd @zoë --labels labels");
        assert_eq!(votes[0]["label"], "y", "{labels}");
    }
}

#[test]
fn no_line_of_a_batch_is_dropped_in_silence() {
    let sandbox = store();
    for (lines, answers, status, report) in [
        (
            "{\"seeds\":[\"ann\",\"bob\"]}\n",
            0,
            1,
            "1 of 1 nodes are unknown",
        ),
        ("node\n", 0, 1, "1 of 1 nodes are unknown"),
        ("ann bob\ncy\n", 1, 1, "1 of 2 nodes are unknown"),
        ("user_7\nann\n", 1, 1, "1 of 2 nodes are unknown"),
        ("node\nann\n", 1, 0, "skipped line 1"),
        ("ann\n# later\n# x\n", 2, 0, "skipped line 2"),
    ] {
        let mut command = sandbox.command("query g.rwd --batch - --format json");
        let done = command
            .write_stdin(lines)
            .assert()
            .code(status)
            .get_output()
            .clone();
        assert_eq!(
            String::from_utf8_lossy(&done.stdout)
                .matches("\"results\"")
                .count(),
            answers,
            "{lines}"
        );
        assert!(
            String::from_utf8_lossy(&done.stderr).contains(report),
            "{lines}: {done:?}"
        );
    }
}

#[test]
fn probabilities_are_used_unless_a_job_is_told_to_ignore_them() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "graph",
        "a b 0.01\na c 0.9\nb c 0.5\nc d 0.5\na d 0.5\nb d 0.1",
    );
    sandbox.write("labels", "b x\nc y");
    sandbox.run("build graph -o g.rwd --columns probability=3");
    let answer = &sandbox.json("query g.rwd a -k 1")[0];
    assert_eq!(
        [&answer["measure"], &answer["results"][0]["node"]],
        ["uncertain-walk", "c"]
    );
    assert!(sandbox.fail("scores g.rwd a", 2).contains("--measure"));
    for job in [
        "cluster g.rwd a",
        "classify g.rwd --labels labels",
        "sparsify g.rwd",
        "evaluate g.rwd",
        "escape g.rwd --from a --to b",
        "centerpiece g.rwd --from a --to b",
    ] {
        assert!(
            sandbox.fail(job, 2).contains("--ignore-probabilities"),
            "{job}"
        );
        sandbox.run(&format!("{job} --ignore-probabilities"));
    }
}
