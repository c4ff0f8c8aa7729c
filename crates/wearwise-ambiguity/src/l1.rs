use crate::radii::{Radii, ball};
use crate::set::dot;
use crate::{Maximum, Nominal, Workspace};

/// The distributions *p* with Σ |*p* − *q*| ≤ *r*.
///
/// The worst case moves up to *r*/2 of the mass from the smallest values to the largest.
///
/// ```
/// use wearwise_ambiguity::{AmbiguitySet, L1};
/// use wearwise_core::Distribution;
///
/// let worst = L1::new(0.5)?.worst_case(&Distribution::uniform(2)?, &[0.0, 4.0])?;
/// assert_eq!(worst.distribution.as_slice(), [0.25, 0.75]);
/// # Ok::<(), wearwise_ambiguity::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct L1(Radii);

ball!(L1, maximize);

fn maximize(
    row: Nominal,
    radius: f64,
    values: &[f64],
    p: &mut [f64],
    work: &mut Workspace,
) -> Maximum {
    p.copy_from_slice(row.probabilities);
    work.sort_falling(values);
    let (top, mut left) = (work.order[0], radius / 2.0);
    for &k in work.order.iter().rev().take_while(|&&k| values[k] < values[top]) {
        let moved = left.min(p[k]);
        p[k] -= moved;
        p[top] += moved;
        left -= moved;
        if left <= 0.0 {
            break;
        }
    }
    Maximum::exact(dot(p, values))
}
