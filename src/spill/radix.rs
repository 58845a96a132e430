//! A stable radix sort on all threads.
//!
//! One pass on the keys' highest differing bits deals the records into buckets that fit the
//! processor's cache, where `radsort` finishes them. A bucket that is still large is dealt again.
//! It needs a spare array as long as the records.

use super::sortable::Sortable;
use crate::sys::threads::{in_parallel, pool_threads};

/// The most bytes that `radsort` is given at once. It allocates as much again.
const CACHE_BYTES: usize = 160 << 10;
/// More buckets than 2^this would miss the cache on every write.
const MOST_BITS: u32 = 10;

/// Sorts `records` by key. What `spare` holds afterwards is of no use.
pub(super) fn sort<T: Sortable>(records: &mut [T], spare: &mut [T]) {
    if !records.is_sorted_by_key(T::key) {
        sort_into(records, &mut spare[..records.len()], false);
    }
}

/// Sorts `records`, and leaves the result in `other` if `to_other`.
fn sort_into<T: Sortable>(records: &mut [T], other: &mut [T], to_other: bool) {
    if size_of_val(records) <= CACHE_BYTES {
        radsort::sort_by_key(records, T::key);
    } else if let Some(sizes) = deal(records, other) {
        let buckets = split(other, &sizes).zip(split(records, &sizes));
        return in_parallel(buckets, |(dealt, spare)| sort_into(dealt, spare, !to_other));
    }
    if to_other {
        other.copy_from_slice(records);
    }
}

/// Deals `records` into consecutive buckets of `dealt` and returns their sizes, or `None` if all
/// keys are equal.
fn deal<T: Sortable>(records: &[T], dealt: &mut [T]) -> Option<Vec<usize>> {
    let share = records.len().div_ceil(pool_threads()).max(1 << 14);
    let widen = |a: (u64, u64), b: (u64, u64)| (a.0.min(b.0), a.1.max(b.1));
    let mut spans = vec![(!0, 0); records.len().div_ceil(share)];
    in_parallel(records.chunks(share).zip(&mut spans), |(part, span)| {
        *span = part.iter().map(|record| (record.key(), record.key())).fold(*span, widen);
    });
    let (low, high) = spans.iter().copied().reduce(widen)?;
    let differing = (high - low).checked_ilog2()? + 1;
    let bits = ((size_of_val(records) / CACHE_BYTES).ilog2() + 4).min(MOST_BITS);
    let shift = differing.saturating_sub(bits);
    let bucket = |record: &T| ((record.key() - low) >> shift) as usize;

    let mut counts = vec![vec![0; 1 << bits]; spans.len()];
    in_parallel(records.chunks(share).zip(&mut counts), |(part, counts)| {
        part.iter().for_each(|record| counts[bucket(record)] += 1);
    });

    // Each thread's share has its own stretch of every bucket, in order, which keeps ties stable.
    let stretches: Vec<usize> =
        (0..1 << bits).flat_map(|bucket| counts.iter().map(move |counts| counts[bucket])).collect();
    let mut places: Vec<Vec<_>> = counts.iter().map(|_| Vec::with_capacity(1 << bits)).collect();
    for (index, stretch) in split(dealt, &stretches).enumerate() {
        places[index % counts.len()].push(stretch.iter_mut());
    }
    in_parallel(records.chunks(share).zip(places), |(part, mut places)| {
        for record in part {
            if let Some(place) = places[bucket(record)].next() {
                *place = *record;
            }
        }
    });
    Some(stretches.chunks(counts.len()).map(|bucket| bucket.iter().sum()).collect())
}

fn split<'a, T>(mut records: &'a mut [T], sizes: &[usize]) -> impl Iterator<Item = &'a mut [T]> {
    sizes.iter().map(move |&size| records.split_off_mut(..size).unwrap_or_default())
}
