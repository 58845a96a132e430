//! What an update did.

use std::fmt;
use std::path::PathBuf;

use super::changes::Changes;
use super::rules::Counts;
use crate::build::Graph;
use crate::error::Result;
use crate::input::InputSummary;
use crate::store::Metadata;

/// What either way of updating has done.
pub(super) struct Done {
    pub after: Metadata,
    pub counts: Counts,
    pub dropped: u32,
    pub moved: u64,
}

/// What an update did. It displays as a few lines for people.
///
/// An undirected edge counts once, and an edge in several layers counts in each.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct UpdateSummary {
    /// The store.
    pub path: PathBuf,
    /// Its nodes now.
    pub nodes: u64,
    /// Its edges now.
    pub edges: u64,
    /// Edges added that were not there.
    pub added: u64,
    /// Edges added that were there, and were merged as [`Duplicates`](crate::build::Duplicates) says.
    pub merged: u64,
    /// Edges removed.
    pub removed: u64,
    /// Edges to remove that were not there.
    pub missing: u64,
    /// Up to ten of those, each as its source, its target and, if it named one, its layer.
    pub missing_examples: Vec<Vec<String>>,
    /// Nodes that the store did not have.
    pub new_nodes: u64,
    /// Nodes that went with their last edge.
    pub dropped_nodes: u64,
    /// Old nodes that their page no longer had room for.
    pub moved_nodes: u64,
    /// Graph pages now.
    pub pages: u64,
    /// The share of arcs that leave their page.
    pub escape: f64,
    /// That share before the update.
    pub escape_before: f64,
    /// Whether the whole store was written again. Otherwise the changes were appended to it.
    pub rewritten: bool,
    /// The size of the appended changes that now wait to be folded in.
    pub pending_bytes: u64,
    /// Whether a hub table was made, because the old one was worn out or the graph has grown hubs.
    pub hub_table_made: bool,
    /// Whether a table that nobody had asked for was dropped, because it no longer pays.
    pub hub_table_dropped: bool,
    /// The time taken.
    pub seconds: f64,
    /// The peak resident size of the process, in bytes.
    pub peak_memory: u64,
    /// How the edges to add were read.
    pub add_input: Option<InputSummary>,
    /// How the edges to remove were read.
    pub remove_input: Option<InputSummary>,
}

impl UpdateSummary {
    /// All but the path, the cost and the way that the store was written.
    pub(super) fn new(before: &Metadata, changes: Changes, done: Done) -> Result<Self> {
        let Done { after, counts, dropped, moved } = done;
        let Counts { added, merged, removed, missing, examples } = counts;
        let mut missing_examples = Vec::new();
        if let Some(Graph { names, shape, .. }) = &changes.removed {
            for [source, target, layer] in examples {
                let ends = [names.name_of(source)?, names.name_of(target)?];
                let layer = shape.layers.get(layer as usize).cloned();
                missing_examples.push(ends.into_iter().chain(layer).collect());
            }
        }
        let [add_input, remove_input] = changes.inputs;
        Ok(Self {
            path: PathBuf::new(),
            nodes: after.shape.nodes.into(),
            edges: after.edges(),
            added,
            merged,
            removed,
            missing,
            missing_examples,
            new_nodes: (after.shape.nodes + dropped - before.shape.nodes).into(),
            dropped_nodes: dropped.into(),
            moved_nodes: moved,
            pages: u64::from(after.out_lists.pages.count + after.in_lists.pages.count),
            escape: after.escape(),
            escape_before: before.escape(),
            rewritten: false,
            pending_bytes: 0,
            hub_table_made: false,
            hub_table_dropped: after.hub_tables.len() < before.hub_tables.len(),
            seconds: 0.0,
            peak_memory: 0,
            add_input,
            remove_input,
        })
    }

    /// The report on the edges to remove that were not there, if there were any.
    pub(super) fn warning(&self) -> Option<String> {
        let mut examples: Vec<String> = (self.missing_examples.iter())
            .map(|names| match &names[..] {
                [source, target, layer] => format!("{source:?} {target:?} in layer {layer:?}"),
                ends => format!("{:?} {:?}", ends[0], ends[1]),
            })
            .collect();
        examples.extend((self.missing > examples.len() as u64).then(|| "...".to_owned()));
        let subject = match self.missing {
            0 => return None,
            1 => "1 edge to remove is".to_owned(),
            count => format!("{count} edges to remove are"),
        };
        Some(format!("{subject} not in the store: {}", examples.join(", ")))
    }
}

impl fmt::Display for UpdateSummary {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { nodes, edges, added, merged, removed, missing, pages, seconds, .. } = self;
        let Self { new_nodes, dropped_nodes, moved_nodes, escape, escape_before, .. } = self;
        for (purpose, input) in [("add", &self.add_input), ("remove", &self.remove_input)] {
            input.iter().try_for_each(|input| writeln!(formatter, "to {purpose}, {input}"))?;
        }
        writeln!(
            formatter,
            "edges: {added} added, {merged} already there, {removed} removed, {missing} not found"
        )?;
        writeln!(
            formatter,
            "nodes: {new_nodes} new, {dropped_nodes} dropped, {moved_nodes} moved"
        )?;
        if self.hub_table_dropped {
            writeln!(formatter, "the hub table no longer pays, and is dropped")?;
        } else if self.hub_table_made {
            writeln!(formatter, "made a new hub table")?;
        }
        write!(
            formatter,
            "updated {} in {seconds:.2} s: {nodes} nodes, {edges} edges, {pages} pages, \
             escape {escape:.3} (was {escape_before:.3})",
            self.path.display()
        )?;
        match self.pending_bytes {
            0 => Ok(()),
            bytes => write!(formatter, ", {bytes} bytes of changes pending"),
        }
    }
}
