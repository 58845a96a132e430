//! Two colours for a store's nodes such that every edge joins both, as with users and items.
//!
//! A sweep that takes one colour and then the other needs no copies, and gains as much as two sweeps
//! in node order do. Most other graphs show an odd cycle in their first page, which ends the attempt.

use crate::error::Result;
use crate::proof::block::Block;
use crate::spill::Buffer;

/// A bit for each node.
pub struct Colours(Vec<u64>);

impl Colours {
    #[inline]
    pub fn of(&self, node: u32) -> usize {
        (self.0[node as usize / 64] >> (node % 64)) as usize & 1
    }
}

/// A forest of the edges so far. A root has 0. Any other node has twice the distance back to its
/// parent, plus 1 if their colours differ.
pub struct Colouring(Buffer<u32>);

impl Colouring {
    /// Takes 4 bytes a node. Gives `None` if there are too many to link.
    pub fn new(nodes: u32) -> Result<Option<Self>> {
        (nodes <= 1 << 31).then(|| Buffer::zeroed(nodes as usize).map(Self)).transpose()
    }

    /// Takes in an undirected store's rows. Gives `None` once two colours will not do.
    pub fn add(mut self, block: &Block) -> Option<Self> {
        for (node, targets) in block.lists() {
            let (mut root, mut colour) = self.find(node);
            for &target in targets.iter().filter(|&&target| target <= node) {
                let (other, its_colour) = self.find(target);
                let differ = colour ^ its_colour ^ 1;
                if other != root {
                    self.0[root.max(other) as usize] = root.abs_diff(other) << 1 | differ;
                    (root, colour) = self.find(node);
                } else if differ == 1 {
                    return None;
                }
            }
        }
        Some(self)
    }

    /// A node's root, and whether their colours differ. It halves the path between them.
    #[inline]
    fn find(&mut self, mut node: u32) -> (u32, u32) {
        let (links, mut colour) = (&mut self.0[..], 0);
        while let link @ 1.. = links[node as usize] {
            let above = links[(node - link / 2) as usize];
            let skip = (link + (above & !1)) ^ (above & 1);
            links[node as usize] = skip;
            (node, colour) = (node - skip / 2, colour ^ (skip & 1));
        }
        (node, colour)
    }

    pub fn finish(self) -> Colours {
        let mut colours = Colours(vec![0; self.0.len().div_ceil(64)]);
        for (&link, node) in self.0.iter().zip(0_u32..) {
            let colour = colours.of(node - link / 2) as u64 ^ u64::from(link & 1);
            colours.0[node as usize / 64] |= colour << (node % 64);
        }
        colours
    }
}
