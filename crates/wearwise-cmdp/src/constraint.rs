use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use wearwise_core::{Error as Invalid, Mdp};

use crate::Error;

/// How safety is judged. "Time" is discounted time from the start, scaled to sum to 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Measure {
    /// Safety is at or below the threshold for at most the share α of the time.
    Var,
    /// Mean safety over the **least safe** share α of the time is at least the threshold.
    /// This is the one to use: it sees how bad the bad times are.
    CvarLower,
    /// Mean safety over the **safest** share 1 − α of the time is at least the threshold.
    /// It ignores the dangerous times and seldom binds. Xu, Zhao and Liu use it.
    CvarUpper,
}

impl fmt::Display for Measure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Var => "var",
            Self::CvarLower => "cvar-lower",
            Self::CvarUpper => "cvar-upper",
        })
    }
}

/// A budget, or a demand on safety.
///
/// Each holds one *level* of a policy to a *limit*: a budget's total and [`Measure::Var`]'s
/// share of time stay at or below it, and a CVaR stays at or above it.
#[derive(Debug, Clone, PartialEq)]
pub struct Constraint {
    pub(crate) kind: Kind,
    pub(crate) limit: f64,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Kind {
    Budget(Arc<[f64]>),
    /// 1 for each unsafe state, and 0 for the others.
    Share(Arc<[f64]>),
    Tail(Arc<Tail>),
}

/// The mean of `safety` over its lowest or highest `mass`.
#[derive(Debug, PartialEq)]
pub(crate) struct Tail {
    safety: Vec<f64>,
    /// The distinct values of `safety`, increasing.
    pub(crate) levels: Vec<f64>,
    mass: f64,
    pub(crate) lower: bool,
}

impl Constraint {
    /// The expected discounted total of `usage`, which has an entry per row of the model, is at
    /// most `limit`.
    ///
    /// # Errors
    ///
    /// If a number is not finite.
    pub fn budget(usage: Vec<f64>, limit: f64) -> Result<Self, Error> {
        Invalid::require_amounts("usage", &usage, usage.len())?;
        Invalid::require_amount("limit", limit)?;
        Ok(Self { kind: Kind::Budget(usage.into()), limit })
    }

    /// A demand on `safety`, which has an entry per state; higher is safer. A process that has
    /// ended counts as staying in its last state.
    ///
    /// # Errors
    ///
    /// If a number is not finite, `alpha` is outside 0 to 1, or it leaves a CVaR no time to
    /// average over.
    pub fn risk(
        measure: Measure,
        safety: &[f64],
        alpha: f64,
        threshold: f64,
    ) -> Result<Self, Error> {
        Invalid::require_amounts("safety", safety, safety.len())?;
        Invalid::require_amount("threshold", threshold)?;
        Invalid::require((0.0..=1.0).contains(&alpha), "alpha", alpha, "between 0 and 1")?;
        if measure == Measure::Var {
            let unsafe_states = safety.iter().map(|&q| f64::from(q <= threshold)).collect();
            return Ok(Self { kind: Kind::Share(unsafe_states), limit: alpha });
        }
        let lower = measure == Measure::CvarLower;
        let (mass, expected) =
            if lower { (alpha, "at least 1e-6") } else { (1.0 - alpha, "at most 0.999999") };
        Invalid::require(mass > 0.99e-6, "alpha", alpha, format_args!("{expected} for {measure}"))?;
        let mut levels = safety.to_vec();
        levels.sort_by(f64::total_cmp);
        levels.dedup();
        let tail = Tail { safety: safety.to_vec(), levels, mass, lower };
        Ok(Self { kind: Kind::Tail(Arc::new(tail)), limit: threshold })
    }

    /// The limit: a budget's own, α for [`Measure::Var`], and the threshold for a CVaR.
    pub fn limit(&self) -> f64 {
        self.limit
    }

    /// Whether the level must stay at or below the limit, and not at or above it.
    pub fn is_ceiling(&self) -> bool {
        !matches!(self.kind, Kind::Tail(_))
    }

    /// 1 for a ceiling, and −1 for a floor.
    pub(crate) fn sign(&self) -> f64 {
        if self.is_ceiling() { 1.0 } else { -1.0 }
    }

    pub(crate) fn check(&self, mdp: &Mdp) -> Result<(), Invalid> {
        match &self.kind {
            Kind::Budget(usage) => Invalid::require_length("usage", usage.len(), mdp.row_count()),
            Kind::Share(flags) => Invalid::require_length("safety", flags.len(), mdp.state_count()),
            Kind::Tail(t) => Invalid::require_length("safety", t.safety.len(), mdp.state_count()),
        }
    }
}

impl Tail {
    /// The mean, and the index of the level at the tail's edge.
    pub(crate) fn mean(&self, shares: &[f64]) -> (f64, usize) {
        let mut by_level = vec![0.0; self.levels.len()];
        for (q, share) in self.safety.iter().zip(shares) {
            by_level[self.levels.partition_point(|level| level < q)] += share;
        }
        let (last, mut left, mut edge) = (self.levels.len() - 1, self.mass, 0);
        for k in (0..=last).map(|k| if self.lower { k } else { last - k }) {
            (edge, left) = (k, left - by_level[k]);
            if left <= 0.0 {
                break;
            }
        }
        let terms = self.terms(edge..edge + 1);
        (terms.iter().zip(shares).map(|(term, share)| term * share).sum(), edge)
    }

    /// Rockafellar and Uryasev's term for each state, at the η among `span`'s levels that is
    /// nearest the state's own. Over one level it is exact; over more, a lower tail's is too
    /// high, which makes a relaxation.
    pub(crate) fn terms(&self, span: Range<usize>) -> Vec<f64> {
        let term = |&q: &f64| {
            let eta = q.clamp(self.levels[span.start], self.levels[span.end - 1]);
            eta + if self.lower { (q - eta).min(0.0) } else { (q - eta).max(0.0) } / self.mass
        };
        self.safety.iter().map(term).collect()
    }

    pub(crate) fn level_count(&self) -> usize {
        self.levels.len()
    }

    pub(crate) fn size(&self) -> f64 {
        self.levels.iter().fold(0.0, |size, level| level.abs().max(size))
    }
}
