//! The public, read-only view of a concrete trace.

use std::fmt::{self, Display, Formatter};

use super::xtr::XtrSource;
use crate::trace::{self, Continues};

/// A run of the model, with exact times. It borrows from its [`Answer`](crate::Answer).
///
/// It displays with the middle of a long run left out, and in full with `{:#}`.
#[derive(Clone, Copy, Debug)]
pub struct Trace<'a> {
    pub(crate) trace: &'a trace::Trace,
    pub(crate) source: Option<&'a XtrSource>,
}

/// One discrete step of a [`Trace`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// When it is taken, counted from the start of the run.
    pub time: Time,
    /// The edges that are taken, the sender's first. None if only the environment of a refinement acts.
    pub moves: Vec<Move>,
    /// The channel on which they synchronise.
    pub channel: Option<String>,
    /// Each variable that changes and each clock that is set, with its new value.
    pub changes: Vec<(String, i32)>,
}

/// The part that one process has in a [`Step`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Move {
    /// The name of the process.
    pub process: String,
    /// The location that it leaves.
    pub from: String,
    /// The location that it enters.
    pub to: String,
    /// Each `select` name of the edge, with its value.
    pub select: Vec<(String, i32)>,
    /// Which of its template's edges it takes, from 1, if that is known.
    pub edge: Option<usize>,
    /// If either location has no name, the edge's guard as the model writes it.
    pub guard: Option<String>,
    /// If either location has no name, where the edge is written: `model.xml:12:9`.
    pub place: Option<String>,
}

/// Why no step can be taken from the last state of a [`Trace`], now or after any delay.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Deadlock {
    /// Each process that holds time back, with the reason for people. None if time can pass for ever.
    pub holders: Vec<(String, String)>,
    /// Each edge out of a last location, with why it is disabled, for people.
    pub exits: Vec<(Move, String)>,
}

/// A concrete state of the network.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct State {
    /// The time since the start of the run.
    pub time: Time,
    /// Each process with its location.
    pub locations: Vec<(String, String)>,
    /// Each clock with its value.
    pub clocks: Vec<(String, Time)>,
    /// Each variable with its value. A `bool` is 0 or 1.
    pub variables: Vec<(String, i32)>,
}

/// How a run goes on after its last state.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Continuation {
    /// The run is a lasso: its last steps repeat for ever.
    #[non_exhaustive]
    Cycle {
        /// The index of the cycle's first step.
        start: usize,
        /// False for a Zeno run.
        time_passes: bool,
    },
    /// Time passes for ever, and no step is taken.
    Waits,
    /// No step can be taken, now or after any delay.
    Stops,
    /// Whatever happens, less than one more time unit passes.
    Timelock,
    /// The item of a `sup` can grow without bound.
    Grows,
}

/// An exact time or clock value: a fraction in lowest terms. It displays as `3` or `7/2`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Time {
    numerator: i128,
    denominator: u64,
}

impl Trace<'_> {
    /// The steps in order. Each is made on demand, so a long run is never copied.
    pub fn steps(self) -> impl ExactSizeIterator<Item = Step> {
        self.trace.steps.iter().map(|step| Step {
            time: Time::parse(&step.time),
            moves: step.moves.iter().map(Move::new).collect(),
            channel: step.channel.clone(),
            changes: numbers(&step.changes),
        })
    }

    /// The last state.
    pub fn end(self) -> State {
        let end = &self.trace.end;
        State {
            time: Time::parse(&end.time),
            locations: end.locations.clone(),
            clocks: end.clocks.iter().map(|(name, value)| (name.clone(), Time::parse(value))).collect(),
            variables: numbers(&end.variables),
        }
    }

    /// What follows the last state. `None` if reaching that state is all that the run shows.
    pub fn continuation(self) -> Option<Continuation> {
        Some(match *self.trace.continues.as_ref()? {
            Continues::Cycle { step, time_passes } => Continuation::Cycle { start: step, time_passes },
            Continues::Waits(_) => Continuation::Waits,
            Continues::Stops(_) => Continuation::Stops,
            Continues::Timelock(_) => Continuation::Timelock,
            Continues::Grows { .. } => Continuation::Grows,
        })
    }

    /// The explanation of the last state, if that is a deadlock and the query asks about `deadlock`.
    pub fn deadlock(self) -> Option<Deadlock> {
        let state = self.trace.deadlock.as_ref()?;
        let holders = state.holders.iter().map(|holder| (holder.process.clone(), holder.why.clone()));
        let exits =
            state.exits.iter().filter_map(|exit| Some((Move::new(&exit.edge), exit.disabled.clone()?)));
        Some(Deadlock { holders: holders.collect(), exits: exits.collect() })
    }
}

impl Display for Trace<'_> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        self.trace.fmt(f)
    }
}

fn numbers(values: &[(String, trace::Value)]) -> Vec<(String, i32)> {
    values.iter().map(|(name, value)| (name.clone(), value.number)).collect()
}

impl Move {
    fn new(taken: &trace::Move) -> Self {
        let trace::Move { process, from, to, select, edge, guard, place, .. } = taken.clone();
        Self { process, from, to, select, edge, guard, place }
    }
}

impl Time {
    /// The numerator.
    pub fn numerator(self) -> i128 {
        self.numerator
    }

    /// The denominator, which is at least 1.
    pub fn denominator(self) -> u64 {
        self.denominator
    }

    fn parse(text: &str) -> Self {
        let (numerator, denominator) = text.split_once('/').unwrap_or((text, "1"));
        let parts = numerator.parse().ok().zip(denominator.parse().ok());
        let (numerator, denominator) = parts.expect("a trace writes each time as a fraction");
        Self { numerator, denominator }
    }
}

impl Display for Time {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        f.pad(&trace::fraction(self.numerator, self.denominator))
    }
}
