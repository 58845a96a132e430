//! Gives lists their nodes' new numbers, and hands them on in the new order.
//!
//! No global sort is needed, since each list's length and place are known. One sweep looks up
//! every target and deals each list, whole, to a bucket of consecutive new numbers. Each bucket is
//! then loaded and its lists sorted, while the one before is being handed on. A list too long for
//! a bucket goes through the external sort. Scratch is 4 bytes an arc if its target and class fit one
//! word, and otherwise 8, and more for its values.

use std::ops::Range;

use bytemuck::{Pod, Zeroable, cast_slice};

use super::keys::Keys;
use crate::error::Result;
use crate::spill::{Buckets, Lists, Lookup, RecordFile, Scratch, Sortable};
use crate::store::StoredArc;
use crate::sys::buffer::Buffer;
use crate::sys::threads::{in_parallel, join};

/// A node's new number, and its degree class.
pub type Place = [u32; 2];

/// Takes every node's list in turn.
pub trait ListSink: Send {
    /// Takes some more arcs of the open list, which ends if they are its last.
    fn extend(&mut self, arcs: &[StoredArc], are_last: bool) -> Result<()>;

    /// The most bytes of the work share that it holds.
    fn memory(&self) -> usize {
        0
    }
}

/// An arc: its target, its layer above its class and, as far as `N` goes, its weight, probability
/// and key. An entry of one word holds the target above the class. Before each list stands a
/// heading, whose first two words are its node and its length.
#[derive(Clone, Copy)]
#[repr(transparent)]
struct Entry<const N: usize>([u32; N]);

// SAFETY: it is an array of integers, so it has no padding and any bytes are valid.
unsafe impl<const N: usize> Zeroable for Entry<N> {}
// SAFETY: as above.
unsafe impl<const N: usize> Pod for Entry<N> {}

impl<const N: usize> Entry<N> {
    /// The entries in a heading.
    const HEADING: usize = 2usize.div_ceil(N);

    /// The node and the length of the list that these entries begin with.
    #[inline]
    fn heading(entries: &[Self]) -> (u32, usize) {
        let words: &[u32] = cast_slice(entries);
        (words[0], words[1] as usize)
    }

    #[inline]
    fn new(words: [u32; 5]) -> Self {
        Self(std::array::from_fn(|at| words[at]))
    }

    #[inline]
    fn arc(self, class_bits: u32) -> StoredArc {
        if N == 1 {
            let class = (self.0[0] & ((1 << class_bits) - 1)) as u8;
            return StoredArc { target: self.0[0] >> class_bits, class, ..StoredArc::default() };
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

impl<const N: usize> Sortable for Entry<N> {
    #[inline]
    fn key(&self) -> u64 {
        self.0.iter().take(2).fold(0, |key, &word| key << 32 | u64::from(word))
    }
}

/// `places` has each node's, in the order of `lists`. The stage advances by two steps an arc.
pub fn renumber(
    scratch: &Scratch,
    lists: &Lists,
    places: &RecordFile<Place>,
    keys: Option<Keys<'_>>,
    sink: &mut dyn ListSink,
) -> Result<()> {
    let class_bits = class_bits(places)?;
    let is_short = places.len() << class_bits <= 1 << 32 && keys.is_none();
    let mut outlet = Outlet { sink, class_bits, arcs: Vec::new() };
    let renumber_as = match lists {
        Lists { probabilities: Some(_), .. } => renumber_as::<5>,
        Lists { weights: Some(_), .. } => renumber_as::<3>,
        Lists { layers: None, .. } if is_short => renumber_as::<1>,
        _ => renumber_as::<2>,
    };
    renumber_as(scratch, lists, places, keys, &mut outlet)
}

/// The bits that hold any node's class.
fn class_bits(places: &RecordFile<Place>) -> Result<u32> {
    let mut reader = places.reader();
    let mut all = 0;
    while let Some(block) = reader.next_block()? {
        all = block.iter().fold(all, |all, [_, class]| all | class);
    }
    Ok(u32::BITS - all.leading_zeros())
}

/// Turns entries into the arcs that a sink takes.
struct Outlet<'a> {
    sink: &'a mut dyn ListSink,
    class_bits: u32,
    arcs: Vec<StoredArc>,
}

impl Outlet<'_> {
    /// Hands on some of a list, a few arcs at a time.
    #[inline]
    fn extend<const N: usize>(&mut self, mut entries: &[Entry<N>], are_last: bool) -> Result<()> {
        loop {
            let some = entries.split_off(..entries.len().min(1024)).unwrap_or_default();
            self.arcs.clear();
            self.arcs.extend(some.iter().map(|entry| entry.arc(self.class_bits)));
            self.sink.extend(&self.arcs, are_last && entries.is_empty())?;
            if entries.is_empty() {
                return Ok(());
            }
        }
    }
}

/// Consecutive new numbers, and where their lists lie in the dealt file.
#[derive(Clone, Debug)]
struct Bucket {
    nodes: Range<u32>,
    entries: Range<u64>,
}

impl Bucket {
    fn size(&self) -> u64 {
        self.entries.end - self.entries.start
    }
}

fn renumber_as<const N: usize>(
    scratch: &Scratch,
    lists: &Lists,
    places: &RecordFile<Place>,
    keys: Option<Keys<'_>>,
    outlet: &mut Outlet<'_>,
) -> Result<()> {
    // Two buckets are held at once, each with up to 4 bytes an entry to find its lists by.
    let memory = scratch.work().saturating_sub(outlet.sink.memory()).max(scratch.work() / 4);
    let most = (memory / 3 / (size_of::<Entry<N>>() + 4)).clamp(2, 1 << 30) as u64;
    let size = (lists.arcs() / 256).max(1 << 17).min(most);
    let buckets = plan(scratch, lists, places, size, Entry::<N>::HEADING as u64)?;
    let file = deal::<N>(scratch, lists, places, keys, &buckets, outlet.class_bits)?;

    let load = |bucket: Option<&Bucket>| {
        let fitting = bucket.filter(|bucket| bucket.size() <= most);
        fitting.map(|bucket| Loaded::new(&file, bucket)).transpose()
    };
    let mut loaded = load(buckets.first())?;
    for (index, bucket) in buckets.iter().enumerate() {
        let hand_over = || match loaded {
            Some(loaded) => loaded.hand_on(outlet),
            None => hand_on_hub(scratch, &file, bucket, memory / 2, outlet),
        };
        let (handed, next) = join(hand_over, || load(buckets.get(index + 1)));
        loaded = handed.and(next)?;
        scratch
            .progress()
            .advance(bucket.size() - (Entry::<N>::HEADING * bucket.nodes.len()) as u64)?;
    }
    Ok(())
}

/// Cuts the new order into buckets that have at most `size` entries, or one list.
fn plan(
    scratch: &Scratch,
    lists: &Lists,
    places: &RecordFile<Place>,
    size: u64,
    heading: u64,
) -> Result<Vec<Bucket>> {
    let mut lengths = scratch.sorter(scratch.work())?;
    let mut places = places.reader();
    let mut counts = lists.counts.reader();
    while let Some([node, _]) = places.next()? {
        lengths.push([node, counts.pull()?])?;
    }
    let mut lengths = lengths.finish()?;
    let mut buckets = Vec::<Bucket>::new();
    let mut start = 0;
    while let Some([node, length]) = lengths.next()? {
        let end = start + heading + u64::from(length);
        match buckets.last_mut().filter(|last| end - last.entries.start <= size) {
            Some(last) => {
                last.nodes.end = node + 1;
                last.entries.end = end;
            }
            None => buckets.push(Bucket { nodes: node..node + 1, entries: start..end }),
        }
        start = end;
    }
    Ok(buckets)
}

/// The places of a sweep's targets.
enum Targets {
    Short(Lookup<u32>),
    Long(Lookup<Place>),
}

/// Each place as an entry of one word.
fn shorten(
    scratch: &Scratch,
    places: &RecordFile<Place>,
    class_bits: u32,
) -> Result<RecordFile<u32>> {
    let mut words = scratch.writer()?;
    let mut places = places.reader();
    while let Some([node, class]) = places.next()? {
        words.push(node << class_bits | class)?;
    }
    words.finish()
}

fn deal<const N: usize>(
    scratch: &Scratch,
    lists: &Lists,
    places: &RecordFile<Place>,
    keys: Option<Keys<'_>>,
    buckets: &[Bucket],
    class_bits: u32,
) -> Result<RecordFile<Entry<N>>> {
    let quarter = scratch.work() / 4;
    let mut targets = match N {
        1 => Targets::Short(Lookup::new(
            scratch,
            &shorten(scratch, places, class_bits)?,
            &lists.targets,
            2 * quarter,
        )?),
        _ => Targets::Long(Lookup::new(scratch, places, &lists.targets, 2 * quarter)?),
    };
    let mut keys = keys.map(|keys| keys.along(scratch, lists, quarter)).transpose()?;
    let sizes: Vec<u64> = buckets.iter().map(Bucket::size).collect();
    let firsts: Vec<u32> = buckets.iter().map(|bucket| bucket.nodes.start).collect();
    let mut dealt = Buckets::new(scratch, &sizes, quarter)?;
    let mut sources = places.reader();
    let mut bucket = 0;
    let mut steps = scratch.steps();
    let mut entries = Vec::new();
    lists.sweep(|piece| {
        entries.clear();
        if piece.is_first {
            let [node, _] = sources.pull()?;
            bucket = firsts.partition_point(|&first| first <= node) - 1;
            entries.extend_from_slice(cast_slice(&[node, piece.count, 0, 0, 0][..N.max(2)]));
        }
        steps.add(piece.targets.len())?;
        let found = match &mut targets {
            Targets::Short(targets) => {
                entries.extend_from_slice(cast_slice(targets.take(piece.targets.len())?));
                return dealt.extend(bucket, &entries);
            }
            Targets::Long(targets) => targets.take(piece.targets.len())?,
        };
        let keys = keys.as_mut().map_or(Ok(&[][..]), |keys| keys.next(&piece))?;
        entries.extend(found.iter().enumerate().map(|(arc, &[target, class])| {
            let bits = |column: &[f32]| column.get(arc).map_or(0, |value| value.to_bits());
            let layer = piece.layers.get(arc).map_or(0, |&layer| u32::from(layer) << 8);
            let key = keys.get(arc).copied().unwrap_or(0);
            Entry::new([target, layer | class, bits(piece.weights), bits(piece.probabilities), key])
        }));
        dealt.extend(bucket, &entries)
    })?;
    dealt.finish()
}

/// A bucket in memory, with its lists sorted.
struct Loaded<const N: usize> {
    entries: Buffer<Entry<N>>,
    /// Where each node's heading lies among the entries.
    headings: Buffer<u32>,
}

impl<const N: usize> Loaded<N> {
    fn new(file: &RecordFile<Entry<N>>, bucket: &Bucket) -> Result<Self> {
        let mut entries = file.load(bucket.entries.clone())?;
        let mut headings = Buffer::zeroed(bucket.nodes.len())?;
        // Stretches of whole lists, for the threads to share.
        let mut cuts = vec![0];
        let mut at = 0;
        while at < entries.len() {
            let (node, length) = Entry::heading(&entries[at..]);
            headings[(node - bucket.nodes.start) as usize] = at as u32;
            at += Entry::<N>::HEADING + length;
            if at - cuts[cuts.len() - 1] >= 1 << 14 || at == entries.len() {
                cuts.push(at);
            }
        }
        let mut rest = &mut entries[..];
        let stretches = cuts.windows(2).filter_map(|cut| rest.split_off_mut(..cut[1] - cut[0]));
        in_parallel(stretches, |mut stretch| {
            while !stretch.is_empty() {
                let (_, length) = Entry::heading(stretch);
                let list =
                    stretch.split_off_mut(..Entry::<N>::HEADING + length).unwrap_or_default();
                list[Entry::<N>::HEADING..].sort_unstable_by_key(Entry::key);
            }
        });
        Ok(Self { entries, headings })
    }

    fn hand_on(self, outlet: &mut Outlet<'_>) -> Result<()> {
        for &heading in self.headings.iter() {
            let list = &self.entries[heading as usize..];
            let (_, length) = Entry::heading(list);
            outlet.extend(&list[Entry::<N>::HEADING..][..length], true)?;
        }
        Ok(())
    }
}

fn hand_on_hub<const N: usize>(
    scratch: &Scratch,
    file: &RecordFile<Entry<N>>,
    bucket: &Bucket,
    memory: usize,
    outlet: &mut Outlet<'_>,
) -> Result<()> {
    let mut sorter = scratch.sorter(memory)?;
    let mut list =
        file.range(bucket.entries.start + Entry::<N>::HEADING as u64..bucket.entries.end);
    while let Some(block) = list.next_block()? {
        sorter.extend(block)?;
    }
    let mut list = sorter.finish()?;
    while let Some(block) = list.next_block()? {
        outlet.extend(block, false)?;
    }
    outlet.sink.extend(&[], true)
}
