//! `[ambiguity]`.

use wearwise::Confidence;
use wearwise::ambiguity::Bootstrap;
use wearwise::ambiguity::radius::Rule;
use wearwise::models::{Ambiguity, Calibration, Family};

use super::{Context, Section};
use crate::Result;

const SETS: [&str; 6] = ["likelihood", "kl", "l1", "wasserstein", "interval", "bootstrap"];
const RULES: [(&str, Rule); 4] = [
    ("finite-sample", Rule::FiniteSample),
    ("types", Rule::Types),
    ("joint-chi-square", Rule::JointChiSquare),
    ("hybrid", Rule::Hybrid),
];
const SIZES: [&str; 5] = ["radius", "confidence", "lower", "relative", "choose"];
const CHOICE: &[&str] = &["reliability", "radii", "rounds", "seed"];

/// The ambiguity, or the way to choose it.
pub(crate) enum Sizing {
    Given(Ambiguity),
    Chosen(Calibration),
}

/// `extra` are keys that the model reads itself.
pub(crate) fn read(root: &Section, context: &Context, extra: &[&str]) -> Result<Sizing> {
    let Some(section) = root.optional("ambiguity")? else {
        return Ok(Sizing::Given(Ambiguity::none()));
    };
    section.allow(&[&["set", "rule", "upper", "resamples"], &SIZES, CHOICE, extra])?;
    let set = section.word("set", &SETS)?.ok_or_else(|| section.missing("set"))?;
    let (family, size): (Family, _) = (section.require("set")?, section.one_of(&SIZES)?);
    let only = |keys: &[&str]| {
        section.restrict(&[&["set", size], keys, extra], format!("set = \"{set}\" and {size}"))
    };
    let confidence = || section.blame(size, Confidence::new(section.require(size)?));
    Ok(Sizing::Given(match (set, size) {
        (_, "choose") => {
            return only(CHOICE).and(calibration(&section, context, family)).map(Sizing::Chosen);
        }
        ("likelihood" | "kl" | "l1" | "wasserstein", "radius") | ("interval", "relative") => {
            only(&[])?;
            section.blame(size, Ambiguity::radius(family, section.require(size)?))?
        }
        ("likelihood", "confidence") => {
            let name = only(&["rule"]).and(section.word("rule", &RULES.map(|rule| rule.0)))?;
            Ambiguity::likelihood(
                confidence()?,
                RULES.iter().find(|rule| Some(rule.0) == name).unwrap_or(&RULES[0]).1,
            )
        }
        ("kl", "confidence") => only(&["rule"])
            .and(section.word("rule", &["chi-square"]))
            .and(confidence())
            .map(Ambiguity::kl)?,
        ("l1", "confidence") => only(&[]).and(confidence()).map(Ambiguity::l1)?,
        ("bootstrap", "confidence") => {
            let bootstrap = only(&["resamples", "seed"])
                .and(confidence())
                .map(Bootstrap::new)?
                .seed(context.seed(&section)?);
            Ambiguity::bootstrap(
                section.get("resamples")?.into_iter().fold(bootstrap, Bootstrap::resamples),
            )
        }
        ("interval", "lower") => Ambiguity::interval(
            only(&["upper"]).and(section.require("lower"))?,
            section.require("upper")?,
        ),
        _ => return Err(section.error(size, format!("does not go with set = \"{set}\""))),
    }))
}

fn calibration(section: &Section, context: &Context, family: Family) -> Result<Calibration> {
    let mut calibration = match section.word("choose", &["validation", "reliability"])? {
        Some("reliability") => Calibration::reliability(family, section.require("reliability")?),
        _ if section.has("reliability") => {
            return Err(section.error("reliability", "does not go with choose = \"validation\""));
        }
        _ => Calibration::validation(family),
    };
    calibration = section.get("radii")?.into_iter().fold(calibration, Calibration::radii);
    calibration = section.get("rounds")?.into_iter().fold(calibration, Calibration::rounds);
    Ok(calibration.seed(context.seed(section)?).limits(&context.limits()?))
}
