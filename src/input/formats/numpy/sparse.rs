//! Sparse matrices as `scipy.sparse.save_npz` writes them. Entry (i, j) is an arc from i to j.
//!
//! An entry's major index is its row and its minor index its column, except in CSC, which has them
//! the other way round. COO lists both. CSR and CSC list the minor indexes, and for each major index
//! a pointer to its first entry. The arrays are streamed side by side.

use super::array::{Array, ArrayCursor};
use super::bundle::Bundle;
use crate::error::Result;
use crate::input::collect::collector::{Collector, numbered};
use crate::input::collect::rows::{EdgeValues, Mirroring};
use crate::input::formats::matrix::naming;
use crate::input::options::Columns;
use crate::input::summary::Reading;
use crate::input::text::lines::quoted;
use crate::input::text::number::Decimal;

/// What the names of the matrix's arrays begin with, if there is one. Benchmarks for graph
/// learning keep theirs beside a matrix of features.
pub fn prefix(bundle: &Bundle<'_>) -> Option<&'static str> {
    let has = |prefix: &&str| {
        ["shape", "data"]
            .iter()
            .all(|it| bundle.has(&format!("{prefix}{it}")))
    };
    ["", "adj_", "adj_matrix."].into_iter().find(has)
}

/// The arrays of one matrix.
struct SparseArrays {
    /// `csr`, `csc` or `coo`.
    layout: String,
    shape: Array,
    data: Array,
    /// The major indexes, or the pointers.
    majors: Array,
    minors: Array,
    /// Where the minor indexes start in their array, which in `coords` is after the major ones.
    minors_start: u64,
}

impl SparseArrays {
    fn open(bundle: &Bundle<'_>, prefix: &str, collector: &Collector<'_>) -> Result<Self> {
        let open = |name: &str| bundle.open(&format!("{prefix}{name}"), collector);
        let shape = open("shape")?;
        let data = open("data")?;
        let layout = if bundle.has("format") {
            bundle
                .open("format", collector)?
                .cursor(0)
                .cell()?
                .sample()
                .into_owned()
        } else if bundle.has("row") {
            "coo".into()
        } else {
            "csr".into()
        };
        if shape.count() != 2 {
            return Err(shape.error("expected two dimensions"));
        }
        let has_coords = layout == "coo" && bundle.has("coords");
        let [majors, minors] = match layout.as_str() {
            "csr" | "csc" => ["indptr", "indices"],
            "coo" if has_coords => ["coords", "coords"],
            "coo" => ["row", "col"],
            _ => {
                let message = format!(
                    "the layout {} is not read; save matrix.tocsr()",
                    quoted(&layout)
                );
                return Err(collector.error(None, message));
            }
        };
        Ok(Self {
            majors: open(majors)?,
            minors: open(minors)?,
            minors_start: if has_coords { data.count() } else { 0 },
            layout,
            shape,
            data,
        })
    }

    fn lengths_agree(&self, major_count: u64) -> bool {
        let indexes = self.data.count() + self.minors_start;
        let majors = if self.layout == "coo" {
            indexes
        } else {
            major_count + 1
        };
        let is_interleaved = self.minors_start > 0 && self.majors.is_fortran;
        self.majors.count() == majors && self.minors.count() == indexes && !is_interleaved
    }
}

/// Gives the major index of one entry after another.
struct MajorIndexes<'a> {
    arrays: &'a SparseArrays,
    cursor: ArrayCursor<'a>,
    /// In a compressed layout, how many pointers have been read.
    pointers: u64,
    last_pointer: u64,
}

impl<'a> MajorIndexes<'a> {
    fn new(arrays: &'a SparseArrays) -> Self {
        Self {
            arrays,
            cursor: arrays.majors.cursor(0),
            pointers: 0,
            last_pointer: 0,
        }
    }

    fn of_entry(&mut self, entry: u64, major_count: u64) -> Result<u64> {
        if self.arrays.layout == "coo" {
            return self.cursor.index(major_count);
        }
        while entry >= self.last_pointer {
            let next = self.cursor.index(self.arrays.data.count() + 1)?;
            if next < self.last_pointer || self.pointers == 0 && next != 0 {
                return Err(self.arrays.majors.error("the pointers do not rise from 0"));
            }
            self.pointers += 1;
            self.last_pointer = next;
        }
        // The last pointer read is the first past the entry, so the one before it is the entry's.
        Ok(self.pointers - 2)
    }
}

pub fn read(bundle: &Bundle<'_>, prefix: &str, collector: &mut Collector<'_>) -> Result<Reading> {
    let options = collector.options;
    if options.columns != Columns::default() {
        return Err(collector.error(
            None,
            "the file is a matrix, to which --columns does not apply",
        ));
    }
    let arrays = SparseArrays::open(bundle, prefix, collector)?;
    let layout = &arrays.layout;
    let mut sizes = arrays.shape.cursor(0);
    let rows = sizes.index(u64::MAX)?;
    let columns = sizes.index(u64::MAX)?;
    let is_one_kind = options
        .bipartite
        .map_or(rows == columns, |is_bipartite| !is_bipartite);
    let counts = if is_one_kind {
        [rows.max(columns), 0]
    } else {
        [rows, columns]
    };
    collector.check_nodes(counts[0].saturating_add(counts[1]), None)?;
    let is_by_columns = layout == "csc";
    let major_count = if is_by_columns { columns } else { rows };
    let minor_count = if is_by_columns { rows } else { columns };
    if !arrays.lengths_agree(major_count) {
        return Err(collector.error(None, "the lengths of the matrix's arrays disagree"));
    }
    let prefixes = naming(!is_one_kind, collector)?.prefixes;
    collector.declare_direction(is_one_kind)?;
    collector.allow_parallel_edges();
    let mut majors = MajorIndexes::new(&arrays);
    let mut minors = arrays.minors.cursor(arrays.minors_start);
    let mut values = arrays.data.cursor(0);
    let mut source = String::new();
    let mut target = String::new();
    for entry in 0..arrays.data.count() {
        let major = majors.of_entry(entry, major_count)?;
        let minor = minors.index(minor_count)?;
        let row = if is_by_columns { minor } else { major };
        let column = if is_by_columns { major } else { minor };
        let added = values
            .cell()?
            .number(Decimal::Unknown, "weight")
            .and_then(|value| {
                let ends = [
                    numbered(&prefixes[0], row, &mut source),
                    numbered(&prefixes[1], column, &mut target),
                ];
                let values = EdgeValues::weight((!options.unweighted).then_some(value));
                if value == 0.0 {
                    Ok(())
                } else {
                    collector.rows.edge(ends, values, Mirroring::OneWay)
                }
            });
        added.or_else(|fault| collector.bad_row(entry + 1, fault))?;
        collector.flush_if_full()?;
    }
    for (prefix, count) in prefixes.iter().zip(counts) {
        collector.numbered_nodes(prefix, 0..count)?;
    }
    Ok(Reading::of(format!(
        "SciPy {layout} matrix of {rows} by {columns}"
    )))
}
