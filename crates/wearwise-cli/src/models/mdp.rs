use std::sync::Arc;

use serde_json::json;
use wearwise::ambiguity::AmbiguitySet;
use wearwise::cmdp::{self, Constraint, Outcome};
use wearwise::data::MdpTable;
use wearwise::dp::{Simulation, Solver};
use wearwise::models::SavedPolicy;
use wearwise::{Bounds, Criterion, Discount, Distribution, Limits, Mdp, Policy, Stop};

use super::{Answer, Model, Runs, actions_json, lots_json, observed, spell_lots, timed};
use crate::input::ambiguity::Sizing;
use crate::input::{self, Context, Section, warn_rescaled};
use crate::output::{Document, amount, guaranteed, runs, span};
use crate::{Result, console};

#[derive(Clone)]
pub(super) struct Problem {
    mdp: Mdp,
    criterion: Criterion,
    set: Option<Arc<dyn AmbiguitySet>>,
    best_case: bool,
    budgets: Vec<(String, Constraint)>,
    limits: Limits,
}

pub(super) fn read(root: &Section, context: &Context) -> Result<Problem> {
    root.allow(&[
        &["model", "transitions", "discount", "horizon", "criterion"],
        &["start", "ambiguity", "budget"],
        input::FORMAT,
    ])?;
    let (criterion, sections) = (context.criterion(root)?, root.sections("budget")?);
    let Sizing::Given(ambiguity) = input::ambiguity::read(root, context, &["nature"])? else {
        return Err("choosing the radius needs a history or sensors; give a radius".into());
    };
    let nature = root
        .optional("ambiguity")?
        .map(|section| section.word("nature", &["worst", "best"]))
        .transpose()?;
    if !sections.is_empty()
        && (nature.is_some() || criterion.periods().is_some() || criterion.is_average())
    {
        return Err(root.error(
            "budget",
            "needs a discount, and does not go with a horizon or with ambiguity",
        ));
    }
    sections.iter().try_for_each(|section| section.allow(&[&["column", "limit"]]))?;
    let columns = sections
        .iter()
        .map(|section| section.require("column"))
        .collect::<Result<Vec<String>>>()?;
    let table = context.files.table(root, "transitions")?;
    let MdpTable { mdp, extra, rescaled, .. } =
        MdpTable::read(&table, &columns.iter().map(String::as_str).collect::<Vec<_>>())?;
    warn_rescaled("transitions:", &rescaled);
    let start = match root.is_text("start") {
        true => {
            root.word("start", &["uniform"]).and(Ok(Distribution::uniform(mdp.state_count())?))?
        }
        false => root.blame(
            "start",
            Distribution::point(mdp.state_count(), root.get("start")?.unwrap_or(0)),
        )?,
    };
    if (0..mdp.state_count())
        .any(|state| start.as_slice()[state] == 1.0 && mdp.row_range(state).is_empty())
    {
        console::warn(
            "the start state has no action, so the process ends at once; states are numbered from 0, and start names another",
        );
    }
    let budget = |((column, usage), section): ((String, Vec<f64>), &Section)| {
        Ok((column, Constraint::budget(usage, section.require("limit")?)?))
    };
    let budgets =
        columns.into_iter().zip(extra).zip(&sections).map(budget).collect::<Result<_>>()?;
    let best_case = nature.flatten() == Some("best");
    Ok(Problem {
        mdp: mdp.with_start(start)?,
        criterion,
        set: ambiguity.to_set()?,
        best_case,
        budgets,
        limits: context.limits()?,
    })
}

impl Problem {
    fn solver(&self) -> Solver<'_> {
        let solver = Solver::new(&self.mdp, self.criterion).limits(&self.limits);
        match self.set.as_deref() {
            Some(set) if self.best_case => solver.best_case(set),
            Some(set) => solver.worst_case(set),
            None => solver,
        }
    }

    fn answer(
        &self,
        policy: Policy,
        (bounds, stop): (Bounds, Stop),
        json: serde_json::Value,
        seconds: f64,
    ) -> Answer {
        let (mut document, sense) = (Document::default(), self.mdp.sense());
        let case = self
            .set
            .as_ref()
            .map_or("", |_| if self.best_case { "best-case " } else { "worst-case " });
        let kind = if self.criterion.is_average() { "long-run average" } else { "expected" };
        document.say(format!(
            "The {case}{kind} {sense} from the start is {}.",
            guaranteed(bounds, sense)
        ));
        let rules = runs((0..policy.state_count()).map(|state| policy.choices(0, state).next()))
            .into_iter();
        let rows = rules.filter(|rule| rule.2.is_some()).map(|(first, last, _)| {
            vec![span(first, last), spell_lots(&policy, first, |a| a.to_string())]
        });
        document.table(
            &["States", if policy.periods().is_some() { "First action" } else { "Action" }],
            rows,
        );
        Answer {
            found: Some((bounds, stop)),
            seconds,
            json,
            document,
            saved: Some(SavedPolicy::from_policy(policy)),
            transitions: None,
        }
    }

    fn within_budgets(&self) -> Result<Answer> {
        let solver = cmdp::Solver::new(&self.mdp, Discount::new(self.criterion.discount())?)
            .limits(&self.limits);
        let solver = self
            .budgets
            .iter()
            .map(|budget| budget.1.clone())
            .fold(solver, cmdp::Solver::constraint);
        let (outcome, seconds) = timed(|| solver.solve());
        let row = |k: usize, more: &[f64]| {
            [self.budgets[k].0.clone(), amount(self.budgets[k].1.limit())]
                .into_iter()
                .chain(more.iter().map(|&x| amount(x)))
                .collect()
        };
        Ok(match outcome? {
            Outcome::Feasible(cmdp::Solution { policy, bounds, stop, levels, prices, .. }) => {
                let json = json!({"policy": lots_json(&policy), "sense": self.mdp.sense(), "levels": levels, "prices": prices});
                let mut answer = self.answer(policy, (bounds, stop), json, seconds);
                answer.document.table(
                    &["Budget", "Limit", "Used", "Shadow price"],
                    (0..levels.len()).map(|k| row(k, &[levels[k], prices[k]])),
                );
                answer
            }
            Outcome::Infeasible(cmdp::Infeasible { best_levels, .. }) => {
                let mut document = Document::default();
                document.say("No policy stays within the budgets.");
                document.table(
                    &["Budget", "Limit", "Least possible, alone"],
                    best_levels.iter().enumerate().map(|(k, best)| row(k, &[best.midpoint()])),
                );
                Answer {
                    seconds,
                    json: json!({"best_levels": best_levels}),
                    document,
                    ..Answer::default()
                }
            }
        })
    }
}

impl Model for Problem {
    fn solve(&self) -> Result<Answer> {
        if !self.budgets.is_empty() {
            return self.within_budgets();
        }
        let (solution, seconds) = timed(|| self.solver().solve());
        let solution = solution?;
        let mut json = json!({"policy": actions_json(&solution.policy), "sense": self.mdp.sense(), "values": solution.values()});
        let varies = self.criterion.is_average().then(|| solution.depends_on_start());
        json["depends_on_start"] = json!(varies);
        let mut answer =
            self.answer(solution.policy, (solution.bounds, solution.stop), json, seconds);
        if varies == Some(true) {
            answer
                .document
                .say("The long-run average depends on the start; --json gives it for each state.");
        }
        let (problem, values) = (self.clone(), solution.relative_values);
        answer.transitions = Some(Box::new(move || Ok(problem.solver().extreme_model(&values)?)));
        Ok(answer)
    }

    fn simulate(&self, policy: &SavedPolicy, simulation: &Simulation) -> Result<Runs> {
        Ok(Runs(simulation.run(&self.mdp, self.criterion, observed(policy)?, |_, _, _| [])?, None))
    }
}
