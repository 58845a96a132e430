//! Every command keeps to `--memory`, on a graph and with arguments that press on the least cap.

use std::process::{Command, Stdio};

use crate::support::{LEAST_CAP, Sandbox, has_program};

const FLAGS: &str = "--memory 32M --threads 4";

/// The peak resident bytes of a command. It may refuse work that does not fit, if it says so.
fn peak(sandbox: &Sandbox, arguments: &str) -> u64 {
    let mut command = Command::new("time");
    command.args(["-f", "%M", "-o", "peak", env!("CARGO_BIN_EXE_rwdisk")]);
    command
        .args(arguments.split_whitespace())
        .current_dir(sandbox.path(""))
        .stdout(Stdio::null());
    let done = command.output().unwrap();
    let notes = String::from_utf8_lossy(&done.stderr);
    let is_refused = done.status.code() == Some(1) && notes.contains("--memory");
    assert!(
        done.status.success() || is_refused,
        "{arguments:.80}: {notes}"
    );
    let report = std::fs::read_to_string(sandbox.path("peak")).unwrap();
    report.lines().last().unwrap().parse::<u64>().unwrap() << 10
}

/// The peak resident bytes of a server of `g.rwd`, once four callers at a time have pressed on it.
#[cfg(feature = "serve")]
fn peak_of_serving(sandbox: &Sandbox, names: &[&str]) -> u64 {
    use serde_json::json;

    let server =
        crate::serve::client::Server::start(sandbox, &format!("{FLAGS} --max-seconds 900"));
    let requests = [
        (
            "/query",
            json!({"seeds": [names[0]], "alpha": 0.5, "k": 1000}),
        ),
        (
            "/query",
            json!({"seeds": [names[1]], "alpha": 0.5, "method": "global"}),
        ),
        ("/query", json!({"seeds": names[..2000], "alpha": 0.5})),
        (
            "/scores",
            json!({"seeds": [names[2]], "alpha": 0.5, "error": 1e-3}),
        ),
    ];
    std::thread::scope(|scope| {
        for (route, body) in requests {
            let server = &server;
            scope.spawn(move || assert!(!server.post(route, body).lines().is_empty()));
        }
    });
    peak_of(&server)
}

#[cfg(feature = "serve")]
fn peak_of(server: &crate::serve::client::Server) -> u64 {
    let status = std::fs::read_to_string(format!("/proc/{}/status", server.child.id())).unwrap();
    let line = status
        .lines()
        .find(|line| line.starts_with("VmHWM:"))
        .unwrap();
    line.split_whitespace()
        .nth(1)
        .unwrap()
        .parse::<u64>()
        .unwrap()
        << 10
}

#[test]
fn long_names_count_towards_the_cap() {
    if !has_program("time") {
        return;
    }
    let sandbox = Sandbox::new();
    let name = |node: u32| format!("{node:05}{}", "-".repeat(1900));
    let edges = (1..17_000).map(|node| format!("{} {}\n", name(node), name(node / 30)));
    sandbox.write("g.txt", edges.collect::<String>());
    sandbox.run("build g.txt -o g.rwd --layout input --no-index");
    sandbox.write(
        "few.txt",
        (0..64).map(|node| name(node) + "\n").collect::<String>(),
    );
    for flags in [
        &format!("{} -k 16000", name(0)),
        "--batch few.txt -k 500 --format json",
    ] {
        let bytes = peak(
            &sandbox,
            &format!("query g.rwd {flags} --alpha 0.5 {FLAGS}"),
        );
        assert!(bytes <= LEAST_CAP, "{bytes} bytes: {flags:.20}");
    }
    #[cfg(feature = "serve")]
    {
        let server =
            crate::serve::client::Server::start(&sandbox, &format!("{FLAGS} --max-seconds 900"));
        std::thread::scope(|scope| {
            for _ in 0..40 {
                scope.spawn(|| assert_eq!(server.get("/suggest?k=1000").status, 200));
            }
        });
        assert!(peak_of(&server) <= LEAST_CAP, "{} bytes", peak_of(&server));
    }
}

#[test]
fn every_command_keeps_to_the_least_cap() {
    if !has_program("time") {
        return;
    }
    let sandbox = Sandbox::new();
    sandbox.write(
        "small.txt",
        sandbox.run("generate communities --nodes 1000 --edges 4000"),
    );
    let mut over = Vec::new();
    let mut note = |command: &str, bytes: u64| {
        println!(
            "{:.1} MiB of {:.1}: {command:.60}",
            bytes as f64 / 1048576.0,
            LEAST_CAP as f64 / 1048576.0
        );
        if bytes > LEAST_CAP {
            over.push(format!("{bytes} bytes: {command:.60}"));
        }
    };

    let capped = |command: &str| {
        let flags = if command.starts_with("info") {
            ""
        } else {
            FLAGS
        };
        peak(&sandbox, &format!("{command} {flags}"))
    };

    sandbox.write(
        "g.txt",
        sandbox.run("generate communities --nodes 200000 --edges 600000"),
    );
    note("build", capped("build g.txt -o g.rwd"));
    sandbox.run("build small.txt -o small.rwd");
    let pages = sandbox.run("export g.rwd --what pages");
    let names: Vec<&str> = pages
        .lines()
        .filter_map(|line| line.split('\t').next())
        .collect();
    let first = names[0];
    let last = names[names.len() - 1];
    let labels = names
        .iter()
        .step_by(2)
        .zip(0..)
        .map(|(name, at)| format!("{name}\t{}\n", at % 3));
    sandbox.write("labels.tsv", labels.collect::<String>());
    sandbox.write("few.txt", names[..8].join("\n"));
    sandbox.write("all.txt", names.join("\n"));
    sandbox.write(
        "star.txt",
        names
            .iter()
            .map(|name| format!("hub {name}\n"))
            .collect::<String>(),
    );
    sandbox.run("build star.txt -o star.rwd --layout input");
    // An empty list takes two bits in a page, and some tens of bytes once it is decoded.
    sandbox.write(
        "fan.txt",
        (1..=400_000)
            .map(|node| format!("{node} 0\n"))
            .collect::<String>(),
    );
    sandbox.run("build fan.txt -o fan.rwd --directed --layout input --page-size 64K");
    let many = |count: usize| names[..count].join(" ");
    #[cfg(feature = "serve")]
    note("serve", peak_of_serving(&sandbox, &names));
    for command in [
        "info g.rwd".to_owned(),
        "verify g.rwd".into(),
        "export g.rwd".into(),
        "export g.rwd --what metis".into(),
        format!("query g.rwd {first} --measure ppr -k 20000 --alpha 0.5 --format json"),
        "query g.rwd --batch few.txt --method global --alpha 0.5".into(),
        format!("query g.rwd {} --alpha 0.5 --format json", many(100_000)),
        format!("scores g.rwd {first} --alpha 0.5 --error 1e-3 --format json"),
        format!("scores g.rwd {first} --of all.txt --alpha 0.5 --error 1e-3"),
        "neighbors star.rwd hub".into(),
        format!("query g.rwd {first} --within all.txt --explain"),
        format!("scores g.rwd {first} --alpha 0.5 --error 1e-3 -o all.parquet"),
        "query fan.rwd --uniform --measure ppr".into(),
        "verify fan.rwd".into(),
        format!(
            "escape g.rwd --from {} --to {last} --survival 0.5 --format json",
            many(50_000)
        ),
        format!("escape g.rwd --from {first} --to {last} --survival 0.5"),
        "escape small.rwd --all -o all.npy".into(),
        format!("centerpiece g.rwd --from {first} --to {last} --survival 0.5"),
        format!("cluster g.rwd {first} --min-size 30000 --max-size 30000 --format json"),
        format!(
            "cluster g.rwd {} --max-size 40000 --format json",
            many(20_000)
        ),
        format!(
            "cluster g.rwd {} --max-size 60000 --format json",
            many(50_000)
        ),
        "cluster g.rwd --batch few.txt --min-size 5000 --max-size 5000".into(),
        format!("classify g.rwd {} --labels labels.tsv", many(500)),
        "sparsify small.rwd".into(),
        "evaluate g.rwd --sample 4 --measures ei".into(),
        "compare g.rwd --layouts input --queries 1".into(),
        "reproduce small.rwd --no-metis --sink-degrees 9 --sample 4 --queries 1".into(),
        "index g.rwd --alpha 0.5 --solves 8".into(),
        "update g.rwd --add small.txt".into(),
        "update g.rwd --compact".into(),
    ] {
        note(&command, capped(&command));
    }
    assert!(over.is_empty(), "over {LEAST_CAP} bytes: {over:#?}");
    assert!(
        peak(
            &sandbox,
            "generate communities --nodes 3000000 --edges 3000000"
        ) <= LEAST_CAP
    );
}
