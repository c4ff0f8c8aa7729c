//! Branch and cut over linear relaxations.
//!
//! Budgets and value at risk take one node. An upper CVaR holds for every safety level, so its
//! levels are added as cuts. A lower CVaR holds for some level, so the range of levels is
//! halved. A deterministic policy is found by branching on the actions of a state.

use std::ops::Range;

use wearwise_core::{Bounds, Stop, Watch};

use crate::constraint::Kind;
use crate::decomposition::{Decomposition, EXCESS_TOLERANCE};
use crate::problem::{Problem, SLACK};
use crate::relaxation::{Dual, Goal, Relaxation, Relaxed};
use crate::{Assessment, Error, Rounding};

#[derive(Clone)]
struct Node {
    lower: f64,
    /// For each line, its constraint and the safety levels that it stands for.
    spans: Vec<(usize, Range<usize>)>,
    banned: Vec<usize>,
    /// Whether to try the whole LP, and not the decomposition.
    whole: bool,
}

/// The best policy so far. Values are costs, or excesses.
pub(crate) struct Incumbent {
    pub(crate) upper: f64,
    pub(crate) assessment: Assessment,
    pub(crate) prices: Vec<f64>,
    pub(crate) dual_values: Vec<f64>,
}

pub(crate) struct Search<'a> {
    problem: &'a Problem<'a>,
    watch: &'a Watch,
    goal: Goal,
    deterministic: bool,
    /// With the lowest bound last.
    open: Vec<Node>,
    /// The lowest bound of the nodes that are done.
    closed: f64,
    pool: Vec<Vec<f64>>,
    pub(crate) best: Option<Incumbent>,
    pub(crate) limit: Option<Stop>,
    pub(crate) iterations: usize,
}

impl<'a> Search<'a> {
    pub(crate) fn run(
        problem: &'a Problem<'a>,
        watch: &'a Watch,
        goal: Goal,
        (deterministic, whole): (bool, bool),
        iterations: usize,
    ) -> Result<Self, Error> {
        let span = |kind: &Kind| match kind {
            Kind::Tail(tail) if tail.lower => 0..tail.level_count(),
            Kind::Tail(tail) => {
                let edge = tail.mean(&problem.shares(&problem.free)).1;
                edge..edge + 1
            }
            _ => 0..0,
        };
        let spans = problem.constraints.iter().map(|c| span(&c.kind)).enumerate().collect();
        let open = vec![Node { lower: f64::NEG_INFINITY, spans, banned: Vec::new(), whole }];
        let (closed, pool) = (f64::INFINITY, vec![problem.free.clone()]);
        let (best, limit) = (None, None);
        let mut search = Self {
            problem,
            watch,
            goal,
            deterministic,
            open,
            closed,
            pool,
            best,
            limit,
            iterations,
        };
        // A limit ends the search only once it has a policy and a bound, or has run well over.
        let mut overtime = 0;
        while overtime < 64
            && let Some(node) = search.open.pop()
        {
            search.visit(node)?;
            if search.limit.is_some() {
                overtime += if search.best.is_some() { 64 } else { 4 };
            }
        }
        Ok(search)
    }

    pub(crate) fn lower(&self) -> f64 {
        self.open.last().map_or(self.closed, |node| node.lower.min(self.closed))
    }

    fn upper(&self) -> f64 {
        self.best.as_ref().map_or(f64::INFINITY, |best| best.upper)
    }

    fn tolerance(&self) -> f64 {
        if self.goal == Goal::Cost { self.watch.tolerance() } else { 4.0 * EXCESS_TOLERANCE }
    }

    fn is_settled(&self, node: &Node) -> bool {
        node.lower == f64::INFINITY || self.upper() - node.lower <= 0.9 * self.tolerance()
    }

    fn visit(&mut self, mut node: Node) -> Result<(), Error> {
        let mut children = Vec::new();
        if !self.is_settled(&node) {
            let relaxation =
                Relaxation::new(self.problem, node.spans.iter().cloned(), &node.banned)?;
            let relaxed = self.relax(&relaxation, &node)?;
            node.lower = node.lower.max(relaxed.lower);
            if let Some((occupation, dual)) = relaxed.point {
                self.offer(&relaxation, &occupation, &dual)?;
                children = self.refine(&node, &occupation).unwrap_or_default();
            }
            if children.is_empty() && node.whole {
                children.push(Node { whole: false, ..node.clone() });
            }
        }
        if children.is_empty() || self.is_settled(&node) {
            self.closed = self.closed.min(node.lower);
        } else {
            let place = self.open.partition_point(|open| open.lower >= node.lower);
            self.open.splice(place..place, children);
        }
        Ok(())
    }

    fn relax(&mut self, relaxation: &Relaxation, node: &Node) -> Result<Relaxed, Error> {
        let (watch, tolerance) = (self.watch, 0.5 * self.tolerance());
        let (elsewhere, upper) = (self.lower(), self.upper());
        // Only the root of a problem with linear constraints has feasible mixtures throughout.
        let linear = self.problem.constraints.iter().all(|c| c.is_ceiling()) && !self.deterministic;
        let (sign, shown) = (self.problem.mdp.sense().sign(), self.goal == Goal::Cost);
        let (iterations, limit) = (&mut self.iterations, &mut self.limit);
        let mut report = |lower: f64, value: f64| {
            let ends = (elsewhere.min(lower.max(node.lower)), if linear { value } else { upper });
            let bounds = Bounds::between(sign * ends.0, sign * ends.1).ok().filter(|_| shown);
            *iterations += 1;
            *limit = limit.or(watch.check(*iterations, None, bounds));
            // The first phase gets a few more rounds, as it is the only source of a policy.
            limit.filter(|_| value.is_finite() || iterations.is_multiple_of(16))
        };
        if node.whole
            && let Some((occupation, prices)) = relaxation.solve_whole(watch)
        {
            let dual = relaxation.dual((Goal::Cost, prices), None, (watch, tolerance / 4.0))?;
            report(dual.lower, f64::INFINITY);
            return Ok(Relaxed { lower: dual.lower, point: Some((occupation, dual)) });
        }
        let decomposition = Decomposition::new(relaxation, watch, &mut self.pool);
        decomposition.solve(self.goal, (tolerance, upper), &mut report)
    }

    /// Evaluates the policies that a relaxation suggests.
    fn offer(
        &mut self,
        relaxation: &Relaxation,
        occupation: &[f64],
        dual: &Dual,
    ) -> Result<(), Error> {
        let (problem, sign) = (self.problem, self.problem.mdp.sense().sign());
        let mut policies = vec![problem.policy(occupation, &dual.solution.policy)?];
        if self.deterministic {
            let roundings = [Rounding::Lowest, Rounding::Likeliest, Rounding::Highest];
            policies = roundings.iter().map(|r| r.apply(&policies[0])).collect::<Result<_, _>>()?;
            policies.dedup();
        }
        let mut prices = vec![0.0; problem.constraints.len()];
        relaxation.lines.iter().zip(&dual.prices).for_each(|(line, p)| prices[line.owner] += p);
        for policy in policies {
            let assessment = problem.assess(policy, self.watch.tolerance() / 16.0)?;
            let excesses = problem.excesses(&assessment.levels, &problem.scales).into_iter();
            let upper = match self.goal {
                Goal::Excess => excesses.fold(f64::MIN, f64::max),
                Goal::Cost if excesses.clone().all(|excess| excess <= SLACK) => {
                    // What the policy gains by a constraint's slack is charged back.
                    let charge: f64 =
                        excesses.zip(&prices).map(|(e, price)| e.max(0.0) * price).sum();
                    sign * assessment.bounds.guaranteed(problem.mdp.sense()) + charge
                }
                Goal::Cost => continue,
            };
            if upper < self.upper() {
                let prices =
                    prices.iter().zip(&problem.scales).map(|(p, scale)| p / scale).collect();
                let dual_values = dual.solution.values().iter().map(|value| sign * value).collect();
                self.best = Some(Incumbent { upper, assessment, prices, dual_values });
            }
        }
        Ok(())
    }

    /// Nodes that hold all of `node`'s solutions, and come nearer to ruling out `occupation`.
    fn refine(&self, node: &Node, occupation: &[f64]) -> Option<Vec<Node>> {
        let problem = self.problem;
        let allowed = if self.goal == Goal::Cost { SLACK } else { node.lower + EXCESS_TOLERANCE };
        let excesses = problem.excesses(&problem.levels(occupation), &problem.scales);
        let (mut first, mut second) = (node.clone(), node.clone());
        for (owner, constraint) in problem.constraints.iter().enumerate() {
            let (Kind::Tail(tail), true) = (&constraint.kind, excesses[owner] > allowed) else {
                continue;
            };
            let (span, edge) = (&node.spans[owner].1, tail.mean(&problem.shares(occupation)).1);
            if tail.lower && span.len() > 1 {
                let middle = span.start.midpoint(span.end);
                (first.spans[owner].1.end, second.spans[owner].1.start) = (middle, middle);
                return Some(vec![first, second]);
            } else if !tail.lower && !node.spans.contains(&(owner, edge..edge + 1)) {
                first.spans.push((owner, edge..edge + 1));
                return Some(vec![first]);
            }
        }
        let (row, rows) = self.most_mixed(occupation)?;
        first.banned.push(row);
        second.banned.extend(rows.filter(|&other| other != row));
        Some(vec![first, second])
    }

    /// In the state where drawing lots matters most, the likeliest row and all the rows.
    fn most_mixed(&self, occupation: &[f64]) -> Option<(usize, Range<usize>)> {
        let mdp = self.problem.mdp;
        let states = (0..mdp.state_count()).take_while(|_| self.deterministic);
        let mixed = states.filter_map(|state| {
            let rows = mdp.row_range(state);
            let row = rows.clone().max_by(|&a, &b| occupation[a].total_cmp(&occupation[b]))?;
            let others: f64 = rows.clone().filter(|&r| r != row).map(|r| occupation[r]).sum();
            (others > 0.0).then_some((others, row, rows))
        });
        mixed.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, row, rows)| (row, rows))
    }
}
