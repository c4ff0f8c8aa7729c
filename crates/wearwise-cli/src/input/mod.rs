//! Problem files.

pub(crate) mod ambiguity;
mod json;
mod section;
pub(crate) mod signals;
pub(crate) mod wear;

use std::cell::RefCell;
use std::path::{Path, PathBuf};

pub(crate) use section::{Section, warn_rescaled};
use serde_json::Value;
use wearwise::data::{Table, TableFormat, read_text};
use wearwise::{Criterion, Discount, Limits};

use crate::{Result, args, console};

pub(crate) const MOST_BYTES: u64 = 256 << 20;
/// The keys that say how to open a table.
pub(crate) const FORMAT: &[&str] = &["sheet", "encoding"];
/// A search over beliefs may never reach its tolerance.
const HIDDEN_SECONDS: f64 = 60.0;

/// Where the files that a problem names are, and which have been read.
#[derive(Default)]
pub(crate) struct Files {
    folder: PathBuf,
    read: RefCell<Vec<PathBuf>>,
}

impl Files {
    pub(crate) fn beside(file: &Path) -> Self {
        Self {
            folder: file.parent().unwrap_or(Path::new("")).into(),
            read: RefCell::new(vec![file.into()]),
        }
    }

    /// The table that `key` names.
    pub(crate) fn table(&self, section: &Section, key: &str) -> Result<Table> {
        let path = self.folder.join(section.require::<String>(key)?);
        self.read.borrow_mut().push(path.clone());
        table(&path, section)
    }

    /// Refuses to write over an input, or to write two things to one place.
    pub(crate) fn claim(&self, output: &Path) -> Result<()> {
        let resolved =
            |path: &Path| path.canonicalize().or_else(|_| std::path::absolute(path)).ok();
        if self.read.borrow().iter().any(|used| resolved(used) == resolved(output)) {
            return Err(format!(
                "{} is already an input or an output; choose another name",
                output.display()
            )
            .into());
        } else if output.is_dir()
            || output.parent().is_some_and(|folder| folder != "" && !folder.is_dir())
        {
            return Err(format!("{} is not a file in an existing folder", output.display()).into());
        }
        self.read.borrow_mut().push(output.into());
        Ok(())
    }
}

/// Reads a table in the section's format, and warns of what had to be guessed.
pub(crate) fn table(path: &Path, section: &Section) -> Result<Table> {
    let format = section.text("sheet")?.into_iter().fold(TableFormat::new(), TableFormat::sheet);
    let format = section.text("encoding")?.into_iter().fold(format, TableFormat::encoding);
    let table = format.read(path)?;
    for guess in table.guesses() {
        console::warn(format!("{}: {guess}", path.display()));
    }
    Ok(table)
}

pub(crate) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// The contents of a `.toml` or `.json` file.
pub(crate) fn read(path: &Path) -> Result<Value> {
    let text = read_text(path, MOST_BYTES)?;
    let parsed = match extension(path).as_str() {
        "toml" => toml::from_str(&text).map_err(|error| {
            let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or("");
            format!("line {}: {}", before.matches('\n').count() + 1, error.message())
        }),
        "json" => json::parse(&text).map_err(|error| error.to_string()),
        _ => Err("a problem file's name must end in .toml, .json or .pomdp; for a table, see wearwise estimate".into()),
    };
    Ok(parsed.map_err(|cause| format!("{}: {cause}", path.display()))?)
}

/// Flags as the keys of a problem file, so that both are read by the same code.
pub(crate) fn flags_as_keys(flags: &impl serde::Serialize) -> Result<Value> {
    let Value::Object(mut keys) = serde_json::to_value(flags)? else { return Ok(Value::Null) };
    keys.retain(|_, value| !value.is_null());
    for (key, value) in &mut keys {
        let Some(text) = value.as_str().filter(|_| !FORMAT.contains(&key.as_str())) else {
            continue;
        };
        if key.ends_with("levels") {
            // In a rating such as A+, the plus pools nothing.
            let pool = |level: &str| -> Value {
                if level.split('+').any(str::is_empty) {
                    level.into()
                } else {
                    level.split('+').collect()
                }
            };
            *value = text.split(',').map(pool).collect();
        } else if let Ok(number) = text.parse::<u64>() {
            *value = number.into();
        }
    }
    Ok(keys.into())
}

/// What every model is read with.
pub(crate) struct Context<'a> {
    pub(crate) flags: &'a args::Problem,
    pub(crate) files: Files,
}

impl Context<'_> {
    pub(crate) fn limits(&self) -> Result<Limits> {
        console::limits(self.flags.tolerance, self.flags.time_limit)
    }

    pub(crate) fn hidden_limits(&self) -> Result<Limits> {
        console::limits(self.flags.tolerance, self.flags.time_limit.or(Some(HIDDEN_SECONDS)))
    }

    pub(crate) fn seed(&self, section: &Section) -> Result<u64> {
        Ok(self.flags.seed.or(section.get("seed")?).unwrap_or(0))
    }

    pub(crate) fn criterion_from(
        &self,
        discount: Option<f64>,
        horizon: Option<usize>,
    ) -> Result<Option<Criterion>> {
        Ok(match (self.flags.discount.or(discount), self.flags.horizon.or(horizon)) {
            (discount, Some(periods)) => {
                Some(Criterion::discounted_horizon(periods, discount.unwrap_or(1.0))?)
            }
            (Some(1.0), None) => {
                return Err(
                    "a discount of 1 needs a horizon; give --horizon, or a --discount below 1"
                        .into(),
                );
            }
            (discount, None) => discount.map(Criterion::discounted).transpose()?,
        })
    }

    pub(crate) fn criterion(&self, root: &Section) -> Result<Criterion> {
        let given = self.criterion_from(root.get("discount")?, root.get("horizon")?)?;
        match (root.word("criterion", &["average"])?, given) {
            (Some(_), _) if root.has("discount") || root.has("horizon") => Err(root.error("criterion", "the average takes no discount and no horizon")),
            (_, Some(criterion)) => Ok(criterion),
            (Some(_), None) => Ok(Criterion::average()),
            (None, None) => Err("give a discount, a horizon or both; where the state is seen, criterion = \"average\" works too".into()),
        }
    }

    /// For the models that have no horizon.
    pub(crate) fn discount(&self, root: &Section) -> Result<Discount> {
        if self.flags.horizon.is_some() {
            return Err("this model takes a discount, and no horizon".into());
        }
        Ok(Discount::new(self.flags.discount.map_or_else(|| root.require("discount"), Ok)?)?)
    }
}
