//! An open store that threads can share.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, OnceLock};

use pyo3::prelude::*;
use pyo3::types::{PyDict, PyIterator, PyList};
use rwdisk::options::Use;
use rwdisk::{Monitor, OpenOptions, Result, SharedStore, Store};

use crate::call::{self, Caller, lock};
use crate::errors::OptionError;
use crate::lists::{NodeInput, NodeList, SharedSlot, until_error};
use crate::names::{Naming, name};
use crate::options::{self, Keywords, Value, configure, setters, size};

/// Calls from different threads run side by side, within one memory budget.
#[pyclass(frozen, module = "rwdisk._native")]
pub struct Handle {
    store: SharedSlot,
    /// Whether names become integers. An empty store leaves that open until it has nodes.
    pub integers: OnceLock<bool>,
}

/// Some nodes of one open store, looked up once for use in many queries.
#[pyclass(frozen, module = "rwdisk")]
pub struct NodeSet(pub rwdisk::NodeSet);

impl Handle {
    /// Runs work that stays on one thread, in a share of the memory. It may be run a second time.
    pub fn run<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnMut(&mut Store) -> Result<T> + Send,
    ) -> PyResult<T> {
        let shared = self.shared()?;
        call::without_gil(py, |monitor| shared.with_monitor(monitor).run(work))
    }

    /// Runs work that may use many threads, or read from Python, in all of the memory.
    pub fn run_alone<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut Store, &Caller) -> Result<T> + Send,
    ) -> PyResult<T> {
        let shared = self.shared()?;
        // This thread holds the worker, so an iterator that asks the store does not wait for it.
        call::without_gil(py, |monitor| {
            let run = |store: &mut Store| {
                call::serving_tasks(monitor.clone(), |caller| work(store, caller))
            };
            shared.with_monitor(monitor.clone()).run_alone(run)
        })
    }

    /// How names go back to Python. This settles `integers`, if the store has nodes by now.
    pub fn naming(&self) -> Naming {
        if self.integers.get().is_none()
            && let Some(info) = lock(&self.store).as_ref().map(SharedStore::info)
            && info.nodes > 0
        {
            self.integers.get_or_init(|| info.integer_names);
        }
        Naming {
            integers: self.integers.get() == Some(&true),
        }
    }

    pub fn shared(&self) -> PyResult<SharedStore> {
        lock(&self.store)
            .clone()
            .ok_or_else(|| OptionError::new_err("the store is closed"))
    }
}

#[pymethods]
impl Handle {
    #[new]
    fn open(path: PathBuf, integers: Option<bool>, keywords: &Keywords<'_>) -> PyResult<Self> {
        let set = setters!(OpenOptions; memory: size, buffer_pages, threads, direct_io, tmp_dir: options::path);
        let options = configure(OpenOptions::new(), keywords, set)?;
        let origin =
            call::without_gil(keywords.py(), |monitor| options.monitor(monitor).open(path))?;
        let store = Arc::new(Mutex::new(Some(origin.into_shared())));
        let handle = Self {
            store,
            integers: integers.map_or_else(OnceLock::new, OnceLock::from),
        };
        handle.naming();
        Ok(handle)
    }

    #[getter]
    fn integers(&self) -> Option<bool> {
        self.naming();
        self.integers.get().copied()
    }

    fn refresh(&self, py: Python<'_>) -> PyResult<bool> {
        let shared = self.shared()?;
        call::without_gil(py, |_| shared.refresh())
    }

    fn close(&self) {
        *lock(&self.store) = None;
    }

    /// Each node's page, or `None` where the store lacks the node.
    fn pages(&self, nodes: Bound<'_, PyIterator>) -> PyResult<Vec<Option<u32>>> {
        let py = nodes.py();
        let names = nodes
            .map(|node| name(&node?))
            .collect::<PyResult<Vec<_>>>()?;
        self.run(py, |store| {
            names.iter().map(|name| store.page_of(name)).collect()
        })
    }

    fn nodes<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyList>> {
        let names = self.run_alone(py, |store, caller| {
            let names = store.names().take_while(|_| !caller.monitor.cancelled());
            names.collect::<Result<Vec<_>>>()
        })?;
        self.naming().list(py, names)
    }

    fn node_set(&self, nodes: &Value<'_>) -> PyResult<NodeSet> {
        let py = nodes.py();
        let nodes = NodeInput::read(nodes)?;
        self.run_alone(py, |store, caller| {
            until_error(nodes.names(caller), |names| {
                store.node_set(names).map(NodeSet)
            })
        })
    }

    /// `None` is every node.
    fn node_list(&self, nodes: &Value<'_>) -> PyResult<NodeList> {
        let py = nodes.py();
        let list = if nodes.is_none() {
            self.run(py, |store| Ok(store.all_nodes()))?
        } else {
            let nodes = NodeInput::read(nodes)?;
            self.run_alone(py, |store, caller| {
                until_error(nodes.names(caller), |names| store.node_list(names))
            })?
        };
        Ok(NodeList::following(list, self.naming(), self.store.clone()))
    }

    fn neighbors<'py>(
        &self,
        node: &Value<'py>,
        incoming: bool,
        subgraph: &Keywords<'py>,
    ) -> PyResult<Bound<'py, PyDict>> {
        let py = node.py();
        let node = name(node)?;
        let subgraph = self.template(subgraph, Use::Any)?;
        let edges = self.run(py, |store| {
            let mut edges = Vec::new();
            store.neighbors_within(&subgraph, &node, incoming, |name, weight| {
                edges.push((name.to_owned(), weight));
                Ok(())
            })?;
            Ok(edges)
        })?;
        let found = PyDict::new(py);
        let naming = self.naming();
        for (name, weight) in edges {
            found.set_item(naming.node(py, &name)?, weight)?;
        }
        Ok(found)
    }

    fn degree(&self, node: &Value<'_>) -> PyResult<f64> {
        let py = node.py();
        let node = name(node)?;
        self.run(py, |store| store.degree(&node))
    }
}
