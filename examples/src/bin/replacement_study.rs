//! The two experiments of Shahri Majarshin, Marandi, Fecarotti and van Houtum: plans are made
//! from simulated data, and evaluated exactly under the true matrix.

use rayon::prelude::*;
use wearwise::Random;
use wearwise::ambiguity::radius::Rule;
use wearwise::ndarray::Array2;
use wearwise::pomdp::remaining_life;
use wearwise::prelude::*;
use wearwise_examples::{Failure, Series, draw_lines, mean, simulated_fleet};

const DATA_SETS: u64 = 40;
const ALPHAS: [f64; 9] = [0.01, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.95];
/// The paper calls the first two "KL" and "MLE".
const RULES: [(&str, Option<Rule>); 4] = [
    ("types", Some(Rule::Types)),
    ("joint-chi-square", Some(Rule::JointChiSquare)),
    ("finite-sample", Some(Rule::FiniteSample)),
    ("empirical", None),
];
/// Table 1, as whole-number weights from the diagonal on.
const COMPONENTS: [(&str, [&[u8]; 6]); 3] = [
    ("fragile", [&[2, 3, 4, 4, 9, 18], &[1, 1, 1, 2, 5], &[1, 1, 2, 4], &[1, 1, 4], &[1, 3], &[1]]),
    ("moderate", [&[1; 6], &[1; 5], &[1; 4], &[1; 3], &[1; 2], &[1]]),
    ("sturdy", [&[11, 3, 2, 2, 1, 1], &[9, 5, 3, 2, 1], &[2, 1, 1, 1], &[7, 6, 7], &[9, 11], &[1]]),
];

fn model(wear: Deterioration) -> Result<Replacement, Failure> {
    let costs = (0..6).map(|state| 36.0 / 125.0 * f64::from(state).powi(3)).collect();
    Ok(Replacement::new(wear, costs, 17.0, Criterion::horizon(30)?)?)
}

/// A sturdier matrix, whose mean time to failure is 10% longer.
fn biased(matrix: &StochasticMatrix) -> Result<StochasticMatrix, Failure> {
    Ok(StochasticMatrix::new((&matrix.view() + &(Array2::<f64>::eye(6) * 0.1)) / 1.1)?)
}

/// Draws the true mean cost and its deviation against α, and prints them at α = 0.05.
fn study(
    name: &str,
    truth: &StochasticMatrix,
    source: &StochasticMatrix,
    steps: usize,
) -> Result<(), Failure> {
    let world = model(Deterioration::from_matrix(truth.clone())?)?;
    let estimate = |seed| {
        model(Deterioration::from_histories(simulated_fleet(
            source,
            steps,
            &mut Random::new(seed, 0),
        )?)?)
    };
    let models = (0..DATA_SETS).into_par_iter().map(estimate).collect::<Result<Vec<_>, _>>()?;
    let (mut costs, mut deviations, mut line) =
        (Vec::<Series>::new(), Vec::<Series>::new(), format!("| {name} |"));
    for (label, rule) in RULES {
        let at = |alpha: f64| -> Result<(f64, f64, f64), Failure> {
            let confidence = Confidence::new(1.0 - alpha)?;
            let ambiguity =
                rule.map_or(Ambiguity::none(), |rule| Ambiguity::likelihood(confidence, rule));
            let price = |model: &Replacement| {
                world.moments(&model.clone().ambiguity(ambiguity.clone()).solve()?.policy)
            };
            let moments = models.iter().map(price).collect::<Result<Vec<_>, _>>()?;
            Ok((
                alpha,
                mean(moments.iter().map(|m| m.mean)),
                mean(moments.iter().map(|m| m.deviation)),
            ))
        };
        let points = ALPHAS.into_par_iter().map(at).collect::<Result<Vec<_>, _>>()?;
        line += &format!(" {:.1} ± {:.1} |", points[1].1, points[1].2);
        costs.push((label.into(), points.iter().map(|point| (point.0, point.1)).collect()));
        deviations.push((label.into(), points.iter().map(|point| (point.0, point.2)).collect()));
    }
    let file = format!("replacement-{}", name.replace(", ", "-"));
    println!("{line}");
    draw_lines(
        &format!("{file}-cost"),
        [name, "α = 1 − confidence", "true expected cost"],
        &costs,
    )?;
    draw_lines(
        &format!("{file}-deviation"),
        [name, "α = 1 − confidence", "standard deviation"],
        &deviations,
    )
}

fn main() -> Result<(), Failure> {
    println!(
        "Mean ± deviation of the true cost at α = 0.05, over {DATA_SETS} data sets: {:?}",
        RULES.map(|rule| rule.0)
    );
    for (name, weights) in COMPONENTS {
        let share = |(from, to): (usize, usize)| {
            to.checked_sub(from).map_or(0.0, |jump| {
                f64::from(weights[from][jump]) / f64::from(weights[from].iter().sum::<u8>())
            })
        };
        let truth = StochasticMatrix::new(Array2::from_shape_fn((6, 6), share))?;
        let (world, life) = (
            model(Deterioration::from_matrix(truth.clone())?)?,
            remaining_life(&Distribution::point(6, 0)?, &truth)?,
        );
        let best = world.moments(&world.solve()?.policy)?;
        let [at_failure, never] =
            [5, 6].map(|threshold| world.moments(&world.threshold_policy(threshold)?));
        let (at_failure, never) = (at_failure?, never?);
        println!(
            "{name}: mean life {:.2}; optimum {:.4} ± {:.1}; replacing at failure {:.4}; never replacing {:.4} ± {:.1}",
            life.unwrap_or(f64::INFINITY),
            best.mean,
            best.deviation,
            at_failure.mean,
            never.mean,
            never.deviation
        );
        let sizes: &[usize] =
            if name == "fragile" { &[1000, 3000, 10_000, 50_000] } else { &[3000] };
        for &steps in sizes {
            study(&format!("{name}, unbiased, {steps}"), &truth, &truth, steps)?;
            study(&format!("{name}, biased, {steps}"), &truth, &biased(&truth)?, steps)?;
        }
    }
    Ok(())
}
