//! `POST /query`.

use axum::response::Response;
use serde::Serialize;

use super::schemas::{self, QueryBody};
use crate::api::{Deadline, Store};
use crate::error::{Error, Result, require};
use crate::query::table::Use;
use crate::query::{Answer, JsonObject, Query};
use crate::serve::intake::Admitted;
use crate::serve::job::Job;
use crate::serve::metrics::AnswerCounts;
use crate::serve::refusal::{JSON, Refusal};
use crate::serve::service::ServerSettings;
use crate::serve::spool::Spooled;

/// A query that this server will answer.
pub struct Question {
    pub query: Query,
    pub is_drawn: bool,
}

#[derive(Serialize)]
struct DrawnAnswer<'a> {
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
pub async fn query(mut call: Admitted) -> Result<Response, Refusal> {
    let question = Question::parse(&call.service.settings, &call.body);
    let question = question.map_err(|error| Refusal::of(error, takes))?;
    // The query's own limit covers its wait for a thread too.
    call.deadline = call.deadline.at_most(question.query.max_seconds);
    call.run(JSON, takes, move |job| question.answer(job, job.deadline))
        .await
}

pub fn takes(key: &str) -> bool {
    Query::option(key, Use::Ranking).is_some()
}

impl Question {
    pub fn parse(settings: &ServerSettings, text: &[u8]) -> Result<Self> {
        let mut keys = JsonObject::parse(text)?;
        let is_drawn = keys.take("draw")? == Some(true);
        let query = keys.into_query(Query::default(), Use::Ranking)?;
        let most = settings.max_k;
        require(
            query
                .cap()
                .is_none_or(|k| k.saturating_add(query.extra) <= most),
            || format!("this server gives at most {most} results; lower -k"),
        )?;
        Ok(Self { query, is_drawn })
    }

    pub fn answer(&self, job: &Job, deadline: Deadline) -> Result<Spooled> {
        let spool = |store: &mut Store, answer: Answer| {
            check_length(job, &answer)?;
            let drawing = self.is_drawn.then(|| store.draw(&answer)).transpose()?;
            let drawn = DrawnAnswer {
                answer: &answer,
                drawing: drawing.map(|drawing| drawing.svg()),
            };
            Ok((job.service.spools.json(&drawn)?, AnswerCounts::of(&answer)))
        };
        let (spooled, counts) = job.store.answer_by(&self.query, deadline, spool)?;
        job.service.metrics.count_answer(counts);
        Ok(spooled)
    }
}

/// A query by threshold has no k, so only its answer shows whether it is too long.
pub fn check_length(job: &Job, answer: &Answer) -> Result<()> {
    let most = job.service.settings.max_k;
    if answer.results.len() > most {
        let message = format!("more than {most} nodes reach --threshold; raise it, or set -k");
        return Err(Error::Limit(message));
    }
    Ok(())
}
