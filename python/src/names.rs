//! Nodes as Python has them, `str` or `int`, and as a store has them, text.

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyBytes, PyInt, PyList, PyString};

/// A node's name. NumPy's integers count as integers; `True` and `1.0` do not.
pub fn name(node: &Bound<'_, PyAny>) -> PyResult<String> {
    if let Ok(text) = node.cast::<PyString>() {
        return Ok(text.to_str()?.to_owned());
    }
    match node.extract::<i128>() {
        Ok(number) if !node.is_instance_of::<PyBool>() => Ok(number.to_string()),
        Err(_) if node.is_instance_of::<PyInt>() => Ok(node.str()?.to_string()),
        _ => Err(PyTypeError::new_err(format!(
            "a node is a str or an int, not {node:?}"
        ))),
    }
}

/// The names of one node or of an iterable of nodes.
pub fn names(nodes: &Bound<'_, PyAny>) -> PyResult<Vec<String>> {
    let is_one = nodes.is_instance_of::<PyString>()
        || nodes.is_instance_of::<PyInt>()
        || nodes.is_instance_of::<PyBytes>();
    if !is_one && let Ok(nodes) = nodes.try_iter() {
        return nodes.map(|node| name(&node?)).collect();
    }
    Ok(vec![name(nodes)?])
}

/// The items of a pair, which may be any sequence but text.
pub fn two<'py>(pair: &Bound<'py, PyAny>) -> PyResult<[Bound<'py, PyAny>; 2]> {
    let items = pair
        .extract::<Vec<_>>()
        .ok()
        .and_then(|items| items.try_into().ok());
    items.ok_or_else(|| PyTypeError::new_err(format!("expected a pair, found {pair:?}")))
}

/// A node's name and its label.
pub fn pair(pair: &Bound<'_, PyAny>) -> PyResult<(String, String)> {
    let [node, label] = two(pair)?;
    Ok((name(&node)?, name(&label)?))
}

/// How names go back to Python.
#[derive(Clone, Copy)]
pub struct Naming {
    /// Whether a name that is an integer's usual spelling becomes that integer.
    pub integers: bool,
}

impl Naming {
    pub fn node<'py>(self, py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyAny>> {
        if !self.integers || !spells_integer(name) {
            return Ok(PyString::new(py, name).into_any());
        }
        match name.parse::<i64>() {
            Ok(number) => Ok(PyInt::new(py, number).into_any()),
            Err(_) => py.get_type::<PyInt>().call1((name,)),
        }
    }

    pub fn list<'py>(
        self,
        py: Python<'py>,
        names: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> PyResult<Bound<'py, PyList>> {
        let nodes = names.into_iter().map(|name| self.node(py, name.as_ref()));
        PyList::new(py, nodes.collect::<PyResult<Vec<_>>>()?)
    }
}

fn spells_integer(name: &str) -> bool {
    let digits = name.strip_prefix('-').unwrap_or(name).as_bytes();
    let has_no_leading_zero = matches!(digits, [b'1'..=b'9', ..]);
    name == "0" || (has_no_leading_zero && digits.iter().all(u8::is_ascii_digit))
}
