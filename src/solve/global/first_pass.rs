//! The pass before any sweep: it finds every node's degree and colour, and what each chunk holds.

use std::sync::Mutex;

use super::colours::Colouring;
use super::plan::{Chunk, Plan, kept_bytes};
use crate::error::Result;
use crate::proof::block::Block;
use crate::solve::budget::Budget;
use crate::spill::{Column, in_steps, lock};
use crate::store::{Direction, ListPage, NodeId, PageId, Reader, ScanSpace};
use crate::sum::Sum;

/// Every node's weighted out-degree, through at most four roundings besides those of its layers.
pub struct Degrees {
    /// Negated for a node with so many neighbours that it is a sink.
    pub column: Column<f64>,
    pub total: f64,
    /// How many nodes have no arc out.
    pub dead_ends: u64,
}

/// What the pass finds out about one direction's lists.
#[derive(Default)]
pub struct Rows {
    pub chunks: Vec<Chunk>,
    /// The first chunks, as far as there was room.
    pub kept: Vec<Block>,
    /// If one was asked for, and no edge has ruled it out.
    pub colouring: Option<Colouring>,
}

#[derive(Default)]
struct Space {
    scan: ScanSpace,
    block: Block,
    /// The weight and the neighbours of each node of the block.
    totals: Vec<(Sum, u64)>,
}

/// What has been taken from the chunks so far, in their order.
struct Findings<'a> {
    rows: Rows,
    room: usize,
    degrees: Option<(&'a mut Degrees, u64)>,
    /// The totals of the last node, whose list may go on.
    open: (Sum, u64),
}

/// Reads all of the plan's pages, and keeps chunks in up to `room` bytes. `degrees` may be given
/// for the out-lists, with the most neighbours that a node has unless it is a sink.
///
/// Gives `None` if the fault limit or the deadline forbids.
fn first_pass(
    reader: &mut Reader,
    budget: &Budget,
    plan: Plan,
    (room, colouring): (usize, Option<Colouring>),
    degrees: Option<(&mut Degrees, u64)>,
) -> Result<Option<Rows>> {
    let (bulk, metadata) = (reader.bulk(plan.direction), reader.metadata());
    if reader.has_fault_limit() && bulk.missing(plan.pages.range()) > reader.faults_left() {
        return Ok(None);
    }
    let (is_layered, has_degrees) = (!metadata.shape.layers.is_empty(), degrees.is_some());
    let mut spaces: Vec<Mutex<Space>> = (0..plan.tracks).map(|_| Mutex::default()).collect();
    let rows = Rows { chunks: Vec::with_capacity(plan.chunks()), kept: Vec::new(), colouring };
    let findings = Mutex::new(Findings { rows, room, degrees, open: Default::default() });
    let file = reader.file().clone();
    // Even steps decode some chunks side by side, and odd steps take them in order.
    let work = |step: usize, item: usize| {
        let first = step / 2 * plan.tracks;
        if step.is_multiple_of(2) {
            let Space { scan, block, totals } = &mut *lock(&spaces[item]);
            block.clear();
            totals.clear();
            return bulk.scan(plan.pages_of(first + item), scan, &mut |page| {
                block.push(page, is_layered);
                if has_degrees {
                    add_up(page, is_layered, totals);
                }
            });
        }
        for (space, chunk) in spaces.iter().zip(first..plan.chunks()).filter(|_| item == 0) {
            let (space, mut findings) = (lock(space), lock(&findings));
            let (block, end) =
                (&space.block, findings.rows.chunks.last().map_or(0, |it| it.nodes.end));
            let is_last = chunk + 1 == plan.chunks();
            if block.is_malformed
                || block.first + u32::from(block.is_continued) != end
                || is_last && block.first + block.rows() as u32 != metadata.shape.nodes
            {
                return Err(file.malformed(PageId(plan.pages_of(chunk).start)));
            }
            findings.take(&space, kept_bytes(metadata, block.rows(), block.arcs()))?;
        }
        Ok(())
    };
    let steps = [2 * plan.chunks().div_ceil(plan.tracks), plan.tracks];
    let is_done =
        in_steps(budget.threads_for(metadata), steps, &|| budget.may_go_on(reader), &work);
    let scans = spaces.iter_mut().flat_map(|space| space.get_mut().ok());
    let rows = std::mem::take(&mut lock(&findings).rows);
    reader.charge(plan.direction, scans.map(|space| &mut space.scan));
    Ok(is_done?.then_some(rows))
}

/// Appends the totals of a page's lists. A hub's pieces add up in one entry.
fn add_up(page: ListPage, is_layered: bool, totals: &mut Vec<(Sum, u64)>) {
    let mut is_sequel = page.piece().is_some_and(|piece| piece.index > 0);
    for (_, list) in page.iter() {
        let before = totals.pop_if(|_| std::mem::take(&mut is_sequel));
        let (mut weight, neighbours) = before.unwrap_or_default();
        match list.weights() {
            [] => weight.add(list.total()),
            weights => weights.iter().for_each(|&it| weight.add(it)),
        }
        let more = match is_layered {
            true => list.targets().chunk_by(NodeId::eq).count(),
            false => list.targets().len(),
        };
        totals.push((weight, neighbours + more as u64));
    }
}

impl Findings<'_> {
    fn take(&mut self, Space { block, totals, .. }: &Space, bytes: usize) -> Result<()> {
        let nodes = block.first..block.first + block.rows() as u32;
        if self.rows.kept.len() == self.rows.chunks.len() && bytes <= self.room {
            self.rows.kept.push(block.packed());
            self.room -= bytes;
        }
        self.rows.colouring = self.rows.colouring.take().and_then(|it| it.add(block));
        let before = self.rows.chunks.last().map_or(0, |last| last.arcs.end);
        let (arcs, is_continued) = (before..before + block.arcs() as u64, block.is_continued);
        self.rows.chunks.push(Chunk { nodes: nodes.clone(), arcs, is_continued });

        let Some((degrees, most_neighbours)) = &mut self.degrees else { return Ok(()) };
        let mut signed = Vec::with_capacity(totals.len());
        for &(weight, neighbours) in totals {
            if !(is_continued && signed.is_empty()) {
                self.open = Default::default();
                degrees.dead_ends += 1;
            }
            degrees.dead_ends -= u64::from(self.open.1 == 0 && neighbours > 0);
            degrees.total += weight.total();
            self.open.0.add(weight.total());
            self.open.1 += neighbours;
            let sign = if self.open.1 > *most_neighbours { -1.0 } else { 1.0 };
            signed.push(sign * self.open.0.total());
        }
        degrees.column.write(nodes.start, &signed)
    }
}

impl Degrees {
    /// Room for the degrees, in memory if they take at most `bytes`.
    pub fn new(reader: &Reader, budget: &Budget, bytes: usize) -> Result<Self> {
        let nodes = reader.metadata().shape.nodes as usize;
        let column = Column::new(nodes, bytes, &budget.disk, &budget.tmp_dir)?;
        Ok(Self { column, total: 0.0, dead_ends: 0 })
    }

    /// One node's degree, whether or not it is a sink.
    pub fn of(&self, node: NodeId) -> Result<f64> {
        Ok(self.column.read(node.0..node.0 + 1, &mut Vec::new())?[0].abs())
    }
}

/// Both passes that a plan needs: the lists `summed` give the degrees, whichever are its rows.
pub fn read_rows(
    reader: &mut Reader,
    budget: &Budget,
    (plan, bytes): (Plan, usize),
    (room, colouring): (usize, Option<Colouring>),
    (summed, sink_degree): (Direction, Option<u64>),
) -> Result<Option<(Degrees, Rows)>> {
    let mut degrees = Degrees::new(reader, budget, bytes / 8)?;
    let mut wanted = Some((&mut degrees, sink_degree.unwrap_or(u64::MAX)));
    if plan.direction != summed {
        let lists = Plan::new(reader, summed, bytes);
        if first_pass(reader, budget, lists, (0, None), wanted.take())?.is_none() {
            return Ok(None);
        }
    }
    Ok(first_pass(reader, budget, plan, (room, colouring), wanted)?.map(|rows| (degrees, rows)))
}
