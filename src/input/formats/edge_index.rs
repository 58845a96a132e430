//! A line of sources above a line of targets, as `numpy.savetxt` writes PyG's `edge_index`.

use super::records::Edges;
use crate::error::Result;
use crate::input::bytes::spool::Tape;
use crate::input::collect::collector::Collector;
use crate::input::summary::Reading;
use crate::input::text::fields::Splitter;
use crate::input::text::lines::{Lines, is_blank, is_comment, trim};
use crate::input::text::number::whole_number;

/// The lines may have any length, and a third one holds weights.
pub fn read(
    lines: &mut Lines,
    splitter: Splitter,
    collector: &mut Collector<'_>,
) -> Result<Reading> {
    let (mut rows, mut is_first, mut is_skipped) = (Vec::<Tape<'_, String>>::new(), true, false);
    while let Some((piece, is_last)) = lines.piece(splitter.delimiter)? {
        if is_first {
            is_skipped = is_blank(piece) || is_comment(trim(piece));
            rows.extend((!is_skipped).then(|| Tape::new(collector.context)));
        }
        let count = rows.len();
        if count > 3 {
            return Err(lines.error("an edge index has only sources, targets and perhaps weights"));
        }
        if let Some(row) = rows.last_mut().filter(|_| !is_skipped) {
            let words = piece.split([char::from(splitter.delimiter), '\t']);
            for word in
                words.map(|it| trim(it).trim_matches(['[', ']', '"'])).filter(|it| !it.is_empty())
            {
                // NumPy writes whole numbers as floats unless it is told otherwise.
                let id = whole_number(word).filter(|_| count < 3 && word.contains('.'));
                row.push(&id.unwrap_or_else(|| word.into()))?;
            }
        }
        is_first = is_last;
        lines.report(&collector.context.progress)?;
    }
    if rows.len() < 2 || rows.iter().any(|row| row.count != rows[0].count) {
        let message = "expected a line of sources and a line of as many targets";
        return Err(collector.error(None, message));
    }
    let edges = Edges::declared(&["source", "target", "weight"][..rows.len()], collector)?;
    let mut readers: Vec<_> = rows.iter().map(Tape::records).collect();
    for number in 1..=rows[0].count {
        let row: Vec<String> =
            readers.iter_mut().flat_map(Iterator::next).collect::<Result<_>>()?;
        let row: Vec<&str> = row.iter().map(String::as_str).collect();
        let added = edges.add_texts(&row, &mut collector.rows);
        added.or_else(|fault| collector.bad_row(number, fault))?;
        collector.pass()?;
    }
    Ok(Reading::of("edge index"))
}
