use std::path::PathBuf;

use clap::{Parser, Subcommand};

/// When to repair or replace equipment that wears out, with a bound on the cost.
///
/// The exit status is 0 when done, even if a limit stopped the work; 1 if no policy is feasible;
/// and 2 for bad input.
#[derive(Debug, Parser)]
#[command(name = "wearwise", version)]
pub(crate) struct Args {
    #[command(subcommand)]
    pub(crate) command: Command,
    /// Print the result as JSON
    #[arg(long, global = true)]
    pub(crate) json: bool,
    /// The number of threads [default: one per core]
    #[arg(long, global = true, value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub(crate) threads: Option<u16>,
}

#[derive(Debug, Subcommand)]
pub(crate) enum Command {
    /// Find the best policy, with bounds on its value
    Solve(Solve),
    /// Estimate wear from a table of ratings, or from a problem file's data
    Estimate(Estimate),
    /// Learn hidden wear from a table of signals
    Fit(Fit),
    /// Say which of a model's assumptions hold
    Check(Problem),
    /// Show the distribution of cost under the optimal or a saved policy
    Simulate(Simulate),
    /// List the action due for each unit of today's table
    Advise(Advise),
}

#[derive(Debug, clap::Args)]
#[command(allow_negative_numbers = true)]
pub(crate) struct Problem {
    /// A problem file (.toml or .json), or a .pomdp file
    pub(crate) file: PathBuf,
    /// How far apart the bounds may be [default: 1e-6, or 1e-3 where the state is hidden]
    #[arg(long)]
    pub(crate) tolerance: Option<f64>,
    /// Stop with the best bounds so far [default: none, or 60 where the state is hidden]
    #[arg(long, value_name = "SECONDS")]
    pub(crate) time_limit: Option<f64>,
    /// The discount per period, in place of the file's
    #[arg(long)]
    pub(crate) discount: Option<f64>,
    /// The number of periods, in place of the file's
    #[arg(long)]
    pub(crate) horizon: Option<usize>,
    /// The seed of everything random, in place of the file's [default: 0]
    #[arg(long)]
    pub(crate) seed: Option<u64>,
}

#[derive(Debug, clap::Args)]
pub(crate) struct Solve {
    #[command(flatten)]
    pub(crate) problem: Problem,
    /// Write a page with the plan, its pictures and its data
    #[arg(long, value_name = "OUT.html")]
    pub(crate) report: Option<PathBuf>,
    /// Write the policy, for advise and simulate
    #[arg(long, value_name = "POLICY.json")]
    pub(crate) save: Option<PathBuf>,
    /// Write the table of the transitions that nature picks (model = "mdp")
    #[arg(long, value_name = "OUT.csv")]
    pub(crate) transitions: Option<PathBuf>,
    /// Write the alpha vectors of the start in pomdp-solve's format (hidden state)
    #[arg(long, value_name = "OUT.alpha")]
    pub(crate) alpha: Option<PathBuf>,
    /// Write a policy graph in Graphviz's format (hidden state)
    #[arg(long, value_name = "OUT.dot")]
    pub(crate) graph: Option<PathBuf>,
}

#[derive(Debug, clap::Args, serde::Serialize)]
pub(crate) struct Format {
    /// The sheet of a workbook [default: the first visible one with a table]
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// The encoding of a text file, such as windows-1251 [default: UTF-8, UTF-16 or windows-1252]
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
}

#[derive(Debug, clap::Args, serde::Serialize)]
pub(crate) struct Layout {
    #[command(flatten)]
    #[serde(flatten)]
    format: Format,
    /// The column of units, by name or by number from 1 [default: unit]
    #[arg(long, value_name = "COLUMN")]
    unit: Option<String>,
    /// The column of times or dates [default: time]
    #[arg(long, value_name = "COLUMN")]
    time: Option<String>,
    /// The length of one step, such as 2 or "1 month" [default: the commonest gap]
    #[arg(long)]
    period: Option<String>,
    /// The share of a period by which a gap may be off [default: 0.1, or 0.25 for dates]
    #[arg(long)]
    slack: Option<f64>,
    /// How to read a date such as 03/04/2020
    #[arg(long, value_parser = ["day-first", "month-first"])]
    date_order: Option<String>,
    /// Which of two different records of one unit and time to keep
    #[arg(long, value_parser = ["refuse", "first", "last", "worst"])]
    duplicates: Option<String>,
    /// The ratings from best to worst, such as 9,8,7,6+5; a plus pools ratings
    #[arg(long, allow_hyphen_values = true)]
    levels: Option<String>,
}

#[derive(Debug, clap::Args, serde::Serialize)]
pub(crate) struct Estimate {
    /// A table of inspections, or a problem file
    #[serde(skip)]
    pub(crate) file: PathBuf,
    /// The column of ratings [default: state]
    #[arg(long, value_name = "COLUMN")]
    state: Option<String>,
    #[command(flatten)]
    #[serde(flatten)]
    layout: Layout,
    /// What to do with records that are not one period apart [default: skip]
    #[arg(long, value_parser = ["skip", "fit", "continuous"])]
    gaps: Option<String>,
    /// What it means when a unit gets better [default: repair]
    #[arg(long, value_parser = ["repair", "noise", "keep"])]
    improvements: Option<String>,
}

#[derive(Debug, clap::Args, serde::Serialize)]
#[command(allow_negative_numbers = true)]
pub(crate) struct Fit {
    /// A table with a row per unit and period
    #[serde(skip)]
    pub(crate) table: PathBuf,
    /// The number of hidden states
    #[arg(long, value_name = "N")]
    pub(crate) states: usize,
    /// The column of signals; an empty one is missing
    #[arg(long, value_name = "COLUMN", default_value = "signal")]
    pub(crate) signal: String,
    /// The signals from best to worst, if they are words
    #[arg(long, allow_hyphen_values = true)]
    signal_levels: Option<String>,
    /// The column that governs the step to the next row; --levels names its values
    #[arg(long, value_name = "COLUMN")]
    covariate: Option<String>,
    /// The column that is 1 on the first row after a replacement [default: replaced, if there]
    #[arg(long, value_name = "COLUMN")]
    replaced: Option<String>,
    /// The column of the hidden state that a repair led to [default: repaired_to, if there]
    #[arg(long, value_name = "COLUMN")]
    repaired_to: Option<String>,
    #[command(flatten)]
    #[serde(flatten)]
    layout: Layout,
    /// Start new and never improve, or fit the start and every move
    #[arg(long, value_parser = ["deteriorating", "full"], default_value = "deteriorating")]
    #[serde(skip)]
    pub(crate) structure: String,
    /// The number of starts
    #[arg(long, default_value_t = 24)]
    pub(crate) starts: usize,
    /// The most iterations of each start [default: 5000]
    #[arg(long)]
    pub(crate) iterations: Option<usize>,
    /// The gain in log-likelihood below which a start stops; 0 runs every iteration [default: 1e-7]
    #[arg(long)]
    pub(crate) tolerance: Option<f64>,
    /// Stop with the best fit so far
    #[arg(long, value_name = "SECONDS")]
    pub(crate) time_limit: Option<f64>,
    /// Add bootstrap intervals over units, at this confidence
    #[arg(long)]
    pub(crate) confidence: Option<f64>,
    /// The seed of the starts and the bootstrap
    #[arg(long, default_value_t = 0)]
    pub(crate) seed: u64,
}

#[derive(Debug, clap::Args)]
pub(crate) struct Simulate {
    #[command(flatten)]
    pub(crate) problem: Problem,
    /// A saved policy to follow in this file's world [default: the optimal one]
    #[arg(long, value_name = "POLICY.json")]
    pub(crate) policy: Option<PathBuf>,
    /// The number of runs
    #[arg(long, default_value_t = 10_000)]
    pub(crate) runs: usize,
}

#[derive(Debug, clap::Args)]
pub(crate) struct Advise {
    /// A policy from solve --save
    pub(crate) policy: PathBuf,
    /// Today's table, laid out like the data behind the policy
    pub(crate) table: PathBuf,
    #[command(flatten)]
    pub(crate) format: Format,
    /// Today's period within the plan's horizon, counted from 0
    #[arg(long, default_value_t = 0)]
    pub(crate) period: usize,
    /// Print the list as CSV
    #[arg(long, conflicts_with = "json")]
    pub(crate) csv: bool,
}
