//! `bound-tight` for a strict bound that depends on stopwatches.
//!
//! The extremum need not be an integer then, so a run within 1 of the bound shows nothing. The run must stand for a
//! sequence of runs whose item tends to the bound.
//!
//! Count time in units of one over the denominator, and take a *grid* `M` that divides the denominator. Write each
//! delay as its nearest multiple of `M`, plus an *error*. A delay adds to a difference of clocks once, takes from it
//! once, or leaves it. So each difference is a multiple of `M` plus a signed sum of errors. If all the errors together
//! are less than `M / 2`, then scaling them down by one positive factor changes no comparison with an integer: the same
//! steps can be taken, and the predicate holds at the end. As the factor tends to 0, the item tends to its nearest
//! multiple of `M`. That is the bound, if the item is less than `M / 2` from it.

use std::iter::successors;

use crate::error::{Result, ensure};
use crate::format::Run;

/// `distance` is that of the item from the bound at the end of the run. The grid must be a power of ten.
pub(in crate::rules) fn check_approaches(run: &Run, distance: i128) -> Result<()> {
    let fits = |grid: u64| {
        let delays = run.steps.iter().map(|step| step.delay).chain([run.final_delay]);
        let errors: i128 = delays.map(|delay| i128::from((delay % grid).min(grid - delay % grid))).sum();
        run.denominator.is_multiple_of(grid) && 2 * errors.max(distance) < i128::from(grid)
    };
    let is_limit = successors(Some(10), |grid: &u64| grid.checked_mul(10)).any(fits);
    ensure!(is_limit, "bound-tight", "the run does not show that the item tends to the bound");
    Ok(())
}
