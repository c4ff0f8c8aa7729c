//! Constraints as functions of the occupation measure.

use std::ops::Range;

use wearwise_core::{Criterion, Discount, Limits, Mdp, Watch};

use crate::constraint::Kind;
use crate::{Constraint, Error};

/// A constraint counts as met when it is missed by at most this share of its size.
pub(crate) const SLACK: f64 = 1e-9;

pub(crate) struct Problem<'a> {
    pub(crate) mdp: &'a Mdp,
    pub(crate) discount: Discount,
    pub(crate) constraints: &'a [Constraint],
    /// Each row's payoff, as a cost.
    pub(crate) costs: Vec<f64>,
    /// What the search divides each constraint's excess by.
    pub(crate) scales: Vec<f64>,
    /// The occupation measure of the best policy without constraints.
    pub(crate) free: Vec<f64>,
}

/// `usage · occupation ≤ limit`, in units of its owner's scale.
pub(crate) struct Line {
    pub(crate) owner: usize,
    pub(crate) usage: Vec<f64>,
    pub(crate) limit: f64,
}

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    // Sums by block lose fewer digits over a million rows.
    let block = |(a, b): (&[f64], &[f64])| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    a.chunks(512).zip(b.chunks(512)).map(block).sum()
}

/// Limits for an inner solve, whose bounds would mislead the caller's observer.
pub(crate) fn inner(watch: &Watch, tolerance: f64) -> Limits {
    let limits = Limits::new().tolerance(tolerance);
    watch.remaining().map_or(limits.clone(), |time| limits.time(time))
}

impl<'a> Problem<'a> {
    pub(crate) fn new(
        mdp: &'a Mdp,
        discount: Discount,
        constraints: &'a [Constraint],
        watch: &Watch,
    ) -> Result<Self, Error> {
        constraints.iter().try_for_each(|constraint| constraint.check(mdp))?;
        let solver = wearwise_dp::Solver::new(mdp, Criterion::from(discount));
        let best = solver.limits(&inner(watch, watch.tolerance() / 8.0)).solve()?;
        let free = wearwise_dp::occupation(mdp, discount, &best.policy)?;
        let costs = mdp.payoffs().iter().map(|payoff| payoff * mdp.sense().sign()).collect();
        let mut problem = Self { mdp, discount, constraints, costs, scales: Vec::new(), free };
        problem.scales = problem.sizes(Some(&problem.free));
        for (scale, constraint) in problem.scales.iter_mut().zip(constraints) {
            if let Kind::Tail(tail) = &constraint.kind {
                *scale = scale.max(tail.size());
            }
        }
        Ok(problem)
    }

    /// Each constraint's size under one policy: the sum of its terms without their signs, and at
    /// least its limit and its smallest entry. Rows that the policy never takes do not enlarge it.
    pub(crate) fn sizes(&self, occupation: Option<&[f64]>) -> Vec<f64> {
        let unsigned =
            |terms: &[f64], x: &[f64]| terms.iter().zip(x).map(|(t, x)| t.abs() * x).sum();
        let size = |constraint: &Constraint| {
            let (entries, sum): (&[f64], _) = match &constraint.kind {
                Kind::Share(_) => return 1.0,
                Kind::Budget(usage) => (usage, occupation.map(|x| unsigned(usage, x))),
                Kind::Tail(tail) => {
                    let sum = occupation.map(|x| self.shares(x)).map(|shares| {
                        let edge = tail.mean(&shares).1;
                        unsigned(&tail.terms(edge..edge + 1), &shares)
                    });
                    (&tail.levels, sum)
                }
            };
            let smallest = entries.iter().map(|e| e.abs()).filter(|&e| e > 1e-100).reduce(f64::min);
            smallest.unwrap_or(1.0).max(constraint.limit.abs()).max(sum.unwrap_or(0.0))
        };
        self.constraints.iter().map(size).collect()
    }

    fn has_ended(&self, state: usize) -> bool {
        self.mdp.row_range(state).is_empty()
    }

    /// The share of discounted time spent in each state.
    pub(crate) fn shares(&self, occupation: &[f64]) -> Vec<f64> {
        let (mdp, discount) = (self.mdp, self.discount.get());
        let own = |state| match self.has_ended(state) {
            true => mdp.start().as_slice()[state],
            false => (1.0 - discount) * occupation[mdp.row_range(state)].iter().sum::<f64>(),
        };
        let mut shares: Vec<f64> = (0..mdp.state_count()).map(own).collect();
        if (0..mdp.state_count()).any(|state| self.has_ended(state)) {
            for row in (0..mdp.row_count()).map(|index| mdp.row(index)) {
                for (next, p, _) in row.outcomes().filter(|outcome| self.has_ended(outcome.0)) {
                    shares[next] += discount * p * occupation[row.index];
                }
            }
        }
        shares
    }

    /// The mean of `terms` over time, as a usage per row and a constant.
    fn by_row(&self, terms: &[f64]) -> (Vec<f64>, f64) {
        let (mdp, discount) = (self.mdp, self.discount.get());
        let ended: Vec<f64> =
            (0..terms.len()).map(|s| if self.has_ended(s) { terms[s] } else { 0.0 }).collect();
        let any = ended.iter().any(|&term| term != 0.0);
        let mut usage = Vec::with_capacity(mdp.row_count());
        for (state, term) in terms.iter().enumerate() {
            usage.extend(mdp.rows(state).map(|row| {
                let ends = row.outcomes().take_while(|_| any).map(|(next, p, _)| p * ended[next]);
                (1.0 - discount) * term + discount * ends.sum::<f64>()
            }));
        }
        (usage, dot(&ended, mdp.start().as_slice()))
    }

    /// A constraint in linear form; a CVaR's with η among the levels of `span`.
    pub(crate) fn line(&self, owner: usize, span: Range<usize>) -> Line {
        let constraint = &self.constraints[owner];
        let (mut usage, constant) = match &constraint.kind {
            Kind::Budget(usage) => (usage.to_vec(), 0.0),
            Kind::Share(flags) => self.by_row(flags),
            Kind::Tail(tail) => self.by_row(&tail.terms(span)),
        };
        let factor = constraint.sign() / self.scales[owner];
        usage.iter_mut().for_each(|usage| *usage *= factor);
        Line { owner, usage, limit: factor * (constraint.limit - constant) }
    }

    pub(crate) fn levels(&self, occupation: &[f64]) -> Vec<f64> {
        let level = |constraint: &Constraint| match &constraint.kind {
            Kind::Budget(usage) => dot(usage, occupation),
            Kind::Share(flags) => dot(flags, &self.shares(occupation)),
            Kind::Tail(tail) => tail.mean(&self.shares(occupation)).0,
        };
        self.constraints.iter().map(level).collect()
    }

    /// How far each level is beyond its limit, in units of its scale.
    pub(crate) fn excesses(&self, levels: &[f64], scales: &[f64]) -> Vec<f64> {
        let each = self.constraints.iter().zip(levels).zip(scales);
        each.map(|((c, level), scale)| c.sign() * (level - c.limit) / scale).collect()
    }
}
