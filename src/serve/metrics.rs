//! Counts of what the server has done, in Prometheus's text format.

use std::collections::BTreeMap;
use std::fmt::{Display, Write};
use std::sync::Mutex;
use std::time::Duration;

use crate::query::Answer;
use crate::spill::lock;

/// The upper ends of the buckets of times, in seconds.
const BUCKETS: [f64; 10] = [0.0003, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0];

#[derive(Default)]
pub struct Metrics(Mutex<Counts>);

#[derive(Clone, Default)]
pub struct Counts {
    /// By route and status.
    requests: BTreeMap<(&'static str, u16), u64>,
    times: BTreeMap<&'static str, Times>,
    uncertified: u64,
    page_faults: u64,
    pub abandoned: u64,
    pub refreshes: u64,
}

#[derive(Clone, Default)]
struct Times {
    within: [u64; BUCKETS.len()],
    count: u64,
    seconds: f64,
}

/// A figure's name, its type, its meaning and its value.
pub type Figure = (&'static str, &'static str, &'static str, u64);

impl Metrics {
    pub fn count<T>(&self, change: impl FnOnce(&mut Counts) -> T) -> T {
        change(&mut lock(&self.0))
    }

    pub fn request(&self, route: &'static str, status: u16, time: Duration) {
        let seconds = time.as_secs_f64();
        self.count(|counts| {
            *counts.requests.entry((route, status)).or_default() += 1;
            let times = counts.times.entry(route).or_default();
            (times.count, times.seconds) = (times.count + 1, times.seconds + seconds);
            for (count, most) in times.within.iter_mut().zip(BUCKETS) {
                *count += u64::from(seconds <= most);
            }
        });
    }

    pub fn answer(&self, answer: &Answer) {
        self.count(|counts| {
            counts.uncertified += u64::from(!answer.certified && !answer.sampled);
            counts.page_faults += answer.audit.page_faults;
        });
    }

    /// These counts, and then `others`.
    pub fn text(&self, others: &[Figure]) -> String {
        let (counts, mut page) = (self.count(|counts| counts.clone()), Page(String::new()));
        page.family("requests_total", "counter", "Requests answered");
        for ((route, status), count) in &counts.requests {
            page.sample(
                format_args!("requests_total{{route=\"{route}\",status=\"{status}\"}}"),
                count,
            );
        }
        page.family(
            "request_seconds",
            "histogram",
            "Time from a request to the start of its reply",
        );
        for (route, times) in &counts.times {
            let buckets = BUCKETS.iter().map(f64::to_string).zip(times.within);
            for (most, count) in buckets.chain([("+Inf".into(), times.count)]) {
                let labels = format!("{{route=\"{route}\",le=\"{most}\"}}");
                page.sample(format_args!("request_seconds_bucket{labels}"), count);
            }
            page.sample(format_args!("request_seconds_sum{{route=\"{route}\"}}"), times.seconds);
            page.sample(format_args!("request_seconds_count{{route=\"{route}\"}}"), times.count);
        }
        let own = [
            ("abandoned_total", "counter", "Requests whose client left first", counts.abandoned),
            (
                "uncertified_total",
                "counter",
                "Answers that a limit left unproved",
                counts.uncertified,
            ),
            ("page_faults_total", "counter", "Graph pages read for queries", counts.page_faults),
            ("refreshes_total", "counter", "Moves to a newer graph", counts.refreshes),
        ];
        for (name, kind, meaning, value) in own.iter().chain(others) {
            page.family(name, kind, meaning);
            page.sample(name, value);
        }
        page.0
    }
}

struct Page(String);

impl Page {
    fn family(&mut self, name: &str, kind: &str, meaning: &str) {
        let _ = writeln!(self.0, "# HELP rwdisk_{name} {meaning}.\n# TYPE rwdisk_{name} {kind}");
    }

    fn sample(&mut self, name: impl Display, value: impl Display) {
        let _ = writeln!(self.0, "rwdisk_{name} {value}");
    }
}
