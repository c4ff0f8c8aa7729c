use proptest::prelude::*;
use wearwise::Random;
use wearwise::ambiguity::Bootstrap;
use wearwise::models::Error;
use wearwise::orders::{self, Tolerance};
use wearwise::prelude::*;

use crate::common::*;

/// Table 1 of the paper, as whole-number weights from the diagonal on.
type Weights = [&'static [u8]; 6];
const FRAGILE: Weights =
    [&[2, 3, 4, 4, 9, 18], &[1, 1, 1, 2, 5], &[1, 1, 2, 4], &[1, 1, 4], &[1, 3], &[1]];
const MODERATE: Weights = [&[1; 6], &[1; 5], &[1; 4], &[1; 3], &[1; 2], &[1]];
const STURDY: Weights =
    [&[11, 3, 2, 2, 1, 1], &[9, 5, 3, 2, 1], &[2, 1, 1, 1], &[7, 6, 7], &[9, 11], &[1]];

fn matrix(weights: Weights) -> StochasticMatrix {
    weighted(6, |from, to| to.checked_sub(from).map_or(0.0, |jump| weights[from][jump].into()))
}

fn model(wear: Deterioration, criterion: Criterion) -> Replacement {
    let costs = (0..wear.state_count()).map(|state| 0.288 * state.pow(3) as f64).collect();
    Replacement::new(wear, costs, 17.0, criterion).unwrap()
}

fn thirty() -> Criterion {
    Criterion::horizon(30).unwrap()
}

#[test]
fn table_1_has_the_recomputed_optima_and_orders() {
    for (weights, optimum, tp2) in
        [(FRAGILE, 997.3309, false), (MODERATE, 630.1268, true), (STURDY, 295.8823, false)]
    {
        let model = model(known(matrix(weights)), thirty());
        assert_near(model.solve().unwrap().value(), optimum, 5e-5);
        assert!(model.check().unwrap().holds("IFR"));
        assert_eq!(orders::tp2(&matrix(weights), Tolerance::default()).holds(), tp2);
    }
    let fragile = model(known(matrix(FRAGILE)), thirty());
    let never = fragile.threshold_policy(6).unwrap();
    assert_near(fragile.evaluate(&never).unwrap().midpoint(), 1058.8347, 5e-5);
}

#[test]
fn the_guarantee_holds_as_often_as_promised() {
    let truth = matrix(STURDY);
    let world = model(known(truth.clone()), thirty());
    for units in [3, 50, 1000] {
        let mut kept = [0, 0];
        for data_set in 0..1000 {
            let histories = fleet(&truth, units, 8, &mut Random::new(units as u64, data_set));
            let robust = model(Deterioration::from_histories(histories).unwrap(), thirty());
            let plan = robust.ambiguity(Ambiguity::confidence(0.9).unwrap()).solve().unwrap();
            let keeps = |policy, promise: Bounds| {
                u32::from(world.evaluate(policy).unwrap().lower() <= promise.upper())
            };
            kept[0] += keeps(&plan.policy, plan.bounds);
            kept[1] += plan
                .nominal
                .as_ref()
                .map_or(0, |trusting| keeps(&trusting.policy, trusting.bounds));
        }
        println!(
            "{units} units: the robust plan kept its promise {} times, the trusting one {}",
            kept[0], kept[1]
        );
        assert!(kept[0] >= 900 && kept[1] < 600, "{units} units: {kept:?}");
    }
}

#[test]
fn a_state_without_data_needs_a_confidence() {
    let counts = Counts::from_rows(&[[8, 2, 0], [0, 0, 0], [0, 0, 0]]).unwrap();
    let model = model(Deterioration::from_counts(&counts).unwrap(), thirty());
    assert!(matches!(model.solve(), Err(Error::NoData { state: 1, .. })));
    let plan = model.ambiguity(Ambiguity::confidence(0.9).unwrap()).solve().unwrap();
    assert_eq!(plan.worst_matrix.view()[[1, 2]], 1.0);
}

#[test]
fn the_robust_mdp_has_the_plan_s_value() {
    let histories = fleet(&matrix(STURDY), 20, 8, &mut Random::new(3, 0));
    let model = model(Deterioration::from_histories(histories).unwrap(), thirty())
        .ambiguity(Ambiguity::confidence(0.9).unwrap());
    let (mdp, set) = model.to_robust_mdp().unwrap();
    let solution = wearwise::dp::Solver::new(&mdp, thirty())
        .worst_case(set.as_deref().unwrap())
        .solve()
        .unwrap();
    assert!(solution.bounds.overlaps(model.solve().unwrap().bounds));
}

#[test]
fn fitted_gaps_take_a_bootstrap_and_refuse_the_counting_rules() {
    let histories = fleet(&matrix(STURDY), 60, 6, &mut Random::new(1, 0));
    let wear = Deterioration::from_histories(histories)
        .unwrap()
        .with_gaps(Gaps::Fit, &Limits::new())
        .unwrap();
    let (model, level) = (model(wear, thirty()), Confidence::new(0.9).unwrap());
    let refusal = model.clone().ambiguity(Ambiguity::l1(level)).solve().unwrap_err();
    assert!(refusal.to_string().contains("bootstrap"));
    let robust =
        model.clone().ambiguity(Ambiguity::bootstrap(Bootstrap::new(level).resamples(100)));
    assert!(robust.solve().unwrap().value() > model.solve().unwrap().value() + 1.0);
}

#[test]
fn a_radius_chosen_for_reliability_is_the_least_that_reaches_it() {
    let histories = fleet(&matrix(STURDY), 40, 8, &mut Random::new(2, 0));
    let model = model(Deterioration::from_histories(histories).unwrap(), thirty());
    let chosen = model.calibrate(&Calibration::reliability(Family::Likelihood, 0.9)).unwrap();
    let first = chosen.trials.iter().find(|trial| trial.reliability >= 0.9).unwrap();
    assert!(chosen.reached && chosen.radius > 0.0 && chosen.radius == first.radius);
    assert!(chosen.trials.is_sorted_by_key(|trial| trial.promised));

    let validation = Calibration::validation(Family::Kl).seed(3);
    let chosen = model.calibrate(&validation).unwrap();
    let best = chosen.trials.iter().find(|trial| trial.radius == chosen.radius).unwrap();
    assert!(chosen.trials.iter().all(|trial| best.achieved <= trial.achieved + 1e-6));
    let alone = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    assert_eq!(alone.install(|| model.calibrate(&validation)).unwrap().trials, chosen.trials);
}

#[test]
fn monotone_gives_the_best_threshold_where_the_free_plan_is_none() {
    // State 1 has been seen to fail at once, and state 2 to last.
    let counts =
        Counts::from_rows(&[[900, 50, 50, 0], [0, 1, 0, 3], [0, 0, 990, 10], [0, 0, 0, 0]])
            .unwrap();
    let (wear, criterion) =
        (Deterioration::from_counts(&counts).unwrap(), Criterion::discounted(0.9).unwrap());
    let free = Replacement::new(wear, vec![0.0, 0.5, 1.0, 40.0], 15.0, criterion).unwrap();
    let free = free.ambiguity(Ambiguity::confidence(0.9).unwrap());
    let (plan, monotone) = (free.solve().unwrap(), free.clone().monotone(true).solve().unwrap());
    assert_eq!(plan.thresholds, [Threshold::Irregular]);
    assert!(
        matches!(monotone.thresholds[..], [Threshold::From(_)]) && monotone.value() > plan.value()
    );
    let each = (0..=4)
        .map(|from| free.evaluate(&free.threshold_policy(from).unwrap()).unwrap().midpoint());
    assert_near(monotone.value(), each.fold(f64::MAX, f64::min), 1e-5);
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn monotone_plans_are_thresholds_with_their_own_cost(seed: u64, states in 3..7usize, periods in 1..12usize) {
        let random = &mut Random::new(seed, 0);
        let histories = fleet(&any_wear(states, random), 8, 4, random);
        let free = model(Deterioration::from_histories(histories).unwrap(), Criterion::horizon(periods).unwrap())
            .ambiguity(Ambiguity::confidence(0.5).unwrap());
        let plan = free.clone().monotone(true).solve().unwrap();
        prop_assert!(!plan.thresholds.contains(&Threshold::Irregular));
        prop_assert!(plan.bounds.overlaps(free.evaluate(&plan.policy).unwrap()));
        prop_assert!(free.solve().unwrap().bounds.lower() <= plan.bounds.upper());
    }

    #[test]
    fn simulation_agrees_with_the_exact_moments(seed: u64, states in 2..7usize) {
        let model = model(known(any_wear(states, &mut Random::new(seed, 0))), thirty());
        let policy = model.solve().unwrap().policy;
        let (exact, simulated) = (model.moments(&policy).unwrap(), model.simulate(&policy, &Simulation::new().runs(4000).seed(seed)).unwrap());
        assert_simulates_to(&simulated, exact.mean);
        assert_near(simulated.summary.deviation(), exact.deviation, 0.15 * exact.deviation);
    }
}
