//! The options of an evaluation.

use crate::error::{Result, require};
use crate::query::{Measure, setters};

/// How [`Store::evaluate`](crate::Store::evaluate) tries the measures. Each setter matches the flag of the same name.
#[derive(Clone, Debug)]
#[must_use]
pub struct EvaluateOptions {
    pub(crate) sample: usize,
    pub(crate) min_degree: u64,
    pub(crate) max_degree: u64,
    pub(crate) seed: u64,
    pub(crate) measures: Option<Vec<Measure>>,
    pub(crate) k: usize,
    pub(crate) alpha: f64,
    pub(crate) tolerance: f64,
    pub(crate) sink_degree: u64,
    pub(crate) walks: u32,
    pub(crate) walk_length: u32,
    pub(crate) ignore_probabilities: bool,
}

impl Default for EvaluateOptions {
    fn default() -> Self {
        Self {
            sample: 500,
            min_degree: 3,
            max_degree: 100,
            seed: 0,
            measures: None,
            k: 10,
            alpha: 0.15,
            tolerance: 0.01,
            sink_degree: 100,
            walks: 50,
            walk_length: 20,
            ignore_probabilities: false,
        }
    }
}

impl EvaluateOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Tries only these measures, beside the baselines. By default all that are certified and suit
    /// the store are tried, those of uncertain graphs aside.
    pub fn measures(mut self, measures: impl IntoIterator<Item = Measure>) -> Self {
        self.measures = Some(measures.into_iter().collect());
        self
    }

    setters! {
        /// How many nodes to sample. The default is 500.
        sample: usize,
        /// The fewest neighbours of a sampled node. The default, and the least, is 3.
        min_degree: u64,
        /// The most neighbours of a sampled node. The default is 100.
        max_degree: u64,
        /// Seeds the choice of nodes and edges. The default is 0.
        seed: u64,
        /// How many nodes each predictor names. The default is 10.
        k: usize,
        /// The restart probability. The default is 0.15.
        alpha: f64,
        /// The tolerance of each query. The default is 0.01.
        tolerance: f64,
        /// The trials with sinks stop at nodes with more neighbours than this. The default is 100.
        sink_degree: u64,
        /// How many walks the predictor that simulates takes. The default is 50.
        walks: u32,
        /// The steps in each of those walks. The default is 20.
        walk_length: u32,
        /// Takes every edge as certain, in a store with probabilities. Otherwise that is refused.
        ignore_probabilities: bool,
    }

    pub(super) fn check(&self) -> Result<()> {
        let min_degree = self.min_degree;
        let max_degree = self.max_degree;
        require(self.sample > 0, || "--sample must be at least 1".into())?;
        require(min_degree >= 3, || {
            format!("--min-degree must be at least 3, for a third to be an edge, not {min_degree}")
        })?;
        require(min_degree <= max_degree, || {
            format!("--min-degree {min_degree} is above --max-degree {max_degree}")
        })
    }
}
