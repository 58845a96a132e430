//! When a call on a shared handle must end, its wait for a worker included.

use std::time::{Duration, Instant};

use crate::query::Query;

/// A limit beyond this is as good as none, and might not fit an instant.
const LONGEST: Duration = Duration::from_secs(1 << 30);

/// When a call must end, if ever.
#[derive(Clone, Copy)]
pub(crate) struct Deadline {
    started: Instant,
    allowed: Option<Duration>,
}

impl Deadline {
    pub fn after(time: Duration) -> Self {
        Self {
            started: Instant::now(),
            allowed: Some(time.min(LONGEST)),
        }
    }

    pub fn never() -> Self {
        Self {
            started: Instant::now(),
            allowed: None,
        }
    }

    /// The earlier of this and some other limit, counted from the same start.
    pub fn at_most(self, seconds: Option<f64>) -> Self {
        match seconds.map(Duration::try_from_secs_f64) {
            Some(Ok(other)) => Self {
                allowed: Some(other.min(self.allowed.unwrap_or(LONGEST))),
                ..self
            },
            _ => self,
        }
    }

    /// The seconds from its start to its end.
    pub fn seconds(self) -> Option<f64> {
        self.allowed.map(|allowed| allowed.as_secs_f64())
    }

    pub fn end(self) -> Option<Instant> {
        self.allowed.map(|allowed| self.started + allowed)
    }

    pub fn left(self) -> Duration {
        self.allowed
            .unwrap_or(LONGEST)
            .saturating_sub(self.started.elapsed())
    }

    /// The query, limited to the time that is left.
    pub fn limit(self, query: &Query) -> Query {
        query.clone().max_seconds(self.left().as_secs_f64())
    }
}
