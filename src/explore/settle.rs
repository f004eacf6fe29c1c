//! Turns the zone in which a state is entered into the zones that are stored: time passes, and the
//! result is extrapolated.

use super::{Problem, active};
use crate::semantics::Stepper;
use crate::zone::{Atom, Dbm, NO_BOUND, Word};

pub(super) struct Settler<'a, W> {
    problem: &'a Problem<'a>,
    pub stepper: Stepper<'a>,
    zone: Dbm<W>,
    active: Vec<u32>,
    places: Vec<u32>,
    invariants: Vec<Atom>,
    limits: Vec<(i64, i64)>,
}

impl<'a, W: Word> Settler<'a, W> {
    pub fn new(problem: &'a Problem<'a>) -> Self {
        let places = vec![0; problem.machine.clocks.dimension()];
        let (active, invariants, limits) = Default::default();
        Self {
            problem,
            stepper: Stepper::new(problem.machine),
            zone: Dbm::origin(1),
            active,
            places,
            invariants,
            limits,
        }
    }

    /// Settles `bounds` in the stepper's state. Each result comes with the places of the clocks.
    #[inline]
    pub fn settle(&mut self, bounds: &[W], mut result: impl FnMut(&Dbm<W>, &[u32])) {
        let Self { problem, stepper, zone, active, places, invariants, limits } = self;
        let locations = &stepper.state.cells[problem.machine.first_location()..];
        problem.activity.clocks(locations, active);
        active::place(active, places);
        limits.clear();
        limits.resize(places.len(), (NO_BOUND, NO_BOUND));
        problem.bounds.raise_to(locations, limits);
        (0..active.len()).for_each(|place| limits[place] = limits[active[place] as usize]);
        let limits = &limits[..active.len()];

        zone.load(bounds, active.len());
        if stepper.may_delay() {
            invariants.clear();
            stepper.known_invariants(invariants);
            invariants.iter_mut().for_each(|atom| *atom = atom.renamed(|clock| places[clock as usize]));
            zone.delay(invariants);
        }
        if problem.bounds.diagonals.is_empty() {
            zone.extrapolate(limits);
            result(zone, places);
        } else {
            let pieces = problem.bounds.diagonals.widen(zone, places, |piece| piece.extrapolate(limits));
            pieces.iter().for_each(|piece| result(piece, places));
        }
    }
}
