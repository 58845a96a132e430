//! Dense matrices, with or without the names of their rows and columns.
//!
//! Entry (i, j) is an arc from i to j. Only the last row shows whether the matrix is square, so the
//! entries that are not 0 wait on a tape. Rows and columns without names count from 0.

use std::borrow::Cow;

use foldhash::HashSet;

use crate::error::Result;
use crate::input::bytes::spool::Tape;
use crate::input::cell::Cell;
use crate::input::collect::collector::Collector;
use crate::input::collect::naming::Naming;
use crate::input::collect::rows::{Fault, Values, check_weight};
use crate::input::collect::sides::Claim;
use crate::input::context::Context;
use crate::input::summary::Reading;
use crate::input::table::headings::counts_up;
use crate::input::table::matrix::has_labels;
use crate::input::text::fields::{Splitter, width};
use crate::input::text::lines::{Lines, is_blank, is_comment, quoted, trim};
use crate::input::text::number::{Decimal, is_number};

/// A row's number, its label if it has one, and its entries by their columns.
type Row = (u64, Option<String>, Vec<(usize, f64)>);

pub struct Matrix<'a> {
    headings: Vec<String>,
    rows: Tape<'a, Row>,
    /// Rows so far, those that were skipped included.
    count: u64,
    /// Whether the rows that it is given are really columns.
    pub is_transposed: bool,
}

impl<'a> Matrix<'a> {
    pub fn new(headings: Vec<String>, context: &'a Context) -> Self {
        Self { headings, rows: Tape::new(context), count: 0, is_transposed: false }
    }

    /// An empty cell is no edge.
    pub fn add<'c>(
        &mut self,
        label: Option<Cell<'_>>,
        cells: impl Iterator<Item = Cell<'c>>,
        line: Option<u64>,
        collector: &mut Collector<'_>,
    ) -> Result<()> {
        let options = collector.options;
        let number = self.count;
        let decimal = options.decimal.map_or(Decimal::Unknown, Decimal::Told);
        let row = || -> Result<Row, Fault> {
            let mut entries = Vec::new();
            for (column, cell) in cells.enumerate() {
                let value = match &cell {
                    Cell::Null => 0.0,
                    Cell::Float(value) if value.is_nan() => 0.0,
                    Cell::Text(text)
                        if text.is_empty() || options.missing.iter().any(|it| it == text) =>
                    {
                        0.0
                    }
                    cell => cell.number(decimal, "entry")?,
                };
                if value != 0.0 {
                    let value = if options.unweighted { 1.0 } else { value };
                    check_weight(value)?;
                    entries.push((column, value));
                }
            }
            let label = label.as_ref().map(|label| label.text("label")).transpose()?;
            Ok((number, label.map(Cow::into_owned), entries))
        };
        self.count += 1;
        collector.context.progress.check()?;
        match (row(), line) {
            (Ok(row), _) => self.rows.push(&row),
            (Err(fault), Some(line)) => collector.bad_line(line, fault),
            (Err(fault), None) => collector.bad_row(self.count, fault),
        }
    }

    /// Returns what kind of matrix it was.
    pub fn finish(self, collector: &mut Collector<'_>) -> Result<String> {
        let options = collector.options;
        let width = self.headings.len() as u64;
        let mut known = HashSet::default();
        if let Some(name) = self.headings.iter().find(|name| !known.insert(name.as_str())) {
            return Err(collector.error(None, format!("two columns are named {}", quoted(name))));
        }
        // In a square, a row without a label has the name of its column.
        let name = |number: u64, label: Option<String>| match label {
            None if self.count == width => self.headings[number as usize].clone(),
            label => label.unwrap_or_else(|| number.to_string()),
        };
        let mut shared = 0;
        for row in self.rows.records() {
            let (number, label, _) = row?;
            shared += u64::from(known.contains(name(number, label).as_str()));
        }
        let has_words = !self.headings.iter().all(|name| is_number(name));
        let is_one_kind = options.bipartite.map_or_else(
            || shared == self.rows.count && (self.count == width || has_words),
            |is_bipartite| !is_bipartite,
        );
        let is_prefixed = !is_one_kind && (shared > 0 || options.bipartite.is_some());
        let naming = naming(is_prefixed, collector)?;
        if is_one_kind && options.bipartite.is_none() {
            collector.check_count(width.max(self.count), self.count, "rows, as it has columns,")?;
        }
        let side = usize::from(self.is_transposed);
        collector.declare(is_one_kind)?;
        collector.count_repeats();
        for name in &self.headings {
            let added = collector.rows.named_node(&naming, 1 - side, name);
            added.map_err(|fault| collector.error(None, fault))?;
            collector.pass()?;
        }
        for row in self.rows.records() {
            let (number, label, entries) = row?;
            let label = name(number, label);
            let number = number + 1;
            if let Err(fault) = collector.rows.named_node(&naming, side, &label) {
                collector.bad_row(number, fault)?;
                continue;
            }
            for (column, value) in entries {
                let values = Values::weight((!options.unweighted).then_some(value));
                let mut ends = [label.as_str(), &self.headings[column]];
                ends.rotate_left(side);
                let added = collector.rows.named_edge(&naming, ends, values, false);
                added.or_else(|fault| collector.bad_row(number, fault))?;
                collector.pass()?;
            }
            collector.pass()?;
        }
        let sizes = [self.count, width];
        Ok(format!("matrix of {} by {}", sizes[side], sizes[1 - side]))
    }
}

/// How to name a matrix's rows and columns, which have prefixes if they `are_apart`.
pub fn naming(are_apart: bool, collector: &mut Collector<'_>) -> Result<Naming> {
    match are_apart {
        true => collector.naming(Claim::Certain(["row:".into(), "column:".into()])),
        false => Ok(Naming::new(collector.options, Default::default())),
    }
}

/// Reads a matrix in text.
pub fn read(
    lines: &mut Lines,
    splitter: Splitter,
    collector: &mut Collector<'_>,
) -> Result<Reading> {
    let options = collector.options;
    let mut matrix = None;
    let mut top: Option<Vec<String>> = None;
    let owned = |line| splitter.fields(line).into_iter().map(Cow::into_owned).collect();
    let first_rows: Vec<Vec<String>> = lines.sample()?.rows().skip(1).map(owned).collect();
    loop {
        let number = lines.number + 1;
        let Some(line) = lines.line()? else { break };
        if is_blank(line) || !options.no_comments && is_comment(trim(line)) {
            continue;
        }
        let mut row = Vec::new();
        let split = splitter.split(line, &mut row);
        split.map_err(|unsplit| collector.error(Some(number), unsplit.message()))?;
        if matrix.is_none() && top.is_none() {
            let names = &row[..width(&row)];
            if options.header.unwrap_or_else(|| is_header(names)) {
                top = Some(names.iter().map(|name| name.to_string()).collect());
                continue;
            }
        }
        let (matrix, is_labelled) = matrix.get_or_insert_with(|| {
            let starts_with_word = row.first().is_some_and(|it| !it.is_empty() && !is_number(it));
            let (headings, is_labelled) = match top.take() {
                // R writes no heading above the labels.
                Some(names) if width(&row) > names.len() => (names, true),
                Some(names)
                    if has_labels(names.first().map_or("", String::as_str), &first_rows) =>
                {
                    (names.into_iter().skip(1).collect(), true)
                }
                Some(names) => (names, false),
                None => {
                    let count = width(&row).saturating_sub(usize::from(starts_with_word));
                    ((0..count).map(|column| column.to_string()).collect(), starts_with_word)
                }
            };
            (Matrix::new(headings, collector.context), is_labelled)
        });
        let expected = matrix.headings.len() + usize::from(*is_labelled);
        if row.len() < expected || width(&row) > expected {
            let fault = format!("expected {expected} columns, found {}", row.len());
            return Err(collector.error(Some(number), fault));
        }
        let mut cells = row.into_iter().take(expected).map(Cell::Text);
        let label = if *is_labelled { cells.next() } else { None };
        matrix.add(label, cells, Some(number), collector)?;
        lines.report(&collector.context.progress)?;
    }
    let kind = matrix.map(|(matrix, _)| matrix.finish(collector)).transpose()?;
    Ok(Reading::of(kind.unwrap_or("matrix".into())))
}

/// Whether a first row names the columns. Numbers beside a word do if none of them repeats.
fn is_header(row: &[Cow<'_, str>]) -> bool {
    let [corner, rest @ ..] = row else { return false };
    let are_distinct = rest.iter().collect::<HashSet<_>>().len() == rest.len();
    rest.iter().any(|name| !name.is_empty() && !is_number(name))
        || !is_number(corner) && are_distinct
        || counts_up(row) && row.len() > 3
}
