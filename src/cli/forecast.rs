//! The time that is left of a build, from how long its stages have taken so far.

use std::time::{Duration, Instant};

/// The stages from the end of the input to the store, with their usual shares of the time on a large
/// graph. A stage that is not listed takes the time of the one before it.
const STAGES: [(&str, f64); 7] = [
    ("sorting edges", 0.09),
    ("merging repeats", 0.06),
    ("listing edges", 0.10),
    ("sweeping from anchors", 0.02),
    ("filling pages", 0.55),
    ("writing pages", 0.16),
    ("writing names", 0.02),
];

/// Less than this share of the work is too little to forecast from.
const LEAST_SHARE: f64 = 0.02;

#[derive(Default)]
pub struct Forecast {
    /// When the first listed stage began.
    started: Option<Instant>,
    /// The latest listed stage, and whether it is still running.
    stage: usize,
    is_running: bool,
}

impl Forecast {
    pub fn begin(&mut self, name: &str, now: Instant) {
        let listed = STAGES.iter().position(|&(stage, _)| stage == name);
        self.is_running = listed.is_some();
        if let Some(stage) = listed {
            self.started.get_or_insert(now);
            self.stage = stage;
        }
    }

    /// The time left until the store is written, once the share `done` of the running stage is.
    pub fn left(&self, done: f64, now: Instant) -> Option<Duration> {
        if !self.is_running && self.stage + 1 == STAGES.len() {
            return None;
        }
        let before: f64 = STAGES[..self.stage].iter().map(|&(_, share)| share).sum();
        let (_, latest) = STAGES[self.stage];
        let share = before + latest * if self.is_running { done } else { 1.0 };
        let spent = now - self.started?;
        (share >= LEAST_SHARE).then(|| spent.mul_f64((1.0 - share).max(0.0) / share))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_build_at_the_usual_speed_is_forecast_from_its_first_stage_to_its_last() {
        let start = Instant::now();
        let at = |share: f64| start + Duration::from_secs_f64(1000.0 * share);
        let mut forecast = Forecast::default();
        forecast.begin("reading", start);
        assert_eq!(forecast.left(0.5, at(0.3)), None);
        let mut done = 0.0;
        for (name, share) in STAGES {
            forecast.begin(name, at(done));
            let left = forecast.left(0.5, at(done + share / 2.0)).unwrap();
            assert!((left.as_secs_f64() - 1000.0 * (1.0 - done - share / 2.0)).abs() < 1e-3);
            done += share;
        }
        forecast.begin("syncing", at(1.0));
        assert_eq!(forecast.left(0.0, at(1.0)), None);
    }
}
