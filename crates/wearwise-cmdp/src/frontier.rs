//! Many related problems at once.

use rayon::prelude::*;
use wearwise_core::Error as Invalid;

use crate::solver::DEFAULT_TOLERANCE;
use crate::{Constraint, Error, Outcome, Solution, Solver};

impl Solver<'_> {
    /// Solves the problem once for each of `extras`, with that constraint added, in parallel.
    /// A grid of thresholds and α gives a map of cost against the demand for safety.
    ///
    /// # Errors
    ///
    /// As [`solve`](Self::solve).
    pub fn solve_each(&self, extras: &[Constraint]) -> Result<Vec<Outcome>, Error> {
        let watch = self.limits.start(DEFAULT_TOLERANCE)?;
        let solve = |extra: &Constraint| {
            let limits = crate::problem::inner(&watch, watch.tolerance());
            let outcome = self.clone().limits(&limits).constraint(extra.clone()).solve()?;
            watch.step(extras.len()).map_or(Ok(outcome), |stop| Err(Error::Stopped(stop)))
        };
        extras.par_iter().map(solve).collect()
    }

    /// The value against the level of `varied`, whose own limit is ignored: solutions at
    /// `points` evenly spaced limits, from the level that comes for free to the best there is.
    /// Limits that the solver's own constraints rule out are left out. In each solution,
    /// `varied` is the last constraint.
    ///
    /// # Errors
    ///
    /// As [`solve`](Self::solve), or if `points` is not 2 to 100,000.
    pub fn frontier(&self, varied: &Constraint, points: usize) -> Result<Vec<Solution>, Error> {
        Invalid::require((2..=100_000).contains(&points), "points", points as f64, "2 to 100000")?;
        let Some(free) = self.solve()?.feasible() else { return Ok(Vec::new()) };
        let levels = self.clone().constraint(varied.clone()).evaluate(&free.policy)?.levels;
        let best = self.best_level(varied, &self.limits.start(DEFAULT_TOLERANCE)?)?;
        let from = levels[self.constraints.len()];
        let to = if varied.is_ceiling() { best.upper() } else { best.lower() };
        let at = |k: usize| {
            let limit = from + (to - from) * k as f64 / (points - 1) as f64;
            Constraint { limit, kind: varied.kind.clone() }
        };
        let outcomes = self.solve_each(&(0..points).map(at).collect::<Vec<_>>())?;
        Ok(outcomes.into_iter().filter_map(Outcome::feasible).collect())
    }
}
