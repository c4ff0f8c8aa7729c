use serde_json::{Map, json};
use wearwise::dp::Simulation;
use wearwise::models::SavedPolicy;

use crate::args::Simulate;
use crate::models::{self, Runs};
use crate::output::{Document, Printed, amount};
use crate::{Result, console};

const QUANTILES: [f64; 7] = [0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99];
const TAIL: f64 = 0.05;

pub(crate) fn run(options: &Simulate) -> Result<Printed> {
    let context = super::context(&options.problem);
    let (name, model) = models::load(&context)?;
    let policy = match &options.policy {
        Some(path) => SavedPolicy::load(path).map_err(|error| format!("--policy: {error}"))?,
        None => {
            let answer = model.solve()?;
            if let Some((_, stop)) = answer.found.filter(|found| !found.1.is_converged()) {
                console::warn(format!("the policy may not be optimal: {stop}"));
            }
            let Some(saved) = answer.saved else {
                return Ok(Printed {
                    text: answer.document.to_text(),
                    json: json!({"status": "infeasible"}),
                });
            };
            saved
        }
    };
    if policy.model() != name {
        return Err(format!(
            "the saved policy is for the model {:?}, not {name:?}",
            policy.model()
        )
        .into());
    }
    let simulation = Simulation::new()
        .runs(options.runs)
        .seed(options.problem.seed.unwrap_or(0))
        .limits(&context.limits()?);
    let (Runs(summary, events), mut document) =
        (model.simulate(&policy, &simulation)?, Document::default());
    let (runs, mean, error) = (summary.totals().len(), summary.mean(), summary.standard_error());
    if !summary.stop.is_converged() {
        console::warn(format!("{} after {runs} runs", summary.stop));
    }
    document.say(format!(
        "Over {runs} runs of up to {} periods under the estimate, the mean {} is {}, with a standard error of {}.",
        summary.periods, summary.sense, amount(mean), amount(error)
    ));
    let mut rows = vec![("Standard deviation".to_string(), summary.deviation())];
    rows.extend(
        QUANTILES
            .map(|share| (format!("{}% quantile", amount(100.0 * share)), summary.quantile(share))),
    );
    rows.push(("Mean of the worst 5%".into(), summary.tail_mean(TAIL)));
    rows.extend(events.iter().flat_map(|events| {
        [("Failures", events.0), ("Interventions", events.1)]
            .map(|(name, count)| (format!("{name} in {} periods", summary.periods), count))
    }));
    document.table(
        &["Figure", "Value"],
        rows.into_iter().map(|(name, value)| vec![name, amount(value)]),
    );
    let json = json!({
        "mean": mean,
        "standard_error": error,
        "standard_deviation": summary.deviation(),
        "quantiles": QUANTILES.iter().map(|&share| (share.to_string(), summary.quantile(share).into())).collect::<Map<_, _>>(),
        "tail_mean": summary.tail_mean(TAIL),
        "failures": events.map(|events| events.0),
        "interventions": events.map(|events| events.1),
        "sense": summary.sense,
        "runs": runs,
        "periods": summary.periods,
        "stop": summary.stop,
    });
    Ok(Printed { text: document.to_text(), json })
}
