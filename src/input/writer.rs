//! Writes edge lists that read back exactly, whatever the names hold.
//!
//! Rows are split by tabs. A comment at the top declares the direction and the columns. It is left
//! out if the reader's own rules, tried on the first 64 KiB of rows, read them rightly without it.

use std::io::{self, Write};

use super::options::{InputFormat, InputOptions};
use super::sniff::dialect::list_of;
use super::sniff::format::format_of;
use super::sniff::preamble::{DECLARATION, Preamble};
use super::text::fields::RowStyle;
use super::text::lines::{SAMPLE, Sample};
use super::text::number::Decimal;
use super::text::spelling::Spelling;

/// What the edges have besides their ends.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct EdgeColumns {
    pub directed: bool,
    pub weight: bool,
    pub probability: bool,
    pub layer: bool,
}

/// An edge list on its way to `W`, which needs no buffer. Call [`finish`](Self::finish) at the end.
pub(crate) struct EdgeWriter<W> {
    out: W,
    columns: EdgeColumns,
    spelling: Spelling,
    buffer: String,
    has_begun: bool,
}

impl<W: Write> EdgeWriter<W> {
    pub fn new(out: W, columns: EdgeColumns, spelling: Spelling) -> Self {
        Self {
            out,
            columns,
            spelling,
            buffer: String::new(),
            has_begun: false,
        }
    }

    /// Values that the columns do not include are ignored.
    pub fn edge(
        &mut self,
        [source, target]: [&str; 2],
        weight: f64,
        probability: f32,
        layer: &str,
    ) -> io::Result<()> {
        let row = &mut self.buffer;
        self.spelling.push(row, source);
        row.push('\t');
        self.spelling.push(row, target);
        if self.columns.weight {
            push_number(row, weight);
        }
        if self.columns.probability {
            push_number(row, probability.into());
        }
        if self.columns.layer {
            row.push('\t');
            self.spelling.push(row, layer);
        }
        row.push('\n');
        if row.len() > SAMPLE {
            self.drain()
        } else {
            Ok(())
        }
    }

    pub fn finish(mut self) -> io::Result<W> {
        self.drain()?;
        self.out.flush()?;
        Ok(self.out)
    }

    /// Writes the comment that declares the direction and the columns, if the list needs one.
    fn declare(&mut self) -> io::Result<()> {
        let columns = self.columns;
        let is_unusual = columns.directed
            || columns.probability
            || columns.layer
            || self.spelling != Spelling::Exact;
        if !is_unusual && is_plain_list(Sample::of(&self.buffer), columns.weight) {
            return Ok(());
        }
        let mut roles = vec!["source", "target"];
        roles.extend(columns.weight.then_some("weight"));
        roles.extend(columns.probability.then_some("probability"));
        roles.extend(columns.layer.then_some("layer"));
        let direction = if columns.directed {
            "directed"
        } else {
            "undirected"
        };
        writeln!(self.out, "{DECLARATION} {direction}: {}", roles.join(" "))?;
        self.out.write_all(self.spelling.notice().as_bytes())
    }

    fn drain(&mut self) -> io::Result<()> {
        if !self.has_begun {
            self.has_begun = true;
            self.declare()?;
        }
        self.out.write_all(self.buffer.as_bytes())?;
        self.buffer.clear();
        Ok(())
    }
}

/// Whether rows split by tabs, with nothing above them, are read as just that.
fn is_plain_list(sample: Sample<'_>, is_weighted: bool) -> bool {
    let preamble = Preamble::default();
    let options = InputOptions::default();
    let Ok(list) = list_of(sample, &preamble, &options, None) else {
        return false;
    };
    format_of(sample, &preamble, "", &options) == Ok(InputFormat::EdgeList)
        && list.is_none_or(|list| {
            let dialect = &list.dialect;
            let splitter = list.dialect.splitter;
            splitter.delimiter == b'\t'
                && splitter.style == RowStyle::Plain
                && list.skip == 0
                && list.directed.is_none()
                && dialect.plan.ends == [0, 1]
                && dialect.names.is_none()
                && dialect.plan.weight.is_some() == is_weighted
                && dialect.decimal != Decimal::Seen(',')
                && !dialect.plan.may_be_ratings
                && list.rows_under_size_line.is_none()
        })
}

/// Single precision gets its own short spelling, which rounds back to it.
fn push_number(row: &mut String, value: f64) {
    use std::fmt::Write;
    let single = value as f32;
    let is_single = f64::from(single) == value;
    let needs_no_exponent = (1e-5..1e16).contains(&value);
    let _ = match (is_single, needs_no_exponent) {
        _ if value.fract() == 0.0 && value < 1e16 => write!(row, "\t{}", value as u64),
        (true, true) => write!(row, "\t{single}"),
        (true, false) => write!(row, "\t{single:e}"),
        (false, true) => write!(row, "\t{value}"),
        (false, false) => write!(row, "\t{value:e}"),
    };
}
