//! Direction-aware proximity, and centre-piece subgraphs.

use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyIterator, PyList};
use pythonize::pythonize;
use rwdisk::Result;
use rwdisk::escape::{Centerpiece, Escape};

use crate::jobs::{Drawing, keep};
use crate::names::{names, pair};
use crate::options::{Keywords, Value, configure, setters};
use crate::store::Handle;

/// The question that the keywords ask, as yet without its nodes.
fn template(keywords: &Keywords<'_>) -> PyResult<Escape> {
    let set = setters!(Escape; survival, symmetrize, tolerance, expand, ignore_link, ignore_probabilities;
        else "both" => both_ways
    );
    configure(Escape::default(), keywords, set)
}

/// The names at the two ends of a pair, each of which may be a group.
fn ends(pair: &Value<'_>) -> PyResult<[Vec<String>; 2]> {
    let [from, to] = crate::names::two(pair)?;
    Ok([names(&from)?, names(&to)?])
}

#[pyfunction]
pub fn escape<'py>(
    handle: &Handle,
    pair: &Value<'py>,
    keywords: &Keywords<'py>,
) -> PyResult<Value<'py>> {
    let py = keywords.py();
    let [from, to] = ends(pair)?;
    let question = template(keywords)?.between(from, to);
    let found = handle.run(py, |store| store.escape(&question))?;
    Ok(pythonize(py, &found)?)
}

#[pyfunction]
pub fn escape_many<'py>(
    handle: &Handle,
    pairs: Py<PyIterator>,
    keywords: &Keywords<'py>,
) -> PyResult<Value<'py>> {
    let py = keywords.py();
    let template = template(keywords)?;
    let mut rows = Vec::new();
    handle.run_alone(py, |store, caller| {
        let pairs = caller.stream(pairs, ends).map_while(Result::ok);
        let questions = pairs.map(|[from, to]| template.clone().between(from, to));
        store.escape_many(questions, keep(&mut rows))
    })?;
    Ok(pythonize(py, &rows)?)
}

#[pyfunction]
pub fn escape_groups<'py>(
    handle: &Handle,
    members: Py<PyIterator>,
    keywords: &Keywords<'py>,
) -> PyResult<Value<'py>> {
    let py = keywords.py();
    let template = template(keywords)?;
    let mut rows = Vec::new();
    handle.run_alone(py, |store, caller| {
        let members = caller.stream(members, pair).map_while(Result::ok);
        store.escape_groups(members, &template, |row| keep(&mut rows)(Ok(row)))
    })?;
    Ok(pythonize(py, &rows)?)
}

/// The nodes, and the matrix as doubles, row by row.
#[pyfunction]
pub fn escape_all<'py>(
    handle: &Handle,
    keywords: &Keywords<'py>,
) -> PyResult<(Bound<'py, PyList>, Bound<'py, PyByteArray>)> {
    let py = keywords.py();
    let template = template(keywords)?;
    let matrix = handle.run_alone(py, |store, _| store.escape_all(&template))?;
    let values = PyByteArray::new_with(py, size_of_val(matrix.values()), |bytes| {
        let cells = bytes.as_chunks_mut().0.iter_mut().zip(matrix.values());
        cells.for_each(|(cell, value)| *cell = value.to_ne_bytes());
        Ok(())
    })?;
    Ok((handle.naming().list(py, matrix.names())?, values))
}

#[pyfunction]
pub fn centerpiece<'py>(
    handle: &Handle,
    output: Option<PathBuf>,
    force: bool,
    keywords: &Keywords<'py>,
) -> PyResult<(Value<'py>, Drawing)> {
    let set = setters!(Centerpiece;
        sources: names, targets: names, budget, at_least, survival, symmetrize, tolerance,
        ignore_probabilities
    );
    let py = keywords.py();
    let asked = configure(Centerpiece::new(), keywords, set)?;
    let piece = handle.run(py, |store| {
        let piece = store.centerpiece(&asked)?;
        if let Some(path) = &output {
            piece.save(path, force)?;
        }
        Ok(piece)
    })?;
    Ok((pythonize(py, &piece)?, Drawing(piece.drawing())))
}
