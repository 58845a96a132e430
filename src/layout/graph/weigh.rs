//! Makes the finest [`LinkGraph`] from the edges: a size for each node, and an affinity for each
//! arc.
//!
//! Sizes come from a linear model of the page codec, which [`Sizer`] fits for each length of list.
//!
//! An arc u → v of weight w pulls by ½ + ½ · (w / d_u) · visits_u: half for being an arc, and half
//! for the walk that crosses it. On an undirected graph visits_u is u's count of arcs, so without
//! weights all arcs pull alike. A directed walk does not visit nodes for having many out-arcs,
//! so there visits_u lies nearer the mean count.
//!
//! Memory: 1 byte for each node, and 4 more with weights or direction.

use super::link::{Affinity, HUB_SIZE, LONGEST_LIST, PackedAffinity};
use super::lists::{LinkGraph, NodeHeader};
use super::spans::{EdgeSpan, SpanCursor, spans};
use super::writer::{FinestGraphWriter, PackedListBuffer};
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

/// The models of lists shorter than this are computed once.
const CACHED_MODELS: u32 = 256;

/// A node's bits in a page, as a linear function of how many of its arcs stay within the page.
#[derive(Clone, Copy)]
pub struct SizeModel {
    /// The bits if no arc stays, or [`HUB_SIZE`] if that is more than a page.
    pub size: f32,
    /// The bits that each arc saves by staying.
    pub saved: f32,
}

/// Fits a [`SizeModel`] to the codec's true costs, for any length of list.
pub struct Sizer<'a> {
    cost: &'a PageCost,
    mean_count: f32,
    /// The models of nodes with few arcs.
    common: Vec<SizeModel>,
}

impl<'a> Sizer<'a> {
    pub fn new(edges: &Edges, cost: &'a PageCost) -> Self {
        let mean_count = (edges.out.arcs() as f32 / edges.nodes() as f32).max(1.0);
        let mut sizer = Self {
            cost,
            mean_count,
            common: Vec::new(),
        };
        sizer.common = (0..CACHED_MODELS).map(|count| sizer.model(count)).collect();
        sizer
    }

    /// The model of a node with `count` arcs.
    pub fn model(&self, count: u32) -> SizeModel {
        if let Some(&model) = self.common.get(count as usize) {
            return model;
        }
        let cost = self.cost;
        let alone = self.cost.node_bits(0, 1, 0, count);
        if alone > cost.capacity() {
            return SizeModel {
                size: HUB_SIZE,
                saved: 0.0,
            };
        }
        // A node's page holds nodes that are partly like it and partly like any.
        let typical = (count.max(1) as f32 * self.mean_count).sqrt().ceil() as u32;
        let typical_bits = cost.estimate(256, typical - typical / 3, typical / 3);
        let page_nodes = ((cost.capacity() / typical_bits) as u32).max(count).max(2);
        let bits = |inside: u32| cost.estimate(page_nodes, inside, count - inside) as f32;
        let alone = alone as f32;
        let half = count.div_ceil(2);
        let saved = ((alone - bits(count)) / count.max(1) as f32)
            .max(0.0)
            .floor();
        // The true curve may lie above the line through its two ends, which is raised to meet it
        // halfway.
        let bulge = bits(half) - (alone - saved * half as f32);
        let size = (alone + bulge.max(0.0) / 2.0)
            .round()
            .min(cost.capacity() as f32);
        SizeModel { size, saved }
    }

    /// The bits of a node half of whose arcs stay in its page. A hub counts as one page.
    pub fn typical_size(&self, count: u32) -> f32 {
        let SizeModel { size, saved } = self.model(count);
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

/// The finest graph of these edges.
///
/// Targets beyond the last node stand for nodes elsewhere: they take room but do not pull.
pub fn weigh(scratch: &Scratch, edges: &Edges, cost: &PageCost) -> Result<LinkGraph> {
    let sizer = Sizer::new(edges, cost);
    let sources = ArcSources::new(edges, &sizer)?;
    let shares_targets = edges.incoming.is_none() && !has_targets_elsewhere(edges)?;
    let weigher = SpanWeigher {
        edges,
        sizer,
        sources,
        shares_targets,
    };
    let mut graph = FinestGraphWriter::new(scratch)?;
    in_order(
        spans(&edges.out, edges.incoming.as_ref()),
        || Ok(PackedListBuffer::default()),
        |buffer, span| {
            scratch.report(span.listed())?;
            weigher.fill(buffer, span)
        },
        |buffer| graph.append(buffer),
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
struct SpanWeigher<'a> {
    edges: &'a Edges,
    sizer: Sizer<'a>,
    sources: ArcSources,
    /// Whether the graph reads the edges' own file of targets, so that its links must match those.
    shares_targets: bool,
}

impl SpanWeigher<'_> {
    fn fill(&self, buffer: &mut PackedListBuffer, span: EdgeSpan) -> Result<()> {
        let mut out = SpanCursor::new(&self.edges.out, span.out_arcs);
        let mut incoming = self
            .edges
            .incoming
            .as_ref()
            .map(|lists| SpanCursor::new(lists, span.in_arcs));
        for (node, lengths) in (span.first..).zip(span.lengths) {
            let model = self.sizer.model(lengths.out);
            let start = buffer.affinities.len();
            let end = if model.size < HUB_SIZE {
                start + LONGEST_LIST
            } else {
                start
            };
            let mut list = OpenList {
                node,
                buffer,
                end,
                shares_targets: self.shares_targets,
            };
            let size = self.weigh_out_list(&mut list, &mut out, lengths.out, model)?;
            if let Some(incoming) = &mut incoming {
                self.weigh_in_list(&mut list, incoming, lengths.incoming)?;
            }
            let links = (buffer.affinities.len() - start) as u32;
            let skipped = if self.shares_targets {
                lengths.out - links
            } else {
                0
            };
            buffer.headers.push(NodeHeader {
                links,
                skipped,
                size: size.max(1.0),
            });
        }
        Ok(())
    }

    /// Adds a link for each of the node's `count` out-arcs, and returns the node's size.
    fn weigh_out_list(
        &self,
        list: &mut OpenList<'_>,
        arcs: &mut SpanCursor,
        count: u32,
        model: SizeModel,
    ) -> Result<f32> {
        let cost = self.sizer.cost;
        let nodes = self.edges.nodes();
        let is_directed = self.edges.incoming.is_some();
        let is_hub = model.size >= HUB_SIZE;
        let mut size = model.size;
        // The bits by which the weights' codes exceed what the model allows for them.
        let mut surplus = 0;
        if !is_directed {
            arcs.coming(FAR, count)
                .iter()
                .for_each(|&target| self.sources.fetch(target));
        }
        arcs.list(count, |targets, weights| {
            if is_hub {
                return;
            }
            surplus += weights
                .iter()
                .map(|&it| i64::from(cost.surplus(it)))
                .sum::<i64>();
            for (target, weight) in weighted(targets, weights) {
                if target == list.node {
                    // A loop always stays within the page.
                    size -= model.saved;
                    list.push(target, Affinity::default());
                } else if target < nodes {
                    let mut affinity = self.sources.affinity(list.node, weight);
                    if !is_directed {
                        affinity += self.sources.affinity(target, weight);
                    }
                    list.push(target, affinity);
                }
            }
        })?;
        Ok(if is_hub {
            size
        } else {
            (size + surplus as f32).min(cost.capacity() as f32)
        })
    }

    /// Adds a link for each of the `count` arcs that enter the node.
    fn weigh_in_list(
        &self,
        list: &mut OpenList<'_>,
        arcs: &mut SpanCursor,
        count: u32,
    ) -> Result<()> {
        let nodes = self.edges.nodes();
        arcs.coming(FAR, count)
            .iter()
            .for_each(|&source| self.sources.fetch(source));
        arcs.list(count, |sources, weights| {
            for (source, weight) in weighted(sources, weights) {
                if source != list.node && source < nodes {
                    list.push(source, self.sources.affinity(source, weight));
                }
            }
        })
    }
}

/// The list of the node that is being weighed.
struct OpenList<'a> {
    node: u32,
    buffer: &'a mut PackedListBuffer,
    /// The length of the buffer at which the list is full. Further links are dropped.
    end: usize,
    shares_targets: bool,
}

impl OpenList<'_> {
    #[inline]
    fn push(&mut self, target: u32, affinity: Affinity) {
        if self.buffer.affinities.len() < self.end {
            self.buffer.affinities.push(PackedAffinity::new(affinity));
            if !self.shares_targets {
                self.buffer.targets.push(target);
            }
        }
    }
}

/// Each target with its weight, which is 1 if there are no weights.
#[inline]
fn weighted(targets: &[u32], weights: &[f32]) -> impl Iterator<Item = (u32, f32)> {
    let weight = |index: usize| weights.get(index).copied().unwrap_or(1.0);
    targets
        .iter()
        .enumerate()
        .map(move |(index, &target)| (target, weight(index)))
}

/// What each node gives to the affinities of the arcs that leave it.
struct ArcSources {
    saved: Buffer<u8>,
    /// d_u / visits_u, the weight of an ordinary arc. Empty if all arcs pull alike.
    ordinary: Buffer<f32>,
}

impl ArcSources {
    fn new(edges: &Edges, sizer: &Sizer) -> Result<Self> {
        let out = &edges.out;
        let evenness = if edges.incoming.is_some() {
            EVENNESS
        } else {
            0.0
        };
        let nodes = out.counts.len() as usize;
        let mut saved = Buffer::with_capacity(nodes)?;
        let mut counts = out.counts.reader();
        while let Some(count) = counts.next()? {
            saved.push(sizer.model(count).saved as u8);
        }
        let mut ordinary = Buffer::with_capacity(nodes)?;
        let mut sum = 0.0;
        if out.weights.is_some() || evenness > 0.0 {
            out.sweep(|piece| {
                sum += piece.weights.iter().copied().map(f64::from).sum::<f64>();
                if piece.is_last {
                    let count = piece.count as f32;
                    let degree = if out.weights.is_some() {
                        std::mem::take(&mut sum)
                    } else {
                        count.into()
                    };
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
    fn affinity(&self, source: u32, weight: f32) -> Affinity {
        let pull = self
            .ordinary
            .get(source as usize)
            .map_or(ARC_PULL, |ordinary| {
                let walk_pull = (ARC_PULL / 2.0 * (weight / ordinary) + 0.5) as u16;
                ARC_PULL / 2.0 + f32::from(walk_pull)
            });
        Affinity {
            pull,
            saved: self.saved[source as usize].into(),
        }
    }
}
