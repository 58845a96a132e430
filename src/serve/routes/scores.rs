//! `POST /scores`.

use axum::response::Response;

use super::schemas::ScoresBody;
use crate::error::Result;
use crate::query::table::Use;
use crate::query::{JsonObject, Query, Scored};
use crate::serve::intake::Admitted;
use crate::serve::job::Job;
use crate::serve::refusal::{JSON_LINES, Refusal};
use crate::serve::spool::Spooled;

const DEFAULT_ERROR: f64 = 1e-6;

/// What the body asks for.
struct ScoresQuestion {
    query: Query,
    /// The nodes to score. `None` stands for all.
    of: Option<Vec<String>>,
    /// The greatest width of an interval.
    error: f64,
}

/// Every node's score, or those of named nodes
#[utoipa::path(post, path = "/scores", request_body = ScoresBody, responses(
    (status = 200, description = "A line for each node", body = Scored,
        content_type = "application/x-ndjson"),
    (status = "default", description = "A failure", body = Refusal),
))]
pub async fn scores(mut call: Admitted) -> Result<Response, Refusal> {
    let question = ScoresQuestion::parse(&call.body).map_err(|error| Refusal::of(error, takes))?;
    // The query's own limit covers its wait for a thread too.
    call.deadline = call.deadline.at_most(question.query.max_seconds);
    call.run(JSON_LINES, takes, move |job| question.answer(job))
        .await
}

fn takes(key: &str) -> bool {
    key == "error" || Query::option(key, Use::Any).is_some()
}

impl ScoresQuestion {
    fn parse(body: &[u8]) -> Result<Self> {
        let mut keys = JsonObject::parse(body)?;
        let mut of = keys.take_names("of")?;
        let error = keys.take("error")?.unwrap_or(DEFAULT_ERROR);
        let query = keys.into_query(Query::default(), Use::Any)?;
        if let Some(names) = &mut of {
            names.retain(|name| query.allows_name(name));
        }
        Ok(Self { query, of, error })
    }

    fn answer(&self, job: &Job) -> Result<Spooled> {
        job.store.run_by(job.deadline, |store, slice| {
            let query = slice.limit(&self.query);
            let mut spool = job.service.spools.spool();
            let each = |scored: Scored| spool.line(&scored);
            match &self.of {
                Some(names) => store.score_named(&query, names.iter().map(Ok), self.error, each)?,
                None => drop(store.scan_scores(&query, self.error, each)?),
            }
            spool.finish()
        })
    }
}
