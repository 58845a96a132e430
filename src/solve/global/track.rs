//! What one track works with, and how it readies a chunk for a kernel.

use std::ops::Range;

use super::colours::Colours;
use super::first_pass::Degrees;
use super::plan::Chunk;
use crate::error::Result;
use crate::proof::block::{Block, Carry, Row};
use crate::proof::lanes::Window;
use crate::proof::run::{Run, Seeds, Systems};
use crate::spill::RecordFile;
use crate::store::{Bulk, Metadata, ScanSpace};

/// Into how many cells the nodes are cut, to mark those that other tracks are working on.
const CELLS: usize = 4096;

#[derive(Default)]
pub struct Track {
    pub scan: ScanSpace,
    /// The chunk at hand: one that is kept from pass to pass, or else the one just decoded.
    pub kept: Option<Block>,
    pub decoded: Block,
    pub sorting: Vec<Row>,
    degrees: Vec<f64>,
    seeds: Seeds,
    carry: Carry,
}

impl Track {
    pub fn decode(&mut self, bulk: Bulk, pages: Range<u32>, is_layered: bool) -> Result<()> {
        self.decoded.clear();
        bulk.scan(pages, &mut self.scan, &mut |page| self.decoded.push(page, is_layered))
    }

    /// Weighs the decoded chunk's arcs, by its part of `weights` if those replace the stored ones.
    pub fn weigh(
        &mut self,
        chunk: &Chunk,
        metadata: &Metadata,
        weights: Option<&RecordFile<f64>>,
    ) -> Result<()> {
        if let Some(weights) = weights {
            self.decoded.reweigh(weights.view(chunk.arcs.clone(), &mut Vec::new())?);
        }
        if metadata.loops > 0 {
            self.decoded.note_loops();
        }
        self.decoded.counts_copies = !metadata.shape.directed && weights.is_none();
        Ok(())
    }

    /// Arranges the decoded chunk for a table of all `nodes` nodes. It is to read copies of the
    /// values that the other chunks of its `wave` change meanwhile, from place `first_copy` on.
    pub fn arrange<'a>(
        &mut self,
        own: &Chunk,
        wave: impl Iterator<Item = &'a Chunk>,
        nodes: u32,
        first_copy: u32,
    ) {
        let shift = (nodes as usize).div_ceil(CELLS).next_power_of_two().ilog2();
        let mut is_busy = [false; CELLS];
        for Chunk { nodes, .. } in wave.filter(|other| other.nodes != own.nodes) {
            is_busy[(nodes.start >> shift) as usize..=((nodes.end - 1) >> shift) as usize]
                .fill(true);
        }
        let is_copied =
            |node: u32| is_busy[(node >> shift) as usize % CELLS] && !own.nodes.contains(&node);
        self.decoded.arrange(0, first_copy, is_copied, |_| 0, &mut self.sorting);
    }

    /// Arranges it instead for passes that change one colour at a time, and so need no copies.
    pub fn arrange_by(&mut self, colours: &Colours) {
        self.decoded.arrange(0, 0, |_| false, |node| colours.of(node), &mut self.sorting);
    }

    pub fn block(&self) -> &Block {
        self.kept.as_ref().unwrap_or(&self.decoded)
    }

    /// The chunk at hand, which is the first of `chunks`, with all that goes with it.
    pub fn run<'a>(
        &'a mut self,
        chunks: &[Chunk],
        (degrees, systems): (&'a Degrees, &Systems),
        window: Window<'a>,
    ) -> Result<Run<'a>> {
        let degrees = degrees.column.read(chunks[0].nodes.clone(), &mut self.degrees)?;
        self.seeds.find(systems, chunks[0].nodes.clone(), degrees);
        let is_unfinished = chunks.get(1).is_some_and(|next| next.is_continued);
        let block = self.kept.as_ref().unwrap_or(&self.decoded);
        Ok(Run {
            block,
            window,
            carry: (&mut self.carry, is_unfinished),
            degrees,
            seeds: &self.seeds,
        })
    }
}
