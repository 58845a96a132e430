//! What the jobs share: many searches whose results do not depend on the number of threads.

use crate::api::Store;
use crate::error::{Result, require};
use crate::jobs::shares::BYTES_A_RESULT;
use crate::query::Query;
use crate::solve::Outcome;
use crate::spill::Scratch;
use crate::store::NodeId;

/// How [`Store::map_runs`] groups its searches, and how large they are.
#[derive(Clone, Copy)]
pub struct RunSize {
    /// The searches in a run.
    pub searches: usize,
    /// The results of one search, for which a worker's memory must suffice.
    pub results: usize,
}

impl Store {
    /// Frees this handle's memory, and shares it between a handle to search with and scratch.
    pub(super) fn halve(&mut self) -> (Self, Scratch) {
        self.release();
        let budget = &self.engine.budget;
        let half = self.share() / 2;
        let for_files = half / 4;
        let scratch = Scratch::with_shares(
            budget.disk.clone(),
            &budget.tmp_dir,
            half - for_files,
            for_files,
            budget.progress.clone(),
        );
        (self.fork(half), scratch)
    }

    /// Frees this handle's memory for another, whose buffer only the memory limits. A search reads
    /// whatever pages are at hand, so a limit on them would sway what it finds within its tolerance.
    pub(super) fn without_page_limit(&mut self) -> Self {
        self.release();
        let mut plain = self.clone();
        plain.options.buffer_pages = None;
        // A buffer takes its capacity from the options when it is made.
        plain.clone()
    }

    /// Works on items whose searches have this many results, and find the same on any number of
    /// threads and under any `--buffer-pages`.
    pub(super) fn map_searches<T: Send, U: Send>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        results: usize,
        work: impl Fn(&mut Store, T) -> U + Sync,
        sink: impl FnMut(U) -> Result<()>,
    ) -> Result<()> {
        let least = results.saturating_mul(BYTES_A_RESULT);
        self.without_page_limit()
            .map_alike(items, least, work, sink)
    }

    /// Works on some nodes in runs, each of which starts afresh on one thread. A search would
    /// otherwise depend on the pages left by whichever runs its thread had before.
    pub(super) fn map_runs<U: Send>(
        &mut self,
        mut nodes: impl Iterator<Item = NodeId>,
        size: RunSize,
        work: impl Fn(&mut Store, &[NodeId]) -> Result<Vec<U>> + Sync,
        mut sink: impl FnMut(U) -> Result<()>,
    ) -> Result<()> {
        let progress = self.progress().clone();
        let next_run = || {
            let run: Vec<NodeId> = nodes.by_ref().take(size.searches).collect();
            (!run.is_empty()).then_some(run)
        };
        let work_on_run = |store: &mut Store, run: Vec<NodeId>| -> Result<Vec<U>> {
            store.release();
            let done = work(store, &run)?;
            progress.advance(run.len() as u64)?;
            Ok(done)
        };
        let runs = std::iter::from_fn(next_run);
        self.map_searches(runs, size.results, work_on_run, |done| {
            done?.into_iter().try_for_each(&mut sink)
        })
    }

    /// Searches from each of some nodes, in [runs](Self::map_runs) whose searches share their
    /// sweeps. `ask` may leave a node out.
    pub(super) fn search_in_runs<U: Send>(
        &mut self,
        nodes: impl Iterator<Item = NodeId>,
        size: RunSize,
        ask: impl Fn(&mut Store, NodeId) -> Result<Option<Query>> + Sync,
        finish: impl Fn(&mut Store, Query, Outcome) -> Result<U> + Sync,
        sink: impl FnMut(U) -> Result<()>,
    ) -> Result<()> {
        let search = |store: &mut Store, run: &[NodeId]| {
            let queries = run.iter().filter_map(|&node| ask(store, node).transpose());
            let queries = queries.collect::<Result<Vec<_>>>()?;
            let mut done = Vec::new();
            let keep = |outcome: Result<U>| outcome.map(|finished| done.push(finished));
            store.search_many(queries, &finish, |_| 0, keep)?;
            Ok(done)
        };
        self.map_runs(nodes, size, search, sink)
    }

    pub(super) fn require_undirected(&self, job: &str) -> Result<()> {
        require(!self.metadata().shape.directed, || {
            format!("{job} needs an undirected store; build one with --undirected")
        })
    }
}
