//! Progress bars on a terminal.

use std::io::{self, Write};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressState, ProgressStyle};

use super::forecast::Forecast;
use super::output::note;
use crate::interface::Interface;
use crate::monitor::Monitor;
use crate::sys::signals;
use crate::sys::threads::lock;

const REDRAW_INTERVAL: Duration = Duration::from_millis(200);

/// Draws a bar a stage on standard error, if that is a terminal.
pub struct Bars {
    bar: Mutex<ProgressBar>,
    /// Set for a build.
    forecast: Option<Arc<Mutex<Forecast>>>,
}

impl Bars {
    /// Also takes over Ctrl-C: the first asks the work to stop and clean up, the second exits.
    pub fn start() -> Arc<Self> {
        Self::with(None)
    }

    /// As [`start`](Self::start), with the time that is left of the whole build beside each bar.
    pub fn for_build() -> Arc<Self> {
        Self::with(Some(Arc::default()))
    }

    fn with(forecast: Option<Arc<Mutex<Forecast>>>) -> Arc<Self> {
        signals::take_over();
        Arc::new(Self {
            bar: Mutex::new(ProgressBar::hidden()),
            forecast,
        })
    }

    /// Clears the last bar. Call it before printing a summary.
    pub fn finish(&self) {
        self.bar().finish_and_clear();
    }

    /// Wraps a terminal, so that what is written there first clears the bar.
    pub fn clearing_writer<W: Write>(&self, terminal: W) -> impl Write {
        ClearingWriter {
            bars: self,
            terminal,
        }
    }

    fn bar(&self) -> MutexGuard<'_, ProgressBar> {
        lock(&self.bar)
    }
}

struct ClearingWriter<'a, W> {
    bars: &'a Bars,
    terminal: W,
}

impl<W: Write> Write for ClearingWriter<'_, W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.bars.finish();
        self.terminal.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.terminal.flush()
    }
}

/// A bar if the stage has a `total`, and otherwise a spinner.
fn style(total: Option<u64>, forecast: Option<Arc<Mutex<Forecast>>>) -> Option<ProgressStyle> {
    let template = match total {
        Some(_) => "{msg:24} {wide_bar} {percent:>3}% {rate:>9} {eta:>4} left{whole}",
        None => "{msg:24} {spinner} {human_pos} {rate} {elapsed}{whole}",
    };
    let whole = move |state: &ProgressState, out: &mut dyn std::fmt::Write| {
        let Some(forecast) = &forecast else { return };
        if let Some(left) = lock(forecast).left(state.fraction().into(), Instant::now()) {
            let _ = write!(out, ", {:#} in all", HumanDuration(left));
        }
    };
    let rate = |state: &ProgressState, out: &mut dyn std::fmt::Write| {
        let _ = match state.per_sec() {
            rate if rate >= 1e6 => write!(out, "{:.1}M/s", rate / 1e6),
            rate => write!(out, "{rate:.0}/s"),
        };
    };
    let style = ProgressStyle::with_template(template).ok()?;
    Some(style.with_key("rate", rate).with_key("whole", whole))
}

impl Monitor for Bars {
    fn stage(&self, name: &str, total: Option<u64>) {
        let bar = total.map_or_else(ProgressBar::no_length, ProgressBar::new);
        if let Some(forecast) = &self.forecast {
            lock(forecast).begin(name, Instant::now());
        }
        if let Some(style) = style(total, self.forecast.clone()) {
            bar.set_style(style);
        }
        bar.set_message(name.to_owned());
        self.finish();
        if !bar.is_hidden() {
            bar.enable_steady_tick(REDRAW_INTERVAL);
        }
        *self.bar() = bar;
    }

    fn advance(&self, steps: u64) {
        self.bar().inc(steps);
    }

    fn warn(&self, message: &str) {
        self.bar()
            .suspend(|| note(format_args!("warning: {message}")));
    }

    fn interface(&self) -> Interface {
        Interface::Command
    }

    fn cancelled(&self) -> bool {
        signals::is_interrupted()
    }
}

impl Drop for Bars {
    fn drop(&mut self) {
        self.finish();
    }
}
