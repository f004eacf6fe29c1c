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
    let cells: Vec<i32> = space.sides.iter().flat_map(System::initial_cells).collect();
    check_cells(space, &cells, obligation).within(|| space.describe(&cells))
}

fn check_cells(space: &Space, cells: &[i32], obligation: Obligation) -> Result<()> {
    for side in &space.sides {
        Point::initial(&mut Machine::new(&System::exact(space.syntax, side.processes)), 1, obligation)?;
    }
    let holds_at_zero =
        |constraint: Constraint| if constraint.strict { 0 < constraint.limit } else { 0 <= constraint.limit };
    ensure!(space.contains(cells, holds_at_zero)?, obligation, "it is not in the set");
    Ok(())
}
