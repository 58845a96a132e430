//! The jobs on a store. Each returns what the command's JSON holds, as dictionaries and lists.

use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::types::PyIterator;
use pythonize::pythonize;
use rwdisk::Result;
use rwdisk::apps::{ClassifyOptions, ClusterOptions, EvaluateOptions, SparsifyOptions};
use rwdisk::compare::{Compare, Reproduce};

use crate::names::{name, names, pair};
use crate::options::{Keywords, Value, all_parsed, configure, parsed, path, setters};
use crate::store::Handle;

/// A picture of part of a graph. A notebook shows it.
#[pyclass(frozen, module = "rwdisk")]
pub struct Drawing(pub rwdisk::Drawing);

#[pymethods]
impl Drawing {
    /// A whole SVG document.
    fn svg(&self) -> String {
        self.0.svg()
    }

    /// The graph in Graphviz's language.
    fn dot(&self) -> String {
        self.0.dot()
    }

    /// Writes the picture. The name ends in `.svg`, `.dot` or `.gv`. Only `force` replaces a file.
    #[pyo3(signature = (path, *, force = false))]
    fn save(&self, py: Python<'_>, path: PathBuf, force: bool) -> PyResult<()> {
        crate::call::without_gil(py, |_| self.0.save(path, force))
    }

    fn _repr_svg_(&self) -> String {
        self.0.svg()
    }
}

/// A sink for a batch that keeps every result, and stops at the first error.
pub fn keep<T>(results: &mut Vec<T>) -> impl FnMut(Result<T>) -> Result<()> {
    |outcome| outcome.map(|result| results.push(result))
}

#[pyfunction]
pub fn info<'py>(py: Python<'py>, handle: &Handle) -> PyResult<Value<'py>> {
    Ok(pythonize(py, &handle.shared()?.info())?)
}

#[pyfunction]
pub fn verify(py: Python<'_>, handle: &Handle) -> PyResult<()> {
    handle.run_alone(py, |store, _| store.verify())
}

#[pyfunction]
pub fn export(handle: &Handle, what: &Value<'_>, path: PathBuf, force: bool) -> PyResult<()> {
    let py = what.py();
    let what = parsed(what)?;
    handle.run_alone(py, |store, _| store.export_to(what, path, force))
}

/// The figures, the HTML report and the named charts.
#[pyfunction]
pub fn compare<'py>(handle: &Handle, keywords: &Keywords<'py>) -> PyResult<Value<'py>> {
    let set = setters!(Compare; layouts: all_parsed, partition: path, stored, queries, seed);
    let py = keywords.py();
    let options = configure(Compare::new(), keywords, set)?;
    let comparison = handle.run_alone(py, |store, _| store.compare(&options))?;
    let charts = comparison.charts().into_iter();
    let charts: Vec<_> = charts.map(|chart| (chart.name, chart.svg)).collect();
    let report = (&comparison.layouts, comparison.html(), charts);
    Ok(pythonize(py, &report)?)
}

/// The findings, the HTML report and the named charts.
#[pyfunction]
pub fn reproduce<'py>(handle: &Handle, keywords: &Keywords<'py>) -> PyResult<Value<'py>> {
    let set = setters!(Reproduce; sink_degrees: degrees, sample, queries, seed, metis);
    let options = configure(Reproduce::new(), keywords, set)?;
    let py = keywords.py();
    let found = handle.run_alone(py, |store, _| store.reproduce(&options))?;
    let charts = found.charts().into_iter();
    let charts: Vec<_> = charts.map(|chart| (chart.name, chart.svg)).collect();
    let report = (&found.findings, found.html(), charts);
    Ok(pythonize(py, &report)?)
}

fn degrees(value: &Value<'_>) -> PyResult<Vec<u32>> {
    value.try_iter()?.map(|degree| degree?.extract()).collect()
}

fn cluster_options(keywords: &Keywords<'_>) -> PyResult<ClusterOptions> {
    let set = setters!(ClusterOptions; min_size, max_size, rise, alpha, tolerance, sink_degree, ignore_probabilities);
    configure(ClusterOptions::new(), keywords, set)
}

#[pyfunction]
pub fn cluster<'py>(
    handle: &Handle,
    seeds: &Value<'py>,
    keywords: &Keywords<'py>,
) -> PyResult<Value<'py>> {
    let py = keywords.py();
    let seeds = names(seeds)?;
    let options = cluster_options(keywords)?;
    let cluster = handle.run(py, |store| store.cluster(&seeds, &options))?;
    Ok(pythonize(py, &cluster)?)
}

#[pyfunction]
pub fn cluster_many<'py>(
    handle: &Handle,
    seeds: Py<PyIterator>,
    keywords: &Keywords<'py>,
) -> PyResult<Value<'py>> {
    let py = keywords.py();
    let options = cluster_options(keywords)?;
    let mut clusters = Vec::new();
    handle.run_alone(py, |store, caller| {
        let seeds = caller.stream(seeds, name).map_while(Result::ok);
        store.cluster_many(seeds, &options, keep(&mut clusters))
    })?;
    Ok(pythonize(py, &clusters)?)
}

#[pyfunction]
pub fn classify<'py>(
    handle: &Handle,
    labels: Py<PyIterator>,
    keywords: &Keywords<'py>,
) -> PyResult<Value<'py>> {
    let set = setters!(ClassifyOptions; k, alpha, tolerance, sink_degree, ignore_probabilities, nodes: names);
    let py = keywords.py();
    let options = configure(ClassifyOptions::new(), keywords, set)?;
    let mut rows = Vec::new();
    handle.run_alone(py, |store, caller| {
        let labels = caller.stream(labels, pair).map_while(Result::ok);
        store.classify(labels, &options, |row| keep(&mut rows)(Ok(row)))
    })?;
    Ok(pythonize(py, &rows)?)
}

/// The edges that stay, or with a path their summary.
#[pyfunction]
pub fn sparsify<'py>(
    handle: &Handle,
    path: Option<PathBuf>,
    force: bool,
    keywords: &Keywords<'py>,
) -> PyResult<Value<'py>> {
    let set = setters!(SparsifyOptions; keep, alpha, tolerance, sink_degree, ignore_probabilities);
    let py = keywords.py();
    let options = configure(SparsifyOptions::new(), keywords, set)?;
    if let Some(path) = path {
        let summary = handle.run_alone(py, |store, _| store.sparsify_to(&options, path, force))?;
        return Ok(pythonize(py, &summary)?);
    }
    let mut edges = Vec::new();
    handle.run_alone(py, |store, _| {
        store.sparsify(&options, |edge| keep(&mut edges)(Ok(edge)))
    })?;
    Ok(pythonize(py, &edges)?)
}

#[pyfunction]
pub fn evaluate<'py>(handle: &Handle, keywords: &Keywords<'py>) -> PyResult<Value<'py>> {
    let set = setters!(EvaluateOptions;
        sample, min_degree, max_degree, seed, measures: all_parsed, k, alpha, tolerance,
        sink_degree, walks, walk_length, ignore_probabilities
    );
    let py = keywords.py();
    let options = configure(EvaluateOptions::new(), keywords, set)?;
    let evaluation = handle.run_alone(py, |store, _| store.evaluate(&options))?;
    Ok(pythonize(py, &evaluation)?)
}
