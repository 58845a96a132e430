//! Randomness without state: a hash of a counter, and a permutation that needs no table.

/// Output `index` of the SplitMix64 generator that starts from `seed`.
#[inline]
pub(super) fn hash(seed: u64, index: u64) -> u64 {
    let mut bits = seed.wrapping_add(index.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15));
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}

/// Scales random `bits` to a number below `bound`.
#[inline]
pub(super) fn below(bits: u64, bound: u64) -> u64 {
    ((u128::from(bits) * u128::from(bound)) >> 64) as u64
}

/// A keyed permutation of `0..len`.
///
/// A number is two digits in bases just over √len, and Feistel rounds add a hash of each digit to
/// the other. The few results past `len` are permuted again (Black and Rogaway, "Ciphers with
/// Arbitrary Finite Domains").
pub(super) struct Shuffle {
    len: u64,
    low_bits: u32,
    high_base: u64,
    keys: [[u64; 2]; 2],
}

impl Shuffle {
    pub fn new(len: u64, seed: u64) -> Self {
        let low_bits = len.ilog2().div_ceil(2);
        let keys = [0, 2].map(|round| [hash(seed, round), hash(seed, round + 1)]);
        Self {
            len,
            low_bits,
            high_base: len.div_ceil(1 << low_bits),
            keys,
        }
    }

    /// The number that `index` goes to.
    #[inline]
    pub fn at(&self, index: u64) -> u64 {
        let mix = |digit: u64, key: u64| {
            let product = u128::from(digit ^ key) * 0x9e37_79b9_7f4a_7c15;
            (product as u64 ^ (product >> 64) as u64).wrapping_mul(0xbf58_476d_1ce4_e5b9)
        };
        let mask = (1 << self.low_bits) - 1;
        let mut high = index >> self.low_bits;
        let mut low = index & mask;
        loop {
            for [first, second] in self.keys {
                high += below(mix(low, first), self.high_base);
                // Reduces modulo the base: if `high` is already below it, the difference wraps.
                high = high.min(high.wrapping_sub(self.high_base));
                low ^= (mix(high, second) >> 32) & mask;
            }
            let shuffled = high << self.low_bits | low;
            if shuffled < self.len {
                return shuffled;
            }
        }
    }
}
