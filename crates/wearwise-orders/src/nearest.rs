use wearwise_core::StochasticMatrix;
use wearwise_core::ndarray::Array2;

use crate::Error;
use crate::vector::tails;

/// The [`increasing`](crate::increasing) matrix whose tails are nearest to those of `estimate`
/// in least squares, with each row weighted by its number of observations.
///
/// Rows that are out of order are pooled, column by column. A matrix that never improves stays
/// so, and a row without observations gives way to its neighbours.
///
/// ```
/// use wearwise_core::StochasticMatrix;
///
/// let estimate = StochasticMatrix::from_rows(&[[0.5, 0.5], [1.0, 0.0]])?;
/// let nearest = wearwise_orders::nearest_increasing(&estimate, &[30, 10])?;
/// assert_eq!(nearest.view().column(1).to_vec(), [0.375, 0.375]);
/// # Ok::<(), wearwise_orders::Error>(())
/// ```
///
/// # Errors
///
/// Unless there is one count per row.
pub fn nearest_increasing(
    estimate: &StochasticMatrix,
    observations: &[u64],
) -> Result<StochasticMatrix, Error> {
    Error::require_length("the observations", observations.len(), estimate.row_count())?;
    let mut rows: Vec<Vec<f64>> = estimate.rows().map(tails).collect();
    for column in 1..estimate.column_count() {
        // Mean, weight and number of rows.
        let mut pools: Vec<(f64, f64, usize)> = Vec::new();
        for (row, &count) in rows.iter().zip(observations) {
            let mut pool = (row[column], (count as f64).max(1e-30), 1);
            while let Some(last) = pools.pop_if(|last| last.0 > pool.0) {
                let weight = last.1 + pool.1;
                pool = ((last.0 * last.1 + pool.0 * pool.1) / weight, weight, last.2 + pool.2);
            }
            pools.push(pool);
        }
        let means =
            pools.into_iter().flat_map(|(mean, _, length)| std::iter::repeat_n(mean, length));
        rows.iter_mut().zip(means).for_each(|(row, mean)| row[column] = mean);
    }
    // A difference that is only rounding would be a move that the estimate does not have.
    let entry = |(i, j): (usize, usize)| {
        let mass = rows[i][j] - rows[i].get(j + 1).unwrap_or(&0.0);
        if mass > 8.0 * f64::EPSILON * rows[i][j] { mass } else { 0.0 }
    };
    StochasticMatrix::new(Array2::from_shape_fn(estimate.view().dim(), entry))
}
