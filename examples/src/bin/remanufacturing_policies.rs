//! Zhu, Xiang, Zhao and Shi's policies at θ = 0, 0.5 and 1, and their 5,000 random instances.
//!
//! The argument is the path of NASA's `train_FD001.txt`; without it the fleet is simulated.

use rayon::prelude::*;
use wearwise::Random;
use wearwise::prelude::*;
use wearwise_examples::{Failure, draw_lines, engines, turbofan_model};

/// The state from which a cycle ends; one past the last if it never does.
fn limit(threshold: &Threshold) -> Option<usize> {
    match threshold {
        Threshold::From(state) => Some(*state),
        Threshold::Never => Some(7),
        Threshold::Irregular => None,
    }
}

/// Appendix B.1. Whether Theorem 2(a)'s condition fails, and whether a limit then rises with the cycle.
fn instance(wear: &Deterioration, number: u64) -> Result<(bool, bool), Failure> {
    let mut random = Random::new(1, number);
    let ranges = [
        (10.0, 50.0),
        (1.0, 15.0),
        (1.0, 15.0),
        (0.0, 10.0),
        (0.0, 10.0),
        (0.0, 2.0),
        (0.01, 0.99),
    ];
    let [base, per_cycle, per_state, cost, salvage, radius, discount] =
        ranges.map(|(low, high)| low + (high - low) * random.uniform());
    let (reward, nothing) =
        (Schedule::line(base, -per_state, -per_cycle), Schedule::line(0.0, 0.0, 0.0));
    let model = Remanufacturing::new(
        wear.clone(),
        reward,
        nothing,
        cost,
        salvage,
        Discount::new(discount)?,
    )?;
    let model = model.life_loss(0.07).ambiguity(Ambiguity::radius(Family::Kl, radius)?);
    let plan = model.solve()?;
    let remanufacturing = &plan.thresholds[..plan.scrapping_cycle.unwrap_or(plan.thresholds.len())];
    let falling = remanufacturing.iter().map(limit).is_sorted_by(|a, b| a >= b && b.is_some());
    Ok((!model.check()?.holds("Theorem 2(a)"), !falling))
}

fn main() -> Result<(), Failure> {
    let (wear, mut series) = (engines()?, Vec::new());
    for radius in [0.0, 0.5, 1.0] {
        let plan = turbofan_model(wear.clone())?
            .ambiguity(Ambiguity::radius(Family::Kl, radius)?)
            .solve()?;
        let (limits, scrapping): (Vec<_>, _) =
            (plan.thresholds.iter().filter_map(limit).collect(), plan.scrapping_cycle.unwrap_or(0));
        println!(
            "θ = {radius}: value {:.4}, k* = {scrapping}, limits by cycle {limits:?}",
            plan.value()
        );
        series.push((
            format!("θ = {radius}, k* = {scrapping}"),
            (0..).map(f64::from).zip(limits.iter().map(|&state| state as f64)).collect(),
        ));
    }
    draw_lines(
        "remanufacturing-policies",
        ["Control limits", "cycle", "state from which the cycle ends"],
        &series,
    )?;

    let outcomes = (0..5000)
        .into_par_iter()
        .map(|number| instance(&wear, number))
        .collect::<Result<Vec<_>, _>>()?;
    let count =
        |wanted: (bool, bool)| outcomes.iter().filter(|&&outcome| outcome == wanted).count();
    let (broken, rising) = (count((true, false)) + count((true, true)), count((true, true)));
    println!(
        "{broken} of 5000 instances break the condition of Theorem 2(a); in {rising} of them a limit rises with the cycle."
    );
    println!("Of the others, a limit rises in {}.", count((false, true)));
    Ok(())
}
