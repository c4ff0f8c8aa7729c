//! The best mixture of the policies found so far.

use good_lp::solvers::WithTimeLimit;
use good_lp::{Expression, Solution, SolverModel, microlp, variable, variables};

use crate::problem::dot;
use crate::relaxation::Goal;

/// The back end's tolerances are absolute, so larger numbers gain digits.
const MAGNIFY: f64 = 1e3;

/// A column that exceeds a line by this much could only get a weight that is lost in rounding.
const HOPELESS: f64 = 1e8 * MAGNIFY;

/// Far more seconds than a master takes, in case the back end cycles.
const PATIENCE: f64 = 2.0;

/// A policy's cost, and its excess over each line.
#[derive(Clone)]
pub(crate) struct Column {
    pub(crate) cost: f64,
    pub(crate) excesses: Vec<f64>,
}

impl Column {
    fn worst(&self) -> f64 {
        self.excesses.iter().copied().fold(f64::MIN, f64::max)
    }
}

pub(crate) struct Mixture {
    pub(crate) weights: Vec<f64>,
    pub(crate) prices: Vec<f64>,
    /// The goal's value.
    pub(crate) value: f64,
}

/// For the cost, each line may be exceeded by `allowance`.
pub(crate) fn solve(columns: &[Column], goal: Goal, allowance: f64) -> Option<Mixture> {
    let costs = columns.iter().map(|column| column.cost);
    let least = costs.clone().fold(f64::MAX, f64::min);
    let unit =
        (costs.clone().fold(f64::MIN, f64::max) - least).max(1e-12 * least.abs()).max(1e-100);
    // The back end fails where even the best column is enormous.
    let mildest = columns.iter().map(Column::worst).fold(f64::MAX, f64::min);
    let magnify = if goal == Goal::Excess { MAGNIFY / mildest.max(1.0) } else { MAGNIFY };
    let scale = |column: &Column| Column {
        cost: if goal == Goal::Cost { MAGNIFY * (column.cost - least) / unit } else { 0.0 },
        excesses: column.excesses.iter().map(|e| magnify * (e - allowance)).collect(),
    };
    let scaled: Vec<Column> = columns.iter().map(scale).collect();
    let (weights, mut prices) = solve_without_hopeless(&scaled, goal)
        .or_else(|| weights(&scaled, goal).zip(prices(&scaled, goal)))?;
    let mean = |of: &dyn Fn(&Column) -> f64| -> f64 {
        columns.iter().zip(&weights).map(|(column, weight)| weight * of(column)).sum()
    };
    let (value, factor) = match goal {
        Goal::Cost => (mean(&|column| column.cost), unit),
        Goal::Excess => {
            let excesses = (0..prices.len()).map(|k| mean(&|column| column.excesses[k]));
            (excesses.fold(f64::MIN, f64::max), prices.iter().sum::<f64>().recip())
        }
    };
    prices.iter_mut().for_each(|price| *price *= factor);
    let sound = value.is_finite() && prices.iter().all(|&price| price <= 1e15 * factor);
    sound.then_some(Mixture { weights, prices, value })
}

/// Below any excess. The back end cycles on variables without a bound.
fn floor(columns: &[Column]) -> f64 {
    columns.iter().flat_map(|column| &column.excesses).fold(0.0, |low, e| e.min(low)) - 1.0
}

/// The weights and prices where some columns are hopeless, and the others suffice.
fn solve_without_hopeless(columns: &[Column], goal: Goal) -> Option<(Vec<f64>, Vec<f64>)> {
    let is_usable = |column: &&Column| column.worst() < HOPELESS;
    let usable: Vec<Column> = columns.iter().filter(is_usable).cloned().collect();
    if !(1..columns.len()).contains(&usable.len()) {
        return None;
    }
    let mut found = weights(&usable, goal)?.into_iter();
    let weights = columns.iter().map(|c| if is_usable(&c) { found.next() } else { Some(0.0) });
    // The prices must still rule them out, by amounts that the back end would take for 0.
    let mut prices = prices(&usable, goal)?;
    let charged = |column: &Column, prices: &[f64]| column.cost + dot(&column.excesses, prices);
    let least = usable.iter().map(|column| charged(column, &prices)).fold(f64::MAX, f64::min);
    for column in columns.iter().filter(|column| !is_usable(column)) {
        let line = column.excesses.iter().position(|&excess| excess == column.worst())?;
        prices[line] += 2.0 * (least - charged(column, &prices)).max(0.0) / column.worst();
    }
    Some((weights.collect::<Option<_>>()?, prices))
}

fn weights(columns: &[Column], goal: Goal) -> Option<Vec<f64>> {
    let mut variables = variables!();
    let weights = variables.add_vector(variable().min(0), columns.len());
    let excess = variables.add(if goal == Goal::Cost {
        variable().clamp(0, 0)
    } else {
        variable().min(floor(columns))
    });
    let cost: Expression = columns.iter().zip(&weights).map(|(c, &w)| c.cost * w).sum();
    let mut lp = variables.minimise(cost + excess).using(microlp).with_time_limit(PATIENCE);
    lp.add_constraint(weights.iter().sum::<Expression>().eq(1));
    for k in 0..columns[0].excesses.len() {
        let mean: Expression = columns.iter().zip(&weights).map(|(c, &w)| c.excesses[k] * w).sum();
        lp.add_constraint(mean.leq(excess));
    }
    let solution = lp.solve().ok()?;
    let weights = weights.iter().map(|&weight| solution.value(weight).max(0.0));
    let total: f64 = weights.clone().sum();
    Some(weights.map(|weight| weight / total).collect())
}

fn prices(columns: &[Column], goal: Goal) -> Option<Vec<f64>> {
    let mut variables = variables!();
    let prices = variables.add_vector(variable().min(0), columns[0].excesses.len());
    let least = variables.add(variable().min(floor(columns)));
    let mut lp = variables.maximise(least).using(microlp).with_time_limit(PATIENCE);
    if goal == Goal::Excess {
        lp.add_constraint(prices.iter().sum::<Expression>().eq(1));
    }
    for column in columns {
        let charge: Expression = column.excesses.iter().zip(&prices).map(|(&e, &p)| e * p).sum();
        lp.add_constraint((least - charge).leq(column.cost));
    }
    let solution = lp.solve().ok()?;
    Some(prices.iter().map(|&price| solution.value(price).max(0.0)).collect())
}
