//! Many nodes at once, with no Python object for each.

use std::sync::{Arc, Mutex};

use pyo3::exceptions::PyIndexError;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes, PyIterator, PyList, PySlice, PyType};
use rwdisk::{Monitor, Result, SharedStore};

use crate::call::{self, Caller, lock};
use crate::errors::OptionError;
use crate::names::{Naming, name};
use crate::options::Value;

/// Some nodes of one open store, in an order, looked up once. It loses those that updates remove.
#[pyclass(frozen, sequence, module = "rwdisk")]
pub struct NodeList {
    list: rwdisk::NodeList,
    naming: Naming,
    /// The store whose updates it follows.
    store_slot: Option<SharedSlot>,
}

/// A store that threads share, until it is closed.
pub type SharedSlot = Arc<Mutex<Option<SharedStore>>>;

/// The nodes of a `NodeList` with a weight each, as the seeds of queries.
#[pyclass(frozen, module = "rwdisk")]
pub struct WeightedNodes(pub rwdisk::Seeds);

/// Calls a function of `rwdisk._arrays`.
pub fn arrays<'py>(function: &str, argument: &Value<'py>) -> PyResult<Value<'py>> {
    argument
        .py()
        .import("rwdisk._arrays")?
        .call_method1(function, (argument,))
}

/// Values of eight bytes, for `numpy.frombuffer`.
pub fn packed<'py>(
    py: Python<'py>,
    values: impl ExactSizeIterator<Item = [u8; 8]>,
) -> PyResult<Bound<'py, PyByteArray>> {
    PyByteArray::new_with(py, 8 * values.len(), |bytes| {
        let (slots, _) = bytes.as_chunks_mut();
        for (slot, value) in slots.iter_mut().zip(values) {
            *slot = value;
        }
        Ok(())
    })
}

fn unpacked<T>(bytes: &Bound<'_, PyBytes>, read: fn([u8; 8]) -> T) -> Vec<T> {
    bytes
        .as_bytes()
        .as_chunks()
        .0
        .iter()
        .copied()
        .map(read)
        .collect()
}

/// The nodes of a call that takes any number of them.
pub enum NodeInput {
    Listed(rwdisk::NodeList),
    Numbered(Vec<i64>),
    Iterated(Py<PyIterator>),
}

pub type Items<T> = Box<dyn Iterator<Item = Result<T>> + Send>;

impl NodeInput {
    pub fn read(nodes: &Value<'_>) -> PyResult<Self> {
        if let Ok(nodes) = nodes.cast::<NodeList>() {
            return Ok(Self::Listed(nodes.get().current(nodes.py())?));
        }
        Ok(match arrays("integers", nodes)?.cast::<PyBytes>() {
            Ok(bytes) => Self::Numbered(unpacked(bytes, i64::from_ne_bytes)),
            Err(_) => Self::Iterated(arrays("many", nodes)?.try_iter()?.unbind()),
        })
    }

    /// Each item: from its name if it is no Python object, and otherwise by `convert`.
    pub fn items<T: Send + 'static>(
        self,
        caller: &Caller,
        named: fn(String) -> T,
        convert: impl Fn(&Value<'_>) -> PyResult<T> + Send + Sync + 'static,
    ) -> Items<T> {
        match self {
            Self::Listed(list) => Box::new(list.names().map(move |name| name.map(named))),
            Self::Numbered(all) => Box::new(all.into_iter().map(move |n| Ok(named(n.to_string())))),
            Self::Iterated(items) => Box::new(caller.stream(items, convert)),
        }
    }

    pub fn names(self, caller: &Caller) -> Items<String> {
        self.items(caller, |name| name, name)
    }
}

/// Gives `work` the items up to the first error, and then returns that error.
pub fn until_error<T, U>(
    items: Items<T>,
    work: impl FnOnce(&mut dyn Iterator<Item = T>) -> Result<U>,
) -> Result<U> {
    let mut failure = None;
    let done = work(&mut items.map_while(|it| it.map_err(|error| failure = Some(error)).ok()));
    failure.map_or(done, Err)
}

impl NodeList {
    /// A list that loses the nodes which updates of this store remove.
    pub fn following(list: rwdisk::NodeList, naming: Naming, store_slot: SharedSlot) -> Self {
        Self {
            list,
            naming,
            store_slot: Some(store_slot),
        }
    }

    /// A list that stays as it is, since some array has its order.
    pub fn fixed(list: rwdisk::NodeList, naming: Naming) -> Self {
        Self {
            list,
            naming,
            store_slot: None,
        }
    }

    /// The list with the nodes that it had when it was made.
    pub fn as_made(&self) -> &rwdisk::NodeList {
        &self.list
    }

    /// The nodes that its store still has.
    pub fn current(&self, py: Python<'_>) -> PyResult<rwdisk::NodeList> {
        match self
            .store_slot
            .as_ref()
            .and_then(|store_slot| lock(store_slot).clone())
        {
            Some(store) => call::without_gil(py, |_| store.surviving(&self.list)),
            None => Ok(self.list.clone()),
        }
    }

    fn each_name<T: Send>(&self, py: Python<'_>, read: fn(String) -> T) -> PyResult<Vec<T>> {
        let list = self.current(py)?;
        call::without_gil(py, |monitor| {
            let names = list.names().take_while(|_| !monitor.cancelled());
            names.map(|name| name.map(read)).collect()
        })
    }
}

#[pymethods]
impl NodeList {
    /// The nodes as seeds, with a weight for each in their order. A node of weight 0 is no seed.
    /// After an update, the weights may be for the list as it is or as it was made.
    fn weighted(&self, weights: &Value<'_>) -> PyResult<WeightedNodes> {
        let py = weights.py();
        let weights = unpacked(arrays("doubles", weights)?.cast()?, f64::from_ne_bytes);
        let list = if weights.len() == self.list.len() {
            self.list.clone()
        } else {
            self.current(py)?
        };
        call::without_gil(py, |_| list.weighted(weights).map(WeightedNodes))
    }

    /// The nodes, as a list.
    fn tolist<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyList>> {
        self.naming.list(py, self.each_name(py, |name| name)?)
    }

    /// The nodes, as a NumPy array of `int64`. Every name must spell such an integer.
    fn to_numpy<'py>(&self, py: Python<'py>) -> PyResult<Value<'py>> {
        let number = |name: String| name.parse::<i64>().ok().filter(|it| it.to_string() == name);
        let numbers: Option<Vec<i64>> = self.each_name(py, number)?.into_iter().collect();
        let numbers = numbers
            .ok_or_else(|| OptionError::new_err("not every node is an integer; use tolist()"))?;
        let bytes = packed(py, numbers.into_iter().map(i64::to_ne_bytes))?;
        py.import("numpy")?
            .call_method1("frombuffer", (bytes, "int64"))
    }

    fn __len__(&self, py: Python<'_>) -> PyResult<usize> {
        Ok(self.current(py)?.len())
    }

    fn __iter__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyIterator>> {
        self.tolist(py)?.try_iter()
    }

    fn __getitem__<'py>(&self, index: &Value<'py>) -> PyResult<Value<'py>> {
        let py = index.py();
        let current = self.current(py)?;
        let count = current.len() as isize;
        if let Ok(slice) = index.cast::<PySlice>() {
            let span = slice.indices(count)?;
            let places = (0..span.slicelength as isize).map(|at| span.start + at * span.step);
            let list = current.select(places.map(|place| place as usize));
            let sliced = Self {
                list,
                naming: self.naming,
                store_slot: self.store_slot.clone(),
            };
            return Ok(Bound::new(py, sliced)?.into_any());
        }
        let place: isize = index.extract()?;
        if !(-count..count).contains(&place) {
            return Err(PyIndexError::new_err("node list index out of range"));
        }
        let list = current.select([place.rem_euclid(count) as usize]);
        Self::fixed(list, self.naming).tolist(py)?.get_item(0)
    }

    /// Its numbers hold only in this open store, so it pickles as a list of its nodes.
    fn __reduce__<'py>(
        &self,
        py: Python<'py>,
    ) -> PyResult<(Bound<'py, PyType>, (Bound<'py, PyList>,))> {
        Ok((py.get_type::<PyList>(), (self.tolist(py)?,)))
    }

    fn __repr__(&self, py: Python<'_>) -> PyResult<String> {
        Ok(format!("<rwdisk.NodeList of {} nodes>", self.__len__(py)?))
    }
}
