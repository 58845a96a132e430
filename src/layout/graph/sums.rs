//! Sums the affinities of some links by the cluster that each leads to.
//!
//! The sums lie in a hash table with linear probing. Only as much of it is used as the links need,
//! so that it stays in the processor's nearest cache. Memory: under 1 MiB, whatever the graph.

use bytemuck::{Pod, Zeroable};

use super::link::{Affinity, LONGEST_LIST, Link};
use crate::error::Result;
use crate::sys::buffer::Buffer;

const MOST_SLOTS: usize = 2 * LONGEST_LIST;
/// So many slots for each link make collisions rare, and the test for one predictable.
const SLOTS_PER_LINK: usize = 8;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct SumSlot {
    /// Twice the cluster plus one, or 0 in a free slot.
    key: u32,
    affinity: Affinity,
}

pub struct AffinitySums {
    slots: Buffer<SumSlot>,
    /// The table in use has 2^this slots.
    bits: u32,
    /// The first `count` are the slots that are taken, in the order of their first links.
    taken: Buffer<u16>,
    count: usize,
    /// A buffer for the clusters of one node's links.
    clusters: Vec<u32>,
}

impl AffinitySums {
    pub fn new() -> Result<Self> {
        let slots = Buffer::zeroed(MOST_SLOTS)?;
        let taken = Buffer::zeroed(LONGEST_LIST)?;
        Ok(Self {
            slots,
            bits: 1,
            taken,
            count: 0,
            clusters: Vec::new(),
        })
    }

    /// Forgets all sums, and makes room for those of this many links.
    #[inline]
    pub fn begin(&mut self, links: usize) {
        let slots = &mut self.slots[..];
        self.taken[..self.count]
            .iter()
            .for_each(|&at| slots[usize::from(at)] = SumSlot::zeroed());
        let wanted = links.saturating_mul(SLOTS_PER_LINK).clamp(1024, MOST_SLOTS);
        self.bits = wanted.next_power_of_two().ilog2();
        self.count = 0;
    }

    /// Adds links whose targets are clusters. Clusters after the first [`LONGEST_LIST`] are left
    /// out.
    #[inline]
    pub fn add(&mut self, links: &[Link]) {
        self.add_as(links.iter().map(|link| link.target), links);
    }

    /// The same for links whose targets stand for these clusters.
    #[inline(always)]
    fn add_as(&mut self, mut clusters: impl Iterator<Item = u32>, links: &[Link]) {
        let slots = &mut self.slots[..];
        let taken = &mut self.taken[..];
        let bits = self.bits;
        let mut count = self.count;
        for links in links.chunks(64) {
            // No processor can predict which clusters are new, so no branch or address depends on
            // it.
            let mut places = [0; 64];
            let mut are_new = 0u64;
            for (index, (link, cluster)) in links.iter().zip(&mut clusters).enumerate() {
                let key = cluster << 1 | 1;
                let at = find(slots, bits, key);
                let slot = &mut slots[at];
                places[index % 64] = at as u16;
                are_new |= u64::from(!slot.key & 1) << index;
                slot.key = key;
                slot.affinity += link.affinity();
            }
            while are_new != 0 {
                let at = places[are_new.trailing_zeros() as usize % 64];
                are_new &= are_new - 1;
                match taken.get_mut(count) {
                    Some(free) => {
                        *free = at;
                        count += 1;
                    }
                    None => slots[usize::from(at)] = SumSlot::zeroed(),
                }
            }
        }
        self.count = count;
    }

    /// Sums a node's links by their targets' labels, in place of the last sums.
    #[inline]
    pub fn sum_by_label(&mut self, links: &[Link], labels: &[u32]) {
        self.begin(links.len());
        // The summing loop cannot overlap its cache misses, so a plain loop takes them first.
        let mut clusters = std::mem::take(&mut self.clusters);
        if clusters.len() < links.len() {
            clusters.resize(links.len(), 0);
        }
        for (cluster, link) in clusters.iter_mut().zip(links) {
            *cluster = labels[link.target as usize];
        }
        self.add_as(clusters.iter().copied(), links);
        self.clusters = clusters;
    }

    /// Each cluster that has a link, with its sum, in the order of their first links.
    #[inline]
    pub fn affinities(&self) -> impl Iterator<Item = (u32, Affinity)> {
        let slots = &self.slots[..];
        self.taken[..self.count].iter().map(|&at| {
            let SumSlot { key, affinity } = slots[usize::from(at)];
            (key >> 1, affinity)
        })
    }

    #[inline]
    pub fn affinity(&self, cluster: u32) -> Affinity {
        self.slots[find(&self.slots, self.bits, cluster << 1 | 1)].affinity
    }
}

/// The slot that has this key, or the free one where it belongs.
#[inline]
fn find(slots: &[SumSlot], bits: u32, key: u32) -> usize {
    let mut at = (key.wrapping_mul(0x9e37_79b1) >> (32 - bits)) as usize;
    // Keys are odd, so this is one branch for "neither the key nor free".
    while (slots[at].key ^ key).wrapping_mul(slots[at].key) != 0 {
        at = (at + 1) & ((1 << bits) - 1);
    }
    at
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_table_takes_no_new_cluster_but_goes_on_summing() -> Result<()> {
        let mut sums = AffinitySums::new()?;
        let clusters = 3 * LONGEST_LIST as u32;
        sums.begin(2 * clusters as usize);
        for _ in 0..2 {
            let link = |cluster| {
                Link::new(
                    cluster,
                    Affinity {
                        pull: 3.0,
                        saved: 1.0,
                    },
                )
            };
            sums.add(&(0..clusters).map(link).collect::<Vec<_>>());
        }
        let found = sums
            .affinities()
            .map(|(cluster, affinity)| (cluster, affinity.pull, affinity.saved));
        assert!(found.eq((0..LONGEST_LIST as u32).map(|cluster| (cluster, 6.0, 2.0))));
        assert_eq!(sums.affinity(clusters - 1).pull, 0.0);
        sums.begin(1);
        assert_eq!((sums.affinities().count(), sums.affinity(0).pull), (0, 0.0));
        Ok(())
    }
}
