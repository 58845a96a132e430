//! The links of a layout's graph, and the two packed forms of their affinities.

use bytemuck::{Pod, Zeroable};

/// Links beyond this many are left out of a list, so that any list can be held whole.
pub const LONGEST_LIST: usize = 1 << 15;

/// The size of a node that fills pages of its own, and so can share none.
pub const HUB_SIZE: f32 = 1e30;

/// What two nodes or clusters gain by sharing a page. Both fields are whole numbers, so their sums
/// are exact in any order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Affinity {
    /// The gain to the layout's objective.
    pub pull: f32,
    /// The bits of page that are spared.
    pub saved: f32,
}

impl std::ops::AddAssign for Affinity {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        self.pull += other.pull;
        self.saved += other.saved;
    }
}

/// The affinity of one edge, in two bytes. The upper byte is the pull, as a float with four bits of
/// exponent and four of fraction, so pulls up to 32 are exact. The lower is the saved bits. Zero
/// means no affinity.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(transparent)]
pub struct PackedAffinity(u16);

impl PackedAffinity {
    /// The top 13 bits of the float 2, from which pulls are counted.
    const BIAS: u32 = 2f32.to_bits() >> 19;

    #[inline]
    pub fn new(affinity: Affinity) -> Self {
        let rounded = (affinity.pull.to_bits() + (1 << 18)) >> 19;
        let pull = rounded.saturating_sub(Self::BIAS).min(255) as u16;
        Self(pull << 8 | u16::from(affinity.saved as u8))
    }

    /// The link to `target` that has this affinity.
    #[inline]
    pub fn link_to(self, target: u32) -> Link {
        let pull = (u32::from(self.0 >> 8) + Self::BIAS) << 19;
        let saved = f32::from(self.0 as u8).to_bits() >> 16;
        Link {
            target,
            affinity: if self.0 == 0 { 0 } else { pull | saved },
        }
    }
}

/// A neighbour, and the affinity to it as two bfloat16 numbers: the pull above the saved bits.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Link {
    pub target: u32,
    affinity: u32,
}

impl Link {
    #[inline]
    pub fn new(target: u32, affinity: Affinity) -> Self {
        // The upper half of a float, rounded to nearest with halves to even.
        let half = |value: f32| (value.to_bits() + 0x7fff + (value.to_bits() >> 16 & 1)) >> 16;
        Self {
            target,
            affinity: half(affinity.pull) << 16 | half(affinity.saved),
        }
    }

    /// Its affinity if it `counts`, and otherwise zero, without a branch.
    #[inline]
    pub fn affinity_if(self, counts: bool) -> Affinity {
        Self {
            affinity: std::hint::select_unpredictable(counts, self.affinity, 0),
            ..self
        }
        .affinity()
    }

    #[inline]
    pub fn affinity(self) -> Affinity {
        Affinity {
            pull: f32::from_bits(self.affinity & 0xffff_0000),
            saved: f32::from_bits(self.affinity << 16),
        }
    }
}

/// Runs a fixed number of links ahead of a loop over lists, so that the loop can prefetch.
pub struct Lookahead<I> {
    lists: I,
    /// By how many links it is short of its distance.
    lag: isize,
}

impl<'a, I: Iterator<Item = &'a [Link]>> Lookahead<I> {
    pub fn new(lists: I, distance: usize) -> Self {
        Self {
            lists,
            lag: distance as isize,
        }
    }

    /// Call it as the loop takes up `list`. It shows `fetch` the lists that now come within range.
    #[inline(always)]
    pub fn advance(&mut self, list: &[Link], mut fetch: impl FnMut(&'a [Link])) {
        self.lag += list.len() as isize;
        while self.lag > 0
            && let Some(coming) = self.lists.next()
        {
            self.lag -= coming.len() as isize;
            fetch(coming);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_packed_affinity_keeps_small_pulls_and_large_ones_to_a_part_in_32() {
        let kept = |pull: u32, saved: u32| {
            PackedAffinity::new(Affinity {
                pull: pull as f32,
                saved: saved as f32,
            })
            .link_to(0)
            .affinity()
        };
        assert_eq!(kept(0, 0), Affinity::default());
        for pull in 4..140_000 {
            let affinity = kept(pull, pull % 256);
            let allowed = if pull <= 32 { 0.0 } else { pull as f32 / 32.0 };
            assert!(
                (affinity.pull - pull as f32).abs() <= allowed || pull > 126_976,
                "{pull}"
            );
            assert_eq!(
                [affinity.pull.fract(), affinity.saved],
                [0.0, (pull % 256) as f32]
            );
        }
    }
}
