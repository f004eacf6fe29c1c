//! The successors of a zone by one given step, or by a delay, with no extrapolation.

use itertools::Itertools;

use crate::budget::{Meter, Stop};
use crate::semantics::exact::place;
use crate::semantics::{ActiveZone, Machine, Stepper};
use crate::zone::{Atom, Zone};

/// The work of taking a step from a small zone.
const STEP_WORK: u64 = 3_000;

/// A step, with what it requires of the clocks and what it does to them.
#[derive(Default, PartialEq, Eq, Hash)]
pub(super) struct Transition {
    /// Each process with its edge, the sender first.
    pub edges: Vec<(u32, u32)>,
    pub guard: Vec<Atom>,
    pub resets: Vec<(u32, i32)>,
}

/// One way to spend the time between two steps.
pub(crate) struct Delay {
    /// Where it may end.
    pub zone: Zone,
    /// What must hold when it begins.
    pub on_entry: Vec<Atom>,
    /// What must hold at each of some later instants. The last of them is its end.
    pub instants: Vec<Vec<Atom>>,
}

impl Delay {
    /// Any delay that the stepper's state allows. `places` has each clock's index in the zone.
    pub fn any(stepper: &mut Stepper, mut zone: Zone, places: &[u32]) -> Result<Self, Stop> {
        stepper.delay(&mut zone, places)?;
        Ok(Self { zone, on_entry: Vec::new(), instants: vec![Vec::new()] })
    }
}

/// Edges with their processes in place of the processes' positions in the machine.
pub(crate) fn edges_by_process(machine: &Machine, edges: &[(u32, u32)]) -> Vec<(u32, u32)> {
    edges.iter().map(|&(position, edge)| (machine.processes[position as usize], edge)).collect()
}

/// A discrete state, from whose zones steps are taken.
pub(super) struct Successors<'a> {
    pub stepper: Stepper<'a>,
    pub source: ActiveZone<i64>,
}

impl<'a> Successors<'a> {
    /// Starts in the initial state, with zones over all the machine's clocks.
    pub fn new(machine: &'a Machine<'a>, meter: Meter<'a>) -> Self {
        let mut this = Self {
            stepper: Stepper::new(machine, meter),
            source: ActiveZone::over(machine.clocks.dimension()),
        };
        this.activate(&Vec::from_iter(0..machine.clocks.dimension() as u32));
        this
    }

    /// From now on, the zones that are given to it are over these clocks.
    pub fn activate(&mut self, clocks: &[u32]) {
        place(clocks, &mut self.source.places);
    }

    /// Emits each step from a zone that has no fault and whose edges are `wanted`, with the discrete
    /// state and the zone that it enters. That zone is over the `active` clocks.
    pub fn take(
        &mut self,
        zone: Zone,
        wanted: impl Fn(&[(u32, u32)]) -> bool,
        active: &[u32],
        mut emit: impl FnMut(Transition, Vec<i32>, Zone),
    ) -> Result<(), Stop> {
        let Self { stepper, source } = self;
        let work = 8 * active.len().pow(2) as u64;
        stepper.state.meter.charge(STEP_WORK + work)?;
        source.zone = zone;
        stepper.enumerate(source)?;
        let (steps, mut bounds) = (&stepper.steps, Vec::new());
        for step in steps.list.iter().filter(|step| step.fault.is_none()) {
            let edges = edges_by_process(stepper.machine, steps.edges(step));
            if !wanted(&edges) {
                continue;
            }
            stepper.state.meter.charge(work)?;
            let (guard, resets) = (steps.atoms(step), steps.resets(step));
            let Some((enabled, places)) = source.placed_within(guard) else { continue };
            let origin = |&clock: &u32| match resets.iter().rfind(|reset| reset.0 == clock) {
                Some(&(_, value)) => (0, value.into()),
                None => (places[clock as usize], 0),
            };
            enabled.project(&active.iter().map(origin).collect_vec(), &mut bounds);
            let mut target = stepper.state.cells.clone();
            steps.apply(step, &mut target);
            let transition = Transition { edges, guard: guard.to_vec(), resets: resets.to_vec() };
            emit(transition, target, Zone::from_flat(&bounds, active.len()));
        }
        Ok(())
    }
}
