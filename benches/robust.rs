//! The tuned solver beside the papers' method, on Banded(10,000).
//!
//! One solve by the papers' method takes minutes, so that one is given a single sweep to time;
//! `compare.py` runs it to the end.

use criterion::{Criterion, criterion_main};
use wearwise::ambiguity::{AmbiguitySet, Kl, Likelihood};
use wearwise::dp::Solver;
use wearwise_benches::{DISCOUNT, Failure, banded, baseline};

const RADIUS: f64 = 0.05;

type Bisection = fn(&[(f64, f64)], f64) -> f64;

fn compare(timer: &mut Criterion) -> Result<(), Failure> {
    let (mdp, criterion) = (banded(10_000)?, wearwise::Criterion::discounted(DISCOUNT)?);
    let (kl, likelihood) = (Kl::new(RADIUS)?, Likelihood::new(RADIUS)?);
    let sets: [(&str, &dyn AmbiguitySet, Bisection); 2] =
        [("kl", &kl, baseline::kl), ("likelihood", &likelihood, baseline::likelihood)];
    timer.bench_function("nominal", |bench| bench.iter(|| Solver::new(&mdp, criterion).solve()));
    for (name, set, bisection) in sets {
        let (solver, mut group) =
            (Solver::new(&mdp, criterion).worst_case(set), timer.benchmark_group(name));
        let values = solver.solve()?.values();
        let of_row = |index| {
            bisection(
                &mdp.row(index)
                    .outcomes()
                    .map(|(next, q, _)| (q, values[next]))
                    .collect::<Vec<_>>(),
                RADIUS,
            )
        };
        group
            .sample_size(10)
            .bench_function("tuned, whole solve", |bench| bench.iter(|| solver.solve()));
        group.bench_function("bisection, one sweep", |bench| {
            bench.iter(|| (0..mdp.row_count()).map(of_row).sum::<f64>())
        });
    }
    Ok(())
}

fn all() {
    compare(&mut Criterion::default().configure_from_args()).expect("the workloads are valid");
}

criterion_main!(all);
