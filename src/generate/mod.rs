//! Synthetic graphs, streamed in constant memory.
//!
//! Edge `i` is a pure function of the seed and `i`, so the output is the same on any number of
//! threads. Nodes are numbered from 0, and neither their numbers nor the order of the edges says
//! anything about the graph's structure.
//!
//! ```
//! use rwdisk::generate::{Generator, Model};
//!
//! let edges = Generator::new(Model::Communities, 1_000, 5_000).seed(7).edges()?;
//! assert_eq!(edges.count(), 5_000);
//! # Ok::<(), rwdisk::Error>(())
//! ```

// `communities` and `rmat` are the models of those names, and `shuffle` is their randomness.
mod communities;
mod rmat;
mod shuffle;

use std::io::Write;
use std::ops::Range;
use std::path::Path;

use self::communities::Communities;
use self::rmat::Rmat;
use self::shuffle::{Shuffle, hash};
use crate::error::{Error, Result, require};
use crate::spill::MAX_NODES;
use crate::sys::threads::{Pool, cores, in_parallel};

/// The edges that one thread draws at a time.
const BLOCK: u64 = 1 << 11;
/// The blocks that are drawn before any is written.
const BLOCKS: u64 = 64;
/// The share of a node's edges that leave its group, unless the user sets it.
const DEFAULT_MIXING: f64 = 0.1;

/// A kind of random graph. None has self-loops.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Model {
    /// Planted groups of several sizes and power-law degrees; no edge repeats
    Communities,
    /// R-MAT with Graph500's parameters; edges may repeat, and many nodes have none
    Rmat,
    /// Pairs chosen uniformly; no edge repeats
    Random,
}

/// A synthetic graph to be drawn.
#[derive(Clone, Debug)]
pub struct Generator {
    model: Model,
    nodes: u64,
    edges: u64,
    seed: u64,
    mixing: Option<f64>,
}

/// A model with its tables, ready to give any of its edges.
enum EdgeSampler {
    Communities(Communities),
    Rmat(Rmat),
    Random { nodes: u64, pairs: Shuffle },
}

impl EdgeSampler {
    fn edges(&self, indexes: Range<u64>, seed: u64) -> Vec<(u64, u64)> {
        let mut edges = match self {
            Self::Rmat(rmat) => return indexes.map(|index| rmat.edge(index)).collect(),
            Self::Communities(communities) => communities.edges(indexes.clone()),
            // With the nodes on a circle, a pair is a node and a step of at most half way round.
            Self::Random { nodes, pairs } => {
                let ends = |pair| (pair % nodes, (pair % nodes + pair / nodes + 1) % nodes);
                indexes.clone().map(|index| ends(pairs.at(index))).collect()
            }
        };
        // Swaps the ends of half the edges, without a branch, so that their order shows nothing.
        for ((source, target), index) in edges.iter_mut().zip(indexes) {
            let swap = (*source ^ *target) * (hash(!seed, index) & 1);
            *source ^= swap;
            *target ^= swap;
        }
        edges
    }
}

impl Generator {
    /// Exactly `edges` edges among `nodes` nodes.
    pub fn new(model: Model, nodes: u64, edges: u64) -> Self {
        Self {
            model,
            nodes,
            edges,
            seed: 0,
            mixing: None,
        }
    }

    /// Chooses the graph. The default is 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The share of a node's edges that leave its group in [`Model::Communities`]; 0.1 unless set.
    /// A hub's edges also leave once its group is full.
    pub fn mixing(self, mixing: f64) -> Self {
        Self {
            mixing: Some(mixing),
            ..self
        }
    }

    /// The edges, one at a time.
    pub fn edges(&self) -> Result<impl Iterator<Item = (u64, u64)> + Send + use<>> {
        let sampler = self.sampler()?;
        let edges = self.edges;
        let seed = self.seed;
        let block = move |start: u64| sampler.edges(start..edges.min(start + BLOCK), seed);
        Ok((0..edges).step_by(BLOCK as usize).flat_map(block))
    }

    /// Each node of [`Model::Communities`], with a number for its planted group.
    pub fn groups(&self) -> Result<impl Iterator<Item = (u64, u64)> + Send + use<>> {
        match self.sampler()? {
            EdgeSampler::Communities(planted) => {
                Ok((0..self.nodes).map(move |at| planted.member(at)))
            }
            _ => Err(Error::option(
                "only communities has groups, and only if it is not too dense",
            )),
        }
    }

    /// Writes the edges as a plain list, a line each, using every core.
    pub fn write(&self, mut out: impl Write) -> Result<()> {
        let sampler = self.sampler()?;
        let failed = |source| Error::io("write", Path::new("the generated edges"), source);
        let mut blocks = vec![Vec::new(); BLOCKS as usize];
        let pool = Pool::new(cores())?;
        for first in (0..self.edges).step_by((BLOCK * BLOCKS) as usize) {
            let draw = |(block, text): (usize, &mut Vec<u8>)| {
                let start = first + block as u64 * BLOCK;
                let edges = sampler.edges(start..self.edges.min(start + BLOCK), self.seed);
                text.clear();
                for (source, target) in edges {
                    for (node, after) in [(source, b' '), (target, b'\n')] {
                        text.extend_from_slice(itoa::Buffer::new().format(node as u32).as_bytes());
                        text.push(after);
                    }
                }
            };
            pool.run(|| in_parallel(blocks.iter_mut().enumerate(), draw));
            blocks
                .iter()
                .try_for_each(|text| out.write_all(text))
                .map_err(failed)?;
        }
        out.flush().map_err(failed)
    }

    /// Checks the options, and prepares the model.
    fn sampler(&self) -> Result<EdgeSampler> {
        let nodes = self.nodes;
        let edges = self.edges;
        let seed = self.seed;
        require((2..=MAX_NODES.into()).contains(&nodes), || {
            format!("--nodes must be from 2 to {MAX_NODES}")
        })?;
        let pairs = nodes * (nodes - 1) / 2;
        require((1..=pairs).contains(&edges), || {
            format!("--edges must be from 1 to {pairs}, the number of pairs of {nodes} nodes")
        })?;
        require(
            self.mixing.is_none() || self.model == Model::Communities,
            || "--mixing applies to communities only".into(),
        )?;
        let mixing = self.mixing.unwrap_or(DEFAULT_MIXING);
        require((0.0..=1.0).contains(&mixing), || {
            "--mixing must be from 0 to 1".into()
        })?;
        let random = || EdgeSampler::Random {
            nodes,
            pairs: Shuffle::new(pairs, seed),
        };
        Ok(match self.model {
            // With over half of all pairs joined, there is no room for groups.
            Model::Communities => Communities::new(nodes, edges, mixing, seed)
                .map_or_else(random, EdgeSampler::Communities),
            Model::Rmat => EdgeSampler::Rmat(Rmat::new(nodes, seed)),
            Model::Random => random(),
        })
    }
}
