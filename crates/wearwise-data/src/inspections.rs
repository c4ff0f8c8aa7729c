use serde::{Deserialize, Serialize};

use crate::{Column, Error, Histories, Improvements, Layout, Scale, Table};

/// How to read a table of ratings.
///
/// See the [crate documentation](crate) for an example.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Inspections {
    layout: Layout,
    state: Column,
    scale: Option<Scale>,
    improvements: Improvements,
}

impl Default for Inspections {
    fn default() -> Self {
        Self {
            layout: Layout::new(),
            state: "state".into(),
            scale: None,
            improvements: Improvements::Repair,
        }
    }
}

impl Inspections {
    /// Columns called `unit`, `time` and `state`, with states numbered from 0 for new.
    pub fn new() -> Self {
        Self::default()
    }

    /// Where the units and times are, and how long a step is.
    #[must_use]
    pub fn layout(self, layout: Layout) -> Self {
        Self { layout, ..self }
    }

    /// Short for [`Layout::unit`].
    #[must_use]
    pub fn unit(self, column: impl Into<Column>) -> Self {
        Self { layout: self.layout.unit(column), ..self }
    }

    /// Short for [`Layout::time`].
    #[must_use]
    pub fn time(self, column: impl Into<Column>) -> Self {
        Self { layout: self.layout.time(column), ..self }
    }

    /// The column of ratings.
    #[must_use]
    pub fn state(self, column: impl Into<Column>) -> Self {
        Self { state: column.into(), ..self }
    }

    /// The ratings, from best to worst.
    #[must_use]
    pub fn scale(self, scale: Scale) -> Self {
        Self { scale: Some(scale), ..self }
    }

    /// What it means when a unit gets better. The default is a repair.
    #[must_use]
    pub fn improvements(self, improvements: Improvements) -> Self {
        Self { improvements, ..self }
    }

    /// A reader for today's table, which may do without the column of times.
    #[must_use]
    #[doc(hidden)]
    pub fn adapted_to(&self, table: &Table) -> Self {
        Self { layout: self.layout.adapted_to(table, &self.state), ..self.clone() }
    }

    /// Reads the table.
    ///
    /// # Errors
    ///
    /// If a column is absent, a time or a rating cannot be read, or two records clash.
    pub fn read(&self, table: &Table) -> Result<Histories, Error> {
        let sites = self.layout.sites(table, &[&self.state])?;
        let scale = match &self.scale {
            Some(scale) => scale.clone(),
            None => Scale::guess(
                table,
                sites.iter().map(|(row, _, columns)| table.cell(row, columns[0])),
                false,
            )?,
        };
        let panel = self
            .layout
            .panel(&sites, |row, columns| scale.read(table.cell(row, columns[0]), "levels"))?;
        Ok(Histories::from_panel(panel, scale).improvements(self.improvements))
    }
}
