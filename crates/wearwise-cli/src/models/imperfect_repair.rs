use serde_json::json;
use wearwise::dp::Simulation;
use wearwise::models::{Check, HiddenWear, ImperfectRepair, SavedPolicy};
use wearwise::pomdp::Pomdp;

use super::{Answer, Model, Runs, filtered, hidden, risk, timed};
use crate::Result;
use crate::input::{Context, FORMAT, Section, signals, wear};
use crate::output::Document;

pub(super) fn read(root: &Section, context: &Context) -> Result<ImperfectRepair> {
    root.allow(&[&[
        "model",
        "discount",
        "horizon",
        "signal",
        "signal_levels",
        "period",
        "operating_cost",
        "replacement_cost",
        "deterioration",
        "repair",
    ]])?;
    let (criterion, section) = (context.criterion(root)?, root.section("deterioration")?);
    let operating_cost: Vec<f64> = root.require("operating_cost")?;
    let wear = if root.is_list("signal") || !section.has("history") {
        let matrix = wear::read(&section, &context.files)?.matrix()?.clone();
        signals::describe(root, HiddenWear::new(matrix, root.matrix("signal")?)?)?
    } else if let Some(key) = ["signal_levels", "period"].into_iter().find(|key| root.has(key)) {
        return Err(root.error(key, "belongs beside history, under [deterioration]"));
    } else {
        section.allow(&[signals::KEYS, FORMAT, wear::LAYOUT])?;
        signals::learn(
            &section,
            context,
            operating_cost.len(),
            |reader| reader,
            root.column("signal")?,
        )?
    };
    let (repairs, replacement_cost) = (
        risk::repairs(root, wear.state_count())?,
        root.per_state("replacement_cost", wear.state_count())?,
    );
    Ok(ImperfectRepair::new(wear, operating_cost, repairs, replacement_cost, criterion)?
        .limits(&context.hidden_limits()?))
}

impl Model for ImperfectRepair {
    fn solve(&self) -> Result<Answer> {
        let (plan, seconds) = timed(|| self.solve());
        let (plan, wear) = (plan?, self.hidden_wear());
        let json = json!({"policy": plan.regions, "actions": self.actions(), "hidden": wear.hmm()});
        let (document, saved) = (
            hidden::tell(
                wear,
                &[plan.regions],
                &self.actions(),
                plan.bounds,
                plan.policy.periods(),
            ),
            Some(self.export(&plan.policy)?),
        );
        Ok(Answer {
            found: Some((plan.bounds, plan.stop)),
            seconds,
            json,
            document,
            saved,
            transitions: None,
        })
    }

    fn details(&self, _: &Answer, document: &mut Document) -> Result<()> {
        document.hidden_wear(self.hidden_wear());
        document.assumptions(&self.check()?);
        Ok(())
    }

    fn pomdp(&self) -> Result<Pomdp> {
        Ok(self.to_pomdp()?)
    }

    fn simulate(&self, policy: &SavedPolicy, simulation: &Simulation) -> Result<Runs> {
        let (policy, hmm) = filtered(policy, &self.actions(), self.hidden_wear())?;
        Ok(self.simulate_believing(policy, hmm, simulation)?.into())
    }

    fn check(&self) -> Result<Check> {
        Ok(self.check()?)
    }
}
