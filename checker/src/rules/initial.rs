//! `invariant-initial`, `simulation-initial` and `refutation-initial`: the initial state exists, and is in `S`.
//!
//! This is about one valuation, so it needs no solver. The state is evaluated exactly, even for a set
//! that has an abstraction.

use super::run::Point;
use crate::error::{Obligation, Result, Within, ensure};
use crate::format::Constraint;
use crate::semantics::{Machine, System};
use crate::sets::Space;

pub(super) fn check(space: &Space, obligation: Obligation) -> Result<()> {
    check_in(space, obligation, |cells| space.contains(cells, holds_at_zero))
}

/// Like [`check`], where `contains` says whether the set has these cells with every clock at 0.
pub(super) fn check_in(
    space: &Space,
    obligation: Obligation,
    contains: impl Fn(&[i32]) -> Result<bool>,
) -> Result<()> {
    let cells: Vec<i32> = space.sides.iter().flat_map(System::initial_cells).collect();
    let check = || {
        for side in &space.sides {
            Point::initial(&mut Machine::new(&System::exact(space.syntax, side.processes)), 1, obligation)?;
        }
        ensure!(contains(&cells)?, obligation, "it is not in the set");
        Ok(())
    };
    check().within(|| space.describe(&cells))
}

pub(super) fn holds_at_zero(constraint: Constraint) -> bool {
    if constraint.strict { 0 < constraint.limit } else { 0 <= constraint.limit }
}
