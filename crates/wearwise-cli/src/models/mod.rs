//! Each kind of problem file: how it is read, and how its answer is told.

mod hidden;
mod imperfect_repair;
mod mdp;
mod pomdp;
mod remanufacturing;
mod replacement;
mod risk;
mod robust;
mod two_component;

use std::path::Path;
use std::time::Instant;

use serde_json::{Value, json};
use wearwise::data::Scale;
use wearwise::dp::{Simulation, Summary};
use wearwise::models::{Check, Deterioration, Error, HiddenWear, SavedPolicy, Simulated};
use wearwise::pomdp::{AlphaPolicy, Hmm, Pomdp};
use wearwise::{Bounds, Mdp, Policy, Stop, ambiguity, cmdp};

use crate::input::{self, Context, Section};
use crate::output::Document;
use crate::{Failure, Result};

pub(crate) const NAMES: [&str; 6] = [
    "replacement",
    "remanufacturing",
    "risk-constrained",
    "two-component",
    "imperfect-repair",
    "mdp",
];

pub(crate) trait Model {
    fn solve(&self) -> Result<Answer>;

    /// What a report shows beyond the answer.
    fn details(&self, _: &Answer, _: &mut Document) -> Result<()> {
        Ok(())
    }

    fn check(&self) -> Result<Check> {
        Err("only the five maintenance models have assumptions to check; this file is valid".into())
    }

    fn simulate(&self, policy: &SavedPolicy, simulation: &Simulation) -> Result<Runs>;

    /// The decision process, if its state is hidden.
    fn pomdp(&self) -> Result<Pomdp> {
        Err("--alpha and --graph need a model whose state is hidden".into())
    }
}

/// A simulation, with its failures and interventions where those have a meaning.
pub(crate) struct Runs(pub(crate) Summary, pub(crate) Option<(f64, f64)>);

impl From<Simulated> for Runs {
    fn from(simulated: Simulated) -> Self {
        Self(simulated.summary, Some((simulated.failures, simulated.interventions)))
    }
}

#[derive(Default)]
pub(crate) struct Answer {
    /// `None` if no policy is feasible.
    pub(crate) found: Option<(Bounds, Stop)>,
    pub(crate) seconds: f64,
    /// The model's own keys, `policy` among them.
    pub(crate) json: Value,
    pub(crate) document: Document,
    pub(crate) saved: Option<SavedPolicy>,
    /// For an `mdp`, a way to get the transitions that nature picks.
    pub(crate) transitions: Option<Box<dyn Fn() -> Result<Mdp>>>,
}

pub(crate) fn load(context: &Context) -> Result<(&'static str, Box<dyn Model>)> {
    let file = &context.flags.file;
    if input::extension(file) == "pomdp" {
        return Ok(("pomdp", Box::new(pomdp::read(context)?)));
    }
    let contents = input::read(file)?;
    let read = || -> Result<(_, Box<dyn Model>)> {
        let root = Section::root(&contents)?;
        let name = root
            .word("model", &NAMES)?
            .ok_or_else(|| format!("model is missing; it is one of {}", NAMES.join(", ")))?;
        Ok((
            name,
            match name {
                "replacement" => Box::new(replacement::read(&root, context)?),
                "remanufacturing" => Box::new(remanufacturing::read(&root, context)?),
                "risk-constrained" => Box::new(risk::read(&root, context)?),
                "two-component" => Box::new(two_component::read(&root, context)?),
                "imperfect-repair" => Box::new(imperfect_repair::read(&root, context)?),
                _ => Box::new(mdp::read(&root, context)?),
            },
        ))
    };
    read().map_err(|error| in_file(file, error))
}

/// The limit behind an error, if it is one that left no answer.
pub(crate) fn limit_behind(error: &Failure) -> Option<Stop> {
    match (error.downcast_ref(), error.downcast_ref()) {
        (Some(cmdp::Error::Stopped(stop)), _) => Some(*stop),
        (
            _,
            Some(
                Error::Stopped(stop)
                | Error::Cmdp(cmdp::Error::Stopped(stop))
                | Error::Set(ambiguity::Error::Stopped(stop)),
            ),
        ) => Some(*stop),
        _ => None,
    }
}

/// Names the file in an error, unless a limit and not the file is the cause.
pub(crate) fn in_file(file: &Path, error: Failure) -> Failure {
    if limit_behind(&error).is_some() {
        error
    } else {
        format!("{}: {error}", file.display()).into()
    }
}

fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let began = Instant::now();
    (work(), began.elapsed().as_secs_f64())
}

/// A policy knows its actions and states by number, so they must mean the same here.
fn require_actions(saved: &SavedPolicy, actions: &[String]) -> Result<()> {
    if saved.actions() == actions {
        return Ok(());
    }
    let (saved, own) = (saved.actions().join(", "), actions.join(", "));
    Err(format!("the saved policy has the actions {saved}; this model has {own}").into())
}

/// A saved policy, checked against a maintenance model whose state is seen.
fn rated<'a>(
    saved: &'a SavedPolicy,
    actions: &[String],
    wear: &Deterioration,
) -> Result<&'a Policy> {
    require_actions(saved, actions)?;
    match (saved.scale().map(Scale::state_count), wear.state_count()) {
        (Some(saved), own) if saved != own => {
            Err(format!("the saved policy has {saved} states; this model has {own}").into())
        }
        _ => observed(saved),
    }
}

/// The same where the wear is hidden, with the matrices that the policy believes in.
fn filtered<'a>(
    saved: &'a SavedPolicy,
    actions: &[String],
    wear: &'a HiddenWear,
) -> Result<(&'a AlphaPolicy, &'a Hmm)> {
    require_actions(saved, actions)?;
    Ok((believed(saved)?, saved.hmm().unwrap_or(wear.hmm())))
}

fn observed(saved: &SavedPolicy) -> Result<&Policy> {
    Ok(saved.policy().ok_or("the saved policy acts on beliefs, but this model's state is seen")?)
}

fn believed(saved: &SavedPolicy) -> Result<&AlphaPolicy> {
    Ok(saved
        .alpha_policy()
        .ok_or("the saved policy acts on states, but this model's state is hidden")?)
}

/// An action per state; with a horizon, such a list per period.
fn actions_json(policy: &Policy) -> Value {
    let rule = |period| -> Value {
        (0..policy.state_count()).map(|state| policy.action(period, state)).collect()
    };
    policy.periods().map_or_else(|| rule(0), |periods| (0..periods).map(rule).collect())
}

/// For each state, its actions with their chances.
fn lots_json(policy: &Policy) -> Value {
    let lots = |state| -> Value {
        policy.choices(0, state).map(|(a, p)| json!({"action": a, "probability": p})).collect()
    };
    (0..policy.state_count()).map(lots).collect()
}

/// A state's action in words, with the chances if it draws lots.
fn spell_lots(policy: &Policy, state: usize, name: impl Fn(usize) -> String) -> String {
    let spell = |(action, p): (usize, f64)| {
        if p < 1.0 { format!("{} ({:.2}%)", name(action), 100.0 * p) } else { name(action) }
    };
    policy.choices(0, state).map(spell).collect::<Vec<_>>().join(" or ")
}
