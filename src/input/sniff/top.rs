//! What stands above a list's first edge: a title, and the names of its columns.

use std::borrow::Cow;

use super::header::{is_header, is_odd_header, is_plain_header};
use crate::input::collect::rows::Fault;
use crate::input::conventions::TableLayout;
use crate::input::options::{Column, InputOptions};
use crate::input::sniff::delimiter::usual;
use crate::input::sniff::preamble::Preamble;
use crate::input::table::head::shown;
use crate::input::table::headings::{named_ends, numbered_ends, paired_headings, word};
use crate::input::table::kinds::names_things;
use crate::input::text::fields::{Fields, Splitter, width};
use crate::input::text::literal::is_dictionary;
use crate::input::text::number::is_number;

/// How many rows may stand above a header.
pub const TITLE_ROWS: usize = 10;

pub struct Top {
    /// The index of the header among the rows, if it is one of them.
    pub header: Option<usize>,
    pub names: Option<Vec<String>>,
}

impl Top {
    /// `rows` is not empty. `earlier` is the layout of the rows that they go on from.
    pub fn find(
        rows: &[Fields<'_>],
        splitter: Splitter,
        preamble: &Preamble,
        options: &InputOptions,
        earlier: Option<&TableLayout>,
    ) -> Result<Self, Fault> {
        if options.header == Some(false) || preamble.roles.is_some() {
            return Ok(Self { header: None, names: preamble.roles.clone() });
        }
        let commented =
            commented_names([width(&rows[0]), rows[0].len()], splitter, preamble, options);
        let mut options = options.clone();
        options.header = options.header.filter(|_| commented.is_none());
        let mut header = header_row(rows, &options)?;
        let is_open = options.header.is_none() && commented.is_none() && preamble.variety.is_none();
        let is_first_header = match (earlier, header) {
            (Some(earlier), _) if rows[0] == earlier.headings => Some(true),
            // Among other words, only known ones are surely a header.
            (Some(earlier), Some(0)) if is_open && !earlier.numeric.contains(&true) => {
                let has_ends = named_ends(&rows[0]).is_some() || numbered_ends(&rows[0]).is_some();
                has_ends.then_some(true)
            }
            (None, None) if is_open => is_odd_header(&rows[0], &rows[1..], splitter.delimiter),
            _ => Some(false),
        };
        if is_first_header.ok_or_else(|| header_doubt(rows))? {
            header = Some(0);
        }
        Ok(match header {
            Some(header) => Self { header: Some(header), names: Some(owned(&rows[header])) },
            None => Self { header: None, names: commented },
        })
    }
}

fn header_doubt(rows: &[Fields<'_>]) -> Fault {
    format!("the first row may be a header or an edge; pass --header or --no-header{}", shown(rows))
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
    widths: [usize; 2],
    splitter: Splitter,
    preamble: &Preamble,
    options: &InputOptions,
) -> Option<Vec<String>> {
    preamble.comments.iter().rev().enumerate().find_map(|(back, (_, comment))| {
        let text = comment.trim_start_matches(['#', '%']);
        let is_promised = options.header.is_some() && back == 0 && !text.starts_with(' ');
        let is_it = |row: &&Fields<'_>| {
            let has_ends = named_ends(row).is_some_and(|[source, target]| source + 1 == target);
            // BioGRID and MITAB begin their header with a `#`.
            let is_paired = back == 0
                && splitter.delimiter != b' '
                && splitter.fields(text) == **row
                && paired_headings(row).iter().any(|ends| names_things(&row[ends[0]]));
            widths.contains(&width(row))
                && !row.iter().any(|name| is_number(name))
                && (has_ends || is_paired || is_promised || has_chosen(row, options))
        };
        [splitter, Splitter::new(b' ')]
            .map(|splitter| splitter.fields(text))
            .iter()
            .find(is_it)
            .map(owned)
    })
}

fn header_row(rows: &[Fields<'_>], options: &InputOptions) -> Result<Option<usize>, Fault> {
    let is_sure = |row: &Fields<'_>| is_plain_header(row) || has_chosen(row, options);
    let (usual_width, _) = usual(rows.iter().take(100).rev().map(|row| width(row)));
    for (index, row) in rows.iter().enumerate().take(TITLE_ROWS) {
        let title = &rows[..index];
        let rest = &rows[index + 1..];
        let recurs = |name: &Cow<'_, str>| {
            !name.is_empty() && rest.iter().flatten().any(|field| field == name)
        };
        let is_apart = |above: &Fields<'_>| {
            width(above) != width(row) || index == 1 && !above.iter().take(2).any(recurs)
        };
        let is_it = if is_sure(row) {
            title.iter().all(is_apart)
        } else if width(row) < 2 && usual_width >= 2 {
            false
        } else if index > 0 {
            title.iter().all(|above| width(above) != width(row))
                && is_header(row, rest) == Some(true)
        } else if options.header.is_some() {
            !rest.iter().take(TITLE_ROWS).any(is_sure)
        } else if width(row) != usual_width
            && rest.first().is_some_and(|next| is_header(next, &rest[1..]) == Some(true))
        {
            false
        } else {
            is_header(row, rest).ok_or_else(|| header_doubt(rows))?
        };
        if is_it {
            return Ok(Some(index));
        }
    }
    Ok(options.header.map(|_| 0))
}
