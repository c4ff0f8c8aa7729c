use std::fmt;

use serde::Serialize;

use crate::Error;

/// How large a violation must be to count.
///
/// The default is relative, 1e-9, so that entries of 1e-200 are judged like entries of 0.1.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Tolerance {
    pub(crate) absolute: f64,
    pub(crate) relative: f64,
}

impl Default for Tolerance {
    fn default() -> Self {
        Self { absolute: 0.0, relative: 1e-9 }
    }
}

impl Tolerance {
    /// The two sides of an inequality may be out by `relative` times their size. Beyond that,
    /// a sum, or each factor of a product, may be out by `absolute`.
    ///
    /// # Errors
    ///
    /// If either is not in `[0, 1)`.
    pub fn new(absolute: f64, relative: f64) -> Result<Self, Error> {
        for value in [absolute, relative] {
            Error::require((0.0..1.0).contains(&value), "a tolerance", value, "from 0 to below 1")?;
        }
        Ok(Self { absolute, relative })
    }

    /// Whether one non-negative sum is clearly above another.
    pub(crate) fn exceeds(self, a: f64, b: f64) -> bool {
        a - b > self.absolute + self.relative * a
    }
}

/// The outcome of a check.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Verdict {
    /// It holds, within the tolerance.
    Holds,
    /// It fails, as this shows.
    Fails(Witness),
    /// The check ran out of its budget.
    Undecided,
}

impl Verdict {
    /// Whether it is known to hold.
    pub fn holds(&self) -> bool {
        *self == Self::Holds
    }

    /// The witness, if it fails.
    pub fn witness(&self) -> Option<&Witness> {
        match self {
            Self::Fails(witness) => Some(witness),
            _ => None,
        }
    }
}

impl From<Option<Witness>> for Verdict {
    fn from(witness: Option<Witness>) -> Self {
        witness.map_or(Self::Holds, Self::Fails)
    }
}

/// Why an order fails. Rows and columns count from 0, and two distributions are rows 0 and 1.
///
/// Each `amount` should have been at least 0. One that is too small for an `f64` shows as −0.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Witness {
    /// From `column` on, the second row has less mass than the first.
    Tail {
        /// The row that should be lower, and the one that should be higher.
        rows: [usize; 2],
        /// The first column of the tail.
        column: usize,
        /// The second tail less the first.
        amount: f64,
    },
    /// A 2 × 2 determinant is negative.
    Minor {
        /// Its rows.
        rows: [usize; 2],
        /// Its columns.
        columns: [usize; 2],
        /// The determinant.
        amount: f64,
    },
    /// A 2 × 2 determinant of the tails of two distributions is negative.
    TailMinor {
        /// The first column of each tail.
        columns: [usize; 2],
        /// The determinant.
        amount: f64,
    },
    /// A quadratic form is negative at a belief.
    Belief {
        /// For the copositive order, the first of the two adjacent columns that give the form.
        column: Option<usize>,
        /// The belief.
        belief: Vec<f64>,
        /// The form's value there.
        amount: f64,
    },
    /// A decision problem in which the supposedly better sensor earns less.
    Decision {
        /// The reward by state and decision. All states are equally likely.
        rewards: Vec<Vec<f64>>,
        /// What the better sensor earns, less what the other does.
        amount: f64,
    },
}

/// Four significant digits.
fn short(amount: f64) -> String {
    let rounded: f64 = format!("{amount:.3e}").parse().unwrap_or(amount);
    if rounded == 0.0 || rounded.abs() >= 1e-5 {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

impl fmt::Display for Witness {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Tail { rows: [a, b], column, amount } if a == b => {
                write!(
                    f,
                    "in row {a}, the mass from column {column} on is {} short",
                    short(-amount)
                )
            }
            Self::Tail { rows: [a, b], column, amount } => {
                write!(
                    f,
                    "from column {column} on, row {b} has {} less than row {a}",
                    short(-amount)
                )
            }
            Self::Minor { rows: [a, b], columns: [j, k], amount } => {
                write!(f, "the minor at rows {a}, {b} and columns {j}, {k} is {}", short(*amount))
            }
            Self::TailMinor { columns: [j, k], amount } => {
                write!(f, "the minor of the tails from columns {j}, {k} is {}", short(*amount))
            }
            Self::Belief { column, belief, amount } => {
                let belief: Vec<String> = belief.iter().map(|&p| short(p)).collect();
                let of = column.map_or(String::new(), |j| format!(" of columns {j}, {}", j + 1));
                write!(
                    f,
                    "the form{of} is {} at the belief ({})",
                    short(*amount),
                    belief.join(", ")
                )
            }
            Self::Decision { amount, .. } => {
                write!(f, "there is a decision in which it earns {} less", short(-amount))
            }
        }
    }
}
