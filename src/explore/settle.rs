//! Turns the zone in which a state is entered into the zones that are stored: time passes, and the
//! result is extrapolated.

use ttsb_check::format::Goal;

use super::{Problem, active};
use crate::network::Meter;
use crate::semantics::{Condition, Stepper};
use crate::zone::{Atom, Dbm, NO_BOUND, Word};

/// The work of settling and storing a small zone.
const SETTLING_WORK: u64 = 400;

pub(crate) struct Settler<'a, W> {
    pub problem: &'a Problem<'a>,
    pub stepper: Stepper<'a>,
    /// A goal whose states are left out. Time then passes only while no constraint of it changes.
    pub avoided: Option<Goal>,
    zone: Dbm<W>,
    active: Vec<u32>,
    places: Vec<u32>,
    invariants: Vec<Atom>,
    limits: Vec<(i64, i64)>,
    /// The state that was last given in packed form.
    words: Vec<u64>,
    flat: Vec<W>,
}

impl<'a, W: Word> Settler<'a, W> {
    /// Once the meter has run out it gives no zones.
    pub fn metered(problem: &'a Problem<'a>, meter: Meter<'a>) -> Self {
        let places = vec![0; problem.machine.clocks.dimension()];
        let (active, invariants, limits, words, flat) = Default::default();
        Self {
            problem,
            stepper: Stepper::metered(problem.machine, meter),
            avoided: None,
            zone: Dbm::origin(1),
            active,
            places,
            invariants,
            limits,
            words,
            flat,
        }
    }

    /// Puts the stepper in a state. Nothing else may have done so since the last call.
    #[inline]
    pub fn enter(&mut self, words: &[u64]) {
        self.problem.layout.update(&mut self.words, words, &mut self.stepper.state.cells);
    }

    /// Enters a state and settles `bounds` in it.
    #[inline]
    pub fn settle_packed(&mut self, words: &[u64], bounds: &[W], mut result: impl FnMut(&[W])) {
        if bounds.len() == 1 && self.avoided.is_none() {
            return result(bounds);
        }
        self.enter(words);
        let mut flat = std::mem::take(&mut self.flat);
        self.settle(bounds, |zone, _| {
            zone.store(&mut flat);
            result(&flat);
        });
        self.flat = flat;
    }

    /// Settles `bounds` in the stepper's state. Each result comes with the places of the clocks.
    #[inline]
    pub fn settle(&mut self, bounds: &[W], mut result: impl FnMut(&Dbm<W>, &[u32])) {
        let Self { problem, stepper, avoided, zone, active, places, invariants, limits, .. } = self;
        // A goal that is faulty here is found to be so when the state is expanded.
        let avoided = avoided.and_then(|goal| Condition::of(stepper, goal).ok());
        if let Some(Condition::Constant(true)) = avoided {
            return;
        }
        let locations = &stepper.state.cells[problem.machine.first_location()..];
        problem.activity.clocks(locations, active);
        active::place(active, places);
        limits.clear();
        limits.resize(places.len(), (NO_BOUND, NO_BOUND));
        problem.bounds.raise_to(locations, limits);
        (0..active.len()).for_each(|place| limits[place] = limits[active[place] as usize]);
        let limits = &limits[..active.len()];
        zone.load(bounds, active.len());
        let may_delay = stepper.may_delay();
        invariants.clear();
        if may_delay {
            stepper.known_invariants(invariants);
            invariants.iter_mut().for_each(|atom| *atom = atom.renamed(|clock| places[clock as usize]));
        }
        let meter = &mut stepper.state.meter;
        let work = SETTLING_WORK + (bounds.len() * (8 + active.len() / 16) / 8) as u64;
        if meter.charge(work).is_err() {
            return;
        }
        let mut spend = |zone: &mut Dbm<W>, ceilings: &[Atom], meter: &mut Meter| {
            if may_delay {
                zone.delay(ceilings);
            }
            if problem.bounds.diagonals.is_empty() {
                zone.extrapolate(limits);
                result(zone, places);
            } else {
                problem.bounds.diagonals.widen(
                    zone,
                    places,
                    || meter.charge(work).is_ok(),
                    |piece| piece.extrapolate(limits),
                    |piece| result(&piece, places),
                );
            }
        };
        match avoided {
            None | Some(Condition::Constant(_)) => spend(zone, invariants, meter),
            Some(condition) => {
                for (mut cell, sides) in condition.cells_outside(zone, places, meter) {
                    spend(&mut cell, &[&invariants[..], &sides].concat(), meter);
                }
            }
        }
    }
}
