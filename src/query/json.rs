//! A query as a JSON object, whose keys are the names of its options. No key names a file.

use std::collections::BTreeMap;
use std::fmt;

use serde::Deserialize;
use serde::de::{Deserializer, Visitor};
use serde_json::value::RawValue;

use super::table::{Kind, Use, Value};
use super::{NodeSet, Query};
use crate::error::{Error, Result, require};

/// A node's name, or an integer that stands for its digits.
pub struct NodeName(pub String);

impl<'de> Deserialize<'de> for NodeName {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct NodeNameVisitor;
        impl Visitor<'_> for NodeNameVisitor {
            type Value = NodeName;

            fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.write_str("a node's name, as a string or an integer")
            }

            fn visit_str<E>(self, name: &str) -> Result<NodeName, E> {
                Ok(NodeName(name.into()))
            }

            fn visit_u64<E>(self, name: u64) -> Result<NodeName, E> {
                Ok(NodeName(name.to_string()))
            }

            fn visit_i64<E>(self, name: i64) -> Result<NodeName, E> {
                Ok(NodeName(name.to_string()))
            }
        }
        deserializer.deserialize_any(NodeNameVisitor)
    }
}

/// The keys of an object that have not been taken yet. A key that is null counts as absent.
pub struct JsonObject<'a>(BTreeMap<String, &'a RawValue>);

impl<'a> JsonObject<'a> {
    pub fn parse(text: &'a [u8]) -> Result<Self> {
        require(text.trim_ascii_start().starts_with(b"{"), || {
            "expected a JSON object".into()
        })?;
        serde_json::from_slice(text)
            .map(Self)
            .map_err(|error| Error::option(error.to_string()))
    }

    pub fn take<T: Deserialize<'a>>(&mut self, key: &str) -> Result<Option<T>> {
        let Some(value) = self.0.remove(key) else {
            return Ok(None);
        };
        serde_json::from_str(value.get()).map_err(|error| {
            let place = format!(" at line {} column {}", error.line(), error.column());
            Error::option(format!(
                "`{key}`: {}",
                error.to_string().trim_end_matches(&place)
            ))
        })
    }

    pub fn take_names(&mut self, key: &str) -> Result<Option<Vec<String>>> {
        let names: Option<Vec<NodeName>> = self.take(key)?;
        Ok(names.map(|names| names.into_iter().map(|name| name.0).collect()))
    }

    /// `query` with the seeds and the options that are left. Any other key is refused.
    pub fn into_query(mut self, mut query: Query, usage: Use) -> Result<Query> {
        if let Some(seeds) = self.take_names("seeds")? {
            query = query.seeds(seeds);
        }
        while let Some(key) = self.0.keys().next() {
            let Some(option) = Query::option(key, usage) else {
                return Err(unknown(key, usage));
            };
            if let Some(value) = self.take_value(option.name, option.kind)? {
                option.set(&mut query, value)?;
            }
        }
        query.check_ranges().map(|()| query)
    }

    fn take_value(&mut self, key: &str, kind: Kind) -> Result<Option<Value>> {
        let layers = |layers: BTreeMap<_, _>| Value::Layers(layers.into_iter().collect());
        Ok(match kind {
            Kind::Switch => self.take(key)?.map(Value::Switch),
            Kind::Count => self.take(key)?.map(Value::Count),
            Kind::Number => self.take(key)?.map(Value::Number),
            Kind::Numbers => self.take(key)?.map(Value::Numbers),
            Kind::Choice(_) => self.take(key)?.map(Value::Text),
            Kind::Node => self.take(key)?.map(|NodeName(name)| Value::Text(name)),
            Kind::Prefixes => self.take(key)?.map(Value::Prefixes),
            Kind::Layers => self.take(key)?.map(layers),
            Kind::Nodes => self.take_names(key)?.map(NodeSet::named).map(Value::Nodes),
        })
    }
}

/// The error for a key that calls of this use do not take.
fn unknown(key: &str, usage: Use) -> Error {
    if usage == Use::Ranking && ["of", "error"].contains(&key) {
        return Error::option("`of` and `error` belong to /scores");
    }
    if Query::option(key, Use::Ranking).is_some() {
        return Error::option(format!(
            "scores are not ranked, so there is no key {key:?}; choose their nodes by `of` or \
             `only_prefix`"
        ));
    }
    let options = Query::OPTIONS.iter().filter(|option| option.suits(usage));
    let names: Vec<_> = options.map(|option| option.name).collect();
    Error::option(format!(
        "unknown key {key:?}; a query has seeds, {}",
        names.join(", ")
    ))
}
