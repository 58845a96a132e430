//! Jobs built on proximity: local clusters, labels, thinner graphs and a trial of the measures.
//!
//! Each is a method of [`Store`], and this module holds their options and results.
//! They see a layered store as the sum of its layers.

mod classify;
mod cluster;
mod evaluate;
mod picture;
mod sparsify;

pub use classify::{ClassifyOptions, ClassifySummary, Labelled};
pub use cluster::{Cluster, ClusterOptions};
pub use evaluate::{EvaluateOptions, Evaluation};
pub use sparsify::{KeptEdge, SparsifyOptions, SparsifySummary};

use crate::api::Store;
use crate::error::{Result, require};
use crate::solve::Budget;
use crate::spill::Scratch;
use crate::store::NodeId;

impl Store {
    /// Frees this handle's memory, and shares it between a handle to search with and scratch.
    fn halve(&mut self) -> (Self, Scratch) {
        self.release();
        let (Budget { disk, tmp_dir, progress, .. }, half) =
            (self.engine.budget.clone(), self.share() / 2);
        (self.fork(half), Scratch::with_shares(disk, &tmp_dir, half - half / 4, half / 4, progress))
    }

    /// As [`map`](Self::map), but in runs of nodes that each start from an empty buffer. What a
    /// search finds within its tolerance depends on the pages held, which would otherwise depend
    /// on which thread came first.
    fn map_in_runs<U: Send>(
        &mut self,
        mut nodes: impl Iterator<Item = NodeId>,
        run: usize,
        work: impl Fn(&mut Store, NodeId) -> Result<U> + Sync,
        mut sink: impl FnMut(U) -> Result<()>,
    ) -> Result<()> {
        let progress = self.progress().clone();
        let next_run =
            || Some(Vec::from_iter(nodes.by_ref().take(run))).filter(|run| !run.is_empty());
        let work_on_run = |store: &mut Store, run: Vec<NodeId>| -> Result<Vec<U>> {
            store.engine.reader.clear_buffer();
            let done = run.iter().map(|&node| work(store, node)).collect::<Result<_>>()?;
            progress.advance(run.len() as u64).map(|()| done)
        };
        let runs = std::iter::from_fn(next_run);
        self.map(runs, work_on_run, |done| done?.into_iter().try_for_each(&mut sink))
    }

    fn require_undirected(&self, job: &str) -> Result<()> {
        require(!self.metadata().shape.directed, || {
            format!("{job} needs an undirected store; build one with --undirected")
        })
    }
}
