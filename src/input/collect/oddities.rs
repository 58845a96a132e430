//! Names that are likely not meant as they are spelled. Every row is looked at, since R writes its
//! first `1e+05` a long way down.

use super::batch::Names;
use crate::input::text::lines::quoted;
use crate::input::text::number::whole_number;

#[derive(Default)]
pub struct Oddities {
    /// The spellings of a missing value that have been warned of.
    missing: Vec<String>,
    has_float: bool,
}

impl Oddities {
    /// Warnings about kinds of name that no earlier batch had.
    pub fn find(&mut self, names: &Names) -> Vec<String> {
        let Names::Text { bytes, ends } = names else { return Vec::new() };
        let (mut warnings, mut start) = (Vec::new(), 0);
        for &end in ends {
            let name = &bytes[std::mem::replace(&mut start, end as usize)..end as usize];
            let text = || String::from_utf8_lossy(name);
            if is_missing(name) && !self.missing.iter().any(|seen| seen.as_bytes() == name) {
                let name = text().into_owned();
                let is_word = name.bytes().all(|byte| byte.is_ascii_alphabetic() || byte == b'-');
                let flag = if is_word { name.clone() } else { format!("'{name}'") };
                warnings.push(format!(
                    "{name} was taken as a node, but may be a missing value; --missing {flag} \
                     drops such rows"
                ));
                self.missing.push(name);
            } else if !self.has_float
                && may_be_float(name)
                && let Some(number) = whole_number(&text())
            {
                warnings.push(format!(
                    "names are text, so {} is not the same node as {number}; --numeric-ids reads \
                     them as numbers",
                    quoted(&text())
                ));
                self.has_float = true;
            }
        }
        warnings
    }
}

/// As R, pandas, SQL dumps, Python, spreadsheets and BioGRID write it.
#[inline]
fn is_missing(name: &[u8]) -> bool {
    matches!(
        name,
        b"NA"
            | b"N/A"
            | b"n/a"
            | b"#N/A"
            | b"<NA>"
            | b"NaN"
            | b"nan"
            | b"\\N"
            | b"NULL"
            | b"null"
            | b"None"
            | b"-"
    )
}

/// Whether the name has the form of `2.0`, `1e+05` or Java's `1.0E7`.
#[inline]
fn may_be_float(name: &[u8]) -> bool {
    matches!(name, [b'0'..=b'9' | b'-', .., b'0'..=b'9'])
        && name.iter().all(|byte| matches!(byte, b'0'..=b'9' | b'.' | b'+' | b'-' | b'e' | b'E'))
        && name.iter().any(|byte| matches!(byte, b'.' | b'+'))
}
