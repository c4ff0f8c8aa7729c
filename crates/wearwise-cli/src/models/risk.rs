use serde_json::{Value, json};
use wearwise::cmdp::{Assessment, Measure, Outcome};
use wearwise::dp::Simulation;
use wearwise::models::{Check, Repair, RiskConstrained, RiskPlan, SavedPolicy};
use wearwise::{Bounds, Policy, Sense, Stop};

use super::{Answer, Model, Runs, actions_json, lots_json, rated, spell_lots, timed};
use crate::Result;
use crate::input::{self, Context, Section};
use crate::output::{self, Document, Figure, amount, chance, guaranteed};

pub(super) struct Problem {
    model: RiskConstrained,
    demand: Option<(Measure, f64, f64)>,
    deterministic: bool,
}

/// The tables of `[[repair]]`.
pub(super) fn repairs(root: &Section, states: usize) -> Result<Vec<Repair>> {
    let read = |section: &Section| {
        section.allow(&[&["matrix", "cost"]])?;
        section.blame(
            "cost",
            Repair::new(section.matrix("matrix")?, section.per_state("cost", states)?),
        )
    };
    root.sections("repair")?.iter().map(read).collect()
}

pub(super) fn read(root: &Section, context: &Context) -> Result<Problem> {
    let own = [
        "model",
        "discount",
        "replacement_cost",
        "failure_cost",
        "repair_cost",
        "repair_spread",
        "repair",
    ];
    root.allow(&[&own, &["safety", "deterministic", "deterioration", "constraint"]])?;
    let (discount, wear) = (
        context.discount(root)?,
        input::wear::read(&root.section("deterioration")?, &context.files)?,
    );
    let repairs = match (
        root.has("repair"),
        ["repair_cost", "repair_spread"].into_iter().find(|key| root.has(key)),
    ) {
        (true, Some(key)) => return Err(root.error(key, "does not go with [[repair]]")),
        (true, None) => repairs(root, wear.state_count())?,
        _ => Repair::graded(
            wear.state_count(),
            root.require("repair_cost")?,
            root.require("repair_spread")?,
        )?,
    };
    let mut model = RiskConstrained::new(
        wear,
        repairs,
        root.require("replacement_cost")?,
        root.require("failure_cost")?,
        discount,
    )?;
    model = root
        .get("safety")?
        .into_iter()
        .fold(model.limits(&context.limits()?), RiskConstrained::safety);
    let mut demand = None;
    if let Some(section) = root.optional("constraint")? {
        section.allow(&[&["measure", "alpha", "threshold"]])?;
        let (measure, alpha, threshold) =
            (section.require("measure")?, section.require("alpha")?, section.require("threshold")?);
        (model, demand) =
            (model.constraint(measure, alpha, threshold), Some((measure, alpha, threshold)));
    }
    Ok(Problem { model, demand, deterministic: root.get("deterministic")?.unwrap_or(false) })
}

fn rounding_json(rounded: &Assessment) -> Value {
    json!({"policy": actions_json(&rounded.policy), "bounds": rounded.bounds, "level": rounded.levels.first(), "feasible": rounded.feasible})
}

impl Problem {
    /// What the constraint measures, and its limit.
    fn demanded(&self) -> Option<(String, String)> {
        let (measure, alpha, threshold) = self.demand?;
        Some(match measure {
            Measure::Var => (
                format!("share of time at a safety of {threshold} or less"),
                format!("at most {alpha}"),
            ),
            Measure::CvarLower => (
                format!("mean safety in the least safe {}% of the time", amount(100.0 * alpha)),
                format!("at least {threshold}"),
            ),
            _ => (
                format!("mean safety in the safest {}% of the time", amount(100.0 - 100.0 * alpha)),
                format!("at least {threshold}"),
            ),
        })
    }

    fn infeasible(&self, best: Bounds, seconds: f64) -> Answer {
        let (mut document, (level, limit)) =
            (Document::default(), self.demanded().unwrap_or_default());
        let which = if self.deterministic { "deterministic policy" } else { "policy" };
        document.say(format!("No {which} is safe enough. The {level} must be {limit}, and the best that any policy reaches is {}.", amount(best.midpoint())));
        Answer { seconds, json: json!({"best_levels": [best]}), document, ..Answer::default() }
    }

    fn answer(
        &self,
        policy: &Policy,
        (bounds, stop): (Bounds, Stop),
        level: Option<&f64>,
        seconds: f64,
    ) -> Result<Answer> {
        let (mut document, wear, names) =
            (Document::default(), self.model.deterioration(), self.model.actions());
        let (labels, safety) = (wear.scale().labels(), self.model.safety_levels());
        let from = |wanted: &dyn Fn(usize) -> bool| {
            (0..labels.len())
                .find(|&s| policy.choices(0, s).any(|c| wanted(c.0)))
                .map(|s| &labels[s])
        };
        let (acts, replaces) =
            (from(&|action| action > 0), from(&|action| action + 1 == names.len()));
        let repair = acts
            .filter(|_| acts != replaces)
            .map_or("Begin".into(), |label| format!("Begin repairing in state {label}, and"));
        let kept = self.demanded().zip(level).map_or(String::new(), |((name, limit), &level)| {
            format!(" The {name} is {}; it must be {limit}.", amount(level))
        });
        let (cost, replaces) = (guaranteed(bounds, Sense::Cost), replaces.unwrap_or(&labels[0]));
        document.say(format!("{repair} replacing in state {replaces}. The expected discounted cost of a new unit is {cost}.{kept}"));
        let row = |s: usize| {
            vec![
                labels[s].clone(),
                chance(safety[s]),
                spell_lots(policy, s, |action| names[action].clone()),
            ]
        };
        document.table(&["State", "Safety", "Action"], (0..labels.len()).map(row));
        document.data(wear);
        let bands = |state| {
            policy
                .choices(0, state)
                .scan(0.0, |at, (action, p)| {
                    Some((std::mem::replace(at, *at + p), f64::min(*at, 1.0), action))
                })
                .collect()
        };
        let map =
            labels.iter().enumerate().map(|(state, label)| (label.clone(), bands(state))).collect();
        document.figure(Figure::bands(
            "The action in each state.",
            ["chance of taking the action", "state"],
            map,
            names.clone(),
        ));
        let json = json!({"policy": lots_json(policy), "actions": names, "safety": safety, "level": level, "deterioration": output::wear::to_json(wear)});
        Ok(Answer {
            found: Some((bounds, stop)),
            seconds,
            json,
            document,
            saved: Some(self.model.export(policy)?),
            transitions: None,
        })
    }

    fn with_roundings(
        &self,
        RiskPlan { solution, cautious, cheap, .. }: &RiskPlan,
        seconds: f64,
    ) -> Result<Answer> {
        let mut answer = self.answer(
            &solution.policy,
            (solution.bounds, solution.stop),
            solution.levels.first(),
            seconds,
        )?;
        if let Some(&price) = solution.prices.first().filter(|&&price| price > 0.0) {
            answer.document.say(format!(
                "Easing the limit by 0.01 would save about {}.",
                amount(0.01 * price)
            ));
        }
        if cautious.policy != cheap.policy {
            answer.document.say("Where the policy draws lots, one action can be kept instead; deterministic = true finds the best such policy.");
            let row = |(name, a): (&str, &Assessment)| {
                let safe = if a.feasible { "yes" } else { "no" };
                vec![
                    name.into(),
                    amount(a.bounds.midpoint()),
                    a.levels.first().map_or(String::new(), |&level| amount(level)),
                    safe.into(),
                ]
            };
            answer.document.table(
                &["Keeping", "Cost", "Level", "Safe enough"],
                [("the stronger", cautious), ("the weaker", cheap)].map(row),
            );
        }
        answer.json["price"] = json!(solution.prices.first());
        answer.json["dual_values"] = json!(solution.dual_values);
        answer.json["occupation"] = json!(solution.occupation);
        answer.json["cautious"] = rounding_json(cautious);
        answer.json["cheap"] = rounding_json(cheap);
        Ok(answer)
    }
}

impl Model for Problem {
    fn solve(&self) -> Result<Answer> {
        let (outcome, seconds) = if self.deterministic {
            let (outcome, seconds) = timed(|| self.model.solve_deterministic());
            (
                outcome?.map(|best| {
                    self.answer(
                        &best.policy,
                        (best.bounds, best.stop),
                        best.levels.first(),
                        seconds,
                    )
                }),
                seconds,
            )
        } else {
            let (outcome, seconds) = timed(|| self.model.solve());
            (outcome?.map(|plan| self.with_roundings(&plan, seconds)), seconds)
        };
        match outcome {
            Outcome::Feasible(answer) => answer,
            Outcome::Infeasible(infeasible) => {
                Ok(self.infeasible(infeasible.best_levels[0], seconds))
            }
        }
    }

    fn details(&self, answer: &Answer, document: &mut Document) -> Result<()> {
        if let Some((level, _)) = self.demanded() {
            let points = self
                .model
                .frontier(25)?
                .iter()
                .map(|point| (point.levels[0], point.value()))
                .collect();
            let marked =
                answer.json["level"].as_f64().zip(answer.found.map(|found| found.0.midpoint()));
            document.heading("What safety costs");
            document.figure(Figure::curve("The least cost of each level, from the cheapest policy to the safest. A dot marks the plan.", [&level, "expected cost"], points, marked));
        }
        document.deterioration(self.model.deterioration());
        document.assumptions(&self.check()?);
        Ok(())
    }

    fn check(&self) -> Result<Check> {
        Ok(self.model.check()?)
    }

    fn simulate(&self, policy: &SavedPolicy, simulation: &Simulation) -> Result<Runs> {
        let policy = rated(policy, &self.model.actions(), self.model.deterioration())?;
        Ok(self.model.simulate(policy, simulation)?.into())
    }
}
