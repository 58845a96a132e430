//! The AVX2 loop.

use std::arch::x86_64::*;

use bytemuck::cast;

use super::{Classes, Packed};

/// The arcs in one vector.
const GROUP: usize = 8;

/// Proof that the processor has AVX2.
#[derive(Clone, Copy)]
pub struct Avx2(pulp::x86::V3);

impl Avx2 {
    #[inline(always)]
    pub fn detect() -> Option<Self> {
        pulp::x86::V3::try_new().map(Self)
    }

    /// Runs `work`, compiled for AVX2. That holds only for what is inlined into it.
    ///
    /// The bound matters: only a closure that is known to be `FnOnce` is called directly.
    #[inline(always)]
    pub fn run<R>(self, work: impl FnOnce() -> R) -> R {
        self.0.vectorize(work)
    }
}

/// Writes the targets and classes from `place` on, in whole groups of eight and so past their end.
/// Returns whether every target was under the span.
///
/// Each half of a vector takes four arcs. A group is a whole number of bytes long, so one shuffle
/// and one shift bring the arcs of every group to their lanes.
///
/// # Safety
///
/// The processor must have AVX2.
#[inline(always)]
pub unsafe fn unpack(
    packed: Packed,
    place: usize,
    targets: &mut [u32],
    mut classes: Option<Classes>,
) -> bool {
    let stride = packed.stride as usize;
    let mut position = packed.position;
    let mut done = 0;
    let mut is_in_span = true;
    let all = |value: u32| cast::<_, __m256i>([value; GROUP]);
    let lanes = cast::<[u32; GROUP], __m256i>([0, 1, 2, 3, 4, 5, 6, 7]);
    // A shuffle by this fills each lane with its first byte.
    let firsts = cast::<_, __m256i>([[[0_u8; 4], [4; 4], [8; 4], [12; 4]]; 2]);
    // SAFETY: the caller has promised the feature, and none of these touches memory.
    unsafe {
        // For each lane, the four bytes of its half at which its arc starts, and the bit in them.
        let bits = _mm256_mullo_epi16(lanes, all(packed.stride));
        let bits = _mm256_add_epi32(bits, all(position as u32 % 8));
        let bytes = _mm256_srli_epi32::<3>(bits);
        let bytes = _mm256_sub_epi32(bytes, _mm256_shuffle_epi32::<0>(bytes));
        let words = _mm256_add_epi32(_mm256_shuffle_epi8(bytes, firsts), all(0x0302_0100));
        let shifts = _mm256_and_si256(bits, all(7));

        let low_bits = _mm_cvtsi32_si128(packed.low_bits as i32);
        let low_mask = all((1 << packed.low_bits) - 1);
        let before = all(packed.sums[0]);
        loop {
            let lower_half = sixteen_bytes_at(packed.bytes, position);
            let upper_half = sixteen_bytes_at(packed.bytes, position + 4 * stride);
            let input = cast::<_, __m256i>([lower_half, upper_half]);
            let mut fields = _mm256_srlv_epi32(_mm256_shuffle_epi8(input, words), shifts);
            // After a shift of up to 7, four bytes hold only 25 bits for certain.
            if stride > 25 {
                let later = _mm256_shuffle_epi8(input, _mm256_add_epi32(words, all(0x0101_0101)));
                let later = _mm256_sllv_epi32(later, _mm256_sub_epi32(all(8), shifts));
                fields = _mm256_or_si256(fields, later);
            }

            let mut sums = [0; GROUP];
            sums.copy_from_slice(&packed.sums[done + 1..][..GROUP]);
            let high = _mm256_sll_epi32(_mm256_sub_epi32(cast(sums), before), low_bits);
            let offsets = _mm256_or_si256(high, _mm256_and_si256(fields, low_mask));
            let is_arc = _mm256_cmpgt_epi32(all(packed.count - done as u32), lanes);
            let clamped = _mm256_min_epu32(offsets, all(packed.span.wrapping_sub(1)));
            is_in_span &= _mm256_testz_si256(_mm256_xor_si256(clamped, offsets), is_arc) == 1;
            let found: [u32; GROUP] = cast(_mm256_add_epi32(offsets, all(packed.base)));
            targets[place + done..][..GROUP].copy_from_slice(&found);

            if let Some(classes) = &mut classes {
                let mask = all((1 << classes.bits) - 1);
                let found = _mm256_and_si256(_mm256_srl_epi32(fields, low_bits), mask);
                let filler = _mm256_andnot_si256(is_arc, all(classes.filler.into()));
                let found = _mm256_or_si256(found, filler);
                // The low bytes of each half's four lanes go to its first lane.
                let found: [u32; GROUP] = cast(_mm256_shuffle_epi8(found, all(0x0c08_0400)));
                let found: [u8; GROUP] = cast([found[0], found[4]]);
                classes.column[place + done..][..GROUP].copy_from_slice(&found);
            }

            position += GROUP * stride;
            done += GROUP;
            if done >= packed.count as usize {
                return is_in_span;
            }
        }
    }
}

/// The 16 bytes from the one that holds this bit, which must be there.
#[inline(always)]
fn sixteen_bytes_at(bytes: &[u8], bit: usize) -> [u8; 16] {
    let mut found = [0; 16];
    found.copy_from_slice(&bytes[bit / 8..bit / 8 + 16]);
    found
}
