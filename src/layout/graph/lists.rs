//! A graph's lists of links, which lie in record files and are read a block of nodes at a time.
//!
//! A node takes 12 bytes. A link between clusters takes 8. A link of the finest graph takes only 2
//! if the graph can share its file of targets with the edges that it was made from.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::link::{Link, PackedAffinity};
use crate::error::Result;
use crate::spill::{RecordFile, Scratch};
use crate::sys::buffer::Buffer;

/// About how many links a thread takes at a time, unless the memory is very small.
pub const BLOCK_LINKS: usize = 8192;
/// A block has at most one node for each this many links that it may hold.
pub const LINKS_PER_NODE: usize = 8;

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct NodeHeader {
    /// The length of the node's list.
    pub links: u32,
    /// How many more targets follow its links in a shared file of targets. They have no link.
    pub skipped: u32,
    pub size: f32,
}

#[derive(Clone, Debug)]
pub enum LinkFiles {
    /// The links of a graph of clusters.
    Whole(RecordFile<Link>),
    /// The links of the finest graph, whose `targets` may be the edges' own file.
    Columns {
        targets: RecordFile<u32>,
        affinities: RecordFile<PackedAffinity>,
    },
}

/// Lists of links, in no order. A target may repeat, a loop has no affinity, and a hub's list is
/// empty. Long lists are cut short, so a link may be listed at one end only.
#[derive(Clone, Debug)]
pub struct LinkGraph {
    pub(super) scratch: Scratch,
    pub(super) headers: RecordFile<NodeHeader>,
    pub(super) links: LinkFiles,
    /// The sum of the pulls in all lists.
    pub pull: f64,
    /// The sum of the sizes of all nodes but hubs.
    pub size: f64,
}

/// A node of a [`NodeBlock`].
#[derive(Clone)]
pub struct ListedNode {
    pub node: usize,
    pub size: f32,
    /// Where its list lies among the block's links.
    pub list: Range<usize>,
}

/// Some consecutive nodes: the unit of work for a thread.
pub struct NodeBlock {
    pub first: usize,
    headers: Vec<NodeHeader>,
    links: Range<u64>,
    /// The targets that earlier nodes skipped. Only its last node skips any.
    skipped: u64,
}

impl NodeBlock {
    /// How many nodes it has.
    pub fn len(&self) -> usize {
        self.headers.len()
    }

    pub fn links(&self) -> usize {
        (self.links.end - self.links.start) as usize
    }

    #[inline]
    pub fn nodes(&self) -> impl Iterator<Item = ListedNode> {
        let mut end = 0;
        (self.first..)
            .zip(&self.headers)
            .map(move |(node, header)| {
                let start = end;
                end += header.links as usize;
                ListedNode {
                    node,
                    size: header.size,
                    list: start..end,
                }
            })
    }
}

impl LinkGraph {
    pub fn nodes(&self) -> usize {
        self.headers.len() as usize
    }

    pub fn links(&self) -> u64 {
        match &self.links {
            LinkFiles::Whole(links) => links.len(),
            LinkFiles::Columns { affinities, .. } => affinities.len(),
        }
    }

    /// Whether it was made from the edges, and not from the clusters of another graph.
    pub fn is_finest(&self) -> bool {
        matches!(self.links, LinkFiles::Columns { .. })
    }

    /// About how many links a thread takes at a time.
    pub fn block_links(&self) -> usize {
        (self.scratch.work() / 256).clamp(128, BLOCK_LINKS)
    }

    /// About how many blocks there are, if no list is long.
    pub fn least_blocks(&self) -> usize {
        let by_links = self.links() / self.block_links() as u64;
        (by_links as usize).max(self.nodes() / (self.block_links() / LINKS_PER_NODE))
    }

    /// All nodes, in order.
    pub fn blocks(&self) -> impl Iterator<Item = Result<NodeBlock>> + Send + use<> {
        let most_links = self.block_links() as u64;
        let most_nodes = self.block_links() / LINKS_PER_NODE;
        let mut reader = self.headers.reader();
        let mut first = 0;
        let mut end = 0;
        let mut all_skipped = 0;
        let mut next = move || {
            let mut headers = Vec::new();
            let start = end;
            let skipped = all_skipped;
            while headers.len() < most_nodes
                && end - start < most_links
                && all_skipped == skipped
                && let Some(header) = reader.next()?
            {
                end += u64::from(header.links);
                all_skipped += u64::from(header.skipped);
                headers.push(header);
            }
            let block = NodeBlock {
                first,
                headers,
                links: start..end,
                skipped,
            };
            first += block.len();
            Ok((block.len() > 0).then_some(block))
        };
        std::iter::from_fn(move || next().transpose())
    }

    /// A block's links, read into `buffer`.
    pub fn links_of<'a>(&self, block: &NodeBlock, buffer: &'a mut Vec<Link>) -> Result<&'a [Link]> {
        buffer.resize(buffer.len().max(block.links()), Link::zeroed());
        self.read_links(block, &mut buffer[..block.links()])?;
        Ok(&buffer[..block.links()])
    }

    /// Fills `links` with a block's, and reports a step of progress for each.
    pub fn read_links(&self, block: &NodeBlock, links: &mut [Link]) -> Result<()> {
        self.scratch.report(links.len() as u64)?;
        let start = block.links.start;
        match &self.links {
            LinkFiles::Whole(file) => file.read_at(links, start),
            LinkFiles::Columns {
                targets,
                affinities,
            } => {
                let mut target_buffer = Vec::new();
                let mut affinity_buffer = Vec::new();
                let first = start + block.skipped;
                let targets =
                    targets.view(first..first + links.len() as u64, &mut target_buffer)?;
                let affinities = affinities.view(block.links.clone(), &mut affinity_buffer)?;
                for ((link, &target), affinity) in links.iter_mut().zip(targets).zip(affinities) {
                    *link = affinity.link_to(target);
                }
                Ok(())
            }
        }
    }

    /// Shows each node's number, size and links to `visit`, in order.
    #[inline]
    pub fn sweep(&self, mut visit: impl FnMut(usize, f32, &[Link]) -> Result<()>) -> Result<()> {
        let mut buffer = Vec::new();
        for block in self.blocks() {
            let block = block?;
            let links = self.links_of(&block, &mut buffer)?;
            block
                .nodes()
                .try_for_each(|ListedNode { node, size, list }| visit(node, size, &links[list]))?;
        }
        Ok(())
    }

    pub fn sizes(&self) -> Result<Buffer<f32>> {
        let mut sizes = Buffer::with_capacity(self.nodes())?;
        let mut headers = self.headers.reader();
        while let Some(header) = headers.next()? {
            sizes.push(header.size);
        }
        Ok(sizes)
    }
}
