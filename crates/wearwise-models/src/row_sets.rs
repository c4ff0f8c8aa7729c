//! An [`Ambiguity`] made concrete for one deterioration, and handed out to the rows of an MDP.

use std::sync::Arc;

use wearwise_ambiguity::radius::{self, Sample};
use wearwise_ambiguity::{
    AmbiguitySet, Bootstrap, Interval, Intervals, Maximum, Nominal, Workspace,
};
use wearwise_ambiguity::{Kl, L1, Likelihood, Wasserstein};
use wearwise_core::ndarray::Array2;
use wearwise_core::{Criterion, Error as Invalid, Limits, Mdp, Random, matrix_from_rows};
use wearwise_dp::Solver;

use crate::ambiguity::{Kind, NEEDS_DATA};
use crate::{Ambiguity, Deterioration, Error, Family};

pub(crate) struct RowSets<'a> {
    wear: &'a Deterioration,
    shape: Shape,
}

enum Shape {
    Nominal,
    Radii(Family, Vec<f64>),
    Intervals(Array2<f64>, Array2<f64>),
    Custom(Arc<dyn AmbiguitySet>),
}

/// A model's MDP, with the set over its rows.
pub(crate) struct Built {
    pub(crate) mdp: Mdp,
    pub(crate) set: Option<Box<dyn AmbiguitySet>>,
    pub(crate) radii: Option<Vec<f64>>,
}

impl Built {
    pub(crate) fn solver(&self, criterion: Criterion, limits: &Limits) -> Solver<'_> {
        let solver = Solver::new(&self.mdp, criterion).limits(limits);
        match &self.set {
            Some(set) => solver.worst_case(set.as_ref()),
            None => solver,
        }
    }
}

fn samples(wear: &Deterioration) -> Result<Vec<Sample>, Error> {
    if wear.fit().is_some() {
        return Err(Error::Unsupported(
            "radii from a confidence hold for counts, not for fitted gaps; use the bootstrap set",
        ));
    }
    let totals = wear.counts().ok_or(Error::Unsupported(NEEDS_DATA))?.totals();
    let outcomes = |state: usize, row: &[f64]| {
        row.len() - state + row[..state].iter().filter(|&&p| p > 0.0).count()
    };
    Ok(wear
        .estimate
        .rows()
        .enumerate()
        .map(|(state, row)| Sample::new(totals[state], outcomes(state, row)))
        .collect())
}

fn resample(
    wear: &Deterioration,
    bootstrap: &Bootstrap,
    limits: &Limits,
) -> Result<Intervals, Error> {
    let (states, counts) =
        (wear.state_count(), wear.counts().ok_or(Error::Unsupported(NEEDS_DATA))?);
    let Some(histories) = wear.histories() else { return Ok(bootstrap.over_rows(counts, limits)?) };
    let units = histories.units().len();
    Invalid::require(units > 1, "the number of units to resample", units as f64, "at least 2")?;
    if wear.fit().is_none() {
        return Ok(bootstrap.over_units(states, &histories.steps(), limits)?);
    }
    let redraw = |random: &mut Random| {
        let drawn = histories.select(&(0..units).map(|_| random.below(units)).collect::<Vec<_>>());
        let refitted =
            Deterioration::from_histories(drawn).and_then(|counted| wear.refit(counted)).ok();
        let rows = refitted.as_ref().map_or(vec![None; states], Deterioration::rows);
        Array2::from_shape_fn((states, states), |(from, to)| {
            rows[from].map_or(f64::NAN, |row| row[to])
        })
    };
    Ok(bootstrap.over(wear.estimate.view(), limits, redraw)?)
}

impl<'a> RowSets<'a> {
    /// A state without data may do anything if the size comes from a confidence, or if `lenient`.
    pub(crate) fn new(
        wear: &'a Deterioration,
        ambiguity: &Ambiguity,
        lenient: bool,
        limits: &Limits,
    ) -> Result<Self, Error> {
        let states = wear.state_count();
        let mut shape = match &ambiguity.0 {
            Kind::None => Shape::Nominal,
            Kind::Radius(Family::Interval, share) => {
                Shape::Custom(Arc::new(Interval::relative(*share)?))
            }
            Kind::Radius(family, radius) => Shape::Radii(*family, vec![*radius; states]),
            Kind::Confident(family, confidence, rule) => {
                let samples = samples(wear)?;
                Shape::Radii(
                    *family,
                    match family {
                        Family::Kl => radius::kl(&samples, *confidence),
                        Family::L1 => radius::l1(&samples, *confidence),
                        _ => radius::likelihood(&samples, *confidence, *rule),
                    },
                )
            }
            Kind::Interval(lower, upper) => {
                for (name, rows) in [("lower", lower), ("upper", upper)] {
                    Invalid::require_length(name, rows.len(), states)?;
                    rows.iter().try_for_each(|row| {
                        Invalid::require_length(format_args!("a row of {name}"), row.len(), states)
                    })?;
                }
                Interval::per_row(lower.iter().zip(upper))?;
                Shape::Intervals(matrix_from_rows(lower)?, matrix_from_rows(upper)?)
            }
            Kind::Bootstrap(bootstrap) => {
                let Intervals { mut lower, mut upper, .. } = resample(wear, bootstrap, limits)?;
                lower.row_mut(states - 1).fill(0.0);
                upper[[states - 1, states - 1]] = 1.0;
                for &state in &wear.unseen {
                    lower.row_mut(state).fill(0.0);
                    upper.row_mut(state).fill(1.0);
                }
                Shape::Intervals(lower, upper)
            }
            Kind::Custom(set) => Shape::Custom(set.clone()),
        };
        if !lenient && !matches!(ambiguity.0, Kind::Confident(..) | Kind::Bootstrap(_)) {
            wear.matrix()?;
        } else if let Shape::Radii(_, radii) = &mut shape {
            wear.unseen.iter().for_each(|&state| radii[state] = f64::INFINITY);
        }
        Ok(Self { wear, shape })
    }

    /// The next states that are listed for `state`, whose row in this life is `row`.
    pub(crate) fn successors(
        &self,
        state: usize,
        row: &[f64],
    ) -> impl Iterator<Item = (usize, f64)> {
        let is_listed = move |&(next, p): &(usize, f64)| match &self.shape {
            _ if p > 0.0 => true,
            Shape::Nominal => false,
            Shape::Intervals(lower, _) => next >= state || lower[[state, next]] > 0.0,
            _ => next >= state,
        };
        row.iter().copied().enumerate().filter(is_listed)
    }

    /// The effective bounds around a row of `state`, if the set is made of intervals.
    pub(crate) fn effective_bounds(
        &self,
        state: usize,
        row: &[f64],
    ) -> Option<(Vec<f64>, Vec<f64>)> {
        let (mut lower, mut upper) = (vec![0.0; row.len()], vec![0.0; row.len()]);
        for (next, p) in self.successors(state, row) {
            (lower[next], upper[next]) = self.bounds(state, next, p)?;
        }
        Interval::effective(&lower, &upper).ok()
    }

    /// Intervals keep their widths around a row that differs from the estimate.
    fn bounds(&self, state: usize, next: usize, p: f64) -> Option<(f64, f64)> {
        let Shape::Intervals(lower, upper) = &self.shape else { return None };
        let shifted =
            |bound: f64| (bound + (p - self.wear.estimate.view()[[state, next]])).clamp(0.0, 1.0);
        Some((shifted(lower[[state, next]]), shifted(upper[[state, next]])))
    }

    /// `wearing` gives, for each row of the MDP, the state whose wear it follows, if any. The
    /// MDP's states are the deterioration's, repeated.
    pub(crate) fn attach(&self, mdp: Mdp, wearing: Vec<Option<usize>>) -> Result<Built, Error> {
        let (states, mut all_radii) = (self.wear.state_count(), None);
        let set: Box<dyn AmbiguitySet> = match &self.shape {
            Shape::Nominal => return Ok(Built { mdp, set: None, radii: None }),
            Shape::Radii(family, radii) => {
                let each =
                    wearing.iter().map(|state| state.map_or(0.0, |state| radii[state])).collect();
                all_radii = Some(radii.clone());
                match family {
                    Family::Kl => Box::new(Kl::per_row(each)?),
                    Family::L1 => Box::new(L1::per_row(each)?),
                    Family::Wasserstein => Box::new(Wasserstein::per_row(each)?),
                    _ => Box::new(Likelihood::per_row(each)?),
                }
            }
            Shape::Intervals(..) => {
                let of_row = |(index, state): (usize, &Option<usize>)| -> (Vec<f64>, Vec<f64>) {
                    let bounds = |(next, p, _)| {
                        state.and_then(|s| self.bounds(s, next % states, p)).unwrap_or((p, p))
                    };
                    mdp.row(index).outcomes().map(bounds).unzip()
                };
                let rows: Vec<_> = wearing.iter().enumerate().map(of_row).collect();
                for state in 0..mdp.state_count() {
                    for (lower, _) in &rows[mdp.row_range(state)] {
                        let (sum, cycle, state) =
                            (lower.iter().sum(), state / states, state % states);
                        Invalid::require(
                            sum <= 1.0 + 1e-9,
                            format_args!(
                                "the sum of lower[{state}], moved to the matrix of cycle {cycle},"
                            ),
                            sum,
                            "at most 1; let the intervals contain the first life's matrix",
                        )?;
                    }
                }
                Box::new(Interval::per_row(rows)?)
            }
            Shape::Custom(set) => Box::new(ByState { set: set.clone(), wearing }),
        };
        Ok(Built { mdp, set: Some(set), radii: all_radii })
    }
}

/// Shows a set the states of the deterioration in place of the rows of the MDP.
struct ByState {
    set: Arc<dyn AmbiguitySet>,
    wearing: Vec<Option<usize>>,
}

impl ByState {
    fn renumber<'a>(&self, mut row: Nominal<'a>) -> Option<Nominal<'a>> {
        row.index = self.wearing[row.index]?;
        Some(row)
    }
}

impl AmbiguitySet for ByState {
    fn maximize(
        &self,
        row: Nominal,
        values: &[f64],
        out: &mut [f64],
        work: &mut Workspace,
    ) -> Maximum {
        let Some(row) = self.renumber(row) else {
            out[0] = 1.0;
            return Maximum::exact(values[0]);
        };
        self.set.maximize(row, values, out, work)
    }

    fn check(&self, row: Nominal) -> Result<(), wearwise_ambiguity::Error> {
        self.renumber(row).map_or(Ok(()), |row| self.set.check(row))
    }

    fn contains_nominal(&self, row: Nominal) -> bool {
        self.renumber(row).is_none_or(|row| self.set.contains_nominal(row))
    }
}

/// The rows that nature picks for an action in `states` consecutive states of an MDP.
pub(crate) fn picked_rows(mdp: &Mdp, first: usize, states: usize, action: usize) -> Array2<f64> {
    let mut matrix = Array2::zeros((states, states));
    for (state, row) in
        (0..states).filter_map(|state| Some((state, mdp.find(first + state, action)?)))
    {
        row.outcomes().for_each(|(next, p, _)| matrix[[state, next % states]] = p);
    }
    matrix
}
