//! Where walks start, in each form that Python may give.

use std::collections::HashSet;

use pyo3::exceptions::PyTypeError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyInt, PyList, PyMapping, PyString, PyTuple};
use rwdisk::Query;

use crate::errors::exception;
use crate::lists::{NodeInput, NodeList, WeightedNodes, arrays};
use crate::names::names;
use crate::options::{Value, entries};

pub enum Seeds {
    Named(Vec<String>),
    Weighted {
        names: Vec<String>,
        weights: Vec<f64>,
    },
    Listed(rwdisk::Seeds),
}

impl Seeds {
    pub fn one(name: String) -> Self {
        Self::Named(vec![name])
    }

    /// `count` gives the number of nodes in the store, which is the length of a reset vector.
    pub fn read(seeds: &Value<'_>, count: impl Fn() -> usize) -> PyResult<Self> {
        let py = seeds.py();
        if seeds.is_instance_of::<PyString>() || seeds.is_instance_of::<PyInt>() {
            return Ok(Self::Named(names(seeds)?));
        } else if let Ok(seeds) = seeds.cast::<WeightedNodes>() {
            return Ok(Self::Listed(seeds.get().0.clone()));
        } else if let Ok(nodes) = seeds.cast::<NodeList>() {
            let seeds = nodes.get().as_made().to_seeds();
            return seeds
                .map(Self::Listed)
                .map_err(|error| exception(py, error));
        } else if seeds.hasattr(intern!(py, "items"))? {
            if !seeds.is_instance_of::<PyMapping>() {
                let choice = "these seeds may be nodes or weights; pass .tolist() or .to_dict()";
                return Err(PyTypeError::new_err(choice));
            }
            let (names, weights) = entries::<f64>(seeds)?.into_iter().unzip();
            return Ok(Self::Weighted { names, weights });
        }
        Self::read_sequence(seeds, count)
    }

    /// Refuses one that may be a weight for each of the store's nodes.
    fn read_sequence(seeds: &Value<'_>, count: impl Fn() -> usize) -> PyResult<Self> {
        let py = seeds.py();
        let is_array =
            seeds.hasattr(intern!(py, "dtype"))? && arrays("is_vector", seeds)?.extract()?;
        let (names, is_numbered) = match is_array.then(|| NodeInput::read(seeds)).transpose()? {
            Some(NodeInput::Numbered(numbers)) => {
                (numbers.iter().map(i64::to_string).collect(), true)
            }
            Some(_) => (names(&arrays("without_fractions", seeds)?)?, false),
            None => (names(seeds)?, false),
        };
        if names.len() > 1 && names.len() == count() {
            // A list of every node has no repeats, and a list of weights nearly always has.
            let is_list = seeds.is_instance_of::<PyList>() || seeds.is_instance_of::<PyTuple>();
            let repeats = || names.iter().collect::<HashSet<_>>().len() < names.len();
            if is_numbered || (is_list && seeds.get_item(0)?.is_instance_of::<PyInt>() && repeats())
            {
                return Err(PyTypeError::new_err(
                    "these seeds are an integer for each node of the store; pass \
                     store.node_list(array) if they are nodes, or \
                     store.node_list(nodes).weighted(array) if they are a reset vector",
                ));
            }
        }
        Ok(Self::Named(names))
    }

    /// The template with these seeds.
    pub fn ask(self, template: Query) -> Query {
        match self {
            Self::Named(names) => template.seeds(names),
            Self::Weighted { names, weights } => template.seeds(names).weights(weights),
            Self::Listed(seeds) => template.seeded(seeds),
        }
    }
}
