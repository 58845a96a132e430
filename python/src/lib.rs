//! `rwdisk._native`: the Rust library as the Python package calls it.
//!
//! Signatures, documentation and result classes are in `python/rwdisk`. This side converts values,
//! releases the GIL and carries Ctrl-C.
//!
//! - `store` is an open store. `query`, `jobs`, `escape`, `build`, `generate` and `spark` have the
//!   functions that Python calls.
//! - `call` runs work without the GIL, and `errors` turns its failures into exceptions.
//! - `options`, `question`, `seeds`, `names`, `lists` and `frame` convert Python's arguments.

mod build;
mod call;
mod errors;
mod escape;
mod frame;
mod generate;
mod jobs;
mod lists;
mod names;
mod options;
mod query;
mod question;
mod seeds;
mod spark;
mod store;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::build::{build, choose_columns, create, index, update};
    #[pymodule_export]
    use crate::escape::{centerpiece, escape, escape_all, escape_groups, escape_many};
    #[pymodule_export]
    use crate::generate::generate;
    #[pymodule_export]
    use crate::jobs::{
        Drawing, classify, cluster, cluster_many, compare, evaluate, export, info, reproduce,
        sparsify, verify,
    };
    #[pymodule_export]
    use crate::lists::{NodeList, WeightedNodes};
    #[pymodule_export]
    use crate::query::{Batch, draw, query, query_many, scores};
    #[pymodule_export]
    use crate::question::keywords;
    #[pymodule_export]
    use crate::spark::{paginate, split};
    #[pymodule_export]
    use crate::store::{Handle, NodeSet};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Runs the `rwdisk` command, and returns its exit status.
    #[pyfunction]
    fn main(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
        py.detach(|| rwdisk::cli::run(arguments))
    }
}
