use std::fmt::Write;

use wearwise::Random;
use wearwise::data::Column;
use wearwise::prelude::*;

use crate::Failure;

/// Units that wear by `matrix` from new until they fail, with this many steps in all.
///
/// # Errors
///
/// If the matrix has fewer than two states.
pub fn simulated_fleet(
    matrix: &StochasticMatrix,
    steps: usize,
    random: &mut Random,
) -> Result<Histories, Failure> {
    let (failed, mut units) = (matrix.row_count() - 1, vec![vec![(0.0, 0)]]);
    for _ in 0..steps {
        if units.last().is_some_and(|unit| unit[unit.len() - 1].1 == failed) {
            units.push(vec![(0.0, 0)]);
        }
        let unit = units.last_mut().ok_or("there is always a unit")?;
        let (time, state) = unit[unit.len() - 1];
        unit.push((time + 1.0, random.pick(matrix.view().row(state).iter().copied())));
    }
    Ok(Histories::new(
        Scale::numbered(failed + 1)?,
        1.0,
        (0..).map(|k: u32| k.to_string()).zip(units),
    )?)
}

/// A table of engines run to failure, whose three noisy sensors drift ever faster.
pub fn simulated_engines(units: usize, mean_life: f64) -> String {
    let (mut text, mut random) =
        (String::from("engine,flight,temperature,pressure,speed\n"), Random::new(5, 0));
    for unit in 1..=units {
        let (life, worn) =
            ((mean_life * (0.2 * random.normal()).exp()) as usize, 0.25 * random.uniform());
        for flight in 1..=life {
            let wear = worn + (1.0 - worn) * (flight as f64 / life as f64).powi(3);
            let [a, b, c] = [(640.0, 6.0), (550.0, -9.0), (2380.0, 20.0)]
                .map(|(new, drift)| new + drift * (wear + 0.07 * random.normal()));
            let _ = writeln!(text, "{unit},{flight},{a:.2},{b:.2},{c:.1}");
        }
    }
    text
}

/// NASA's `train_FD001.txt` if its path is the program's argument, and otherwise a simulated fleet.
///
/// # Errors
///
/// If the file cannot be read.
pub fn engines() -> Result<Deterioration, Failure> {
    let (table, sensors) = match std::env::args().nth(1) {
        Some(path) => (Table::read(path)?, 6..=26),
        None => {
            println!("No path to train_FD001.txt was given, so the fleet is simulated.");
            (Table::from_bytes("engines", simulated_engines(100, 200.0).as_bytes())?, 3..=5)
        }
    };
    let readings = Readings::read(
        &table,
        &Layout::new().unit(1).time(2),
        &sensors.map(Column::from).collect::<Vec<_>>(),
    )?;
    Ok(Deterioration::from_readings(readings, &Grading::clusters(7))?)
}

/// The rewards and costs of Zhu, Xiang, Zhao and Shi's study.
///
/// # Errors
///
/// Never, for these numbers.
pub fn turbofan_model(wear: Deterioration) -> Result<Remanufacturing, Failure> {
    let (gain, carbon) = (Schedule::line(4.0, -0.25, -0.25), Schedule::line(1.0, 0.25, 0.25));
    Ok(Remanufacturing::new(wear, gain, carbon, 2.0, 0.5, Discount::new(0.9)?)?.life_loss(0.07))
}
