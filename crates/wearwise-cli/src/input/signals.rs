//! Tables of signals, for `fit` and for the models with hidden wear.

use wearwise::data::{Column, Signals, Table};
use wearwise::models::HiddenWear;
use wearwise::pomdp::{BaumWelch, Fit};

use super::{Context, Section, wear};
use crate::{Result, console};

/// The keys that go with `history`, beside those of the format and the layout.
pub(crate) const KEYS: &[&str] =
    &["history", "signal_levels", "replaced", "repaired_to", "starts", "seed"];

pub(crate) fn reader(
    section: &Section,
    signal: Option<Column>,
    table: &Table,
    states: usize,
) -> Result<Signals> {
    let mut reader = Signals::new(signal.unwrap_or("signal".into()))
        .layout(wear::layout(section)?)
        .adapted_to(table, states);
    reader = section.scale("signal_levels")?.into_iter().fold(reader, Signals::signal_scale);
    reader = section.column("covariate")?.into_iter().fold(reader, Signals::covariate);
    reader = section.scale("levels")?.into_iter().fold(reader, Signals::covariate_scale);
    if let Some(column) = section.column("repaired_to")? {
        reader = reader.repaired_to(column, states);
    }
    Ok(section.column("replaced")?.into_iter().fold(reader, Signals::replaced))
}

/// Tells `advise` the period, the signals and the observed states of given matrices.
pub(crate) fn describe(section: &Section, wear: HiddenWear) -> Result<HiddenWear> {
    let reader = Signals::new("signal").layout(wear::layout(section)?);
    let is_driven = wear.observed_matrix().row_count() > 1;
    let wear = wear.with_reader(if is_driven { reader.covariate("state") } else { reader });
    let wear = section
        .scale("signal_levels")?
        .into_iter()
        .try_fold(wear, HiddenWear::with_signal_scale)?;
    Ok(section.scale("levels")?.into_iter().try_fold(wear, HiddenWear::with_observed_scale)?)
}

pub(crate) fn warn_of(fit: &Fit) {
    if !fit.stop.is_converged() {
        console::warn(format!("the fit has not converged: {}", fit.stop));
    }
    if !fit.uninformed.is_empty() {
        let rows: Vec<String> = fit.uninformed.iter().take(10).map(ToString::to_string).collect();
        console::warn(format!(
            "the data say nothing of {} rows, which are only guesses: {}",
            fit.uninformed.len(),
            rows.join("; ")
        ));
    }
}

/// Learns the wear from the section's `history`.
pub(crate) fn learn(
    section: &Section,
    context: &Context,
    states: usize,
    adapt: impl Fn(Signals) -> Signals,
    signal: Option<Column>,
) -> Result<HiddenWear> {
    let table = context.files.table(section, "history")?;
    let fitter = BaumWelch::new(states)
        .seed(context.seed(section)?)
        .limits(&console::limits(None, context.flags.time_limit)?);
    let fitter = section.get("starts")?.into_iter().fold(fitter, BaumWelch::starts);
    let wear =
        HiddenWear::from_table(&table, &adapt(reader(section, signal, &table, states)?), &fitter)?;
    wear.fit().into_iter().for_each(warn_of);
    Ok(wear)
}
