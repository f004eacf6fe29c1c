//! What a call of the prover returns, and how its results are reported while it runs.

mod bound;
mod coverage;
mod json;
mod outcome;
mod reporter;
mod text;
mod trace;
mod xtr;

pub use bound::{Bound, ItemBound};
pub(crate) use coverage::Gap;
pub use coverage::{Coverage, EdgeCoverage, LocationCoverage};
pub use outcome::{Answer, Outcome, Verdict};
pub use reporter::Event;
pub(crate) use reporter::{Listener, Reporter};
pub use trace::{Continuation, Deadlock, Move, State, Step, Time, Trace};
pub(crate) use xtr::XtrSource;
