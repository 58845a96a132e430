//! Fits the changed lists to the old pages, in one sweep of the lists.
//!
//! Each page keeps its nodes, and takes the newcomers that are anchored in it. If they no longer
//! fit, it evicts the nodes that have the fewest neighbours in the page for the room that they
//! free, which cuts the fewest edges. Evicted nodes wait in a queue. They fill the gaps in the
//! pages that follow, and get a page of their own whenever more than a page of them waits.
//!
//! The memory is one page's nodes and inner arcs, and the queue.

use std::collections::VecDeque;
use std::ops::Range;

use super::anchors::{Newcomer, anchor_of, surplus_of};
use super::merge::{BEGAN_PAGE, LOST_ARC};
use super::names::NodeRequest;
use crate::error::Result;
use crate::layout::PAGE_START;
use crate::spill::{Edges, Piece, RecordFile, RecordWriter, Scratch, Sorted};
use crate::store::PageCost;

/// The most newcomers that compete with the nodes of one page. Any more go straight to the queue.
const MOST_NEWCOMERS: usize = 1024;
/// Newcomers count as few if the page has this many of its own nodes for each.
const FEW_NEWCOMERS: usize = 4;

/// The order of the nodes in the new store.
pub struct NodeOrder {
    /// Every node once: in page order, and then those that are dropped.
    pub nodes: RecordFile<u32>,
    /// How many come before those.
    pub kept: u32,
    /// The old nodes that had to leave their page.
    pub moved: u64,
}

/// A node that is in a page, or waits for one.
#[derive(Clone, Copy)]
struct PlacedNode {
    node: u32,
    arcs: u32,
    /// The sum of the [surpluses](PageCost::surplus) of its weights.
    surplus: i32,
    stays: bool,
}

impl From<Newcomer> for PlacedNode {
    fn from(newcomer: Newcomer) -> Self {
        Self {
            node: newcomer.node,
            arcs: newcomer.arcs,
            surplus: newcomer.surplus,
            stays: true,
        }
    }
}

/// An arc between two members of a page, which it names by their places among the members.
#[derive(Clone, Copy)]
struct InnerArc {
    source: u32,
    target: u32,
    /// The surplus of its weight.
    surplus: i32,
}

/// Counts one member's arcs to the members that stay.
#[derive(Clone, Copy, Default)]
struct InnerCounts {
    arcs: u32,
    /// Those that it stores. An undirected edge is stored only at its later end.
    stored: u32,
}

/// A member that could be evicted.
struct Eviction {
    /// The arcs that would be cut, for each bit that would be freed.
    loss: f64,
    /// About the bits that the member takes.
    bits: u64,
    /// Its place among the members.
    at: usize,
}

/// A page being fitted.
struct OpenPage<'a> {
    cost: &'a PageCost,
    is_directed: bool,
    members: Vec<PlacedNode>,
    inner: Vec<InnerArc>,
    /// For each member, as of the last call of [`size`](Self::size).
    inside: Vec<InnerCounts>,
}

impl OpenPage<'_> {
    /// An upper bound on the bits that the members who stay will take.
    fn size(&mut self) -> u64 {
        let members = &self.members;
        let inside = &mut self.inside;
        inside.clear();
        inside.resize(members.len(), InnerCounts::default());
        let mut surplus = 0;
        for arc in &self.inner {
            let source = arc.source as usize;
            if members[source].stays && members[arc.target as usize].stays {
                inside[source].arcs += 1;
                if self.is_directed || arc.target <= arc.source {
                    inside[source].stored += 1;
                } else {
                    surplus -= i64::from(arc.surplus);
                }
            }
        }
        let staying = members
            .iter()
            .zip(&*inside)
            .filter(|(member, _)| member.stays);
        let count = staying.clone().count() as u32;
        let mut bits = 0;
        for ((member, inside), slot) in staying.zip(0..) {
            let outside = member.arcs.saturating_sub(inside.arcs);
            bits += self.cost.node_bits(slot, count, inside.stored, outside);
            surplus += i64::from(member.surplus);
        }
        bits.saturating_add_signed(surplus)
    }

    /// The places of the members that stay.
    fn staying(&self) -> impl Iterator<Item = usize> {
        (0..self.members.len()).filter(|&at| self.members[at].stays)
    }

    /// Evicts members until the rest fit or one is left, and returns the bits that the rest take.
    /// The first `old` members are not newcomers.
    fn shrink(&mut self, old: usize, overflow: &mut OverflowQueue) -> u64 {
        let capacity = self.cost.capacity();
        loop {
            let size = self.size();
            if size <= capacity || self.staying().count() == 1 {
                return size;
            }
            let excess = size - capacity;
            let touching = self.touching_arcs(old);
            let mut evictions: Vec<_> = self
                .staying()
                .map(|at| self.eviction(at, touching[at], excess))
                .collect();
            evictions.sort_unstable_by(|a, b| {
                a.loss
                    .total_cmp(&b.loss)
                    .then(a.bits.cmp(&b.bits))
                    .then(a.at.cmp(&b.at))
            });
            // Half of the excess at a time, since each eviction changes the others' losses.
            let mut to_free = excess.div_ceil(2);
            for eviction in &evictions[..evictions.len() - 1] {
                self.members[eviction.at].stays = false;
                overflow.push(self.members[eviction.at]);
                to_free = to_free.saturating_sub(eviction.bits);
                if to_free == 0 {
                    break;
                }
            }
        }
    }

    /// For each member, the inner arcs that start or end at it.
    ///
    /// Arcs between newcomers are not seen, and a newcomer that has no other inner arcs was
    /// anchored by way of those. So all its arcs are taken to be inner, here and in `inside`,
    /// unless the newcomers are so many that most must leave anyway.
    fn touching_arcs(&mut self, old: usize) -> Vec<u32> {
        let mut touching: Vec<u32> = self.inside.iter().map(|inside| inside.arcs).collect();
        if self.is_directed {
            self.inner
                .iter()
                .for_each(|arc| touching[arc.target as usize] += 1);
        }
        let newcomers = self.members.len() - old;
        if newcomers <= old / FEW_NEWCOMERS {
            for (at, newcomer) in self.members.iter().enumerate().skip(old) {
                if touching[at] == 0 && (newcomer.arcs as usize) < newcomers {
                    self.inside[at].arcs = newcomer.arcs;
                    touching[at] = newcomer.arcs * (1 + u32::from(self.is_directed));
                }
            }
        }
        touching
    }

    /// What it would do to evict one member, from a page that is `excess` bits too large.
    fn eviction(&self, at: usize, touching: u32, excess: u64) -> Eviction {
        let count = self.members.len() as u32;
        let inside = self.inside[at].arcs;
        let outside = self.members[at].arcs.saturating_sub(inside);
        let bits = self.cost.estimate(count, inside, outside);
        // A member that fits no page goes first.
        let cut = if bits > self.cost.capacity() {
            -1.0
        } else {
            f64::from(touching)
        };
        // The arcs that lead to it get longer, which takes back some of the room.
        let entering = if self.is_directed {
            touching - inside
        } else {
            touching
        };
        let entering_before = self.cost.estimate(count, entering, 0);
        let entering_after = self.cost.estimate(count, 0, entering);
        let freed = (bits + entering_before)
            .saturating_sub(entering_after)
            .max(1);
        // Room beyond what is needed is worth nothing.
        Eviction {
            loss: cut / freed.min(excess) as f64,
            bits,
            at,
        }
    }
}

/// Nodes that wait for a page, sized as if they had no neighbour in it.
struct OverflowQueue<'a> {
    cost: &'a PageCost,
    queue: VecDeque<PlacedNode>,
    bits: u64,
}

impl OverflowQueue<'_> {
    fn bits_of(&self, member: &PlacedNode) -> u64 {
        self.cost
            .node_bits(0, 1, 0, member.arcs)
            .saturating_add_signed(member.surplus.into())
    }

    fn push(&mut self, member: PlacedNode) {
        self.bits += self.bits_of(&member);
        self.queue.push_back(PlacedNode {
            stays: true,
            ..member
        });
    }

    /// The first in the queue, if it takes at most `room` bits.
    fn pop(&mut self, room: u64) -> Option<PlacedNode> {
        let bits = self.bits_of(self.queue.front()?);
        if bits > room {
            return None;
        }
        self.bits -= bits;
        self.queue.pop_front()
    }

    /// Gives them pages of their own until at most `left` bits wait.
    fn flush(&mut self, left: u64, order: &mut RecordWriter<u32>) -> Result<()> {
        while self.bits > left {
            let before = self.bits;
            let mut mark = PAGE_START;
            let mut room = u64::MAX;
            while let Some(member) = self.pop(room) {
                order.push(member.node | std::mem::take(&mut mark))?;
                room = self.cost.capacity().saturating_sub(before - self.bits);
            }
        }
        Ok(())
    }
}

struct PageFitter<'a> {
    page: OpenPage<'a>,
    /// The open page's old nodes. They come first among its members, and its newcomers follow.
    range: Range<u32>,
    newcomers: Sorted<Newcomer>,
    /// The old nodes that are among those, and so leave their own pages.
    misplaced: &'a [Newcomer],
    overflow: OverflowQueue<'a>,
    order: RecordWriter<u32>,
    dropped: RecordWriter<u32>,
    moved: u64,
}

impl<'a> PageFitter<'a> {
    fn new(
        scratch: &Scratch,
        edges: &Edges,
        newcomers: Sorted<Newcomer>,
        misplaced: &'a [Newcomer],
        cost: &'a PageCost,
    ) -> Result<Self> {
        Ok(Self {
            page: OpenPage {
                cost,
                is_directed: edges.incoming.is_some(),
                members: Vec::new(),
                inner: Vec::new(),
                inside: Vec::new(),
            },
            range: 0..0,
            newcomers,
            misplaced,
            overflow: OverflowQueue {
                cost,
                queue: VecDeque::new(),
                bits: 0,
            },
            order: scratch.writer()?,
            dropped: scratch.writer()?,
            moved: 0,
        })
    }

    /// Begins the page of these old nodes.
    fn open(&mut self, range: Range<u32>) -> Result<()> {
        let members = &mut self.page.members;
        let stays = |node| anchor_of(self.misplaced, node) == node;
        members.extend(range.clone().map(|node| PlacedNode {
            node,
            arcs: 0,
            surplus: 0,
            stays: stays(node),
        }));
        // A node that is alone in its pages is a hub, and has no room.
        while (2..range.len() + MOST_NEWCOMERS).contains(&members.len())
            && let Some(newcomer) = self
                .newcomers
                .next_if(|newcomer| newcomer.anchor < range.end)?
        {
            members.push(newcomer.into());
        }
        members[range.len()..].sort_unstable_by_key(|newcomer| newcomer.node);
        self.range = range;
        Ok(())
    }

    /// Takes in a part of the list of one of the open page's old nodes.
    fn take(&mut self, piece: &Piece) {
        let cost = self.page.cost;
        let members = &mut self.page.members;
        let inner = &mut self.page.inner;
        let source = piece.source - self.range.start;
        let old = self.range.len();
        let surplus = |arc: usize| piece.weights.get(arc).map_or(0, |&it| cost.surplus(it));
        let member = &mut members[source as usize];
        member.arcs = piece.count;
        member.surplus = member
            .surplus
            .saturating_add(surplus_of(piece.weights, cost));
        // No page holds more arcs than twice its bits, and an arc that is left out here is sized as
        // one that leaves the page, which is safe.
        if inner.len() as u64 > 2 * cost.capacity() {
            return;
        }
        for (arc, &target) in piece.targets.iter().enumerate() {
            if self.range.contains(&target) {
                let target = target - self.range.start;
                inner.push(InnerArc {
                    source,
                    target,
                    surplus: surplus(arc),
                });
            } else if members.get(old).is_some_and(|first| target >= first.node)
                && let Ok(newcomer) =
                    members[old..].binary_search_by_key(&target, |newcomer| newcomer.node)
            {
                let target = (old + newcomer) as u32;
                let surplus = surplus(arc);
                inner.push(InnerArc {
                    source,
                    target,
                    surplus,
                });
                if !self.page.is_directed {
                    inner.push(InnerArc {
                        source: target,
                        target: source,
                        surplus,
                    });
                }
            }
        }
    }

    /// Leaves one of the open page's old nodes out of the new store.
    fn drop_node(&mut self, node: u32) -> Result<()> {
        self.page.members[(node - self.range.start) as usize].stays = false;
        self.dropped.push(node)
    }

    /// Makes the open page fit, fills its gaps from the queue, and appends its nodes to the order.
    fn close(&mut self, is_last: bool) -> Result<()> {
        let capacity = self.page.cost.capacity();
        let page = &mut self.page;
        let overflow = &mut self.overflow;
        let order = &mut self.order;
        // These found no place among the members. The last page also takes those with no anchor.
        let end = self.range.end;
        while let Some(newcomer) = self
            .newcomers
            .next_if(|newcomer| newcomer.anchor < end || is_last)?
        {
            overflow.push(newcomer.into());
            overflow.flush(capacity, order)?;
        }

        let old = self.range.len();
        let old_staying =
            |page: &OpenPage| page.members[..old].iter().filter(|it| it.stays).count();
        let before = old_staying(page);
        let mut size = page.shrink(old, overflow);
        self.moved += (before - old_staying(page)) as u64;
        overflow.flush(capacity, order)?;

        // A further slot can widen the codes of a directed page, so the size is checked after.
        let first_filler = page.members.len();
        while let Some(filler) = overflow.pop(capacity.saturating_sub(size)) {
            size += overflow.bits_of(&filler);
            page.members.push(filler);
        }
        while page.members.len() > first_filler && page.size() > capacity {
            if let Some(filler) = page.members.pop() {
                overflow.push(filler);
            }
        }

        let mut mark = PAGE_START;
        for member in page.members.drain(..).filter(|member| member.stays) {
            order.push(member.node | std::mem::take(&mut mark))?;
        }
        page.inner.clear();
        Ok(())
    }

    fn finish(mut self) -> Result<NodeOrder> {
        self.overflow.flush(0, &mut self.order)?;
        let kept = self.order.len() as u32;
        let mut dropped = self.dropped.finish()?.reader();
        while let Some(block) = dropped.next_block()? {
            self.order.extend(block)?;
        }
        Ok(NodeOrder {
            nodes: self.order.finish()?,
            kept,
            moved: self.moved,
        })
    }
}

/// What an update has done to the old nodes.
pub struct OldNodeMarks<'a> {
    /// The marks from merging the out-lists, and then the in-lists if there are any.
    pub lists: &'a [RecordFile<u8>],
    /// By rising node.
    pub requests: &'a RecordFile<NodeRequest>,
    /// Whether a node stays when it loses its last edge.
    pub keeps_nodes: bool,
}

/// The order of the nodes after an update. `edges` are the changed lists. The store must have had a
/// node.
pub fn fit(
    scratch: &Scratch,
    edges: &Edges,
    marks: OldNodeMarks,
    newcomers: Sorted<Newcomer>,
    misplaced: &[Newcomer],
    cost: &PageCost,
) -> Result<NodeOrder> {
    scratch.stage("fitting pages", Some(edges.out.arcs()));
    let OldNodeMarks {
        lists: marks,
        requests,
        keeps_nodes,
    } = marks;
    let old = marks[0].len() as u32;
    let mut requests = requests.reader();
    let mut fitter = PageFitter::new(scratch, edges, newcomers, misplaced, cost)?;
    // It runs ahead of the sweep, to find where each old page ends.
    let mut ahead = marks[0].range(1..old.into());
    let mut steps = scratch.steps();
    let mut directions: Vec<_> = edges
        .lists()
        .zip(marks)
        .map(|(lists, marks)| (lists.counts.reader(), marks.reader()))
        .collect();
    edges.out.sweep(|piece| {
        if piece.source >= old {
            return Ok(());
        }
        if piece.source == fitter.range.end {
            let mut end = piece.source + 1;
            while ahead.next()?.is_some_and(|marks| marks & BEGAN_PAGE == 0) {
                end += 1;
            }
            fitter.open(piece.source..end)?;
        }
        fitter.take(&piece);
        if piece.is_last {
            let mut has_arcs = false;
            let mut has_lost = false;
            for (counts, marks) in &mut directions {
                has_arcs |= counts.pull()? > 0;
                has_lost |= marks.pull()? & LOST_ARC != 0;
            }
            let goes = match requests.peek()? {
                Some(request) if request.node == piece.source => requests.pull()?.is_removal(),
                _ => has_lost && !keeps_nodes,
            };
            if goes && !has_arcs {
                fitter.drop_node(piece.source)?;
            }
            if piece.source + 1 == fitter.range.end {
                fitter.close(fitter.range.end == old)?;
            }
        }
        steps.add(piece.targets.len())
    })?;
    fitter.finish()
}
