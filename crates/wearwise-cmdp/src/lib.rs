//! The best policy of a discounted [`Mdp`](wearwise_core::Mdp) that stays within budgets, or
//! stays safe.
//!
//! No LP solver is trusted. One bound on the optimum is the value of the returned policy, found
//! by evaluating it; the other is the Lagrangian dual, found by dynamic programming.
//!
//! ```
//! use wearwise_cmdp::{Constraint, Solver};
//! use wearwise_core::{Discount, Mdp, Sense};
//!
//! // Doing the work in-house costs 1 and takes an hour. Buying it in costs 3.
//! let mut builder = Mdp::builder(1, Sense::Cost);
//! builder.add(0, 0, 1.0, [(0, 1.0)])?;
//! builder.add(0, 1, 3.0, [(0, 1.0)])?;
//! let mdp = builder.build()?;
//!
//! let hours = Constraint::budget(vec![1.0, 0.0], 4.0)?;
//! let outcome = Solver::new(&mdp, Discount::new(0.9)?).constraint(hours).solve()?;
//! let solution = outcome.feasible().expect("buying everything in takes no time");
//! assert!((solution.value() - 22.0).abs() < 1e-6);
//! assert!((solution.prices[0] - 2.0).abs() < 1e-6); // One more hour would save 2.
//! # Ok::<(), wearwise_cmdp::Error>(())
//! ```

mod assessment;
mod constraint;
mod decomposition;
mod error;
mod frontier;
mod linear_program;
mod master;
mod problem;
mod relaxation;
mod rescaling;
mod search;
mod solution;
mod solver;

pub use assessment::{Assessment, Rounding};
pub use constraint::{Constraint, Measure};
pub use error::Error;
pub use solution::{Deterministic, Infeasible, Outcome, Solution};
pub use solver::{Method, Solver};
