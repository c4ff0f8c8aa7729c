use pulp::{Simd, WithSimd};

use crate::lanes::{self, EXP_SCALE};
use crate::newton::{Search, cold_tilt};
use crate::radii::{Radii, ball};
use crate::set::stay;
use crate::{Maximum, Nominal, Workspace};

/// The distributions *p* with D(*p*‖*q*) = Σ *p* ln(*p*/*q*) ≤ *r*.
///
/// They never leave the support of *q*: what was not seen stays impossible. With scarce data,
/// prefer [`Likelihood`](crate::Likelihood).
///
/// The worst case tilts *q* exponentially, *p* ∝ *q* e^(*tv*), and every *t* > 0 gives the
/// bound (ln E e^(*tv*) + *r*) / *t*. From *r* = −ln *q*(worst states) on, the answer is the
/// worst value on the support.
///
/// ```
/// use wearwise_ambiguity::{AmbiguitySet, Kl};
/// use wearwise_core::Distribution;
///
/// let seen = Distribution::new(vec![0.5, 0.5, 0.0])?;
/// assert!((Kl::new(1.0)?.worst_case(&seen, &[0.0, 1.0, 9.0])?.value - 1.0).abs() < 1e-12);
/// # Ok::<(), wearwise_ambiguity::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Kl(Radii);

ball!(Kl, maximize);

fn maximize(
    row: Nominal,
    radius: f64,
    values: &[f64],
    p: &mut [f64],
    work: &mut Workspace,
) -> Maximum {
    work.arch.dispatch(Kernel { row, radius, values, p, work })
}

struct Kernel<'a> {
    row: Nominal<'a>,
    radius: f64,
    values: &'a [f64],
    p: &'a mut [f64],
    work: &'a mut Workspace,
}

/// The tilted distribution of the values, which are scaled to `[-1, 0]`.
struct Tilted {
    weight: f64,
    log_mass: f64,
    mean: f64,
    variance: f64,
}

#[inline(always)]
fn scaled<S: Simd>(simd: S, value: S::f64s, high: f64, scale: f64) -> S::f64s {
    let z = simd.mul_f64s(simd.sub_f64s(value, simd.splat_f64s(high)), simd.splat_f64s(scale));
    // Values off the support have no weight, and must not overflow.
    simd.max_f64s(simd.min_f64s(z, simd.splat_f64s(0.0)), simd.splat_f64s(-1.0))
}

#[inline(always)]
fn tilt<S: Simd>(
    simd: S,
    kernel: &Kernel,
    weights: &mut [f64],
    [t, high, scale]: [f64; 3],
) -> Tilted {
    let mut sums = [simd.splat_f64s(0.0); 4];
    lanes::map(
        simd,
        weights,
        kernel.row.probabilities,
        kernel.values,
        #[inline(always)]
        |q, value| {
            let z = scaled(simd, value, high, scale);
            let (exp, exp_m1) = lanes::exp(simd, simd.mul_f64s(z, simd.splat_f64s(t)));
            let weight = simd.mul_f64s(q, exp);
            let moment = simd.mul_f64s(weight, z);
            sums[0] = simd.add_f64s(sums[0], weight);
            sums[1] = simd.add_f64s(sums[1], moment);
            sums[2] = simd.mul_add_e_f64s(moment, z, sums[2]);
            sums[3] = simd.mul_add_e_f64s(q, exp_m1, sums[3]);
            weight
        },
    );
    let weight = simd.reduce_sum_f64s(sums[0]);
    let log_mass = if weight > 0.9 * EXP_SCALE {
        simd.reduce_sum_f64s(sums[3]).ln_1p()
    } else if weight > 1e-200 {
        (weight / EXP_SCALE).ln()
    } else {
        weight.ln() - EXP_SCALE.ln()
    };
    let mean = simd.reduce_sum_f64s(sums[1]) / weight;
    let variance = (simd.reduce_sum_f64s(sums[2]) / weight - mean * mean).max(0.0);
    Tilted { weight, log_mass, mean, variance }
}

impl WithSimd for Kernel<'_> {
    type Output = Maximum;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Maximum {
        let (q, values, radius) = (self.row.probabilities, self.values, self.radius);
        let (low, high) = lanes::range_on_support(simd, q, values);
        let (range, scale) = (high - low, 1.0 / (high - low));
        if range < 1e-290 {
            return stay(self.row, values, self.p);
        }
        let tolerance = (self.work.tolerance * scale).max(6.0 * f64::EPSILON);
        let mut weights = std::mem::take(&mut self.work.numbers);
        weights.resize(q.len(), 0.0);
        let mut search = Search::new(self.work.hint, || cold_tilt(q, values, scale, radius));
        let mut bound = 0.0_f64;
        let found = loop {
            let t = search.tilt;
            let tilted = tilt(simd, &self, &mut weights, [t, high, scale]);
            let Tilted { log_mass, mean, variance, .. } = tilted;
            bound = bound.min((log_mass + radius) / t);
            // The divergence is a difference of two large terms; leave room for their rounding.
            let divergence = t * mean - log_mass * (1.0 + 3.0 * f64::EPSILON);
            let (room, slope) = (radius - divergence, t * t * variance);
            // Scaling by 1 + δ(z − mean) adds at most (tδ + δ²)·variance to the divergence. The
            // δ that uses up the room leaves a gap of second order, and saves a Newton step.
            let delta =
                2.0 * room / (t * variance + (slope * variance + 4.0 * room * variance).sqrt());
            let feasible =
                if delta.abs() <= 1.0 { Some(delta) } else { (room >= 0.0).then_some(0.0) };
            if feasible.is_some_and(|delta| bound - (mean + delta * variance) <= tolerance) {
                self.work.hint = if delta.abs() <= 1.0 { search.newton(room, slope) } else { t };
                break feasible.map(|delta| (tilted, delta));
            }
            if !search.advance(room, slope) {
                self.work.hint = 0.0;
                break feasible.map(|delta| (tilted, delta));
            }
        };
        let value = match found {
            Some((Tilted { weight, mean, variance, .. }, delta)) => {
                let level = simd.splat_f64s((1.0 - delta * mean) / weight);
                let rise = simd.splat_f64s(delta / weight);
                lanes::map(
                    simd,
                    self.p,
                    &weights,
                    values,
                    #[inline(always)]
                    |weight, value| {
                        let factor =
                            simd.mul_add_e_f64s(scaled(simd, value, high, scale), rise, level);
                        simd.mul_f64s(weight, simd.max_f64s(factor, simd.splat_f64s(0.0)))
                    },
                );
                high + range * (mean + delta * variance)
            }
            None => stay(self.row, values, self.p).value,
        };
        self.work.numbers = weights;
        Maximum::new(value, high + range * bound)
    }
}
