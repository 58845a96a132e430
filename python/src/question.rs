//! A query from its seeds and keywords. The keywords are the library's table of options.

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};
use rwdisk::Query;
use rwdisk::options::{Kind, Use, Value as Setting};

use crate::errors::exception;
use crate::lists::NodeList;
use crate::names::{name, names};
use crate::options::{Keywords, Value, configure, entries};
use crate::seeds::Seeds;
use crate::store::{Handle, NodeSet};

/// Makes a set of some names.
type Gather<'a> = &'a dyn Fn(Vec<String>) -> PyResult<rwdisk::NodeSet>;

/// The keyword of each option that queries take, or with `is_ranking` false that `scores` takes.
#[pyfunction]
pub fn keywords(is_ranking: bool) -> Vec<&'static str> {
    let usage = if is_ranking { Use::Ranking } else { Use::Any };
    let options = Query::OPTIONS.iter().filter(|option| option.suits(usage));
    options.map(|option| keyword(option.name)).collect()
}

fn keyword(name: &str) -> &str {
    if name == "lambda" { "lambda_" } else { name }
}

impl Handle {
    /// A query without its seeds.
    pub fn template(&self, keywords: &Keywords<'_>, usage: Use) -> PyResult<Query> {
        let gather = |names: Vec<String>| self.run(keywords.py(), |store| store.node_set(&names));
        with_keywords(Query::default(), keywords, usage, &gather)
    }

    /// A whole query. Its seeds are `None` under `uniform`.
    pub fn question(
        &self,
        seeds: &Value<'_>,
        keywords: &Keywords<'_>,
        usage: Use,
    ) -> PyResult<Query> {
        if seeds.is_none() {
            return self.template(keywords, usage);
        }
        let shared = self.shared()?;
        let seeds = Seeds::read(seeds, || shared.info().nodes as usize)?;
        Ok(seeds.ask(self.template(keywords, usage)?))
    }
}

/// One query of a batch, from a mapping that has `seeds` and any keywords. The store has `count` nodes.
pub fn query_from_mapping(defaults: &Query, given: &Value<'_>, count: usize) -> PyResult<Query> {
    let keywords = PyDict::new(given.py());
    let no_mapping =
        |_| PyTypeError::new_err(format!("a query is a mapping with seeds, not {given:?}"));
    keywords.update(given.cast().map_err(no_mapping)?)?;
    let seeds = keywords.call_method1("pop", ("seeds", given.py().None()))?;
    let gather = |names| Ok(rwdisk::NodeSet::named(names));
    let query = with_keywords(defaults.clone(), &keywords, Use::Ranking, &gather)?;
    Ok(if seeds.is_none() {
        query
    } else {
        Seeds::read(&seeds, || count)?.ask(query)
    })
}

fn with_keywords(
    query: Query,
    keywords: &Keywords<'_>,
    usage: Use,
    gather: Gather,
) -> PyResult<Query> {
    configure(query, keywords, |mut query, key, value| {
        let mut options = Query::OPTIONS.iter().filter(|option| option.suits(usage));
        let Some(option) = options.find(|option| keyword(option.name) == key) else {
            return Ok(None);
        };
        if !value.is_none() {
            let setting = setting(option.kind, value, gather)?;
            option
                .set(&mut query, setting)
                .map_err(|error| exception(value.py(), error))?;
        }
        Ok(Some(query))
    })
}

fn setting(kind: Kind, value: &Value<'_>, gather: Gather) -> PyResult<Setting> {
    Ok(match kind {
        Kind::Switch => Setting::Switch(value.extract()?),
        Kind::Count => Setting::Count(value.extract()?),
        Kind::Number => Setting::Number(value.extract()?),
        Kind::Numbers => Setting::Numbers(
            value
                .try_iter()?
                .map(|it| it?.extract())
                .collect::<PyResult<_>>()?,
        ),
        Kind::Choice(_) => Setting::Text(value.extract()?),
        Kind::Node => Setting::Text(name(value)?),
        Kind::Prefixes => Setting::Prefixes(prefixes(value)?),
        Kind::Layers => Setting::Layers(entries(value)?),
        Kind::Nodes => Setting::Nodes(node_set(value, gather)?),
    })
}

/// One prefix or several.
pub fn prefixes(texts: &Value<'_>) -> PyResult<Vec<String>> {
    if texts.is_instance_of::<PyString>() {
        return Ok(vec![texts.extract()?]);
    }
    texts.try_iter()?.map(|text| text?.extract()).collect()
}

fn node_set(nodes: &Value<'_>, gather: Gather) -> PyResult<rwdisk::NodeSet> {
    if let Ok(set) = nodes.cast::<NodeSet>() {
        return Ok(set.get().0.clone());
    } else if let Ok(list) = nodes.cast::<NodeList>() {
        return Ok(list.get().as_made().to_set());
    } else if nodes.hasattr("items")? {
        return Err(PyTypeError::new_err(
            "a filter is nodes, the same for every seed, and no mapping; pass its .keys() or its \
             .values(), or give each seed its own filter in `queries`",
        ));
    }
    gather(names(nodes)?)
}
