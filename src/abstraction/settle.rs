//! Turns the zone in which an abstract state is entered into the zones that are stored.

use itertools::Itertools;

use super::objective::Objective;
use super::quotient::Quotient;
use super::stepper::{Delay, Stepper};
use crate::network::Footprint;
use crate::semantics::{ClockBounds, Precision};
use crate::zone::{NO_BOUND, Zone};

/// A zone that takes more to split along the diagonals is widened whole, which only costs precision.
const MOST_SPLITTING_STEPS: u64 = 8192;

pub(super) struct Settler<'a> {
    quotient: &'a Quotient<'a>,
    /// Extrapolation only widens, so a bound that is too low costs precision and never soundness.
    bounds: ClockBounds,
    /// For each of the machine's clocks, the least bound that it has anywhere.
    ceilings: Vec<(i64, i64)>,
    /// For each of the machine's clocks, its place in a zone, or 0.
    places: Vec<u32>,
}

impl<'a> Settler<'a> {
    pub fn new(quotient: &'a Quotient<'a>, objective: &Objective) -> Self {
        let setting = quotient.setting;
        let clocks = &setting.machine.clocks;
        let precision = if setting.asks_deadlock { Precision::Bisimulation } else { Precision::Reachability };
        let automata = quotient.merged_automata();
        let bounds =
            ClockBounds::of(&setting.machine, &automata.iter().collect_vec(), &objective.goals(), precision);
        let mut ceilings = vec![(NO_BOUND, NO_BOUND); clocks.dimension()];
        if let Objective::Bound { item, limit, .. } = *objective {
            let value = if limit == i64::MIN { 0 } else { (limit >> 1).abs() };
            let ceiling = value + setting.analysed.intervals.of(item.offset).magnitude() + 1;
            for clock in Footprint::clocks(setting.network, item.clock).filter(|&clock| clock != 0) {
                ceilings[clocks.numbers[clock as usize] as usize] = (ceiling, ceiling);
            }
        }
        let places =
            clocks.certified.iter().map(|&clock| quotient.places[clock as usize].unwrap_or(0)).collect();
        Self { quotient, bounds, ceilings, places }
    }

    pub fn places(&self) -> &[u32] {
        &self.places
    }

    /// Lets time pass in the stepper's state, and extrapolates. The invariants are not applied: a
    /// stored zone is taken together with them. The `free` clocks end up unconstrained.
    pub fn settle(&self, stepper: &mut Stepper, mut zone: Zone, free: &[u32]) -> Vec<Zone> {
        let (quotient, setting) = (self.quotient, self.quotient.setting);
        if zone.dimension() == 1 {
            return vec![zone];
        }
        if stepper.delay() != Delay::Never {
            zone.delay(&[]);
        }
        let classes = stepper.state.cells[setting.first_location()..].iter().flatten().copied().collect_vec();
        let mut limits = self.ceilings.clone();
        self.bounds.raise_to(&classes, &mut limits);
        let limit = |&clock: &u32| limits[setting.machine.clocks.numbers[clock as usize] as usize];
        let limits = quotient.clocks.iter().map(limit).collect_vec();
        stepper.state.work += (classes.len() + zone.dimension().pow(3) / 8) as u64;

        if !self.bounds.diagonals.is_empty() && free.is_empty() {
            let (mut steps, mut pieces) = (0, Vec::new());
            let is_split = self.bounds.diagonals.widen(
                &zone,
                &self.places,
                || {
                    steps += 1;
                    steps <= MOST_SPLITTING_STEPS
                },
                |piece| piece.extrapolate(&limits),
                |piece| pieces.push(piece),
            );
            stepper.state.work += steps * zone.dimension().pow(2) as u64;
            if is_split {
                return pieces;
            }
        }
        zone.extrapolate(&limits);
        free.iter().for_each(|&place| zone.free(place));
        vec![zone]
    }
}
