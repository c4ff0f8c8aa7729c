use serde::Serialize;
use wearwise_core::{Criterion, Limits, Mdp, Policy, Sense};

use crate::{Error, Solver};

/// The mean and the standard deviation of a total cost or reward.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Moments {
    /// The mean.
    pub mean: f64,
    /// The standard deviation.
    pub deviation: f64,
}

/// The exact moments of a policy's total from the model's start, by the law of total variance.
///
/// ```
/// use wearwise_core::{Criterion, Mdp, Policy, Sense};
///
/// // Four tosses of a coin.
/// let mut builder = Mdp::builder(2, Sense::Reward);
/// for state in 0..2 {
///     builder.add_outcomes(state, 0, [(0, 0.5, 0.0), (1, 0.5, 1.0)])?;
/// }
/// let policy = Policy::stationary([0, 0])?;
/// let total = wearwise_dp::moments(&builder.build()?, Criterion::horizon(4)?, &policy)?;
/// assert_eq!((total.mean, total.deviation), (2.0, 1.0));
/// # Ok::<(), wearwise_dp::Error>(())
/// ```
///
/// # Errors
///
/// If the policy cannot be followed, or the criterion is the average.
pub fn moments(mdp: &Mdp, criterion: Criterion, policy: &Policy) -> Result<Moments, Error> {
    if criterion.is_average() {
        return Err(Error::NoTotal);
    }
    policy.check(mdp, criterion.periods())?;
    let (states, discount) = (mdp.state_count(), criterion.discount());
    let (means, variances) = match criterion.periods() {
        Some(periods) => {
            let mut means =
                mdp.terminal_payoffs().map_or_else(|| vec![0.0; states], <[f64]>::to_vec);
            let mut variances = vec![0.0; states];
            for period in (0..periods).rev() {
                let back = |state| {
                    let expect = |of: &dyn Fn(usize, f64) -> f64| -> f64 {
                        let rows = policy.rows(mdp, period, state);
                        let each = rows.map(|(row, w)| {
                            w * row.outcomes().map(|(j, p, c)| p * of(j, c)).sum::<f64>()
                        });
                        each.reduce(|a, b| a + b).unwrap_or_else(|| of(state, 0.0))
                    };
                    let mean = expect(&|next, payoff| payoff + discount * means[next]);
                    let spread =
                        |next: usize, payoff| f64::powi(payoff + discount * means[next] - mean, 2);
                    (
                        mean,
                        expect(&|next, payoff| {
                            spread(next, payoff) + discount * discount * variances[next]
                        }),
                    )
                };
                (means, variances) = (0..states).map(back).unzip();
            }
            (means, variances)
        }
        None => without_end(mdp, discount, policy)?,
    };
    let start = mdp.start().as_slice();
    let mean: f64 = start.iter().zip(&means).map(|(p, mean)| p * mean).sum();
    let variance: f64 =
        (0..states).map(|s| start[s] * (variances[s] + (means[s] - mean).powi(2))).sum();
    Ok(Moments { mean, deviation: variance.max(0.0).sqrt() })
}

/// The variance is itself a value: that of each period's squared surprise, discounted twice.
fn without_end(mdp: &Mdp, discount: f64, policy: &Policy) -> Result<(Vec<f64>, Vec<f64>), Error> {
    let exact = Limits::new().tolerance(0.0);
    let value = |mdp, discount| {
        Solver::new(mdp, Criterion::discounted(discount)?).limits(&exact).evaluate(policy)
    };
    let means = value(mdp, discount)?.values();
    // Scaled, so that the square of a large cost is still a valid cost.
    let scale =
        means.iter().chain(mdp.payoffs()).fold(1e-100, |most: f64, mean| most.max(mean.abs()));
    let mut surprises = Vec::with_capacity(mdp.row_count());
    for (state, mean) in means.iter().enumerate() {
        let square = |(next, p, payoff): (usize, f64, f64)| {
            p * ((payoff + discount * means[next] - mean) / scale).powi(2)
        };
        surprises.extend(mdp.rows(state).map(|row| row.outcomes().map(square).sum::<f64>()));
    }
    let variances =
        value(&mdp.clone().with_payoffs(Sense::Cost, surprises)?, discount * discount)?.values();
    Ok((means, variances.into_iter().map(|variance| variance * scale * scale).collect()))
}
