//! The benchmarks' models, against values from other solvers.

use wearwise::ambiguity::{AmbiguitySet, Interval, Kl, L1, Likelihood};
use wearwise::cmdp;
use wearwise::dp::Solver;
use wearwise::prelude::*;
use wearwise_benches::{DISCOUNT, banded, baseline, budgeted};

use crate::common::assert_near;

fn value(mdp: &Mdp, set: Option<&dyn AmbiguitySet>) -> f64 {
    let solver = Solver::new(mdp, Criterion::discounted(DISCOUNT).unwrap());
    let solution = set.into_iter().fold(solver, Solver::worst_case).solve().unwrap();
    assert!(solution.stop.is_converged() && solution.bounds.gap() <= 1e-6);
    solution.value()
}

#[test]
fn banded_models_have_the_peers_values() {
    let mdp = banded(10_000).unwrap();
    assert_near(value(&mdp, None), 102.78581981, 1e-6);
    assert_near(value(&mdp, Some(&Interval::relative(0.1).unwrap())), 103.21478025, 1e-6);
    assert_near(value(&mdp, Some(&L1::new(0.2).unwrap())), 106.054243, 1e-6);
    assert_near(value(&banded(100_000).unwrap(), None), 100.02810406, 1e-6);
}

#[test]
fn the_budget_has_the_value_of_the_whole_lp() {
    let (mdp, budget) = budgeted(10_000).unwrap();
    let outcome =
        cmdp::Solver::new(&mdp, Discount::new(DISCOUNT).unwrap()).constraint(budget).solve();
    assert_near(outcome.unwrap().feasible().unwrap().value(), 193.29933391, 1e-6);
}

#[test]
fn newton_steps_agree_with_the_papers_bisection() {
    let mdp = banded(40).unwrap();
    let bisected = |worst: fn(&[(f64, f64)], f64) -> f64| {
        baseline::value_iteration(&mdp, DISCOUNT, 1e-6, |row| worst(row, 0.05)).0[0]
    };
    assert_near(value(&mdp, Some(&Kl::new(0.05).unwrap())), bisected(baseline::kl), 1e-5);
    assert_near(
        value(&mdp, Some(&Likelihood::new(0.05).unwrap())),
        bisected(baseline::likelihood),
        1e-5,
    );
}
