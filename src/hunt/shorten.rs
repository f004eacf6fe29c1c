//! Makes a path short enough to read: by the shortest way among its own states, and by leaving
//! steps out for as long as those that remain possible still lead to the quarry.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::path::{Quarry, Stage};
use super::{Hunter, MOST_BYTES};
use crate::zone::Word;

/// Shortening may take as much work as the hunt has so far, within these bounds.
const LEAST_WORK: u64 = 30_000_000;
const MOST_WORK: u64 = 300_000_000;

struct Cutter<'h, 'a, 'c, W> {
    hunter: &'h mut Hunter<'a, 'c, W>,
    quarry: Quarry<'h>,
    path: Vec<Stage<W>>,
    /// The work at which it stops.
    limit: u64,
}

impl<W: Word> Hunter<'_, '_, W> {
    /// The quarry must be met at the end of the path.
    pub(super) fn shorten(&mut self, path: &[Stage<W>], quarry: Quarry) -> Vec<Stage<W>> {
        let limit = self.work() + self.work().clamp(LEAST_WORK, MOST_WORK);
        let mut cutter = Cutter { hunter: self, quarry, path: path.to_vec(), limit };
        loop {
            let before = cutter.path.len();
            if cutter.cut().is_none() || cutter.path.len() == before {
                return cutter.path;
            }
        }
    }
}

/// Each method gives `None` when the work has run out.
impl<W: Word> Cutter<'_, '_, '_, W> {
    fn cut(&mut self) -> Option<()> {
        self.take_shortcuts()?;
        let movers =
            self.path.iter().flat_map(|stage| &stage.edges).map(|edge| edge.0).unique().collect_vec();
        for mover in movers {
            // Its steps after the first few, for ever fewer of them.
            let moves = |stage: &Stage<W>| stage.edges.iter().any(|edge| edge.0 == mover);
            let mut kept = 0;
            while let Some(first) = self.path.iter().positions(moves).nth(kept) {
                if self.leave_out(first, |_, stage| moves(stage))? {
                    break;
                }
                kept = 2 * kept + 1;
            }
        }
        let mut size = self.path.len() / 2;
        while size > 0 {
            let mut end = self.path.len();
            while end > size {
                self.leave_out(end - size, |index, _| index < end)?;
                end = (end - size).min(self.path.len());
            }
            size = (size / 2).min(self.path.len() / 2);
        }
        Some(())
    }

    fn has_work_left(&self) -> Option<()> {
        (self.hunter.work() < self.limit).then_some(())
    }

    /// Searches breadth first among the path's discrete states.
    fn take_shortcuts(&mut self) -> Option<()> {
        let states = FxHashSet::from_iter(self.path.iter().map(|stage| &*stage.words));
        // The other methods get their share too.
        let limit = self.hunter.work().midpoint(self.limit);
        self.hunter.probe.restart();
        while self.hunter.work() < limit && self.hunter.probe.bytes() < MOST_BYTES {
            let probe = &mut self.hunter.probe;
            let Some((depth, node)) =
                probe.next(true).ok()?.filter(|&(depth, _)| depth + 1 < self.path.len() as u64)
            else {
                break;
            };
            if self.quarry.is_met(&mut probe.expander) {
                self.path = Stage::path_to(probe, node).ok()?;
                break;
            }
            probe.expand(node, |words| states.contains(words), |_| depth + 1).ok();
        }
        self.has_work_left()
    }

    /// Goes along the path without some of the stages from `first` on, and without each step that is
    /// then impossible. Keeps the result if that meets the quarry, and says so.
    fn leave_out(&mut self, first: usize, is_left_out: impl Fn(usize, &Stage<W>) -> bool) -> Option<bool> {
        let mut rest = Vec::new();
        self.hunter.walker.load(&self.path[first - 1]).ok()?;
        for (index, stage) in self.path.iter().enumerate().skip(first) {
            self.has_work_left()?;
            let walker = &mut self.hunter.walker;
            let count = walker.expander.stepper.steps.list.len();
            walker.expander.stepper.state.meter.note(10 + 2 * count as u64);
            let next = (0..if is_left_out(index, stage) { 0 } else { count }).find_map(|step| {
                let steps = &walker.expander.stepper.steps;
                (*steps.edges(&steps.list[step]) == *stage.edges).then(|| walker.take(step, || false))?
            });
            let Some(next) = next else { continue };
            walker.load(&next).ok()?;
            rest.push(next);
            if self.quarry.is_met(&mut walker.expander) {
                self.path.truncate(first);
                self.path.append(&mut rest);
                return Some(true);
            }
        }
        Some(false)
    }
}
