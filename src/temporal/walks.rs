//! Seeks a path that evades a goal by seeded random walks, which need no complete search and find
//! short ones.
//!
//! From the trigger on, a walk prefers the same edges in every state, so it soon runs into a cycle.

use std::hash::BuildHasher;
use std::time::Instant;

use fastrand::Rng;
use rustc_hash::{FxBuildHasher, FxHashMap};
use ttsb_check::format::Expr;

use super::avoid::{Avoider, Flaw, Node};
use super::must_reach::{End, Evasion};
use super::{Conclusion, Duty, Effort, Response, path};
use crate::budget::Exhausted;
use crate::explore::{self, Expander, Finding, Observed, Problem, Request, Settler, Solver, Trail};
use crate::network::Meter;
use crate::semantics::Precision;
use crate::symmetry::Symmetry;
use crate::zone::Word;

/// How many steps are spent on finding a shorter path: at most, and for each node of the one in hand.
const POLISH: u64 = 3000;
const POLISH_PER_NODE: u64 = 40;
/// A path with no more steps than this is left as it is.
const SHORT: usize = 6;
/// Half the walks take at most so many steps, a quarter twice as many, and so on.
const LEAST_LENGTH: usize = 32;
const MOST_DOUBLINGS: u32 = 12;

/// Walks until it finds a path or a run-time error, or the budget is exhausted.
pub(crate) fn hunt_path(request: &Request, response: Response) -> (Conclusion, Effort) {
    let hunt = Hunt { response, shorter_than: usize::MAX, patience: u64::MAX };
    let start = Instant::now();
    let (conclusion, effort) = hunt.run(request);
    (conclusion.unwrap_or(Exhausted::Capacity.into()), effort.since(start))
}

/// The conclusion, or one with a shorter path if that is easy to find.
pub(super) fn shortened(request: &Request, response: Response, conclusion: Conclusion) -> Conclusion {
    let length = |conclusion: &Conclusion| match conclusion {
        Conclusion::Evades(path, _) => Some(path.run.steps.len()),
        _ => None,
    };
    let Some(steps) = length(&conclusion).filter(|&steps| steps > SHORT) else { return conclusion };
    let (shorter, _) = Hunt { response, shorter_than: steps, patience: polish(steps) }.run(request);
    shorter.filter(|shorter| length(shorter).is_some_and(|length| length < steps)).unwrap_or(conclusion)
}

fn polish(nodes: usize) -> u64 {
    POLISH.min(POLISH_PER_NODE * nodes as u64)
}

#[derive(Clone, Copy)]
struct Hunt {
    response: Response,
    shorter_than: usize,
    /// How many steps to take in all.
    patience: u64,
}

impl Hunt {
    fn run(self, request: &Request) -> (Option<Conclusion>, Effort) {
        let (symmetry, mut observed) = (&Symmetry::default(), Observed::default());
        Duty::Response(self.response).observe(&mut observed);
        let attempt = |precision| {
            explore::solve_frugally(&Request { symmetry, precision, threads: 1, ..*request }, &observed, self)
                .unwrap_or_else(|finding| (Some(finding.into()), Effort::default()))
        };
        match attempt(request.precision) {
            (Some(Conclusion::Found(Finding::Spurious)), _) => attempt(Precision::Bisimulation),
            outcome => outcome,
        }
    }
}

impl Solver for Hunt {
    type Solution = (Option<Conclusion>, Effort);

    fn solve<W: Word>(mut self, problem: &Problem) -> Self::Solution {
        let mut walker = Walker::<W>::new(problem, self.response, 0);
        let (mut best, mut stopped) = (None, None);
        for walk in 1u64.. {
            if walker.steps >= self.patience || stopped.is_some() {
                break;
            }
            let length = LEAST_LENGTH << walk.trailing_zeros().min(MOST_DOUBLINGS);
            match walker.walk(length.min(self.shorter_than - 1)) {
                Ok(None) => {}
                Ok(Some((trail, evasion))) => {
                    self.shorter_than = trail.steps() + evasion.nodes.len();
                    self.patience = self.patience.min(walker.steps + polish(self.shorter_than));
                    best = Some((trail, evasion));
                }
                Err(limit) => stopped = Some(limit),
            }
        }
        let refuted = best.map(|(trail, evasion)| path::refute(problem, self.response, trail, &evasion));
        let conclusion = refuted.or(stopped.map(Err)).map(|outcome| outcome.unwrap_or_else(Into::into));
        (
            conclusion,
            Effort {
                stored: self.shorter_than.min(walker.steps as usize) as u64,
                expanded: walker.steps,
                seconds: 0.0,
            },
        )
    }
}

pub(super) struct Walker<'a, W> {
    problem: &'a Problem<'a>,
    response: Response,
    avoider: Avoider<'a, W>,
    /// These two take the steps before the trigger.
    expander: Expander<'a, W>,
    settler: Settler<'a, W>,
    rng: Rng,
    steps: u64,
}

impl<'a, W: Word> Walker<'a, W> {
    pub fn new(problem: &'a Problem<'a>, response: Response, seed: u64) -> Self {
        let meter = Meter::searching(problem.request.budget);
        Self {
            problem,
            response,
            avoider: Avoider::new(problem, response.goal, meter),
            expander: Expander::metered(problem, meter),
            settler: Settler::metered(problem, meter),
            rng: Rng::with_seed(seed),
            steps: 0,
        }
    }

    /// One walk of at most so many nodes, from the part of a zone that has the trigger.
    pub fn walk_from(
        &mut self,
        words: &[u64],
        bounds: &[W],
        trigger: Expr,
        length: usize,
    ) -> Result<Option<Evasion<W>>, Exhausted> {
        self.start(words, bounds, trigger).map_or(Ok(None), |start| self.evade(start, length))
    }

    /// A faulty trigger is left to the complete search.
    fn start(&mut self, words: &[u64], bounds: &[W], trigger: Expr) -> Option<Node<W>> {
        self.rng.choice(self.avoider.triggered(words, bounds, trigger).ok()?)
    }

    fn step(&mut self) -> Result<(), Exhausted> {
        self.steps += 1;
        self.expander.check().and(self.avoider.check()).and(self.settler.stepper.state.meter.check())?;
        self.problem.request.budget.spend(0)
    }

    /// One walk of at most so many nodes.
    fn walk(&mut self, length: usize) -> Result<Option<(Trail, Evasion<W>)>, Exhausted> {
        self.step()?;
        let mut trail = Trail::default();
        let Some(trigger) = self.response.trigger else {
            let Some((start, _)) = self.avoider.initial() else { return Err(Exhausted::Needless) };
            return Ok(self.evade(start, length)?.map(|evasion| (trail, evasion)));
        };
        let mut entered = None;
        Expander::initial(self.problem, |initial| entered = Some(Node::from(&initial)));
        let earliest = self.rng.usize(..=length) * self.rng.usize(..2);
        while let Some(node) =
            entered.take().filter(|_| trail.steps() < length).and_then(|node| self.settle(node))
        {
            self.step()?;
            if trail.steps() >= earliest
                && let Some(start) = self.start(&node.words, &node.bounds, trigger)
            {
                return Ok(self.evade(start, length - trail.steps())?.map(|evasion| (trail, evasion)));
            }
            let (mut seen, mut edges) = (0, Vec::new());
            self.expander.load(&node.words, &node.bounds);
            let successors = self.expander.successors(|successor| {
                seen += 1;
                if self.rng.usize(..seen) == 0 {
                    (entered, edges) = (Some(Node::from(&successor)), successor.edges.to_vec());
                }
            });
            self.expander.check()?;
            entered = entered.filter(|_| successors.is_ok());
            entered.iter().for_each(|node| trail.extend(self.problem, &edges, &[], &node.words));
        }
        Ok(None)
    }

    /// One of the zones that the search would store for a successor.
    fn settle(&mut self, Node { words, bounds }: Node<W>) -> Option<Node<W>> {
        let (mut seen, mut settled) = (0, Vec::new());
        self.settler.settle_packed(&words, &bounds, |zone| {
            seen += 1;
            if self.rng.usize(..seen) == 0 {
                settled = zone.to_vec();
            }
        });
        (seen > 0).then(|| Node { words, bounds: settled.into() })
    }

    fn evade(&mut self, start: Node<W>, length: usize) -> Result<Option<Evasion<W>>, Exhausted> {
        let (taste, mut next) = (self.rng.u64(..), Some(start));
        let (mut nodes, mut depths) = (Vec::new(), FxHashMap::default());
        while let Some(node) = next.take().filter(|_| nodes.len() < length) {
            self.step()?;
            depths.insert(node.clone(), nodes.len());
            let (mut favourite, mut recurring) = (None, None);
            let expanded = self.avoider.expand(&node, |successor| {
                let appeal = FxBuildHasher.hash_one((taste, successor.edges)).wrapping_mul(taste | 1) >> 32;
                let node = Node::from(&successor);
                recurring = recurring.max(depths.get(&node).copied());
                // Steps with the same edges take turns.
                if favourite < Some(appeal) || favourite == Some(appeal) && self.rng.bool() {
                    (favourite, next) = (Some(appeal), Some(node));
                }
            });
            nodes.push(node);
            match (expanded, recurring) {
                (Err(Flaw::Exhausted(limit)), _) => return Err(limit),
                (Err(flaw), _) => return Ok(Some(Evasion { nodes, end: End::Flaw(flaw) })),
                (Ok(()), Some(depth)) => return Ok(Some(Evasion { nodes, end: End::Cycle(depth) })),
                (Ok(()), None) => {}
            }
        }
        Ok(None)
    }
}
