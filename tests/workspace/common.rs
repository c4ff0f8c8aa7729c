use proptest::test_runner::{Config, RngSeed};
use wearwise::Random;
use wearwise::models::Simulated;
use wearwise::ndarray::Array2;
use wearwise::prelude::*;

pub(crate) fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

#[track_caller]
pub(crate) fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is not {expected} ± {tolerance}");
}

#[track_caller]
pub(crate) fn assert_simulates_to(simulated: &Simulated, exact: f64) {
    assert_near(simulated.summary.mean(), exact, 4.0 * simulated.summary.standard_error() + 1e-3);
}

/// Rows in proportion to `weight(from, to)`.
pub(crate) fn weighted(
    states: usize,
    mut weight: impl FnMut(usize, usize) -> f64,
) -> StochasticMatrix {
    let mut matrix = Array2::from_shape_fn((states, states), |(from, to)| weight(from, to));
    matrix.rows_mut().into_iter().for_each(|mut row| row /= row.sum());
    StochasticMatrix::new(matrix).unwrap()
}

/// Any matrix that never improves.
pub(crate) fn any_wear(states: usize, random: &mut Random) -> StochasticMatrix {
    weighted(states, |from, to| if to < from { 0.0 } else { 0.02 + random.uniform() })
}

/// Jumps of random size that do not depend on the state, which makes the matrix IFR.
pub(crate) fn steady_wear(states: usize, random: &mut Random) -> StochasticMatrix {
    let jumps: Vec<f64> =
        (0..states).map(|k| (0.2 + random.uniform()) / 3f64.powi(k as i32)).collect();
    weighted(states, |from, to| match to.checked_sub(from) {
        None => 0.0,
        Some(jump) if to + 1 == states => jumps[jump..].iter().sum(),
        Some(jump) => jumps[jump],
    })
}

/// Units that start new, each seen `records` times.
pub(crate) fn fleet(
    matrix: &StochasticMatrix,
    units: usize,
    records: u32,
    random: &mut Random,
) -> Histories {
    let unit = |name: usize| {
        let mut state = 0;
        let record = |time| {
            let next = random.pick(matrix.view().row(state).iter().copied());
            (f64::from(time), std::mem::replace(&mut state, next))
        };
        (name.to_string(), (0..records).map(record).collect())
    };
    let units: Vec<_> = (0..units).map(unit).collect();
    Histories::new(Scale::numbered(matrix.row_count()).unwrap(), 1.0, units).unwrap()
}

pub(crate) fn known(matrix: StochasticMatrix) -> Deterioration {
    Deterioration::from_matrix(matrix).unwrap()
}
