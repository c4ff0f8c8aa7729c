//! What the studies share: simulated fleets, the turbofan data, and figures.

mod figures;
mod fleets;

pub use figures::{Series, draw_lines, draw_map};
pub use fleets::{engines, simulated_engines, simulated_fleet, turbofan_model};

/// Any error.
pub type Failure = Box<dyn std::error::Error + Send + Sync>;

/// The mean of some numbers.
pub fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) =
        values.into_iter().fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}
