//! What names the nodes of a file that gives each an id and attributes.
//!
//! Ids that are mere serial numbers give way to a `name` or a `label`, if every node has its own.

use crate::error::Result;
use crate::input::bytes::dictionary::SpooledMap;
use crate::input::bytes::spool::RecordSpool;
use crate::input::collect::collector::Collector;
use crate::input::context::Context;
use crate::input::text::lines::quoted;

/// How a format prefers to name its nodes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum NamePreference {
    /// By their ids, unless those are serial numbers.
    Ids,
    /// By their labels: ids only tie edges to nodes.
    Labels,
}

/// Where a node's record has its id.
pub const ID_FIELD: usize = 0;

/// How the nodes use one attribute that may name them.
#[derive(Clone, Copy, Default)]
struct KeyUse {
    /// How many nodes have it.
    count: u64,
    /// Whether any node's value differs from its id.
    differs: bool,
}

/// The nodes of a file, with every attribute that may name them.
pub struct DocumentNodes<'a> {
    /// The attributes that may name them, the likeliest first.
    keys: Vec<&'a str>,
    /// Whether the user has named the attribute.
    is_chosen: bool,
    /// Each node's id, and then its value for each key. A missing one is empty.
    pub spool: RecordSpool<'a, Vec<String>>,
    /// Whether the ids mean nothing to a reader, and so may give way to an attribute.
    are_ids_opaque: bool,
    style: NamePreference,
    /// One for each key, of which there are at most two.
    found: [KeyUse; 2],
}

impl<'a> DocumentNodes<'a> {
    pub fn new(style: NamePreference, chosen: Option<&'a str>, context: &'a Context) -> Self {
        let keys = match (chosen, style) {
            (Some("id"), _) => vec![],
            (Some(key), _) => vec![key],
            (None, NamePreference::Ids) => vec!["name", "label"],
            (None, NamePreference::Labels) => vec!["label", "name"],
        };
        let spool = RecordSpool::new(context);
        let found = [KeyUse::default(); 2];
        Self {
            keys,
            is_chosen: chosen.is_some(),
            spool,
            are_ids_opaque: true,
            style,
            found,
        }
    }

    /// `attribute` gives the node's value for a key.
    pub fn add<'v>(
        &mut self,
        id: &str,
        attribute: impl Fn(&str) -> Option<&'v String>,
    ) -> Result<()> {
        let is_serial = id.strip_prefix('n').unwrap_or(id).parse::<i64>().is_ok();
        self.are_ids_opaque &= is_serial || self.style == NamePreference::Labels;
        let mut record = vec![id.to_owned()];
        for (key, found) in self.keys.iter().zip(&mut self.found) {
            let value = attribute(key).map_or("", String::as_str);
            found.count += u64::from(!value.is_empty());
            found.differs |= !value.is_empty() && value != id;
            record.push(value.to_owned());
        }
        self.spool.push(&record)
    }

    /// Which field of a record is the node's name.
    pub fn choose(&self, collector: &mut Collector<'_>) -> Result<usize> {
        for (field, (key, found)) in (1..).zip(self.keys.iter().zip(self.found)) {
            if !self.is_chosen && (found.count == 0 || !self.are_ids_opaque) {
                continue;
            }
            let is_complete = found.count == self.spool.count && found.count > 0;
            if is_complete && !found.differs {
                match self.style {
                    NamePreference::Labels => return Ok(ID_FIELD),
                    NamePreference::Ids => continue,
                }
            }
            let fault = if is_complete {
                let repeat = self.repeat(field, collector)?;
                repeat.map(|name| format!("several nodes have the {key} {}", quoted(&name)))
            } else {
                Some(format!("not every node has a {key}"))
            };
            match fault {
                Some(fault) if self.is_chosen => {
                    return Err(collector.error(None, format!("{fault}; pass --node-names id")));
                }
                Some(fault) => collector.note(format!("{fault}, so that does not name them")),
                None if self.is_chosen => return Ok(field),
                None => {
                    collector.note(format!(
                        "nodes go by their {key}; --node-names id keeps their ids"
                    ));
                    return Ok(field);
                }
            }
        }
        Ok(ID_FIELD)
    }

    /// A value of that field which two nodes share.
    pub fn repeat(&self, field: usize, collector: &Collector<'_>) -> Result<Option<String>> {
        let mut seen = SpooledMap::new(collector.context, self.spool.count);
        for record in self.spool.records() {
            let name = record?.swap_remove(field);
            collector.context.progress.check()?;
            if !seen.insert(&name, "")? {
                return Ok(Some(name));
            }
        }
        Ok(None)
    }
}
