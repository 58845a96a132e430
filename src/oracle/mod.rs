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
//! | [`dice`] | Seeded choices |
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
/// How many claims a soak checks if it is given no limit.
const DEFAULT_SOAK_INTERVALS: u64 = 10_000_000;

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

/// The count in the environment variable `SOAK_<name>`, if it is set.
fn soak_setting(name: &str) -> Option<u64> {
    let text = std::env::var(format!("SOAK_{name}")).ok()?;
    if text.is_empty() {
        return None;
    }
    let count = text.parse();
    Some(count.unwrap_or_else(|_| panic!("{name} must be a count")))
}

/// Runs cases from number `SOAK_FIRST` on, until it reaches any limit that is set.
#[test]
#[ignore = "`make soak` runs it"]
fn soak() {
    let most_seconds = soak_setting("SECONDS");
    let mut most_intervals = soak_setting("INTERVALS");
    let most_cases = soak_setting("CASES");
    if most_seconds.is_none() && most_intervals.is_none() && most_cases.is_none() {
        most_intervals = Some(DEFAULT_SOAK_INTERVALS);
    }
    let is_below = |done: u64, limit: Option<u64>| limit.is_none_or(|limit| done < limit);
    let first = soak_setting("FIRST").unwrap_or(0);
    let tally = Tally::new();
    let started = Instant::now();
    let mut cases = 0;
    let mut failed = Vec::new();
    while is_below(started.elapsed().as_secs(), most_seconds)
        && is_below(tally.total(), most_intervals)
        && is_below(cases, most_cases)
    {
        let case = first + cases;
        if !Case::passes(case, &tally) {
            failed.push(case);
        }
        cases += 1;
    }
    let elapsed = started.elapsed();
    println!("\n{tally}{cases} cases from number {first}, in {elapsed:.0?}");
    assert!(failed.is_empty(), "the cases {failed:?} failed");
}
