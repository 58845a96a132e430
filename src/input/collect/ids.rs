//! Ids of a table that are likely not meant as they are spelled: `NA`, and `2.0` for `2`. Every row
//! is looked at, since R writes its first `1e+05` a long way down.

use super::batch::{NameRef, Names};
use super::rows::InputFault;
use crate::input::conventions::{IdKinds, Prefixes};
use crate::input::options::InputOptions;
use crate::input::text::lines::quoted;
use crate::input::text::number::{is_missing_mark, is_whole_float, whole_number};

/// A program has one spelling for a missing value. So an input of at least this many rows that has
/// three, all of them words, is a vocabulary, in which `NULL` and `None` are names like any other.
const VOCABULARY_ROWS: u64 = 100_000;

pub struct IdInspector<'a> {
    options: &'a InputOptions,
    pub kinds: IdKinds,
    /// The spellings of a missing value that have been met.
    missing: Vec<String>,
    /// The first whole number that was spelled as a float.
    float: Option<String>,
}

impl<'a> IdInspector<'a> {
    /// `kinds` are those of the rows that came before.
    pub fn new(options: &'a InputOptions, kinds: IdKinds) -> Self {
        Self {
            options,
            kinds,
            missing: Vec::new(),
            float: None,
        }
    }

    /// Records the kinds of id among `names`. For as long as every id is a whole number, it
    /// respells floats as integers.
    pub fn inspect(&mut self, names: &mut Names, prefixes: &Prefixes) {
        let Names::Text { bytes, ends } = &*names else {
            self.kinds.integers |= !names.is_empty();
            return;
        };
        let mut has_floats = false;
        let mut start = 0;
        for &end in ends {
            let name = &bytes[start..end as usize];
            start = end as usize;
            let id = &name[prefix_length(name, prefixes)..];
            let text = || String::from_utf8_lossy(id).into_owned();
            if id
                .strip_prefix(b"-")
                .unwrap_or(id)
                .iter()
                .all(u8::is_ascii_digit)
                && id != b"-"
            {
                self.kinds.integers = true;
            } else if is_whole_float(id) && !self.options.no_numeric_ids {
                has_floats = true;
                self.float.get_or_insert_with(text);
            } else {
                self.kinds.words = true;
                if is_missing_mark(id) && !self.missing.iter().any(|seen| seen.as_bytes() == id) {
                    self.missing.push(text());
                }
            }
        }
        if has_floats && self.kinds.words {
            self.kinds.kept_floats = true;
        } else if has_floats {
            self.kinds.respelled_floats = true;
            *names = respelled(names, prefixes);
        }
    }

    /// Refuses ids that have two readings, once all the `rows` have been seen.
    pub fn check(&self, rows: u64) -> Result<(), InputFault> {
        let is_word = |mark: &String| mark.bytes().all(|byte| byte.is_ascii_alphabetic());
        let is_vocabulary =
            rows >= VOCABULARY_ROWS && self.missing.len() >= 3 && self.missing.iter().all(is_word);
        if !self.missing.is_empty() && !self.options.no_missing && !is_vocabulary {
            let flag = |mark: &String| {
                if is_word(mark) {
                    format!("--missing {mark}")
                } else {
                    format!("--missing '{mark}'")
                }
            };
            return Err(format!(
                "an end is {}, which may be a missing value; pass {} to drop such rows, or \
                 --no-missing if it is a node",
                self.missing.join(" or "),
                Vec::from_iter(self.missing.iter().map(flag)).join(" ")
            ));
        }
        let kinds = self.kinds;
        let is_specified = self.options.numeric_ids || self.options.no_numeric_ids;
        let has_both_spellings = kinds.respelled_floats || kinds.kept_floats && kinds.integers;
        if kinds.words && has_both_spellings && !is_specified {
            let float = self.float.as_deref().unwrap_or("2.0");
            return Err(format!(
                "some ids are not numbers, so one such as {} may or may not be the node {}; pass \
                 --numeric-ids if it is, or --no-numeric-ids if it is not",
                quoted(float),
                whole_number(float).unwrap_or_default()
            ));
        }
        Ok(())
    }
}

#[inline]
fn prefix_length(name: &[u8], prefixes: &Prefixes) -> usize {
    let begins = |prefix: &&String| !prefix.is_empty() && name.starts_with(prefix.as_bytes());
    prefixes.iter().find(begins).map_or(0, String::len)
}

fn respelled(names: &Names, prefixes: &Prefixes) -> Names {
    let mut respelled = Names::default();
    let mut digits = itoa::Buffer::new();
    for name in names.iter() {
        let name = name.spelled(&mut digits);
        let (prefix, id) = name.split_at(prefix_length(name.as_bytes(), prefixes));
        match whole_number(id).filter(|_| is_whole_float(id.as_bytes())) {
            Some(number) => respelled.push(NameRef::new(&[prefix, &number].concat())),
            None => respelled.push(NameRef::new(name)),
        }
    }
    respelled
}
