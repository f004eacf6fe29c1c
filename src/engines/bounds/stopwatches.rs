//! `sup` and `inf` where zones over-approximate, as with stopwatches.
//!
//! The extremum of a complete search is still a bound, but only a run shows that it is the exact one. If there is
//! none, the best run along the paths that were tried gives a value on the other side.

use ttsb_check::format::{Extremum, Run};

use super::extreme::{Extreme, UNBOUNDED};
use crate::budget::{HIGHEST_CEILING, Stop};
use crate::engines::goal::Measure;
use crate::semantics::Machine;
use crate::trace::SymbolicPath;

/// The ceiling is raised only after a search of fewer zones than this, since nothing certifies `unbounded`.
const MOST_ZONES_TO_RAISE: usize = 100_000;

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
        for path in paths {
            let reaches = |value: i64| {
                self.reaching(path, machine, 2 * value + 1).map(|run: Option<Run>| run.is_some())
            };
            let (mut low, mut high) =
                (reached.map_or(-HIGHEST_CEILING, |it| it + 1), limit.unwrap_or(HIGHEST_CEILING));
            if low > high || !reaches(low)? {
                continue;
            }
            while low < high {
                let middle = high - (high - low) / 2;
                if reaches(middle)? { low = middle } else { high = middle - 1 }
            }
            reached = Some(low);
        }
        (self.outer_bound, self.partial_bound) = (limit.map(|it| sign * it), reached.map(|it| sign * it));
        let is_cut_off = extreme == UNBOUNDED || sign == -1 && -(extreme >> 1) >= self.ceiling;
        Ok(self.raised().filter(|_| is_cut_off && zones < MOST_ZONES_TO_RAISE).unwrap_or(self))
    }
}
