//! The values at which a zone is split along its stopped clocks.
//!
//! Nothing is lost when a clock with one value resumes, and the less the narrower its range
//! is. So splitting refines a search with stopwatches.

use std::collections::BTreeSet;

use crate::budget::{Meter, Stop};
use crate::zone::{Atom, Dbm, Word};

/// Each is a clock of the network, and a value.
#[derive(Clone, Default)]
pub(crate) struct Cuts(BTreeSet<(u32, i64)>);

impl Cuts {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Adds the ends and the middle of the range of a clock, unless it has only one value.
    pub fn bisect(&mut self, clock: u32, least: i64, greatest: i64) {
        if least < greatest {
            self.0.extend([least, least.midpoint(greatest), greatest].map(|value| (clock, value)));
        }
    }

    /// Splits a zone into the parts below, at and above each cut. Each of `stopped` is a clock, its place and that of its
    /// pause clock.
    pub fn split<W: Word>(
        &self,
        zone: &Dbm<W>,
        stopped: impl Iterator<Item = (u32, u32, u32)>,
        meter: &mut Meter,
    ) -> Result<Vec<Dbm<W>>, Stop> {
        let mut pieces = vec![zone.clone()];
        for (clock, place, pause) in stopped {
            for mut rest in std::mem::take(&mut pieces) {
                let values = self.0.range((clock, i64::MIN)..=(clock, i64::MAX));
                for below in values.flat_map(|&(_, value)| {
                    [true, false].map(|strict| Atom::new(place, pause, strict, value))
                }) {
                    meter.charge(2 * rest.work())?;
                    if rest.meets(below.negated()) {
                        pieces.extend(rest.within(&[below]));
                        let remains = rest.constrain(below.negated());
                        debug_assert!(remains);
                    }
                }
                pieces.push(rest);
            }
        }
        Ok(pieces)
    }
}
