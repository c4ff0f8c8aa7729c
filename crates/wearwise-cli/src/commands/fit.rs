use std::time::Instant;

use serde_json::{Value, json};
use wearwise::ambiguity::{Bootstrap, Intervals};
use wearwise::data::Scale;
use wearwise::ndarray::Array2;
use wearwise::pomdp::{BaumWelch, Structure};
use wearwise::{Confidence, Limits};

use crate::args::Fit;
use crate::input::{self, Section, signals};
use crate::output::{Document, Printed, amount, chance, numbered};
use crate::{Result, console};

fn intervals_json(intervals: &Intervals) -> Value {
    let rows =
        |ends: &Array2<f64>| -> Value { ends.rows().into_iter().map(|row| row.to_vec()).collect() };
    json!({"lower": rows(&intervals.lower), "upper": rows(&intervals.upper)})
}

pub(crate) fn run(options: &Fit) -> Result<Printed> {
    let flags = input::flags_as_keys(options)?;
    let (section, confidence) =
        (Section::root(&flags)?, options.confidence.map(Confidence::new).transpose()?);
    let table = input::table(&options.table, &section)?;
    let read = signals::reader(&section, section.column("signal")?, &table, options.states)?
        .read(&table)?;
    let (covariates, signals) = (
        read.covariate_scale.as_ref().map_or(numbered(1), Scale::labels),
        read.signal_scale.labels(),
    );
    let guesses = [
        (read.signal_order_guessed, &signals, "--signal-levels"),
        (read.covariate_order_guessed, &covariates, "--levels"),
    ];
    for (_, words, flag) in guesses.into_iter().filter(|guess| guess.0) {
        console::warn(format!(
            "{} values were found and put in alphabetical order; {flag} lists them, and catches misspellings",
            words.len()
        ));
    }
    let limits = options
        .iterations
        .into_iter()
        .fold(console::limits(options.tolerance, options.time_limit)?, Limits::iterations);
    let structure =
        if options.structure == "full" { Structure::Full } else { Structure::Deteriorating };
    let fitter =
        BaumWelch::new(options.states).sizes(signals.len(), covariates.len()).structure(structure);
    let (fitter, began) =
        (fitter.starts(options.starts).seed(options.seed).limits(&limits), Instant::now());
    let (fit, seconds) = (fitter.fit(&read.paths)?, began.elapsed().as_secs_f64());
    signals::warn_of(&fit);
    let intervals = confidence
        .map(|level| fitter.intervals(&read.paths, &fit, &Bootstrap::new(level).seed(options.seed)))
        .transpose()?;

    let (mut document, states) = (Document::default(), numbered(options.states));
    let agreeing = fit.starts.iter().filter(|&&end| end > fit.log_likelihood - 0.01).count();
    document.say(format!(
        "The log-likelihood is {:.3} after {} iterations, and {agreeing} of {} starts reached it. AIC {}, BIC {}.",
        fit.log_likelihood, fit.iterations, fit.starts.len(), amount(fit.aic()), amount(fit.bic())
    ));
    document.say(format!(
        "Data: {} signals from {} units at a period of {}. Left out: {}.",
        fit.observations,
        read.paths.len(),
        read.period,
        read.left_out
    ));
    document.hmm(&fit.hmm, &covariates, &signals);
    if let Some(intervals) = &intervals {
        let moves = intervals
            .matrices
            .iter()
            .zip(&covariates)
            .map(|(each, name)| (format!("moves at {name}"), each, &states));
        for (name, each, columns) in moves.chain([("signals".into(), &intervals.signal, &signals)])
        {
            document.heading(format!("Intervals for the {name}"));
            document.grid("", [&states, columns], |i, j| {
                format!("{} to {}", chance(each.lower[[i, j]]), chance(each.upper[[i, j]]))
            });
        }
    }
    let json = json!({
        "log_likelihood": fit.log_likelihood,
        "matrices": fit.hmm.matrices(),
        "signal": fit.hmm.signal(),
        "start": fit.hmm.start(),
        "iterations": fit.iterations,
        "seconds": seconds,
        "stop": fit.stop,
        "aic": fit.aic(),
        "bic": fit.bic(),
        "signal_levels": signals,
        "levels": read.covariate_scale.as_ref().map(Scale::labels),
        "covariate_matrix": read.covariate_scale.as_ref().map(|_| &fit.covariate_matrix),
        "uninformed": fit.uninformed,
        "starts": fit.starts,
        "trace": fit.trace,
        "left_out": read.left_out,
        "intervals": intervals.map(|all| json!({
            "matrices": all.matrices.iter().map(intervals_json).collect::<Value>(), "signal": intervals_json(&all.signal),
        })),
    });
    Ok(Printed { text: document.to_text(), json })
}
