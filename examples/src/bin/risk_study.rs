//! Xu, Zhao and Liu's example: its policies, the frontier of cost against safety, and the maps
//! of their Figures 1 and 2.

use wearwise::prelude::*;
use wearwise_examples::{Failure, draw_lines, draw_map};

const STEP: f64 = 0.025;

fn main() -> Result<(), Failure> {
    let wear =
        Deterioration::from_process(Process::Wiener { drift: 2.5, volatility: 4.0 }, 10, 1.0, 1.0)?;
    let model =
        RiskConstrained::new(wear, Repair::graded(10, 1.0, 2.0)?, 20.0, 20.0, Discount::new(0.9)?)?;
    let (grid, mut frontiers): (Vec<f64>, _) =
        ((1..40).map(|k| f64::from(k) * STEP).collect(), Vec::new());

    for (measure, threshold) in
        [(Measure::Var, 0.7), (Measure::CvarUpper, 0.7), (Measure::CvarLower, 0.415)]
    {
        let constrained = model.clone().constraint(measure, 0.3, threshold);
        let plan = constrained.solve()?.feasible().ok_or("no policy is safe enough")?;
        let best = constrained
            .solve_deterministic()?
            .feasible()
            .ok_or("no deterministic policy is safe enough")?;
        let [cautious, cheap] = [&plan.cautious, &plan.cheap].map(|a| {
            format!("{:.4}{}", a.bounds.midpoint(), if a.feasible { "" } else { " (unsafe)" })
        });
        println!(
            "{measure} at α = 0.3, τ = {threshold}: {:.4}; rounded up {cautious}, rounded down {cheap}; best deterministic {:.4}",
            plan.solution.value(),
            best.bounds.midpoint()
        );
        frontiers.push((
            measure.to_string(),
            constrained
                .frontier(30)?
                .iter()
                .map(|point| (point.levels[0], point.value()))
                .collect(),
        ));

        let rows = model.map(measure, &grid, &grid)?.into_iter().zip(&grid);
        let cells = rows.flat_map(|(row, &alpha)| {
            row.into_iter()
                .zip(&grid)
                .map(move |(outcome, &tau)| (tau, alpha, outcome.feasible().map(|s| s.value())))
        });
        draw_map(
            &format!("risk-map-{measure}"),
            [&format!("Cost under {measure}"), "threshold τ", "α"],
            STEP,
            &cells.collect::<Vec<_>>(),
        )?;
    }
    draw_lines(
        "risk-frontier",
        [
            "What safety costs",
            "level: the share of unsafe time for var, mean safety for a CVaR",
            "expected cost",
        ],
        &frontiers,
    )
}
