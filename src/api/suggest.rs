//! Names for someone who has typed a part of one.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::time::Instant;

use super::store::Store;
use crate::error::{Error, Result};
use crate::store::name_bytes;

/// How often a search looks at the clock.
const NAMES_A_CLOCK_READ: u32 = 1024;

/// How well a name matches a text, from worst to best.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Fit {
    StartOfWord,
    StartOfName,
    Word,
    Name,
}

/// A name that matches. The order is best first: by fit, then the shortest, then by its bytes.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Match<Name> {
    fit: Reverse<Fit>,
    length: usize,
    name: Name,
}

impl Match<String> {
    fn borrowed(&self) -> Match<&str> {
        Match {
            fit: self.fit,
            length: self.length,
            name: &self.name,
        }
    }
}

/// The best names so far.
struct BestNames {
    matches: BTreeSet<Match<String>>,
    most: usize,
    bytes_left: usize,
}

impl BestNames {
    fn offer(&mut self, fit: Fit, name: &str) -> Result<()> {
        let offered = Match {
            fit: Reverse(fit),
            length: name.len(),
            name,
        };
        let is_full = self.matches.len() >= self.most;
        if is_full
            && self
                .matches
                .last()
                .is_none_or(|worst| offered >= worst.borrowed())
        {
            return Ok(());
        }
        let owned = Match {
            fit: offered.fit,
            length: offered.length,
            name: name.to_owned(),
        };
        if !self.matches.insert(owned) {
            return Ok(());
        }
        if is_full && let Some(dropped) = self.matches.pop_last() {
            self.bytes_left += name_bytes(&dropped.name);
        }
        let full = || Error::Limit("the names do not fit; lower -k, or raise --memory".into());
        self.bytes_left = self
            .bytes_left
            .checked_sub(name_bytes(name))
            .ok_or_else(full)?;
        Ok(())
    }

    fn finish(self) -> Vec<String> {
        self.matches.into_iter().map(|found| found.name).collect()
    }
}

impl Store {
    /// Up to `most` names that start with `prefix`, the shortest first.
    pub fn names_starting(&mut self, prefix: &str, most: usize) -> Result<Vec<String>> {
        self.names_starting_within(prefix, &[], most)
    }

    /// The same among the names that start with one of `within`, if it has any.
    pub(crate) fn names_starting_within(
        &mut self,
        prefix: &str,
        within: &[String],
        most: usize,
    ) -> Result<Vec<String>> {
        let mut best = self.best_names(most);
        self.offer_starting(
            prefix,
            within,
            |name| best.offer(Fit::StartOfName, name),
            most,
        )?;
        Ok(best.finish())
    }

    /// Up to `most` names in which `text`, in any case, starts a word, the best first; and whether
    /// there was time to look at all names. Those that start with exactly `text` need no time.
    pub(crate) fn names_matching(
        &mut self,
        text: &str,
        within: &[String],
        most: usize,
        deadline: Instant,
    ) -> Result<(Vec<String>, bool)> {
        let wanted = text.to_lowercase();
        let mut best = self.best_names(most);
        let mut consider = |name: &str| {
            fit(&wanted, &name.to_lowercase()).map_or(Ok(()), |fit| best.offer(fit, name))
        };
        self.offer_starting(text, within, &mut consider, most)?;
        let mut seen = 0_u32;
        let timed = |name: &str| {
            seen = seen.wrapping_add(1);
            if seen.is_multiple_of(NAMES_A_CLOCK_READ) && Instant::now() > deadline {
                return Err(Error::Busy);
            }
            consider(name)
        };
        let is_complete = match self.offer_starting("", within, timed, usize::MAX) {
            Err(Error::Busy) => false,
            outcome => outcome.map(|()| true)?,
        };
        Ok((best.finish(), is_complete))
    }

    fn best_names(&self, most: usize) -> BestNames {
        BestNames {
            matches: BTreeSet::new(),
            most,
            bytes_left: self.engine.budget.filter,
        }
    }

    /// Offers at least the `most` shortest names that start with `prefix` and with one of `within`.
    fn offer_starting(
        &mut self,
        prefix: &str,
        within: &[String],
        mut offer: impl FnMut(&str) -> Result<()>,
        most: usize,
    ) -> Result<()> {
        // A name has two prefixes only if one extends the other, and then the longer one decides.
        let common = within
            .iter()
            .filter_map(|other| match other.starts_with(prefix) {
                true => Some(other.as_str()),
                false => prefix.starts_with(other).then_some(prefix),
            });
        for prefix in common.chain(within.is_empty().then_some(prefix)) {
            self.engine
                .reader
                .scan_prefix(prefix, most, |_, name| offer(name))?;
        }
        Ok(())
    }
}

/// How well `text` matches `name`, if at all. Both are in lower case. Words are separated by anything but letters and digits.
fn fit(text: &str, name: &str) -> Option<Fit> {
    if !name.contains(text) {
        return None;
    }
    let starts = name.char_indices().map(|(start, _)| start);
    let starts = starts.filter(|&start| !name[..start].ends_with(char::is_alphanumeric));
    let fit_at = |start: usize| {
        let rest = name[start..].strip_prefix(text)?;
        Some(match (start, rest.starts_with(char::is_alphanumeric)) {
            (0, _) if rest.is_empty() => Fit::Name,
            (_, false) => Fit::Word,
            (0, true) => Fit::StartOfName,
            (_, true) => Fit::StartOfWord,
        })
    };
    starts.filter_map(fit_at).max()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_text_matches_only_where_a_word_starts() {
        for (name, expected) in [
            ("dog", Some(Fit::Name)),
            ("w:dog", Some(Fit::Word)),
            ("dogma of the dog", Some(Fit::Word)),
            ("dogma", Some(Fit::StartOfName)),
            ("é-dogma", Some(Fit::StartOfWord)),
            ("bulldog", None),
        ] {
            assert_eq!(fit("dog", name), expected, "{name}");
        }
    }
}
