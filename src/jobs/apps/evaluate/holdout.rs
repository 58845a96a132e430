//! Chooses the edges to hold out, and takes them out of the graph.
//!
//! Each choice goes by a seeded hash of names, so it is the same under any layout. An edge between
//! two sampled nodes counts for both, and no sampled node loses more than a third of its own.

use std::collections::BinaryHeap;

use foldhash::{HashMap, HashSet};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::options::EvaluateOptions;
use crate::api::Store;
use crate::build::Graph;
use crate::error::{Error, Result};
use crate::layout::PAGE_START;
use crate::monitor::Progress;
use crate::spill::{RecordFile, Scratch};
use crate::store::{Direction, Lens, NodeId, Reader};

/// The sample may take this part of the memory.
pub const SAMPLE_PARTS: usize = 8;
const BYTES_A_NODE: usize = 256;
const BYTES_A_NEIGHBOUR: usize = 16;

/// One sampled node, as a store without the held-out edges numbers it.
pub struct Trial {
    pub node: NodeId,
    /// The neighbours that it lost.
    pub held_out: Vec<NodeId>,
}

/// Some sampled nodes, and the edges that they lose.
pub struct HeldOut {
    /// Each sampled node, followed by the neighbours that it loses.
    lost: Vec<Vec<u32>>,
    /// How many edges that is.
    pub edges: u64,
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
    /// Its nodes are numbered as in the store.
    pub fn choose(store: &Store, options: &EvaluateOptions) -> Result<Self> {
        let directed = store.metadata().shape.directed;
        let mut reader = store.engine.reader.file().scanner();
        reader.set_lens(Lens::Sum);
        let sample = sample(&mut reader, options, store.share() / SAMPLE_PARTS, store.progress())?;

        let places: HashMap<NodeId, usize> = sample.iter().map(|at| at.node).zip(0..).collect();
        let mut lost: Vec<_> = sample.iter().map(|at| vec![at.node.0]).collect();
        let mut edges = HashSet::default();
        for (place, &Sampled { luck, node, .. }) in sample.iter().enumerate() {
            let others = neighbours(&mut reader, node)?.into_iter();
            let draw = |other| Ok((xxh3_64_with_seed(reader.name(other)?.as_bytes(), luck), other));
            let mut others = others.map(draw).collect::<Result<Vec<_>>>()?;
            others.sort_unstable();
            for (_, other) in others {
                let is_full = |at: usize| lost[at].len() > sample[at].neighbours / 3;
                let partner = places.get(&other).copied().filter(|_| !directed);
                let ends = if directed || node < other { [node, other] } else { [other, node] };
                if !is_full(place) && !partner.is_some_and(is_full) && edges.insert(ends) {
                    lost[place].push(other.0);
                    partner.into_iter().for_each(|at| lost[at].push(node.0));
                }
            }
            store.progress().check()?;
        }
        lost.retain(|nodes| nodes.len() > 1);
        Ok(Self { lost, edges: edges.len() as u64 })
    }

    /// Takes the edges out of the store's `graph`, which has this `order` there. From now on the
    /// nodes are numbered as in the graph.
    pub fn take_from(
        &mut self,
        scratch: &Scratch,
        graph: &Graph,
        order: &RecordFile<u32>,
    ) -> Result<Graph> {
        for node in self.lost.iter_mut().flatten() {
            let mut entry = [0];
            order.read_at(&mut entry, (*node).into())?;
            *node = entry[0] & !PAGE_START;
        }
        let key = |[a, b]: [u32; 2]| if graph.shape.directed || a < b { [a, b] } else { [b, a] };
        let mut edges = HashSet::default();
        for nodes in &self.lost {
            edges.extend(nodes[1..].iter().map(|&other| key([nodes[0], other])));
        }
        scratch.stage("holding edges out", None);
        graph.without(scratch, |ends| edges.contains(&key(ends)))
    }

    /// The sample in a store of that graph in this `order`.
    pub fn trials(&self, order: &RecordFile<u32>) -> Result<Vec<Trial>> {
        let mut places: HashMap<u32, NodeId> =
            self.lost.iter().flatten().map(|&node| (node, NodeId(0))).collect();
        let mut nodes = order.reader();
        for place in 0..order.len() as u32 {
            if let Some(found) = places.get_mut(&(nodes.pull()? & !PAGE_START)) {
                *found = NodeId(place);
            }
        }
        let trial = |nodes: &Vec<u32>| Trial {
            node: places[&nodes[0]],
            held_out: nodes[1..].iter().map(|other| places[other]).collect(),
        };
        Ok(self.lost.iter().map(trial).collect())
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Sampled {
    luck: u64,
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
) -> Result<Vec<Sampled>> {
    let EvaluateOptions { min_degree, max_degree, sample, seed, .. } = *options;
    progress.stage("sampling nodes", Some(reader.metadata().shape.nodes.into()));
    let too_large = || {
        Error::Limit(
            "the sample does not fit; lower --sample or --max-degree, or raise --memory".into(),
        )
    };
    let mut chosen = BinaryHeap::<Sampled>::new();
    let mut used = 0;
    reader.file().scanner().scan_names(|node, name| {
        progress.advance(1)?;
        let luck = xxh3_64_with_seed(name.as_bytes(), seed);
        if chosen.len() == sample && chosen.peek().is_some_and(|worst| worst.luck < luck) {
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
            chosen.push(Sampled { luck, node, neighbours, bytes });
            used += bytes;
            if chosen.len() > sample {
                used -= chosen.pop().map_or(0, |worst| worst.bytes);
            }
        }
        if used > memory { Err(too_large()) } else { Ok(()) }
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
