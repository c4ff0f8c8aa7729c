//! Bounds on each state's long-run average cost, for models whose gain depends on the start.

use wearwise_core::{Policy, Row, Sense, Watch};

use crate::Error;
use crate::bellman::{Bellman, Frame, Scratch};
use crate::graph::spread_largest;
use crate::sweep::{Pick, Sweeper};

const MOST_SWEEPS: usize = 2000;

/// A state's gain lies between the smallest step that any policy can reach from it, and the
/// largest that the chosen policy can. Gains are also their own mean one period on, so sweeps
/// without costs tighten these bounds where several closed parts can be reached.
pub(crate) fn bounds(
    sweeper: &Sweeper,
    policy: Option<&Policy>,
    watch: &Watch,
) -> Result<Vec<(f64, f64)>, Error> {
    let (mdp, nature) = (sweeper.bellman.mdp, sweeper.bellman.nature);
    let chosen = policy.map_or_else(|| Policy::stationary(sweeper.actions()), |p| Ok(p.clone()))?;
    let possible = |row: Row<'_>| {
        let row = mdp.row(row.index);
        let entries = row.successors.iter().zip(row.probabilities);
        entries.filter(|(_, p)| **p > 0.0 || nature.is_some()).map(|(&next, _)| next)
    };
    let followed = |state| chosen.rows(mdp, 0, state).flat_map(|(row, _)| possible(row));
    let mut high: Vec<f64> = sweeper.steps().map(|step| step.high).collect();
    spread_largest(&mut high, followed);
    let mut low: Vec<f64> = sweeper.steps().map(|step| -step.low).collect();
    match policy {
        Some(_) => spread_largest(&mut low, followed),
        None => spread_largest(&mut low, |state| mdp.rows(state).flat_map(possible)),
    }
    match nature.map(|nature| nature.side > 0.0) {
        Some(true) => tighten(&mut low, sweeper, policy, -1.0),
        Some(false) => tighten(&mut high, sweeper, Some(&chosen), 1.0),
        None => {}
    }
    low.iter_mut().for_each(|value| *value = -*value);

    let free = mdp.clone().with_payoffs(Sense::Cost, vec![0.0; mdp.row_count()])?;
    let bellman = Bellman::new(&free, 1.0, nature)?;
    let (mut lower, mut upper) = (Sweeper::new(&bellman), Sweeper::new(&bellman));
    let pick = policy.map_or(Pick::Best, |policy| Pick::Follow(policy, 0));
    for _ in (0..MOST_SWEEPS).take_while(|_| !watch.is_out_of_time()) {
        let rise = lower.sweep(&low, pick, 0.0).high;
        let fall = -upper.sweep(&high, Pick::Follow(&chosen, 0), 0.0).low;
        low.iter_mut().zip(lower.steps()).for_each(|(value, step)| *value += step.low.max(0.0));
        high.iter_mut().zip(upper.steps()).for_each(|(value, step)| *value += step.high.min(0.0));
        if rise.max(fall) <= 1e-4 * watch.tolerance().max(1e-9) {
            break;
        }
    }
    Ok(low.into_iter().zip(high).collect())
}

/// Nature can be sure of what it gets by keeping to its present rows, which may reach fewer states
/// than its sets allow. `bounds` are from above, on the gains times `sign`.
fn tighten(bounds: &mut [f64], sweeper: &Sweeper, policy: Option<&Policy>, sign: f64) {
    let (bellman, mdp) = (sweeper.bellman, sweeper.bellman.mdp);
    let (frame, mut scratch) = (Frame::new(&sweeper.previous, true), Scratch::new(mdp, 0.0));
    let (mut own, mut reached) = (bounds.to_vec(), vec![Vec::new(); bounds.len()]);
    for state in (0..bounds.len()).filter(|&state| !mdp.row_range(state).is_empty()) {
        let is_open = |row: &Row| {
            policy.is_none_or(|policy| policy.choices(0, state).any(|c| c.0 == row.action))
        };
        own[state] = f64::NEG_INFINITY;
        for row in mdp.rows(state).filter(is_open) {
            let step = bellman.step(&row, state, &frame, &mut scratch);
            own[state] = own[state].max(if sign > 0.0 { step.high } else { -step.low });
            let entries = row.successors.iter().zip(bellman.picked(&row, &scratch));
            reached[state].extend(entries.filter(|(_, p)| **p > 0.0).map(|(&next, _)| next));
        }
    }
    spread_largest(&mut own, |state| reached[state].iter().copied());
    bounds.iter_mut().zip(own).for_each(|(bound, own)| *bound = bound.min(own));
}
