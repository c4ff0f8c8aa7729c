use serde_json::json;
use wearwise::data::read_text;
use wearwise::dp::Simulation;
use wearwise::models::SavedPolicy;
use wearwise::pomdp::{Pomdp, PomdpFile, Solver};
use wearwise::{Criterion, Limits};

use super::{Answer, Model, Runs, believed, timed};
use crate::Result;
use crate::input::{Context, MOST_BYTES, warn_rescaled};
use crate::output::{Document, guaranteed};

pub(super) struct Problem {
    pomdp: Pomdp,
    criterion: Criterion,
    limits: Limits,
}

pub(super) fn read(context: &Context) -> Result<Problem> {
    let path = &context.flags.file;
    let file: PomdpFile = read_text(path, MOST_BYTES)?
        .parse()
        .map_err(|error| format!("{}, {error}", path.display()))?;
    warn_rescaled(format!("{}: lines", path.display()), &file.rescaled);
    let criterion = context
        .criterion_from(file.discount, None)?
        .ok_or("the file has no discount; give --discount or --horizon")?;
    Ok(Problem { pomdp: file.pomdp, criterion, limits: context.hidden_limits()? })
}

impl Model for Problem {
    fn solve(&self) -> Result<Answer> {
        let (solution, seconds) =
            timed(|| Solver::new(&self.pomdp, self.criterion).limits(&self.limits).solve());
        let (solution, sense, mut document) = (solution?, self.pomdp.sense(), Document::default());
        let (action, vectors) =
            (solution.policy.action(0, self.pomdp.start())?, solution.policy.vector_count());
        let name =
            self.pomdp.names().actions.get(action).cloned().unwrap_or_else(|| action.to_string());
        document.say(format!(
            "Begin with action {name}. The expected {sense} is {}.",
            guaranteed(solution.bounds, sense)
        ));
        document.say(format!(
            "The policy has {vectors} alpha vectors; --save, --alpha and --graph write it."
        ));
        let json = json!({"policy": {"action": action, "vectors": vectors}, "actions": self.pomdp.names().actions, "sense": sense});
        let (found, saved) = (
            Some((solution.bounds, solution.stop)),
            Some(SavedPolicy::from_alpha_policy(solution.policy)),
        );
        Ok(Answer { found, seconds, json, document, saved, transitions: None })
    }

    fn simulate(&self, policy: &SavedPolicy, simulation: &Simulation) -> Result<Runs> {
        Ok(Runs(
            believed(policy)?.simulate(&self.pomdp, self.criterion, simulation, |_, _, _| [])?,
            None,
        ))
    }

    fn pomdp(&self) -> Result<Pomdp> {
        Ok(self.pomdp.clone())
    }
}
