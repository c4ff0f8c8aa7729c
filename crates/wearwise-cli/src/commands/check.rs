use crate::args::Problem;
use crate::output::Printed;
use crate::{Result, models};

pub(crate) fn run(options: &Problem) -> Result<Printed> {
    let check = models::load(&super::context(options))?.1.check()?;
    Ok(Printed { text: format!("{check}\n"), json: serde_json::to_value(&check)? })
}
