//! The audit against what the operating system saw.

use std::io::Write;
use std::process::Command;

use serde_json::Value;

use super::{built, ring};
use crate::support::Sandbox;

/// Standard output, and the bytes that the command read from `g.rwd` by any call.
fn traced(sandbox: &Sandbox, arguments: &str) -> Option<(String, u64)> {
    let strace = |words: &[&str]| {
        let mut command = Command::new("strace");
        command
            .current_dir(sandbox.path(""))
            .args(["-f", "-qq", "-o", "trace", "-P", "g.rwd"]);
        command.args([
            "-e",
            "trace=read,pread64,readv,preadv,preadv2,mmap",
            "-s",
            "0",
        ]);
        command
            .args(words)
            .output()
            .ok()
            .filter(|done| done.status.success())
    };
    strace(&["true"])?;
    let words = [env!("CARGO_BIN_EXE_rwdisk")]
        .into_iter()
        .chain(arguments.split(' '));
    let done = strace(&words.collect::<Vec<_>>()).unwrap();
    let trace = std::fs::read_to_string(sandbox.path("trace")).unwrap();
    assert!(!trace.contains("mmap"), "{trace}");
    let returned = trace.lines().filter_map(|line| line.rsplit_once(" = "));
    let bytes = returned
        .map(|(_, count)| count.parse::<u64>().unwrap())
        .sum();
    Some((String::from_utf8(done.stdout).unwrap(), bytes))
}

#[test]
fn the_bytes_that_strace_sees_after_opening_are_bytes_read() {
    for flags in ["", "--directed"] {
        let sandbox = built(&ring(2000), &format!("--page-size 512 {flags}"));
        sandbox.write("batch", "n1\nn700\nhub\nn1\n");
        let Some((_, opening)) = traced(&sandbox, "info g.rwd") else {
            return writeln!(
                std::io::stderr(),
                "skipped: strace is absent or not allowed"
            )
            .unwrap();
        };
        let pages = sandbox.json("info g.rwd")[0]["pages"].as_u64().unwrap();
        assert!(opening <= 14 * 512 + 16 * pages, "{opening}");
        let queries = [
            "n5",
            "n5 n9 --buffer-pages 4",
            "n5 --method global",
            "--batch batch --threads 2",
        ];
        for query in queries {
            let (lines, bytes) =
                traced(&sandbox, &format!("query g.rwd {query} --format json")).unwrap();
            let mut audited = 0;
            for line in lines.lines() {
                let answer: Value = serde_json::from_str(line).unwrap();
                let count = |name: &str| answer["audit"][name].as_u64().unwrap();
                assert_eq!(
                    count("bytes_read"),
                    512 * (count("page_faults") + count("index_faults"))
                );
                audited += count("bytes_read");
            }
            assert!(audited > 0);
            assert_eq!(bytes - opening, audited, "{query} {flags}");
        }
    }
}

#[test]
fn reading_a_round_together_changes_no_answer_and_no_fault() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "edges",
        sandbox.run("generate communities --nodes 20000 --edges 200000"),
    );
    sandbox.run("build edges -o g.rwd");
    let node = sandbox
        .run("export g.rwd")
        .split_whitespace()
        .next()
        .unwrap()
        .to_owned();
    let query = format!("query g.rwd {node} -k 300");
    if !sandbox
        .command(&format!("{query} --direct-io"))
        .output()
        .unwrap()
        .status
        .success()
    {
        return writeln!(
            std::io::stderr(),
            "skipped: this file system has no direct I/O"
        )
        .unwrap();
    }
    let [cached, direct] = ["", " --direct-io"].map(|it| sandbox.json(&format!("{query}{it}")));
    let cached = &cached[0];
    let direct = &direct[0];
    assert_eq!(cached["results"], direct["results"]);
    assert!(cached["audit"]["page_faults"].as_u64().unwrap() > 60);
    for field in ["page_faults", "bytes_read"] {
        assert_eq!(cached["audit"][field], direct["audit"][field]);
    }
}
