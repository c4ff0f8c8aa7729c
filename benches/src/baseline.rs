//! Robust value iteration as the papers give it, with a bisection for every row in every sweep.

use wearwise::Mdp;

/// The point between `low` and `high` at which `is_past` turns true, to within `width`.
fn bisect(mut low: f64, mut high: f64, width: f64, is_past: impl Fn(f64) -> bool) -> f64 {
    while high - low > width {
        let middle = low.midpoint(high);
        *(if is_past(middle) { &mut high } else { &mut low }) = middle;
    }
    high
}

fn top_and_mean(row: &[(f64, f64)]) -> (f64, f64) {
    row.iter().fold((f64::MIN, 0.0), |(top, mean), &(q, value)| (top.max(value), mean + q * value))
}

/// The worst mean of `(probability, value)` pairs under D(p‖q) ≤ `radius`, by its dual.
pub fn kl(row: &[(f64, f64)], radius: f64) -> f64 {
    let (top, mean) = top_and_mean(row);
    let sums = |scale: f64| {
        let terms =
            row.iter().map(|&(q, value)| ((value - top) / scale, q)).map(|(x, q)| (q * x.exp(), x));
        terms.fold((0.0, 0.0), |(total, moment), (weight, x)| (total + weight, moment + weight * x))
    };
    if top - mean < 1e-9 {
        return top;
    }
    let scale = bisect(0.0, (top - mean) / radius, 1e-6 * (top - mean), |scale| {
        let (total, moment) = sums(scale);
        radius + total.ln() - moment / total > 0.0
    });
    top + scale * (radius + sums(scale).0.ln())
}

/// The same under D(q‖p) ≤ `radius`.
pub fn likelihood(row: &[(f64, f64)], radius: f64) -> f64 {
    let (top, mean) = top_and_mean(row);
    let geometric = |above: f64| {
        (row.iter().map(|&(q, value)| q * (top - value + above).ln()).sum::<f64>() - radius).exp()
    };
    if top - mean < 1e-9 {
        return top;
    }
    let above = bisect(0.0, (top - mean) / radius.exp_m1(), 1e-9 * (top - mean), |above| {
        geometric(above) * row.iter().map(|&(q, value)| q / (top - value + above)).sum::<f64>()
            < 1.0
    });
    top + above - geometric(above)
}

/// The worst-case cost of each state, to within `tolerance`, and the number of sweeps.
pub fn value_iteration(
    mdp: &Mdp,
    discount: f64,
    tolerance: f64,
    worst: impl Fn(&[(f64, f64)]) -> f64,
) -> (Vec<f64>, usize) {
    let (mut values, mut pairs) = (vec![0.0; mdp.state_count()], Vec::new());
    for sweeps in 1.. {
        let mut best = |state| {
            let costs = mdp.rows(state).map(|row| {
                pairs.clear();
                pairs.extend(row.outcomes().map(|(next, q, _)| (q, values[next])));
                row.payoff + discount * worst(&pairs)
            });
            costs.fold(f64::MAX, f64::min)
        };
        let next: Vec<f64> = (0..mdp.state_count()).map(&mut best).collect();
        let change =
            next.iter().zip(&values).fold(0.0, |most, (new, old)| (new - old).abs().max(most));
        if change <= (1.0 - discount) * tolerance / (4.0 * discount) {
            return (next, sweeps);
        }
        values = next;
    }
    (values, usize::MAX)
}
