//! Names for someone who has typed a part of one.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::time::Instant;

use super::store::Store;
use crate::error::{Error, Result};
use crate::store::name_bytes;

/// How often a search looks at the clock.
const NAMES_A_GLANCE: u32 = 1024;

/// How well a name matches a text, from worst to best.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Fit {
    StartOfWord,
    StartOfName,
    Word,
    Name,
}

/// The best names so far: by their fit, and then the shortest first.
struct Shortlist {
    names: BTreeSet<(Reverse<Fit>, usize, String)>,
    most: usize,
    room: usize,
}

impl Shortlist {
    fn offer(&mut self, fit: Fit, name: &str) -> Result<()> {
        let is_full = self.names.len() >= self.most;
        let place = (Reverse(fit), name.len(), name);
        if is_full && self.names.last().is_none_or(|last| place >= (last.0, last.1, &last.2)) {
            return Ok(());
        }
        if self.names.insert((Reverse(fit), name.len(), name.to_owned())) {
            let dropped = is_full.then(|| self.names.pop_last()).flatten();
            self.room += dropped.map_or(0, |dropped| name_bytes(&dropped.2));
            let full = || Error::Limit("the names do not fit; lower -k, or raise --memory".into());
            self.room = self.room.checked_sub(name_bytes(name)).ok_or_else(full)?;
        }
        Ok(())
    }

    fn finish(self) -> Vec<String> {
        self.names.into_iter().map(|entry| entry.2).collect()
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
        let mut best = self.shortlist(most);
        self.offer_starting(prefix, within, |name| best.offer(Fit::StartOfName, name), most)?;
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
        let mut best = self.shortlist(most);
        let mut consider = |name: &str| {
            fit(&wanted, &name.to_lowercase()).map_or(Ok(()), |fit| best.offer(fit, name))
        };
        self.offer_starting(text, within, &mut consider, most)?;
        let mut seen = 0_u32;
        let timed = |name: &str| {
            seen = seen.wrapping_add(1);
            if seen.is_multiple_of(NAMES_A_GLANCE) && Instant::now() > deadline {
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

    fn shortlist(&self, most: usize) -> Shortlist {
        Shortlist { names: BTreeSet::new(), most, room: self.engine.budget.filter }
    }

    /// Offers at least the `most` shortest names that start with `prefix` and with one of `within`.
    fn offer_starting(
        &mut self,
        prefix: &str,
        within: &[String],
        mut offer: impl FnMut(&str) -> Result<()>,
        most: usize,
    ) -> Result<()> {
        let common = within.iter().filter_map(|other| match other.starts_with(prefix) {
            true => Some(other.as_str()),
            false => prefix.starts_with(other).then_some(prefix),
        });
        for prefix in common.chain(within.is_empty().then_some(prefix)) {
            self.engine.reader.scan_prefix(prefix, most, |_, name| offer(name))?;
        }
        Ok(())
    }
}

/// Both are in lower case. Words are parted by anything but letters and digits.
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
