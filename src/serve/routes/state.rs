//! `GET /info` and `GET /metrics`.

use std::sync::Arc;

use axum::extract::State;
use axum::http::header;
use axum::http::request::Parts;
use axum::response::{IntoResponse, Response};

use crate::jobs::inspect::Info;
use crate::serve::guard::Exposure;
use crate::serve::intake::Admitted;
use crate::serve::refusal::{JSON, Refusal};
use crate::serve::service::Service;
use crate::sys::memory::peak_memory;

const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

/// The store's size and kind
#[utoipa::path(get, path = "/info", responses(
    (status = 200, description = "The description", body = Info),
    (status = "default", description = "A failure", body = Refusal),
))]
pub async fn info(call: Admitted) -> Result<Response, Refusal> {
    call.run(
        JSON,
        |_| false,
        |job| job.service.spools.json(&job.store.info()),
    )
    .await
}

/// Requests, times and memory, for Prometheus. It is answered even when the queue is full
#[utoipa::path(get, path = "/metrics", responses(
    (status = 200, description = "The metrics", content_type = "application/openmetrics-text"),
    (status = "default", description = "A failure", body = Refusal),
))]
pub async fn metrics(
    State(service): State<Arc<Service>>,
    head: Parts,
) -> Result<Response, Refusal> {
    service.guard.check(&head, Exposure::Private)?;
    let text = tokio::task::spawn_blocking(move || report(&service))
        .await
        .unwrap_or_default();
    Ok(([(header::CONTENT_TYPE, OPEN_METRICS)], text).into_response())
}

/// Brings the gauges up to date, and gives all metrics as text.
fn report(service: &Service) -> String {
    service.refresh_store();
    let info = service.store.info();
    let metrics = &service.metrics;
    let queued = service.settings.max_queue - service.queue_slots.available_permits();
    metrics.queued.set(queued as i64);
    metrics.nodes.set(info.nodes as i64);
    metrics.edges.set(info.edges as i64);
    metrics.peak_memory.set(peak_memory() as i64);
    metrics.text()
}
