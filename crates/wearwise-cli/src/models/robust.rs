//! What replacement and remanufacturing share.

use wearwise::models::{self, Ambiguity, Calibrated, Calibration, Threshold};
use wearwise::{Bounds, Sense};

use crate::input::ambiguity::Sizing;
use crate::output::{Band, Document, Figure, amount, runs};
use crate::{Result, console};

/// The ambiguity in use, and how it was chosen.
pub(super) struct Sized {
    pub(super) ambiguity: Ambiguity,
    pub(super) calibrated: Option<Calibrated>,
}

impl Sized {
    pub(super) fn new(
        sizing: Sizing,
        calibrate: impl Fn(&Calibration) -> std::result::Result<Calibrated, models::Error>,
    ) -> Result<Self> {
        let calibrated = match sizing {
            Sizing::Given(ambiguity) => return Ok(Self { ambiguity, calibrated: None }),
            Sizing::Chosen(calibration) => calibrate(&calibration)?,
        };
        if !calibrated.reached {
            console::warn(
                "no radius reached the wanted reliability, so the most reliable was taken; try larger radii",
            );
        }
        Ok(Self { ambiguity: calibrated.ambiguity.clone(), calibrated: Some(calibrated) })
    }

    pub(super) fn describe(&self, document: &mut Document) {
        let Some(Calibrated { radius, trials, .. }) = &self.calibrated else { return };
        document.say(format!(
            "The radius {} was chosen by planning on some units and testing on the others:",
            amount(*radius)
        ));
        let rows = trials
            .iter()
            .map(|t| [t.radius, t.promised, t.achieved, t.reliability].map(amount).to_vec());
        document.table(&["Radius", "Promised", "Achieved", "Promise kept"], rows);
    }

    /// The guaranteed value against one radius for all states, as far as that can be solved.
    pub(super) fn draw_radii(
        &self,
        document: &mut Document,
        sense: Sense,
        radii: &serde_json::Value,
        solve: impl Fn(Ambiguity) -> Option<Bounds>,
    ) {
        let family = match self.ambiguity.family() {
            Some(models::Family::Bootstrap) => models::Family::Interval,
            family => family.unwrap_or(models::Family::Likelihood),
        };
        let own = radii
            .as_array()
            .into_iter()
            .flatten()
            .filter_map(serde_json::Value::as_f64)
            .fold(0.0, f64::max);
        let widest = if own > 0.0 {
            2.0 * own
        } else if family == models::Family::Interval {
            0.5
        } else {
            0.1
        };
        let point = |k: u32| {
            let radius = widest * (f64::from(k) / 16.0).powi(2);
            Some((radius, solve(Ambiguity::radius(family, radius).ok()?)?.guaranteed(sense)))
        };
        let points: Vec<_> = (0..=16).map_while(point).collect();
        if points.len() > 1 {
            let name = serde_json::json!(family);
            let caption = format!(
                "The guaranteed {sense} if every state had this radius in the {} set.",
                name.as_str().unwrap_or("")
            );
            document.heading("What doubt costs");
            document.figure(Figure::curve(
                &caption,
                ["radius", &format!("guaranteed {sense}")],
                points,
                None,
            ));
        }
    }
}

/// The states in which a rule intervenes, in words.
pub(super) fn spell(
    threshold: Threshold,
    labels: &[String],
    intervenes: impl Fn(usize) -> bool,
) -> String {
    match threshold {
        Threshold::From(state) if state + 1 == labels.len() => labels[state].clone(),
        Threshold::From(state) => format!("{} or worse", labels[state]),
        Threshold::Never => "never".into(),
        Threshold::Irregular => {
            let listed = labels.iter().enumerate().filter(|(state, _)| intervenes(*state));
            format!(
                "only {}",
                listed.map(|(_, label)| label.as_str()).collect::<Vec<_>>().join(", ")
            )
        }
    }
}

/// A row of bands per state, over periods or cycles.
pub(super) fn map(
    labels: &[String],
    steps: usize,
    action: impl Fn(usize, usize) -> Option<usize>,
) -> Vec<(String, Vec<Band>)> {
    let bands = |state| {
        let each = runs((0..steps).map(|step| action(step, state))).into_iter();
        each.map(|(first, last, action)| (first as f64, last as f64 + 1.0, action.unwrap_or(0)))
            .collect()
    };
    labels.iter().enumerate().map(|(state, label)| (label.clone(), bands(state))).collect()
}
