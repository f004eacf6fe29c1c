//! Random walks. Each has a bias of its own, since a fair walk seldom lets one process run far
//! ahead, or keeps off an edge for long.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use super::path::{Quarry, Stage};
use super::{End, Hunter, MOST_BYTES};
use crate::zone::Word;

/// The work of recording a step, and of weighing one.
const STAGE_WORK: u64 = 200;
const WEIGHING_WORK: u64 = 10;

/// What a walk gives weights to. They are powers of two, drawn for each walk.
#[derive(Clone, Copy)]
enum Bias {
    None,
    Processes,
    Edges,
    /// Edges again, but alike in the instances of a template.
    EdgeNumbers,
    /// The process that moved last.
    Momentum,
}

impl Bias {
    const ALL: [Self; 6] =
        [Self::None, Self::None, Self::Processes, Self::Edges, Self::EdgeNumbers, Self::Momentum];

    fn weight(self, salt: u64, edges: &[(u32, u32)], previous: &[(u32, u32)]) -> u64 {
        let drawn = |key: (u32, u32)| {
            let hash = FxBuildHasher.hash_one((salt, key)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
            1 << (3 * (hash >> 62))
        };
        let ((first, edge), last) = (edges[0], edges[edges.len() - 1]);
        match self {
            Self::None => 1,
            Self::Processes => drawn((first, 0)),
            Self::Edges => drawn((first, edge)) * drawn(last).isqrt(),
            Self::EdgeNumbers => drawn((0, edge)),
            Self::Momentum if previous.iter().any(|&(moved, _)| moved == first || moved == last.0) => 64,
            Self::Momentum => 1,
        }
    }
}

impl<W: Word> Hunter<'_, '_, W> {
    /// Walks from the initial state for at most so many steps and so much work.
    pub(super) fn walk(&mut self, steps: usize, allowance: u64) -> Result<(), End> {
        let (bias, salt) = (Bias::ALL[self.rng.usize(..Bias::ALL.len())], self.rng.u64(..));
        let (start, mut bytes, mut weights) = (self.work(), 0, Vec::new());
        let mut path = vec![self.walker.initial.clone().ok_or(End::Exhausted)?];
        while let Some(last) = path.last() {
            self.walker.load(last)?;
            self.expanded += 1;
            let met = Self::met(&self.open, self.commission.objectives, &mut self.walker.expander);
            if !met.is_empty() {
                self.claim(met, &path)?;
                self.walker.load(last)?;
            }
            if self.fault.is_none() && Quarry::FaultyStep.is_met(&mut self.walker.expander) {
                self.claim_fault(&path);
                break;
            }
            // A trail has each state unpacked.
            bytes +=
                size_of_val(&*last.bounds) + size_of_val(&*self.walker.expander.stepper.state.cells) + 200;
            if path.len() > steps || bytes > MOST_BYTES || self.work() - start > allowance {
                break;
            }
            let stepper = &mut self.walker.expander.stepper;
            weights.clear();
            weights.extend(
                stepper
                    .steps
                    .list
                    .iter()
                    .map(|step| bias.weight(salt, stepper.steps.edges(step), &last.edges)),
            );
            stepper.state.meter.note(STAGE_WORK + WEIGHING_WORK * (weights.len() + self.open.len()) as u64);
            let Some(next) = self.step_at_random(&mut weights) else { break };
            path.push(next);
        }
        Ok(self.walker.expander.stepper.state.meter.charge(STAGE_WORK)?)
    }

    fn step_at_random(&mut self, weights: &mut [u64]) -> Option<Stage<W>> {
        let mut total: u64 = weights.iter().sum();
        while total > 0 && self.walker.check().is_ok() {
            let (drawn, mut below) = (self.rng.u64(..total), 0);
            let step = weights.iter().position(|weight| {
                below += weight;
                below > drawn
            })?;
            if let Some(next) = self.walker.take(step, || self.rng.bool()) {
                return Some(next);
            }
            total -= std::mem::take(&mut weights[step]);
        }
        None
    }
}
