//! One budget of time and memory for a whole check.
//!
//! The thread that asks for a check only watches the clock and the memory in use, and marks the
//! budget as exhausted. The threads that work call [`check`] wherever work or memory can grow, and
//! [`reserve`] before they allocate much at once. Running out can only refuse a certificate, so
//! nothing here bears on soundness.

mod memory;
pub mod system;

use std::cell::OnceCell;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};
use std::{panic, thread};

use self::memory::Allowance;
use crate::error::{CheckError, Result};
use crate::{Options, limits};

/// How often time and memory are measured.
const INTERVAL: Duration = Duration::from_millis(5);

/// How long work may take to end, once a limit is reached, before it is overdue.
const GRACE: Duration = Duration::from_millis(250);

/// An allocation below this size is left to the next measurement.
const SMALL: usize = 1 << 20;

struct Budget {
    start: Instant,
    time_limit: Option<Duration>,
    memory: Allowance,
    /// The solvers that run as processes of their own.
    children: Mutex<Vec<u32>>,
    /// The refusal, once a limit is reached.
    exhausted: OnceLock<CheckError>,
}

thread_local! {
    /// The budget of the check that this thread works for.
    static BUDGET: OnceCell<Arc<Budget>> = const { OnceCell::new() };
}

/// Fails once time or memory has run out. It is cheap enough for an inner loop.
#[inline]
pub(crate) fn check() -> Result<()> {
    BUDGET.with(|budget| match budget.get().and_then(|budget| budget.exhausted.get()) {
        None => Ok(()),
        Some(refusal) => Err(refusal.clone()),
    })
}

/// Like [`check`], and fails if `count` more values of type `T` would not fit in memory.
pub(crate) fn reserve<T>(count: usize) -> Result<()> {
    let bytes = count.saturating_mul(size_of::<T>());
    if bytes >= SMALL
        && let Some(budget) = current()
    {
        budget.measure(bytes as u64);
    }
    check()
}

/// Waits for a message while the budget lasts. There is none if the sender has gone.
pub(crate) fn wait<T>(messages: &Receiver<T>) -> Result<Option<T>> {
    loop {
        match messages.recv_timeout(INTERVAL) {
            Ok(message) => return Ok(Some(message)),
            Err(RecvTimeoutError::Disconnected) => return Ok(None),
            Err(RecvTimeoutError::Timeout) => check()?,
        }
    }
}

/// Counts the memory of the child process with this number from now on.
pub(crate) fn count_child(id: u32) {
    if let Some(budget) = current() {
        budget.children.lock().unwrap_or_else(PoisonError::into_inner).push(id);
    }
}

/// Does the work on a thread of its own, within the limits of the options. Calls `meanwhile` now and
/// then, with the refusal if the work is overdue: it may be waiting for a pipe, or freeing its memory.
pub(crate) fn within<T: Send>(
    options: &Options,
    work: impl FnOnce() -> Result<T> + Send,
    mut meanwhile: impl FnMut(Option<&CheckError>),
) -> Result<T> {
    let budget = Arc::new(Budget {
        start: Instant::now(),
        time_limit: options.time_limit,
        memory: Allowance::new(options.memory_limit),
        children: Mutex::default(),
        exhausted: OnceLock::new(),
    });
    budget.measure(0);
    thread::scope(|scope| {
        let (running, ended) = mpsc::channel::<()>();
        let join = spawn_for(Some(budget.clone()), scope, || {
            let _until_the_work_ends = running;
            work()
        })?;
        let mut last_in_budget = Instant::now();
        while ended.recv_timeout(INTERVAL) == Err(RecvTimeoutError::Timeout) {
            budget.measure(0);
            let refusal = budget.exhausted.get();
            if refusal.is_none() {
                last_in_budget = Instant::now();
            }
            meanwhile(refusal.filter(|_| last_in_budget.elapsed() > GRACE));
        }
        let outcome = join();
        // Whatever work that was cut short has concluded, the refusal takes its place.
        budget.exhausted.get().map_or(outcome, |refusal| Err(refusal.clone()))
    })
}

/// Starts a thread that shares this one's budget, and returns a function that joins it.
pub(crate) fn spawn<'scope, T: Send + 'scope>(
    scope: &'scope thread::Scope<'scope, '_>,
    work: impl FnOnce() -> T + Send + 'scope,
) -> Result<impl FnOnce() -> T + 'scope> {
    spawn_for(current(), scope, work)
}

fn spawn_for<'scope, T: Send + 'scope>(
    budget: Option<Arc<Budget>>,
    scope: &'scope thread::Scope<'scope, '_>,
    work: impl FnOnce() -> T + Send + 'scope,
) -> Result<impl FnOnce() -> T + 'scope> {
    let thread = thread::Builder::new().stack_size(limits::STACK).spawn_scoped(scope, || {
        if let Some(budget) = budget {
            BUDGET.with(|own| _ = own.set(budget));
        }
        work()
    });
    let thread = thread.map_err(CheckError::no_thread)?;
    Ok(|| thread.join().unwrap_or_else(|payload| panic::resume_unwind(payload)))
}

fn current() -> Option<Arc<Budget>> {
    BUDGET.with(|budget| budget.get().cloned())
}

impl Budget {
    /// Marks the budget as exhausted if time is up, or if there is no room for `more` bytes.
    fn measure(&self, more: u64) {
        if let Some(limit) = self.time_limit
            && self.start.elapsed() >= limit
        {
            self.exhaust(format!("over the time limit of {} s (--time-limit)", limit.as_secs_f64()));
        }
        let children = self.children.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(limit) = self.memory.exceeded(more, &children) {
            self.exhaust(format!("over the memory limit of {} MiB ({})", limit.bytes >> 20, limit.origin));
        }
    }

    fn exhaust(&self, refusal: String) {
        let _ = self.exhausted.set(CheckError::Unreadable(refusal));
    }
}
