//! The flags that say where walks start, and the files of names that they and the filters read.

use std::path::{Path, PathBuf};

use crate::api::Store;
use crate::cli::shared::SideFlags;
use crate::error::Result;
use crate::input::SideFile;
use crate::query::{Query, Seeds};

#[derive(clap::Args)]
pub struct SeedFlags {
    /// The seeds; several are one seed set
    #[arg(value_name = "NODE")]
    pub nodes: Vec<String>,
    /// A weight for each seed, such as 3,1
    #[arg(long, value_name = "W,...", value_delimiter = ',', requires = "nodes")]
    #[arg(conflicts_with_all = ["seeds", "uniform"])]
    weights: Option<Vec<f64>>,
    /// Read the seeds from this file: a node a line, or a node and its weight, which may be 0
    #[arg(long, value_name = "FILE")]
    pub seeds: Option<PathBuf>,
    /// Make every node an equal seed; with --measure ppr that is plain PageRank
    #[arg(long)]
    uniform: bool,
}

impl SeedFlags {
    /// Sets what can be checked without a store.
    pub fn weigh(&mut self, mut query: Query) -> Query {
        query.weights = self.weights.take();
        query.uniform(self.uniform)
    }

    /// Sets the seeds themselves.
    pub fn seed(self, query: Query, store: &mut Store, side: &SideFlags) -> Result<Query> {
        match &self.seeds {
            Some(path) => Ok(query.seeded(read_seeds(store, path, side)?)),
            None => Ok(query.seeds(self.nodes)),
        }
    }
}

fn name_test(store: &Store) -> Box<dyn FnMut(&str) -> bool + Send> {
    let mut lookup = store.engine.reader.file().scanner();
    Box::new(move |name| lookup.find(name).is_ok_and(|found| found.is_some()))
}

fn read_seeds(store: &mut Store, path: &Path, side: &SideFlags) -> Result<Seeds> {
    let rows = SideFile::seeds(path, side.context(store), name_test(store))?;
    let mut weights = Vec::new();
    let names = rows.map(|row| {
        let mut row = row?;
        if let Some(weight) = row.number("weight")? {
            if !(0.0..f64::INFINITY).contains(&weight) {
                return Err(
                    row.error(format!("a weight must be finite, and 0 or more, not {weight}"))
                );
            }
            weights.push(weight);
        }
        Ok(row.fields.swap_remove(0))
    });
    let list = store.read_list(names)?;
    if weights.is_empty() { list.to_seeds() } else { list.weighted(weights) }
}

/// The nodes that a file names.
pub fn read_names(
    store: &Store,
    path: &Path,
    side: &SideFlags,
) -> Result<impl Iterator<Item = Result<String>> + use<>> {
    SideFile::names(path, side.context(store), name_test(store)).map(first_fields)
}

/// As [`read_names`], with a warning for each line that names none.
pub fn read_batch(
    store: &Store,
    path: &Path,
    side: &SideFlags,
) -> Result<impl Iterator<Item = Result<String>> + use<>> {
    Ok(first_fields(SideFile::names(path, side.context(store), name_test(store))?.into_batch()))
}

fn first_fields(rows: SideFile) -> impl Iterator<Item = Result<String>> {
    rows.map(|row| Ok(row?.fields.swap_remove(0)))
}
