//! The best policy that follows one of a few given rules in each period.

use wearwise_core::{Bounds, Policy, Stop, Watch};

use crate::bellman::Bellman;
use crate::solution::from_start;
use crate::{Error, Method, Solution, horizon, stationary};

const MOST_PLANS: usize = 64;

pub(crate) fn solve(
    bellman: &Bellman,
    periods: Option<usize>,
    method: Method,
    rules: &[Policy],
    watch: &Watch,
) -> Result<Solution, Error> {
    let sense = bellman.mdp.sense();
    // The side of some bounds that no policy can pass, as a cost.
    let ideal = |bounds: Bounds| (sense.sign() * bounds.lower()).min(sense.sign() * bounds.upper());
    let part = || watch.part(0.5 * watch.tolerance()).start(0.0);
    let (mut best, least, limit) = if let Some(periods) = periods {
        let (policy, bounds, limit) = search(bellman, periods, rules, watch)?;
        let found = horizon::solve(bellman, periods, Some(&policy), &part()?)?;
        let bounds = match bounds {
            Some(bounds) => bounds,
            None => horizon::solve(bellman, periods, None, &part()?)?.bounds,
        };
        (found, ideal(bounds), limit)
    } else {
        let evaluate = |rule| stationary::solve(bellman, method, Some(rule), None, &part()?);
        let mut best = evaluate(&rules[0])?;
        let (mut least, mut limit) = (ideal(best.bounds), None);
        for rule in &rules[1..] {
            let found = evaluate(rule)?;
            least = least.min(ideal(found.bounds));
            limit = limit.or(Some(found.stop).filter(|stop| !stop.is_converged()));
            if sense.sign() * (found.bounds.guaranteed(sense) - best.bounds.guaranteed(sense)) < 0.0
            {
                best = found;
            }
        }
        (best, least, limit)
    };
    let least = least.min(ideal(best.bounds));
    best.bounds = Bounds::between(sense.sign() * least, best.bounds.guaranteed(sense))?;
    let met = best.bounds.gap() <= watch.tolerance();
    best.stop = if met { Stop::Converged } else { limit.unwrap_or(Stop::Stalled) };
    Ok(best)
}

/// Dynamic programming over the undominated plans. A plan that is dropped still counts towards
/// the lower bound, which is returned unless a limit ends the search.
fn search(
    bellman: &Bellman,
    periods: usize,
    rules: &[Policy],
    watch: &Watch,
) -> Result<(Policy, Option<Bounds>, Option<Stop>), Error> {
    let (mdp, states) = (bellman.mdp, bellman.mdp.state_count());
    horizon::check_size(mdp, periods)?;
    // Lower bounds on the costs of each rule, followed by a plan with these costs.
    let extend = |after: &[f64]| -> Vec<Vec<f64>> {
        let rows = bellman.all_rows(after);
        let cost = |rule: &Policy, state: usize| match mdp.row_range(state).is_empty() {
            true => bellman.discount * after[state],
            false => rule.rows(mdp, 0, state).map(|(row, weight)| weight * rows[row.index].0).sum(),
        };
        rules.iter().map(|rule| (0..states).map(|state| cost(rule, state)).collect()).collect()
    };
    let pointwise_least =
        |a: Vec<f64>, b: Vec<f64>| a.iter().zip(b).map(|(a, b)| a.min(b)).collect();
    let from_the_start = |costs: &[f64]| -> f64 {
        costs.iter().zip(mdp.start().as_slice()).map(|(c, p)| c * p).sum()
    };

    let (mut plans, mut dropped) = (vec![horizon::terminal_costs(mdp)], None::<Vec<f64>>);
    // Per period from the last, each plan's rule and the plan that follows it.
    let (mut links, mut limit) = (Vec::<Vec<(usize, usize)>>::new(), None);
    while links.len() < periods && limit.is_none() {
        let mut candidates = Vec::new();
        for (next, plan) in plans.iter().enumerate() {
            for (rule, costs) in extend(plan).into_iter().enumerate() {
                let rank = if links.len() + 1 == periods {
                    from_the_start(&costs)
                } else {
                    costs.iter().sum()
                };
                candidates.push((rank, (rule, next), costs));
            }
        }
        candidates.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut lost = dropped.map_or_else(Vec::new, |costs| extend(&costs));
        let mut kept = Vec::new();
        plans.clear();
        for (_, link, costs) in candidates {
            let beats =
                |plan: &Vec<f64>| plan.iter().zip(&costs).all(|(a, b)| *a <= b + 1e-14 * b.abs());
            if plans.len() == MOST_PLANS || plans.iter().any(beats) {
                let exactly = |plan: &Vec<f64>| plan.iter().zip(&costs).all(|(a, b)| a <= b);
                lost.extend((!plans.iter().any(exactly)).then_some(costs));
            } else {
                plans.push(costs);
                kept.push(link);
            }
        }
        dropped = lost.into_iter().reduce(pointwise_least);
        links.push(kept);
        limit = watch.check(links.len(), Some(periods), None).filter(|_| links.len() < periods);
    }

    let (mut sequence, mut plan) = (Vec::new(), 0);
    for period in links.iter().rev() {
        sequence.push(period[plan].0);
        plan = period[plan].1;
    }
    let sequence = std::iter::repeat_n(sequence[0], periods - links.len()).chain(sequence);
    let policy = Policy::by_period(
        sequence.map(|k| (0..states).map(move |state| rules[k].action(0, state))),
    )?;
    let least = dropped.filter(|costs| from_the_start(costs) < from_the_start(&plans[0]));
    let least = least.as_ref().unwrap_or(&plans[0]);
    let bounds = from_start(mdp, |state| (least[state], least[state]))?;
    Ok((policy, limit.is_none().then_some(bounds), limit))
}
