//! What stands above a list's first edge: a title, and the names of its columns.

use std::borrow::Cow;

use super::header::{is_header, is_odd_header, is_plain_header};
use crate::input::collect::rows::InputFault;
use crate::input::conventions::TableLayout;
use crate::input::options::{Column, InputOptions};
use crate::input::sniff::delimiter::mode;
use crate::input::sniff::preamble::Preamble;
use crate::input::table::head::shown;
use crate::input::table::headings::{named_ends, numbered_ends, paired_headings, word};
use crate::input::table::kinds::names_things;
use crate::input::text::fields::{Fields, Splitter, width};
use crate::input::text::literal::is_dictionary;
use crate::input::text::number::is_number;

/// How many rows may stand above a header.
pub const TITLE_ROWS: usize = 10;

pub struct ListTop {
    /// The index of the header among the rows, if it is one of them.
    pub header: Option<usize>,
    pub names: Option<Vec<String>>,
    /// Whether the "header" is a count of the rows, as OpenKE writes above its triples.
    pub is_count: bool,
}

impl ListTop {
    /// `rows` is not empty. `earlier` is the layout of the table that they continue.
    pub fn find(
        rows: &[Fields<'_>],
        splitter: Splitter,
        preamble: &Preamble,
        options: &InputOptions,
        earlier: Option<&TableLayout>,
    ) -> Result<Self, InputFault> {
        if options.header == Some(false) || preamble.roles.is_some() {
            return Ok(Self {
                header: None,
                names: preamble.roles.clone(),
                is_count: false,
            });
        }
        let commented = commented_names(&rows[0], splitter, preamble, options);
        let mut options = options.clone();
        options.header = options.header.filter(|_| commented.is_none());
        let mut header = header_row(rows, &options)?;
        let is_undecided =
            options.header.is_none() && commented.is_none() && preamble.variety.is_none();
        let is_first_header = match (earlier, header) {
            (Some(earlier), _) if rows[0] == earlier.headings => Some(true),
            // Among other words, only known ones are surely a header.
            (Some(earlier), Some(0)) if is_undecided && !earlier.numeric.contains(&true) => {
                let has_ends = named_ends(&rows[0]).is_some() || numbered_ends(&rows[0]).is_some();
                has_ends.then_some(true)
            }
            (None, None) if is_undecided => is_odd_header(&rows[0], &rows[1..], splitter.delimiter),
            _ => Some(false),
        };
        if is_first_header.ok_or_else(|| ambiguous_header(rows))? {
            header = Some(0);
        }
        let names = header.map(|header| owned(&rows[header])).or(commented);
        Ok(Self {
            header,
            names,
            is_count: false,
        })
    }
}

fn ambiguous_header(rows: &[Fields<'_>]) -> InputFault {
    format!(
        "the first row may be a header or an edge; pass --header or --no-header{}",
        shown(rows)
    )
}

fn owned(row: &Fields<'_>) -> Vec<String> {
    row.iter().map(|name| name.to_string()).collect()
}

/// Whether the user has chosen columns by name, and the row has them all.
fn has_chosen(row: &Fields<'_>, options: &InputOptions) -> bool {
    let mut chosen = options
        .columns
        .roles()
        .into_iter()
        .filter_map(|column| match column {
            Some(Column::Name(name)) => Some(word(name)),
            _ => None,
        })
        .peekable();
    chosen.peek().is_some()
        && !row.iter().any(|field| is_dictionary(field))
        && chosen.all(|name| row.iter().any(|field| word(field) == name))
}

/// A header in a comment, as in `# FromNodeId ToNodeId`. Prose such as `# from 2001 to` is none.
fn commented_names(
    first_row: &Fields<'_>,
    splitter: Splitter,
    preamble: &Preamble,
    options: &InputOptions,
) -> Option<Vec<String>> {
    let widths = [width(first_row), first_row.len()];
    preamble
        .comments
        .iter()
        .rev()
        .enumerate()
        .find_map(|(back, comment)| {
            let text = comment.text.trim_start_matches(['#', '%']);
            let is_promised = options.header.is_some() && back == 0 && !text.starts_with(' ');
            let is_header = |row: &&Fields<'_>| {
                let has_ends = named_ends(row).is_some_and(|[source, target]| source + 1 == target);
                // BioGRID and MITAB begin their header with a `#`.
                let is_paired = back == 0
                    && splitter.delimiter != b' '
                    && splitter.fields(text) == **row
                    && paired_headings(row)
                        .iter()
                        .any(|ends| names_things(&row[ends[0]]));
                widths.contains(&width(row))
                    && !row.iter().any(|name| is_number(name))
                    && (has_ends || is_paired || is_promised || has_chosen(row, options))
            };
            let splits = [splitter.fields(text), Splitter::new(b' ').fields(text)];
            splits.iter().find(is_header).map(owned)
        })
}

/// The index of the header among the first rows. Those above it are a title.
fn header_row(rows: &[Fields<'_>], options: &InputOptions) -> Result<Option<usize>, InputFault> {
    let is_sure = |row: &Fields<'_>| is_plain_header(row) || has_chosen(row, options);
    let usual_width = mode(rows.iter().take(100).rev().map(|row| width(row))).width;
    for (index, row) in rows.iter().enumerate().take(TITLE_ROWS) {
        let title = &rows[..index];
        let rest = &rows[index + 1..];
        let recurs = |name: &Cow<'_, str>| {
            !name.is_empty() && rest.iter().flatten().any(|field| field == name)
        };
        let is_apart = |above: &Fields<'_>| {
            width(above) != width(row) || index == 1 && !above.iter().take(2).any(recurs)
        };
        let is_the_header = if is_sure(row) {
            title.iter().all(is_apart)
        } else if width(row) < 2 && usual_width >= 2 {
            false
        } else if index > 0 {
            title.iter().all(|above| width(above) != width(row))
                && is_header(row, rest) == Some(true)
        } else if options.header.is_some() {
            !rest.iter().take(TITLE_ROWS).any(is_sure)
        } else if width(row) != usual_width
            && rest
                .first()
                .is_some_and(|next| is_header(next, &rest[1..]) == Some(true))
        {
            false
        } else {
            is_header(row, rest).ok_or_else(|| ambiguous_header(rows))?
        };
        if is_the_header {
            return Ok(Some(index));
        }
    }
    Ok(options.header.map(|_| 0))
}
