//! An input's edges as they were kept, and the way from there to the nodes' numbers.

use super::list::NameList;
use crate::error::Result;
use crate::spill::{RecordFile, Scratch};
use crate::sys::buffer::Buffer;

/// The most ends that [`Numbered::sweep`] shows at once.
const BLOCK_ENDS: usize = 1 << 14;

/// Some consecutive edges, whose names fitted the table together.
#[derive(Clone, Copy, Debug)]
pub struct Stretch {
    /// How many ends of edges it has.
    pub ends: u64,
    pub tickets: u32,
}

/// Which of 64 consecutive integers are names, and how many names come before them.
#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, packed(4))]
pub(super) struct Word {
    pub(super) bits: u64,
    pub(super) before: u32,
}

/// How what was kept for an end of an edge becomes its node.
#[derive(Debug)]
pub(super) enum Translation {
    Identity,
    Bitmap(Buffer<Word>),
    Tickets { nodes: RecordFile<u32>, stretches: Vec<Stretch> },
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
            Translation::Tickets { stretches, .. } => {
                stretches.iter().map(|stretch| 4 * stretch.tickets as usize).max().unwrap_or(0)
            }
        }
    }

    /// Shows the edges to `visit` as pairs of nodes, a block at a time.
    pub fn sweep(self, mut visit: impl FnMut(&[[u32; 2]]) -> Result<()>) -> Result<()> {
        let mut ends = self.ends.reader();
        let mut block = Vec::new();
        // A stretch can stop in the middle of an edge, whose first end then waits in the block.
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
                    let Word { bits, before } = words[*end as usize / 64];
                    *end = before + (bits & ((1 << (*end % 64)) - 1)).count_ones();
                }
            }),
            Translation::Tickets { nodes, stretches } => {
                let mut first = 0;
                stretches.iter().try_for_each(|stretch| {
                    let nodes = nodes.load(first..first + u64::from(stretch.tickets))?;
                    first += u64::from(stretch.tickets);
                    show(stretch.ends, &|ends| {
                        ends.iter_mut().for_each(|end| *end = nodes[*end as usize]);
                    })
                })
            }
        }
    }
}
