//! One linear program over occupation measures, and its Lagrangian dual.

use std::ops::Range;

use wearwise_core::{Criterion, Mdp, Sense, Watch};

use crate::Error;
use crate::problem::{Line, Problem, inner};

/// What is minimised.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Goal {
    Cost,
    /// The largest excess of a line over its limit.
    Excess,
}

pub(crate) struct Relaxation<'a> {
    pub(crate) problem: &'a Problem<'a>,
    pub(crate) lines: Vec<Line>,
    /// The rows that may be taken, and the model that has only those.
    pub(crate) rows: Vec<usize>,
    allowed: Mdp,
}

/// The dual function at some prices.
pub(crate) struct Dual {
    /// One per line.
    pub(crate) prices: Vec<f64>,
    pub(crate) lower: f64,
    pub(crate) solution: wearwise_dp::Solution,
}

/// A relaxation's answer. Without an occupation measure, it is infeasible if the lower bound
/// is infinite, and unfinished if not.
pub(crate) struct Relaxed {
    pub(crate) lower: f64,
    pub(crate) point: Option<(Vec<f64>, Dual)>,
}

impl<'a> Relaxation<'a> {
    pub(crate) fn new(
        problem: &'a Problem<'a>,
        spans: impl Iterator<Item = (usize, Range<usize>)>,
        banned: &[usize],
    ) -> Result<Self, Error> {
        let mdp = problem.mdp;
        let lines = spans.map(|(owner, span)| problem.line(owner, span)).collect();
        let rows = (0..mdp.row_count()).filter(|row| !banned.contains(row)).collect();
        let mut allowed = mdp.clone();
        if !banned.is_empty() {
            let mut builder = Mdp::builder(mdp.state_count(), Sense::Cost);
            for state in 0..mdp.state_count() {
                for row in mdp.rows(state).filter(|row| !banned.contains(&row.index)) {
                    builder.add(state, row.action, 0.0, row.outcomes().map(|o| (o.0, o.1)))?;
                }
            }
            allowed = builder.build()?.with_start(mdp.start().clone())?;
        }
        Ok(Self { problem, lines, rows, allowed })
    }

    pub(crate) fn dual(
        &self,
        (goal, prices): (Goal, Vec<f64>),
        near: Option<&Dual>,
        (watch, tolerance): (&Watch, f64),
    ) -> Result<Dual, Error> {
        let charged = self.lines.iter().zip(&prices).filter(|(_, price)| **price > 0.0);
        let own = |&row: &usize| if goal == Goal::Cost { self.problem.costs[row] } else { 0.0 };
        let mut costs: Vec<f64> = self.rows.iter().map(own).collect();
        let (mut refund, mut size) = (0.0, 0.0);
        for (line, price) in charged {
            costs.iter_mut().zip(&self.rows).for_each(|(c, &row)| *c += price * line.usage[row]);
            (refund, size) = (refund + price * line.limit, size + price);
        }
        let mdp = self.allowed.clone().with_payoffs(Sense::Cost, costs)?;
        let start = near.map(|near| near.solution.values());
        let mut solver = wearwise_dp::Solver::new(&mdp, Criterion::from(self.problem.discount));
        if let Some(start) = &start {
            solver = solver.warm_start(start);
        }
        let solution = solver.limits(&inner(watch, tolerance)).solve()?;
        let total = solution.bounds.lower();
        let lower = total - refund - 8.0 * f64::EPSILON * (total.abs() + size);
        Ok(Dual { prices, lower, solution })
    }
}
