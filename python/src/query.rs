//! Queries from keywords, and answers as `rwdisk.Answer`.

use std::sync::Arc;

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyInt, PyIterator, PyList, PyMapping, PyString, PyTuple, PyType};
use pyo3::{IntoPyObjectExt, intern};
use rwdisk::{Answer, Error, Query, Scored};

use crate::jobs::Drawing;
use crate::names::{Naming, name, names};
use crate::options::{Keywords, Value, configure, entries, parsed, setters};
use crate::store::{Handle, NodeSet};

/// Answers converted for each hold of the GIL.
const CHUNK: usize = 256;

/// A node, several nodes, or a mapping from nodes to weights.
struct Seeds {
    names: Vec<String>,
    weights: Option<Vec<f64>>,
}

impl Seeds {
    fn read(seeds: &Value<'_>) -> PyResult<Self> {
        let is_one = seeds.is_instance_of::<PyString>() || seeds.is_instance_of::<PyInt>();
        if is_one || !seeds.hasattr(intern!(seeds.py(), "items"))? {
            return Ok(Self { names: names(seeds)?, weights: None });
        }
        if !seeds.is_instance_of::<PyMapping>() {
            let choice = "these seeds may be nodes or weights; pass .tolist() or .to_dict()";
            return Err(PyTypeError::new_err(choice));
        }
        let (names, weights) = entries::<f64>(seeds)?.into_iter().unzip();
        Ok(Self { names, weights: Some(weights) })
    }

    fn ask(&self, template: Query) -> Query {
        let query = template.seeds(&self.names);
        match &self.weights {
            Some(weights) => query.weights(weights.iter().copied()),
            None => query,
        }
    }
}

impl Handle {
    /// A query without its seeds.
    pub fn template(&self, keywords: &Keywords<'_>) -> PyResult<Query> {
        let filter = |nodes: &Value<'_>| -> PyResult<rwdisk::NodeSet> {
            if let Ok(set) = nodes.cast::<NodeSet>() {
                return Ok(set.get().0.clone());
            }
            let names = names(nodes)?;
            self.here(nodes.py(), |store| store.node_set(&names))
        };
        let set = setters!(Query;
            k, measure: parsed, method: parsed, alpha, tolerance, slack, reverse, sink_degree,
            horizon, beta, decay, layers: entries, worlds, seed, min_reliability, to: name, walks,
            walk_length, extra, trace, exclude_neighbors, include_seeds, only: filter,
            exclude: filter, max_faults, cold;
            else "lambda_" => lambda
        );
        configure(Query::default(), keywords, set)
    }
}

#[pyfunction]
pub fn query<'py>(
    handle: &Handle,
    seeds: &Value<'py>,
    keywords: &Keywords<'py>,
) -> PyResult<Value<'py>> {
    let (py, seeds) = (seeds.py(), Seeds::read(seeds)?);
    let query = seeds.ask(handle.template(keywords)?);
    convert(py, handle.naming, &handle.here(py, |store| store.query(&query))?)
}

#[pyfunction]
pub fn draw(handle: &Handle, seeds: &Value<'_>, keywords: &Keywords<'_>) -> PyResult<Drawing> {
    let query = Seeds::read(seeds)?.ask(handle.template(keywords)?);
    handle.here(seeds.py(), |store| {
        let answer = store.query(&query)?;
        store.draw(&answer).map(Drawing)
    })
}

/// The answers, and the names that were skipped as unknown.
#[pyfunction]
pub fn query_many<'py>(
    handle: &Handle,
    seeds: Py<PyIterator>,
    skip_unknown: bool,
    keywords: &Keywords<'py>,
) -> PyResult<(Value<'py>, Bound<'py, PyList>)> {
    let (py, naming, template) = (keywords.py(), handle.naming, handle.template(keywords)?);
    let (answers, mut unknown) = (Arc::new(PyList::empty(py).unbind()), Vec::new());
    handle.aside(py, |store, caller| {
        let deliver = |chunk: Vec<Answer>| {
            let answers = answers.clone();
            caller.send(move |py| {
                chunk.iter().try_for_each(|it| answers.bind(py).append(convert(py, naming, it)?))
            });
        };
        let seeds = caller.stream(seeds, Seeds::read).map_while(Result::ok);
        let mut chunk = Vec::new();
        store.query_many(seeds.map(|seeds| seeds.ask(template.clone())), |outcome| {
            match outcome {
                Err(Error::UnknownNode { name, .. }) if skip_unknown => unknown.push(name),
                outcome => chunk.push(outcome?),
            }
            if chunk.len() == CHUNK {
                deliver(std::mem::take(&mut chunk));
            }
            Ok(())
        })?;
        deliver(chunk);
        Ok(())
    })?;
    Ok((answers.bind(py).clone().into_any(), naming.list(py, unknown)?))
}

/// Fills the dataclasses of `rwdisk.answers`, in the order of their fields.
fn convert<'py>(py: Python<'py>, naming: Naming, answer: &Answer) -> PyResult<Value<'py>> {
    static ANSWER: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    static AUDIT: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    let column = |field: fn(&Scored) -> f64| PyList::new(py, answer.results.iter().map(field));
    let audit = AUDIT.import(py, "rwdisk.answers", "Audit")?.call1((
        answer.audit.page_faults,
        answer.audit.page_hits,
        answer.audit.distinct_pages,
        answer.audit.index_faults,
        answer.audit.bytes_read,
        answer.audit.nodes_visited,
        answer.audit.edges_visited,
        answer.audit.seconds,
    ))?;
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
        audit,
    ];
    ANSWER.import(py, "rwdisk.answers", "Answer")?.call1(PyTuple::new(py, fields)?)
}
