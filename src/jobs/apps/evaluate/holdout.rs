//! Chooses the edges to hold out, and takes them out of the graph.
//!
//! Each choice goes by a seeded hash of names, so it is the same under any layout. An edge between
//! two sampled nodes counts for both, and no sampled node loses more than a third of its own.

use std::collections::BinaryHeap;
use std::iter::once;

use foldhash::{HashMap, HashSet};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::options::EvaluateOptions;
use crate::api::Store;
use crate::build::Graph;
use crate::error::{Error, Result};
use crate::layout::PAGE_START;
use crate::monitor::Progress;
use crate::spill::{RecordFile, Scratch};
use crate::store::{Direction, LayerView, NodeId, Reader};

/// The sample may take the memory divided by this.
pub const SAMPLE_PARTS: usize = 8;
const BYTES_A_NODE: usize = 256;
const BYTES_A_NEIGHBOUR: usize = 16;

/// One sampled node, as a store without the held-out edges numbers it.
pub struct TestNode {
    pub node: NodeId,
    /// The neighbours that it lost.
    pub held_out: Vec<NodeId>,
}

/// Some sampled nodes, and the edges that they lose.
pub struct HeldOut {
    losses: Vec<Loss>,
    /// How many edges that is.
    pub edges: u64,
}

/// A sampled node, and the neighbours that it loses.
struct Loss {
    node: u32,
    neighbours: Vec<u32>,
}

/// An edge's ends, in one order for both arcs of an undirected edge.
fn edge_key([from, to]: [u32; 2], directed: bool) -> [u32; 2] {
    if directed || from < to {
        [from, to]
    } else {
        [to, from]
    }
}

/// A node's out-neighbours other than itself, sorted.
pub fn neighbours(reader: &mut Reader, node: NodeId) -> Result<Vec<NodeId>> {
    let mut others = Vec::new();
    reader.visit(Direction::Out, node, |list| others.extend(list.targets()))?;
    others.retain(|&other| other != node);
    others.sort_unstable();
    others.dedup();
    Ok(others)
}

impl HeldOut {
    /// Samples the nodes and chooses their edges. The nodes are numbered as in the store.
    pub fn choose(store: &Store, options: &EvaluateOptions) -> Result<Self> {
        let directed = store.metadata().shape.directed;
        let mut reader = store.engine.reader.file().scanner();
        reader.set_layer_view(LayerView::Sum);
        let sample = sample(
            &mut reader,
            options,
            store.share() / SAMPLE_PARTS,
            store.progress(),
        )?;

        let places: HashMap<NodeId, usize> = sample.iter().map(|at| at.node).zip(0..).collect();
        let mut losses: Vec<_> = sample
            .iter()
            .map(|at| Loss {
                node: at.node.0,
                neighbours: Vec::new(),
            })
            .collect();
        let mut edges = HashSet::default();
        for (place, sampled) in sample.iter().enumerate() {
            let node = sampled.node;
            for other in shuffled_neighbours(&mut reader, node, sampled.hash)? {
                let is_full = |at: usize| losses[at].neighbours.len() >= sample[at].neighbours / 3;
                let partner = places.get(&other).copied().filter(|_| !directed);
                if is_full(place) || partner.is_some_and(is_full) {
                    continue;
                }
                if edges.insert(edge_key([node.0, other.0], directed)) {
                    losses[place].neighbours.push(other.0);
                    if let Some(partner) = partner {
                        losses[partner].neighbours.push(node.0);
                    }
                }
            }
            store.progress().check()?;
        }
        losses.retain(|loss| !loss.neighbours.is_empty());
        Ok(Self {
            losses,
            edges: edges.len() as u64,
        })
    }

    /// Takes the edges out of the store's `graph`, which has this `order` there. From now on the
    /// nodes are numbered as in the graph.
    pub fn take_from(
        &mut self,
        scratch: &Scratch,
        graph: &Graph,
        order: &RecordFile<u32>,
    ) -> Result<Graph> {
        for loss in &mut self.losses {
            for node in once(&mut loss.node).chain(&mut loss.neighbours) {
                let mut entry = [0];
                order.read_at(&mut entry, (*node).into())?;
                *node = entry[0] & !PAGE_START;
            }
        }
        let key = |ends| edge_key(ends, graph.shape.directed);
        let mut edges = HashSet::default();
        for loss in &self.losses {
            edges.extend(loss.neighbours.iter().map(|&other| key([loss.node, other])));
        }
        scratch.stage("holding edges out", None);
        graph.without(scratch, |ends| edges.contains(&key(ends)))
    }

    /// The sample in a store of that graph in this `order`.
    pub fn test_nodes(&self, order: &RecordFile<u32>) -> Result<Vec<TestNode>> {
        let involved = self
            .losses
            .iter()
            .flat_map(|loss| once(&loss.node).chain(&loss.neighbours));
        let mut places: HashMap<u32, NodeId> = involved.map(|&node| (node, NodeId(0))).collect();
        let mut nodes = order.reader();
        for place in 0..order.len() as u32 {
            if let Some(found) = places.get_mut(&(nodes.pull()? & !PAGE_START)) {
                *found = NodeId(place);
            }
        }
        let test_node = |loss: &Loss| TestNode {
            node: places[&loss.node],
            held_out: loss.neighbours.iter().map(|other| places[other]).collect(),
        };
        Ok(self.losses.iter().map(test_node).collect())
    }
}

/// A node's neighbours, in the order of a seeded hash of their names.
fn shuffled_neighbours(reader: &mut Reader, node: NodeId, seed: u64) -> Result<Vec<NodeId>> {
    let mut hashed = Vec::new();
    for other in neighbours(reader, node)? {
        hashed.push((
            xxh3_64_with_seed(reader.name(other)?.as_bytes(), seed),
            other,
        ));
    }
    hashed.sort_unstable();
    Ok(hashed.into_iter().map(|(_, other)| other).collect())
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct SampledNode {
    hash: u64,
    node: NodeId,
    neighbours: usize,
    /// What it will cost to keep.
    bytes: usize,
}

/// The nodes in the range of degrees whose names hash lowest.
fn sample(
    reader: &mut Reader,
    options: &EvaluateOptions,
    memory: usize,
    progress: &Progress,
) -> Result<Vec<SampledNode>> {
    let min_degree = options.min_degree;
    let max_degree = options.max_degree;
    progress.stage("sampling nodes", Some(reader.metadata().shape.nodes.into()));
    let too_large = || {
        Error::Limit(
            "the sample does not fit; lower --sample or --max-degree, or raise --memory".into(),
        )
    };
    let mut chosen = BinaryHeap::<SampledNode>::new();
    let mut used = 0;
    reader.file().scanner().scan_names(|node, name| {
        progress.advance(1)?;
        let hash = xxh3_64_with_seed(name.as_bytes(), options.seed);
        if chosen.len() == options.sample && chosen.peek().is_some_and(|worst| worst.hash < hash) {
            return Ok(());
        }
        // A loop is in the list, and is no neighbour.
        let listed = reader.degree(node)?.neighbours;
        if listed.saturating_sub(1) > max_degree {
            return Ok(());
        }
        let bytes = BYTES_A_NODE + name.len() + BYTES_A_NEIGHBOUR * listed as usize;
        if bytes > memory {
            return Err(too_large());
        }
        let neighbours = neighbours(reader, node)?.len();
        if (min_degree..=max_degree).contains(&(neighbours as u64)) {
            chosen.push(SampledNode {
                hash,
                node,
                neighbours,
                bytes,
            });
            used += bytes;
            if chosen.len() > options.sample {
                used -= chosen.pop().map_or(0, |worst| worst.bytes);
            }
        }
        if used > memory {
            Err(too_large())
        } else {
            Ok(())
        }
    })?;
    if chosen.is_empty() {
        let store = reader.file().path().display().to_string();
        let message = format!(
            "no node has from {min_degree} to {max_degree} neighbours, so no edge can be held out"
        );
        return Err(Error::input(&store, None, message));
    }
    Ok(chosen.into_sorted_vec())
}
