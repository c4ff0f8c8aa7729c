//! Backward induction.

use wearwise_core::{Error as Invalid, Mdp, Policy, Stop, Watch};

use crate::bellman::Bellman;
use crate::kernel::range;
use crate::solution::assemble;
use crate::sweep::{Pick, Sweeper};
use crate::{Error, Solution};

/// The most periods times states; a policy then takes 2 GB.
const MOST_DECISIONS: usize = 500_000_000;

pub(crate) fn check_size(mdp: &Mdp, periods: usize) -> Result<(), Error> {
    let most = MOST_DECISIONS / mdp.state_count();
    let range = format_args!("at most {most} for {} states", mdp.state_count());
    Ok(Invalid::require(periods <= most, "horizon", periods as f64, range)?)
}

/// What each state costs when the horizon ends.
pub(crate) fn terminal_costs(mdp: &Mdp) -> Vec<f64> {
    let sign = mdp.sense().sign();
    let paid = |payoffs: &[f64]| payoffs.iter().map(|payoff| sign * payoff).collect();
    mdp.terminal_payoffs().map_or_else(|| vec![0.0; mdp.state_count()], paid)
}

/// The least and the most that one period can cost.
fn cost_range(mdp: &Mdp) -> (f64, f64) {
    let mut costs = (0.0_f64, 0.0_f64);
    for row in (0..mdp.row_count()).map(|index| mdp.row(index)) {
        for cost in row.outcomes().map(|outcome| mdp.sense().sign() * outcome.2) {
            costs = (costs.0.min(cost), costs.1.max(cost));
        }
    }
    costs
}

pub(crate) fn solve(
    bellman: &Bellman,
    periods: usize,
    policy: Option<&Policy>,
    watch: &Watch,
) -> Result<Solution, Error> {
    let (mdp, discount) = (bellman.mdp, bellman.discount);
    check_size(mdp, periods)?;
    let (mut sweeper, mut values) = (Sweeper::new(bellman), terminal_costs(mdp));
    // The true values are within `error` of `values + offset + lost`.
    let (mut offset, mut lost, mut error) = (0.0, 0.0, 0.0);
    let (inner, mut rules) = (0.25 * watch.tolerance() / periods as f64, Vec::new());
    let mut done = 0;
    let (limit, extent) = loop {
        let (low, high) = range(&values);
        let middle = low.midpoint(high);
        values.iter_mut().for_each(|value| *value -= middle);
        // The offset is summed exactly, or a long horizon would round away the tolerance.
        let sum: f64 = offset + middle;
        lost += (offset - (sum - (sum - offset))) + (middle - (sum - offset));
        (offset, lost) =
            (discount * sum, discount.mul_add(sum, -(discount * sum)) + discount * lost);

        done += 1;
        let pick = policy.map_or(Pick::Best, |policy| Pick::Follow(policy, periods - done));
        let extent = sweeper.sweep(&values, pick, inner);
        for (value, step) in values.iter_mut().zip(sweeper.steps()) {
            *value += step.low.midpoint(step.high);
        }
        error = discount * error
            + 0.5 * extent.blur
            + f64::EPSILON * (high - low + extent.high.max(-extent.low));
        if policy.is_none() {
            rules.push(
                sweeper
                    .actions()
                    .map(|action| action.map_or(u32::MAX, |a| a as u32))
                    .collect::<Vec<_>>(),
            );
        }
        let limit = watch.check(done, Some(periods), None).filter(|_| done < periods);
        if done == periods || limit.is_some() {
            break (limit, extent);
        }
    };

    // If a limit cut the work short, the earlier periods repeat the last rule. Each then adds
    // no more than the last sweep did, discounted.
    let left = periods - done;
    let weight: f64 = (1..=left).fold(0.0, |sum, _| discount * (1.0 + sum));
    let (fade, common) = (discount.powf(left as f64), offset + lost);
    let (low, high) = range(&values);
    let varying = left > 0 && policy.is_some_and(|policy| policy.periods().is_some());
    let (least, most) = if varying { cost_range(mdp) } else { (0.0, 0.0) };
    let of = |state: usize| {
        let (low, high) = if varying {
            let periods = weight + 1.0 - fade;
            (fade * low + periods * least, fade * high + periods * most)
        } else {
            (values[state] + weight * extent.low, values[state] + weight * extent.high)
        };
        let slack =
            error + f64::EPSILON * (1 + left) as f64 * (common.abs() + low.abs().max(high.abs()));
        (low + fade * common - slack, high + fade * common + slack)
    };
    let found = match policy {
        Some(policy) => policy.clone(),
        None => {
            let repeated = std::iter::repeat_n(rules[done - 1].clone(), left);
            let unpack =
                |rule: Vec<u32>| rule.into_iter().map(|a| (a != u32::MAX).then_some(a as usize));
            Policy::by_period(repeated.chain(rules.into_iter().rev()).map(unpack))?
        }
    };
    let next = std::mem::take(&mut sweeper.previous);
    let mut solution = assemble(mdp, found, of, next, (Stop::Converged, done))?;
    if solution.state_bounds.iter().chain([&solution.bounds]).any(|b| b.gap() > watch.tolerance()) {
        solution.stop = limit.unwrap_or(Stop::Stalled);
    }
    Ok(solution)
}
