//! Unpacks runs of ascending targets, eight arcs at a time if the processor has AVX2.
//!
//! Most lists hold a handful of arcs, so a loop over each list would spend its time on mispredicted
//! exits. A run is therefore unpacked as one pair or in whole groups of eight. That writes past its
//! end, where the next run overwrites it.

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
pub struct TargetRun {
    count: u32,
    span: u32,
    code: Ascending,
}

/// A [`TargetRun`] without its span, in four bytes, since a page may have very many empty lists.
///
/// The count is cut to 26 bits. It is true once the page has been found long enough for all its
/// runs.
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

    /// The run, given its span.
    #[inline(always)]
    pub fn within(self, span: u32) -> TargetRun {
        let code = Ascending::with_low_bits(self.count(), self.low_bits());
        TargetRun {
            count: self.count(),
            span,
            code,
        }
    }

    /// Sets `column[place + i]` to `value(i)` for each arc `i`, and up to a [`GROUP`] of places
    /// after those.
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

/// The total size of runs that lie end to end in a page. In a malformed page it may exceed the
/// page.
#[derive(Clone, Copy, Default)]
pub struct RunTotals {
    /// The bits that follow each target's low bits. A class is the first, if there is one.
    pub field_bits: u32,
    class_bits: Option<u32>,
    pub arcs: u64,
    /// How many of the arcs have a unary step.
    pub steps: u64,
    low_bits: u64,
}

impl RunTotals {
    /// `class_bits` is `None` if the arcs of these runs carry no class.
    pub fn new(cost: &PageCost, class_bits: Option<u32>) -> Self {
        let field_bits = class_bits.unwrap_or(0) + cost.value_bits();
        Self {
            field_bits,
            class_bits,
            ..Self::default()
        }
    }

    /// Counts one more run, and returns it.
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

/// Where the classes of a run go, and how many bits each has in the page.
struct ClassColumn<'a> {
    column: &'a mut [u8],
    bits: u32,
}

/// Reads the runs of a [`RunTotals`] in order. The caller has checked that they lie within the
/// page.
pub struct RunReader<'a, const AVX2: bool> {
    input: BitReader<'a>,
    /// The running totals of the unary steps, from the one before the next run's first. A group of
    /// other numbers follows them.
    sums: &'a [u32],
    field_bits: u32,
    class_bits: Option<u32>,
    is_sound: bool,
}

impl<'a, const AVX2: bool> RunReader<'a, AVX2> {
    /// # Safety
    ///
    /// With `AVX2`, the processor must have that.
    pub unsafe fn new(totals: &RunTotals, input: BitReader<'a>, sums: &'a [u32]) -> Self {
        Self {
            input,
            sums,
            field_bits: totals.field_bits,
            class_bits: totals.class_bits,
            is_sound: true,
        }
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
        run: TargetRun,
        base: u32,
        place: usize,
        targets: &mut [u32],
        classes: Option<&mut [u8]>,
    ) {
        let count = run.count as usize;
        let stride = run.code.low_bits + self.field_bits;
        let classes = classes
            .zip(self.class_bits)
            .map(|(column, bits)| ClassColumn { column, bits });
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
        TargetRun { count, span, code }: TargetRun,
        base: u32,
        place: usize,
        targets: &mut [u32],
        classes: Option<ClassColumn>,
    ) {
        let second = self.input.position() + (code.low_bits + self.field_bits) as usize;
        let words = [self.input.peek(), self.input.at(second).peek()];
        let low = |word: u64, bits: u32| (word & ((1 << bits) - 1)) as u32;
        let one = low(words[0], code.low_bits);
        let two = low(words[1], code.low_bits);
        self.is_sound &= ((count < 1) | (one < span)) & ((count < 2) | (two < span));
        targets[place..place + 2]
            .copy_from_slice(&[base.wrapping_add(one), base.wrapping_add(two)]);
        if let Some(ClassColumn { column, bits }) = classes {
            let class = |arc: usize| low(words[arc] >> code.low_bits, bits) << (8 * arc);
            let past_the_end = (u32::from(SAME_PAGE) * 0x0101) << (8 * count);
            let both = class(0) | class(1) | past_the_end;
            column[place..place + 2].copy_from_slice(&(both as u16).to_le_bytes());
        }
    }

    /// The portable loop, for a run that has steps.
    #[inline(always)]
    fn one_by_one(
        &mut self,
        TargetRun { count, span, code }: TargetRun,
        base: u32,
        place: usize,
        targets: &mut [u32],
        mut classes: Option<ClassColumn>,
    ) {
        let mut input = self.input;
        let mut largest = 0;
        for (arc, target) in targets[place..][..count as usize].iter_mut().enumerate() {
            let high = self.sums[arc + 1] - self.sums[0];
            let offset = high << code.low_bits | input.take(code.low_bits);
            if let Some(ClassColumn { column, bits }) = &mut classes {
                let mut fields = input;
                column[place + arc] = fields.take(*bits) as u8;
            }
            input.skip(self.field_bits as usize);
            *target = base.wrapping_add(offset);
            largest = offset.max(largest);
        }
        self.is_sound &= largest < span;
    }

    /// The vector loop, for a run that has steps.
    ///
    /// # Safety
    ///
    /// The processor must have AVX2.
    #[inline(always)]
    unsafe fn by_groups(
        &mut self,
        TargetRun { count, span, code }: TargetRun,
        base: u32,
        place: usize,
        targets: &mut [u32],
        classes: Option<ClassColumn>,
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
        let classes = classes.map(|ClassColumn { column, bits }| avx2::Classes {
            column,
            bits,
            filler: SAME_PAGE,
        });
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
            totals: &RunTotals,
            run: TargetRun,
            input: BitReader,
            sums: &[u32],
        ) -> Option<(Vec<u32>, Vec<u8>)> {
            let places = run.count as usize + 1 + GROUP;
            let mut targets = vec![0; places];
            let mut classes = vec![SAME_PAGE; places];
            // SAFETY: the test has looked for the feature.
            let mut stream = unsafe { RunReader::<AVX2>::new(totals, input, sums) };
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
            let mut totals = RunTotals {
                field_bits,
                class_bits,
                ..RunTotals::default()
            };
            let span = (random.random::<u32>() >> random.random_range(1..32)).max(1);
            let run = totals.add(random.random_range(3..20), span).within(span);
            let start = random.random_range(0..16);
            let bytes: Vec<u8> = (0..(start + totals.bits()) / 8 + PADDING as u64)
                .map(|_| random.random())
                .collect();
            let mut sums = vec![7];
            (0..30).for_each(|at| sums.push(sums[at] + random.random_range(0..3)));
            let input = BitReader::new(&bytes).at(start as usize);
            let expected = read::<false>(&totals, run, input, &sums);
            sound += usize::from(expected.is_some());
            assert_eq!(read::<true>(&totals, run, input, &sums), expected);
        }
        assert!((2_000..19_000).contains(&sound), "{sound}");
    }
}
