use std::fmt::Display;

use serde::de::DeserializeOwned;
use serde_json::{Map, Value};
use wearwise::data::{Column, Scale};
use wearwise::{StochasticMatrix, matrix_from_rows};

use crate::{Result, console};

/// A table of keys, which knows its place in the file.
pub(crate) struct Section<'a> {
    /// Empty, or ending in a dot.
    prefix: String,
    keys: &'a Map<String, Value>,
}

/// Says which of `known` was probably meant.
fn suggest(word: &str, known: &[&str]) -> String {
    let word: String = word.chars().take(50).flat_map(char::to_lowercase).collect();
    let nearest = known
        .iter()
        .max_by(|a, b| strsim::jaro_winkler(&word, a).total_cmp(&strsim::jaro_winkler(&word, b)));
    format!("did you mean {}? Known here: {}", nearest.unwrap_or(&""), known.join(", "))
}

/// Where the first entry is that keeps a list from being read.
fn first_fault<T: DeserializeOwned>(value: &Value, wrap: &dyn Fn(Value) -> Value) -> String {
    let entries =
        value.as_array().filter(|_| T::deserialize(&wrap(Value::Array(Vec::new()))).is_ok());
    let is_faulty = |entry: &&Value| T::deserialize(&wrap(vec![(*entry).clone()].into())).is_err();
    let found =
        entries.and_then(|entries| entries.iter().zip(0..).find(|(entry, _)| is_faulty(entry)));
    found.map_or(String::new(), |(entry, k)| {
        format!("[{k}]{}", first_fault::<T>(entry, &|inner| wrap(vec![inner].into())))
    })
}

/// Serde's words for types, in a user's.
fn plain(error: &serde_json::Error) -> String {
    let words = [
        ("invalid type: ", "found "),
        ("invalid value: ", "found "),
        ("found null", "found nan, inf or null"),
        ("floating point", "number"),
        ("expected f64", "expected a number"),
        ("expected usize", "expected a whole number from 0"),
        ("expected u64", "expected a whole number from 0"),
        ("sequence", "list"),
        ("variant", "choice"),
    ];
    words
        .iter()
        .fold(error.to_string(), |text, (from, to)| text.replace(from, to))
        .chars()
        .take(300)
        .collect()
}

impl<'a> Section<'a> {
    pub(crate) fn root(value: &'a Value) -> Result<Self> {
        Ok(Self {
            prefix: String::new(),
            keys: value.as_object().ok_or("the file must hold a table of keys")?,
        })
    }

    pub(crate) fn error(&self, key: &str, cause: impl Display) -> crate::Failure {
        format!("{}{key}: {cause}", self.prefix).into()
    }

    /// Names `key` in an error.
    pub(crate) fn blame<T>(
        &self,
        key: &str,
        result: std::result::Result<T, impl Display>,
    ) -> Result<T> {
        result.map_err(|cause| self.error(key, cause))
    }

    /// Refuses any other key.
    pub(crate) fn allow(&self, known: &[&[&str]]) -> Result<()> {
        let known = known.concat();
        match self.keys.keys().find(|key| !known.contains(&key.as_str())) {
            Some(key)
                if !self.prefix.is_empty()
                    && ["model", "discount", "horizon"].contains(&key.as_str()) =>
            {
                Err(self.error(key, "belongs at the top of the file, above every [section]"))
            }
            Some(key) => Err(self.error(key, format!("unknown key; {}", suggest(key, &known)))),
            None => Ok(()),
        }
    }

    /// Refuses any other key, as one that has no effect beside `reason`.
    pub(crate) fn restrict(&self, used: &[&[&str]], reason: impl Display) -> Result<()> {
        match self.keys.keys().find(|key| !used.concat().contains(&key.as_str())) {
            Some(key) => Err(self.error(key, format!("does not go with {reason}"))),
            None => Ok(()),
        }
    }

    pub(crate) fn has(&self, key: &str) -> bool {
        self.keys.contains_key(key)
    }

    pub(crate) fn is_list(&self, key: &str) -> bool {
        self.keys.get(key).is_some_and(Value::is_array)
    }

    pub(crate) fn is_text(&self, key: &str) -> bool {
        self.keys.get(key).is_some_and(Value::is_string)
    }

    /// The one of these keys that is given.
    pub(crate) fn one_of(&self, keys: &[&'static str]) -> Result<&'static str> {
        match keys.iter().filter(|key| self.has(key)).collect::<Vec<_>>()[..] {
            [key] => Ok(key),
            [first, second, ..] => Err(self.error(second, format!("does not go with {first}"))),
            [] => Err(format!(
                "{} needs one of: {}",
                self.prefix.trim_end_matches('.'),
                keys.join(", ")
            )
            .into()),
        }
    }

    pub(crate) fn get<T: DeserializeOwned>(&self, key: &str) -> Result<Option<T>> {
        let fault = |value, error| {
            self.error(&format!("{key}{}", first_fault::<T>(value, &|whole| whole)), plain(&error))
        };
        self.keys
            .get(key)
            .map(|value| T::deserialize(value).map_err(|error| fault(value, error)))
            .transpose()
    }

    pub(crate) fn require<T: DeserializeOwned>(&self, key: &str) -> Result<T> {
        self.get(key)?.ok_or_else(|| self.missing(key))
    }

    pub(crate) fn missing(&self, key: &str) -> crate::Failure {
        format!("{}{key} is missing", self.prefix).into()
    }

    pub(crate) fn word(&self, key: &str, known: &[&'static str]) -> Result<Option<&'static str>> {
        let Some(word) = self.get::<String>(key)? else { return Ok(None) };
        let found = known.iter().copied().find(|known| *known == word);
        found.map(Some).ok_or_else(|| {
            self.error(key, format!("{word:?} is unknown; {}", suggest(&word, known)))
        })
    }

    fn inner(&self, name: &str, value: &'a Value) -> Result<Self> {
        let keys = value.as_object().ok_or_else(|| self.error(name, "must be a table of keys"))?;
        Ok(Self { prefix: format!("{}{name}.", self.prefix), keys })
    }

    pub(crate) fn optional(&self, key: &str) -> Result<Option<Self>> {
        self.keys.get(key).map(|value| self.inner(key, value)).transpose()
    }

    pub(crate) fn section(&self, key: &str) -> Result<Self> {
        self.optional(key)?.ok_or_else(|| self.missing(key))
    }

    /// The tables of `[[key]]`.
    pub(crate) fn sections(&self, key: &str) -> Result<Vec<Self>> {
        match self.keys.get(key) {
            Some(Value::Array(all)) => all
                .iter()
                .zip(0..)
                .map(|(value, k)| self.inner(&format!("{key}[{k}]"), value))
                .collect(),
            _ => Ok(self.optional(key)?.into_iter().collect()),
        }
    }

    fn rounded(&self, name: &str, rows: &[Vec<f64>]) -> Result<StochasticMatrix> {
        let (matrix, rescaled) =
            self.blame(name, matrix_from_rows(rows).and_then(StochasticMatrix::from_rounded))?;
        warn_rescaled(format!("{}{name}: rows", self.prefix), &rescaled);
        Ok(matrix)
    }

    pub(crate) fn matrix(&self, key: &str) -> Result<StochasticMatrix> {
        self.rounded(key, &self.require::<Vec<_>>(key)?)
    }

    pub(crate) fn matrices(&self, key: &str) -> Result<Vec<StochasticMatrix>> {
        self.require::<Vec<Vec<_>>>(key)?
            .iter()
            .zip(0..)
            .map(|(rows, k)| self.rounded(&format!("{key}[{k}]"), rows))
            .collect()
    }

    /// A list with an entry per state, or one number for all.
    pub(crate) fn per_state(&self, key: &str, states: usize) -> Result<Vec<f64>> {
        if self.is_list(key) { self.require(key) } else { Ok(vec![self.require(key)?; states]) }
    }

    pub(crate) fn column(&self, key: &str) -> Result<Option<Column>> {
        self.get(key).map_err(|_| self.error(key, "must be a column's name, or its number from 1"))
    }

    /// A number or a word, as text.
    pub(crate) fn text(&self, key: &str) -> Result<Option<String>> {
        self.keys.get(key).map(|value| self.spell(key, value)).transpose()
    }

    fn spell(&self, key: &str, value: &Value) -> Result<String> {
        match value {
            Value::String(text) => Ok(text.clone()),
            Value::Number(_) | Value::Bool(_) => Ok(value.to_string()),
            _ => Err(self.error(key, "expected a number or a word")),
        }
    }

    pub(crate) fn scale(&self, key: &str) -> Result<Option<Scale>> {
        let pooled = |level: &Value| -> Result<Vec<String>> {
            level
                .as_array()
                .map_or(std::slice::from_ref(level), Vec::as_slice)
                .iter()
                .map(|rating| self.spell(key, rating))
                .collect()
        };
        let Some(levels) = self.get::<Vec<Value>>(key)? else { return Ok(None) };
        self.blame(key, Scale::new(levels.iter().map(pooled).collect::<Result<Vec<_>>>()?))
            .map(Some)
    }
}

pub(crate) fn warn_rescaled(what: impl Display, places: &[impl Display]) {
    if !places.is_empty() {
        let shown: Vec<String> = places.iter().take(5).map(ToString::to_string).collect();
        let more = if places.len() > 5 {
            format!(" and {} more", places.len() - 5)
        } else {
            String::new()
        };
        console::warn(format!(
            "{what} {}{more}: the probabilities did not quite sum to 1, and were rescaled",
            shown.join("; ")
        ));
    }
}
