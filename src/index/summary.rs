//! What indexing did, and what it gained on a sample of queries.

use std::fmt;
use std::path::{Path, PathBuf};
use std::time::Instant;

use serde::Serialize;

use crate::error::Result;
use crate::query::{Measure, Query};
use crate::solve::{self, Engine};
use crate::store::{Direction, HubTableInfo, NodeId};
use crate::sys::memory::peak_memory;

/// How many queries are tried.
const SAMPLE: u64 = 32;
/// A table that leaves more than this share of the faults has gained little.
const LITTLE_GAIN: f64 = 0.5;

const AUTOMATIC_TABLE_NOTE: &str =
    "the graph has hubs, so this table speeds `ppr` up; --no-index builds without it";

/// The outcome of [`Indexer::apply`](super::Indexer::apply). It displays as a few lines for people.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct IndexSummary {
    /// The store.
    #[serde(serialize_with = "crate::text::lossy")]
    pub path: PathBuf,
    /// The hub tables that it has now.
    pub hub_tables: Vec<HubTableInfo>,
    /// What each of those gained. It is empty for a table that a build added unasked.
    pub gains: Vec<IndexGain>,
    /// The time taken.
    pub seconds: f64,
    /// The peak resident size of the process, in bytes.
    pub peak_memory: u64,
}

/// The cost of a `ppr` top 10 from an empty buffer, without a hub table and with it, over a sample
/// of nodes. A query that needs sweeps counts as reading every page once.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct IndexGain {
    /// The table's α, and the queries'.
    pub alpha: f64,
    /// How many queries were tried.
    pub queries: u64,
    /// The mean page faults without the table.
    pub faults_before: f64,
    /// The mean with it, its own page included.
    pub faults_after: f64,
    /// How many of the queries need sweeps without the table.
    pub sweeps_before: u64,
    /// How many need them with it.
    pub sweeps_after: u64,
}

/// What the sample of queries cost on one store.
pub(super) struct SampleCost {
    mean_faults: f64,
    /// How many of the queries need sweeps.
    sweeps: u64,
}

/// Runs a `ppr` query from each of some evenly spaced nodes, starting with an empty buffer.
pub(super) fn try_queries(engine: &mut Engine, alpha: f64) -> Result<SampleCost> {
    let nodes = u64::from(engine.reader.metadata().shape.nodes);
    let pages = u64::from(engine.reader.pages(Direction::Out).count);
    let mut faults = 0;
    let mut sweeps = 0;
    for index in 0..SAMPLE {
        let node = (2 * index + 1) * nodes / (2 * SAMPLE);
        let seed = engine.reader.name(NodeId(node as u32))?;
        let query = Query::new(seed).measure(Measure::Ppr).alpha(alpha);
        engine.forget_pages();
        engine.reader.begin(None);
        let Some(request) = engine.request(&query)? else {
            continue;
        };
        if let solve::Attempt::ForSweeps(_) = solve::attempt(engine, &request, 2)? {
            faults += pages;
            sweeps += 1;
        } else {
            faults += engine.reader.audit().page_faults;
        }
        engine.budget.progress.advance(1)?;
    }
    Ok(SampleCost {
        mean_faults: faults as f64 / SAMPLE as f64,
        sweeps,
    })
}

impl IndexSummary {
    pub(super) fn new(
        path: &Path,
        hub_tables: Vec<HubTableInfo>,
        gains: Vec<IndexGain>,
        started: Instant,
    ) -> Self {
        let seconds = started.elapsed().as_secs_f64();
        Self {
            path: path.to_owned(),
            hub_tables,
            gains,
            seconds,
            peak_memory: peak_memory(),
        }
    }
}

impl IndexGain {
    pub(super) fn new(alpha: f64, before: SampleCost, after: SampleCost) -> Self {
        Self {
            alpha,
            queries: SAMPLE,
            faults_before: before.mean_faults,
            // The page of the table itself counts too.
            faults_after: after.mean_faults + 1.0,
            sweeps_before: before.sweeps,
            sweeps_after: after.sweeps,
        }
    }
}

impl fmt::Display for IndexSummary {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let path = self.path.display();
        let seconds = self.seconds;
        if self.hub_tables.is_empty() {
            return write!(formatter, "{path} has no hub table now");
        }
        write!(formatter, "indexed {path} in {seconds:.2} s")?;
        for (number, table) in self.hub_tables.iter().enumerate() {
            let HubTableInfo {
                alpha,
                hubs,
                solves,
                bytes,
                ..
            } = table;
            let size = bytes.div_ceil(1024);
            write!(
                formatter,
                "\nalpha {alpha}: {hubs} hubs, {solves} solves, {size} KiB"
            )?;
            match self.gains.get(number) {
                Some(gain) => write!(formatter, "\n{gain}")?,
                None => write!(formatter, "\n{AUTOMATIC_TABLE_NOTE}")?,
            }
        }
        Ok(())
    }
}

impl fmt::Display for IndexGain {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            queries,
            faults_before,
            faults_after,
            sweeps_before,
            sweeps_after,
            ..
        } = self;
        write!(
            formatter,
            "on {queries} sample queries, mean page faults went from {faults_before:.0} to \
             {faults_after:.0}, and those that need sweeps from {sweeps_before} to {sweeps_after}"
        )?;
        if *faults_after > LITTLE_GAIN * faults_before {
            write!(
                formatter,
                "\nthe table gains little on this graph; `rwdisk index --drop` removes it"
            )?;
        }
        Ok(())
    }
}
