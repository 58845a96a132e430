//! `POST /query`.

use axum::response::Response;
use serde::Serialize;

use super::schemas::{self, QueryBody};
use crate::api::{Deadline, Store};
use crate::error::{Error, Result, require};
use crate::query::table::Use;
use crate::query::{Answer, Keys, Query};
use crate::serve::intake::Call;
use crate::serve::job::Job;
use crate::serve::metrics::Tally;
use crate::serve::refusal::{JSON, Refusal};
use crate::serve::spool::Spooled;

/// A query that this server will answer.
pub struct Question {
    pub query: Query,
    pub is_drawn: bool,
}

#[derive(Serialize)]
struct Drawn<'a> {
    #[serde(flatten)]
    answer: &'a Answer,
    #[serde(skip_serializing_if = "Option::is_none")]
    drawing: Option<String>,
}

/// The nodes closest to some seeds, with bounds that prove it
#[utoipa::path(post, path = "/query", request_body = QueryBody, responses(
    (status = 200, description = "The answer", body = schemas::Answer),
    (status = "default", description = "A failure", body = Refusal),
))]
pub async fn query(call: Call) -> Result<Response, Refusal> {
    call.run(JSON, takes, |job| Question::parse(job, &job.body)?.answer(job, job.deadline)).await
}

pub fn takes(key: &str) -> bool {
    Query::option(key, Use::Ranking).is_some()
}

impl Question {
    pub fn parse(job: &Job, text: &[u8]) -> Result<Self> {
        let mut keys = Keys::parse(text)?;
        let is_drawn = keys.take("draw")? == Some(true);
        let query = keys.into_query(Query::default(), Use::Ranking)?;
        let most = job.service.settings.max_k;
        require(query.cap().is_none_or(|k| k.saturating_add(query.extra) <= most), || {
            format!("this server gives at most {most} results; lower -k")
        })?;
        Ok(Self { query, is_drawn })
    }

    pub fn answer(&self, job: &Job, deadline: Deadline) -> Result<Spooled> {
        let spool = |store: &mut Store, answer: Answer| {
            check_length(job, &answer)?;
            let drawing = self.is_drawn.then(|| store.draw(&answer)).transpose()?;
            let drawn = Drawn { answer: &answer, drawing: drawing.map(|drawing| drawing.svg()) };
            Ok((job.service.shelf.json(&drawn)?, Tally::of(&answer)))
        };
        let (spooled, tally) = job.store.answer_by(&self.query, deadline, spool)?;
        job.service.metrics.count_answer(tally);
        Ok(spooled)
    }
}

pub fn check_length(job: &Job, answer: &Answer) -> Result<()> {
    let most = job.service.settings.max_k;
    if answer.results.len() > most {
        let message = format!("more than {most} nodes reach --threshold; raise it, or set -k");
        return Err(Error::Limit(message));
    }
    Ok(())
}
