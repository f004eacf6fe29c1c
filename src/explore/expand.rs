//! The successors of one symbolic state.

use ttsb_check::format::Goal;

use super::settle::Settler;
use super::{Problem, active};
use crate::budget::Exhausted;
use crate::network::Meter;
use crate::semantics::{Region, Stepper};
use crate::zone::{Atom, Dbm, Word};

/// The work of taking up a small state, and of building a successor and looking it up.
const LOADING_WORK: u64 = 200;
const SUCCESSOR_WORK: u64 = 150;

pub(crate) struct Successor<'s, W> {
    pub words: &'s [u64],
    /// The zone in which the state is entered; under symmetry or when a goal is avoided, already
    /// settled and sorted.
    pub bounds: &'s [W],
    pub edges: &'s [(u32, u32)],
    /// Its step's index among the stepper's, if a step led to it.
    pub step: Option<usize>,
    /// The generators that sorted it.
    pub word: &'s [u32],
}

/// A faulty step can be taken.
pub(crate) struct FaultyStep;

pub(crate) struct Expander<'a, W> {
    pub problem: &'a Problem<'a>,
    pub stepper: Stepper<'a>,
    pub region: Region<W>,
    /// The state that the stepper is in.
    source: Vec<u64>,
    active: Vec<u32>,
    invariants: Vec<Atom>,
    target: Target<'a, W>,
}

/// The successor that is being built.
struct Target<'a, W> {
    problem: &'a Problem<'a>,
    words: Vec<u64>,
    locations: Vec<i32>,
    active: Vec<u32>,
    /// For each active clock, the place of a clock of the source and an offset from it.
    sources: Vec<(u32, W)>,
    bounds: Vec<W>,
    settler: Settler<'a, W>,
}

impl<'a, W: Word> Expander<'a, W> {
    pub fn new(problem: &'a Problem<'a>) -> Self {
        Self::metered(problem, Meter::free())
    }

    /// Nothing that it has given counts unless [`Self::check`] passes afterwards.
    pub fn metered(problem: &'a Problem<'a>, meter: Meter<'a>) -> Self {
        let words = vec![0; problem.layout.words];
        let (locations, active, sources, bounds) = Default::default();
        Self {
            problem,
            stepper: Stepper::metered(problem.machine, meter),
            region: Region::over(problem.machine.clocks.dimension()),
            source: Vec::new(),
            active: Vec::new(),
            invariants: Vec::new(),
            target: Target {
                problem,
                words,
                locations,
                active,
                sources,
                bounds,
                settler: Settler::metered(problem, meter),
            },
        }
    }

    /// Fails if some of its work was cut short.
    #[inline]
    pub fn check(&self) -> Result<(), Exhausted> {
        let meters = self.stepper.state.meter.check().and(self.target.settler.stepper.state.meter.check());
        meters.and(self.stepper.steps.complete())
    }

    /// Makes its successors leave out the states that have the goal.
    pub fn avoiding(mut self, goal: Goal) -> Self {
        self.target.settler.avoided = Some(goal);
        self
    }

    /// The initial state, as if it were a successor.
    pub fn initial(problem: &'a Problem<'a>, emit: impl FnMut(Successor<W>)) {
        Self::new(problem).start(emit);
    }

    /// Like [`Self::initial`], for an expander that has loaded nothing.
    pub fn start(self, mut emit: impl FnMut(Successor<W>)) {
        let Self { problem, stepper, mut target, .. } = self;
        problem.layout.pack(&stepper.state.cells, &mut target.words);
        problem.activity.clocks(&stepper.state.cells[problem.machine.first_location()..], &mut target.active);
        target.bounds = vec![W::ZERO; target.active.len().pow(2)];
        target.finish(&[], None, &mut emit);
    }

    /// Another zone of the loaded state, as if it were a successor.
    pub fn arrive(&mut self, zone: &Dbm<W>, mut emit: impl FnMut(Successor<W>)) {
        self.target.words.copy_from_slice(&self.source);
        zone.store(&mut self.target.bounds);
        self.target.finish(&[], None, &mut emit);
    }

    /// Takes up a stored state, cuts its zone to the invariants, and finds its steps.
    #[inline]
    pub fn load(&mut self, words: &[u64], bounds: &[W]) {
        self.enter(words, bounds);
        self.stepper.enumerate(&mut self.region);
    }

    /// Like [`Self::load`], without the steps.
    #[inline]
    pub fn enter(&mut self, words: &[u64], bounds: &[W]) {
        let Self { problem, stepper, region, active, invariants, .. } = self;
        problem.layout.update(&mut self.source, words, &mut stepper.state.cells);
        stepper.state.meter.note(LOADING_WORK + (words.len() + bounds.len() / 4) as u64);
        problem.activity.clocks(&stepper.state.cells[problem.machine.first_location()..], active);
        active::place(active, &mut region.places);
        region.zone.load(bounds, active.len());
        invariants.clear();
        stepper.known_invariants(invariants);
        for &atom in invariants.iter() {
            let exists = region.zone.constrain(region.placed(atom));
            debug_assert!(exists);
        }
    }

    /// Gives the successors of all steps that are not faulty.
    #[inline]
    pub fn successors(&mut self, mut emit: impl FnMut(Successor<W>)) -> Result<(), FaultyStep> {
        (0..self.stepper.steps.list.len()).map(|step| self.take(step, &mut emit)).fold(Ok(()), Result::and)
    }

    /// Gives the successors of the step with this index, which has none if the zone does not allow it.
    #[inline(always)]
    pub fn take(&mut self, index: usize, emit: &mut impl FnMut(Successor<W>)) -> Result<(), FaultyStep> {
        let Self { problem, stepper: Stepper { steps, state, .. }, region, target, .. } = self;
        let (step, first_location) = (&steps.list[index], problem.machine.first_location());
        if state.meter.charge(SUCCESSOR_WORK + self.source.len() as u64 + 4 * region.work()).is_err() {
            return Ok(());
        }
        let Some((enabled, places)) = region.placed_within(steps.atoms(step)) else { return Ok(()) };
        if step.fault.is_some() {
            return Err(FaultyStep);
        }
        let (locations, edges) = (&state.cells[first_location..], steps.edges(step));
        target.words.copy_from_slice(&self.source);
        let mut same_clocks = true;
        for &(cell, value) in steps.writes(step) {
            problem.layout.set(&mut target.words, cell as usize, value);
            if let Some(position) = (cell as usize).checked_sub(first_location) {
                same_clocks &= problem.activity.is_same(position, locations[position], value);
            }
        }
        problem.layout.erase_dead(&mut target.words, edges.iter().map(|&(position, _)| position));
        if !same_clocks {
            target.locations.clear();
            target.locations.extend_from_slice(locations);
            for &(cell, value) in steps.writes(step) {
                if let Some(position) = (cell as usize).checked_sub(first_location) {
                    target.locations[position] = value;
                }
            }
            problem.activity.clocks(&target.locations, &mut target.active);
        }
        let active = if same_clocks { &self.active } else { &target.active };
        active::sources(active, places, steps.resets(step), &mut target.sources);
        enabled.project(&target.sources, &mut target.bounds);
        target.finish(edges, Some(index), emit);
        Ok(())
    }
}

impl<W: Word> Target<'_, W> {
    #[inline(always)]
    fn finish(&mut self, edges: &[(u32, u32)], step: Option<usize>, emit: &mut impl FnMut(Successor<W>)) {
        if self.problem.sorter.is_trivial() && self.settler.avoided.is_none() {
            emit(Successor { words: &self.words, bounds: &self.bounds, edges, step, word: &[] });
        } else {
            self.finish_sorted(edges, step, emit);
        }
    }

    /// Settles first, since extrapolation erases differences between members that do not matter.
    fn finish_sorted(
        &mut self,
        edges: &[(u32, u32)],
        step: Option<usize>,
        emit: &mut dyn FnMut(Successor<W>),
    ) {
        let Self { problem, words, active, sources, settler, .. } = self;
        if problem.sorter.is_trivial() {
            return settler.settle_packed(words, &self.bounds, |bounds| {
                emit(Successor { words, bounds, edges, step, word: &[] })
            });
        }
        settler.enter(words);
        let mut unsorted = settler.stepper.state.cells.clone();
        problem.open.blank(problem.machine.analysed.network, &mut unsorted);
        settler.stepper.state.meter.note(SUCCESSOR_WORK * (2 + problem.machine.processes.len() as u64 / 2));
        let (mut word, mut bounds) = (Vec::new(), Vec::new());
        settler.settle(&self.bounds, |zone, places| {
            let mut cells = unsorted.clone();
            problem.sorter.sort(&mut cells, zone, places, &mut word);
            problem.layout.pack(&cells, words);
            problem.activity.clocks(&cells[problem.machine.first_location()..], active);
            let former = problem.sorter.sources(&word, places.len());
            sources.clear();
            sources
                .extend(active.iter().map(|&clock| (places[former[clock as usize] as usize], W::narrow(0))));
            zone.project(sources, &mut bounds);
            emit(Successor { words, bounds: &bounds, edges, step, word: &word });
        });
    }
}
