//! How a search shares its memory out, and the move from its sparse estimate to its dense one.
//!
//! If a dense estimate takes at most half of the search's share, it is kept from query to query,
//! with the degrees that it has learnt. Otherwise it takes the sparse one's place when it is
//! needed, borrows from the page buffer, and spills whatever still does not fit.

use super::push::SparsePush;
use super::space::{Forward, SearchSpace};
use crate::error::Result;
use crate::proof::core::problem::Problem;
use crate::proof::local::dense::{Dense, Storage};
use crate::proof::local::sparse::Sparse;
use crate::solve::engine::Engine;
use crate::sys::memory::release_freed_memory;

/// The two-sided bound gets the search's memory over this, and the mailboxes get as much.
const PARTS: usize = 16;

impl Forward<'_> {
    /// Carries the estimate over to a dense one.
    pub fn make_dense(&mut self, engine: &mut Engine, problem: Problem) -> Result<&mut Dense> {
        let nodes = engine.reader.metadata().shape.nodes;
        if self.has_room_for_dense {
            let dense = match self.dense.take() {
                Some(dense) => dense,
                None => Dense::new(
                    nodes,
                    Storage::Resident,
                    &engine.budget.disk,
                    &engine.budget.tmp_dir,
                )?,
            };
            let dense = self.dense.insert(dense);
            dense.clear(problem, engine.reader.layer_view())?;
            let values = dense.adopt_residuals(&self.push.estimate)?;
            dense.adopt_values(values)?;
            return Ok(dense);
        }

        let sparse: Sparse = std::mem::take(self.push).estimate.without_slots();
        let storage = engine.make_room_for_dense();
        let dense = Dense::new(nodes, storage, &engine.budget.disk, &engine.budget.tmp_dir)?;
        let dense = self.dense.insert(dense);
        let values = dense.adopt_residuals(&sparse)?;
        drop(sparse);
        release_freed_memory();
        dense.adopt_values(values)?;
        Ok(dense)
    }
}

impl Engine {
    /// The space that the last search left, or a new one.
    pub fn take_search_space(&mut self) -> Box<SearchSpace> {
        if self.workspace.borrowed.is_some() {
            self.release_workspace();
        }
        self.workspace.search.take().unwrap_or_else(|| {
            let bytes = self.budget.state / if self.sweeps_fit_in_half(1) { 2 } else { 1 };
            let dense_bytes = Dense::NODE_BYTES * self.nodes();
            let has_room_for_dense =
                dense_bytes <= (bytes / 2).min(self.budget.tuning.stages.dense_bytes);
            let kept = if has_room_for_dense { dense_bytes } else { 0 };
            Box::new(SearchSpace {
                forward: SparsePush::new(&self.reader, bytes - bytes / PARTS - kept),
                backward: SparsePush::new(&self.reader, bytes / PARTS),
                has_room_for_dense,
                dense: None,
            })
        })
    }

    /// Keeps the space for the next query, unless it has outgrown its share.
    pub fn return_search_space(&mut self, space: Box<SearchSpace>) {
        self.workspace.search = Some(space);
        if self.workspace.borrowed.is_some() {
            self.release_workspace();
        }
    }

    fn nodes(&self) -> usize {
        self.reader.metadata().shape.nodes as usize
    }

    /// What a search's own estimate can have without borrowing.
    fn own_bytes(&self) -> usize {
        self.budget.state - 2 * self.budget.state / PARTS
    }

    fn most_dense_bytes(&self) -> usize {
        (self.own_bytes() + self.loan()).min(self.budget.tuning.stages.dense_bytes)
    }

    /// Whether a dense estimate would have to be cut into parts.
    pub fn would_spill(&self) -> bool {
        Dense::WINDOW_BYTES * self.nodes() > self.most_dense_bytes()
    }

    /// Gives a push that is full the memory that the buffer can spare, if a dense estimate would
    /// spill. Returns whether it did.
    pub fn enlarge(&mut self, push: &mut SparsePush) -> bool {
        if !self.would_spill() || self.workspace.borrowed.is_some() {
            return false;
        }
        let loan = self.loan();
        self.borrow(loan);
        push.enlarge(self.own_bytes() + loan);
        true
    }

    /// Borrows what a dense estimate needs from the buffer, and says how much of it must go to
    /// files.
    fn make_room_for_dense(&mut self) -> Storage {
        let own = self.own_bytes();
        let most = self.most_dense_bytes();
        let keeps_values = Dense::NODE_BYTES * self.nodes() <= most;
        let node_bytes = if keeps_values {
            Dense::NODE_BYTES
        } else {
            Dense::WINDOW_BYTES
        };
        let parts = (node_bytes * self.nodes()).div_ceil(most.max(node_bytes));
        let part_nodes = self.nodes().div_ceil(parts);
        self.borrow((node_bytes * part_nodes).saturating_sub(own));
        let mail_bytes = self.budget.state / PARTS;
        Storage::Filed {
            part_nodes: part_nodes as u32,
            keeps_values,
            mail_bytes,
        }
    }
}
