//! Writing a graph: threads fill sheets of consecutive nodes, and a writer takes them in order.

use super::link::{HUB, LONGEST_LIST, Link, ShortTie, Tie};
use super::lists::{Graph, Head, Links};
use crate::error::Result;
use crate::spill::{RecordFile, RecordWriter, Scratch};

/// The lists of some consecutive nodes, in memory. It takes each one's links, and then its size.
#[derive(Default)]
pub struct Sheet {
    heads: Vec<Head>,
    links: Vec<Link>,
    /// Where the open list begins.
    open: usize,
    pull: f64,
}

impl Sheet {
    #[inline]
    pub fn push(&mut self, target: u32, tie: Tie) {
        if self.links.len() - self.open < LONGEST_LIST {
            self.links.push(Link::new(target, tie));
        }
    }

    /// Drops all but the strongest `count` links of the open list, which is that of `node`.
    pub fn keep_strongest(&mut self, count: usize, node: u32) {
        let list = &mut self.links[self.open..];
        if list.len() > count {
            list.select_nth_unstable_by_key(count, |link| {
                let luck = (link.target ^ node).wrapping_mul(0x9e37_79b1);
                u64::from(!link.tie().pull.to_bits()) << 32 | u64::from(luck)
            });
            self.links.truncate(self.open + count);
        }
    }

    #[inline]
    pub fn end_node(&mut self, size: f32) {
        let list = &self.links[self.open..];
        self.pull += f64::from(list.iter().map(|link| link.tie().pull).sum::<f32>());
        self.heads.push(Head { links: list.len() as u32, skipped: 0, size });
        self.open = self.links.len();
    }
}

/// The same for the first graph, whose ties are short.
#[derive(Default)]
pub struct ShortSheet {
    pub heads: Vec<Head>,
    pub targets: Vec<u32>,
    pub ties: Vec<ShortTie>,
}

/// The heads of a graph, and their sums.
struct HeadWriter {
    scratch: Scratch,
    heads: RecordWriter<Head>,
    /// Pulls are whole numbers, so their sum does not depend on where sheets end.
    pull: f64,
    size: f64,
}

impl HeadWriter {
    fn new(scratch: &Scratch) -> Result<Self> {
        Ok(Self { scratch: scratch.clone(), heads: scratch.writer()?, pull: 0.0, size: 0.0 })
    }

    fn append(&mut self, heads: &mut Vec<Head>, pull: f64) -> Result<()> {
        self.heads.extend(heads)?;
        self.pull += pull;
        for head in heads.drain(..).filter(|head| head.size < HUB) {
            self.size += f64::from(head.size);
        }
        Ok(())
    }

    fn finish(self, links: Links) -> Result<Graph> {
        let Self { scratch, heads, pull, size } = self;
        Ok(Graph { scratch, heads: heads.finish()?, links, pull, size })
    }
}

/// Takes each node in turn, as a [`Sheet`] does, or else whole sheets.
pub struct GraphWriter {
    heads: HeadWriter,
    links: RecordWriter<Link>,
    sheet: Sheet,
}

impl GraphWriter {
    pub fn new(scratch: &Scratch) -> Result<Self> {
        let heads = HeadWriter::new(scratch)?;
        Ok(Self { heads, links: scratch.writer()?, sheet: Sheet::default() })
    }

    #[inline]
    pub fn push(&mut self, target: u32, tie: Tie) {
        self.sheet.push(target, tie);
    }

    pub fn end_node(&mut self, size: f32) -> Result<()> {
        let mut sheet = std::mem::take(&mut self.sheet);
        sheet.end_node(size);
        self.append(&mut sheet)?;
        self.sheet = sheet;
        Ok(())
    }

    /// Takes a sheet's nodes, and leaves it empty.
    pub(super) fn append(&mut self, sheet: &mut Sheet) -> Result<()> {
        self.heads.append(&mut sheet.heads, std::mem::take(&mut sheet.pull))?;
        self.links.extend(&sheet.links)?;
        sheet.links.clear();
        sheet.open = 0;
        Ok(())
    }

    pub fn finish(self) -> Result<Graph> {
        self.heads.finish(Links::Whole(self.links.finish()?))
    }
}

/// Takes the sheets of the first graph.
pub struct ShortWriter {
    heads: HeadWriter,
    targets: RecordWriter<u32>,
    ties: RecordWriter<ShortTie>,
}

impl ShortWriter {
    pub fn new(scratch: &Scratch) -> Result<Self> {
        let heads = HeadWriter::new(scratch)?;
        Ok(Self { heads, targets: scratch.writer()?, ties: scratch.writer()? })
    }

    /// Takes a sheet's nodes, and leaves it empty.
    pub fn append(&mut self, sheet: &mut ShortSheet) -> Result<()> {
        let pull: u64 = sheet.ties.iter().map(|tie| tie.to(0).tie().pull as u64).sum();
        self.heads.append(&mut sheet.heads, pull as f64)?;
        self.targets.extend(&sheet.targets)?;
        self.ties.extend(&sheet.ties)?;
        sheet.targets.clear();
        sheet.ties.clear();
        Ok(())
    }

    /// The sheets had no targets if those of Edges are `shared`.
    pub fn finish(self, shared: Option<&RecordFile<u32>>) -> Result<Graph> {
        let targets = shared.cloned().map_or_else(|| self.targets.finish(), Ok)?;
        self.heads.finish(Links::Columns { targets, ties: self.ties.finish()? })
    }
}
