//! The recursions in logarithms: slow, but no weight is ever too small. Errors give the step
//! that is impossible.

use super::parameters::Layout;
use super::streams::Step;
use crate::sparse::largest;

pub(super) struct LogModel {
    layout: Layout,
    logs: Vec<f64>,
}

fn log_sum(terms: impl Iterator<Item = f64> + Clone) -> f64 {
    let top = terms.clone().fold(f64::NEG_INFINITY, f64::max);
    if top.is_infinite() {
        top
    } else {
        top + terms.map(|term| (term - top).exp()).sum::<f64>().ln()
    }
}

impl LogModel {
    pub(super) fn new(layout: Layout, numbers: &[f64]) -> Self {
        Self { layout, logs: numbers.iter().map(|p| p.ln()).collect() }
    }

    fn transition(&self, step: Step, from: usize, to: usize) -> f64 {
        match self.layout.repaired_to(step.matrix()) {
            Some(state) if state == to => 0.0,
            Some(_) => f64::NEG_INFINITY,
            None => self.logs[self.layout.moves(step.matrix(), from).start + to],
        }
    }

    fn emission(&self, step: Step, state: usize) -> f64 {
        if step.signal() < self.layout.signals {
            self.logs[self.layout.signal(state, step.signal())]
        } else {
            0.0
        }
    }

    /// The weights before the first step, which is a renewal or a repair.
    fn before(&self) -> Vec<f64> {
        (0..self.layout.states).map(|state| f64::from(state == 0).ln()).collect()
    }

    /// The filtered distributions, and each step's likelihood.
    pub(super) fn forward(&self, steps: &[Step]) -> Result<(Vec<f64>, Vec<f64>), usize> {
        let (states, mut last) = (self.layout.states, self.before());
        let (mut filtered, mut scales) = (Vec::with_capacity(steps.len() * states), Vec::new());
        for (t, &step) in steps.iter().enumerate() {
            let arrive =
                |to| log_sum((0..states).map(|from| last[from] + self.transition(step, from, to)));
            filtered.extend((0..states).map(|to| arrive(to) + self.emission(step, to)));
            let now = &mut filtered[t * states..];
            let scale =
                Some(log_sum(now.iter().copied())).filter(|scale| scale.is_finite()).ok_or(t)?;
            now.iter_mut().for_each(|weight| *weight -= scale);
            last.copy_from_slice(now);
            scales.push(scale);
        }
        Ok((filtered, scales))
    }

    /// The smoothed distributions and the likelihood. Adds the expected counts to `counts`.
    pub(super) fn smooth(
        &self,
        steps: &[Step],
        counts: &mut [f64],
    ) -> Result<(Vec<f64>, f64), usize> {
        let (layout, states, before) = (self.layout, self.layout.states, self.before());
        let ((mut weights, scales), mut later) = (self.forward(steps)?, vec![0.0; states]);
        for (t, &step) in steps.iter().enumerate().rev() {
            let (earlier, now) = weights.split_at_mut(t * states);
            for state in 0..states {
                now[state] += later[state];
                if step.signal() < layout.signals {
                    counts[layout.signal(state, step.signal())] += now[state].exp();
                }
                later[state] += self.emission(step, state) - scales[t];
            }
            let last = if t == 0 { &before } else { &earlier[(t - 1) * states..] };
            let onward = |from: usize| {
                (0..states)
                    .map(move |to| self.transition(step, from, to))
                    .zip(&later)
                    .map(|(a, b)| a + b)
            };
            for (from, weight) in
                last.iter().enumerate().filter(|_| step.matrix() <= layout.covariates)
            {
                layout
                    .moves(step.matrix(), from)
                    .zip(onward(from))
                    .for_each(|(k, term)| counts[k] += (weight + term).exp());
            }
            later = (0..states).map(|from| log_sum(onward(from))).collect();
        }
        Ok((weights, scales.iter().sum()))
    }

    pub(super) fn viterbi(&self, steps: &[Step]) -> Result<Vec<usize>, usize> {
        let (states, mut scores, mut sources) = (self.layout.states, self.before(), Vec::new());
        for (t, &step) in steps.iter().enumerate() {
            let arrive = |to| {
                let (from, score) =
                    largest((0..states).map(|from| scores[from] + self.transition(step, from, to)));
                sources.push(from);
                score + self.emission(step, to)
            };
            scores = (0..states).map(arrive).collect();
            if scores.iter().all(|score| score.is_infinite()) {
                return Err(t);
            }
        }
        let (mut path, mut state) = (vec![0; steps.len()], largest(scores).0);
        for t in (0..steps.len()).rev() {
            (path[t], state) = (state, sources[t * states + state]);
        }
        Ok(path)
    }
}
