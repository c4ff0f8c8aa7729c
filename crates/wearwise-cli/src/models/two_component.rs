use serde_json::json;
use wearwise::data::Signals;
use wearwise::dp::Simulation;
use wearwise::models::{Check, Component, HiddenWear, SavedPolicy, TwoComponent};
use wearwise::pomdp::Pomdp;

use super::{Answer, Model, Runs, filtered, hidden, timed};
use crate::Result;
use crate::input::{Context, FORMAT, Section, signals, wear};
use crate::output::Document;

const COSTS: &[&str] = &["operating_cost", "replacement_cost"];

pub(super) fn read(root: &Section, context: &Context) -> Result<TwoComponent> {
    root.allow(&[&["model", "discount", "horizon", "setup_cost", "observed", "hidden"]])?;
    let (criterion, seen, unseen) =
        (context.criterion(root)?, root.section("observed")?, root.section("hidden")?);
    let learning = [signals::KEYS, FORMAT, wear::LAYOUT, &["covariate", "levels"]].concat();
    seen.allow(&[COSTS, &["matrix"]])?;
    unseen.allow(&[COSTS, &["matrices", "signal"], &learning])?;
    let costs = |section: &Section| -> Result<_> {
        Ok((section.require::<Vec<f64>>(COSTS[0])?, section.require(COSTS[1])?))
    };
    let (first, second) = (costs(&seen)?, costs(&unseen)?);
    let wear = if unseen.one_of(&["matrices", "history"])? == "history" {
        let adapt = |reader: Signals| {
            if unseen.has("covariate") { reader } else { reader.covariate("state") }
        };
        let learned =
            signals::learn(&unseen, context, second.0.len(), adapt, unseen.column("signal")?)?;
        if seen.has("matrix") {
            learned.with_observed_matrix(seen.matrix("matrix")?)?
        } else {
            learned
        }
    } else {
        unseen.restrict(
            &[COSTS, &["matrices", "signal", "signal_levels", "levels", "period"]],
            "matrices",
        )?;
        let given = HiddenWear::driven(
            seen.matrix("matrix")?,
            unseen.matrices("matrices")?,
            unseen.matrix("signal")?,
        )?;
        signals::describe(&unseen, given)?
    };
    let (first, second) = (Component::new(first.0, first.1), Component::new(second.0, second.1));
    Ok(TwoComponent::new(wear, first, second, root.require("setup_cost")?, criterion)?
        .limits(&context.hidden_limits()?))
}

impl Model for TwoComponent {
    fn solve(&self) -> Result<Answer> {
        let (plan, seconds) = timed(|| self.solve());
        let plan = plan?;
        let json = json!({
            "policy": plan.regions,
            "actions": self.actions(),
            "boundaries": plan.boundaries,
            "separate_up_to": plan.separate_up_to,
            "observed_matrix": self.hidden_wear().observed_matrix(),
            "hidden": self.hidden_wear().hmm(),
        });
        let document = hidden::tell(
            self.hidden_wear(),
            &plan.regions,
            &self.actions(),
            plan.bounds,
            plan.policy.periods(),
        );
        Ok(Answer {
            found: Some((plan.bounds, plan.stop)),
            seconds,
            json,
            document,
            saved: Some(self.export(&plan.policy)?),
            transitions: None,
        })
    }

    fn details(&self, _: &Answer, document: &mut Document) -> Result<()> {
        document.hidden_wear(self.hidden_wear());
        document.assumptions(&self.check()?);
        Ok(())
    }

    fn check(&self) -> Result<Check> {
        Ok(self.check()?)
    }

    fn simulate(&self, policy: &SavedPolicy, simulation: &Simulation) -> Result<Runs> {
        let (policy, hmm) = filtered(policy, &self.actions(), self.hidden_wear())?;
        Ok(self.simulate_believing(policy, hmm, simulation)?.into())
    }

    fn pomdp(&self) -> Result<Pomdp> {
        Ok(self.to_pomdp()?)
    }
}
