//! `sup` and `inf` where zones over-approximate, as with stopwatches.
//!
//! The extremum of a complete search is still a bound, but only a run shows that it is the exact one. If there is
//! none, the best run along the paths that were tried gives a value on the other side.

use ttsb_check::format::Extremum;

use super::extreme::{Extreme, UNBOUNDED};
use crate::budget::{HIGHEST_CEILING, Stop};
use crate::engines::goal::Measure;
use crate::semantics::Machine;
use crate::trace::SymbolicPath;

/// Nothing certifies `unbounded`, so the ceiling is raised only while the search and its paths are smaller than this.
const MOST_ZONES_TO_RAISE: usize = 100_000;
const MOST_STEPS_TO_RAISE: usize = 100;

/// How many paths are searched for the best run.
const MOST_PATHS: usize = 4;

impl Measure {
    /// The same measure, with what a complete search of so many zones has shown. No run along these paths attains its
    /// extreme value.
    pub(super) fn narrowed(
        mut self,
        extreme: Extreme,
        zones: usize,
        paths: &[SymbolicPath],
        machine: &Machine,
    ) -> Result<Self, Stop> {
        // All values are oriented as an `Extreme` is: the greater, the more extreme.
        let sign = if self.extremum == Extremum::Sup { 1 } else { -1 };
        let limit = (extreme != UNBOUNDED).then_some(extreme >> 1);
        let limit = limit.into_iter().chain(self.outer_bound.map(|bound| sign * bound)).min();
        let mut reached = self.partial_bound.map(|bound| sign * bound);
        for path in paths.iter().take(MOST_PATHS) {
            let least = reached.map_or(-HIGHEST_CEILING, |known| known + 1);
            let reaches = |value: i64| Ok(self.reaching(path, machine, 2 * value + 1)?.is_some());
            reached = reached.max(greatest_with(least, limit.unwrap_or(self.ceiling), reaches)?);
        }
        (self.outer_bound, self.partial_bound) = (limit.map(|it| sign * it), reached.map(|it| sign * it));
        let is_cut_off = extreme == UNBOUNDED || sign == -1 && -(extreme >> 1) >= self.ceiling;
        let is_small = zones < MOST_ZONES_TO_RAISE && paths.iter().all(|it| it.steps() < MOST_STEPS_TO_RAISE);
        Ok(self.raised().filter(|_| is_cut_off && is_small).unwrap_or(self))
    }
}

/// The greatest value from `least` to `high` that passes a test, which each lesser one passes too. It is likely to be
/// near `high`, so the search goes down from there in growing strides.
fn greatest_with(
    least: i64,
    mut high: i64,
    test: impl Fn(i64) -> Result<bool, Stop>,
) -> Result<Option<i64>, Stop> {
    if least > high || !test(least)? {
        return Ok(None);
    }
    let (mut low, mut stride) = (least, 0);
    while low < high {
        let next = high - stride.min((high - low) / 2);
        if test(next)? { low = next } else { (high, stride) = (next - 1, 2 * stride + 1) }
    }
    Ok(Some(low))
}
