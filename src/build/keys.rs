//! The keys of uncertain edges. Whether an edge exists in a sampled world is drawn from its key.
//!
//! A key is a hash of the edge's two names and its layer's name, so no layout or update changes it.

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::names::NameList;
use crate::error::Result;
use crate::spill::{Lists, Lookup, Piece, RecordFile, RecordReader, Scratch};
use crate::store::{Direction, Shape};

/// What a node's or a layer's name gives to a key.
pub fn name_hash(name: &[u8]) -> u64 {
    xxh3_64(name)
}

/// The key of the arc from `source` to `target`. Each is a [`name_hash`], as is `layer`, which is
/// 0 if the graph has no layers.
#[inline]
pub fn edge_key(source: u64, target: u64, layer: u64, directed: bool) -> u32 {
    let ends = if directed || source <= target {
        [source, target]
    } else {
        [target, source]
    };
    xxh3_64_with_seed(ends.map(u64::to_le_bytes).as_flattened(), layer) as u32
}

pub(super) fn name_hashes(scratch: &Scratch, names: &NameList) -> Result<RecordFile<u64>> {
    let mut hashes = scratch.writer()?;
    let mut names = names.reader();
    while let Some(name) = names.next()? {
        hashes.push(name_hash(name))?;
    }
    hashes.finish()
}

/// What it takes to give keys to one of a graph's two sets of lists.
#[derive(Clone, Copy)]
pub struct KeySource<'a> {
    /// Each node's [`name_hash`].
    pub hashes: &'a RecordFile<u64>,
    pub shape: &'a Shape,
    pub direction: Direction,
}

impl KeySource<'_> {
    /// Gives the keys of `lists`, piece by piece beside a sweep of them, within `memory` bytes.
    pub fn along(self, scratch: &Scratch, lists: &Lists, memory: usize) -> Result<KeyStream> {
        Ok(KeyStream {
            source_hashes: self.hashes.reader(),
            target_hashes: Lookup::new(scratch, self.hashes, &lists.targets, memory)?,
            layers: self
                .shape
                .layers
                .iter()
                .map(|name| name_hash(name.as_bytes()))
                .collect(),
            directed: self.shape.directed,
            direction: self.direction,
            source_hash: 0,
            keys: Vec::new(),
        })
    }
}

pub struct KeyStream {
    /// The hashes of the nodes that own the lists, and of their targets.
    source_hashes: RecordReader<u64>,
    target_hashes: Lookup<u64>,
    layers: Vec<u64>,
    directed: bool,
    direction: Direction,
    source_hash: u64,
    keys: Vec<u32>,
}

impl KeyStream {
    /// The keys of the sweep's next piece.
    pub fn next(&mut self, piece: &Piece<'_>) -> Result<&[u32]> {
        if piece.is_first {
            self.source_hash = self.source_hashes.pull()?;
        }
        let target_hashes = self.target_hashes.take(piece.targets.len())?;
        self.keys.clear();
        self.keys
            .extend(target_hashes.iter().enumerate().map(|(arc, &target_hash)| {
                let layer = piece
                    .layers
                    .get(arc)
                    .map_or(0, |&layer| self.layers[usize::from(layer)]);
                match self.direction {
                    Direction::Out => edge_key(self.source_hash, target_hash, layer, self.directed),
                    Direction::In => edge_key(target_hash, self.source_hash, layer, self.directed),
                }
            }));
        Ok(&self.keys)
    }
}
