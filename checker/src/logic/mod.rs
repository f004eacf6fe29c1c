//! Difference logic over the reals: the formulas of the obligations, and the solvers that decide them.

mod cover;
mod delay;
mod formula;
mod judge;
mod lemmas;
mod native;
mod premises;
mod smt;
mod solver;
mod z3;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub(crate) use cover::{Branch, Cover, RankedZone, Zones};
pub(crate) use delay::{eliminate_spare, met_in_delay, some_delay_avoids};
pub(crate) use formula::{Conjunction, FIRST_CLOCK, Formula, Frame, SPARE, Term, UNKNOWN_CLOCK, ZERO};
pub(crate) use judge::Judge;
pub(crate) use native::Matrix;
pub(crate) use solver::Session;

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
