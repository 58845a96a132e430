//! Numbers as people write them, with either decimal mark and with grouped thousands.

use crate::input::text::lines::quoted;

/// What is known about a file's decimal mark.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Decimal {
    #[default]
    Unknown,
    /// Other numbers in the file use this mark.
    Seen(char),
    /// The user has named this mark.
    Given(char),
}

impl Decimal {
    /// The mark that the user has named, if any.
    pub fn given(mark: Option<char>) -> Self {
        mark.map_or(Self::Unknown, Self::Given)
    }

    /// Judges by the numbers that can be read only one way.
    pub fn of<'a>(numbers: impl Iterator<Item = &'a str>) -> Self {
        let mut point = false;
        let mut comma = false;
        for text in numbers {
            let by_point = with_mark(text, '.');
            let by_comma = with_mark(text, ',');
            point |= by_point.is_some() && by_comma.is_none();
            comma |= by_comma.is_some() && by_point.is_none();
        }
        if point == comma {
            Self::Unknown
        } else {
            Self::Seen(if point { '.' } else { ',' })
        }
    }

    pub fn mark(self) -> Option<char> {
        match self {
            Self::Unknown => None,
            Self::Seen(mark) | Self::Given(mark) => Some(mark),
        }
    }

    #[inline]
    pub fn parse(self, text: &str, what: &str) -> Result<f64, String> {
        if !matches!(self, Self::Seen(',') | Self::Given(','))
            && let Ok(value) = fast_float2::parse(text)
        {
            return checked(value, text, what);
        }
        let by_point = with_mark(text, '.');
        let by_comma = with_mark(text, ',');
        let value = match (self, by_point, by_comma) {
            (Self::Given('.'), value, _) | (Self::Given(_), _, value) => value,
            (_, None, value) | (_, value, None) => value,
            (_, Some(point), Some(comma)) if point == comma => Some(point),
            (Self::Seen(','), _, value) if text.contains(',') => value,
            _ => {
                return Err(format!(
                    "the {what} {} may hold a decimal mark or a thousands mark; pass --decimal \
                     point or --decimal comma",
                    quoted(text)
                ));
            }
        };
        match value {
            Some(value) => checked(value, text, what),
            None if text.is_empty() => Err(format!("the {what} is missing")),
            None => Err(format!("the {what} {} is not a number", quoted(text))),
        }
    }
}

/// Refuses a number so small that it was read as 0, which would drop its edge.
#[inline]
fn checked(value: f64, text: &str, what: &str) -> Result<f64, String> {
    let mut mantissa = text.bytes().take_while(|byte| !matches!(byte, b'e' | b'E'));
    if value == 0.0 && mantissa.any(|byte| matches!(byte, b'1'..=b'9')) {
        return Err(format!("the {what} {} is too small to keep", quoted(text)));
    }
    Ok(value)
}

/// The number's value if `mark` is its decimal mark.
fn with_mark(text: &str, mark: char) -> Option<f64> {
    let is_grouping = |c: char| c != mark && ".,' \u{a0}\u{202f}\u{2019}".contains(c);
    let (sign, digits) = text
        .strip_prefix(['-', '\u{2212}'])
        .map_or((1.0, text), |rest| (-1.0, rest));
    let (whole, fraction) = digits.split_once(mark).unwrap_or((digits, ""));
    if whole.contains(is_grouping) {
        let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
        let mut groups = whole.split(is_grouping);
        let first = groups.next()?;
        let is_leading_group =
            (1..=3).contains(&first.len()) && is_digits(first) && !first.starts_with('0');
        if !is_leading_group || !groups.all(|group| group.len() == 3 && is_digits(group)) {
            return None;
        }
    }
    if fraction.contains(is_grouping) || digits.starts_with('-') {
        return None;
    }
    let plain = digits.replace(is_grouping, "").replace(mark, ".");
    fast_float2::parse::<f64, _>(plain)
        .ok()
        .map(|value| sign * value)
}

/// Whether the text is a number under some decimal mark.
pub fn is_number(text: &str) -> bool {
    fast_float2::parse::<f64, _>(text).is_ok()
        || with_mark(text, '.')
            .or_else(|| with_mark(text, ','))
            .is_some()
}

/// The usual spelling of the whole number that `text` spells, as `102` for `1.02E+02` or `0102`.
/// Digits are moved and never rounded, so long ids stay apart.
pub fn whole_number(text: &str) -> Option<String> {
    const MAX_DIGITS: i64 = 40;
    let (sign, text) = match text.strip_prefix('-') {
        Some(rest) => ("-", rest),
        None => ("", text.strip_prefix('+').unwrap_or(text)),
    };
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = [whole, fraction].concat();
    if whole.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let kept = digits.trim_end_matches('0');
    let zeros = i64::from(exponent.parse::<i32>().ok()?) + whole.len() as i64 - kept.len() as i64;
    match kept.trim_start_matches('0') {
        "" => Some("0".into()),
        kept if (0..MAX_DIGITS).contains(&zeros) => {
            Some([sign, kept, &"0".repeat(zeros as usize)].concat())
        }
        _ => None,
    }
}

/// Whether the name is a whole number in the form of `2.0`, `1e+05` or Java's `1.0E7`.
#[inline]
pub fn is_whole_float(name: &[u8]) -> bool {
    matches!(name, [b'0'..=b'9' | b'-', .., b'0'..=b'9'])
        && name.iter().any(|byte| matches!(byte, b'.' | b'+'))
        && str::from_utf8(name).is_ok_and(|name| whole_number(name).is_some())
}

/// Whether the name is a missing value as R, pandas, SQL dumps, Python, spreadsheets or BioGRID
/// write it.
#[inline]
pub fn is_missing_mark(name: &[u8]) -> bool {
    matches!(
        name,
        b"NA" | b"NaN" | b"nan" | b"NULL" | b"null" | b"None" | b"-"
    ) || matches!(name, b"N/A" | b"n/a" | b"#N/A" | b"<NA>" | b"\\N")
}

/// The integer that `bytes` begin with and its length, if it has at most 15 digits and no leading
/// zero. Digits are converted eight at a time, in one word.
#[inline(always)]
pub fn leading_integer(bytes: &[u8; 16]) -> Option<(u64, usize)> {
    const ONES: u64 = u64::MAX / 255;
    const TENS: [u64; 8] = [1, 10, 100, 1_000, 10_000, 100_000, 1_000_000, 10_000_000];
    // Turns each digit of a word into its value, and counts the digits that it begins with. Adding
    // 0x76 sets the top bit of a byte whose value is 10 or more.
    let digits_of = |word: u64| {
        let values = word ^ (0x30 * ONES);
        let others = (values.wrapping_add(0x76 * ONES) | values) & (0x80 * ONES);
        (values, others.trailing_zeros() as usize / 8)
    };
    // Shifts out the bytes after the digits, then joins neighbours into twos, fours and eight.
    let value_of = |values: u64, count: usize| {
        let values = values << (64 - 8 * count);
        let pairs = (values.wrapping_mul(1 + (10 << 8)) >> 8) & 0x00ff_00ff_00ff_00ff;
        let fours = (pairs.wrapping_mul(1 + (100 << 16)) >> 16) & 0x0000_ffff_0000_ffff;
        fours.wrapping_mul(1 + (10_000 << 32)) >> 32
    };
    let words = u128::from_le_bytes(*bytes);
    let (values, count) = digits_of(words as u64);
    if count == 0 || (bytes[0] == b'0' && count > 1) {
        return None;
    }
    let value = value_of(values, count);
    if count < 8 {
        return Some((value, count));
    }
    match digits_of((words >> 64) as u64) {
        (_, 0) => Some((value, 8)),
        (values, more @ 1..8) => Some((value * TENS[more] + value_of(values, more), 8 + more)),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn words_of_digits_agree_with_the_standard_parser(
            digits in "[0-9]{0,17}",
            rest in any::<[u8; 16]>(),
        ) {
            let bytes: Vec<u8> = digits.bytes().chain(rest).collect();
            let length = bytes.iter().take_while(|byte| byte.is_ascii_digit()).count();
            let text = str::from_utf8(&bytes[..length]).unwrap();
            let is_canonical = |value: &u64| length < 16 && value.to_string() == text;
            let expected = text.parse().ok().filter(is_canonical);
            let found = leading_integer(bytes.first_chunk().unwrap());
            prop_assert_eq!(found, expected.map(|value| (value, length)));
        }
    }
}
