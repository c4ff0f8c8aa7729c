//! Describing the wear behind a plan, and the assumptions about it.

use serde_json::{Value, json};
use wearwise::data::LeftOut;
use wearwise::models::{Check, Deterioration, HiddenWear};
use wearwise::pomdp::Hmm;

use super::{Document, amount, chance, numbered};

/// What was left out; a fit leaves out no gaps.
pub(crate) fn left_out(wear: &Deterioration) -> Option<LeftOut> {
    let mut left_out = wear.histories()?.left_out();
    left_out.gaps *= usize::from(wear.fit().is_none());
    Some(left_out)
}

pub(crate) fn to_json(wear: &Deterioration) -> Value {
    let rows = |view: wearwise::ndarray::ArrayView2<f64>| -> Value {
        view.rows().into_iter().map(|row| row.to_vec()).collect()
    };
    json!({
        "levels": wear.scale().labels(),
        "counts": wear.counts(),
        "matrix": wear.rows(),
        "units": wear.histories().map(|histories| histories.units().len()),
        "period": wear.histories().map(|histories| histories.period()),
        "left_out": left_out(wear),
        "log_likelihood": wear.fit().map(|fit| fit.log_likelihood),
        "rates": wear.fit().and_then(|fit| Some(rows(fit.rates.as_ref()?.view()))),
        "health_index": wear.health_index().map(|index| json!({
            "explained": index.explained(), "weights": index.weights(), "limits": index.limits(), "centres": index.centres(),
        })),
    })
}

impl Document {
    /// A sentence on the data, if there is any.
    pub(crate) fn data(&mut self, wear: &Deterioration) {
        let Some((histories, left_out)) = wear.histories().zip(left_out(wear)) else { return };
        let used = match wear.fit() {
            Some(fit) => format!(
                "fitted to all gaps with a log-likelihood of {}",
                amount(fit.log_likelihood)
            ),
            None => format!(
                "with {} steps counted",
                wear.counts().map_or(0, |counts| counts.view().sum())
            ),
        };
        self.say(format!(
            "Data: {} unit{} at a period of {}, {used}. Left out: {left_out}.",
            histories.units().len(),
            if histories.units().len() == 1 { "" } else { "s" },
            histories.period()
        ));
    }

    pub(crate) fn deterioration(&mut self, wear: &Deterioration) {
        let (labels, rows) = (wear.scale().labels(), wear.rows());
        self.heading("Chance of each move in one period");
        self.grid("from \\ to", [&labels, &labels], |i, j| {
            rows[i].map_or("?".into(), |row| chance(row[j]))
        });
        if let Some(counts) = wear.counts() {
            self.heading("Moves seen over one period");
            self.grid("from \\ to", [&labels, &labels], |i, j| counts.view()[[i, j]].to_string());
        }
        if let Some(rates) = wear.fit().and_then(|fit| fit.rates.as_ref()) {
            self.heading("Rates per period");
            self.grid("from \\ to", [&labels, &labels], |i, j| amount(rates.view()[[i, j]]));
        }
        if let Some(index) = wear.health_index() {
            let limits: Vec<String> = index.limits().iter().map(|&limit| amount(limit)).collect();
            self.say(format!("The health index explains {:.1}% of the sensors' variance. Its states change at {}.", 100.0 * index.explained(), limits.join(", ")));
        }
    }

    /// `covariates` names the matrices, if there are several.
    pub(crate) fn hmm(&mut self, hmm: &Hmm, covariates: &[String], signals: &[String]) {
        let states = numbered(hmm.signal().row_count());
        for (matrix, covariate) in hmm.matrices().iter().zip(covariates) {
            self.heading(if covariates.len() > 1 {
                format!("Hidden moves beside observed state {covariate}")
            } else {
                "Hidden moves".into()
            });
            self.matrix("from \\ to", [&states, &states], matrix.view());
        }
        self.heading("Chance of each signal");
        self.matrix("state \\ signal", [&states, signals], hmm.signal().view());
    }

    pub(crate) fn hidden_data(&mut self, wear: &HiddenWear) {
        if let Some((fit, left_out)) = wear.fit().zip(wear.left_out()) {
            let (signals, fitted) = (fit.observations, amount(fit.log_likelihood));
            self.say(format!("Data: {signals} signals, fitted with a log-likelihood of {fitted}. Left out: {left_out}."));
        }
    }

    pub(crate) fn hidden_wear(&mut self, wear: &HiddenWear) {
        let labels = wear.observed_labels();
        if labels.len() > 1 {
            self.heading("Moves of the observed component");
            self.matrix("from \\ to", [&labels, &labels], wear.observed_matrix().view());
        }
        self.hmm(wear.hmm(), &labels, &numbered(wear.hmm().signal().column_count()));
    }

    pub(crate) fn assumptions(&mut self, check: &Check) {
        self.heading("Assumptions");
        self.say("The bounds need none of these. They decide only whether the policy is sure to have a simple shape.");
        let rows = check.assumptions.iter().map(|assumption| {
            let verdict =
                assumption.holds.map_or("undecided", |holds| if holds { "holds" } else { "fails" });
            let reason =
                assumption.reason.as_ref().map_or(String::new(), |reason| format!(": {reason}"));
            vec![assumption.name.into(), assumption.statement.into(), format!("{verdict}{reason}")]
        });
        self.table(&["Name", "Assumption", "Verdict"], rows);
        for expectation in &check.expectations {
            self.say(format!(
                "{}: {}",
                if expectation.lacks.is_empty() { "Promised" } else { "Not promised" },
                expectation.statement
            ));
        }
    }
}
