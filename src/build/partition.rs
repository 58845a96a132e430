//! Joins another tool's partition to the graph's nodes.
//!
//! A file of one column is a METIS part file: its rows follow the nodes in the order of their
//! names. A file of `node part` rows is sorted by name and merged with the graph's names.

use std::path::Path;

use super::graph::Graph;
use super::names::{NameList, NameListWriter};
use crate::error::{Error, Result};
use crate::input::{SideContext, SideFile};
use crate::spill::{NameMerge, RecordFile, Scratch, sort_names};
use crate::store::{name_limit, shortlex};

/// A partition file's rows, as they came.
struct PartitionRows {
    /// Empty if the file has one column. They are in no order.
    names: NameList,
    /// The bytes of the longest name.
    longest: usize,
    parts: RecordFile<u32>,
}

impl PartitionRows {
    /// Each name with a number that holds its row's index above its part.
    fn sorted_by_name(&self, scratch: &Scratch) -> Result<NameMerge> {
        let mut names = self.names.reader();
        let mut parts = self.parts.reader();
        let mut next_row = 0;
        sort_names(scratch, scratch.work(), self.longest, &mut |name| {
            names.next()?.unwrap_or_default().clone_into(name);
            let row = next_row;
            next_row += 1;
            Ok(parts.next()?.map(|part| row << 32 | u64::from(part)))
        })
    }
}

/// A row that names an unknown node, or gives a node a second part.
struct WrongRow {
    row: u64,
    message: String,
}

impl Graph {
    /// Each node's part. A partition that misses a node or names another is refused.
    pub fn partition(
        &self,
        scratch: &Scratch,
        path: &Path,
        encoding: Option<&str>,
    ) -> Result<RecordFile<u32>> {
        let context = SideContext {
            disk: scratch.disk().clone(),
            progress: scratch.progress().clone(),
            name_limit: name_limit(self.shape.page_size),
            memory: scratch.work() / 4,
            tmp_dir: Some(scratch.folder().to_owned()),
            encoding: encoding.map(String::from),
        };
        let file = &PartitionFile { path, context };
        scratch.stage("reading the partition", None);
        let rows = self.read_rows(scratch, file)?;
        let count = rows.parts.len();
        let nodes = u64::from(self.names.count());
        if rows.names.count() > 0 {
            return self.join(scratch, file, &rows);
        }
        if count < nodes {
            let name = self.names.name_of(count as u32)?;
            let message = format!(
                "node {name:?} has no part: the file lists {count} parts for {nodes} nodes"
            );
            return Err(file.refusal(None, message));
        }
        Ok(rows.parts)
    }

    fn read_rows(&self, scratch: &Scratch, file: &PartitionFile<'_>) -> Result<PartitionRows> {
        let mut names = NameListWriter::new(scratch)?;
        let mut longest = 0;
        let mut parts = scratch.writer()?;
        let mut steps = scratch.steps();
        for row in file.open()? {
            let row = row?;
            let Some((part, name)) = row.fields.split_last() else {
                continue;
            };
            let nodes = u64::from(self.names.count());
            if name.is_empty() && parts.len() == nodes {
                let message = format!("the graph has no node number {}: it has {nodes}", nodes + 1);
                return Err(row.error(message));
            }
            // pandas writes whole numbers as `3.0` once their column has had a gap.
            let digits = part.strip_suffix(".0").unwrap_or(part);
            let number = digits.parse().map_err(|_| {
                row.error(format!(
                    "expected a part from 0 to {}, found {part:?}",
                    u32::MAX
                ))
            })?;
            parts.push(number)?;
            if let [name] = name {
                if name.len() > name_limit(self.shape.page_size) {
                    return Err(row.error("the graph has no node with so long a name"));
                }
                longest = name.len().max(longest);
                names.push(name.as_bytes())?;
            }
            steps.add(1)?;
        }
        Ok(PartitionRows {
            names: names.finish()?,
            longest,
            parts: parts.finish()?,
        })
    }

    /// Merges the rows with the graph's names.
    fn join(
        &self,
        scratch: &Scratch,
        file: &PartitionFile<'_>,
        rows: &PartitionRows,
    ) -> Result<RecordFile<u32>> {
        let mut listed = rows.sorted_by_name(scratch)?;
        let mut names = self.names.reader();
        let mut parts = scratch.writer()?;
        // The first wrong row in the file, and the first node that it leaves out.
        let mut wrong: Option<WrongRow> = None;
        let mut absent = None;
        // One step past the last node takes the rows that sort after every name.
        for node in 0..=self.names.count() {
            let own = names.next()?;
            let mut found = None;
            while let Some((name, number)) = listed.peek()
                && own.is_none_or(|own| shortlex(name, own).is_le())
            {
                let row = number >> 32;
                let part = number as u32;
                let is_known = own == Some(name);
                let is_right = is_known && *found.get_or_insert(part) == part;
                if !is_right && wrong.as_ref().is_none_or(|first| row < first.row) {
                    let name = String::from_utf8_lossy(name);
                    let message = match is_known {
                        true => format!("node {name:?} is given a second part"),
                        false => format!("the graph has no node {name:?}"),
                    };
                    wrong = Some(WrongRow { row, message });
                }
                listed.advance()?;
            }
            match found {
                Some(part) => parts.push(part)?,
                None => absent = absent.or(own.map(|_| node)),
            }
        }
        match (wrong, absent) {
            (Some(WrongRow { row, message }), _) => Err(file.refusal(Some(row), message)),
            (None, Some(node)) => {
                let message = format!("node {:?} has no part", self.names.name_of(node)?);
                Err(file.refusal(None, message))
            }
            (None, None) => parts.finish(),
        }
    }
}

struct PartitionFile<'a> {
    path: &'a Path,
    context: SideContext,
}

impl PartitionFile<'_> {
    fn open(&self) -> Result<SideFile> {
        SideFile::rows(self.path, self.context.clone(), 1..=2)
    }

    /// An error about the partition. It gives the line of `row` if the file can be read again.
    fn refusal(&self, row: Option<u64>, message: String) -> Error {
        let path = self.path;
        let find = |row: u64| self.open().ok()?.nth(row as usize)?.ok();
        match row
            .filter(|_| path.is_file() || path.is_dir())
            .and_then(find)
        {
            Some(row) => row.error(message),
            None => Error::input(&path.display().to_string(), None, message),
        }
    }
}
