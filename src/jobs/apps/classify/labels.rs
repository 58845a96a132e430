//! The labels that were given.
//!
//! Memory: the labels' names, a set of at most a bit a node, and a sort. Who has which label stays in a
//! sorted scratch file.

use std::cmp::Ordering;

use foldhash::HashMap;

use crate::api::Store;
use crate::error::{Error, Result};
use crate::query::NodeSet;
use crate::spill::{RecordFile, Scratch};
use crate::store::{MembersBuilder, NodeId};

/// What a label takes besides two copies of its name.
const BYTES_A_LABEL: usize = 160;

/// A node, and the number of its label. It is an array so that it sorts by the node.
type Assignment = [u32; 2];

pub struct KnownLabels {
    names: Vec<String>,
    /// By rising node.
    assignments: RecordFile<Assignment>,
}

impl KnownLabels {
    /// Also gives the set of the labelled nodes. `source` names the labels in messages.
    pub fn read(
        store: &mut Store,
        scratch: &Scratch,
        source: &str,
        labels: impl Iterator<Item = Result<(impl AsRef<str>, impl AsRef<str>)>>,
    ) -> Result<(Self, NodeSet)> {
        scratch.stage("reading labels", None);
        let reader = &mut store.engine.reader;
        let third = scratch.work() / 3;
        let mut numbering = LabelNumbering {
            bytes_left: third,
            ..LabelNumbering::default()
        };
        let mut sorter = scratch.sorter::<Assignment>(third)?;
        let mut unknown = 0_u64;
        let mut first_unknown = None;
        for pair in labels {
            let (name, label) = pair?;
            scratch.progress().advance(1)?;
            let Some(node) = reader.find(name.as_ref())? else {
                unknown += 1;
                first_unknown.get_or_insert_with(|| name.as_ref().to_owned());
                continue;
            };
            let too_many = || {
                Error::Limit(format!(
                    "{source}: too many different labels; raise --memory"
                ))
            };
            sorter.push([
                node.0,
                numbering.number(label.as_ref()).ok_or_else(too_many)?,
            ])?;
        }
        if let Some(first) = first_unknown {
            let warning =
                format!("{source}: {unknown} names are not in the store, first {first:?}");
            scratch.progress().warn(&warning);
        }
        let names = numbering.names;
        if names.is_empty() {
            return Err(Error::input(
                source,
                None,
                "no node of the store has a label",
            ));
        }

        let mut sorted = sorter.finish()?;
        let mut assignments = scratch.writer()?;
        let mut members = MembersBuilder::new(reader.file(), third);
        while let Some([node, label]) = sorted.next()? {
            while let Some([_, other]) = sorted.next_if(|next| next[0] == node)? {
                if other != label {
                    let first = &names[label as usize];
                    let second = &names[other as usize];
                    let name = reader.name(NodeId(node))?;
                    let message = format!("{name:?} has two labels, {first:?} and {second:?}");
                    return Err(Error::input(source, None, message));
                }
            }
            members.add(NodeId(node))?;
            assignments.push([node, label])?;
        }
        let labelled = NodeSet::new(reader.file(), members.finish(), Some(source));
        Ok((
            Self {
                names,
                assignments: assignments.finish()?,
            },
            labelled,
        ))
    }

    /// How many different labels there are.
    pub fn count(&self) -> usize {
        self.names.len()
    }

    /// The label of a node that has one, by binary search.
    pub fn label_of(&self, wanted: NodeId) -> Result<&str> {
        let mut low = 0;
        let mut high = self.assignments.len();
        let mut record = [Assignment::default()];
        while low < high {
            let middle = low.midpoint(high);
            self.assignments.read_at(&mut record, middle)?;
            let [[node, _]] = record;
            match node.cmp(&wanted.0) {
                Ordering::Less => low = middle + 1,
                Ordering::Greater => high = middle,
                Ordering::Equal => break,
            }
        }
        let [[_, label]] = record;
        Ok(&self.names[label as usize])
    }
}

/// Numbers labels in the order in which they come.
#[derive(Default)]
struct LabelNumbering {
    names: Vec<String>,
    numbers: HashMap<String, u32>,
    bytes_left: usize,
}

impl LabelNumbering {
    /// Gives `None` if a new label does not fit.
    fn number(&mut self, label: &str) -> Option<u32> {
        if let Some(&number) = self.numbers.get(label) {
            return Some(number);
        }
        self.bytes_left = self
            .bytes_left
            .checked_sub(BYTES_A_LABEL + 2 * label.len())?;
        let number = self.names.len() as u32;
        self.numbers.insert(label.to_owned(), number);
        self.names.push(label.to_owned());
        Some(number)
    }
}
