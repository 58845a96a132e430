//! Writes edge lists that read back exactly, whatever the names hold.
//!
//! Rows are split by tabs. A comment at the top declares the direction and the columns, unless the
//! rows alone are read rightly: that is tried on the first rows, with the reader's own rules.

use std::io::{self, Write};

use super::options::{InputFormat, ROLES};
use super::sniff::dialect::list_of;
use super::sniff::format::format_of;
use super::sniff::preamble::DECLARATION;
use super::text::fields::Style;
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
        Self { out, columns, spelling, buffer: String::new(), has_begun: false }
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
        if row.len() > SAMPLE { self.drain() } else { Ok(()) }
    }

    pub fn finish(mut self) -> io::Result<W> {
        self.drain()?;
        self.out.flush()?;
        Ok(self.out)
    }

    fn drain(&mut self) -> io::Result<()> {
        if !std::mem::replace(&mut self.has_begun, true) {
            let EdgeColumns { directed, weight, probability, layer } = self.columns;
            let is_odd = directed || probability || layer || self.spelling != Spelling::Exact;
            if is_odd || !is_plain_list(Sample::of(&self.buffer), weight) {
                let roles = ROLES.iter().zip([true, true, weight, probability, layer]);
                let roles: Vec<_> =
                    roles.filter_map(|(&role, is_there)| is_there.then_some(role)).collect();
                let direction = if directed { "directed" } else { "undirected" };
                writeln!(self.out, "{DECLARATION} {direction}: {}", roles.join(" "))?;
                self.out.write_all(self.spelling.notice().as_bytes())?;
            }
        }
        self.out.write_all(self.buffer.as_bytes())?;
        self.buffer.clear();
        Ok(())
    }
}

/// Whether rows split by tabs, with nothing above them, are read as just that.
fn is_plain_list(sample: Sample<'_>, is_weighted: bool) -> bool {
    let (preamble, options) = Default::default();
    let Ok(list) = list_of(sample, &preamble, &options, None) else { return false };
    format_of(sample, &preamble, "", &options) == Ok(InputFormat::EdgeList)
        && list.is_none_or(|list| {
            let dialect = &list.dialect;
            let splitter = list.dialect.splitter;
            (splitter.delimiter, splitter.style) == (b'\t', Style::Plain)
                && (list.skip, dialect.plan.ends, list.directed) == (0, [0, 1], None)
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
    let _ = match (f64::from(single) == value, (1e-5..1e16).contains(&value)) {
        _ if value.fract() == 0.0 && value < 1e16 => write!(row, "\t{}", value as u64),
        (true, true) => write!(row, "\t{single}"),
        (true, false) => write!(row, "\t{single:e}"),
        (false, true) => write!(row, "\t{value}"),
        (false, false) => write!(row, "\t{value:e}"),
    };
}
