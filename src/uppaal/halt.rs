//! The thread that the front end runs on, and its cancellation.
//!
//! The caller's thread watches the budget. Every long loop of the front end polls [`requested`], and may
//! then end with any result, since that is discarded.

use std::cell::OnceCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use super::diagnostic::{Diagnostic, Severity};
use super::limits;
use crate::budget::{Meter, Stop};

thread_local! {
    static HALT: OnceCell<Arc<AtomicBool>> = const { OnceCell::new() };
}

const WATCH_GAP: Duration = Duration::from_millis(5);

/// This many tokens, tags or stray bytes are read even after a cancellation, so that the queries of an
/// ordinary file can still be listed.
const ALWAYS_READ: usize = 1 << 16;

pub(super) fn requested() -> bool {
    HALT.with(|halt| halt.get().is_some_and(|halt| halt.load(Relaxed)))
}

/// Whether a lexer or parser that has reached this position should stop.
pub(super) fn requested_at(position: usize) -> bool {
    position > ALWAYS_READ && requested()
}

/// Runs `work` on a stack of its own. Also says whether it was told to stop, and why.
pub(super) fn watched<T: Send>(
    mut meter: Meter,
    work: impl FnOnce() -> T + Send,
) -> Result<(T, Option<Stop>), Diagnostic> {
    let failure = |message: String| Diagnostic::new(Severity::Error, message, None);
    let halt = Arc::new(AtomicBool::new(false));
    let (running, finished) = channel::<()>();
    std::thread::scope(|scope| {
        let builder = std::thread::Builder::new().name("front end".into()).stack_size(limits::STACK_BYTES);
        let thread = builder.spawn_scoped(scope, || {
            let _running = running;
            HALT.with(|own| own.set(halt.clone())).expect("the thread is new");
            work()
        });
        let thread =
            thread.map_err(|cause| failure(format!("cannot start a thread to read the model: {cause}")))?;
        let mut exhausted = None;
        while exhausted.is_none() && finished.recv_timeout(WATCH_GAP) == Err(RecvTimeoutError::Timeout) {
            exhausted = meter.pay().err();
        }
        halt.store(exhausted.is_some(), Relaxed);
        let result =
            thread.join().map_err(|_| failure("a bug in ttsb stopped it reading the model".into()))?;
        Ok((result, exhausted))
    })
}
