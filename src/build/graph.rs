//! A graph between its input and its store: its nodes' names, and its sorted adjacency lists.

use std::path::Path;
use std::sync::Arc;

use super::arcs::ArcWriter;
use super::names::{NameList, NameListWriter};
use crate::error::Result;
use crate::input::Spelling;
use crate::layout;
use crate::spill::{Edges, Lists, RecordFile, Scratch};
use crate::store::{
    DegreeCensus, DegreeClasses, Direction, PageCost, Shape, StoredArc, WeightCensus, WeightCode,
};
use crate::sys::disk::IfExists;

/// A graph whose nodes are numbered in the order of their names, so that it is the same however
/// its input was ordered or its store laid out.
#[derive(Clone, Debug)]
pub struct Graph {
    pub shape: Shape,
    pub names: NameList,
    pub edges: Edges,
    /// A [`Provenance`](super::Provenance) in JSON, or the empty string.
    pub provenance: Arc<str>,
    /// Whether its store is never to get a hub table unasked.
    pub declines_hub_table: bool,
}

impl Graph {
    /// Whether any edge is not a loop.
    pub fn has_links(&self) -> Result<bool> {
        let mut counts = self.edges.out.counts.reader();
        let mut targets = self.edges.out.targets.reader();
        for node in 0..self.shape.nodes {
            for _ in 0..counts.pull()? {
                if targets.pull()? != node {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// The graph without the arcs that `is_dropped` names by their source and target.
    pub fn without(
        &self,
        scratch: &Scratch,
        is_dropped: impl Fn([u32; 2]) -> bool,
    ) -> Result<Self> {
        let thin = |lists: &Lists, direction: Direction| {
            let mut kept = ArcWriter::new(scratch, &self.shape)?;
            lists.sweep(|piece| {
                for (index, &target) in piece.targets.iter().enumerate() {
                    let ends = match direction {
                        Direction::Out => [piece.source, target],
                        Direction::In => [target, piece.source],
                    };
                    let arc = StoredArc {
                        target,
                        weight: piece.weights.get(index).copied().unwrap_or(1.0),
                        probability: piece.probabilities.get(index).copied().unwrap_or(1.0),
                        layer: piece.layers.get(index).copied().unwrap_or(0),
                        ..StoredArc::default()
                    };
                    if !is_dropped(ends) {
                        kept.push(piece.source, arc)?;
                    }
                }
                Ok(())
            })?;
            kept.finish(self.shape.nodes)
        };
        let out = thin(&self.edges.out, Direction::Out)?;
        let incoming = self
            .edges
            .incoming
            .as_ref()
            .map(|lists| thin(lists, Direction::In));
        Ok(Self {
            edges: Edges {
                out,
                incoming: incoming.transpose()?,
            },
            ..self.clone()
        })
    }

    /// The graph with each node's number for its name, which fits a page of any size.
    pub fn anonymous(&self, scratch: &Scratch) -> Result<Self> {
        let mut names = NameListWriter::new(scratch)?;
        for node in 0..self.shape.nodes {
            names.push(itoa::Buffer::new().format(node).as_bytes())?;
        }
        Ok(Self {
            names: names.finish()?,
            ..self.clone()
        })
    }

    /// Lays the graph out: every node once, in page order, some marked as beginning a page.
    pub fn arrange(
        &self,
        scratch: &Scratch,
        options: &layout::Options,
        partition: Option<&RecordFile<u32>>,
    ) -> Result<RecordFile<u32>> {
        let order =
            layout::arrange(scratch, &self.edges, &self.page_cost()?, options, partition)?.order;
        if let Some(folder) = &options.sweeps.keep_files {
            self.list_names(scratch, &folder.join("Names"))?;
        }
        Ok(order)
    }

    /// Writes each node's number and name, so that the sweeps' files can be read.
    fn list_names(&self, scratch: &Scratch, path: &Path) -> Result<()> {
        let staged = scratch.disk().stage(path, IfExists::Replace)?;
        let mut names = self.names.reader();
        let mut spelling = Spelling::Exact;
        while let Some(name) = names.next()? {
            spelling.admit(&String::from_utf8_lossy(name));
        }
        let mut names = self.names.reader();
        let mut text = spelling.notice();
        let mut offset = 0;
        for node in 0..self.names.count() {
            text += &format!("{node}\t");
            spelling.push(
                &mut text,
                &String::from_utf8_lossy(names.next()?.unwrap_or_default()),
            );
            text.push('\n');
            if text.len() >= 1 << 16 || node + 1 == self.names.count() {
                staged.file.write_at(text.as_bytes(), offset)?;
                offset += std::mem::take(&mut text).len() as u64;
            }
        }
        staged.publish()
    }

    /// What the graph's lists will take in pages.
    pub fn page_cost(&self) -> Result<PageCost> {
        let cost = PageCost::new(&self.shape, self.classes()?.bits());
        Ok(cost.with_weights(&self.weight_code()?))
    }

    /// The code that suits the graph's weights.
    pub fn weight_code(&self) -> Result<WeightCode> {
        let mut census = WeightCensus::default();
        if let Some(mut weights) = self.edges.out.weights.as_ref().map(RecordFile::reader) {
            while let Some(block) = weights.next_block()? {
                block.iter().for_each(|&weight| census.add(weight));
            }
        }
        Ok(census.finish())
    }

    /// The classes that suit the graph's degrees.
    pub fn classes(&self) -> Result<DegreeClasses> {
        let mut census = DegreeCensus::default();
        self.degrees(|degree| {
            census.add(degree);
            Ok(())
        })?;
        Ok(census.finish())
    }

    /// Shows each node's weighted out-degree, over all layers, to `visit`.
    pub fn degrees(&self, mut visit: impl FnMut(f64) -> Result<()>) -> Result<()> {
        let Lists {
            counts, weights, ..
        } = &self.edges.out;
        let mut counts = counts.reader();
        let mut weights = weights.as_ref().map(RecordFile::reader);
        while let Some(count) = counts.next()? {
            let degree = match &mut weights {
                None => count.into(),
                Some(weights) => (0..count).try_fold(0.0, |sum, _| {
                    weights.pull().map(|weight| sum + f64::from(weight))
                })?,
            };
            visit(degree)?;
        }
        Ok(())
    }
}
