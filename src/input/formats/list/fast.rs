//! The fast paths, for rows that are just a source, a target and perhaps a weight, with one
//! character between them. Each takes rows until it meets anything else, which it leaves to the
//! general parser, and returns the bytes that it took.

use super::dialect::Dialect;
use crate::input::collect::batch::{EdgeBatch, Names};
use crate::input::collect::rows::is_weight;
use crate::input::table::plan::FieldPlace;
use crate::input::text::number::{Decimal, leading_integer};
use crate::input::text::spelling::Spelling;

/// A word with 1 in each byte.
const ONES: u64 = u64::MAX / 255;

/// The parser for plain rows.
pub struct PlainParser<'a> {
    /// The bytes that end a field: a space and a tab, or the delimiter twice.
    gaps: [u8; 2],
    is_weighted: bool,
    name_limit: usize,
    /// The header's first name. A row that begins with it may be the header again.
    heading: &'a [u8],
}

impl<'a> PlainParser<'a> {
    /// `None` if the dialect's rows are not plain.
    pub fn of(dialect: &'a Dialect, name_limit: usize) -> Option<Self> {
        let plan = &dialect.plan;
        let weight = &plan.weight;
        let has_commas = matches!(dialect.decimal, Decimal::Seen(',') | Decimal::Given(','));
        let delimiter = dialect.splitter.delimiter;
        let is_plain = (plan.ends == [0, 1] && plan.naming.is_plain())
            && (weight.is_none() || *weight == Some(FieldPlace::Column(2)) && !has_commas)
            && (plan.probability.is_none() && plan.layer.is_none() && plan.direction.is_none())
            && dialect.splitter.style.has_delimiter()
            && dialect
                .widths
                .contains(&(2 + usize::from(weight.is_some())))
            && dialect.spelling != Spelling::Escaped
            && b" \t,;|".contains(&delimiter);
        is_plain.then(|| Self {
            gaps: [delimiter, if delimiter == b' ' { b'\t' } else { delimiter }],
            is_weighted: weight.is_some(),
            name_limit,
            heading: dialect
                .header
                .iter()
                .flatten()
                .next()
                .map_or(&[], String::as_bytes),
        })
    }

    pub fn take(&self, text: &[u8], batch: &mut EdgeBatch) -> usize {
        match &mut batch.names {
            Names::Integers(names) => self.integers(text, names, &mut batch.weights),
            Names::Text { bytes, ends } => self.words(text, bytes, ends, &mut batch.weights),
        }
    }

    #[inline(always)]
    fn is_gap(&self, byte: u8) -> bool {
        byte == self.gaps[0] || byte == self.gaps[1]
    }

    /// Takes what follows the target, to the end of the line, and returns its length.
    #[inline(always)]
    fn tail(&self, bytes: &[u8], weights: &mut Vec<f64>) -> Option<usize> {
        let mut weight = None;
        let mut end = 0;
        if self.is_weighted {
            let (&gap, number) = bytes.split_first()?;
            let parsed = fast_float2::parse_partial(number).ok();
            let (value, length) =
                parsed.filter(|&(value, _)| self.is_gap(gap) && is_weight(value))?;
            weight = Some(value);
            end = 1 + length;
        }
        let ending = match bytes[end..] {
            [b'\n', ..] => 1,
            [b'\r', b'\n', ..] => 2,
            _ => return None,
        };
        if let Some(weight) = weight {
            weights.push(weight);
        }
        Some(end + ending)
    }

    /// Takes rows of two integers. Each is parsed within 64 bytes, so the last few rows of the text
    /// are left to the general parser.
    fn integers(&self, text: &[u8], names: &mut Vec<u64>, weights: &mut Vec<f64>) -> usize {
        let mut at = 0;
        while let Some(window) = text[at..].first_chunk::<64>() {
            let integer = |at: usize| leading_integer(window[at..].first_chunk()?);
            let Some((source, gap)) = integer(0).filter(|&(_, gap)| self.is_gap(window[gap]))
            else {
                break;
            };
            let Some((target, length)) = integer(gap + 1) else {
                break;
            };
            let end = gap + 1 + length;
            let Some(tail) = self.tail(&window[end..], weights) else {
                break;
            };
            if names.capacity() == 0 {
                names.reserve(text.len() / 6);
            }
            names.extend_from_slice(&[source, target]);
            at += end + tail;
        }
        at
    }

    /// Takes rows of two names that need no unquoting.
    fn words(
        &self,
        text: &[u8],
        bytes: &mut Vec<u8>,
        ends: &mut Vec<u32>,
        weights: &mut Vec<f64>,
    ) -> usize {
        bytes.reserve(text.len());
        let mut at = 0;
        while let Some(source) = self
            .word(&text[at..])
            .filter(|&source| source != self.heading)
        {
            let gap = at + source.len();
            let Some(target) = self
                .word(&text[gap + 1..])
                .filter(|_| self.is_gap(text[gap]))
            else {
                break;
            };
            let end = gap + 1 + target.len();
            let Some(tail) = self.tail(&text[end..], weights) else {
                break;
            };
            for name in [source, target] {
                bytes.extend_from_slice(name);
                ends.push(bytes.len() as u32);
            }
            at = end + tail;
        }
        at
    }

    /// The text before the first delimiter or control character, which is sought eight bytes at a
    /// time. `None` if it may be a comment, or may need unquoting or trimming.
    #[inline(always)]
    fn word<'t>(&self, text: &'t [u8]) -> Option<&'t [u8]> {
        // The lowest bit that this sets is the top bit of the first byte that is under `bound`.
        let below = |word: u64, bound: u64| word.wrapping_sub(bound * ONES) & !word & (0x80 * ONES);
        let length = text
            .as_chunks()
            .0
            .iter()
            .enumerate()
            .find_map(|(index, &word)| {
                let word = u64::from_le_bytes(word);
                let stops = below(word, 0x20) | below(word ^ (u64::from(self.gaps[0]) * ONES), 1);
                (stops != 0).then(|| 8 * index + stops.trailing_zeros() as usize / 8)
            })?;
        let word = &text[..length];
        let is_bare = matches!(word, [b'&'..=b'~'] | [b'&'..=b'~', .., b'!'..=b'~']);
        (is_bare && word[0] != b'\'' && length <= self.name_limit).then_some(word)
    }
}
