//! Peeling: a page that overflows gives up, one at a time, the node that loses the least pull for
//! each bit that it frees.
//!
//! A node goes to a neighbour's page that has room, or else into the *peel*, which moves as one.
//! The first nodes out of a dense group make the page larger, since their arcs now leave it. But
//! they draw the rest of their group after them, and then the page shrinks.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use bytemuck::{Pod, Zeroable};

use crate::error::Result;
use crate::layout::graph::{Clusters, HUB_PAGE, Link, Tally, Tie};
use crate::spill::Sortable;

/// One round sees no more of a page than this, which bounds the memory however large pages are.
const MOST_MEMBERS: usize = 1 << 14;
const MOST_LINKS: usize = 1 << 16;

/// A node of a page that overflows.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Member {
    pub page: u32,
    pub node: u32,
    size: f32,
    home: Tie,
    /// The page with room that pulls it most, or else [`HUB_PAGE`].
    exit: u32,
    to_exit: Tie,
    to_peel: Tie,
    first_link: u32,
}

impl Sortable for Member {
    fn key(&self) -> u64 {
        self.page.into()
    }
}

impl Member {
    fn freed(&self) -> f32 {
        self.size - self.home.saved
    }

    /// The pull lost for each bit freed, as a whole number that sorts the same way.
    fn loss(&self) -> i32 {
        let lost = self.home.pull - self.to_exit.pull.max(self.to_peel.pull);
        (65_536.0 * lost / self.freed().max(self.size / 8.0)) as i32
    }
}

/// Takes one page's members, in rising order, each followed by its links within the page.
pub struct Peeler {
    /// The size down to which a page is peeled.
    goal: f32,
    /// The size up to which other pages take its nodes.
    full: f32,
    /// No earlier page had room for a peel.
    spare: u32,
    members: Vec<Member>,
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

    /// The node of this tally.
    pub fn member(&self, pages: &Clusters, tally: &Tally, node: usize, size: f32) -> Member {
        let home = pages.home_with(node, size, tally.tie(pages.labels[node]));
        let others = tally.ties().filter(|&(page, _)| page != home.cluster);
        let others = others.map(|(page, tie)| pages.choice_with(page, tie));
        let open = others.filter(|choice| choice.grown(size) <= self.full);
        let best = open.max_by_key(|choice| choice.tie.pull.to_bits());
        let (exit, to_exit) = best.map_or((HUB_PAGE, Tie::default()), |to| (to.cluster, to.tie));
        let page = home.cluster;
        let node = node as u32;
        Member { page, node, size, home: home.tie, exit, to_exit, ..Member::zeroed() }
    }

    pub fn add_member(&mut self, member: Member) {
        if self.members.len() < MOST_MEMBERS {
            self.members.push(Member { first_link: self.links.len() as u32, ..member });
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
        let Self { members, links, changed, .. } = self;
        changed.resize(pages.count(), false);
        changed[page as usize] = true;
        let entry = |index: usize, member: &Member| Reverse((member.loss(), index as u32));
        let mut queue: BinaryHeap<_> =
            members.iter().enumerate().map(|(index, member)| entry(index, member)).collect();
        let mut peel = Vec::new();
        let mut peel_size = 0.0;
        let mut staying = members.len();
        while pages.size(page) > self.goal
            && staying > 1
            && let Some(Reverse((loss, index))) = queue.pop()
        {
            let index = index as usize;
            let member = &mut members[index];
            if member.page != page || member.loss() != loss {
                continue;
            }
            let grown = pages.size(member.exit) + member.size - member.to_exit.saved;
            let is_peeled = member.to_peel.pull >= member.to_exit.pull;
            if is_peeled {
                peel.push(member.node);
                peel_size += member.size - member.to_peel.saved;
            } else if grown <= self.full {
                changed[member.exit as usize] = true;
                pages.set_size(member.exit, grown);
                pages.labels[member.node as usize] = member.exit;
            } else {
                member.to_exit = Tie::default();
                queue.push(entry(index, member));
                continue;
            }
            pages.set_size(page, pages.size(page) - member.freed());
            member.page = HUB_PAGE;
            staying -= 1;

            let start = member.first_link as usize;
            let end = members.get(index + 1).map_or(links.len(), |next| next.first_link as usize);
            for link in &links[start..end] {
                let Ok(index) = members.binary_search_by_key(&link.target, |member| member.node)
                else {
                    continue;
                };
                let member = &mut members[index];
                let tie = link.tie();
                member.home += Tie { pull: -tie.pull, saved: -tie.saved };
                if is_peeled {
                    member.to_peel += tie;
                }
                queue.push(entry(index, member));
            }
        }
        members.clear();
        links.clear();
        if peel.is_empty() { Ok(()) } else { self.place(pages, &peel, peel_size) }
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
        peel.iter().for_each(|&node| pages.labels[node as usize] = self.spare);
        Ok(())
    }
}
