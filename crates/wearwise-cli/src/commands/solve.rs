use std::error::Error;

use serde_json::json;
use wearwise::data::{MdpTable, write_atomically};
use wearwise::pomdp::PolicyGraph;
use wearwise::{Stop, ambiguity, cmdp, models as library};

use crate::args::Solve;
use crate::models::{self, Answer, Model};
use crate::output::{Document, Printed, amount};
use crate::{Result, console};

/// The limit behind an error, if it is one that left no answer.
fn limit_behind(error: &(dyn Error + 'static)) -> Option<Stop> {
    match (error.downcast_ref(), error.downcast_ref()) {
        (Some(cmdp::Error::Stopped(stop)), _) => Some(*stop),
        (
            _,
            Some(
                library::Error::Cmdp(cmdp::Error::Stopped(stop))
                | library::Error::Set(ambiguity::Error::Stopped(stop)),
            ),
        ) => Some(*stop),
        _ => None,
    }
}

pub(crate) fn run(options: &Solve) -> Result<Printed> {
    let context = super::context(&options.problem);
    let (name, model) = models::load(&context)?;
    let outputs =
        [&options.report, &options.save, &options.transitions, &options.alpha, &options.graph];
    outputs.into_iter().flatten().try_for_each(|path| context.files.claim(path))?;
    if options.alpha.is_some() || options.graph.is_some() {
        model.pomdp()?;
    }
    let mut json = json!({"status": "infeasible", "value": null, "lower": null, "upper": null, "policy": null, "seconds": null, "model": name, "stop": null});
    let mut answer = match model.solve() {
        Ok(answer) => answer,
        Err(error) => {
            let stop = limit_behind(&*error)
                .ok_or_else(|| format!("{}: {error}", options.problem.file.display()))?;
            console::warn(&error);
            (json["status"], json["stop"]) = ("limit".into(), json!(stop));
            return Ok(Printed { text: "No policy was found in time.\n".into(), json });
        }
    };
    json["seconds"] = answer.seconds.into();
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
        }
    }
    let text = answer.document.to_text();
    write_files(options, model.as_ref(), &mut answer)?;
    if let serde_json::Value::Object(own) = answer.json {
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
        model.details(answer, &mut details)?;
        answer.document.append(details);
        let name = options.problem.file.file_stem().unwrap_or_default().to_string_lossy();
        write_atomically(path, answer.document.to_html(&format!("Wearwise plan: {name}"))?)?;
    }
    Ok(())
}
