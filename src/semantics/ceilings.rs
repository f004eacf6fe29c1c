//! Lazy clock bounds. A clock that is compared with a variable of a wide range is kept exact only up
//! to the values that have occurred, and not up to the end of the range.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, AtomicI64, Ordering::Relaxed};

use itertools::iproduct;
use ttsb_check::format::{Goal, Node};

use super::clocks::Clocks;
use crate::network::{Analysed, Evaluator, Footprint, Interval, descendants};
use crate::zone::Atom;

/// A limit whose range stays within this magnitude gets its static bound from the start.
const NARROW: i64 = 64;

/// Each time that ceilings are raised a search begins again. After so many times, all rise together.
const MOST_SINGLE_RAISES: u32 = 6;

thread_local! {
    /// Whether a limit past its ceiling is noted. Other threads of the search go on noting theirs.
    static NOTES_EXCESS: Cell<bool> = const { Cell::new(true) };
}

pub(crate) struct Ceilings {
    /// For each of the machine's clocks, the greatest magnitude of a limit that is allowed for. The
    /// limit on a difference counts for the later clock.
    allowed: Vec<i64>,
    /// For each clock, the greatest magnitude that has occurred and is not allowed for.
    met: Vec<AtomicI64>,
    is_exceeded: AtomicBool,
    raised: u32,
}

impl Ceilings {
    /// The ceilings that suffice for the initial state. `None` if no limit has a wide range.
    pub fn new(analysed: &Analysed, processes: &[u32], clocks: &Clocks, goals: &[Goal]) -> Option<Self> {
        let network = analysed.network;
        let automata = processes.iter().map(|&process| &network.processes[process as usize]);
        let roots = automata.flat_map(Footprint::expressions).chain(goals.iter().map(|goal| goal.property));
        let (mut allowed, mut initial) = (vec![0; clocks.dimension()], None);
        for expr in descendants(network, roots.filter(|&root| analysed.is_timed(root))) {
            let Node::Bound { left, right, limit, .. } = *analysed.node(expr) else { continue };
            let values = analysed.intervals.of(limit);
            let magnitude = if values.least == values.greatest || values.magnitude() <= NARROW {
                values.magnitude()
            } else {
                let initial = initial.get_or_insert_with(|| Evaluator::new(network, processes));
                if let Ok(Ok(value)) = initial.value(limit) { i64::from(value).abs() } else { 0 }
            };
            let numbers = |expr| Footprint::clocks(network, expr).map(|clock| clocks.numbers[clock as usize]);
            for (left, right) in iproduct!(numbers(left), numbers(right)) {
                allowed[left.max(right) as usize] = allowed[left.max(right) as usize].max(magnitude);
            }
        }
        let met = allowed.iter().map(|_| AtomicI64::new(0)).collect();
        initial.map(|_| Self { allowed, met, is_exceeded: AtomicBool::new(false), raised: 0 })
    }

    /// The values of a clock's limit that are allowed for.
    pub(super) fn cut(&self, clock: u32, limits: Interval) -> Interval {
        let clamp = |limit: i64| limit.clamp(-self.allowed[clock as usize], self.allowed[clock as usize]);
        Interval::new(clamp(limits.least), clamp(limits.greatest))
    }

    /// Whether a constraint is allowed for. One that is not is noted.
    #[inline]
    pub(super) fn admits(&self, atom: Atom) -> bool {
        let (clock, magnitude) = (atom.left.max(atom.right) as usize, atom.limit().abs());
        if magnitude > self.allowed[clock] && NOTES_EXCESS.get() {
            self.met[clock].fetch_max(magnitude, Relaxed);
            self.is_exceeded.store(true, Relaxed);
        }
        magnitude <= self.allowed[clock]
    }

    /// Does work on this thread that may look at unreachable states. A limit past its ceiling still stops that
    /// work, but does not make the search begin again.
    pub fn without_raising<T>(work: impl FnOnce() -> T) -> T {
        let before = NOTES_EXCESS.replace(false);
        let result = work();
        NOTES_EXCESS.set(before);
        result
    }

    pub fn is_exceeded(&self) -> bool {
        self.is_exceeded.load(Relaxed)
    }

    /// Raises the ceilings to the limits that have occurred, and says whether any had been exceeded.
    pub fn raise(&mut self) -> bool {
        let greatest = self.met.iter_mut().map(|met| *met.get_mut()).max().unwrap_or(0);
        self.raised += 1;
        for (allowed, met) in self.allowed.iter_mut().zip(&mut self.met) {
            let wanted = if self.raised > MOST_SINGLE_RAISES { 2 * greatest } else { *met.get_mut() };
            if wanted > *allowed {
                *allowed = wanted.max(*allowed + *allowed / 2);
            }
            *met.get_mut() = 0;
        }
        std::mem::take(self.is_exceeded.get_mut())
    }
}
