//! Every check against its definition, and every witness recomputed.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use wearwise_core::ndarray::{Array1, Array2, Axis, array, s};
use wearwise_core::{Distribution, Random, StochasticMatrix};
use wearwise_orders::*;

fn stochastic(weights: &Array2<f64>) -> StochasticMatrix {
    StochasticMatrix::new(weights / &weights.sum_axis(Axis(1)).insert_axis(Axis(1))).unwrap()
}

/// Small whole weights, so that zeros and ties are common and violations are clear.
fn matrix(rows: usize, columns: usize, least: u8) -> impl Strategy<Value = StochasticMatrix> {
    let row = prop::collection::vec(least..4u8, columns)
        .prop_filter("no mass", |row| row.iter().any(|&w| w > 0));
    prop::collection::vec(row, rows).prop_map(move |w| {
        stochastic(&Array2::from_shape_fn((rows, columns), |(i, j)| w[i][j].into()))
    })
}

fn row(matrix: &StochasticMatrix, i: usize) -> Distribution {
    Distribution::new(matrix.view().row(i).to_owned()).unwrap()
}

fn tails(matrix: &StochasticMatrix) -> Array2<f64> {
    Array2::from_shape_fn(matrix.view().dim(), |(i, j)| matrix.view().slice(s![i, j..]).sum())
}

fn least_minor(m: &Array2<f64>) -> f64 {
    let pairs = |n: usize| (0..n).flat_map(move |a| (a..n).map(move |b| (a, b)));
    let minors = pairs(m.nrows()).flat_map(|(a, b)| {
        pairs(m.ncols()).map(move |(j, k)| m[[a, j]] * m[[b, k]] - m[[a, k]] * m[[b, j]])
    });
    minors.fold(0.0, f64::min)
}

fn rises(m: &Array2<f64>) -> bool {
    (&m.slice(s![1.., ..]) - &m.slice(s![..-1, ..])).iter().all(|&step| step > -1e-9)
}

fn kernel(size: usize, width: f64) -> StochasticMatrix {
    stochastic(&Array2::from_shape_fn((size, size), |(i, j)| {
        f64::from(j >= i) * (-(j.abs_diff(i) as f64 / width).powi(2)).exp()
    }))
}

fn beliefs() -> impl Iterator<Item = Array1<f64>> {
    (0..=40).flat_map(|a| {
        (0..=40 - a).map(move |b| array![a, b, 40 - a - b].mapv(|k| f64::from(k) / 40.0))
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1500, rng_seed: RngSeed::Fixed(4), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn vector_orders_meet_their_definitions_and_imply_each_other(m in matrix(2, 4, 0)) {
        let orders = [Order::LikelihoodRatio, Order::HazardRate, Order::FirstOrder];
        let [ratio, hazard, first] = orders.map(|order| order.below(&row(&m, 0), &row(&m, 1), Tolerance::default()).unwrap());
        prop_assert_eq!(ratio.holds(), least_minor(&m.view().to_owned()) > -1e-9);
        prop_assert_eq!(hazard.holds(), least_minor(&tails(&m)) > -1e-9);
        prop_assert_eq!(first.holds(), rises(&tails(&m)));
        prop_assert!(ratio.holds() <= hazard.holds() && hazard.holds() <= first.holds());
        if let Some(&Witness::TailMinor { columns, amount }) = hazard.witness() {
            prop_assert!((least_minor(&tails(&m).select(Axis(1), &columns)) - amount).abs() < 1e-12 && amount < 0.0);
        }
    }

    #[test]
    fn matrix_orders_meet_their_definitions(a in matrix(3, 3, 0), b in matrix(3, 3, 0)) {
        let tolerance = Tolerance::default();
        let (totally, ifr) = (tp2(&a, tolerance), increasing(&a, tolerance));
        prop_assert_eq!(totally.holds(), least_minor(&a.view().to_owned()) > -1e-9);
        prop_assert_eq!(totally.holds(), tp2(&a, Tolerance::new(1e-9, 0.0).unwrap()).holds());
        prop_assert!(ifr.holds() == rises(&tails(&a)) && totally.holds() <= ifr.holds());
        if let Some(&Witness::Minor { rows, columns, amount }) = totally.witness() {
            prop_assert_eq!(least_minor(&a.view().select(Axis(0), &rows).select(Axis(1), &columns)), amount);
        }
        let difference = tails(&a) - tails(&b);
        let verdict = increasing_difference(&a, &b, tolerance).unwrap();
        prop_assert_eq!(verdict.holds(), rises(&difference));
        for (verdict, of) in [(verdict, difference.clone()), (ifr, tails(&a))] {
            if let Some(&Witness::Tail { rows: [i, k], column, amount }) = verdict.witness() {
                prop_assert!((of[[k, column]] - of[[i, column]] - amount).abs() < 1e-12 && amount < 0.0);
            }
        }
        prop_assert_eq!(rows_below(&a, &b, tolerance).unwrap().holds(), difference.iter().all(|&d| d < 1e-9));
    }

    #[test]
    fn products_keep_tp2(size in 2..12usize, a in 0.3..5.0, b in 0.3..5.0) {
        let product = StochasticMatrix::new(kernel(size, a).view().dot(&kernel(size, b).view())).unwrap();
        prop_assert!(tp2(&kernel(size, a), Tolerance::default()).holds() && tp2(&product, Tolerance::default()).holds());
    }

    #[test]
    fn the_copositive_order_keeps_predictions_in_order(a in matrix(3, 3, 1), noise in matrix(3, 3, 1), tilt in 1.0..4.0f64) {
        let b = stochastic(&((&a.view() + &noise.view()) * array![1.0, tilt, tilt * tilt]));
        match copositive_order(&a, &b, Tolerance::default()).unwrap() {
            Verdict::Fails(Witness::Belief { column: Some(j), belief, amount }) => {
                let (x, y) = (Array1::from(belief.clone()).dot(&a.view()), Array1::from(belief).dot(&b.view()));
                prop_assert!((x[j] * y[j + 1] - x[j + 1] * y[j] - amount).abs() < 1e-12 && amount < 0.0);
            }
            verdict => {
                prop_assert!(verdict.holds());
                for belief in beliefs().step_by(7) {
                    let [x, y] = [&a, &b].map(|m| Distribution::new(belief.dot(&m.view())).unwrap());
                    prop_assert!(Order::LikelihoodRatio.below(&x, &y, Tolerance::default()).unwrap().holds());
                }
            }
        }
    }

    #[test]
    fn copositivity_agrees_with_a_grid(entries in prop::collection::vec(-2..5i8, 9), scale in prop_oneof![Just(1.0), Just(1e-200)]) {
        let form = Array2::from_shape_fn((3, 3), |(i, j)| f64::from(entries[3 * i + j]));
        match copositive((&form * scale).view(), Tolerance::default()).unwrap() {
            Verdict::Fails(Witness::Belief { belief, amount, .. }) => {
                let x = Array1::from(belief);
                prop_assert!(x.iter().all(|&p| p >= 0.0) && x.dot(&form.dot(&x)) < 0.0 && amount <= 0.0);
            }
            verdict => prop_assert!(verdict.holds() && beliefs().all(|x| x.dot(&form.dot(&x)) > -1e-8)),
        }
    }

    #[test]
    fn garbling_is_found_and_witnesses_earn_more(sensor in matrix(3, 3, 0), noise in matrix(3, 2, 0)) {
        let garbled = StochasticMatrix::new(sensor.view().dot(&noise.view())).unwrap();
        prop_assert!(blackwell(&sensor, &garbled, Tolerance::default()).unwrap().holds());
        if let Verdict::Fails(Witness::Decision { rewards, amount }) = blackwell(&garbled, &sensor, Tolerance::default()).unwrap() {
            let rewards = wearwise_core::matrix_from_rows(&rewards).unwrap();
            let earns = |m: &StochasticMatrix| m.view().t().dot(&rewards).fold_axis(Axis(1), f64::MIN, |a, &b| a.max(b)).sum() / 3.0;
            prop_assert!((earns(&garbled) - earns(&sensor) - amount).abs() < 1e-12 && amount < 0.0);
        }
    }

    #[test]
    fn no_increasing_matrix_is_nearer(estimate in matrix(4, 3, 0), other in matrix(4, 3, 0), counts in prop::collection::vec(1..50u64, 4)) {
        let nearest = nearest_increasing(&estimate, &counts).unwrap();
        prop_assert!(increasing(&nearest, Tolerance::default()).holds());
        // The projection on a convex set makes an obtuse angle with every other member.
        let rival = nearest_increasing(&other, &counts).unwrap();
        let products = ((tails(&estimate) - tails(&nearest)) * (tails(&rival) - tails(&nearest))).sum_axis(Axis(1));
        prop_assert!(products.iter().zip(&counts).map(|(x, &n)| x * n as f64).sum::<f64>() < 1e-9);
    }
}

#[test]
fn the_horn_matrix_is_only_just_copositive() {
    let horn =
        Array2::from_shape_fn(
            (5, 5),
            |(i, j)| if [1, 4].contains(&i.abs_diff(j)) { -1.0 } else { 1.0 },
        );
    assert!(copositive(horn.view(), Tolerance::default()).unwrap().holds());
    let lowered = horn - 1e-6;
    let Verdict::Fails(Witness::Belief { belief, .. }) =
        copositive(lowered.view(), Tolerance::default()).unwrap()
    else {
        panic!("not refuted")
    };
    let x = Array1::from(belief);
    assert!(x.dot(&lowered.dot(&x)) < 0.0);
}

#[test]
fn a_violation_that_needs_twelve_rows_is_found_and_a_large_order_is_undecided() {
    let form = Array2::<f64>::eye(12) - 1.0 / 11.5;
    let verdict = copositive(form.view(), Tolerance::default()).unwrap();
    assert!(
        matches!(verdict, Verdict::Fails(Witness::Belief { belief, .. }) if belief.iter().all(|&p| p > 0.08))
    );

    let mut random = Random::new(0, 0);
    let ring = Array2::from_shape_fn((41, 41), |(i, j)| {
        if [1, 40].contains(&i.abs_diff(j)) {
            -1.0
        } else {
            1.0 + random.uniform() * f64::from(i != j)
        }
    });
    assert_eq!(copositive(ring.view(), Tolerance::default()).unwrap(), Verdict::Undecided);
}

#[test]
fn tp2_sees_past_zeros_and_tiny_entries() {
    let tolerance = Tolerance::default();
    assert!(!tp2(&stochastic(&array![[1.0, 0.0, 2.0], [2.0, 0.0, 1.0]]), tolerance).holds());
    assert!(
        !tp2(&stochastic(&array![[1.0, 1e-200, 2e-200], [1.0, 4e-200, 3e-200]]), tolerance).holds()
    );
    assert!(tp2(&kernel(1000, 20.0), tolerance).holds());
}
