//! Chooses the edges to hold out, and builds a store without them.
//!
//! Each choice goes by a seeded hash of names, so it is the same under any layout. An edge between
//! two sampled nodes counts for both, and no sampled node loses more than a third of its own.

use std::collections::BinaryHeap;
use std::sync::{Arc, mpsc};

use foldhash::{HashMap, HashSet};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::EvaluateOptions;
use crate::api::Store;
use crate::build::{Graph, Rules};
use crate::error::{Error, Result};
use crate::input::{Edge, Source};
use crate::layout;
use crate::monitor::Progress;
use crate::spill::Scratch;
use crate::store::{Direction, Lens, NodeId, Reader, StoreFile};

/// The sample may take this part of the memory.
const SAMPLE_PARTS: usize = 8;
const BYTES_A_NODE: usize = 256;
const BYTES_A_NEIGHBOUR: usize = 16;
/// The bytes of edges that travel to the build together.
const PARCEL_BYTES: usize = 64 << 10;

/// One sampled node, as the store without the held-out edges numbers it.
pub struct Trial {
    pub name: String,
    pub node: NodeId,
    /// How many neighbours it lost.
    pub held_out: usize,
    /// Those of them that still have an edge.
    pub findable: Vec<NodeId>,
}

pub struct HeldOut {
    /// The whole graph, whose numbers the other fields use.
    reader: Reader,
    /// Each sampled node, and the neighbours that it lost.
    lost: Vec<(NodeId, Vec<NodeId>)>,
    /// An undirected edge has its lower node first.
    edges: HashSet<[NodeId; 2]>,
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
    pub fn choose(store: &Store, options: &EvaluateOptions) -> Result<Self> {
        let file = store.engine.reader.file();
        let directed = store.metadata().shape.directed;
        let mut reader = file.scanner();
        reader.set_lens(Lens::Sum);
        let sample = sample(&mut reader, options, store.share() / SAMPLE_PARTS, store.progress())?;

        let places: HashMap<NodeId, usize> = sample.iter().map(|at| at.node).zip(0..).collect();
        let mut lost: Vec<_> = sample.iter().map(|at| (at.node, Vec::new())).collect();
        let mut edges = HashSet::default();
        for (place, &Sampled { luck, node, .. }) in sample.iter().enumerate() {
            let others = neighbours(&mut reader, node)?.into_iter();
            let draw = |other| Ok((xxh3_64_with_seed(reader.name(other)?.as_bytes(), luck), other));
            let mut others = others.map(draw).collect::<Result<Vec<_>>>()?;
            others.sort_unstable();
            for (_, other) in others {
                let is_full = |at: usize| lost[at].1.len() >= sample[at].neighbours / 3;
                let partner = places.get(&other).copied().filter(|_| !directed);
                let ends = if directed || node < other { [node, other] } else { [other, node] };
                if !is_full(place) && !partner.is_some_and(is_full) && edges.insert(ends) {
                    lost[place].1.push(other);
                    partner.into_iter().for_each(|at| lost[at].1.push(node));
                }
            }
            store.progress().check()?;
        }
        lost.retain(|(_, others)| !others.is_empty());
        Ok(Self { reader, lost, edges })
    }

    pub fn edges(&self) -> u64 {
        self.edges.len() as u64
    }

    /// Builds a store from the names and weights of the other edges alone. Its file has no name by
    /// the time this returns, so it is gone when the store is dropped.
    pub fn store_without(&self, whole: &Store) -> Result<Store> {
        let budget = &whole.engine.budget;
        let share = whole.share() - whole.share() / SAMPLE_PARTS;
        let temporary =
            tempfile::Builder::new().prefix(".rwdisk-evaluate-").tempfile_in(&budget.tmp_dir);
        let path = temporary
            .map_err(|error| Error::io("write in", &budget.tmp_dir, error))?
            .into_temp_path();
        let file = budget.disk.create(&path)?;

        let threads = whole.options.resources.threads;
        let shape = &whole.metadata().shape;
        let rules = Rules {
            directed: Some(shape.directed),
            page_size: shape.page_size,
            ..Rules::default()
        };
        let (sender, parcels) = mpsc::sync_channel(2);
        let quiet = Scratch::with_shares(
            budget.disk.clone(),
            &budget.tmp_dir,
            share / 5,
            0,
            Progress::default(),
        );
        let (graph, _) = std::thread::scope(|scope| {
            let scan =
                std::thread::Builder::new().spawn_scoped(scope, || self.send_rest(&quiet, sender));
            scan.map_err(|error| Error::Limit(format!("cannot start a thread ({error})")))?;
            let source = Source::try_edges(parcels.into_iter().flatten());
            let scratch = budget.scratch(share / 5 * 4);
            scratch.on_threads(threads, || Graph::read(source, &rules, &scratch))
        })?;

        let scratch = budget.scratch(share);
        let options = layout::Options::default();
        scratch.on_threads(threads, || {
            let order = graph.arrange(&scratch, &options, None)?;
            graph.write(&scratch, &order, options.layout.name(), &file)
        })?;
        scratch.stage("opening the store", None);
        let file = StoreFile::open(&budget.disk, &path, share / 8, whole.options.direct_io)?;
        Ok(Store::with_share(Arc::new(file), whole.options.clone(), budget.tmp_dir.clone(), share))
    }

    /// Sends the edges that are not held out, and then any error, until nobody listens.
    fn send_rest(&self, scratch: &Scratch, sender: mpsc::SyncSender<Vec<Result<Edge>>>) {
        let mut parcel = Vec::new();
        let mut bytes = 0;
        let outcome = self.reader.file().scan_edges(scratch, |edge| {
            if self.edges.contains(&edge.ends) {
                return Ok(());
            }
            let [source, target] = edge.names;
            bytes += 2 * size_of::<Edge>() + source.len() + target.len();
            parcel.push(Ok(Edge {
                weight: edge.weight.map(f64::from),
                probability: edge.probability.map(f64::from),
                layer: edge.layer.map(str::to_owned),
                ..Edge::new(source, target)
            }));
            if bytes >= PARCEL_BYTES {
                bytes = 0;
                sender.send(std::mem::take(&mut parcel)).map_err(|_| Error::Interrupted)?;
            }
            Ok(())
        });
        parcel.extend(outcome.err().map(Err));
        let _ = sender.send(parcel);
    }

    /// The sample in the terms of the store that [`store_without`](Self::store_without) built.
    pub fn trials(mut self, store: &mut Store) -> Result<Vec<Trial>> {
        let old = &mut self.reader;
        let new = &mut store.engine.reader;
        let trial = |(node, others): &(NodeId, Vec<NodeId>)| {
            let found = others.iter().map(|&other| new.find(&old.name(other)?));
            let findable = found.filter_map(Result::transpose).collect::<Result<_>>()?;
            let name = old.name(*node)?;
            Ok(Trial { node: new.node(&name)?, name, held_out: others.len(), findable })
        };
        self.lost.iter().map(trial).collect()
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
