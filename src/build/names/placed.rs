//! Puts names in the order of their nodes' places in the store.
//!
//! The places are all the numbers below the count of names, so nothing is sorted. One pass puts
//! each name in a bucket of consecutive places, and each bucket is then loaded and indexed. Memory:
//! half of the work share for the pass, and then one bucket.

use byteorder::{ByteOrder, LittleEndian};

use super::list::NameList;
use crate::build::renumber::NodePlace;
use crate::error::Result;
use crate::spill::{Buckets, RecordFile, Scratch};
use crate::sys::buffer::Buffer;

/// A record is a place in four bytes, a length in two, and then the name.
const HEAD_BYTES: usize = 6;
/// A bucket has this many bytes, to fit the cache, unless there would be over `MANY_BUCKETS`.
const CACHED_BYTES: u64 = 512 << 10;
const MANY_BUCKETS: u64 = 256;

/// Shows `visit` each name, in the order of the nodes' new numbers. The stage advances by a step
/// for each name.
pub fn by_place(
    scratch: &Scratch,
    names: &NameList,
    places: &RecordFile<NodePlace>,
    mut visit: impl FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    let plan = BucketPlan::new(scratch, names, places)?;
    let mut partitioned = Buckets::new(scratch, &plan.sizes, scratch.work() / 2)?;
    let mut reader = names.reader();
    let mut places = places.reader();
    while let Some(name) = reader.next()? {
        let place = places.pull()?.number;
        let mut head = [0; HEAD_BYTES];
        LittleEndian::write_u32(&mut head, place);
        LittleEndian::write_u16(&mut head[4..], name.len() as u16);
        let bucket = plan.buckets[(place >> plan.shift) as usize] as usize;
        partitioned.extend(bucket, &head)?;
        partitioned.extend(bucket, name)?;
    }

    let (file, filled) = partitioned.finish_with_ranges()?;
    let mut buffer = Vec::new();
    let mut starts = Vec::new();
    for (bounds, bytes) in plan.firsts.windows(2).zip(filled) {
        let first = bounds[0];
        let end = bounds[1];
        let records = file.view(bytes, &mut buffer)?;
        let name = |start: usize| {
            let length = usize::from(LittleEndian::read_u16(&records[start + 4..]));
            &records[start + HEAD_BYTES..][..length]
        };
        starts.resize((end - first) as usize, 0);
        let mut start = 0;
        while start < records.len() {
            let place = LittleEndian::read_u32(&records[start..]);
            starts[(place - first) as usize] = start;
            start += HEAD_BYTES + name(start).len();
        }
        starts.iter().try_for_each(|&start| visit(name(start)))?;
        scratch.progress().advance(starts.len() as u64)?;
    }
    Ok(())
}

/// Where the buckets are cut.
struct BucketPlan {
    /// The bucket of each run of `2^shift` places.
    buckets: Buffer<u32>,
    shift: u32,
    /// Each bucket's first place, followed by the count of places.
    firsts: Vec<u32>,
    /// The bytes of each bucket's records.
    sizes: Vec<u64>,
}

impl BucketPlan {
    fn new(scratch: &Scratch, names: &NameList, places: &RecordFile<NodePlace>) -> Result<Self> {
        let count = u64::from(names.count());
        let most_runs = scratch.work() as u64 / 256 + 1;
        let shift = count.div_ceil(most_runs).next_power_of_two().ilog2();
        let mut bytes = Buffer::<u64>::zeroed(count.div_ceil(1 << shift) as usize)?;
        let mut lengths = names.lengths.reader();
        let mut places = places.reader();
        while let Some(length) = lengths.next()? {
            bytes[(places.pull()?.number >> shift) as usize] +=
                HEAD_BYTES as u64 + u64::from(length);
        }
        let total: u64 = bytes.iter().sum();
        let most = (total / MANY_BUCKETS)
            .max(CACHED_BYTES)
            .min(scratch.work() as u64 / 4);
        let mut buckets = Buffer::with_capacity(bytes.len())?;
        let mut firsts = Vec::new();
        let mut sizes = Vec::<u64>::new();
        for (run, &bytes) in (0..).zip(bytes.iter()) {
            match sizes.last_mut().filter(|size| **size + bytes <= most) {
                Some(size) => *size += bytes,
                None => {
                    firsts.push(run << shift);
                    sizes.push(bytes);
                }
            }
            buckets.push(sizes.len() as u32 - 1);
        }
        firsts.push(names.count());
        Ok(Self {
            buckets,
            shift,
            firsts,
            sizes,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::build::names::NameListWriter;

    #[test]
    fn names_of_any_length_reach_their_places_in_any_memory() -> Result<()> {
        for (count, work) in [(1, 100), (1009, 100), (1009, 5000), (1009, 1 << 20)] {
            let scratch = Scratch::tiny(work);
            let mut names = NameListWriter::new(&scratch)?;
            let mut expected = vec![vec![]; count];
            let places: Vec<_> = (0..count)
                .map(|node| NodePlace {
                    number: (node * 7919 % count) as u32,
                    class: 9,
                })
                .collect();
            for (node, place) in places.iter().enumerate() {
                expected[place.number as usize] =
                    node.to_string().repeat(1 + node / 10).into_bytes();
                names.push(&expected[place.number as usize])?;
            }
            let mut found = Vec::new();
            by_place(
                &scratch,
                &names.finish()?,
                &scratch.file_of(&places)?,
                |name| {
                    found.push(name.to_vec());
                    Ok(())
                },
            )?;
            assert_eq!(found, expected);
        }
        Ok(())
    }
}
