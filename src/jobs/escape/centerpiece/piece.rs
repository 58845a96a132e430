//! A centre-piece subgraph as it is handed back, and its three kinds of file.

use std::path::Path;

use foldhash::{HashMap, HashSet};
use serde::Serialize;

use super::role::Role;
use super::scores::NodeScores;
use super::selection::Selection;
use crate::error::{Error, Result};
use crate::input::{EdgeColumns, EdgeWriter, Spelling};
use crate::jobs::draw::{self, Drawing};
use crate::store::{Audit, Direction, NodeId, Reader};
use crate::sys::disk::{Disk, IfExists, Staged};

/// A centre-piece subgraph.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Piece {
    /// The query nodes that paths lead from.
    pub sources: Vec<String>,
    /// The query nodes that paths lead to.
    pub targets: Vec<String>,
    /// The k of k-soft-AND.
    pub at_least: usize,
    /// Whether the store is directed.
    pub directed: bool,
    /// Whether its edges have weights.
    pub weighted: bool,
    /// The query nodes, and then the others in the order of their choosing.
    pub nodes: Vec<PieceNode>,
    /// Every edge of the store between two of those nodes.
    pub edges: Vec<PieceEdge>,
    /// What it cost.
    pub audit: Audit,
}

/// A node of a centre-piece.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PieceNode {
    /// Its name.
    pub node: String,
    /// Why it is there.
    pub role: Role,
    /// The chance that at least k of its proximities happen.
    pub score: f64,
    /// Its proximity from each source, and then to each target.
    pub proximities: Vec<f64>,
}

/// An edge of a centre-piece.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PieceEdge {
    /// The name of its tail.
    pub source: String,
    /// The name of its head.
    pub target: String,
    /// Its weight in the store.
    pub weight: f64,
    /// Whether it is a step of a path that joins a centre to a query node.
    pub on_path: bool,
}

impl Piece {
    pub(super) fn new(
        reader: &mut Reader,
        scores: &NodeScores,
        selection: &Selection,
    ) -> Result<Self> {
        let mut nodes = Vec::new();
        for &node in &selection.nodes {
            let queries = 0..scores.views.len();
            nodes.push(PieceNode {
                node: reader.name(node)?,
                role: role_of(node, scores, selection),
                score: scores.score(node),
                proximities: queries.map(|query| scores.proximity(query, node)).collect(),
            });
        }
        let mut sources = Vec::new();
        let mut targets = Vec::new();
        for view in &scores.views {
            let side = if view.direction == Direction::Out {
                &mut sources
            } else {
                &mut targets
            };
            side.push(reader.name(view.node)?);
        }
        let edges = induced_edges(
            reader,
            &selection.nodes,
            &nodes,
            &path_arcs(scores, selection),
        )?;
        let shape = &reader.metadata().shape;
        Ok(Self {
            sources,
            targets,
            at_least: scores.at_least,
            directed: shape.directed,
            weighted: shape.weighted || !shape.layers.is_empty(),
            nodes,
            edges,
            audit: reader.audit(),
        })
    }

    /// A picture, in which a node's area follows its score and the paths are dark.
    pub fn drawing(&self) -> Drawing {
        let is_query = |role: Role| matches!(role, Role::Source | Role::Target);
        let others = self.nodes.iter().filter(|node| !is_query(node.role));
        let best = others
            .map(|node| node.score)
            .fold(f64::MIN_POSITIVE, f64::max);
        let node = |node: &PieceNode| draw::DrawnNode {
            label: node.node.clone(),
            note: format!("score {:.3e}", node.score),
            size: if is_query(node.role) {
                0.6
            } else {
                node.score / best
            },
            group: Some(node.role as usize),
            role: if is_query(node.role) {
                draw::NodeStyle::Marked
            } else {
                draw::NodeStyle::Plain
            },
        };
        let places: HashMap<&str, usize> = self.nodes.iter().map(|at| &*at.node).zip(0..).collect();
        let edge = |edge: &PieceEdge| {
            let from = *places.get(&*edge.source)?;
            let to = *places.get(&*edge.target)?;
            Some(draw::DrawnEdge {
                from,
                to,
                strong: edge.on_path,
            })
        };
        let side = |word: &str, names: &[String]| match names {
            [] => String::new(),
            names => format!(" {word} {}", names.join(", ")),
        };
        let least = self.at_least;
        let queries = self.sources.len() + self.targets.len();
        Drawing {
            title: format!(
                "Centre-piece{}{}",
                side("from", &self.sources),
                side("to", &self.targets)
            ),
            caption: vec![
                format!("A larger node is closer to {least} of the {queries} query nodes."),
                "Dark edges are the paths that join each centre to them.".into(),
            ],
            directed: self.directed,
            nodes: self.nodes.iter().map(node).collect(),
            edges: self.edges.iter().filter_map(edge).collect(),
            groups: ["source", "target", "centre", "on a path"]
                .map(String::from)
                .into(),
        }
    }

    /// Writes the subgraph whole. A name that ends in `.svg`, `.dot` or `.gv` gets a picture, and
    /// any other an edge list. Only `force` replaces a file.
    pub fn save(&self, path: impl AsRef<Path>, force: bool) -> Result<()> {
        self.publish(Disk::default().stage(path.as_ref(), IfExists::replace_if(force))?)
    }

    pub(crate) fn publish(&self, staged: Staged) -> Result<()> {
        let path = staged.file.path();
        if let Ok(render) = Drawing::renderer(path) {
            return staged.publish_with(render(&self.drawing()));
        }
        let directed = self.directed;
        let weight = self.weighted;
        let columns = EdgeColumns {
            directed,
            weight,
            probability: false,
            layer: false,
        };
        let names = self
            .edges
            .iter()
            .flat_map(|edge| [&*edge.source, &*edge.target]);
        let mut list = EdgeWriter::new(Vec::new(), columns, Spelling::of(names));
        let written = (self.edges.iter())
            .try_for_each(|edge| list.edge([&edge.source, &edge.target], edge.weight, 1.0, ""));
        let bytes = written.and_then(|()| list.finish());
        let bytes = bytes.map_err(|error| Error::io("write", path, error))?;
        staged.publish_with(bytes)
    }
}

fn role_of(node: NodeId, scores: &NodeScores, selection: &Selection) -> Role {
    // The sources come first, so a node that is both counts as one.
    match scores.views.iter().find(|view| view.node == node) {
        Some(view) if view.direction == Direction::Out => Role::Source,
        Some(_) => Role::Target,
        None if selection.paths.iter().any(|path| path.nodes[0] == node) => Role::Center,
        None => Role::Path,
    }
}

/// The tail and the head of each arc that the paths take.
fn path_arcs(scores: &NodeScores, selection: &Selection) -> HashSet<(NodeId, NodeId)> {
    let mut arcs = HashSet::default();
    for path in &selection.paths {
        let is_from_source = scores.views[path.query].direction == Direction::Out;
        for &[nearer_centre, nearer_query] in path.nodes.array_windows() {
            arcs.insert(match is_from_source {
                true => (nearer_query, nearer_centre),
                false => (nearer_centre, nearer_query),
            });
        }
    }
    arcs
}

/// Every edge between the chosen nodes, its layers summed.
fn induced_edges(
    reader: &mut Reader,
    chosen: &[NodeId],
    named: &[PieceNode],
    path_arcs: &HashSet<(NodeId, NodeId)>,
) -> Result<Vec<PieceEdge>> {
    let directed = reader.metadata().shape.directed;
    let places: HashMap<NodeId, usize> = chosen.iter().copied().zip(0..).collect();
    let mut edges = Vec::new();
    for (place, &tail) in chosen.iter().enumerate() {
        let mut weights = vec![0.0; chosen.len()];
        reader.visit(Direction::Out, tail, |list| {
            for (head, weight) in list.arcs() {
                if let Some(&other) = places.get(&head) {
                    weights[other] += weight;
                }
            }
        })?;
        for (other, weight) in weights.into_iter().enumerate() {
            if weight > 0.0 && (directed || place <= other) {
                let head = chosen[other];
                let is_reversed = !directed && path_arcs.contains(&(head, tail));
                edges.push(PieceEdge {
                    source: named[place].node.clone(),
                    target: named[other].node.clone(),
                    weight,
                    on_path: path_arcs.contains(&(tail, head)) || is_reversed,
                });
            }
        }
    }
    Ok(edges)
}
