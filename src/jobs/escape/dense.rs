//! Many escape probabilities from one matrix, `G = (I − c·P)⁻¹`: FastAllDAP and FastManyGDAP.
//!
//! ```text
//! Prox(i, j) = g_ij / (g_ii·g_jj − g_ij·g_ji)
//! Prox(A, B) = −1ᵀ·(G_SS⁻¹)_AB·1 / |A|        S = A ∪ B
//! ```
//!
//! The second is the paper's product of blocks, written as one small solve. `I − c·P` is diagonally
//! dominant, so block elimination needs no pivoting between blocks and can invert it where it lies.
//!
//! Memory: 8·n² bytes, and two panels of 128 columns.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, Par};

use crate::api::Store;
use crate::error::Result;
use crate::monitor::Progress;
use crate::solve::escape::chain::{Chain, Ends};
use crate::solve::kernel::lu::solve;
use crate::store::NodeId;
use crate::sys::buffer::Buffer;
use crate::sys::threads::{on_threads, pool_threads};

const PANEL: usize = 128;
/// The page buffer while the matrix is filled, and the products' packed operands.
const WORKING_BYTES: u64 = 4 << 20;

/// G, a row after a row.
pub struct Green {
    entries: Buffer<f64>,
    nodes: usize,
}

impl Green {
    /// The bytes that a graph of this many nodes takes.
    pub fn bytes(nodes: u32) -> u64 {
        let nodes = u64::from(nodes);
        nodes.saturating_mul(8 * (nodes + 2 * PANEL as u64)).saturating_add(WORKING_BYTES)
    }

    pub fn new(store: &mut Store, chain: &Chain) -> Result<Self> {
        let nodes = store.metadata().shape.nodes as usize;
        store.release();
        let mut entries = Buffer::<f64>::zeroed(nodes * nodes)?;
        let reader = &mut store.engine.reader;
        for (node, row) in entries.chunks_exact_mut(nodes).enumerate() {
            let mut degree = 0.0;
            chain.steps(reader, NodeId(node as u32), |_, weight| degree += weight)?;
            chain.steps(reader, NodeId(node as u32), |next, weight| {
                row[next.index()] -= chain.survival * weight / degree;
            })?;
            row[node] += 1.0;
            if node % PANEL == PANEL - 1 {
                reader.clear_buffer();
            }
        }
        reader.counts().nodes_visited += nodes as u64;
        // Read by columns this is the transpose, whose inverse is the inverse's transpose.
        let matrix = MatMut::from_column_major_slice_mut(&mut entries, nodes, nodes);
        let progress = store.progress();
        on_threads(store.threads(), || invert(matrix, progress))?;
        Ok(Self { entries, nodes })
    }

    pub fn at(&self, from: NodeId, to: NodeId) -> f64 {
        self.entries[from.index() * self.nodes + to.index()]
    }

    /// The proximity between two different nodes.
    pub fn between(&self, from: NodeId, to: NodeId) -> f64 {
        let there = self.at(from, to);
        let back = self.at(to, from);
        probability(there / (self.at(from, from) * self.at(to, to) - there * back))
    }

    /// The bytes that [`between_groups`](Self::between_groups) takes for this many nodes in all.
    pub fn group_bytes(nodes: usize) -> u64 {
        (nodes as u64).pow(2).saturating_mul(32)
    }

    /// The proximity between two disjoint groups.
    pub fn between_groups(&self, Ends { starts, goals, .. }: &Ends) -> f64 {
        let both = [&starts[..], goals].concat();
        let block =
            Mat::from_fn(both.len(), both.len(), |row, column| self.at(both[row], both[column]));
        let is_goal = Mat::from_fn(both.len(), 1, |row, _| f64::from(row >= starts.len()));
        let solved = solve(block, is_goal);
        probability(
            -(0..starts.len()).map(|row| solved[(row, 0)]).sum::<f64>() / starts.len() as f64,
        )
    }

    /// Every proximity, a row for each start, in G's own memory.
    pub fn into_proximities(mut self) -> Buffer<f64> {
        const TILE: usize = 32;
        let nodes = self.nodes;
        let tile = |first: usize| first..nodes.min(first + TILE);
        for rows in (0..nodes).step_by(TILE) {
            for columns in (rows..nodes).step_by(TILE) {
                for (from, to) in
                    tile(rows).flat_map(|from| tile(columns).map(move |to| (from, to)))
                {
                    if from < to {
                        let one = NodeId(from as u32);
                        let other = NodeId(to as u32);
                        let there = self.between(one, other);
                        let back = self.between(other, one);
                        self.entries[from * nodes + to] = there;
                        self.entries[to * nodes + from] = back;
                    }
                }
            }
        }
        self.entries.iter_mut().step_by(nodes + 1).for_each(|own| *own = 1.0);
        self.entries
    }
}

/// Takes off what rounding has put outside 0 to 1, and the sign of a zero.
fn probability(value: f64) -> f64 {
    if value > 0.0 { value.min(1.0) } else { 0.0 }
}

/// Gauss–Jordan elimination by blocks, in place. Nearly all of it is one product a block.
fn invert(mut matrix: MatMut<f64>, progress: &Progress) -> Result<()> {
    let size = matrix.nrows();
    let threads = pool_threads();
    let parallel = if threads > 1 { Par::rayon(threads) } else { Par::Seq };
    let mut columns = Mat::zeros(size, PANEL.min(size));
    let mut rows = Mat::zeros(PANEL.min(size), size);
    progress.stage("inverting", Some(size as u64));
    for first in (0..size).step_by(PANEL) {
        let width = PANEL.min(size - first);
        let block = matrix.as_ref().submatrix(first, first, width, width).to_owned();
        let pivot = solve(block, Mat::identity(width, width));
        let mut columns = columns.subcols_mut(0, width);
        let mut rows = rows.subrows_mut(0, width);
        // With the block's columns replaced by the identity's, one update serves every entry.
        columns.copy_from(matrix.as_ref().subcols(first, width));
        matrix.as_mut().subcols_mut(first, width).fill(0.0);
        (first..first + width).for_each(|at| matrix[(at, at)] = 1.0);
        matmul(
            &mut rows,
            Accum::Replace,
            &pivot,
            matrix.as_ref().subrows(first, width),
            1.0,
            parallel,
        );
        matmul(&mut matrix, Accum::Add, &columns, &rows, -1.0, parallel);
        matrix.as_mut().subrows_mut(first, width).copy_from(&rows);
        progress.advance(width as u64)?;
    }
    Ok(())
}
