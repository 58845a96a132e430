//! One seeded graph, a store of it, and the questions that it is asked.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};

use super::dice::Dice;
use super::graph::{self, OracleGraph};
use super::judge::Tally;
use crate::{Error, Monitor, Result, Store};

const QUERIES_A_CASE: usize = 24;

/// Interrupts a search after some rounds. With a tiny α many would go on for hours, and what they
/// have claimed by then has been judged all the same.
#[derive(Default)]
pub struct RoundLimit(AtomicIsize);

impl RoundLimit {
    const ROUNDS: usize = 150;

    pub fn renew(&self, searches: usize) {
        self.0.store((Self::ROUNDS * searches) as isize, Relaxed);
    }
}

impl Monitor for RoundLimit {
    fn cancelled(&self) -> bool {
        self.0.fetch_sub(1, Relaxed) <= 0
    }
}

pub struct Case {
    pub dice: Dice,
    /// With its nodes numbered as in the store.
    pub graph: Arc<OracleGraph>,
    pub names: Arc<[String]>,
    pub store: Store,
    pub round_limit: Arc<RoundLimit>,
    pub tally: Arc<Tally>,
    _folder: tempfile::TempDir,
}

impl Case {
    pub fn new(mut dice: Dice, graph: &OracleGraph, tally: &Arc<Tally>) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("graph.rwd");
        graph.write(&mut dice, &path);
        let mut store = graph::open(&mut dice, &path);
        let round_limit = Arc::<RoundLimit>::default();
        store.set_monitor(round_limit.clone());
        let names: Arc<[String]> = store.names().map(Result::unwrap).collect();
        let graph = Arc::new(graph.renumbered(&names));
        Self {
            dice,
            graph,
            names,
            store,
            round_limit,
            tally: tally.clone(),
            _folder: folder,
        }
    }

    /// Runs a numbered case, and says whether every claim in it held.
    pub fn passes(number: u64, tally: &Arc<Tally>) -> bool {
        let run = || {
            let mut dice = Dice::new(number);
            let graph = OracleGraph::random(&mut dice);
            let mut case = Self::new(dice, &graph, tally);
            (0..QUERIES_A_CASE).for_each(|_| case.ask());
            (0..QUERIES_A_CASE / 6).for_each(|_| case.ask_scores());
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
    pub fn unless_stopped<T>(outcome: Result<T>) -> Option<T> {
        match outcome {
            Ok(found) => Some(found),
            Err(Error::Interrupted) => None,
            Err(Error::Limit(why)) if why.contains("raise --memory") => None,
            Err(Error::Limit(why)) if why.contains("raise it or --memory") => None,
            Err(Error::InvalidOption(why)) if why.contains("--max-faults forbids") => None,
            Err(error) => panic!("{error}"),
        }
    }
}
