//! What a build leaves when it is killed, raced or pointed at the wrong file.
//!
//! Failures of single operations are injected inside the crate, in `src/build/tests/faults.rs`.

#[cfg(all(target_os = "linux", not(feature = "portable")))]
mod peaks;
mod surroundings;

use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};
use rwdisk::{Query, Store};

use crate::support::Sandbox;

/// A command that takes signals as usual, even if the tests run in the background or under `nohup`.
fn interruptible(program: &str) -> Command {
    let restore = || {
        for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP] {
            // SAFETY: the default action runs none of our code.
            unsafe { libc::signal(signal, libc::SIG_DFL) };
        }
        Ok(())
    };
    let mut command = Command::new(program);
    // SAFETY: `signal` may be called between a fork and an exec.
    unsafe { command.pre_exec(restore) };
    command
}

fn start(sandbox: &Sandbox, arguments: &str) -> Child {
    let mut command = interruptible(env!("CARGO_BIN_EXE_rwdisk"));
    command
        .current_dir(sandbox.path(""))
        .args(arguments.split(' '));
    command
        .stdin(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap()
}

fn read(sandbox: &Sandbox, name: &str) -> Vec<u8> {
    std::fs::read(sandbox.path(name)).unwrap()
}

fn hidden_files(sandbox: &Sandbox) -> usize {
    let names = sandbox
        .path("")
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().file_name());
    names
        .filter(|name| name.as_encoded_bytes().starts_with(b"."))
        .count()
}

/// A folder with two graphs, `old` and `new`, each as edges and as a store.
fn two_graphs() -> Sandbox {
    let sandbox = Sandbox::new();
    for (name, seed) in [("old", 1), ("new", 2)] {
        let edges = sandbox.run(&format!(
            "generate communities --nodes 1000 --edges 5000 --seed {seed}"
        ));
        sandbox.write(&format!("{name}.txt"), edges);
        sandbox.run(&format!("build {name}.txt -o {name}.rwd"));
    }
    sandbox
}

#[test]
fn a_build_killed_at_any_moment_leaves_a_whole_store_and_can_be_resumed() {
    let sandbox = two_graphs();
    let old = read(&sandbox, "old.rwd");
    let new = read(&sandbox, "new.rwd");
    let started = Instant::now();
    sandbox.run("build new.txt -o g.rwd");
    let whole = started.elapsed();
    for (tenths, signal) in (0..=10).zip([Signal::KILL, Signal::INT].into_iter().cycle()) {
        sandbox.write("g.rwd", &old);
        let mut build = start(&sandbox, "build new.txt -o g.rwd --force");
        std::thread::sleep(whole * tenths / 10);
        kill_process(Pid::from_child(&build), signal).unwrap();
        build.wait().unwrap();
        assert!([&old, &new].contains(&&read(&sandbox, "g.rwd")));

        sandbox.run("build new.txt -o g.rwd --force --resume");
        assert!(read(&sandbox, "g.rwd") == new);
        assert_eq!(hidden_files(&sandbox), 0);
    }
}

#[test]
fn one_ctrl_c_stops_any_command_that_waits_on_a_pipe() {
    let sandbox = Sandbox::new();
    sandbox.write("g.txt", "1 2\n");
    sandbox.run("build g.txt -o g.rwd");
    for command in [
        "build - -o h.rwd",
        "build g.txt --partition - -o h.rwd",
        "update g.rwd --add -",
        "query g.rwd --batch -",
        "query g.rwd 1 --only - --draw h.svg",
        "escape g.rwd --pairs -",
        "classify g.rwd --labels -",
    ] {
        let mut child = start(&sandbox, command);
        // The pipe holds less than this, so the command is reading by the time it is written.
        let mut pipe = child.stdin.take().unwrap();
        let padding = if command.ends_with("add -") || command.contains("build -") {
            "1 2\n"
        } else {
            "   \n"
        };
        pipe.write_all(padding.repeat(1 << 16).as_bytes()).unwrap();
        kill_process(Pid::from_child(&child), Signal::INT).unwrap();
        let done = child.wait_with_output().unwrap();
        let message = String::from_utf8(done.stderr).unwrap();
        assert_eq!(
            (done.status.code(), &*message),
            (Some(1), "error: interrupted\n"),
            "{command}"
        );
        assert_eq!(sandbox.path("").read_dir().unwrap().count(), 2, "{command}");
    }
}

#[test]
fn a_named_pipe_is_read_whenever_its_writer_comes() {
    let sandbox = Sandbox::new();
    assert!(
        Command::new("mkfifo")
            .arg(sandbox.path("pipe"))
            .status()
            .unwrap()
            .success()
    );
    let build = start(&sandbox, "build pipe -o g.rwd");
    let mut pipe = std::fs::File::options()
        .write(true)
        .open(sandbox.path("pipe"))
        .unwrap();
    for row in ["a b\n", "a c\n"] {
        std::thread::sleep(Duration::from_millis(150));
        pipe.write_all(row.as_bytes()).unwrap();
    }
    drop(pipe);
    assert!(build.wait_with_output().unwrap().status.success());
    assert_eq!(sandbox.json("info g.rwd")[0]["edges"], 2);
}

#[test]
fn every_command_guards_its_outputs_before_its_work() {
    let sandbox = Sandbox::new();
    sandbox.write("g.txt", "a b\nb c\n");
    sandbox.run("build g.txt -o g.rwd");
    for (command, name) in [
        ("query g.rwd a --draw", "out.svg"),
        ("escape g.rwd --all -o", "out.npy"),
        ("centerpiece g.rwd --from a --to c -o", "out.tsv"),
        ("centerpiece g.rwd --from a --to c -o", "out.dot"),
        ("sparsify g.rwd -o", "out.tsv"),
        ("export g.rwd -o", "out.tsv"),
        ("compare g.rwd --layouts input --report", "out.html"),
    ] {
        sandbox.write(name, "precious");
        assert!(
            sandbox
                .fail(&format!("{command} {name}"), 1)
                .contains("--force"),
            "{command}"
        );
        assert_eq!(read(&sandbox, name), b"precious");
        sandbox.run(&format!("{command} {name} --force"));
        assert_ne!(read(&sandbox, name), b"precious");

        let expected =
            format!("error: cannot open no/{name}: No such file or directory (os error 2)\n");
        assert_eq!(sandbox.fail(&format!("{command} no/{name}"), 1), expected);
        std::fs::remove_file(sandbox.path(name)).unwrap();
        std::fs::hard_link(sandbox.path("g.rwd"), sandbox.path(name)).unwrap();
        assert!(
            sandbox
                .fail(&format!("{command} {name} --force"), 2)
                .contains("is an input")
        );
        std::fs::remove_file(sandbox.path(name)).unwrap();
    }
    std::fs::create_dir(sandbox.path("in")).unwrap();
    sandbox.write("in/list.dot", "b\n");
    for command in [
        "query g.rwd a --only in/list.dot --draw",
        "query g.rwd a --exclude in --draw",
        "compare g.rwd --charts new --partition in --report",
    ] {
        assert!(
            sandbox
                .fail(&format!("{command} in/list.dot --force"), 2)
                .contains("is an input")
        );
    }
    assert!(!sandbox.path("new").exists() && hidden_files(&sandbox) == 0);
    let clash = sandbox.fail(
        "build g.txt -o in/Ans --layout rwdisk --keep-sweep-files in",
        2,
    );
    assert!(clash.contains("one of the sweep files"), "{clash}");
}

#[test]
fn two_builds_to_one_target_leave_one_whole_store() {
    let sandbox = two_graphs();
    for (flags, winners) in [("", 1), (" --force", 2)] {
        let builds = ["old", "new"]
            .map(|name| start(&sandbox, &format!("build {name}.txt -o g.rwd{flags}")));
        let won = builds.map(|build| build.wait_with_output().unwrap().status.success());
        assert_eq!(won.iter().filter(|&&won| won).count(), winners);
        let is_store =
            ["old.rwd", "new.rwd"].map(|name| read(&sandbox, name) == read(&sandbox, "g.rwd"));
        assert!((won[0] && is_store[0]) || (won[1] && is_store[1]));
        assert_eq!(hidden_files(&sandbox), 0);
    }
}

#[test]
fn a_reader_keeps_its_store_when_the_file_is_replaced() {
    let sandbox = two_graphs();
    let edges = String::from_utf8(read(&sandbox, "old.txt")).unwrap();
    let query = Query::new(edges.split_whitespace().last().unwrap());
    let open = || Store::open(sandbox.path("old.rwd")).unwrap();
    let before = open().query(&query).unwrap();
    let mut reader = open();
    sandbox.run("build new.txt -o old.rwd --force");
    assert_eq!(reader.query(&query).unwrap().results, before.results);
}

#[test]
fn an_output_is_replaced_only_with_force() {
    let sandbox = Sandbox::new();
    sandbox.write("edges.txt", "a b\n");
    let store = sandbox.write("g.rwd", "precious");
    std::fs::set_permissions(&store, PermissionsExt::from_mode(0o600)).unwrap();
    assert!(
        sandbox
            .fail("build edges.txt -o g.rwd", 1)
            .contains("--force")
    );
    assert_eq!(read(&sandbox, "g.rwd"), b"precious");
    sandbox.run("build edges.txt -o g.rwd --force");
    sandbox.run("verify g.rwd");
    assert_eq!(
        store.metadata().unwrap().permissions().mode() & 0o777,
        0o600,
        "it stays private"
    );

    sandbox.write("Ans", "precious");
    assert!(
        sandbox
            .fail("build edges.txt -o h.rwd --keep-sweep-files .", 1)
            .contains("--force")
    );
    assert_eq!(read(&sandbox, "Ans"), b"precious");
}

#[test]
fn an_input_is_never_replaced_under_any_name() {
    let sandbox = Sandbox::new();
    std::fs::create_dir(sandbox.path("in")).unwrap();
    let edges = sandbox.write("in/Edges", "a b\n");
    sandbox.write("parts", "0\n0\n");
    std::os::unix::fs::symlink(&edges, sandbox.path("soft")).unwrap();
    std::fs::hard_link(&edges, sandbox.path("hard")).unwrap();
    for arguments in [
        "in/Edges -o ./in/Edges",
        "in -o in/Edges",
        "soft -o in/Edges",
        "in/Edges -o hard",
        "in/Edges --partition parts -o parts",
        "in/Edges -o g.rwd --keep-sweep-files in",
    ] {
        assert!(
            sandbox
                .fail(&format!("build {arguments} --force"), 2)
                .contains("is an input")
        );
    }
    let mut redirected = Command::new(env!("CARGO_BIN_EXE_rwdisk"));
    redirected.args(["build", "-", "--force", "-o"]).arg(&edges);
    let done = redirected
        .stdin(std::fs::File::open(&edges).unwrap())
        .output()
        .unwrap();
    assert_eq!(
        (done.status.code(), read(&sandbox, "in/Edges")),
        (Some(2), b"a b\n".to_vec())
    );
}

#[test]
fn a_pipe_cannot_be_resumed() {
    assert!(
        Sandbox::new()
            .fail("build - -o g.rwd --resume", 2)
            .contains("input in files")
    );
}
