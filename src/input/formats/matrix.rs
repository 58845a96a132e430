//! Dense matrices, with or without the names of their rows and columns.
//!
//! Entry (i, j) is an arc from i to j. Only the last row shows whether the matrix is square, so the
//! entries that are not 0 wait in a spool. Rows and columns without names count from 0.

use std::borrow::Cow;

use bincode::{Decode, Encode};
use foldhash::HashSet;

use crate::error::Result;
use crate::input::bytes::spool::RecordSpool;
use crate::input::cell::Cell;
use crate::input::collect::collector::Collector;
use crate::input::collect::naming::NamingRules;
use crate::input::collect::rows::{EdgeValues, InputFault, Mirroring, check_weight};
use crate::input::collect::sides::SideClaim;
use crate::input::context::Context;
use crate::input::options::{InputOptions, SOURCE, TARGET};
use crate::input::summary::Reading;
use crate::input::table::headings::counts_up;
use crate::input::table::matrix::has_labels;
use crate::input::text::fields::{Splitter, width};
use crate::input::text::lines::{LineReader, is_blank, is_comment, quoted, trim};
use crate::input::text::number::{Decimal, is_number};

#[derive(Encode, Decode)]
struct MatrixRow {
    /// From 0.
    number: u64,
    label: Option<String>,
    /// The columns and the values of the entries that are not 0.
    entries: Vec<(usize, f64)>,
}

impl MatrixRow {
    fn parse<'c>(
        number: u64,
        label: Option<Cell<'_>>,
        cells: impl Iterator<Item = Cell<'c>>,
        options: &InputOptions,
    ) -> Result<Self, InputFault> {
        let decimal = Decimal::given(options.decimal);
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
        let label = label
            .as_ref()
            .map(|label| label.text("label"))
            .transpose()?;
        Ok(Self {
            number,
            label: label.map(Cow::into_owned),
            entries,
        })
    }
}

/// Takes a matrix's rows, and makes edges of them at the end.
pub struct DenseMatrix<'a> {
    headings: Vec<String>,
    rows: RecordSpool<'a, MatrixRow>,
    /// Rows so far, those that were skipped included.
    count: u64,
    /// Whether the rows that it is given are really columns.
    pub is_transposed: bool,
}

impl<'a> DenseMatrix<'a> {
    pub fn new(headings: Vec<String>, context: &'a Context) -> Self {
        Self {
            headings,
            rows: RecordSpool::new(context),
            count: 0,
            is_transposed: false,
        }
    }

    /// An empty cell is no edge.
    pub fn add<'c>(
        &mut self,
        label: Option<Cell<'_>>,
        cells: impl Iterator<Item = Cell<'c>>,
        line: Option<u64>,
        collector: &mut Collector<'_>,
    ) -> Result<()> {
        let number = self.count;
        self.count += 1;
        collector.context.progress.check()?;
        match MatrixRow::parse(number, label, cells, collector.options) {
            Ok(row) => self.rows.push(&row),
            Err(fault) => collector.bad_line_or_row(line, self.count, fault),
        }
    }

    /// In a square, a row without a label has the name of its column.
    fn row_name(&self, number: u64, label: Option<String>) -> String {
        match label {
            Some(label) => label,
            None if self.count == self.headings.len() as u64 => {
                self.headings[number as usize].clone()
            }
            None => number.to_string(),
        }
    }

    /// Adds the nodes and edges. Returns what kind of matrix it was.
    pub fn finish(self, collector: &mut Collector<'_>) -> Result<String> {
        let options = collector.options;
        let width = self.headings.len() as u64;
        let mut known = HashSet::default();
        if let Some(name) = self
            .headings
            .iter()
            .find(|name| !known.insert(name.as_str()))
        {
            return Err(collector.error(None, format!("two columns are named {}", quoted(name))));
        }
        // How many rows have the name of a column.
        let mut shared = 0;
        for row in self.rows.records() {
            let row = row?;
            shared += u64::from(known.contains(self.row_name(row.number, row.label).as_str()));
        }
        let has_words = !self.headings.iter().all(|name| is_number(name));
        let is_one_kind = options.bipartite.map_or_else(
            || shared == self.rows.count && (self.count == width || has_words),
            |is_bipartite| !is_bipartite,
        );
        let is_prefixed = !is_one_kind && (shared > 0 || options.bipartite.is_some());
        let naming = naming(is_prefixed, collector)?;
        if is_one_kind && options.bipartite.is_none() {
            collector.check_count(
                width.max(self.count),
                self.count,
                "rows, as it has columns,",
            )?;
        }
        collector.declare_direction(is_one_kind)?;
        collector.allow_parallel_edges();
        self.add_entries(&naming, collector)?;
        Ok(if self.is_transposed {
            format!("matrix of {width} by {}", self.count)
        } else {
            format!("matrix of {} by {width}", self.count)
        })
    }

    fn add_entries(&self, naming: &NamingRules, collector: &mut Collector<'_>) -> Result<()> {
        let options = collector.options;
        let row_side = if self.is_transposed { TARGET } else { SOURCE };
        let column_side = if self.is_transposed { SOURCE } else { TARGET };
        for name in &self.headings {
            let added = collector.rows.named_node(naming, column_side, name);
            added.map_err(|fault| collector.error(None, fault))?;
            collector.flush_if_full()?;
        }
        for row in self.rows.records() {
            let MatrixRow {
                number,
                label,
                entries,
            } = row?;
            let label = self.row_name(number, label);
            let number = number + 1;
            if let Err(fault) = collector.rows.named_node(naming, row_side, &label) {
                collector.bad_row(number, fault)?;
                continue;
            }
            for (column, value) in entries {
                let values = EdgeValues::weight((!options.unweighted).then_some(value));
                let mut ends = [label.as_str(), &self.headings[column]];
                if self.is_transposed {
                    ends.reverse();
                }
                let added = collector
                    .rows
                    .named_edge(naming, ends, values, Mirroring::OneWay);
                added.or_else(|fault| collector.bad_row(number, fault))?;
                collector.flush_if_full()?;
            }
            collector.flush_if_full()?;
        }
        Ok(())
    }
}

/// How to name a matrix's rows and columns, which have prefixes if they `are_apart`.
pub fn naming(are_apart: bool, collector: &mut Collector<'_>) -> Result<NamingRules> {
    if are_apart {
        collector.naming(SideClaim::Certain(["row:".into(), "column:".into()]))
    } else {
        Ok(NamingRules::new(collector.options, Default::default()))
    }
}

/// Reads a matrix in text.
pub fn read(
    lines: &mut LineReader,
    splitter: Splitter,
    collector: &mut Collector<'_>,
) -> Result<Reading> {
    let options = collector.options;
    let mut matrix = None;
    let mut is_labelled = false;
    let mut top: Option<Vec<String>> = None;
    let owned = |line| {
        splitter
            .fields(line)
            .into_iter()
            .map(Cow::into_owned)
            .collect()
    };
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
        let matrix = matrix.get_or_insert_with(|| {
            let columns = MatrixColumns::of(top.take(), &row, &first_rows);
            is_labelled = columns.is_labelled;
            DenseMatrix::new(columns.headings, collector.context)
        });
        let expected = matrix.headings.len() + usize::from(is_labelled);
        if row.len() < expected || width(&row) > expected {
            let fault = format!("expected {expected} columns, found {}", row.len());
            return Err(collector.error(Some(number), fault));
        }
        let mut cells = row.into_iter().take(expected).map(Cell::Text);
        let label = if is_labelled { cells.next() } else { None };
        matrix.add(label, cells, Some(number), collector)?;
        lines.report(&collector.context.progress)?;
    }
    let kind = matrix.map(|matrix| matrix.finish(collector)).transpose()?;
    Ok(Reading::of(kind.unwrap_or("matrix".into())))
}

/// The columns of a matrix in text.
struct MatrixColumns {
    /// The names of those that hold entries.
    headings: Vec<String>,
    /// Whether a column of labels stands before them.
    is_labelled: bool,
}

impl MatrixColumns {
    /// Judges by the `header`, the first `row` of entries, and all the rows of the `sample` but its
    /// first.
    fn of(header: Option<Vec<String>>, row: &[Cow<'_, str>], sample: &[Vec<String>]) -> Self {
        let Some(names) = header else {
            let is_labelled = row
                .first()
                .is_some_and(|it| !it.is_empty() && !is_number(it));
            let count = width(row).saturating_sub(usize::from(is_labelled));
            let headings = (0..count).map(|column| column.to_string()).collect();
            return Self {
                headings,
                is_labelled,
            };
        };
        // R writes no heading above the labels.
        if width(row) > names.len() {
            return Self {
                headings: names,
                is_labelled: true,
            };
        }
        let corner = names.first().map_or("", String::as_str);
        let is_labelled = has_labels(corner, sample);
        let headings = names.into_iter().skip(usize::from(is_labelled)).collect();
        Self {
            headings,
            is_labelled,
        }
    }
}

/// Whether a first row names the columns. Numbers beside a word do if none of them repeats.
fn is_header(row: &[Cow<'_, str>]) -> bool {
    let [corner, rest @ ..] = row else {
        return false;
    };
    let are_distinct = rest.iter().collect::<HashSet<_>>().len() == rest.len();
    rest.iter().any(|name| !name.is_empty() && !is_number(name))
        || !is_number(corner) && are_distinct
        || counts_up(row) && row.len() > 3
}
