use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use wearwise_ambiguity::Bootstrap;
use wearwise_core::ndarray::{Array2, s};
use wearwise_core::{Error as Invalid, Limits, Observation, Random, Stop, Watch};

use super::fit::covariate_chain;
use super::parameters::{LEAST_COUNT, Layout, maximize};
use super::streams::{Step, Streams, steps};
use super::{Fit, FitIntervals, Hmm, HmmRow, starts};
use crate::Error;
use crate::sparse::largest;

const DEFAULT_TOLERANCE: f64 = 1e-7;
const DEFAULT_ITERATIONS: usize = 5000;
/// The starts are compared after every so many iterations.
const STAGE: usize = 100;

/// Which moves a fit allows.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Structure {
    /// Each life starts in state 0, and never moves to a lower state.
    #[default]
    Deteriorating,
    /// The start and every move are fitted.
    Full,
}

/// Fits an [`Hmm`] to paths by expectation-maximisation, from several starts.
///
/// A start has converged when an iteration gains less than the tolerance, by default 1e-7; at a
/// tolerance of 0 it runs every iteration, by default 5,000. A start that cannot catch up with
/// the best at its present pace is dropped. The result does not depend on the number of threads.
///
/// ```
/// use wearwise_core::Observation;
/// use wearwise_pomdp::BaumWelch;
///
/// // Units are quiet for a while, and then raise alarms.
/// let path = |quiet: usize| (0..20).map(|t| Observation::new(Some(usize::from(t >= quiet)))).collect();
/// let paths: Vec<Vec<Observation>> = vec![path(8), path(10), path(12)];
///
/// let fit = BaumWelch::new(2).fit(&paths)?;
/// assert!((fit.hmm.matrices()[0].view()[[0, 1]] - 0.1).abs() < 1e-6);
/// # Ok::<(), wearwise_pomdp::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct BaumWelch {
    states: usize,
    signals: usize,
    covariates: usize,
    structure: Structure,
    fixed: Vec<(HmmRow, usize, f64)>,
    initial: Option<Hmm>,
    starts: usize,
    seed: u64,
    limits: Limits,
}

/// One start on its way.
struct Climb {
    numbers: Vec<f64>,
    counts: Vec<f64>,
    trace: Vec<f64>,
    stop: Option<Stop>,
}

impl Climb {
    fn new(streams: &Streams, numbers: Vec<f64>) -> Result<Self, Error> {
        let (log_likelihood, counts) = streams.expect(&numbers)?;
        Ok(Self { numbers, counts, trace: vec![log_likelihood], stop: None })
    }

    fn height(&self) -> f64 {
        self.trace[self.trace.len() - 1]
    }

    fn advance(
        &mut self,
        (layout, fixed): (Layout, &[Option<f64>]),
        streams: &Streams,
        watch: &Watch,
        iterations: usize,
    ) -> Result<(), Error> {
        let most = watch.iteration_limit().unwrap_or(DEFAULT_ITERATIONS);
        for _ in 0..iterations {
            let done = self.trace.len() - 1;
            self.stop = self
                .stop
                .or_else(|| watch.check(done, None, None))
                .or((done >= most).then_some(Stop::IterationLimit));
            if self.stop.is_some() {
                break;
            }
            maximize(layout, fixed, &self.counts, &mut self.numbers);
            let (before, height);
            (before, (height, self.counts)) = (self.height(), streams.expect(&self.numbers)?);
            self.trace.push(height);
            if watch.tolerance() > 0.0 && height - before < watch.tolerance() {
                self.stop = Some(Stop::Converged);
            }
        }
        Ok(())
    }
}

impl BaumWelch {
    /// A fit with this many hidden states, a deteriorating structure and 24 starts.
    pub fn new(states: usize) -> Self {
        let (structure, limits) = (Structure::Deteriorating, Limits::new());
        Self {
            states,
            signals: 1,
            covariates: 1,
            structure,
            fixed: Vec::new(),
            initial: None,
            starts: 24,
            seed: 0,
            limits,
        }
    }

    /// At least this many signals and values of the covariate, even if the data has fewer.
    #[must_use]
    pub fn sizes(mut self, signals: usize, covariates: usize) -> Self {
        (self.signals, self.covariates) = (signals.max(1), covariates.max(1));
        self
    }

    /// Which moves are allowed.
    #[must_use]
    pub fn structure(mut self, structure: Structure) -> Self {
        self.structure = structure;
        self
    }

    /// Holds one entry at a known probability, such as 0.
    #[must_use]
    pub fn fix(mut self, row: HmmRow, column: usize, probability: f64) -> Self {
        self.fixed.push((row, column, probability));
        self
    }

    /// The first start. Its zeros stay zeros.
    #[must_use]
    pub fn warm_start(mut self, hmm: Hmm) -> Self {
        self.initial = Some(hmm);
        self
    }

    /// The number of starts.
    #[must_use]
    pub fn starts(mut self, starts: usize) -> Self {
        self.starts = starts;
        self
    }

    /// The seed of the starts.
    #[must_use]
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// When each start stops.
    #[must_use]
    pub fn limits(mut self, limits: &Limits) -> Self {
        self.limits = limits.clone();
        self
    }

    fn prepare(
        &self,
        paths: &[impl AsRef<[Observation]> + Sync],
        known: Option<&Hmm>,
    ) -> Result<(Layout, Vec<Vec<Step>>), Error> {
        let mut layout =
            Layout { states: self.states, covariates: self.covariates, signals: self.signals };
        for seen in paths.iter().flat_map(AsRef::as_ref) {
            layout.signals = layout.signals.max(seen.signal.unwrap_or(0).saturating_add(1));
            layout.covariates =
                layout.covariates.max(seen.covariate.unwrap_or(0).saturating_add(1));
        }
        let layout = known.map_or(layout, Hmm::layout);
        Invalid::require_length("the model's start", layout.states, self.states)?;
        for (name, count, most) in [
            ("states", layout.states, 256),
            ("signals", layout.signals, 2000),
            ("covariates", layout.covariates, 200),
            ("starts", self.starts, 10_000),
        ] {
            let name = format_args!("the number of {name}");
            Invalid::require(
                (1..=most).contains(&count),
                name,
                count as f64,
                format_args!("1 to {most}"),
            )?;
        }
        Invalid::require_index("starts times parameters", self.starts * layout.len(), 100_000_000)?;
        let encoded: Vec<_> = paths
            .par_iter()
            .enumerate()
            .with_min_len(64)
            .map(|(k, path)| steps(layout, k, path.as_ref()))
            .collect();
        Ok((layout, encoded.into_iter().collect::<Result<_, _>>()?))
    }

    fn fixed_entries(&self, layout: Layout) -> Result<Vec<Option<f64>>, Invalid> {
        let mut fixed = vec![None; layout.len()];
        for row in layout.rows().filter(|_| self.structure == Structure::Deteriorating) {
            match row {
                HmmRow::Start => fixed[layout.range(row)][1..].fill(Some(0.0)),
                HmmRow::Transition { state, .. } => {
                    fixed[layout.range(row)][..state].fill(Some(0.0))
                }
                _ => {}
            }
        }
        for &(row, column, p) in &self.fixed {
            let columns =
                if layout.rows().any(|known| known == row) { layout.range(row) } else { 0..0 };
            Invalid::require_index(
                format_args!("the fixed column of {row}"),
                column,
                columns.len(),
            )?;
            Invalid::require(
                (0.0..=1.0).contains(&p),
                format_args!("a fixed entry of {row}"),
                p,
                "between 0 and 1",
            )?;
            fixed[columns.start + column] = Some(p);
        }
        for row in layout.rows() {
            let entries = &fixed[layout.range(row)];
            let sum: f64 = entries.iter().flatten().sum();
            let holds = sum <= 1.0 + 1e-12 && (entries.contains(&None) || sum >= 1.0 - 1e-12);
            Invalid::require(
                holds,
                format_args!("the fixed part of {row}"),
                sum,
                "at most 1, and 1 if nothing is free",
            )?;
        }
        Ok(fixed)
    }

    /// Fits the model.
    ///
    /// # Errors
    ///
    /// If there is no signal, a size or a fixed entry is invalid, or the fixed entries make a
    /// path impossible. There may be 256 states, 2,000 signals and 200 values of the covariate.
    pub fn fit(&self, paths: &[impl AsRef<[Observation]> + Sync]) -> Result<Fit, Error> {
        let ((layout, encoded), watch) =
            (self.prepare(paths, self.initial.as_ref())?, self.limits.start(DEFAULT_TOLERANCE)?);
        let observations =
            encoded.iter().flatten().filter(|step| step.signal() < layout.signals).count();
        Invalid::require(observations > 0, "the number of signals in the data", 0.0, "at least 1")?;
        let (fixed, streams) = (
            self.fixed_entries(layout)?,
            Streams::new(layout, encoded.iter().map(Vec::as_slice).collect()),
        );
        let begin = |number: usize| {
            let guess = || {
                starts::guess(layout, &encoded, number, &mut Random::new(self.seed, number as u64))
            };
            let (weights, mut numbers) = (
                self.initial.as_ref().filter(|_| number == 0).map_or_else(guess, Hmm::numbers),
                vec![0.0; layout.len()],
            );
            maximize(layout, &fixed, &vec![1.0; layout.len()], &mut numbers);
            maximize(layout, &fixed, &weights, &mut numbers);
            Climb::new(&streams, numbers)
        };
        let in_time = |&number: &usize| number == 0 || !watch.is_out_of_time();
        let climbs: Vec<_> = (0..self.starts).into_par_iter().filter(in_time).map(begin).collect();
        let mut climbs = climbs.into_iter().collect::<Result<Vec<_>, _>>()?;
        while climbs.iter().any(|climb| climb.stop.is_none()) {
            climbs
                .par_iter_mut()
                .try_for_each(|climb| climb.advance((layout, &fixed), &streams, &watch, STAGE))?;
            let best = largest(climbs.iter().map(Climb::height)).1;
            for climb in
                climbs.iter_mut().filter(|climb| climb.stop.is_none() && watch.tolerance() > 0.0)
            {
                let pace = climb.height() - climb.trace[climb.trace.len() - 1 - STAGE / 2];
                climb.stop =
                    (best - climb.height() > 10.0 + 100.0 * pace.max(0.0)).then_some(Stop::Stalled);
            }
        }
        let starts: Vec<f64> = climbs.iter().map(Climb::height).collect();
        let Climb { numbers, counts, trace, stop } =
            climbs.swap_remove(largest(starts.iter().copied()).0);
        let free = |row: &HmmRow| {
            layout.range(*row).filter(|&k| fixed[k].is_none()).count().saturating_sub(1)
        };
        let unseen = |row: &HmmRow| {
            free(row) > 0 && counts[layout.range(*row)].iter().sum::<f64>() < LEAST_COUNT
        };
        let mut uninformed = layout.rows().filter(unseen).collect();
        Ok(Fit {
            hmm: layout.to_hmm(&numbers)?,
            covariate_matrix: covariate_chain(layout.covariates, paths, &mut uninformed)?,
            log_likelihood: trace[trace.len() - 1],
            parameters: layout.rows().map(|row| free(&row)).sum(),
            stop: stop.unwrap_or(Stop::Stalled),
            iterations: trace.len() - 1,
            trace,
            starts,
            uninformed,
            observations,
        })
    }

    /// Bootstrap intervals for a fit of these paths. Each resample draws whole paths and is
    /// refitted from the fit, so that the states keep their meaning.
    ///
    /// # Errors
    ///
    /// As [`fit`](Self::fit), or if there are fewer than two paths, the bootstrap is invalid,
    /// or a limit stops it.
    pub fn intervals(
        &self,
        paths: &[impl AsRef<[Observation]> + Sync],
        fit: &Fit,
        bootstrap: &Bootstrap,
    ) -> Result<FitIntervals, Error> {
        Invalid::require(paths.len() > 1, "the number of paths", paths.len() as f64, "at least 2")?;
        let (layout, encoded) = self.prepare(paths, Some(&fit.hmm))?;
        let (fixed, watch) =
            (self.fixed_entries(layout)?, Limits::new().iterations(1000).start(1e-5)?);
        let rows: Vec<_> = layout.rows().map(|row| layout.range(row)).collect();
        let table = |entry: &dyn Fn(usize, usize) -> f64| {
            let shape = (rows.len(), layout.states.max(layout.signals));
            Array2::from_shape_fn(shape, |(row, column)| {
                rows[row].clone().nth(column).map_or(0.0, |k| entry(row, k))
            })
        };
        // An estimate of 0 could never move, so each resample starts a little inside.
        let (estimate, mut inside) = (fit.hmm.numbers(), fit.hmm.numbers());
        maximize(
            layout,
            &fixed,
            &estimate.iter().map(|p| p + 1e-3).collect::<Vec<_>>(),
            &mut inside,
        );
        let redraw = |random: &mut Random| {
            let streams = Streams::new(
                layout,
                encoded.iter().map(|_| &encoded[random.below(encoded.len())][..]).collect(),
            );
            let climb = Climb::new(&streams, inside.clone()).and_then(|mut climb| {
                climb.advance((layout, &fixed), &streams, &watch, usize::MAX).map(|()| climb)
            });
            let informed = |row: usize| {
                climb
                    .as_ref()
                    .ok()
                    .filter(|c| c.counts[rows[row].clone()].iter().sum::<f64>() >= LEAST_COUNT)
            };
            table(&|row, k| {
                informed(row).map_or(fixed[k].unwrap_or(f64::NAN), |climb| climb.numbers[k])
            })
        };
        let all = bootstrap.over(table(&|_, k| estimate[k]).view(), &self.limits, redraw)?;
        let part = |first: usize, width: usize| {
            let (mut part, cut) = (all.clone(), s![first..first + layout.states, ..width]);
            (part.lower, part.upper) =
                (all.lower.slice(cut).to_owned(), all.upper.slice(cut).to_owned());
            part
        };
        let matrices =
            (0..layout.covariates).map(|c| part(c * layout.states, layout.states)).collect();
        Ok(FitIntervals { matrices, signal: part(rows.len() - layout.states, layout.signals) })
    }
}
