//! `POST /update`. Nothing in its body names a file.

use std::fmt;

use axum::http::StatusCode;
use axum::response::Response;
use serde::Deserialize;
use serde::de::{self, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::json;
use tokio::time::timeout;
use utoipa::openapi::{OneOfBuilder, RefOr, Schema};
use utoipa::{PartialSchema, ToSchema};

use super::schemas::EdgeRow;
use crate::error::{Error, Result};
use crate::input::{Edge, InputOptions, Source};
use crate::query::{JsonObject, NodeName};
use crate::resources::Resources;
use crate::serve::intake::{Admitted, WorkKind};
use crate::serve::job::Job;
use crate::serve::refusal::{JSON, Refusal};
use crate::serve::spool::Spooled;
use crate::update::{UpdateSummary, Updater};

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Changes {
    /// Nodes to remove first, each with all its edges.
    remove_nodes: Option<Vec<NodeName>>,
    /// Edges to remove.
    remove: Option<Vec<GivenEdge>>,
    /// Edges with the weights that they are to have, whether or not they are there.
    set: Option<Vec<GivenEdge>>,
    /// Edges to add.
    add: Option<Vec<GivenEdge>>,
    /// Nodes that the store is to have, even with no edge.
    add_nodes: Option<Vec<NodeName>>,
    /// If it is among the store's last thousand, nothing changes.
    id: Option<String>,
    /// What becomes of an added edge that is there: sum, max, min, first or error.
    duplicates: Option<String>,
    /// Whether the edges are arcs. By default they are if those of the store's input were.
    directed: Option<bool>,
    /// Whether sources and targets are two kinds of node, even where they have the same name.
    bipartite: Option<bool>,
    /// Ignores the edges' weights.
    unweighted: Option<bool>,
    /// Folds all pending changes into the pages now.
    compact: Option<bool>,
}

/// Changes the store, whole or not at all
#[utoipa::path(post, path = "/update", request_body = Changes, responses(
    (status = 200, description = "What was changed", body = UpdateSummary),
    (status = "default", description = "A failure", body = Refusal),
))]
pub async fn update(mut call: Admitted) -> Result<Response, Refusal> {
    let Some(resources) = call.service.updates.clone() else {
        let message = "this server is read-only; start it with --allow-updates";
        return Err(Refusal::new(StatusCode::FORBIDDEN, message));
    };
    let late =
        |_| Refusal::busy("earlier updates took all the time, and nothing was changed; try again");
    let resources = timeout(call.deadline.left(), resources.lock_owned())
        .await
        .map_err(late)?;
    call.kind = WorkKind::Update;
    call.run(JSON, takes, move |job| apply(job, &resources))
        .await
}

/// Whether the body has a key for a flag of the command, or for its opposite.
fn takes(flag: &str) -> bool {
    let key = if flag == "undirected" {
        "directed"
    } else {
        flag.trim_start_matches("no_")
    };
    json!(Changes::schema())["properties"].get(key).is_some()
}

fn apply(job: &Job, resources: &Resources) -> Result<Spooled> {
    // Serde alone would also take an array of the fields.
    JsonObject::parse(&job.body)?;
    let changes: Changes = serde_json::from_slice(&job.body)
        .map_err(|error| Error::option(format!("in the body: {error}")))?;
    let mut updater = changes.into_updater()?;
    updater.resources = resources.clone();
    let mut summary = json!(updater.apply_to(&job.service.store)?);
    // The path is the server's own business.
    if let Some(fields) = summary.as_object_mut() {
        fields.shift_remove("path");
    }
    job.service.spools.json(&summary)
}

impl Changes {
    fn into_updater(self) -> Result<Updater> {
        let edges = |edges: Vec<GivenEdge>| Source::edges(edges.into_iter().map(|edge| edge.0));
        let nodes = |nodes: Vec<NodeName>| nodes.into_iter().map(|node| node.0);
        let unweighted = self.unweighted == Some(true);
        let input = InputOptions {
            bipartite: self.bipartite,
            unweighted,
            ..InputOptions::default()
        };
        let mut updater = Updater::new()
            .input(input)
            .compact(self.compact == Some(true));
        if let Some(given) = self.remove_nodes {
            updater = updater.remove_nodes(nodes(given));
        }
        if let Some(given) = self.remove {
            updater = updater.remove(edges(given));
        }
        if let Some(given) = self.set {
            updater = updater.set(edges(given));
        }
        if let Some(given) = self.add {
            updater = updater.add(edges(given));
        }
        if let Some(given) = self.add_nodes {
            updater = updater.add_nodes(nodes(given));
        }
        if let Some(given) = self.id {
            updater = updater.id(given);
        }
        if let Some(given) = self.directed {
            updater = updater.directed(given);
        }
        if let Some(given) = self.duplicates {
            updater = updater.duplicates(given.parse()?);
        }
        Ok(updater)
    }
}

impl PartialSchema for GivenEdge {
    fn schema() -> RefOr<Schema> {
        OneOfBuilder::new()
            .item(EdgeRow::schema())
            .item(NamedParts::schema())
            .into()
    }
}

impl ToSchema for GivenEdge {}

/// Two names and perhaps a weight, or an object.
struct GivenEdge(Edge);

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct NamedParts {
    source: NodeName,
    target: NodeName,
    weight: Option<f64>,
    probability: Option<f64>,
    layer: Option<String>,
}

impl<'de> Deserialize<'de> for GivenEdge {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct EdgeVisitor;
        impl<'de> Visitor<'de> for EdgeVisitor {
            type Value = Edge;

            fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter
                    .write_str("an edge: [source, target], [source, target, weight] or an object")
            }

            fn visit_seq<A: SeqAccess<'de>>(self, mut parts: A) -> Result<Edge, A::Error> {
                let mut end = |at| {
                    let name = parts.next_element::<NodeName>()?;
                    name.map(|name| name.0)
                        .ok_or_else(|| de::Error::invalid_length(at, &self))
                };
                let edge = Edge::new(end(0)?, end(1)?);
                let weight = parts.next_element()?;
                match parts.next_element::<de::IgnoredAny>()? {
                    None => Ok(Edge { weight, ..edge }),
                    Some(_) => Err(de::Error::invalid_length(4, &self)),
                }
            }

            fn visit_map<A: MapAccess<'de>>(self, parts: A) -> Result<Edge, A::Error> {
                let parts = NamedParts::deserialize(de::value::MapAccessDeserializer::new(parts))?;
                Ok(Edge {
                    weight: parts.weight,
                    probability: parts.probability,
                    layer: parts.layer,
                    ..Edge::new(parts.source.0, parts.target.0)
                })
            }
        }
        deserializer.deserialize_any(EdgeVisitor).map(Self)
    }
}
