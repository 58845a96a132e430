//! A line of sources above a line of targets, as `numpy.savetxt` writes PyG's `edge_index`, or
//! two such lists in brackets.

use super::records::RecordParser;
use crate::error::Result;
use crate::input::bytes::spool::RecordSpool;
use crate::input::collect::collector::Collector;
use crate::input::summary::Reading;
use crate::input::text::fields::Splitter;
use crate::input::text::lines::{LinePiece, LineReader, is_comment, trim};
use crate::input::text::number::whole_number;

/// Reads an edge index. Its lines may have any length, and a third one holds weights.
pub fn read(
    lines: &mut LineReader,
    splitter: Splitter,
    collector: &mut Collector<'_>,
) -> Result<Reading> {
    let rows = spool_rows(lines, splitter, collector)?;
    if rows.len() < 2 || rows.iter().any(|row| row.count != rows[0].count) {
        let message = "expected a line of sources and a line of as many targets";
        return Err(collector.error(None, message));
    }
    let edges = RecordParser::declared(&["source", "target", "weight"][..rows.len()], collector)?;
    collector.number_from_zero();
    let mut readers: Vec<_> = rows.iter().map(RecordSpool::records).collect();
    for number in 1..=rows[0].count {
        let row: Vec<String> = readers
            .iter_mut()
            .flat_map(Iterator::next)
            .collect::<Result<_>>()?;
        let row: Vec<&str> = row.iter().map(String::as_str).collect();
        let added = edges.add_texts(&row, &mut collector.rows);
        added.or_else(|fault| collector.bad_row(number, fault))?;
        collector.flush_if_full()?;
    }
    Ok(Reading::of("edge index"))
}

/// Copies the values of each line, or of each list in brackets, to a spool of its own.
fn spool_rows<'a>(
    lines: &mut LineReader,
    splitter: Splitter,
    collector: &Collector<'a>,
) -> Result<Vec<RecordSpool<'a, String>>> {
    let is_bracketed = lines.sample()?.text.trim_start().starts_with('[');
    let mut rows = Vec::<RecordSpool<'_, String>>::new();
    let mut is_row_open = false;
    let mut is_comment_open = false;
    while let Some(LinePiece {
        text: piece,
        is_last,
    }) = lines.piece(splitter.delimiter)?
    {
        is_comment_open |= !is_row_open && is_comment(trim(piece));
        let words = piece
            .split([char::from(splitter.delimiter), '\t'])
            .filter(|_| !is_comment_open);
        for word in words.map(trim) {
            let id = word.trim_matches(['[', ']', '"', ' ']);
            if !id.is_empty() {
                if !is_row_open {
                    is_row_open = true;
                    rows.push(RecordSpool::new(collector.context));
                }
                let row = rows.len() - 1;
                if row > 2 {
                    return Err(collector.error(
                        None,
                        "an edge index has only sources, targets and perhaps weights",
                    ));
                }
                // NumPy writes whole numbers as floats unless it is told otherwise.
                let number = whole_number(id).filter(|_| row < 2 && id.contains('.'));
                rows[row].push(&number.unwrap_or_else(|| id.into()))?;
            }
            is_row_open &= !word.ends_with(']');
        }
        is_row_open &= is_bracketed || !is_last;
        is_comment_open &= !is_last;
        lines.report(&collector.context.progress)?;
    }
    if is_bracketed && is_row_open {
        return Err(collector.error(None, "the edge index is cut short"));
    }
    Ok(rows)
}
