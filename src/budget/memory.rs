//! How much memory the process may use: what the user says, and what the system allows.

pub(crate) use ttsb_check::system::resident;
use ttsb_check::system::{ResidentLimit, Rlimit};

/// What is kept free under an rlimit for the stack and the heap of another thread.
const THREAD_BYTES: u64 = 96 << 20;

pub(super) struct Allowance {
    resident: ResidentLimit,
    rlimits: Vec<Rlimit>,
}

impl Allowance {
    pub fn new(wanted: Option<u64>) -> Self {
        Self { resident: ResidentLimit::new(wanted), rlimits: Rlimit::all() }
    }

    /// Whether there is no room for `bytes` more. Past an rlimit an allocation fails, so there must
    /// also be room for every table to double.
    pub fn is_exceeded_by(&self, bytes: u64) -> bool {
        let held = resident();
        let margin = held.saturating_add(bytes).saturating_add(THREAD_BYTES);
        let lacks_room =
            |limit: &Rlimit| limit.used().is_some_and(|used| used.saturating_add(margin) > limit.bytes);
        self.resident.exceeded(held, bytes).is_some() || self.rlimits.iter().any(lacks_room)
    }
}
