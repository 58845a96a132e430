//! The flags that say where walks start, and the files of names that they and the filters read.

use std::path::{Path, PathBuf};

use crate::api::Store;
use crate::cli::shared::side_context;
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
    pub fn seed(self, query: Query, store: &mut Store) -> Result<Query> {
        match &self.seeds {
            Some(path) => Ok(query.seeded(read_seeds(store, path)?)),
            None => Ok(query.seeds(self.nodes)),
        }
    }
}

/// A name may hold spaces or commas. So the lines are names if one of the first two is a name, and
/// otherwise rows of a name and a weight.
fn read_seeds(store: &mut Store, path: &Path) -> Result<Seeds> {
    let mut lookup = store.engine.reader.file().scanner();
    let is_name = move |line: &str| lookup.find(line).is_ok_and(|found| found.is_some());
    let rows = SideFile::names_or_rows(path, side_context(store), Box::new(is_name))?;
    let (mut lookup, mut weights) = (store.engine.reader.file().scanner(), Vec::new());
    let names = rows.filter_map(|row| {
        let name = row.and_then(|mut row| {
            if row.may_be_header && lookup.find(&row.fields[0])?.is_none() {
                return Ok(None);
            }
            if let Some(weight) = row.number("weight")? {
                if !(0.0..f64::INFINITY).contains(&weight) {
                    let fault = format!("a weight must be finite, and 0 or more, not {weight}");
                    return Err(row.error(fault));
                }
                weights.push(weight);
            }
            Ok(Some(row.fields.swap_remove(0)))
        });
        name.transpose()
    });
    let list = store.read_list(names)?;
    if weights.is_empty() { list.to_seeds() } else { list.weighted(weights) }
}

/// The names in a file, one a line, without its header if it has one.
pub fn read_names(
    store: &Store,
    path: &Path,
) -> Result<impl Iterator<Item = Result<String>> + use<>> {
    let (rows, mut lookup) =
        (SideFile::names(path, side_context(store))?, store.engine.reader.file().scanner());
    Ok(rows.filter_map(move |row| {
        let name = row.and_then(|mut row| {
            let name = row.fields.swap_remove(0);
            Ok((!row.may_be_header || lookup.find(&name)?.is_some()).then_some(name))
        });
        name.transpose()
    }))
}
