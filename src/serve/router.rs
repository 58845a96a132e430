//! Which handler a request goes to, and what every reply has.

use std::sync::Arc;
use std::time::Instant;

use axum::Router;
use axum::body::Bytes;
use axum::extract::{MatchedPath, Request, State};
use axum::http::request::Parts;
use axum::http::{StatusCode, header};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, get, post};

use super::description::description;
use super::explorer::ASSETS;
use super::guard::Exposure;
use super::intake::linger;
use super::refusal::{JSON, Refusal};
use super::routes::{batch, names, query, scores, state, update};
use super::service::Service;

/// The explorer may load from this server alone, and no other page may frame it.
const CONTENT_POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; \
                      img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

pub fn router(service: Arc<Service>) -> Router {
    let mut router = Router::new()
        .route("/query", post(query::query))
        .route("/batch", post(batch::batch))
        .route("/scores", post(scores::scores))
        .route("/update", post(update::update))
        .route("/neighbors", get(names::neighbors))
        .route("/suggest", get(names::suggest))
        .route("/info", get(state::info))
        .route("/metrics", get(state::metrics))
        .route("/healthz", public(JSON, "{\"status\":\"ok\"}\n".into()))
        .route("/openapi.json", public(JSON, description().into()));
    for asset in ASSETS {
        router = router.route(asset.route, public(asset.content_type, asset.text.into()));
    }
    router
        .method_not_allowed_fallback(wrong_method)
        .fallback(wrong_path)
        .layer(from_fn_with_state(service.clone(), finish))
        .with_state(service)
}

/// A route that serves fixed text, which tells nothing of the graph.
fn public(content_type: &'static str, text: Bytes) -> MethodRouter<Arc<Service>> {
    get(
        move |State(service): State<Arc<Service>>, head: Parts| async move {
            let headers = [
                (header::CONTENT_TYPE, content_type),
                (header::CONTENT_SECURITY_POLICY, CONTENT_POLICY),
            ];
            service
                .guard
                .check(&head, Exposure::Public)
                .map(|()| (headers, text))
        },
    )
}

async fn wrong_method(request: Request) -> Refusal {
    let (head, body) = request.into_parts();
    linger(&head.headers, body);
    let message = format!("{} does not take {}", head.uri.path(), head.method);
    Refusal::new(StatusCode::METHOD_NOT_ALLOWED, message)
}

async fn wrong_path(request: Request) -> Refusal {
    let (head, body) = request.into_parts();
    linger(&head.headers, body);
    Refusal::new(
        StatusCode::NOT_FOUND,
        "no such route; /openapi.json lists them",
    )
}

/// Counts a request, and gives its reply the headers that all have.
async fn finish(State(service): State<Arc<Service>>, request: Request, next: Next) -> Response {
    let started = Instant::now();
    let route = request
        .extensions()
        .get()
        .map_or("other", MatchedPath::as_str)
        .to_owned();
    let reply = next.run(request).await;
    service
        .metrics
        .count_request(route, reply.status().as_u16(), started.elapsed());
    let headers = [
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CACHE_CONTROL, "no-store"),
    ];
    (headers, reply).into_response()
}
