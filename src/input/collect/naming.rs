//! From the text of an edge's end to its node's name.

use super::batch::NameRef;
use crate::input::conventions::Prefixes;
use crate::input::options::InputOptions;
use crate::input::text::number::whole_number;

/// The rules by which the ids of one file become names.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct NamingRules {
    pub prefixes: Prefixes,
    /// The spellings of a missing value.
    missing: Vec<String>,
    is_numeric: bool,
}

impl NamingRules {
    pub fn new(options: &InputOptions, prefixes: Prefixes) -> Self {
        Self {
            prefixes,
            missing: options.missing.clone(),
            is_numeric: options.numeric_ids,
        }
    }

    /// Whether every text is its own name.
    #[inline]
    pub fn is_plain(&self) -> bool {
        self.prefixes.iter().all(String::is_empty) && self.missing.is_empty() && !self.is_numeric
    }

    #[inline]
    pub fn is_missing(&self, text: &str) -> bool {
        self.missing.iter().any(|missing| missing == text)
    }

    /// The name for an id. `buffer` holds it if `id` does not.
    #[inline]
    pub fn name<'a>(&self, prefix: &str, id: &'a str, buffer: &'a mut String) -> NameRef<'a> {
        let number = if self.is_numeric {
            whole_number(id)
        } else {
            None
        };
        if id.is_empty() || (number.is_none() && prefix.is_empty()) {
            return NameRef::new(id);
        }
        buffer.clear();
        buffer.extend([prefix, number.as_deref().unwrap_or(id)]);
        NameRef::new(buffer)
    }
}

/// What to put before a row's `ids`: nothing if it spells its names out, as `user:3` does.
#[inline]
pub fn prefixes_for<'a>(prefixes: &'a Prefixes, ids: &[&str]) -> [&'a str; 2] {
    let is_used =
        |prefix: &String| !prefix.is_empty() && ids.iter().any(|id| id.starts_with(prefix));
    if prefixes.iter().any(is_used) {
        [""; 2]
    } else {
        prefixes.each_ref().map(String::as_str)
    }
}
