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
        Arc::new(Self { bar: Mutex::new(ProgressBar::hidden()), forecast })
    }

    /// Clears the last bar. Call it before printing a summary.
    pub fn finish(&self) {
        self.bar().finish_and_clear();
    }

    /// Wraps a terminal, so that what is written there first clears the bar.
    pub fn yielding_to<W: Write>(&self, terminal: W) -> impl Write {
        Yielding(self, terminal)
    }

    fn bar(&self) -> MutexGuard<'_, ProgressBar> {
        lock(&self.bar)
    }
}

struct Yielding<'a, W>(&'a Bars, W);

impl<W: Write> Write for Yielding<'_, W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.finish();
        self.1.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.1.flush()
    }
}

impl Monitor for Bars {
    fn stage(&self, name: &str, total: Option<u64>) {
        let bar = total.map_or_else(ProgressBar::no_length, ProgressBar::new);
        let template = match total {
            Some(_) => "{msg:24} {wide_bar} {percent:>3}% {rate:>9} {eta:>4} left{whole}",
            None => "{msg:24} {spinner} {human_pos} {rate} {elapsed}{whole}",
        };
        let forecast = self.forecast.clone();
        forecast.iter().for_each(|forecast| lock(forecast).begin(name, Instant::now()));
        let whole = move |state: &ProgressState, out: &mut dyn std::fmt::Write| {
            let done = f64::from(state.fraction());
            if let Some(left) = forecast.as_ref().and_then(|it| lock(it).left(done, Instant::now()))
            {
                let _ = write!(out, ", {:#} in all", HumanDuration(left));
            }
        };
        let rate = |state: &ProgressState, out: &mut dyn std::fmt::Write| {
            let _ = match state.per_sec() {
                rate if rate >= 1e6 => write!(out, "{:.1}M/s", rate / 1e6),
                rate => write!(out, "{rate:.0}/s"),
            };
        };
        if let Ok(style) = ProgressStyle::with_template(template) {
            bar.set_style(style.with_key("rate", rate).with_key("whole", whole));
        }
        bar.set_message(name.to_owned());
        self.finish();
        if !bar.is_hidden() {
            bar.enable_steady_tick(Duration::from_millis(200));
        }
        *self.bar() = bar;
    }

    fn advance(&self, steps: u64) {
        self.bar().inc(steps);
    }

    fn warn(&self, message: &str) {
        self.bar().suspend(|| note(format_args!("warning: {message}")));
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
