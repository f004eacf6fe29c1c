//! Why work ends early.

/// The most steps that one state may have. Those of a broadcast multiply with its receivers' choices.
pub(crate) const MOST_STEPS: usize = 1_000_000;

/// The greatest value up to which `sup`, `inf` and `bounds` keep a clock exact. A certificate has room for it.
pub(crate) const HIGHEST_CEILING: i64 = 1 << 34;

/// Why a search ended early.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Stop {
    #[error("the time limit was reached")]
    Time,
    #[error("the memory limit was reached")]
    Memory,
    #[error("the allotted effort was spent")]
    Work,
    #[error("the search was interrupted")]
    Interrupted,
    #[error("the search has more states than it can number")]
    Capacity,
    #[error("a state has over {MOST_STEPS} steps, which is the limit")]
    Steps,
    #[error("the clock's bound, if it has one, is over {HIGHEST_CEILING}, which is the limit")]
    Ceiling,
    #[error(
        "an item is unbounded, and no value was found past which it has no gaps: it may have infinitely many"
    )]
    Gaps,
    #[error("the search is no longer needed")]
    Needless,
}

impl Stop {
    /// The stops that the user sets, and can lift.
    pub const LIMITS: [Self; 3] = [Self::Time, Self::Memory, Self::Interrupted];
}

/// For an optional attempt, which finds nothing if it meets a state with too many steps. A later one may
/// not meet that state.
pub(crate) fn optional<T>(attempt: Result<Option<T>, Stop>) -> Result<Option<T>, Stop> {
    attempt.or_else(|stop| if stop == Stop::Steps { Ok(None) } else { Err(stop) })
}
