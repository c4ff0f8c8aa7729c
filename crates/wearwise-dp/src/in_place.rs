//! Gauss-Seidel sweeps, which carry a change along the whole graph at once. They only improve
//! the values; bounds come from the full sweep that follows.

use wearwise_core::Mdp;

use crate::bellman::{Bellman, Frame, Scratch};
use crate::kernel::{AHEAD, mean, prefetch, range, staying, vectorized};
use crate::sweep::Sweeper;

/// Whether no transition leads to a state with a lower number.
pub(crate) fn is_triangular(mdp: &Mdp) -> bool {
    (0..mdp.state_count())
        .all(|state| mdp.rows(state).all(|row| row.successors[0] as usize >= state))
}

/// Whether most of a sample of rows lie on one side of their state, as they do under wear.
pub(crate) fn is_ordered(mdp: &Mdp) -> bool {
    let (mut one_sided, mut rows) = (0, 0);
    for state in (0..mdp.state_count()).step_by(mdp.state_count().div_ceil(101)) {
        for row in mdp.rows(state) {
            let (first, last) = (row.successors[0], row.successors[row.successors.len() - 1]);
            one_sided += usize::from(first as usize >= state || last as usize <= state);
            rows += 1;
        }
    }
    4 * one_sided >= 3 * rows
}

/// Updates the states of `order` in turn, solving each one's self-loop by at most `repeats`
/// Newton steps. Every period's cost is lowered by `level`.
pub(crate) fn sweep(
    bellman: &Bellman,
    sweeper: &mut Sweeper,
    (values, level): (&mut [f64], f64),
    order: impl Iterator<Item = usize> + Clone,
    (repeats, tolerance): (usize, f64),
) {
    let (mdp, mut scratch) = (bellman.mdp, Scratch::new(bellman.mdp, tolerance));
    let (mut least, mut ahead) = (range(values).0, order.clone().skip(AHEAD));
    vectorized(
        #[inline(always)]
        || {
            for state in order {
                if let Some(later) = ahead.next() {
                    prefetch_state(mdp, later);
                }
                let choice = sweeper.choices_mut(state);
                if mdp.row_range(state).is_empty() {
                    values[state] = -level / (1.0 - bellman.discount);
                } else if bellman.nature.is_none() {
                    update(bellman, (values, level, least), state, choice);
                } else {
                    update_robustly(
                        bellman,
                        (values, level, least),
                        state,
                        choice,
                        (repeats, &mut scratch),
                    );
                }
                least = if values[state] < least { values[state] } else { least };
            }
        },
    );
}

#[inline(always)]
fn prefetch_state(mdp: &Mdp, state: usize) {
    let rows = mdp.row_range(state);
    for index in rows.start..rows.end.min(rows.start + 3) {
        let row = mdp.row(index);
        prefetch((row.successors, row.probabilities));
    }
}

/// The values, the level that is taken off every cost, and a number that no value is below.
type Standing<'a> = (&'a mut [f64], f64, f64);

#[inline(always)]
fn update(bellman: &Bellman, (values, level, least): Standing, state: usize, choice: &mut u32) {
    let (mdp, discount, own) = (bellman.mdp, bellman.discount, values[state]);
    let (rows, incumbent, mut best) = (mdp.row_range(state), *choice, f64::INFINITY);
    for (offset, index) in (0..).zip(rows) {
        let cost = bellman.sign * mdp.payoffs()[index] - level;
        if cost + discount * least > best && best >= least {
            continue;
        }
        let row = mdp.row(index);
        let pivot = 1.0 / (1.0 - discount * staying(row.successors, row.probabilities, state));
        let value = own
            + pivot * ((cost - own) + discount * mean(row.successors, row.probabilities, values));
        if value < best || value == best && offset == incumbent {
            (best, *choice) = (value, offset);
        }
    }
    values[state] = best;
}

fn update_robustly(
    bellman: &Bellman,
    (values, level, least): Standing,
    state: usize,
    choice: &mut u32,
    (repeats, scratch): (usize, &mut Scratch),
) {
    let (mdp, rows) = (bellman.mdp, bellman.mdp.row_range(state));
    let (incumbent, mut best) = (rows.start + *choice as usize, f64::INFINITY);
    for index in std::iter::once(incumbent).chain(rows.clone().filter(|&row| row != incumbent)) {
        // Another row is better only if its backup, at the best value so far, is lower.
        let (row, frame) = (mdp.row(index), Frame { values, least, size: 0.0, careful: false });
        if index != incumbent
            && (bellman.floor(index, state, &frame) >= level
                || bellman.above_nominal && bellman.nominal_step(&row, state, &frame).low >= level)
        {
            continue;
        }
        for _ in 0..repeats {
            let frame = Frame { values, least, size: 0.0, careful: false };
            let step = bellman.step(&row, state, &frame, scratch).attained - level;
            let stay = staying(row.successors, bellman.picked(&row, scratch), state);
            values[state] += step * (1.0 / (1.0 - bellman.discount * stay));
            if step.abs() <= scratch.workspace.tolerance {
                break;
            }
        }
        if values[state] < best {
            (best, *choice) = (values[state], (index - rows.start) as u32);
        }
        values[state] = best;
    }
}
