//! From the text of an edge's end to its node's name.

use super::batch::NameRef;
use crate::input::options::InputOptions;
use crate::input::text::number::whole_number;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Naming {
    /// What goes before the source's name and the target's.
    pub prefixes: [String; 2],
    /// The spellings of a missing value.
    missing: Vec<String>,
    is_numeric: bool,
}

impl Naming {
    pub fn new(options: &InputOptions, prefixes: [String; 2]) -> Self {
        Self { prefixes, missing: options.missing.clone(), is_numeric: options.numeric_ids }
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

    /// The name of the source (`side` 0) or the target. `buffer` holds it if `text` does not.
    #[inline]
    pub fn name<'a>(&self, side: usize, text: &'a str, buffer: &'a mut String) -> NameRef<'a> {
        let number = if self.is_numeric { whole_number(text) } else { None };
        if text.is_empty() || (number.is_none() && self.prefixes[side].is_empty()) {
            return NameRef::new(text);
        }
        buffer.clear();
        buffer.extend([&self.prefixes[side], number.as_deref().unwrap_or(text)]);
        NameRef::new(buffer)
    }
}
