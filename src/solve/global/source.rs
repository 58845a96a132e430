//! From the store's pages to blocks: decoding some chunks, and laying each out.

use std::ops::Range;

use super::colours::Colours;
use super::plan::SweepPlan;
use super::schedule::SweepSchedule;
use crate::error::Result;
use crate::proof::sweep::rows::{ChunkRows, LayoutSpace, PageWeights};
use crate::spill::RecordFile;
use crate::store::{Bulk, ListPage, Metadata, NodeId, PageId, Reader, ScanSpace};
use crate::sum::Sum;

/// A band's nodes are cut into this many cells, to mark those that a wave works on.
const CELLS: usize = 1 << 15;

/// Numbers that take the place of the stored weights.
pub struct Reweighing {
    /// One for each arc of the rows, in their order.
    pub weights: RecordFile<f64>,
    /// Each node's sum over its out-list.
    pub degrees: RecordFile<f64>,
    /// The most roundings that any has been through.
    pub roundings: u64,
}

/// All that threads share to make blocks.
#[derive(Clone, Copy)]
pub struct BlockSource<'a> {
    pub bulk: Bulk<'a>,
    metadata: &'a Metadata,
    pub schedule: &'a SweepSchedule,
    run_pages: usize,
    /// With these, a chunk has a block for each colour.
    pub colours: Option<&'a Colours>,
    pub reweighing: Option<&'a Reweighing>,
    /// With a reweighing, how many arcs there are before each chunk.
    pub arcs_before: &'a [u64],
    /// Whether to add up each list.
    pub has_totals: bool,
}

/// What one node's list adds up to.
#[derive(Clone, Copy, Default)]
pub struct ListTotal {
    pub weight: Sum,
    pub neighbours: u64,
}

/// What one thread makes blocks in.
#[derive(Default)]
pub struct Decoding {
    pub scan: ScanSpace,
    pub chunk: Decoded,
    /// The most arcs that it has met in one page.
    pub page_arcs: usize,
}

/// The chunk that a thread has at hand.
#[derive(Default)]
pub struct Decoded {
    pub rows: ChunkRows,
    pub totals: Vec<ListTotal>,
    pub blocks: Blocks,
    space: LayoutSpace,
    lags: Vec<f32>,
    is_busy: Vec<bool>,
}

/// A chunk's blocks, end to end, or its saved rows.
#[derive(Default)]
pub struct Blocks {
    pub words: Vec<u64>,
    /// `None` for saved rows.
    pub bounds: Option<BlockOffsets>,
}

impl Decoded {
    /// Saves the rows in place of blocks, while the colours are not yet known.
    pub fn save(&mut self) {
        self.blocks.words.clear();
        self.blocks.bounds = None;
        self.rows.save(&mut self.blocks.words);
        // The blocks can then take the same place, in memory or in a file.
        self.blocks.words.resize(self.rows.bytes() / 8, 0);
    }
}

/// Where the block of each colour starts among a chunk's words, and where the last ends.
#[derive(Clone, Copy, Default)]
pub struct BlockOffsets([u32; 3]);

impl BlockOffsets {
    pub fn of(self, colours: &Range<usize>) -> Range<usize> {
        self.0[colours.start] as usize..self.0[colours.end] as usize
    }
}

impl<'a> BlockSource<'a> {
    pub fn new(reader: &'a Reader, plan: &SweepPlan, schedule: &'a SweepSchedule) -> Self {
        Self {
            bulk: reader.bulk(plan.direction),
            metadata: reader.metadata(),
            schedule,
            run_pages: plan.chunk_pages,
            colours: None,
            reweighing: None,
            arcs_before: &[],
            has_totals: false,
        }
    }

    /// Reads the pages of some consecutive chunks once, and shows `each` every chunk by its number.
    pub fn decode(
        self,
        chunks: Range<usize>,
        decoding: &mut Decoding,
        each: &mut dyn FnMut(usize, &mut Decoded) -> Result<()>,
    ) -> Result<()> {
        let all = &self.schedule.chunks;
        let pages = all[chunks.start].pages.start..all[chunks.end - 1].pages.end;
        let Decoding {
            scan,
            chunk,
            page_arcs,
        } = decoding;
        let is_layered = !self.metadata.shape.layers.is_empty();
        let mut at = chunks.start;
        let mut new_weights = Vec::new();
        self.bulk
            .scan(pages, self.run_pages, scan, &mut |PageId(number), page| {
                *page_arcs = page.targets().len().max(*page_arcs);
                while at < chunks.end && all[at].pages.contains(&number) {
                    if number == all[at].pages.start {
                        chunk.rows.begin(&all[at]);
                        chunk.totals.clear();
                    }
                    let (nodes, arcs) = chunk.rows.share_of(page);
                    let stored = page.weights().get(arcs.clone()).unwrap_or_default();
                    let weights = match self.reweighing {
                        Some(reweighing) => {
                            let first = self.arcs_before[at] + chunk.rows.arcs() as u64;
                            let own = first..first + arcs.len() as u64;
                            PageWeights::Double(reweighing.weights.view(own, &mut new_weights)?)
                        }
                        None if is_layered => PageWeights::Double(stored),
                        None => PageWeights::Single(stored),
                    };
                    let is_last = number + 1 == all[at].pages.end;
                    if !chunk.rows.push(page, weights, &mut chunk.space)
                        || is_last && !chunk.rows.is_complete()
                    {
                        return Err(self.bulk.malformed(PageId(number)));
                    }
                    if self.has_totals {
                        add_up(page, nodes, is_layered, &mut chunk.totals);
                    }
                    if !is_last {
                        break;
                    }
                    each(at, chunk)?;
                    at += 1;
                }
                Ok(())
            })
    }

    /// Makes the blocks of chunk number `at` from its rows.
    pub fn lay_out(self, at: usize, chunk: &mut Decoded) {
        let Decoded {
            rows,
            blocks,
            space,
            lags,
            is_busy,
            ..
        } = chunk;
        lags.clear();
        if self.colours.is_none() {
            lags.resize(self.schedule.chunks[at].nodes.len(), 0.0);
            if self.metadata.loops > 0 {
                rows.subtract_loops(lags);
            }
            if !self.metadata.shape.directed && self.reweighing.is_none() {
                self.add_lags(at, rows, lags, is_busy);
            }
        }
        blocks.words.clear();
        let bounds = blocks.bounds.insert(BlockOffsets::default());
        for colour in 0..2 {
            match self.colours {
                Some(colours) => {
                    let is_member = |node| colours.of(node) == colour;
                    rows.lay_out(is_member, lags, space, &mut blocks.words);
                }
                None if colour == 0 => rows.lay_out(|_| true, lags, space, &mut blocks.words),
                None => {}
            }
            bounds.0[colour + 1] = blocks.words.len() as u32;
        }
    }

    /// Counts in the lags the arcs that lead to the other chunks of the same wave.
    fn add_lags(self, at: usize, rows: &ChunkRows, lags: &mut [f32], is_busy: &mut Vec<bool>) {
        let (band, wave) = self.schedule.wave_of(at);
        if band.tracks.len() == 1 {
            return;
        }
        let shift = band.nodes.len().div_ceil(CELLS).next_power_of_two().ilog2();
        let cell = |node: u32| (node.wrapping_sub(band.nodes.start) >> shift) as usize;
        // One more cell, which is never busy, stands for all nodes outside the band.
        let idle = cell(band.nodes.end - 1) + 1;
        is_busy.clear();
        is_busy.resize(idle + 1, false);
        for other in band.wave(wave).filter(|&other| other != at) {
            let nodes = &self.schedule.chunks[other].nodes;
            is_busy[cell(nodes.start)..=cell(nodes.end - 1)].fill(true);
        }
        rows.add_lags(lags, |node| is_busy[cell(node).min(idle)]);
    }
}

/// Appends the totals of some of a page's lists. A hub's pieces add up in one entry.
fn add_up(page: ListPage, nodes: Range<u32>, is_layered: bool, totals: &mut Vec<ListTotal>) {
    let is_later_piece = page.piece().is_some_and(|piece| piece.index > 0);
    let earlier = totals.pop_if(|_| is_later_piece).unwrap_or_default();
    totals.extend(nodes.map(|node| {
        let list = page.list(NodeId(node));
        let mut total = earlier;
        match list.weights() {
            [] => total.weight.add(list.total()),
            weights => weights.iter().for_each(|&weight| total.weight.add(weight)),
        }
        total.neighbours += match is_layered {
            true => list.targets().chunk_by(NodeId::eq).count() as u64,
            false => list.targets().len() as u64,
        };
        total
    }));
}
