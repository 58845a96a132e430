//! The options of a reproduction.

use crate::error::{Result, require};
use crate::jobs::compare::faults::MOST_QUERIES;
use crate::query::setters;

const MOST_SINK_DEGREES: usize = 16;

/// How [`Store::reproduce`](crate::Store::reproduce) runs the paper's experiments.
#[derive(Clone, Debug)]
#[must_use]
pub struct Reproduce {
    pub(crate) sink_degrees: Vec<u32>,
    pub(crate) sample: usize,
    pub(crate) queries: usize,
    pub(crate) seed: u64,
    pub(crate) metis: bool,
}

impl Default for Reproduce {
    fn default() -> Self {
        Self {
            sink_degrees: vec![1000, 100],
            sample: 1000,
            queries: 100,
            seed: 0,
            metis: true,
        }
    }
}

impl Reproduce {
    /// The paper's settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// The degrees above which nodes become sinks, each tried beside no sinks. The defaults are 1000
    /// and 100. RWDISK has the least of them when it is set against METIS.
    pub fn sink_degrees(mut self, degrees: impl IntoIterator<Item = u32>) -> Self {
        self.sink_degrees = degrees.into_iter().collect();
        self.sink_degrees.sort_unstable_by(|a, b| b.cmp(a));
        self.sink_degrees.dedup();
        self
    }

    setters! {
        /// How many nodes to predict links for. The default is 1000.
        sample: usize,
        /// How many nodes to count the faults of bounds and walks from. The default is 100.
        queries: usize,
        /// Seeds the choice of nodes and edges, the walks and the layouts. The default is 0.
        seed: u64,
        /// Whether to run METIS, which works in memory beyond the cap. By default it is run, if the
        /// crate has the `metis` feature.
        metis: bool,
    }

    pub(super) fn check(&self) -> Result<()> {
        require(
            (1..=MOST_SINK_DEGREES).contains(&self.sink_degrees.len()),
            || format!("--sink-degrees takes from 1 to {MOST_SINK_DEGREES} values"),
        )?;
        require(!self.sink_degrees.contains(&0), || {
            "--sink-degrees must be at least 1".into()
        })?;
        require(self.sample > 0, || "--sample must be at least 1".into())?;
        require((1..=MOST_QUERIES).contains(&self.queries), || {
            format!(
                "--queries must be from 1 to {MOST_QUERIES}, not {}",
                self.queries
            )
        })
    }
}
