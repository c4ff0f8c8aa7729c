use crate::radii::{Radii, ball};
use crate::set::dot;
use crate::{Maximum, Nominal, Workspace};

/// The distributions that are reached from *q* by moving mass along ordered states, when mass
/// times states moved is at most *r*.
///
/// At a price λ per state moved, each unit of mass picks its best target in one pass. The dual
/// is piecewise linear in λ, so cutting planes find its minimum exactly.
///
/// ```
/// use wearwise_ambiguity::{AmbiguitySet, Wasserstein};
/// use wearwise_core::Distribution;
///
/// let worst = Wasserstein::new(0.5)?.worst_case(&Distribution::point(3, 0)?, &[0.0, 1.0, 8.0])?;
/// assert_eq!(worst.distribution.as_slice(), [0.75, 0.0, 0.25]);
/// # Ok::<(), wearwise_ambiguity::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Wasserstein(Radii);

ball!(Wasserstein, maximize);

/// What a way of moving the mass adds to the expectation, and how far it moves it.
#[derive(Clone, Copy)]
struct Move {
    gain: f64,
    work: f64,
}

/// The best move at this price. Where the mass ends up is written into `p`.
fn best_move(
    row: Nominal,
    values: &[f64],
    price: f64,
    p: &mut [f64],
    targets: &mut Vec<usize>,
) -> Move {
    let distance = |a: usize, b: usize| f64::from(row.successors[a].abs_diff(row.successors[b]));
    let net = |from: usize, to: usize| values[to] - values[from] - price * distance(from, to);
    targets.clear();
    targets.extend(0..values.len());
    let forward = (1..values.len()).map(|k| (k, k - 1));
    for (from, neighbour) in forward.clone().chain(forward.rev().map(|(k, before)| (before, k))) {
        if net(from, targets[neighbour]) > net(from, targets[from]) {
            targets[from] = targets[neighbour];
        }
    }
    p.fill(0.0);
    let mut total = Move { gain: 0.0, work: 0.0 };
    for (from, (&to, &q)) in targets.iter().zip(row.probabilities).enumerate() {
        p[to] += q;
        total.gain += q * (values[to] - values[from]);
        total.work += q * distance(from, to);
    }
    total
}

fn maximize(
    row: Nominal,
    radius: f64,
    values: &[f64],
    p: &mut [f64],
    work: &mut Workspace,
) -> Maximum {
    let mut far = best_move(row, values, 0.0, p, &mut work.order);
    if far.work <= radius {
        return Maximum::exact(dot(p, values));
    }
    work.numbers.resize(2 * p.len(), 0.0);
    let (near_p, trial_p) = work.numbers.split_at_mut(p.len());
    near_p.copy_from_slice(row.probabilities);
    let (mut near, mut most) = (Move { gain: 0.0, work: 0.0 }, far.gain);
    loop {
        let price = ((far.gain - near.gain) / (far.work - near.work)).max(0.0);
        let trial = best_move(row, values, price, trial_p, &mut work.order);
        most = most.min(trial.gain + price * (radius - trial.work));
        if !(near.work < trial.work && trial.work < far.work) {
            break;
        }
        let (side, side_p) =
            if trial.work > radius { (&mut far, &mut *p) } else { (&mut near, &mut *near_p) };
        *side = trial;
        side_p.copy_from_slice(trial_p);
    }
    let share = (radius - near.work) / (far.work - near.work);
    p.iter_mut().zip(near_p).for_each(|(far, near)| *far = share * *far + (1.0 - share) * *near);
    Maximum::new(dot(p, values), dot(row.probabilities, values) + most)
}
