//! The order in which a sweep takes the nodes. It is made from the page directory, before any
//! list is read.
//!
//! Consecutive nodes make a *chunk*, which one thread works on at a time. Consecutive chunks make a
//! *band*, whose values are sure to fit the memory. A band's chunks are dealt into up to 64
//! *tracks*, each of them contiguous. A *wave* is the next chunk of every track, and threads share
//! out its chunks. No hub's list is cut between two tracks or two bands.

use std::ops::Range;

use super::plan::{LEAST_WAVES, SweepPlan};
use crate::error::Result;
use crate::proof::sweep::rows::Chunk;
use crate::store::{PageSpan, Reader};

/// A thread decodes this many chunks in a row, so that it can read ahead.
const CHUNKS_A_BATCH: usize = 8;

pub struct SweepSchedule {
    pub chunks: Vec<Chunk>,
    pub bands: Vec<Band>,
    /// The most nodes in any chunk, and in any page.
    pub chunk_nodes: usize,
    pub page_nodes: usize,
}

pub struct Band {
    pub nodes: Range<u32>,
    /// The chunks of each track.
    pub tracks: Vec<Range<usize>>,
}

impl Band {
    pub fn waves(&self) -> usize {
        self.tracks.iter().map(Range::len).max().unwrap_or(0)
    }

    /// The chunks of a wave.
    pub fn wave(&self, wave: usize) -> impl Iterator<Item = usize> {
        self.tracks
            .iter()
            .filter_map(move |track| track.clone().nth(wave))
    }
}

impl SweepSchedule {
    pub fn new(reader: &mut Reader, plan: &SweepPlan) -> Result<Self> {
        let mut chunks = Vec::<Chunk>::new();
        let mut page_nodes = 0;
        reader.each_page_span(
            plan.direction,
            |PageSpan {
                 page,
                 nodes,
                 is_unfinished,
             }| {
                page_nodes = page_nodes.max(nodes.len());
                add_page(&mut chunks, plan, page, nodes);
                if let Some(last) = chunks.last_mut() {
                    last.is_unfinished = is_unfinished;
                }
            },
        )?;
        chunks.shrink_to_fit();

        let nodes = reader.metadata().shape.nodes as usize;
        let band_nodes = nodes.div_ceil(nodes.div_ceil(plan.band_nodes).max(1));
        let is_full = |band: &[Chunk]| span(band).len() >= band_nodes;
        let bands = runs(&chunks, |band, next| is_full(band) && !next.is_continued)
            .map(|own| Band {
                nodes: span(&chunks[own.clone()]),
                tracks: deal(&chunks, own, plan),
            })
            .collect();
        let chunk_nodes = chunks
            .iter()
            .map(|chunk| chunk.nodes.len())
            .max()
            .unwrap_or(0);
        Ok(Self {
            chunks,
            bands,
            chunk_nodes,
            page_nodes,
        })
    }

    pub fn nodes(&self) -> Range<u32> {
        span(&self.chunks)
    }

    /// The most tracks in any band.
    pub fn tracks(&self) -> usize {
        self.bands
            .iter()
            .map(|band| band.tracks.len())
            .max()
            .unwrap_or(1)
    }

    /// A chunk's band, and the number of its wave there.
    pub fn wave_of(&self, chunk: usize) -> (&Band, usize) {
        let first = self.chunks[chunk].nodes.start;
        let band = &self.bands[self.bands.partition_point(|band| band.nodes.end <= first)];
        let track = &band.tracks[band.tracks.partition_point(|track| track.end <= chunk)];
        (band, chunk - track.start)
    }

    /// The chunks in *batches*, which share no page and no hub.
    pub fn batches(&self) -> Vec<Range<usize>> {
        let may_end = |batch: &[Chunk], next: &Chunk| {
            let shares_page = batch
                .last()
                .is_some_and(|last| last.pages.end > next.pages.start);
            batch.len() >= CHUNKS_A_BATCH && !next.is_continued && !shares_page
        };
        runs(&self.chunks, may_end).collect()
    }
}

/// Adds a page to the last chunk if there is room, and else to as many new ones as it needs.
fn add_page(chunks: &mut Vec<Chunk>, plan: &SweepPlan, page: u32, nodes: Range<u32>) {
    let has_room = |last: &&mut Chunk| {
        last.pages.len() < plan.chunk_pages
            && (nodes.end - last.nodes.start) as usize <= plan.chunk_nodes
    };
    if let Some(last) = chunks.last_mut().filter(has_room) {
        last.pages.end = page + 1;
        last.nodes.end = nodes.end;
        return;
    }
    let is_continued = chunks.last().is_some_and(|last| last.is_unfinished);
    let size = nodes.len().div_ceil(nodes.len().div_ceil(plan.chunk_nodes));
    chunks.extend(nodes.clone().step_by(size).map(|first| Chunk {
        nodes: first..nodes.end.min(first.saturating_add(size as u32)),
        pages: page..page + 1,
        is_continued,
        is_unfinished: false,
    }));
}

fn span(chunks: &[Chunk]) -> Range<u32> {
    let start = chunks.first().map_or(0, |first| first.nodes.start);
    start..chunks.last().map_or(0, |last| last.nodes.end)
}

/// Cuts the chunks into runs, each of which ends as soon as it `may_end` before the next chunk.
fn runs(
    chunks: &[Chunk],
    may_end: impl Fn(&[Chunk], &Chunk) -> bool,
) -> impl Iterator<Item = Range<usize>> {
    let mut start = 0;
    (1..=chunks.len()).filter_map(move |end| {
        let ends = chunks
            .get(end)
            .is_none_or(|next| may_end(&chunks[start..end], next));
        ends.then(|| std::mem::replace(&mut start, end)..end)
    })
}

/// Deals a band's chunks evenly into tracks.
fn deal(chunks: &[Chunk], band: Range<usize>, plan: &SweepPlan) -> Vec<Range<usize>> {
    let tracks = (band.len() / LEAST_WAVES).clamp(1, plan.tracks);
    let start = |track: usize| {
        let even = band.start + band.len() * track / tracks;
        (even..band.end)
            .find(|&at| !chunks[at].is_continued)
            .unwrap_or(band.end)
    };
    (0..tracks)
        .map(|track| start(track)..start(track + 1))
        .collect()
}
