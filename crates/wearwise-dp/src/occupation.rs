use wearwise_core::{Discount, Mdp, Policy};

use crate::Error;
use crate::chain::{Chain, Effort, sweep_order};
use crate::kernel::{AHEAD, looks_up, prefetch, spread, staying, vectorized};

/// The expected discounted number of times that a stationary policy takes each row, from the
/// model's start. Any expected total is its product with the rows' payoffs.
///
/// ```
/// use wearwise_core::{Discount, Mdp, Policy, Sense};
///
/// let mut builder = Mdp::builder(2, Sense::Cost);
/// builder.add(0, 0, 0.0, [(1, 1.0)])?;
/// builder.add(1, 0, 0.0, [(1, 1.0)])?;
/// let policy = Policy::stationary([0, 0])?;
/// assert_eq!(wearwise_dp::occupation(&builder.build()?, Discount::new(0.75)?, &policy)?, [1.0, 3.0]);
/// # Ok::<(), wearwise_dp::Error>(())
/// ```
///
/// # Errors
///
/// If the policy cannot be followed without end.
pub fn occupation(mdp: &Mdp, discount: Discount, policy: &Policy) -> Result<Vec<f64>, Error> {
    policy.check(mdp, None)?;
    let (mut visits, mut residual) =
        (vec![0.0; mdp.state_count()], mdp.start().as_slice().to_vec());
    if !push(mdp, discount.get(), policy, &mut visits, &mut residual) {
        refine(mdp, discount, policy, &mut visits, residual);
    }
    let mut by_row = vec![0.0; mdp.row_count()];
    for (state, visits) in visits.into_iter().enumerate() {
        policy
            .rows(mdp, 0, state)
            .for_each(|(row, weight)| by_row[row.index] += weight * visits.max(0.0));
    }
    Ok(by_row)
}

/// Moves the `waiting` mass along the chain, in the order in which it flows under wear. Tells
/// whether that was quick enough to finish.
fn push(
    mdp: &Mdp,
    discount: f64,
    policy: &Policy,
    visits: &mut [f64],
    waiting: &mut [f64],
) -> bool {
    let rows = |state: usize| policy.rows(mdp, 0, state);
    let order = sweep_order(visits.len(), |state| {
        rows(state).all(|(row, _)| looks_up(row.successors, state))
    });
    let mut moves = Vec::with_capacity(order.len());
    for state in order.into_iter().rev().map(|state| state as usize) {
        let before = moves.len();
        moves.extend(
            rows(state).map(|(row, weight)| {
                (state, discount * weight, (row.successors, row.probabilities))
            }),
        );
        if moves.len() == before {
            moves.push((state, 0.0, (&[], &[])));
        }
    }
    let (mut left, mut slow) = (1.0, 0);
    while left > 1e-15 && slow < 3 {
        vectorized(
            #[inline(always)]
            || {
                let mut ahead = moves.iter().skip(AHEAD);
                for own in moves.chunk_by(|a, b| a.0 == b.0) {
                    ahead.by_ref().take(own.len()).for_each(|later| prefetch(later.2));
                    let state = own[0].0;
                    let stay: f64 = own
                        .iter()
                        .map(|&(_, weight, row)| weight * staying(row.0, row.1, state))
                        .sum();
                    let amount = waiting[state] * (1.0 / (1.0 - stay));
                    own.iter().for_each(|&(_, weight, row)| {
                        spread(row.0, row.1, weight * amount, waiting)
                    });
                    (visits[state], waiting[state]) = (visits[state] + amount, 0.0);
                }
            },
        );
        let before = std::mem::replace(&mut left, waiting.iter().sum());
        slow += usize::from(left > 0.5 * before);
    }
    left <= 1e-15
}

/// Solves the transposed chain for what is left.
fn refine(
    mdp: &Mdp,
    discount: Discount,
    policy: &Policy,
    visits: &mut [f64],
    mut residual: Vec<f64>,
) {
    let states = mdp.state_count();
    let (first, sources, weights) = arrivals(mdp, policy);
    let rows =
        first.iter().map(|ends| (&sources[ends.0..ends.1], &weights[ends.0..ends.1])).collect();
    let chain = Chain { rows, discount: discount.get() };
    let (mut effort, mut error) = (Effort::GaussSeidel, 1.0);
    // The residuals' sum, over 1 − discount, bounds the error of all the visits together.
    for _ in 0..100 {
        let change =
            chain.solve(&residual, (1e-13 * error / states as f64).max(1e-18), &mut effort);
        visits.iter_mut().zip(change).for_each(|(visits, change)| *visits += change);
        chain.apply(visits, &mut residual, |state, arriving| {
            mdp.start().as_slice()[state] - visits[state] + arriving
        });
        let before = std::mem::replace(&mut error, residual.iter().map(|r| r.abs()).sum());
        if error <= 1e-14 / (1.0 - discount.get()) || error > 0.9 * before {
            break;
        }
    }
}

/// The transposed chain: for each state, a range of the states that lead to it, with weights.
fn arrivals(mdp: &Mdp, policy: &Policy) -> (Vec<(usize, usize)>, Vec<u32>, Vec<f64>) {
    let mut ranges = vec![(0, 0); mdp.state_count()];
    for (row, _) in (0..mdp.state_count()).flat_map(|state| policy.rows(mdp, 0, state)) {
        row.successors.iter().for_each(|&next| ranges[next as usize].1 += 1);
    }
    let mut total = 0;
    for range in &mut ranges {
        (*range, total) = ((total, total), total + range.1);
    }
    let (mut sources, mut weights) = (vec![0; total], vec![0.0; total]);
    for state in 0..mdp.state_count() {
        for (row, weight) in policy.rows(mdp, 0, state) {
            for (&next, p) in row.successors.iter().zip(row.probabilities) {
                let (first, end) = &mut ranges[next as usize];
                if *end == *first || sources[*end - 1] != state as u32 {
                    (sources[*end], *end) = (state as u32, *end + 1);
                }
                weights[*end - 1] += weight * p;
            }
        }
    }
    (ranges, sources, weights)
}
