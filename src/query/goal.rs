//! What a search must prove. See "The certificate" in `docs/certificate.md`.

use super::Query;
use crate::error::{Error, Result};

/// Scores that differ by less than this share count as tied, even in exact mode.
const TIE_FLOOR: f64 = 1e-10;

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
    /// How many twins there is memory to list.
    pub most_ties: usize,
}

impl Goal {
    pub(super) fn of(query: &Query, nodes: u32, memory: usize) -> Result<Self> {
        const BYTES_A_RESULT: usize = 256;
        let (k, extra) = (query.k.min(nodes as usize), query.extra.min(nodes as usize));
        let most = memory / BYTES_A_RESULT;
        if k + extra > most {
            return Err(Error::Limit(format!("at most {most} results fit; raise --memory")));
        }
        let tolerance = query.tolerance.max(TIE_FLOOR);
        Ok(Self { k, extra, tolerance, slack: query.slack, precision: None, most_ties: most / 16 })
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
