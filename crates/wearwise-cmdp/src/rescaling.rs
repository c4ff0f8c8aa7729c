//! A search resolves a constraint to a billionth of its scale, which at first comes from the free
//! optimum. Where that dwarfs what the answer uses, the search is run again on a finer scale.

use wearwise_core::{Stop, Watch};

use crate::Error;
use crate::problem::Problem;
use crate::relaxation::Goal;
use crate::search::{Incumbent, Search};

const MOST_ROUNDS: usize = 8;
/// A scale this many times a constraint's size is worth another round.
const COARSE: f64 = 16.0;

pub(crate) struct Found {
    /// An excess is in the problem's last scales.
    pub(crate) lower: f64,
    /// For the cost, it is feasible.
    pub(crate) best: Option<Incumbent>,
    pub(crate) limit: Option<Stop>,
    pub(crate) iterations: usize,
}

pub(crate) fn search(
    problem: &mut Problem,
    watch: &Watch,
    goal: Goal,
    kind: (bool, bool),
) -> Result<Found, Error> {
    let mut found = Found { lower: f64::NEG_INFINITY, best: None, limit: None, iterations: 0 };
    for _ in 0..MOST_ROUNDS {
        let search = Search::run(problem, watch, goal, kind, found.iterations)?;
        found.lower = found.lower.max(search.lower());
        (found.limit, found.iterations) = (search.limit, search.iterations);
        let sizes = problem.sizes(search.best.as_ref().map(|best| &best.assessment.occupation[..]));
        let cheats = goal == Goal::Cost
            && search.best.as_ref().is_some_and(|best| !best.assessment.feasible);
        let upper =
            |best: &Option<Incumbent>| best.as_ref().map_or(f64::INFINITY, |best| best.upper);
        if !cheats && upper(&search.best) < upper(&found.best) {
            found.best = search.best;
        }
        let solved = goal == Goal::Cost
            && (found.lower == f64::INFINITY
                || upper(&found.best) - found.lower <= watch.tolerance());
        let coarse = problem.scales.iter().zip(&sizes).any(|(scale, size)| *scale > COARSE * size);
        if solved || !cheats && (found.limit.is_some() || !coarse) {
            break;
        }
        let finer: Vec<f64> =
            problem.scales.iter().zip(sizes).map(|(scale, size)| size.min(*scale)).collect();
        if goal == Goal::Excess {
            let factor = problem.scales[0] / finer[0];
            found.lower *= factor;
            found.best.iter_mut().for_each(|best| best.upper *= factor);
        }
        problem.scales = finer;
    }
    Ok(found)
}
