//! The JSON of requests, and the queries and updates that it stands for. Nothing in it names a file.

use std::collections::BTreeMap;
use std::fmt;

use clap::ValueEnum;
use serde::Deserialize;
use serde::de::{self, DeserializeOwned, Deserializer, MapAccess, SeqAccess, Visitor};

use crate::build::Duplicates;
use crate::error::{Error, Result, require};
use crate::input::{Edge, Source};
use crate::query::Query;
use crate::update::Updater;

pub fn parse<T: DeserializeOwned>(body: &[u8]) -> Result<T> {
    require(body.trim_ascii_start().starts_with(b"{"), || "the body must be a JSON object".into())?;
    serde_json::from_slice(body).map_err(|error| Error::option(format!("in the body: {error}")))
}

/// A node's name, or an integer that stands for its digits.
pub struct Name(String);

impl AsRef<str> for Name {
    fn as_ref(&self) -> &str {
        &self.0
    }
}

impl<'de> Deserialize<'de> for Name {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Names;
        impl Visitor<'_> for Names {
            type Value = Name;

            fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.write_str("a node's name, as a string or an integer")
            }

            fn visit_str<E>(self, name: &str) -> Result<Name, E> {
                Ok(Name(name.into()))
            }

            fn visit_u64<E>(self, name: u64) -> Result<Name, E> {
                Ok(Name(name.to_string()))
            }

            fn visit_i64<E>(self, name: i64) -> Result<Name, E> {
                Ok(Name(name.to_string()))
            }
        }
        deserializer.deserialize_any(Names)
    }
}

/// Declares the body of `/query` and `/scores`. Each key given here has a setter of its name.
macro_rules! question {
    ($($key:ident: $kind:ty,)*) => {
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        pub struct Question {
            seeds: Option<Vec<Name>>,
            to: Option<Name>,
            measure: Option<String>,
            method: Option<String>,
            $($key: Option<$kind>,)*
            pub only: Option<Vec<Name>>,
            pub exclude: Option<Vec<Name>>,
            pub draw: Option<bool>,
            pub of: Option<Vec<Name>>,
            pub error: Option<f64>,
        }

        impl Question {
            /// Moves out all that needs no store.
            pub fn take_query(&mut self) -> Result<Query> {
                let seeds = self.seeds.take().into_iter().flatten();
                let mut query = Query::default().seeds(seeds.map(|name| name.0));
                query.to = self.to.take().map(|name| name.0);
                query.measure = self.measure.as_deref().map(str::parse).transpose()?;
                query.method = self.method.as_deref().map_or(Ok(query.method), str::parse)?;
                $(if let Some(value) = self.$key.take() {
                    query = query.$key(value);
                })*
                query.check_ranges().map(|()| query)
            }
        }
    };
}

question! {
    weights: Vec<f64>,
    uniform: bool,
    alpha: f64,
    horizon: u32,
    beta: f64,
    decay: f64,
    lambda: f64,
    worlds: u32,
    min_reliability: f64,
    walks: u32,
    walk_length: u32,
    seed: u64,
    k: usize,
    threshold: f64,
    precision: f64,
    tolerance: f64,
    slack: f64,
    extra: usize,
    reverse: bool,
    sink_degree: u64,
    layers: BTreeMap<String, f64>,
    exclude_neighbors: bool,
    include_seeds: bool,
    only_prefix: Vec<String>,
    max_seconds: f64,
    max_faults: u64,
    cold: bool,
    trace: bool,
}

/// The body of `/update`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Changes {
    add: Option<Vec<GivenEdge>>,
    remove: Option<Vec<GivenEdge>>,
    duplicates: Option<String>,
    compact: Option<bool>,
}

impl Changes {
    pub fn into_updater(self) -> Result<Updater> {
        let rule = |name: String| {
            Duplicates::from_str(&name, false).map_err(|_| {
                Error::option(format!(
                    "--duplicates is sum, max, min, first or error, not {name:?}"
                ))
            })
        };
        let mut updater = Updater::new().compact(self.compact == Some(true));
        if let Some(name) = self.duplicates {
            updater = updater.duplicates(rule(name)?);
        }
        let source = |edges: Vec<GivenEdge>| Source::edges(edges.into_iter().map(|edge| edge.0));
        if let Some(edges) = self.add {
            updater = updater.add(source(edges));
        }
        if let Some(edges) = self.remove {
            updater = updater.remove(source(edges));
        }
        Ok(updater)
    }
}

/// Two names and perhaps a weight, or an object.
struct GivenEdge(Edge);

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct NamedParts {
    source: Name,
    target: Name,
    weight: Option<f64>,
    probability: Option<f64>,
    layer: Option<String>,
}

impl<'de> Deserialize<'de> for GivenEdge {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Edges;
        impl<'de> Visitor<'de> for Edges {
            type Value = Edge;

            fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter
                    .write_str("an edge: [source, target], [source, target, weight] or an object")
            }

            fn visit_seq<A: SeqAccess<'de>>(self, mut parts: A) -> Result<Edge, A::Error> {
                let mut end = |at| {
                    let name = parts.next_element::<Name>()?;
                    name.map(|name| name.0).ok_or_else(|| de::Error::invalid_length(at, &self))
                };
                let edge = Edge::new(end(0)?, end(1)?);
                let weight = parts.next_element()?;
                match parts.next_element::<de::IgnoredAny>()? {
                    None => Ok(Edge { weight, ..edge }),
                    Some(_) => Err(de::Error::invalid_length(4, &self)),
                }
            }

            fn visit_map<A: MapAccess<'de>>(self, parts: A) -> Result<Edge, A::Error> {
                let NamedParts { source, target, weight, probability, layer } =
                    NamedParts::deserialize(de::value::MapAccessDeserializer::new(parts))?;
                Ok(Edge { weight, probability, layer, ..Edge::new(source.0, target.0) })
            }
        }
        deserializer.deserialize_any(Edges).map(Self)
    }
}
