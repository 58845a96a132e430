//! How a job shares its memory among threads, so that its result is the same on any number of them.

use crate::api::{LEAST_SHARE, Store};
use crate::error::Result;

/// A job's budget is cut into at most this many shares, and one more for each [`AMPLE_SHARE`] bytes.
pub const USUAL_SHARES: usize = 4;
const AMPLE_SHARE: usize = 32 << 20;
/// What a worker needs for each result of a search.
pub const BYTES_A_RESULT: usize = 1024;

impl Store {
    /// Into how many shares of at least `least` bytes a job cuts its budget.
    pub(super) fn share_count(&self, least: usize) -> usize {
        let most_shares = USUAL_SHARES + self.share() / AMPLE_SHARE;
        (self.share() / least.max(LEAST_SHARE)).clamp(1, most_shares)
    }

    /// As [`map`](Self::map), but a worker's memory does not depend on the number of threads, since
    /// what a search finds within its tolerance depends on its memory. The budget is cut into a
    /// fixed number of shares, each of at least `least` bytes, and a thread takes one.
    pub(super) fn map_alike<T: Send, U: Send>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        least: usize,
        work: impl Fn(&mut Store, T) -> U + Sync,
        sink: impl FnMut(U) -> Result<()>,
    ) -> Result<()> {
        self.release();
        let shares = self.share_count(least);
        let threads = self.threads().min(shares);
        let mut job = self
            .fork(self.share() / shares * threads)
            .on_threads(threads);
        // Told of a lone item, `map` would give it the memory of all the threads.
        let mut items = items.into_iter();
        job.map(std::iter::from_fn(|| items.next()), work, sink)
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
                let mut store = OpenOptions::new()
                    .memory(memory)
                    .threads(threads)
                    .open(&path)
                    .unwrap();
                let keep = |share| {
                    shares.insert(share);
                    Ok(())
                };
                store
                    .map_alike(0..items, 10, |worker, _| worker.share(), keep)
                    .unwrap();
            }
            assert_eq!(shares.len(), 1, "{shares:?} of {memory}");
        }
    }
}
