//! State sets: reading them, looking states up in them, and visiting their members. No rule is here.

mod exchange;
mod numbering;
mod outline;
mod space;
mod sweep;
mod table;
mod tree;
mod visit;

pub(crate) use exchange::exchanged;
pub(crate) use numbering::{Clocks, orbit};
pub(crate) use outline::{Outline, SetId};
pub(crate) use space::Space;
pub(crate) use sweep::sweep;
pub(crate) use visit::{Fit, Visit};
