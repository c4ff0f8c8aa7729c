use std::fmt;
use std::sync::Arc;

use wearwise_core::Error as Invalid;
use wearwise_core::ndarray::Array2;

/// An amount per period that depends on the state and on the cycle, which is the number of
/// times that the unit has been remanufactured.
#[derive(Clone)]
pub struct Schedule(Kind);

#[derive(Clone)]
enum Kind {
    Line { base: f64, per_state: f64, per_cycle: f64 },
    Table(Array2<f64>),
    Function(Arc<dyn Fn(usize, usize) -> f64 + Send + Sync>),
}

impl fmt::Debug for Schedule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Schedule")
            .field("per_cycle", &self.slope())
            .field("cycles", &self.cycles())
            .finish()
    }
}

impl Schedule {
    /// `base + per_state * state + per_cycle * cycle`.
    pub fn line(base: f64, per_state: f64, per_cycle: f64) -> Self {
        Self(Kind::Line { base, per_state, per_cycle })
    }

    /// A row for each cycle, and a column for each state. A unit has no more lives than rows.
    pub fn table(table: Array2<f64>) -> Self {
        Self(Kind::Table(table))
    }

    /// A function of `(state, cycle)`. The model then needs
    /// [`max_cycles`](crate::Remanufacturing::max_cycles).
    pub fn from_fn(amount: impl Fn(usize, usize) -> f64 + Send + Sync + 'static) -> Self {
        Self(Kind::Function(Arc::new(amount)))
    }

    pub(super) fn slope(&self) -> Option<f64> {
        if let Kind::Line { per_cycle, .. } = self.0 { Some(per_cycle) } else { None }
    }

    pub(super) fn cycles(&self) -> Option<usize> {
        if let Kind::Table(table) = &self.0 { Some(table.nrows()) } else { None }
    }

    /// The amount in each state of a cycle that is within [`cycles`](Self::cycles).
    pub(super) fn row(&self, name: &str, states: usize, cycle: usize) -> Result<Vec<f64>, Invalid> {
        let row: Vec<f64> = match &self.0 {
            Kind::Line { base, per_state, per_cycle } => (0..states)
                .map(|s| base + per_state * s as f64 + per_cycle * cycle as f64)
                .collect(),
            Kind::Table(table) => table.row(cycle).to_vec(),
            Kind::Function(amount) => (0..states).map(|state| amount(state, cycle)).collect(),
        };
        Invalid::require_amounts(format_args!("{name}[{cycle}]"), &row, states)?;
        Ok(row)
    }
}
