//! Bit streams, least significant bit first, and the two integer codes that lists use.

use std::hint::select_unpredictable;

use byteorder::{ByteOrder, LittleEndian};

/// For each byte, how many zeros come before each of its ones.
static ZEROS_BEFORE: [[u32; 8]; 256] = {
    let mut table = [[0; 8]; 256];
    let mut at = 0;
    while at < 8 * 256 {
        let byte = at / 8;
        let bit = at as u32 % 8;
        let ones = (byte as u32 & ((1 << bit) - 1)).count_ones();
        table[byte][ones as usize] = bit - ones;
        at += 1;
    }
    table
};

/// The bits needed to tell `values` values apart.
#[inline]
pub fn width(values: u32) -> u32 {
    u32::BITS - values.saturating_sub(1).leading_zeros()
}

/// The size of a count in Elias's gamma code, shifted to take 0.
pub fn count_bits(count: u32) -> u64 {
    u64::from(2 * (u64::from(count) + 1).ilog2() + 1)
}

/// The code for `count` ascending values under `universe`. One or two are written plainly. More
/// are written as by Elias and Fano: the low bits plainly, the steps of the high bits in unary.
#[derive(Clone, Copy, Default)]
pub struct Ascending {
    /// How many low bits of each value are written plainly.
    pub low_bits: u32,
    /// Whether the values have high bits, which are written as unary steps.
    pub has_high: bool,
}

impl Ascending {
    #[inline(always)]
    pub fn new(count: u32, universe: u32) -> Self {
        // ⌊log₂(universe / count)⌋, or 0 if that is negative, without a division.
        let saturating_sub = |a: u32, b: u32| select_unpredictable(a > b, a.wrapping_sub(b), 0);
        let shift = saturating_sub((count | 1).leading_zeros(), universe.leading_zeros());
        let log_ratio = saturating_sub(shift, u32::from(count << shift > universe));
        let code = Self::with_low_bits(count, log_ratio);
        let low_bits = select_unpredictable(code.has_high, log_ratio, width(universe));
        Self { low_bits, ..code }
    }

    #[inline(always)]
    pub fn with_low_bits(count: u32, low_bits: u32) -> Self {
        Self {
            low_bits,
            has_high: count > 2,
        }
    }

    /// The size of the whole list, given its last value.
    pub fn size(self, count: u32, last: u32) -> u64 {
        let unary = u64::from(count) + (u64::from(last) >> self.low_bits);
        u64::from(count) * u64::from(self.low_bits) + if self.has_high { unary } else { 0 }
    }

    /// Writes the unary steps of the whole list.
    pub fn write_steps(self, out: &mut BitWriter, values: impl Iterator<Item = u32>) {
        if self.has_high {
            let mut previous = 0;
            for high in values.map(|value| u64::from(value) >> self.low_bits) {
                out.unary(high - previous);
                previous = high;
            }
        }
    }
}

/// How many arcs a node stores to nodes of its own page, and to other nodes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ArcCounts {
    pub inside: u32,
    pub outside: u32,
}

/// Appends bits to a vector.
pub struct BitWriter<'a> {
    bytes: &'a mut Vec<u8>,
    /// The bits that have not been appended yet, and how many they are.
    pending: u64,
    filled: u32,
}

impl<'a> BitWriter<'a> {
    pub fn new(bytes: &'a mut Vec<u8>) -> Self {
        Self {
            bytes,
            pending: 0,
            filled: 0,
        }
    }

    /// Writes the low `bits` bits of `value`.
    pub fn put(&mut self, value: u32, bits: u32) {
        self.pending |= (u64::from(value) & ((1 << bits) - 1)) << self.filled;
        self.filled += bits;
        if self.filled >= 32 {
            self.bytes.extend((self.pending as u32).to_le_bytes());
            self.pending >>= 32;
            self.filled -= 32;
        }
    }

    pub fn put_long(&mut self, value: u64) {
        self.put(value as u32, 32);
        self.put((value >> 32) as u32, 32);
    }

    /// Writes this many zeros, and then a one.
    pub fn unary(&mut self, zeros: u64) {
        (0..zeros / 32).for_each(|_| self.put(0, 32));
        self.put(1 << (zeros % 32), (zeros % 32) as u32 + 1);
    }

    /// Writes a count in the code that [`count_bits`] measures.
    pub fn count(&mut self, count: u32) {
        let bits = (count + 1).ilog2();
        self.unary(bits.into());
        self.put(count + 1, bits);
    }

    pub fn finish(self) {
        self.bytes
            .extend(&self.pending.to_le_bytes()[..self.filled.div_ceil(8) as usize]);
    }
}

/// Reads bits. Past the end it yields ones, and [`remaining`](Self::remaining) says so.
#[derive(Clone, Copy)]
pub struct BitReader<'a> {
    bytes: &'a [u8],
    position: usize,
}

impl<'a> BitReader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0 }
    }

    /// A reader of the same bytes from another bit.
    #[inline]
    pub fn at(self, position: usize) -> Self {
        Self { position, ..self }
    }

    #[inline]
    pub fn position(&self) -> usize {
        self.position
    }

    /// All the bytes, whether read or not.
    #[inline(always)]
    pub fn bytes(&self) -> &'a [u8] {
        self.bytes
    }

    #[inline]
    pub fn skip(&mut self, bits: usize) {
        self.position += bits;
    }

    /// The bits not yet read, or `None` if more were read than there are.
    pub fn remaining(&self) -> Option<usize> {
        (self.bytes.len() * 8).checked_sub(self.position)
    }

    /// The next 57 bits at least.
    #[inline(always)]
    pub fn peek(&self) -> u64 {
        let start = self.position / 8;
        let word = match self.bytes.get(start..start + 8) {
            Some(word) => LittleEndian::read_u64(word),
            None => tail(self.bytes.get(start..).unwrap_or_default()),
        };
        word >> (self.position % 8)
    }

    /// Reads a field of up to 32 bits.
    #[inline(always)]
    pub fn take(&mut self, bits: u32) -> u32 {
        let value = self.peek() & ((1 << bits) - 1);
        self.position += bits as usize;
        value as u32
    }

    #[inline]
    pub fn take_long(&mut self) -> u64 {
        let low = self.take(32);
        let high = self.take(32);
        u64::from(low) | u64::from(high) << 32
    }

    /// Reads `count` unary numbers, and leaves 0 and then their running totals at the start of
    /// `sums`.
    ///
    /// It takes a byte at a time from a table, and so writes past the last total. At least 56
    /// entries follow that one in `sums`.
    #[inline(always)]
    pub fn unary_sums(mut self, count: usize, sums: &mut Vec<u32>) -> Option<()> {
        const STRIDE: usize = 56;
        sums.resize(sums.len().max(count + STRIDE + 1), 0);
        let totals = &mut sums[1..];
        let mut zeros = 0;
        let mut found = 0;
        while found < count {
            let bits = self.remaining().filter(|&bits| bits > 0)?.min(STRIDE);
            let word = self.peek() & ((1 << bits) - 1);
            for &byte in &word.to_le_bytes()[..STRIDE / 8] {
                let mut group = [zeros; 8];
                let before = &ZEROS_BEFORE[usize::from(byte)];
                group
                    .iter_mut()
                    .zip(before)
                    .for_each(|(total, more)| *total += more);
                totals[found..found + 8].copy_from_slice(&group);
                found += byte.count_ones() as usize;
                zeros += byte.count_zeros();
            }
            self.position += bits;
        }
        Some(())
    }

    /// A node's two counts, refused if either is larger than any page holds.
    #[inline(always)]
    pub fn counts(&mut self) -> Option<ArcCounts> {
        // The count at the start of a word, and the length of its code.
        let count = |word: u64| {
            let bits = word.trailing_zeros();
            let value = || (1 << bits | (word >> (bits + 1)) as u32 & ((1 << bits) - 1)) - 1;
            (bits < 24).then(|| (value(), 2 * bits as usize + 1))
        };
        let word = self.peek();
        let (inside, length) = count(word)?;
        self.position += length;
        // After a short count, the word still holds the longest that can follow.
        let word = if length <= 10 {
            word >> length
        } else {
            self.peek()
        };
        let (outside, length) = count(word)?;
        self.position += length;
        Some(ArcCounts { inside, outside })
    }
}

/// The last bytes of a stream as a word, filled up with ones.
#[cold]
fn tail(bytes: &[u8]) -> u64 {
    let mut word = [0xff; 8];
    word[..bytes.len()].copy_from_slice(bytes);
    u64::from_le_bytes(word)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn lists_come_back_and_take_the_stated_size(
            raw in prop::collection::vec(any::<u32>(), 0..200),
            shift in 0u32..32,
        ) {
            let universe = u32::MAX >> shift;
            let mut values: Vec<u32> = raw.iter().map(|value| value % universe).collect();
            values.sort_unstable();
            let count = values.len() as u32;
            let code = Ascending::new(count, universe);

            let mut bytes = Vec::new();
            let mut out = BitWriter::new(&mut bytes);
            out.count(shift);
            out.count(count);
            values.iter().for_each(|&value| out.put(value, code.low_bits));
            code.write_steps(&mut out, values.iter().copied());
            let written = out.bytes.len() as u64 * 8 + u64::from(out.filled);
            out.finish();
            let size = count_bits(shift) + count_bits(count) + code.size(count, values.last().copied().unwrap_or(0));
            prop_assert_eq!(written, size);

            let mut input = BitReader::new(&bytes);
            let mut sums = Vec::new();
            prop_assert_eq!(input.counts(), Some(ArcCounts { inside: shift, outside: count }));
            let mut found: Vec<u32> = values.iter().map(|_| input.take(code.low_bits)).collect();
            if code.has_high {
                prop_assert_eq!(code.low_bits, (universe / count).max(1).ilog2());
                input.unary_sums(values.len(), &mut sums).unwrap();
                found.iter_mut().zip(&sums[1..]).for_each(|(low, high)| *low |= high << code.low_bits);
            }
            prop_assert_eq!(found, values);
        }
    }
}
