//! Zhu, Xiang, Zhao and Shi's out-of-sample studies: reward and reliability against the radius,
//! and against the number of training units when the radius is chosen from them.
//!
//! The argument is the path of NASA's `train_FD001.txt`; without it the fleet is simulated.

use rayon::prelude::*;
use wearwise::Random;
use wearwise::prelude::*;
use wearwise_examples::{Failure, Series, draw_lines, engines, mean, turbofan_model};

const SPLITS: u64 = 30;
const TEST_UNITS: usize = 50;

type Choice<'a> = &'a (dyn Fn(&Remanufacturing) -> Result<Ambiguity, Failure> + Sync);

/// Models from the training units and from the test units. A split whose training units leave a
/// state without data is drawn again, since one radius says nothing of such a state.
fn splits(wear: &Deterioration, units: usize) -> Result<Vec<[Remanufacturing; 2]>, Failure> {
    let split = |number| {
        let (mut random, mut order) = (
            Random::new(2, number),
            (0..wear.histories().map_or(0, |h| h.units().len())).collect::<Vec<_>>(),
        );
        loop {
            random.shuffle(&mut order);
            let (training, test) =
                wear.split(&order[..units], &order[order.len() - TEST_UNITS..])?;
            if training.matrix().is_ok() {
                return Ok([turbofan_model(training)?, turbofan_model(test)?]);
            }
        }
    };
    (0..SPLITS).into_par_iter().map(split).collect()
}

/// The mean reward on the test units, and how often it is at least what was promised.
fn out_of_sample(splits: &[[Remanufacturing; 2]], choose: Choice) -> Result<[f64; 2], Failure> {
    let of_split = |[training, test]: &[Remanufacturing; 2]| -> Result<_, Failure> {
        let plan = training.clone().ambiguity(choose(training)?).solve()?;
        let achieved = test.evaluate(&plan.policy)?;
        Ok([achieved.midpoint(), f64::from(achieved.upper() >= plan.bounds.lower())])
    };
    let each = splits.par_iter().map(of_split).collect::<Result<Vec<_>, _>>()?;
    Ok([0, 1].map(|k| mean(each.iter().map(|pair| pair[k]))))
}

/// A named line of rewards and reliabilities.
type Line = (String, Vec<(f64, [f64; 2])>);

fn draw(name: &str, axis: &str, lines: &[Line]) -> Result<(), Failure> {
    for (label, points) in lines {
        let cells: String = points
            .iter()
            .map(|(x, [reward, kept])| format!(" {x}: {reward:.3}, {kept:.2} |"))
            .collect();
        println!("| {name}, {label} |{cells}");
    }
    for (k, measure) in ["reward", "reliability"].into_iter().enumerate() {
        let series: Vec<Series> = lines
            .iter()
            .map(|(label, points)| (label.clone(), points.iter().map(|p| (p.0, p.1[k])).collect()))
            .collect();
        draw_lines(
            &format!("remanufacturing-{name}-{measure}"),
            [&format!("Out-of-sample {measure}"), axis, measure],
            &series,
        )?;
    }
    Ok(())
}

fn main() -> Result<(), Failure> {
    let wear = engines()?;
    let by_size = [5, 10, 20, 50]
        .into_iter()
        .map(|units| Ok((units as f64, splits(&wear, units)?)))
        .collect::<Result<Vec<_>, Failure>>()?;
    let over_sizes = |choose: Choice| {
        by_size
            .iter()
            .map(|(units, splits)| Ok((*units, out_of_sample(splits, choose)?)))
            .collect::<Result<Vec<_>, Failure>>()
    };
    println!("Each cell is the radius or the units: the reward, the reliability.");
    for (name, family, radii) in [
        ("kl", Family::Kl, [0.0, 0.001, 0.01, 0.1, 0.5, 1.0]),
        ("bootstrap", Family::Bootstrap, [0.0, 0.2, 0.5, 0.8, 0.95, 0.99]),
    ] {
        let at = |radius| {
            Ok((radius, out_of_sample(&by_size[0].1, &|_| Ok(Ambiguity::radius(family, radius)?))?))
        };
        draw(
            &format!("{name}-radius"),
            "radius",
            &[(
                "5 training units".into(),
                radii.into_iter().map(at).collect::<Result<_, Failure>>()?,
            )],
        )?;

        let mut lines = vec![("nominal".into(), over_sizes(&|_| Ok(Ambiguity::none()))?)];
        let ways = [
            ("validation", Calibration::validation(family).rounds(1)),
            ("reliability 0.7", Calibration::reliability(family, 0.7)),
        ];
        for (label, calibration) in ways {
            lines.push((
                label.into(),
                over_sizes(&|model| Ok(model.calibrate(&calibration)?.ambiguity))?,
            ));
        }
        draw(&format!("{name}-units"), "training units", &lines)?;
    }
    Ok(())
}
