//! Looks for a counterexample to a response by random walks, which need no exhaustive search and find
//! short lassos. A walk is uniform up to a state with the trigger, and from there on it avoids the goal.

use std::time::Instant;

use fastrand::Rng;
use itertools::Itertools;
use rustc_hash::FxHashMap;
use ttsb_check::format::Expr;

use super::avoid::{AvoidingExpander, Node};
use super::dfs::{End, Lasso};
use super::path;
use crate::budget::metered::hash;
use crate::budget::{Effort, Meter, Stop};
use crate::engines::goal::{Property, Response};
use crate::engines::random::{Bias, Walk, Walker, symbolic_path};
use crate::engines::report::Conclusion;
use crate::search::{self, Finding, Observed, WithWord};
use crate::semantics::Precision;
use crate::semantics::exact::{Problem, Request};
use crate::symmetry::Symmetry;
use crate::trace::SymbolicPath;
use crate::zone::Word;

/// How many steps are spent on finding a shorter lasso: at most, and for each node of the best so far.
const MOST_SHORTENING_STEPS: u64 = 3000;
const SHORTENING_STEPS_PER_NODE: u64 = 40;
/// A path with no more steps than this is not shortened.
const SHORT: usize = 6;
/// Half of the walks take at most so many steps, a quarter twice as many, and so on.
const LEAST_LENGTH: usize = 32;
const MOST_DOUBLINGS: u32 = 12;

/// Walks until it finds a counterexample or a run-time error, or the budget runs out.
pub(crate) fn find_lasso(request: &Request, response: Response) -> Result<(Conclusion, Effort), Stop> {
    let start = Instant::now();
    let (conclusion, effort) =
        Task { response, shorter_than: usize::MAX, most_steps: u64::MAX }.run(request)?;
    Ok((conclusion, effort.since(start)))
}

/// The conclusion, or one with a shorter path if a few walks find one.
pub(crate) fn shortened(request: &Request, response: Response, conclusion: Conclusion) -> Conclusion {
    let length = |conclusion: &Conclusion| conclusion.path().map(|path| path.run.steps.len());
    let Some(steps) = length(&conclusion).filter(|&steps| steps > SHORT) else { return conclusion };
    match (Task { response, shorter_than: steps, most_steps: shortening_steps(steps) }).run(request) {
        Ok((shorter, _)) if length(&shorter).is_some_and(|length| length < steps) => shorter,
        _ => conclusion,
    }
}

fn shortening_steps(nodes: usize) -> u64 {
    MOST_SHORTENING_STEPS.min(SHORTENING_STEPS_PER_NODE * nodes as u64)
}

#[derive(Clone, Copy)]
struct Task {
    response: Response,
    shorter_than: usize,
    /// Over all walks. If none has found a lasso by then, the result is [`Stop::Capacity`].
    most_steps: u64,
}

impl Task {
    fn run(self, request: &Request) -> Result<(Conclusion, Effort), Stop> {
        let (symmetry, mut observed) = (&Symmetry::default(), Observed::default());
        Property::Response(self.response).observe(&mut observed);
        let attempt = |precision| {
            let request = &Request { symmetry, precision, threads: 1, ..*request };
            search::solve_with_lazy_bounds(request, &observed, self)
        };
        match attempt(request.precision)? {
            (Conclusion::Found(Finding::Spurious), _) => attempt(Precision::Bisimulation),
            outcome => Ok(outcome),
        }
    }
}

impl WithWord for Task {
    type Solution = Result<(Conclusion, Effort), Stop>;

    fn solve<W: Word>(mut self, problem: &Problem) -> Self::Solution {
        let mut search = LassoSearch::<W>::new(problem, self.response, 0);
        let mut walker = Walker::new(problem, Meter::searching(problem.request.budget));
        let mut best = Err(Stop::Capacity);
        for walk in 1u64.. {
            if search.steps >= self.most_steps {
                break;
            }
            let length = LEAST_LENGTH << walk.trailing_zeros().min(MOST_DOUBLINGS);
            match search.walk(&mut walker, length.min(self.shorter_than - 1)) {
                Ok(None) => {}
                Ok(Some((prefix, lasso))) => {
                    self.shorter_than = prefix.steps() + lasso.nodes.len();
                    self.most_steps = self.most_steps.min(search.steps + shortening_steps(self.shorter_than));
                    best = Ok((prefix, lasso));
                }
                // A lasso that has been found may still be written down.
                Err(limit) => {
                    best = best.or(Err(limit));
                    break;
                }
            }
        }
        let ((prefix, lasso), stored) = (best?, search.steps.min(self.shorter_than as u64));
        let effort = Effort { stored, expanded: search.steps, seconds: 0.0 };
        Ok((path::refute(problem, self.response, prefix, &lasso)?, effort))
    }
}

/// Runs random walks in the zone graph that avoids a response's goal.
pub(crate) struct LassoSearch<'a, W> {
    problem: &'a Problem<'a>,
    response: Response,
    avoiding: AvoidingExpander<'a, W>,
    rng: Rng,
    steps: u64,
}

impl<'a, W: Word> LassoSearch<'a, W> {
    pub fn new(problem: &'a Problem<'a>, response: Response, seed: u64) -> Self {
        let avoiding =
            AvoidingExpander::new(problem, response.goal, Meter::searching(problem.request.budget));
        Self { problem, response, avoiding, rng: Rng::with_seed(seed), steps: 0 }
    }

    /// One walk of at most so many nodes, from the part of a zone that has the trigger.
    pub fn walk_from(
        &mut self,
        words: &[u64],
        bounds: &[W],
        trigger: Expr,
        length: usize,
    ) -> Result<Option<Lasso<W>>, Stop> {
        self.triggered(words, bounds, trigger)?.map_or(Ok(None), |start| self.lasso(start, length))
    }

    /// A random node with the trigger and without the goal. A faulty trigger is left to the exhaustive search.
    fn triggered(&mut self, words: &[u64], bounds: &[W], trigger: Expr) -> Result<Option<Node<W>>, Stop> {
        let nodes = self.avoiding.triggered(words, bounds, trigger)?.unwrap_or_default();
        Ok(self.rng.choice(nodes))
    }

    /// One walk of at most so many nodes, from the initial state.
    fn walk(
        &mut self,
        walker: &mut Walker<W>,
        length: usize,
    ) -> Result<Option<(SymbolicPath, Lasso<W>)>, Stop> {
        self.steps += 1;
        self.problem.request.budget.spend(0)?;
        let Some(trigger) = self.response.trigger else {
            let Some(start) = self.avoiding.initial(&mut Vec::new())? else { return Err(Stop::Needless) };
            return Ok(self.lasso(start, length)?.map(|lasso| (SymbolicPath::default(), lasso)));
        };
        // Half of the walks pass over the trigger for a random number of steps.
        let earliest = self.rng.usize(..=length) * self.rng.usize(..2);
        let mut prefix = Walk::new(walker.initial()?, Bias::Uniform, &mut self.rng);
        for taken in 0..length {
            self.steps += 1;
            let last = prefix.last();
            if taken >= earliest
                && let Some(start) = self.triggered(&last.words, &last.bounds, trigger)?
            {
                let lasso = self.lasso(start, length - taken)?;
                return Ok(lasso.map(|lasso| (symbolic_path(self.problem, &prefix.path), lasso)));
            }
            walker.load(last)?;
            if walker.expander.has_faulty_step() || !prefix.advance(walker, &mut self.rng)? {
                break;
            }
        }
        Ok(None)
    }

    /// Walks on until a successor is on the path, or a node is terminal. The steps have random priorities,
    /// and it always takes the highest, so that it soon runs into a cycle.
    fn lasso(&mut self, start: Node<W>, length: usize) -> Result<Option<Lasso<W>>, Stop> {
        let (mut nodes, mut depths, salt) = (vec![start], FxHashMap::default(), self.rng.u64(..));
        while let Some(last) = nodes.last().filter(|_| nodes.len() <= length) {
            self.steps += 1;
            self.problem.request.budget.spend(0)?;
            depths.insert(hash(last), nodes.len() - 1);
            let mut successors = Vec::new();
            let terminal = self.avoiding.expand(last, |next| {
                successors.push((hash(&(salt, next.edges)).wrapping_mul(salt | 1) >> 32, Node::from(&next)));
                Ok(())
            })?;
            let depth = |(_, next): &(_, Node<W>)| depths.get(&hash(next)).filter(|&&at| nodes[at] == *next);
            let cycle = successors.iter().filter_map(depth).max().copied();
            if let Some(end) = terminal.map(End::Terminal).or(cycle.map(End::Cycle)) {
                return Ok(Some(Lasso { nodes, end }));
            }
            let highest = successors.into_iter().max_set_by_key(|&(priority, _)| priority);
            let Some((_, next)) = self.rng.choice(highest) else { break };
            nodes.push(next);
        }
        Ok(None)
    }
}
