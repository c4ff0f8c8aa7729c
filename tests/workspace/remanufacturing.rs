//! The theorems of Zhu, Xiang, Zhao and Shi, on random models that meet their assumptions.

use proptest::prelude::*;
use wearwise::Random;
use wearwise::ambiguity::{Interval, Kl};
use wearwise::dp::{Method, Solver};
use wearwise::models::RemanufacturingPlan;
use wearwise::orders::{Tolerance, increasing, rows_below};
use wearwise::prelude::*;

use crate::common::*;

const STATES: usize = 5;
const DISCOUNT: f64 = 0.85;

fn model(seed: u64) -> Remanufacturing {
    let random = &mut Random::new(seed, 0);
    let wear = known(steady_wear(STATES, random));
    let [per_state, per_cycle, cost, salvage] = [(); 4].map(|()| random.uniform());
    let (gain, carbon) =
        (Schedule::line(9.0, -2.0 - per_state, -0.4 - per_cycle), Schedule::line(1.0, 0.2, 0.1));
    let model = Remanufacturing::new(
        wear,
        gain,
        carbon,
        8.0 * cost,
        5.0 * salvage,
        Discount::new(DISCOUNT).unwrap(),
    );
    model.unwrap().life_loss(0.02)
}

fn within(model: &Remanufacturing, family: Family, radius: f64) -> Remanufacturing {
    model.clone().ambiguity(Ambiguity::radius(family, radius).unwrap())
}

fn has_control_limits(model: &Remanufacturing) -> bool {
    model.check().unwrap().expectations[0].lacks.is_empty()
}

/// The control limit of a cycle, where one past the last state stands for never.
fn limit(plan: &RemanufacturingPlan, cycle: usize) -> usize {
    match plan.thresholds[cycle] {
        Threshold::From(state) => state,
        Threshold::Never => STATES,
        Threshold::Irregular => panic!("cycle {cycle} has no control limit"),
    }
}

/// Proposition 2, Theorem 1 and Theorem 2(b).
fn assert_structure(plan: &RemanufacturingPlan) {
    let lanes = plan.values.rows().into_iter().chain(plan.values.columns());
    assert!(lanes.into_iter().all(|lane| lane.iter().is_sorted_by(|a, b| **b <= **a + 1e-6)));
    let scrapping = plan.scrapping_cycle.unwrap();
    for cycle in 0..plan.thresholds.len() {
        let stop =
            if cycle < scrapping { Remanufacturing::REMANUFACTURE } else { Remanufacturing::SCRAP };
        assert!(
            (limit(plan, cycle)..STATES)
                .all(|state| plan.policy.action(0, cycle * STATES + state) == Some(stop))
        );
        assert!(cycle <= scrapping || limit(plan, cycle) <= limit(plan, cycle - 1));
    }
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn one_pass_agrees_with_algorithm_1(seed: u64, radius in 0.0..2.0) {
        let (mdp, set) = (model(seed).to_mdp().unwrap(), Kl::new(radius).unwrap());
        let solver = Solver::new(&mdp, Criterion::discounted(DISCOUNT).unwrap()).worst_case(&set);
        let iterated = solver.method(Method::ValueIteration).solve().unwrap();
        let plan = within(&model(seed), Family::Kl, radius).solve().unwrap();
        plan.values.iter().zip(iterated.values()).for_each(|(&ours, theirs)| assert_near(ours, theirs, 2e-6));
    }

    #[test]
    fn the_cut_on_cycles_loses_nothing(seed: u64, radius in 0.0..1.0) {
        let wear = known(any_wear(STATES, &mut Random::new(seed, 0)));
        let solve = |gain, cycles| {
            let model = Remanufacturing::new(wear.clone(), gain, Schedule::line(0.0, 0.0, 0.0), 0.5, 2.0, Discount::new(DISCOUNT).unwrap());
            within(&model.unwrap().max_cycles(cycles), Family::L1, radius).solve().unwrap()
        };
        let (cut, whole) = (solve(Schedule::line(6.0, -1.0, -0.7), 40), solve(Schedule::from_fn(|s, k| 6.0 - s as f64 - 0.7 * k as f64), 40));
        prop_assert!(cut.thresholds.len() < 12 && whole.thresholds.len() == 40);
        assert_near(cut.value(), whole.value(), 1e-6);
    }

    #[test]
    fn kl_plans_have_control_limits(seed: u64, radius in 0.0..1.5) {
        let model = within(&model(seed), Family::Kl, radius);
        prop_assume!(has_control_limits(&model));
        assert_structure(&model.solve().unwrap());
    }

    #[test]
    fn interval_plans_meet_corollaries_1_and_2(seed: u64, share in 0.01..0.3) {
        let model = within(&model(seed), Family::Interval, share);
        prop_assume!(has_control_limits(&model));
        let (plan, tolerance) = (model.solve().unwrap(), Tolerance::new(1e-9, 0.0).unwrap());
        assert_structure(&plan);

        // Where values tie, nature is indifferent, so the rows are compared by what they are worth.
        let (mdp, mut corner_matrices) = (model.to_mdp().unwrap(), Vec::new());
        for (cycle, worst) in plan.worst_matrices.iter().enumerate() {
            let corner = |state| {
                let mut row = [0.0; STATES];
                mdp.find(cycle * STATES + state, Remanufacturing::RUN).unwrap().outcomes().for_each(|(next, p, _)| row[next % STATES] = p);
                let (lower, upper) = Interval::effective(&row.map(|p| p * (1.0 - share)), &row.map(|p| f64::min(p * (1.0 + share), 1.0))).unwrap();
                let mut spare = 1.0 - lower.iter().sum::<f64>();
                for next in (0..STATES).rev() {
                    row[next] = upper[next].min(lower[next] + spare.max(0.0));
                    spare -= row[next] - lower[next];
                }
                row
            };
            let corners = StochasticMatrix::from_rows(&(0..STATES).map(corner).collect::<Vec<_>>()).unwrap();
            let difference = (&corners.view() - &worst.view()).dot(&plan.values.row(cycle));
            prop_assert!(difference.iter().all(|d| d.abs() < 1e-6) && increasing(&corners, tolerance).holds());
            corner_matrices.push(corners);
        }
        prop_assert!(corner_matrices.is_sorted_by(|a, b| rows_below(a, b, tolerance).unwrap().holds()));
    }

    #[test]
    fn a_larger_set_scraps_sooner(seed: u64, radius in 0.0..0.5, more in 0.0..1.0) {
        let [small, large] = [radius, radius + more].map(|radius| within(&model(seed), Family::Kl, radius));
        prop_assume!(has_control_limits(&small));
        let (small, large) = (small.solve().unwrap(), large.solve().unwrap());
        let scrapping = small.scrapping_cycle.unwrap();
        prop_assert!(large.scrapping_cycle.unwrap() <= scrapping, "Theorem 5(c)");
        prop_assert!((scrapping..small.thresholds.len()).all(|k| limit(&large, k) <= limit(&small, k)), "Theorem 5(b)");
    }

    /// Theorem 5(a), whose condition is that nature never lets a working unit stay as it is.
    #[test]
    fn a_larger_set_remanufactures_later(seed: u64, radius in 0.0..0.5, more in 0.0..1.0) {
        let step = weighted(STATES, |from, to| f64::from(to > from || to + 1 == STATES) / 6f64.powi(to as i32));
        let base = model(seed).under(step).unwrap();
        let [small, large] = [radius, radius + more].map(|radius| within(&base, Family::Kl, radius));
        prop_assume!(has_control_limits(&small));
        let (small, large) = (small.solve().unwrap(), large.solve().unwrap());
        prop_assert!((0..large.scrapping_cycle.unwrap()).all(|k| limit(&small, k) <= limit(&large, k)));
    }
}

#[test]
fn simulation_agrees_with_evaluation() {
    for seed in 0..10 {
        let (model, plan) = (model(seed), within(&model(seed), Family::Kl, 0.3).solve().unwrap());
        let simulated =
            model.simulate(&plan.policy, &Simulation::new().runs(4000).seed(seed)).unwrap();
        assert_simulates_to(&simulated, model.evaluate(&plan.policy).unwrap().midpoint());
    }
}
