use serde_json::json;
use wearwise::dp::Simulation;
use wearwise::models::{Check, Comparison, Replacement, ReplacementPlan, SavedPolicy, Threshold};
use wearwise::{Criterion, Policy, Sense};

use super::robust::{self, Sized};
use super::{Answer, Model, Runs, actions_json, rated, timed};
use crate::Result;
use crate::input::{self, Context, Section};
use crate::output::{self, Document, Figure, amount, guaranteed, runs, span};

pub(super) struct Problem {
    model: Replacement,
    criterion: Criterion,
    sized: Sized,
}

pub(super) fn read(root: &Section, context: &Context) -> Result<Problem> {
    let own = [
        "model",
        "operating_cost",
        "replacement_cost",
        "horizon",
        "discount",
        "criterion",
        "monotone",
    ];
    root.allow(&[&own, &["deterioration", "ambiguity"]])?;
    let (criterion, sizing) =
        (context.criterion(root)?, input::ambiguity::read(root, context, &[])?);
    let (operating_cost, replacement_cost) =
        (root.require("operating_cost")?, root.require("replacement_cost")?);
    let wear = input::wear::read(&root.section("deterioration")?, &context.files)?;
    let model = Replacement::new(wear, operating_cost, replacement_cost, criterion)?;
    let model = model.monotone(root.get("monotone")?.unwrap_or(false)).limits(&context.limits()?);
    let sized = Sized::new(sizing, |calibration| model.calibrate(calibration))?;
    Ok(Problem { model: model.ambiguity(sized.ambiguity.clone()), criterion, sized })
}

impl Problem {
    fn tell(&self, plan: &ReplacementPlan) -> Document {
        let (mut document, labels) =
            (Document::default(), self.model.deterioration().scale().labels());
        let rule = |policy: &Policy, thresholds: &[Threshold], period: usize| {
            robust::spell(thresholds[period], &labels, |state| {
                policy.action(period, state) == Some(Replacement::REPLACE)
            })
        };
        let rules = runs((0..plan.thresholds.len()).map(|period| {
            (
                rule(&plan.policy, &plan.thresholds, period),
                plan.nominal.as_ref().map(|n| rule(&n.policy, &n.thresholds, period)),
            )
        }));
        let now = if plan.thresholds[0] == Threshold::Never {
            "Do not replace".into()
        } else {
            format!("Replace a unit that is rated {}", rules[0].2.0)
        };
        let when = if rules.iter().all(|run| run.2.0 == rules[0].2.0) {
            ""
        } else {
            " now; the table has the later periods"
        };
        let cost = match self.criterion.periods() {
            Some(1) => "expected cost of a new unit over one period".into(),
            Some(periods) => format!("expected cost of a new unit over {periods} periods"),
            None if self.criterion.is_average() => "long-run cost per period of a new unit".into(),
            None => "expected discounted cost of a new unit".into(),
        };
        document.say(format!(
            "{now}{when}. The {cost} is {}, {}.",
            guaranteed(plan.bounds, Sense::Cost),
            plan.guarantee
        ));
        let row = |(first, last, (robust, trusting)): (usize, usize, (String, Option<String>))| {
            let periods = self.criterion.periods().map_or("all".into(), |_| span(first, last));
            [periods, robust].into_iter().chain(trusting).collect()
        };
        let header = ["Periods", "Replace at", "If the estimate were trusted"];
        document
            .table(&header[..2 + usize::from(plan.nominal.is_some())], rules.into_iter().map(row));
        if plan.thresholds.contains(&Threshold::Irregular) {
            document.say("This plan is no threshold: it replaces at some rating, yet keeps a worse one. Set monotone = true for the best plan that is.");
        }
        if self.criterion.is_average()
            && plan.state_bounds.iter().any(|bounds| !bounds.overlaps(plan.bounds))
        {
            document.say("The long-run cost depends on the rating at the start.");
        }
        if let Some(
            nominal @ Comparison {
                bounds, worst_case, robust_under_estimate, robust_best_case, ..
            },
        ) = &plan.nominal
        {
            let row = |name: &str, costs: [wearwise::Bounds; 2]| {
                vec![name.into(), amount(costs[0].midpoint()), amount(costs[1].midpoint())]
            };
            let rows = [
                row("This plan", [*robust_under_estimate, plan.bounds]),
                row("Trusting the estimate", [*bounds, *worst_case]),
            ];
            document.table(&["Cost of", "If the estimate is right", "At worst"], rows);
            let (price, best) = (
                amount((nominal.price_of_robustness() * 1e5).round() / 1e5),
                amount(robust_best_case.midpoint()),
            );
            document.say(format!("The price of robustness, paid if the estimate is right, is {price}. At best, this plan costs {best}."));
        }
        self.sized.describe(&mut document);
        document.data(self.model.deterioration());
        let map = robust::map(&labels, plan.thresholds.len(), |period, state| {
            plan.policy.action(period, state)
        });
        document.figure(Figure::bands(
            "The action for each rating and period.",
            ["period", "rating"],
            map,
            self.model.actions(),
        ));
        document
    }
}

impl Model for Problem {
    fn solve(&self) -> Result<Answer> {
        let (plan, seconds) = timed(|| self.model.solve());
        let plan = plan?;
        let nominal = plan.nominal.as_ref().map(|nominal| {
            json!({
                "thresholds": nominal.thresholds,
                "bounds": nominal.bounds,
                "worst_case": nominal.worst_case,
                "robust_under_estimate": nominal.robust_under_estimate,
                "robust_best_case": nominal.robust_best_case,
                "price_of_robustness": nominal.price_of_robustness(),
            })
        });
        let json = json!({
            "policy": actions_json(&plan.policy),
            "actions": self.model.actions(),
            "thresholds": plan.thresholds,
            "state_bounds": plan.state_bounds,
            "guarantee": plan.guarantee,
            "radii": plan.radii,
            "worst_matrix": plan.worst_matrix,
            "nominal": nominal,
            "calibration": self.sized.calibrated,
            "deterioration": output::wear::to_json(self.model.deterioration()),
        });
        let (found, saved) =
            (Some((plan.bounds, plan.stop)), Some(self.model.export(&plan.policy)?));
        Ok(Answer { found, seconds, json, document: self.tell(&plan), saved, transitions: None })
    }

    fn details(&self, answer: &Answer, document: &mut Document) -> Result<()> {
        let solve = |ambiguity| Some(self.model.clone().ambiguity(ambiguity).solve().ok()?.bounds);
        self.sized.draw_radii(document, Sense::Cost, &answer.json["radii"], solve);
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
