//! Sets of distributions around an estimate, the worst case over each, and radii from data.
//!
//! With *q* the estimate and *p* the adversary's choice:
//!
//! | Set | Holds *p* when | Leaves the support of *q* | Method |
//! |---|---|---|---|
//! | [`Likelihood`] | D(*q*‖*p*) ≤ *r* | yes | Newton on the dual |
//! | [`Kl`] | D(*p*‖*q*) ≤ *r* | no | Newton on the dual |
//! | [`L1`] | Σ \|*p* − *q*\| ≤ *r* | yes | sorting |
//! | [`Wasserstein`] | mass × states moved ≤ *r* | yes | cutting planes on the dual |
//! | [`Interval`] | lower ≤ *p* ≤ upper | where upper > 0 | sorting |
//!
//! [`radius`] and [`Bootstrap`] size a set from data. [`PerRow`] mixes sets, and
//! [`AmbiguitySet`] lets you add your own.
//!
//! ```
//! use wearwise_ambiguity::{AmbiguitySet, Likelihood};
//! use wearwise_core::Distribution;
//!
//! // Failure, at a cost of 100, has never been seen. It is still possible.
//! let seen = Distribution::new(vec![0.8, 0.2, 0.0])?;
//! let worst = Likelihood::new(0.05)?.worst_case(&seen, &[0.0, 10.0, 100.0])?;
//! assert!(worst.distribution.as_slice()[2] > 0.04);
//! assert!(worst.value <= worst.bound && worst.bound - worst.value < 1e-9);
//! # Ok::<(), wearwise_ambiguity::Error>(())
//! ```

mod bootstrap;
mod error;
mod interval;
mod kl;
mod l1;
mod lanes;
mod likelihood;
mod newton;
mod per_row;
mod radii;
pub mod radius;
mod set;
mod wasserstein;

pub use bootstrap::{Bootstrap, Intervals};
pub use error::Error;
pub use interval::Interval;
pub use kl::Kl;
pub use l1::L1;
pub use likelihood::Likelihood;
pub use per_row::PerRow;
pub use set::{AmbiguitySet, Attained, Maximum, Nominal, Workspace};
pub use wasserstein::Wasserstein;
