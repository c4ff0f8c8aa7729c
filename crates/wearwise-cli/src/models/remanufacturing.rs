use serde_json::json;
use wearwise::dp::Simulation;
use wearwise::models::{
    Check, Remanufacturing, RemanufacturingPlan, SavedPolicy, Schedule, Threshold,
};
use wearwise::{Sense, matrix_from_rows};

use super::robust::{self, Sized};
use super::{Answer, Model, Runs, rated, timed};
use crate::Result;
use crate::input::{self, Context, Section};
use crate::output::{self, Document, Figure, guaranteed, runs, span};

pub(super) struct Problem {
    model: Remanufacturing,
    sized: Sized,
}

fn schedule(root: &Section, key: &str) -> Result<Schedule> {
    if root.is_list(key) {
        return Ok(Schedule::table(
            root.blame(key, matrix_from_rows(&root.require::<Vec<Vec<f64>>>(key)?))?,
        ));
    } else if let Ok(Some(constant)) = root.get(key) {
        return Ok(Schedule::line(constant, 0.0, 0.0));
    }
    let line = root.section(key)?;
    line.allow(&[&["base", "per_state", "per_cycle"]])?;
    Ok(Schedule::line(
        line.require("base")?,
        line.get("per_state")?.unwrap_or(0.0),
        line.get("per_cycle")?.unwrap_or(0.0),
    ))
}

pub(super) fn read(root: &Section, context: &Context) -> Result<Problem> {
    let own = ["model", "discount", "gain", "carbon_cost", "remanufacturing_cost", "salvage"];
    root.allow(&[
        &own,
        &["life_loss", "later_matrices", "max_cycles", "deterioration", "ambiguity"],
    ])?;
    let (discount, sizing) = (context.discount(root)?, input::ambiguity::read(root, context, &[])?);
    let (gain, carbon_cost) = (schedule(root, "gain")?, schedule(root, "carbon_cost")?);
    let wear = input::wear::read(&root.section("deterioration")?, &context.files)?;
    let mut model = Remanufacturing::new(
        wear,
        gain,
        carbon_cost,
        root.require("remanufacturing_cost")?,
        root.require("salvage")?,
        discount,
    )?;
    model = root
        .get("max_cycles")?
        .into_iter()
        .fold(model.limits(&context.limits()?), Remanufacturing::max_cycles);
    model = match (root.has("later_matrices"), root.get("life_loss")?) {
        (true, Some(_)) => return Err(root.error("life_loss", "does not go with later_matrices")),
        (true, None) => model.later_matrices(root.matrices("later_matrices")?),
        (false, loss) => model.life_loss(loss.unwrap_or(0.0)),
    };
    let sized = Sized::new(sizing, |calibration| model.calibrate(calibration))?;
    Ok(Problem { model: model.ambiguity(sized.ambiguity.clone()), sized })
}

impl Problem {
    fn tell(&self, plan: &RemanufacturingPlan) -> Document {
        let (mut document, labels, names) = (
            Document::default(),
            self.model.deterioration().scale().labels(),
            self.model.actions(),
        );
        let action =
            |cycle: usize, state: usize| plan.policy.action(0, cycle * labels.len() + state);
        let rules = runs(plan.thresholds.iter().enumerate().map(|(cycle, &threshold)| {
            let stops =
                (0..labels.len()).filter_map(|state| action(cycle, state)).max().unwrap_or(0);
            (
                &names[stops],
                robust::spell(threshold, &labels, |state| {
                    action(cycle, state) != Some(Remanufacturing::RUN)
                }),
            )
        }));
        let (what, at) = &rules[0].2;
        let first = if plan.thresholds[0] == Threshold::Never {
            "keep the unit running".into()
        } else {
            format!("{what} the unit in state {at}")
        };
        let is_remanufactured = |cycle| {
            (0..labels.len())
                .any(|state| action(cycle, state) == Some(Remanufacturing::REMANUFACTURE))
        };
        let later = match plan.scrapping_cycle {
            Some(cycle) if cycle > 0 && (0..cycle).all(is_remanufactured) => format!(
                " Scrap it in cycle {cycle}, that is, after remanufacturing it that many times."
            ),
            _ => String::new(),
        };
        let reward = guaranteed(plan.bounds, Sense::Reward);
        document.say(format!("In its first life, {first}.{later} The expected discounted reward of a new unit is {reward}, {}.", plan.guarantee));
        document.table(
            &["Cycles", "Action", "In state"],
            rules
                .into_iter()
                .map(|(first, last, (what, at))| vec![span(first, last), what.clone(), at]),
        );
        self.sized.describe(&mut document);
        document.data(self.model.deterioration());
        let map = robust::map(&labels, plan.thresholds.len(), action);
        document.figure(Figure::bands(
            "The action for each state and cycle.",
            ["cycle", "state"],
            map,
            names.clone(),
        ));
        document
    }
}

impl Model for Problem {
    fn solve(&self) -> Result<Answer> {
        let (plan, seconds) = timed(|| self.model.solve());
        let (plan, states) = (plan?, self.model.deterioration().state_count());
        let rule = |cycle: usize| {
            (0..states)
                .map(|state| plan.policy.action(0, cycle * states + state))
                .collect::<Vec<_>>()
        };
        let json = json!({
            "policy": (0..plan.thresholds.len()).map(rule).collect::<Vec<_>>(),
            "actions": self.model.actions(),
            "thresholds": plan.thresholds,
            "scrapping_cycle": plan.scrapping_cycle,
            "guarantee": plan.guarantee,
            "radii": plan.radii,
            "worst_matrix": plan.worst_matrices.first(),
            "calibration": self.sized.calibrated,
            "deterioration": output::wear::to_json(self.model.deterioration()),
        });
        let (document, saved) = (self.tell(&plan), Some(self.model.export(&plan.policy)?));
        Ok(Answer {
            found: Some((plan.bounds, plan.stop)),
            seconds,
            json,
            document,
            saved,
            transitions: None,
        })
    }

    fn details(&self, answer: &Answer, document: &mut Document) -> Result<()> {
        let with = |ambiguity| {
            self.model.clone().ambiguity(ambiguity).solve().ok().map(|plan| plan.bounds)
        };
        self.sized.draw_radii(document, Sense::Reward, &answer.json["radii"], with);
        document.deterioration(self.model.deterioration());
        document.assumptions(&self.model.check()?);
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
