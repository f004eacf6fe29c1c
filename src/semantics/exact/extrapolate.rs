//! Turns the zone in which a state is entered into the zones that are stored: time passes, and the
//! result is extrapolated.

use ttsb_check::format::Goal;

use super::problem::Problem;
use super::{active, pauses};
use crate::budget::{Meter, Stop};
use crate::semantics::graph::Extrapolate;
use crate::semantics::property::Condition;
use crate::semantics::stepper::Stepper;
use crate::zone::{Atom, Dbm, PausedZone, Pauses, Word};

/// The work of extrapolating and storing a small zone.
const EXTRAPOLATION_WORK: u64 = 400;

/// Receives a zone, with the places of the clocks.
trait Deliver<W>: FnMut(&Dbm<W>, &[u32]) -> Result<(), Stop> {}

impl<W, F: FnMut(&Dbm<W>, &[u32]) -> Result<(), Stop>> Deliver<W> for F {}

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
        let stopped = stepper.stopped(places)?;
        if !stopped.is_empty() {
            return self.extrapolate_paused(bounds, &stopped, &mut result);
        }
        zone.load(bounds, active.len());
        let may_delay = stepper.may_delay()?;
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

    /// The rest of [`Self::extrapolate`], if the clocks at these places are stopped.
    #[inline(never)]
    fn extrapolate_paused(
        &mut self,
        bounds: &[W],
        stopped: &[u32],
        result: &mut dyn Deliver<W>,
    ) -> Result<(), Stop> {
        let Self { problem, stepper, zone, active, places, invariants, limits, .. } = self;
        let pauses = Pauses::new(active.len(), stopped);
        zone.load(bounds, active.len() + stopped.len());
        invariants.clear();
        stepper.invariants(places, invariants)?;
        if stepper.may_delay()? {
            zone.delay(&pauses.all_rebased(invariants));
        }
        let meter = &mut stepper.state.meter;
        let work = EXTRAPOLATION_WORK + zone.closure_work();
        meter.charge(work)?;
        let (restored, mut wider) = (pauses::prepare_extrapolation(zone, stopped, limits), Vec::new());
        let keep = |piece: Dbm<W>| {
            wider.extend(piece.within(&restored));
            Ok(())
        };
        problem.bounds.diagonals.widen(zone, places, limits, || meter.charge(work), keep)?;

        let named = |&place: &u32| {
            (problem.machine.clocks.certified[active[place as usize] as usize], place, pauses.origin(place))
        };
        for zone in &wider {
            for piece in problem.request.cuts.split(zone, stopped.iter().map(named), meter)? {
                meter.charge(work)?;
                let piece = PausedZone { zone: piece, pauses: pauses.clone() };
                if piece.within(invariants).and_then(|part| part.values(invariants)).is_some() {
                    result(&piece.zone, places)?;
                }
            }
        }
        Ok(())
    }

    /// Enters a state. Writes its active clocks, and returns the places of the stopped ones.
    pub fn stopped_in(&mut self, words: &[u64], active: &mut Vec<u32>) -> Result<Vec<u32>, Stop> {
        self.enter(words);
        self.problem
            .activity
            .clocks(&self.stepper.state.cells[self.problem.machine.first_location()..], active);
        active::place(active, &mut self.places);
        self.stepper.stopped(&self.places)
    }

    /// Those of these places whose clocks are stopped in the state last given to [`Self::stopped_in`].
    pub fn stopped_among(&mut self, places: &[u32]) -> Result<Vec<u32>, Stop> {
        self.stepper.stopped(places)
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
