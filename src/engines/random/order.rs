//! The orders in which the small searches expand their nodes.

use std::hash::BuildHasher;

use fastrand::Rng;
use rustc_hash::FxBuildHasher;
use ttsb_check::format::Goal;

use super::distance::Distance;
use crate::budget::Stop;
use crate::semantics::Successor;
use crate::semantics::exact::{Extrapolator, Problem};
use crate::zone::Word;

/// The work of ranking a node.
const RANKING_WORK: u64 = 300;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Order {
    /// With a node's successors shuffled.
    DepthFirst,
    /// First the steps that take a rare edge, or give a cell a value that it has seldom had.
    Novelty,
    /// First the states that the distance heuristic puts nearest to a violation.
    BestFirst,
}

/// Ranks the nodes of one search. A lower rank is expanded sooner.
pub(super) struct Ranking {
    order: Order,
    distance: Option<Distance>,
    /// The distance that each earlier occurrence of a step adds. With more, a best-first search is
    /// quicker to leave a local minimum.
    repetition_penalty: u64,
    /// How often each edge has been taken and each cell given each value, indexed by a hash of that event.
    counts: Vec<u16>,
}

impl Ranking {
    pub fn new(order: Order, problem: &Problem, goals: &[Goal], rng: &mut Rng) -> Self {
        let distance = (order == Order::BestFirst).then(|| Distance::new(problem.machine, goals));
        Self {
            order,
            distance,
            repetition_penalty: [0, 1, 16, 256][rng.usize(..4)],
            counts: vec![0; 1 << 16],
        }
    }

    /// The rank of a successor of the packed state `source`, which lies `depth` steps from the start.
    pub fn rank<W: Word>(
        &mut self,
        extrapolator: &mut Extrapolator<W>,
        (source, depth): (&[u64], u32),
        successor: &Successor<W>,
        rng: &mut Rng,
    ) -> Result<u64, Stop> {
        extrapolator.stepper.state.meter.charge(RANKING_WORK)?;
        let (shallowness, tie_break) = (u64::from(u32::MAX - depth), rng.u64(..1 << 16));
        if self.order == Order::DepthFirst {
            return Ok(shallowness << 16 | tie_break);
        }
        let repetitions = self.count(extrapolator.problem, source, successor);
        let Some(distance) = &self.distance else {
            return Ok(repetitions << 48 | shallowness << 16 | tie_break);
        };
        let distance = distance.distance(extrapolator, successor)? + self.repetition_penalty * repetitions;
        Ok(distance << 24 | repetitions.min(255) << 16 | tie_break)
    }

    /// Counts the events of a step, and says how often the rarest of them had occurred before.
    fn count<W>(&mut self, problem: &Problem, source: &[u64], successor: &Successor<W>) -> u64 {
        let mut rarest = u16::MAX;
        let mut count = |event: (u32, i64)| {
            let index = FxBuildHasher.hash_one(event).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 48;
            let times = &mut self.counts[index as usize];
            rarest = rarest.min(std::mem::replace(times, times.saturating_add(1)));
        };
        successor.edges.iter().for_each(|&(position, edge)| count((position, i64::from(edge) + (1 << 32))));
        problem.layout.changes(source, successor.words, |cell, value| count((cell, value.into())));
        rarest.into()
    }
}
