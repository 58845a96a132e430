//! The inverse of a dense matrix, by Gauss–Jordan elimination in place.
//!
//! There is no pivoting. The matrices here are diagonally dominant, inverses of such, or positive
//! definite, so no pivot is zero. Elimination goes by blocks of [`PANEL`] columns, which puts nearly
//! all of its 2·n³ operations into one matrix product for each block. The threads of the current pool
//! share those products.
//!
//! Memory: the matrix, and one panel of rows.

use crate::error::Result;
use crate::sys::threads::{in_parallel, pool_threads};

/// How many columns are eliminated together.
pub const PANEL: usize = 256;

/// Inverts a matrix of `size` rows that lie one after another. `advance` is told how many columns
/// each step has eliminated, and can stop the work.
pub fn invert(
    matrix: &mut [f64],
    size: usize,
    advance: impl Fn(usize) -> Result<()>,
) -> Result<()> {
    invert_by_blocks(matrix, size, PANEL, &advance)
}

fn invert_by_blocks(
    matrix: &mut [f64],
    size: usize,
    panel: usize,
    advance: &dyn Fn(usize) -> Result<()>,
) -> Result<()> {
    /// Blocks up to this size are inverted an entry at a time.
    const SMALL: usize = 32;
    if size <= SMALL {
        invert_small(matrix, size);
        return advance(size);
    }
    let mut new_rows = Vec::new();
    for first in (0..size).step_by(panel) {
        let width = panel.min(size - first);
        let (above, rest) = matrix.split_at_mut(first * size);
        let (pivot_rows, below) = rest.split_at_mut(width * size);

        // With the block's columns replaced by the identity's, one formula updates every entry.
        let mut pivot = take_columns(pivot_rows, size, first, width);
        for row in 0..width {
            pivot_rows[row * size + first + row] = 1.0;
        }
        invert_by_blocks(&mut pivot, width, SMALL, &|_| Ok(()))?;
        new_rows.clear();
        new_rows.resize(width * size, 0.0);
        add_product(&mut new_rows, 1.0, &pivot, pivot_rows, size);
        pivot_rows.copy_from_slice(&new_rows);

        let rows_a_task = (size / pool_threads()).clamp(1, 2 * PANEL);
        let task_length = rows_a_task * size;
        let tasks = above
            .chunks_mut(task_length)
            .chain(below.chunks_mut(task_length));
        in_parallel(tasks, |rows| {
            let multipliers = take_columns(rows, size, first, width);
            add_product(rows, -1.0, &multipliers, &new_rows, size);
        });
        advance(width)?;
    }
    Ok(())
}

/// Inverts a matrix of a few rows.
pub fn invert_small(matrix: &mut [f64], size: usize) {
    for pivot in 0..size {
        let (above, rest) = matrix.split_at_mut(pivot * size);
        let (pivot_row, below) = rest.split_at_mut(size);
        let divisor = std::mem::replace(&mut pivot_row[pivot], 1.0);
        pivot_row.iter_mut().for_each(|entry| *entry /= divisor);
        for row in above.chunks_mut(size).chain(below.chunks_mut(size)) {
            let multiplier = std::mem::take(&mut row[pivot]);
            for (entry, &pivot_entry) in row.iter_mut().zip(&*pivot_row) {
                *entry -= multiplier * pivot_entry;
            }
        }
    }
}

/// Moves `width` columns out of some rows, and leaves zeros in their place.
fn take_columns(rows: &mut [f64], size: usize, first: usize, width: usize) -> Vec<f64> {
    let mut taken = Vec::with_capacity(rows.len() / size * width);
    for row in rows.chunks_mut(size) {
        let columns = &mut row[first..first + width];
        taken.extend_from_slice(columns);
        columns.fill(0.0);
    }
    taken
}

/// `sum += factor · left · right`, where `sum` and `right` have this many columns.
fn add_product(sum: &mut [f64], factor: f64, left: &[f64], right: &[f64], columns: usize) {
    let rows = sum.len() / columns;
    let inner = right.len() / columns;
    assert_eq!(left.len(), rows * inner);
    let stride = columns as isize;
    // SAFETY: each slice holds at least the rows and columns that are given for it, and `sum`,
    // being borrowed mutably, overlaps neither of the others.
    unsafe {
        matrixmultiply::dgemm(
            rows,
            inner,
            columns,
            factor,
            left.as_ptr(),
            inner as isize,
            1,
            right.as_ptr(),
            stride,
            1,
            1.0,
            sum.as_mut_ptr(),
            stride,
            1,
        );
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::sys::threads::on_threads;

    #[test]
    fn a_matrix_times_its_inverse_is_the_identity() -> Result<()> {
        let mut random = rand_pcg::Pcg64::seed_from_u64(1);
        for size in [1, 7, 33, PANEL + 5] {
            let entry = |at: usize| match at % (size + 1) {
                0 => size as f64,
                _ => random.random_range(-1.0..1.0),
            };
            let matrix: Vec<f64> = (0..size * size).map(entry).collect();
            let mut inverse = matrix.clone();
            on_threads(2, || invert(&mut inverse, size, |_| Ok(())))?;
            for row in (0..size).step_by(4) {
                for column in 0..size {
                    let term = |at: usize| matrix[row * size + at] * inverse[at * size + column];
                    let product: f64 = (0..size).map(term).sum();
                    assert!((product - f64::from(row == column)).abs() < 1e-13);
                }
            }
        }
        Ok(())
    }
}
