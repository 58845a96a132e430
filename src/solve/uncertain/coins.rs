//! Which edges exist in which worlds.
//!
//! An edge exists in a world when a uniform number, drawn from the seed, the edge's key and the
//! world, is below its probability. The numbers of 64 worlds are compared at once, a binary digit
//! at a time from the top. Each digit settles half of the worlds still open, so a word of coins
//! takes about seven hashes, and a coin does not depend on which others were asked for.

const SPLITMIX_INCREMENT: u64 = 0x9e37_79b9_7f4a_7c15;

/// The finalizer of SplitMix64.
#[inline]
fn mix(mut bits: u64) -> u64 {
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}

/// A sample of possible worlds. A set of them is a bit each, in [`words`](Self::words) words.
#[derive(Clone, Copy)]
pub struct Worlds {
    pub count: u32,
    seed: u64,
}

impl Worlds {
    pub fn new(count: u32, seed: u64) -> Self {
        Self {
            count,
            seed: mix(seed.wrapping_add(SPLITMIX_INCREMENT)),
        }
    }

    pub fn words(self) -> usize {
        self.count.div_ceil(64) as usize
    }

    /// The set of them all.
    pub fn all(self) -> Vec<u64> {
        let word = |first| u64::MAX >> 64u32.saturating_sub(self.count - first);
        (0..self.count).step_by(64).map(word).collect()
    }

    /// Those of the `asked` worlds, in word number `word` of a set, that have an edge.
    #[inline]
    pub fn with_edge(self, key: u32, probability: f32, word: usize, asked: u64) -> u64 {
        if asked == 0 || probability >= 1.0 {
            return asked;
        }
        // The binary digits of the probability that have yet to be compared, from the top.
        let mut digits = (f64::from(probability) * 2f64.powi(64)) as u64;
        let mut stream = mix(self.seed ^ (u64::from(key) << 32 | word as u64));
        let mut open = asked;
        let mut below = 0;
        while open != 0 && digits != 0 {
            stream = stream.wrapping_add(SPLITMIX_INCREMENT);
            let drawn = mix(stream);
            // All ones if the top digit is 1, and otherwise all zeros.
            let digit = (digits.cast_signed() >> 63).cast_unsigned();
            below |= open & digit & !drawn;
            open &= !(digit ^ drawn);
            digits <<= 1;
        }
        below
    }
}

/// How many worlds the words of a set hold.
#[inline]
pub fn count_worlds(set: impl IntoIterator<Item = u64>) -> u32 {
    set.into_iter().map(u64::count_ones).sum()
}

/// The positions of a word's ones, lowest first.
#[inline]
pub fn ones(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (word != 0).then(|| word.trailing_zeros() as usize)?;
        word &= word - 1;
        Some(lowest)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn coins_fall_as_often_as_their_probability() {
        let worlds = Worlds::new(1 << 18, 7);
        for probability in [0.0, 0.001, 0.3, 0.5, 0.999, 1.0] {
            let words = (0..worlds.words()).map(|word| worlds.with_edge(9, probability, word, !0));
            let found = f64::from(count_worlds(words));
            let p = f64::from(probability);
            let expected = p * f64::from(worlds.count);
            assert!(
                (found - expected).abs() <= 4.0 * (expected * (1.0 - p)).sqrt(),
                "{p}"
            );
        }
    }

    #[test]
    fn a_coin_does_not_depend_on_the_others_asked_for() {
        let worlds = Worlds::new(64, 1);
        for key in 0..200 {
            let alone = (0..64).map(|world| worlds.with_edge(key, 0.37, 0, 1 << world));
            assert_eq!(alone.sum::<u64>(), worlds.with_edge(key, 0.37, 0, !0));
        }
    }
}
