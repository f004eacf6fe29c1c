//! Shortens the path of a random search. It looks for the shortest path among the path's own discrete
//! states, and then deletes steps, as in delta debugging, while the rest still leads to the target.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::target::Target;
use super::walker::{MOST_BYTES, State, Walker};
use crate::budget::Stop;
use crate::search::{BestFirstSearch, Priority};
use crate::zone::Word;

/// Shortening may take as much work as the search has taken so far, within these bounds.
const LEAST_WORK: u64 = 30_000_000;
const MOST_WORK: u64 = 300_000_000;

struct Shortener<'s, 'a, W: Word> {
    walker: &'s mut Walker<'a, W>,
    probe: &'s mut BestFirstSearch<'a, W>,
    target: Target<'s>,
    path: Vec<State<W>>,
    /// The total work of the walker and the probe at which it stops.
    limit: u64,
}

/// The target must be met at the end of the path. Whenever it is stopped, the result is the shortest path so far.
pub(super) fn shorten<'a, W: Word>(
    walker: &mut Walker<'a, W>,
    probe: &mut BestFirstSearch<'a, W>,
    path: &[State<W>],
    target: Target,
) -> Vec<State<W>> {
    let work = walker.work() + probe.work();
    let limit = work + work.clamp(LEAST_WORK, MOST_WORK);
    let mut shortener = Shortener { walker, probe, target, path: path.to_vec(), limit };
    loop {
        let before = shortener.path.len();
        if shortener.round().is_err() || shortener.path.len() == before {
            return shortener.path;
        }
    }
}

impl<W: Word> Shortener<'_, '_, W> {
    fn round(&mut self) -> Result<(), Stop> {
        self.take_shortcuts()?;
        let movers =
            self.path.iter().flat_map(|state| &state.edges).map(|edge| edge.0).unique().collect_vec();
        for mover in movers {
            // Delete all the steps of this process, or else all but its first 1, 3, 7, ...
            let moves = |state: &State<W>| state.edges.iter().any(|edge| edge.0 == mover);
            let mut kept = 0;
            while let Some(first) = self.path.iter().positions(moves).nth(kept) {
                if self.leave_out(first, |_, state| moves(state))? {
                    break;
                }
                kept = 2 * kept + 1;
            }
        }
        // Delete blocks of consecutive steps, of half the length each time.
        let mut size = self.path.len() / 2;
        while size > 0 {
            let mut end = self.path.len();
            while end > size {
                self.leave_out(end - size, |index, _| index < end)?;
                end = (end - size).min(self.path.len());
            }
            size = (size / 2).min(self.path.len() / 2);
        }
        Ok(())
    }

    fn work(&self) -> u64 {
        self.walker.work() + self.probe.work()
    }

    fn has_work_left(&self) -> Result<(), Stop> {
        if self.work() < self.limit { Ok(()) } else { Err(Stop::Capacity) }
    }

    /// Searches breadth first among the path's discrete states.
    fn take_shortcuts(&mut self) -> Result<(), Stop> {
        let states = FxHashSet::from_iter(self.path.iter().map(|state| &*state.words));
        // Half of the remaining work is left for deleting steps.
        let limit = self.work().midpoint(self.limit);
        self.probe.restart()?;
        while self.work() < limit && self.probe.bytes() < MOST_BYTES {
            let probe = &mut *self.probe;
            let Some((depth, node)) =
                probe.next(true)?.filter(|&(depth, _)| depth + 1 < self.path.len() as u64)
            else {
                break;
            };
            if self.target.is_met(&mut probe.expander)? {
                self.path = State::path_to(probe, node)?;
                break;
            }
            probe.expand(node, |words| states.contains(words), |_, _| Ok(Priority::ranked(depth + 1)))?;
        }
        self.has_work_left()
    }

    /// Follows the path from `first` on without the steps that are left out, and without each that has
    /// become impossible. Keeps the result if that meets the target, and says so.
    fn leave_out(
        &mut self,
        first: usize,
        is_left_out: impl Fn(usize, &State<W>) -> bool,
    ) -> Result<bool, Stop> {
        let mut rest = Vec::new();
        self.walker.load(&self.path[first - 1])?;
        for (index, state) in self.path.iter().enumerate().skip(first) {
            self.has_work_left()?;
            let (walker, mut next) = (&mut *self.walker, None);
            walker.charge(10 + 2 * walker.steps() as u64)?;
            for step in 0..if is_left_out(index, state) { 0 } else { walker.steps() } {
                if next.is_none() && *walker.edges(step) == *state.edges {
                    next = walker.take(step, || false)?;
                }
            }
            let Some(next) = next else { continue };
            walker.load(&next)?;
            rest.push(next);
            if self.target.is_met(&mut walker.expander)? {
                self.path.truncate(first);
                self.path.append(&mut rest);
                return Ok(true);
            }
        }
        Ok(false)
    }
}
