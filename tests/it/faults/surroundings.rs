//! What the process is given to run in: its signals, its locks, its addresses and its folders.

use std::io::Write;
use std::os::unix::fs::{MetadataExt, chown, symlink};
use std::process::{Command, Output, Stdio};

use rustix::process::{Pid, Signal, kill_process};
use rwdisk::escape::{Centerpiece, Escape};
use rwdisk::input::{Edge, Source};
use rwdisk::{Builder, Error, Query, Store, Updater};

use super::{hidden_files, interruptible, read, two_graphs};
use crate::support::Sandbox;

/// A shell line in which `rwdisk` is `$0`.
fn shell(sandbox: &Sandbox, line: &str) -> Command {
    let mut command = interruptible("bash");
    command
        .current_dir(sandbox.path(""))
        .args(["-c", line, env!("CARGO_BIN_EXE_rwdisk")]);
    command
}

fn succeeded(done: Output) {
    assert!(
        done.status.success(),
        "{}",
        String::from_utf8_lossy(&done.stderr)
    );
}

#[test]
fn no_result_can_be_saved_over_a_store() {
    let sandbox = Sandbox::new();
    let path = sandbox.path("store.svg");
    Builder::new(sandbox.write("g.txt", "a b\nb c\n"))
        .write(&path)
        .unwrap();
    symlink(&path, sandbox.path("link.dot")).unwrap();
    let before = read(&sandbox, "store.svg");
    let mut store = Store::open(&path).unwrap();
    let matrix = store.escape_all(&Escape::default()).unwrap();
    let piece = store
        .centerpiece(&Centerpiece::new().sources(["a"]).targets(["c"]))
        .unwrap();
    let answer = store.query(&Query::new("a")).unwrap();
    let drawing = store.draw(&answer).unwrap();
    drop(store);
    for path in [path, sandbox.path("link.dot")] {
        for saved in [
            matrix.save(&path, true),
            piece.save(&path, true),
            drawing.save(&path, true),
        ] {
            assert!(matches!(saved, Err(Error::InvalidOption(why)) if why.contains("is a store")));
        }
    }
    assert!(read(&sandbox, "store.svg") == before);
}

#[test]
fn a_signal_that_was_ignored_stays_ignored() {
    let sandbox = Sandbox::new();
    for (name, signal) in [
        ("HUP", Signal::HUP),
        ("INT", Signal::INT),
        ("TERM", Signal::TERM),
    ] {
        for (trap, status) in [("''", 0), ("-", 1)] {
            let line = format!("trap {trap} {name}; exec $0 build - -o g.rwd --force");
            let mut command = shell(&sandbox, &line);
            let mut build = command
                .stdin(Stdio::piped())
                .stderr(Stdio::null())
                .spawn()
                .unwrap();
            // The pipe holds less than this, so the build is reading by the time it is written.
            let mut pipe = build.stdin.take().unwrap();
            pipe.write_all("1 2\n".repeat(1 << 16).as_bytes()).unwrap();
            kill_process(Pid::from_child(&build), signal).unwrap();
            std::thread::sleep(std::time::Duration::from_millis(100));
            drop(pipe);
            // What this test was itself started to ignore, the shell cannot restore.
            let traps = shell(&sandbox, "trap -p").output().unwrap().stdout;
            let status = if String::from_utf8_lossy(&traps).contains(name) {
                0
            } else {
                status
            };
            assert_eq!(
                build.wait().unwrap().code(),
                Some(status),
                "trap {trap} {name}"
            );
        }
    }
}

#[test]
fn a_replaced_store_keeps_its_link_and_its_owner() {
    let sandbox = two_graphs();
    std::fs::create_dir(sandbox.path("links")).unwrap();
    symlink("../g.rwd", sandbox.path("links/g.rwd")).unwrap();
    sandbox.run("build old.txt -o links/g.rwd --force");
    // Only root can give the file away. For others the owner is checked all the same.
    let _ = chown(sandbox.path("g.rwd"), Some(4321), Some(8765));
    let owner = || {
        sandbox
            .path("g.rwd")
            .metadata()
            .map(|it| (it.uid(), it.gid()))
            .unwrap()
    };
    let expected = owner();
    for command in [
        "update links/g.rwd --add new.txt",
        "build new.txt -o links/g.rwd --force",
    ] {
        sandbox.run(command);
        assert!(
            sandbox.path("links/g.rwd").is_symlink() && owner() == expected,
            "{command}"
        );
    }
    assert!(read(&sandbox, "g.rwd") == read(&sandbox, "new.rwd"));
}

#[test]
fn an_update_does_not_undo_a_build_that_overtook_it() {
    let sandbox = two_graphs();
    let edges = sandbox.path("new.txt");
    let store = sandbox.path("old.rwd");
    let overtaken = [Edge::new("a", "b")].into_iter().inspect(move |_| {
        Builder::new(&edges).force(true).write(&store).unwrap();
    });
    let outcome = Updater::new()
        .add(Source::edges(overtaken))
        .apply(sandbox.path("old.rwd"));
    assert!(
        outcome
            .unwrap_err()
            .to_string()
            .contains("replaced meanwhile")
    );
    assert!(read(&sandbox, "old.rwd") == read(&sandbox, "new.rwd"));
}

#[test]
#[cfg(target_os = "linux")]
fn without_locks_a_build_goes_on_and_an_update_is_refused() {
    if !crate::support::has_program("strace") {
        return;
    }
    let sandbox = two_graphs();
    let without_locks = |arguments: &str| {
        let flags = "-f -o calls -e trace=flock,openat -e inject=flock:error=ENOLCK";
        shell(&sandbox, &format!("strace {flags} $0 {arguments}"))
            .output()
            .unwrap()
    };
    succeeded(without_locks("build old.txt -o g.rwd"));
    let refused = without_locks("update g.rwd --add new.txt");
    assert!(String::from_utf8_lossy(&refused.stderr).contains("cannot lock g.rwd"));
    assert!(read(&sandbox, "g.rwd") == read(&sandbox, "old.rwd") && hidden_files(&sandbox) == 0);
    // NFS locks only a file that is open for writing.
    assert!(String::from_utf8_lossy(&read(&sandbox, "calls")).contains("\"g.rwd\", O_RDWR"));
}

#[test]
#[cfg(all(target_os = "linux", not(feature = "portable")))]
fn twice_the_memory_is_enough_addresses() {
    let sandbox = two_graphs();
    sandbox.write("full.txt", "a b 2 0.5 x\nb c 3 0.5 y\n");
    // The program's own image, and its threads' stacks.
    let besides = std::fs::metadata(env!("CARGO_BIN_EXE_rwdisk"))
        .unwrap()
        .len()
        + (24 << 20);
    for memory in [32 << 20, 1 << 30] {
        for command in [
            "build old.txt -o g.rwd --force",
            "update g.rwd --add new.txt",
            "export g.rwd --what metis",
            "sparsify g.rwd -o thin.txt --force",
            "compare g.rwd --layouts refined,rwdisk --queries 2",
            "build full.txt -o g.rwd --force --directed --columns weight=3,probability=4,layer=5",
            "update g.rwd --add full.txt --remove full.txt --columns weight=3,probability=4,layer=5",
        ] {
            let limit = (2 * memory + besides) >> 10;
            let line = format!("ulimit -v {limit}; $0 {command} --memory {memory} --threads 2");
            let done = shell(&sandbox, &line).output().unwrap();
            assert!(
                done.status.success(),
                "{line}: {}",
                String::from_utf8_lossy(&done.stderr)
            );
        }
    }
}

#[test]
#[cfg(all(target_os = "linux", not(feature = "portable")))]
fn scratch_in_memory_is_warned_of_once() {
    let sandbox = two_graphs();
    for command in [
        "build old.txt -o g.rwd",
        "update g.rwd --add new.txt",
        "verify g.rwd",
    ] {
        let notes = sandbox.fail(&format!("{command} --tmp-dir /dev/shm"), 0);
        assert_eq!(notes.matches("is a tmpfs").count(), 1, "{command}: {notes}");
    }
}
