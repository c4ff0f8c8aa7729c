use std::collections::{BTreeSet, HashMap};

use serde::{Deserialize, Serialize};
use wearwise_core::Error as Invalid;

use crate::columns::folded;
use crate::error::{listed, quoted};
use crate::table::is_missing;
use crate::{Error, Table};

/// The most states that data may have.
pub(crate) const MOST_STATES: usize = 2000;

/// The ratings that stand for each state, from best to worst. Serialises as a list of lists.
///
/// Words match in any case, and `7.0` matches `7`.
///
/// ```
/// use wearwise_data::Scale;
///
/// let scale = Scale::new([vec![9, 8], vec![7], vec![6, 5, 4]])?;
/// assert_eq!((scale.state("7.0"), scale.label(2).as_str()), (Some(1), "6/5/4"));
/// # Ok::<(), wearwise_data::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Vec<Vec<String>>", into = "Vec<Vec<String>>")]
pub struct Scale {
    levels: Vec<Vec<String>>,
    states: HashMap<String, usize>,
}

fn key(rating: &str) -> String {
    let number = rating.trim().replace(',', ".").parse::<f64>().ok().filter(|x| x.is_finite());
    number.map_or_else(|| folded(rating), |number| (number + 0.0).to_string())
}

impl Scale {
    /// One list of ratings per state.
    ///
    /// # Errors
    ///
    /// If there are no states or over 2,000, a list is empty, or a rating appears twice.
    pub fn new(
        levels: impl IntoIterator<Item: IntoIterator<Item: ToString>>,
    ) -> Result<Self, Error> {
        let pools = levels.into_iter().take(MOST_STATES + 1);
        let levels: Vec<Vec<String>> =
            pools.map(|pool| pool.into_iter().map(|rating| rating.to_string()).collect()).collect();
        check_count(levels.len())?;
        let mut states = HashMap::new();
        for (state, pool) in levels.iter().enumerate() {
            if pool.is_empty() || pool.iter().any(|rating| rating.trim().is_empty()) {
                return Err(Error::Unusable(format!("levels: state {state} has an empty rating")));
            } else if let Some(rating) =
                pool.iter().find(|rating| states.insert(key(rating), state).is_some())
            {
                return Err(Error::Unusable(format!(
                    "levels: the rating {} is listed twice",
                    quoted(rating)
                )));
            }
        }
        Ok(Self { levels, states })
    }

    /// The ratings 0, 1, 2 and so on.
    ///
    /// # Errors
    ///
    /// If there are no states or over 2,000.
    pub fn numbered(states: usize) -> Result<Self, Error> {
        check_count(states)?;
        Self::new((0..states).map(|state| [state]))
    }

    /// The scale that cells suggest: numbered if they can be, or else, if `any_order` will do,
    /// their sorted values.
    pub(crate) fn guess<'a>(
        table: &Table,
        cells: impl Iterator<Item = &'a str>,
        any_order: bool,
    ) -> Result<Self, Error> {
        let mut seen = BTreeSet::new();
        for cell in cells.filter(|cell| !is_missing(cell)) {
            if seen.insert(cell) && seen.len() > MOST_STATES {
                return Err(table.error(format!(
                    "a column of levels has over {MOST_STATES} different values, such as {}",
                    quoted(cell)
                )));
            }
        }
        let keys: BTreeSet<String> = seen.iter().map(|cell| key(cell)).collect();
        let numbers: Option<Vec<usize>> =
            keys.iter().map(|key| key.parse().ok().filter(|&n| n < MOST_STATES)).collect();
        match numbers {
            Some(numbers) => Self::numbered(numbers.into_iter().max().unwrap_or(0) + 1),
            None if any_order => Self::new(keys.into_iter().map(|key| [key])),
            None => Err(table.error(format!("the ratings {} are not states numbered from 0; set levels to the ratings from best to worst", listed(seen.into_iter())))),
        }
    }

    pub(crate) fn is_numbered(&self) -> bool {
        self.levels.iter().zip(0..).all(|(pool, state): (_, usize)| *pool == [state.to_string()])
    }

    /// The number of states.
    pub fn state_count(&self) -> usize {
        self.levels.len()
    }

    /// The state that a rating stands for.
    pub fn state(&self, rating: &str) -> Option<usize> {
        self.states.get(rating).or_else(|| self.states.get(&key(rating))).copied()
    }

    /// A state's ratings, joined by slashes; its number, if it is beyond the scale.
    pub fn label(&self, state: usize) -> String {
        self.levels.get(state).map_or_else(|| state.to_string(), |pool| pool.join("/"))
    }

    /// The label of every state.
    pub fn labels(&self) -> Vec<String> {
        (0..self.state_count()).map(|state| self.label(state)).collect()
    }

    /// Reads a cell. `setting` is the key that lists the ratings.
    pub(crate) fn read(&self, cell: &str, setting: &str) -> Result<Option<usize>, String> {
        match self.state(cell) {
            None if !is_missing(cell) => {
                let known = listed(self.levels.iter().flatten().map(String::as_str));
                Err(format!(
                    "{} is not one of {known}; list every value in {setting}",
                    quoted(cell)
                ))
            }
            state => Ok(state),
        }
    }
}

fn check_count(states: usize) -> Result<(), Invalid> {
    let range = format_args!("1 to {MOST_STATES}");
    Invalid::require(
        (1..=MOST_STATES).contains(&states),
        "the number of states",
        states as f64,
        range,
    )
}

impl TryFrom<Vec<Vec<String>>> for Scale {
    type Error = Error;

    fn try_from(levels: Vec<Vec<String>>) -> Result<Self, Error> {
        Self::new(levels)
    }
}

impl From<Scale> for Vec<Vec<String>> {
    fn from(scale: Scale) -> Self {
        scale.levels
    }
}
