//! Queries from keywords, and answers as `rwdisk.Answer`.

use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyIndexError;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyByteArray, PyList, PyString, PyTuple, PyType};
use rwdisk::{Answer, Audit, Error, Query, Scored};

use crate::call;
use crate::jobs::Drawing;
use crate::lists::{Many, NodeList, packed, until_error};
use crate::names::{Naming, name, names};
use crate::options::{Keywords, Value, configure, entries, parsed, setters};
use crate::seeds::Seeds;
use crate::store::{Handle, NodeSet};

type Packed<'py> = Bound<'py, PyByteArray>;

/// One prefix or several.
fn prefixes(texts: &Value<'_>) -> PyResult<Vec<String>> {
    if texts.is_instance_of::<PyString>() {
        return Ok(vec![texts.extract()?]);
    }
    texts.try_iter()?.map(|text| text?.extract()).collect()
}

impl Handle {
    /// A query without its seeds.
    pub fn template(&self, keywords: &Keywords<'_>) -> PyResult<Query> {
        let filter = |nodes: &Value<'_>| -> PyResult<rwdisk::NodeSet> {
            if let Ok(set) = nodes.cast::<NodeSet>() {
                return Ok(set.get().0.clone());
            } else if let Ok(nodes) = nodes.cast::<NodeList>() {
                return Ok(nodes.get().list.to_set());
            }
            if nodes.hasattr("items")? {
                return Err(pyo3::exceptions::PyTypeError::new_err(
                    "a filter is nodes, the same for every seed, and no mapping; pass its .keys() \
                     or its .values(), or ask for each seed with its own filter",
                ));
            }
            let names = names(nodes)?;
            self.here(nodes.py(), |store| store.node_set(&names))
        };
        let set = setters!(Query;
            k, measure: parsed, method: parsed, alpha, tolerance, slack, reverse, sink_degree,
            horizon, beta, decay, layers: entries, worlds, seed, min_reliability, to: name, walks,
            walk_length, extra, trace, exclude_neighbors, include_seeds, only: filter,
            exclude: filter, max_faults, cold, uniform, threshold, precision, max_seconds,
            only_prefix: prefixes;
            else "lambda_" => lambda
        );
        configure(Query::default(), keywords, set)
    }

    /// A whole query. Its seeds are `None` under `uniform`.
    fn question(&self, seeds: &Value<'_>, keywords: &Keywords<'_>) -> PyResult<Query> {
        if seeds.is_none() {
            return self.template(keywords);
        }
        let shared = self.shared()?;
        Ok(Seeds::read(seeds, || shared.info().nodes as usize)?.ask(self.template(keywords)?))
    }
}

#[pyfunction]
pub fn query<'py>(
    handle: &Handle,
    seeds: &Value<'py>,
    keywords: &Keywords<'py>,
) -> PyResult<Value<'py>> {
    let (py, query) = (seeds.py(), handle.question(seeds, keywords)?);
    convert(py, handle.naming, &handle.here(py, |store| store.query(&query))?)
}

#[pyfunction]
pub fn draw(handle: &Handle, seeds: &Value<'_>, keywords: &Keywords<'_>) -> PyResult<Drawing> {
    let query = handle.question(seeds, keywords)?;
    handle.here(seeds.py(), |store| {
        let answer = store.query(&query)?;
        store.draw(&answer).map(Drawing)
    })
}

/// Those of the nodes that have one of the prefixes; their values and two bounds; and the audit.
#[pyfunction]
pub fn scores<'py>(
    handle: &Handle,
    seeds: &Value<'py>,
    of: &NodeList,
    only_prefix: Option<Value<'py>>,
    error: f64,
    keywords: &Keywords<'py>,
) -> PyResult<(NodeList, [Packed<'py>; 3], Value<'py>)> {
    let (py, query) = (seeds.py(), handle.question(seeds, keywords)?);
    let wanted = only_prefix.as_ref().map(prefixes).transpose()?.unwrap_or_default();
    let (list, found) = handle.here(py, |store| {
        let mut list = of.list.clone();
        if !wanted.is_empty() {
            let mut places = Vec::new();
            for (place, name) in list.names().enumerate() {
                let name = name?;
                places.extend(wanted.iter().any(|it| name.starts_with(it)).then_some(place));
            }
            list = list.select(places);
        }
        store.scores(&query, &list, error).map(|found| (list, found))
    })?;
    let pack = |values: Vec<f64>| packed(py, values.into_iter().map(f64::to_ne_bytes));
    let columns = [pack(found.values)?, pack(found.lower)?, pack(found.upper)?];
    Ok((NodeList { list, naming: of.naming }, columns, audit(py, &found.audit)?))
}

/// The answers to a batch. Each becomes a Python object only when it is asked for.
#[pyclass(frozen, module = "rwdisk._native")]
pub struct Batch {
    answers: Vec<Answer>,
    naming: Naming,
}

#[pymethods]
impl Batch {
    fn __len__(&self) -> usize {
        self.answers.len()
    }

    fn answer<'py>(&self, py: Python<'py>, row: usize) -> PyResult<Value<'py>> {
        let answer = self.answers.get(row).ok_or_else(|| PyIndexError::new_err(row))?;
        convert(py, self.naming, answer)
    }

    /// A byte for each answer: whether it is certified.
    fn certified(&self) -> Vec<u8> {
        self.answers.iter().map(|answer| answer.certified.into()).collect()
    }

    /// For `count` answers from `first` on: the number of results in each, and each result's score
    /// and place among the columns, which is -1 if it has none.
    fn entries<'py>(
        &self,
        py: Python<'py>,
        first: usize,
        count: usize,
        columns: &NodeList,
    ) -> PyResult<[Packed<'py>; 3]> {
        let answers = self.answers.get(first..first + count);
        let answers = answers.ok_or_else(|| PyIndexError::new_err(first + count))?;
        let (mut places, mut scores) = (Vec::new(), Vec::new());
        call::here(py, |_| {
            for answer in answers {
                let found = columns.list.places(answer)?;
                places.extend(found.into_iter().map(|place| place.map_or(-1, |at| at as i64)));
                scores.extend(answer.results.iter().map(|result| result.score));
            }
            Ok(())
        })?;
        Ok([
            packed(py, answers.iter().map(|it| (it.results.len() as i64).to_ne_bytes()))?,
            packed(py, scores.into_iter().map(f64::to_ne_bytes))?,
            packed(py, places.into_iter().map(i64::to_ne_bytes))?,
        ])
    }
}

/// The answers, and the names that were skipped as unknown.
#[pyfunction]
pub fn query_many<'py>(
    handle: &Handle,
    seeds: &Value<'py>,
    skip_unknown: bool,
    keywords: &Keywords<'py>,
) -> PyResult<(Batch, Bound<'py, PyList>)> {
    let (py, naming, seeds) = (keywords.py(), handle.naming, Many::read(seeds)?);
    let (template, count) = (handle.template(keywords)?, handle.shared()?.info().nodes as usize);
    let (mut answers, mut unknown) = (Vec::new(), Vec::new());
    handle.aside(py, |store, caller| {
        let seeds = seeds.items(caller, Seeds::one, move |seeds| Seeds::read(seeds, || count));
        until_error(seeds, |seeds| {
            store.query_many(seeds.map(|seeds| seeds.ask(template.clone())), |outcome| {
                match outcome {
                    Err(Error::UnknownNode { name, .. }) if skip_unknown => unknown.push(name),
                    outcome => answers.push(outcome?),
                }
                Ok(())
            })
        })
    })?;
    Ok((Batch { answers, naming }, naming.list(py, unknown)?))
}

fn audit<'py>(py: Python<'py>, audit: &Audit) -> PyResult<Value<'py>> {
    static AUDIT: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    AUDIT.import(py, "rwdisk.answers", "Audit")?.call1((
        audit.page_faults,
        audit.page_hits,
        audit.distinct_pages,
        audit.index_faults,
        audit.bytes_read,
        audit.nodes_visited,
        audit.edges_visited,
        audit.seconds,
    ))
}

/// Fills the dataclasses of `rwdisk.answers`, in the order of their fields.
fn convert<'py>(py: Python<'py>, naming: Naming, answer: &Answer) -> PyResult<Value<'py>> {
    static ANSWER: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    let column = |field: fn(&Scored) -> f64| PyList::new(py, answer.results.iter().map(field));
    let fields = [
        naming.list(py, answer.seeds())?.into_any(),
        answer.measure.name().into_bound_py_any(py)?,
        naming.list(py, answer.results.iter().map(|result| &result.node))?.into_any(),
        column(|result| result.score)?.into_any(),
        column(|result| result.lower)?.into_any(),
        column(|result| result.upper)?.into_any(),
        answer.certified.into_bound_py_any(py)?,
        answer.sampled.into_bound_py_any(py)?,
        answer.rest_bound.into_bound_py_any(py)?,
        naming.list(py, &answer.ties)?.into_any(),
        pythonize::pythonize(py, &answer.distribution)?,
        answer.cut_short.into_bound_py_any(py)?,
        pythonize::pythonize(py, &answer.trace)?,
        audit(py, &answer.audit)?,
        PyList::new(py, answer.proved.iter().copied())?.into_any(),
        answer.tolerance_reached.into_bound_py_any(py)?,
        answer.too_small.into_bound_py_any(py)?,
    ];
    ANSWER.import(py, "rwdisk.answers", "Answer")?.call1(PyTuple::new(py, fields)?)
}
