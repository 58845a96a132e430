//! From Edges to the [`Graph`] of sizes and ties.
//!
//! An arc u → v of weight w pulls by ½ + ½ · (w / d_u) · visits_u: half for being an arc, and half
//! for the walk that crosses it. On an undirected graph visits_u is u's count of arcs, so without
//! weights all arcs pull alike. A directed walk does not favour nodes for having many out-arcs, so
//! there visits_u lies nearer the mean count.
//!
//! Memory: 1 byte a node, and 4 more with weights or direction.

use super::link::{HUB, LONGEST_LIST, ShortTie, Tie};
use super::lists::{Graph, Head};
use super::spans::{Cursor, Span, spans};
use super::writer::{ShortSheet, ShortWriter};
use crate::error::Result;
use crate::spill::{Edges, Scratch};
use crate::store::PageCost;
use crate::sys::buffer::Buffer;
use crate::sys::threads::in_order;
use crate::sys::{FAR, prefetch_far};

/// The pull of an ordinary arc. Pulls are rounded to whole numbers.
pub const ARC_PULL: f32 = 8.0;
/// How far the visits of a directed graph's node lie towards the mean.
const EVENNESS: f32 = 0.7;

/// Draws a line through the codec's curve of a node's bits against its arcs within the page.
pub struct Sizer<'a> {
    cost: &'a PageCost,
    mean_count: f32,
    /// The lines of nodes with few arcs.
    common: Vec<(f32, f32)>,
}

impl<'a> Sizer<'a> {
    pub fn new(edges: &Edges, cost: &'a PageCost) -> Self {
        let mean_count = (edges.out.arcs() as f32 / edges.nodes() as f32).max(1.0);
        let mut sizer = Self { cost, mean_count, common: Vec::new() };
        sizer.common = (0..256).map(|count| sizer.line(count)).collect();
        sizer
    }

    /// The size of a node with `count` arcs, and what each saves by staying in the page.
    pub fn line(&self, count: u32) -> (f32, f32) {
        if let Some(&line) = self.common.get(count as usize) {
            return line;
        }
        let cost = self.cost;
        let alone = self.cost.node_bits(0, 1, 0, count);
        if alone > cost.capacity() {
            return (HUB, 0.0);
        }
        // A node's page holds nodes that are partly like it and partly like any.
        let typical = (count.max(1) as f32 * self.mean_count).sqrt().ceil() as u32;
        let typical_bits = cost.estimate(256, typical - typical / 3, typical / 3);
        let page_nodes = ((cost.capacity() / typical_bits) as u32).max(count).max(2);
        let bits = |inside: u32| cost.estimate(page_nodes, inside, count - inside) as f32;
        let alone = alone as f32;
        let half = count.div_ceil(2);
        let saved = ((alone - bits(count)) / count.max(1) as f32).max(0.0).floor();
        let bulge = bits(half) - (alone - saved * half as f32);
        ((alone + bulge.max(0.0) / 2.0).round().min(cost.capacity() as f32), saved)
    }

    /// The bits of a node half of whose arcs stay in its page. A hub counts as one page.
    pub fn typical_size(&self, count: u32) -> f32 {
        let (size, saved) = self.line(count);
        (size - saved * count as f32 / 2.0).min(self.cost.capacity() as f32)
    }
}

/// About how many pages a graph takes.
pub fn typical_pages(edges: &Edges, cost: &PageCost) -> Result<u32> {
    let sizer = Sizer::new(edges, cost);
    let mut counts = edges.out.counts.reader();
    let mut bits = 0.0;
    while let Some(count) = counts.next()? {
        bits += f64::from(sizer.typical_size(count));
    }
    Ok((bits / cost.capacity() as f64).ceil() as u32)
}

/// Targets beyond the last node stand for nodes elsewhere: they take room but do not pull.
pub fn weigh(scratch: &Scratch, edges: &Edges, cost: &PageCost) -> Result<Graph> {
    let sizer = Sizer::new(edges, cost);
    let sources = Sources::new(edges, &sizer)?;
    let shares_targets = edges.incoming.is_none() && !has_targets_elsewhere(edges)?;
    let scales = Scales { edges, sizer, sources, shares_targets };
    let mut graph = ShortWriter::new(scratch)?;
    in_order(
        spans(&edges.out, edges.incoming.as_ref()),
        || Ok(ShortSheet::default()),
        |sheet, span| {
            scratch.report(span.listed())?;
            scales.fill(sheet, span)
        },
        |sheet| graph.append(sheet),
    )?;
    graph.finish(shares_targets.then_some(&edges.out.targets))
}

fn has_targets_elsewhere(edges: &Edges) -> Result<bool> {
    let mut targets = edges.out.targets.reader();
    while let Some(block) = targets.next_block()? {
        if block.iter().fold(0, |most, &target| target.max(most)) >= edges.nodes() {
            return Ok(true);
        }
    }
    Ok(false)
}

/// What it takes to weigh a span of nodes.
struct Scales<'a> {
    edges: &'a Edges,
    sizer: Sizer<'a>,
    sources: Sources,
    /// Whether the graph reads its targets from Edges, so that a tie must stand for each of them.
    shares_targets: bool,
}

impl Scales<'_> {
    fn fill(&self, sheet: &mut ShortSheet, span: Span) -> Result<()> {
        let Self { edges, sizer, sources, .. } = self;
        let Span { first, counts, arcs: [out, incoming] } = span;
        let mut out = Cursor::new(&edges.out, out);
        let mut incoming = edges.incoming.as_ref().map(|lists| Cursor::new(lists, incoming));
        let is_directed = incoming.is_some();
        let nodes = edges.nodes();
        for (node, [count, in_count]) in (first..).zip(counts) {
            let (mut size, saved) = sizer.line(count);
            let start = sheet.ties.len();
            let end = if size < HUB { start + LONGEST_LIST } else { start };
            let mut push = |target: u32, tie: Tie| {
                if sheet.ties.len() < end {
                    sheet.ties.push(ShortTie::new(tie));
                    if !self.shares_targets {
                        sheet.targets.push(target);
                    }
                }
            };
            let mut surplus = 0;
            if !is_directed {
                out.coming(FAR, count).iter().for_each(|&target| sources.fetch(target));
            }
            out.list(count, |targets, weights| {
                if end == start {
                    return;
                }
                surplus += weights.iter().map(|&it| i64::from(sizer.cost.surplus(it))).sum::<i64>();
                for (target, weight) in weighted(targets, weights) {
                    if target == node {
                        size -= saved;
                        push(target, Tie::default());
                    } else if target < nodes {
                        let mut tie = sources.tie(node, weight);
                        if !is_directed {
                            tie += sources.tie(target, weight);
                        }
                        push(target, tie);
                    }
                }
            })?;
            if let Some(incoming) = &mut incoming {
                incoming.coming(FAR, in_count).iter().for_each(|&target| sources.fetch(target));
                incoming.list(in_count, |targets, weights| {
                    for (target, weight) in weighted(targets, weights) {
                        if target != node && target < nodes {
                            push(target, sources.tie(target, weight));
                        }
                    }
                })?;
            }
            if size < HUB {
                size = (size + surplus as f32).min(sizer.cost.capacity() as f32);
            }
            let links = (sheet.ties.len() - start) as u32;
            let skipped = if self.shares_targets { count - links } else { 0 };
            sheet.heads.push(Head { links, skipped, size: size.max(1.0) });
        }
        Ok(())
    }
}

#[inline]
fn weighted(targets: &[u32], weights: &[f32]) -> impl Iterator<Item = (u32, f32)> {
    let weight = |index: usize| weights.get(index).copied().unwrap_or(1.0);
    targets.iter().enumerate().map(move |(index, &target)| (target, weight(index)))
}

/// What each node gives to the ties of the arcs that leave it.
struct Sources {
    saved: Buffer<u8>,
    /// d_u / visits_u, the weight of an ordinary arc. Empty if all arcs pull alike.
    ordinary: Buffer<f32>,
}

impl Sources {
    fn new(edges: &Edges, sizer: &Sizer) -> Result<Self> {
        let out = &edges.out;
        let evenness = if edges.incoming.is_some() { EVENNESS } else { 0.0 };
        let nodes = out.counts.len() as usize;
        let mut saved = Buffer::with_capacity(nodes)?;
        let mut counts = out.counts.reader();
        while let Some(count) = counts.next()? {
            saved.push(sizer.line(count).1 as u8);
        }
        let mut ordinary = Buffer::with_capacity(nodes)?;
        let mut sum = 0.0;
        if out.weights.is_some() || evenness > 0.0 {
            out.sweep(|piece| {
                sum += piece.weights.iter().copied().map(f64::from).sum::<f64>();
                if piece.is_last {
                    let count = piece.count as f32;
                    let degree =
                        if out.weights.is_some() { std::mem::take(&mut sum) } else { count.into() };
                    let visits = count + evenness * (sizer.mean_count - count);
                    ordinary.push((degree / f64::from(visits)) as f32);
                }
                Ok(())
            })?;
        }
        Ok(Self { saved, ordinary })
    }

    #[inline]
    fn fetch(&self, source: u32) {
        prefetch_far(&self.saved, source as usize);
        if !self.ordinary.is_empty() {
            prefetch_far(&self.ordinary, source as usize);
        }
    }

    #[inline]
    fn tie(&self, source: u32, weight: f32) -> Tie {
        let pull = self.ordinary.get(source as usize).map_or(ARC_PULL, |ordinary| {
            let favour = (ARC_PULL / 2.0 * (weight / ordinary) + 0.5) as u16;
            ARC_PULL / 2.0 + f32::from(favour)
        });
        Tie { pull, saved: self.saved[source as usize].into() }
    }
}
