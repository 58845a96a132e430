//! An input's edges as they were kept while reading, and how their ends become node numbers.

use super::list::NameList;
use crate::error::Result;
use crate::spill::{RecordFile, Scratch};
use crate::sys::buffer::Buffer;

/// The most ends that [`Numbered::sweep`] shows at once.
const BLOCK_ENDS: usize = 1 << 14;

/// Why a name is in the input.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum NameRole {
    /// It is the next end of an edge. Sources and targets alternate.
    EdgeEnd,
    /// It declares a node, which exists whether or not it has edges.
    LoneNode,
}

/// Some consecutive edges, whose names fitted the hash table together.
#[derive(Clone, Copy, Debug, Default)]
pub struct InputSegment {
    /// How many ends of edges it has.
    pub ends: u64,
    /// How many distinct names it has. Their local ids are the numbers below this.
    pub id_count: u32,
}

/// Which of 64 consecutive integers are names, and how many names come before them.
#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, packed(4))]
pub(super) struct BitmapWord {
    pub(super) bits: u64,
    pub(super) before: u32,
}

/// How what was kept for an end of an edge becomes its node.
#[derive(Debug)]
pub(super) enum Translation {
    /// It is the node's number already.
    Identity,
    /// It is an integer name, whose rank in the bitmap is the number.
    Bitmap(Buffer<BitmapWord>),
    /// It is a local id. `nodes` has the table of each segment in turn.
    LocalIds {
        nodes: RecordFile<u32>,
        segments: Vec<InputSegment>,
    },
}

/// An input's names, and its edges in the order they were read.
#[derive(Debug)]
pub struct Numbered {
    pub names: NameList,
    pub(super) ends: RecordFile<u32>,
    pub(super) translation: Translation,
}

impl Numbered {
    pub(super) fn memory_limit(scratch: &Scratch) -> usize {
        scratch.work() / 2
    }

    /// How many edges were read.
    pub fn count(&self) -> u64 {
        self.ends.len() / 2
    }

    /// The bytes that [`sweep`](Self::sweep) holds: at most half of the work share.
    pub fn memory(&self) -> usize {
        match &self.translation {
            Translation::Identity => 0,
            Translation::Bitmap(words) => size_of_val(&words[..]),
            Translation::LocalIds { segments, .. } => segments
                .iter()
                .map(|segment| 4 * segment.id_count as usize)
                .max()
                .unwrap_or(0),
        }
    }

    /// Shows the edges to `visit` as pairs of nodes, a block at a time.
    pub fn sweep(self, mut visit: impl FnMut(&[[u32; 2]]) -> Result<()>) -> Result<()> {
        let mut ends = self.ends.reader();
        let mut block = Vec::new();
        // A segment can stop in the middle of an edge, whose first end then waits in the block.
        let mut show = |mut count: u64, translate: &dyn Fn(&mut [u32])| {
            while count > 0 {
                let waiting = block.len();
                let length = count.min(BLOCK_ENDS as u64);
                block.extend_from_slice(ends.take(length as usize)?);
                translate(&mut block[waiting..]);
                visit(block.as_chunks().0)?;
                block.drain(..block.len() / 2 * 2);
                count -= length;
            }
            Ok(())
        };
        match &self.translation {
            Translation::Identity => show(self.ends.len(), &|_| ()),
            Translation::Bitmap(words) => show(self.ends.len(), &|ends| {
                for end in ends {
                    let BitmapWord { bits, before } = words[*end as usize / 64];
                    *end = before + (bits & ((1 << (*end % 64)) - 1)).count_ones();
                }
            }),
            Translation::LocalIds { nodes, segments } => {
                let mut first = 0;
                segments.iter().try_for_each(|segment| {
                    let nodes = nodes.load(first..first + u64::from(segment.id_count))?;
                    first += u64::from(segment.id_count);
                    show(segment.ends, &|ends| {
                        ends.iter_mut().for_each(|end| *end = nodes[*end as usize]);
                    })
                })
            }
        }
    }
}
