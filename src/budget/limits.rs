//! Watches the time, the memory and the user's wish to stop.

use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use super::memory::Allowance;
use super::stop::Stop;

/// What a running call shares with whoever watches it.
#[derive(Debug, Default)]
pub(crate) struct Monitor {
    pub interrupted: AtomicBool,
    /// When a budget first noticed the interruption.
    pub interrupted_at: OnceLock<Instant>,
    /// How many zones have been expanded.
    pub expanded: AtomicU64,
}

/// What one job may spend. All the jobs of a call have the same limits.
pub(crate) struct Budget {
    limits: Arc<Limits>,
    job: Option<Box<dyn Job>>,
    /// How many more zones may be expanded, if that is limited.
    work_left: Option<Arc<AtomicI64>>,
}

/// A budget's tie to the scheduler.
pub(crate) trait Job: Send + Sync {
    /// Counts expanded zones. If the job's turn is over, it waits for the next.
    fn spend(&self, zones: u64) -> Result<(), Stop>;

    /// Stops the job that holds the most memory, with `bytes` more counted to this one, and waits until
    /// it has ended. Fails if that job is this one.
    fn make_room(&self, bytes: u64) -> Result<(), Stop>;
}

struct Limits {
    start: Instant,
    time: Option<Duration>,
    memory: Allowance,
    /// When memory is next to be measured, in milliseconds from the start.
    next_measurement: AtomicU64,
    monitor: Arc<Monitor>,
}

const MEASUREMENT_GAP_MS: u64 = 5;

/// In bytes.
const LARGE_ALLOCATION: usize = 1 << 20;

/// How long after a limit or an interruption the proof of a finished search may still be written.
const GRACE: Duration = Duration::from_millis(500);

impl Budget {
    /// With no limit on memory, the limit is what the system allows.
    pub fn new(time: Option<Duration>, memory: Option<u64>, monitor: Arc<Monitor>) -> Self {
        Self::since(Instant::now(), time, memory, monitor)
    }

    /// The same, with time counted from `start`.
    pub fn since(start: Instant, time: Option<Duration>, memory: Option<u64>, monitor: Arc<Monitor>) -> Self {
        let limits = Limits {
            start,
            time,
            memory: Allowance::new(memory),
            next_measurement: AtomicU64::new(0),
            monitor,
        };
        Self { limits: Arc::new(limits), job: None, work_left: None }
    }

    /// The same limits, for one of the scheduler's jobs.
    pub fn for_job(&self, job: Box<dyn Job>) -> Self {
        Self { limits: self.limits.clone(), job: Some(job), work_left: self.work_left.clone() }
    }

    /// The same limits, for a part of a call that may expand so many zones in all.
    pub fn with_work_limit(&self, zones: u64) -> Self {
        let work_left = Some(Arc::new(AtomicI64::new(zones.try_into().unwrap_or(i64::MAX))));
        Self { limits: self.limits.clone(), job: None, work_left }
    }

    /// When the call began.
    pub fn start(&self) -> Instant {
        self.limits.start
    }

    pub fn has_time_limit(&self) -> bool {
        self.limits.time.is_some()
    }

    /// Counts newly expanded zones, and says whether the search may go on. Other jobs may have
    /// their turns before it returns.
    pub fn spend(&self, expanded: u64) -> Result<(), Stop> {
        self.limits.monitor.expanded.fetch_add(expanded, Relaxed);
        self.job.as_ref().map_or(Ok(()), |job| job.spend(expanded))?;
        self.limits.check_time(Duration::ZERO)?;
        if self.work_left.as_ref().is_some_and(|left| left.fetch_sub(expanded as i64, Relaxed) <= 0) {
            return Err(Stop::Work);
        }
        self.check_memory()
    }

    /// For work that only writes down what has been decided: it keeps its turn, and may run a
    /// little past the time limit.
    pub fn spend_to_finish(&self) -> Result<(), Stop> {
        self.limits.check_time(GRACE)?;
        self.check_memory()
    }

    /// Charges an allocation before it is made. A small one costs nothing: the next measurement finds it.
    #[inline]
    pub fn reserve(&self, bytes: usize) -> Result<(), Stop> {
        if bytes < LARGE_ALLOCATION { Ok(()) } else { self.make_room(bytes as u64) }
    }

    fn make_room(&self, bytes: u64) -> Result<(), Stop> {
        while self.limits.memory.is_exceeded_by(bytes) {
            self.job.as_ref().map_or(Err(Stop::Memory), |job| job.make_room(bytes))?;
        }
        Ok(())
    }

    fn check_memory(&self) -> Result<(), Stop> {
        let Limits { start, next_measurement, .. } = &*self.limits;
        let now = start.elapsed().as_millis() as u64;
        if now >= next_measurement.load(Relaxed) {
            self.make_room(0)?;
            next_measurement.store(now + MEASUREMENT_GAP_MS, Relaxed);
        }
        Ok(())
    }
}

impl Limits {
    fn check_time(&self, grace: Duration) -> Result<(), Stop> {
        let Monitor { interrupted, interrupted_at, .. } = &*self.monitor;
        if interrupted.load(Relaxed) && interrupted_at.get_or_init(Instant::now).elapsed() >= grace {
            return Err(Stop::Interrupted);
        }
        match self.time {
            Some(limit) if self.start.elapsed() >= limit.saturating_add(grace) => Err(Stop::Time),
            _ => Ok(()),
        }
    }
}
