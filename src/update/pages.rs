//! Fits the changed lists to the old pages.
//!
//! A page keeps its nodes and takes its guests. If they no longer fit, those with the fewest
//! neighbours in the page for the room that they free leave it, which cuts the fewest edges. They
//! fill the gaps in the pages that follow, or make a page of their own. Memory: one page's nodes and
//! inner arcs.

use std::collections::VecDeque;
use std::ops::Range;

use super::hosts::{Guest, host_of};
use super::merge::{BEGAN_PAGE, LOST_ARC};
use super::names::REMOVED;
use crate::error::Result;
use crate::layout::PAGE_START;
use crate::spill::{Edges, Piece, RecordFile, RecordWriter, Scratch, Sorted};
use crate::store::PageCost;

/// The most guests that one page weighs against its own nodes.
const MOST_GUESTS: usize = 1024;
/// Guests are few if the page has this many of its own nodes for each.
const FEW_GUESTS: usize = 4;

pub struct Order {
    /// Every node once: in page order, and then those that are dropped.
    pub nodes: RecordFile<u32>,
    /// How many come before those.
    pub kept: u32,
    /// The old nodes that had to leave their page.
    pub moved: u64,
}

#[derive(Clone, Copy)]
struct Member {
    node: u32,
    arcs: u32,
    /// The sum of the [surpluses](PageCost::surplus) of its weights.
    surplus: i32,
    stays: bool,
}

/// A page being fitted.
struct Page<'a> {
    cost: &'a PageCost,
    is_directed: bool,
    members: Vec<Member>,
    /// Arcs between members, by their places in `members`, each with its weight's surplus.
    inner: Vec<([u32; 2], i32)>,
    /// From the last [`size`](Self::size): each member's arcs that stay in the page, and how many
    /// of those it stores.
    inside: Vec<(u32, u32)>,
}

impl Page<'_> {
    /// At least the bits that the members who stay will take.
    fn size(&mut self) -> u64 {
        let Self { members, inside, .. } = self;
        inside.clear();
        inside.resize(members.len(), (0, 0));
        let mut surplus = 0;
        for &(ends, own) in &self.inner {
            let [source, target] = ends.map(|end| end as usize);
            if members[source].stays && members[target].stays {
                inside[source].0 += 1;
                match self.is_directed || target <= source {
                    true => inside[source].1 += 1,
                    false => surplus -= i64::from(own),
                }
            }
        }
        let staying = || members.iter().zip(&*inside).filter(|(member, _)| member.stays);
        let count = staying().count() as u32;
        let bits = |((member, &(inside, stored)), slot): ((&Member, &(u32, u32)), u32)| {
            self.cost.node_bits(slot, count, stored, member.arcs.saturating_sub(inside))
        };
        surplus += staying().map(|(member, _)| i64::from(member.surplus)).sum::<i64>();
        staying().zip(0..).map(bits).sum::<u64>().saturating_add_signed(surplus)
    }

    /// Sends members to `homeless` until the rest fit, or one is left. Returns the bits they take.
    /// The first `old` members are not guests.
    fn shrink(&mut self, old: usize, homeless: &mut Homeless) -> u64 {
        let capacity = self.cost.capacity();
        let count = self.members.len() as u32;
        loop {
            let size = self.size();
            let staying = (0..self.members.len()).filter(|&at| self.members[at].stays);
            if size <= capacity || staying.clone().count() == 1 {
                return size;
            }
            let mut touching: Vec<u32> = self.inside.iter().map(|inside| inside.0).collect();
            if self.is_directed {
                self.inner.iter().for_each(|&([_, target], _)| touching[target as usize] += 1);
            }
            // Arcs between guests are not seen, and a guest that has no others came by way of those.
            // They are taken to be inside, unless the guests are so many that most must leave anyway.
            let guests = self.members.len() - old;
            if guests <= old / FEW_GUESTS {
                for (at, guest) in self.members.iter().enumerate().skip(old) {
                    if touching[at] == 0 && (guest.arcs as usize) < guests {
                        self.inside[at].0 = guest.arcs;
                        touching[at] = guest.arcs * (1 + u32::from(self.is_directed));
                    }
                }
            }
            let mut loosest: Vec<(f64, u64, usize)> = staying
                .map(|at| {
                    let inside = self.inside[at].0;
                    let bits = self.cost.estimate(
                        count,
                        inside,
                        self.members[at].arcs.saturating_sub(inside),
                    );
                    let ties = if bits > capacity { -1.0 } else { f64::from(touching[at]) };
                    // The arcs that lead to it get longer, which takes back some of the room.
                    let entering = touching[at] - if self.is_directed { inside } else { 0 };
                    let [short, long] = [(entering, 0), (0, entering)]
                        .map(|(inside, outside)| self.cost.estimate(count, inside, outside));
                    let freed = (bits + short).saturating_sub(long).max(1);
                    // Room beyond what is needed is worth nothing.
                    (ties / freed.min(size - capacity) as f64, bits, at)
                })
                .collect();
            loosest.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then((a.1, a.2).cmp(&(b.1, b.2))));
            // Half of the excess at a time, since each that leaves changes the others' ties.
            let mut excess = (size - capacity).div_ceil(2);
            for &(_, bits, at) in &loosest[..loosest.len() - 1] {
                self.members[at].stays = false;
                homeless.push(self.members[at]);
                excess = excess.saturating_sub(bits);
                if excess == 0 {
                    break;
                }
            }
        }
    }
}

/// Nodes that wait for a page, sized as if they had no neighbour in it.
struct Homeless<'a> {
    cost: &'a PageCost,
    queue: VecDeque<Member>,
    bits: u64,
}

impl Homeless<'_> {
    fn bits_of(&self, member: &Member) -> u64 {
        self.cost.node_bits(0, 1, 0, member.arcs).saturating_add_signed(member.surplus.into())
    }

    fn push(&mut self, member: Member) {
        self.bits += self.bits_of(&member);
        self.queue.push_back(Member { stays: true, ..member });
    }

    /// The first in the queue, if it takes at most `room` bits.
    fn pop(&mut self, room: u64) -> Option<Member> {
        let bits = Some(self.bits_of(self.queue.front()?)).filter(|&bits| bits <= room)?;
        self.bits -= bits;
        self.queue.pop_front()
    }

    /// Gives them pages of their own until at most `left` bits wait.
    fn settle(&mut self, left: u64, order: &mut RecordWriter<u32>) -> Result<()> {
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

struct Fitter<'a> {
    page: Page<'a>,
    /// The open page's old nodes. They come first among its members, and its guests follow.
    range: Range<u32>,
    guests: Sorted<Guest>,
    /// The old nodes that are among those.
    strays: &'a [Guest],
    homeless: Homeless<'a>,
    order: RecordWriter<u32>,
    dropped: RecordWriter<u32>,
    moved: u64,
}

impl Fitter<'_> {
    fn open(&mut self, range: Range<u32>) -> Result<()> {
        let members = &mut self.page.members;
        let stays = |node| host_of(self.strays, node) == node;
        members.extend(range.clone().map(|node| Member {
            node,
            arcs: 0,
            surplus: 0,
            stays: stays(node),
        }));
        // A node that is alone in its pages is a hub, and has no room.
        while (2..range.len() + MOST_GUESTS).contains(&members.len())
            && let Some(Guest { node, arcs, surplus, .. }) =
                self.guests.next_if(|guest| guest.host < range.end)?
        {
            members.push(Member { node, arcs, surplus, stays: true });
        }
        members[range.len()..].sort_unstable_by_key(|guest| guest.node);
        self.range = range;
        Ok(())
    }

    fn take(&mut self, piece: &Piece) {
        let Page { members, inner, cost, is_directed, .. } = &mut self.page;
        let source = piece.source - self.range.start;
        let old = self.range.len();
        let surplus = |arc: usize| piece.weights.get(arc).map_or(0, |&it| cost.surplus(it));
        let member = &mut members[source as usize];
        member.arcs = piece.count;
        member.surplus = member.surplus.saturating_add((0..piece.weights.len()).map(surplus).sum());
        // No page holds more arcs than twice its bits, and any left out only count for more.
        if inner.len() as u64 > 2 * cost.capacity() {
            return;
        }
        for (arc, &target) in piece.targets.iter().enumerate() {
            if self.range.contains(&target) {
                inner.push(([source, target - self.range.start], surplus(arc)));
            } else if members.get(old).is_some_and(|first| target >= first.node)
                && let Ok(guest) = members[old..].binary_search_by_key(&target, |guest| guest.node)
            {
                inner.push(([source, (old + guest) as u32], surplus(arc)));
                inner.extend(
                    (!*is_directed).then(|| ([(old + guest) as u32, source], surplus(arc))),
                );
            }
        }
    }

    fn close(&mut self, is_last: bool) -> Result<()> {
        let end = self.range.end;
        while let Some(Guest { node, arcs, surplus, .. }) =
            self.guests.next_if(|guest| guest.host < end || is_last)?
        {
            self.homeless.push(Member { node, arcs, surplus, stays: true });
            self.homeless.settle(self.page.cost.capacity(), &mut self.order)?;
        }
        let Self { page, homeless, order, .. } = self;
        let staying =
            |page: &Page| page.members[..self.range.len()].iter().filter(|old| old.stays).count();
        let before = staying(page);
        let capacity = page.cost.capacity();
        let mut size = page.shrink(self.range.len(), homeless);
        self.moved += (before - staying(page)) as u64;

        homeless.settle(capacity, order)?;
        // A further slot can widen the codes of a directed page, so the size is checked after.
        let first_lodger = page.members.len();
        while let Some(lodger) = homeless.pop(capacity.saturating_sub(size)) {
            size += homeless.bits_of(&lodger);
            page.members.push(lodger);
        }
        while page.members.len() > first_lodger && page.size() > capacity {
            page.members.pop().into_iter().for_each(|lodger| homeless.push(lodger));
        }

        let mut mark = PAGE_START;
        for member in page.members.drain(..).filter(|member| member.stays) {
            order.push(member.node | std::mem::take(&mut mark))?;
        }
        page.inner.clear();
        Ok(())
    }
}

/// What an update has done to the old nodes.
pub struct Marks<'a> {
    /// Those of the out-lists, and then of the in-lists if there are any.
    pub lists: &'a [RecordFile<u8>],
    /// As [`Names`](super::names::Names) has them.
    pub fates: &'a RecordFile<[u32; 2]>,
    /// Whether a node stays when it loses its last edge.
    pub keeps_nodes: bool,
}

/// The store must have had a node.
pub fn fit(
    scratch: &Scratch,
    edges: &Edges,
    marks: Marks,
    guests: Sorted<Guest>,
    strays: &[Guest],
    cost: &PageCost,
) -> Result<Order> {
    scratch.stage("fitting pages", Some(edges.out.arcs()));
    let Marks { lists: marks, fates, keeps_nodes } = marks;
    let is_directed = edges.incoming.is_some();
    let old = marks[0].len() as u32;
    let mut fates = fates.reader();
    let mut fitter = Fitter {
        page: Page {
            cost,
            is_directed,
            members: Vec::new(),
            inner: Vec::new(),
            inside: Vec::new(),
        },
        range: 0..0,
        guests,
        strays,
        homeless: Homeless { cost, queue: VecDeque::new(), bits: 0 },
        order: scratch.writer()?,
        dropped: scratch.writer()?,
        moved: 0,
    };
    let mut ahead = marks[0].range(1..old.into());
    let mut steps = scratch.steps();
    let mut sides: Vec<_> = edges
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
            for (counts, marks) in &mut sides {
                has_arcs |= counts.pull()? > 0;
                has_lost |= marks.pull()? & LOST_ARC != 0;
            }
            let goes = match fates.peek()? {
                Some([node, _]) if node == piece.source => fates.pull()?[1] == REMOVED,
                _ => has_lost && !keeps_nodes,
            };
            if goes && !has_arcs {
                fitter.page.members[(piece.source - fitter.range.start) as usize].stays = false;
                fitter.dropped.push(piece.source)?;
            }
            if piece.source + 1 == fitter.range.end {
                fitter.close(fitter.range.end == old)?;
            }
        }
        steps.add(piece.targets.len())
    })?;

    let Fitter { mut homeless, mut order, dropped, moved, .. } = fitter;
    homeless.settle(0, &mut order)?;
    let kept = order.len() as u32;
    let mut dropped = dropped.finish()?.reader();
    while let Some(block) = dropped.next_block()? {
        order.extend(block)?;
    }
    Ok(Order { nodes: order.finish()?, kept, moved })
}
