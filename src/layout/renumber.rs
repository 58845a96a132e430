//! Joins for graphs so large that no table of their nodes fits: all are done by sorting.

use bytemuck::{Pod, Zeroable};

use crate::error::Result;
use crate::spill::{Lists, ListsWriter, RecordFile, Scratch, Sortable, Sorted};

/// An arc. If `MERGES`, sorting sums those between the same two nodes.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
struct Arc<const MERGES: bool>([u32; 3]);

impl<const MERGES: bool> Arc<MERGES> {
    #[inline]
    fn new(source: u32, target: u32, weight: f32) -> Self {
        Self([target, source, weight.to_bits()])
    }

    #[inline]
    fn parts(self) -> (u32, u32, f32) {
        (self.0[1], self.0[0], f32::from_bits(self.0[2]))
    }
}

impl<const MERGES: bool> Sortable for Arc<MERGES> {
    /// Arcs that stay apart need only be grouped by source, which is much quicker.
    #[inline]
    fn key(&self) -> u64 {
        let (source, target, _) = self.parts();
        if MERGES { u64::from(source) << 32 | u64::from(target) } else { source.into() }
    }

    #[inline]
    fn absorb(&mut self, later: &Self) -> bool {
        if MERGES {
            self.0[2] = (self.parts().2 + later.parts().2).to_bits();
        }
        MERGES
    }
}

/// The lists under each node's new number. They are not sorted by target.
pub fn permute(scratch: &Scratch, lists: &Lists, numbers: &RecordFile<u32>) -> Result<Lists> {
    let arcs = renumber::<false>(scratch, &[lists], numbers)?;
    collect(scratch, arcs, numbers.len() as u32, lists.weights.is_some())
}

/// The lists of the `count` clusters of some lists, in which a weight is a count of arcs. Weights
/// that are there already are taken as such counts if `is_counted`.
pub fn contract<'a>(
    scratch: &Scratch,
    lists: impl Iterator<Item = &'a Lists>,
    is_counted: bool,
    (clusters, count): (&RecordFile<u32>, u32),
) -> Result<Lists> {
    let counted = |lists: &Lists| Lists {
        weights: lists.weights.clone().filter(|_| is_counted),
        ..lists.clone()
    };
    let lists: Vec<_> = lists.map(counted).collect();
    let arcs = renumber::<true>(scratch, &lists.iter().collect::<Vec<_>>(), clusters)?;
    collect(scratch, arcs, count, true)
}

/// Renumbers the sources as they stream by, turns the arcs round, and does the same for the targets.
fn renumber<const MERGES: bool>(
    scratch: &Scratch,
    lists: &[&Lists],
    numbers: &RecordFile<u32>,
) -> Result<Sorted<Arc<MERGES>>> {
    let mut turned = scratch.sorter::<Arc<MERGES>>(scratch.work() / 2)?;
    for lists in lists {
        let mut numbers = numbers.reader();
        let mut source = 0;
        lists.sweep(|piece| {
            if piece.is_first {
                source = numbers.pull()?;
            }
            piece.targets.iter().enumerate().try_for_each(|(index, &target)| {
                turned.push(Arc::new(
                    target,
                    source,
                    piece.weights.get(index).copied().unwrap_or(1.0),
                ))
            })
        })?;
    }
    let mut turned = turned.finish()?;
    let mut arcs = scratch.sorter(scratch.work() / 2)?;
    let mut targets = numbers.reader();
    for node in 0..numbers.len() as u32 {
        let target = targets.pull()?;
        while let Some(arc) = turned.next_if(|arc| arc.parts().0 == node)? {
            let (_, source, weight) = arc.parts();
            if !MERGES || source != target {
                arcs.push(Arc::new(source, target, weight))?;
            }
        }
    }
    drop(turned);
    arcs.finish()
}

fn collect<const MERGES: bool>(
    scratch: &Scratch,
    mut arcs: Sorted<Arc<MERGES>>,
    nodes: u32,
    is_weighted: bool,
) -> Result<Lists> {
    let mut lists = ListsWriter::new(scratch.writer()?, scratch.writer()?);
    let mut weights = scratch.writer()?;
    while let Some((source, target, weight)) = arcs.next()?.map(Arc::parts) {
        lists.push(source, target)?;
        if is_weighted {
            weights.push(weight)?;
        }
    }
    let weights = Some(weights.finish()?).filter(|_| is_weighted);
    Ok(Lists { weights, ..lists.finish(nodes)? })
}

/// Each index of `keys` beside its key, as `[key, index]`, sorted in half of the work memory.
pub fn by_key(scratch: &Scratch, keys: &RecordFile<u32>) -> Result<Sorted<[u32; 2]>> {
    let mut pairs = scratch.sorter(scratch.work() / 2)?;
    let mut reader = keys.reader();
    (0..keys.len() as u32).try_for_each(|index| pairs.push([reader.pull()?, index]))?;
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

/// The labels numbered from 0 in rising order, and how many differ.
pub fn compact(scratch: &Scratch, labels: &RecordFile<u32>) -> Result<(RecordFile<u32>, u32)> {
    let mut members = by_key(scratch, labels)?;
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

/// The nodes in the order of their clusters' `ranks`.
pub fn by_rank(
    scratch: &Scratch,
    clusters: &RecordFile<u32>,
    ranks: &RecordFile<u32>,
) -> Result<RecordFile<u32>> {
    let mut members = by_key(scratch, clusters)?;
    let mut ranked = scratch.sorter(scratch.work() / 2)?;
    let mut reader = ranks.reader();
    for cluster in 0..ranks.len() as u32 {
        let rank = reader.pull()?;
        while let Some([_, node]) = members.next_if(|&[of, _]| of == cluster)? {
            ranked.push([rank, node])?;
        }
    }
    values(scratch, ranked.finish()?)
}

/// The inverse of a permutation.
pub fn invert(scratch: &Scratch, permutation: &RecordFile<u32>) -> Result<RecordFile<u32>> {
    values(scratch, by_key(scratch, permutation)?)
}
