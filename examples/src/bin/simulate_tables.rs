//! Writes the simulated tables of `examples/problems`, run from the top of the repository.

use std::fmt::Write;

use wearwise::Random;
use wearwise::data::write_atomically;
use wearwise_examples::{Failure, simulated_engines};

const RATINGS: [&str; 5] = ["as new", "good", "fair", "poor", "failed"];
const WEAR: [[f64; 5]; 5] = [
    [0.70, 0.24, 0.04, 0.01, 0.01],
    [0.00, 0.74, 0.20, 0.04, 0.02],
    [0.00, 0.00, 0.70, 0.23, 0.07],
    [0.00, 0.00, 0.00, 0.62, 0.38],
    [0.00, 0.00, 0.00, 0.00, 1.00],
];

/// Yearly inspections, a few days off schedule, with some missed and failed pumps replaced.
fn pumps(random: &mut Random) -> Result<String, Failure> {
    let mut text = String::from("pump,inspected,rating\n");
    for pump in 1..=40 {
        let mut state = random.below(2);
        for year in 2012..=2025 {
            let rating = if random.uniform() < 0.03 && year < 2025 { "" } else { RATINGS[state] };
            writeln!(text, "P{pump:02},{year}-05-{:02},{rating}", 1 + random.below(28))?;
            state = if state == 4 { 0 } else { random.pick(WEAR[state]) };
        }
    }
    Ok(text)
}

/// An observed bearing, and alarms from a gearbox that wears faster beside a rough one.
fn drivetrains(random: &mut Random) -> Result<String, Failure> {
    let mut text = String::from("turbine,month,bearing,alarm\n");
    for turbine in 1..=60 {
        let (mut bearing, mut worn) = (0, false);
        for month in 0..4 + random.below(20) {
            let alarm =
                if random.uniform() < if worn { 0.75 } else { 0.15 } { "alarm" } else { "quiet" };
            writeln!(
                text,
                "T{turbine:02},{month},{},{alarm}",
                ["smooth", "rough", "failed"][bearing]
            )?;
            worn |= random.uniform() < [0.04, 0.12, 0.3][bearing];
            bearing += usize::from(bearing < 2 && random.uniform() < 0.1);
        }
    }
    Ok(text)
}

fn main() -> Result<(), Failure> {
    let tables = [
        ("pumps", pumps(&mut Random::new(1, 0))?),
        ("engines", simulated_engines(20, 30.0)),
        ("drivetrains", drivetrains(&mut Random::new(2, 0))?),
    ];
    Ok(tables.into_iter().try_for_each(|(name, text)| {
        write_atomically(format!("examples/problems/{name}.csv"), text)
    })?)
}
