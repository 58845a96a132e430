//! Sorts an input's rows into **Edges**.
//!
//! Each row is sorted once, under its lesser node, which brings together its repeats and its
//! mirror image. The merged pairs are sorted again by their greater node. A node's list is then
//! its pairs in the second order followed by those in the first. Each sort has the work share,
//! or half of it while the two overlap.

use super::names::{NameList, Numbered};
use super::pair::{BACKWARD, BySecond, FORWARD, FULL, PLAIN, Pair, Values, WEIGHTED};
use super::repeats::{Conflict, Duplicates, Fault, Merger, Merging, Tallies};
use crate::error::{Error, Result};
use crate::input::EdgeBatch;
use crate::spill::{
    Edges, Lists, ListsWriter, RecordFile, RecordWriter, Scratch, Sortable, Sorted,
};
use crate::store::{List, Shape, StoredArc};

/// What arcs carry beside their ends, a file a column. Those that the graph lacks stay empty.
#[derive(Debug)]
pub struct Columns {
    weights: RecordWriter<f32>,
    probabilities: RecordWriter<f32>,
    layers: RecordWriter<u16>,
    rows: u64,
}

impl Columns {
    pub fn new(scratch: &Scratch) -> Result<Self> {
        let weights = scratch.writer()?;
        let probabilities = scratch.writer()?;
        Ok(Self { weights, probabilities, layers: scratch.writer()?, rows: 0 })
    }

    pub fn extend(&mut self, batch: &EdgeBatch) -> Result<()> {
        // Rows that came without weights weigh 1.
        while !batch.weights.is_empty() && self.weights.len() < self.rows {
            self.weights.push(1.0)?;
        }
        self.rows += batch.edges() as u64;
        batch.weights.iter().try_for_each(|&weight| self.weights.push(weight as f32))?;
        self.probabilities.extend(&batch.probabilities)?;
        self.layers.extend(&batch.layers)
    }
}

/// Turns sorted arcs into [`Lists`] with the columns that a shape asks for.
#[derive(Debug)]
pub struct ArcWriter {
    lists: ListsWriter,
    columns: Columns,
    weighted: bool,
    uncertain: bool,
    layered: bool,
}

impl ArcWriter {
    pub fn new(scratch: &Scratch, shape: &Shape) -> Result<Self> {
        Ok(Self {
            lists: ListsWriter::new(scratch.writer()?, scratch.writer()?),
            columns: Columns::new(scratch)?,
            weighted: shape.weighted,
            uncertain: shape.uncertain,
            layered: !shape.layers.is_empty(),
        })
    }

    /// The arc's class and key are not kept.
    #[inline]
    pub fn push(&mut self, source: u32, arc: StoredArc) -> Result<()> {
        if self.weighted {
            self.columns.weights.push(arc.weight)?;
        }
        if self.uncertain {
            self.columns.probabilities.push(arc.probability)?;
        }
        if self.layered {
            self.columns.layers.push(arc.layer)?;
        }
        self.lists.push(source, arc.target)
    }

    /// Takes some arcs of a list that a store of the same shape holds, perhaps but for weights.
    #[inline]
    pub fn copy(&mut self, source: u32, list: List, arcs: std::ops::Range<usize>) -> Result<()> {
        if self.weighted {
            let weights = list.weights();
            let weight = |arc: usize| weights.get(arc).map_or(1.0, |&weight| weight as f32);
            arcs.clone().try_for_each(|arc| self.columns.weights.push(weight(arc)))?;
        }
        if self.uncertain {
            self.columns.probabilities.extend(&list.probabilities()[arcs.clone()])?;
        }
        if self.layered {
            self.columns.layers.extend(&list.layers()[arcs.clone()])?;
        }
        list.targets()[arcs].iter().try_for_each(|target| self.lists.push(source, target.0))
    }

    pub fn finish(self, nodes: u32) -> Result<Lists> {
        let Columns { weights, probabilities, layers, .. } = self.columns;
        Ok(Lists {
            weights: self.weighted.then(|| weights.finish()).transpose()?,
            probabilities: self.uncertain.then(|| probabilities.finish()).transpose()?,
            layers: self.layered.then(|| layers.finish()).transpose()?,
            ..self.lists.finish(nodes)?
        })
    }
}

/// An input's graph.
pub(super) struct Listed {
    pub shape: Shape,
    pub edges: Edges,
    /// Whether every edge was listed from both ends, and counted once.
    pub mirrored: bool,
}

/// What the rows of an input are to become.
pub(super) struct Target {
    /// It is weighted only if the rows have weights.
    pub shape: Shape,
    pub merging: Merging,
    /// Whether arcs that all have a mirror image are stored as undirected edges.
    pub may_fold: bool,
    pub balance: u64,
}

pub(super) fn sort(
    scratch: &Scratch,
    rows: Numbered,
    columns: Columns,
    target: Target,
) -> Result<Listed> {
    let Target { shape, merging, .. } = &target;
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
    columns: Columns,
    target: Target,
) -> Result<Listed> {
    let Target { mut shape, merging, may_fold, balance } = target;
    let names = rows.names.clone();
    let count = rows.count();
    scratch.stage("sorting edges", Some(count));
    let sorted = sort_rows::<N>(scratch, rows, columns)?;

    scratch.stage("merging repeats", Some(count));
    // In an uncertain graph a weight may be a length, which no count should become.
    let counts_rows = merging.counts_rows && !shape.uncertain;
    let mut merger = Merger::new(merging, shape.weighted || counts_rows, shape.directed);
    let pairs = merge_repeats(scratch, sorted, &mut merger, shape.layers.len())?;
    let mirrored = merger.is_mirrored(balance) && (may_fold || !shape.directed);
    if let Some(conflict) = merger.conflict(mirrored) {
        return Err(explain(conflict, &names, &shape)?);
    }
    shape.weighted |= counts_rows && merger.has_weights;
    shape.directed &= !mirrored;

    scratch.stage("listing edges", Some(2 * pairs.len()));
    let edges = list(scratch, &pairs, &shape, mirrored)?;
    Ok(Listed { shape, edges, mirrored })
}

fn sort_rows<const N: usize>(
    scratch: &Scratch,
    rows: Numbered,
    columns: Columns,
) -> Result<Sorted<Pair<N>>> {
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
            let values = Values { weight: value(weights), probability: value(probabilities) };
            Pair::row(ends, layers.get(row).copied().unwrap_or(0), values)
        }));
        sorter.extend(&block)?;
        scratch.progress().advance(rows.len() as u64)
    })?;
    sorter.finish()
}

/// One pair for each two nodes and layer, in that order.
fn merge_repeats<const N: usize>(
    scratch: &Scratch,
    mut sorted: Sorted<Pair<N>>,
    merger: &mut Merger,
    layers: usize,
) -> Result<RecordFile<Pair<N>>> {
    let mut pairs = scratch.writer()?;
    let mut steps = scratch.steps();
    let mut tallies = vec![None::<Tallies>; layers.max(1)];
    let mut seen = Vec::new();
    while let Some(head) = sorted.next()? {
        let is_repeat = |row: &Pair<N>| N != PLAIN && row.key() == head.key();
        if !sorted.peek()?.is_some_and(|row| is_repeat(&row)) {
            pairs.push(merger.close_alone(&head))?;
            steps.add(1)?;
            continue;
        }
        let mut next = Some(head);
        while let Some(row) = next {
            let layer = tallies[usize::from(row.layer())].get_or_insert_with(|| {
                seen.push(row.layer());
                Tallies::default()
            });
            merger.add(layer, &row);
            steps.add(1)?;
            next = sorted.next_if(is_repeat)?;
        }
        seen.sort_unstable();
        for layer in seen.drain(..) {
            let tallies = tallies[usize::from(layer)].take().unwrap_or_default();
            pairs.push(merger.close(Pair::new(head.first(), head.second(), layer), &tallies))?;
        }
    }
    pairs.finish()
}

fn list<const N: usize>(
    scratch: &Scratch,
    pairs: &RecordFile<Pair<N>>,
    shape: &Shape,
    mirrored: bool,
) -> Result<Edges> {
    let mut turned = scratch.sorter(scratch.work())?;
    let mut reader = pairs.reader();
    while let Some(block) = reader.next_block()? {
        turned.extend(bytemuck::cast_slice::<_, BySecond<N>>(block))?;
        scratch.progress().advance(block.len() as u64)?;
    }
    let mut turned = turned.finish()?;
    let mut reader = pairs.reader();

    // Which of a pair's arcs leaves its first node, and which its second.
    let [onward, back] = match shape.directed {
        true => [FORWARD, BACKWARD],
        false => [if mirrored { BACKWARD } else { FORWARD }; 2],
    };
    let mut out = ArcWriter::new(scratch, shape)?;
    let mut incoming = shape.directed.then(|| ArcWriter::new(scratch, shape)).transpose()?;
    let mut add = |node: u32, target: u32, pair: &Pair<N>, [leaving, entering]: [usize; 2]| {
        let arc = |Values { weight, probability }| StoredArc {
            target,
            layer: pair.layer(),
            weight,
            probability,
            ..StoredArc::default()
        };
        if let Some(values) = pair.arc(leaving) {
            out.push(node, arc(values))?;
        }
        match (&mut incoming, pair.arc(entering)) {
            (Some(incoming), Some(values)) => incoming.push(node, arc(values)),
            _ => Ok(()),
        }
    };
    let mut steps = scratch.steps();
    for node in 0..shape.nodes {
        while let Some(BySecond(pair)) = turned.next_if(|turned| turned.0.second() == node)? {
            if pair.first() != node {
                add(node, pair.first(), &pair, [back, onward])?;
            }
        }
        while let Some(pair) = reader.peek()?.filter(|pair| pair.first() == node) {
            add(node, pair.second(), &pair, [onward, back])?;
            reader.next()?;
            steps.add(1)?;
        }
    }
    let incoming = incoming.map(|lists| lists.finish(shape.nodes)).transpose()?;
    Ok(Edges { out: out.finish(shape.nodes)?, incoming })
}

pub fn explain(conflict: Conflict, names: &NameList, shape: &Shape) -> Result<Error> {
    let source = names.name_of(conflict.ends[0])?;
    let target = names.name_of(conflict.ends[1])?;
    let mut edge = match shape.directed {
        true => format!("the edge from {source:?} to {target:?}"),
        false => format!("the edge between {source:?} and {target:?}"),
    };
    if let Some(layer) = shape.layers.get(usize::from(conflict.layer)) {
        edge += &format!(" in layer {layer:?}");
    }
    let message = match conflict.fault {
        Fault::Repeated => format!(
            "{edge} is repeated; pass --duplicates sum to add its rows up, or max, min or first to \
             keep one"
        ),
        Fault::Unmirrored => format!(
            "the other edges are listed from both ends with one weight, but {edge} is not; pass \
             --duplicates max if two such rows are one edge, or --duplicates sum if every row adds"
        ),
        Fault::Probabilities(first, second) => format!(
            "{edge} has the probabilities {first} and {second}; \
             choose one with --duplicates max, min or first"
        ),
        Fault::Overflow => format!(
            "the weights of {edge} add up to more than {:e}; scale them down, or pass --duplicates max",
            f32::MAX
        ),
    };
    Ok(Error::input("the input", None, message))
}
