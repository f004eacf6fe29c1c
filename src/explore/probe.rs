//! A search on one thread, in an order of the caller's choosing.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::expand::FaultyStep;
use super::store::{NodeId, Origin, Shard, Subsumed};
use super::tables::{hash, with_room};
use super::{Expander, Passed, Problem, Settler, Successor};
use crate::budget::Exhausted;
use crate::network::Meter;
use crate::zone::Word;

pub(crate) struct Probe<'a, W> {
    pub expander: Expander<'a, W>,
    settler: Settler<'a, W>,
    shard: Shard<W>,
    /// By rank, and then the oldest first.
    waiting: BinaryHeap<Reverse<(u64, u32)>>,
    /// For each node, the number of steps that led to it.
    depths: Vec<u32>,
}

impl<'a, W: Word> Probe<'a, W> {
    pub fn new(problem: &'a Problem<'a>, meter: Meter<'a>) -> Self {
        Self {
            expander: Expander::metered(problem, meter),
            settler: Settler::metered(problem, meter),
            shard: Shard::new(problem, Subsumed::Kept),
            waiting: BinaryHeap::new(),
            depths: Vec::new(),
        }
    }

    /// Forgets every node, and has the initial state wait.
    pub fn restart(&mut self) {
        let problem = self.expander.problem;
        (self.shard, self.waiting, self.depths) =
            (Shard::new(problem, Subsumed::Kept), BinaryHeap::new(), Vec::new());
        let mut origin = Origin { parent: NodeId::NONE, ordinal: 0 };
        Expander::initial(problem, |Successor { words, bounds, .. }| {
            self.shard.admit(&mut self.settler, (words, hash(words), bounds), origin, |admitted| {
                self.waiting.push(Reverse((0, admitted.node)));
                self.depths.push(0);
            });
            origin.ordinal += 1;
        });
    }

    /// Loads the waiting node of least rank into the expander, and gives both. It passes over one that
    /// has been subsumed, unless `every` is set, as it must be to keep the number of steps least.
    pub fn next(&mut self, every: bool) -> Result<Option<(u64, NodeId)>, Exhausted> {
        self.check()?;
        while let Some(Reverse((rank, node))) = self.waiting.pop() {
            let is_due = self.shard.take(node as usize).is_some() || every;
            if let (true, (words, Some(bounds))) = (is_due, self.shard.get(node as usize)) {
                self.expander.load(words, bounds);
                return self.check().map(|()| Some((rank, NodeId::new(0, node, 1))));
            }
        }
        Ok(None)
    }

    /// Stores the `wanted` successors of the loaded node. Each new one is ranked as it is settled.
    pub fn expand(
        &mut self,
        id: NodeId,
        wanted: impl Fn(&[u64]) -> bool,
        mut rank: impl FnMut(Successor<W>) -> u64,
    ) -> Result<(), FaultyStep> {
        let (depth, mut origin) = (self.depth(id) + 1, Origin { parent: id, ordinal: 0 });
        self.expander.successors(|successor| {
            let Successor { words, bounds, .. } = successor;
            if wanted(words) {
                self.shard.admit(&mut self.settler, (words, hash(words), bounds), origin, |admitted| {
                    let rank = rank(Successor { bounds: admitted.bounds, ..successor });
                    self.waiting.push(Reverse((rank, admitted.node)));
                    with_room(&mut self.depths, 1).push(depth);
                });
            }
            origin.ordinal += 1;
        })
    }

    pub fn depth(&self, id: NodeId) -> u32 {
        self.depths[id.split(1).1]
    }

    pub fn state(&self, id: NodeId) -> &[u64] {
        self.shard.get(id.split(1).1).0
    }

    pub fn passed(&self) -> Passed<'_, W> {
        Passed::new(self.expander.problem, vec![&self.shard])
    }

    /// Fails if some of its work was cut short.
    pub fn check(&self) -> Result<(), Exhausted> {
        let has_room = if self.depths.len() < i32::MAX as usize { Ok(()) } else { Err(Exhausted::Capacity) };
        self.expander.check().and(self.settler.stepper.state.meter.check()).and(has_room)
    }

    /// All the work that it has done.
    pub fn work(&self) -> u64 {
        self.expander.stepper.state.meter.reading() + self.settler.stepper.state.meter.reading()
    }

    /// Roughly.
    pub fn bytes(&self) -> usize {
        self.shard.bytes() + 20 * self.depths.len()
    }
}
