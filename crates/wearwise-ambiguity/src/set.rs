use wearwise_core::{Distribution, Error as Invalid, Row};

use crate::Error;

/// The estimated row around which a set is drawn.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Nominal<'a> {
    /// The row's number in its model.
    pub index: usize,
    /// The states that the adversary may use, in increasing order.
    pub successors: &'a [u32],
    /// The estimated probability of each; some may be 0.
    pub probabilities: &'a [f64],
}

impl<'a> From<Row<'a>> for Nominal<'a> {
    #[inline]
    fn from(row: Row<'a>) -> Self {
        Self { index: row.index, successors: row.successors, probabilities: row.probabilities }
    }
}

/// The largest expectation over a set, enclosed from both sides up to rounding.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Maximum {
    /// The expectation under one distribution of the set.
    pub value: f64,
    /// No distribution of the set gives more.
    pub bound: f64,
}

impl Maximum {
    /// A value that is attained, and a bound that cannot be passed.
    #[inline]
    pub fn new(value: f64, bound: f64) -> Self {
        Self { value, bound: if bound < value { value } else { bound } }
    }

    /// A value that is known to be the maximum.
    #[inline]
    pub fn exact(value: f64) -> Self {
        Self { value, bound: value }
    }
}

/// A worst or best case, with the distribution that attains it.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Attained {
    /// The expectation under `distribution`.
    pub value: f64,
    /// No distribution of the set goes beyond this.
    pub bound: f64,
    /// A member of the set.
    pub distribution: Distribution,
}

/// What a solver lends to a set, so that no row allocates.
#[derive(Debug, Clone, Default)]
pub struct Workspace {
    /// The gap between value and bound that is good enough. 0 asks for full precision.
    pub tolerance: f64,
    /// A number that the solver keeps per row from sweep to sweep; 0 at first. The divergence
    /// sets keep their dual variable here.
    pub hint: f64,
    pub(crate) arch: pulp::Arch,
    pub(crate) numbers: Vec<f64>,
    pub(crate) order: Vec<usize>,
}

impl Workspace {
    /// A workspace that asks for full precision.
    pub fn new() -> Self {
        Self::default()
    }

    /// Lists in `self.order` the positions of `values` from the largest to the smallest.
    pub(crate) fn sort_falling(&mut self, values: &[f64]) {
        self.order.clear();
        self.order.extend((0..values.len()).rev());
        // Values that rise with the state are the usual case.
        if !values.is_sorted() {
            self.order.sort_unstable_by(|&a, &b| values[b].total_cmp(&values[a]));
        }
    }
}

/// A set of distributions for each row of a model. Rows are chosen independently.
///
/// Only [`maximize`](Self::maximize) is required:
///
/// ```
/// use wearwise_ambiguity::{AmbiguitySet, Maximum, Nominal, Workspace};
/// use wearwise_core::Distribution;
///
/// /// With this probability the estimate is wrong, and anything may happen.
/// struct Contamination(f64);
///
/// impl AmbiguitySet for Contamination {
///     fn maximize(&self, row: Nominal, values: &[f64], p: &mut [f64], _: &mut Workspace) -> Maximum {
///         let top = (0..p.len()).max_by(|&a, &b| values[a].total_cmp(&values[b]));
///         for (k, q) in row.probabilities.iter().enumerate() {
///             p[k] = (1.0 - self.0) * q + self.0 * f64::from(Some(k) == top);
///         }
///         Maximum::exact(p.iter().zip(values).map(|(p, v)| p * v).sum())
///     }
/// }
///
/// let worst = Contamination(0.5).worst_case(&Distribution::uniform(2)?, &[0.0, 4.0])?;
/// assert_eq!(worst.value, 3.0);
/// # Ok::<(), wearwise_ambiguity::Error>(())
/// ```
pub trait AmbiguitySet: Send + Sync {
    /// Maximises the expectation of `values`, and writes the maximiser into `distribution`.
    ///
    /// This is the solvers' inner loop, and checks nothing: `row` has passed
    /// [`check`](Self::check), `values` are finite, and both slices have one entry per
    /// successor. [`worst_case`](Self::worst_case) is the checked form.
    fn maximize(
        &self,
        row: Nominal,
        values: &[f64],
        distribution: &mut [f64],
        workspace: &mut Workspace,
    ) -> Maximum;

    /// Checks that the set is defined for `row`. Solvers call it once per row.
    ///
    /// # Errors
    ///
    /// If it is not.
    fn check(&self, row: Nominal) -> Result<(), Error> {
        let _ = row;
        Ok(())
    }

    /// Whether the estimate is sure to lie in the set. If so, solvers can rule out most actions
    /// without a call to [`maximize`](Self::maximize).
    fn contains_nominal(&self, row: Nominal) -> bool {
        let _ = row;
        false
    }

    /// The largest expectation of `values` around `nominal`, taken as row 0.
    ///
    /// # Errors
    ///
    /// If the lengths differ, a value is not finite, or the set does not fit the row.
    fn worst_case(&self, nominal: &Distribution, values: &[f64]) -> Result<Attained, Error> {
        let probabilities = nominal.as_slice();
        Invalid::require_amounts("values", values, probabilities.len())?;
        let successors: Vec<u32> = (0..values.len() as u32).collect();
        let row = Nominal { index: 0, successors: &successors, probabilities };
        self.check(row)?;
        let mut found = vec![0.0; values.len()];
        let Maximum { value, bound } =
            self.maximize(row, values, &mut found, &mut Workspace::new());
        Ok(Attained { value, bound, distribution: Distribution::new(found)? })
    }

    /// The smallest expectation of `values` around `nominal`, taken as row 0.
    ///
    /// # Errors
    ///
    /// As [`worst_case`](Self::worst_case).
    fn best_case(&self, nominal: &Distribution, values: &[f64]) -> Result<Attained, Error> {
        let negated: Vec<f64> = values.iter().map(|value| -value).collect();
        let worst = self.worst_case(nominal, &negated)?;
        Ok(Attained { value: -worst.value, bound: -worst.bound, ..worst })
    }
}

pub(crate) fn dot(distribution: &[f64], values: &[f64]) -> f64 {
    distribution.iter().zip(values).map(|(p, value)| p * value).sum()
}

/// The position of the largest value; the last one among equals.
pub(crate) fn top(values: &[f64]) -> usize {
    (0..values.len()).fold(0, |best, k| if values[k] >= values[best] { k } else { best })
}

/// The answer of a set that holds the estimate alone.
pub(crate) fn stay(row: Nominal, values: &[f64], distribution: &mut [f64]) -> Maximum {
    distribution.copy_from_slice(row.probabilities);
    Maximum::exact(dot(distribution, values))
}

/// The answer of a set that holds every distribution.
pub(crate) fn anything(values: &[f64], distribution: &mut [f64]) -> Maximum {
    let top = top(values);
    distribution.fill(0.0);
    distribution[top] = 1.0;
    Maximum::exact(values[top])
}
