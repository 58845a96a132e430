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

use crate::api::{LEAST_SHARE, Store};
use crate::error::{Result, require};
use crate::query::Query;
use crate::solve::{Budget, Outcome};
use crate::spill::Scratch;
use crate::store::NodeId;

/// A job's budget is cut into at most this many shares, and one more for each [`AMPLE_SHARE`] bytes.
const USUAL_SHARES: usize = 4;
const AMPLE_SHARE: usize = 32 << 20;
/// What a worker needs for each result of a search.
const BYTES_A_RESULT: usize = 1024;

impl Store {
    /// Frees this handle's memory, and shares it between a handle to search with and scratch.
    fn halve(&mut self) -> (Self, Scratch) {
        self.release();
        let (Budget { disk, tmp_dir, progress, .. }, half) =
            (self.engine.budget.clone(), self.share() / 2);
        (self.fork(half), Scratch::with_shares(disk, &tmp_dir, half - half / 4, half / 4, progress))
    }

    /// As [`map`](Self::map), but a worker's memory does not depend on the number of threads, since
    /// what a search finds within its tolerance depends on its memory. The budget is cut into a
    /// fixed number of shares, each with room for `results` results, and a thread takes one.
    fn map_alike<T: Send, U: Send>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        results: usize,
        work: impl Fn(&mut Store, T) -> U + Sync,
        sink: impl FnMut(U) -> Result<()>,
    ) -> Result<()> {
        self.release();
        let least = results.saturating_mul(BYTES_A_RESULT).max(LEAST_SHARE);
        let shares = (self.share() / least).clamp(1, USUAL_SHARES + self.share() / AMPLE_SHARE);
        let threads = self.threads().min(shares);
        let mut job = self.fork(self.share() / shares * threads).on_threads(threads);
        // Told of a lone item, `map` would give it the memory of all the threads.
        let mut items = items.into_iter();
        job.map(std::iter::from_fn(|| items.next()), work, sink)
    }

    /// Searches from each of some nodes, in runs that each start afresh on one thread. A search would
    /// otherwise depend on the pages left by whichever runs its thread had before. The searches of a
    /// run share their sweeps. `ask` may leave a node out.
    fn search_in_runs<U: Send>(
        &mut self,
        mut nodes: impl Iterator<Item = NodeId>,
        [run, results]: [usize; 2],
        ask: impl Fn(&mut Store, NodeId) -> Result<Option<Query>> + Sync,
        finish: impl Fn(&mut Store, Query, Outcome) -> Result<U> + Sync,
        mut sink: impl FnMut(U) -> Result<()>,
    ) -> Result<()> {
        let progress = self.progress().clone();
        let next_run =
            || Some(Vec::from_iter(nodes.by_ref().take(run))).filter(|run| !run.is_empty());
        let work_on_run = |store: &mut Store, run: Vec<NodeId>| -> Result<Vec<U>> {
            store.release();
            let queries = run.iter().filter_map(|&node| ask(store, node).transpose());
            let (queries, mut done) = (queries.collect::<Result<Vec<_>>>()?, Vec::new());
            store.search_many(queries, &finish, |outcome| outcome.map(|it| done.push(it)))?;
            progress.advance(run.len() as u64).map(|()| done)
        };
        let runs = std::iter::from_fn(next_run);
        self.map_alike(runs, results, work_on_run, |done| done?.into_iter().try_for_each(&mut sink))
    }

    fn require_undirected(&self, job: &str) -> Result<()> {
        require(!self.metadata().shape.directed, || {
            format!("{job} needs an undirected store; build one with --undirected")
        })
    }
}

#[cfg(test)]
mod tests {
    use crate::{Builder, OpenOptions};

    #[test]
    fn a_jobs_workers_have_the_same_memory_on_any_number_of_threads() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("g.rwd");
        Builder::new("fixtures/borders.tsv").write(&path).unwrap();
        for memory in [32 << 20, 50 << 20, 256 << 20, 4 << 30] {
            let mut shares = std::collections::BTreeSet::new();
            for (threads, items) in [(1, 9), (2, 9), (3, 1), (64, 9)] {
                let mut store =
                    OpenOptions::new().memory(memory).threads(threads).open(&path).unwrap();
                let keep = |share| {
                    shares.insert(share);
                    Ok(())
                };
                store.map_alike(0..items, 10, |worker, _| worker.share(), keep).unwrap();
            }
            assert_eq!(shares.len(), 1, "{shares:?} of {memory}");
        }
    }
}
