//! Progress on standard error.

use std::io::{self, IsTerminal, Write};
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use crate::Progress;

const INTERVAL: Duration = Duration::from_millis(500);

/// Shows progress on a terminal until it is dropped.
pub(super) struct Meter<'a> {
    progress: &'a Progress,
    start: Instant,
    shown: Instant,
    /// What clears the line on a terminal. It is empty for a file.
    clear: &'static str,
}

impl<'a> Meter<'a> {
    pub fn new(progress: &'a Progress) -> Self {
        let clear = if io::stderr().is_terminal() { "\r\x1b[K" } else { "" };
        Self { progress, start: Instant::now(), shown: Instant::now(), clear }
    }

    pub fn update(&mut self) -> io::Result<()> {
        let (done, total) = (self.progress.done.load(Relaxed), self.progress.total.load(Relaxed));
        if self.shown.elapsed() < INTERVAL || done == 0 {
            return Ok(());
        }
        self.shown = Instant::now();
        let spent = self.start.elapsed().as_secs_f64();
        let left = spent * total.saturating_sub(done) as f64 / done as f64;
        let (mut out, clear) = (io::stderr(), self.clear);
        if out.is_terminal() {
            write!(out, "{clear}checking zone {done} of {total}, about {left:.0} s left")?;
        }
        Ok(())
    }

    pub fn erase(&self) {
        let _ = write!(io::stderr(), "{}", self.clear);
    }
}

impl Drop for Meter<'_> {
    fn drop(&mut self) {
        self.erase();
    }
}
