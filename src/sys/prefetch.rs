//! Asking for memory before it is read. It is only advice, and any index is allowed.

/// How many lookups ahead [`prefetch_far`] should run.
pub const FAR: usize = 128;
/// The bytes that a cache fetches at once.
const LINE: usize = 64;

/// Asks the processor to bring a record into its nearest cache.
#[inline(always)]
pub fn prefetch<T>(table: &[T], index: usize) {
    advise(table.as_ptr().wrapping_add(index).cast(), false);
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
    advise(record.cast(), true);
}

/// Asks for a whole table that is about to be read in no order.
#[inline(always)]
pub fn prefetch_all<T>(table: *const [T]) {
    for offset in (0..table.len() * size_of::<T>()).step_by(LINE) {
        advise(table.cast::<i8>().wrapping_add(offset), true);
    }
}

/// The items, each given once the record at the `index` of a later one has been asked for.
#[inline(always)]
pub fn fetching<T, I>(
    table: *const [T],
    items: &[I],
    index: impl Fn(&I) -> usize,
) -> impl Iterator<Item = &I> {
    let ask = move |item: &I| advise(table.cast::<T>().wrapping_add(index(item)).cast(), true);
    items.iter().take(FAR).for_each(&ask);
    items.iter().enumerate().map(move |(at, item)| {
        items.get(at + FAR).into_iter().for_each(&ask);
        item
    })
}

#[inline(always)]
fn advise(address: *const i8, is_far: bool) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has the instruction, and it reads nothing and cannot fault.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _MM_HINT_T1, _mm_prefetch};
        match is_far {
            true => _mm_prefetch::<_MM_HINT_T1>(address),
            false => _mm_prefetch::<_MM_HINT_T0>(address),
        }
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (address, is_far);
}
