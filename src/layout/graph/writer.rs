//! Writes a graph. Threads fill buffers with the lists of consecutive nodes, and a writer appends
//! the buffers in order.

use super::link::{Affinity, HUB_SIZE, LONGEST_LIST, Link, PackedAffinity};
use super::lists::{LinkFiles, LinkGraph, NodeHeader};
use crate::error::Result;
use crate::spill::{RecordFile, RecordWriter, Scratch};

/// The lists of some consecutive nodes, in memory. It takes each one's links, and then its size.
#[derive(Default)]
pub struct ListBuffer {
    headers: Vec<NodeHeader>,
    links: Vec<Link>,
    /// Where the open list begins.
    open: usize,
    pull: f64,
}

impl ListBuffer {
    #[inline]
    pub fn push(&mut self, target: u32, affinity: Affinity) {
        if self.links.len() - self.open < LONGEST_LIST {
            self.links.push(Link::new(target, affinity));
        }
    }

    /// Drops all but the strongest `count` links of the open list, which is that of `node`.
    pub fn keep_strongest(&mut self, count: usize, node: u32) {
        let list = &mut self.links[self.open..];
        if list.len() > count {
            list.select_nth_unstable_by_key(count, |link| {
                // A hash chooses among links of equal pull.
                let hash = (link.target ^ node).wrapping_mul(0x9e37_79b1);
                u64::from(!link.affinity().pull.to_bits()) << 32 | u64::from(hash)
            });
            self.links.truncate(self.open + count);
        }
    }

    #[inline]
    pub fn end_node(&mut self, size: f32) {
        let list = &self.links[self.open..];
        self.pull += f64::from(list.iter().map(|link| link.affinity().pull).sum::<f32>());
        self.headers.push(NodeHeader {
            links: list.len() as u32,
            skipped: 0,
            size,
        });
        self.open = self.links.len();
    }
}

/// The same for the finest graph, whose affinities are packed.
#[derive(Default)]
pub struct PackedListBuffer {
    pub headers: Vec<NodeHeader>,
    pub targets: Vec<u32>,
    pub affinities: Vec<PackedAffinity>,
}

/// The headers of a graph, and their sums.
struct HeaderWriter {
    scratch: Scratch,
    headers: RecordWriter<NodeHeader>,
    /// Pulls are whole numbers, so their sum does not depend on where buffers end.
    pull: f64,
    size: f64,
}

impl HeaderWriter {
    fn new(scratch: &Scratch) -> Result<Self> {
        Ok(Self {
            scratch: scratch.clone(),
            headers: scratch.writer()?,
            pull: 0.0,
            size: 0.0,
        })
    }

    fn append(&mut self, headers: &mut Vec<NodeHeader>, pull: f64) -> Result<()> {
        self.headers.extend(headers)?;
        self.pull += pull;
        for header in headers.drain(..).filter(|header| header.size < HUB_SIZE) {
            self.size += f64::from(header.size);
        }
        Ok(())
    }

    fn finish(self, links: LinkFiles) -> Result<LinkGraph> {
        Ok(LinkGraph {
            scratch: self.scratch,
            headers: self.headers.finish()?,
            links,
            pull: self.pull,
            size: self.size,
        })
    }
}

/// Takes each node in turn, as a [`ListBuffer`] does, or else whole buffers.
pub struct GraphWriter {
    headers: HeaderWriter,
    links: RecordWriter<Link>,
    buffer: ListBuffer,
}

impl GraphWriter {
    pub fn new(scratch: &Scratch) -> Result<Self> {
        let headers = HeaderWriter::new(scratch)?;
        Ok(Self {
            headers,
            links: scratch.writer()?,
            buffer: ListBuffer::default(),
        })
    }

    #[inline]
    pub fn push(&mut self, target: u32, affinity: Affinity) {
        self.buffer.push(target, affinity);
    }

    pub fn end_node(&mut self, size: f32) -> Result<()> {
        let mut buffer = std::mem::take(&mut self.buffer);
        buffer.end_node(size);
        self.append(&mut buffer)?;
        self.buffer = buffer;
        Ok(())
    }

    /// Takes a buffer's nodes, and leaves it empty.
    pub(super) fn append(&mut self, buffer: &mut ListBuffer) -> Result<()> {
        self.headers
            .append(&mut buffer.headers, std::mem::take(&mut buffer.pull))?;
        self.links.extend(&buffer.links)?;
        buffer.links.clear();
        buffer.open = 0;
        Ok(())
    }

    pub fn finish(self) -> Result<LinkGraph> {
        self.headers.finish(LinkFiles::Whole(self.links.finish()?))
    }
}

/// Takes the buffers of the finest graph.
pub struct FinestGraphWriter {
    headers: HeaderWriter,
    targets: RecordWriter<u32>,
    affinities: RecordWriter<PackedAffinity>,
}

impl FinestGraphWriter {
    pub fn new(scratch: &Scratch) -> Result<Self> {
        let headers = HeaderWriter::new(scratch)?;
        Ok(Self {
            headers,
            targets: scratch.writer()?,
            affinities: scratch.writer()?,
        })
    }

    /// Takes a buffer's nodes, and leaves it empty.
    pub fn append(&mut self, buffer: &mut PackedListBuffer) -> Result<()> {
        let pull: u64 = buffer
            .affinities
            .iter()
            .map(|affinity| affinity.link_to(0).affinity().pull as u64)
            .sum();
        self.headers.append(&mut buffer.headers, pull as f64)?;
        self.targets.extend(&buffer.targets)?;
        self.affinities.extend(&buffer.affinities)?;
        buffer.targets.clear();
        buffer.affinities.clear();
        Ok(())
    }

    /// `shared` is the edges' file of targets, if the graph reads that and has written none.
    pub fn finish(self, shared: Option<&RecordFile<u32>>) -> Result<LinkGraph> {
        let targets = match shared {
            Some(targets) => targets.clone(),
            None => self.targets.finish()?,
        };
        self.headers.finish(LinkFiles::Columns {
            targets,
            affinities: self.affinities.finish()?,
        })
    }
}
