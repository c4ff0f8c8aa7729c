//! Finds the header, and the wanted columns under it.

use std::collections::HashSet;
use std::fmt;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::error::{listed, quoted};
use crate::table::is_missing;
use crate::{Error, Table, dates};

/// How far down the header may lie.
const MOST_TITLE_ROWS: usize = 100;

/// A column of a table. Strings and numbers convert into it.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Column {
    /// Its position, counted from 1.
    Number(usize),
    /// Its header, in any case.
    Name(String),
}

impl From<&str> for Column {
    fn from(name: &str) -> Self {
        Self::Name(name.into())
    }
}

impl From<usize> for Column {
    fn from(number: usize) -> Self {
        Self::Number(number)
    }
}

impl fmt::Display for Column {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => write!(f, "column {number}"),
            Self::Name(name) => write!(f, "column {}", quoted(name)),
        }
    }
}

/// Text as it is compared: in lower case, with single spaces.
pub(crate) fn folded(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase()
}

/// Where the data are.
pub(crate) struct Selection {
    pub(crate) header: Option<usize>,
    pub(crate) columns: Vec<usize>,
    pub(crate) rows: Range<usize>,
}

impl Table {
    pub(crate) fn top_rows(&self) -> Range<usize> {
        0..self.row_count().min(MOST_TITLE_ROWS)
    }

    pub(crate) fn filled(&self, row: usize) -> usize {
        self.cells(row).filter(|cell| !cell.is_empty()).count()
    }

    /// The columns of `row` that bear this name; one that is spelt exactly so wins.
    pub(crate) fn named(&self, row: usize, name: &str) -> Vec<usize> {
        let matching = |same: &dyn Fn(&str) -> bool| {
            (0..self.width(row)).filter(|&k| same(self.cell(row, k))).collect()
        };
        let (exact, wanted): (Vec<usize>, _) = (matching(&|cell| cell == name), folded(name));
        if exact.is_empty() { matching(&|cell| folded(cell) == wanted) } else { exact }
    }

    /// Whether a header has this name. A number is taken on trust.
    pub fn has(&self, column: &Column) -> bool {
        match column {
            Column::Name(name) => self.top_rows().any(|row| !self.named(row, name).is_empty()),
            Column::Number(_) => true,
        }
    }

    /// Whether a column is absent, or has no value in any row.
    pub fn is_blank(&self, column: &Column) -> bool {
        !self.has(column)
            || self.select(&[column]).is_ok_and(|mut found| {
                found.rows.all(|row| is_missing(self.cell(row, found.columns[0])))
            })
    }

    /// The row with the most of the wanted names; or, with numbers alone, the row above the
    /// first that reads as data.
    fn header(&self, wanted: &[&Column]) -> Option<usize> {
        let names = || {
            wanted.iter().filter_map(|column| {
                if let Column::Name(name) = column { Some(name) } else { None }
            })
        };
        if names().next().is_some() {
            let found = |row| names().filter(|name| !self.named(row, name).is_empty()).count();
            return self.top_rows().rev().max_by_key(|&row| (found(row), self.filled(row)));
        }
        let cell = |row, column: &Column| {
            if let Column::Number(n @ 1..) = column { self.cell(row, n - 1) } else { "" }
        };
        let is_value =
            |cell| !is_missing(cell) && (self.number(cell).is_ok() || dates::parse(cell).is_some());
        // The second wanted column is the time, or a number of some other kind.
        let is_data = |&row: &usize| {
            wanted.get(1).is_none_or(|time| is_value(cell(row, time)))
                && wanted.iter().all(|column| !cell(row, column).is_empty())
        };
        let mut first = self.top_rows().find(is_data).unwrap_or(1);
        while first > 0
            && self.width(first - 1) >= wanted.len()
            && wanted.get(1).is_some_and(|time| is_value(cell(first - 1, time)))
        {
            first -= 1;
        }
        first.checked_sub(1)
    }

    pub(crate) fn select(&self, wanted: &[&Column]) -> Result<Selection, Error> {
        let header = self.header(wanted);
        let rows = header.map_or(0, |row| row + 1)..self.row_count();
        if rows.is_empty() && wanted.iter().all(|column| self.has(column)) {
            return Err(self.error("there are no rows under the header"));
        }
        let by_name = wanted.iter().any(|column| matches!(column, Column::Name(_)));
        let sample = || rows.clone().take(MOST_TITLE_ROWS);
        let widest = sample().map(|row| self.width(row)).max().unwrap_or(0);
        let heading = header.filter(|_| by_name).map(|row| self.width(row));
        // R writes row names without a header cell.
        let indexed = heading.is_some_and(|width| {
            let mut seen = HashSet::new();
            let numbered =
                |row| self.cell(row, 0).parse::<u64>().is_ok() && seen.insert(self.cell(row, 0));
            sample().all(|row| self.width(row) == width + 1)
                && sample().any(|row| !self.cell(row, width).is_empty())
                && sample().all(numbered)
        });
        let mut columns = Vec::new();
        for &column in wanted {
            let row = header.unwrap_or(0);
            let found = match column {
                Column::Number(n) if (1..=widest.max(self.width(row))).contains(n) => n - 1,
                Column::Number(_) => {
                    return Err(self.error(format!(
                        "there is no {column}; the columns are numbered from 1 to {widest}"
                    )));
                }
                Column::Name(name) => match self.named(row, name)[..] {
                    [one] => one + usize::from(indexed),
                    [] => {
                        return Err(self.error(format!(
                            "there is no {column}; the columns are {}",
                            listed(self.cells(row))
                        )));
                    }
                    _ => {
                        return Err(self.error_in(
                            row,
                            format!("{column} appears twice; give its number in place of its name"),
                        ));
                    }
                },
            };
            if columns.contains(&found) {
                return Err(self.error(format!("{column} is given for two purposes")));
            }
            columns.push(found);
        }
        self.check_widths(
            rows.clone(),
            heading.map_or(widest, |width| width + usize::from(indexed)),
        )?;
        Ok(Selection { header, columns, rows })
    }

    /// Refuses rows whose cells may have slipped into the wrong columns.
    pub(crate) fn check_widths(&self, rows: Range<usize>, width: usize) -> Result<(), Error> {
        for row in rows.filter(|&row| self.width(row) != width) {
            let advice = if self.cells(row).skip(width).any(|cell| !cell.is_empty()) {
                "put a cell that holds the delimiter in quotes"
            } else if self.delimiter == b' ' && self.width(row) < width {
                "write NA for a missing value"
            } else {
                continue;
            };
            return Err(self.error_in(
                row,
                format!(
                    "the row has {} cells, and the table {width} columns; {advice}",
                    self.width(row)
                ),
            ));
        }
        Ok(())
    }
}
