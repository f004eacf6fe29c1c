//! Limits on a call's time and memory, the user's wish to stop, and the sharing of effort.

mod memory;
mod schedule;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use memory::Allowance;
use schedule::Turn;
pub(crate) use schedule::{JobId, Pace, Scheduler, Terms};

/// The most steps that one state may have. Those of a broadcast multiply with its receivers' choices.
pub(crate) const MOST_STEPS: usize = 1_000_000;

/// The greatest value up to which `sup` and `inf` keep a clock exact. A certificate has room for it.
pub(crate) const HIGHEST_CEILING: i64 = 1 << 34;

/// Why a search ended early.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Exhausted {
    #[error("the time limit was reached")]
    Time,
    #[error("the memory limit was reached")]
    Memory,
    #[error("the search was interrupted")]
    Interrupted,
    #[error("the search has more states than it can number")]
    Capacity,
    #[error("a state has over {MOST_STEPS} steps, which is the limit")]
    Steps,
    #[error("the clock's bound, if it has one, is over {HIGHEST_CEILING}, which is the limit")]
    Ceiling,
    #[error("another search has given the answer")]
    Needless,
}

/// What a running call shares with whoever watches it.
#[derive(Debug, Default)]
pub(crate) struct Monitor {
    pub interrupted: AtomicBool,
    /// How many zones have been expanded.
    pub expanded: AtomicU64,
}

/// What one job may spend. All the jobs of a call have the same limits.
pub(crate) struct Budget {
    limits: Arc<Limits>,
    turn: Option<Turn>,
}

struct Limits {
    start: Instant,
    time: Option<Duration>,
    memory: Allowance,
    /// When memory is next to be measured, in milliseconds from the start.
    next_measurement: AtomicU64,
    /// When the interruption was first noticed, in the same way.
    interrupted_at: AtomicU64,
    monitor: Arc<Monitor>,
}

const MEASUREMENT_GAP_MS: u64 = 5;

/// How long after a limit or an interruption the proof of a finished search may still be written.
const GRACE: Duration = Duration::from_millis(500);

impl Budget {
    /// With no limit on memory, the limit is what the system allows.
    pub fn new(time: Option<Duration>, memory: Option<u64>, monitor: Arc<Monitor>) -> Self {
        let limits = Limits {
            start: Instant::now(),
            time,
            memory: Allowance::new(memory),
            next_measurement: AtomicU64::new(0),
            interrupted_at: AtomicU64::new(u64::MAX),
            monitor,
        };
        Self { limits: Arc::new(limits), turn: None }
    }

    /// Counts newly expanded zones, and says whether the search may go on. Other jobs may have
    /// their turns before it returns.
    pub fn spend(&self, expanded: u64) -> Result<(), Exhausted> {
        self.limits.monitor.expanded.fetch_add(expanded, Relaxed);
        self.turn.as_ref().map_or(Ok(()), |turn| turn.spend(expanded))?;
        self.limits.check_time(Duration::ZERO)?;
        self.check_memory()
    }

    /// For work that only writes down what has been decided: it keeps its turn, and may run a
    /// little past the time limit.
    pub fn spend_to_finish(&self) -> Result<(), Exhausted> {
        self.limits.check_time(GRACE)?;
        self.check_memory()
    }

    /// Whether other searches held much of the memory when this one was stopped for lack of it.
    pub fn was_crowded(&self) -> bool {
        self.turn.as_ref().is_some_and(Turn::was_crowded)
    }

    fn check_memory(&self) -> Result<(), Exhausted> {
        let Limits { start, memory, next_measurement, .. } = &*self.limits;
        let now = start.elapsed().as_millis() as u64;
        if now >= next_measurement.load(Relaxed) {
            while memory.is_exceeded() {
                self.turn.as_ref().map_or(Err(Exhausted::Memory), Turn::make_room)?;
            }
            next_measurement.store(now + MEASUREMENT_GAP_MS, Relaxed);
        }
        Ok(())
    }
}

impl Limits {
    fn check_time(&self, grace: Duration) -> Result<(), Exhausted> {
        let elapsed = self.start.elapsed();
        if self.monitor.interrupted.load(Relaxed) {
            let now = elapsed.as_millis() as u64;
            let since = now - self.interrupted_at.fetch_min(now, Relaxed).min(now);
            if Duration::from_millis(since) >= grace {
                return Err(Exhausted::Interrupted);
            }
        }
        match self.time {
            Some(limit) if elapsed >= limit.saturating_add(grace) => Err(Exhausted::Time),
            _ => Ok(()),
        }
    }
}
