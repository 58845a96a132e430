//! A graph as sorted adjacency lists, with a record file for each attribute of the arcs.
//!
//! This is the file that the RWDISK paper calls Edges. It takes 4 bytes for each node and 4 for
//! each arc, and 4 more for an arc's weight. Files that stay in memory form a compressed sparse row
//! matrix.

use bytemuck::Pod;

use super::records::{RecordFile, RecordReader, RecordWriter};
use crate::error::{Error, Result};

/// Node numbers stay below this, which leaves the top bit of a `u32` free for a mark.
pub const MAX_NODES: u32 = (1 << 31) - 1;

/// The most arcs in one [`Piece`].
const PIECE_ARCS: usize = 4096;

/// A graph whose nodes are numbered from 0.
#[derive(Clone, Debug)]
pub struct Edges {
    /// An undirected edge is listed from both ends, and a loop once.
    pub out: Lists,
    /// The same arcs listed by their heads, if the graph is directed.
    pub incoming: Option<Lists>,
}

/// One list for each node, in node order, each sorted by target and then by layer. A target repeats
/// only in a layered graph.
#[derive(Clone, Debug)]
pub struct Lists {
    /// The length of each node's list.
    pub counts: RecordFile<u32>,
    pub targets: RecordFile<u32>,
    pub weights: Option<RecordFile<f32>>,
    pub probabilities: Option<RecordFile<f32>>,
    pub layers: Option<RecordFile<u16>>,
}

/// A node's list, or a part of a long one. A column that the graph lacks is empty.
#[derive(Clone, Copy, Debug)]
pub struct Piece<'a> {
    pub source: u32,
    /// The length of the whole list.
    pub count: u32,
    /// Whether this piece begins the list.
    pub is_first: bool,
    /// Whether it ends the list.
    pub is_last: bool,
    pub targets: &'a [u32],
    pub weights: &'a [f32],
    pub probabilities: &'a [f32],
    pub layers: &'a [u16],
}

impl Edges {
    pub fn nodes(&self) -> u32 {
        self.out.counts.len() as u32
    }

    /// The arcs in all lists, in-lists included.
    pub fn listed(&self) -> u64 {
        self.lists().map(Lists::arcs).sum()
    }

    /// The out-lists, and then the in-lists if there are any.
    pub fn lists(&self) -> impl Iterator<Item = &Lists> {
        [&self.out].into_iter().chain(&self.incoming)
    }

    /// The unweighted graph with these arcs, mirrored unless it is `directed`.
    #[cfg(test)]
    pub fn of(
        scratch: &super::Scratch,
        nodes: u32,
        arcs: &[(u32, u32)],
        directed: bool,
    ) -> Result<Self> {
        let lists = |arcs: std::collections::BTreeSet<(u32, u32)>| {
            let mut lists = ListsWriter::new(scratch.writer()?, scratch.writer()?);
            arcs.into_iter()
                .try_for_each(|(source, target)| lists.push(source, target))?;
            lists.finish(nodes)
        };
        let forward = arcs.iter().copied();
        let backward = arcs.iter().map(|&(a, b)| (b, a));
        Ok(match directed {
            true => Self {
                out: lists(forward.collect())?,
                incoming: Some(lists(backward.collect())?),
            },
            false => Self {
                out: lists(forward.chain(backward).collect())?,
                incoming: None,
            },
        })
    }
}

impl Lists {
    pub fn arcs(&self) -> u64 {
        self.targets.len()
    }

    /// Shows every node's list to `visit`, in order: empty ones too, and long ones in pieces.
    #[inline]
    pub fn sweep(&self, mut visit: impl FnMut(Piece<'_>) -> Result<()>) -> Result<()> {
        let mut counts = self.counts.reader();
        let mut targets = self.targets.reader();
        let mut weights = self.weights.as_ref().map(RecordFile::reader);
        let mut probabilities = self.probabilities.as_ref().map(RecordFile::reader);
        let mut layers = self.layers.as_ref().map(RecordFile::reader);
        for source in 0..self.counts.len() as u32 {
            let count = counts.pull()?;
            let mut left = count as usize;
            loop {
                let length = left.min(PIECE_ARCS);
                visit(Piece {
                    source,
                    count,
                    is_first: left == count as usize,
                    is_last: left == length,
                    targets: targets.take(length)?,
                    weights: take(&mut weights, length)?,
                    probabilities: take(&mut probabilities, length)?,
                    layers: take(&mut layers, length)?,
                })?;
                left -= length;
                if left == 0 {
                    break;
                }
            }
        }
        Ok(())
    }
}

#[inline]
fn take<T: Pod>(column: &mut Option<RecordReader<T>>, count: usize) -> Result<&[T]> {
    column.as_mut().map_or(Ok(&[]), |column| column.take(count))
}

/// Turns sorted arcs into [`Lists`]. The caller adds the optional columns.
#[derive(Debug)]
pub struct ListsWriter {
    counts: RecordWriter<u32>,
    targets: RecordWriter<u32>,
    /// The node whose list is being written, and its arcs so far.
    source: u32,
    count: u64,
}

impl ListsWriter {
    pub fn new(counts: RecordWriter<u32>, targets: RecordWriter<u32>) -> Self {
        Self {
            counts,
            targets,
            source: 0,
            count: 0,
        }
    }

    #[inline]
    pub fn push(&mut self, source: u32, target: u32) -> Result<()> {
        self.advance_to(source)?;
        self.count += 1;
        self.targets.push(target)
    }

    pub fn finish(mut self, nodes: u32) -> Result<Lists> {
        self.advance_to(nodes)?;
        let counts = self.counts.finish()?;
        let targets = self.targets.finish()?;
        Ok(Lists {
            counts,
            targets,
            weights: None,
            probabilities: None,
            layers: None,
        })
    }

    /// Ends the lists of all nodes before `source`.
    #[inline]
    fn advance_to(&mut self, source: u32) -> Result<()> {
        while self.source < source {
            let count = u32::try_from(std::mem::take(&mut self.count))
                .map_err(|_| Error::Limit(format!("a node has more than {} edges", u32::MAX)))?;
            self.counts.push(count)?;
            self.source += 1;
        }
        Ok(())
    }
}
