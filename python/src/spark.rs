//! What a Spark task asks of the layout code. Every array is the bytes of little-endian longs.

use pyo3::prelude::*;
use rwdisk::tasks::{Adjacency, StoreShape};

use crate::call;

fn longs(bytes: &[u8]) -> Vec<i64> {
    bytes
        .as_chunks()
        .0
        .iter()
        .copied()
        .map(i64::from_le_bytes)
        .collect()
}

fn bytes(labels: Vec<u32>) -> Vec<u8> {
    labels
        .into_iter()
        .flat_map(|label| i64::from(label).to_le_bytes())
        .collect()
}

/// The nodes, the length of each one's list, and the lists' targets.
type Lists<'a> = (&'a [u8], &'a [u8], &'a [u8]);

fn with_lists<T>((nodes, lengths, targets): Lists<'_>, work: impl FnOnce(Adjacency<'_>) -> T) -> T {
    work(Adjacency {
        nodes: &longs(nodes),
        lengths: &longs(lengths),
        targets: &longs(targets),
    })
}

#[pyfunction]
pub fn paginate(
    py: Python<'_>,
    lists: Lists<'_>,
    shape: (u64, u32, bool, bool, bool),
    seed: u64,
) -> PyResult<Vec<u8>> {
    let (nodes, page_size, directed, weighted, uncertain) = shape;
    let shape = StoreShape {
        nodes,
        page_size,
        directed,
        weighted,
        uncertain,
    };
    call::without_gil(py, |_| {
        with_lists(lists, |region| region.paginate(&shape, seed))
    })
    .map(bytes)
}

#[pyfunction]
pub fn split(
    py: Python<'_>,
    lists: Lists<'_>,
    weights: &[u8],
    sizes: &[u8],
    count: u32,
    seed: u64,
) -> PyResult<Vec<u8>> {
    let split = |graph: Adjacency<'_>| graph.split(&longs(weights), &longs(sizes), count, seed);
    call::without_gil(py, |_| with_lists(lists, split)).map(bytes)
}
