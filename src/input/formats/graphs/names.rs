//! What names the nodes of a file that gives each an id and attributes.
//!
//! Ids that are mere serial numbers give way to a `name` or a `label`, if every node has its own.

use crate::error::Result;
use crate::input::bytes::dictionary::Dictionary;
use crate::input::bytes::spool::Tape;
use crate::input::collect::collector::Collector;
use crate::input::context::Context;
use crate::input::text::lines::quoted;

/// How a format prefers to name its nodes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Style {
    /// By their ids, unless those are serial numbers.
    Ids,
    /// By their labels: ids only tie edges to nodes.
    Labels,
}

pub struct Nodes<'a> {
    /// The attributes that may name them, the likeliest first.
    keys: Vec<&'a str>,
    is_chosen: bool,
    /// Each node's id, and then its value for each key. A missing one is empty.
    pub tape: Tape<'a, Vec<String>>,
    are_ids_opaque: bool,
    style: Style,
    /// For each key, how many nodes have it, and whether any differs from its id.
    found: [(u64, bool); 2],
}

impl<'a> Nodes<'a> {
    pub fn new(style: Style, chosen: Option<&'a str>, context: &'a Context) -> Self {
        let keys = match (chosen, style) {
            (Some("id"), _) => vec![],
            (Some(key), _) => vec![key],
            (None, Style::Ids) => vec!["name", "label"],
            (None, Style::Labels) => vec!["label", "name"],
        };
        let tape = Tape::new(context);
        let found = Default::default();
        Self { keys, is_chosen: chosen.is_some(), tape, are_ids_opaque: true, style, found }
    }

    /// `attribute` gives the node's value for a key.
    pub fn add<'v>(
        &mut self,
        id: &str,
        attribute: impl Fn(&str) -> Option<&'v String>,
    ) -> Result<()> {
        let is_serial = id.strip_prefix('n').unwrap_or(id).parse::<i64>().is_ok();
        self.are_ids_opaque &= is_serial || self.style == Style::Labels;
        let mut record = vec![id.to_owned()];
        for (key, (count, differs)) in self.keys.iter().zip(&mut self.found) {
            let value = attribute(key).map_or("", String::as_str);
            *count += u64::from(!value.is_empty());
            *differs |= !value.is_empty() && value != id;
            record.push(value.to_owned());
        }
        self.tape.push(&record)
    }

    /// Which item of a record is the node's name.
    pub fn choose(&self, collector: &mut Collector<'_>) -> Result<usize> {
        for (index, (key, (count, differs))) in self.keys.iter().zip(self.found).enumerate() {
            if !self.is_chosen && (count == 0 || !self.are_ids_opaque) {
                continue;
            }
            let fault = match count == self.tape.count && count > 0 {
                true if !differs && self.style == Style::Labels => return Ok(0),
                true if !differs => continue,
                true => self
                    .repeat(index + 1, collector)?
                    .map(|name| format!("several nodes have the {key} {}", quoted(&name))),
                false => Some(format!("not every node has a {key}")),
            };
            match fault {
                Some(fault) if self.is_chosen => {
                    return Err(collector.error(None, format!("{fault}; pass --node-names id")));
                }
                Some(fault) => collector.note(format!("{fault}, so that does not name them")),
                None if self.is_chosen => return Ok(index + 1),
                None => {
                    collector
                        .note(format!("nodes go by their {key}; --node-names id keeps their ids"));
                    return Ok(index + 1);
                }
            }
        }
        Ok(0)
    }

    /// A value of that item which two nodes share.
    pub fn repeat(&self, item: usize, collector: &Collector<'_>) -> Result<Option<String>> {
        let mut seen = Dictionary::new(collector.context, self.tape.count);
        for record in self.tape.records() {
            let name = record?.swap_remove(item);
            collector.context.progress.check()?;
            if !seen.insert(&name, "")? {
                return Ok(Some(name));
            }
        }
        Ok(None)
    }
}
