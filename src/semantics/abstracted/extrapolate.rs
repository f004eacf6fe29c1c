//! Delay and extrapolation in an abstract state.

use super::quotient::Quotient;
use super::space::StateSpace;
use super::stepper::{Delay, Stepper};
use crate::budget::Stop;
use crate::semantics::graph::Extrapolate;
use crate::zone::Zone;

/// A zone that takes more steps to split along the diagonal constraints is extrapolated whole, which
/// only costs precision.
const MOST_SPLITTING_STEPS: u64 = 8192;

pub(crate) struct Extrapolator<'a> {
    space: &'a StateSpace,
    pub(super) stepper: Stepper<'a>,
    classes: Vec<i32>,
    limits: Vec<(i64, i64)>,
    flat: Vec<i64>,
}

impl<'a> Extrapolator<'a> {
    pub fn new(quotient: &'a Quotient<'a>, space: &'a StateSpace) -> Self {
        let (classes, limits, flat) = Default::default();
        Self { space, stepper: Stepper::new(quotient, false), classes, limits, flat }
    }

    /// Puts the stepper in a state, lets time pass, and extrapolates. The invariants are not applied:
    /// a stored zone stands for its intersection with them. The free clocks end up unconstrained.
    pub(super) fn extrapolate(&mut self, words: &[u64], bounds: &[i64]) -> Vec<Zone> {
        let Self { space, stepper, classes, limits, .. } = self;
        let mut zone = Zone::from_flat(bounds, space.clocks.len());
        space.unpack(words, &mut stepper.state.cells);
        if zone.dimension() == 1 {
            return vec![zone];
        }
        if stepper.delay() != Delay::Never {
            zone.delay(&[]);
        }
        classes.clear();
        classes.extend(stepper.state.cells[stepper.quotient.setting.first_location()..].iter().flatten());
        space.bounds.of_state(classes, &space.clocks, limits);
        stepper.state.work += (classes.len() + zone.dimension().pow(3) / 8) as u64;

        if !space.bounds.diagonals.is_empty() && !space.has_free(words) {
            let (mut steps, mut pieces) = (0, Vec::new());
            let count = || {
                steps += 1;
                if steps <= MOST_SPLITTING_STEPS { Ok(()) } else { Err(Stop::Capacity) }
            };
            let split = space.bounds.diagonals.widen(&zone, &space.places, limits, count, |piece| {
                pieces.push(piece);
                Ok(())
            });
            stepper.state.work += steps * zone.dimension().pow(2) as u64;
            if split.is_ok() {
                return pieces;
            }
        }
        zone.extrapolate(limits);
        (1..zone.dimension() as u32)
            .filter(|&place| space.is_free(words, place))
            .for_each(|place| zone.free(place));
        vec![zone]
    }
}

impl Extrapolate<i64> for Extrapolator<'_> {
    fn splits(&self) -> bool {
        self.space.sorter.is_trivial() && !self.space.bounds.diagonals.is_empty()
    }

    fn extrapolate_successor(
        &mut self,
        words: &[u64],
        bounds: &[i64],
        mut emit: impl FnMut(&[i64]) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        if bounds.len() == 1 || !self.space.sorter.is_trivial() {
            return emit(bounds);
        }
        let zones = self.extrapolate(words, bounds);
        self.stepper.pay()?;
        zones.iter().try_for_each(|zone| {
            zone.store(&mut self.flat);
            emit(&self.flat)
        })
    }
}
