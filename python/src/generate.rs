//! Random graphs, as Python iterators.

use std::sync::Mutex;

use pyo3::prelude::*;
use rwdisk::generate::{Generator, Model};

use crate::call::{self, lock};
use crate::errors::OptionError;
use crate::options::{Keywords, configure, setters};

#[pyclass(frozen, module = "rwdisk._native")]
pub struct Generated(Mutex<Box<dyn Iterator<Item = (u64, u64)> + Send>>);

#[pymethods]
impl Generated {
    fn __iter__(this: Py<Self>) -> Py<Self> {
        this
    }

    fn __next__(&self) -> Option<(u64, u64)> {
        lock(&self.0).next()
    }
}

#[pyfunction]
pub fn generate(
    model: &str,
    nodes: u64,
    edges: u64,
    keywords: &Keywords<'_>,
) -> PyResult<Generated> {
    let model = match model {
        "communities" => Model::Communities,
        "rmat" => Model::Rmat,
        "random" => Model::Random,
        _ => {
            let known = "choose from communities, rmat, random";
            return Err(OptionError::new_err(format!(
                "unknown model {model:?}; {known}"
            )));
        }
    };
    let set = setters!(Generator; seed, mixing);
    let generator = configure(Generator::new(model, nodes, edges), keywords, set)?;
    let edges = call::without_gil(keywords.py(), |_| generator.edges())?;
    Ok(Generated(Mutex::new(Box::new(edges))))
}
