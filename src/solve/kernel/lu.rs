//! Small dense systems, by LU factors with partial pivoting.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::{factor, solve};
use faer::{Mat, Par};

/// The X of `matrix`·X = `sides`, on this thread. faer's shorter way uses rayon's global pool.
pub fn solve(mut matrix: Mat<f64>, mut sides: Mat<f64>) -> Mat<f64> {
    let size = matrix.nrows();
    let tuning = Default::default();
    let factoring = factor::lu_in_place_scratch::<usize, f64>(size, size, Par::Seq, tuning);
    let solving = solve::solve_in_place_scratch::<usize, f64>(size, sides.ncols(), Par::Seq);
    let mut memory = MemBuffer::new(factoring.or(solving));
    let stack = MemStack::new(&mut memory);
    let mut order = vec![0usize; size];
    let mut back = vec![0; size];
    let (_, rows) =
        factor::lu_in_place(matrix.as_mut(), &mut order, &mut back, Par::Seq, stack, tuning);
    solve::solve_in_place(matrix.as_ref(), matrix.as_ref(), rows, sides.as_mut(), Par::Seq, stack);
    sides
}
