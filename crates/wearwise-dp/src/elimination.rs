//! Sparse Gaussian elimination that gives up when it fills in, so that memory stays
//! proportional to the chain. I − discount · P is an M-matrix, and needs no pivoting.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::chain::Chain;

pub(crate) fn solve(chain: &Chain, order: &[u32], b: &[f64]) -> Option<Vec<f64>> {
    let natural: Vec<u32> = (0..order.len() as u32).rev().collect();
    eliminate(chain, order, b).or_else(|| eliminate(chain, &natural, b))
}

fn eliminate(chain: &Chain, order: &[u32], b: &[f64]) -> Option<Vec<f64>> {
    let size = order.len();
    let entries = size + chain.rows.iter().map(|row| row.0.len()).sum::<usize>();
    let (most_fill, mut work_left) = (4 * entries + 200_000, 100 * entries + 50_000_000);
    let mut position = vec![0; size];
    order.iter().enumerate().for_each(|(k, &state)| position[state as usize] = k);

    // Row k of the factor reads x[k] = right[k] + Σ weight · x[later].
    let (mut upper, mut first) = (Vec::<(usize, f64)>::new(), vec![0]);
    let mut right: Vec<f64> = order.iter().map(|&state| b[state as usize]).collect();
    let (mut weights, mut listed) = (vec![0.0; size], vec![false; size]);
    let mut columns = BinaryHeap::new();
    for (k, &state) in order.iter().enumerate() {
        let (successors, probabilities) = chain.rows[state as usize];
        for (&next, p) in successors.iter().zip(probabilities) {
            let column = position[next as usize];
            (weights[column], listed[column]) = (chain.discount * p, true);
            columns.push(Reverse(column));
        }
        let mut pivot = 1.0;
        while let Some(Reverse(column)) = columns.pop() {
            let weight = std::mem::take(&mut weights[column]);
            listed[column] = false;
            if column == k {
                pivot -= weight;
            } else if column > k {
                upper.push((column, weight / pivot));
            } else if weight != 0.0 {
                let earlier = &upper[first[column]..first[column + 1]];
                work_left = work_left.checked_sub(earlier.len() + 8)?;
                right[k] += weight * right[column];
                for &(later, share) in earlier {
                    weights[later] += weight * share;
                    if !std::mem::replace(&mut listed[later], true) {
                        columns.push(Reverse(later));
                    }
                }
            }
        }
        if upper.len() > most_fill || pivot <= 0.0 {
            return None;
        }
        right[k] /= pivot;
        first.push(upper.len());
    }
    for k in (0..size).rev() {
        right[k] += upper[first[k]..first[k + 1]].iter().map(|&(j, w)| w * right[j]).sum::<f64>();
    }
    Some(position.into_iter().map(|k| right[k]).collect())
}
