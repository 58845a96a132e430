//! The flags that say where walks start, and the files of names that they and the filters read.

use std::path::{Path, PathBuf};

use clap::ArgGroup;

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
    /// Read the seeds from this file: a node a line, or a node and its weight, which may be 0
    #[arg(long, value_name = "FILE")]
    pub seeds: Option<PathBuf>,
}

impl SeedFlags {
    pub fn seed(self, mut query: Query, store: &mut Store, side: &SideFlags) -> Result<Query> {
        let Some(path) = &self.seeds else {
            return Ok(query.seeds(self.nodes));
        };
        let graph = store.graph_of(&query)?;
        Ok(match read_seeds(graph, path, side, &mut query)? {
            Some(seeds) => query.seeded(seeds),
            None => query,
        })
    }
}

/// Makes the seeds' flags exclude each other. One of them, or of the `batches`, must be given.
pub fn one_start(batches: &'static [&'static str]) -> [ArgGroup; 2] {
    let unnamed = ["seeds", "uniform"].iter().chain(batches);
    let start = ArgGroup::new("start")
        .required(true)
        .arg("nodes")
        .args(unnamed.clone());
    [
        start,
        ArgGroup::new("unweighted")
            .args(unnamed)
            .conflicts_with("weights"),
    ]
}

/// Tells whether the store has a node of a given name.
fn name_test(store: &Store) -> Box<dyn FnMut(&str) -> bool + Send> {
    let mut lookup = store.engine.reader.file().scanner();
    Box::new(move |name| lookup.find(name).is_ok_and(|found| found.is_some()))
}

/// The seeds in a file. Gives `None` if the query has skipped them all as unknown.
fn read_seeds(
    store: &mut Store,
    path: &Path,
    side: &SideFlags,
    query: &mut Query,
) -> Result<Option<Seeds>> {
    let mut is_name = name_test(store);
    let rows = SideFile::seeds(path, side.context(store), name_test(store))?;
    let rows = rows.filter(|row| match row {
        Ok(row) if query.skip_unknown && !is_name(&row.fields[0]) => {
            query.unknown.push(row.fields[0].clone());
            false
        }
        _ => true,
    });
    let mut weights = Vec::new();
    let names = rows.map(|row| {
        let mut row = row?;
        if let Some(weight) = row.number("weight")? {
            if !(0.0..f64::INFINITY).contains(&weight) {
                return Err(row.error(format!(
                    "a weight must be finite, and 0 or more, not {weight}"
                )));
            }
            weights.push(weight);
        }
        Ok(row.fields.swap_remove(0))
    });
    let list = store.read_list(names)?;
    if list.is_empty() && !query.unknown.is_empty() {
        return Ok(None);
    }
    let seeds = if weights.is_empty() {
        list.to_seeds()?
    } else {
        list.weighted(weights)?
    };
    Ok(Some(seeds))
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
    Ok(first_fields(
        SideFile::names(path, side.context(store), name_test(store))?.into_batch(),
    ))
}

fn first_fields(rows: SideFile) -> impl Iterator<Item = Result<String>> {
    rows.map(|row| Ok(row?.fields.swap_remove(0)))
}
