//! A centre-piece subgraph as it is handed back, and its three kinds of file.

use std::path::Path as FilePath;

use foldhash::{HashMap, HashSet};
use serde::Serialize;

use super::paths::Path;
use super::role::Role;
use super::scores::Scores;
use crate::error::{Error, Result};
use crate::input::{EdgeColumns, EdgeWriter, Spelling};
use crate::jobs::draw::{self, Drawing};
use crate::store::{Audit, Direction, NodeId, Reader};
use crate::sys::disk::{Disk, Staged};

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
        scores: &Scores,
        at_least: usize,
        chosen: &[NodeId],
        paths: &[Path],
    ) -> Result<Self> {
        let shape = &reader.metadata().shape;
        let directed = shape.directed;
        let weighted = shape.weighted || !shape.layers.is_empty();
        let names = chosen.iter().map(|&node| reader.name(node)).collect::<Result<Vec<_>>>()?;
        let places: HashMap<NodeId, usize> = chosen.iter().copied().zip(0..).collect();
        let mut roles = vec![Role::Path; chosen.len()];
        let mut steps = HashSet::default();
        for Path { query, nodes } in paths {
            roles[places[&nodes[0]]] = Role::Center;
            let leads_away = scores.views[*query].direction == Direction::Out;
            let arc =
                |step: &[NodeId]| if leads_away { (step[1], step[0]) } else { (step[0], step[1]) };
            steps.extend(nodes.windows(2).map(arc));
        }
        let mut sources = Vec::new();
        let mut targets = Vec::new();
        for view in &scores.views {
            let place = places[&view.node];
            let is_source = view.direction == Direction::Out;
            if is_source { &mut sources } else { &mut targets }.push(names[place].clone());
            let is_source = is_source || roles[place] == Role::Source;
            roles[place] = if is_source { Role::Source } else { Role::Target };
        }

        let mut nodes = Vec::new();
        let mut edges = Vec::new();
        for (place, &node) in chosen.iter().enumerate() {
            let proximities =
                (0..scores.views.len()).map(|at| scores.proximity(at, node)).collect();
            let role = roles[place];
            let score = scores.score(node);
            nodes.push(PieceNode { node: names[place].clone(), role, score, proximities });
            let mut weights = vec![0.0; chosen.len()];
            reader.visit(Direction::Out, node, |list| {
                let inside =
                    list.arcs().filter_map(|(next, weight)| Some((places.get(&next)?, weight)));
                inside.for_each(|(&other, weight)| weights[other] += weight);
            })?;
            for (other, weight) in weights.into_iter().enumerate() {
                if weight > 0.0 && (directed || place <= other) {
                    let on_path = steps.contains(&(node, chosen[other]))
                        || !directed && steps.contains(&(chosen[other], node));
                    let source = names[place].clone();
                    let target = names[other].clone();
                    edges.push(PieceEdge { source, target, weight, on_path });
                }
            }
        }
        Ok(Self {
            sources,
            targets,
            at_least,
            directed,
            weighted,
            nodes,
            edges,
            audit: reader.audit(),
        })
    }

    /// A picture, in which a node's area follows its score and the paths are dark.
    pub fn drawing(&self) -> Drawing {
        let is_query = |role: Role| matches!(role, Role::Source | Role::Target);
        let others = self.nodes.iter().filter(|node| !is_query(node.role));
        let best = others.map(|node| node.score).fold(f64::MIN_POSITIVE, f64::max);
        let node = |node: &PieceNode| draw::Node {
            label: node.node.clone(),
            note: format!("score {:.3e}", node.score),
            size: if is_query(node.role) { 0.6 } else { node.score / best },
            group: Some(node.role as usize),
            role: if is_query(node.role) { draw::Role::Marked } else { draw::Role::Plain },
        };
        let places: HashMap<&str, usize> = self.nodes.iter().map(|at| &*at.node).zip(0..).collect();
        let edge = |edge: &PieceEdge| {
            let from = *places.get(&*edge.source)?;
            let to = *places.get(&*edge.target)?;
            Some(draw::Edge { from, to, strong: edge.on_path })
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
            groups: ["source", "target", "centre", "on a path"].map(String::from).into(),
        }
    }

    /// Writes the subgraph whole. A name that ends in `.svg`, `.dot` or `.gv` gets a picture, and
    /// any other an edge list. Only `force` replaces a file.
    pub fn save(&self, path: impl AsRef<FilePath>, force: bool) -> Result<()> {
        self.publish(Disk::default().stage(path.as_ref(), force)?)
    }

    pub(crate) fn publish(&self, staged: Staged) -> Result<()> {
        let path = staged.file.path();
        if let Ok(render) = Drawing::renderer(path) {
            return staged.publish_with(render(&self.drawing()));
        }
        let directed = self.directed;
        let weight = self.weighted;
        let columns = EdgeColumns { directed, weight, probability: false, layer: false };
        let names = self.edges.iter().flat_map(|edge| [&*edge.source, &*edge.target]);
        let mut list = EdgeWriter::new(Vec::new(), columns, Spelling::of(names));
        let written = (self.edges.iter())
            .try_for_each(|edge| list.edge([&edge.source, &edge.target], edge.weight, 1.0, ""));
        let bytes = written.and_then(|()| list.finish());
        let bytes = bytes.map_err(|error| Error::io("write", path, error))?;
        staged.publish_with(bytes)
    }
}
