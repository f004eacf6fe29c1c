//! Limits on a call's time and memory, and the user's wish to stop.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// The most steps that one state may have. Those of a broadcast multiply with its receivers' choices.
pub(crate) const MOST_STEPS: usize = 1_000_000;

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
}

/// What a running call shares with whoever watches it.
#[derive(Debug, Default)]
pub(crate) struct Monitor {
    pub interrupted: AtomicBool,
    /// How many zones have been expanded.
    pub expanded: AtomicU64,
}

pub(crate) struct Budget {
    start: Instant,
    time: Option<Duration>,
    memory: Option<u64>,
    /// When memory is next to be measured, in milliseconds from the start.
    next_measurement: AtomicU64,
    monitor: Arc<Monitor>,
}

const MEASUREMENT_GAP_MS: u64 = 10;

impl Budget {
    pub fn new(time: Option<Duration>, memory: Option<u64>, monitor: Arc<Monitor>) -> Self {
        Self { start: Instant::now(), time, memory, next_measurement: AtomicU64::new(0), monitor }
    }

    /// Counts newly expanded zones, and says whether the search may go on.
    pub fn spend(&self, expanded: u64) -> Result<(), Exhausted> {
        self.monitor.expanded.fetch_add(expanded, Relaxed);
        let elapsed = self.start.elapsed();
        if self.monitor.interrupted.load(Relaxed) {
            return Err(Exhausted::Interrupted);
        }
        if self.time.is_some_and(|limit| elapsed >= limit) {
            return Err(Exhausted::Time);
        }
        let now = elapsed.as_millis() as u64;
        if let Some(limit) = self.memory.filter(|_| now >= self.next_measurement.load(Relaxed)) {
            if memory_stats::memory_stats().is_some_and(|usage| usage.physical_mem as u64 > limit) {
                return Err(Exhausted::Memory);
            }
            self.next_measurement.store(now + MEASUREMENT_GAP_MS, Relaxed);
        }
        Ok(())
    }
}
