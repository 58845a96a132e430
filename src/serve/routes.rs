//! What each route does, on the thread of its request.

use std::collections::BTreeMap;
use std::sync::Arc;

use hyper::StatusCode;
use serde::Serialize;
use serde_json::json;
use tokio::sync::OwnedSemaphorePermit;

use super::bodies::{Changes, Question, parse};
use super::reply::{self, Outlet, Refusal, Reply};
use super::service::Service;
use crate::api::{Deadline, SharedStore};
use crate::monitor::{Monitor, Progress};
use crate::query::{Answer, Query, Scored};
use crate::spill::{lock, peak_memory};
use crate::update::UpdateSummary;

/// What a result takes as part of an answer and as text.
const BYTES_A_RESULT: usize = 512;

pub type Handler = fn(&mut Call) -> Result<Reply, Refusal>;

/// A request that has been admitted.
pub struct Call {
    pub service: Arc<Service>,
    /// Says whether the client has left.
    pub client: Arc<dyn Monitor>,
    /// What follows the `?` of the address.
    pub parameters: String,
    pub body: Vec<u8>,
    pub outlet: Outlet,
    pub memory: Memory,
}

/// A request's part of the memory for requests. Dropping it gives that back.
#[derive(Default)]
pub struct Memory(Vec<OwnedSemaphorePermit>);

impl Memory {
    pub fn take(&mut self, service: &Service, bytes: usize) -> Result<(), Refusal> {
        let kibibytes = u32::try_from(bytes.div_ceil(1024)).unwrap_or(u32::MAX);
        let permit = service.memory.clone().try_acquire_many_owned(kibibytes).map_err(|_| {
            let message = "the memory for requests is full; try again, or ask for less";
            Refusal::new(StatusCode::SERVICE_UNAVAILABLE, message)
        })?;
        self.0.push(permit);
        Ok(())
    }
}

impl Call {
    /// The newest graph, through a handle that stops when the client leaves.
    fn store(&self) -> SharedStore {
        self.service.follow();
        self.service.store.with_monitor(self.client.clone())
    }

    fn parameters(&self, known: &[&str]) -> Result<BTreeMap<String, String>, Refusal> {
        let given: BTreeMap<_, _> =
            form_urlencoded::parse(self.parameters.as_bytes()).into_owned().collect();
        match given.keys().find(|name| !known.contains(&name.as_str())) {
            None => Ok(given),
            Some(name) => {
                Err(Refusal::bad(format!("unknown parameter {name:?}; use {}", known.join(" or "))))
            }
        }
    }
}

#[derive(Serialize)]
struct Drawn {
    #[serde(flatten)]
    answer: Answer,
    #[serde(skip_serializing_if = "Option::is_none")]
    drawing: Option<String>,
}

pub fn query(call: &mut Call) -> Result<Reply, Refusal> {
    let mut question: Question = parse(&call.body)?;
    let (query, service) = (question.take_query()?, call.service.clone());
    if question.of.is_some() || question.error.is_some() {
        return Err(Refusal::bad("`of` and `error` belong to /scores"));
    }
    let (time, most) = (service.settings.time, service.settings.max_k);
    let results = query.cap().map_or(most, |k| k.saturating_add(query.extra));
    if results > most {
        return Err(Refusal::bad(format!("this server gives at most {most} results; lower `k`")));
    }
    call.memory.take(&service, BYTES_A_RESULT * results)?;

    let (store, is_drawn) = (call.store(), question.draw == Some(true));
    let drawn = if is_drawn || question.only.is_some() || question.exclude.is_some() {
        // The sets, the answer and the drawing must all be of one graph, so one worker makes them.
        let deadline = Deadline::new(&query, time);
        store.run_long(deadline, |store| {
            let mut set =
                |names: &Option<Vec<_>>| names.as_ref().map(|it| store.node_set(it)).transpose();
            let (only, exclude) = (set(&question.only)?, set(&question.exclude)?);
            let answer = store.answer(Query { only, exclude, ..deadline.limit(&query) })?;
            let drawing = is_drawn.then(|| store.draw(&answer)).transpose()?;
            Ok(Drawn {
                answer: deadline.state(answer, &query),
                drawing: drawing.map(|it| it.svg()),
            })
        })?
    } else {
        Drawn { answer: store.query_within(&query, time)?, drawing: None }
    };
    if drawn.answer.results.len() > most {
        let message = format!("more than {most} nodes reach `threshold`; raise it, or set `k`");
        return Err(Refusal::new(StatusCode::UNPROCESSABLE_ENTITY, message));
    }
    service.metrics.answer(&drawn.answer);
    Ok(reply::json(&drawn))
}

pub fn scores(call: &mut Call) -> Result<Reply, Refusal> {
    let mut question: Question = parse(&call.body)?;
    let (query, error) = (question.take_query()?, question.error.unwrap_or(1e-6));
    let is_ranked = query.has_k || query.threshold.is_some() || query.precision.is_some();
    let is_filtered = question.only.is_some() || question.exclude.is_some();
    if is_ranked || is_filtered || query.exclude_neighbors || question.draw == Some(true) {
        return Err(Refusal::bad(
            "/scores ranks nothing; choose its nodes by `of` or `only_prefix`",
        ));
    }
    let deadline = Deadline::new(&query, call.service.settings.time);
    let (store, outlet) = (call.store(), &mut call.outlet);
    if let Some(mut names) = question.of {
        names.retain(|name| query.allows_name(name.as_ref()));
        let found = store.run_long(deadline, |store| {
            let list = store.node_list(&names)?;
            store.scores(&deadline.limit(&query), &list, error)
        })?;
        for (at, name) in names.iter().enumerate() {
            let (score, lower, upper) = (found.values[at], found.lower[at], found.upper[at]);
            outlet.row(&Scored { node: name.as_ref().into(), score, lower, upper })?;
        }
    } else {
        store.run_long(deadline, |store| {
            store.scan_scores(&deadline.limit(&query), error, |scored| outlet.row(&scored))
        })?;
    }
    Ok(outlet.end_rows()?)
}

pub fn neighbors(call: &mut Call) -> Result<Reply, Refusal> {
    let given = call.parameters(&["node", "incoming"])?;
    let node = given.get("node").ok_or_else(|| Refusal::bad("name a node, as in ?node=ann"))?;
    let incoming = match given.get("incoming").map(String::as_str) {
        None | Some("false" | "0") => false,
        Some("" | "true" | "1") => true,
        Some(other) => {
            return Err(Refusal::bad(format!("`incoming` is true or false, not {other:?}")));
        }
    };
    let (store, outlet) = (call.store(), &mut call.outlet);
    let mut each = |node: &str, weight: f64| outlet.row(&json!({"node": node, "weight": weight}));
    store.run(|store| store.neighbors(node, incoming, &mut each))?;
    Ok(outlet.end_rows()?)
}

pub fn suggest(call: &mut Call) -> Result<Reply, Refusal> {
    let (given, most) = (call.parameters(&["prefix", "k"])?, call.service.settings.max_k);
    let k = given.get("k").map_or(Some(most.min(10)), |text| text.parse().ok());
    let k = k.filter(|k| (1..=most).contains(k));
    let k = k.ok_or_else(|| Refusal::bad(format!("`k` must be from 1 to {most}")))?;
    let prefix = given.get("prefix").map_or("", String::as_str);
    Ok(reply::json(&call.store().run(|store| store.names_starting(prefix, k))?))
}

pub fn info(call: &mut Call) -> Result<Reply, Refusal> {
    Ok(reply::json(&call.store().info()))
}

pub fn update(call: &mut Call) -> Result<Reply, Refusal> {
    let Some(resources) = &call.service.updates else {
        let message = "this server is read-only; start it with --allow-updates";
        return Err(Refusal::new(StatusCode::FORBIDDEN, message));
    };
    let mut updater = parse::<Changes>(&call.body)?.into_updater()?;
    let resources = lock(resources);
    updater.resources = resources.clone();
    updater.resources.report_to(Progress::new(call.client.clone()));
    let summary = updater.apply(call.service.store.path())?;
    call.service.follow();
    // The path is the server's own business, and need not even be text.
    let mut summary = json!(UpdateSummary { path: Default::default(), ..summary });
    summary.as_object_mut().map(|fields| fields.shift_remove("path"));
    Ok(reply::json(&summary))
}

pub fn metrics(call: &mut Call) -> Result<Reply, Refusal> {
    let (info, service) = (call.store().info(), &call.service);
    let sweeps = service.store.shared_sweeps();
    let queued = service.settings.max_queue - service.places.available_permits();
    let text = service.metrics.text(&[
        ("sweep_turns_total", "counter", "Turns of shared sweeps", sweeps.turns),
        ("swept_queries_total", "counter", "Queries in those turns", sweeps.queries),
        ("queued", "gauge", "Requests that are running or waiting", queued as u64),
        ("stale", "gauge", "1 while the store's file cannot be read", service.is_stale().into()),
        ("nodes", "gauge", "Nodes in the graph", info.nodes),
        ("edges", "gauge", "Edges in the graph", info.edges),
        ("peak_memory_bytes", "gauge", "The peak resident size of the process", peak_memory()),
    ]);
    Ok(reply::whole("text/plain; version=0.0.4; charset=utf-8", text))
}
