//! Asking for memory before it is read. It is only advice, and any index is allowed.

/// How many lookups ahead [`prefetch_far`] should run.
pub const FAR: usize = 128;
/// The bytes that a cache fetches at once.
const LINE: usize = 64;

/// The cache that a line is asked into.
#[derive(Clone, Copy)]
enum CacheLevel {
    First,
    Second,
}

/// Asks the processor to bring a record into its nearest cache.
#[inline(always)]
pub fn prefetch<T>(table: &[T], index: usize) {
    advise(table.as_ptr().wrapping_add(index).cast(), CacheLevel::First);
}

/// As [`prefetch`], into the second cache. That can wait for more lines at once, so a long run of
/// lookups in a table that no cache holds goes about twice as fast.
#[inline(always)]
pub fn prefetch_far<T>(table: &[T], index: usize) {
    prefetch_far_at(table.as_ptr().wrapping_add(index));
}

/// As [`prefetch_far`], for any address.
#[inline(always)]
pub fn prefetch_far_at<T>(record: *const T) {
    advise(record.cast(), CacheLevel::Second);
}

/// Asks for a whole table that is about to be read in no order.
#[inline(always)]
pub fn prefetch_all<T>(table: *const [T]) {
    for offset in (0..table.len() * size_of::<T>()).step_by(LINE) {
        advise(table.cast::<i8>().wrapping_add(offset), CacheLevel::Second);
    }
}

/// Iterates over `items`, and prefetches the record of `table` that the item [`FAR`] places later
/// will need. `index` says which record an item needs.
#[inline(always)]
pub fn fetching<T, I>(
    table: *const [T],
    items: &[I],
    index: impl Fn(&I) -> usize,
) -> impl Iterator<Item = &I> {
    let ask = move |item: &I| {
        advise(
            table.cast::<T>().wrapping_add(index(item)).cast(),
            CacheLevel::Second,
        )
    };
    items.iter().take(FAR).for_each(&ask);
    items.iter().enumerate().map(move |(at, item)| {
        items.get(at + FAR).into_iter().for_each(&ask);
        item
    })
}

#[inline(always)]
fn advise(address: *const i8, level: CacheLevel) {
    cfg_select! {
        all(target_arch = "x86_64", not(feature = "portable")) => {
            use std::arch::x86_64::{_MM_HINT_T0, _MM_HINT_T1, _mm_prefetch};
            // SAFETY: every x86-64 processor has the instruction, which cannot fault.
            unsafe {
                match level {
                    CacheLevel::First => _mm_prefetch::<_MM_HINT_T0>(address),
                    CacheLevel::Second => _mm_prefetch::<_MM_HINT_T1>(address),
                }
            }
        }
        all(target_arch = "aarch64", not(feature = "portable")) => {
            use std::arch::asm;
            // SAFETY: every 64-bit Arm processor has the instruction, which cannot fault.
            unsafe {
                match level {
                    CacheLevel::First => asm!(
                        "prfm pldl1keep, [{}]", in(reg) address,
                        options(nostack, readonly, preserves_flags),
                    ),
                    CacheLevel::Second => asm!(
                        "prfm pldl2keep, [{}]", in(reg) address,
                        options(nostack, readonly, preserves_flags),
                    ),
                }
            }
        }
        _ => {
            let _ = (address, level);
        }
    }
}
