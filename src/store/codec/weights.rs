//! Weights in as few bits as they need, without loss.
//!
//! Most graphs repeat a few weights: counts, ratings, scores of three digits. A store lists its
//! commonest ones, and an arc names one by its rank, in an exponential Golomb code. One rank stands
//! for a weight that is written out. A page keeps the unary parts, the low bits and the written
//! weights apart, so that decoding one code need not wait for the one before.

use std::cmp::Reverse;

use foldhash::HashMap;

use super::bits::{BitReader, BitWriter, width};

const LARGEST_PALETTE: usize = 1 << LARGEST_ORDER;
const LARGEST_ORDER: u8 = 12;
/// A census counts this many different weights, the first that it meets.
const MOST_COUNTED: usize = 1 << 14;
/// A rarer weight does not repay its place in the palette.
const LEAST_COUNT: u64 = 4;
/// An `f32` holds every whole number of up to this many bits.
const WHOLE_BITS: u8 = 24;
/// A code is used only if a weight takes fewer bits than this on average, since plain weights of 32
/// bits decode faster.
const MOST_MEAN_BITS: u64 = 24;
/// In a palette, where no weight can be 0, this says that the weight is written out.
const WRITTEN: f32 = 0.0;

/// How a store codes its weights. With an empty palette, each is an `f32` among its arc's fields.
#[derive(Clone, Debug, Default, PartialEq, bincode::Encode, bincode::Decode)]
pub struct WeightCode {
    /// The commonest first.
    palette: Vec<f32>,
    /// The low bits that every code has.
    order: u8,
    /// The size of a weight that is written out: 32 for an `f32`, and less for a whole number.
    written_bits: u8,
    /// The mean size of a weight, rounded up.
    typical_bits: u8,
}

/// The size of the code for a rank.
fn rank_bits(rank: u32, order: u8) -> u8 {
    2 * ((rank >> order) + 1).ilog2() as u8 + 1 + order
}

impl WeightCode {
    pub fn is_plain(&self) -> bool {
        self.palette.is_empty()
    }

    pub fn is_sound(&self) -> bool {
        self.palette.len() <= LARGEST_PALETTE
            && self
                .palette
                .iter()
                .all(|weight| weight.is_finite() && *weight >= 0.0)
            && self.order <= LARGEST_ORDER
            && (self.written_bits <= WHOLE_BITS || self.written_bits == 32)
    }

    /// Reads `count` weights, and returns the bits that are left. `sums` is scratch space.
    #[inline(always)]
    pub fn read(
        &self,
        mut input: BitReader,
        count: usize,
        sums: &mut Vec<u32>,
        weights: &mut Vec<f32>,
    ) -> Option<usize> {
        input.unary_sums(count, sums)?;
        input.skip(count + sums[count] as usize);
        let order = u32::from(self.order);
        let palette = &self.palette[..];
        weights.resize(count, 0.0);
        for ((weight, before), after) in weights.iter_mut().zip(&*sums).zip(&sums[1..]) {
            // Any longer code is beyond the palette too.
            let bits = (after - before).min(u32::from(LARGEST_ORDER) + 1) + order;
            let rank = (1 << bits | input.take(bits)) - (1 << order);
            *weight = palette.get(rank as usize).copied().unwrap_or(f32::NAN);
        }
        for weight in weights.iter_mut().filter(|weight| **weight == WRITTEN) {
            let bits = input.take(self.written_bits.into());
            *weight = if self.written_bits == 32 {
                f32::from_bits(bits)
            } else {
                bits as f32
            };
        }
        input.remaining()
    }
}

/// A [`WeightCode`] for writing: it also maps each weight of the palette, by its bits, to its rank.
#[derive(Debug, Default)]
pub struct WeightCoder {
    pub code: WeightCode,
    ranks: HashMap<u32, u16>,
    written_rank: u16,
}

impl WeightCoder {
    pub fn new(code: &WeightCode) -> Self {
        let ranks: HashMap<_, _> = code
            .palette
            .iter()
            .map(|it| it.to_bits())
            .zip(0..)
            .collect();
        let written_rank = ranks.get(&WRITTEN.to_bits()).copied().unwrap_or(0);
        Self {
            code: code.clone(),
            ranks,
            written_rank,
        }
    }

    pub fn typical_bits(&self) -> u8 {
        self.code.typical_bits
    }

    /// The bits of a weight that the census counted, or 0 if weights are plain.
    #[inline]
    pub fn bits(&self, weight: f32) -> u8 {
        let WeightCode {
            order,
            written_bits,
            ..
        } = self.code;
        match self.ranks.get(&weight.to_bits()) {
            Some(&rank) => rank_bits(rank.into(), order),
            None if self.code.is_plain() => 0,
            None => rank_bits(self.written_rank.into(), order) + written_bits,
        }
    }

    /// Writes weights that the census counted, unless weights are plain.
    pub fn write(&self, out: &mut BitWriter, weights: impl Iterator<Item = f32>) {
        if self.code.is_plain() {
            return;
        }
        let WeightCode {
            order,
            written_bits,
            ..
        } = self.code;
        let mut codes = Vec::new();
        let mut written = Vec::new();
        for weight in weights {
            let rank = self.ranks.get(&weight.to_bits()).unwrap_or_else(|| {
                written.push(if written_bits == 32 {
                    weight.to_bits()
                } else {
                    weight as u32
                });
                &self.written_rank
            });
            codes.push(u32::from(*rank) + (1 << order));
        }
        codes
            .iter()
            .for_each(|code| out.unary((code >> order).ilog2().into()));
        codes.iter().for_each(|&code| out.put(code, code.ilog2()));
        written
            .iter()
            .for_each(|&weight| out.put(weight, written_bits.into()));
    }
}

/// How often a weight occurs. These sort with the commonest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct WeightCount {
    count: Reverse<u64>,
    weight_bits: u32,
}

impl WeightCount {
    fn new(weight_bits: u32, count: u64) -> Self {
        Self {
            count: Reverse(count),
            weight_bits,
        }
    }

    fn count(&self) -> u64 {
        self.count.0
    }

    fn weight(&self) -> f32 {
        f32::from_bits(self.weight_bits)
    }
}

/// Counts a graph's weights in fixed memory, and chooses their code.
#[derive(Debug, Default)]
pub struct WeightCensus {
    counts: HashMap<u32, u64>,
    /// The weights that came after `counts` was full, and the most bits that one takes written out.
    others: u64,
    other_bits: u8,
}

/// The bits that a weight takes when it is written out.
fn written_bits(weight: f32) -> u8 {
    let whole = weight as u32;
    if whole < 1 << WHOLE_BITS && whole as f32 == weight {
        width(whole + 1) as u8
    } else {
        32
    }
}

impl WeightCensus {
    #[inline]
    pub fn add(&mut self, weight: f32) {
        if let Some(count) = self.counts.get_mut(&weight.to_bits()) {
            *count += 1;
        } else if self.counts.len() < MOST_COUNTED {
            self.counts.insert(weight.to_bits(), 1);
        } else {
            self.others += 1;
            self.other_bits = self.other_bits.max(written_bits(weight));
        }
    }

    /// The code that takes the fewest bits, its palette included. It tries every order, with a
    /// palette of the common weights and with none.
    pub fn finish(self) -> WeightCode {
        let mut counts: Vec<_> = self
            .counts
            .iter()
            .map(|(&bits, &count)| WeightCount::new(bits, count))
            .collect();
        counts.sort_unstable();
        let all = self.others + self.counts.values().sum::<u64>();
        let common = counts.partition_point(|it| it.count() >= LEAST_COUNT);

        let mut best = WeightCode::default();
        let mut best_bits = MOST_MEAN_BITS * all;
        // Whole numbers that are spread evenly do best without a palette.
        for listed in [0, common.min(LARGEST_PALETTE - 1)] {
            let (listed, rare) = counts.split_at(listed);
            let written = self.others + rare.iter().map(WeightCount::count).sum::<u64>();
            let sizes = rare.iter().map(|it| written_bits(it.weight()));
            let written_bits = sizes.fold(self.other_bits, u8::max);
            let mut ranked = listed.to_vec();
            ranked.push(WeightCount::new(WRITTEN.to_bits(), written));
            ranked.sort_unstable();
            let palette_bits = 32 * ranked.len() as u64;
            for order in 0..=LARGEST_ORDER {
                let codes = ranked.iter().zip(0..);
                let codes = codes.map(|(it, rank)| it.count() * u64::from(rank_bits(rank, order)));
                let bits = codes.sum::<u64>() + written * u64::from(written_bits);
                if bits + palette_bits < best_bits {
                    let palette = ranked.iter().map(WeightCount::weight).collect();
                    let typical_bits = bits.div_ceil(all) as u8;
                    best = WeightCode {
                        palette,
                        order,
                        written_bits,
                        typical_bits,
                    };
                    best_bits = bits + palette_bits;
                }
            }
        }
        best
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_pcg::Pcg64;

    use super::*;

    #[test]
    fn weights_come_back_exactly_and_take_what_they_need() {
        type Draw = fn(&mut Pcg64) -> f32;
        let kinds: [(Draw, f64); 7] = [
            (|_| 0.1, 1.0),
            (
                |random| (1.0 / random.random_range(1e-4..1.0f32)).floor(),
                4.0,
            ),
            (|random| random.random_range(1..=10) as f32 / 2.0, 4.3),
            (
                |random| random.random_range(150..1000) as f32 / 1000.0,
                11.0,
            ),
            (|random| random.random_range(1..1 << 20) as f32, 21.0),
            (
                |random| {
                    if random.random_bool(0.9) {
                        1.0
                    } else {
                        random.random::<f32>() + 1e-9
                    }
                },
                4.7,
            ),
            (
                |random| [1e-45, 16_777_216.0, f32::MAX][random.random_range(0..3)],
                2.4,
            ),
        ];
        for (draw, most_bits) in kinds {
            let mut random = Pcg64::seed_from_u64(1);
            let mut census = WeightCensus::default();
            let weights: Vec<f32> = (0..20_000).map(|_| draw(&mut random)).collect();
            weights.iter().for_each(|&weight| census.add(weight));
            let coder = WeightCoder::new(&census.finish());
            let mut bytes = Vec::new();
            let mut out = BitWriter::new(&mut bytes);
            coder.write(&mut out, weights.iter().copied());
            out.finish();
            let bits: usize = weights
                .iter()
                .map(|&weight| usize::from(coder.bits(weight)))
                .sum();
            assert_eq!(bits.div_ceil(8), bytes.len());
            assert!(
                coder.code.is_sound() && bits as f64 <= most_bits * 20_000.0,
                "{bits}"
            );

            let input = BitReader::new(&bytes);
            let mut found = Vec::new();
            coder
                .code
                .read(input, weights.len(), &mut Vec::new(), &mut found)
                .unwrap();
            assert!(found == weights);
        }
    }

    #[test]
    fn weights_that_all_differ_stay_plain() {
        let mut census = WeightCensus::default();
        (0..30_000).for_each(|step| census.add(0.5 + step as f32));
        assert_eq!(census.finish(), WeightCode::default());
    }
}
