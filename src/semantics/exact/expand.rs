//! The zone graph of the exact network: the successors of one symbolic state.

use ttsb_check::format::Goal;

use super::extrapolate::Extrapolator;
use super::problem::Problem;
use super::{active, pauses};
use crate::budget::{Meter, Stop};
use crate::semantics::active_zone::ActiveZone;
use crate::semantics::clocks::Clocks;
use crate::semantics::graph::{Emit, Successor, ZoneGraph};
use crate::semantics::step::Step;
use crate::semantics::stepper::Stepper;
use crate::zone::{Atom, Dbm, PausedZone, Pauses, Word};

/// The work of loading a small state, and of building a successor and looking it up.
const LOADING_WORK: u64 = 200;
const SUCCESSOR_WORK: u64 = 150;

pub(crate) struct Expander<'a, W> {
    pub problem: &'a Problem<'a>,
    pub stepper: Stepper<'a>,
    /// The loaded zone, within the invariants.
    pub source: ActiveZone<W>,
    /// The state that the stepper is in.
    words: Vec<u64>,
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
    extrapolator: Extrapolator<'a, W>,
}

impl<'a, W: Word> Expander<'a, W> {
    pub fn new(problem: &'a Problem<'a>, meter: Meter<'a>) -> Self {
        let words = vec![0; problem.layout.words];
        let (locations, active, sources, bounds) = Default::default();
        Self {
            problem,
            stepper: Stepper::new(problem.machine, meter),
            source: ActiveZone::over(problem.machine.clocks.dimension()),
            words: Vec::new(),
            active: Vec::new(),
            invariants: Vec::new(),
            target: Target {
                problem,
                words,
                locations,
                active,
                sources,
                bounds,
                extrapolator: Extrapolator::new(problem, meter),
            },
        }
    }

    /// Makes its successors leave out the states that satisfy the goal.
    pub fn avoiding(mut self, goal: Goal) -> Self {
        self.target.extrapolator.avoided = Some(goal);
        self
    }

    /// Another zone of the loaded state, as if it were a successor.
    pub fn arrive(&mut self, zone: &Dbm<W>, emit: &mut impl Emit<W>) -> Result<(), Stop> {
        self.target.words.copy_from_slice(&self.words);
        zone.store(&mut self.target.bounds);
        self.target.finish(&[], None, emit)
    }

    /// Whether a step with a run-time error can be taken from the loaded zone.
    #[inline]
    pub fn has_faulty_step(&mut self) -> bool {
        if !self.problem.machine.follows_rates {
            return self.stepper.faulty_step(&mut self.source).is_some();
        }
        self.stepper
            .steps
            .list
            .iter()
            .any(|step| step.fault.is_some() && self.enabling(step, |_| false).is_some())
    }

    /// With stopwatches, the part of the loaded zone that allows a step, once the clocks at some places have resumed.
    /// Before they do it is cut only by the atoms that a checker has too, however that splits the step.
    fn enabling(&self, step: &Step, resumes: impl Fn(u32) -> bool) -> Option<PausedZone<W>> {
        let Self { problem, stepper, source, active, invariants, .. } = self;
        let atoms = Vec::from_iter(stepper.steps.atoms(step).iter().map(|&atom| source.placed(atom)));
        let required = match &source.paused {
            Some(paused) => paused.within(&atoms[..step.required])?,
            None => PausedZone::starting(&source.zone, &[]),
        };
        let resumed = required.resumed(|place| resumes(place) || problem.is_in_diagonal(active, place));
        resumed.within(&[&invariants[..], &atoms].concat())
    }

    /// Enters a stored state, and intersects its zone with the invariants. It does not list the steps.
    #[inline]
    pub fn enter(&mut self, words: &[u64], bounds: &[W]) -> Result<(), Stop> {
        let Self { problem, stepper, source, active, invariants, .. } = self;
        problem.layout.update(&mut self.words, words, &mut stepper.state.cells);
        stepper.state.meter.note(LOADING_WORK + (words.len() + bounds.len() / 4) as u64);
        problem.activity.clocks(&stepper.state.cells[problem.machine.first_location()..], active);
        active::place(active, &mut source.places);
        invariants.clear();
        stepper.invariants(&source.places, invariants)?;
        let stopped = stepper.stopped(&source.places)?;
        source.zone.load(bounds, active.len() + stopped.len());
        source.paused = None;
        if stopped.is_empty() {
            let exists = source.zone.constrain_all(invariants.iter().copied());
            debug_assert!(exists);
        } else {
            let stored =
                PausedZone { zone: source.zone.clone(), pauses: Pauses::new(active.len(), &stopped) };
            stepper.state.meter.note(2 * stored.work());
            source.paused = stored.within(invariants);
            let values = stored.within(invariants).and_then(|paused| paused.values(invariants));
            source.zone = values.expect("each zone that is stored meets the invariants");
        }
        Ok(())
    }

    /// Gives the successors of the step with this index. It has none if it is faulty, or the zone does not
    /// allow it.
    #[inline(always)]
    pub fn take(&mut self, index: usize, emit: &mut impl Emit<W>) -> Result<(), Stop> {
        let Self { problem, stepper: Stepper { steps, state, .. }, source, target, .. } = self;
        let (step, first_location) = (&steps.list[index], problem.machine.first_location());
        state.meter.charge(SUCCESSOR_WORK + self.words.len() as u64 + 4 * source.work())?;
        let atoms = if problem.machine.follows_rates { &[] } else { steps.atoms(step) };
        let Some((enabled, places)) = source.placed_within(atoms).filter(|_| step.fault.is_none()) else {
            return Ok(());
        };
        let (locations, edges) = (&state.cells[first_location..], steps.edges(step));
        target.words.copy_from_slice(&self.words);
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
        if problem.machine.follows_rates {
            return self.take_with_rates(index, emit);
        }
        let active = if same_clocks { &self.active } else { &target.active };
        active::sources(active, places, steps.resets(step), &mut target.sources);
        enabled.project(&target.sources, &mut target.bounds);
        target.finish(edges, Some(index), emit)
    }

    /// The rest of [`Self::take`] with stopwatches, once the target has its discrete state.
    fn take_with_rates(&mut self, index: usize, emit: &mut impl Emit<W>) -> Result<(), Stop> {
        let stopped = self.target.extrapolator.stopped_in(&self.target.words, &mut self.target.active)?;
        // The checker resumes no clock that the target stops, be it active there or not.
        let stay_stopped = self.target.extrapolator.stopped_among(&self.source.places)?;
        let (steps, active) = (&self.stepper.steps, &self.target.active);
        let step = &steps.list[index];
        let Some(enabled) = self.enabling(step, |place| !stay_stopped.contains(&place)) else {
            return Ok(());
        };
        self.stepper.state.meter.note(4 * enabled.work());
        let source = (&self.source.places[..], steps.resets(step));
        pauses::after_step(&enabled, source, (active, &stopped), &mut self.target.bounds);
        self.target.finish(steps.edges(step), Some(index), emit)
    }
}

impl<'a, W: Word> ZoneGraph for Expander<'a, W> {
    type Word = W;
    type Extrapolator = Extrapolator<'a, W>;

    fn initial(&mut self, mut emit: impl Emit<W>) -> Result<(), Stop> {
        let Self { problem, target, .. } = self;
        let cells = problem.machine.initial_cells();
        problem.layout.pack(&cells, &mut target.words);
        let stopped = target.extrapolator.stopped_in(&target.words, &mut target.active)?;
        target.bounds = vec![W::ZERO; (target.active.len() + stopped.len()).pow(2)];
        target.finish(&[], None, &mut emit)
    }

    #[inline]
    fn load(&mut self, words: &[u64], bounds: &[W]) -> Result<(), Stop> {
        self.enter(words, bounds)?;
        let Self { problem, stepper, source, active, .. } = self;
        let Some(paused) = &source.paused else { return stepper.enumerate(source) };
        let listing = problem.for_listing(&source.zone, &paused.pauses, active);
        let values = std::mem::replace(&mut source.zone, listing);
        stepper.enumerate(source)?;
        source.zone = values;
        Ok(())
    }

    #[inline]
    fn successors(&mut self, mut emit: impl Emit<W>) -> Result<(), Stop> {
        (0..self.stepper.steps.list.len()).try_for_each(|step| self.take(step, &mut emit))
    }

    fn follows_rates(&self) -> bool {
        self.problem.machine.follows_rates
    }

    fn clocks(&self) -> &Clocks {
        &self.problem.named_clocks
    }

    fn labels(&mut self, words: &[u64], cells: &mut Vec<i32>, clocks: &mut Vec<u32>) -> Result<(), Stop> {
        let Problem { machine, layout, slicing, activity, .. } = self.problem;
        let network = machine.analysed.network;
        cells.clone_from(&self.stepper.state.cells);
        layout.unpack(words, cells);
        slicing.erase(network, cells, |variable| network.variables[variable as usize].min);
        activity.clocks(&cells[machine.first_location()..], clocks);
        if machine.follows_rates {
            for place in self.target.extrapolator.stopped_in(words, clocks)? {
                clocks.push(machine.clocks.dimension() as u32 + clocks[place as usize]);
            }
        }
        Ok(())
    }
}

impl<W: Word> Target<'_, W> {
    #[inline(always)]
    fn finish(
        &mut self,
        edges: &[(u32, u32)],
        step: Option<usize>,
        emit: &mut impl Emit<W>,
    ) -> Result<(), Stop> {
        if self.problem.sorter.is_trivial() && self.extrapolator.avoided.is_none() {
            emit(Successor { words: &self.words, bounds: &self.bounds, edges, step, word: &[] })
        } else {
            self.finish_sorted(edges, step, emit)
        }
    }

    /// Extrapolates before it sorts, since that erases irrelevant differences between the members of a
    /// family.
    fn finish_sorted(
        &mut self,
        edges: &[(u32, u32)],
        step: Option<usize>,
        emit: &mut dyn Emit<W>,
    ) -> Result<(), Stop> {
        let Self { problem, words, active, extrapolator, .. } = self;
        if problem.sorter.is_trivial() {
            return extrapolator.extrapolate_packed(words, &self.bounds, |bounds| {
                emit(Successor { words, bounds, edges, step, word: &[] })
            });
        }
        extrapolator.enter(words);
        let mut unsorted = extrapolator.stepper.state.cells.clone();
        problem.slicing.blank(problem.machine.analysed.network, &mut unsorted);
        let sorting_work = SUCCESSOR_WORK * (2 + problem.machine.processes.len() as u64 / 2);
        extrapolator.stepper.state.meter.note(sorting_work);
        let (mut word, mut bounds) = (Vec::new(), Vec::new());
        extrapolator.extrapolate(&self.bounds, |zone, places| {
            let mut cells = unsorted.clone();
            problem.sorter.sort(&mut cells, zone, places, &mut word);
            problem.layout.pack(&cells, words);
            problem.activity.clocks(&cells[problem.machine.first_location()..], active);
            problem.sorter.permute(&word, zone, places, active, &mut bounds);
            emit(Successor { words, bounds: &bounds, edges, step, word: &word })
        })
    }
}
