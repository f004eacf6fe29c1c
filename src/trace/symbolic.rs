//! A path through the zone graph, and the run with exact delays that replaying it gives.

use std::rc::Rc;
use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashSet;
use ttsb_check::format::{Run, RunStep};

use super::replay::Replay;
use super::successors::{Delay, Successors, Transition};
use crate::budget::{Meter, Stop};
use crate::semantics::exact::{Activity, Problem, Slicing};
use crate::semantics::{ActiveZone, Machine, Stepper};
use crate::zone::{Atom, ExactDelays, StopwatchTimeline, Timeline, Zone};

/// The work of adding a step or a delay to a timeline, or a step to a run.
const TIMING_WORK: u64 = 200;

/// Steps from the initial state, in the model's own names: any symmetry reduction has been undone.
#[derive(Clone, Default)]
pub(crate) struct SymbolicPath {
    /// For each step, the processes that move in ascending order, each with its edge.
    edges: Vec<(u32, u32)>,
    /// For each step, the cells that it changes, with their new values. The first step lists every cell.
    writes: Vec<(u32, i32)>,
    /// Where each step's part of `edges` and of `writes` ends.
    ends: Vec<(usize, usize)>,
    last_state: Vec<i32>,
    /// The permutation, as a word of generators, that takes the last state to the one that the search stored.
    pub sorting: Vec<u32>,
    /// Whether the search used symmetry. A step may then name the edge of an interchangeable process.
    is_symmetric: bool,
    /// The clocks that the search kept in its zones, and the variables that it left out of its states.
    reduction: Option<(Arc<Activity>, Arc<Slicing>)>,
    /// Whether the run meets a strict bound such as `x > 3` at 3.01 and not at 4, as the fastest run must.
    pub is_earliest: bool,
}

/// Gives the ways to delay in a zone, with these places of the clocks, that is entered after so many steps.
pub(crate) trait Delays: Fn(usize, &mut Stepper, Zone, &[u32]) -> Result<Vec<Delay>, Stop> {}

impl<F: Fn(usize, &mut Stepper, Zone, &[u32]) -> Result<Vec<Delay>, Stop>> Delays for F {}

/// The constraints, over the machine's clocks, under which a run may end in a zone. `None` if it may not.
pub(crate) type Ending = Result<Option<Vec<Atom>>, Stop>;

/// One way for a run to end.
pub(crate) struct Finish {
    pub atoms: Vec<Atom>,
    /// With stopwatches, a constraint that runs along the path must come arbitrarily close to.
    pub approached: Option<Atom>,
}

impl From<Vec<Atom>> for Finish {
    fn from(atoms: Vec<Atom>) -> Self {
        Self { atoms, approached: None }
    }
}

/// An [`Ending`], or several ways to end, of which the first that a run allows is taken.
pub(crate) trait Finishes: IntoIterator<Item: Into<Finish>> {}

impl<T: IntoIterator<Item: Into<Finish>>> Finishes for T {}

/// What a step or a delay of the replay requires of the times of the run.
#[derive(PartialEq, Eq, Hash)]
enum Label {
    Step(Transition),
    Delay {
        on_entry: Vec<Atom>,
        instants: Vec<Vec<Atom>>,
        /// None if time may not pass.
        invariants: Option<Vec<Atom>>,
        stopped: Vec<u32>,
    },
}

/// The labels of a replay. A long path has few distinct ones, so each is stored once.
#[derive(Default)]
struct Labels(FxHashSet<Rc<Label>>);

impl Labels {
    fn intern(&mut self, label: Label) -> Rc<Label> {
        self.0.get(&label).cloned().unwrap_or_else(|| {
            let label = Rc::new(label);
            self.0.insert(label.clone());
            label
        })
    }
}

impl SymbolicPath {
    /// Adds a step: each process that moves with its edge, and the discrete state after it.
    pub fn push(&mut self, edges: impl IntoIterator<Item = (u32, u32)>, target: Vec<i32>) {
        self.edges.extend(edges.into_iter().sorted());
        let changed =
            (0..).zip(&target).filter(|&(cell, new)| self.last_state.get(cell as usize) != Some(new));
        self.writes.extend(changed.map(|(cell, &new)| (cell, new)));
        self.ends.push((self.edges.len(), self.writes.len()));
        self.last_state = target;
    }

    /// Adds a successor as the search has it: the positions and edges that moved, the word of generators
    /// that sorted it, and its packed state. One without edges only changes the permutation.
    pub fn extend(&mut self, problem: &Problem, edges: &[(u32, u32)], word: &[u32], words: &[u64]) {
        let Problem { sorter, machine, activity, slicing, .. } = problem;
        self.is_symmetric = !sorter.is_trivial();
        self.reduction.get_or_insert_with(|| (activity.clone(), slicing.clone()));
        let sorting = sorter.compose(&self.sorting, word);
        let before = std::mem::replace(&mut self.sorting, sorting);
        let original = |&(position, edge): &(u32, u32)| {
            (sorter.original_process(&before, machine.processes[position as usize]), edge)
        };
        if !edges.is_empty() {
            self.push(edges.iter().map(original), self.cells(problem, words));
        }
    }

    /// The last state in the model's own names, given the packed state that the search has stored for it.
    pub fn cells(&self, problem: &Problem, words: &[u64]) -> Vec<i32> {
        problem.sorter.original_cells(&self.sorting, &problem.cells(words))
    }

    /// For each place in the zones of the last stored state, the machine's clock in the model's own names.
    pub fn clocks(&self, problem: &Problem, words: &[u64]) -> Vec<u32> {
        let sources = problem.sorter.sources(&self.sorting, problem.machine.clocks.dimension());
        let active = problem.active_clocks(&problem.cells(words));
        active.into_iter().map(|clock| sources[clock as usize]).collect()
    }

    pub fn steps(&self) -> usize {
        self.ends.len()
    }

    /// A run along the path, with any delays. `ending` is given a zone in which the inactive clocks are free.
    ///
    /// `None` if the path is spurious: only extrapolation, or the zone around a stopwatch, has made it or its
    /// ending possible.
    pub fn run<F: Finishes>(
        &self,
        machine: &Machine,
        mut ending: impl FnMut(&mut Stepper, Zone) -> Result<F, Stop>,
    ) -> Result<Option<Run>, Stop> {
        self.run_to(machine, |stepper, last| ending(stepper, last.zone.spread(&last.places)))
    }

    /// Like [`Self::run`], for an ending that takes a zone over the active clocks only.
    pub fn run_to<F: Finishes>(
        &self,
        machine: &Machine,
        ending: impl FnMut(&mut Stepper, &mut ActiveZone<i64>) -> Result<F, Stop>,
    ) -> Result<Option<Run>, Stop> {
        let delays =
            |_, stepper: &mut Stepper, zone, places: &[u32]| Ok(vec![Delay::any(stepper, zone, places)?]);
        let activity = self.reduction.as_ref().map(|(activity, _)| &**activity);
        Ok(self.replay(machine, activity, delays, ending)?.map(|(run, _)| run))
    }

    /// A run with only these delays, and for each delay the time up to the first of its instants. Zones are
    /// over the clocks that `activity` keeps, or else over all.
    pub fn replay<F: Finishes>(
        &self,
        machine: &Machine,
        activity: Option<&Activity>,
        delays: impl Delays,
        mut ending: impl FnMut(&mut Stepper, &mut ActiveZone<i64>) -> Result<F, Stop>,
    ) -> Result<Option<(Run, Vec<u64>)>, Stop> {
        let (dimension, meter) =
            (machine.clocks.dimension(), machine.budget.map_or(Meter::free(), Meter::finishing));
        let (mut successors, mut labels) = (Successors::new(machine, meter), Labels::default());
        let all_clocks = Vec::from_iter(0..dimension as u32);
        let (mut cells, mut active) = (successors.stepper.state.cells.clone(), all_clocks.clone());
        let find_active = |cells: &[i32], active: &mut Vec<u32>| {
            activity.inspect(|activity| activity.clocks(&cells[machine.first_location()..], active));
        };
        let blanked = |mut cells: Vec<i32>| {
            self.reduction
                .as_ref()
                .inspect(|(_, slicing)| slicing.blank(machine.analysed.network, &mut cells));
            cells
        };
        find_active(&cells, &mut active);
        let start = labels.intern(Label::Step(Transition::default()));
        let (mut replay, mut starts) = (Replay::new(Zone::origin(active.len()), start), (0, 0));
        for step in 0.. {
            successors.activate(&active);
            let Successors { stepper, source } = &mut successors;
            let (invariants, stopped) =
                (stepper.delay_invariants(&all_clocks)?, stepper.stopped(&all_clocks)?);
            replay.advance(|zone, _, emit| {
                for Delay { zone, on_entry, instants } in delays(step, stepper, zone, &source.places)? {
                    let (invariants, stopped) = (invariants.clone(), stopped.clone());
                    emit(zone, labels.intern(Label::Delay { on_entry, instants, invariants, stopped }));
                }
                Ok(())
            })?;
            let Some(&ends) = self.ends.get(step).filter(|_| !replay.branches().is_empty()) else { break };
            self.writes[starts.1..ends.1].iter().for_each(|&(cell, value)| cells[cell as usize] = value);
            find_active(&cells, &mut active);
            let (edges, wanted) = (&self.edges[starts.0..ends.0], blanked(cells.clone()));
            replay.advance(|zone, _, emit| {
                successors.take(
                    zone,
                    |taken| self.matches(taken, edges),
                    &active,
                    |transition, target, zone| {
                        if blanked(target) == wanted {
                            emit(zone, labels.intern(Label::Step(transition)));
                        }
                    },
                )
            })?;
            let charge = |tests| successors.stepper.state.meter.charge(tests * active.len() as u64);
            replay.prune(usize::MAX, |_| 0, |outer, inner| outer.state.includes(&inner.state), charge)?;
            successors.stepper.enter(&cells);
            starts = ends;
        }
        let Successors { stepper, source } = &mut successors;
        for index in 0..replay.branches().len() {
            source.zone.clone_from(&replay.branches()[index].state);
            for finish in ending(stepper, source)?.into_iter().map(Into::<Finish>::into) {
                let meter = &mut stepper.state.meter;
                if !machine.follows_rates {
                    return self.time(dimension, &replay.into_labels(index), &finish.atoms, meter);
                }
                if let Some(run) = time_with_stopwatches(dimension, &replay.labels(index), &finish, meter)? {
                    return Ok(Some((run, Vec::new())));
                }
            }
        }
        Ok(None)
    }

    /// Whether a step with the edges `taken` can be the path's step with these edges.
    fn matches(&self, taken: &[(u32, u32)], edges: &[(u32, u32)]) -> bool {
        let is_alike = |(a, b): (&(u32, u32), &(u32, u32))| a == b || a.0 == b.0 && self.is_symmetric;
        taken.len() == edges.len() && taken.iter().sorted().zip(edges).all(is_alike)
    }

    /// Solves the constraints of a replay's labels, and `ending` after them, for the delays of a run.
    fn time(
        &self,
        dimension: usize,
        labels: &[Rc<Label>],
        ending: &[Atom],
        meter: &mut Meter,
    ) -> Result<Option<(Run, Vec<u64>)>, Stop> {
        // For each delay: its start, its first instant and its end.
        let (mut timeline, mut moments) = (Timeline::new(dimension), Vec::new());
        for label in labels {
            meter.charge(TIMING_WORK)?;
            match &**label {
                Label::Step(Transition { guard, resets, .. }) => {
                    timeline.require(guard);
                    resets.iter().for_each(|&(clock, value)| timeline.reset(clock, value));
                }
                Label::Delay { on_entry, instants, invariants, .. } => {
                    timeline.require(on_entry);
                    let (start, mut first) = (timeline.now(), None);
                    for atoms in instants {
                        if let Some(invariants) = invariants {
                            timeline.wait(false);
                            timeline.require(invariants);
                        }
                        timeline.require(atoms);
                        first.get_or_insert(timeline.now());
                    }
                    moments.push([start, first.unwrap_or(start), timeline.now()]);
                }
            }
        }
        timeline.require(ending);
        let schedule = if self.is_earliest { timeline.solve_closely(meter) } else { timeline.solve(meter) }?;
        drop(timeline);
        let Some(schedule) = schedule else { return Ok(None) };
        let mut run = Run { denominator: schedule.denominator, steps: Vec::new(), final_delay: 0 };
        let mut pauses = Vec::new();
        // Labels alternate between steps and delays, and the first stands for the initial state.
        let mut steps = labels.iter().skip(2).step_by(2).map(|label| &**label);
        for [start, first, end] in moments {
            meter.charge(TIMING_WORK)?;
            let since_start = |moment| u64::try_from(schedule.time(moment) - schedule.time(start)).ok();
            let Some((pause, delay)) = since_start(first).zip(since_start(end)) else { return Ok(None) };
            pauses.push(pause);
            match steps.next() {
                Some(Label::Step(step)) => run.steps.push(RunStep { delay, edges: step.edges.clone() }),
                _ => run.final_delay = delay,
            }
        }
        Ok(Some((run, pauses)))
    }
}

/// Like [`SymbolicPath::time`], for labels whose delays are any that their states allow.
fn time_with_stopwatches(
    dimension: usize,
    labels: &[&Rc<Label>],
    finish: &Finish,
    meter: &mut Meter,
) -> Result<Option<Run>, Stop> {
    let (mut timeline, mut waits) = (StopwatchTimeline::new(dimension), Vec::new());
    for label in labels {
        match &***label {
            Label::Step(Transition { guard, resets, .. }) => {
                timeline.require(guard, meter)?;
                resets.iter().for_each(|&(clock, value)| timeline.reset(clock, value));
            }
            Label::Delay { invariants: None, .. } => waits.push(None),
            Label::Delay { invariants: Some(invariants), stopped, .. } => {
                waits.push(Some(timeline.wait(stopped)));
                timeline.require(invariants, meter)?;
            }
        }
    }
    timeline.require(&finish.atoms, meter)?;
    let Some(ExactDelays { denominator, delays }) = timeline.solve(finish.approached, meter)? else {
        return Ok(None);
    };
    let mut delays = waits.into_iter().map(|wait| wait.map_or(0, |index| delays[index]));
    let edges = labels.iter().skip(1).filter_map(|label| match &***label {
        Label::Step(step) => Some(step.edges.clone()),
        Label::Delay { .. } => None,
    });
    let steps = edges.zip(&mut delays).map(|(edges, delay)| RunStep { delay, edges }).collect();
    Ok(Some(Run { denominator, steps, final_delay: delays.next().unwrap_or(0) }))
}
