//! The extreme value of an item in one zone, and a run that reaches it.

use ttsb_check::format::{Extremum, Run};

use crate::budget::Stop;
use crate::engines::goal::{Measure, holding};
use crate::network::Evaluated;
use crate::semantics::{ActiveZone, Condition, Machine, Stepper, reached_parts};
use crate::trace::{Finish, SymbolicPath};
use crate::zone::{Atom, Word};

/// An encoded bound on the item for `sup`, and on its negation for `inf`. So the greater is always the more extreme.
pub(super) type Extreme = i64;
pub(super) const NO_STATE: Extreme = i64::MIN;
pub(super) const UNBOUNDED: Extreme = i64::MAX;

impl Measure {
    /// In the stepper's state: the places of the two clocks whose difference is maximised, and what the
    /// item's offset adds to the encoded bound.
    fn difference(&self, stepper: &mut Stepper, places: &[u32]) -> Evaluated<(u32, u32, i64)> {
        Ok(self.item_in(stepper)?.map(|(clock, offset)| {
            let (place, offset) = (places[clock as usize], i64::from(offset));
            match self.extremum {
                Extremum::Sup => (place, 0, 2 * offset),
                Extremum::Inf => (0, place, -2 * offset),
            }
        }))
    }

    /// The extreme value in a zone, and one that some reachable state is sure to match unless there are stopwatches.
    pub(super) fn extreme<W: Word>(
        &self,
        stepper: &mut Stepper,
        source: &ActiveZone<W>,
    ) -> Evaluated<[Extreme; 2]> {
        let ActiveZone { zone, places, .. } = source;
        let parts = match Condition::of(stepper, holding(self.predicate))? {
            Ok(Condition::Constant(true)) => std::slice::from_ref(zone),
            Ok(predicate) => {
                let parts = predicate.parts(zone, places, &mut stepper.state.meter)?;
                &reached_parts(stepper, source, parts)?
            }
            Err(fault) => return Ok(Err(fault)),
        };
        if parts.is_empty() {
            return Ok(Ok([NO_STATE; 2]));
        }
        Ok(self.difference(stepper, places)?.map(|(left, right, shift)| {
            let bounds = parts.iter().map(|part| part.get(left as usize, right as usize));
            let widened = |bound: W| if bound == W::INFINITY { UNBOUNDED } else { bound.widen() };
            let bound = bounds.map(widened).fold(NO_STATE, Extreme::max);
            let certain = match self.extremum {
                Extremum::Sup => bound.min(2 * self.ceiling + 1) + shift,
                Extremum::Inf if bound > -2 * self.ceiling => bound + shift,
                Extremum::Inf => NO_STATE,
            };
            [if bound == UNBOUNDED { UNBOUNDED } else { bound + shift }, certain]
        }))
    }

    pub(super) fn decoded(&self, extreme: Extreme) -> i64 {
        if self.extremum == Extremum::Sup { extreme >> 1 } else { -(extreme >> 1) }
    }

    /// A run along the path that ends with the predicate, and with the item at the extreme value or beyond it. If that
    /// is strict, the run comes within 1 of it, or with stopwatches arbitrarily close.
    pub(super) fn reaching(
        &self,
        path: &SymbolicPath,
        machine: &Machine,
        extreme: Extreme,
    ) -> Result<Option<Run>, Stop> {
        path.run(machine, |stepper, zone| {
            let places = &Vec::from_iter(0..zone.dimension() as u32);
            let Ok((left, right, shift)) = self.difference(stepper, places)? else { return Ok(Vec::new()) };
            let Ok(predicate) = Condition::of(stepper, holding(self.predicate))? else {
                return Ok(Vec::new());
            };
            // Only the extremum breaks the next tighter bound; if it is strict, only values within 1 of it do.
            let bound = Atom { left, right, bound: extreme - shift };
            let Some(zone) = zone.within(&[Atom { bound: bound.bound - 1, ..bound }.negated()]) else {
                return Ok(Vec::new());
            };
            let (parts, approached) = (
                predicate.parts(&zone, places, &mut stepper.state.meter)?,
                bound.is_strict().then(|| bound.negated()),
            );
            let wanted = if machine.follows_rates { parts.len() } else { 1 };
            Ok(parts
                .iter()
                .take(wanted)
                .map(|part| Finish { atoms: part.constraints(), approached })
                .collect())
        })
    }
}
