//! `[deterioration]`.

use wearwise::Counts;
use wearwise::data::{Column, Grading, Histories, Inspections, Layout, Readings, Table, Unit};
use wearwise::models::{Deterioration, Gaps, Process};

use super::{FORMAT, Files, Section};
use crate::{Result, console};

const SOURCES: [&str; 6] = ["matrix", "counts", "history", "sensors", "wiener", "gamma"];
pub(crate) const LAYOUT: &[&str] = &["unit", "time", "period", "slack", "date_order", "duplicates"];
const RATINGS: &[&str] = &["state", "levels", "gaps", "improvements"];
const SENSORS: &[&str] = &[
    "columns",
    "states",
    "limits",
    "failure",
    "falling",
    "smoothing",
    "levels",
    "gaps",
    "improvements",
];

pub(crate) fn layout(section: &Section) -> Result<Layout> {
    let period =
        section.text("period")?.map(|text| section.blame("period", text.parse())).transpose()?;
    let mut layout = period.into_iter().fold(Layout::new(), Layout::period);
    layout = section.column("unit")?.into_iter().fold(layout, Layout::unit);
    layout = section.column("time")?.into_iter().fold(layout, Layout::time);
    layout = section.get("slack")?.into_iter().fold(layout, Layout::slack);
    layout = section.get("date_order")?.into_iter().fold(layout, Layout::date_order);
    Ok(section.get("duplicates")?.into_iter().fold(layout, Layout::duplicates))
}

pub(crate) fn read(section: &Section, files: &Files) -> Result<Deterioration> {
    section.allow(&[&SOURCES, FORMAT, LAYOUT, &RATINGS[..1], SENSORS])?;
    let source = section.one_of(&SOURCES)?;
    let used = match source {
        "history" => [FORMAT, LAYOUT, RATINGS].concat(),
        "sensors" => [FORMAT, LAYOUT, SENSORS].concat(),
        _ => vec!["levels"],
    };
    section.restrict(&[&[source], &used], source)?;
    let table = || files.table(section, source);
    let wear = match source {
        "history" => return ratings(section, &table()?),
        "sensors" => with_gaps(section, sensors(section, &table()?)?)?,
        "matrix" => section.blame(source, Deterioration::from_matrix(section.matrix(source)?))?,
        "counts" => {
            let counts = section
                .blame(source, Counts::from_rows(&section.require::<Vec<Vec<u64>>>(source)?))?;
            let wear = section.blame(source, Deterioration::from_counts(&counts))?;
            if counts
                .view()
                .row(wear.state_count() - 1)
                .iter()
                .rev()
                .skip(1)
                .any(|&count| count > 0)
            {
                console::warn(
                    "the counts that leave the failed state are left out, since it is absorbing",
                );
            }
            wear
        }
        _ => section.blame(source, process(source, &section.section(source)?))?,
    };
    Ok(section.scale("levels")?.into_iter().try_fold(wear, Deterioration::with_scale)?)
}

pub(crate) fn ratings(section: &Section, table: &Table) -> Result<Deterioration> {
    let mut reader = Inspections::new().layout(layout(section)?);
    reader = section.column("state")?.into_iter().fold(reader, Inspections::state);
    reader = section.scale("levels")?.into_iter().fold(reader, Inspections::scale);
    reader = section.get("improvements")?.into_iter().fold(reader, Inspections::improvements);
    let wear = Deterioration::from_table(table, &reader)?;
    let steps = || {
        wear.histories()
            .into_iter()
            .flat_map(Histories::units)
            .flat_map(|unit| unit.records.windows(2))
    };
    if steps().filter(|two| two[1].1 < two[0].1).count()
        > steps().filter(|two| two[1].1 > two[0].1).count()
    {
        console::warn(
            "more steps get better than worse; check that levels lists the ratings from best to worst",
        );
    }
    with_gaps(section, wear)
}

/// Warns of data that the settings probably misread.
fn warn_of(wear: &Deterioration) {
    let Some(histories) = wear.histories() else { return };
    let (left_out, failed) = (histories.left_out(), wear.state_count() - 1);
    let counted = wear.counts().map_or(0, |counts| counts.view().sum());
    if wear.fit().is_none() && left_out.gaps as u64 > counted {
        console::warn(format!(
            "most pairs of records are not {} apart, and are left out; check period, or set gaps = \"fit\"",
            histories.period()
        ));
    }
    let is_renewed =
        |unit: &Unit| unit.records.windows(2).any(|two| (two[0].1, two[1].1) == (failed, 0));
    if left_out.raised > 0 && histories.units().iter().any(is_renewed) {
        console::warn(
            "a unit goes from failed to new, which is taken for noise; if it was replaced, give each life its own unit name, or set improvements = \"repair\"",
        );
    }
}

fn with_gaps(section: &Section, wear: Deterioration) -> Result<Deterioration> {
    fit_gaps(section, wear).inspect(warn_of)
}

fn fit_gaps(section: &Section, wear: Deterioration) -> Result<Deterioration> {
    let Some(gaps) = section.get::<Gaps>("gaps")? else { return Ok(wear) };
    let wear = wear.with_gaps(gaps, &console::limits(None, None)?)?;
    if let Some(fit) = wear.fit().filter(|fit| !fit.stop.is_converged()) {
        console::warn(format!("the fit of the gaps has not converged: {}", fit.stop));
    }
    Ok(wear)
}

fn sensors(section: &Section, table: &Table) -> Result<Deterioration> {
    let mut grading = match section.one_of(&["states", "limits"])? {
        "states" => Grading::clusters(section.require("states")?),
        _ => Grading::limits(section.require("limits")?),
    };
    grading = section.get("failure")?.into_iter().fold(grading, Grading::failure);
    grading = section.get("falling")?.into_iter().fold(grading, Grading::falling);
    grading = section.get("smoothing")?.into_iter().fold(grading, Grading::smoothing);
    grading = section.get("improvements")?.into_iter().fold(grading, Grading::improvements);
    let columns: Vec<Column> = if section.is_list("columns") {
        section.require("columns")?
    } else {
        vec![section.require("columns")?]
    };
    Ok(Deterioration::from_readings(Readings::read(table, &layout(section)?, &columns)?, &grading)?)
}

fn process(kind: &str, section: &Section) -> Result<Deterioration> {
    let own = if kind == "wiener" { ["drift", "volatility"] } else { ["shape", "scale"] };
    section.allow(&[&own, &["states", "interval", "step"]])?;
    let (first, second) = (section.require(own[0])?, section.require(own[1])?);
    let process = match kind {
        "wiener" => Process::Wiener { drift: first, volatility: second },
        _ => Process::Gamma { shape: first, scale: second },
    };
    Ok(Deterioration::from_process(
        process,
        section.require("states")?,
        section.require("step")?,
        section.require("interval")?,
    )?)
}
