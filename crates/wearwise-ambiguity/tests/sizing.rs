//! Radius rules against published figures, and the bootstrap against the normal limit.

use wearwise_ambiguity::Bootstrap;
use wearwise_ambiguity::radius::{self, Rule, Sample};
use wearwise_core::{Confidence, Counts, Limits};

fn chain(observations: u64) -> Vec<Sample> {
    (0..6).map(|state| Sample::new(observations, 6 - state)).collect()
}

fn sure() -> Confidence {
    Confidence::new(0.95).unwrap()
}

#[test]
fn rules_give_the_tabulated_radii() {
    let first = |rule| radius::likelihood(&chain(1000), sure(), rule)[0];
    assert!((first(Rule::Types) - 0.03435).abs() < 1e-5);
    assert!((first(Rule::JointChiSquare) * 2000.0 - 24.995_790).abs() < 1e-6);
    assert!((radius::kl(&chain(1000), sure())[2] * 2000.0 - 11.070_498).abs() < 1e-6);
    assert_eq!(radius::l1(&chain(0), sure())[4..], [f64::INFINITY, 0.0]);
    // With two outcomes the L1 rule is Hoeffding's inequality.
    let hoeffding = 2.0 * ((2.0f64 / 0.05).ln() / 200.0).sqrt();
    assert!((radius::l1(&[Sample::new(100, 2)], sure())[0] - hoeffding).abs() < 1e-12);
}

#[test]
fn the_rules_cross_where_theorem_9_says() {
    for (row, &size) in radius::crossover(&chain(1), sure()).iter().enumerate().take(5) {
        let chi_square_wins = |n| {
            let of = |rule| radius::likelihood(&chain(n), sure(), rule)[row];
            of(Rule::JointChiSquare) <= of(Rule::Types)
        };
        assert!(chi_square_wins(size) && !chi_square_wins(size - 1), "{row}: {size}");
    }
}

#[test]
fn a_floor_and_a_radius_describe_one_set() {
    let (counts, p) = ([30, 10, 0], [0.5f64, 0.3, 0.2]);
    let divergence = 0.75 * (0.75 / p[0]).ln() + 0.25 * (0.25 / p[1]).ln();
    let log_likelihood = 30.0 * p[0].ln() + 10.0 * p[1].ln();
    assert!((radius::to_floor(&counts, divergence).unwrap() - log_likelihood).abs() < 1e-12);
    assert!((radius::from_floor(&counts, log_likelihood).unwrap() - divergence).abs() < 1e-12);
    assert!(radius::from_floor(&counts, 0.0).is_err());
}

#[test]
fn the_bootstrap_has_the_normal_width_and_widens_for_dependent_steps() {
    let (bootstrap, limits) = (Bootstrap::new(sure()).resamples(4000), Limits::new());
    let rows =
        bootstrap.over_rows(&Counts::from_rows(&[[500, 500], [0, 0]]).unwrap(), &limits).unwrap();
    assert!((rows.upper[[0, 1]] - 0.5 - 1.96 * 0.5 / 1000f64.sqrt()).abs() < 0.003);
    assert_eq!((rows.lower[[1, 0]], rows.upper[[1, 0]]), (0.0, 1.0));

    let units: Vec<_> = (0..100).map(|unit| vec![(0, unit % 2); 10]).collect();
    let whole = bootstrap.over_units(2, &units, &limits).unwrap();
    assert!((whole.upper[[0, 1]] - 0.5 - 1.96 * 0.5 / 10.0).abs() < 0.015);
}
