//! Runs in UPPAAL's notations.

use std::sync::{Mutex, OnceLock};
use std::time::{Duration, Instant};
use std::{fmt, io};

use crate::budget::{Budget, Meter, Stop};
use crate::error::Error;
use crate::threads;
use crate::trace::Trace;
use crate::trace::xtr::{Notation, Obstacle};
use crate::uppaal::{self, Elaboration, Input, Reading};

/// For this long after a call's first trace is begun, one that is too short to consult the budget is
/// written even past a limit. A large search may take all of the grace to free its memory.
const SHORT_TRACES_PERIOD: Duration = Duration::from_millis(100);

/// The input of a call. An `.xtr` file numbers everything as that input's elaboration does.
pub(crate) struct XtrSource {
    input: Input,
    /// Without and with arithmetic that wraps. Each is made when a trace first needs it.
    elaborations: [OnceLock<Elaboration>; 2],
    /// When the call began. The time limit for its traces counts from then.
    pub start: Instant,
    first_write: OnceLock<Instant>,
}

impl XtrSource {
    pub fn new(input: Input, start: Instant) -> Self {
        Self { input, elaborations: Default::default(), start, first_write: OnceLock::new() }
    }

    pub fn write(
        &self,
        trace: &Trace,
        notation: Notation,
        budget: &Budget,
        out: impl io::Write + Send,
    ) -> io::Result<()> {
        let (meter, out) = (Meter::finishing(budget), Mutex::new(out));
        let is_checked = self.first_write.get_or_init(Instant::now).elapsed() >= SHORT_TRACES_PERIOD;
        let written = threads::deep(|| {
            if is_checked {
                budget.spend_to_finish()?;
            }
            let model = self.elaboration(trace.wraps(), meter)?;
            notation.write(model, trace, meter, &mut *threads::lock(&out))
        });
        written.map_err(|obstacle| match obstacle {
            Obstacle::Write(cause) => cause,
            Obstacle::Stopped(limit @ (Stop::Time | Stop::Interrupted)) => {
                io::Error::new(io::ErrorKind::TimedOut, Error::new([limit]))
            }
            obstacle => io::Error::other(Error::new([obstacle])),
        })
    }

    fn elaboration(&self, wraps: bool, meter: Meter) -> Result<&Elaboration, Obstacle> {
        let kept = &self.elaborations[usize::from(wraps)];
        if let Some(elaboration) = kept.get() {
            return Ok(elaboration);
        }
        let elaboration =
            uppaal::elaborate_within(&self.input, Reading { wraps, ..Reading::default() }, meter)
                .map_err(|refusal| refusal.exhausted.map_or(Obstacle::Spurious, Obstacle::Stopped))?;
        Ok(kept.get_or_init(|| elaboration))
    }
}

impl fmt::Debug for XtrSource {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("XtrSource").field("model", &self.input.model.path).finish_non_exhaustive()
    }
}
