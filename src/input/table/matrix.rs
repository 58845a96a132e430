//! Whether a table is a matrix: a heading for each column, a label for each row, numbers between.

use foldhash::HashSet;

use super::headings::{named_ends, weight_column};
use super::kinds::{EndKinds, kinds};
use crate::input::text::number::is_number;

/// What to say of a table that is [`MatrixMatch::Likely`] a matrix.
pub const MAYBE_MATRIX: &str = "the table looks like a matrix; pass --input-format matrix, or --columns \
                         source=1,target=2 if each row is an edge";

/// How much a table looks like a matrix.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum MatrixMatch {
    No,
    /// Its rows are no edges, but nothing says for sure what they are.
    Likely,
    /// Its rows have the same names as its columns.
    Square,
}

/// A row of what may be a matrix.
pub struct LabelledRow<'a> {
    pub label: &'a str,
    pub cells: Vec<&'a str>,
}

/// Judges a table by its first `rows`. `corner` is the heading above their labels, and `is_all`
/// says that no more rows follow.
pub fn judge(
    corner: &str,
    headings: &[&str],
    rows: &[LabelledRow<'_>],
    is_all: bool,
) -> MatrixMatch {
    let width = headings.len();
    let labels = rows.iter().map(|row| row.label).collect::<HashSet<_>>();
    let cells = || rows.iter().flat_map(|row| &row.cells);
    let all = [&[corner], headings].concat();
    let is_even = rows
        .iter()
        .all(|row| row.cells.len() == width && !row.label.is_empty());
    let numbers = cells()
        .filter(|cell| cell.is_empty() || is_number(cell))
        .count();
    let is_header = !all.iter().any(|name| name.is_empty() || is_number(name))
        || all.iter().zip(0..).all(|(name, at)| name.parse() == Ok(at));
    let whole = || {
        rows.iter()
            .map(|row| [&[row.label], &row.cells[..]].concat())
            .collect::<Vec<_>>()
    };
    if is_header
        && is_even
        && numbers == cells().count()
        && width > 2
        && (rows.len() == width + 1 || !is_all)
        && is_bare_square(&whole())
    {
        return MatrixMatch::Likely;
    }
    // A stray word in a large matrix is a bad entry, and does not make it a list of edges.
    let is_grid = is_even
        && labels.len() == rows.len()
        && headings.iter().collect::<HashSet<_>>().len() == width
        && 10 * numbers >= 9 * cells().count();
    if width < 2 || rows.is_empty() || is_number(corner) || !is_grid {
        return MatrixMatch::No;
    }
    let is_square =
        labels.iter().all(|label| headings.contains(label)) && (rows.len() == width || !is_all);
    if is_square {
        judge_square(headings, rows)
    } else {
        judge_rectangle(corner, headings, rows)
    }
}

fn value(cell: &str) -> f64 {
    cell.replace(',', ".").parse().unwrap_or(0.0)
}

fn is_binary(rows: &[LabelledRow<'_>]) -> bool {
    rows.iter()
        .flat_map(|row| &row.cells)
        .all(|cell| [0.0, 1.0].contains(&value(cell)))
}

/// Judges a grid of numbers whose rows have the names of its columns.
fn judge_square(headings: &[&str], rows: &[LabelledRow<'_>]) -> MatrixMatch {
    if headings.len() > 3 || !headings.iter().all(|name| is_number(name)) {
        return MatrixMatch::Square;
    }
    // pandas numbers the rows and the columns of a few nameless edges in the same way.
    let has_no_loops = rows
        .iter()
        .enumerate()
        .all(|(at, row)| value(row.cells[at]) == 0.0);
    let is_symmetric = (0..rows.len())
        .all(|row| (0..row).all(|column| rows[row].cells[column] == rows[column].cells[row]));
    if is_binary(rows) || has_no_loops || is_symmetric {
        MatrixMatch::Likely
    } else {
        MatrixMatch::No
    }
}

/// Judges a grid of numbers whose rows and columns have different names.
fn judge_rectangle(corner: &str, headings: &[&str], rows: &[LabelledRow<'_>]) -> MatrixMatch {
    let width = headings.len();
    let cells = || rows.iter().flat_map(|row| &row.cells);
    let is_binary = is_binary(rows);
    let is_edge_list = named_ends(&[&[corner], headings].concat()).is_some()
        || weight_column(headings).is_some()
        || kinds([corner, headings[0]]) == EndKinds::Two && !is_binary;
    let zeros = cells().filter(|cell| value(cell) == 0.0).count();
    let is_sparse = 3 * zeros >= width * rows.len()
        && rows.iter().any(|row| value(row.cells[0]) == 0.0)
        && cells().collect::<HashSet<_>>().len() <= 12;
    let has_words =
        !rows.iter().all(|row| is_number(row.label)) && !headings.iter().any(|it| is_number(it));
    let is_small = cells().all(|cell| (0.0..=10.0).contains(&value(cell)));
    let has_no_ids = rows.iter().any(|row| value(row.cells[0]).fract() != 0.0);
    let is_likely = match width {
        2 => has_words && is_binary && rows.len() > 2,
        _ => is_sparse && is_small || has_words && (is_small || has_no_ids || zeros >= rows.len()),
    };
    if is_likely && !is_edge_list && rows.len() > 1 {
        MatrixMatch::Likely
    } else {
        MatrixMatch::No
    }
}

/// Whether the rows are the top of a square with zeros on its diagonal, and so have no labels.
fn is_bare_square<T: AsRef<str>>(rows: &[Vec<T>]) -> bool {
    let is_zero = |cell: &T| cell.as_ref().parse() == Ok(0.0);
    !rows.is_empty()
        && rows
            .iter()
            .enumerate()
            .all(|(at, row)| row.get(at).is_some_and(is_zero))
}

/// Whether the first column of a matrix's first `rows` is labels. `corner` is its heading.
pub fn has_labels<T: AsRef<str>>(corner: &str, rows: &[Vec<T>]) -> bool {
    let first = || rows.iter().filter_map(|row| row.first()).map(T::as_ref);
    corner.is_empty()
        || first().any(|cell| !cell.is_empty() && !is_number(cell))
        || !is_number(corner)
            && first().collect::<HashSet<_>>().len() == rows.len()
            && !is_bare_square(rows)
}
