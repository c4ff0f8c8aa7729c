pub(crate) mod advise;
pub(crate) mod check;
pub(crate) mod estimate;
pub(crate) mod fit;
pub(crate) mod simulate;
pub(crate) mod solve;

use wearwise::Stop;

use crate::args::Problem;
use crate::input::{Context, Files};

fn context(flags: &Problem) -> Context<'_> {
    Context { flags, files: Files::beside(&flags.file) }
}

fn status(stop: Stop) -> &'static str {
    if stop.is_converged() { "optimal" } else { "limit" }
}
