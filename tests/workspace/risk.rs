//! The example of Xu, Zhao and Liu, with the spread of 2 that its results come from.

use wearwise::prelude::*;

use crate::common::*;

fn model(measure: Measure, alpha: f64, threshold: f64) -> RiskConstrained {
    let wear =
        Deterioration::from_process(Process::Wiener { drift: 2.5, volatility: 4.0 }, 10, 1.0, 1.0);
    let model = RiskConstrained::new(
        wear.unwrap(),
        Repair::graded(10, 1.0, 2.0).unwrap(),
        20.0,
        20.0,
        Discount::new(0.9).unwrap(),
    );
    model.unwrap().constraint(measure, alpha, threshold)
}

fn actions(policy: &Policy) -> Vec<usize> {
    (0..10).map(|state| policy.action(0, state).unwrap()).collect()
}

#[test]
fn var_gives_policy_27_and_its_roundings() {
    let model = model(Measure::Var, 0.3, 0.7);
    let plan = model.solve().unwrap().feasible().unwrap();
    assert_near(plan.solution.value(), 74.1273, 5e-5);
    let lots: Vec<_> =
        plan.solution.policy.choices(0, 6).map(|(action, p)| (action, (p * 1e4).round())).collect();
    assert_eq!(lots, [(8, 396.0), (9, 9604.0)]);
    assert_eq!(actions(&plan.cautious.policy), [0, 0, 1, 3, 6, 8, 9, 9, 9, 9]);
    assert_eq!(actions(&plan.cheap.policy), [0, 0, 1, 3, 6, 8, 8, 9, 9, 9]);
    assert_near(plan.cautious.bounds.midpoint(), 74.3145, 5e-5);
    assert_near(plan.cheap.bounds.midpoint(), 69.4793, 5e-5);
    assert!(plan.cautious.feasible && !plan.cheap.feasible);

    let best = model.solve_deterministic().unwrap().feasible().unwrap();
    assert!(
        plan.solution.bounds.lower() <= best.bounds.upper()
            && best.bounds.lower() <= plan.cautious.bounds.upper()
    );
    assert_simulates_to(
        &model.simulate(&plan.solution.policy, &Simulation::new()).unwrap(),
        74.1273,
    );
    assert!(plan.solution.dual_values.is_sorted_by(|a, b| *a <= b + 1e-6));
}

#[test]
fn the_paper_s_cvar_gives_policy_28() {
    let plan = model(Measure::CvarUpper, 0.3, 0.7).solve().unwrap().feasible().unwrap();
    assert_near(plan.solution.value(), 58.3338, 5e-5);
    assert_eq!(actions(&plan.solution.policy), [0, 0, 1, 1, 1, 4, 6, 7, 8, 9]);
}

#[test]
fn infeasible_gives_the_level_that_can_just_be_reached() {
    let Outcome::Infeasible(infeasible) = model(Measure::CvarLower, 0.3, 0.9).solve().unwrap()
    else {
        panic!("no policy is that safe");
    };
    let feasible =
        |threshold| model(Measure::CvarLower, 0.3, threshold).solve().unwrap().feasible().is_some();
    assert!(
        feasible(infeasible.best_levels[0].lower() - 1e-6)
            && !feasible(infeasible.best_levels[0].upper() + 1e-6)
    );
}

#[test]
fn a_gamma_process_of_shape_1_has_exponential_steps() {
    let wear = Deterioration::from_process(Process::Gamma { shape: 0.5, scale: 3.0 }, 5, 1.5, 2.0)
        .unwrap();
    let beyond = |steps: f64| (-0.5 * steps).exp();
    let row =
        [0.0, 1.0 - beyond(1.0), beyond(1.0) - beyond(2.0), beyond(2.0) - beyond(3.0), beyond(3.0)];
    wear.matrix()
        .unwrap()
        .view()
        .row(1)
        .iter()
        .zip(row)
        .for_each(|(&found, p)| assert_near(found, p, 1e-12));
}

#[test]
fn a_vast_spread_makes_every_amount_of_repair_alike() {
    let cost = |repairs| {
        let wiener = Process::Wiener { drift: 1.0, volatility: 1.0 };
        let (wear, discount) =
            (Deterioration::from_process(wiener, 6, 1.0, 1.0), Discount::new(0.9));
        let model = RiskConstrained::new(wear.unwrap(), repairs, 20.0, 20.0, discount.unwrap());
        model.unwrap().solve().unwrap().feasible().unwrap().value()
    };
    let even = weighted(6, |from, to| f64::from((from.min(1)..=from).contains(&to)));
    let expected = cost(vec![Repair::new(even, vec![0.1; 6]).unwrap()]);
    for spread in [1e6, 1e12, 1e18] {
        assert_near(cost(Repair::graded(6, 0.1, spread).unwrap()), expected, 1e-5);
    }
}
