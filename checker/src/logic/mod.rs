//! Difference logic over the reals: the formulas of the obligations, and the solvers that decide them.

mod formula;
mod judge;
mod native;
mod smt;
mod solver;

pub(crate) use formula::{FIRST_CLOCK, Formula, Frame, SPARE, Term, ZERO, Zones, eliminate_spare};
pub(crate) use judge::{Cover, Judge};
pub(crate) use solver::Session;
