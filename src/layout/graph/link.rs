//! What joins two nodes, in eight bytes and in two.

use bytemuck::{Pod, Zeroable};

/// Links beyond this many are left out of a list, so that any list can be held whole.
pub const LONGEST_LIST: usize = 1 << 15;

/// The size of a node that fills pages of its own, and so can share none.
pub const HUB: f32 = 1e30;

/// What joins two nodes or clusters. Both are whole numbers, so their sums are exact in any order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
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

/// The tie of one edge: a pull in the upper byte, as a float with four bits of exponent and four of
/// fraction, and the saved bits in the lower. Pulls up to 32 are exact. Zero is no tie.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(transparent)]
pub struct ShortTie(u16);

impl ShortTie {
    /// The top 13 bits of the float 2, from which pulls are counted.
    const BIAS: u32 = 2f32.to_bits() >> 19;

    #[inline]
    pub fn new(tie: Tie) -> Self {
        let rounded = (tie.pull.to_bits() + (1 << 18)) >> 19;
        let pull = rounded.saturating_sub(Self::BIAS).min(255) as u16;
        Self(pull << 8 | u16::from(tie.saved as u8))
    }

    #[inline]
    pub fn to(self, target: u32) -> Link {
        let pull = (u32::from(self.0 >> 8) + Self::BIAS) << 19;
        let saved = f32::from(self.0 as u8).to_bits() >> 16;
        Link { target, tie: if self.0 == 0 { 0 } else { pull | saved } }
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_short_tie_keeps_small_pulls_and_large_ones_to_a_part_in_32() {
        let kept = |pull: u32, saved: u32| {
            ShortTie::new(Tie { pull: pull as f32, saved: saved as f32 }).to(0).tie()
        };
        assert_eq!(kept(0, 0), Tie::default());
        for pull in 4..140_000 {
            let tie = kept(pull, pull % 256);
            let allowed = if pull <= 32 { 0.0 } else { pull as f32 / 32.0 };
            assert!((tie.pull - pull as f32).abs() <= allowed || pull > 126_976, "{pull}");
            assert_eq!([tie.pull.fract(), tie.saved], [0.0, (pull % 256) as f32]);
        }
    }
}
