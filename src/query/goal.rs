//! What a search must prove. See "The certificate" in `docs/certificate.md`.

use super::Query;
use crate::error::{Error, Result};
use crate::store::Shape;

/// Scores that differ by less than this share count as tied, even in exact mode.
const TIE_FLOOR: f64 = 1e-10;

const BYTES_A_RESULT: usize = 256;

/// What a search must prove.
#[derive(Clone, Copy, Debug)]
pub struct Goal {
    pub k: usize,
    pub extra: usize,
    /// At least [`TIE_FLOOR`].
    pub tolerance: f64,
    pub slack: f64,
    /// If set, the search goes on until each result's interval is within this share of its score.
    pub precision: Option<f64>,
    /// If set, it goes on until no result's interval is wider.
    pub width: Option<f64>,
    /// Nodes that score less need not be results. It is 0 if the query has none.
    pub threshold: f64,
    /// Whether the query asked for k. If not, k is only what the memory holds.
    pub is_capped: bool,
    /// What closeness is taken from to give a distance, if the measure is one.
    pub ceiling: Option<f64>,
    /// How many twins there is memory to list.
    pub most_ties: usize,
}

impl Goal {
    pub(super) fn of(query: &Query, shape: &Shape, memory: usize) -> Result<Self> {
        let nodes = shape.nodes as usize;
        let most = memory / BYTES_A_RESULT;
        let k = query.cap().unwrap_or(most / 2).min(nodes).max(1);
        // An extra result could be far below a threshold.
        let extra = if query.threshold.is_some() { 0 } else { query.extra.min(nodes) };
        Self::check_room(k + extra, memory)?;
        Ok(Self {
            k,
            extra,
            tolerance: query.tolerance.max(TIE_FLOOR),
            slack: query.slack,
            precision: query.precision,
            width: None,
            threshold: query.threshold.unwrap_or(0.0),
            is_capped: query.cap().is_some(),
            ceiling: query.ceiling(query.measure_for(shape)),
            most_ties: most / 16,
        })
    }

    pub fn check_room(results: usize, memory: usize) -> Result<()> {
        match memory / BYTES_A_RESULT {
            most if results > most => {
                Err(Error::Limit(format!("at most {most} results fit; raise --memory")))
            }
            _ => Ok(()),
        }
    }

    /// The greatest width that is allowed to a result with these bounds on its closeness. It errs
    /// low, as [`bar`](Self::bar) does, and leaves room for turning the bounds into distances.
    pub fn widest(&self, lower: f64, upper: f64) -> f64 {
        let (score, size) =
            self.ceiling.map_or((lower, upper), |ceiling| (ceiling - upper, ceiling));
        let relative = self.precision.map_or(f64::INFINITY, |share| share * score);
        relative.min(self.width.unwrap_or(f64::INFINITY)) - 16.0 * f64::EPSILON * size
    }

    /// Whether the tolerance is so fine that proving a tie is far cheaper than narrowing it.
    pub fn is_exact(&self) -> bool {
        self.tolerance < 1e-6
    }

    /// The highest bound on the rest that results of at least `lower` withstand. It errs low, so
    /// that the rule holds however a reader rounds it.
    #[inline]
    pub fn bar(&self, lower: f64) -> f64 {
        (lower + self.slack) / (1.0 - self.tolerance) * (1.0 - 4.0 * f64::EPSILON)
    }
}
