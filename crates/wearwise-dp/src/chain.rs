//! Solves (I − discount · P) x = b for the chain of one policy.
//!
//! Cheap methods come first, and each is dropped once it is seen to be slow: plain sweeps,
//! GMRES over the strongly connected parts in order, and last elimination, whose fill is capped.

use rayon::prelude::*;

use crate::graph::Parts;
use crate::kernel::{AHEAD, looks_up, mean, prefetch, range, staying, vectorized};
use crate::sweep::{BLOCK, PARALLEL_WORK};
use crate::{elimination, gmres};

/// Up to this many states, elimination beats GMRES whatever the fill.
const SMALL: usize = 150;

/// Increasing successors, and their probabilities.
pub(crate) type Transition<'a> = (&'a [u32], &'a [f64]);

pub(crate) struct Chain<'a> {
    pub(crate) rows: Vec<Transition<'a>>,
    pub(crate) discount: f64,
}

/// The cheapest method that has not yet proved slow on a model's chains.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Effort {
    /// Jacobi sweeps. They leave a constant in the residual, and need rows that sum to 1.
    Jacobi,
    GaussSeidel,
    Gmres,
    Elimination,
    /// GMRES, where elimination has filled in.
    LongGmres,
}

/// States that look up go from the top down; then those that look down go from the bottom up.
pub(crate) fn sweep_order(states: usize, looks_up: impl Fn(usize) -> bool) -> Vec<u32> {
    let (mut up, down): (Vec<u32>, Vec<u32>) =
        (0..states as u32).partition(|&state| looks_up(state as usize));
    up.reverse();
    up.extend(down);
    up
}

impl Chain<'_> {
    /// Solves until the residual's entries are within about `target` of each other, or the
    /// effort allowed for one call is spent.
    pub(crate) fn solve(&self, b: &[f64], target: f64, effort: &mut Effort) -> Vec<f64> {
        let mut x = vec![0.0; b.len()];
        loop {
            *effort = match *effort {
                Effort::Jacobi if !self.jacobi(b, &mut x, target) => self.after_sweeps(),
                Effort::GaussSeidel if !self.gauss_seidel(b, &mut x, target) => self.after_sweeps(),
                Effort::Gmres if !gmres::solve(self, &self.parts(), b, &mut x, target, 3) => {
                    Effort::Elimination
                }
                Effort::Elimination => match elimination::solve(self, &self.parts(), b) {
                    Some(exact) => return exact,
                    None => Effort::LongGmres,
                },
                Effort::LongGmres => {
                    gmres::solve(self, &self.parts(), b, &mut x, target, 10);
                    return x;
                }
                _ => return x,
            };
        }
    }

    fn after_sweeps(&self) -> Effort {
        if self.rows.len() <= SMALL { Effort::Elimination } else { Effort::Gmres }
    }

    fn parts(&self) -> Vec<u32> {
        Parts::new(self.rows.len(), |state| self.rows[state].0.iter().copied()).order
    }

    /// Writes `each(state, discounted mean of x)` for every state.
    pub(crate) fn apply(
        &self,
        x: &[f64],
        out: &mut [f64],
        each: impl Fn(usize, f64) -> f64 + Sync,
    ) {
        let fill = |(block, out): (usize, &mut [f64])| {
            vectorized(
                #[inline(always)]
                || {
                    for (state, out) in (block * BLOCK..).zip(out) {
                        self.rows.get(state + AHEAD).into_iter().for_each(|&row| prefetch(row));
                        let (successors, probabilities) = self.rows[state];
                        *out = each(state, self.discount * mean(successors, probabilities, x));
                    }
                },
            )
        };
        let work = self.rows.len() * self.rows[self.rows.len() / 2].0.len();
        if work < PARALLEL_WORK || rayon::current_num_threads() == 1 {
            out.chunks_mut(BLOCK).enumerate().for_each(fill);
        } else {
            out.par_chunks_mut(BLOCK).enumerate().for_each(fill);
        }
    }

    fn jacobi(&self, b: &[f64], x: &mut Vec<f64>, target: f64) -> bool {
        x.copy_from_slice(b);
        let (mut next, (low, high)) = (b.to_vec(), range(b));
        let (mut span, mut slow) = (high - low, 0);
        while slow < 3 {
            self.apply(x, &mut next, |state, ahead| b[state] + ahead);
            x.iter_mut().zip(&next).for_each(|(old, new)| *old -= new);
            let (low, high) = range(x);
            std::mem::swap(x, &mut next);
            let rate = ((high - low) / span).min(1.0);
            span = high - low;
            if span * rate <= target {
                return true;
            }
            slow += usize::from(rate > 0.7);
        }
        false
    }

    /// Per state, the factor that solves its self-loop.
    pub(crate) fn pivots(&self) -> Vec<f64> {
        let pivot = |(state, row): (usize, &Transition)| {
            1.0 / (1.0 - self.discount * staying(row.0, row.1, state))
        };
        self.rows.iter().enumerate().map(pivot).collect()
    }

    /// One sweep in place. Returns the largest residual that it met.
    pub(crate) fn relax(&self, order: &[u32], pivots: &[f64], b: &[f64], x: &mut [f64]) -> f64 {
        vectorized(
            #[inline(always)]
            || {
                let mut largest = 0.0;
                for (k, state) in order.iter().map(|&state| state as usize).enumerate() {
                    order
                        .get(k + AHEAD)
                        .into_iter()
                        .for_each(|&later| prefetch(self.rows[later as usize]));
                    let (successors, probabilities) = self.rows[state];
                    let residual =
                        (b[state] - x[state]) + self.discount * mean(successors, probabilities, x);
                    x[state] += residual * pivots[state];
                    largest = if residual.abs() > largest { residual.abs() } else { largest };
                }
                largest
            },
        )
    }

    fn gauss_seidel(&self, b: &[f64], x: &mut [f64], target: f64) -> bool {
        let order = sweep_order(self.rows.len(), |state| looks_up(self.rows[state].0, state));
        let (pivots, mut before, mut slow) = (self.pivots(), f64::INFINITY, 0);
        while slow < 3 {
            let residual = self.relax(&order, &pivots, b, x);
            let rate = if before.is_finite() { (residual / before).min(1.0) } else { 1.0 };
            if 2.0 * residual * rate <= target {
                return true;
            }
            (before, slow) = (residual, slow + usize::from(rate > 0.5));
        }
        false
    }
}
