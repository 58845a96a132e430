//! Gives lists their nodes' new numbers, and hands them to a sink in the new order.
//!
//! No global sort is needed, since each list's length and place are known:
//!
//! 1. One pass looks up the new number of every target, and puts each list, whole, into a bucket of
//!    consecutive new numbers.
//! 2. Each bucket is loaded and its lists are sorted, while the one before goes to the sink. A list
//!    too long for a bucket goes through the external sort.
//!
//! Memory is the work share. Scratch is 4 bytes for each arc if its target and class fit one word,
//! and otherwise 8, and more for its values.

use std::ops::Range;

use bytemuck::{Pod, Zeroable, cast_slice};

use super::keys::KeySource;
use crate::error::Result;
use crate::spill::{Buckets, Lists, Lookup, Piece, RecordFile, Scratch, Sortable};
use crate::store::StoredArc;
use crate::sys::buffer::Buffer;
use crate::sys::threads::{in_parallel, join};

/// A bucket is planned to have at least this many entries, if the memory allows.
const LEAST_BUCKET_ENTRIES: u64 = 1 << 17;
/// Buckets are larger than that if there would be more than about this many.
const MANY_BUCKETS: u64 = 256;
/// About how many entries a thread sorts at a time.
const ENTRIES_PER_TASK: usize = 1 << 14;
/// The most arcs that a sink is given at once.
const ARCS_PER_CALL: usize = 1024;

/// What a node becomes in the new numbering.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct NodePlace {
    pub number: u32,
    /// Its degree class.
    pub class: u32,
}

/// Whether some arcs end their list.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ListPart {
    NotLast,
    Last,
}

/// Takes every node's list in turn.
pub trait ListSink: Send {
    /// Takes some more arcs of the open list.
    fn extend(&mut self, arcs: &[StoredArc], part: ListPart) -> Result<()>;

    /// The most bytes of the work share that it holds.
    fn memory(&self) -> usize {
        0
    }
}

/// An arc in `N` words.
///
/// | Word | Holds |
/// |---|---|
/// | 0 | the target, or if `N` is 1 the target above the class |
/// | 1 | the layer above the class |
/// | 2, 3, 4 | the weight, the probability and the key |
///
/// Before each list stands a [`ListHeading`], in the first two words of one or two entries.
#[derive(Clone, Copy)]
#[repr(transparent)]
struct ArcEntry<const N: usize>([u32; N]);

// SAFETY: it is an array of integers, so it has no padding and any bytes are valid.
unsafe impl<const N: usize> Zeroable for ArcEntry<N> {}
// SAFETY: as above.
unsafe impl<const N: usize> Pod for ArcEntry<N> {}

struct ListHeading {
    node: u32,
    length: usize,
}

impl<const N: usize> ArcEntry<N> {
    /// The entries in a heading.
    const HEADING: usize = 2usize.div_ceil(N);

    /// The heading that these entries begin with.
    #[inline]
    fn heading(entries: &[Self]) -> ListHeading {
        let words: &[u32] = cast_slice(entries);
        ListHeading {
            node: words[0],
            length: words[1] as usize,
        }
    }

    /// The entry of a piece's arc whose target goes to `place`. `keys` are the piece's, if it has
    /// any.
    #[inline]
    fn of_arc(piece: &Piece<'_>, arc: usize, place: NodePlace, keys: &[u32]) -> Self {
        let bits = |column: &[f32]| column.get(arc).map_or(0, |value| value.to_bits());
        let layer = piece
            .layers
            .get(arc)
            .map_or(0, |&layer| u32::from(layer) << 8);
        let key = keys.get(arc).copied().unwrap_or(0);
        let words = [
            place.number,
            layer | place.class,
            bits(piece.weights),
            bits(piece.probabilities),
            key,
        ];
        Self(std::array::from_fn(|at| words[at]))
    }

    #[inline]
    fn arc(self, class_bits: u32) -> StoredArc {
        if N == 1 {
            let class = (self.0[0] & ((1 << class_bits) - 1)) as u8;
            return StoredArc {
                target: self.0[0] >> class_bits,
                class,
                ..StoredArc::default()
            };
        }
        let word = |at: usize| self.0.get(at).copied().unwrap_or(0);
        let class = word(1) as u8;
        let layer = (word(1) >> 8) as u16;
        let weight = f32::from_bits(word(2));
        let probability = f32::from_bits(word(3));
        StoredArc {
            target: word(0),
            class,
            weight_bits: 0,
            layer,
            weight,
            probability,
            key: word(4),
        }
    }
}

impl<const N: usize> Sortable for ArcEntry<N> {
    #[inline]
    fn key(&self) -> u64 {
        self.0
            .iter()
            .take(2)
            .fold(0, |key, &word| key << 32 | u64::from(word))
    }
}

/// Hands `lists` to `sink` under their new numbers. `places` has each node's, in the order of
/// `lists`. The stage advances by two steps for each arc.
pub fn renumber(
    scratch: &Scratch,
    lists: &Lists,
    places: &RecordFile<NodePlace>,
    keys: Option<KeySource<'_>>,
    sink: &mut dyn ListSink,
) -> Result<()> {
    let class_bits = class_bits(places)?;
    let is_short = places.len() << class_bits <= 1 << 32 && keys.is_none();
    let mut feeder = SinkFeeder {
        sink,
        class_bits,
        arcs: Vec::new(),
    };
    let renumber_as = match lists {
        Lists {
            probabilities: Some(_),
            ..
        } => renumber_as::<5>,
        Lists {
            weights: Some(_), ..
        } => renumber_as::<3>,
        Lists { layers: None, .. } if is_short => renumber_as::<1>,
        _ => renumber_as::<2>,
    };
    renumber_as(scratch, lists, places, keys, &mut feeder)
}

/// The bits that hold any node's class.
fn class_bits(places: &RecordFile<NodePlace>) -> Result<u32> {
    let mut reader = places.reader();
    let mut all = 0;
    while let Some(block) = reader.next_block()? {
        all = block.iter().fold(all, |all, place| all | place.class);
    }
    Ok(u32::BITS - all.leading_zeros())
}

/// Turns entries into the arcs that a sink takes.
struct SinkFeeder<'a> {
    sink: &'a mut dyn ListSink,
    class_bits: u32,
    arcs: Vec<StoredArc>,
}

impl SinkFeeder<'_> {
    /// Hands on some of a list, a few arcs at a time.
    #[inline]
    fn extend<const N: usize>(
        &mut self,
        mut entries: &[ArcEntry<N>],
        part: ListPart,
    ) -> Result<()> {
        loop {
            let some = entries
                .split_off(..entries.len().min(ARCS_PER_CALL))
                .unwrap_or_default();
            self.arcs.clear();
            self.arcs
                .extend(some.iter().map(|entry| entry.arc(self.class_bits)));
            if entries.is_empty() {
                return self.sink.extend(&self.arcs, part);
            }
            self.sink.extend(&self.arcs, ListPart::NotLast)?;
        }
    }
}

/// Consecutive new numbers, and where their lists lie in the partitioned file.
#[derive(Clone, Debug)]
struct ListBucket {
    nodes: Range<u32>,
    entries: Range<u64>,
}

impl ListBucket {
    fn size(&self) -> u64 {
        self.entries.end - self.entries.start
    }
}

fn renumber_as<const N: usize>(
    scratch: &Scratch,
    lists: &Lists,
    places: &RecordFile<NodePlace>,
    keys: Option<KeySource<'_>>,
    feeder: &mut SinkFeeder<'_>,
) -> Result<()> {
    // Two buckets are held at once, each with up to 4 bytes an entry to find its lists by.
    let memory = scratch
        .work()
        .saturating_sub(feeder.sink.memory())
        .max(scratch.work() / 4);
    let most = (memory / 3 / (size_of::<ArcEntry<N>>() + 4)).clamp(2, 1 << 30) as u64;
    let size = (lists.arcs() / MANY_BUCKETS)
        .max(LEAST_BUCKET_ENTRIES)
        .min(most);
    let buckets = plan_buckets(scratch, lists, places, size, ArcEntry::<N>::HEADING as u64)?;
    let file = partition::<N>(scratch, lists, places, keys, &buckets, feeder.class_bits)?;

    let load = |bucket: Option<&ListBucket>| {
        let fitting = bucket.filter(|bucket| bucket.size() <= most);
        fitting
            .map(|bucket| LoadedBucket::new(&file, bucket))
            .transpose()
    };
    let mut loaded = load(buckets.first())?;
    for (index, bucket) in buckets.iter().enumerate() {
        let feed = || match loaded {
            Some(loaded) => loaded.feed(feeder),
            None => feed_long_list(scratch, &file, bucket, memory / 2, feeder),
        };
        let (fed, next) = join(feed, || load(buckets.get(index + 1)));
        loaded = fed.and(next)?;
        let headings = ArcEntry::<N>::HEADING * bucket.nodes.len();
        scratch
            .progress()
            .advance(bucket.size() - headings as u64)?;
    }
    Ok(())
}

/// Cuts the new order into buckets that have at most `size` entries, or one list.
fn plan_buckets(
    scratch: &Scratch,
    lists: &Lists,
    places: &RecordFile<NodePlace>,
    size: u64,
    heading_entries: u64,
) -> Result<Vec<ListBucket>> {
    let mut lengths = scratch.sorter(scratch.work())?;
    let mut places = places.reader();
    let mut counts = lists.counts.reader();
    while let Some(place) = places.next()? {
        lengths.push([place.number, counts.pull()?])?;
    }
    let mut lengths = lengths.finish()?;
    let mut buckets = Vec::<ListBucket>::new();
    let mut start = 0;
    while let Some([node, length]) = lengths.next()? {
        let end = start + heading_entries + u64::from(length);
        match buckets
            .last_mut()
            .filter(|last| end - last.entries.start <= size)
        {
            Some(last) => {
                last.nodes.end = node + 1;
                last.entries.end = end;
            }
            None => buckets.push(ListBucket {
                nodes: node..node + 1,
                entries: start..end,
            }),
        }
        start = end;
    }
    Ok(buckets)
}

/// The places of a sweep's targets.
enum TargetLookup {
    Short(Lookup<u32>),
    Long(Lookup<NodePlace>),
}

/// Each place as an entry of one word.
fn shorten(
    scratch: &Scratch,
    places: &RecordFile<NodePlace>,
    class_bits: u32,
) -> Result<RecordFile<u32>> {
    let mut words = scratch.writer()?;
    let mut places = places.reader();
    while let Some(place) = places.next()? {
        words.push(place.number << class_bits | place.class)?;
    }
    words.finish()
}

/// Writes each list, under its heading and with its targets renumbered, to its bucket.
fn partition<const N: usize>(
    scratch: &Scratch,
    lists: &Lists,
    places: &RecordFile<NodePlace>,
    keys: Option<KeySource<'_>>,
    buckets: &[ListBucket],
    class_bits: u32,
) -> Result<RecordFile<ArcEntry<N>>> {
    let quarter = scratch.work() / 4;
    let mut targets = match N {
        1 => {
            let short_places = shorten(scratch, places, class_bits)?;
            TargetLookup::Short(Lookup::new(
                scratch,
                &short_places,
                &lists.targets,
                2 * quarter,
            )?)
        }
        _ => TargetLookup::Long(Lookup::new(scratch, places, &lists.targets, 2 * quarter)?),
    };
    let mut keys = keys
        .map(|keys| keys.along(scratch, lists, quarter))
        .transpose()?;
    let sizes: Vec<u64> = buckets.iter().map(ListBucket::size).collect();
    let firsts: Vec<u32> = buckets.iter().map(|bucket| bucket.nodes.start).collect();
    let mut partitioned = Buckets::new(scratch, &sizes, quarter)?;
    let mut sources = places.reader();
    let mut bucket = 0;
    let mut steps = scratch.steps();
    let mut entries = Vec::new();
    lists.sweep(|piece| {
        entries.clear();
        if piece.is_first {
            let node = sources.pull()?.number;
            bucket = firsts.partition_point(|&first| first <= node) - 1;
            // The heading is padded to whole entries.
            let heading = [node, piece.count, 0, 0, 0];
            entries.extend_from_slice(cast_slice(&heading[..N.max(2)]));
        }
        steps.add(piece.targets.len())?;
        let found = match &mut targets {
            TargetLookup::Short(targets) => {
                entries.extend_from_slice(cast_slice(targets.take(piece.targets.len())?));
                return partitioned.extend(bucket, &entries);
            }
            TargetLookup::Long(targets) => targets.take(piece.targets.len())?,
        };
        let keys = keys
            .as_mut()
            .map_or(Ok(&[][..]), |keys| keys.next(&piece))?;
        let entry = |(arc, &place)| ArcEntry::of_arc(&piece, arc, place, keys);
        entries.extend(found.iter().enumerate().map(entry));
        partitioned.extend(bucket, &entries)
    })?;
    partitioned.finish()
}

/// A bucket in memory, with its lists sorted.
struct LoadedBucket<const N: usize> {
    entries: Buffer<ArcEntry<N>>,
    /// Where each node's heading lies among the entries.
    headings: Buffer<u32>,
}

impl<const N: usize> LoadedBucket<N> {
    fn new(file: &RecordFile<ArcEntry<N>>, bucket: &ListBucket) -> Result<Self> {
        let mut entries = file.load(bucket.entries.clone())?;
        let mut headings = Buffer::zeroed(bucket.nodes.len())?;
        // Runs of whole lists, for the threads to share.
        let mut cuts = vec![0];
        let mut at = 0;
        while at < entries.len() {
            let ListHeading { node, length } = ArcEntry::heading(&entries[at..]);
            headings[(node - bucket.nodes.start) as usize] = at as u32;
            at += ArcEntry::<N>::HEADING + length;
            if at - cuts[cuts.len() - 1] >= ENTRIES_PER_TASK || at == entries.len() {
                cuts.push(at);
            }
        }
        let mut rest = &mut entries[..];
        let tasks = cuts
            .windows(2)
            .filter_map(|cut| rest.split_off_mut(..cut[1] - cut[0]));
        in_parallel(tasks, |mut task| {
            while !task.is_empty() {
                let length = ArcEntry::heading(task).length;
                let list = task
                    .split_off_mut(..ArcEntry::<N>::HEADING + length)
                    .unwrap_or_default();
                list[ArcEntry::<N>::HEADING..].sort_unstable_by_key(ArcEntry::key);
            }
        });
        Ok(Self { entries, headings })
    }

    fn feed(self, feeder: &mut SinkFeeder<'_>) -> Result<()> {
        for &heading in self.headings.iter() {
            let list = &self.entries[heading as usize..];
            let length = ArcEntry::heading(list).length;
            feeder.extend(&list[ArcEntry::<N>::HEADING..][..length], ListPart::Last)?;
        }
        Ok(())
    }
}

/// Sorts and hands on a bucket of one list that does not fit the memory.
fn feed_long_list<const N: usize>(
    scratch: &Scratch,
    file: &RecordFile<ArcEntry<N>>,
    bucket: &ListBucket,
    memory: usize,
    feeder: &mut SinkFeeder<'_>,
) -> Result<()> {
    let mut sorter = scratch.sorter(memory)?;
    let mut list =
        file.range(bucket.entries.start + ArcEntry::<N>::HEADING as u64..bucket.entries.end);
    while let Some(block) = list.next_block()? {
        sorter.extend(block)?;
    }
    let mut list = sorter.finish()?;
    while let Some(block) = list.next_block()? {
        feeder.extend(block, ListPart::NotLast)?;
    }
    feeder.sink.extend(&[], ListPart::Last)
}
