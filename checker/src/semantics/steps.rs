//! The steps and delays of a discrete state. The constraints of each step are a plain conjunction.

use std::mem::take;
use std::ops::Range;

use super::Machine;
use crate::error::Result;
use crate::format::{Constraint, Direction, Edge, Goal, Location, LocationKind};
use crate::limits;
use crate::logic::{Formula, Frame, SPARE, ZERO, eliminate_spare};

/// Says whether a conjunction has a solution among the valuations of interest. Steps are exact there.
type Meets<'a> = &'a mut dyn FnMut(&[Constraint]) -> bool;

type Edges = [(u32, u32)];

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Action {
    Tau,
    Output(u32),
    Input(u32),
}

pub(crate) struct Step {
    pub action: Action,
    pub committed: bool,
    pub priority: (u32, u32),
    /// The process and the edge of each participant.
    pub edges: Vec<(u32, u32)>,
    pub constraints: Vec<Constraint>,
    /// `None` if the step is faulty.
    pub target: Option<Target>,
}

#[derive(Clone)]
pub(crate) struct Target {
    pub cells: Vec<i32>,
    pub frame: Frame,
}

impl Step {
    pub fn blocks(&self, other: &Self) -> bool {
        self.priority > other.priority && self.target.is_some()
    }
}

struct Offer {
    /// The place of its process in the list.
    position: usize,
    process: u32,
    edge: u32,
    committed: bool,
    faulty: bool,
    channel: Option<u32>,
    /// A range of [`State::guards`].
    guard: Range<usize>,
}

/// A discrete state whose invariants are not false.
#[derive(Default)]
pub(crate) struct State {
    pub cells: Vec<i32>,
    pub invariants: Vec<Constraint>,
    pub faulty: bool,
    pub committed: bool,
    pub may_delay: bool,
    /// The offers to send, and those without a channel.
    initiators: Vec<Offer>,
    /// The offers to receive, by channel and then in the order of the list.
    receivers: Vec<Offer>,
    guards: Vec<Constraint>,
}

impl<'a> Machine<'a> {
    fn location(&self, position: usize) -> (usize, &'a Location) {
        let index = self.cells[self.system.location_cell(position)] as usize;
        (index, &self.system.syntax.process(self.system.processes[position]).locations[index])
    }

    /// Like [`Machine::constraints`], for all the invariants. One that is false outweighs a fault.
    fn invariants(&mut self, out: &mut Vec<Constraint>) -> Result<Option<bool>> {
        let mut outcome = Some(true);
        for position in 0..self.system.processes.len() {
            match self.constraints(self.location(position).1.invariant, out)? {
                Some(true) => {}
                Some(false) => return Ok(Some(false)),
                None => outcome = None,
            }
        }
        Ok(outcome)
    }
}

impl State {
    pub fn new(machine: &mut Machine, cells: Vec<i32>) -> Result<Option<Self>> {
        let (system, mut state) = (machine.system, Self { may_delay: true, ..Self::default() });
        machine.cells = cells;
        match machine.invariants(&mut state.invariants)? {
            Some(false) => return Ok(None),
            outcome => state.faulty = outcome.is_none(),
        }
        for (position, &process) in system.processes.iter().enumerate() {
            let (index, location) = machine.location(position);
            let committed = location.kind == LocationKind::Committed;
            state.committed |= committed;
            state.may_delay &= location.kind == LocationKind::Ordinary;
            for &edge in &system.syntax.outgoing[process as usize][index] {
                let Edge { guard, sync, .. } = *system.syntax.edge(process, edge);
                let start = state.guards.len();
                let outcome = machine.constraints(guard, &mut state.guards)?;
                if outcome == Some(false) {
                    state.guards.truncate(start);
                    continue;
                }
                let channel = sync.map(|(_, channel)| machine.channel(channel)).transpose()?;
                // A channel that faults might have had a committed partner.
                let (lost, channel) = (channel == Some(None), channel.flatten());
                let (faulty, committed) = (lost || outcome.is_none(), lost || committed);
                let receives = channel.is_some() && matches!(sync, Some((Direction::Receive, _)));
                let offers = if receives { &mut state.receivers } else { &mut state.initiators };
                let guard = start..state.guards.len();
                offers.push(Offer { position, process, edge, committed, faulty, channel, guard });
            }
        }
        state.receivers.sort_by_key(|offer| offer.channel);
        let is_urgent = |sender: &Offer| {
            let Some(index) = sender.channel else { return false };
            let channel = system.syntax.channel(index);
            let is_partner = |receiver: &Offer| receiver.position != sender.position;
            channel.urgent && (channel.broadcast || state.receivers_on(index).iter().any(is_partner))
        };
        state.may_delay = state.may_delay && !state.initiators.iter().any(is_urgent);
        state.cells = take(&mut machine.cells);
        Ok(Some(state))
    }

    fn receivers_on(&self, channel: u32) -> &[Offer] {
        let rest = &self.receivers[self.receivers.partition_point(|offer| offer.channel < Some(channel))..];
        &rest[..rest.partition_point(|offer| offer.channel == Some(channel))]
    }

    /// That the delay is positive (or just not negative), and ends within the invariants.
    pub fn delay(&self, positive: bool) -> Vec<Constraint> {
        let forwards = Constraint { left: SPARE, right: ZERO, strict: positive, limit: 0 };
        [forwards].into_iter().chain(self.invariants.iter().map(|invariant| invariant.delayed())).collect()
    }

    /// The steps whose participants are all among these edges, if any are given.
    pub fn steps(&self, machine: &mut Machine, meets: Meets, edges: Option<&Edges>) -> Result<Vec<Step>> {
        let mut search = Search { state: self, machine, meets, edges, steps: Vec::new(), words: 0 };
        search.run()?;
        Ok(search.steps)
    }

    /// Where a goal holds. `None` if it is faulty.
    pub fn formula(&self, machine: &mut Machine, meets: Meets, goal: Goal) -> Result<Option<Formula>> {
        let uses_deadlock = machine.system.syntax.facts(goal.property).uses_deadlock;
        let escapes = if uses_deadlock { self.escapes(machine, meets)? } else { Vec::new() };
        machine.cells.clone_from(&self.cells);
        machine.goal(goal, &escapes)
    }

    /// The conjunctions under which the state is no deadlock.
    fn escapes(&self, machine: &mut Machine, meets: Meets) -> Result<Vec<Vec<Constraint>>> {
        let eventually = |constraints: &[Constraint]| match self.may_delay {
            true => eliminate_spare(constraints.iter().map(|c| c.delayed()).chain(self.delay(false))),
            false => constraints.to_vec(),
        };
        let (mut escapes, mut size) = (Vec::new(), 0);
        for step in self.steps(machine, &mut |constraints| meets(&eventually(constraints)), None)? {
            let escape = eventually(&step.constraints);
            size += escape.len();
            limits::CONSTRAINTS.admit(size)?;
            escapes.push(escape);
        }
        Ok(escapes)
    }
}

/// The first participants of a step, and the constraints so far.
#[derive(Default)]
struct Partial<'s> {
    offers: Vec<&'s Offer>,
    constraints: Vec<Constraint>,
}

struct Search<'s, 'a> {
    state: &'s State,
    machine: &'s mut Machine<'a>,
    meets: Meets<'s>,
    edges: Option<&'s Edges>,
    steps: Vec<Step>,
    words: usize,
}

impl<'s> Search<'s, '_> {
    fn run(&mut self) -> Result<()> {
        let (state, system) = (self.state, self.machine.system);
        let is_broadcast = |channel: u32| system.syntax.channel(channel).broadcast;
        let (inputs, outputs) = system.interface.map_or((&[][..], &[][..]), |i| (&i.inputs, &i.outputs));
        for first in &state.initiators {
            let receivers = first.channel.map_or(&[][..], |channel| state.receivers_on(channel));
            let output = first.channel.filter(|channel| outputs.binary_search(channel).is_ok());
            // These two tests only save work.
            let stuck = first.channel.is_some_and(|channel| !is_broadcast(channel)) && receivers.is_empty();
            let waits = state.committed && !first.committed && !receivers.iter().any(|offer| offer.committed);
            if output.is_none() && (stuck || waits) {
                continue;
            }
            let Some(start) = self.join(&Partial::default(), first)? else { continue };
            let action = output.map_or(Action::Tau, Action::Output);
            match first.channel {
                None => self.finish(start, action)?,
                Some(channel) if is_broadcast(channel) => self.broadcast(start, receivers, action)?,
                Some(_) => {
                    self.handshake(&start, receivers, Action::Tau)?;
                    if output.is_some() {
                        self.finish(start, action)?;
                    }
                }
            }
        }
        for &channel in inputs {
            let (nobody, receivers) = (Partial::default(), state.receivers_on(channel));
            match is_broadcast(channel) {
                true => self.broadcast(nobody, receivers, Action::Input(channel))?,
                false => self.handshake(&nobody, receivers, Action::Input(channel))?,
            }
        }
        Ok(())
    }

    fn handshake(&mut self, start: &Partial<'s>, receivers: &'s [Offer], action: Action) -> Result<()> {
        for receiver in receivers.iter().filter(|receiver| !start.has_sender_of(receiver)) {
            if let Some(both) = self.join(start, receiver)? {
                self.finish(both, action)?;
            }
        }
        Ok(())
    }

    /// Adds the receivers one process at a time, and drops a choice as soon as it has no solution.
    fn broadcast(&mut self, start: Partial<'s>, receivers: &'s [Offer], action: Action) -> Result<()> {
        let processes = receivers.chunk_by(|a, b| a.position == b.position);
        let others: Vec<_> = processes.filter(|offers| !start.has_sender_of(&offers[0])).collect();
        let mut partials = vec![start];
        for offers in others {
            let mut listening = Vec::new();
            for partial in &partials {
                for offer in offers {
                    listening.extend(self.join(partial, offer)?);
                }
            }
            for offer in offers {
                partials = self.exclude(partials, &self.state.guards[offer.guard.clone()])?;
            }
            partials.append(&mut listening);
        }
        partials.into_iter().try_for_each(|partial| self.finish(partial, action))
    }

    /// The disjoint convex pieces of the partial steps in which a guard does not hold.
    fn exclude(&mut self, partials: Vec<Partial<'s>>, guard: &[Constraint]) -> Result<Vec<Partial<'s>>> {
        let mut pieces = Vec::new();
        for partial in partials {
            if !guard.is_empty() && self.narrow(&partial, &[guard])?.is_none() {
                pieces.push(partial);
                continue;
            }
            for (index, constraint) in guard.iter().enumerate() {
                pieces.extend(self.narrow(&partial, &[&guard[..index], &[constraint.negated()]])?);
            }
        }
        Ok(pieces)
    }

    fn join(&mut self, partial: &Partial<'s>, offer: &'s Offer) -> Result<Option<Partial<'s>>> {
        if self.edges.is_some_and(|edges| !edges.contains(&(offer.process, offer.edge))) {
            return Ok(None);
        }
        let mut joined = self.narrow(partial, &[&self.state.guards[offer.guard.clone()]])?;
        joined.iter_mut().for_each(|joined| joined.offers.push(offer));
        Ok(joined)
    }

    fn narrow(&mut self, partial: &Partial<'s>, more: &[&[Constraint]]) -> Result<Option<Partial<'s>>> {
        let mut constraints = partial.constraints.clone();
        more.iter().for_each(|more| constraints.extend_from_slice(more));
        self.spend(partial.offers.len() + 3 * constraints.len())?;
        let meets = constraints.len() == partial.constraints.len() || (self.meets)(&constraints);
        Ok(meets.then(|| Partial { offers: partial.offers.clone(), constraints }))
    }

    fn spend(&mut self, words: usize) -> Result<()> {
        self.words += 16 + words;
        limits::STEPS.admit(self.words)
    }

    /// Runs the updates, and adds the step unless committedness or a new invariant rules it out.
    fn finish(&mut self, Partial { offers, mut constraints }: Partial, action: Action) -> Result<()> {
        let committed = offers.iter().any(|offer| offer.committed);
        if action == Action::Tau && self.state.committed && !committed {
            return Ok(());
        }
        let machine = &mut *self.machine;
        let (system, syntax) = (machine.system, machine.system.syntax);
        machine.cells.clone_from(&self.state.cells);
        machine.frame = Frame::identity(system.variables);
        let mut faulty = false;
        for offer in &offers {
            let edge = syntax.edge(offer.process, offer.edge);
            faulty = faulty || offer.faulty || machine.update(edge.update)?.is_none();
            machine.cells[system.location_cell(offer.position)] = edge.target as i32;
        }
        if !faulty {
            let guards = constraints.len();
            match machine.invariants(&mut constraints)? {
                Some(false) => return Ok(()),
                outcome => faulty = outcome.is_none(),
            }
            constraints[guards..].iter_mut().for_each(|bound| *bound = machine.frame.apply(*bound));
        }
        let channel = offers.first().and_then(|offer| offer.channel);
        let priority = (
            channel.map_or(syntax.network.default_priority, |channel| syntax.channel(channel).priority),
            offers.iter().map(|offer| syntax.process(offer.process).priority).fold(0, u32::max),
        );
        let (cells, frame) = (take(&mut machine.cells), take(&mut machine.frame));
        let target = (!faulty).then_some(Target { cells, frame });
        let edges = offers.iter().map(|offer| (offer.process, offer.edge)).collect();
        self.spend(system.width() / 2 + system.variables + 3 * constraints.len())?;
        self.steps.push(Step { action, committed, priority, edges, constraints, target });
        Ok(())
    }
}

impl Partial<'_> {
    /// Whether the sender is the process that makes this offer.
    fn has_sender_of(&self, offer: &Offer) -> bool {
        self.offers.first().is_some_and(|sender| sender.position == offer.position)
    }
}
