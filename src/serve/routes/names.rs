//! `GET /neighbors` and `GET /suggest`.

use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use axum::response::{IntoResponse, Response};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::error::{Error, Result, require};
use crate::query::{NodeSet, Query};
use crate::serve::intake::Admitted;
use crate::serve::job::Job;
use crate::serve::refusal::{JSON, JSON_LINES, Refusal};
use crate::serve::spool::Spooled;

/// How long a search for a word may look through the names.
const SEARCH_TIME: Duration = Duration::from_millis(150);
const DEFAULT_SUGGESTIONS: usize = 10;

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct NeighborsParameters {
    /// The node's name.
    #[param(required = true)]
    node: Option<String>,
    /// Lists the nodes that have an edge to it, on a directed store.
    #[param(value_type = Option<bool>)]
    incoming: Option<String>,
    /// Asks about the graph that these nodes induce.
    #[serde(default)]
    within: Vec<String>,
    /// The same for the nodes whose names start with one of these.
    #[serde(default)]
    within_prefix: Vec<String>,
}

#[derive(Serialize, ToSchema)]
struct Neighbor {
    node: String,
    weight: f64,
}

/// A node's edges
#[utoipa::path(get, path = "/neighbors", params(NeighborsParameters), responses(
    (status = 200, description = "A line for each neighbour", body = Neighbor,
        content_type = "application/x-ndjson"),
    (status = "default", description = "A failure", body = Refusal),
))]
pub async fn neighbors(call: Admitted) -> Result<Response, Refusal> {
    call.run(JSON_LINES, |_| false, list_neighbors).await
}

fn list_neighbors(job: &Job) -> Result<Spooled> {
    let given: NeighborsParameters = job.parameters()?;
    let node = given
        .node
        .ok_or_else(|| Error::option("name a node, as in ?node=ann"))?;
    let incoming = match given.incoming.as_deref() {
        None | Some("false" | "0") => false,
        Some("" | "true" | "1") => true,
        Some(other) => {
            return Err(Error::option(format!(
                "`incoming` is true or false, not {other:?}"
            )));
        }
    };
    let mut subgraph = Query::default().within_prefix(given.within_prefix);
    if !given.within.is_empty() {
        subgraph = subgraph.within(NodeSet::named(given.within));
    }
    job.store.run_by(job.deadline, |store, slice| {
        let mut spool = job.service.spools.spool();
        let each = |node: &str, weight| {
            spool.line(&Neighbor {
                node: node.into(),
                weight,
            })
        };
        store.neighbors_within(&slice.limit(&subgraph), &node, incoming, each)?;
        spool.finish()
    })
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct SuggestParameters {
    /// What a name starts with, exactly.
    prefix: Option<String>,
    /// What any word of a name starts with, in any case.
    text: Option<String>,
    /// How many names to give. The default is 10.
    k: Option<usize>,
    /// Gives no name but those that start with one of these.
    #[serde(default)]
    within_prefix: Vec<String>,
}

/// The names that best match what someone has typed
#[utoipa::path(get, path = "/suggest", params(SuggestParameters), responses(
    (status = 200, description = "The best first", body = Vec<String>,
        headers(("Rwdisk-Partial" = bool, description = "Set if time ran out before the last name"))),
    (status = "default", description = "A failure", body = Refusal),
))]
pub async fn suggest(call: Admitted) -> Result<Response, Refusal> {
    let is_complete = Arc::new(OnceLock::new());
    let verdict = is_complete.clone();
    let work = move |job: &Job| {
        let (spooled, is_complete) = match_names(job)?;
        verdict.get_or_init(|| is_complete);
        Ok(spooled)
    };
    let reply = call.run(JSON, |key| key == "k", work).await?;
    let mark = (is_complete.get() == Some(&false)).then_some([("rwdisk-partial", "true")]);
    Ok((mark, reply).into_response())
}

/// The names, and whether all were looked at.
fn match_names(job: &Job) -> Result<(Spooled, bool)> {
    let SuggestParameters {
        prefix,
        text,
        k,
        within_prefix,
    } = job.parameters()?;
    let most = job.service.settings.max_k;
    let k = k.unwrap_or(most.min(DEFAULT_SUGGESTIONS));
    require((1..=most).contains(&k), || {
        format!("-k must be from 1 to {most}")
    })?;
    require(prefix.is_none() || text.is_none(), || {
        "give `prefix` or `text`, not both".into()
    })?;
    let prefix = prefix.unwrap_or_default();
    job.store.run_by(job.deadline, |store, slice| {
        let end = Instant::now() + slice.left().min(SEARCH_TIME);
        let (names, is_complete) = match &text {
            Some(text) => store.names_matching(text, &within_prefix, k, end)?,
            None => {
                let names = store.names_starting_within(&prefix, &within_prefix, k)?;
                // A search by prefix is never cut short.
                let is_complete = true;
                (names, is_complete)
            }
        };
        Ok((job.service.spools.json(&names)?, is_complete))
    })
}
