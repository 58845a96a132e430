//! Two colours for a store's nodes such that every edge joins both, as with users and items.
//!
//! In a sweep that takes one colour and then the other, no two neighbours are updated at once, and
//! it gains as much as two sweeps in node order do. The colours come from a union-find forest that
//! threads build together, in 4 bytes a node. Most other graphs show an odd cycle in their first
//! pages, which ends the attempt.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32};

use crate::proof::sweep::rows::ChunkRows;
use crate::sys::buffer::Buffer;
use crate::sys::prefetch_far;

/// A bit for each node.
pub struct Colours(Vec<u64>);

impl Colours {
    #[inline]
    pub fn of(&self, node: u32) -> usize {
        (self.0[node as usize / 64] >> (node % 64)) as usize & 1
    }
}

/// A forest of the edges so far. Each tree's root is its least node, so the colours do not depend
/// on the order in which the edges came.
pub struct Colouring<'a> {
    /// A root has 0. Any other node has twice the distance back to an ancestor, plus 1 if their
    /// colours differ. That stays true once it is, so threads need agree only on who links a root.
    links: &'a [AtomicU32],
    has_odd_cycle: AtomicBool,
}

/// A node's root, and 1 if their colours differ.
#[derive(Clone, Copy)]
struct Rooted {
    root: u32,
    colour: u32,
}

impl<'a> Colouring<'a> {
    /// A link can span no more.
    pub const MOST_NODES: usize = 1 << 31;

    /// `links` has a 0 for each node.
    pub fn new(links: &'a mut Buffer<u32>) -> Self {
        Self {
            links: links.as_atomic(),
            has_odd_cycle: AtomicBool::new(false),
        }
    }

    pub fn is_possible(&self) -> bool {
        !self.has_odd_cycle.load(Relaxed)
    }

    /// Takes in some rows of an undirected store.
    pub fn add(&self, rows: &ChunkRows) {
        if !self.is_possible() {
            return;
        }
        for &target in rows
            .far_targets()
            .iter()
            .filter(|&&target| target < rows.first())
        {
            prefetch_far(self.links, target as usize);
        }
        for (node, near, far) in rows.lists() {
            let near = near.iter().map(|&offset| rows.first() + u32::from(offset));
            let mut earlier = near
                .chain(far.iter().copied())
                .filter(|&target| target <= node);
            let joined = earlier.try_fold(self.find(node), |own, target| self.join(own, target));
            if joined.is_none() {
                return self.has_odd_cycle.store(true, Relaxed);
            }
        }
    }

    /// Gives `target` the other colour than a node, if it can. `own` is that node's root and
    /// colour, which it gives back, brought up to date.
    #[inline]
    fn join(&self, mut own: Rooted, target: u32) -> Option<Rooted> {
        loop {
            let other = self.find(target);
            if other.root != own.root {
                let now = self.find(own.root);
                own = Rooted {
                    root: now.root,
                    colour: own.colour ^ now.colour,
                };
            }
            let differ = own.colour ^ other.colour ^ 1;
            if other.root == own.root {
                return (differ == 0).then_some(own);
            }
            let link = own.root.abs_diff(other.root) << 1 | differ;
            let later = &self.links[own.root.max(other.root) as usize];
            if later.compare_exchange(0, link, Relaxed, Relaxed).is_ok() {
                return Some(own);
            }
        }
    }

    /// A node's root and colour. It halves the path to the root as it goes.
    #[inline]
    fn find(&self, mut node: u32) -> Rooted {
        let mut colour = 0;
        while let link @ 1.. = self.links[node as usize].load(Relaxed) {
            let above = self.links[(node - link / 2) as usize].load(Relaxed);
            if above == 0 {
                return Rooted {
                    root: node - link / 2,
                    colour: colour ^ (link & 1),
                };
            }
            // Link the node to its grandparent: the distances add, and the colours combine by xor.
            let skip = (link + (above & !1)) ^ (above & 1);
            self.links[node as usize].store(skip, Relaxed);
            node -= skip / 2;
            colour ^= skip & 1;
        }
        Rooted { root: node, colour }
    }

    pub fn finish(self) -> Option<Colours> {
        if !self.is_possible() {
            return None;
        }
        let mut colours = Colours(vec![0; self.links.len().div_ceil(64)]);
        for (link, node) in self.links.iter().zip(0_u32..) {
            let link = link.load(Relaxed);
            let colour = colours.of(node - link / 2) as u64 ^ u64::from(link & 1);
            colours.0[node as usize / 64] |= colour << (node % 64);
        }
        Some(colours)
    }
}
