//! Paths laid end to end, in bundles that one thread walks side by side.

use rayon::prelude::*;
use wearwise_core::{Error as Invalid, Observation};

use super::kernel::{Kernel, LANES};
use super::log_space::LogModel;
use super::parameters::Layout;
use crate::Error;

/// Short paths are joined up to about this many steps.
const LANE_LENGTH: usize = 400;
/// About this many steps make one task. It is fixed, so that sums do not depend on the threads.
const TASK_LENGTH: usize = 8000;

/// A move and the signal after it. Matrix `covariates` is a renewal, and the later ones are
/// repairs to each state. Signal `signals` is missing.
#[derive(Debug, Clone, Copy)]
pub(super) struct Step(u16, u16);

impl Step {
    #[inline(always)]
    pub(super) fn matrix(self) -> usize {
        self.0.into()
    }

    #[inline(always)]
    pub(super) fn signal(self) -> usize {
        self.1.into()
    }
}

pub(super) fn steps(
    layout: Layout,
    number: usize,
    path: &[Observation],
) -> Result<Vec<Step>, Invalid> {
    Invalid::require_index(
        "the number of signals, or of covariates and states",
        layout.signals.max(layout.covariates + layout.states),
        65_000,
    )?;
    let (mut covariate, mut steps) = (0, Vec::with_capacity(path.len()));
    for (t, seen) in path.iter().enumerate() {
        let matrix = match seen.repaired_to {
            Some(state) => {
                let name = format_args!("path {number}, step {t}: the state after the repair");
                Invalid::require_index(name, state, layout.states)?;
                layout.repair(state)
            }
            None if t == 0 || seen.renewed => layout.covariates,
            None => covariate,
        };
        covariate = seen.covariate.unwrap_or(covariate);
        if covariate >= layout.covariates || seen.signal >= Some(layout.signals) {
            let place = format!("path {number}, step {t}");
            Invalid::require_index(
                format_args!("{place}: the covariate"),
                covariate,
                layout.covariates,
            )?;
            Invalid::require_index(
                format_args!("{place}: the signal"),
                seen.signal.unwrap_or(0),
                layout.signals,
            )?;
        }
        steps.push(Step(matrix as u16, seen.signal.unwrap_or(layout.signals) as u16));
    }
    Ok(steps)
}

pub(super) enum Bundle {
    Alone(Vec<[Step; 1]>),
    Together(Vec<[Step; LANES]>),
}

struct Task {
    bundles: Vec<Bundle>,
    paths: Vec<usize>,
}

pub(super) struct Streams<'a> {
    layout: Layout,
    paths: Vec<&'a [Step]>,
    tasks: Vec<Task>,
    /// No repair leads past this state, so the kernel needs no matrices for the rest.
    worst_repair: usize,
}

impl<'a> Streams<'a> {
    pub(super) fn new(layout: Layout, paths: Vec<&'a [Step]>) -> Self {
        let mut lanes: Vec<(usize, Vec<usize>)> = Vec::new();
        for (number, path) in paths.iter().enumerate() {
            match lanes.last_mut() {
                Some(lane) if lane.0 + path.len() <= LANE_LENGTH => {
                    lane.0 += path.len();
                    lane.1.push(number);
                }
                _ => lanes.push((path.len(), vec![number])),
            }
        }
        lanes.sort_by_key(|lane| std::cmp::Reverse(lane.0));
        // A repair without a signal adds nothing to the likelihood or the counts.
        let pad = Step(layout.repair(0) as u16, layout.signals as u16);
        let (mut tasks, mut length, mut rest) = (Vec::<Task>::new(), TASK_LENGTH, lanes.as_slice());
        while let [(longest, _), ..] = rest {
            // A bundle costs about as much as three lanes walked alone.
            let together = rest.get(2).is_some_and(|third| 2 * third.0 >= *longest);
            let taken;
            (taken, rest) = rest.split_at(if together { rest.len().min(LANES) } else { 1 });
            let walk =
                |lane: usize| taken[lane].1.iter().flat_map(|&number| paths[number]).copied();
            let bundle = if together {
                let mut steps = vec![[pad; LANES]; *longest];
                (0..taken.len()).for_each(|lane| {
                    steps.iter_mut().zip(walk(lane)).for_each(|(at, step)| at[lane] = step)
                });
                Bundle::Together(steps)
            } else {
                Bundle::Alone(walk(0).map(|step| [step]).collect())
            };
            if length >= TASK_LENGTH {
                tasks.push(Task { bundles: Vec::new(), paths: Vec::new() });
                length = 0;
            }
            let last = tasks.len() - 1;
            tasks[last].bundles.push(bundle);
            tasks[last].paths.extend(taken.iter().flat_map(|lane| &lane.1));
            length += taken.iter().map(|lane| lane.0).sum::<usize>();
        }
        let last =
            paths.iter().flat_map(|path| path.iter().map(|step| step.0)).fold(pad.0, u16::max);
        Self { layout, paths, tasks, worst_repair: usize::from(last - pad.0) }
    }

    /// The E step: the log-likelihood, and the expected counts.
    pub(super) fn expect(&self, numbers: &[f64]) -> Result<(f64, Vec<f64>), Error> {
        let kernel = Kernel::new(self.layout, numbers, self.worst_repair);
        let run = |scratch: &mut Vec<f64>, task: &Task| {
            kernel
                .as_ref()
                .and_then(|kernel| kernel.run(&task.bundles, scratch))
                .map_or_else(|| self.expect_slowly(&task.paths, numbers), Ok)
        };
        let (mut total, mut counts) = (0.0, vec![0.0; numbers.len()]);
        // In batches, so that the tasks' counts stay small beside the data.
        for batch in self.tasks.chunks((4_000_000 / numbers.len()).max(8)) {
            let parts: Vec<_> = match batch {
                [only] => vec![run(&mut Vec::new(), only)],
                _ => batch.par_iter().map_init(Vec::new, run).collect(),
            };
            for part in parts {
                let (log_likelihood, part) = part?;
                total += log_likelihood;
                counts.iter_mut().zip(part).for_each(|(count, part)| *count += part);
            }
        }
        Ok((total, counts))
    }

    fn expect_slowly(&self, paths: &[usize], numbers: &[f64]) -> Result<(f64, Vec<f64>), Error> {
        let (model, mut counts, mut total) =
            (LogModel::new(self.layout, numbers), vec![0.0; numbers.len()], 0.0);
        for &path in paths {
            total += model
                .smooth(self.paths[path], &mut counts)
                .map_err(|step| Error::ImpossiblePath { path, step })?
                .1;
        }
        Ok((total, counts))
    }
}

#[cfg(test)]
mod tests {
    use wearwise_core::Random;

    use super::super::parameters::maximize;
    use super::*;

    #[test]
    fn the_kernel_agrees_with_its_scalar_twin() {
        let mut random = Random::new(8, 0);
        for (states, covariates) in [(1, 1), (2, 2), (4, 1), (5, 3), (16, 1), (17, 2), (40, 1)] {
            let layout = Layout { states, covariates, signals: 3 };
            let (weights, mut numbers) = (
                (0..layout.len()).map(|_| random.uniform()).collect::<Vec<_>>(),
                vec![0.0; layout.len()],
            );
            maximize(layout, &vec![None; layout.len()], &weights, &mut numbers);
            let mut observe = |_| {
                let seen = Observation::new(Some(random.below(4)).filter(|&signal| signal < 3));
                seen.covariate(Some(random.below(covariates)))
                    .renewed(random.below(50) == 0)
                    .repaired_to(Some(random.below(50 * states)).filter(|&state| state < states))
            };
            let paths = [1000, 300, 290, 0, 1, 250, 240]
                .map(|n| steps(layout, 0, &(0..n).map(&mut observe).collect::<Vec<_>>()).unwrap());
            let streams = Streams::new(layout, paths.iter().map(Vec::as_slice).collect());
            let task = &streams.tasks[0];
            let fast = Kernel::new(layout, &numbers, streams.worst_repair)
                .unwrap()
                .run(&task.bundles, &mut Vec::new())
                .unwrap();
            let slow = streams.expect_slowly(&task.paths, &numbers).unwrap();
            assert!((fast.0 - slow.0).abs() < 1e-9, "{} {}", fast.0, slow.0);
            assert!(fast.1.iter().zip(slow.1).all(|(a, b)| (a - b).abs() < 1e-8));
        }
    }
}
