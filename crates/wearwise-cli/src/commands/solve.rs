use serde_json::{Value, json};
use wearwise::data::{MdpTable, write_atomically};
use wearwise::pomdp::PolicyGraph;

use crate::args::Solve;
use crate::models::{self, Answer, Model};
use crate::output::{Document, Printed, amount};
use crate::{Result, console};

/// The keys that every answer has.
fn without_answer(status: &str) -> Value {
    json!({"status": status, "value": null, "lower": null, "upper": null, "policy": null, "seconds": null, "model": null, "stop": null})
}

pub(crate) fn run(options: &Solve) -> Result<Printed> {
    solve(options).or_else(|error| {
        let Some(stop) = models::limit_behind(&error) else { return Err(error) };
        console::warn(&error);
        let mut json = without_answer("limit");
        json["stop"] = json!(stop);
        Ok(Printed { text: "The work stopped before a policy was found.\n".into(), json })
    })
}

fn solve(options: &Solve) -> Result<Printed> {
    let context = super::context(&options.problem);
    let (name, model) = models::load(&context)?;
    let outputs =
        [&options.report, &options.save, &options.transitions, &options.alpha, &options.graph];
    outputs.into_iter().flatten().try_for_each(|path| context.files.claim(path))?;
    if options.alpha.is_some() || options.graph.is_some() {
        model.pomdp()?;
    }
    let mut answer =
        model.solve().map_err(|error| models::in_file(&options.problem.file, error))?;
    let mut json = without_answer("infeasible");
    (json["model"], json["seconds"]) = (name.into(), answer.seconds.into());
    if let Some((bounds, stop)) = answer.found {
        (json["status"], json["stop"]) = (super::status(stop).into(), json!(stop));
        (json["value"], json["lower"], json["upper"]) =
            (bounds.midpoint().into(), bounds.lower().into(), bounds.upper().into());
        answer.document.say(format!(
            "Certificate: the optimum and this policy's value lie from {} to {}; {stop}.",
            bounds.lower(),
            bounds.upper()
        ));
        if !stop.is_converged() {
            console::warn(format!("{stop}, with the bounds still {} apart", amount(bounds.gap())));
        } else if options.problem.tolerance.is_none()
            && bounds.gap() > 0.01 * bounds.midpoint().abs()
            && !bounds.contains(0.0)
        {
            console::warn(
                "the tolerance is coarse for values this small; give a lower --tolerance",
            );
        }
    }
    let text = answer.document.to_text();
    write_files(options, model.as_ref(), &mut answer)?;
    if let Value::Object(own) = answer.json {
        own.into_iter().for_each(|(key, value)| json[key] = value);
    }
    Ok(Printed { text, json })
}

fn write_files(options: &Solve, model: &dyn Model, answer: &mut Answer) -> Result<()> {
    if let Some(path) = &options.transitions {
        let picked = answer
            .transitions
            .as_ref()
            .ok_or("--transitions needs model = \"mdp\" without budgets")?;
        write_atomically(path, MdpTable::write(&picked()?))?;
    }
    match (&options.save, &answer.saved) {
        (Some(path), Some(saved)) => saved.save(path)?,
        (Some(_), None) => console::warn("there is no policy to save"),
        _ => {}
    }
    if let Some(policy) = answer.saved.as_ref().and_then(|saved| saved.alpha_policy()) {
        if let Some(path) = &options.alpha {
            write_atomically(path, policy.to_alpha_format(0, 0)?)?;
        }
        if let Some(path) = &options.graph {
            write_atomically(path, PolicyGraph::new(&model.pomdp()?, policy, 0)?.to_dot())?;
        }
    }
    if let Some(path) = &options.report {
        let mut details = Document::default();
        match model.details(answer, &mut details) {
            Err(error) if models::limit_behind(&error).is_some() => {
                console::warn("a limit was reached, so the report lacks its details")
            }
            other => other?,
        }
        answer.document.append(details);
        let name = options.problem.file.file_stem().unwrap_or_default().to_string_lossy();
        write_atomically(path, answer.document.to_html(&format!("Wearwise plan: {name}"))?)?;
    }
    Ok(())
}
