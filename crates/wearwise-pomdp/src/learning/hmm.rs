use serde::{Deserialize, Serialize};
use wearwise_core::ndarray::Array2;
use wearwise_core::{Distribution, Error as Invalid, Observation, Random, StochasticMatrix};

use super::log_space::LogModel;
use super::parameters::Layout;
use super::streams::{Step, steps};
use crate::Error;

/// A hidden Markov model whose transition matrix depends on an observed covariate.
///
/// A path begins, and begins again at each renewal, with a state drawn from the start; after a
/// repair, it goes on from the state that the repair led to. Every step has a signal of its state,
/// which may be missing. The covariate of one step picks the matrix that leads to the next. A plain
/// HMM has one matrix.
///
/// ```
/// use wearwise_core::{Distribution, Observation, StochasticMatrix};
/// use wearwise_pomdp::Hmm;
///
/// let wear = StochasticMatrix::from_rows(&[[0.9, 0.1], [0.0, 1.0]])?;
/// let alarm = StochasticMatrix::from_rows(&[[0.9, 0.1], [0.2, 0.8]])?;
/// let hmm = Hmm::new(Distribution::point(2, 0)?, vec![wear], alarm)?;
///
/// let path = [Some(0), Some(0), Some(1), None, Some(1)].map(Observation::new);
/// assert_eq!(hmm.most_likely_path(&path)?, [0, 0, 1, 1, 1]);
/// assert!(hmm.smooth(&path)?[[2, 1]] > hmm.filter(&path)?[[2, 1]]);
/// # Ok::<(), wearwise_pomdp::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Stored")]
pub struct Hmm {
    start: Distribution,
    matrices: Vec<StochasticMatrix>,
    signal: StochasticMatrix,
}

#[derive(Deserialize)]
struct Stored {
    start: Distribution,
    matrices: Vec<StochasticMatrix>,
    signal: StochasticMatrix,
}

impl TryFrom<Stored> for Hmm {
    type Error = Error;

    fn try_from(stored: Stored) -> Result<Self, Error> {
        Self::new(stored.start, stored.matrices, stored.signal)
    }
}

impl Hmm {
    /// A model with a matrix for each value of the covariate, and a row of `signal` per state.
    ///
    /// # Errors
    ///
    /// If there is no matrix, or the sizes differ.
    pub fn new(
        start: Distribution,
        matrices: Vec<StochasticMatrix>,
        signal: StochasticMatrix,
    ) -> Result<Self, Error> {
        let states = start.as_slice().len();
        Invalid::require(!matrices.is_empty(), "the number of matrices", 0.0, "at least 1")?;
        for (k, matrix) in matrices.iter().enumerate() {
            matrix.require_square(format_args!("matrices[{k}]"), states)?;
        }
        Invalid::require_length("each column of signal", signal.row_count(), states)?;
        Ok(Self { start, matrices, signal })
    }

    /// The distribution of the first state.
    pub fn start(&self) -> &Distribution {
        &self.start
    }

    /// The transition matrix for each value of the covariate.
    pub fn matrices(&self) -> &[StochasticMatrix] {
        &self.matrices
    }

    /// The chance of each signal in each state.
    pub fn signal(&self) -> &StochasticMatrix {
        &self.signal
    }

    pub(super) fn layout(&self) -> Layout {
        Layout {
            states: self.signal.row_count(),
            covariates: self.matrices.len(),
            signals: self.signal.column_count(),
        }
    }

    pub(super) fn numbers(&self) -> Vec<f64> {
        let rows = self.matrices.iter().flat_map(StochasticMatrix::rows);
        rows.chain([self.start.as_slice()]).chain(self.signal.rows()).flatten().copied().collect()
    }

    fn run<T>(
        &self,
        path: &[Observation],
        task: impl Fn(&LogModel, &[Step]) -> Result<T, usize>,
    ) -> Result<T, Error> {
        let (model, steps) =
            (LogModel::new(self.layout(), &self.numbers()), steps(self.layout(), 0, path)?);
        task(&model, &steps).map_err(|step| Error::ImpossiblePath { path: 0, step })
    }

    fn table(&self, logs: &[f64]) -> Array2<f64> {
        let states = self.signal.row_count();
        Array2::from_shape_fn((logs.len() / states, states), |(t, i)| logs[t * states + i].exp())
    }

    /// The log-likelihood of a path's signals, given its covariates.
    ///
    /// # Errors
    ///
    /// If a signal, covariate or state is out of range, or the path is impossible.
    pub fn log_likelihood(&self, path: &[Observation]) -> Result<f64, Error> {
        self.run(path, |model, steps| Ok(model.forward(steps)?.1.iter().sum()))
    }

    /// For each step, the chance of each state given the signals so far.
    ///
    /// # Errors
    ///
    /// As [`log_likelihood`](Self::log_likelihood).
    pub fn filter(&self, path: &[Observation]) -> Result<Array2<f64>, Error> {
        self.run(path, |model, steps| Ok(self.table(&model.forward(steps)?.0)))
    }

    /// For each step, the chance of each state given all the signals.
    ///
    /// # Errors
    ///
    /// As [`log_likelihood`](Self::log_likelihood).
    pub fn smooth(&self, path: &[Observation]) -> Result<Array2<f64>, Error> {
        self.run(path, |model, steps| {
            Ok(self.table(&model.smooth(steps, &mut vec![0.0; self.layout().len()])?.0))
        })
    }

    /// The most likely sequence of states (Viterbi).
    ///
    /// # Errors
    ///
    /// As [`log_likelihood`](Self::log_likelihood).
    pub fn most_likely_path(&self, path: &[Observation]) -> Result<Vec<usize>, Error> {
        self.run(path, LogModel::viterbi)
    }

    /// Draws a signal for each step of `path`, keeping its covariates, renewals and repairs. Returns
    /// the states behind them.
    ///
    /// # Errors
    ///
    /// If a signal, covariate or state is out of range.
    pub fn sample(
        &self,
        path: &mut [Observation],
        random: &mut Random,
    ) -> Result<Vec<usize>, Error> {
        let (mut state, mut states) = (0, Vec::new());
        for (step, observation) in steps(self.layout(), 0, path)?.into_iter().zip(path) {
            state = match self.matrices.get(step.matrix()) {
                Some(matrix) => random.pick(matrix.view().row(state).iter().copied()),
                None => observation
                    .repaired_to
                    .unwrap_or_else(|| random.pick(self.start.as_slice().iter().copied())),
            };
            observation.signal = Some(random.pick(self.signal.view().row(state).iter().copied()));
            states.push(state);
        }
        Ok(states)
    }
}
