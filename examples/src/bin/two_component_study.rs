//! Section 6.2 of Zhang, Castro and Gámiz: three simpler policies on 64 instances, and how the
//! optimal policy changes with the dependence and the sensor.

use rayon::prelude::*;
use wearwise::ndarray::Array2;
use wearwise::prelude::*;
use wearwise_examples::{Failure, draw_lines, mean};

const RESOLUTION: u32 = 200;

/// The choices of Table 2.
#[derive(Clone, Copy)]
struct Instance {
    steep_costs: bool,
    replacement_costs: [f64; 2],
    accuracy: f64,
    /// The hidden component's chance of staying sound, beside a good and a poor observed one.
    staying: [f64; 2],
    fast: bool,
}

impl Instance {
    fn numbered(number: usize) -> Self {
        let pick = |bit: usize| number >> bit & 1;
        Self {
            steep_costs: pick(0) == 1,
            replacement_costs: [[15.0, 8.0][pick(1)], [8.0, 6.0][pick(2)]],
            accuracy: [0.8, 0.7][pick(3)],
            staying: [[0.9, 0.8], [0.7, 0.6]][pick(4)],
            fast: pick(5) == 1,
        }
    }

    fn model(self) -> Result<TwoComponent, Failure> {
        let stay =
            if self.fast { [0.6, 0.6, 0.6, 0.6, 0.6, 1.0] } else { [0.8, 0.8, 0.8, 0.8, 0.9, 1.0] };
        let observed = Array2::from_shape_fn((6, 6), |(from, to)| match to.cmp(&from) {
            std::cmp::Ordering::Less => 0.0,
            std::cmp::Ordering::Equal => stay[from],
            std::cmp::Ordering::Greater => (1.0 - stay[from]) / (5 - from) as f64,
        });
        let hidden = (0..6)
            .map(|state| self.staying[state / 3])
            .map(|p| StochasticMatrix::from_rows(&[[p, 1.0 - p], [0.0, 1.0]]));
        let signal = StochasticMatrix::from_rows(&[
            [self.accuracy, 1.0 - self.accuracy],
            [1.0 - self.accuracy, self.accuracy],
        ])?;
        let wear = HiddenWear::driven(
            StochasticMatrix::new(observed)?,
            hidden.collect::<Result<_, _>>()?,
            signal,
        )?;
        let (slope, failed) = if self.steep_costs { (1.0, 8.0) } else { (0.5, 10.0) };
        let first = Component::new(
            (0..6).map(|state| 1.0 + slope * f64::from(state)).collect(),
            self.replacement_costs[0],
        );
        let second = Component::new(vec![1.0, failed], self.replacement_costs[1]);
        Ok(TwoComponent::new(wear, first, second, 2.0, Criterion::discounted(0.95)?)?)
    }

    /// What each simpler policy costs over the optimum, in percent.
    fn gaps(self) -> Result<[f64; 3], Failure> {
        let (model, best) = (self.model()?, self.model()?.solve()?.value());
        Ok(model
            .benchmarks(RESOLUTION)?
            .map(|benchmark| 100.0 * (benchmark.bounds.midpoint() / best - 1.0)))
    }
}

fn main() -> Result<(), Failure> {
    let gaps = (0..64)
        .into_par_iter()
        .map(|number| Instance::numbered(number).gaps())
        .collect::<Result<Vec<_>, _>>()?;
    for policy in 0..3 {
        let each = || gaps.iter().map(|gaps| gaps[policy]);
        println!(
            "Policy {}: mean gap {:.2}%, largest {:.2}%",
            policy + 1,
            mean(each()),
            each().fold(0.0, f64::max)
        );
    }

    let (base, mut series) = (Instance::numbered(0), Vec::new());
    let cases = [
        ("base", base),
        ("independent", Instance { staying: [0.9, 0.9], ..base }),
        ("sensor 90% right", Instance { accuracy: 0.9, ..base }),
        ("sensor 70% right", Instance { accuracy: 0.7, ..base }),
    ];
    for (name, instance) in cases {
        let plan = instance.model()?.solve()?;
        let replaces = plan.regions.iter().map(|regions| {
            regions
                .iter()
                .find(|r| r.action >= TwoComponent::REPLACE_HIDDEN)
                .map_or(1.0, |r| r.from)
        });
        let points: Vec<(f64, f64)> = (0..).map(f64::from).zip(replaces).collect();
        println!(
            "{name}: cost {:.3}, l* {:?}, hidden part replaced from {:.3?}",
            plan.value(),
            plan.separate_up_to,
            points.iter().map(|p| p.1).collect::<Vec<_>>()
        );
        series.push((name.into(), points));
    }
    draw_lines(
        "two-component-sensitivity",
        ["When the hidden component is replaced", "observed state", "chance of hidden failure"],
        &series,
    )
}
