//! Many escape probabilities from one matrix, `G = (I − c·P)⁻¹`: FastAllDAP and FastManyGDAP.
//!
//! ```text
//! Prox(i, j) = g_ij / (g_ii·g_jj − g_ij·g_ji)
//! Prox(A, B) = −1ᵀ·(G_SS⁻¹)_AB·1 / |A|        S = A ∪ B
//! ```
//!
//! The second is the paper's product of blocks, written with one small inverse. The method is
//! direct, and takes 2·n³ operations for n nodes.
//!
//! Memory: 8·n² bytes, and a panel of rows.

use super::chain::{Chain, Ends};
use crate::error::Result;
use crate::proof::Interval;
use crate::proof::measures::escape_inverse::{InverseError, SquareMatrix, Transition};
use crate::solve::Engine;
use crate::solve::kernel::dense::{PANEL, invert};
use crate::store::{NodeId, Reader};
use crate::sys::buffer::Buffer;
use crate::sys::threads::on_threads;
use crate::witness::Kind;

/// The operands that one thread packs for its products. The first thread's also cover the page
/// buffer, while the rows are read.
const BYTES_A_THREAD: u64 = 4 << 20;
/// The page buffer is emptied after this many rows.
const ROWS_A_BUFFER: u32 = 128;

/// G. Its entry `g_ij` is the number of visits that a walk from i is expected to pay to j.
pub struct Inverse {
    entries: Buffer<f64>,
    nodes: usize,
}

impl Inverse {
    /// The bytes that a graph of this many nodes takes, on one thread.
    pub fn bytes(nodes: u32) -> u64 {
        let nodes = u64::from(nodes);
        let row_bytes = 8 * (nodes + PANEL as u64);
        nodes
            .saturating_mul(row_bytes)
            .saturating_add(BYTES_A_THREAD)
    }

    /// The bytes that [`between_groups`](Self::between_groups) takes for this many members in all.
    pub fn group_bytes(members: usize) -> u64 {
        (members as u64).pow(2).saturating_mul(16)
    }

    /// How many threads fit `room` bytes beside the matrix.
    pub fn most_threads(nodes: u32, room: usize) -> usize {
        1 + ((room as u64).saturating_sub(Self::bytes(nodes)) / BYTES_A_THREAD) as usize
    }

    pub fn new(engine: &mut Engine, chain: &Chain, threads: usize) -> Result<Self> {
        let nodes = engine.reader.metadata().shape.nodes as usize;
        let mut entries = Buffer::<f64>::zeroed(nodes * nodes)?;
        each_row(&mut engine.reader, chain, |node, steps| {
            let row = &mut entries[node.index() * nodes..][..nodes];
            for step in steps {
                row[step.next.index()] -= step.chance;
            }
            row[node.index()] += 1.0;
            Ok(())
        })?;
        engine.reader.counts().nodes_visited += nodes as u64;

        let progress = &engine.budget.progress;
        progress.stage("inverting", Some(nodes as u64));
        let advance = |columns: usize| progress.advance(columns as u64);
        on_threads(threads, || invert(&mut entries, nodes, advance))?;
        Ok(Self { entries, nodes })
    }

    fn matrix(&self) -> SquareMatrix<'_> {
        SquareMatrix {
            entries: &self.entries,
            size: self.nodes,
        }
    }

    pub fn at(&self, from: NodeId, to: NodeId) -> f64 {
        self.entries[from.index() * self.nodes + to.index()]
    }

    /// How wrong the entries can be. It takes n operations for each arc.
    pub fn error(&self, engine: &mut Engine, chain: &Chain) -> Result<InverseError> {
        let progress = &engine.budget.progress;
        let mut error = InverseError::new(self.nodes, chain.survival);
        each_row(&mut engine.reader, chain, |node, steps| {
            error.measure_row(self.matrix(), node, steps, chain.roundings);
            progress.check()
        })?;
        Ok(error)
    }

    /// Bounds on the proximity between two disjoint groups.
    pub fn between_groups(
        &self,
        error: &InverseError,
        chain: &Chain,
        ends: &Ends,
    ) -> Result<Interval> {
        let members = [&ends.starts[..], &ends.goals].concat();
        let mut block = Vec::with_capacity(members.len().pow(2));
        for &from in &members {
            block.extend(members.iter().map(|&to| self.at(from, to)));
        }
        invert(&mut block, members.len(), |_| Ok(()))?;
        let towards_goals = |row: &[f64]| row[ends.starts.len()..].iter().sum();
        let currents: Vec<f64> = block.chunks(members.len()).map(towards_goals).collect();
        let bounds = error.proximity(self.matrix(), &ends.starts, &ends.goals, &currents);
        chain.report(Kind::EscapeInverse, bounds);
        Ok(bounds)
    }

    /// The proximity between two different nodes.
    fn between(&self, from: NodeId, to: NodeId) -> f64 {
        let there = self.at(from, to);
        let back = self.at(to, from);
        let proximity = there / (self.at(from, from) * self.at(to, to) - there * back);
        // Rounding can put it outside 0 to 1, or give a zero a sign.
        if proximity > 0.0 {
            proximity.min(1.0)
        } else {
            0.0
        }
    }

    /// Every proximity, a row for each start, in G's own memory.
    pub fn into_proximities(mut self) -> Buffer<f64> {
        /// An entry and its mirror image are worked on together, by tiles that fit the cache.
        const TILE: usize = 32;
        let nodes = self.nodes;
        let tile = |first: usize| first..nodes.min(first + TILE);
        for first_row in (0..nodes).step_by(TILE) {
            for first_column in (first_row..nodes).step_by(TILE) {
                for row in tile(first_row) {
                    for column in tile(first_column).filter(|&column| row < column) {
                        let one = NodeId(row as u32);
                        let other = NodeId(column as u32);
                        let there = self.between(one, other);
                        let back = self.between(other, one);
                        self.entries[row * nodes + column] = there;
                        self.entries[column * nodes + row] = back;
                    }
                }
            }
        }
        self.entries
            .iter_mut()
            .step_by(nodes + 1)
            .for_each(|own| *own = 1.0);
        self.entries
    }
}

/// Shows `each` every row of `c·P`, with few pages in the buffer at a time.
fn each_row(
    reader: &mut Reader,
    chain: &Chain,
    mut each: impl FnMut(NodeId, &[Transition]) -> Result<()>,
) -> Result<()> {
    let mut steps = Vec::new();
    for node in (0..reader.metadata().shape.nodes).map(NodeId) {
        let degree = chain.degree(reader, node)?.weight;
        steps.clear();
        chain.steps(reader, node, |next, weight| {
            steps.push(Transition {
                next,
                chance: chain.survival * (weight / degree),
            });
        })?;
        each(node, &steps)?;
        if (node.0 + 1).is_multiple_of(ROWS_A_BUFFER) {
            reader.clear_buffer();
        }
    }
    Ok(())
}
