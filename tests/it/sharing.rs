//! A store that threads share, and errors as each kind of caller sees them.

use std::sync::{Arc, mpsc};

use rwdisk::escape::Escape;
use rwdisk::input::{Edge, Source};
use rwdisk::{Builder, Error, Interface, Monitor, OpenOptions, Query, SharedStore};

use crate::support::Sandbox;

/// A ring, in which the two closest nodes are the neighbours.
fn ring(sandbox: &Sandbox, nodes: u64) -> SharedStore {
    let edges = (0..nodes).map(move |node| Edge::new(node, (node + 1) % nodes));
    Builder::new(Source::edges(edges))
        .write(sandbox.path("g.rwd"))
        .unwrap();
    OpenOptions::new()
        .memory(32 << 20)
        .open_shared(sandbox.path("g.rwd"))
        .unwrap()
}

/// Runs `work` while another thread holds the whole budget.
fn beside_a_long_job(store: &SharedStore, work: impl FnOnce(mpsc::Sender<()>)) {
    let (started, has_started) = mpsc::channel();
    let (end, is_to_end) = mpsc::channel();
    std::thread::scope(|threads| {
        threads.spawn(move || store.run_alone(|_| Ok((started.send(()), is_to_end.recv()))));
        has_started.recv().unwrap();
        work(end);
    });
}

#[test]
fn many_threads_get_right_answers_and_a_warm_buffer() {
    let sandbox = Sandbox::new();
    let store = ring(&sandbox, 1000);
    let ask = |node: u64| store.query(&Query::new(node.to_string()).k(2)).unwrap();
    assert!(ask(5).audit.page_faults > 0 && ask(5).audit.page_faults == 0);
    std::thread::scope(|threads| {
        for first in 1..9 {
            threads.spawn(move || {
                for node in (first..999).step_by(16) {
                    let results = ask(node).results;
                    let mut found: Vec<u64> =
                        results.iter().map(|it| it.node.parse().unwrap()).collect();
                    found.sort_unstable();
                    assert_eq!(found, [node - 1, node + 1]);
                }
            });
        }
    });
}

#[test]
fn a_long_job_holds_up_no_query_and_a_wait_can_be_stopped() {
    struct Stop;
    impl Monitor for Stop {
        fn cancelled(&self) -> bool {
            true
        }
    }
    let sandbox = Sandbox::new();
    let store = ring(&sandbox, 50);
    beside_a_long_job(&store, |_end| {
        assert!(store.query(&Query::new("7")).unwrap().certified);
        let waited = store.with_monitor(Arc::new(Stop)).run_alone(|_| Ok(()));
        assert!(matches!(waited, Err(Error::Interrupted)));
    });
}

#[test]
fn what_outgrows_a_share_is_run_again_with_the_whole_budget() {
    let sandbox = Sandbox::new();
    let store = ring(&sandbox, 50);
    let mut tries = 0;
    beside_a_long_job(&store, |end| {
        // The products' 4 MiB alone are more than the spare worker has.
        let matrix = store.run(|store| {
            tries += 1;
            let _ = end.send(());
            store.escape_all(&Escape::default())
        });
        assert_eq!((matrix.unwrap().names().len(), tries), (50, 2));
    });
}

#[test]
fn a_call_within_a_call_does_not_wait_for_itself_and_a_panic_loses_no_memory() {
    let sandbox = Sandbox::new();
    let store = ring(&sandbox, 50);
    let innermost = || store.run_alone(|_| store.contains("3"));
    assert!(store.run_alone(|_| store.run(|_| innermost())).unwrap());
    let clone = store.clone();
    assert!(
        std::thread::spawn(move || clone.run::<()>(|_| panic!("the test's")))
            .join()
            .is_err()
    );
    store.run_alone(|store| store.verify()).unwrap();
}

#[test]
fn an_error_names_the_option_as_its_caller_would() {
    let sandbox = Sandbox::new();
    let store = ring(&sandbox, 3000);
    let error = Builder::new("fixtures/borders.tsv")
        .write(store.path())
        .unwrap_err();
    assert!(
        error
            .to_string()
            .ends_with("pass `force(true)` to replace it"),
        "{error}"
    );
    assert!(
        error
            .message(Interface::Python)
            .ends_with("pass `force=True` to replace it")
    );
    assert!(
        error
            .message(Interface::Command)
            .ends_with("pass --force to replace it")
    );

    let error = store.query(&Query::new("1").walk_length(0)).unwrap_err();
    assert!(matches!(error, Error::InvalidOption(_)) && error.options() == ["walk_length"]);
    let error = store
        .run(|store| store.escape_all(&Escape::default()))
        .unwrap_err();
    assert!(
        (8 * 3000 * 3000..120 << 20).contains(&error.needed_memory().unwrap()),
        "{error}"
    );
}
