//! A stable radix sort on all threads.
//!
//! One pass on the keys' highest differing bits partitions the records into buckets that fit the
//! processor's cache, where `radsort` finishes them. A bucket that is still too large is
//! partitioned again. It needs a spare array as long as the records.

use super::sortable::Sortable;
use crate::sys::threads::{in_parallel, pool_threads};

/// The most bytes that `radsort` is given at once. It allocates as much again.
const CACHE_BYTES: usize = 160 << 10;
/// More buckets than 2^this would miss the cache on every write.
const MOST_BITS: u32 = 10;
/// A thread takes at least this many records.
const LEAST_CHUNK: usize = 1 << 14;

/// Which of a sort's two arrays is to hold the result.
#[derive(Clone, Copy, PartialEq, Eq)]
enum ResultIn {
    Records,
    Spare,
}

impl ResultIn {
    fn swapped(self) -> Self {
        match self {
            Self::Records => Self::Spare,
            Self::Spare => Self::Records,
        }
    }
}

/// The least and the greatest of some keys.
#[derive(Clone, Copy)]
struct KeyRange {
    low: u64,
    high: u64,
}

impl KeyRange {
    const EMPTY: Self = Self {
        low: u64::MAX,
        high: 0,
    };

    #[inline]
    fn union(self, other: Self) -> Self {
        Self {
            low: self.low.min(other.low),
            high: self.high.max(other.high),
        }
    }
}

/// Sorts `records` by key. What `spare` holds afterwards is of no use.
pub(super) fn sort<T: Sortable>(records: &mut [T], spare: &mut [T]) {
    if !records.is_sorted_by_key(T::key) {
        sort_into(records, &mut spare[..records.len()], ResultIn::Records);
    }
}

fn sort_into<T: Sortable>(records: &mut [T], spare: &mut [T], result: ResultIn) {
    if size_of_val(records) <= CACHE_BYTES {
        radsort::sort_by_key(records, T::key);
    } else if let Some(sizes) = partition(records, spare) {
        // The records are now in `spare`, so the two arrays swap roles.
        let buckets = split(spare, &sizes).zip(split(records, &sizes));
        return in_parallel(buckets, |(bucket, spare)| {
            sort_into(bucket, spare, result.swapped())
        });
    }
    if result == ResultIn::Spare {
        spare.copy_from_slice(records);
    }
}

/// Copies `records` into consecutive buckets of `output` and returns their sizes, or `None` if all
/// keys are equal.
fn partition<T: Sortable>(records: &[T], output: &mut [T]) -> Option<Vec<usize>> {
    let chunk_length = records.len().div_ceil(pool_threads()).max(LEAST_CHUNK);
    let chunks = records.len().div_ceil(chunk_length);
    let KeyRange { low, high } = key_range(records, chunk_length)?;
    let differing_bits = (high - low).checked_ilog2()? + 1;
    let bits = ((size_of_val(records) / CACHE_BYTES).ilog2() + 4).min(MOST_BITS);
    let shift = differing_bits.saturating_sub(bits);
    let bucket = |record: &T| ((record.key() - low) >> shift) as usize;

    let mut counts = vec![vec![0; 1 << bits]; chunks];
    in_parallel(
        records.chunks(chunk_length).zip(&mut counts),
        |(chunk, counts)| {
            chunk.iter().for_each(|record| counts[bucket(record)] += 1);
        },
    );

    // Each chunk has its own slice of every bucket, in order, which keeps the sort stable.
    let slice_lengths: Vec<usize> = (0..1 << bits)
        .flat_map(|bucket| counts.iter().map(move |counts| counts[bucket]))
        .collect();
    let mut cursors: Vec<Vec<_>> = (0..chunks).map(|_| Vec::with_capacity(1 << bits)).collect();
    for (index, slice) in split(output, &slice_lengths).enumerate() {
        cursors[index % chunks].push(slice.iter_mut());
    }
    in_parallel(
        records.chunks(chunk_length).zip(cursors),
        |(chunk, mut cursors)| {
            for record in chunk {
                if let Some(place) = cursors[bucket(record)].next() {
                    *place = *record;
                }
            }
        },
    );
    Some(
        slice_lengths
            .chunks(chunks)
            .map(|bucket| bucket.iter().sum())
            .collect(),
    )
}

/// The range of the records' keys, or `None` if there are no records.
fn key_range<T: Sortable>(records: &[T], chunk_length: usize) -> Option<KeyRange> {
    let mut ranges = vec![KeyRange::EMPTY; records.len().div_ceil(chunk_length)];
    in_parallel(
        records.chunks(chunk_length).zip(&mut ranges),
        |(chunk, range)| {
            let keys = chunk.iter().map(|record| KeyRange {
                low: record.key(),
                high: record.key(),
            });
            *range = keys.fold(*range, KeyRange::union);
        },
    );
    ranges.into_iter().reduce(KeyRange::union)
}

/// Cuts `records` into consecutive slices of these sizes.
fn split<'a, T>(mut records: &'a mut [T], sizes: &[usize]) -> impl Iterator<Item = &'a mut [T]> {
    sizes
        .iter()
        .map(move |&size| records.split_off_mut(..size).unwrap_or_default())
}
