//! Reads an input into a [`Graph`], in two steps.
//!
//! [`InputRows::read`] keeps the rows as they come and numbers the nodes. [`InputRows::merge`] then
//! sorts them and merges their repeats. An update looks at the rows between the two steps.

use std::sync::Arc;

use super::arcs::ArcColumns;
use super::graph::Graph;
use super::lists::{self, MergeTarget};
use super::names::{NameRole, Namer, Numbered};
use super::provenance::{Provenance, balance};
use super::repeats::Merging;
use super::rules::Rules;
use super::space;
use crate::error::{Error, Result};
use crate::input::{self, Conventions, EdgeBatch, EdgeSink, InputSummary, Source};
use crate::spill::Scratch;
use crate::store::{Shape, name_limit};
use crate::sys::threads::pool_threads;

/// The least memory of the input's reader.
const LEAST_READER_BYTES: usize = 4 << 20;
/// The work memory that is given to neither the reader nor the namer.
const UNASSIGNED_BYTES: usize = 4 << 20;
/// A reader that needs more memory leaves the namer this much.
const LEAST_NAMER_BYTES: usize = 2 << 20;

/// What reading a graph found.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub struct InputFindings {
    pub input: InputSummary,
    pub provenance: Provenance,
}

/// Keeps what the readers deliver.
struct EdgeIntake {
    namer: Namer,
    columns: ArcColumns,
    /// The namer's memory, if no reader needs any of it.
    namer_bytes: usize,
    balance: u64,
}

impl EdgeSink for EdgeIntake {
    fn take(&mut self, batch: EdgeBatch) -> Result<()> {
        self.namer.push(&batch.nodes, NameRole::LoneNode)?;
        self.namer.push(&batch.names, NameRole::EdgeEnd)?;
        self.balance = self.balance.wrapping_add(balance(&batch));
        self.columns.extend(&batch)
    }

    fn lend_memory(&mut self, bytes: usize) -> Result<()> {
        let least = self.namer_bytes.min(LEAST_NAMER_BYTES);
        self.namer
            .shrink_to(self.namer_bytes.saturating_sub(bytes).max(least))
    }
}

/// An input's rows, before their repeats are merged.
pub struct InputRows {
    pub input: InputSummary,
    /// The rows' [`balance`].
    pub balance: u64,
    numbered: Numbered,
    columns: ArcColumns,
    page_size: u32,
}

/// A graph, and whether its rows listed every edge from both ends.
pub struct MergedGraph {
    pub graph: Graph,
    pub mirrored: bool,
}

impl InputRows {
    /// Reads an input, on the threads of the current pool. `stored` is how the store that it is to
    /// change was read.
    pub fn read(
        source: Source,
        rules: &Rules,
        stored: Option<Conventions>,
        scratch: &Scratch,
    ) -> Result<Self> {
        // The reader holds its blocks, and may hold as much again for a decompressor's history.
        let reader_bytes = (scratch.work() / 4).max(LEAST_READER_BYTES);
        let context = input::Context {
            disk: scratch.disk().clone(),
            progress: scratch.progress().clone(),
            memory: reader_bytes,
            threads: pool_threads(),
            name_limit: name_limit(rules.page_size),
            tmp_dir: scratch.folder().to_owned(),
            directed: rules.directed,
            stored,
        };
        let namer_bytes = scratch
            .work()
            .saturating_sub(reader_bytes + UNASSIGNED_BYTES);
        let namer = Namer::new(scratch, namer_bytes)?;
        let columns = ArcColumns::new(scratch)?;
        let mut intake = EdgeIntake {
            namer,
            columns,
            namer_bytes,
            balance: 0,
        };
        let input = input::read(source, &rules.input, &context, &mut intake)?;
        let numbered = intake.namer.finish()?;
        if numbered.names.count() == 0 {
            return Err(Error::input("the input", None, "it holds no edges"));
        }
        space::check_after_reading(scratch, &input, &numbered.names);
        Ok(Self {
            input,
            balance: intake.balance,
            numbered,
            columns: intake.columns,
            page_size: rules.page_size,
        })
    }

    /// Sorts the rows and merges their repeats. `directed` is what the user has said. Without that,
    /// arcs that all have a mirror image are stored as undirected edges.
    pub fn merge(
        self,
        directed: Option<bool>,
        merging: Merging,
        scratch: &Scratch,
    ) -> Result<MergedGraph> {
        let names = self.numbered.names.clone();
        let shape = Shape {
            nodes: names.count(),
            page_size: self.page_size,
            directed: directed.or(self.input.directed).unwrap_or(false),
            weighted: self.input.weighted,
            uncertain: self.input.uncertain,
            layers: self.input.layers,
        };
        let target = MergeTarget {
            shape,
            merging,
            may_fold: directed.is_none(),
            balance: self.balance,
        };
        let listed = lists::sort(scratch, self.numbered, self.columns, target)?;
        let graph = Graph {
            shape: listed.shape,
            names,
            edges: listed.edges,
            provenance: Arc::default(),
            declines_hub_table: false,
        };
        Ok(MergedGraph {
            graph,
            mirrored: listed.mirrored,
        })
    }
}

impl Graph {
    /// Reads an input, on the threads of the current pool.
    pub fn read(source: Source, rules: &Rules, scratch: &Scratch) -> Result<(Self, InputFindings)> {
        let rows = InputRows::read(source, rules, None, scratch)?;
        let input = rows.input.clone();
        let balance = rows.balance;
        let merging = Merging::of(input.conventions.listing, input.directed, rules.duplicates);
        let MergedGraph { graph, mirrored } = rows.merge(rules.directed, merging, scratch)?;
        let provenance = Provenance {
            directed: rules.directed,
            declared: input.directed,
            duplicates: rules.duplicates,
            mirrored: mirrored && graph.has_links()?,
            balance,
            conventions: input.conventions.clone(),
            keeps_nodes: rules.keeps_nodes,
            ..Provenance::default()
        };
        Ok((
            Self {
                provenance: provenance.to_json(),
                ..graph
            },
            InputFindings { input, provenance },
        ))
    }
}
