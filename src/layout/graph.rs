//! The graph that layouts work on: undirected, streamed, and measured in bits of page.
//!
//! A node's *size* is its bits when alone in a page. A link has a *pull*, the worth of having its
//! two ends in one page, and the bits that this *saves*, since an arc within a page is short:
//!
//! size(S) = Σ size(v) − Σ saved(u, v), over the nodes and the links within S.
//!
//! Merging nodes keeps that equation, so every level is the same kind of graph. It takes 8 bytes
//! a node and 8 a link, all in record files.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use crate::error::Result;
use crate::spill::{Buffer, RecordFile, Scratch, Writer};

/// Links beyond this many are left out of a list, so that any list can be held whole.
pub const LONGEST_LIST: usize = 1 << 15;

/// The size of a node that fills pages of its own, and so can share none.
pub const HUB: f32 = 1e30;

/// About how many links a thread takes at a time, unless the memory is very small.
pub const STRETCH: usize = 8192;
/// A stretch of short lists has a node for at most each this many of its links.
const LINKS_A_NODE: usize = 8;

/// What joins two nodes or clusters. Both are whole numbers, so their sums are exact in any order.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Tie {
    pub pull: f32,
    pub saved: f32,
}

impl std::ops::AddAssign for Tie {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        self.pull += other.pull;
        self.saved += other.saved;
    }
}

/// A neighbour, and the tie to it as the upper halves of its two floats.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Link {
    pub target: u32,
    tie: u32,
}

impl Link {
    #[inline]
    pub fn new(target: u32, tie: Tie) -> Self {
        let half = |value: f32| (value.to_bits() + 0x7fff + (value.to_bits() >> 16 & 1)) >> 16;
        Self { target, tie: half(tie.pull) << 16 | half(tie.saved) }
    }

    /// Its tie or none, without a branch.
    #[inline]
    pub fn tie_if(self, counts: bool) -> Tie {
        Self { tie: std::hint::select_unpredictable(counts, self.tie, 0), ..self }.tie()
    }

    #[inline]
    pub fn tie(self) -> Tie {
        Tie { pull: f32::from_bits(self.tie & 0xffff_0000), saved: f32::from_bits(self.tie << 16) }
    }
}

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
struct Head {
    links: u32,
    size: f32,
}

/// Lists of links, in no order and without loops. A target may repeat, and a hub's list is empty.
/// Long lists are cut short, so a link may be listed at one end only.
#[derive(Clone, Debug)]
pub struct Graph {
    heads: RecordFile<Head>,
    links: RecordFile<Link>,
    /// The sum of the pulls in all lists.
    pub pull: f64,
    /// The sum of the sizes of all nodes but hubs.
    pub size: f64,
    /// About how many links a thread takes at a time.
    pub stretch: usize,
}

/// Some consecutive nodes.
pub struct Stretch {
    pub first: usize,
    heads: Vec<Head>,
    links: Range<u64>,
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

/// Runs some links ahead of a loop over lists, so that what they will need can be fetched.
pub struct Lead<I> {
    lists: I,
    /// By how many links it is short of its distance.
    lag: isize,
}

impl<'a, I: Iterator<Item = &'a [Link]>> Lead<I> {
    pub fn new(lists: I, distance: usize) -> Self {
        Self { lists, lag: distance as isize }
    }

    /// Shows `fetch` the lists that come within its distance as the loop takes up this one.
    #[inline(always)]
    pub fn pass(&mut self, list: &[Link], mut fetch: impl FnMut(&'a [Link])) {
        self.lag += list.len() as isize;
        while self.lag > 0
            && let Some(coming) = self.lists.next()
        {
            self.lag -= coming.len() as isize;
            fetch(coming);
        }
    }
}

impl Graph {
    pub fn nodes(&self) -> usize {
        self.heads.len() as usize
    }

    pub fn links(&self) -> u64 {
        self.links.len()
    }

    /// About how many stretches there are, if no list is long.
    pub fn least_stretches(&self) -> usize {
        ((self.links() / self.stretch as u64) as usize)
            .max(self.nodes() / (self.stretch / LINKS_A_NODE))
    }

    /// All nodes, in order.
    pub fn stretches(&self) -> impl Iterator<Item = Result<Stretch>> + Send + use<> {
        let most_links = self.stretch as u64;
        let most_nodes = self.stretch / LINKS_A_NODE;
        let mut reader = self.heads.reader();
        let mut first = 0;
        let mut end = 0;
        let mut next = move || {
            let mut heads = Vec::with_capacity(most_nodes);
            let start = end;
            while heads.len() < most_nodes
                && end - start < most_links
                && let Some(head) = reader.next()?
            {
                end += u64::from(head.links);
                heads.push(head);
            }
            let stretch = Stretch { first, heads, links: start..end };
            first += stretch.len();
            Ok((stretch.len() > 0).then_some(stretch))
        };
        std::iter::from_fn(move || next().transpose())
    }

    /// A stretch's links, which are read into `room` unless they are in memory.
    pub fn links_of<'a>(
        &'a self,
        stretch: &Stretch,
        room: &'a mut Vec<Link>,
    ) -> Result<&'a [Link]> {
        self.links.view(stretch.links.clone(), room)
    }

    /// Fills `links` with a stretch's.
    pub fn read_links(&self, stretch: &Stretch, links: &mut [Link]) -> Result<()> {
        self.links.read_at(links, stretch.links.start)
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
                u64::from(!link.tie >> 16) << 32 | u64::from(luck)
            });
            self.links.truncate(self.open + count);
        }
    }

    #[inline]
    pub fn end_node(&mut self, size: f32) {
        let list = &self.links[self.open..];
        self.pull += f64::from(list.iter().map(|link| link.tie().pull).sum::<f32>());
        self.heads.push(Head { links: list.len() as u32, size });
        self.open = self.links.len();
    }
}

/// Takes each node in turn, as a [`Sheet`] does, or else whole sheets.
pub struct GraphWriter {
    heads: Writer<Head>,
    links: Writer<Link>,
    sheet: Sheet,
    pull: f64,
    size: f64,
    stretch: usize,
}

impl GraphWriter {
    pub fn new(scratch: &Scratch) -> Result<Self> {
        let heads = scratch.writer()?;
        let links = scratch.writer()?;
        let stretch = (scratch.work() / 256).clamp(128, STRETCH);
        Ok(Self { heads, links, sheet: Sheet::default(), pull: 0.0, size: 0.0, stretch })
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
    pub fn append(&mut self, sheet: &mut Sheet) -> Result<()> {
        self.heads.extend(&sheet.heads)?;
        self.links.extend(&sheet.links)?;
        // Pulls are whole numbers, so their sum does not depend on where sheets end.
        self.pull += std::mem::take(&mut sheet.pull);
        for head in sheet.heads.drain(..).filter(|head| head.size < HUB) {
            self.size += f64::from(head.size);
        }
        sheet.links.clear();
        sheet.open = 0;
        Ok(())
    }

    pub fn finish(self) -> Result<Graph> {
        let Self { heads, links, pull, size, stretch, .. } = self;
        Ok(Graph { heads: heads.finish()?, links: links.finish()?, pull, size, stretch })
    }
}
