//! A random walk, which the caller extends step by step.
//!
//! Each walk has a bias of its own, since a uniform walk seldom lets one process run far ahead, or
//! avoids an edge for long.

use std::hash::BuildHasher;

use fastrand::Rng;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::walker::{State, Walker};
use crate::budget::Stop;
use crate::budget::metered::hash;
use crate::semantics::exact::Problem;
use crate::trace::SymbolicPath;
use crate::zone::Word;

/// The work of recording a step, and of weighing one.
const RECORDING_WORK: u64 = 200;
const WEIGHING_WORK: u64 = 10;

/// How a walk chooses its next step. The weights are drawn anew for each walk.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Bias {
    Uniform,
    /// Each process has a weight.
    Processes,
    /// Each edge has a weight.
    Edges,
    /// Like `Edges`, with equal weights in all instances of a template.
    EdgeNumbers,
    /// Prefers the processes that moved last.
    Momentum,
    /// Takes the step that is possible soonest, to a state that the walk has not been in. Where no invariant
    /// forces an edge such as `x == 5`, any other walk soon lets its moment pass.
    Earliest,
}

impl Bias {
    pub(super) fn random(rng: &mut Rng) -> Self {
        let all =
            [Self::Uniform, Self::Uniform, Self::Processes, Self::Edges, Self::EdgeNumbers, Self::Momentum];
        all[rng.usize(..all.len())]
    }

    /// The weight of a step with these edges, after one with the `previous` edges. It is not 0.
    fn weight(self, salt: u64, edges: &[(u32, u32)], previous: &[(u32, u32)]) -> u64 {
        let drawn = |key: (u32, u32)| {
            let hash = FxBuildHasher.hash_one((salt, key)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
            1 << (3 * (hash >> 62))
        };
        let ends = edges.first().copied().zip(edges.last().copied());
        let ((first, edge), last) = ends.unwrap_or_default();
        match self {
            Self::Uniform | Self::Earliest => 1,
            Self::Processes => drawn((first, 0)),
            Self::Edges => drawn((first, edge)) * drawn(last).isqrt(),
            Self::EdgeNumbers => drawn((0, edge)),
            Self::Momentum if previous.iter().any(|&(moved, _)| moved == first || moved == last.0) => 64,
            Self::Momentum => 1,
        }
    }
}

/// The index of a weight, drawn in proportion to it; `None` if all are 0.
fn choose(weights: &[u64], rng: &mut Rng) -> Option<usize> {
    let total = Some(weights.iter().sum::<u64>()).filter(|&total| total > 0)?;
    let (drawn, mut below) = (rng.u64(..total), 0);
    weights.iter().position(|weight| {
        below += weight;
        below > drawn
    })
}

pub(crate) struct Walk<W> {
    /// It is never empty.
    pub path: Vec<State<W>>,
    bias: Bias,
    salt: u64,
    /// The weights of the steps out of the last state.
    weights: Vec<u64>,
    /// For [`Bias::Earliest`], the hashes of the states on the path.
    visited: FxHashSet<(u64, u64)>,
}

impl<W: Word> Walk<W> {
    pub fn new(start: State<W>, bias: Bias, rng: &mut Rng) -> Self {
        Self {
            path: vec![start],
            bias,
            salt: rng.u64(..),
            weights: Vec::new(),
            visited: FxHashSet::default(),
        }
    }

    pub fn last(&self) -> &State<W> {
        &self.path[self.path.len() - 1]
    }

    /// Takes a step from the last state, which the walker must hold. Says whether any was possible.
    pub fn advance(&mut self, walker: &mut Walker<W>, rng: &mut Rng) -> Result<bool, Stop> {
        walker.charge(RECORDING_WORK + WEIGHING_WORK * walker.steps() as u64)?;
        let next = match self.bias {
            Bias::Earliest => self.earliest(walker, rng)?,
            _ => self.weighted(walker, rng)?,
        };
        Ok(next.map(|next| self.path.push(next)).is_some())
    }

    fn weighted(&mut self, walker: &mut Walker<W>, rng: &mut Rng) -> Result<Option<State<W>>, Stop> {
        let previous = &self.path[self.path.len() - 1].edges;
        self.weights.clear();
        self.weights
            .extend((0..walker.steps()).map(|it| self.bias.weight(self.salt, walker.edges(it), previous)));
        while let Some(step) = choose(&self.weights, rng) {
            if let Some(next) = walker.take(step, || rng.bool())? {
                return Ok(Some(next));
            }
            self.weights[step] = 0;
        }
        Ok(None)
    }

    /// Ties are broken at random. Avoiding the path's states keeps a cycle that takes no time from stopping time.
    fn earliest(&mut self, walker: &mut Walker<W>, rng: &mut Rng) -> Result<Option<State<W>>, Stop> {
        let hashes = |state: &State<W>| (hash(&state.words), hash(&state.bounds));
        self.visited.insert(hashes(self.last()));
        let mut steps =
            Vec::from_iter((0..walker.steps()).map(|step| (walker.wait(step), rng.u32(..), step)));
        steps.sort_unstable();
        for (_, _, step) in steps {
            let next = walker.take(step, || rng.bool())?;
            if next.as_ref().is_some_and(|next| !self.visited.contains(&hashes(next))) {
                return Ok(next);
            }
        }
        Ok(None)
    }
}

/// States that begin with the initial one, as a path that can be replayed. The problem must have no symmetry.
pub(crate) fn symbolic_path<W>(problem: &Problem, states: &[State<W>]) -> SymbolicPath {
    let mut path = SymbolicPath::default();
    states.iter().for_each(|state| path.extend(problem, &state.edges, &[], &state.words));
    path
}
