use pulp::{Simd, WithSimd};

use crate::lanes;
use crate::newton::{STEEPEST, Search, cold_tilt};
use crate::radii::{Radii, ball};
use crate::set::{stay, top};
use crate::{Maximum, Nominal, Workspace};

/// The distributions *p* with D(*q*‖*p*) = Σ *q* ln(*q*/*p*) ≤ *r*: those under which the data
/// are likely enough.
///
/// They may put mass on a successor that was never seen. [`radius`](crate::radius) sizes the
/// set so that it holds the truth with a stated confidence.
///
/// With *d* the distance below the largest value, the worst case is *p* ∝ *q* / (1 + *td*), and
/// any mass that is left goes to the largest value. Every *t* > 0 gives a bound: the mean of
/// *d* is at least (exp(E ln(1 + *td*) − *r*) − 1) / *t*.
///
/// See the [crate documentation](crate) for an example.
#[derive(Debug, Clone, PartialEq)]
pub struct Likelihood(Radii);

ball!(Likelihood, maximize);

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

/// Moments under *q* of the weights *w* = 1 / (1 + *td*), with *d* scaled to `[0, 1]`.
struct Tilted {
    /// The mean of ln(1 + *td*).
    log_mean: f64,
    /// The mean of *w*.
    kept: f64,
    /// The mean of 1 − *w*, summed apart to keep its digits.
    lost: f64,
    variance: f64,
}

#[inline(always)]
fn tilt<S: Simd>(
    simd: S,
    kernel: &Kernel,
    weights: &mut [f64],
    [t, high, scale]: [f64; 3],
) -> Tilted {
    let (zero, one) = (simd.splat_f64s(0.0), simd.splat_f64s(1.0));
    let mut sums = [zero; 5];
    lanes::map(
        simd,
        weights,
        kernel.row.probabilities,
        kernel.values,
        #[inline(always)]
        |q, value| {
            let d =
                simd.mul_f64s(simd.sub_f64s(simd.splat_f64s(high), value), simd.splat_f64s(scale));
            let x = simd.mul_f64s(simd.min_f64s(simd.max_f64s(d, zero), one), simd.splat_f64s(t));
            let w = simd.div_f64s(one, simd.add_f64s(one, x));
            let y = simd.mul_f64s(x, w);
            let (kept, lost) = (simd.mul_f64s(q, w), simd.mul_f64s(q, y));
            sums[0] = simd.mul_add_e_f64s(q, lanes::ln_1p(simd, x), sums[0]);
            sums[1] = simd.add_f64s(sums[1], kept);
            sums[2] = simd.add_f64s(sums[2], lost);
            sums[3] = simd.mul_add_e_f64s(kept, w, sums[3]);
            sums[4] = simd.mul_add_e_f64s(lost, y, sums[4]);
            w
        },
    );
    let (kept, lost) = (simd.reduce_sum_f64s(sums[1]), simd.reduce_sum_f64s(sums[2]));
    let (mean, squares) = if kept < lost { (kept, sums[3]) } else { (lost, sums[4]) };
    let variance = (simd.reduce_sum_f64s(squares) - mean * mean).max(0.0);
    Tilted { log_mean: simd.reduce_sum_f64s(sums[0]), kept, lost, variance }
}

/// A member of the set: `q·w·(level + rise·w)`, with `spare` more on the largest value.
struct Member {
    level: f64,
    rise: f64,
    spare: f64,
    distance: f64,
}

/// Turns the tilted distribution into a member that uses up the `room` left in the radius.
#[inline(always)]
fn member(&Tilted { kept, lost, variance, .. }: &Tilted, t: f64, room: f64) -> Option<Member> {
    // Scaling by 1 + δ(w − its tilted mean) adds at most aδ + bδ² to the divergence while
    // |δ| ≤ ½. The δ that uses up the room leaves a gap of second order.
    let a = variance / kept;
    let delta = 2.0 * room / (a + (a * a + 4.0 * (variance + a * a) * room).sqrt());
    if delta.abs() <= 0.5 {
        let (level, rise) = ((1.0 - delta * (kept + a)) / kept, delta / kept);
        return Some(Member { level, rise, spare: 0.0, distance: (lost - delta * a) / (t * kept) });
    }
    (room >= 0.0).then(|| {
        // The cap keeps the seen successors possible.
        let room = room.min(600.0);
        let level = (-room).exp() / kept;
        Member { level, rise: 0.0, spare: -(-room).exp_m1(), distance: level * lost / t }
    })
}

impl WithSimd for Kernel<'_> {
    type Output = Maximum;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Maximum {
        let (q, values, radius) = (self.row.probabilities, self.values, self.radius);
        let (low, highest_seen) = lanes::range_on_support(simd, q, values);
        let high = match q.iter().fold(false, |unseen, &q| unseen | (q == 0.0)) {
            true => values[top(values)],
            false => highest_seen,
        };
        let (range, scale) = (high - low, 1.0 / (high - low));
        if range < 1e-290 {
            return stay(self.row, values, self.p);
        }
        let tolerance = (self.work.tolerance * scale).max(2.0 * f64::EPSILON);
        let mut weights = std::mem::take(&mut self.work.numbers);
        weights.resize(q.len(), 0.0);
        let mut search = Search::new(self.work.hint, || {
            if high > highest_seen { STEEPEST } else { 2.0 * cold_tilt(q, values, scale, radius) }
        });
        let mut nearest = 0.0_f64;
        let found = loop {
            let t = search.tilt;
            let tilted = tilt(simd, &self, &mut weights, [t, high, scale]);
            let Tilted { log_mean, kept, lost, variance } = tilted;
            let log_kept = if lost < 0.1 { (-lost).ln_1p() } else { kept.ln() };
            let (room, slope) = (radius - (log_mean + log_kept), variance / kept);
            // This is the dual bound, written so that it shares its rounding with the members'.
            let growth =
                if room.abs() < 1e-6 { room * (0.5 * room - 1.0) } else { (-room).exp_m1() };
            let dual =
                if room < 0.5 { (lost + growth) / kept } else { (log_mean - radius).exp_m1() };
            nearest = nearest.max(dual / t);
            let member = member(&tilted, t, room);
            if let Some(Member { distance, spare, .. }) = member
                && distance - nearest <= tolerance
            {
                self.work.hint = if spare == 0.0 { search.newton(room, slope) } else { t };
                break member;
            }
            if !search.advance(room, slope) {
                self.work.hint = 0.0;
                break member;
            }
        };
        let value = match found {
            Some(Member { level, rise, spare, distance }) => {
                let (level, rise) = (simd.splat_f64s(level), simd.splat_f64s(rise));
                lanes::map(
                    simd,
                    self.p,
                    q,
                    &weights,
                    #[inline(always)]
                    |q, w| simd.mul_f64s(q, simd.mul_f64s(w, simd.mul_add_e_f64s(rise, w, level))),
                );
                if spare > 0.0 {
                    // A successor that was seen must stay possible, or the divergence is infinite.
                    let entries = self.p.iter_mut().zip(q);
                    entries.for_each(|(p, q)| *p = p.max(q.min(f64::MIN_POSITIVE)));
                    self.p[top(values)] += spare;
                }
                high - range * distance
            }
            None => stay(self.row, values, self.p).value,
        };
        self.work.numbers = weights;
        Maximum::new(value, high - range * nearest)
    }
}
