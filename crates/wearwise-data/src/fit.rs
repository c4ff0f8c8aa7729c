//! Maximum likelihood from states seen at uneven gaps, by EM.
//!
//! Over any gap, the chance of a pair is a mixture of the powers of one matrix: a single power
//! in discrete time, and Poisson weights in continuous time (uniformisation). One backward pass
//! over the powers gives the expected number of each move.

use wearwise_core::ndarray::{Array2, ArrayView2, Axis};
use wearwise_core::{Error as Invalid, Limits, StochasticMatrix, Stop};

use crate::{Error, Histories, Improvements};

const DEFAULT_TOLERANCE: f64 = 1e-10;
const DEFAULT_ITERATIONS: usize = 20_000;
/// The most numbers that the powers of a matrix may take.
const MOST_NUMBERS: usize = 50_000_000;
/// No state is left more often than this within the longest gap. Data that ask for more cannot
/// tell the difference.
const MOST_JUMPS: f64 = 400.0;

/// A chain fitted to all pairs of records, whatever their gaps.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct ChainFit {
    /// The transition matrix for one period.
    pub matrix: StochasticMatrix,
    /// The rates, if the fit was in continuous time.
    pub rates: Option<Rates>,
    /// The log-likelihood of the pairs.
    pub log_likelihood: f64,
    /// The states, other than the last, in which no pair starts. Their rows are not to be trusted.
    pub uninformed: Vec<usize>,
    /// The number of EM steps.
    pub iterations: usize,
    /// Why they ended.
    pub stop: Stop,
}

/// The generator of a chain in continuous time, per unit of the table's time axis: per day
/// where the times are dates.
#[derive(Debug, Clone, PartialEq)]
pub struct Rates(Array2<f64>);

impl Rates {
    /// The rates. Each row sums to 0.
    pub fn view(&self) -> ArrayView2<'_, f64> {
        self.0.view()
    }

    /// The transition matrix over any interval.
    ///
    /// # Errors
    ///
    /// If the interval is negative or not finite.
    pub fn matrix(&self, interval: f64) -> Result<StochasticMatrix, Error> {
        Invalid::require(
            (0.0..1e100).contains(&interval),
            "the interval",
            interval,
            "a finite number, at least 0",
        )?;
        let (jump, pace) = uniformised(&self.0);
        let halvings = (pace * interval).max(1.0).log2().ceil() as i32;
        let (mut sum, mut power) = (Array2::zeros(jump.dim()), Array2::eye(jump.nrows()));
        for weight in poisson(pace * interval / 2f64.powi(halvings), jump.nrows()) {
            sum.scaled_add(weight, &power);
            power = power.dot(&jump);
        }
        Ok(StochasticMatrix::new(
            (0..halvings).fold(normalised(sum), |m, _| normalised(m.dot(&m))),
        )?)
    }
}

fn normalised(weights: Array2<f64>) -> Array2<f64> {
    &weights / &weights.sum_axis(Axis(1)).insert_axis(Axis(1))
}

/// The matrix of one jump of a clock that ticks faster than any state is left, and its pace.
fn uniformised(rates: &Array2<f64>) -> (Array2<f64>, f64) {
    let pace = 1.05 * rates.diag().fold(1e-300, |most: f64, rate| most.max(-rate));
    (rates / pace + Array2::<f64>::eye(rates.nrows()), pace)
}

/// Poisson weights: at least `least` of them, and all that matter.
fn poisson(mean: f64, least: usize) -> Vec<f64> {
    let mut weights = vec![(-mean).exp()];
    while weights.len() < least
        || weights.len() as f64 <= mean
        || weights[weights.len() - 1] > 1e-18
    {
        weights.push(weights[weights.len() - 1] * mean / weights.len() as f64);
    }
    weights
}

/// The pairs with one gap, as `(from, to, how many)`.
struct Group {
    gap: f64,
    pairs: Vec<(usize, usize, f64)>,
}

/// The log-likelihood and its gradient in `jump`. `mixture` gives a gap's first power, and the
/// weights from there on.
fn gradient(
    jump: &Array2<f64>,
    groups: &[Group],
    mixture: impl Fn(f64) -> (usize, Vec<f64>),
) -> Result<(f64, Array2<f64>), Error> {
    let mixtures: Vec<_> = groups.iter().map(|group| mixture(group.gap)).collect();
    let longest = mixtures
        .iter()
        .map(|(first, weights)| first.saturating_add(weights.len()))
        .max()
        .unwrap_or(1);
    let most = (MOST_NUMBERS / jump.len()).min(10_000);
    Invalid::require(
        longest <= most,
        "the longest gap, in periods,",
        longest as f64 - 1.0,
        format_args!("below {most}; choose a longer period"),
    )?;
    let powers: Vec<Array2<f64>> =
        std::iter::successors(Some(Array2::eye(jump.nrows())), |power| Some(power.dot(jump)))
            .take(longest)
            .collect();
    let (mut log_likelihood, mut pulls) = (0.0, vec![Array2::<f64>::zeros(jump.dim()); longest]);
    for (group, (first, weights)) in groups.iter().zip(&mixtures) {
        for &(from, to, count) in &group.pairs {
            let chance: f64 =
                weights.iter().zip(&powers[*first..]).map(|(w, power)| w * power[[from, to]]).sum();
            if chance < 1e-300 {
                return Err(Error::Unusable(format!(
                    "a unit went from state {from} to state {to}, which the allowed moves make impossible"
                )));
            }
            log_likelihood += count * chance.ln();
            weights
                .iter()
                .zip(&mut pulls[*first..])
                .for_each(|(w, pull)| pull[[from, to]] += count * w / chance);
        }
    }
    let (mut gradient, mut carried) = (Array2::zeros(jump.dim()), Array2::zeros(jump.dim()));
    for k in (1..longest).rev() {
        carried = carried.dot(&jump.t()) + &pulls[k];
        gradient += &powers[k - 1].t().dot(&carried);
    }
    Ok((log_likelihood, gradient))
}

impl Histories {
    fn groups(&self, gap: impl Fn(f64) -> Option<f64>) -> Result<Option<Vec<Group>>, Error> {
        let pairs =
            self.units().iter().flat_map(|unit| self.pairs(unit)).filter(|pair| !pair.repair);
        let Some(mut pairs) =
            pairs.map(|p| Some((gap(p.gap)?, p.from, p.to))).collect::<Option<Vec<_>>>()
        else {
            return Ok(None);
        };
        if pairs.is_empty() {
            return Err(Error::Unusable(
                "no unit has two records from which wear could be estimated".into(),
            ));
        }
        pairs.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then((a.1, a.2).cmp(&(b.1, b.2))));
        let group = |same: &[(f64, usize, usize)]| Group {
            gap: same[0].0,
            pairs: same
                .chunk_by(|a, b| a == b)
                .map(|run| (run[0].1, run[0].2, run.len() as f64))
                .collect(),
        };
        Ok(Some(pairs.chunk_by(|a, b| a.0 == b.0).map(group).collect()))
    }

    /// Every move that [`Improvements`] allows.
    fn moves(&self) -> Vec<(usize, usize)> {
        let states = self.scale().state_count();
        let all = (0..states - 1).flat_map(|from| (0..states).map(move |to| (from, to)));
        all.filter(|(from, to)| from < to || from > to && self.improvements == Improvements::Keep)
            .collect()
    }

    /// Repeats `step`, which returns the log-likelihood and the next point, until it settles.
    fn climb(
        &self,
        groups: &[Group],
        (mut point, scale): (Array2<f64>, f64),
        limits: &Limits,
        step: impl Fn(&Array2<f64>) -> Result<(f64, Array2<f64>), Error>,
        finish: impl Fn(Array2<f64>) -> Result<(StochasticMatrix, Option<Rates>), Error>,
    ) -> Result<ChainFit, Error> {
        let (watch, mut iterations) = (limits.start(DEFAULT_TOLERANCE)?, 0);
        loop {
            let (log_likelihood, next) = step(&point)?;
            iterations += 1;
            let settled =
                (&next - &point).iter().all(|change| change.abs() * scale <= watch.tolerance());
            let spent = watch.iteration_limit().is_none() && iterations >= DEFAULT_ITERATIONS;
            let limit =
                watch.check(iterations, None, None).or(spent.then_some(Stop::IterationLimit));
            if let Some(stop) = settled.then_some(Stop::Converged).or(limit) {
                let starts = |state: &usize| {
                    groups.iter().flat_map(|group| &group.pairs).any(|pair| pair.0 == *state)
                };
                let uninformed = (0..point.nrows() - 1).filter(|state| !starts(state)).collect();
                let (matrix, rates) = finish(point)?;
                return Ok(ChainFit {
                    matrix,
                    rates,
                    log_likelihood,
                    uninformed,
                    iterations,
                    stop,
                });
            }
            point = next;
        }
    }

    /// Fits the matrix of one period to every pair of records that is no repair: in discrete
    /// time if all gaps are whole periods, and otherwise as [`fit_rates`](Self::fit_rates).
    ///
    /// The tolerance, 1e-10 by default, is on the change of an entry in one step.
    ///
    /// ```
    /// use wearwise_core::Limits;
    /// use wearwise_data::{Histories, Scale};
    ///
    /// // One unit in four lasts two periods, so one in two lasts one.
    /// let units = (0..4).map(|k| (k.to_string(), vec![(0.0, 0), (2.0, usize::from(k > 0))]));
    /// let fit = Histories::new(Scale::numbered(2)?, 1.0, units)?.fit(&Limits::new())?;
    /// assert!((fit.matrix.view()[[0, 0]] - 0.5).abs() < 1e-8);
    /// # Ok::<(), wearwise_data::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If there is no pair, or a gap has 10,000 periods or more.
    pub fn fit(&self, limits: &Limits) -> Result<ChainFit, Error> {
        let Some(groups) = self.groups(|gap| self.clock.steps(gap).map(|steps| steps as f64))?
        else {
            return self.fit_rates(None, limits);
        };
        let states = self.scale().state_count();
        let longest = groups[groups.len() - 1].gap;
        let mut start = Array2::eye(states);
        self.moves().into_iter().for_each(|at| start[at] = 1.0 / (states as f64 * longest.sqrt()));
        let step = |matrix: &Array2<f64>| {
            let (log_likelihood, gradient) =
                gradient(matrix, &groups, |gap| (gap as usize, vec![1.0]))?;
            // A row that nothing passes through stays as it is.
            Ok((log_likelihood, normalised(matrix * (gradient + 1e-200))))
        };
        self.climb(&groups, (normalised(start), 1.0), limits, step, |matrix| {
            Ok((StochasticMatrix::new(matrix)?, None))
        })
    }

    /// Fits a chain in continuous time, with a rate for each of the `(from, to)` `moves`; by
    /// default for all that [`Improvements`] allows. States are known only at the records.
    ///
    /// # Errors
    ///
    /// If there is no pair, a move is out of range, or the moves cannot explain a pair.
    pub fn fit_rates(
        &self,
        moves: Option<&[(usize, usize)]>,
        limits: &Limits,
    ) -> Result<ChainFit, Error> {
        let (states, groups) = (self.scale().state_count(), self.groups(Some)?.unwrap_or_default());
        let (longest, typical) = (groups[groups.len() - 1].gap, groups[groups.len() / 2].gap);
        let generator = |mut rates: Array2<f64>| {
            for (state, mut row) in rates.rows_mut().into_iter().enumerate() {
                row[state] = 0.0;
                row *= (MOST_JUMPS / longest / row.sum()).min(1.0);
                row[state] = -row.sum();
            }
            rates
        };
        let mut start = Array2::zeros((states, states));
        for (from, to) in moves.map_or_else(|| self.moves(), <[_]>::to_vec) {
            Invalid::require_index("the state of a move", from.max(to), states)?;
            start[[from, to]] = 0.5 / (states as f64 * typical);
        }
        let step = |rates: &Array2<f64>| {
            let (jump, pace) = uniformised(rates);
            let (log_likelihood, pull) =
                gradient(&jump, &groups, |gap| (0, poisson(pace * gap, states)))?;
            // The expected number of a move, over the expected time in its state.
            let update = |(i, j): (usize, usize)| {
                rates[[i, j]] * if pull[[i, i]] > 0.0 { pull[[i, j]] / pull[[i, i]] } else { 1.0 }
            };
            Ok((log_likelihood, generator(Array2::from_shape_fn(rates.dim(), update))))
        };
        let finish = |rates| {
            Ok((Rates(Array2::clone(&rates)).matrix(self.clock.length)?, Some(Rates(rates))))
        };
        self.climb(&groups, (generator(start), typical), limits, step, finish)
    }
}
