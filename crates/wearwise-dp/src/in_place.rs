//! Gauss-Seidel sweeps, which carry a change along the whole graph at once. They only improve
//! the values; bounds come from the full sweep that follows.

use wearwise_core::Mdp;

use crate::bellman::{Bellman, Frame, Scratch, staying};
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
    order: impl Iterator<Item = usize>,
    (repeats, tolerance): (usize, f64),
) {
    let (mdp, discount) = (bellman.mdp, bellman.discount);
    let mut scratch = Scratch::new(mdp, tolerance);
    let mut least = Frame::new(values, false).least;
    for state in order {
        let (rows, choice) = (mdp.row_range(state), sweeper.choices_mut(state));
        if rows.is_empty() {
            values[state] = -level / (1.0 - discount);
            least = least.min(values[state]);
            continue;
        }
        let (incumbent, mut best) = (rows.start + *choice as usize, f64::INFINITY);
        for index in std::iter::once(incumbent).chain(rows.clone().filter(|&row| row != incumbent))
        {
            if index != incumbent {
                // Another row is better only if its backup, at the best value so far, is lower.
                let frame = Frame { values, least, size: 0.0, careful: false };
                if bellman.floor(index, state, &frame) >= level
                    || bellman.above_nominal
                        && bellman.nominal_step(&mdp.row(index), state, &frame).low >= level
                {
                    continue;
                }
            }
            let row = mdp.row(index);
            for _ in 0..repeats {
                let frame = Frame { values, least, size: 0.0, careful: false };
                let step = bellman.step(&row, state, &frame, &mut scratch).attained - level;
                let stay = staying(row.successors, bellman.picked(&row, &scratch), state);
                values[state] += step * (1.0 / (1.0 - discount * stay));
                if bellman.nature.is_none() || step.abs() <= tolerance {
                    break;
                }
            }
            if values[state] < best {
                (best, *choice) = (values[state], (index - rows.start) as u32);
            }
            values[state] = best;
            least = if best < least { best } else { least };
        }
    }
}
