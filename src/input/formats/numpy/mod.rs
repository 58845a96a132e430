//! NumPy's `.npy` and `.npz` files: edge indexes, lists of edges, and dense and sparse matrices.
//!
//! `array` reads one array, `bundle` finds those of an `.npz` file, and `sparse` reads SciPy's
//! matrices. What any other array holds is decided here, by its name and its shape.

mod array;
mod bundle;
mod sparse;

use self::array::Array;
use self::bundle::{Bundle, open};
use super::matrix::DenseMatrix;
use super::records::{RecordParser, Records, TableHead};
use crate::error::Result;
use crate::input::bytes::archive::ArchiveMember;
use crate::input::bytes::unwrap::Unwrapped;
use crate::input::cell::Cell;
use crate::input::collect::collector::Collector;
use crate::input::options::{Columns, InputFormat};
use crate::input::summary::Reading;
use crate::input::table::headings::named_ends;
use crate::input::text::lines::listed;

/// The most columns of an array of edges, each of which may need a buffer of its own.
const MAX_COLUMNS: u64 = 64;

pub fn read_array(file: Unwrapped, collector: &mut Collector<'_>) -> Result<Reading> {
    let array = open(file, collector)?;
    read_grid(&array, array.name.contains("edge_index"), collector)
}

pub fn read_bundle(
    members: &[ArchiveMember],
    wanted: &[String],
    collector: &mut Collector<'_>,
) -> Result<Reading> {
    let bare = |name| -> &str { str::strip_suffix(name, ".npy").unwrap_or(name) };
    let bundle = Bundle {
        members,
        names: members.iter().map(|it| bare(&it.name)).collect(),
    };
    let mut chosen: Vec<&str> = wanted.iter().map(|name| bare(name)).collect();
    if chosen.is_empty() {
        if let Some(prefix) = sparse::prefix(&bundle) {
            return sparse::read(&bundle, prefix, collector);
        }
        chosen = choose_arrays(&bundle, collector)?;
        if chosen[0] == "edge_index" && bundle.has("num_nodes") {
            let nodes = bundle
                .open("num_nodes", collector)?
                .cursor(0)
                .index(u64::MAX)?;
            collector.check_nodes(nodes, None)?;
            collector.numbered_nodes("", 0..nodes)?;
        }
        let is_ignored = |name: &&&str| !chosen.contains(name) && **name != "num_nodes";
        let others: Vec<_> = bundle.names.iter().filter(is_ignored).collect();
        if !others.is_empty() {
            collector.note(format!("ignored the arrays {}", listed(&others, 12)));
        }
    }
    let arrays = chosen
        .iter()
        .map(|name| bundle.open(name, collector))
        .collect::<Result<Vec<_>>>()?;
    let is_index = chosen[0].contains("edge_index");
    match &arrays[..] {
        [array] => read_grid(array, is_index, collector),
        _ => read_columns(&arrays, is_index, collector),
    }
}

/// The arrays of the edges, by their names, and then that of their weights if there is one.
fn choose_arrays<'a>(bundle: &Bundle<'a>, collector: &Collector<'_>) -> Result<Vec<&'a str>> {
    let mut chosen = match named_ends(&bundle.names) {
        _ if bundle.has("edge_index") => vec!["edge_index"],
        Some(ends) => ends.map(|end| bundle.names[end]).into(),
        None if bundle.has("row") && bundle.has("col") => vec!["row", "col"],
        None if bundle.has("edges") => vec!["edges"],
        None if bundle.names.len() == 1 => bundle.names.clone(),
        None => {
            let names = listed(&bundle.names, 30);
            let message = format!(
                "it holds the arrays {names}; pass --member NAME for the \
                    edges, or once each for their sources, targets and weights"
            );
            return Err(collector.error(None, message));
        }
    };
    // Beside other arrays than a sparse matrix's, `data` is more likely the nodes' features.
    let of_matrix = (chosen == ["row", "col"]).then_some("data");
    let mut weights = ["edge_weight", "weight", "weights"]
        .into_iter()
        .chain(of_matrix);
    let weights = weights.find(|it| bundle.has(it));
    chosen.extend(weights.filter(|it| !collector.options.unweighted && !chosen.contains(it)));
    Ok(chosen)
}

/// Reads one array of two dimensions, whose shape says what it is. `is_index` if it is named as an
/// edge index.
fn read_grid(array: &Array, is_index: bool, collector: &mut Collector<'_>) -> Result<Reading> {
    let options = collector.options;
    let (rows, columns) = match array.shape[..] {
        [rows, columns] => (rows, columns),
        [rows] if collector.side_table.is_some() => (rows, 1),
        ref shape => {
            return Err(array.error(format!(
                "expected two dimensions, found the shape {shape:?}"
            )));
        }
    };
    let format = match (options.format, rows, columns) {
        _ if array.count() == 0 => return Ok(Reading::of("NumPy array")),
        (Some(format), ..) => format,
        _ if collector.side_table.is_some() => InputFormat::EdgeList,
        (_, 2, _) | (_, 3, 4..) if is_index => InputFormat::EdgeIndex,
        (_, _, 2) if is_index => InputFormat::EdgeList,
        _ if options.columns != Columns::default() => InputFormat::EdgeList,
        (_, 2, 1 | 4..) => InputFormat::EdgeIndex,
        (_, 1 | 3.., 2) | (_, 1 | 4.., 3) => InputFormat::EdgeList,
        (_, 4.., _) if rows == columns => InputFormat::Matrix,
        _ => {
            return Err(array.error(format!(
                "an array of {rows} by {columns} can be read in several ways; pass --input-format \
                 edge-index, edge-list or matrix"
            )));
        }
    };
    if format == InputFormat::Matrix {
        return read_matrix(array, rows, columns, collector);
    }
    let is_transposed = format == InputFormat::EdgeIndex;
    let layout = ArrayLayout {
        width: if is_transposed { rows } else { columns },
        edges: if is_transposed { columns } else { rows },
        is_interleaved: array.is_fortran == is_transposed,
    };
    let records = read_edges(array, layout, is_index || is_transposed, collector)?;
    records.finish(&format!("NumPy {format}"), collector)
}

/// How the values of edges lie in an array.
#[derive(Clone, Copy)]
struct ArrayLayout {
    /// The values of one edge.
    width: u64,
    edges: u64,
    /// Whether an edge's values lie side by side. Otherwise each column needs its own cursor.
    is_interleaved: bool,
}

/// Reads an array as a table with a row for each edge.
fn read_edges<'c>(
    array: &Array,
    layout: ArrayLayout,
    is_edge_index: bool,
    collector: &mut Collector<'c>,
) -> Result<Records<'c>> {
    let width = layout.width;
    if width > MAX_COLUMNS {
        return Err(array.error(format!("{width} columns are too many for edges")));
    }
    let cursor_count = if layout.is_interleaved { 1 } else { width };
    let cursors =
        || Vec::from_iter((0..cursor_count).map(|column| array.cursor(column * layout.edges)));
    let row = |cursors: &mut [array::ArrayCursor<'_>]| {
        (0..width as usize)
            .map(|at| cursors[at % cursors.len()].cell())
            .collect::<Result<Vec<_>>>()
    };
    let mut head = TableHead {
        is_edge_index,
        ..TableHead::numbered(width as usize)
    };
    let mut first = cursors();
    for _ in 0..layout.edges.min(head.wanted() as u64) {
        head.rows
            .push(row(&mut first)?.iter().map(Cell::sample).collect());
    }
    let mut records = Records::open(head, collector)?;
    let mut all = cursors();
    for _ in 0..layout.edges {
        let cells = row(&mut all)?;
        records.add(|column| cells[column].borrowed(), collector)?;
    }
    Ok(records)
}

fn read_matrix(
    array: &Array,
    rows: u64,
    columns: u64,
    collector: &mut Collector<'_>,
) -> Result<Reading> {
    // An array that lies by columns is read as its transpose.
    let count = if array.is_fortran { columns } else { rows };
    let width = if array.is_fortran { rows } else { columns };
    collector.reserve("a row of the matrix", width.saturating_mul(160))?;
    let mut matrix = DenseMatrix::new(
        (0..width).map(|it| it.to_string()).collect(),
        collector.context,
    );
    let mut cursor = array.cursor(0);
    matrix.is_transposed = array.is_fortran;
    for _ in 0..count {
        let cells = (0..width)
            .map(|_| cursor.cell())
            .collect::<Result<Vec<_>>>()?;
        matrix.add(None, cells.into_iter(), None, collector)?;
    }
    Ok(Reading::of(format!("NumPy {}", matrix.finish(collector)?)))
}

/// Sources, targets and perhaps weights, of which the first two may share an array.
fn read_columns(
    arrays: &[Array],
    is_index: bool,
    collector: &mut Collector<'_>,
) -> Result<Reading> {
    let mut cursors = Vec::new();
    // For each value of an edge, the cursor that gives it.
    let mut order = Vec::new();
    let mut counts = Vec::new();
    for array in arrays {
        let layout = match array.shape[..] {
            [edges] | [edges, 1] if !is_index || !order.is_empty() => ArrayLayout {
                width: 1,
                edges,
                is_interleaved: false,
            },
            [2, edges] if is_index || edges != 2 => ArrayLayout {
                width: 2,
                edges,
                is_interleaved: array.is_fortran,
            },
            [edges, 2] if edges != 2 => ArrayLayout {
                width: 2,
                edges,
                is_interleaved: !array.is_fortran,
            },
            _ => {
                return Err(
                    array.error(format!("its shape {:?} is not that of edges", array.shape))
                );
            }
        };
        for column in 0..layout.width {
            if column == 0 || !layout.is_interleaved {
                cursors.push(array.cursor(column * layout.edges));
            }
            order.push(cursors.len() - 1);
        }
        counts.push(layout.edges);
    }
    if order.len() > 3 || counts.iter().any(|&count| count != counts[0]) {
        return Err(collector.error(
            None,
            "expected as many sources as targets, and as weights if there are any",
        ));
    }
    let edges = RecordParser::declared(&["source", "target", "weight"][..order.len()], collector)?;
    if is_index {
        collector.number_from_zero();
    }
    for number in 1..=counts[0] {
        let cells = order
            .iter()
            .map(|&at| cursors[at].cell())
            .collect::<Result<Vec<_>>>()?;
        let added = edges.add(|column| cells[column].borrowed(), &mut collector.rows);
        added.or_else(|fault| collector.bad_row(number, fault))?;
        collector.flush_if_full()?;
    }
    Ok(edges.reading("NumPy arrays"))
}
