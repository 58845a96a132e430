//! An open store that threads can share.

use std::path::PathBuf;
use std::sync::Mutex;

use pyo3::prelude::*;
use pyo3::types::{PyDict, PyIterator, PyList};
use rwdisk::{Monitor, OpenOptions, Result, SharedStore, Store};

use crate::call::{self, Caller, lock};
use crate::errors::OptionError;
use crate::lists::{Many, NodeList, until_error};
use crate::names::{Naming, name};
use crate::options::{self, Keywords, Value, configure, setters, size};

/// Calls from different threads run side by side, within one memory budget.
#[pyclass(frozen, module = "rwdisk._native")]
pub struct Handle {
    /// `None` once closed.
    store: Mutex<Option<SharedStore>>,
    pub naming: Naming,
}

/// Some nodes of one open store, looked up once for use in many queries.
#[pyclass(frozen, module = "rwdisk")]
pub struct NodeSet(pub rwdisk::NodeSet);

impl Handle {
    /// Runs work that stays on one thread, in a share of the memory. It may be run a second time.
    pub fn here<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnMut(&mut Store) -> Result<T> + Send,
    ) -> PyResult<T> {
        let shared = self.shared()?;
        call::here(py, |watch| shared.with_monitor(watch).run(work))
    }

    /// Runs work that may use many threads, or read from Python, in all of the memory.
    pub fn aside<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut Store, &Caller) -> Result<T> + Send,
    ) -> PyResult<T> {
        let shared = self.shared()?;
        // This thread holds the worker, so an iterator that asks the store does not wait for it.
        call::here(py, |watch| {
            let run = |store: &mut Store| call::with_errands(watch.clone(), |it| work(store, it));
            shared.with_monitor(watch.clone()).run_alone(run)
        })
    }

    pub fn shared(&self) -> PyResult<SharedStore> {
        lock(&self.store).clone().ok_or_else(|| OptionError::new_err("the store is closed"))
    }
}

#[pymethods]
impl Handle {
    #[new]
    fn open(path: PathBuf, integers: Option<bool>, keywords: &Keywords<'_>) -> PyResult<Self> {
        let set = setters!(OpenOptions; memory: size, buffer_pages, threads, direct_io, tmp_dir: options::path);
        let options = configure(OpenOptions::new(), keywords, set)?;
        let origin = call::here(keywords.py(), |watch| options.monitor(watch).open(path))?;
        let naming = Naming { integers: integers.unwrap_or(origin.has_integer_names()) };
        Ok(Self { store: Mutex::new(Some(origin.into_shared())), naming })
    }

    #[getter]
    fn integers(&self) -> bool {
        self.naming.integers
    }

    fn refresh(&self, py: Python<'_>) -> PyResult<bool> {
        let shared = self.shared()?;
        call::here(py, |_| shared.refresh())
    }

    fn close(&self) {
        *lock(&self.store) = None;
    }

    /// Each node's page, or `None` where the store lacks the node.
    fn pages(&self, nodes: Bound<'_, PyIterator>) -> PyResult<Vec<Option<u32>>> {
        let py = nodes.py();
        let names = nodes.map(|node| name(&node?)).collect::<PyResult<Vec<_>>>()?;
        self.here(py, |store| names.iter().map(|name| store.page_of(name)).collect())
    }

    fn nodes<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyList>> {
        let names = self.aside(py, |store, caller| {
            let names = store.names().take_while(|_| !caller.watch.cancelled());
            names.collect::<Result<Vec<_>>>()
        })?;
        self.naming.list(py, names)
    }

    fn node_set(&self, nodes: &Value<'_>) -> PyResult<NodeSet> {
        let (py, nodes) = (nodes.py(), Many::read(nodes)?);
        self.aside(py, |store, caller| {
            until_error(nodes.names(caller), |names| store.node_set(names).map(NodeSet))
        })
    }

    /// `None` is every node.
    fn node_list(&self, nodes: &Value<'_>) -> PyResult<NodeList> {
        let py = nodes.py();
        let list = if nodes.is_none() {
            self.here(py, |store| Ok(store.all_nodes()))?
        } else {
            let nodes = Many::read(nodes)?;
            self.aside(py, |store, caller| {
                until_error(nodes.names(caller), |names| store.node_list(names))
            })?
        };
        Ok(NodeList { list, naming: self.naming })
    }

    fn neighbors<'py>(&self, node: &Value<'py>, incoming: bool) -> PyResult<Bound<'py, PyDict>> {
        let (py, node) = (node.py(), name(node)?);
        let edges = self.here(py, |store| {
            let mut edges = Vec::new();
            store.neighbors(&node, incoming, |name, weight| {
                edges.push((name.to_owned(), weight));
                Ok(())
            })?;
            Ok(edges)
        })?;
        let found = PyDict::new(py);
        for (name, weight) in edges {
            found.set_item(self.naming.node(py, &name)?, weight)?;
        }
        Ok(found)
    }

    fn degree(&self, node: &Value<'_>) -> PyResult<f64> {
        let (py, node) = (node.py(), name(node)?);
        self.here(py, |store| store.degree(&node))
    }
}
