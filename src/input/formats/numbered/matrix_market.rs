//! Matrix Market: a banner, a size line, then entries by coordinates or column by column.
//!
//! Entry (i, j) is an arc from i to j. A matrix that is not square is a bipartite graph.

use super::words::{check_excess, counts, next_line, node, refuse_extra, weight};
use crate::error::Result;
use crate::input::collect::collector::{Collector, numbered};
use crate::input::collect::rows::{Fault, Values};
use crate::input::formats::matrix::naming;
use crate::input::text::lines::{Lines, Sample, each_line, quoted};

#[derive(Clone, Copy)]
struct Banner {
    is_array: bool,
    /// Numbers in an entry: 0 for a pattern, 2 if complex.
    values: usize,
    is_symmetric: bool,
    is_skew: bool,
}

impl Banner {
    fn parse(words: &[String]) -> Result<Self, Fault> {
        let words: Vec<&str> = words.iter().map(String::as_str).collect();
        let unknown = || format!("the banner {} is not that of a matrix", quoted(&words.join(" ")));
        let ["matrix", layout @ ("coordinate" | "array"), field, ref rest @ ..] = words[..] else {
            return Err(unknown());
        };
        let values = match field {
            "pattern" if layout == "coordinate" => 0,
            "real" | "double" | "integer" | "unsigned-integer" => 1,
            "complex" => 2,
            _ => return Err(unknown()),
        };
        let (is_symmetric, is_skew) = match rest.first().copied() {
            None | Some("general") => (false, false),
            Some("symmetric" | "hermitian") => (true, false),
            Some("skew-symmetric") => (true, true),
            _ => return Err(unknown()),
        };
        Ok(Self { is_array: layout == "array", values, is_symmetric, is_skew })
    }
}

/// Whether the first line could be the size line of a matrix that has lost its banner. That of one
/// that is not square is more like an edge, so the entries must bear it out.
pub fn has_size_line(sample: Sample<'_>) -> bool {
    let mut lines = each_line(sample.whole_lines()).filter(|line| !line.trim().is_empty());
    let size = lines.next().and_then(counts);
    let Some(&[rows, columns, entries]) = size.as_deref() else { return false };
    let fits = |line: &str| {
        let mut words = line.split_ascii_whitespace();
        node(words.next(), rows).and(node(words.next(), columns)).is_ok()
    };
    let found = lines.clone().count() as u64;
    let has_all = if sample.is_all { found == entries } else { found <= entries };
    (rows == columns && rows > 1) || (has_all && lines.all(fits))
}

/// Returns the format's variety.
pub fn read(
    lines: &mut Lines,
    words: Option<&[String]>,
    collector: &mut Collector<'_>,
) -> Result<String> {
    let banner = match words {
        Some(words) => Banner::parse(words).map_err(|fault| collector.error(Some(1), fault))?,
        None => {
            let entry = each_line(lines.sample()?.text).nth(1).unwrap_or("");
            let values = entry.split_ascii_whitespace().count().saturating_sub(2).min(1);
            Banner { is_array: false, values, is_symmetric: false, is_skew: false }
        }
    };
    let is_weighted = banner.values > 0 && !collector.options.unweighted;
    if is_weighted && (banner.values == 2 || banner.is_skew) {
        let kind = if banner.is_skew {
            "skew-symmetric matrix has negative"
        } else {
            "complex matrix has no real"
        };
        return Err(collector
            .error(Some(1), format!("a {kind} weights; pass --unweighted to ignore weights")));
    }
    let mut line = String::new();
    if !next_line(lines, &mut line, collector)? {
        return Err(collector.error(None, "there are no edges: the file holds only a header"));
    }
    let (rows, columns, entries) = match (counts(&line).as_deref(), banner.is_array) {
        (Some(&[rows, columns, entries]), false) => (rows, columns, Some(entries)),
        (Some(&[rows, columns]), true) => (rows, columns, None),
        _ => {
            let expected =
                if banner.is_array { "rows and columns" } else { "rows, columns and entries" };
            return Err(
                lines.error(format!("expected the numbers of {expected}, found {}", quoted(&line)))
            );
        }
    };
    if banner.is_symmetric && collector.options.bipartite == Some(true) {
        return Err(lines.error("the matrix is symmetric, so --bipartite does not apply"));
    }
    let is_square = rows == columns && collector.options.bipartite != Some(true);
    collector
        .check_nodes(if is_square { rows } else { rows.saturating_add(columns) }, lines.number)?;
    if banner.is_symmetric && !is_square {
        return Err(lines.error(format!("a symmetric matrix cannot be {rows} by {columns}")));
    }
    let prefixes = naming(!is_square, collector)?.prefixes;
    if !banner.is_symmetric {
        collector.count_repeats();
    }
    let is_directed = words.is_some() && collector.declare(!banner.is_symmetric && is_square)?;
    let skew = u64::from(banner.is_skew);
    let top = |column: u64| if banner.is_symmetric { column + skew } else { 1 };
    let mut cells =
        (1..=columns).flat_map(|column| (top(column)..=rows).map(move |row| (row, column)));
    let mut source = String::new();
    let mut target = String::new();
    let mut found = 0;
    while next_line(lines, &mut line, collector)? {
        found += 1;
        check_excess(entries.unwrap_or(found), found, "entries", lines.number, collector)?;
        let mut words = line.split_ascii_whitespace();
        let mut add = || {
            let (row, column) = match banner.is_array {
                true => cells.next().ok_or("the matrix is full already")?,
                false => (node(words.next(), rows)?, node(words.next(), columns)?),
            };
            let mut parts = [0.0; 2];
            for part in &mut parts[..banner.values] {
                *part = weight(words.next(), collector)?;
            }
            refuse_extra(words.next())?;
            if banner.is_array && parts == [0.0; 2] {
                return Ok(());
            }
            let ends = [
                numbered(&prefixes[0], row, &mut source),
                numbered(&prefixes[1], column, &mut target),
            ];
            let values = Values::weight(is_weighted.then_some(parts[0]));
            collector.rows.edge(ends, values, banner.is_symmetric && is_directed)
        };
        add().or_else(|fault| collector.bad_line(lines.number, fault))?;
    }
    let cells =
        if banner.is_symmetric { rows * (rows + 1) / 2 - skew * rows } else { rows * columns };
    collector.check_count(entries.unwrap_or(cells), found, "entries")?;
    collector.numbered_nodes(&prefixes[0], 1..=rows)?;
    collector.numbered_nodes(&prefixes[1], 1..=if is_square { 0 } else { columns })?;
    Ok(words.map_or("without a banner".into(), |words| words[1..words.len().min(4)].join(" ")))
}
