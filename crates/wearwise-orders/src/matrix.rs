use wearwise_core::StochasticMatrix;

use crate::vector::{falling_ratio, minor, minor_witness, tail_witness};
use crate::{Error, Tolerance, Verdict, Witness};

/// Up to this many entries, a failed TP2 check goes on to find the most negative minor.
const SEARCHED_IN_FULL: usize = 2500;

pub(crate) fn require_same_shape(a: &StochasticMatrix, b: &StochasticMatrix) -> Result<(), Error> {
    Error::require_length("each column of the second matrix", b.row_count(), a.row_count())?;
    Error::require_length("each row of the second matrix", b.column_count(), a.column_count())
}

/// Whether each row lies below the next in first order. For a transition matrix this is IFR:
/// the worse a state, the worse its prospects.
///
/// See the [crate documentation](crate) for an example.
pub fn increasing(matrix: &StochasticMatrix, tolerance: Tolerance) -> Verdict {
    let mut pairs = matrix.rows().zip(matrix.rows().skip(1)).enumerate();
    pairs.find_map(|(i, (a, b))| tail_witness(a, b, [i, i + 1], tolerance)).into()
}

/// Whether the tails of `a − b` never fall from one row to the next.
///
/// # Errors
///
/// If the shapes differ.
pub fn increasing_difference(
    a: &StochasticMatrix,
    b: &StochasticMatrix,
    tolerance: Tolerance,
) -> Result<Verdict, Error> {
    require_same_shape(a, b)?;
    let (a, b) = (a.view(), b.view());
    // With the negative terms moved across, nothing cancels.
    let sum = |i, j| (&a.row(i) + &b.row(j)).to_vec();
    let step = |i| tail_witness(&sum(i - 1, i), &sum(i, i - 1), [i - 1, i], tolerance);
    Ok((1..a.nrows()).find_map(step).into())
}

/// Whether each row of `a` lies below the same row of `b` in first order.
///
/// # Errors
///
/// If the shapes differ.
pub fn rows_below(
    a: &StochasticMatrix,
    b: &StochasticMatrix,
    tolerance: Tolerance,
) -> Result<Verdict, Error> {
    require_same_shape(a, b)?;
    let mut pairs = a.rows().zip(b.rows()).enumerate();
    Ok(pairs.find_map(|(i, (a, b))| tail_witness(a, b, [i, i], tolerance)).into())
}

/// Whether no 2 × 2 minor is negative. Zeros are allowed.
///
/// Each row is compared with the next over all pairs of columns, in one pass. That order is
/// transitive, so the time is proportional to the entries, and a relative tolerance applies to
/// each step from row to row. With an absolute tolerance all pairs of rows are compared.
///
/// See the [crate documentation](crate) for an example.
pub fn tp2(matrix: &StochasticMatrix, tolerance: Tolerance) -> Verdict {
    let rows: Vec<&[f64]> = matrix.rows().collect();
    let reach = if tolerance.absolute > 0.0 { rows.len() } else { 1 };
    let found = pairs(rows.len(), reach)
        .find_map(|[a, b]| minor_witness(rows[a], rows[b], [a, b], tolerance));
    if found.is_none() || matrix.view().len() > SEARCHED_IN_FULL {
        return found.into();
    }
    let width = matrix.column_count();
    let all = pairs(rows.len(), rows.len()).flat_map(|r| pairs(width, width).map(move |c| (r, c)));
    let clear = all.filter(|&([a, b], c)| {
        falling_ratio(&c.map(|j| rows[a][j]), &c.map(|j| rows[b][j]), tolerance).is_some()
    });
    let minors = clear.map(|([a, b], columns)| (minor(rows[a], rows[b], columns), [a, b], columns));
    let worst = minors.min_by(|a, b| a.0.total_cmp(&b.0));
    worst.map(|(amount, rows, columns)| Witness::Minor { rows, columns, amount }).or(found).into()
}

/// The increasing pairs below `count` that are at most `reach` apart.
fn pairs(count: usize, reach: usize) -> impl Iterator<Item = [usize; 2]> {
    (0..count).flat_map(move |a| (a + 1..count.min(a + reach + 1)).map(move |b| [a, b]))
}
