//! Unpacks runs of ascending targets, eight arcs at a time where there are vectors.
//!
//! Most lists hold a handful of arcs, so a loop over each would spend its time on mispredicted
//! exits. A run is therefore written as a pair or in whole groups, past its end.

use super::bits::{Ascending, BitReader};
use super::cost::PageCost;
use crate::store::read::list::SAME_PAGE;
use crate::sys::avx2;

/// A run may write this many places past its end.
pub const GROUP: usize = 8;
/// A stream may look at this many bytes past its last field.
pub const PADDING: usize = 32;
const LANES: [u32; GROUP] = [0, 1, 2, 3, 4, 5, 6, 7];

/// Arcs whose targets ascend, and are under the span.
#[derive(Clone, Copy, Default)]
pub struct Run {
    count: u32,
    span: u32,
    code: Ascending,
}

/// A [`Run`] without its span, in the little room that there is for each of a page's empty lists.
/// Its count is true once the page has been found long enough for it.
#[derive(Clone, Copy, Default)]
pub struct PackedRun(u32);

impl PackedRun {
    const CODE_BITS: u32 = 6;

    #[inline(always)]
    pub fn count(self) -> u32 {
        self.0 >> Self::CODE_BITS
    }

    #[inline(always)]
    pub fn low_bits(self) -> u32 {
        self.0 % (1 << Self::CODE_BITS)
    }

    #[inline(always)]
    pub fn within(self, span: u32) -> Run {
        let code = Ascending::with_low_bits(self.count(), self.low_bits());
        Run { count: self.count(), span, code }
    }

    /// Gives each of its arcs a value by its number, from `place` on.
    #[inline(always)]
    pub fn fill(self, column: &mut [u32], place: usize, value: impl Fn(u32) -> u32) {
        let mut done = 0;
        loop {
            let mut group = LANES;
            group.iter_mut().for_each(|arc| *arc = value(done + *arc));
            column[place + done as usize..][..GROUP].copy_from_slice(&group);
            done += GROUP as u32;
            if done >= self.count() {
                break;
            }
        }
    }
}

/// The size of runs that lie end to end in a page. Their counts may be too large for it.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    /// The bits that follow each target's low bits. A class is the first, if there is one.
    pub field_bits: u32,
    class_bits: Option<u32>,
    pub arcs: u64,
    /// How many of the arcs have a unary step.
    pub steps: u64,
    low_bits: u64,
}

impl Tally {
    pub fn new(cost: &PageCost, has_classes: bool) -> Self {
        let class_bits = has_classes.then_some(cost.class_bits);
        Self { field_bits: cost.arc_bits(has_classes) as u32, class_bits, ..Self::default() }
    }

    #[inline(always)]
    pub fn add(&mut self, count: u32, span: u32) -> PackedRun {
        let code = Ascending::new(count, span);
        self.arcs += u64::from(count);
        self.low_bits += u64::from(count) * u64::from(code.low_bits);
        self.steps += u64::from(count) * u64::from(code.has_high);
        PackedRun(count << PackedRun::CODE_BITS | code.low_bits)
    }

    /// The bits of all the fixed-width parts.
    pub fn bits(&self) -> u64 {
        self.low_bits + self.arcs * u64::from(self.field_bits)
    }
}

/// Reads the runs of a tally in order, which the caller has found to lie within the padded page.
pub struct Stream<'a, const AVX2: bool> {
    input: BitReader<'a>,
    /// The running totals of the unary steps, from the one before the next run's first. A group of
    /// other numbers follows them.
    sums: &'a [u32],
    field_bits: u32,
    class_bits: Option<u32>,
    is_sound: bool,
}

impl<'a, const AVX2: bool> Stream<'a, AVX2> {
    /// # Safety
    ///
    /// With `AVX2`, the processor must have that.
    pub unsafe fn new(tally: &Tally, input: BitReader<'a>, sums: &'a [u32]) -> Self {
        let Tally { field_bits, class_bits, .. } = *tally;
        Self { input, sums, field_bits, class_bits, is_sound: true }
    }

    /// Whether every target so far was under its run's span.
    pub fn is_sound(&self) -> bool {
        self.is_sound
    }

    /// Writes the next run's targets, plus `base`, and its classes if it has any, from `place` on.
    /// Classes past its end may become [`SAME_PAGE`], and targets anything.
    #[inline(always)]
    pub fn next(
        &mut self,
        run: Run,
        base: u32,
        place: usize,
        targets: &mut [u32],
        classes: Option<&mut [u8]>,
    ) {
        let count = run.count as usize;
        let stride = run.code.low_bits + self.field_bits;
        let classes = classes.zip(self.class_bits);
        if run.code.has_high {
            let highest = u64::from(self.sums[count] - self.sums[0]) << run.code.low_bits;
            self.is_sound &= highest < u64::from(run.span);
            match stride {
                // SAFETY: the maker of the stream has promised the feature.
                ..=avx2::MAX_STRIDE if AVX2 => unsafe {
                    self.by_groups(run, base, place, targets, classes)
                },
                _ => self.one_by_one(run, base, place, targets, classes),
            }
            self.sums = &self.sums[count..];
        } else {
            self.as_pair(run, base, place, targets, classes);
        }
        self.input.skip(count * stride as usize);
    }

    /// For a run of at most two arcs, which have no steps.
    #[inline(always)]
    fn as_pair(
        &mut self,
        Run { count, span, code }: Run,
        base: u32,
        place: usize,
        targets: &mut [u32],
        classes: Option<(&mut [u8], u32)>,
    ) {
        let second = self.input.position() + (code.low_bits + self.field_bits) as usize;
        let words = [self.input.peek(), self.input.at(second).peek()];
        let low = |word: u64, bits: u32| (word & ((1 << bits) - 1)) as u32;
        let one = low(words[0], code.low_bits);
        let two = low(words[1], code.low_bits);
        self.is_sound &= ((count < 1) | (one < span)) & ((count < 2) | (two < span));
        targets[place..place + 2]
            .copy_from_slice(&[base.wrapping_add(one), base.wrapping_add(two)]);
        if let Some((classes, bits)) = classes {
            let class = |arc: usize| low(words[arc] >> code.low_bits, bits) << (8 * arc);
            let both = class(0) | class(1) | (u32::from(SAME_PAGE) * 0x0101) << (8 * count);
            classes[place..place + 2].copy_from_slice(&(both as u16).to_le_bytes());
        }
    }

    #[inline(always)]
    fn one_by_one(
        &mut self,
        Run { count, span, code }: Run,
        base: u32,
        place: usize,
        targets: &mut [u32],
        mut classes: Option<(&mut [u8], u32)>,
    ) {
        let mut input = self.input;
        let mut largest = 0;
        for (arc, target) in targets[place..][..count as usize].iter_mut().enumerate() {
            let high = self.sums[arc + 1] - self.sums[0];
            let offset = high << code.low_bits | input.take(code.low_bits);
            if let Some((classes, bits)) = &mut classes {
                classes[place + arc] = { input }.take(*bits) as u8;
            }
            input.skip(self.field_bits as usize);
            *target = base.wrapping_add(offset);
            largest = offset.max(largest);
        }
        self.is_sound &= largest < span;
    }

    /// # Safety
    ///
    /// The processor must have AVX2.
    #[inline(always)]
    unsafe fn by_groups(
        &mut self,
        Run { count, span, code }: Run,
        base: u32,
        place: usize,
        targets: &mut [u32],
        classes: Option<(&mut [u8], u32)>,
    ) {
        let packed = avx2::Packed {
            bytes: self.input.bytes(),
            position: self.input.position(),
            stride: code.low_bits + self.field_bits,
            low_bits: code.low_bits,
            sums: self.sums,
            count,
            span,
            base,
        };
        let classes =
            classes.map(|(column, bits)| avx2::Classes { column, bits, filler: SAME_PAGE });
        // SAFETY: the caller has promised the feature.
        self.is_sound &= unsafe { avx2::unpack(packed, place, targets, classes) };
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_pcg::Pcg64;

    use super::*;

    #[test]
    fn vectors_read_what_the_portable_loop_reads() {
        fn read<const AVX2: bool>(
            (tally, run): (&Tally, Run),
            input: BitReader,
            sums: &[u32],
        ) -> Option<(Vec<u32>, Vec<u8>)> {
            let places = run.count as usize + 1 + GROUP;
            let mut targets = vec![0; places];
            let mut classes = vec![SAME_PAGE; places];
            // SAFETY: the test has looked for the feature.
            let mut stream = unsafe { Stream::<AVX2>::new(tally, input, sums) };
            stream.next(run, 5, 1, &mut targets, Some(&mut classes));
            targets.truncate(1 + run.count as usize);
            stream.is_sound().then_some((targets, classes))
        }
        if avx2::Avx2::detect().is_none() {
            return eprintln!("skipped: this processor lacks AVX2");
        }
        let mut random = Pcg64::seed_from_u64(1);
        let mut sound = 0;
        for _ in 0..20_000 {
            let class_bits = random.random_bool(0.7).then(|| random.random_range(0..8));
            let field_bits = class_bits.unwrap_or(0) + random.random_range(0..3);
            let mut tally = Tally { field_bits, class_bits, ..Tally::default() };
            let span = (random.random::<u32>() >> random.random_range(1..32)).max(1);
            let run = tally.add(random.random_range(3..20), span).within(span);
            let start = random.random_range(0..16);
            let bytes: Vec<u8> =
                (0..(start + tally.bits()) / 8 + PADDING as u64).map(|_| random.random()).collect();
            let mut sums = vec![7];
            (0..30).for_each(|at| sums.push(sums[at] + random.random_range(0..3)));
            let input = BitReader::new(&bytes).at(start as usize);
            let expected = read::<false>((&tally, run), input, &sums);
            sound += usize::from(expected.is_some());
            assert_eq!(read::<true>((&tally, run), input, &sums), expected);
        }
        assert!((2_000..19_000).contains(&sound), "{sound}");
    }
}
