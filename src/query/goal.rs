//! What a search must prove. See "The certificate" in `docs/certificate.md`.

use super::Query;
use crate::error::{Error, Result};
use crate::store::Shape;

/// Scores that differ by less than this share count as tied, even in exact mode.
const TIE_FLOOR: f64 = 1e-10;

/// Below this tolerance, proving a tie is far cheaper than narrowing it.
const EXACT_TOLERANCE: f64 = 1e-6;
/// About the memory that a search needs for each result.
const BYTES_A_RESULT: usize = 256;

/// What a search must prove.
#[derive(Clone, Copy, Debug)]
pub struct Goal {
    pub k: usize,
    /// How many results more than k are allowed.
    pub extra: usize,
    /// At least [`TIE_FLOOR`].
    pub tolerance: f64,
    /// The amount by which a result may fall short, besides the tolerance.
    pub slack: f64,
    /// If set, the search goes on until each result's interval is within this share of its score.
    pub precision: Option<f64>,
    /// If set, it goes on until no result's interval is wider.
    pub width: Option<f64>,
    /// Nodes that score less need not be results. It is 0 if the query has none.
    pub threshold: f64,
    /// Whether the query asked for k. If not, k is only what the memory holds.
    pub is_capped: bool,
    /// If the measure is a distance, its greatest value. Searches work with closeness, which is
    /// this less the distance.
    pub ceiling: Option<f64>,
    /// How many nodes that tie with the last result there is memory to list.
    pub most_ties: usize,
}

impl Goal {
    pub(super) fn of(query: &Query, shape: &Shape, memory: usize) -> Result<Self> {
        let nodes = shape.nodes as usize;
        let most = memory / BYTES_A_RESULT;
        let k = query.cap().unwrap_or(most / 2).min(nodes).max(1);
        // An extra result could be far below a threshold.
        let extra = if query.threshold.is_some() {
            0
        } else {
            query.extra.min(nodes)
        };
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

    /// Refuses more results than `memory` holds.
    pub fn check_room(results: usize, memory: usize) -> Result<()> {
        let most = memory / BYTES_A_RESULT;
        if results > most {
            return Err(Error::Limit(format!(
                "at most {most} results fit; raise --memory"
            )));
        }
        Ok(())
    }

    /// The greatest width that is allowed to a result with these bounds on its closeness. It errs
    /// low, as [`bar`](Self::bar) does, and leaves room for turning the bounds into distances.
    pub fn widest(&self, lower: f64, upper: f64) -> f64 {
        let score = self.ceiling.map_or(lower, |ceiling| ceiling - upper);
        let size = self.ceiling.unwrap_or(upper);
        let relative = self.precision.map_or(f64::INFINITY, |share| share * score);
        relative.min(self.width.unwrap_or(f64::INFINITY)) - 16.0 * f64::EPSILON * size
    }

    /// Whether the query asks for the exact set, or as good as that.
    pub fn is_exact(&self) -> bool {
        self.tolerance < EXACT_TOLERANCE
    }

    /// The highest score that a node left out may have, if every result scores at least `lower`. It
    /// is rounded down, so that the rule holds however someone who checks it rounds.
    #[inline]
    pub fn bar(&self, lower: f64) -> f64 {
        (lower + self.slack) / (1.0 - self.tolerance) * (1.0 - 4.0 * f64::EPSILON)
    }
}
