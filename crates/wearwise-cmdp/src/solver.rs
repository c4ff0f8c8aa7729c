use wearwise_core::{Bounds, Discount, Limits, Mdp, Policy, Stop, Watch};

use crate::problem::Problem;
use crate::relaxation::Goal;
use crate::rescaling;
use crate::{Assessment, Constraint, Deterministic, Error, Infeasible, Outcome, Solution};

pub(crate) const DEFAULT_TOLERANCE: f64 = 1e-6;

/// Up to this many rows the whole LP is quick, and its policy draws lots in the fewest states.
const SMALL: usize = 120;

/// How each linear program is solved.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Method {
    /// The whole LP for small models, and the decomposition for the rest.
    #[default]
    Auto,
    /// The whole occupation-measure LP, whose policy draws lots in at most one state per
    /// binding constraint. If its answer fails the checks, the decomposition takes over.
    LinearProgram,
    /// Column generation, with dynamic programming to find each column.
    Decomposition,
}

/// A model, a discount and constraints. The default tolerance is 1e-6.
///
/// See the [crate documentation](crate) for an example.
#[derive(Debug, Clone)]
pub struct Solver<'a> {
    pub(crate) mdp: &'a Mdp,
    pub(crate) discount: Discount,
    pub(crate) constraints: Vec<Constraint>,
    method: Method,
    pub(crate) limits: Limits,
}

impl<'a> Solver<'a> {
    /// A problem with no constraint yet.
    pub fn new(mdp: &'a Mdp, discount: Discount) -> Self {
        Self { mdp, discount, constraints: Vec::new(), method: Method::Auto, limits: Limits::new() }
    }

    /// Adds a constraint. Results list the constraints in the order they were added.
    #[must_use]
    pub fn constraint(mut self, constraint: Constraint) -> Self {
        self.constraints.push(constraint);
        self
    }

    /// The method.
    #[must_use]
    pub fn method(mut self, method: Method) -> Self {
        self.method = method;
        self
    }

    /// When to stop.
    #[must_use]
    pub fn limits(mut self, limits: &Limits) -> Self {
        self.limits = limits.clone();
        self
    }

    /// Finds the best policy that meets the constraints, or proves that none does.
    ///
    /// # Errors
    ///
    /// If a constraint does not fit the model, or a limit comes before either answer.
    pub fn solve(&self) -> Result<Outcome, Error> {
        self.run(false)
    }

    /// As [`solve`](Self::solve), among the policies that draw no lots: an integer program,
    /// solved by branch and bound. Its time can grow exponentially, so set a time limit.
    ///
    /// # Errors
    ///
    /// As [`solve`](Self::solve).
    pub fn solve_deterministic(&self) -> Result<Outcome<Deterministic>, Error> {
        Ok(self.run(true)?.map(|Solution { policy, bounds, levels, stop, iterations, .. }| {
            Deterministic { policy, bounds, levels, stop, iterations }
        }))
    }

    /// Evaluates a stationary policy, and tells whether it meets the constraints.
    ///
    /// # Errors
    ///
    /// If a constraint or the policy does not fit the model.
    pub fn evaluate(&self, policy: &Policy) -> Result<Assessment, Error> {
        let watch = self.limits.start(DEFAULT_TOLERANCE)?;
        let problem = Problem::new(self.mdp, self.discount, &self.constraints, &watch)?;
        problem.assess(policy.clone(), watch.tolerance())
    }

    fn run(&self, deterministic: bool) -> Result<Outcome, Error> {
        let watch = self.limits.start(DEFAULT_TOLERANCE)?;
        let mut problem = Problem::new(self.mdp, self.discount, &self.constraints, &watch)?;
        let whole = match self.method {
            Method::Auto => self.mdp.row_count() <= SMALL,
            method => method == Method::LinearProgram,
        };
        let search = rescaling::search(&mut problem, &watch, Goal::Cost, (deterministic, whole))?;
        let (lower, unfinished) = (search.lower, search.limit.unwrap_or(Stop::Stalled));
        if lower == f64::INFINITY {
            let each =
                self.constraints.iter().map(|constraint| self.best_level(constraint, &watch));
            return Ok(Outcome::Infeasible(Infeasible {
                best_levels: each.collect::<Result<_, _>>()?,
            }));
        }
        let best = search.best.filter(|_| lower.is_finite()).ok_or(Error::Stopped(unfinished))?;
        let (sign, own) = (self.mdp.sense().sign(), best.assessment.bounds);
        let lower = lower.min(sign * own.lower()).min(sign * own.upper());
        let bounds = Bounds::between(sign * lower, sign * best.upper)?;
        let Assessment { policy, occupation, levels, .. } = best.assessment;
        Ok(Outcome::Feasible(Solution {
            policy,
            bounds,
            occupation,
            levels,
            prices: best.prices,
            dual_values: best.dual_values,
            stop: if bounds.gap() <= watch.tolerance() { Stop::Converged } else { unfinished },
            iterations: search.iterations,
        }))
    }

    /// Bounds on the best level of one constraint alone.
    pub(crate) fn best_level(
        &self,
        constraint: &Constraint,
        watch: &Watch,
    ) -> Result<Bounds, Error> {
        let mut problem =
            Problem::new(self.mdp, self.discount, std::slice::from_ref(constraint), watch)?;
        let search = rescaling::search(&mut problem, watch, Goal::Excess, (false, false))?;
        let (lower, stopped) =
            (search.lower, Error::Stopped(search.limit.unwrap_or(Stop::Stalled)));
        let reached =
            search.best.filter(|_| lower.is_finite()).ok_or(stopped)?.assessment.levels[0];
        Ok(Bounds::between(
            reached,
            constraint.limit + constraint.sign() * lower * problem.scales[0],
        )?)
    }
}
