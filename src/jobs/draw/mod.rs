//! Pictures of small labelled graphs, as SVG or DOT.
//!
//! [`place`] puts the nodes where their distances match the graph's, [`labels`] makes room for the
//! names, and [`svg`] or [`dot`] writes the result. The same graph always gives the same bytes. Time is
//! quadratic in the nodes, so callers keep to [`MOST_NODES`].

mod dot;
mod geometry;
mod labels;
mod place;
mod svg;
#[cfg(test)]
mod tests;

use std::path::Path;

use crate::error::{Error, Result};
use crate::sys::disk::{Disk, IfExists};

/// A picture of more nodes than this cannot be read, and is slow to lay out.
pub(crate) const MOST_NODES: usize = 250;

/// Fills that stay apart under the common kinds of colour blindness.
const PALETTE: [&str; 8] = [
    "#56b4e9", "#e69f00", "#009e73", "#cc79a7", "#f0e442", "#0072b2", "#d55e00", "#8c7ae0",
];
const NO_COLOUR: &str = "#c3c9d0";

/// A picture of a small part of a graph.
#[derive(Clone, Debug, Default)]
pub struct Drawing {
    pub(crate) title: String,
    /// Lines under the picture that say how to read it.
    pub(crate) caption: Vec<String>,
    pub(crate) directed: bool,
    pub(crate) nodes: Vec<DrawnNode>,
    /// Loops and repeats are allowed, and not drawn.
    pub(crate) edges: Vec<DrawnEdge>,
    /// What each group is called, for the legend. Groups beyond the palette are grey.
    pub(crate) groups: Vec<String>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct DrawnNode {
    pub label: String,
    /// Shown on hover, after the whole label.
    pub note: String,
    /// From 0 to 1. The disc's area follows it.
    pub size: f64,
    /// An index into [`Drawing::groups`].
    pub group: Option<usize>,
    pub role: NodeStyle,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum NodeStyle {
    /// Ringed, with a bold label: what was asked about.
    Marked,
    #[default]
    Plain,
    /// With a grey label: there only to connect others.
    Faint,
}

/// An edge between two indexes into [`Drawing::nodes`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct DrawnEdge {
    pub from: usize,
    pub to: usize,
    /// Drawn dark, over the others.
    pub strong: bool,
}

impl Drawing {
    /// A standalone SVG image, with no script and no link.
    pub fn svg(&self) -> String {
        let edges = self.distinct_edges();
        svg::write(self, &edges, &self.arrange(&edges))
    }

    /// The graph in Graphviz's language.
    pub fn dot(&self) -> String {
        dot::write(self, &self.distinct_edges())
    }

    /// Writes the picture whole. The name's ending chooses the format: `.svg`, or `.dot` or `.gv`.
    /// Only `force` replaces a file.
    pub fn save(&self, path: impl AsRef<Path>, force: bool) -> Result<()> {
        let path = path.as_ref();
        let render = Self::renderer(path)?;
        Disk::default()
            .stage(path, IfExists::replace_if(force))?
            .publish_with(render(self))
    }

    /// The format that a file's name asks for. Call it early, to refuse a bad name before the work.
    pub(crate) fn renderer(path: &Path) -> Result<fn(&Self) -> String> {
        match path.extension().map(|ending| ending.to_ascii_lowercase()) {
            Some(ending) if ending == "svg" => Ok(Self::svg),
            Some(ending) if ending == "dot" || ending == "gv" => Ok(Self::dot),
            _ => Err(Error::option(format!(
                "a drawing's name must end in .svg, .dot or .gv, and {} does not",
                path.display()
            ))),
        }
    }

    fn arrange(&self, edges: &[DrawnEdge]) -> Vec<labels::Spot> {
        labels::arrange(&self.nodes, edges, place::place(self.nodes.len(), edges))
    }

    /// Each edge once, strong if any copy is, and the strong ones last.
    fn distinct_edges(&self) -> Vec<DrawnEdge> {
        let oriented = |&edge: &DrawnEdge| match !self.directed && edge.from > edge.to {
            true => DrawnEdge {
                from: edge.to,
                to: edge.from,
                ..edge
            },
            false => edge,
        };
        let mut edges: Vec<DrawnEdge> = self
            .edges
            .iter()
            .filter(|edge| edge.from != edge.to)
            .map(oriented)
            .collect();
        edges.sort_by_key(|edge| (edge.from, edge.to, !edge.strong));
        edges.dedup_by_key(|edge| (edge.from, edge.to));
        edges.sort_by_key(|edge| edge.strong);
        edges
    }
}

impl DrawnNode {
    fn radius(&self) -> f64 {
        let share = if self.size > 0.0 {
            self.size.min(1.0)
        } else {
            0.0
        };
        (17.0 * share.sqrt()).max(4.5)
    }

    /// The radius with any ring: where edges end and labels begin.
    fn reach(&self) -> f64 {
        self.radius()
            + if self.role == NodeStyle::Marked {
                5.0
            } else {
                1.0
            }
    }

    fn fill(&self) -> &'static str {
        self.group
            .and_then(|group| PALETTE.get(group))
            .unwrap_or(&NO_COLOUR)
    }

    fn tooltip(&self) -> String {
        if self.note.is_empty() {
            self.label.clone()
        } else {
            format!("{}: {}", self.label, self.note)
        }
    }
}
