//! `rwdisk update`, against a fresh build of the changed graph.

mod agreement;
mod life;
mod splits;

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use rwdisk::{Error, Monitor, Store, Updater};
use serde_json::json;

use crate::support::Sandbox;

fn built(edges: &str, flags: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("edges.txt", edges);
    sandbox.run(&format!("build edges.txt -o graph.rwd {flags}"));
    sandbox
}

/// A store's edges, a sorted line each, with spaces between the columns.
fn edges(sandbox: &Sandbox, store: &str) -> Vec<String> {
    let is_directed = sandbox.json(&format!("info {store}"))[0]["directed"] == true;
    let exported = sandbox.run(&format!("export {store} --what edges"));
    let tidy = |line: &str| {
        let mut columns: Vec<&str> = line.split_whitespace().collect();
        if !is_directed {
            columns[..2].sort_unstable();
        }
        columns.join(" ")
    };
    let is_edge = |line: &&str| !line.starts_with(['#', '%']) && !line.starts_with("source");
    let mut lines: Vec<String> = exported.lines().filter(is_edge).map(tidy).collect();
    lines.sort();
    lines
}

#[test]
fn removing_an_edge_that_is_not_there_is_reported() {
    let sandbox = built("a b\nb c\nc d\n", "");
    sandbox.write("remove.txt", "b a\na c\nx y\nd z\n");
    let done = sandbox
        .command("update graph.rwd --remove remove.txt --format json")
        .assert()
        .success();
    let report = String::from_utf8_lossy(&done.get_output().stderr);
    assert!(
        report.contains(r#"3 edges to remove are not in the store: "#),
        "{report}"
    );
    let summary: serde_json::Value = serde_json::from_slice(&done.get_output().stdout).unwrap();
    assert_eq!(
        [
            &summary["removed"],
            &summary["missing"],
            &summary["dropped_nodes"]
        ],
        [1, 3, 1]
    );
    assert_eq!(
        summary["missing_examples"],
        json!([["a", "c"], ["d", "z"], ["x", "y"]])
    );
    assert_eq!(edges(&sandbox, "graph.rwd"), ["b c", "c d"]);
}

#[test]
fn an_edge_that_is_there_merges_as_a_repeat_and_one_that_is_removed_too_is_replaced() {
    for (flags, expected) in [
        ("", "a b 5"),
        ("--duplicates min", "a b 2"),
        ("--duplicates first", "a b 3"),
        ("--remove add.txt", "a b 2"),
    ] {
        let sandbox = built("a b 3\n", "");
        sandbox.write("add.txt", "b a 2\n");
        sandbox.run(&format!("update graph.rwd --add add.txt {flags}"));
        assert_eq!(edges(&sandbox, "graph.rwd"), [expected], "{flags}");
    }
}

#[test]
fn a_removal_without_a_layer_takes_every_layer() {
    let sandbox = built(
        "x a b\ny a b\ny b c\n",
        "--columns layer=1,source=2,target=3",
    );
    sandbox.write("remove.txt", "a b\n");
    let summary = sandbox
        .json("update graph.rwd --remove remove.txt")
        .remove(0);
    assert_eq!([&summary["removed"], &summary["edges"]], [2, 1]);
}

#[test]
fn a_removal_needs_no_values() {
    let sandbox = built("a b 0.5\nb c 0.5\n", "--columns probability=3");
    sandbox.write("remove.txt", "a b\n");
    sandbox.write("add.txt", "c d 0.25\n");
    sandbox.run("update graph.rwd --add add.txt --remove remove.txt --columns probability=3");
    assert_eq!(edges(&sandbox, "graph.rwd"), ["b c 0.5", "c d 0.25"]);
}

#[test]
fn an_empty_file_changes_nothing() {
    let sandbox = built("a b\nb c\n", "");
    let before = fs::read(sandbox.write("nothing.txt", "").with_file_name("graph.rwd")).unwrap();
    sandbox.run("update graph.rwd --add nothing.txt --remove nothing.txt");
    assert_eq!(fs::read(sandbox.path("graph.rwd")).unwrap(), before);
}

#[test]
fn a_refused_update_leaves_the_store_as_it_was() {
    let uncertain = "--columns probability=3";
    for (stored, built_with, change, flags, status, cause) in [
        ("a b\n", "", "a c 2\n", "--add", 2, "--unweighted"),
        ("a b 2\n", "", "a c\n", "--add", 2, "weight=COLUMN"),
        (
            "a b 0.5\n",
            uncertain,
            "a c\n",
            "--add",
            2,
            "probability=COLUMN",
        ),
        (
            "a b 0.5\n",
            uncertain,
            "a b 0.7\n",
            "--columns probability=3 --add",
            1,
            "0.5 and 0.7",
        ),
        (
            "a b\n",
            "",
            "a b\n",
            "--duplicates error --add",
            1,
            "repeated",
        ),
        ("a b 3e38\n", "", "a b 3e38\n", "--add", 1, "add up"),
        ("a b 1\n", "", "a c 1\na d -1\n", "--add", 1, "line 2"),
        (
            "a b\n",
            "",
            "a b x\n",
            "--columns layer=3 --remove",
            2,
            "layers",
        ),
        ("a b\n", "", "a c\n", "--memory 1M --add", 2, "32M"),
        (
            "a b\n",
            "",
            "a c\n",
            "--remove absent.txt --add",
            1,
            "absent.txt",
        ),
    ] {
        let sandbox = built(stored, built_with);
        sandbox.write("change.txt", change);
        let before = fs::read(sandbox.path("graph.rwd")).unwrap();
        let message = sandbox.fail(&format!("update graph.rwd {flags} change.txt"), status);
        assert!(message.contains(cause), "{flags}: {message}");
        assert_eq!(fs::read(sandbox.path("graph.rwd")).unwrap(), before);
        assert_eq!(fs::read_dir(sandbox.path("")).unwrap().count(), 3);
    }
}

#[test]
fn an_update_stopped_at_any_point_leaves_the_store_as_it_was() {
    struct Countdown(AtomicUsize);
    impl Monitor for Countdown {
        fn cancelled(&self) -> bool {
            self.0
                .fetch_update(Ordering::SeqCst, Ordering::SeqCst, |left| {
                    left.checked_sub(1)
                })
                .is_err()
        }
    }
    let sandbox = built("a b\nb c\n", "--directed");
    let store = sandbox.path("graph.rwd");
    let added = sandbox.write("add.txt", "c d\n");
    let before = fs::read(&store).unwrap();
    let mut opened = Store::open(&store).unwrap();
    for polls in 0.. {
        match Updater::new()
            .add(&added)
            .monitor(Arc::new(Countdown(polls.into())))
            .apply(&store)
        {
            Err(Error::Interrupted) => assert_eq!(fs::read(&store).unwrap(), before),
            outcome => {
                assert!(outcome.is_ok() && polls > 3, "{outcome:?}");
                break;
            }
        }
        assert_eq!(fs::read_dir(sandbox.path("")).unwrap().count(), 3);
    }
    assert!(!opened.contains("d").unwrap() && Store::open(&store).unwrap().contains("d").unwrap());
}

#[test]
fn updates_that_run_at_once_all_count() {
    let sandbox = built("a b\n", "");
    std::thread::scope(|scope| {
        for node in ["c", "d", "e"] {
            let added = sandbox.write(node, format!("a {node}\n"));
            let store = sandbox.path("graph.rwd");
            scope.spawn(move || Updater::new().add(added).apply(store).unwrap());
        }
    });
    assert_eq!(edges(&sandbox, "graph.rwd"), ["a b", "a c", "a d", "a e"]);
}

#[test]
fn a_link_and_the_permissions_survive() {
    let sandbox = built("a b\n", "");
    sandbox.write("add.txt", "b c\n");
    fs::set_permissions(sandbox.path("graph.rwd"), fs::Permissions::from_mode(0o600)).unwrap();
    symlink("graph.rwd", sandbox.path("link.rwd")).unwrap();
    sandbox.run("update link.rwd --add add.txt");
    assert!(sandbox.path("link.rwd").is_symlink());
    assert_eq!(edges(&sandbox, "graph.rwd"), ["a b", "b c"]);
    assert_eq!(
        sandbox
            .path("graph.rwd")
            .metadata()
            .unwrap()
            .permissions()
            .mode()
            & 0o777,
        0o600
    );
}
