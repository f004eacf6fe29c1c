//! The successors of one symbolic state.

use super::settle::Settler;
use super::{Problem, active};
use crate::semantics::{Region, Stepper};
use crate::zone::{Atom, Dbm, Word};

pub(super) struct Successor<'s, W> {
    pub words: &'s [u64],
    /// The zone in which the state is entered; under symmetry, already settled and sorted.
    pub bounds: &'s [W],
    pub edges: &'s [(u32, u32)],
    /// The generators that sorted it.
    pub word: &'s [u32],
}

/// A faulty step can be taken.
pub(super) struct FaultyStep;

pub(super) struct Expander<'a, W> {
    problem: &'a Problem<'a>,
    pub stepper: Stepper<'a>,
    pub region: Region<W>,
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
        let words = vec![0; problem.layout.words];
        let (locations, active, sources, bounds) = Default::default();
        Self {
            problem,
            stepper: Stepper::new(problem.machine),
            region: Region::new(Dbm::origin(problem.machine.clocks.dimension())),
            source: words.clone(),
            active: Vec::new(),
            invariants: Vec::new(),
            target: Target {
                problem,
                words,
                locations,
                active,
                sources,
                bounds,
                settler: Settler::new(problem),
            },
        }
    }

    /// The initial state, as if it were a successor.
    pub fn initial(problem: &'a Problem<'a>, mut emit: impl FnMut(Successor<W>)) {
        let Self { stepper, mut target, .. } = Self::new(problem);
        problem.layout.pack(&stepper.state.cells, &mut target.words);
        problem.activity.clocks(&stepper.state.cells[problem.machine.first_location()..], &mut target.active);
        target.bounds = vec![W::ZERO; target.active.len().pow(2)];
        target.finish(&[], &mut emit);
    }

    /// Takes up a stored state, cuts its zone to the invariants, and finds its steps.
    #[inline]
    pub fn load(&mut self, words: &[u64], bounds: &[W]) {
        let Self { problem, stepper, region, active, invariants, .. } = self;
        self.source.copy_from_slice(words);
        problem.layout.unpack(words, &mut stepper.state.cells);
        problem.activity.clocks(&stepper.state.cells[problem.machine.first_location()..], active);
        active::place(active, &mut region.places);
        region.zone.load(bounds, active.len());
        invariants.clear();
        stepper.known_invariants(invariants);
        for &atom in invariants.iter() {
            let exists = region.zone.constrain(region.placed(atom));
            debug_assert!(exists);
        }
        stepper.enumerate(region);
    }

    #[inline]
    pub fn successors(&mut self, mut emit: impl FnMut(Successor<W>)) -> Result<(), FaultyStep> {
        let Self { problem, stepper, region, target, .. } = self;
        let (steps, first_location) = (&stepper.steps, problem.machine.first_location());
        let locations = &stepper.state.cells[first_location..];
        for step in &steps.list {
            target.words.copy_from_slice(&self.source);
            let mut same_clocks = true;
            for &(cell, value) in steps.writes(step) {
                problem.layout.set(&mut target.words, cell as usize, value);
                if let Some(position) = (cell as usize).checked_sub(first_location) {
                    same_clocks &= problem.activity.is_same(position, locations[position], value);
                }
            }
            if !same_clocks {
                target.locations.clear();
                target.locations.extend_from_slice(locations);
                for &(position, edge) in steps.edges(step) {
                    target.locations[position as usize] = problem.machine.edge(position, edge).target as i32;
                }
                problem.activity.clocks(&target.locations, &mut target.active);
            }
            let active = if same_clocks { &self.active } else { &target.active };
            target.sources.clear();
            target.sources.extend(active.iter().map(|&clock| (region.places[clock as usize], W::narrow(0))));
            for &(clock, value) in steps.resets(step) {
                if let Ok(place) = active.binary_search(&clock) {
                    target.sources[place] = (0, W::narrow(value.into()));
                }
            }
            let Some(enabled) = region.within(steps.atoms(step)) else { continue };
            if step.fault.is_some() {
                return Err(FaultyStep);
            }
            enabled.project(&target.sources, &mut target.bounds);
            target.finish(steps.edges(step), &mut emit);
        }
        Ok(())
    }
}

impl<W: Word> Target<'_, W> {
    #[inline(always)]
    fn finish(&mut self, edges: &[(u32, u32)], emit: &mut impl FnMut(Successor<W>)) {
        if self.problem.sorter.is_trivial() {
            emit(Successor { words: &self.words, bounds: &self.bounds, edges, word: &[] });
        } else {
            self.finish_sorted(edges, emit);
        }
    }

    /// Settles first, since extrapolation erases differences between members that do not matter.
    fn finish_sorted(&mut self, edges: &[(u32, u32)], emit: &mut dyn FnMut(Successor<W>)) {
        let Self { problem, words, active, sources, settler, .. } = self;
        problem.layout.unpack(words, &mut settler.stepper.state.cells);
        let unsorted = settler.stepper.state.cells.clone();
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
            emit(Successor { words, bounds: &bounds, edges, word: &word });
        });
    }
}
