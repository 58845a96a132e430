//! Columns that are kept in folders' names, as in `year=2024/part-0.parquet`. Spark, pandas and
//! Hive write a partitioned table so, and leave those columns out of its files.

use std::path::Path;

use percent_encoding::percent_decode_str;

use crate::input::collect::rows::InputFault;
use crate::input::options::{Column, InputOptions};
use crate::input::table::headings::{is_role, word};

const NULL: &str = "__HIVE_DEFAULT_PARTITION__";

/// The names and values in the folders above a file. A null is empty.
fn folder_columns(path: &Path) -> Vec<(String, String)> {
    let decoded = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
    let folders = path.parent().into_iter().flatten();
    let pairs = folders.filter_map(|folder| folder.to_str()?.split_once('='));
    pairs
        .filter(|(name, _)| !name.is_empty())
        .map(|(name, value)| {
            (
                decoded(name),
                decoded(if value == NULL { "" } else { value }),
            )
        })
        .collect()
}

/// Where a file lies.
#[derive(Clone, Copy)]
pub struct Location<'a> {
    pub path: &'a Path,
    /// The part of the path below the folder that the user gave. Only its folders are columns.
    pub within: &'a Path,
}

impl Location<'_> {
    /// The columns and values to add to the file's own. One that the user names counts wherever
    /// its folder lies.
    pub fn columns(self, own: &[String], options: &InputOptions) -> Vec<(String, String)> {
        let columns = folder_columns(self.path);
        let above = columns
            .len()
            .saturating_sub(folder_columns(self.within).len());
        let counts = |index: usize, name: &String| {
            let is_chosen = options
                .columns
                .roles()
                .contains(&Some(&Column::Name(name.clone())));
            (index >= above || is_chosen) && !own.contains(name)
        };
        let kept = columns
            .into_iter()
            .enumerate()
            .filter(|(index, (name, _))| counts(*index, name));
        kept.map(|(_, column)| column).collect()
    }

    /// A note on the folders that look like columns, and are not among those `read`. It is a fault
    /// if one of them would have a role.
    pub fn check(
        self,
        read: &[String],
        options: &InputOptions,
    ) -> Result<Option<String>, InputFault> {
        let is_lost = |name: &String| {
            let is_within = unread(self.within, read).any(|other| other == *name);
            is_role(name, read) && (is_within || is_role(name, &[]) && !read.is_empty())
        };
        match unread(self.path, read)
            .find(is_lost)
            .filter(|_| !options.columns.has_ends())
        {
            Some(name) => Err(format!(
                "the column {name:?} is in a folder's name, which is read only for Parquet and \
                 Arrow, and below the path given; give the folder above it, or pass --columns \
                 source=COLUMN,target=COLUMN to go without it"
            )),
            None => Ok(unread(self.path, read)
                .next()
                .map(|name| format!("ignored {name:?} in the folders' names"))),
        }
    }
}

fn unread(path: &Path, read: &[String]) -> impl Iterator<Item = String> {
    let names = folder_columns(path).into_iter().map(|(name, _)| name);
    names.filter(|name| !read.iter().any(|column| word(column) == word(name)))
}
