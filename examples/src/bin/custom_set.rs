//! An ambiguity set of one's own, handed to the general solver.

use wearwise::ambiguity::{AmbiguitySet, Maximum, Nominal, Workspace};
use wearwise::dp::Solver;
use wearwise::prelude::*;
use wearwise_examples::Failure;

/// With some chance, nature ignores the estimate and picks any listed successor.
struct Contamination(f64);

impl AmbiguitySet for Contamination {
    fn maximize(
        &self,
        row: Nominal,
        values: &[f64],
        distribution: &mut [f64],
        _: &mut Workspace,
    ) -> Maximum {
        let worst = (0..values.len()).max_by(|&a, &b| values[a].total_cmp(&values[b])).unwrap_or(0);
        distribution.iter_mut().zip(row.probabilities).for_each(|(p, q)| *p = (1.0 - self.0) * q);
        distribution[worst] += self.0;
        Maximum::exact(distribution.iter().zip(values).map(|(p, value)| p * value).sum())
    }
}

fn main() -> Result<(), Failure> {
    // A sound machine may wear, or break at once, though that has never been seen.
    let mut builder = Mdp::builder(3, Sense::Cost);
    builder.add(0, 0, 0.0, [(0, 0.9), (1, 0.1), (2, 0.0)])?;
    builder.add(1, 0, 1.0, [(1, 0.95), (2, 0.05)])?;
    builder.add(1, 1, 14.0, [(0, 1.0)])?;
    builder.add(2, 1, 60.0, [(0, 1.0)])?;
    let (mdp, criterion) = (builder.build()?, Criterion::discounted(0.95)?);

    for chance in [0.0, 0.02, 0.1] {
        let set = Contamination(chance);
        let worst = Solver::new(&mdp, criterion).worst_case(&set).solve()?;
        let best = Solver::new(&mdp, criterion).best_case(&set).evaluate(&worst.policy)?;
        let action = if worst.policy.action(0, 1) == Some(1) { "replace" } else { "keep" };
        println!(
            "Contamination {chance}: {action} a worn machine, at a cost of {:.2} to {:.2}.",
            best.value(),
            worst.value()
        );
    }
    Ok(())
}
