//! Checks every bound that any search makes, in every round, against a solve of 28 digits.
//!
//! A *case* is a seeded graph, a store of it and some questions. Each question carries a judge as
//! its [witness](crate::witness), which panics at a false claim. `cargo test` runs a few cases, and
//! `make soak` as many as it is asked to.
//!
//! | File | Job |
//! |---|---|
//! | [`wide`], [`matrix`] | Double-double numbers, and elimination without subtraction |
//! | [`truth`] | The measures, from their definitions |
//! | [`judge`] | Claims and answers against the truth |
//! | [`graph`], [`queries`], [`escapes`] | What the cases are made of |

mod dice;
mod escapes;
mod graph;
mod judge;
mod matrix;
mod queries;
mod truth;
mod wide;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};
use std::time::Instant;

use self::dice::Dice;
use self::graph::Graph;
use self::judge::Tally;
use crate::witness::Kind;
use crate::{Error, Monitor, Result, Store};

const QUICK_CASES: u64 = 60;
const QUERIES_A_CASE: usize = 24;

/// Interrupts a search after some rounds. With a tiny α many would go on for hours, and what they
/// have claimed by then has been judged all the same.
#[derive(Default)]
struct Patience(AtomicIsize);

impl Patience {
    const ROUNDS: usize = 150;

    fn renew(&self, searches: usize) {
        self.0.store((Self::ROUNDS * searches) as isize, Relaxed);
    }
}

impl Monitor for Patience {
    fn cancelled(&self) -> bool {
        self.0.fetch_sub(1, Relaxed) <= 0
    }
}

struct Case {
    dice: Dice,
    /// With its nodes numbered as in the store.
    graph: Arc<Graph>,
    names: Arc<[String]>,
    store: Store,
    patience: Arc<Patience>,
    tally: Arc<Tally>,
    _folder: tempfile::TempDir,
}

impl Case {
    fn new(mut dice: Dice, graph: &Graph, tally: &Arc<Tally>) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("graph.rwd");
        graph.write(&mut dice, &path);
        let (mut store, patience) = (graph::open(&mut dice, &path), Arc::<Patience>::default());
        store.set_monitor(patience.clone());
        let names: Arc<[String]> = store.names().map(Result::unwrap).collect();
        let graph = Arc::new(graph.renumbered(&names));
        Self { dice, graph, names, store, patience, tally: tally.clone(), _folder: folder }
    }

    /// Runs a numbered case, and says whether every claim in it held.
    fn passes(number: u64, tally: &Arc<Tally>) -> bool {
        let run = || {
            let mut dice = Dice::new(number);
            let graph = Graph::random(&mut dice);
            let mut case = Self::new(dice, &graph, tally);
            (0..QUERIES_A_CASE).for_each(|_| case.ask());
            (0..QUERIES_A_CASE / 8).for_each(|_| case.ask_escape());
            if number.is_multiple_of(8) {
                case.ask_many();
            }
        };
        let passes = catch_unwind(AssertUnwindSafe(run)).is_ok();
        if !passes {
            eprintln!("That was case {number}. `make soak FIRST={number} CASES=1` repeats it.\n");
        }
        passes
    }

    /// A search may be interrupted, or refuse its limits. Any other error is a fault.
    fn unless_stopped<T>(outcome: Result<T>) -> Option<T> {
        match outcome {
            Ok(found) => Some(found),
            Err(Error::Interrupted) => None,
            Err(Error::Limit(why)) if why.contains("raise --memory") => None,
            Err(Error::InvalidOption(why)) if why.contains("--max-faults forbids") => None,
            Err(error) => panic!("{error}"),
        }
    }
}

#[test]
fn every_kind_of_bound_runs_and_is_true() {
    let tally = Tally::new();
    let failed: Vec<u64> = (0..QUICK_CASES).filter(|&case| !Case::passes(case, &tally)).collect();
    assert!(failed.is_empty(), "the cases {failed:?} failed");
    assert!(Kind::ALL.iter().all(|&kind| tally.of(kind) >= 10), "some hardly ran:\n{tally}");
}

/// Runs cases from number `SOAK_FIRST` on, until it reaches any limit that is set.
#[test]
#[ignore = "`make soak` runs it"]
fn soak() {
    let setting = |name: &str| {
        let text = std::env::var(format!("SOAK_{name}")).ok().filter(|text| !text.is_empty());
        text.map(|text| text.parse::<u64>().unwrap_or_else(|_| panic!("{name} must be a count")))
    };
    let mut limits = ["SECONDS", "INTERVALS", "CASES"].map(setting);
    if limits == [None; 3] {
        limits[1] = Some(10_000_000);
    }
    let (first, tally, started) = (setting("FIRST").unwrap_or(0), Tally::new(), Instant::now());
    let (mut cases, mut failed) = (0, Vec::new());
    loop {
        let done = [started.elapsed().as_secs(), tally.total(), cases];
        if done.iter().zip(limits).any(|(&done, limit)| limit.is_some_and(|limit| done >= limit)) {
            break;
        }
        failed.extend(Some(first + cases).filter(|&case| !Case::passes(case, &tally)));
        cases += 1;
    }
    println!("\n{tally}{cases} cases from number {first}, in {:.0?}", started.elapsed());
    assert!(failed.is_empty(), "the cases {failed:?} failed");
}
