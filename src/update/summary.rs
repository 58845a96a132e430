//! What an update did.

use std::fmt;
use std::path::PathBuf;

use super::changes::{Action, ChangeSet, InputArc, NO_NODE};
use super::rules::{EXAMPLES, EdgeCounts};
use crate::build::Graph;
use crate::error::Result;
use crate::input::InputSummary;
use crate::spill::RecordFile;
use crate::store::Metadata;

/// What either way of updating has done.
#[derive(Default)]
pub(super) struct UpdateOutcome {
    /// The metadata of the changed graph.
    pub after: Metadata,
    pub counts: EdgeCounts,
    /// How many nodes were dropped.
    pub dropped: u32,
    /// How many old nodes had to leave their page.
    pub moved: u64,
    pub missing_nodes: MissingNodes,
}

/// The nodes to remove that were not there.
#[derive(Default)]
pub(super) struct MissingNodes {
    count: u64,
    examples: Vec<String>,
}

/// `nodes` has, for each part of the changes, the store's node for each of its names.
pub(super) fn missing_nodes(
    changes: &ChangeSet,
    nodes: &[RecordFile<u32>],
) -> Result<MissingNodes> {
    let mut missing = MissingNodes::default();
    let parts = changes.parts.iter().zip(nodes);
    for (part, nodes) in parts.filter(|(part, _)| part.action == Action::RemoveNodes) {
        let mut names = part.graph.names.reader();
        let mut nodes = nodes.reader();
        while let Some(name) = names.next()? {
            if nodes.pull()? == NO_NODE {
                missing.count += 1;
                if missing.examples.len() < EXAMPLES {
                    missing
                        .examples
                        .push(String::from_utf8_lossy(name).into_owned());
                }
            }
        }
    }
    Ok(missing)
}

/// What an update did. It displays as a few lines for people.
///
/// An undirected edge counts once, and an edge in several layers counts in each.
#[derive(Clone, Debug, serde::Serialize)]
#[cfg_attr(feature = "serve", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct UpdateSummary {
    /// The store.
    #[serde(serialize_with = "crate::text::lossy")]
    #[cfg_attr(feature = "serve", schema(ignore, value_type = String))]
    pub path: PathBuf,
    /// Whether the store knew the update's id, so that nothing was changed.
    pub repeated: bool,
    /// Its nodes now.
    pub nodes: u64,
    /// Its edges now.
    pub edges: u64,
    /// Edges added that were not there.
    pub added: u64,
    /// Edges added that were there, and were merged as [`Duplicates`](crate::build::Duplicates)
    /// says.
    pub merged: u64,
    /// Edges set, whether or not they were there.
    pub set: u64,
    /// Edges removed, by themselves or with their nodes.
    pub removed: u64,
    /// Edges to remove that were not there.
    pub missing: u64,
    /// Up to ten of those, each as its source, its target and, if it named one, its layer.
    pub missing_examples: Vec<Vec<String>>,
    /// Nodes to remove that were not there.
    pub missing_nodes: u64,
    /// Up to ten of those.
    pub missing_node_examples: Vec<String>,
    /// Nodes that the store did not have.
    pub new_nodes: u64,
    /// Nodes that were removed, or that went with their last edge.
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
    #[cfg_attr(feature = "serve", schema(value_type = Option<Object>))]
    pub add_input: Option<InputSummary>,
    /// How the edges to set were read.
    #[cfg_attr(feature = "serve", schema(value_type = Option<Object>))]
    pub set_input: Option<InputSummary>,
    /// How the edges to remove were read.
    #[cfg_attr(feature = "serve", schema(value_type = Option<Object>))]
    pub remove_input: Option<InputSummary>,
}

impl UpdateSummary {
    /// All but the path, the cost and the way that the store was written.
    pub(super) fn new(
        before: &Metadata,
        changes: &ChangeSet,
        outcome: UpdateOutcome,
    ) -> Result<Self> {
        let UpdateOutcome {
            after,
            counts,
            dropped,
            moved,
            missing_nodes,
        } = outcome;
        let mut missing_examples = Vec::new();
        if let Some(Graph { names, shape, .. }) = changes.part(Action::Remove).map(|it| &it.graph) {
            for InputArc {
                source,
                target,
                layer,
            } in counts.examples
            {
                let ends = [names.name_of(source)?, names.name_of(target)?];
                let layer = shape.layers.get(layer as usize).cloned();
                missing_examples.push(ends.into_iter().chain(layer).collect());
            }
        }
        let input = |action| changes.part(action).map(|part| part.input.clone());
        Ok(Self {
            path: PathBuf::new(),
            repeated: false,
            nodes: after.shape.nodes.into(),
            edges: after.edges(),
            added: counts.added,
            merged: counts.merged,
            set: counts.set,
            removed: counts.removed,
            missing: counts.missing,
            missing_examples,
            missing_nodes: missing_nodes.count,
            missing_node_examples: missing_nodes.examples,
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
            add_input: input(Action::Add),
            set_input: input(Action::Set),
            remove_input: input(Action::Remove),
        })
    }

    /// The edges to add, to set and to remove: for each that was given, that verb and how it was
    /// read.
    pub(super) fn inputs(&self) -> impl Iterator<Item = (&'static str, &InputSummary)> {
        let all = [
            ("add", &self.add_input),
            ("set", &self.set_input),
            ("remove", &self.remove_input),
        ];
        all.into_iter()
            .filter_map(|(purpose, input)| Some((purpose, input.as_ref()?)))
    }

    /// The reports on the edges and the nodes to remove that were not there.
    pub(super) fn warnings(&self) -> impl Iterator<Item = String> {
        let edges = self.missing_examples.iter().map(|names| match &names[..] {
            [source, target, layer] => format!("{source:?} {target:?} in layer {layer:?}"),
            ends => format!("{:?} {:?}", ends[0], ends[1]),
        });
        let nodes = self
            .missing_node_examples
            .iter()
            .map(|name| format!("{name:?}"));
        let edges = not_found("edge", self.missing, edges.collect());
        edges
            .into_iter()
            .chain(not_found("node", self.missing_nodes, nodes.collect()))
    }
}

fn not_found(noun: &str, count: u64, mut examples: Vec<String>) -> Option<String> {
    if count > examples.len() as u64 {
        examples.push("...".to_owned());
    }
    let subject = match count {
        0 => return None,
        1 => format!("1 {noun} to remove is"),
        count => format!("{count} {noun}s to remove are"),
    };
    Some(format!(
        "{subject} not in the store: {}",
        examples.join(", ")
    ))
}

impl fmt::Display for UpdateSummary {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.repeated {
            let path = self.path.display();
            return write!(
                formatter,
                "{path} has had an update with this id; nothing was changed"
            );
        }
        for (purpose, input) in self.inputs() {
            writeln!(formatter, "to {purpose}, {input}")?;
        }
        let set = if self.set_input.is_some() {
            format!("{} set, ", self.set)
        } else {
            String::new()
        };
        writeln!(
            formatter,
            "edges: {} added, {} already there, {set}{} removed, {} not found",
            self.added, self.merged, self.removed, self.missing
        )?;
        writeln!(
            formatter,
            "nodes: {} new, {} dropped, {} moved",
            self.new_nodes, self.dropped_nodes, self.moved_nodes
        )?;
        if self.hub_table_dropped {
            writeln!(formatter, "the hub table no longer pays, and is dropped")?;
        } else if self.hub_table_made {
            writeln!(formatter, "made a new hub table")?;
        }
        write!(
            formatter,
            "updated {} in {:.2} s: ",
            self.path.display(),
            self.seconds
        )?;
        write!(
            formatter,
            "{} nodes, {} edges, {} pages, ",
            self.nodes, self.edges, self.pages
        )?;
        write!(
            formatter,
            "escape {:.3} (was {:.3})",
            self.escape, self.escape_before
        )?;
        match self.pending_bytes {
            0 => Ok(()),
            bytes => write!(formatter, ", {bytes} bytes of changes pending"),
        }
    }
}
