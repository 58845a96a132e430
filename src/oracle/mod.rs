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
//! | [`case`], [`graph`], [`queries`], [`escapes`] | The cases, and what they are made of |
//! | [`corners`] | Questions that they seldom ask |
//! | [`margins`], [`pushes`], [`sweeps`] | Each margin for rounding against its worst case |
//! | [`ranges`] | Each use of a range of degrees against the degrees in it |

mod case;
mod corners;
mod dice;
mod escapes;
mod graph;
mod judge;
mod margins;
mod matrix;
mod pushes;
mod queries;
mod ranges;
mod sweeps;
mod truth;
mod wide;

use std::time::Instant;

use self::case::Case;
use self::judge::Tally;
use crate::witness::Kind;

const QUICK_CASES: u64 = 60;
/// Cases whose bounds are false unless the defects of a worn hub table are counted.
const WORN_CASES: [u64; 3] = [1003, 1123, 1201];

#[test]
fn every_kind_of_bound_runs_and_is_true() {
    let tally = Tally::new();
    let cases = (0..QUICK_CASES).chain(WORN_CASES);
    let failed: Vec<u64> = cases.filter(|&case| !Case::passes(case, &tally)).collect();
    assert!(failed.is_empty(), "the cases {failed:?} failed");
    assert!(
        Kind::ALL.iter().all(|&kind| tally.of(kind) >= 10),
        "some hardly ran:\n{tally}"
    );
}

/// Runs cases from number `SOAK_FIRST` on, until it reaches any limit that is set.
#[test]
#[ignore = "`make soak` runs it"]
fn soak() {
    let setting = |name: &str| {
        let text = std::env::var(format!("SOAK_{name}"))
            .ok()
            .filter(|text| !text.is_empty());
        text.map(|text| {
            text.parse::<u64>()
                .unwrap_or_else(|_| panic!("{name} must be a count"))
        })
    };
    let mut limits = ["SECONDS", "INTERVALS", "CASES"].map(setting);
    if limits == [None; 3] {
        limits[1] = Some(10_000_000);
    }
    let first = setting("FIRST").unwrap_or(0);
    let tally = Tally::new();
    let started = Instant::now();
    let mut cases = 0;
    let mut failed = Vec::new();
    loop {
        let done = [started.elapsed().as_secs(), tally.total(), cases];
        if done
            .iter()
            .zip(limits)
            .any(|(&done, limit)| limit.is_some_and(|limit| done >= limit))
        {
            break;
        }
        failed.extend(Some(first + cases).filter(|&case| !Case::passes(case, &tally)));
        cases += 1;
    }
    println!(
        "\n{tally}{cases} cases from number {first}, in {:.0?}",
        started.elapsed()
    );
    assert!(failed.is_empty(), "the cases {failed:?} failed");
}
