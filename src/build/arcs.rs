//! Writes arcs with their weights, probabilities and layers, each to a record file of its own.

use crate::error::Result;
use crate::input::EdgeBatch;
use crate::spill::{Lists, ListsWriter, RecordWriter, Scratch};
use crate::store::{List, Shape, StoredArc};

/// What arcs carry beside their ends, in a file for each column. Those that the graph lacks stay
/// empty.
#[derive(Debug)]
pub struct ArcColumns {
    pub weights: RecordWriter<f32>,
    pub probabilities: RecordWriter<f32>,
    pub layers: RecordWriter<u16>,
    rows: u64,
}

impl ArcColumns {
    pub fn new(scratch: &Scratch) -> Result<Self> {
        Ok(Self {
            weights: scratch.writer()?,
            probabilities: scratch.writer()?,
            layers: scratch.writer()?,
            rows: 0,
        })
    }

    pub fn extend(&mut self, batch: &EdgeBatch) -> Result<()> {
        // Rows that came without weights weigh 1.
        while !batch.weights.is_empty() && self.weights.len() < self.rows {
            self.weights.push(1.0)?;
        }
        self.rows += batch.edges() as u64;
        batch
            .weights
            .iter()
            .try_for_each(|&weight| self.weights.push(weight as f32))?;
        self.probabilities.extend(&batch.probabilities)?;
        self.layers.extend(&batch.layers)
    }
}

/// Turns sorted arcs into [`Lists`] with the columns that a shape asks for.
#[derive(Debug)]
pub struct ArcWriter {
    lists: ListsWriter,
    columns: ArcColumns,
    weighted: bool,
    uncertain: bool,
    layered: bool,
}

impl ArcWriter {
    pub fn new(scratch: &Scratch, shape: &Shape) -> Result<Self> {
        Ok(Self {
            lists: ListsWriter::new(scratch.writer()?, scratch.writer()?),
            columns: ArcColumns::new(scratch)?,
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

    /// Takes some arcs of a stored list. The store has the same shape, except that it may lack
    /// weights.
    #[inline]
    pub fn copy(&mut self, source: u32, list: List, arcs: std::ops::Range<usize>) -> Result<()> {
        if self.weighted {
            let weights = list.weights();
            let weight = |arc: usize| weights.get(arc).map_or(1.0, |&weight| weight as f32);
            arcs.clone()
                .try_for_each(|arc| self.columns.weights.push(weight(arc)))?;
        }
        if self.uncertain {
            self.columns
                .probabilities
                .extend(&list.probabilities()[arcs.clone()])?;
        }
        if self.layered {
            self.columns.layers.extend(&list.layers()[arcs.clone()])?;
        }
        list.targets()[arcs]
            .iter()
            .try_for_each(|target| self.lists.push(source, target.0))
    }

    pub fn finish(self, nodes: u32) -> Result<Lists> {
        let ArcColumns {
            weights,
            probabilities,
            layers,
            ..
        } = self.columns;
        Ok(Lists {
            weights: self.weighted.then(|| weights.finish()).transpose()?,
            probabilities: self.uncertain.then(|| probabilities.finish()).transpose()?,
            layers: self.layered.then(|| layers.finish()).transpose()?,
            ..self.lists.finish(nodes)?
        })
    }
}
