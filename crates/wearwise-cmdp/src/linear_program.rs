//! The whole occupation-measure LP. The back end gives no duals, so the dual is solved too.

use good_lp::solvers::WithTimeLimit;
use good_lp::{Expression, Solution, SolverModel, microlp, variable, variables};

use wearwise_core::Watch;

use crate::relaxation::Relaxation;

impl Relaxation<'_> {
    /// Each allowed row with its column of the balance equations.
    fn columns(&self) -> impl Iterator<Item = (usize, Vec<(usize, f64)>)> {
        let (mdp, discount) = (self.problem.mdp, self.problem.discount.get());
        let rows =
            (0..mdp.state_count()).flat_map(|state| mdp.rows(state).map(move |row| (state, row)));
        rows.filter(|(_, row)| self.rows.binary_search(&row.index).is_ok()).map(
            move |(state, row)| {
                let going_on = row.outcomes().filter(|o| !mdp.row_range(o.0).is_empty());
                let arrivals = going_on.map(|(next, p, _)| (next, -discount * p));
                (row.index, arrivals.chain([(state, 1.0)]).collect())
            },
        )
    }

    /// The occupation measure and the lines' prices, as the back end claims them.
    pub(crate) fn solve_whole(&self, watch: &Watch) -> Option<(Vec<f64>, Vec<f64>)> {
        // A generous cap, in case the back end cycles.
        let patience = 2.0 + 0.01 * self.rows.len() as f64;
        let seconds =
            || watch.remaining().map_or(patience, |left| left.as_secs_f64().min(patience));
        let size = self.problem.costs.iter().fold(1e-100, |size, cost| cost.abs().max(size));
        let prices = self.solve_dual(size, seconds())?;
        Some((self.solve_primal(size, seconds())?, prices))
    }

    fn solve_primal(&self, size: f64, seconds: f64) -> Option<Vec<f64>> {
        let (mdp, mut variables) = (self.problem.mdp, variables!());
        let taken = variables.add_vector(variable().min(0), self.rows.len());
        let total = |per_row: &[f64]| -> Expression {
            self.rows.iter().zip(&taken).map(|(&row, &x)| per_row[row] * x).sum()
        };
        let mut lp = variables
            .minimise(total(&self.problem.costs) * size.recip())
            .using(microlp)
            .with_time_limit(seconds);
        let mut balances = vec![Expression::default(); mdp.state_count()];
        for ((_, column), &x) in self.columns().zip(&taken) {
            column.into_iter().for_each(|(state, weight)| balances[state].add_mul(weight, x));
        }
        for (state, balance) in balances.into_iter().enumerate() {
            if !mdp.row_range(state).is_empty() {
                lp.add_constraint(balance.eq(mdp.start().as_slice()[state]));
            }
        }
        for line in &self.lines {
            lp.add_constraint(total(&line.usage).leq(line.limit));
        }
        let (solution, mut occupation) = (lp.solve().ok()?, vec![0.0; mdp.row_count()]);
        for (&row, &x) in self.rows.iter().zip(&taken) {
            occupation[row] = Some(solution.value(x)).filter(|&x| x > 1e-12).unwrap_or(0.0);
        }
        occupation.iter().all(|x| x.is_finite()).then_some(occupation)
    }

    fn solve_dual(&self, size: f64, seconds: f64) -> Option<Vec<f64>> {
        let (mdp, mut variables) = (self.problem.mdp, variables!());
        // Each value is a height less a common depth, as the back end cycles on free variables.
        let heights = variables.add_vector(variable().min(0), mdp.state_count());
        let depth = variables.add(variable().min(0));
        let value = |state: usize| heights[state] - depth;
        let prices = variables.add_vector(variable().min(0), self.lines.len());
        let mut objective: Expression =
            self.lines.iter().zip(&prices).map(|(l, &p)| -l.limit * p).sum();
        for state in (0..mdp.state_count()).filter(|&state| !mdp.row_range(state).is_empty()) {
            objective.add_mul(mdp.start().as_slice()[state], value(state));
        }
        let mut lp = variables.maximise(objective).using(microlp).with_time_limit(seconds);
        for (row, column) in self.columns() {
            let gain: Expression = column.into_iter().map(|(state, w)| w * value(state)).sum();
            let charge: Expression =
                self.lines.iter().zip(&prices).map(|(l, &p)| l.usage[row] * p).sum();
            lp.add_constraint((gain - charge).leq(self.problem.costs[row] / size));
        }
        let solution = lp.solve().ok()?;
        let prices: Vec<f64> = prices.iter().map(|&p| solution.value(p).max(0.0) * size).collect();
        prices.iter().all(|&price| price < 1e15 * size).then_some(prices)
    }
}
