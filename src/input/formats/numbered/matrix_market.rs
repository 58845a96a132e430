//! Matrix Market: a banner, a size line, then entries by coordinates or column by column.
//!
//! Entry (i, j) is an arc from i to j. A matrix that is not square is a bipartite graph.

use super::words::{check_excess, counts, next_line, node, refuse_extra, weight};
use crate::error::Result;
use crate::input::collect::collector::{Collector, numbered};
use crate::input::collect::rows::{EdgeValues, InputFault, Mirroring};
use crate::input::formats::matrix::naming;
use crate::input::text::lines::{LineReader, Sample, each_line, quoted};

/// The value of an entry.
struct Complex {
    real: f64,
    imaginary: f64,
}

#[derive(Clone, Copy)]
struct Banner {
    is_array: bool,
    /// Numbers in an entry: 0 for a pattern, 2 if complex.
    values: usize,
    is_symmetric: bool,
    is_skew: bool,
}

impl Banner {
    fn parse(words: &[String]) -> Result<Self, InputFault> {
        let words: Vec<&str> = words.iter().map(String::as_str).collect();
        let unknown = || {
            format!(
                "the banner {} is not that of a matrix",
                quoted(&words.join(" "))
            )
        };
        let [
            "matrix",
            layout @ ("coordinate" | "array"),
            field,
            ref rest @ ..,
        ] = words[..]
        else {
            return Err(unknown());
        };
        let values = match field {
            "pattern" if layout == "coordinate" => 0,
            "real" | "double" | "integer" | "unsigned-integer" => 1,
            "complex" => 2,
            _ => return Err(unknown()),
        };
        let symmetry = rest.first().copied().unwrap_or("general");
        if !["general", "symmetric", "hermitian", "skew-symmetric"].contains(&symmetry) {
            return Err(unknown());
        }
        Ok(Self {
            is_array: layout == "array",
            values,
            is_symmetric: symmetry != "general",
            is_skew: symmetry == "skew-symmetric",
        })
    }

    /// What a file without a banner is taken to be, by its first entry.
    fn assumed(sample: Sample<'_>) -> Self {
        let entry = each_line(sample.text).nth(1).unwrap_or("");
        let values = entry
            .split_ascii_whitespace()
            .count()
            .saturating_sub(2)
            .min(1);
        Banner {
            is_array: false,
            values,
            is_symmetric: false,
            is_skew: false,
        }
    }

    /// Refuses a matrix whose values cannot be weights.
    fn check_weights(self) -> Result<(), InputFault> {
        let kind = if self.is_skew {
            "skew-symmetric matrix has negative"
        } else if self.values == 2 {
            "complex matrix has no real"
        } else {
            return Ok(());
        };
        Err(format!(
            "a {kind} weights; pass --unweighted to ignore weights"
        ))
    }

    /// The real and imaginary parts in the rest of an entry's line. One that it lacks is 0.
    fn value<'w>(
        self,
        mut words: impl Iterator<Item = &'w str>,
        collector: &Collector<'_>,
    ) -> Result<Complex, InputFault> {
        let mut parts = [0.0; 2];
        for part in &mut parts[..self.values] {
            *part = weight(words.next(), collector)?;
        }
        refuse_extra(words.next())?;
        let [real, imaginary] = parts;
        Ok(Complex { real, imaginary })
    }

    /// The rows and columns of an array's entries, in the order of the file. A symmetric array
    /// gives only its lower triangle, and a skew-symmetric one not even the diagonal.
    fn cells(self, rows: u64, columns: u64) -> impl Iterator<Item = (u64, u64)> {
        let skew = u64::from(self.is_skew);
        let top = move |column: u64| if self.is_symmetric { column + skew } else { 1 };
        (1..=columns).flat_map(move |column| (top(column)..=rows).map(move |row| (row, column)))
    }

    /// How many [`cells`](Self::cells) there are.
    fn cell_count(self, rows: u64, columns: u64) -> u64 {
        let skew = u64::from(self.is_skew);
        if self.is_symmetric {
            rows * (rows + 1) / 2 - skew * rows
        } else {
            rows * columns
        }
    }
}

/// What the size line declares.
struct SizeLine {
    rows: u64,
    columns: u64,
    /// An array does not say.
    entries: Option<u64>,
    /// Whether the rows and the columns are the same nodes.
    is_square: bool,
}

impl SizeLine {
    fn read(lines: &mut LineReader, banner: Banner, collector: &mut Collector<'_>) -> Result<Self> {
        let mut line = String::new();
        if !next_line(lines, &mut line, collector)? {
            return Err(collector.error(None, "there are no edges: the file holds only a header"));
        }
        let (rows, columns, entries) = match (counts(&line).as_deref(), banner.is_array) {
            (Some(&[rows, columns, entries]), false) => (rows, columns, Some(entries)),
            (Some(&[rows, columns]), true) => (rows, columns, None),
            _ => {
                let expected = if banner.is_array {
                    "rows and columns"
                } else {
                    "rows, columns and entries"
                };
                return Err(lines.error(format!(
                    "expected the numbers of {expected}, found {}",
                    quoted(&line)
                )));
            }
        };
        if banner.is_symmetric && collector.options.bipartite == Some(true) {
            return Err(lines.error("the matrix is symmetric, so --bipartite does not apply"));
        }
        let is_square = rows == columns && collector.options.bipartite != Some(true);
        let nodes = if is_square {
            rows
        } else {
            rows.saturating_add(columns)
        };
        collector.check_nodes(nodes, lines.number)?;
        if banner.is_symmetric && !is_square {
            return Err(lines.error(format!("a symmetric matrix cannot be {rows} by {columns}")));
        }
        Ok(Self {
            rows,
            columns,
            entries,
            is_square,
        })
    }
}

/// Whether the first line could be the size line of a matrix that has lost its banner. That of one
/// that is not square is more like an edge, so the entries must bear it out.
pub fn has_size_line(sample: Sample<'_>) -> bool {
    let mut lines = each_line(sample.whole_lines()).filter(|line| !line.trim().is_empty());
    let size = lines.next().and_then(counts);
    let Some(&[rows, columns, entries]) = size.as_deref() else {
        return false;
    };
    let fits = |line: &str| {
        let mut words = line.split_ascii_whitespace();
        node(words.next(), rows)
            .and(node(words.next(), columns))
            .is_ok()
    };
    let found = lines.clone().count() as u64;
    let has_all = if sample.is_all {
        found == entries
    } else {
        found <= entries
    };
    (rows == columns && rows > 1) || (has_all && lines.all(fits))
}

/// `words` are those of the banner, if the file has one. Returns the format's variety.
pub fn read(
    lines: &mut LineReader,
    words: Option<&[String]>,
    collector: &mut Collector<'_>,
) -> Result<String> {
    let banner = match words {
        Some(words) => Banner::parse(words).map_err(|fault| collector.error(Some(1), fault))?,
        None => Banner::assumed(lines.sample()?),
    };
    let is_weighted = banner.values > 0 && !collector.options.unweighted;
    if is_weighted {
        banner
            .check_weights()
            .map_err(|fault| collector.error(Some(1), fault))?;
    }
    let SizeLine {
        rows,
        columns,
        entries,
        is_square,
    } = SizeLine::read(lines, banner, collector)?;
    let prefixes = naming(!is_square, collector)?.prefixes;
    if !banner.is_symmetric {
        collector.allow_parallel_edges();
    }
    let is_directed =
        words.is_some() && collector.declare_direction(!banner.is_symmetric && is_square)?;
    let mirroring = Mirroring::both_ways_if(banner.is_symmetric && is_directed);
    let mut cells = banner.cells(rows, columns);
    let mut line = String::new();
    let mut source = String::new();
    let mut target = String::new();
    let mut found = 0;
    while next_line(lines, &mut line, collector)? {
        found += 1;
        check_excess(
            entries.unwrap_or(found),
            found,
            "entries",
            lines.number,
            collector,
        )?;
        let mut add = || {
            let mut words = line.split_ascii_whitespace();
            let (row, column) = if banner.is_array {
                cells.next().ok_or("the matrix is full already")?
            } else {
                (node(words.next(), rows)?, node(words.next(), columns)?)
            };
            let Complex { real, imaginary } = banner.value(words, collector)?;
            if banner.is_array && real == 0.0 && imaginary == 0.0 {
                return Ok(());
            }
            let ends = [
                numbered(&prefixes[0], row, &mut source),
                numbered(&prefixes[1], column, &mut target),
            ];
            let values = EdgeValues::weight(is_weighted.then_some(real));
            collector.rows.edge(ends, values, mirroring)
        };
        add().or_else(|fault| collector.bad_line(lines.number, fault))?;
    }
    let claimed = entries.unwrap_or(banner.cell_count(rows, columns));
    collector.check_count(claimed, found, "entries")?;
    collector.numbered_nodes(&prefixes[0], 1..=rows)?;
    if !is_square {
        collector.numbered_nodes(&prefixes[1], 1..=columns)?;
    }
    Ok(words.map_or("without a banner".into(), |words| {
        words[1..words.len().min(4)].join(" ")
    }))
}
