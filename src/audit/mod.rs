//! The audit: whether a valid certificate is about a given model, and its claims about what their
//! labels say. It starts at [`Model::audit`](crate::Model::audit).

mod call;
mod claims;
mod compare;
mod configuration;
mod examine;
mod findings;
mod limits;
mod pairing;
mod samples;
mod shapes;
mod sizes;
mod status;
mod vacuity;
mod written;

pub use crate::vacuity::Vacuity;
pub(crate) use call::{against, run};
pub(crate) use examine::{Embedded, Files, embedded, wraps};
pub use findings::{Audit, Claim, Remark, Setting};
pub(crate) use findings::{caveats, sizes};
pub use limits::AuditError;
pub(crate) use limits::check_then;
pub(crate) use sizes::Counterpart;
pub use written::{Origin, Unclaimed};
