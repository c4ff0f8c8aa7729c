//! Restarted GMRES, preconditioned from the right by one Gauss-Seidel sweep.

use crate::chain::Chain;

const RESTART: usize = 30;

fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        sums = std::array::from_fn(|k| sums[k] + a[k] * b[k]);
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

fn add(to: &mut [f64], factor: f64, vector: &[f64]) {
    to.iter_mut().zip(vector).for_each(|(to, entry)| *to += factor * entry);
}

/// Improves `x` by at most `cycles` restarts. Tells whether it got as far as is possible.
pub(crate) fn solve(
    chain: &Chain,
    order: &[u32],
    b: &[f64],
    x: &mut [f64],
    target: f64,
    cycles: usize,
) -> bool {
    let (pivots, mut swept) = (chain.pivots(), vec![0.0; b.len()]);
    let largest = |v: &[f64]| v.iter().fold(0.0, |most: f64, entry| most.max(entry.abs()));
    for cycle in 0..=cycles {
        let mut residual = vec![0.0; b.len()];
        chain.apply(x, &mut residual, |state, ahead| b[state] - x[state] + ahead);
        let (worst, norm) = (largest(&residual), dot(&residual, &residual).sqrt());
        let reachable = (0.5 * target).max(16.0 * f64::EPSILON * largest(x));
        if worst <= reachable || norm == 0.0 {
            return true;
        } else if cycle == cycles {
            break;
        }
        residual.iter_mut().for_each(|entry| *entry /= norm);
        let (mut basis, mut right) = (vec![residual], vec![norm]);
        let (mut columns, mut rotations) = (Vec::<Vec<f64>>::new(), Vec::<(f64, f64)>::new());
        for k in 0..RESTART {
            swept.fill(0.0);
            chain.relax(order, &pivots, &basis[k], &mut swept);
            let mut next = vec![0.0; b.len()];
            chain.apply(&swept, &mut next, |state, ahead| swept[state] - ahead);
            let project = |vector: &Vec<f64>| {
                let share = dot(&next, vector);
                add(&mut next, -share, vector);
                share
            };
            let mut column: Vec<f64> = basis.iter().map(project).collect();
            let length = dot(&next, &next).sqrt();
            for (i, &(cos, sin)) in rotations.iter().enumerate() {
                (column[i], column[i + 1]) =
                    (cos * column[i] + sin * column[i + 1], cos * column[i + 1] - sin * column[i]);
            }
            let diagonal = column[k].hypot(length);
            if diagonal == 0.0 {
                break;
            }
            let (cos, sin) = (column[k] / diagonal, length / diagonal);
            column[k] = diagonal;
            right.push(-sin * right[k]);
            right[k] *= cos;
            rotations.push((cos, sin));
            columns.push(column);
            if right[k + 1].abs() / norm <= (0.3 * reachable / worst).max(1e-13) {
                break;
            }
            next.iter_mut().for_each(|entry| *entry /= length);
            basis.push(next);
        }
        let mut combined = vec![0.0; b.len()];
        for (k, column) in columns.iter().enumerate().rev() {
            let share = right[k] / column[k];
            add(&mut right[..k], -share, column);
            add(&mut combined, share, &basis[k]);
        }
        swept.fill(0.0);
        chain.relax(order, &pivots, &combined, &mut swept);
        add(x, 1.0, &swept);
    }
    false
}
