use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Binomial, StandardNormal};

/// Seeded random numbers.
///
/// Give each task a stream of its own, and the result does not depend on how tasks are spread
/// over threads.
///
/// ```
/// use wearwise_core::Random;
///
/// assert_eq!(Random::new(7, 0).uniform(), Random::new(7, 0).uniform());
/// assert_ne!(Random::new(7, 0).uniform(), Random::new(7, 1).uniform());
/// ```
#[derive(Debug)]
pub struct Random(ChaCha8Rng);

impl Random {
    /// One of the independent streams of `seed`.
    pub fn new(seed: u64, stream: u64) -> Self {
        let mut generator = ChaCha8Rng::seed_from_u64(seed);
        generator.set_stream(stream);
        Self(generator)
    }

    /// A number in `[0, 1)`.
    pub fn uniform(&mut self) -> f64 {
        self.0.random()
    }

    /// A standard normal number.
    pub fn normal(&mut self) -> f64 {
        self.0.sample(StandardNormal)
    }

    /// A whole number below `count`; 0 if `count` is 0.
    pub fn below(&mut self, count: usize) -> usize {
        self.0.random_range(0..count.max(1))
    }

    /// The position of an outcome drawn with these probabilities.
    pub fn pick(&mut self, probabilities: impl IntoIterator<Item = f64>) -> usize {
        let (mut left, mut picked) = (self.uniform(), 0);
        for (position, p) in probabilities.into_iter().enumerate().filter(|(_, p)| *p > 0.0) {
            (left, picked) = (left - p, position);
            if left < 0.0 {
                break;
            }
        }
        picked
    }

    /// How often each outcome comes up in `draws` draws with these weights.
    pub fn multinomial(&mut self, mut draws: u64, weights: &[f64]) -> Vec<u64> {
        let mut tails = weights.to_vec();
        for k in (1..tails.len()).rev() {
            tails[k - 1] += tails[k];
        }
        let draw = |(weight, tail): (&f64, f64)| {
            let count = Binomial::new(draws, weight / tail).map_or(0, |law| self.0.sample(law));
            draws -= count;
            count
        };
        weights.iter().zip(tails).map(draw).collect()
    }

    /// Puts `items` in random order.
    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        items.shuffle(&mut self.0);
    }
}
