//! Queries from keywords, and answers as `rwdisk.Answer`.

use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyIndexError;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyByteArray, PyDict, PyList, PyTuple, PyType};
use rwdisk::options::Use;
use rwdisk::{Answer, Audit, Query, Scored, Walk};

use crate::call;
use crate::jobs::Drawing;
use crate::lists::{Items, NodeInput, NodeList, packed, until_error};
use crate::names::Naming;
use crate::options::{Keywords, Value};
use crate::question::{prefixes, query_from_mapping};
use crate::seeds::Seeds;
use crate::store::Handle;

type Packed<'py> = Bound<'py, PyByteArray>;

#[pyfunction]
pub fn query<'py>(
    handle: &Handle,
    seeds: &Value<'py>,
    keywords: &Keywords<'py>,
) -> PyResult<Value<'py>> {
    let py = seeds.py();
    let query = handle.question(seeds, keywords, Use::Ranking)?;
    convert(
        py,
        handle.naming(),
        &handle.run(py, |store| store.query(&query))?,
    )
}

#[pyfunction]
pub fn draw(handle: &Handle, seeds: &Value<'_>, keywords: &Keywords<'_>) -> PyResult<Drawing> {
    let query = handle.question(seeds, keywords, Use::Ranking)?;
    handle.run(seeds.py(), |store| {
        let answer = store.query(&query)?;
        store.draw(&answer).map(Drawing)
    })
}

/// Those of the nodes that have one of the prefixes; their values and two bounds; and the audit.
/// With no list, the nodes are all of the query's graph.
#[pyfunction]
pub fn scores<'py>(
    handle: &Handle,
    seeds: &Value<'py>,
    of: Option<&NodeList>,
    only_prefix: Option<Value<'py>>,
    error: f64,
    keywords: &Keywords<'py>,
) -> PyResult<(NodeList, [Packed<'py>; 3], Value<'py>)> {
    let py = seeds.py();
    let query = handle.question(seeds, keywords, Use::Any)?;
    let given = of.map(|list| list.current(py)).transpose()?;
    let wanted = only_prefix
        .as_ref()
        .map(prefixes)
        .transpose()?
        .unwrap_or_default();
    let (list, found) = handle.run(py, |store| {
        let list = match &given {
            Some(list) => list.clone(),
            None => store.nodes_within(&query)?,
        };
        let list = with_prefixes(list, &wanted)?;
        store
            .scores(&query, &list, error)
            .map(|found| (list, found))
    })?;
    let pack = |values: Vec<f64>| packed(py, values.into_iter().map(f64::to_ne_bytes));
    let columns = [pack(found.values)?, pack(found.lower)?, pack(found.upper)?];
    Ok((
        NodeList::fixed(list, handle.naming()),
        columns,
        audit(py, &found.audit)?,
    ))
}

/// Those of a list's nodes that have one of the prefixes, or all if there are none.
fn with_prefixes(list: rwdisk::NodeList, prefixes: &[String]) -> rwdisk::Result<rwdisk::NodeList> {
    if prefixes.is_empty() {
        return Ok(list);
    }
    let mut places = Vec::new();
    for (place, name) in list.names().enumerate() {
        let name = name?;
        if prefixes.iter().any(|prefix| name.starts_with(prefix)) {
            places.push(place);
        }
    }
    Ok(list.select(places))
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
        let answer = self
            .answers
            .get(row)
            .ok_or_else(|| PyIndexError::new_err(row))?;
        convert(py, self.naming, answer)
    }

    /// A byte for each answer: whether it is certified.
    fn certified(&self) -> Vec<u8> {
        self.answers
            .iter()
            .map(|answer| u8::from(answer.certified))
            .collect()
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
        let columns = columns.current(py)?;
        let mut places = Vec::new();
        let mut scores = Vec::new();
        call::without_gil(py, |_| {
            for answer in answers {
                let found = columns.places(answer)?;
                places.extend(
                    found
                        .into_iter()
                        .map(|place| place.map_or(-1, |at| at as i64)),
                );
                scores.extend(answer.results.iter().map(|result| result.score));
            }
            Ok(())
        })?;
        Ok([
            packed(
                py,
                answers
                    .iter()
                    .map(|it| (it.results.len() as i64).to_ne_bytes()),
            )?,
            packed(py, scores.into_iter().map(f64::to_ne_bytes))?,
            packed(py, places.into_iter().map(i64::to_ne_bytes))?,
        ])
    }
}

/// The answers, each one's place in the batch, and the seeds that were skipped as unknown. A query
/// that has lost all its seeds is left out. With `are_queries`, each item is a whole query.
#[pyfunction]
pub fn query_many<'py>(
    handle: &Handle,
    items: &Value<'py>,
    are_queries: bool,
    keywords: &Keywords<'py>,
) -> PyResult<(Batch, Vec<usize>, Bound<'py, PyList>)> {
    let py = keywords.py();
    let items = if are_queries {
        NodeInput::Iterated(items.try_iter()?.unbind())
    } else {
        NodeInput::read(items)?
    };
    let template = handle.template(keywords, Use::Ranking)?;
    let count = handle.shared()?.info().nodes as usize;
    let mut answers: Vec<Answer> = Vec::new();
    handle.run_alone(py, |store, caller| {
        let queries: Items<Query> = match items {
            NodeInput::Iterated(items) if are_queries => {
                Box::new(caller.stream(items, move |given| {
                    query_from_mapping(&template, given, count)
                }))
            }
            items => {
                let seeds = items.items(caller, Seeds::one, move |it| Seeds::read(it, || count));
                Box::new(seeds.map(move |seeds| Ok(seeds?.ask(template.clone()))))
            }
        };
        until_error(queries, |queries| {
            store.query_many(queries, |outcome| {
                outcome.map(|answer| answers.push(answer))
            })
        })
    })?;
    let naming = handle.naming();
    let unknown = naming.list(py, answers.iter().flat_map(Answer::unknown))?;
    let is_seeded = |answer: &Answer| answer.unknown().is_empty() || !answer.seeds().is_empty();
    let numbers = (0..answers.len())
        .filter(|&number| is_seeded(&answers[number]))
        .collect();
    answers.retain(is_seeded);
    Ok((Batch { answers, naming }, numbers, unknown))
}

/// For each result its walks, or nothing if they were not asked for.
fn paths<'py>(py: Python<'py>, naming: Naming, answer: &Answer) -> PyResult<Value<'py>> {
    let walk = |walk: &Walk| {
        let fields = PyDict::new(py);
        fields.set_item("nodes", naming.list(py, &walk.nodes)?)?;
        fields.set_item("share", walk.share)?;
        Ok(fields)
    };
    let all = answer.results.iter().flat_map(|result| &result.paths);
    let all = all.map(|walks| walks.iter().map(walk).collect::<PyResult<Vec<_>>>());
    all.collect::<PyResult<Vec<_>>>()?.into_bound_py_any(py)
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
        naming
            .list(py, answer.results.iter().map(|result| &result.node))?
            .into_any(),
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
        paths(py, naming, answer)?,
        naming.list(py, answer.unknown())?.into_any(),
    ];
    ANSWER
        .import(py, "rwdisk.answers", "Answer")?
        .call1(PyTuple::new(py, fields)?)
}
