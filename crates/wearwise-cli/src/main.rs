//! The `wearwise` command.

mod args;
mod commands;
mod console;
mod input;
mod models;
mod output;

use std::process::ExitCode;

use clap::Parser;

use crate::args::{Args, Command};

type Failure = Box<dyn std::error::Error + Send + Sync>;
type Result<T> = std::result::Result<T, Failure>;

fn run(args: &Args) -> Result<ExitCode> {
    if let Some(threads) = args.threads {
        rayon::ThreadPoolBuilder::new().num_threads(threads.into()).build_global()?;
    }
    let printed = match &args.command {
        Command::Solve(options) => commands::solve::run(options)?,
        Command::Estimate(options) => commands::estimate::run(options)?,
        Command::Fit(options) => commands::fit::run(options)?,
        Command::Check(options) => commands::check::run(options)?,
        Command::Simulate(options) => commands::simulate::run(options)?,
        Command::Advise(options) => commands::advise::run(options)?,
    };
    let infeasible = printed.json["status"] == "infeasible";
    console::print(&if args.json { format!("{}\n", printed.json) } else { printed.text })?;
    Ok(ExitCode::from(u8::from(infeasible)))
}

fn main() -> ExitCode {
    run(&Args::parse()).unwrap_or_else(|error| {
        console::say("error", error);
        ExitCode::from(2)
    })
}
