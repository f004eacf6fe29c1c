//! What holds in one discrete state: its guards, its invariants, and whether time may pass.

use std::ops::Range;

use ttsb_check::format::{Direction, Expr, LocationKind};

use super::machine::{Channel, Check, Effect, Place, Transition};
use super::openings::Openings;
use super::{Machine, Steps};
use crate::budget::Exhausted;
use crate::network::{Analysed, Cause, Comparison, Evaluator, Fault, Meter};
use crate::zone::Atom;

/// The work of looking at one edge.
const EDGE_WORK: u64 = 6;

/// The label in which a fault arose, by the process's position in the list and an index.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Site {
    Guard(u32, u32),
    Sync(u32, u32),
    Update(u32, u32),
    Invariant(u32, u32),
}

#[derive(Clone, Debug)]
pub(crate) struct SitedFault {
    pub fault: Box<Fault>,
    pub site: Site,
}

impl Site {
    pub fn position(self) -> u32 {
        let (Self::Guard(position, _)
        | Self::Sync(position, _)
        | Self::Update(position, _)
        | Self::Invariant(position, _)) = self;
        position
    }
}

impl SitedFault {
    /// The fault and its place, in the words of `process`.
    pub fn describe(&self, analysed: &Analysed, process: u32) -> String {
        let origin = &analysed.origins.processes[process as usize];
        let edge = |index: u32| (&origin.edges[index as usize], analysed.describe_edge(process, index));
        let (kind, label, owner) = match self.site {
            Site::Guard(_, index) => ("guard", &edge(index).0.guard, edge(index).1),
            Site::Sync(_, index) => ("channel", &edge(index).0.sync, edge(index).1),
            Site::Update(_, index) => ("update", &edge(index).0.update, edge(index).1),
            Site::Invariant(_, at) => (
                "invariant",
                &origin.locations[at as usize].invariant,
                analysed.describe_location(process, at),
            ),
        };
        let text = label.as_ref().map_or(String::new(), |label| format!(" `{}`", label.text));
        format!("{}, in the {kind}{text} of {owner}", analysed.describe_fault(&self.fault))
    }
}

/// An edge out of a current location whose guard is not false.
pub(super) struct Offer<'a> {
    pub position: u32,
    pub transition: &'a Transition,
    pub sync: Option<(Direction, u32)>,
    pub committed: bool,
    /// Its guard's clock constraints, in [`Stepper::guards`].
    pub guard: Range<usize>,
    pub fault: Option<SitedFault>,
    /// The next offer to receive on the same channel.
    pub next_receiver: Option<u32>,
}

/// Evaluates a machine in one discrete state at a time, reusing its buffers.
pub(crate) struct Stepper<'a> {
    pub machine: &'a Machine<'a>,
    pub state: Evaluator<'a>,
    pub steps: Steps,
    /// Where each process was when the offers were gathered.
    places: Vec<&'a Place>,
    /// The offers to receive come last.
    pub(super) offers: Vec<Offer<'a>>,
    pub(super) guards: Vec<Atom>,
    /// For each channel, its first offer to receive.
    pub(super) first_receiver: Vec<Option<u32>>,
    /// The processes whose invariants another's step may falsify.
    pub(super) exposed: Vec<u32>,
    pub(super) committed: bool,
    /// The offers in the step that is being put together, and their constraints.
    pub(super) chosen: Vec<u32>,
    pub(super) chosen_guard: Vec<Atom>,
}

impl<'a> Stepper<'a> {
    /// Starts in the initial state.
    pub fn new(machine: &'a Machine<'a>) -> Self {
        Self::metered(machine, Meter::free())
    }

    /// One whose work is charged to the meter. Nothing that it finds counts unless `state.meter`
    /// passes its check afterwards, which [`Steps::complete`] includes.
    pub fn metered(machine: &'a Machine<'a>, meter: Meter<'a>) -> Self {
        let network = machine.analysed.network;
        Self {
            machine,
            state: Evaluator::compiling(machine.analysed, &machine.processes, meter),
            steps: Steps::default(),
            places: Vec::new(),
            offers: Vec::new(),
            guards: Vec::new(),
            first_receiver: vec![None; network.channels.len()],
            exposed: Vec::new(),
            committed: false,
            chosen: Vec::new(),
            chosen_guard: Vec::new(),
        }
    }

    pub fn enter(&mut self, cells: &[i32]) {
        self.state.cells.copy_from_slice(cells);
    }

    /// Appends the constraints of all current invariants, and says whether their data part holds.
    pub fn invariants(&mut self, atoms: &mut Vec<Atom>) -> Result<bool, SitedFault> {
        for position in 0..self.machine.places.len() as u32 {
            if !invariant(self.machine, &mut self.state, position, atoms)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Like [`Self::invariants`], for one process.
    pub fn invariant(&mut self, position: u32, atoms: &mut Vec<Atom>) -> Result<bool, SitedFault> {
        invariant(self.machine, &mut self.state, position, atoms)
    }

    /// The constraints of the invariants in a state that is known to exist.
    pub fn known_invariants(&mut self, atoms: &mut Vec<Atom>) {
        let (machine, first) = (self.machine, self.machine.first_location());
        for (cell, places) in (first..).zip(&machine.places) {
            for check in &places[self.state.cells[cell] as usize].invariant {
                match *check {
                    Check::Within(..) => {}
                    Check::Atom(atom) => atoms.push(atom),
                    Check::Run(expr) => {
                        let holds = machine.constraints(&mut self.state, expr, atoms);
                        debug_assert!(matches!(holds, Ok(true)) || self.state.meter.check().is_err());
                    }
                }
            }
        }
    }

    pub fn may_delay(&mut self) -> bool {
        let is_hurried = |place: &Place| place.kind != LocationKind::Ordinary;
        if self.machine.has_hurried_locations && self.machine.current(&self.state.cells).any(is_hurried) {
            return false;
        }
        if !self.machine.has_urgent_edges {
            return true;
        }
        self.gather(|transition| transition.may_be_urgent, |_| true);
        let channels = &self.machine.analysed.network.channels;
        !self.offers.iter().any(|offer| match offer.sync {
            Some((Direction::Send, channel)) if channels[channel as usize].urgent => {
                channels[channel as usize].broadcast
                    || self
                        .receivers(channel)
                        .any(|other| self.offers[other as usize].position != offer.position)
            }
            _ => false,
        })
    }

    pub(super) fn receivers(&self, channel: u32) -> impl Iterator<Item = u32> {
        std::iter::successors(self.first_receiver[channel as usize], |&offer| {
            self.offers[offer as usize].next_receiver
        })
    }

    /// Collects the offers of the `wanted` edges whose constraints are each `possible`. Most that can be
    /// part of no step are left out: a sender needs a process that may hear it, and a receiver an offer
    /// to send.
    pub(super) fn gather(&mut self, wanted: impl Fn(&Transition) -> bool, possible: impl Fn(Atom) -> bool) {
        for (_, channel) in self.offers.drain(..).filter_map(|offer| offer.sync) {
            self.first_receiver[channel as usize] = None;
        }
        self.guards.clear();
        let machine = self.machine;
        let (free, bound) = self.take_places();
        let mut sent = machine.inward;
        for position in 0..self.places.len() as u32 {
            let place = self.places[position as usize];
            let open = if self.committed && place.kind != LocationKind::Committed { bound } else { free };
            if place.initiatives.openings.meets(open) {
                sent |= self.add_offers(position, &place.initiatives.list, open, &wanted, &possible);
            }
        }
        let initiatives = self.offers.len();
        for position in 0..self.places.len() as u32 {
            let receptions = &self.places[position as usize].receptions;
            if receptions.openings.meets(sent) {
                self.add_offers(position, &receptions.list, sent, &wanted, &possible);
            }
        }
        for (index, offer) in self.offers.iter_mut().enumerate().skip(initiatives).rev() {
            if let Some((_, channel)) = offer.sync {
                offer.next_receiver = self.first_receiver[channel as usize].replace(index as u32);
            }
        }
    }

    /// Notes where the processes are. Gives what is open to the initiatives of one that is free to move,
    /// and of one that needs a committed partner.
    #[inline(always)]
    fn take_places(&mut self) -> (Openings, Openings) {
        let machine = self.machine;
        let (mut free, mut bound) = (machine.unpartnered, machine.outward);
        self.committed = false;
        self.exposed.clear();
        self.places.clear();
        self.places.extend(machine.current(&self.state.cells));
        for (position, place) in (0..).zip(&self.places) {
            free |= place.receptions.openings;
            if place.kind == LocationKind::Committed {
                bound |= place.receptions.openings;
                self.committed = true;
            }
            if place.exposed {
                self.exposed.push(position);
            }
        }
        self.state.meter.note(EDGE_WORK * self.places.len() as u64);
        (free, bound)
    }

    /// Adds the offers of those edges of a process that meet `open`, and gives their channels.
    #[inline(always)]
    fn add_offers(
        &mut self,
        position: u32,
        transitions: &'a [Transition],
        open: Openings,
        wanted: &impl Fn(&Transition) -> bool,
        possible: &impl Fn(Atom) -> bool,
    ) -> Openings {
        let mut channels = Openings::default();
        self.state.meter.note(EDGE_WORK * transitions.len() as u64);
        for transition in transitions.iter().filter(|it| it.openings.meets(open) && wanted(it)) {
            let start = self.guards.len();
            match self.offer(position, transition, open, possible) {
                Some(offer) => {
                    channels |= Openings::channels(offer.sync.map(|(_, channel)| channel));
                    self.offers.push(offer);
                }
                None => self.guards.truncate(start),
            }
        }
        channels
    }

    /// Appends constraints to `guards`, even if there is no offer.
    #[inline(always)]
    fn offer(
        &mut self,
        position: u32,
        transition: &'a Transition,
        open: Openings,
        possible: &impl Fn(Atom) -> bool,
    ) -> Option<Offer<'a>> {
        let (start, (eager, costly)) = (self.guards.len(), transition.guard.split_at(transition.eager));
        let mut guard = convex(self.machine, &mut self.state, eager, &mut self.guards, possible);
        if matches!(guard, Ok(false)) {
            return None;
        }
        let channel = self.channel(transition);
        let sync = channel.as_ref().ok().and_then(|&sync| sync);
        if sync.is_some_and(|(_, channel)| !open.meets(Openings::channel(channel))) {
            return None;
        }
        if guard.is_ok() && !costly.is_empty() {
            guard = convex(self.machine, &mut self.state, costly, &mut self.guards, possible);
            if matches!(guard, Ok(false)) {
                return None;
            }
        }
        // An unknown channel might have a committed partner.
        let committed = channel.is_err() || self.places[position as usize].kind == LocationKind::Committed;
        let sited = |site| move |fault| SitedFault { fault, site };
        let channel = channel.map_err(sited(Site::Sync(position, transition.edge)));
        let fault = guard.map_err(sited(Site::Guard(position, transition.edge))).and(channel).err();
        let guard = start..self.guards.len();
        Some(Offer { position, transition, sync, committed, guard, fault, next_receiver: None })
    }

    #[inline]
    fn channel(&mut self, transition: &Transition) -> Result<Option<(Direction, u32)>, Box<Fault>> {
        Ok(match transition.sync {
            None => None,
            Some((direction, Channel::Fixed(channel))) => Some((direction, channel)),
            Some((direction, Channel::Computed(channel))) => {
                Some((direction, self.state.value(channel)? as u32))
            }
        })
    }
}

/// Runs a transition's update and moves its process.
#[inline]
pub(super) fn fire(
    machine: &Machine,
    state: &mut Evaluator,
    position: u32,
    transition: &Transition,
) -> Result<(), SitedFault> {
    for effect in &transition.update {
        match *effect {
            Effect::Set(cell, value) => state.write(cell, value),
            Effect::Reset(clock, value) => state.resets.push((clock, value)),
            Effect::Run(statement) => {
                state
                    .value(statement)
                    .map_err(|fault| SitedFault { fault, site: Site::Update(position, transition.edge) })?;
            }
        }
    }
    state.write(machine.first_location() as u32 + position, transition.target as i32);
    Ok(())
}

#[inline(always)]
pub(super) fn invariant(
    machine: &Machine,
    state: &mut Evaluator,
    position: u32,
    atoms: &mut Vec<Atom>,
) -> Result<bool, SitedFault> {
    let location = state.cells[machine.first_location() + position as usize] as u32;
    convex(machine, state, &machine.places[position as usize][location as usize].invariant, atoms, &|_| true)
        .map_err(|fault| SitedFault { fault, site: Site::Invariant(position, location) })
}

/// Appends the constraints, and says whether the data part holds and each constraint is possible.
#[inline(always)]
fn convex(
    machine: &Machine,
    state: &mut Evaluator,
    checks: &[Check],
    atoms: &mut Vec<Atom>,
    possible: &impl Fn(Atom) -> bool,
) -> Result<bool, Box<Fault>> {
    for check in checks {
        let holds = match *check {
            Check::Within(cell, span) => span.contains(state.cells[cell as usize]),
            Check::Atom(atom) => {
                atoms.push(atom);
                possible(atom)
            }
            Check::Run(expr) => {
                let start = atoms.len();
                let holds = machine.constraints(state, expr, atoms);
                atoms[start..].iter().all(|&atom| possible(atom)) && holds?
            }
        };
        if !holds {
            return Ok(false);
        }
    }
    Ok(true)
}

impl Machine<'_> {
    /// Appends the constraints of a convex expression, and says whether its data part holds.
    #[inline]
    pub fn constraints(
        &self,
        state: &mut Evaluator,
        expr: Expr,
        atoms: &mut Vec<Atom>,
    ) -> Result<bool, Box<Fault>> {
        let mut value = state.value(expr);
        let number = |clock: u32| self.clocks.numbers[clock as usize];
        for &Comparison { left, right, strict, limit } in &state.comparisons {
            let atom = Atom::new(number(left), number(right), strict, limit.into());
            if self.ceilings.as_ref().is_none_or(|ceilings| ceilings.admits(atom)) {
                atoms.push(atom);
            } else if let Err(limit) = state.meter.end(Exhausted::Capacity) {
                value = Err(Box::new(Fault { cause: Cause::Exhausted(limit), trail: Vec::new() }));
            }
        }
        state.comparisons.clear();
        Ok(value? != 0)
    }
}
