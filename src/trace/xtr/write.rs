//! Runs as traces for UPPAAL's simulator, in the layout of the files that its editor writes.
//!
//! Such a trace is symbolic: each state has the zone of all that the steps so far and a delay can reach.
//! Everything is numbered as UPPAAL numbers it.

use std::fmt::{self, Display, Formatter};
use std::io;

use itertools::Itertools;
use ttsb_check::format::{Interface, Run, RunStep};

use super::names::{XtrVersion, clocks};
use crate::budget::{Meter, Stop};
use crate::network::{AFTER_UPDATE, Analysed, Slot};
use crate::semantics::{Clocks, Machine};
use crate::trace::concrete::Trace;
use crate::trace::simulator::Valuation;
use crate::trace::successors::{Delay, Successors};
use crate::uppaal::Elaboration;
use crate::zone::{Atom, Zone};

/// The work of writing one number.
pub(super) const NUMBER_WORK: u64 = 40;

/// Why a trace was not written, or not to its end.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Obstacle {
    #[error("its run is not one of the model's own processes")]
    OtherProcesses,
    #[error("{0} has branchpoints, which ttsb cannot put in a trace")]
    Branchpoints(String),
    #[error("a fault in ttsb: its run does not replay")]
    Spurious,
    #[error(transparent)]
    Stopped(#[from] Stop),
    #[error(transparent)]
    Write(#[from] io::Error),
}

#[derive(Debug, PartialEq)]
pub(super) struct State {
    pub locations: Vec<i32>,
    pub zone: Zone,
    pub values: Vec<i32>,
}

/// The run that a trace was made from.
pub(super) fn run_of<'t>(model: &Elaboration, trace: &'t Trace) -> Result<&'t Run, Obstacle> {
    let source = trace.source.as_ref().filter(|source| source.processes == model.network.system);
    Ok(&source.ok_or(Obstacle::OtherProcesses)?.run)
}

/// The processes that UPPAAL has: all but the one that runs `after_update`, which comes last.
pub(super) fn listed_processes(model: &Elaboration) -> &[u32] {
    match &model.network.system[..] {
        [listed @ .., last] if model.origins.processes[*last as usize].template == AFTER_UPDATE => listed,
        all => all,
    }
}

/// The edges of those processes in a step.
pub(super) fn listed_edges<'s>(model: &Elaboration, step: &'s RunStep) -> &'s [(u32, u32)] {
    match &step.edges[..] {
        [listed @ .., (last, _)] if model.origins.processes[*last as usize].template == AFTER_UPDATE => {
            listed
        }
        all => all,
    }
}

/// The values that UPPAAL lists for a state with these cells.
pub(super) fn values(model: &Elaboration, cells: &[i32]) -> impl Iterator<Item = i32> {
    model.origins.layout.values.iter().map(|slot| match *slot {
        Slot::Variable(variable) => cells[variable as usize],
        Slot::Fixed { value, .. } => value,
    })
}

/// Writes the file one state at a time.
pub(super) fn write(
    model: &Elaboration,
    trace: &Trace,
    version: XtrVersion,
    meter: Meter,
    out: &mut dyn io::Write,
) -> Result<(), Obstacle> {
    let Elaboration { network, origins, .. } = model;
    let run = run_of(model, trace)?;
    let mut movers = run.steps.iter().flat_map(|step| &step.edges).map(|&(process, _)| process as usize);
    if let Some(process) = movers.find(|&process| origins.processes[process].has_branchpoints) {
        return Err(Obstacle::Branchpoints(network.processes[process].name.clone()));
    }
    follow(model, run, version, meter, |step, state| {
        write!(out, "{state}")?;
        let Some(step) = step else { return Ok(()) };
        for &(process, edge) in listed_edges(model, step) {
            let position = network.system.iter().position(|&it| it == process).ok_or(Obstacle::Spurious)?;
            let origin = &origins.processes[process as usize].edges[edge as usize];
            write!(out, "{position} {} ", origin.written)?;
            origin.selected.iter().try_for_each(|(_, value)| write!(out, "{value} "))?;
            writeln!(out, ";")?;
        }
        Ok(writeln!(out, ".")?)
    })?;
    Ok(writeln!(out, ".")?)
}

/// Visits each symbolic state of a run, with the step that leads to it.
pub(super) fn follow(
    model: &Elaboration,
    run: &Run,
    version: XtrVersion,
    meter: Meter,
    mut visit: impl FnMut(Option<&RunStep>, State) -> Result<(), Obstacle>,
) -> Result<(), Obstacle> {
    let Elaboration { network, origins, .. } = model;
    // The machine has the network's clocks under their own numbers, and then one for the global time.
    let (analysed, dimension) = (Analysed::new(network, origins), network.clocks.len() + 1);
    let numbering = Clocks::new(dimension, &(1..dimension).collect());
    let mut machine = Machine::new(&analysed, &network.system, numbering, &Interface::default());
    machine.follows_rates = analysed.stopwatches.exist();
    let (all, written) = (Vec::from_iter(0..dimension as u32), clocks(model, version));
    let written = written.into_iter().map(|(_, clock)| (clock, 0)).collect_vec();
    let mut arrive = |successors: &mut Successors, zone, step| {
        let (zone, mut bounds) = (Delay::any(&mut successors.stepper, zone, &all)?.zone, Vec::new());
        zone.project(&written, &mut bounds);
        let state = &mut *successors.stepper.state;
        state.meter.charge(NUMBER_WORK * (state.cells.len() + bounds.len()) as u64)?;
        let values = values(model, &state.cells).collect();
        let locations = state.cells[machine.first_location()..][..listed_processes(model).len()].to_vec();
        visit(step, State { locations, zone: Zone::from_flat(&bounds, written.len()), values })?;
        Ok::<_, Obstacle>(zone)
    };
    let (mut successors, mut valuation) =
        (Successors::new(&machine, meter), Valuation::new(dimension, run.denominator));
    let mut zone = arrive(&mut successors, Zone::origin(dimension), None)?;
    for step @ RunStep { delay, edges } in &run.steps {
        // Where priorities or a broadcast cut the zone into pieces, the run's valuation picks one.
        valuation.stopped = successors.stepper.stopped(&all)?;
        valuation.wait(*delay);
        let mut taken = None;
        successors.take(
            zone,
            |others| others == edges,
            &all,
            |transition, target, zone| {
                if transition.guard.iter().all(|&atom| valuation.satisfies(atom)) {
                    taken.get_or_insert((transition.resets, target, zone));
                }
            },
        )?;
        let (resets, target, entered) = taken.ok_or(Obstacle::Spurious)?;
        valuation.reset(&resets);
        successors.stepper.enter(&target);
        zone = arrive(&mut successors, entered, Some(step))?;
    }
    Ok(())
}

impl Display for State {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        self.locations.iter().try_for_each(|location| writeln!(f, "{location}"))?;
        writeln!(f, ".")?;
        // A reader may not know that clocks are at least 0, so those bounds are written too.
        let floors = (1..self.zone.dimension() as u32).map(|clock| Atom::new(0, clock, false, 0));
        let is_tight = |floor: &Atom| self.zone.get(0, floor.right as usize) == floor.bound;
        for atom in self.zone.constraints().into_iter().chain(floors.filter(is_tight)).sorted() {
            // In this format the odd bounds are the strict ones, so the lowest bit is flipped.
            writeln!(f, "{}\n{}\n{}\n.", atom.left, atom.right, atom.bound ^ 1)?;
        }
        writeln!(f, ".")?;
        self.values.iter().try_for_each(|value| writeln!(f, "{value}"))?;
        writeln!(f, ".")
    }
}
