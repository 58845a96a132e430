//! Sorts names, each with a number, through the `extsort` crate.
//!
//! This is the only file that uses that crate, and it works around these traits of it:
//!
//! | The crate | So here |
//! |---|---|
//! | gives nothing back if its buffer is empty at the end | a filler record is added then |
//! | reads a file cut short as a clean end | records are counted out against in |
//! | names its files 0, 1, 2 | each sort has a private folder |
//! | holds a file open a segment | a sort takes few segments, and becomes one of our runs |
//! | counts records, not bytes | the caller gives the length of the longest name |

use std::io::{self, Read, Write};
use std::path::Path;

use byteorder::{LittleEndian, ReadBytesExt, WriteBytesExt};
use extsort::ExternalSorter;

use super::name_runs::{HEAD_BYTES, NameMerge, NameRuns};
use super::scratch::Scratch;
use crate::error::{Error, Result};
use crate::sys::disk::Operation;

/// The most files that one sort holds open.
const MOST_SEGMENTS: usize = 64;
/// A name this short is stored inside its record, and costs no allocation.
const INLINE_BYTES: usize = 22;
/// What the allocator is taken to add to a longer name.
const ALLOCATION_OVERHEAD: usize = 24;

/// The variants order as the lengths do, since short names are the inline ones.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
enum SortedName {
    Inline(u8, [u8; INLINE_BYTES]),
    Boxed(u16, Box<[u8]>),
}

#[derive(Debug)]
struct NameRecord {
    name: SortedName,
    number: u64,
}

impl NameRecord {
    fn blank(length: usize, number: u64) -> Self {
        let name = match length {
            0..=INLINE_BYTES => SortedName::Inline(length as u8, [0; INLINE_BYTES]),
            _ => SortedName::Boxed(length as u16, vec![0; length].into()),
        };
        Self { name, number }
    }

    fn name(&self) -> &[u8] {
        match &self.name {
            SortedName::Inline(length, bytes) => &bytes[..usize::from(*length)],
            SortedName::Boxed(_, bytes) => bytes,
        }
    }

    fn name_mut(&mut self) -> &mut [u8] {
        match &mut self.name {
            SortedName::Inline(length, bytes) => &mut bytes[..usize::from(*length)],
            SortedName::Boxed(_, bytes) => bytes,
        }
    }
}

impl extsort::Sortable for NameRecord {
    fn encode<W: Write>(&self, file: &mut W) -> io::Result<()> {
        file.write_u16::<LittleEndian>(self.name().len() as u16)?;
        file.write_u64::<LittleEndian>(self.number)?;
        file.write_all(self.name())
    }

    fn decode<R: Read>(file: &mut R) -> io::Result<Self> {
        let length = file.read_u16::<LittleEndian>()?;
        let mut record = Self::blank(length.into(), file.read_u64::<LittleEndian>()?);
        file.read_exact(record.name_mut())?;
        Ok(record)
    }
}

/// No real name is empty, so this one can be told apart.
fn filler() -> NameRecord {
    NameRecord::blank(0, 0)
}

/// Sorts the records that `next` gives, within `memory` bytes.
///
/// `next` puts a name in the vector, of 1 to `longest` bytes, and returns its number; or `None`,
/// now and ever after, at the end.
pub fn sort_names(
    scratch: &Scratch,
    memory: usize,
    longest: usize,
    next: &mut dyn FnMut(&mut Vec<u8>) -> Result<Option<u64>>,
) -> Result<NameMerge> {
    let boxed_bytes = if longest > INLINE_BYTES {
        longest + ALLOCATION_OVERHEAD
    } else {
        0
    };
    // A growing vector is held twice while it moves. A merge holds 20 records a segment.
    let segment_records = (memory / (size_of::<NameRecord>() * 3 / 2 + boxed_bytes)).max(2);
    let segments = (segment_records / 40).clamp(2, MOST_SEGMENTS);
    let mut runs = NameRuns::new(scratch)?;
    while sort_one_run(scratch, segment_records, segments, next, &mut runs)? {}
    scratch.release_freed_memory();
    runs.merge(memory / 4)
}

/// Adds one run of at most `segments` segments of `segment_records` each. Says whether more may
/// follow.
fn sort_one_run(
    scratch: &Scratch,
    segment_records: usize,
    segments: usize,
    next: &mut dyn FnMut(&mut Vec<u8>) -> Result<Option<u64>>,
    runs: &mut NameRuns,
) -> Result<bool> {
    let disk = scratch.disk();
    let folder = disk.private_folder(scratch.folder())?;
    let path = folder.path();
    let mut sorter = ExternalSorter::new()
        .with_segment_size(segment_records - 1)
        .with_sort_dir(path.to_owned())
        .with_parallel_sort()
        .with_heap_iter_segment_count(6)
        .pushed_by(|a: &NameRecord, b: &NameRecord| (&a.name, a.number).cmp(&(&b.name, b.number)));

    let mut name = Vec::new();
    let mut count = 0;
    let most = segment_records * segments - 1;
    let mut bytes = 0;
    let mut claim = scratch.claim();
    while count < most {
        let Some(number) = next(&mut name)? else {
            break;
        };
        let mut record = NameRecord::blank(name.len(), number);
        record.name_mut().copy_from_slice(&name);
        count += 1;
        bytes += HEAD_BYTES + name.len();
        if count % segment_records == 0 {
            // This record fills a segment, which the crate then writes.
            disk.attempt(Operation::Write(bytes), path, || sorter.push(record))?;
            claim.add_disk_bytes(std::mem::take(&mut bytes) as u64);
        } else {
            sorter
                .push(record)
                .map_err(|error| Error::io("write", path, error))?;
        }
    }
    let finish = || {
        if count % segment_records == 0 {
            sorter.push(filler())?;
        }
        sorter.done()
    };
    let sorted = disk.attempt(Operation::Write(bytes), path, finish)?;

    let returned = append_run(sorted, path, runs)?;
    disk.attempt(Operation::Read, path, || match returned == count {
        true => Ok(count == most),
        false => Err(io::Error::other(format!(
            "{count} names were sorted but {returned} came back"
        ))),
    })
}

/// Copies the records that were sorted in the folder `path` to a new run, without any filler.
/// Returns how many there were.
fn append_run(
    sorted: impl Iterator<Item = io::Result<NameRecord>>,
    path: &Path,
    runs: &mut NameRuns,
) -> Result<usize> {
    let mut returned = 0;
    for record in sorted {
        let record = record.map_err(|error| Error::io("read", path, error))?;
        if !record.name().is_empty() {
            runs.push(record.name(), record.number)?;
            returned += 1;
        }
    }
    runs.end_run();
    Ok(returned)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::monitor::Progress;
    use crate::sys::disk::Disk;

    /// With short names this makes segments of 10 records, and sorts of two segments.
    const MEMORY: usize = 10 * (size_of::<NameRecord>() * 3 / 2);

    fn scratch_in(folder: &tempfile::TempDir, disk: Disk) -> Scratch {
        Scratch::with_shares(disk, folder.path(), MEMORY, 0, Progress::default())
    }

    fn records(count: u64) -> Vec<(Vec<u8>, u64)> {
        (0..count)
            .map(|at| ((at * 7919 % 1009).to_string().into_bytes(), count - at))
            .collect()
    }

    fn sorted(scratch: &Scratch, records: &[(Vec<u8>, u64)]) -> Result<Vec<(Vec<u8>, u64)>> {
        let longest = records
            .iter()
            .map(|(name, _)| name.len())
            .max()
            .unwrap_or(0);
        let mut given = records.iter();
        let mut found = Vec::new();
        let mut merge = sort_names(scratch, scratch.work(), longest, &mut |name| {
            Ok(given
                .next()
                .inspect(|record| record.0.clone_into(name))
                .map(|record| record.1))
        })?;
        while let Some((name, number)) = merge.peek() {
            found.push((name.to_vec(), number));
            merge.advance()?;
        }
        Ok(found)
    }

    fn by_name(mut records: Vec<(Vec<u8>, u64)>) -> Vec<(Vec<u8>, u64)> {
        records.sort_by_key(|(name, number)| (name.len(), name.clone(), *number));
        records
    }

    #[test]
    fn no_count_of_records_is_lost_and_no_file_is_left() -> Result<()> {
        let folder = tempfile::tempdir().unwrap();
        let scratch = scratch_in(&folder, Disk::default());
        for count in 0..=70 {
            let records = records(count);
            assert_eq!(sorted(&scratch, &records)?, by_name(records));
        }
        assert_eq!(folder.path().read_dir().unwrap().count(), 0);
        Ok(())
    }

    #[test]
    fn short_and_long_names_sort_together() -> Result<()> {
        let records: Vec<_> = (0..90)
            .map(|at| (vec![b'a' + at % 7; 15 + usize::from(at) % 13], at.into()))
            .collect();
        assert_eq!(sorted(&Scratch::tiny(MEMORY), &records)?, by_name(records));
        Ok(())
    }

    #[test]
    fn sorts_that_share_a_folder_do_not_meet() {
        let folder = tempfile::tempdir().unwrap();
        let scratch = &scratch_in(&folder, Disk::default());
        std::thread::scope(|threads| {
            for records in [records(300), records(401)] {
                threads.spawn(move || {
                    assert_eq!(sorted(scratch, &records).unwrap(), by_name(records));
                });
            }
        });
    }

    #[test]
    fn a_segment_cut_short_is_an_error() {
        let cut_first_segment = |_, folder: &Path| {
            if let Ok(segment) = std::fs::OpenOptions::new()
                .write(true)
                .open(folder.join("0"))
            {
                segment.set_len(40)?;
            }
            Ok(())
        };
        let folder = tempfile::tempdir().unwrap();
        let scratch = scratch_in(&folder, Disk::with_hook(cut_first_segment));
        let error = sorted(&scratch, &records(15)).unwrap_err();
        assert!(
            error.to_string().contains("15 names were sorted but"),
            "{error}"
        );
    }

    #[test]
    fn few_files_are_open_however_many_records_there_are() -> Result<()> {
        let count_files = |_, folder: &Path| {
            let files = folder.read_dir().into_iter().flatten().flatten();
            assert!(
                files
                    .filter(|file| file.file_name() != crate::sys::disk::FolderLock::FILE)
                    .count()
                    <= 2
            );
            Ok(())
        };
        let folder = tempfile::tempdir().unwrap();
        let scratch = scratch_in(&folder, Disk::with_hook(count_files));
        assert_eq!(sorted(&scratch, &records(1000))?, by_name(records(1000)));
        Ok(())
    }
}
