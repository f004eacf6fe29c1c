//! Turns the zone in which a state is entered into the zones that are stored: time passes, and the
//! result is extrapolated.

use ttsb_check::format::Goal;

use super::active;
use super::problem::Problem;
use crate::budget::{Meter, Stop};
use crate::semantics::graph::Extrapolate;
use crate::semantics::property::Condition;
use crate::semantics::stepper::Stepper;
use crate::zone::{Atom, Dbm, Word};

/// The work of extrapolating and storing a small zone.
const EXTRAPOLATION_WORK: u64 = 400;

pub(crate) struct Extrapolator<'a, W> {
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

impl<'a, W: Word> Extrapolator<'a, W> {
    pub fn new(problem: &'a Problem<'a>, meter: Meter<'a>) -> Self {
        let places = vec![0; problem.machine.clocks.dimension()];
        let (active, invariants, limits, words, flat) = Default::default();
        Self {
            problem,
            stepper: Stepper::new(problem.machine, meter),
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

    /// Enters a state, and lets time pass and extrapolates there.
    #[inline]
    pub fn extrapolate_packed(
        &mut self,
        words: &[u64],
        bounds: &[W],
        mut result: impl FnMut(&[W]) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        if bounds.len() == 1 && self.avoided.is_none() {
            return result(bounds);
        }
        self.enter(words);
        let mut flat = std::mem::take(&mut self.flat);
        self.extrapolate(bounds, |zone, _| {
            zone.store(&mut flat);
            result(&flat)
        })?;
        self.flat = flat;
        Ok(())
    }

    /// Lets time pass in the stepper's state, and extrapolates. Each result comes with the places of
    /// the clocks.
    #[inline]
    pub fn extrapolate(
        &mut self,
        bounds: &[W],
        mut result: impl FnMut(&Dbm<W>, &[u32]) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        let Self { problem, stepper, avoided, zone, active, places, invariants, limits, .. } = self;
        // A goal that is faulty here is found to be so when the state is expanded.
        let avoided = avoided.map(|goal| Condition::of(stepper, goal)).transpose()?.and_then(Result::ok);
        if let Some(Condition::Constant(true)) = avoided {
            return Ok(());
        }
        let locations = &stepper.state.cells[problem.machine.first_location()..];
        problem.activity.clocks(locations, active);
        active::place(active, places);
        problem.bounds.of_state(locations, active, limits);
        zone.load(bounds, active.len());
        let may_delay = stepper.may_delay()?;
        // The zone around a partial delay is not closed under further delays, so the zone before it is stored.
        let stopped = if may_delay { stepper.stopped(places)? } else { Vec::new() };
        let may_delay = may_delay && stopped.is_empty();
        invariants.clear();
        if may_delay {
            stepper.invariants(places, invariants)?;
        }
        let (meter, diagonals) = (&mut stepper.state.meter, &problem.bounds.diagonals);
        let work = EXTRAPOLATION_WORK + (bounds.len() * (8 + active.len() / 16) / 8) as u64;
        meter.charge(work)?;
        let mut widen = |zone: &mut Dbm<W>, ceilings: &[Atom], meter: &mut Meter| {
            if may_delay {
                zone.delay(ceilings);
            }
            let mut result = |zone: &Dbm<W>, places: &[u32]| {
                if stopped.is_empty() {
                    return result(zone, places);
                }
                let named =
                    |&place: &u32| (problem.machine.clocks.certified[active[place as usize] as usize], place);
                let pieces = problem.request.cuts.split(
                    zone,
                    stopped.iter().map(named),
                    &mut Meter::searching(problem.request.budget),
                )?;
                pieces.iter().try_for_each(|piece| result(piece, places))
            };
            if diagonals.is_empty() {
                zone.extrapolate(limits);
                return result(zone, places);
            }
            diagonals.widen(zone, places, limits, || meter.charge(work), |piece| result(&piece, places))
        };
        match avoided {
            None | Some(Condition::Constant(_)) => widen(zone, invariants, meter),
            Some(condition) => {
                let mut cells = condition.cells_outside(zone, places, meter)?.into_iter();
                cells.try_for_each(|(mut cell, sides)| {
                    meter.charge(work)?;
                    widen(&mut cell, &[&invariants[..], &sides].concat(), meter)
                })
            }
        }
    }
}

impl<W: Word> Extrapolate<W> for Extrapolator<'_, W> {
    #[inline]
    fn splits(&self) -> bool {
        let Problem { sorter, bounds, request, .. } = self.problem;
        sorter.is_trivial() && !(bounds.diagonals.is_empty() && request.cuts.len() == 0)
    }

    #[inline]
    fn extrapolate_successor(
        &mut self,
        words: &[u64],
        bounds: &[W],
        mut emit: impl FnMut(&[W]) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        if self.problem.sorter.is_trivial() {
            self.extrapolate_packed(words, bounds, emit)
        } else {
            emit(bounds)
        }
    }
}
