//! From Edges to the [`Graph`] of sizes and ties.
//!
//! An arc u → v of weight w pulls by ½ + ½ · (w / d_u) · visits_u: half for being an arc, and half
//! for the walk that crosses it. On an undirected graph visits_u is u's count of arcs, so without
//! weights all arcs pull alike. A directed walk does not favour nodes for having many out-arcs, so
//! there visits_u lies nearer the mean count.
//!
//! Memory: 1 byte a node, and 4 more with weights or direction.

use super::graph::{Graph, GraphWriter, HUB, Sheet, Tie};
use super::spans::{Cursor, Span, spans};
use crate::error::Result;
use crate::spill::{Buffer, Edges, Scratch, in_order};
use crate::store::PageCost;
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
    let nodes = edges.nodes();
    let is_directed = edges.incoming.is_some();
    let fill = |sheet: &mut Sheet, Span { first, counts, arcs: [out, incoming] }| {
        let mut out = Cursor::new(&edges.out, out);
        let mut incoming = edges.incoming.as_ref().map(|lists| Cursor::new(lists, incoming));
        for (node, [count, in_count]) in (first..).zip(counts) {
            let (mut size, saved) = sizer.line(count);
            let reach = if size < HUB { nodes } else { 0 };
            let mut surplus = 0;
            if !is_directed {
                out.coming(FAR, count).iter().for_each(|&target| sources.fetch(target));
            }
            out.list(count, |targets, weights| {
                for (target, weight) in weighted(targets, weights) {
                    surplus += i64::from(cost.surplus(weight));
                    if target == node {
                        size -= saved;
                    } else if target < reach {
                        let mut tie = sources.tie(node, weight);
                        if !is_directed {
                            tie += sources.tie(target, weight);
                        }
                        sheet.push(target, tie);
                    }
                }
            })?;
            if let Some(incoming) = &mut incoming {
                incoming.coming(FAR, in_count).iter().for_each(|&target| sources.fetch(target));
                incoming.list(in_count, |targets, weights| {
                    for (target, weight) in weighted(targets, weights) {
                        if target != node && target < reach {
                            sheet.push(target, sources.tie(target, weight));
                        }
                    }
                })?;
            }
            if size < HUB {
                size = (size + surplus as f32).min(cost.capacity() as f32);
            }
            sheet.end_node(size.max(1.0));
        }
        Ok(())
    };
    let spans = spans(&edges.out, edges.incoming.as_ref());
    let mut graph = GraphWriter::new(scratch)?;
    in_order(spans, || Ok(Sheet::default()), fill, |sheet| graph.append(sheet))?;
    graph.finish()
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
