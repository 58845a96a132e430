//! Progress and cancellation. The library never prints: it tells a [`Monitor`].

use std::fmt;
use std::sync::Arc;
use std::time::Instant;

use crate::error::{Error, Result};
use crate::interface::Interface;

/// Receives the progress of long work, and can stop it. Any thread may call it.
pub trait Monitor: Send + Sync {
    /// A stage begins, ending the one before. `total` counts its steps, when that is known.
    fn stage(&self, _name: &str, _total: Option<u64>) {}

    /// The current stage has done this many more steps.
    fn advance(&self, _steps: u64) {}

    /// Something the user should know now, though the work goes on.
    fn warn(&self, _message: &str) {}

    /// How warnings are to name options.
    fn interface(&self) -> Interface {
        Interface::Rust
    }

    /// Polled often. Returning `true` ends the work with [`Error::Interrupted`].
    fn cancelled(&self) -> bool {
        false
    }
}

/// A shared handle on a monitor, or on none.
#[derive(Clone, Default)]
pub(crate) struct Progress {
    monitor: Option<Arc<dyn Monitor>>,
    deadline: Option<Instant>,
}

impl Progress {
    pub fn new(monitor: Arc<dyn Monitor>) -> Self {
        Self {
            monitor: Some(monitor),
            deadline: None,
        }
    }

    /// A copy that also stops the work at `deadline`, unless it has an earlier one.
    pub fn until(&self, deadline: Option<Instant>) -> Self {
        let earliest = self.deadline.into_iter().chain(deadline).min();
        Self {
            deadline: earliest,
            ..self.clone()
        }
    }

    pub fn stage(&self, name: &str, total: Option<u64>) {
        if let Some(monitor) = &self.monitor {
            monitor.stage(name, total);
        }
    }

    /// Reports steps, and fails if the work should stop. Call it for a block, not for a record.
    pub fn advance(&self, steps: u64) -> Result<()> {
        if let Some(monitor) = &self.monitor {
            monitor.advance(steps);
        }
        self.check()
    }

    pub fn warn(&self, message: &str) {
        if let Some(monitor) = &self.monitor {
            monitor.warn(&monitor.interface().respell(message));
        }
    }

    /// Warns of something that the summary repeats. The command line prints the summary, so its
    /// monitor is not told.
    pub fn warn_of_summary(&self, message: &str) {
        if self
            .monitor
            .as_ref()
            .is_some_and(|monitor| monitor.interface() != Interface::Command)
        {
            self.warn(message);
        }
    }

    /// Fails if the work should stop.
    pub fn check(&self) -> Result<()> {
        let is_late = self
            .deadline
            .is_some_and(|deadline| Instant::now() >= deadline);
        if is_late
            || self
                .monitor
                .as_ref()
                .is_some_and(|monitor| monitor.cancelled())
        {
            return Err(Error::Interrupted);
        }
        Ok(())
    }
}

impl fmt::Debug for Progress {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Progress")
    }
}
