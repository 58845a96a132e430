//! `POST /scores`.

use axum::response::Response;

use super::schemas::ScoresBody;
use crate::error::Result;
use crate::query::table::Use;
use crate::query::{Keys, Query, Scored};
use crate::serve::intake::Call;
use crate::serve::job::Job;
use crate::serve::refusal::{JSON_LINES, Refusal};
use crate::serve::spool::Spooled;

/// Every node's score, or those of named nodes
#[utoipa::path(post, path = "/scores", request_body = ScoresBody, responses(
    (status = 200, description = "A line for each node", body = Scored,
        content_type = "application/x-ndjson"),
    (status = "default", description = "A failure", body = Refusal),
))]
pub async fn scores(call: Call) -> Result<Response, Refusal> {
    let takes = |key: &str| key == "error" || Query::option(key, Use::Any).is_some();
    call.run(JSON_LINES, takes, score).await
}

fn score(job: &Job) -> Result<Spooled> {
    let mut keys = Keys::parse(&job.body)?;
    let mut of = keys.take_names("of")?;
    let error = keys.take("error")?.unwrap_or(1e-6);
    let query = keys.into_query(Query::default(), Use::Any)?;
    if let Some(names) = &mut of {
        names.retain(|name| query.allows_name(name));
    }
    job.store.run_by(job.deadline.at_most(query.max_seconds), |store, turn| {
        let mut spool = job.service.shelf.spool();
        let each = |scored: Scored| spool.line(&scored);
        match &of {
            Some(names) => {
                store.score_named(&turn.limit(&query), names.iter().map(Ok), error, each)?
            }
            None => drop(store.scan_scores(&turn.limit(&query), error, each)?),
        }
        spool.finish()
    })
}
