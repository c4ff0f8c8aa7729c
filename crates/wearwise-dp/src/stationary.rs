//! The discounted and the average criterion.
//!
//! Values are kept centred on 0, with a `level` that is taken off every period's cost, so that
//! a discount near 1 costs no digits. The bounds are MacQueen's, which ignore that constant.

use wearwise_core::{Mdp, Policy, Sense, Stop, Watch};

use crate::bellman::{Bellman, Frame, Scratch};
use crate::chain::{Chain, Effort};
use crate::graph::Parts;
use crate::kernel::range;
use crate::solution::{assemble, from_start};
use crate::sweep::{Extent, Pick, Sweeper, draws_lots};
use crate::{Error, Method, Solution, gain, in_place};

/// Under the average criterion, Newton steps use this discount. Each then shrinks the error
/// about a millionfold, and no chain is singular.
const NEARLY_ONE: f64 = 1.0 - 1e-6;

struct Iteration<'a> {
    bellman: &'a Bellman<'a>,
    sweeper: Sweeper<'a>,
    policy: Option<&'a Policy>,
    values: Vec<f64>,
    level: f64,
    effort: Effort,
    ordered: bool,
    /// The states by strongly connected part, once that has been needed.
    parts: Option<Parts>,
    /// The span of the steps at which the tolerance is safely met.
    goal: f64,
}

pub(crate) fn solve(
    bellman: &Bellman,
    method: Method,
    policy: Option<&Policy>,
    start: Option<Vec<f64>>,
    watch: &Watch,
) -> Result<Solution, Error> {
    let (mdp, discount, tolerance) = (bellman.mdp, bellman.discount, watch.tolerance());
    let average = discount == 1.0;
    let ahead = if average { 0.0 } else { discount / (1.0 - discount) };
    let (ordered, cold) = (in_place::is_ordered(mdp), start.is_none());
    let mut it = Iteration {
        bellman,
        sweeper: Sweeper::new(bellman),
        policy,
        values: start.unwrap_or_else(|| vec![0.0; mdp.state_count()]),
        level: 0.0,
        effort: if ordered { Effort::GaussSeidel } else { Effort::Jacobi },
        ordered,
        parts: None,
        goal: 0.25 * tolerance / (1.0 + ahead),
    };
    let shortcuts = method == Method::Auto && policy.is_none() && !average;
    let mut inner = if shortcuts && ordered { it.warm_up(cold) } else { 0.25 * it.goal };
    if shortcuts && cold && !ordered {
        // This is the first sweep from 0, which needs no transition.
        for (state, value) in it.values.iter_mut().enumerate() {
            (*it.sweeper.choices_mut(state), *value) = bellman.cheapest(state);
        }
    }
    let mut progress = Progress::new(method, ahead);
    let mut gains = None;
    let mut sweeps = 0;
    let (stop, extent) = loop {
        it.centre();
        let extent =
            it.sweeper.sweep(&it.values, policy.map_or(Pick::Best, |p| Pick::Follow(p, 0)), inner);
        sweeps += 1;
        let mut gap = if average { extent.span() } else { ahead * extent.span() + extent.blur };
        if average && (gains.is_some() || progress.idle >= 2 && progress.idle.is_power_of_two()) {
            // The gain may differ between states, which then need bounds of their own.
            let found = gain::bounds(&it.sweeper, policy, watch)?;
            let widest = found.iter().map(|(low, high)| high - low).fold(0.0, f64::max);
            gains = (widest < gap).then_some(found);
            gap = gap.min(widest);
        }
        let bounds = from_start(mdp, |state| it.bounds(state, extent, gains.as_deref()))?;
        let limit = watch.check(sweeps, None, Some(bounds));
        let met = gap.max(bounds.gap()) <= tolerance;
        let (largest_move, mut measure) =
            ((extent.high - it.level).max(it.level - extent.low), gap);
        let mut settled = true;
        if method == Method::ValueIteration && !average {
            (settled, measure) = (largest_move * ahead <= 0.25 * tolerance, largest_move * ahead);
        }
        let size = Frame::new(&it.values, false).size;
        let noise = (1.0 + ahead) * (extent.blur + f64::EPSILON * size);
        let noise = noise + 8.0 * f64::EPSILON * bounds.midpoint().abs();
        let stuck = progress.is_stuck(measure, (inner <= it.goal).then_some(noise));
        let stalled = stuck && std::mem::replace(&mut it.sweeper.careful, true);
        match limit {
            _ if met && (settled || stuck || limit.is_some()) => break (Stop::Converged, extent),
            Some(stop) => break (stop, extent),
            None if stalled => break (Stop::Stalled, extent),
            None if stuck => progress = Progress::new(method, ahead),
            None => {}
        }
        inner = 0.25 * it.goal;
        match method {
            Method::ValueIteration => it.take_step(),
            Method::ModifiedPolicyIteration { sweeps } => it.evaluate_partly(sweeps, watch),
            Method::Auto if progress.setbacks < 6 => {
                // While the policy still changes, or nature's rows do, a rough step will do.
                let share = match extent.changed {
                    0 if bellman.nature.is_none() => 0.0,
                    changed if changed * 200 > mdp.state_count() && !ordered => 0.02,
                    _ => 1e-4,
                };
                it.newton(extent, share)?;
                if share > 0.0 && progress.idle == 0 {
                    inner = inner.max(1e-7 * extent.span());
                }
                if shortcuts && extent.changed > 0 && sweeps >= if ordered { 3 } else { 8 } {
                    it.improve_in_place(sweeps, inner);
                }
            }
            _ => it.evaluate_fully(extent, watch)?,
        }
    };
    let found =
        policy.map_or_else(|| Policy::stationary(it.sweeper.actions()), |p| Ok(p.clone()))?;
    let of = |state| it.bounds(state, extent, gains.as_deref());
    assemble(mdp, found, of, it.values.clone(), (stop, sweeps))
}

/// Tells slow progress from none.
struct Progress {
    best: f64,
    /// Sweeps since the best gap, and sweeps that did not set one.
    idle: usize,
    setbacks: usize,
    /// How many idle sweeps end the work near the rounding noise, and far from it.
    patience: (usize, usize),
}

impl Progress {
    fn new(method: Method, ahead: f64) -> Self {
        let patience = match method {
            Method::Auto | Method::PolicyIteration => (3, if ahead == 0.0 { 100 } else { 1000 }),
            _ => (10 + ahead.min(1e5) as usize, 10_000 + ahead.min(1e5) as usize),
        };
        Self { best: f64::INFINITY, idle: 0, setbacks: 0, patience }
    }

    fn is_stuck(&mut self, gap: f64, noise: Option<f64>) -> bool {
        if gap < 0.99 * self.best {
            (self.best, self.idle) = (gap, 0);
        } else {
            (self.idle, self.setbacks) = (self.idle + 1, self.setbacks + 1);
        }
        let noisy = noise.is_some_and(|noise| gap <= 30.0 * noise);
        self.idle >= if noisy { self.patience.0 } else { self.patience.1 }
    }
}

impl Iteration<'_> {
    /// Bounds on the cost from `state`, after a sweep.
    #[inline(always)]
    fn bounds(&self, state: usize, extent: Extent, gains: Option<&[(f64, f64)]>) -> (f64, f64) {
        let discount = self.bellman.discount;
        if discount == 1.0 {
            return gains.map_or((extent.low, extent.high), |gains| gains[state]);
        }
        let (own, step, ahead) =
            (self.values[state], self.sweeper.step(state), discount / (1.0 - discount));
        let slack = 2.0 * f64::EPSILON * own.abs();
        (
            own + (step.low - slack + ahead * extent.low),
            own + (step.high + slack + ahead * extent.high),
        )
    }

    fn centre(&mut self) {
        let (low, high) = range(&self.values);
        let middle = low.midpoint(high);
        // A needless shift would only add rounding.
        if middle.abs() > 0.05 * (high - low) {
            self.values.iter_mut().for_each(|value| *value -= middle);
            self.level += (1.0 - self.bellman.discount) * middle;
        }
    }

    /// Sweeps in place before the first full sweep. Returns the inner tolerance for that one.
    fn warm_up(&mut self, cold: bool) -> f64 {
        let (mdp, states) = (self.bellman.mdp, 0..self.values.len());
        if in_place::is_triangular(mdp) {
            let exact = (50, 0.25 * self.goal);
            in_place::sweep(
                self.bellman,
                &mut self.sweeper,
                (&mut self.values, 0.0),
                states.rev(),
                exact,
            );
            return 0.25 * self.goal;
        }
        let nominal = Bellman::nominal(mdp, self.bellman.discount);
        if cold {
            // From above, no state is lured by a value that has not been worked out yet.
            self.values.fill(nominal.ceiling());
        }
        for pass in 0..if cold { 3 } else { 1 } {
            let order = states.clone().map(|k| if pass == 1 { k } else { states.end - 1 - k });
            in_place::sweep(&nominal, &mut self.sweeper, (&mut self.values, 0.0), order, (1, 0.0));
        }
        let (low, high) = range(&self.values);
        (0.25 * self.goal).max(1e-7 * (high - low) * f64::from(self.bellman.nature.is_some()))
    }

    /// Lets a better action spread along the graph, where policy iteration would move it by one
    /// transition per sweep.
    fn improve_in_place(&mut self, sweeps: usize, tolerance: f64) {
        let (mdp, states) = (self.bellman.mdp, self.values.len());
        let at = (self.values.as_mut_slice(), self.level);
        if self.ordered && sweeps % 4 != 2 {
            let order =
                (0..states).map(|k| if sweeps.is_multiple_of(4) { k } else { states - 1 - k });
            in_place::sweep(self.bellman, &mut self.sweeper, at, order, (1, tolerance));
        } else {
            let successors = |state| mdp.rows(state).flat_map(|row| row.successors).copied();
            let parts = self.parts.get_or_insert_with(|| Parts::new(states, successors));
            let order = parts.order.iter().map(|&state| state as usize);
            in_place::sweep(self.bellman, &mut self.sweeper, at, order, (3, tolerance));
        }
    }

    fn take_step(&mut self) {
        let share = if self.bellman.discount == 1.0 { 0.5 } else { 1.0 };
        let steps = self.values.iter_mut().zip(self.sweeper.steps());
        steps.for_each(|(value, step)| *value += share * (step.attained - self.level));
    }

    fn sweep_same_policy(&mut self) -> Extent {
        self.centre();
        let pick = self.policy.map_or(Pick::Same, |policy| Pick::Follow(policy, 0));
        self.sweeper.sweep(&self.values, pick, 0.25 * self.goal)
    }

    fn evaluate_partly(&mut self, sweeps: usize, watch: &Watch) {
        self.take_step();
        for _ in (0..sweeps).take_while(|_| !watch.is_out_of_time()) {
            let extent = self.sweep_same_policy();
            self.take_step();
            if extent.span() <= self.goal.max(4.0 * extent.blur) {
                break;
            }
        }
    }

    /// Nature's own policy iteration against the present policy.
    fn evaluate_fully(&mut self, mut extent: Extent, watch: &Watch) -> Result<(), Error> {
        self.newton(extent, 0.0)?;
        let rounds = if self.bellman.nature.is_some() { 30 } else { 0 };
        for _ in (0..rounds).take_while(|_| !watch.is_out_of_time()) {
            let before = std::mem::replace(&mut extent, self.sweep_same_policy()).span();
            if extent.span() <= self.goal.max(4.0 * extent.blur)
                || (extent.span() / before - 1.0).abs() < 1e-4
            {
                break;
            }
            self.newton(extent, 0.0)?;
        }
        Ok(())
    }

    /// Moves to the value of the last sweep's rows, leaving at most `share` of its residual.
    fn newton(&mut self, extent: Extent, share: f64) -> Result<(), Error> {
        let (mdp, states) = (self.bellman.mdp, self.values.len());
        self.level = self.level.clamp(extent.low, extent.high);
        let residual: Vec<f64> =
            self.sweeper.steps().map(|step| step.attained - self.level).collect();
        let lots = self.policy.filter(|policy| draws_lots(mdp, policy));
        let mixed = lots.map(|policy| self.mixed_chain(policy)).transpose()?;
        let ended: Vec<u32> =
            (0..states).filter(|&s| mdp.row_range(s).is_empty()).map(|s| s as u32).collect();
        let mut loops = ended.chunks(1);
        let transition = |state| {
            let row = match &mixed {
                Some(mixed) => {
                    mixed.rows(state).next().map(|row| (row.successors, row.probabilities))
                }
                None => self.sweeper.transition(state),
            };
            row.unwrap_or_else(|| (loops.next().unwrap_or_default(), &[1.0]))
        };
        let discount =
            if self.bellman.discount == 1.0 { NEARLY_ONE } else { self.bellman.discount };
        let chain = Chain { rows: (0..states).map(transition).collect(), discount };
        let target = (share.max(1e-13) * extent.span()).max(self.goal);
        let change = chain.solve(&residual, target, &mut self.effort);
        // Centred first, so that a large common part does not wipe out the values' digits.
        let (low, high) = range(&change);
        let common = if low > 0.0 || high < 0.0 { low.midpoint(high) } else { 0.0 };
        self.values.iter_mut().zip(change).for_each(|(value, change)| *value += change - common);
        self.level += (1.0 - discount) * common;
        Ok(())
    }

    /// The chain of a policy that draws lots, as a model with one action.
    fn mixed_chain(&self, policy: &Policy) -> Result<Mdp, Error> {
        let mdp = self.bellman.mdp;
        let (frame, mut scratch) =
            (Frame::new(&self.values, false), Scratch::new(mdp, 0.25 * self.goal));
        let (mut builder, mut moves) = (Mdp::builder(mdp.state_count(), Sense::Cost), Vec::new());
        for state in (0..mdp.state_count()).filter(|&state| !mdp.row_range(state).is_empty()) {
            for (row, weight) in policy.rows(mdp, 0, state) {
                self.bellman.step(&row, state, &frame, &mut scratch);
                let picked = row.successors.iter().zip(self.bellman.picked(&row, &scratch));
                moves.extend(picked.map(|(&next, p)| (next as usize, weight * p)));
            }
            builder.add(state, 0, 0.0, moves.drain(..))?;
        }
        Ok(builder.build()?)
    }
}
