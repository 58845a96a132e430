//! Signs in the shape of its rows that an edge list is not what it would be taken for.

use std::borrow::Cow;

use foldhash::HashSet;

use crate::input::collect::rows::InputFault;
use crate::input::options::InputOptions;
use crate::input::table::head::{SAMPLE_ROWS, shown};
use crate::input::text::fields::{Fields, width};
use crate::input::text::lines::quoted;
use crate::input::text::number::{Decimal, is_number, whole_number};

/// Where semicolons split the rows, the comma is likely the decimal mark, and `1.500` is 1500. Call
/// it if no number shows the mark.
pub fn check_thousands<'a>(mut numbers: impl Iterator<Item = &'a str>) -> Result<(), InputFault> {
    let is_grouped =
        |text: &&str| text.contains('.') && Decimal::Given(',').parse(text, "").is_ok();
    numbers.find(is_grouped).map_or(Ok(()), |text| {
        Err(format!(
            "{} may hold a decimal mark or a thousands mark; pass --decimal point or --decimal comma",
            quoted(text)
        ))
    })
}

pub fn has_unique_sources(rows: &[Fields<'_>]) -> bool {
    rows.iter().map(|row| &row[0]).collect::<HashSet<_>>().len() == rows.len()
}

/// Rows of many lengths, each for another node, are its neighbours.
pub fn refuse_ragged_rows(rows: &[Fields<'_>]) -> Result<(), InputFault> {
    // The first row may be a title, or the graph's size.
    let widths: HashSet<usize> = rows
        .iter()
        .skip(usize::from(rows.len() > 3))
        .map(|row| width(row))
        .collect();
    let cells = || rows.iter().flat_map(|row| &row[..width(row)]);
    let are_alike =
        cells().all(|cell| cell.parse::<u64>().is_ok()) || !cells().any(|cell| is_number(cell));
    let is_ragged = widths.len() > 2 || widths.len() == 2 && widths.iter().any(|&width| width > 3);
    if is_ragged && are_alike && has_unique_sources(rows) {
        return Err(format!(
            "the rows differ in length; pass --input-format adjacency-list if a row is a node and \
             its neighbours, with --bipartite if those are another kind of thing, or --columns \
             source=1,target=2 --unweighted if it is one edge{}",
            shown(rows)
        ));
    }
    Ok(())
}

/// Whether the file is a count above `head tail relation`, all numbers, as OpenKE writes triples.
/// A count above other rows is refused, with advice that makes no weights of relations.
pub fn are_counted_triples(
    rows: &[Fields<'_>],
    is_all: bool,
    options: &InputOptions,
) -> Result<bool, InputFault> {
    let count = rows[0][0]
        .parse::<usize>()
        .ok()
        .filter(|_| width(&rows[0]) == 1);
    let is_triple =
        |row: &Fields<'_>| row.len() == 3 && row.iter().all(|it| it.parse::<u64>().is_ok());
    let is_specified = options.header.is_some() || options.skip_bad_lines;
    let body = &rows[1..];
    let Some(count) =
        count.filter(|_| !is_specified && !body.is_empty() && body.iter().all(is_triple))
    else {
        return Ok(false);
    };
    let is_whole = is_all && rows.len() < SAMPLE_ROWS;
    let fits = if is_whole {
        count == body.len()
    } else {
        count >= body.len()
    };
    let is_asked = options.unweighted || options.columns != Default::default();
    if fits && (is_asked || body.iter().any(|row| row[2] == "0")) {
        return Ok(true);
    }
    Err(
        "the first line is a count, and the third column may number relations; pass --header \
         --unweighted to skip both, or name the third column's role with --columns as well as \
         --header"
            .into(),
    )
}

/// Refuses rows that would pass for edges, but are plainly something else.
pub fn refuse_other_shapes(
    rows: &[Fields<'_>],
    delimiter: u8,
    is_all: bool,
    is_declared: bool,
) -> Result<(), InputFault> {
    let is_id = |cell: &Cow<'_, str>| whole_number(cell).is_some_and(|number| number.len() < 9);
    let shared = || {
        rows[0]
            .iter()
            .filter(|id| rows[rows.len() - 1].contains(id))
            .count()
    };
    let is_long = |row: &Fields<'_>| {
        (row.len() > 4 || row.len() == 4 && shared() >= 3)
            && row.len() == rows[0].len()
            && row.iter().all(is_id)
    };
    let is_index = rows.iter().all(is_long)
        && if is_all {
            rows.len() == 2
        } else {
            rows.len() <= 2
        };
    let what = match other_shape(rows, delimiter) {
        None if is_index && !is_declared => "sources above targets; pass --input-format edge-index",
        None => return Ok(()),
        Some(what) => what,
    };
    Err(format!(
        "the rows look like {what}, or pass --columns source=1,target=2{}",
        shown(rows)
    ))
}

/// What the rows are, if they are no edges, with advice.
fn other_shape(rows: &[Fields<'_>], delimiter: u8) -> Option<&'static str> {
    let first = &rows[0];
    let count = rows[0].len();
    let is_square = (3..).contains(&count) && rows.len() <= count && rows.len() >= count.min(4);
    let has_no_loops = || {
        rows.iter()
            .enumerate()
            .all(|(at, row)| row.len() == count && row[at].parse() == Ok(0.0))
    };
    let has_labels = || {
        rows.iter()
            .zip(first)
            .skip(1)
            .all(|(row, label)| row[0] == *label && row.iter().skip(1).all(|cell| is_number(cell)))
    };
    let has_split_tuple = |row: &Fields<'_>| {
        row.len() > 2
            && row[0].starts_with('(')
            && !row[0].contains(')')
            && row[1..].iter().any(|field| field.contains(')'))
    };
    let attributes_at = |row: &Fields<'_>| {
        let is_last = |at: usize| {
            delimiter == b' ' && row[at..].last().is_some_and(|last| last.ends_with('}'))
        };
        row.iter()
            .position(|field| field == "{}" || field.starts_with("{'"))
            .filter(|&at| is_last(at))
    };
    let is_binary = || {
        let is_bit =
            |cell: &Cow<'_, str>| cell.parse().is_ok_and(|bit: f64| bit == 0.0 || bit == 1.0);
        count > 3
            && rows.len() > 2
            && rows
                .iter()
                .all(|row| row.len() == count && row.iter().all(is_bit))
    };
    if is_binary() || is_square && (has_no_loops() || first[0].is_empty() && has_labels()) {
        Some("an adjacency matrix; pass --input-format matrix")
    } else if rows.iter().all(has_split_tuple) {
        Some("pairs of tuples, which hold the separator; write them with tabs between")
    } else if rows
        .iter()
        .take(2)
        .any(|row| attributes_at(row).is_some_and(|at| at > 2))
    {
        Some("networkx's, with more than two words before the attributes; split them by tabs")
    } else if 2 * rows
        .iter()
        .filter(|row| attributes_at(row) == Some(1))
        .count()
        >= rows.len().max(2) - 1
    {
        Some("adjacency lists; save them as an edge list")
    } else {
        None
    }
}

/// The numbers of rows that could follow the first, if that gives the numbers of nodes and edges.
pub fn rows_under_size_line(rows: &[Fields<'_>], is_all: bool) -> Option<Vec<u64>> {
    let numbers: Option<Vec<u64>> = rows[0].iter().map(|field| field.parse().ok()).collect();
    let (sizes, edges) = match numbers?[..] {
        [nodes, edges] => ([nodes; 2], edges),
        [sources, targets, edges] => ([sources, targets], edges),
        _ => return None,
    };
    let mut names = rows[1..].iter().flat_map(|row| row.iter().zip(sizes));
    let fits = names.all(|(name, size)| name.parse().is_ok_and(|name: u64| name <= size));
    let mut counts = vec![edges];
    // A count that is too large to be an id may be of edges that are listed from both ends.
    counts.extend((edges > sizes[0].max(sizes[1]).max(4)).then(|| edges.saturating_mul(2)));
    let seen = rows.len() as u64 - 1;
    let is_whole = is_all && rows.len() < SAMPLE_ROWS;
    counts.retain(|&count| {
        count > 1
            && if is_whole {
                count == seen
            } else {
                count >= seen
            }
    });
    (fits && !counts.is_empty()).then_some(counts)
}
