//! `POST /batch`. Its queries are answered in rounds, each under the server's deadline, and what a
//! round has found is sent before the next takes a worker.

use axum::response::Response;
use serde_json::json;

use super::query::{Question, check_length, takes};
use super::schemas::{Answer, QueryBody};
use crate::api::{Deadline, Store};
use crate::error::{Error, Result};
use crate::query::Query;
use crate::serve::intake::Admitted;
use crate::serve::job::Job;
use crate::serve::metrics::AnswerCounts;
use crate::serve::refusal::{JSON_LINES, Refusal};
use crate::serve::spool::{ReplySpool, Spooled};

const QUERIES_A_ROUND: usize = 512;

/// Many queries, a line each, which share their sweeps
#[utoipa::path(post, path = "/batch",
    request_body(content = QueryBody, content_type = "application/x-ndjson"),
    responses(
        (status = 200, description = "A line for each query, in order: its answer, or its `error`",
            body = Answer, content_type = "application/x-ndjson"),
        (status = "default", description = "A failure", body = Refusal),
    ),
)]
pub async fn batch(call: Admitted) -> Result<Response, Refusal> {
    call.run(JSON_LINES, takes, answer_all).await
}

fn answer_all(job: &Job) -> Result<Spooled> {
    // A bad line is refused before the reply begins.
    questions(job).try_for_each(|question| question.map(drop))?;
    let mut rest = questions(job).flatten();
    let mut waiting: Vec<_> = rest.by_ref().take(QUERIES_A_ROUND).collect();
    let mut deadline = job.deadline;
    let mut has_begun = false;
    while let Some(first) = waiting.first() {
        let mut round = BatchRound {
            job,
            spool: job.service.spools.spool(),
            answered: 0,
            has_run: false,
        };
        round.share_sweeps(&waiting, deadline)?;
        if !round.has_run && !has_begun {
            return Err(Error::Busy);
        }
        let lines = match round.answered {
            0 => answer_alone(job, first)?,
            _ => round.spool.finish()?,
        };
        job.send(lines)?;
        waiting.drain(..round.answered.max(1));
        waiting.extend(rest.by_ref().take(QUERIES_A_ROUND - waiting.len()));
        deadline = Deadline::after(job.service.settings.time);
        has_begun = true;
    }
    job.service.spools.spool().finish()
}

fn questions(job: &Job) -> impl Iterator<Item = Result<Question>> {
    let lines = job.body.split(|&byte| byte == b'\n').zip(1..);
    lines
        .filter(|(line, _)| !line.trim_ascii().is_empty())
        .map(|(line, number)| {
            Question::parse(&job.service.settings, line)
                .map_err(|error| error.on_line("the body", number))
        })
}

/// For a query that is to be drawn, or for which a round had too little time or memory.
fn answer_alone(job: &Job, question: &Question) -> Result<Spooled> {
    match question.answer(job, Deadline::after(job.service.settings.time)) {
        Err(Error::Interrupted) => Err(Error::Interrupted),
        Err(error) => job.service.spools.json(&failure(&question.query, error)),
        answered => answered,
    }
}

fn failure(query: &Query, error: Error) -> serde_json::Value {
    json!({"seeds": query.seeds, "error": Refusal::of(error, takes).error})
}

/// Some queries that are answered under one deadline.
struct BatchRound<'a> {
    job: &'a Job,
    spool: ReplySpool,
    answered: usize,
    /// Whether it got a worker before the deadline.
    has_run: bool,
}

impl BatchRound<'_> {
    /// Answers questions from the first on, until one is to be drawn or time or memory runs out.
    fn share_sweeps(&mut self, questions: &[Question], deadline: Deadline) -> Result<()> {
        let job = self.job;
        let shared = questions
            .iter()
            .take_while(|question| !question.is_drawn)
            .count();
        let outcome = job.store.run_by(deadline, |store, slice| {
            self.has_run = true;
            let client = store.progress().clone();
            store.report_to(client.until(slice.end()));
            match self.ask(store, &questions[self.answered..shared]) {
                // Unless the client has left, it is the slice that has ended.
                Err(Error::Interrupted) => client.check().and(Err(Error::Busy)),
                outcome => outcome,
            }
        });
        match outcome {
            Err(Error::Busy | Error::Limit(_)) => Ok(()),
            outcome => outcome,
        }
    }

    fn ask(&mut self, store: &mut Store, questions: &[Question]) -> Result<()> {
        let mut asked = questions.iter().map(|question| &question.query);
        store.query_many(asked.clone().cloned(), |outcome| {
            match (outcome, asked.next()) {
                (Err(error), Some(query)) if error.is_about_one_query() => {
                    self.spool.line(&failure(query, error))?;
                }
                (outcome, _) => {
                    let answer = outcome?;
                    check_length(self.job, &answer)?;
                    self.spool.line(&answer)?;
                    self.job
                        .service
                        .metrics
                        .count_answer(AnswerCounts::of(&answer));
                }
            }
            self.answered += 1;
            Ok(())
        })
    }
}
