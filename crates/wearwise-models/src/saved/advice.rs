use std::collections::HashMap;

use serde::Serialize;
use wearwise_core::{Distribution, Error as Invalid, Observation, Policy};
use wearwise_data::{Histories, Improvements, Inspections, LeftOut, Period, Scale, Signals, Table};
use wearwise_pomdp::{AlphaPolicy, Belief, Hmm};

use super::{Decision, Reader, SavedPolicy};
use crate::Error;
use crate::deterioration::MOST_STATES;

/// The column that says how often each unit has been remanufactured.
const CYCLE_COLUMN: &str = "remanufactured";
/// The column that marks the first row after a replacement.
const REPLACED_COLUMN: &str = "replaced";

/// The action that is due for each unit of a table.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Advice {
    /// The units, in order of name.
    pub units: Vec<Due>,
    /// Where signals were filtered, the time that was taken for one step.
    pub period: Option<Period>,
    /// The rows that were not used.
    pub left_out: LeftOut,
}

/// The action that is due for one unit, going by its latest record.
#[derive(Debug, Clone, PartialEq, Default, Serialize)]
#[non_exhaustive]
pub struct Due {
    /// The unit's name.
    pub unit: String,
    /// Its rating, or that of its observed component.
    pub state: Option<String>,
    /// How often it has been remanufactured, if that matters.
    pub cycle: Option<usize>,
    /// The chance of each hidden state, if there is one.
    pub belief: Option<Vec<f64>>,
    /// The action's name; `inspect` if the unit has no usable record, and `none` if the process
    /// has ended.
    pub action: String,
    /// Where the policy draws lots, each action with its chance; `action` is the likeliest.
    pub lots: Vec<(String, f64)>,
}

impl SavedPolicy {
    /// The action due for each unit of today's table. `period` counts from 0, and matters only
    /// for a policy with a horizon.
    ///
    /// The table is read as the model's data was; ratings may do without times. Signals are
    /// filtered from each unit's first row, or from its last replacement, at which it was new.
    /// A column `replaced` marks the first row after a replacement, and `repaired_to` gives the
    /// state that a repair led to. For remanufacturing, a column `remanufactured` gives the cycle,
    /// which is otherwise 0. Records from before any of these have no effect.
    ///
    /// With more than two hidden states, the advice is proved good only for units that have
    /// followed the policy from new.
    ///
    /// # Errors
    ///
    /// If the table cannot be read, the period is past the horizon, or a unit's signals are
    /// impossible under the model.
    pub fn advise(&self, table: &Table, period: usize) -> Result<Advice, Error> {
        let horizon = self
            .policy()
            .and_then(Policy::periods)
            .or(self.alpha_policy().and_then(AlphaPolicy::periods));
        if let Some(horizon) = horizon {
            let range = format_args!("below the plan's horizon of {horizon}");
            Invalid::require(period < horizon, "the period", period as f64, range)?;
        }
        match &self.0.decision {
            Decision::Observed { scale, reader, cycles, policy } => {
                let (histories, lives) = present_lives(table, reader, cycles.is_some())?;
                self.by_state(&histories, scale, cycles.zip(lives), |state| {
                    policy.choices(period, state).collect()
                })
            }
            Decision::States(policy) => {
                let scale = Scale::numbered(policy.state_count().clamp(2, MOST_STATES))?;
                let reader =
                    Inspections::new().scale(scale.clone()).improvements(Improvements::Keep);
                self.by_state(&reader.adapted_to(table).read(table)?, &scale, None, |state| {
                    policy.choices(period, state).collect()
                })
            }
            Decision::Hidden { reader, hmm, policy } => {
                self.by_belief(table, reader, hmm, |belief| policy.action(period, belief))
            }
            Decision::Beliefs(_) => Err(Error::Unsupported(
                "the policy of a general POMDP cannot advise, since a table does not say which actions were taken",
            )),
        }
    }

    fn name(&self, action: usize) -> String {
        self.0.actions.get(action).cloned().unwrap_or_else(|| action.to_string())
    }

    fn by_state(
        &self,
        histories: &Histories,
        scale: &Scale,
        lives: Option<(usize, Cycles)>,
        choices: impl Fn(usize) -> Vec<(usize, f64)>,
    ) -> Result<Advice, Error> {
        let mut units = Vec::new();
        for (unit, latest) in histories.units().iter().zip(histories.latest()) {
            let mut due =
                Due { unit: unit.name.clone(), action: "inspect".into(), ..Due::default() };
            due.cycle =
                lives.as_ref().map(|lives| lives.1.get(&unit.name).map_or(0, |life| life.1));
            if let Some(state) = latest {
                // Past the last cycle that was planned for, that cycle's rule applies.
                let cycle = lives
                    .as_ref()
                    .zip(due.cycle)
                    .map_or(0, |(lives, cycle)| cycle.min(lives.0.saturating_sub(1)));
                let mut choices = choices(cycle * scale.state_count() + state);
                choices.sort_by(|a, b| b.1.total_cmp(&a.1));
                due.action = choices.first().map_or("none".into(), |choice| self.name(choice.0));
                due.lots = choices
                    .iter()
                    .filter(|_| choices.len() > 1)
                    .map(|&(a, p)| (self.name(a), p))
                    .collect();
                due.state = Some(scale.label(state));
            }
            units.push(due);
        }
        let mut left_out = histories.left_out();
        (left_out.gaps, left_out.repairs) = (0, 0);
        Ok(Advice { units, period: None, left_out })
    }

    fn by_belief(
        &self,
        table: &Table,
        reader: &Signals,
        hmm: &Hmm,
        act: impl Fn(&Belief) -> Result<usize, wearwise_pomdp::Error>,
    ) -> Result<Advice, Error> {
        let read = reader.adapted_to(table, hmm.signal().row_count()).read(table)?;
        if read.signal_order_guessed || read.covariate_order_guessed {
            return Err(Error::Unsupported(
                "the policy knows its signals and states only by number from 0; number them in the table, or save it anew with signal_levels and levels",
            ));
        }
        let advise = |unit: &String, path: &[Observation]| -> Result<Due, wearwise_pomdp::Error> {
            let mut due = Due { unit: unit.clone(), action: "inspect".into(), ..Due::default() };
            let observed = path.iter().rev().find_map(|seen| seen.covariate);
            if let Some(last) = hmm
                .filter(&since_fresh_start(path))?
                .rows()
                .into_iter()
                .next_back()
                .filter(|_| observed.is_some() || read.covariate_scale.is_none())
            {
                due.action = self.name(act(&Belief::new(
                    observed.unwrap_or(0),
                    Distribution::new(last.to_owned())?,
                ))?);
                due.state = read
                    .covariate_scale
                    .as_ref()
                    .zip(observed)
                    .map(|(scale, state)| scale.label(state));
                due.belief = Some(last.to_vec());
            }
            Ok(due)
        };
        let named = |(unit, path): (&String, &Vec<Observation>)| {
            advise(unit, path).map_err(|error| {
                let cause = error.to_string();
                Error::Unit {
                    unit: unit.clone(),
                    cause: cause
                        .trim_start_matches("path 0")
                        .trim_start_matches([':', ',', ' '])
                        .into(),
                }
            })
        };
        let units = read.names.iter().zip(&read.paths).map(named).collect::<Result<_, _>>()?;
        Ok(Advice { units, period: Some(read.period), left_out: read.left_out })
    }
}

/// The path from its last replacement or repair on.
fn since_fresh_start(path: &[Observation]) -> Vec<Observation> {
    let start = path.iter().rposition(|seen| seen.renewed || seen.repaired_to.is_some());
    let mut recent = path[start.unwrap_or(0)..].to_vec();
    if let Some(start) = start {
        recent[0].covariate = path[..=start].iter().rev().find_map(|seen| seen.covariate);
    }
    recent
}

/// Each unit's records since it was last renewed, and the cycles if they are wanted.
fn present_lives(
    table: &Table,
    reader: &Reader,
    cycled: bool,
) -> Result<(Histories, Option<Cycles>), Error> {
    let layout = match reader {
        Reader::Ratings(reader) => reader.clone(),
        Reader::Sensors(index) => Inspections::new().layout(index.layout().clone()),
    };
    let lives = cycled.then(|| read_cycles(table, &layout)).transpose()?;
    let began = |unit: &str| Some(lives.as_ref()?.get(unit)?.0);
    let histories = match reader {
        Reader::Ratings(reader) => {
            let all = reader.adapted_to(table).read(table)?.since(began);
            // An earlier life matters only where it raises the present rating.
            let matters = all.left_out().raised > 0;
            let replaced = matters.then(|| read_replacements(table, &layout)).transpose()?;
            all.since(|unit| replaced.as_ref()?.get(unit).copied())
        }
        Reader::Sensors(index) => {
            let replaced = read_replacements(table, &layout)?;
            let renewals = |unit: &str| began(unit).into_iter().chain(replaced.get(unit).copied());
            index.read_since(table, |unit| renewals(unit).reduce(f64::max))?
        }
    };
    Ok((histories, lives))
}

/// By unit, the time at which its present cycle began, and that cycle.
type Cycles = HashMap<String, (f64, usize)>;

fn read_cycles(table: &Table, layout: &Inspections) -> Result<Cycles, Error> {
    read_column(table, layout, (CYCLE_COLUMN, Scale::numbered(MOST_STATES)?), |records| {
        records.chunk_by(|a, b| a.1 == b.1).next_back().map(|life| life[0])
    })
}

/// By unit, the time of its last replacement.
fn read_replacements(table: &Table, layout: &Inspections) -> Result<HashMap<String, f64>, Error> {
    let scale = Scale::new([vec!["0", "no", "false"], vec!["1", "yes", "true", "y", "x"]])?;
    read_column(table, layout, (REPLACED_COLUMN, scale), |records| {
        records.iter().rfind(|record| record.1 == 1).map(|record| record.0)
    })
}

/// What `pick` finds in each unit's entries of a column, if the table has that column.
fn read_column<T>(
    table: &Table,
    layout: &Inspections,
    (column, scale): (&str, Scale),
    pick: impl Fn(&[(f64, usize)]) -> Option<T>,
) -> Result<HashMap<String, T>, Error> {
    if table.is_blank(&column.into()) {
        return Ok(HashMap::new());
    }
    let histories = layout.clone().state(column).scale(scale).adapted_to(table).read(table)?;
    Ok(histories
        .units()
        .iter()
        .filter_map(|unit| Some((unit.name.clone(), pick(&unit.records)?)))
        .collect())
}
