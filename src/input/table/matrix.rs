//! Whether a table is a matrix: a heading for each column, a label for each row, numbers between.

use foldhash::HashSet;

use super::headings::{named_ends, weight_column};
use super::kinds::{Kinds, kinds};
use crate::input::text::number::is_number;

/// What to say of a table that is [`Likeness::Likely`] a matrix.
pub const DOUBT: &str = "the table looks like a matrix; pass --input-format matrix, or --columns \
                         source=1,target=2 if each row is an edge";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Likeness {
    No,
    /// Its rows are no edges, but nothing says for sure what they are.
    Likely,
    /// Its rows have the same names as its columns.
    Square,
}

/// `rows` are the first rows, as a label and a cell for each of the `headings`. `corner` heads the
/// labels.
pub fn likeness(
    corner: &str,
    headings: &[&str],
    rows: &[(&str, Vec<&str>)],
    is_all: bool,
) -> Likeness {
    let width = headings.len();
    let labels = rows.iter().map(|row| row.0).collect::<HashSet<_>>();
    let cells = || rows.iter().flat_map(|row| &row.1);
    let all = [&[corner], headings].concat();
    let is_even = rows.iter().all(|row| row.1.len() == width && !row.0.is_empty());
    let numbers = cells().filter(|cell| cell.is_empty() || is_number(cell)).count();
    let is_header = !all.iter().any(|name| name.is_empty() || is_number(name))
        || all.iter().zip(0..).all(|(name, at)| name.parse() == Ok(at));
    let whole = || rows.iter().map(|row| [&[row.0], &row.1[..]].concat()).collect::<Vec<_>>();
    if is_header
        && is_even
        && numbers == cells().count()
        && width > 2
        && (rows.len() == width + 1 || !is_all)
        && is_bare_square(&whole())
    {
        return Likeness::Likely;
    }
    // A stray word in a large matrix is a bad entry, and does not make it a list of edges.
    let is_grid = is_even
        && labels.len() == rows.len()
        && headings.iter().collect::<HashSet<_>>().len() == width
        && 10 * numbers >= 9 * cells().count();
    if width < 2 || rows.is_empty() || is_number(corner) || !is_grid {
        return Likeness::No;
    }
    let value = |cell: &str| cell.replace(',', ".").parse().unwrap_or(0.0f64);
    let is_square =
        labels.iter().all(|label| headings.contains(label)) && (rows.len() == width || !is_all);
    let has_numbers = |names: &[&str]| names.iter().all(|name| is_number(name));
    let is_binary = cells().all(|cell| [0.0, 1.0].contains(&value(cell)));
    if is_square {
        // pandas numbers the rows and the columns of a few nameless edges in the same way.
        let has_no_loops = rows.iter().zip(0..).all(|(row, at)| value(row.1[at]) == 0.0);
        let is_mirrored = (0..rows.len())
            .all(|row| (0..row).all(|column| rows[row].1[column] == rows[column].1[row]));
        return match width > 3 || !has_numbers(headings) {
            true => Likeness::Square,
            false if is_binary || has_no_loops || is_mirrored => Likeness::Likely,
            false => Likeness::No,
        };
    }
    let is_edge_list = named_ends(&all).is_some()
        || weight_column(headings).is_some()
        || kinds([corner, headings[0]]) == Kinds::Two && !is_binary;
    let zeros = cells().filter(|cell| value(cell) == 0.0).count();
    let is_sparse = 3 * zeros >= width * rows.len()
        && rows.iter().any(|row| value(row.1[0]) == 0.0)
        && cells().collect::<HashSet<_>>().len() <= 12;
    let has_words =
        !has_numbers(&Vec::from_iter(labels)) && !headings.iter().any(|it| is_number(it));
    let is_small = cells().all(|cell| (0.0..=10.0).contains(&value(cell)));
    let has_no_ids = rows.iter().any(|row| value(row.1[0]).fract() != 0.0);
    let is_likely = match width {
        2 => has_words && is_binary && rows.len() > 2,
        _ => is_sparse && is_small || has_words && (is_small || has_no_ids || zeros >= rows.len()),
    };
    if is_likely && !is_edge_list && rows.len() > 1 { Likeness::Likely } else { Likeness::No }
}

/// Whether the rows are the top of a square with zeros on its diagonal, and so have no labels.
fn is_bare_square<T: AsRef<str>>(rows: &[Vec<T>]) -> bool {
    let is_zero = |cell: &T| cell.as_ref().parse() == Ok(0.0);
    !rows.is_empty() && rows.iter().enumerate().all(|(at, row)| row.get(at).is_some_and(is_zero))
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
