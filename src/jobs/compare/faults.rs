//! The page faults of the same walks and queries on each layout, through the real buffer.
//!
//! A walk does not depend on what the buffer holds, so the pages that it asks for also give its
//! faults in a buffer of any other size: a request faults unless fewer than that many other pages
//! were asked for since the same one.

use rand::SeedableRng;

use crate::api::Store;
use crate::error::Result;
use crate::jobs::shares::USUAL_SHARES;
use crate::query::{Measure, Method, Query};
use crate::store::{PageId, Reader};

/// The buffer that faults are counted in, unless the store was opened with another.
pub const BUFFER_PAGES: usize = 100;
pub const MOST_QUERIES: usize = 100_000;

/// The buffer sizes at which the walks' faults are charted.
pub const BUFFER_SIZES: [usize; 10] = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000];

/// The share of memory that is sure to buffer one byte of a page, decoded.
const BYTES_A_PAGE_BYTE: usize = 64;

#[derive(Clone, Debug, Default)]
pub struct FaultCounts {
    /// The mean faults of the walks.
    pub walks: f64,
    /// That mean in a buffer of each of [`BUFFER_SIZES`].
    pub walks_by_size: [f64; BUFFER_SIZES.len()],
    /// The faults of each query, ascending.
    pub queries: Vec<u64>,
}

/// Up to `count` different names, chosen by their place in the index and so not by the layout.
pub fn sample(reader: &mut Reader, count: usize, seed: u64) -> Result<Vec<String>> {
    let nodes = reader.metadata().shape.nodes as usize;
    let mut random = rand_pcg::Pcg64::seed_from_u64(seed);
    let mut places = rand::seq::index::sample(&mut random, nodes, count.min(nodes)).into_vec();
    places.sort_unstable();
    let mut names = Vec::new();
    let mut place = 0;
    reader.scan_index(|_, name| {
        if places.get(names.len()) == Some(&place) {
            names.push(name.to_owned());
        }
        place += 1;
        Ok(())
    })?;
    Ok(names)
}

/// The memory that a thread needs so that the store's buffer holds all of its pages.
pub fn least_share(store: &Store) -> usize {
    let buffer = store.engine.reader.capacity().pages;
    let page = BYTES_A_PAGE_BYTE * store.metadata().shape.page_size as usize;
    buffer
        .saturating_mul(page)
        .max(store.share() / USUAL_SHARES)
}

/// The faults of one query and of one set of walks from the same node, each from a cold buffer.
struct SeedFaults {
    query: u64,
    walks: u64,
    walks_by_size: [f64; BUFFER_SIZES.len()],
}

impl SeedFaults {
    fn of(store: &mut Store, name: &str, seed: u64) -> Result<Self> {
        let measure = Measure::without_probabilities(&store.metadata().shape);
        let query = Query::new(name).measure(measure).cold(true).seed(seed);
        store.search(&mut query.clone())?;
        let of_query = store.engine.reader.audit().page_faults;
        store.engine.reader.log_requests();
        store.search(&mut query.method(Method::Walks).measure(Measure::Ppr))?;
        let reader = &mut store.engine.reader;
        Ok(Self {
            query: of_query,
            walks: reader.audit().page_faults,
            walks_by_size: by_size(&reader.take_requests()),
        })
    }
}

impl FaultCounts {
    /// Queries and walks from each of `seeds`. `seed` starts the walks' random numbers.
    pub fn of(store: &mut Store, seeds: &[String], seed: u64) -> Result<Self> {
        let progress = store.progress().clone();
        let measure = |store: &mut Store, (name, number): (&String, u64)| {
            SeedFaults::of(store, name, seed.wrapping_add(number))
        };
        let mut faults = Self::default();
        let least = least_share(store);
        store.map_alike(seeds.iter().zip(0..), least, measure, |measured| {
            let measured = measured?;
            faults.queries.push(measured.query);
            faults.walks += measured.walks as f64;
            for (sum, more) in faults.walks_by_size.iter_mut().zip(measured.walks_by_size) {
                *sum += more;
            }
            progress.advance(1)
        })?;
        faults.queries.sort_unstable();
        let sums = faults.walks_by_size.iter_mut().chain([&mut faults.walks]);
        sums.for_each(|sum| *sum /= seeds.len() as f64);
        Ok(faults)
    }

    /// The geometric mean of the queries' faults.
    pub fn query_mean(&self) -> f64 {
        let logarithms = self
            .queries
            .iter()
            .map(|&faults| (faults.max(1) as f64).ln());
        (logarithms.sum::<f64>() / self.queries.len() as f64).exp()
    }
}

/// The faults that these requests cause in an empty LRU buffer of each of [`BUFFER_SIZES`].
fn by_size(requests: &[PageId]) -> [f64; BUFFER_SIZES.len()] {
    let mut faults = [0.0; BUFFER_SIZES.len()];
    let mut recent = Vec::new();
    for &page in requests {
        let depth = recent.iter().position(|&other| other == page);
        if let Some(depth) = depth {
            recent.remove(depth);
        }
        recent.insert(0, page);
        recent.truncate(BUFFER_SIZES[BUFFER_SIZES.len() - 1]);
        for (faults, size) in faults.iter_mut().zip(BUFFER_SIZES) {
            *faults += f64::from(depth.is_none_or(|depth| depth >= size));
        }
    }
    faults
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cycle_of_three_pages_thrashes_a_buffer_of_two() {
        let requests = [1, 1, 2, 3, 1, 2, 3, 2].map(PageId);
        assert_eq!(by_size(&requests)[..4], [7.0, 6.0, 3.0, 3.0]);
    }
}
