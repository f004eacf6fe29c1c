//! What holds in one discrete state: its guards, its invariants, and whether time may pass.

use std::ops::Range;

use ttsb_check::format::{Direction, Expr, LocationKind, Node};

use super::machine::{Channel, Check, Effect, Transition};
use super::{Machine, Steps};
use crate::network::{Analysed, Evaluator, Fault};
use crate::zone::Atom;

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
        format!("{}, in the {kind}{text} of {owner}", self.fault)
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
        let network = machine.analysed.network;
        Self {
            machine,
            state: Evaluator::new(network, &machine.processes),
            steps: Steps::default(),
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
        let holds = self.invariants(atoms);
        debug_assert!(matches!(holds, Ok(true)));
    }

    pub fn may_delay(&mut self) -> bool {
        if self.machine.current(&self.state.cells).any(|place| place.kind != LocationKind::Ordinary) {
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

    /// Collects the offers of the `wanted` edges whose constraints are `possible`.
    pub(super) fn gather(
        &mut self,
        wanted: impl Fn(&Transition) -> bool,
        possible: impl Fn(&[Atom]) -> bool,
    ) {
        for (_, channel) in self.offers.drain(..).filter_map(|offer| offer.sync) {
            self.first_receiver[channel as usize] = None;
        }
        self.guards.clear();
        self.exposed.clear();
        self.committed = false;
        let machine = self.machine;
        for (position, places) in (0..).zip(&machine.places) {
            let place = &places[self.state.cells[machine.first_location() + position as usize] as usize];
            let committed = place.kind == LocationKind::Committed;
            self.committed |= committed;
            if place.exposed {
                self.exposed.push(position);
            }
            for transition in place.transitions.iter().filter(|transition| wanted(transition)) {
                let start = self.guards.len();
                let outcome = convex(machine, &mut self.state, &transition.guard, &mut self.guards);
                if matches!(outcome, Ok(false)) || !possible(&self.guards[start..]) {
                    self.guards.truncate(start);
                    continue;
                }
                let sited = |site| move |fault| SitedFault { fault, site };
                let channel = self.channel(transition).map_err(sited(Site::Sync(position, transition.edge)));
                // An unknown channel might have a committed partner.
                let (sync, committed) = channel.as_ref().map_or((None, true), |&sync| (sync, committed));
                let fault = outcome.map_err(sited(Site::Guard(position, transition.edge))).and(channel).err();
                let guard = start..self.guards.len();
                self.offers.push(Offer {
                    position,
                    transition,
                    sync,
                    committed,
                    guard,
                    fault,
                    next_receiver: None,
                });
            }
        }
        for (index, offer) in self.offers.iter_mut().enumerate().rev() {
            if let Some((Direction::Receive, channel)) = offer.sync {
                offer.next_receiver = self.first_receiver[channel as usize].replace(index as u32);
            }
        }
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

#[inline]
pub(super) fn invariant(
    machine: &Machine,
    state: &mut Evaluator,
    position: u32,
    atoms: &mut Vec<Atom>,
) -> Result<bool, SitedFault> {
    let location = state.cells[machine.first_location() + position as usize] as u32;
    convex(machine, state, &machine.places[position as usize][location as usize].invariant, atoms)
        .map_err(|fault| SitedFault { fault, site: Site::Invariant(position, location) })
}

#[inline(always)]
fn convex(
    machine: &Machine,
    state: &mut Evaluator,
    checks: &[Check],
    atoms: &mut Vec<Atom>,
) -> Result<bool, Box<Fault>> {
    for check in checks {
        let holds = match *check {
            Check::Within { cell, least, greatest, expected } => {
                (least..=greatest).contains(&state.cells[cell as usize]) == expected
            }
            Check::Atom(atom) => {
                atoms.push(atom);
                true
            }
            Check::Data(expr) => state.value(expr)? != 0,
            Check::Timed(expr) => machine.constraints(state, expr, atoms)?,
        };
        if !holds {
            return Ok(false);
        }
    }
    Ok(true)
}

impl Machine<'_> {
    /// Appends the constraints of a convex expression, and says whether its data part holds.
    pub fn constraints(
        &self,
        state: &mut Evaluator,
        expr: Expr,
        atoms: &mut Vec<Atom>,
    ) -> Result<bool, Box<Fault>> {
        match *self.analysed.node(expr) {
            _ if !self.analysed.is_timed(expr) => return Ok(state.value(expr)? != 0),
            Node::Bound { left, right, strict, limit } => {
                let number = |clock: i32| self.clocks.numbers[clock as usize];
                atoms.push(Atom::new(
                    number(state.value(left)?),
                    number(state.value(right)?),
                    strict,
                    state.value(limit)?.into(),
                ));
            }
            Node::And(ref conjuncts) => {
                for &conjunct in conjuncts {
                    if !self.constraints(state, conjunct, atoms)? {
                        return Ok(false);
                    }
                }
            }
            Node::If(condition, then, otherwise) => {
                let arm = if state.value(condition)? != 0 { then } else { otherwise };
                return self.constraints(state, arm, atoms);
            }
            _ => unreachable!("the front end keeps guards and invariants convex"),
        }
        Ok(true)
    }
}
