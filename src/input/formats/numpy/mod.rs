//! NumPy's `.npy` and `.npz` files: edge indexes, lists of edges, and dense and sparse matrices.

mod array;
mod bundle;
mod sparse;

use self::array::Array;
use self::bundle::{Bundle, open};
use super::matrix::Matrix;
use super::records::{Edges, Head, Records};
use crate::error::Result;
use crate::input::bytes::archive::Member;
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
    members: &[Member],
    wanted: &[String],
    collector: &mut Collector<'_>,
) -> Result<Reading> {
    let bare = |name| -> &str { str::strip_suffix(name, ".npy").unwrap_or(name) };
    let bundle = Bundle { members, names: members.iter().map(|it| bare(&it.name)).collect() };
    let mut chosen: Vec<&str> = wanted.iter().map(|name| bare(name)).collect();
    if chosen.is_empty() {
        if let Some(prefix) = sparse::prefix(&bundle) {
            return sparse::read(&bundle, prefix, collector);
        }
        chosen = match named_ends(&bundle.names) {
            _ if bundle.has("edge_index") => vec!["edge_index"],
            Some(ends) => ends.map(|end| bundle.names[end]).into(),
            None if bundle.has("row") && bundle.has("col") => vec!["row", "col"],
            None if bundle.has("edges") => vec!["edges"],
            None if members.len() == 1 => bundle.names.clone(),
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
        let mut weights = ["edge_weight", "weight", "weights"].into_iter().chain(of_matrix);
        let weights = weights.find(|it| bundle.has(it));
        chosen.extend(weights.filter(|it| !collector.options.unweighted && !chosen.contains(it)));
        if chosen[0] == "edge_index" && bundle.has("num_nodes") {
            let nodes = bundle.open("num_nodes", collector)?.cursor(0).index(u64::MAX)?;
            collector.check_nodes(nodes, None)?;
            collector.numbered_nodes("", 0..nodes)?;
        }
        let is_ignored = |name: &&&str| !chosen.contains(name) && **name != "num_nodes";
        let others: Vec<_> = bundle.names.iter().filter(is_ignored).collect();
        if !others.is_empty() {
            collector.note(format!("ignored the arrays {}", listed(&others, 12)));
        }
    }
    let arrays =
        chosen.iter().map(|name| bundle.open(name, collector)).collect::<Result<Vec<_>>>()?;
    match &arrays[..] {
        [array] => read_grid(array, chosen[0].contains("edge_index"), collector),
        _ => read_columns(&arrays, chosen[0].contains("edge_index"), collector),
    }
}

/// One array of two dimensions, whose shape says what it is.
fn read_grid(array: &Array, is_index: bool, collector: &mut Collector<'_>) -> Result<Reading> {
    let options = collector.options;
    let (rows, columns) = match array.shape[..] {
        [rows, columns] => (rows, columns),
        [rows] if collector.copy.is_some() => (rows, 1),
        ref shape => {
            return Err(array.error(format!("expected two dimensions, found the shape {shape:?}")));
        }
    };
    let format = match (options.format, rows, columns) {
        _ if array.count() == 0 => return Ok(Reading::of("NumPy array")),
        (Some(format), ..) => format,
        _ if collector.copy.is_some() => InputFormat::EdgeList,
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
    let (width, count) =
        if format == InputFormat::EdgeIndex { (rows, columns) } else { (columns, rows) };
    match format {
        InputFormat::Matrix => read_matrix(array, [rows, columns], collector),
        _ if width > MAX_COLUMNS => {
            Err(array.error(format!("{width} columns are too many for edges")))
        }
        _ => {
            let lies_by_edge = array.is_fortran == (format == InputFormat::EdgeIndex);
            let starts = 0..if lies_by_edge { 1 } else { width };
            let cursors =
                || starts.clone().map(|start| array.cursor(start * count)).collect::<Vec<_>>();
            let row = |cursors: &mut [array::Cursor<'_>]| {
                (0..width as usize)
                    .map(|at| cursors[at % cursors.len()].cell())
                    .collect::<Result<Vec<_>>>()
            };
            let is_edge_index = is_index || format == InputFormat::EdgeIndex;
            let mut head = Head { is_edge_index, ..Head::numbered(width as usize) };
            let mut first = cursors();
            for _ in 0..count.min(head.wanted() as u64) {
                head.rows.push(row(&mut first)?.iter().map(Cell::sample).collect());
            }
            let mut records = Records::open(head, collector)?;
            let mut all = cursors();
            for _ in 0..count {
                let cells = row(&mut all)?;
                records.add(|column| cells[column].borrowed(), collector)?;
            }
            records.finish(&format!("NumPy {format}"), collector)
        }
    }
}

fn read_matrix(
    array: &Array,
    [rows, columns]: [u64; 2],
    collector: &mut Collector<'_>,
) -> Result<Reading> {
    // An array that lies by columns is read as its transpose.
    let (count, width) = if array.is_fortran { (columns, rows) } else { (rows, columns) };
    collector.reserve("a row of the matrix", width.saturating_mul(160))?;
    let mut matrix = Matrix::new((0..width).map(|it| it.to_string()).collect(), collector.context);
    let mut cursor = array.cursor(0);
    matrix.is_transposed = array.is_fortran;
    for _ in 0..count {
        let cells = (0..width).map(|_| cursor.cell()).collect::<Result<Vec<_>>>()?;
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
    let mut order = Vec::new();
    let mut counts = Vec::new();
    for array in arrays {
        let (width, count, lies_by_edge) = match array.shape[..] {
            [count] | [count, 1] if !is_index || !order.is_empty() => (1, count, false),
            [2, count] if is_index || count != 2 => (2, count, array.is_fortran),
            [count, 2] if count != 2 => (2, count, !array.is_fortran),
            _ => {
                return Err(
                    array.error(format!("its shape {:?} is not that of edges", array.shape))
                );
            }
        };
        for column in 0..width {
            cursors.extend((column == 0 || !lies_by_edge).then(|| array.cursor(column * count)));
            order.push(cursors.len() - 1);
        }
        counts.push(count);
    }
    if order.len() > 3 || counts.iter().any(|&count| count != counts[0]) {
        return Err(collector
            .error(None, "expected as many sources as targets, and as weights if there are any"));
    }
    let edges = Edges::declared(&["source", "target", "weight"][..order.len()], collector)?;
    if is_index {
        collector.number_from_zero();
    }
    for number in 1..=counts[0] {
        let cells = order.iter().map(|&at| cursors[at].cell()).collect::<Result<Vec<_>>>()?;
        let added = edges.add(|column| cells[column].borrowed(), &mut collector.rows);
        added.or_else(|fault| collector.bad_row(number, fault))?;
        collector.pass()?;
    }
    Ok(edges.reading("NumPy arrays"))
}
