//! Renumbering and contracting for graphs so large that no table of their nodes fits memory.
//!
//! Targets are renumbered through a [`Lookup`], and everything else is a join done by external
//! sorting. Memory: at most two sorters or lookups at a time, each with half of the work memory.

use bytemuck::{Pod, Zeroable};

use crate::error::Result;
use crate::spill::{Edges, Lists, ListsWriter, Lookup, RecordFile, Scratch, Sortable, Sorted};

/// Set on a node of an order that is the first of its cluster.
pub const CLUSTER_START: u32 = 1 << 31;

/// The record in which an arc is sorted while its graph is renumbered.
trait ArcRecord: Sortable {
    fn new(source: u32, target: u32, weight: f32) -> Self;
    fn ends(self) -> [u32; 2];
    fn weight(self) -> Option<f32>;
}

/// An arc without a weight, as its source and its target. These sort by source alone.
impl ArcRecord for [u32; 2] {
    #[inline]
    fn new(source: u32, target: u32, _: f32) -> Self {
        [source, target]
    }

    #[inline]
    fn ends(self) -> [u32; 2] {
        self
    }

    #[inline]
    fn weight(self) -> Option<f32> {
        None
    }
}

/// An arc with a weight. If `MERGES`, arcs between the same two nodes are summed. Otherwise they
/// are only grouped by source, which is much quicker.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
struct WeightedArc<const MERGES: bool>(ArcFields);

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct ArcFields {
    target: u32,
    source: u32,
    weight: f32,
}

impl<const MERGES: bool> ArcRecord for WeightedArc<MERGES> {
    #[inline]
    fn new(source: u32, target: u32, weight: f32) -> Self {
        Self(ArcFields {
            target,
            source,
            weight,
        })
    }

    #[inline]
    fn ends(self) -> [u32; 2] {
        [self.0.source, self.0.target]
    }

    #[inline]
    fn weight(self) -> Option<f32> {
        Some(self.0.weight)
    }
}

impl<const MERGES: bool> Sortable for WeightedArc<MERGES> {
    #[inline]
    fn key(&self) -> u64 {
        let [source, target] = self.ends().map(u64::from);
        if MERGES {
            source << 32 | target
        } else {
            source
        }
    }

    #[inline]
    fn absorb(&mut self, later: &Self) -> bool {
        if MERGES {
            self.0.weight += later.0.weight;
        }
        MERGES
    }
}

/// The lists under each node's new number. They are not sorted by target. It reports two steps of
/// progress for each arc.
pub fn permute(scratch: &Scratch, lists: &Lists, numbers: &RecordFile<u32>) -> Result<Lists> {
    let nodes = numbers.len() as u32;
    let sides = std::slice::from_ref(lists);
    match lists.weights {
        None => renumber::<[u32; 2]>(scratch, sides, numbers, nodes, |_| true),
        Some(_) => renumber::<WeightedArc<false>>(scratch, sides, numbers, nodes, |_| true),
    }
}

/// What a graph's weights are to [`contract`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum WeightMeaning {
    Ignored,
    /// Each is a count of arcs.
    Counts,
}

/// The lists of a graph's `count` clusters, in which a weight is a count of arcs. It reports at
/// most two steps of progress for each arc.
pub fn contract(
    scratch: &Scratch,
    edges: &Edges,
    weights: WeightMeaning,
    clusters: &RecordFile<u32>,
    count: u32,
) -> Result<Lists> {
    let counted = |lists: &Lists| Lists {
        weights: lists
            .weights
            .clone()
            .filter(|_| weights == WeightMeaning::Counts),
        ..lists.clone()
    };
    let sides: Vec<_> = edges.lists().map(counted).collect();
    renumber::<WeightedArc<true>>(scratch, &sides, clusters, count, |[from, to]| from != to)
}

/// The lists of `count` nodes, with each arc whose new ends it `keeps`.
fn renumber<A: ArcRecord>(
    scratch: &Scratch,
    sides: &[Lists],
    numbers: &RecordFile<u32>,
    count: u32,
    keeps: impl Fn([u32; 2]) -> bool,
) -> Result<Lists> {
    let mut arcs = scratch.sorter::<A>(scratch.work() / 2)?;
    let mut steps = scratch.steps();
    for lists in sides {
        let mut targets = Lookup::new(scratch, numbers, &lists.targets, scratch.work() / 2)?;
        let mut sources = numbers.reader();
        let mut source = 0;
        lists.sweep(|piece| {
            if piece.is_first {
                source = sources.pull()?;
            }
            for (index, &target) in targets.take(piece.targets.len())?.iter().enumerate() {
                if keeps([source, target]) {
                    let weight = piece.weights.get(index).copied().unwrap_or(1.0);
                    arcs.push(A::new(source, target, weight))?;
                }
            }
            steps.add(piece.targets.len())
        })?;
    }
    let mut arcs = arcs.finish()?;
    let mut lists = ListsWriter::new(scratch.writer()?, scratch.writer()?);
    let mut weights = scratch.writer()?;
    while let Some(block) = arcs.next_block()? {
        for arc in block {
            let [source, target] = arc.ends();
            lists.push(source, target)?;
            if let Some(weight) = arc.weight() {
                weights.push(weight)?;
            }
        }
        steps.add(block.len())?;
    }
    let is_weighted = A::zeroed().weight().is_some();
    let weights = Some(weights.finish()?).filter(|_| is_weighted);
    Ok(Lists {
        weights,
        ..lists.finish(count)?
    })
}

/// The pairs `[key & mask, index]` of all `keys`, sorted in half of the work memory.
fn by_key(scratch: &Scratch, keys: &RecordFile<u32>, mask: u32) -> Result<Sorted<[u32; 2]>> {
    let mut pairs = scratch.sorter(scratch.work() / 2)?;
    let mut reader = keys.reader();
    (0..keys.len() as u32).try_for_each(|index| pairs.push([reader.pull()? & mask, index]))?;
    pairs.finish()
}

/// The second of each pair.
pub fn values(scratch: &Scratch, mut pairs: Sorted<[u32; 2]>) -> Result<RecordFile<u32>> {
    let mut values = scratch.writer()?;
    while let Some([_, value]) = pairs.next()? {
        values.push(value)?;
    }
    values.finish()
}

/// The labels numbered from 0 in rising order, and how many distinct ones there are.
pub fn compact(scratch: &Scratch, labels: &RecordFile<u32>) -> Result<(RecordFile<u32>, u32)> {
    let mut members = by_key(scratch, labels, u32::MAX)?;
    let mut numbered = scratch.sorter(scratch.work() / 2)?;
    let mut count = 0;
    while let Some([label, _]) = members.peek()? {
        while let Some([_, node]) = members.next_if(|&[of, _]| of == label)? {
            numbered.push([node, count])?;
        }
        count += 1;
    }
    Ok((values(scratch, numbered.finish()?)?, count))
}

/// The nodes in the order of their clusters' `ranks`, with [`CLUSTER_START`] on the first of each.
pub fn by_rank(
    scratch: &Scratch,
    clusters: &RecordFile<u32>,
    ranks: &RecordFile<u32>,
) -> Result<RecordFile<u32>> {
    let mut members = by_key(scratch, clusters, u32::MAX)?;
    let mut ranked = scratch.sorter(scratch.work() / 2)?;
    let mut reader = ranks.reader();
    for cluster in 0..ranks.len() as u32 {
        let rank = reader.pull()?;
        let mut mark = CLUSTER_START;
        while let Some([_, node]) = members.next_if(|&[of, _]| of == cluster)? {
            ranked.push([rank, node | std::mem::take(&mut mark)])?;
        }
    }
    values(scratch, ranked.finish()?)
}

/// The inverse of a permutation, without its marks.
pub fn invert(scratch: &Scratch, permutation: &RecordFile<u32>) -> Result<RecordFile<u32>> {
    values(scratch, by_key(scratch, permutation, !CLUSTER_START)?)
}
