//! Each set against its definition, and against an LP or a search of the primal.

use good_lp::{Expression, Solution, SolverModel, Variable, microlp, variable, variables};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use wearwise_ambiguity::{AmbiguitySet, Attained, Interval, Kl, L1, Likelihood, Wasserstein};
use wearwise_core::Distribution;

/// D(a‖b).
fn divergence(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).filter(|(a, _)| **a > 0.0).map(|(a, b)| a * (a.ln() - b.ln())).sum()
}

fn dot(p: &[f64], values: &[f64]) -> f64 {
    p.iter().zip(values).map(|(p, v)| p * v).sum()
}

fn assert_certified(found: &Attained, values: &[f64]) {
    let slack = 1e-12 * values.iter().fold(1e-300, |most: f64, v| most.max(v.abs()));
    assert!((dot(found.distribution.as_slice(), values) - found.value).abs() <= slack, "{found:?}");
    assert!((0.0..=slack).contains(&(found.bound - found.value)), "{found:?}");
}

/// The LP that moves mass from each state to each, at a total price of at most `radius`.
fn transport(q: &[f64], values: &[f64], radius: f64, price: impl Fn(usize, usize) -> f64) -> f64 {
    let (n, mut variables) = (q.len(), variables!());
    let flow: Vec<Variable> = variables.add_vector(variable().min(0), n * n);
    let total =
        |weight: &dyn Fn(usize) -> f64| (0..n * n).map(|k| flow[k] * weight(k)).sum::<Expression>();
    let gain = total(&|k| values[k % n]);
    let mut lp = variables.maximise(gain.clone()).using(microlp);
    lp.add_constraint(total(&|k| price(k / n, k % n)).leq(radius));
    for (from, &mass) in q.iter().enumerate() {
        lp.add_constraint(total(&|k| f64::from(k / n == from)).eq(mass));
    }
    lp.solve().unwrap().eval(gain)
}

fn row(
    weight: impl Strategy<Value = f64>,
    value: impl Strategy<Value = f64>,
    most: usize,
) -> impl Strategy<Value = (Distribution, Vec<f64>)> {
    prop::collection::vec((weight, value), 1..=most).prop_filter_map("no mass", |entries| {
        let (weights, values): (Vec<f64>, Vec<f64>) = entries.into_iter().unzip();
        Some((Distribution::from_weights(weights).ok()?, values))
    })
}

fn tame_row() -> impl Strategy<Value = (Distribution, Vec<f64>)> {
    row(prop_oneof![Just(0.0), 0.01..1.0], prop_oneof![Just(1.0), -5.0..5.0], 7)
}

fn wild_row() -> impl Strategy<Value = (Distribution, Vec<f64>)> {
    let weight = prop_oneof![Just(0.0), Just(1e-300), Just(1e-12), 0.0..1.0, 0.0..1.0];
    prop_oneof![
        row(weight.clone(), prop_oneof![Just(0.0), Just(1e12), -1e12..1e12, 0.0..1.0], 20),
        row(weight.clone(), prop_oneof![Just(1.0), 0.0..1.0, 0.999_999_999..1.0], 20),
        row(weight, -3.0..3.0, 4),
    ]
}

fn wild_radius() -> impl Strategy<Value = f64> {
    let exponent = (-14.0..4.0).prop_map(|e: f64| 10f64.powf(e));
    prop_oneof![Just(0.0), Just(1e-12), Just(1e-300), Just(1e300), 0.0..2.0, 600.0..700.0, exponent]
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 20_000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn kl_rows_lie_in_the_set_and_meet_their_bound((q, values) in wild_row(), radius in wild_radius()) {
        let found = Kl::new(radius).unwrap().worst_case(&q, &values).unwrap();
        assert_certified(&found, &values);
        prop_assert!(divergence(found.distribution.as_slice(), q.as_slice()) <= radius * (1.0 + 1e-11) + 1e-14);
    }

    #[test]
    fn likelihood_rows_lie_in_the_set_and_meet_their_bound((q, values) in wild_row(), radius in wild_radius()) {
        let found = Likelihood::new(radius).unwrap().worst_case(&q, &values).unwrap();
        assert_certified(&found, &values);
        prop_assert!(divergence(q.as_slice(), found.distribution.as_slice()) <= radius * (1.0 + 1e-11) + 1e-13);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 300, rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn no_point_of_a_fine_grid_beats_a_divergence_bound(
        (a, b, c) in (0.05..1.0, 0.05..1.0, prop_oneof![Just(0.0), 0.05..1.0]),
        values in [-1.0..1.0, -1.0..1.0, -1.0..1.0],
        radius in 0.02..1.0,
    ) {
        let q = Distribution::from_weights(vec![a, b, c]).unwrap();
        let grid = || (0..=150).flat_map(|a| (0..=150 - a).map(move |b| [a, b, 150 - a - b].map(|k| f64::from(k) / 150.0)));
        let best = |inside: &dyn Fn(&[f64]) -> f64| grid().filter(|p| inside(p) <= radius).map(|p| dot(&p, &values)).fold(f64::MIN, f64::max);
        let kl = Kl::new(radius).unwrap().worst_case(&q, &values).unwrap().bound;
        let likelihood = Likelihood::new(radius).unwrap().worst_case(&q, &values).unwrap().bound;
        prop_assert!((-1e-12..0.03).contains(&(kl - best(&|p| divergence(p, q.as_slice())))));
        prop_assert!((-1e-12..0.03).contains(&(likelihood - best(&|p| divergence(q.as_slice(), p)))));
    }

    #[test]
    fn l1_and_wasserstein_agree_with_an_lp((q, values) in tame_row(), radius in 0.0..2.5) {
        let found = L1::new(radius).unwrap().worst_case(&q, &values).unwrap();
        assert_certified(&found, &values);
        prop_assert!((found.value - transport(q.as_slice(), &values, radius, |a, b| 2.0 * f64::from(a != b))).abs() < 1e-7);
        prop_assert!((&found.distribution.view() - &q.view()).abs().sum() <= radius + 1e-12);

        let found = Wasserstein::new(radius).unwrap().worst_case(&q, &values).unwrap();
        assert_certified(&found, &values);
        prop_assert!((found.value - transport(q.as_slice(), &values, radius, |a, b| a.abs_diff(b) as f64)).abs() < 1e-7);
        let carried = (&found.distribution.view() - &q.view()).into_iter().scan(0.0, |sum, d| { *sum += d; Some(f64::abs(*sum)) });
        prop_assert!(carried.sum::<f64>() <= radius + 1e-12);
    }

    #[test]
    fn intervals_agree_with_an_lp((q, values) in tame_row(), down in 0.0..0.4, up in 0.0..0.4) {
        let lower: Vec<f64> = q.as_slice().iter().map(|q| f64::max(q - down, 0.0)).collect();
        let upper: Vec<f64> = q.as_slice().iter().map(|q| f64::min(q + up, 1.0)).collect();
        let mut variables = variables!();
        let p: Vec<Variable> = lower.iter().zip(&upper).map(|(&l, &u)| variables.add(variable().min(l).max(u))).collect();
        let gain: Expression = p.iter().zip(&values).map(|(&p, &v)| p * v).sum();
        let lp = variables.maximise(gain.clone()).using(microlp).with(p.iter().sum::<Expression>().eq(1));
        let set = Interval::per_row([(&lower, &upper)]).unwrap();
        let found = set.worst_case(&q, &values).unwrap();
        assert_certified(&found, &values);
        prop_assert!((found.value - lp.solve().unwrap().eval(gain)).abs() < 1e-7);

        let (floor, ceiling) = Interval::effective(&lower, &upper).unwrap();
        let first = Distribution::point(values.len(), 0).unwrap();
        prop_assert!((set.worst_case(&q, first.as_slice()).unwrap().value - ceiling[0]).abs() < 1e-12);
        prop_assert!((set.best_case(&q, first.as_slice()).unwrap().value - floor[0]).abs() < 1e-12);
    }
}

#[test]
fn tiny_radii_follow_the_square_root_law() {
    let q = Distribution::uniform(2).unwrap();
    let sets: [&dyn AmbiguitySet; 2] = [&Kl::new(1e-12).unwrap(), &Likelihood::new(1e-12).unwrap()];
    for set in sets {
        let value = set.worst_case(&q, &[-1.0, 1.0]).unwrap().value;
        assert!((value / 2e-12f64.sqrt() - 1.0).abs() < 1e-8, "{value}");
    }
}

#[test]
fn an_unseen_successor_takes_what_the_radius_allows() {
    let q = Distribution::point(2, 0).unwrap();
    let value = Likelihood::new(0.3).unwrap().worst_case(&q, &[0.0, 1.0]).unwrap().value;
    assert!((value + (-0.3f64).exp_m1()).abs() < 1e-14);
}

#[test]
fn bad_sets_are_refused() {
    assert!(Kl::new(f64::NAN).is_err() && L1::per_row(vec![0.0, -1.0]).is_err());
    let empty = Interval::per_row([([0.6, 0.6], [1.0, 1.0])]).unwrap_err().to_string();
    assert!(empty.contains("row 0") && empty.contains("1.2"), "{empty}");
    let q = Distribution::uniform(2).unwrap();
    assert!(Kl::per_row(Vec::new()).unwrap().worst_case(&q, &[0.0, 1.0]).is_err());
    assert!(Kl::new(1.0).unwrap().worst_case(&q, &[0.0, f64::NAN]).is_err());
}
