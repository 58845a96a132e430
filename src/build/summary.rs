//! What a build read, merged and wrote, and what that cost.

use std::fmt;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use serde::Serialize;

use crate::index::IndexSummary;
use crate::input::{InputSummary, counted};
use crate::interface::Interface;
use crate::monitor::{Monitor, Progress};
use crate::sys::threads::lock;

/// The outcome of [`Builder::write`](super::Builder::write). It displays as a few lines for people.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct BuildSummary {
    /// The store.
    #[serde(serialize_with = "crate::text::lossy")]
    pub path: PathBuf,
    /// Its nodes.
    pub nodes: u64,
    /// Its edges. An undirected edge counts once, and an edge in several layers once in each.
    pub edges: u64,
    /// Whether edges have a direction.
    pub directed: bool,
    /// Whether they have weights.
    pub weighted: bool,
    /// Whether they have probabilities.
    pub uncertain: bool,
    /// The layers' names, if there are layers.
    pub layers: Vec<String>,
    /// Whether the input listed every edge from both ends, so that each counts once.
    pub mirrored: bool,
    /// Rows that were merged into another, mirror images included.
    pub merged_rows: u64,
    /// The name of the layout.
    pub layout: String,
    /// The pages that hold lists.
    pub pages: u64,
    /// The share of arcs that leave their page.
    pub escape: f64,
    /// The size of the store.
    pub bytes: u64,
    /// How long the build took.
    pub seconds: f64,
    /// The peak resident size of the whole process, in bytes.
    pub peak_memory: u64,
    /// The most bytes that scratch files held at once.
    pub peak_scratch: u64,
    /// The stage after which an earlier build was taken up, if one was.
    pub resumed_after: Option<String>,
    /// Where the time went, in the order that the stages first ran.
    pub stages: Vec<StageTime>,
    /// What the input was taken to be.
    pub input: InputSummary,
    /// What indexing then did, if the store has a hub table. The other figures leave it out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub index: Option<IndexSummary>,
}

/// The time that one stage of a build took.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct StageTime {
    /// As its progress bar names it.
    pub name: String,
    /// Over all the times that it ran.
    pub seconds: f64,
}

impl fmt::Display for BuildSummary {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(stage) = &self.resumed_after {
            writeln!(out, "resumed after {stage}")?;
        }
        writeln!(out, "{}", self.input)?;
        if self.merged_rows > 0 {
            let why = match self.mirrored {
                true => "the input lists every edge from both ends, so each counts once",
                false => "repeats",
            };
            writeln!(out, "merged {}: {why}", counted(self.merged_rows, "row"))?;
        }
        let nodes = counted(self.nodes, "node");
        let edges = counted(self.edges, "edge");
        let un = |holds: bool| if holds { "" } else { "un" };
        write!(out, "wrote {}: {nodes}, {edges}, ", self.path.display())?;
        write!(
            out,
            "{}directed, {}weighted",
            un(self.directed),
            un(self.weighted)
        )?;
        if self.uncertain {
            write!(out, ", uncertain")?;
        }
        if !self.layers.is_empty() {
            write!(out, ", in {}", counted(self.layers.len() as u64, "layer"))?;
        }
        let pages = counted(self.pages, "page");
        let escape = 100.0 * self.escape;
        write!(
            out,
            "\nlayout {}: {pages}, {escape:.1}% of arcs leave their page",
            self.layout
        )?;
        write!(out, "\n{} in {:.2} s; ", ByteSize(self.bytes), self.seconds)?;
        write!(
            out,
            "peak memory {}, scratch {}",
            ByteSize(self.peak_memory),
            ByteSize(self.peak_scratch)
        )?;
        self.index
            .iter()
            .try_for_each(|index| write!(out, "\n{index}"))
    }
}

/// A size, for people.
pub(super) struct ByteSize(pub u64);

impl fmt::Display for ByteSize {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.0.max(1).ilog2() / 10).min(4) {
            0 => write!(out, "{} B", self.0),
            unit => {
                let name = ["KiB", "MiB", "GiB", "TiB"][unit as usize - 1];
                write!(
                    out,
                    "{:.1} {name}",
                    self.0 as f64 / (1u64 << (10 * unit)) as f64
                )
            }
        }
    }
}

/// Times the stages on their way to the caller's monitor.
pub(super) struct Stopwatch {
    caller: Progress,
    starts: Mutex<Vec<StageStart>>,
}

struct StageStart {
    name: String,
    time: Instant,
}

impl Stopwatch {
    pub fn new(caller: Progress) -> Arc<Self> {
        Arc::new(Self {
            caller,
            starts: Mutex::default(),
        })
    }

    /// The stages so far, the last ending now.
    pub fn stages(&self) -> Vec<StageTime> {
        let starts = lock(&self.starts);
        let ends = starts
            .iter()
            .skip(1)
            .map(|start| start.time)
            .chain([Instant::now()]);
        let mut stages: Vec<StageTime> = Vec::new();
        for (start, end) in starts.iter().zip(ends) {
            let seconds = (end - start.time).as_secs_f64();
            match stages.iter_mut().find(|stage| stage.name == start.name) {
                Some(stage) => stage.seconds += seconds,
                None => stages.push(StageTime {
                    name: start.name.clone(),
                    seconds,
                }),
            }
        }
        stages
    }
}

impl Monitor for Stopwatch {
    fn stage(&self, name: &str, total: Option<u64>) {
        let start = StageStart {
            name: name.to_owned(),
            time: Instant::now(),
        };
        lock(&self.starts).push(start);
        self.caller.stage(name, total);
    }

    fn advance(&self, steps: u64) {
        // The error is not lost: the work calls `cancelled` right after this.
        let _ = self.caller.advance(steps);
    }

    fn warn(&self, message: &str) {
        self.caller.warn(message);
    }

    /// Warnings pass through as they are written, to be respelled for the caller.
    fn interface(&self) -> Interface {
        Interface::Command
    }

    fn cancelled(&self) -> bool {
        self.caller.check().is_err()
    }
}
