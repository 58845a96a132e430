//! A graph's lists of links, which lie in record files and are read a stretch at a time.
//!
//! A node takes 12 bytes. A link between clusters takes 8, and one of the first graph only 2 where
//! Edges already holds its target.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::link::{Link, ShortTie};
use crate::error::Result;
use crate::spill::{RecordFile, Scratch};
use crate::sys::buffer::Buffer;

/// About how many links a thread takes at a time, unless the memory is very small.
pub const STRETCH: usize = 8192;
/// A stretch of short lists has a node for at most each this many of its links.
pub const LINKS_A_NODE: usize = 8;

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Head {
    pub links: u32,
    /// The targets that follow its links in Edges, and have no tie.
    pub skipped: u32,
    pub size: f32,
}

#[derive(Clone, Debug)]
pub enum Links {
    Whole(RecordFile<Link>),
    Columns { targets: RecordFile<u32>, ties: RecordFile<ShortTie> },
}

/// Lists of links, in no order. A target may repeat, a loop has no tie, and a hub's list is empty.
/// Long lists are cut short, so a link may be listed at one end only.
#[derive(Clone, Debug)]
pub struct Graph {
    pub(super) scratch: Scratch,
    pub(super) heads: RecordFile<Head>,
    pub(super) links: Links,
    /// The sum of the pulls in all lists.
    pub pull: f64,
    /// The sum of the sizes of all nodes but hubs.
    pub size: f64,
}

/// Some consecutive nodes.
pub struct Stretch {
    pub first: usize,
    heads: Vec<Head>,
    links: Range<u64>,
    /// The targets that earlier nodes skipped. Only its last node skips any.
    skipped: u64,
}

impl Stretch {
    /// How many nodes it has.
    pub fn len(&self) -> usize {
        self.heads.len()
    }

    pub fn links(&self) -> usize {
        (self.links.end - self.links.start) as usize
    }

    /// Each node's number, its size, and the place of its list among the stretch's links.
    #[inline]
    pub fn nodes(&self) -> impl Iterator<Item = (usize, f32, Range<usize>)> {
        let mut end = 0;
        (self.first..).zip(&self.heads).map(move |(node, head)| {
            end += head.links as usize;
            (node, head.size, end - head.links as usize..end)
        })
    }
}

impl Graph {
    pub fn nodes(&self) -> usize {
        self.heads.len() as usize
    }

    pub fn links(&self) -> u64 {
        match &self.links {
            Links::Whole(links) => links.len(),
            Links::Columns { ties, .. } => ties.len(),
        }
    }

    /// Whether it was made from Edges, and not from the clusters of another.
    pub fn is_first(&self) -> bool {
        matches!(self.links, Links::Columns { .. })
    }

    /// About how many links a thread takes at a time.
    pub fn stretch_links(&self) -> usize {
        (self.scratch.work() / 256).clamp(128, STRETCH)
    }

    /// About how many stretches there are, if no list is long.
    pub fn least_stretches(&self) -> usize {
        let by_links = self.links() / self.stretch_links() as u64;
        (by_links as usize).max(self.nodes() / (self.stretch_links() / LINKS_A_NODE))
    }

    /// All nodes, in order.
    pub fn stretches(&self) -> impl Iterator<Item = Result<Stretch>> + Send + use<> {
        let most_links = self.stretch_links() as u64;
        let most_nodes = self.stretch_links() / LINKS_A_NODE;
        let mut reader = self.heads.reader();
        let mut first = 0;
        let mut end = 0;
        let mut all_skipped = 0;
        let mut next = move || {
            let mut heads = Vec::new();
            let start = end;
            let skipped = all_skipped;
            while heads.len() < most_nodes
                && end - start < most_links
                && all_skipped == skipped
                && let Some(head) = reader.next()?
            {
                end += u64::from(head.links);
                all_skipped += u64::from(head.skipped);
                heads.push(head);
            }
            let stretch = Stretch { first, heads, links: start..end, skipped };
            first += stretch.len();
            Ok((stretch.len() > 0).then_some(stretch))
        };
        std::iter::from_fn(move || next().transpose())
    }

    /// A stretch's links, read into `room`.
    pub fn links_of<'a>(&self, stretch: &Stretch, room: &'a mut Vec<Link>) -> Result<&'a [Link]> {
        room.resize(room.len().max(stretch.links()), Link::zeroed());
        self.read_links(stretch, &mut room[..stretch.links()])?;
        Ok(&room[..stretch.links()])
    }

    /// Fills `links` with a stretch's, and reports a step of progress for each.
    pub fn read_links(&self, stretch: &Stretch, links: &mut [Link]) -> Result<()> {
        self.scratch.report(links.len() as u64)?;
        let start = stretch.links.start;
        match &self.links {
            Links::Whole(file) => file.read_at(links, start),
            Links::Columns { targets, ties } => {
                let mut target_room = Vec::new();
                let mut tie_room = Vec::new();
                let first = start + stretch.skipped;
                let targets = targets.view(first..first + links.len() as u64, &mut target_room)?;
                let ties = ties.view(stretch.links.clone(), &mut tie_room)?;
                for ((link, &target), tie) in links.iter_mut().zip(targets).zip(ties) {
                    *link = tie.to(target);
                }
                Ok(())
            }
        }
    }

    /// Shows each node's number, size and links to `visit`, in order.
    #[inline]
    pub fn sweep(&self, mut visit: impl FnMut(usize, f32, &[Link]) -> Result<()>) -> Result<()> {
        let mut room = Vec::new();
        for stretch in self.stretches() {
            let stretch = stretch?;
            let links = self.links_of(&stretch, &mut room)?;
            stretch.nodes().try_for_each(|(node, size, list)| visit(node, size, &links[list]))?;
        }
        Ok(())
    }

    pub fn sizes(&self) -> Result<Buffer<f32>> {
        let mut sizes = Buffer::with_capacity(self.nodes())?;
        let mut heads = self.heads.reader();
        while let Some(head) = heads.next()? {
            sizes.push(head.size);
        }
        Ok(sizes)
    }
}
