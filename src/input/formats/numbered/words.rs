//! The lines, counts and weights that these formats write alike.

use crate::error::Result;
use crate::input::collect::collector::Collector;
use crate::input::collect::rows::InputFault;
use crate::input::text::lines::{LineReader, is_comment, quoted, trim};
use crate::input::text::number::Decimal;

/// Reads the next line that is neither blank nor a comment into `line`. `false` at the end.
pub fn next_line(
    lines: &mut LineReader,
    line: &mut String,
    collector: &mut Collector<'_>,
) -> Result<bool> {
    loop {
        report(lines, collector)?;
        let Some(text) = lines.line()?.map(trim) else {
            return Ok(false);
        };
        if !text.is_empty() && !is_comment(text) {
            text.clone_into(line);
            return Ok(true);
        }
    }
}

/// Hands on rows and reports progress, when either is due.
pub fn report(lines: &LineReader, collector: &mut Collector<'_>) -> Result<()> {
    if lines.number.is_multiple_of(4096) {
        collector
            .context
            .progress
            .advance(lines.file().take_progress())?;
    }
    collector.flush_if_full()
}

/// A count. One that overflows is `u64::MAX`, which is beyond every limit.
pub fn count(word: &str) -> Option<u64> {
    let is_digits = !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_digit());
    is_digits.then(|| word.parse().unwrap_or(u64::MAX))
}

pub fn counts(line: &str) -> Option<Vec<u64>> {
    line.split_ascii_whitespace().take(5).map(count).collect()
}

#[inline]
pub fn node(word: Option<&str>, nodes: u64) -> Result<u64, InputFault> {
    let word = word.ok_or("a node's number is missing")?;
    let number = word
        .parse()
        .ok()
        .filter(|number| (1..=nodes).contains(number));
    number.ok_or_else(|| match word {
        "0" => "the file numbers its nodes from 0, and its format from 1; write each id one higher"
            .into(),
        _ => format!(
            "expected a node's number from 1 to {nodes}, found {}",
            quoted(word)
        ),
    })
}

/// A weight, perhaps with Fortran's exponent, as in `1.5D+02`.
pub fn weight(word: Option<&str>, collector: &Collector<'_>) -> Result<f64, InputFault> {
    let decimal = Decimal::given(collector.options.decimal);
    let word = word.unwrap_or("");
    let fortran = |fault| {
        decimal
            .parse(&word.replace(['D', 'd'], "e"), "weight")
            .or(Err(fault))
    };
    decimal.parse(word, "weight").or_else(fortran)
}

pub fn refuse_extra(word: Option<&str>) -> Result<(), InputFault> {
    word.map_or(Ok(()), |word| {
        Err(format!("expected the line to end before {}", quoted(word)))
    })
}

/// Refuses the first row beyond those that are `claimed`, unless the user allows it.
pub fn check_excess(
    claimed: u64,
    found: u64,
    what: &str,
    line: u64,
    collector: &Collector<'_>,
) -> Result<()> {
    if found <= claimed || collector.takes_any_count() {
        return Ok(());
    }
    let message = format!(
        "the file claims {claimed} {what} but has more; pass --ignore-counts to take what is there"
    );
    Err(collector.error(Some(line), message))
}
