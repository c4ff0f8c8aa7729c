//! One Bellman sweep over all states. The bounds of every solution come from here.

use rayon::prelude::*;
use wearwise_core::{Mdp, Policy};

use crate::bellman::{Bellman, Frame, Scratch, Step};
use crate::kernel::{AHEAD, prefetch, range, vectorized};

/// States per task. It is fixed, so that no result depends on the number of threads.
pub(crate) const BLOCK: usize = 512;
/// Below this many multiplications, threads cost more than they gain.
pub(crate) const PARALLEL_WORK: usize = 150_000;

/// How a sweep picks each state's row.
#[derive(Clone, Copy)]
pub(crate) enum Pick<'a> {
    Best,
    /// The rows of the last sweep.
    Same,
    /// A policy's rows in one period.
    Follow(&'a Policy, usize),
}

/// Extremes over the states of one sweep.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Extent {
    pub(crate) low: f64,
    pub(crate) high: f64,
    /// The widest bounds on one state's step.
    pub(crate) blur: f64,
    /// How many states changed their row.
    pub(crate) changed: usize,
}

impl Extent {
    const EMPTY: Self = Self { low: f64::INFINITY, high: f64::NEG_INFINITY, blur: 0.0, changed: 0 };

    #[inline(always)]
    fn join(self, other: Self) -> Self {
        Self {
            low: if other.low < self.low { other.low } else { self.low },
            high: if other.high > self.high { other.high } else { self.high },
            blur: if other.blur > self.blur { other.blur } else { self.blur },
            changed: self.changed + other.changed,
        }
    }

    pub(crate) fn span(self) -> f64 {
        self.high - self.low
    }
}

/// What sweeps keep for a run of states.
pub(crate) struct Block {
    first: usize,
    steps: Vec<Step>,
    /// Each state's row, counted from its first.
    choices: Vec<u32>,
    /// Per row, the drift up to which it is sure to be beaten (Hastings' test).
    beaten_until: Vec<f64>,
    /// The probabilities that nature picked for the chosen rows, and where each state's begin.
    picked: Vec<f64>,
    picked_from: Vec<usize>,
}

pub(crate) struct Sweeper<'a> {
    pub(crate) bellman: &'a Bellman<'a>,
    blocks: Vec<Block>,
    /// The values of the last sweep.
    pub(crate) previous: Vec<f64>,
    /// How far any two rows can have moved against each other since the first sweep.
    drift: f64,
    pub(crate) careful: bool,
}

impl<'a> Sweeper<'a> {
    pub(crate) fn new(bellman: &'a Bellman<'a>) -> Self {
        let (mdp, states) = (bellman.mdp, bellman.mdp.state_count());
        let block = |first: usize| {
            let count = BLOCK.min(states - first);
            let rows = mdp.row_range(first + count - 1).end - mdp.row_range(first).start;
            Block {
                first,
                steps: vec![Step::default(); count],
                choices: vec![0; count],
                beaten_until: vec![0.0; rows],
                picked: Vec::new(),
                picked_from: Vec::new(),
            }
        };
        let blocks = (0..states).step_by(BLOCK).map(block).collect();
        Self { bellman, blocks, previous: Vec::new(), drift: 0.0, careful: false }
    }

    #[inline]
    pub(crate) fn step(&self, state: usize) -> Step {
        self.blocks[state / BLOCK].steps[state % BLOCK]
    }

    pub(crate) fn steps(&self) -> impl Iterator<Item = &Step> {
        self.blocks.iter().flat_map(|block| &block.steps)
    }

    pub(crate) fn choices_mut(&mut self, state: usize) -> &mut u32 {
        &mut self.blocks[state / BLOCK].choices[state % BLOCK]
    }

    /// The number of the row that `state` chose, if it has any.
    #[inline]
    pub(crate) fn chosen(&self, state: usize) -> Option<usize> {
        let choice = self.blocks[state / BLOCK].choices[state % BLOCK];
        self.bellman.mdp.row_range(state).nth(choice as usize)
    }

    pub(crate) fn actions(&self) -> impl Iterator<Item = Option<usize>> {
        let mdp = self.bellman.mdp;
        (0..mdp.state_count()).map(|state| self.chosen(state).map(|row| mdp.row(row).action))
    }

    /// The successors and probabilities behind the last step of `state`, if it took one row.
    #[inline]
    pub(crate) fn transition(&self, state: usize) -> Option<(&[u32], &[f64])> {
        let (row, block) = (self.bellman.mdp.row(self.chosen(state)?), &self.blocks[state / BLOCK]);
        let picked = block
            .picked_from
            .get(state % BLOCK)
            .map(|&k| &block.picked[k..k + row.successors.len()]);
        Some((row.successors, picked.unwrap_or(row.probabilities)))
    }

    /// Backs up every state. Nature's rows are solved to `tolerance`.
    pub(crate) fn sweep(&mut self, values: &[f64], pick: Pick, tolerance: f64) -> Extent {
        let (bellman, frame) = (self.bellman, Frame::new(values, self.careful));
        if !self.previous.is_empty() {
            self.previous.iter_mut().zip(values).for_each(|(old, new)| *old -= new);
            let (low, high) = range(&self.previous);
            let moved = self.drift + bellman.discount * (high - low);
            self.drift = moved + 4.0 * f64::EPSILON * (moved + high.max(-low));
        }
        values.clone_into(&mut self.previous);
        let (drift, scratch) = (self.drift, || Scratch::new(bellman.mdp, tolerance));
        let run = |scratch: &mut Scratch, block: &mut Block| {
            vectorized(
                #[inline(always)]
                || block.sweep(bellman, &frame, pick, drift, scratch),
            )
        };
        let weight = if bellman.nature.is_some() { 5 } else { 1 };
        if weight * bellman.mdp.transition_count() < PARALLEL_WORK
            || rayon::current_num_threads() == 1
        {
            let mut scratch = scratch();
            self.blocks
                .iter_mut()
                .map(|block| run(&mut scratch, block))
                .fold(Extent::EMPTY, Extent::join)
        } else {
            self.blocks.par_iter_mut().map_init(scratch, run).reduce(|| Extent::EMPTY, Extent::join)
        }
    }
}

impl Block {
    #[inline(always)]
    fn sweep(
        &mut self,
        bellman: &Bellman,
        frame: &Frame,
        pick: Pick,
        drift: f64,
        scratch: &mut Scratch,
    ) -> Extent {
        let (mdp, mut extent) = (bellman.mdp, Extent::EMPTY);
        let first_row = mdp.row_range(self.first).start;
        scratch.workspace.hint = 0.0;
        self.picked.clear();
        self.picked_from.clear();
        for (k, state) in (self.first..self.first + self.steps.len()).enumerate() {
            if let Some(row) = self
                .choices
                .get(k + AHEAD)
                .and_then(|&choice| mdp.row_range(state + AHEAD).nth(choice as usize))
            {
                prefetch((mdp.row(row).successors, mdp.row(row).probabilities));
            }
            let (rows, before) = (mdp.row_range(state), self.choices[k]);
            if bellman.nature.is_some() {
                self.picked_from.push(self.picked.len());
            }
            let step = match pick {
                _ if rows.is_empty() => bellman.ended(frame.values[state]),
                Pick::Same => self.take(bellman, rows.start + before as usize, k, frame, scratch),
                Pick::Follow(policy, period) => {
                    self.follow(bellman, (policy, period), k, frame, scratch)
                }
                Pick::Best => {
                    let mut best =
                        self.take(bellman, rows.start + before as usize, k, frame, scratch);
                    for (offset, row) in (0..).zip(rows.clone()) {
                        if offset == before || drift < self.beaten_until[row - first_row] {
                            continue;
                        }
                        let mut low = bellman.floor(row, state, frame);
                        if low <= best.high && bellman.above_nominal {
                            low = bellman.nominal_step(&mdp.row(row), state, frame).low;
                        }
                        if low <= best.high {
                            let step = bellman.step(&mdp.row(row), state, frame, scratch);
                            (low, best.low) = (step.low, best.low.min(step.low));
                            // A tie keeps the old row, or policies would never settle.
                            if step.high + 0.25 * (step.high - step.low) < best.high {
                                (best.attained, best.high, self.choices[k]) =
                                    (step.attained, step.high, offset);
                                self.keep(bellman, row, k, scratch);
                            }
                        }
                        self.beaten_until[row - first_row] = drift + (low - best.high);
                    }
                    best
                }
            };
            self.steps[k] = step;
            let changed = usize::from(self.choices[k] != before);
            extent = extent.join(Extent {
                low: step.low,
                high: step.high,
                blur: step.high - step.low,
                changed,
            });
        }
        extent
    }

    #[inline(always)]
    fn take(
        &mut self,
        bellman: &Bellman,
        row: usize,
        k: usize,
        frame: &Frame,
        scratch: &mut Scratch,
    ) -> Step {
        let step = bellman.step(&bellman.mdp.row(row), self.first + k, frame, scratch);
        self.keep(bellman, row, k, scratch);
        step
    }

    #[inline(always)]
    fn keep(&mut self, bellman: &Bellman, row: usize, k: usize, scratch: &Scratch) {
        if bellman.nature.is_some() {
            self.picked.truncate(self.picked_from[k]);
            self.picked.extend_from_slice(bellman.picked(&bellman.mdp.row(row), scratch));
        }
    }

    fn follow(
        &mut self,
        bellman: &Bellman,
        (policy, period): (&Policy, usize),
        k: usize,
        frame: &Frame,
        scratch: &mut Scratch,
    ) -> Step {
        let (state, mut sum) = (self.first + k, Step::default());
        for (row, weight) in policy.rows(bellman.mdp, period, state) {
            let step = self.take(bellman, row.index, k, frame, scratch);
            self.choices[k] = (row.index - bellman.mdp.row_range(state).start) as u32;
            sum.low += weight * step.low;
            sum.attained += weight * step.attained;
            sum.high += weight * step.high;
        }
        sum
    }
}

/// Whether a stationary policy draws lots anywhere.
pub(crate) fn draws_lots(mdp: &Mdp, policy: &Policy) -> bool {
    (0..mdp.state_count()).any(|state| policy.choices(0, state).nth(1).is_some())
}
