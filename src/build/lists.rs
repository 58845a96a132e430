//! Sorts an input's rows into adjacency lists.
//!
//! 1. Each row is sorted once, as a pair with its lesser node first. That brings together its
//!    repeats and its mirror image, which are merged.
//! 2. The merged pairs are sorted again, by their greater node.
//! 3. A node's list is its pairs in the second order, followed by those in the first.
//!
//! Memory: each sort has the work share, less the table that gives the nodes' numbers.

use super::arcs::{ArcColumns, ArcWriter};
use super::merger::{Conflict, MergeFault, MergeRule, Merger, PairRows};
use super::names::{NameList, Numbered};
use super::pair::{ArcValues, BACKWARD, BySecond, FORWARD, FULL, NodePair, PLAIN, WEIGHTED};
use super::repeats::{Duplicates, Merging};
use crate::error::{Error, Result};
use crate::spill::{Edges, RecordFile, Scratch, Sortable, Sorted};
use crate::store::{Shape, StoredArc};

/// An input's graph.
pub(super) struct SortedGraph {
    pub shape: Shape,
    pub edges: Edges,
    /// Whether every edge was listed from both ends, and counted once.
    pub mirrored: bool,
}

/// What the rows of an input are to become.
pub(super) struct MergeTarget {
    /// It is weighted only if the rows have weights.
    pub shape: Shape,
    pub merging: Merging,
    /// Whether arcs that all have a mirror image are stored as undirected edges.
    pub may_fold: bool,
    /// The rows' [`balance`](super::provenance::balance).
    pub balance: u64,
}

pub(super) fn sort(
    scratch: &Scratch,
    rows: Numbered,
    columns: ArcColumns,
    target: MergeTarget,
) -> Result<SortedGraph> {
    let shape = &target.shape;
    let merging = target.merging;
    // The smallest record that holds what merging needs.
    let sort = if shape.uncertain || !shape.layers.is_empty() {
        sort_as::<FULL>
    } else if shape.weighted || merging.counts_rows || merging.duplicates == Duplicates::Error {
        sort_as::<WEIGHTED>
    } else {
        sort_as::<PLAIN>
    };
    sort(scratch, rows, columns, target)
}

fn sort_as<const N: usize>(
    scratch: &Scratch,
    rows: Numbered,
    columns: ArcColumns,
    target: MergeTarget,
) -> Result<SortedGraph> {
    let mut shape = target.shape;
    let merging = target.merging;
    let names = rows.names.clone();
    let count = rows.count();
    scratch.stage("sorting edges", Some(count));
    let sorted = sort_rows::<N>(scratch, rows, columns)?;

    scratch.stage("merging repeats", Some(count));
    // In an uncertain graph a weight may be a length, which no count should become.
    let counts_rows = merging.counts_rows && !shape.uncertain;
    let rule = MergeRule {
        duplicates: merging.duplicates,
        adds_weights: shape.weighted || counts_rows,
    };
    let mut merger = Merger::new(rule, merging.reversed, shape.directed);
    let pairs = merge_repeats(scratch, sorted, &mut merger, shape.layers.len())?;
    let mirrored = merger.is_mirrored(target.balance) && (target.may_fold || !shape.directed);
    if let Some(conflict) = merger.conflict(mirrored) {
        return Err(explain(conflict, &names, &shape)?);
    }
    shape.weighted |= counts_rows && merger.has_weights;
    shape.directed &= !mirrored;

    scratch.stage("listing edges", Some(2 * pairs.len()));
    let edges = list(scratch, &pairs, &shape, mirrored)?;
    Ok(SortedGraph {
        shape,
        edges,
        mirrored,
    })
}

fn sort_rows<const N: usize>(
    scratch: &Scratch,
    rows: Numbered,
    columns: ArcColumns,
) -> Result<Sorted<NodePair<N>>> {
    let mut sorter = scratch.sorter(scratch.work() - rows.memory().min(scratch.work() / 2))?;
    let mut weights = columns.weights.finish()?.reader();
    let mut probabilities = columns.probabilities.finish()?.reader();
    let mut layers = columns.layers.finish()?.reader();
    let mut block = Vec::new();
    rows.sweep(|rows| {
        let weights = weights.take(rows.len())?;
        let probabilities = probabilities.take(rows.len())?;
        let layers = layers.take(rows.len())?;
        block.clear();
        block.extend(rows.iter().enumerate().map(|(row, &ends)| {
            let value = |column: &[f32]| column.get(row).copied().unwrap_or(1.0);
            let values = ArcValues {
                weight: value(weights),
                probability: value(probabilities),
            };
            NodePair::row(ends, layers.get(row).copied().unwrap_or(0), values)
        }));
        sorter.extend(&block)?;
        scratch.progress().advance(rows.len() as u64)
    })?;
    sorter.finish()
}

/// Merges the sorted rows into one pair for each two nodes and layer, in that order.
fn merge_repeats<const N: usize>(
    scratch: &Scratch,
    mut sorted: Sorted<NodePair<N>>,
    merger: &mut Merger,
    layers: usize,
) -> Result<RecordFile<NodePair<N>>> {
    let mut pairs = scratch.writer()?;
    let mut steps = scratch.steps();
    // For the two nodes at hand: the rows of each layer, and which layers have any.
    let mut by_layer = vec![None::<PairRows>; layers.max(1)];
    let mut seen = Vec::new();
    while let Some(head) = sorted.next()? {
        let is_repeat = |row: &NodePair<N>| N != PLAIN && row.key() == head.key();
        if !sorted.peek()?.is_some_and(|row| is_repeat(&row)) {
            pairs.push(merger.close_alone(&head))?;
            steps.add(1)?;
            continue;
        }
        let mut next = Some(head);
        while let Some(row) = next {
            let layer = by_layer[usize::from(row.layer())].get_or_insert_with(|| {
                seen.push(row.layer());
                PairRows::default()
            });
            merger.add(layer, &row);
            steps.add(1)?;
            next = sorted.next_if(is_repeat)?;
        }
        seen.sort_unstable();
        for layer in seen.drain(..) {
            let rows = by_layer[usize::from(layer)].take().unwrap_or_default();
            let pair = NodePair::new(head.first(), head.second(), layer);
            pairs.push(merger.close(pair, &rows))?;
        }
    }
    pairs.finish()
}

/// Which of a pair's two arcs leaves a node, and which enters it.
#[derive(Clone, Copy)]
struct ArcWays {
    leaving: usize,
    entering: usize,
}

/// The out-lists and, if the graph is directed, the in-lists.
struct EdgesWriter {
    out: ArcWriter,
    incoming: Option<ArcWriter>,
}

impl EdgesWriter {
    /// Adds to the lists of `node` the arcs of its pair with `target`.
    #[inline]
    fn push<const N: usize>(
        &mut self,
        node: u32,
        target: u32,
        pair: &NodePair<N>,
        ways: ArcWays,
    ) -> Result<()> {
        let arc = |ArcValues {
                       weight,
                       probability,
                   }| StoredArc {
            target,
            layer: pair.layer(),
            weight,
            probability,
            ..StoredArc::default()
        };
        if let Some(values) = pair.arc(ways.leaving) {
            self.out.push(node, arc(values))?;
        }
        match (&mut self.incoming, pair.arc(ways.entering)) {
            (Some(incoming), Some(values)) => incoming.push(node, arc(values)),
            _ => Ok(()),
        }
    }
}

/// Lists each of the merged pairs at both its nodes.
fn list<const N: usize>(
    scratch: &Scratch,
    pairs: &RecordFile<NodePair<N>>,
    shape: &Shape,
    mirrored: bool,
) -> Result<Edges> {
    let mut by_second = scratch.sorter(scratch.work())?;
    let mut reader = pairs.reader();
    while let Some(block) = reader.next_block()? {
        by_second.extend(bytemuck::cast_slice::<_, BySecond<N>>(block))?;
        scratch.progress().advance(block.len() as u64)?;
    }
    let mut by_second = by_second.finish()?;
    let mut by_first = pairs.reader();

    // An undirected pair holds two versions of its edge, of which the merger has now chosen one.
    let at_first = match (shape.directed, mirrored) {
        (true, _) => ArcWays {
            leaving: FORWARD,
            entering: BACKWARD,
        },
        (false, true) => ArcWays {
            leaving: BACKWARD,
            entering: BACKWARD,
        },
        (false, false) => ArcWays {
            leaving: FORWARD,
            entering: FORWARD,
        },
    };
    let at_second = ArcWays {
        leaving: at_first.entering,
        entering: at_first.leaving,
    };
    let mut lists = EdgesWriter {
        out: ArcWriter::new(scratch, shape)?,
        incoming: shape
            .directed
            .then(|| ArcWriter::new(scratch, shape))
            .transpose()?,
    };
    let mut steps = scratch.steps();
    for node in 0..shape.nodes {
        while let Some(BySecond(pair)) =
            by_second.next_if(|BySecond(pair)| pair.second() == node)?
        {
            // A loop is listed once, below.
            if pair.first() != node {
                lists.push(node, pair.first(), &pair, at_second)?;
            }
        }
        while let Some(pair) = by_first.peek()?.filter(|pair| pair.first() == node) {
            lists.push(node, pair.second(), &pair, at_first)?;
            by_first.next()?;
            steps.add(1)?;
        }
    }
    let incoming = lists
        .incoming
        .map(|lists| lists.finish(shape.nodes))
        .transpose()?;
    Ok(Edges {
        out: lists.out.finish(shape.nodes)?,
        incoming,
    })
}

/// The error that tells the user of a conflict, with the nodes' names.
pub fn explain(conflict: Conflict, names: &NameList, shape: &Shape) -> Result<Error> {
    let [source, target] = conflict.ends;
    let source = names.name_of(source)?;
    let target = names.name_of(target)?;
    let mut edge = match shape.directed {
        true => format!("the edge from {source:?} to {target:?}"),
        false => format!("the edge between {source:?} and {target:?}"),
    };
    if let Some(layer) = shape.layers.get(usize::from(conflict.layer)) {
        edge += &format!(" in layer {layer:?}");
    }
    let message = match conflict.fault {
        MergeFault::Repeated => format!(
            "{edge} is repeated; pass --duplicates sum to add its rows up, or max, min or first to \
             keep one"
        ),
        MergeFault::Unmirrored => format!(
            "the other edges are listed from both ends with one weight, but {edge} is not; pass \
             --duplicates max if two such rows are one edge, or --duplicates sum if every row adds"
        ),
        MergeFault::Probabilities(first, second) => format!(
            "{edge} has the probabilities {first} and {second}; \
             choose one with --duplicates max, min or first"
        ),
        MergeFault::Overflow => format!(
            "the weights of {edge} add up to more than {:e}; scale them down, or pass --duplicates max",
            f32::MAX
        ),
    };
    Ok(Error::input("the input", None, message))
}
