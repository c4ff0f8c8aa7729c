//! Column generation: each column is the deterministic policy that is best at some prices.

use wearwise_core::Stop;

use crate::Error;
use crate::master::{self, Column, Mixture};
use crate::problem::{SLACK, dot};
use crate::relaxation::{Dual, Goal, Relaxation, Relaxed};

/// How exactly a least excess is found.
pub(crate) const EXCESS_TOLERANCE: f64 = 0.1 * SLACK;

/// Hears of each iteration's bounds, and may end the work.
pub(crate) type Report<'a> = dyn FnMut(f64, f64) -> Option<Stop> + 'a;

pub(crate) struct Decomposition<'a> {
    relaxation: &'a Relaxation<'a>,
    watch: &'a wearwise_core::Watch,
    /// Each column's occupation measure. The search passes them from node to node.
    pool: &'a mut Vec<Vec<f64>>,
    columns: Vec<Column>,
}

impl<'a> Decomposition<'a> {
    pub(crate) fn new(
        relaxation: &'a Relaxation<'a>,
        watch: &'a wearwise_core::Watch,
        pool: &'a mut Vec<Vec<f64>>,
    ) -> Self {
        let earlier = std::mem::take(pool);
        let mut this = Self { relaxation, watch, pool, columns: Vec::new() };
        let recent = earlier.len().saturating_sub(8 + 2 * relaxation.lines.len());
        for occupation in earlier.into_iter().skip(recent) {
            let allowed = relaxation.rows.iter().filter(|&&row| occupation[row] > 0.0).count();
            if allowed == occupation.iter().filter(|&&x| x > 0.0).count() {
                this.add(occupation);
            }
        }
        this
    }

    fn add(&mut self, occupation: Vec<f64>) {
        let lines = self.relaxation.lines.iter();
        self.columns.push(Column {
            cost: dot(&self.relaxation.problem.costs, &occupation),
            excesses: lines.map(|line| dot(&line.usage, &occupation) - line.limit).collect(),
        });
        self.pool.push(occupation);
    }

    /// Adds the dual's policy. Returns whether it is a new column.
    fn extend(&mut self, dual: &Dual) -> Result<bool, Error> {
        let problem = self.relaxation.problem;
        let occupation =
            wearwise_dp::occupation(problem.mdp, problem.discount, &dual.solution.policy)?;
        let new = !self.pool.contains(&occupation);
        if new {
            self.add(occupation);
        }
        Ok(new)
    }

    /// Works until the gap is within `tolerance`, or the lower bound passes `cutoff`.
    pub(crate) fn solve(
        mut self,
        goal: Goal,
        (tolerance, cutoff): (f64, f64),
        report: &mut Report,
    ) -> Result<Relaxed, Error> {
        let lines = self.relaxation.lines.len();
        if self.columns.is_empty() {
            let free = (Goal::Cost, vec![0.0; lines]);
            self.extend(&self.relaxation.dual(free, None, (self.watch, tolerance / 4.0))?)?;
        }
        let mut allowance = 0.0;
        if goal == Goal::Cost && lines > 0 {
            let mut silent = |_, _| report(f64::NEG_INFINITY, f64::INFINITY);
            let aim = (EXCESS_TOLERANCE, 0.5 * SLACK, 0.0);
            let (mixture, dual) = self.generate(Goal::Excess, 0.0, aim, &mut silent)?;
            allowance = mixture.map_or(f64::INFINITY, |mixture| mixture.value.max(0.0));
            if allowance > 0.7 * SLACK {
                let proved = dual.is_some_and(|dual| dual.lower > 0.0);
                let lower = if proved { f64::INFINITY } else { f64::NEG_INFINITY };
                return Ok(Relaxed { lower, point: None });
            }
        }
        let aim = (tolerance, cutoff, f64::NEG_INFINITY);
        let (mixture, dual) = self.generate(goal, allowance, aim, report)?;
        let lower = dual.as_ref().map_or(f64::NEG_INFINITY, |dual| dual.lower);
        Ok(Relaxed { lower, point: mixture.map(|mixture| self.mix(&mixture)).zip(dual) })
    }

    /// The last mixture and the best dual. A value of `enough` or less ends the work too.
    fn generate(
        &mut self,
        goal: Goal,
        allowance: f64,
        (tolerance, cutoff, enough): (f64, f64, f64),
        report: &mut Report,
    ) -> Result<(Option<Mixture>, Option<Dual>), Error> {
        let (mut last, mut best, mut idle) = (None::<Mixture>, None::<Dual>, 0);
        while let Some(mixture) = master::solve(&self.columns, goal, allowance) {
            let (value, prices) = (mixture.value, mixture.prices.clone());
            idle = if last.as_ref().is_some_and(|last| last.value <= value) { idle + 1 } else { 0 };
            last = Some(mixture);
            if value <= enough {
                break;
            }
            let dual = self.relaxation.dual(
                (goal, prices),
                best.as_ref(),
                (self.watch, tolerance / 4.0),
            )?;
            let lower = best.as_ref().map_or(dual.lower, |best| best.lower.max(dual.lower));
            let stopped = report(lower, value).is_some();
            let done = stopped || value - lower <= tolerance || lower > cutoff;
            let stuck = !done && (!self.extend(&dual)? || idle > 100 + 20 * dual.prices.len());
            if dual.lower >= lower {
                (best, idle) = (Some(dual), 0);
            }
            if done || stuck {
                break;
            }
        }
        Ok((last, best))
    }

    fn mix(&self, mixture: &Mixture) -> Vec<f64> {
        let mut mixed = vec![0.0; self.relaxation.problem.mdp.row_count()];
        for (occupation, &weight) in self.pool.iter().zip(&mixture.weights).filter(|c| *c.1 > 0.0) {
            mixed.iter_mut().zip(occupation).for_each(|(mixed, x)| *mixed += weight * x);
        }
        mixed
    }
}
