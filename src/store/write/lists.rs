//! Cuts a stream of adjacency lists into pages.
//!
//! A node's size depends on which of its neighbours share its page, so a group of lists can fit
//! although its first half does not. Lists therefore wait until the caller asks for a page break,
//! or until more wait than any page could hold. A galloping search, which starts from the size of
//! the last page, then finds how many of them fit. A list that fits no page alone is a hub's, and
//! is written in pieces of a page each.
//!
//! The memory is that of the waiting arcs, which depends on the page size alone.

use super::pages::{UnfinishedStore, misuse};
use crate::error::Result;
use crate::store::codec::encode::{ListGroup, encode_piece, piece_fits};
use crate::store::format::hub_ranking::HubRanking;
use crate::store::read::list::HubPiece;
use crate::store::{Direction, PageCost, StoredArc};

/// The most arcs and nodes that are still held after they have been written.
const MOST_STALE: usize = 1 << 16;

/// Takes every node's list in turn: [`push`](Self::push) its arcs, then
/// [`end_node`](Self::end_node).
pub struct ListWriter<'w, 'a> {
    writer: &'w mut UnfinishedStore<'a>,
    direction: Direction,
    cost: PageCost,
    first_page: u32,
    /// More arcs and nodes than one page can hold.
    beyond_a_page: usize,
    /// The waiting lists are those from `starts[head]` on. The last start is the open list's.
    arcs: Vec<StoredArc>,
    starts: Vec<usize>,
    head: usize,
    /// How many nodes the last page took: the first guess for the next.
    last_count: usize,
    /// The node whose list is open.
    node: u32,
    /// That list's arcs so far, and the sum of their weights.
    length: u64,
    degree: f64,
    /// The target and the layer of its last arc.
    last_arc: (u32, u16),
    /// Set once pieces of the open list have been written: the place of the next.
    piece: Option<HubPiece>,
    hubs: HubRanking,
}

impl<'w, 'a> ListWriter<'w, 'a> {
    pub(super) fn new(writer: &'w mut UnfinishedStore<'a>, direction: Direction) -> Self {
        let cost = PageCost::of(&writer.metadata).along(direction);
        Self {
            first_page: writer.sink.next_page(),
            writer,
            direction,
            beyond_a_page: (2 * cost.capacity() / (u64::from(cost.value_bits()) + 2)) as usize,
            cost,
            arcs: Vec::new(),
            starts: vec![0],
            head: 0,
            last_count: 1,
            node: 0,
            length: 0,
            degree: 0.0,
            last_arc: (0, 0),
            piece: None,
            hubs: HubRanking::new(),
        }
    }

    /// The most bytes that waiting lists take.
    pub fn memory(&self) -> usize {
        (self.beyond_a_page + self.beyond_a_page.min(MOST_STALE)) * size_of::<StoredArc>()
    }

    /// Asks that the next node begin a page. Without this, pages are filled greedily.
    pub fn break_page(&mut self) -> Result<()> {
        while self.waiting() > 0 {
            self.write_page(self.waiting())?;
        }
        Ok(())
    }

    /// Adds an arc to the open list, in ascending order of target and then of layer.
    #[inline]
    pub fn push(&mut self, arc: StoredArc) -> Result<()> {
        let layer = if self.cost.layers > 0 { arc.layer } else { 0 };
        let previous = std::mem::replace(&mut self.last_arc, (arc.target, layer));
        if arc.target >= self.cost.nodes || (self.length > 0 && previous >= self.last_arc) {
            return Err(misuse("a list's arcs must ascend, within the node count"));
        }
        self.length += 1;
        self.degree += self.weight(&arc);
        if arc.target == self.node && self.direction == Direction::Out {
            self.writer.metadata.loops += 1;
        }
        self.arcs.push(StoredArc {
            weight_bits: self.cost.weights.bits(arc.weight),
            ..arc
        });
        if self.arcs.len() - self.starts[self.head] > self.beyond_a_page {
            match self.waiting() {
                0 => self.write_open_piece()?,
                _ => self.write_page(self.last_count)?,
            }
        }
        Ok(())
    }

    /// Ends the open list, and opens the next node's.
    pub fn end_node(&mut self) -> Result<()> {
        if self.piece.is_some() {
            while self.arcs.len() > self.open_start() {
                self.write_open_piece()?;
            }
            self.piece = None;
        } else {
            self.starts.push(self.arcs.len());
        }
        let metadata = &mut self.writer.metadata;
        metadata.longest_list = metadata.longest_list.max(self.length);
        if self.direction == Direction::Out {
            metadata.arcs += self.length;
            // The volume must not be under the exact sum, so both sums are rounded up.
            let degree = self.degree * (1.0 + (self.length + 1) as f64 * f64::EPSILON);
            metadata.volume = (metadata.volume + degree).next_up();
            self.hubs.offer(self.node, self.degree);
        }
        self.node += 1;
        self.length = 0;
        self.degree = 0.0;
        while self.arcs.len() - self.starts[self.head] + self.waiting() > self.beyond_a_page {
            self.write_page(self.last_count)?;
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<()> {
        self.break_page()?;
        if self.node != self.cost.nodes || self.node == 0 {
            return Err(misuse("every node needs a list, and a store needs a node"));
        }
        let section = self.writer.sink.end_with_directory(self.first_page)?;
        let metadata = &mut self.writer.metadata;
        if self.direction == Direction::In {
            metadata.in_lists = section;
        } else {
            metadata.out_lists = section;
            metadata.hubs = self.hubs.finish();
        }
        Ok(())
    }

    /// How many whole lists wait for a page.
    fn waiting(&self) -> usize {
        self.starts.len() - 1 - self.head
    }

    /// Where the open list starts in `arcs`.
    fn open_start(&self) -> usize {
        self.starts[self.starts.len() - 1]
    }

    fn weight(&self, arc: &StoredArc) -> f64 {
        if self.cost.weighted {
            arc.weight.into()
        } else {
            1.0
        }
    }

    fn count_escaping(&mut self, arcs: u64) {
        if self.direction == Direction::Out {
            self.writer.metadata.escaping_arcs += arcs;
        }
    }

    /// Writes as many waiting lists as fit a page, or else the first one in pieces.
    fn write_page(&mut self, guess: usize) -> Result<()> {
        let first = self.node - self.waiting() as u32;
        let waiting = self.waiting();
        let arcs = &self.arcs;
        let starts = &self.starts[self.head..];
        let cost = &self.cost;
        let group = |count: usize| ListGroup {
            first,
            starts: &starts[..=count],
            arcs,
        };
        let count = most_that_fit(guess, waiting, |count| group(count).fits(cost));
        if count > 0 {
            let escaping = self
                .writer
                .sink
                .append(|payload| group(count).encode(cost, payload))?;
            self.count_escaping(escaping);
        } else {
            let mut start = starts[0];
            let end = starts[1];
            let mut piece = HubPiece::default();
            while start < end {
                start += self.write_piece(first, &mut piece, start, end)?;
            }
        }
        self.last_count = count.max(1);
        self.head += self.last_count;
        self.drop_written();
        Ok(())
    }

    /// Frees the lists that have been written, once there are enough to be worth moving the others.
    fn drop_written(&mut self) {
        let written = self.starts[self.head];
        let stale = written + self.head;
        let live = self.arcs.len() - written + self.waiting();
        if stale >= live.min(MOST_STALE) {
            self.arcs.drain(..written);
            self.starts.drain(..self.head);
            self.starts.iter_mut().for_each(|start| *start -= written);
            self.head = 0;
        }
    }

    fn write_open_piece(&mut self) -> Result<()> {
        let start = self.open_start();
        let mut piece = self.piece.unwrap_or_default();
        let count = self.write_piece(self.node, &mut piece, start, self.arcs.len())?;
        self.arcs.drain(start..start + count);
        self.piece = Some(piece);
        Ok(())
    }

    /// Writes a page of `arcs[start..end]`, moves `piece` on, and returns how many arcs it took.
    fn write_piece(
        &mut self,
        node: u32,
        piece: &mut HubPiece,
        start: usize,
        end: usize,
    ) -> Result<usize> {
        let arcs = &self.arcs[start..end];
        let cost = &self.cost;
        let most = most_that_fit(arcs.len(), arcs.len(), |n| piece_fits(cost, &arcs[..n]));
        // The layers of one edge stay together if they can, so that a reader sums them.
        let is_whole = |&n: &usize| n == arcs.len() || arcs[n - 1].target != arcs[n].target;
        let count = (1..=most).rev().find(is_whole).unwrap_or(most);
        let arcs = &arcs[..count];
        self.writer
            .sink
            .append(|payload| encode_piece(cost, node, *piece, arcs, payload))?;

        piece.index += 1;
        piece.arcs_before += arcs.len() as u64;
        piece.weight_before += arcs.iter().map(|arc| self.weight(arc)).sum::<f64>();
        let escaping = arcs.iter().filter(|arc| arc.target != node).count();
        self.count_escaping(escaping as u64);
        Ok(count)
    }
}

/// A count up to `limit` that fits while the next does not, searching outward from `guess`.
fn most_that_fit(guess: usize, limit: usize, fits: impl Fn(usize) -> bool) -> usize {
    let mut fitting = 0;
    let mut failing = limit + 1;
    let mut probe = guess.min(limit);
    let mut step = 1;
    while failing - fitting > 1 {
        if probe <= fitting || probe >= failing {
            probe = fitting.midpoint(failing);
        }
        if fits(probe) {
            fitting = probe;
            probe += step;
        } else {
            failing = probe;
            probe = probe.saturating_sub(step);
        }
        step = (4 * step).min(limit);
    }
    fitting
}
