//! Peeling: a page that overflows gives up, one at a time, the node that loses the least pull for
//! each bit that it frees. It stops when the page fits, or has one node left.
//!
//! A node goes to a neighbour's page that has room, or else into the *peel*: a group that leaves
//! together, for any page with room. The first nodes out of a dense group make the page larger,
//! since their arcs now leave it. But they draw the rest of their group after them, and then the
//! page shrinks.
//!
//! Memory: one page's nodes and links, up to fixed limits, and a flag for each page.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use bytemuck::{Pod, Zeroable};

use crate::error::Result;
use crate::layout::graph::{Affinity, AffinitySums, Clusters, HUB_PAGE, Link};
use crate::spill::Sortable;

/// One round sees no more of a page than this, which bounds the memory however large pages are.
const MOST_MEMBERS: usize = 1 << 14;
const MOST_LINKS: usize = 1 << 16;

/// A node of a page that overflows.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct PageMember {
    /// [`HUB_PAGE`] once it has left.
    pub page: u32,
    pub node: u32,
    size: f32,
    /// Its affinity to the nodes that are still in the page.
    home: Affinity,
    /// The page with room that pulls it most, or else [`HUB_PAGE`].
    exit: u32,
    to_exit: Affinity,
    to_peel: Affinity,
    /// Where its links begin among the [`Peeler`]'s.
    first_link: u32,
}

impl Sortable for PageMember {
    fn key(&self) -> u64 {
        self.page.into()
    }
}

impl PageMember {
    /// The bits that the page gains if it leaves.
    fn freed(&self) -> f32 {
        self.size - self.home.saved
    }

    /// The pull lost for each bit freed, as a whole number that sorts the same way.
    fn loss(&self) -> i32 {
        let lost = self.home.pull - self.to_exit.pull.max(self.to_peel.pull);
        (65_536.0 * lost / self.freed().max(self.size / 8.0)) as i32
    }
}

/// A member in the queue. The least loss comes first, and of equal losses the lowest index.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct QueuedMember {
    loss: i32,
    index: u32,
}

type PeelQueue = BinaryHeap<Reverse<QueuedMember>>;

fn queued(index: usize, member: &PageMember) -> Reverse<QueuedMember> {
    Reverse(QueuedMember {
        loss: member.loss(),
        index: index as u32,
    })
}

/// Where a member went.
#[derive(Clone, Copy, PartialEq, Eq)]
enum PeelDestination {
    ToPeel,
    ToOtherPage,
}

/// Takes one page's members, in rising order, each followed by its links within the page.
pub struct Peeler {
    /// The size down to which a page is peeled.
    goal: f32,
    /// The size up to which other pages take its nodes.
    full: f32,
    /// Where the search for room for a peel goes on. No earlier page had any.
    spare: u32,
    members: Vec<PageMember>,
    links: Vec<Link>,
    changed: Vec<bool>,
}

impl Peeler {
    pub fn new(goal: f32, full: f32) -> Self {
        Self {
            goal,
            full,
            spare: HUB_PAGE + 1,
            members: Vec::new(),
            links: Vec::new(),
            changed: Vec::new(),
        }
    }

    /// Whether each of so many pages may have lost or gained nodes.
    pub fn changed(mut self, pages: usize) -> Vec<bool> {
        self.changed.resize(pages, false);
        self.changed
    }

    /// Describes a node, whose links have just been summed in `sums`.
    pub fn member(
        &self,
        pages: &Clusters,
        sums: &AffinitySums,
        node: usize,
        size: f32,
    ) -> PageMember {
        let home = pages.home_with(node, size, sums.affinity(pages.labels[node]));
        let others = sums.affinities().filter(|&(page, _)| page != home.cluster);
        let others = others.map(|(page, affinity)| pages.choice_with(page, affinity));
        let open = others.filter(|choice| choice.grown(size) <= self.full);
        let best = open.max_by_key(|choice| choice.affinity.pull.to_bits());
        let (exit, to_exit) = best.map_or((HUB_PAGE, Affinity::default()), |to| {
            (to.cluster, to.affinity)
        });
        let page = home.cluster;
        let node = node as u32;
        PageMember {
            page,
            node,
            size,
            home: home.affinity,
            exit,
            to_exit,
            ..PageMember::zeroed()
        }
    }

    pub fn add_member(&mut self, member: PageMember) {
        if self.members.len() < MOST_MEMBERS {
            self.members.push(PageMember {
                first_link: self.links.len() as u32,
                ..member
            });
        }
    }

    pub fn add_link(&mut self, node: u32, link: Link) {
        if self.links.len() < MOST_LINKS
            && self.members.last().is_some_and(|last| last.node == node)
        {
            self.links.push(link);
        }
    }

    /// Peels the page whose members were added, and forgets them.
    pub fn peel(&mut self, pages: &mut Clusters, page: u32) -> Result<()> {
        self.changed.resize(pages.count(), false);
        self.changed[page as usize] = true;
        let mut queue: PeelQueue = self
            .members
            .iter()
            .enumerate()
            .map(|(index, member)| queued(index, member))
            .collect();
        let mut peel = Vec::new();
        let mut peel_size = 0.0;
        let mut staying = self.members.len();
        while pages.size(page) > self.goal
            && staying > 1
            && let Some(Reverse(next)) = queue.pop()
        {
            let index = next.index as usize;
            let member = &mut self.members[index];
            let is_stale = member.page != page || member.loss() != next.loss;
            if is_stale {
                continue;
            }
            let exit_size = pages.size(member.exit) + member.size - member.to_exit.saved;
            let destination = if member.to_peel.pull >= member.to_exit.pull {
                peel.push(member.node);
                peel_size += member.size - member.to_peel.saved;
                PeelDestination::ToPeel
            } else if exit_size <= self.full {
                self.changed[member.exit as usize] = true;
                pages.set_size(member.exit, exit_size);
                pages.labels[member.node as usize] = member.exit;
                PeelDestination::ToOtherPage
            } else {
                // Its exit has filled up since it was chosen.
                member.to_exit = Affinity::default();
                queue.push(queued(index, member));
                continue;
            };
            pages.set_size(page, pages.size(page) - member.freed());
            member.page = HUB_PAGE;
            staying -= 1;
            self.update_neighbours(index, destination, &mut queue);
        }
        self.members.clear();
        self.links.clear();
        if peel.is_empty() {
            Ok(())
        } else {
            self.place(pages, &peel, peel_size)
        }
    }

    /// Updates the affinities of the neighbours of a member that has left, and queues them again.
    fn update_neighbours(
        &mut self,
        index: usize,
        destination: PeelDestination,
        queue: &mut PeelQueue,
    ) {
        let start = self.members[index].first_link as usize;
        let next = self.members.get(index + 1);
        let end = next.map_or(self.links.len(), |next| next.first_link as usize);
        for link in &self.links[start..end] {
            let found = self
                .members
                .binary_search_by_key(&link.target, |member| member.node);
            let Ok(index) = found else { continue };
            let neighbour = &mut self.members[index];
            let affinity = link.affinity();
            neighbour.home += Affinity {
                pull: -affinity.pull,
                saved: -affinity.saved,
            };
            if destination == PeelDestination::ToPeel {
                neighbour.to_peel += affinity;
            }
            queue.push(queued(index, neighbour));
        }
    }

    /// Puts a peel in the next page that has room for it, or in a new one.
    fn place(&mut self, pages: &mut Clusters, peel: &[u32], size: f32) -> Result<()> {
        while pages.size(self.spare) > 0.0 && pages.size(self.spare) + size > self.full {
            self.spare += 1;
            if self.spare as usize == pages.count() {
                pages.add_cluster()?;
            }
        }
        self.changed.resize(pages.count(), false);
        self.changed[self.spare as usize] = true;
        pages.set_size(self.spare, pages.size(self.spare) + size.max(1.0));
        peel.iter()
            .for_each(|&node| pages.labels[node as usize] = self.spare);
        Ok(())
    }
}
