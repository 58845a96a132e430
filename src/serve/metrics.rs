//! Counts of what the server has done, for Prometheus.

use std::time::Duration;

use prometheus_client::encoding::EncodeLabelSet;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::Histogram;
use prometheus_client::registry::{Metric, Registry};

use crate::query::Answer;

/// The upper ends of the buckets of times, in seconds.
const BUCKETS: [f64; 10] = [0.0003, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0];

#[derive(Clone, Debug, Hash, PartialEq, Eq, EncodeLabelSet)]
struct RouteLabel {
    route: String,
}

#[derive(Clone, Debug, Hash, PartialEq, Eq, EncodeLabelSet)]
struct ReplyLabels {
    route: String,
    status: u16,
}

pub struct Metrics {
    requests: Family<ReplyLabels, Counter>,
    seconds: Family<RouteLabel, Histogram>,
    uncertified: Counter,
    page_faults: Counter,
    pub abandoned: Counter,
    pub refreshes: Counter,
    pub queued: Gauge,
    pub stale: Gauge,
    pub nodes: Gauge,
    pub edges: Gauge,
    pub peak_memory: Gauge,
    registry: Registry,
}

fn register<M: Metric + Clone + Default>(registry: &mut Registry, name: &str, meaning: &str) -> M {
    let metric = M::default();
    registry.register(name, meaning, metric.clone());
    metric
}

impl Default for Metrics {
    fn default() -> Self {
        let mut registry = Registry::with_prefix("rwdisk");
        let seconds: Family<_, _> = Family::new_with_constructor(|| Histogram::new(BUCKETS));
        registry.register(
            "request_seconds",
            "Time from a request to its reply's start",
            seconds.clone(),
        );
        Self {
            seconds,
            requests: register(&mut registry, "requests", "Requests answered"),
            uncertified: register(
                &mut registry,
                "uncertified",
                "Answers that a limit left unproved",
            ),
            page_faults: register(&mut registry, "page_faults", "Graph pages read for queries"),
            abandoned: register(
                &mut registry,
                "abandoned",
                "Requests whose client left first",
            ),
            refreshes: register(&mut registry, "refreshes", "Moves to a newer graph"),
            queued: register(
                &mut registry,
                "queued",
                "Requests that are running or waiting",
            ),
            stale: register(
                &mut registry,
                "stale",
                "1 while the store's file cannot be read",
            ),
            nodes: register(&mut registry, "nodes", "Nodes in the graph"),
            edges: register(&mut registry, "edges", "Edges in the graph"),
            peak_memory: register(
                &mut registry,
                "peak_memory_bytes",
                "The peak resident size of the process",
            ),
            registry,
        }
    }
}

impl Metrics {
    pub fn count_request(&self, route: String, status: u16, time: Duration) {
        self.seconds
            .get_or_create(&RouteLabel {
                route: route.clone(),
            })
            .observe(time.as_secs_f64());
        self.requests
            .get_or_create(&ReplyLabels { route, status })
            .inc();
    }

    pub fn count_answer(&self, counts: AnswerCounts) {
        self.uncertified.inc_by(counts.is_unproved.into());
        self.page_faults.inc_by(counts.page_faults);
    }

    pub fn text(&self) -> String {
        let mut text = String::new();
        // Writing to a string cannot fail.
        let _ = prometheus_client::encoding::text::encode(&mut text, &self.registry);
        text
    }
}

/// What is counted of an answer.
pub struct AnswerCounts {
    is_unproved: bool,
    page_faults: u64,
}

impl AnswerCounts {
    pub fn of(answer: &Answer) -> Self {
        let is_unproved = !answer.certified && !answer.sampled;
        Self {
            is_unproved,
            page_faults: answer.audit.page_faults,
        }
    }
}
