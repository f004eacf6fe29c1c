//! Small searches, each in an order of its own, which begin afresh when they have had their share.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use super::lure::Lure;
use super::path::Stage;
use super::{End, Hunter, MOST_BYTES};
use crate::explore::{Problem, Successor};
use crate::zone::Word;

/// The work of ranking a node, and of starting a search.
const RANKING_WORK: u64 = 300;
const STARTING_WORK: u64 = 100_000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Order {
    /// Depth first, with a node's successors shuffled.
    Deep,
    /// First the steps that give a cell a value which it has seldom been given.
    Novel,
    /// First the states that look nearest to an objective's failure.
    Guided,
}

/// How often each edge has been taken and each cell given each value, by a hash of that.
struct Tally(Vec<u16>);

impl Tally {
    fn new() -> Self {
        Self(vec![0; 1 << 16])
    }

    /// Counts what a step does, and says how often the rarest part of that had been done before.
    fn count<W>(&mut self, problem: &Problem, source: &[u64], successor: &Successor<W>) -> u64 {
        let mut rarest = u16::MAX;
        let mut count = |event: (u32, i64)| {
            let times = &mut self.0
                [(FxBuildHasher.hash_one(event).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 48) as usize];
            rarest = rarest.min(std::mem::replace(times, times.saturating_add(1)));
        };
        successor.edges.iter().for_each(|&(position, edge)| count((position, i64::from(edge) + (1 << 32))));
        problem.layout.changes(source, successor.words, |cell, value| count((cell, value.into())));
        rarest.into()
    }
}

impl<W: Word> Hunter<'_, '_, W> {
    pub(super) fn search(&mut self, order: Order, allowance: u64) -> Result<(), End> {
        let (problem, start) = (self.problem, self.work());
        let objective = &self.commission.objectives[self.open[self.rng.usize(..self.open.len())]];
        let lure = (order == Order::Guided).then(|| Lure::new(problem.machine, objective));
        // With more of it, a guided search is quicker to leave a promising dead end.
        let curiosity = [0, 1, 16, 256][self.rng.usize(..4)];
        let deepest = MOST_BYTES / size_of_val(&*self.walker.expander.stepper.state.cells).max(200);
        let (mut tally, mut source, mut is_whole) = (Tally::new(), Vec::new(), true);
        self.probe.restart();
        self.probe.expander.stepper.state.meter.note(STARTING_WORK);
        while self.work() - start < allowance && self.probe.bytes() < MOST_BYTES {
            let Some((_, node)) = self.probe.next(false)? else {
                return if is_whole { Err(End::SeenAll) } else { Ok(()) };
            };
            self.expanded += 1;
            let met = Self::met(&self.open, self.commission.objectives, &mut self.probe.expander);
            if !met.is_empty() {
                // Shortening takes the probe for a search of its own.
                return self.claim(met, &Stage::path_to(&self.probe, node)?);
            }
            let depth = u64::from(self.probe.depth(node));
            if depth as usize >= deepest {
                is_whole = false;
                continue;
            }
            self.probe.state(node).clone_into(&mut source);
            let Self { probe, walker, rng, .. } = self;
            let rank = |successor: Successor<W>| {
                walker.settler.stepper.state.meter.note(RANKING_WORK);
                let lateness = u64::from(u32::MAX) - depth;
                match (order, &lure) {
                    (Order::Deep, _) => lateness << 16 | rng.u64(..1 << 16),
                    (_, None) => {
                        tally.count(problem, &source, &successor) << 48 | lateness << 16 | rng.u64(..1 << 16)
                    }
                    (_, Some(lure)) => {
                        let rarity = tally.count(problem, &source, &successor);
                        let distance = lure.distance(&mut walker.settler, &successor) + curiosity * rarity;
                        distance << 24 | rarity.min(255) << 16 | rng.u64(..1 << 16)
                    }
                }
            };
            if probe.expand(node, |_| true, rank).is_err() && self.fault.is_none() {
                self.probe.check()?;
                self.claim_fault(&Stage::path_to(&self.probe, node)?);
                return Ok(());
            }
            self.walker.settler.stepper.state.meter.charge(0)?;
        }
        Ok(())
    }
}
