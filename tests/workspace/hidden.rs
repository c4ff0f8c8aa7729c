//! The two models with hidden wear.

use proptest::prelude::*;
use wearwise::Random;
use wearwise::models::{Boundaries, Check};
use wearwise::orders::Witness;
use wearwise::prelude::*;

use crate::common::*;

fn two(rows: [[f64; 2]; 2]) -> StochasticMatrix {
    StochasticMatrix::from_rows(&rows).unwrap()
}

fn staying(p: f64) -> StochasticMatrix {
    two([[p, 1.0 - p], [0.0, 1.0]])
}

fn sensor(right: f64) -> StochasticMatrix {
    two([[right, 1.0 - right], [1.0 - right, right]])
}

fn promises(check: &Check, theorem: &str) -> bool {
    check.expectations.iter().any(|e| e.statement.contains(theorem) && e.lacks.is_empty())
}

/// The base case of section 6.2 of Zhang, Castro and Gámiz.
fn base_case() -> TwoComponent {
    let stay = [0.8, 0.8, 0.8, 0.8, 0.9, 1.0];
    let observed = weighted(6, |from, to| match to.checked_sub(from) {
        None => 0.0,
        Some(0) => stay[from],
        Some(_) => (1.0 - stay[from]) / (5 - from) as f64,
    });
    let wear = HiddenWear::driven(
        observed,
        [0.9, 0.9, 0.9, 0.8, 0.8, 0.8].map(staying).to_vec(),
        sensor(0.8),
    );
    let (first, second) = (
        Component::new(vec![1.0, 1.5, 2.0, 2.5, 3.0, 3.5], 15.0),
        Component::new(vec![1.0, 10.0], 8.0),
    );
    TwoComponent::new(wear.unwrap(), first, second, 2.0, Criterion::discounted(0.95).unwrap())
        .unwrap()
}

/// An observed component that wears one step at a time, each of which speeds the hidden wear.
fn stepping(odds: f64, dependence: f64, right: f64, replacement: f64) -> TwoComponent {
    let observed = weighted(4, |from, to| f64::from(to == from) + odds * f64::from(to == from + 1));
    let hidden = (0..4).map(|state| staying(0.95 - dependence * f64::from(state))).collect();
    let wear = HiddenWear::driven(observed, hidden, sensor(right)).unwrap();
    let (first, second) = (
        Component::new(vec![1.0, 2.0, 4.0, 7.0], replacement),
        Component::new(vec![1.0, 9.0], 10.0),
    );
    TwoComponent::new(wear, first, second, 3.0, Criterion::discounted(0.9).unwrap()).unwrap()
}

fn repairable(
    wear: HiddenWear,
    failed: f64,
    repairs: &[([[f64; 2]; 2], [f64; 2])],
    replacement: f64,
) -> ImperfectRepair {
    let repairs =
        repairs.iter().map(|(rows, cost)| Repair::new(two(*rows), cost.to_vec()).unwrap());
    let criterion = Criterion::discounted(0.9).unwrap();
    ImperfectRepair::new(
        wear,
        vec![0.0, failed],
        repairs.collect(),
        vec![replacement; 2],
        criterion,
    )
    .unwrap()
}

#[test]
fn the_base_case_breaks_its_own_assumption() {
    let check = base_case().check().unwrap();
    let failing: Vec<_> = check.assumptions.iter().filter(|a| a.holds != Some(true)).collect();
    let [assumption] = failing[..] else { panic!("{check}") };
    let Some(Witness::Minor { rows, columns, amount, .. }) = assumption.witness else {
        panic!("{check}")
    };
    assert_eq!((assumption.name, rows, columns), ("3", [3, 4], [4, 5]));
    assert_near(amount, -0.08, 1e-12);
}

#[test]
fn the_base_case_beats_the_simpler_policies() {
    let (model, plan) = (base_case(), base_case().solve().unwrap());
    assert_near(plan.value(), 137.099, 2e-3);
    assert_simulates_to(
        &model.simulate(&plan.policy, &Simulation::new().runs(2000)).unwrap(),
        plan.value(),
    );
    let costs = model.benchmarks(100).unwrap().map(|benchmark| benchmark.bounds.midpoint());
    assert!(
        costs.iter().all(|&cost| plan.bounds.lower() <= cost && cost < 1.05 * plan.value()),
        "{costs:?}"
    );
}

#[test]
fn the_third_boundary_of_theorem_4_3_can_rise() {
    let model = stepping(0.25, 0.0, 0.8, 8.0);
    assert!(promises(&model.check().unwrap(), "Theorem 4.3"));
    let found: Vec<_> = model.solve().unwrap().boundaries.iter().map(|b| b.wait_hidden).collect();
    assert!(found[..3].iter().is_sorted_by(|a, b| a.unwrap() + 0.02 < b.unwrap()), "{found:?}");
}

#[test]
fn a_huge_cost_leaves_a_sliver_in_which_to_wait() {
    let wear = HiddenWear::new(staying(0.9), sensor(1.0)).unwrap();
    let regions = repairable(wear, 2e12, &[], 1.0).solve().unwrap().regions;
    assert!(
        regions.iter().map(|region| region.action).eq([0, 1]) && regions[0].to < 1e-9,
        "{regions:?}"
    );
}

#[test]
fn two_repairs_break_theorem_2() {
    let repairs =
        [([[1.0, 0.0], [0.0, 1.0]], [10.0, 20.0]), ([[1.0, 0.0], [0.98, 0.02]], [71.0, 71.0])];
    let model =
        repairable(HiddenWear::new(staying(0.98), sensor(0.6)).unwrap(), 11.0, &repairs, 73.0);
    assert!(["1", "2", "3", "4"].iter().all(|name| model.check().unwrap().holds(name)));
    let plan = model.solve().unwrap();
    let regions: Vec<_> =
        plan.regions.iter().map(|region| (region.action, (region.from * 1e3).round())).collect();
    assert_eq!(regions, [(0, 0.0), (1, 618.0), (0, 796.0), (2, 868.0)]);
    assert_simulates_to(&model.simulate(&plan.policy, &Simulation::new()).unwrap(), plan.value());
}

proptest! {
    #![proptest_config(seeded(30))]

    #[test]
    fn one_repair_keeps_the_order_of_theorem_2(stay in 0.7..0.98, right in 0.55..0.9, takes in 0.1..0.9, cost in 1.0..25.0) {
        let wear = HiddenWear::new(staying(stay), sensor(right)).unwrap();
        let model = repairable(wear, 10.0, &[([[1.0, 0.0], [takes, 1.0 - takes]], [cost, cost + 5.0])], 35.0);
        prop_assert!(promises(&model.check().unwrap(), "Theorem 2"));
        let mut order = [0, 1, 0, 2].into_iter();
        prop_assert!(model.solve().unwrap().regions.iter().all(|region| order.any(|action| action == region.action)));
    }

    #[test]
    fn repairs_are_ordered_as_theorem_3_says(stay in 0.7..0.98, weak in 0.2..0.6, cost in 2.0..8.0, reversed: bool) {
        let mut repairs = [([[1.0, 0.0], [weak, 1.0 - weak]], [cost, cost + 8.0]), ([[1.0, 0.0], [0.95, 0.05]], [cost + 11.0, cost + 12.0])];
        repairs.rotate_left(reversed.into());
        let model = repairable(HiddenWear::new(staying(stay), sensor(0.7)).unwrap(), 15.0, &repairs, 60.0);
        let promise = if reversed { "lower-numbered" } else { "higher-numbered" };
        prop_assert!(promises(&model.check().unwrap(), promise));
        let taken = model.solve().unwrap().regions.into_iter().map(|region| region.action).filter(|action| (1..3).contains(action));
        prop_assert!(taken.is_sorted_by(|a, b| a == b || (a > b) == reversed));
    }

    #[test]
    fn boundaries_fall_with_the_observed_state(seed: u64) {
        let random = &mut Random::new(seed, 0);
        let [a, b, c, d] = [(); 4].map(|()| random.uniform());
        let model = stepping(0.1 + 0.4 * a, 0.1 * b, 0.6 + 0.3 * c, 4.0 + 10.0 * d);
        prop_assert!(promises(&model.check().unwrap(), "Theorem 4.3"));
        let plan = model.solve().unwrap();
        let falls = |of: fn(&Boundaries) -> Option<f64>| plan.boundaries[..3].iter().map(|b| of(b).unwrap_or(2.0)).is_sorted_by(|a, b| *b <= a + 1e-3);
        prop_assert!(falls(|b| b.wait_both) && falls(|b| b.observed_both), "{:?}", plan.boundaries);
        for (state, regions) in plan.regions.iter().enumerate() {
            let dearer = if Some(state) <= plan.separate_up_to { TwoComponent::REPLACE_BOTH } else { TwoComponent::REPLACE_HIDDEN };
            prop_assert!(regions.iter().all(|region| region.action != dearer));
        }
    }
}
