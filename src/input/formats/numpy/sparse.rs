//! Sparse matrices as `scipy.sparse.save_npz` writes them. Entry (i, j) is an arc from i to j.

use super::bundle::Bundle;
use crate::error::Result;
use crate::input::collect::collector::{Collector, numbered};
use crate::input::collect::rows::Values;
use crate::input::formats::matrix::naming;
use crate::input::options::Columns;
use crate::input::summary::Reading;
use crate::input::text::lines::quoted;
use crate::input::text::number::Decimal;

/// What the names of the matrix's arrays begin with, if there is one. Benchmarks for graph
/// learning keep theirs beside a matrix of features.
pub fn prefix(bundle: &Bundle<'_>) -> Option<&'static str> {
    let has =
        |prefix: &&str| ["shape", "data"].iter().all(|it| bundle.has(&format!("{prefix}{it}")));
    ["", "adj_", "adj_matrix."].into_iter().find(has)
}

pub fn read(bundle: &Bundle<'_>, prefix: &str, collector: &mut Collector<'_>) -> Result<Reading> {
    let options = collector.options;
    if options.columns != Columns::default() {
        return Err(
            collector.error(None, "the file is a matrix, to which --columns does not apply")
        );
    }
    let open = |name: &str| bundle.open(&format!("{prefix}{name}"), collector);
    let shape = open("shape")?;
    let data = open("data")?;
    let layout = match bundle.has("format") {
        true => bundle.open("format", collector)?.cursor(0).cell()?.sample().into_owned(),
        false => if bundle.has("row") { "coo" } else { "csr" }.into(),
    };
    let (majors, minors, skipped) = match layout.as_str() {
        _ if shape.count() != 2 => return Err(shape.error("expected two dimensions")),
        "csr" | "csc" => (open("indptr")?, open("indices")?, 0),
        "coo" if bundle.has("coords") => (open("coords")?, open("coords")?, data.count()),
        "coo" => (open("row")?, open("col")?, 0),
        _ => {
            let message =
                format!("the layout {} is not read; save matrix.tocsr()", quoted(&layout));
            return Err(collector.error(None, message));
        }
    };
    let mut sizes = shape.cursor(0);
    let rows = sizes.index(u64::MAX)?;
    let columns = sizes.index(u64::MAX)?;
    let is_one_kind = options.bipartite.map_or(rows == columns, |is_bipartite| !is_bipartite);
    let counts = if is_one_kind { [rows.max(columns), 0] } else { [rows, columns] };
    collector.check_nodes(counts[0].saturating_add(counts[1]), None)?;
    let [major_count, minor_count] =
        if layout == "csc" { [columns, rows] } else { [rows, columns] };
    let expected = if layout == "coo" { data.count() + skipped } else { major_count + 1 };
    if majors.count() != expected
        || minors.count() != data.count() + skipped
        || skipped > 0 && majors.is_fortran
    {
        return Err(collector.error(None, "the lengths of the matrix's arrays disagree"));
    }
    let prefixes = naming(!is_one_kind, collector)?.prefixes;
    collector.declare(is_one_kind)?;
    collector.count_repeats();
    let mut major_cursor = majors.cursor(0);
    let mut minor_cursor = minors.cursor(skipped);
    let mut values = data.cursor(0);
    let mut source = String::new();
    let mut target = String::new();
    // In a compressed layout: how many pointers have been read, and the last of them.
    let mut pointers = 0;
    let mut end = 0;
    for entry in 0..data.count() {
        while layout != "coo" && entry >= end {
            let next = major_cursor.index(data.count() + 1)?;
            if next < end || pointers == 0 && next != 0 {
                return Err(majors.error("the pointers do not rise from 0"));
            }
            pointers += 1;
            end = next;
        }
        let major = if layout == "coo" { major_cursor.index(major_count)? } else { pointers - 2 };
        let minor = minor_cursor.index(minor_count)?;
        let (row, column) = if layout == "csc" { (minor, major) } else { (major, minor) };
        let added = values.cell()?.number(Decimal::Unknown, "weight").and_then(|value| {
            let ends = [
                numbered(&prefixes[0], row, &mut source),
                numbered(&prefixes[1], column, &mut target),
            ];
            let values = Values::weight((!options.unweighted).then_some(value));
            if value == 0.0 { Ok(()) } else { collector.rows.edge(ends, values, false) }
        });
        added.or_else(|fault| collector.bad_row(entry + 1, fault))?;
        collector.pass()?;
    }
    for (prefix, count) in prefixes.iter().zip(counts) {
        collector.numbered_nodes(prefix, 0..count)?;
    }
    Ok(Reading::of(format!("SciPy {layout} matrix of {rows} by {columns}")))
}
