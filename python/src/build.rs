//! Builds and updates, from files or from Python's own iterators.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyInt, PyIterator, PyString, PyTuple, PyType};
use rwdisk::input::{Cell, Column, Columns, Edge, InputOptions, Name, Source};
use rwdisk::{Builder, Creator, Indexer, Layout, Sweeps, Updater};

use crate::call::{self, Caller};
use crate::errors::{InputError, exception};
use crate::frame::{PythonFrame, Table};
use crate::lists::NodeInput;
use crate::names::name;
use crate::options::{Keywords, Value, configure, fields, parsed, path, setters, size};
use crate::store::Handle;

/// `rwdisk._sources.Stream`, a table, or paths.
#[derive(FromPyObject)]
pub enum Edges {
    Stream {
        rows: Py<PyIterator>,
        roles: Option<Vec<String>>,
        nodes: Option<Py<PyIterator>>,
    },
    Table(Table),
    Files(Vec<PathBuf>),
}

impl Edges {
    fn source(self, caller: &Caller, node_types: &Arc<NodeTypes>) -> Source {
        match self {
            Self::Files(paths) => Source::paths(paths),
            Self::Table(table) => {
                let node_types = node_types.clone();
                let observe_end = move |cell: &Cell<'_>| {
                    let is_text = matches!(cell, Cell::Text(_));
                    node_types.note(is_text);
                };
                Source::frame(PythonFrame::new(table, caller, Arc::new(observe_end)))
            }
            Self::Stream { rows, roles, nodes } => {
                let in_rows = node_types.clone();
                let in_nodes = node_types.clone();
                let rows = caller.stream(rows, move |row| in_rows.edge(row, roles.as_deref()));
                let source = Source::try_edges(rows);
                match nodes {
                    Some(nodes) => {
                        source.try_nodes(caller.stream(nodes, move |it| in_nodes.node(it)))
                    }
                    None => source,
                }
            }
        }
    }
}

/// Which types of node Python has given.
#[derive(Default)]
struct NodeTypes {
    integer: AtomicBool,
    text: AtomicBool,
}

impl NodeTypes {
    fn note(&self, is_text: bool) {
        let kind = if is_text { &self.text } else { &self.integer };
        kind.store(true, Relaxed);
    }

    fn node(&self, node: &Value<'_>) -> PyResult<Name> {
        self.note(node.is_instance_of::<PyString>());
        match node.cast_exact::<PyInt>().map(|number| number.extract()) {
            Ok(Ok(number)) => Ok(Name::Integer(number)),
            _ => name(node)
                .map(Name::Text)
                .map_err(|error| InputError::new_err(error.value(node.py()).to_string())),
        }
    }

    /// The type that gives the nodes back as they came, if they came from Python.
    fn node_type<'py>(&self, py: Python<'py>) -> Option<Bound<'py, PyType>> {
        let integer = self.integer.load(Relaxed).then(|| py.get_type::<PyInt>());
        integer.or_else(|| self.text.load(Relaxed).then(|| py.get_type::<PyString>()))
    }

    fn edge(&self, row: &Value<'_>, roles: Option<&[String]>) -> PyResult<Edge> {
        self.read_edge(row, roles).map_err(|error| {
            let py = row.py();
            if !error.is_instance_of::<pyo3::exceptions::PyException>(py) {
                return error;
            }
            InputError::new_err(format!("the edge {row:?}: {}", error.value(py)))
        })
    }

    fn read_edge(&self, row: &Value<'_>, roles: Option<&[String]>) -> PyResult<Edge> {
        let malformed =
            || InputError::new_err("expected (source, target) or (source, target, weight)");
        let row = match row.cast::<PyTuple>() {
            Ok(row) => row.clone(),
            _ if row.is_instance_of::<PyString>() || row.is_instance_of::<PyBytes>() => {
                return Err(malformed());
            }
            _ => row.py().get_type::<PyTuple>().call1((row,))?.cast_into()?,
        };
        if row.len() < 2 || (roles.is_none() && row.len() > 3) {
            return Err(malformed());
        }
        let mut edge = Edge::new(self.node(&row.get_item(0)?)?, self.node(&row.get_item(1)?)?);
        for (index, value) in row.iter().skip(2).enumerate() {
            let role = match roles {
                Some(roles) => roles.get(index).map(String::as_str),
                None => Some("weight"),
            };
            edge = match role {
                Some("weight") => edge.weight(value.extract()?),
                Some("probability") => edge.probability(value.extract()?),
                Some(_) => edge.layer(name(&value)?),
                None => edge,
            };
        }
        Ok(edge)
    }
}

fn columns(roles: &Value<'_>) -> PyResult<Columns> {
    let column = |value: &Value<'_>| match value.extract() {
        Ok(name) => Ok(Some(Column::Name(name))),
        Err(_) => value.extract().map(Column::Number).map(Some),
    };
    let set = fields!(Columns;
        source: column, target: column, weight: column, probability: column, layer: column
    );
    configure(Columns::default(), roles.cast()?, set)
}

/// One string, or several.
fn texts(value: &Value<'_>) -> PyResult<Vec<String>> {
    value
        .extract()
        .map(|text| vec![text])
        .or_else(|_| value.extract())
}

fn input_options(keywords: &Keywords<'_>) -> PyResult<InputOptions> {
    let set = fields!(InputOptions;
        format: |value| parsed(value).map(Some), columns: columns, delimiter, encoding, header,
        decimal, no_comments, skip_bad_lines, unweighted, layer_per_file, bipartite, numeric_ids,
        no_numeric_ids, no_missing, comments, ignore_counts, node_names, missing: texts, member: texts
    );
    configure(InputOptions::default(), keywords, set)
}

/// The column that plays each role in a table that the engine will not read itself.
#[pyfunction]
pub fn choose_columns(
    names: Vec<String>,
    rows: Vec<Vec<String>>,
    input: &Keywords<'_>,
) -> PyResult<Vec<(&'static str, usize)>> {
    rwdisk::input::choose_columns(names, rows, &input_options(input)?)
        .map_err(|error| exception(input.py(), error))
}

/// Writes a store, and returns the build's summary and the type of its nodes.
#[pyfunction]
pub fn build<'py>(
    edges: Edges,
    output: PathBuf,
    input: &Keywords<'py>,
    sweeps: &Keywords<'py>,
    keywords: &Keywords<'py>,
) -> PyResult<(Value<'py>, Option<Bound<'py, PyType>>)> {
    let py = keywords.py();
    let input = input_options(input)?;
    let set = fields!(Sweeps; alpha, epsilon, iterations, sink_degree, anchors, keep_files);
    let sweeps = configure(Sweeps::default(), sweeps, set)?;
    let keywords = keywords.clone().unbind();
    let node_types = Arc::default();
    let summary = call::on_new_thread(py, |caller| {
        let builder = Builder::new(edges.source(caller, &node_types))
            .input(input)
            .sweeps(sweeps);
        let set = setters!(Builder;
            index, directed, duplicates: parsed, layout: parsed::<Layout>, partition: path, seed, threads,
            page_size: page_size, memory: size, tmp_dir: path, force, resume, keep_nodes
        );
        let builder = caller.wait(move |py| configure(builder, keywords.bind(py), set))?;
        builder.monitor(caller.monitor.clone()).write(output)
    })?;
    Ok((
        pythonize::pythonize(py, &summary)?,
        node_types.node_type(py),
    ))
}

fn page_size(value: &Value<'_>) -> PyResult<u32> {
    Ok(size(value)?.try_into()?)
}

/// Writes an empty store.
#[pyfunction]
pub fn create(path: PathBuf, keywords: &Keywords<'_>) -> PyResult<()> {
    let set = setters!(Creator; directed, weighted, layered, force);
    let creator = configure(Creator::new(), keywords, set)?;
    call::without_gil(keywords.py(), |_| creator.write(path))
}

/// The edges to add, to remove and to set.
type EdgeChanges = [Option<Edges>; 3];
/// The nodes to add and to remove.
type NodeChanges<'py> = [Option<Value<'py>>; 2];

/// Changes a store, moves its handle on, and returns the update's summary.
#[pyfunction]
pub fn update<'py>(
    handle: &Handle,
    edges: EdgeChanges,
    nodes: NodeChanges<'py>,
    input: &Keywords<'py>,
    keywords: &Keywords<'py>,
) -> PyResult<Value<'py>> {
    let py = keywords.py();
    let set = setters!(Updater;
        compact, directed, duplicates: parsed, id: name, memory: size, threads, tmp_dir: path
    );
    let mut updater = configure(Updater::new().input(input_options(input)?), keywords, set)?;
    let [add, remove, set] = edges;
    let [add_nodes, remove_nodes] = nodes;
    let add_nodes = add_nodes.as_ref().map(NodeInput::read).transpose()?;
    let remove_nodes = remove_nodes.as_ref().map(NodeInput::read).transpose()?;
    let store = handle.shared()?;
    let node_types = Arc::<NodeTypes>::default();
    let summary = call::on_new_thread(py, |caller| {
        let source = |edges: Edges| edges.source(caller, &node_types);
        let names = |nodes: NodeInput| {
            let node_types = node_types.clone();
            nodes.items(caller, Name::Text, move |node| node_types.node(node))
        };
        if let Some(edges) = add {
            updater = updater.add(source(edges));
        }
        if let Some(edges) = remove {
            updater = updater.remove(source(edges));
        }
        if let Some(edges) = set {
            updater = updater.set(source(edges));
        }
        if let Some(nodes) = add_nodes {
            updater = updater.try_add_nodes(names(nodes));
        }
        if let Some(nodes) = remove_nodes {
            updater = updater.try_remove_nodes(names(nodes));
        }
        updater.monitor(caller.monitor.clone()).apply_to(&store)
    })?;
    // The first nodes of an empty store come back as they came.
    if let Some(kind) = node_types.node_type(py).filter(|_| summary.nodes > 0) {
        handle
            .integers
            .get_or_init(|| kind.is(py.get_type::<PyInt>()));
    }
    Ok(pythonize::pythonize(py, &summary)?)
}

/// Replaces a store's hub tables, and returns the summary.
#[pyfunction]
pub fn index<'py>(store: PathBuf, keywords: &Keywords<'py>) -> PyResult<Value<'py>> {
    let alphas = |alphas: &Value<'_>| -> PyResult<Vec<f64>> {
        match alphas.try_iter() {
            Ok(alphas) => alphas.map(|alpha| alpha?.extract()).collect(),
            Err(_) => Ok(vec![alphas.extract()?]),
        }
    };
    let set = setters!(Indexer; alpha: alphas, solves, drop, memory: size, threads, tmp_dir: path);
    let indexer = configure(Indexer::new(), keywords, set)?;
    let summary = call::on_new_thread(keywords.py(), |caller| {
        indexer.monitor(caller.monitor.clone()).apply(store)
    })?;
    Ok(pythonize::pythonize(keywords.py(), &summary)?)
}
