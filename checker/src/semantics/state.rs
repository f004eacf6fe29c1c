//! What a discrete state offers, and whether time may pass in it.

use std::mem::take;
use std::ops::Range;

use super::conditions::{Condition, Truth};
use super::evaluate::Leaf;
use super::steps::Meets;
use super::{Certainty, Escapes, Evaluation, Machine, Snapshot, System};
use crate::error::Result;
use crate::format::{Constraint, Direction, Edge, Expr, Goal, LocationKind, Node};
use crate::logic::{Conjunction, Formula, SPARE, ZERO, eliminate_spare};
use crate::{budget, limits};

/// An edge whose guard is not false.
#[derive(Clone)]
pub(super) struct Offer {
    /// The place of its process in the list.
    pub position: usize,
    pub process: u32,
    pub edge: u32,
    pub channel: Option<u32>,
    pub committed: bool,
    pub faulty: bool,
    /// Whether every concrete state makes just this offer.
    pub sure: bool,
    /// A range of [`State::guards`].
    guard: Range<usize>,
}

/// Whether the invariants of a discrete state allow any state.
pub(crate) enum Existence<T> {
    Exists(T),
    InvariantIsFalse,
}

/// A discrete state whose invariants are not false.
#[derive(Default)]
pub(crate) struct State {
    pub snapshot: Snapshot,
    pub invariants: Conjunction,
    /// Whether the invariant of a faultless process is, or may be, faulty.
    pub faulty: bool,
    /// The variables of the clocks that are stopped. It is empty unless the system follows rates.
    pub stopped: Vec<u32>,
    pub(super) invariants_are_doubtful: bool,
    /// For each position, the range of `invariants` that is the process's, if its location alone decides that.
    fixed_invariants: Vec<Option<Range<usize>>>,
    pub(super) committed: Certainty,
    stops_time: Certainty,
    /// The offers to send, and those without a channel.
    pub(super) initiators: Vec<Offer>,
    /// The offers to receive, by channel and then in the order of the list.
    receivers: Vec<Offer>,
    /// The offers that count as faulting, whatever the clocks and their partners.
    pub(super) suspects: Vec<Offer>,
    guards: Vec<Constraint>,
}

impl State {
    /// The cells must be those of a stored state: see [`super::System::forget`].
    pub fn new(machine: &mut Machine, cells: &[i32]) -> Result<Existence<Self>> {
        let (system, mut state) = (machine.system, Self::default());
        machine.now = system.snapshot(cells.to_vec());
        let fixed = &mut state.fixed_invariants;
        fixed.reserve(system.processes.len());
        let note = |position, own: Condition, range| {
            fixed.push(
                (own.is_plain() && !system.class(position, cells).invariant_uses_variables).then_some(range),
            );
        };
        let invariants = machine.invariants(&mut state.invariants, |_, _| false, note)?;
        if invariants.condition.truth == Truth::False {
            return Ok(Existence::InvariantIsFalse);
        }
        state.faulty = invariants.suspects_faultless;
        state.invariants_are_doubtful = invariants.condition.doubtful;
        if system.follows_rates {
            state.stopped = machine.stopped_clocks()?;
        }
        state.initiators.reserve(system.processes.len());
        state.receivers.reserve(system.processes.len());
        state.guards.reserve(system.processes.len());
        for position in 0..system.processes.len() {
            let class = system.class(position, cells);
            state.committed = state.committed.max(class.committed);
            state.stops_time = state.stops_time.max(class.stops_time);
            for &edge in class.outgoing.candidates(&machine.now).iter() {
                state.add_offers(machine, position, edge, class.has_one_location)?;
            }
        }
        // An offer that only may fault keeps guard constraints that it would not have if it did fault. They
        // could rule out its step with a surely faulty offer, and so hide that the process of the latter is a
        // suspect. So the surely faulty offers then get steps of their own too.
        if !state.suspects.is_empty() {
            let faulty = state.initiators.iter().chain(&state.receivers).filter(|offer| offer.faulty);
            state.suspects.extend(faulty.cloned());
        }
        state.receivers.sort_by_key(|offer| offer.channel);
        state.stops_time = state.stops_time.max(state.urgency(machine));
        state.snapshot = take(&mut machine.now);
        Ok(Existence::Exists(state))
    }

    /// The offers of one edge. `is_there` says whether the process is sure to be at its source.
    fn add_offers(
        &mut self,
        machine: &mut Machine,
        position: usize,
        edge: u32,
        is_there: bool,
    ) -> Result<()> {
        let (syntax, process) = (machine.system.syntax, machine.system.processes[position]);
        let Edge { source, guard, sync, .. } = *syntax.edge(process, edge);
        let start = self.guards.len();
        let condition = machine.condition(guard, &mut self.guards)?;
        if condition.truth == Truth::False {
            self.guards.truncate(start);
            return Ok(());
        }
        let offer = Offer {
            position,
            process,
            edge,
            channel: None,
            committed: syntax.process(process).locations[source as usize].kind == LocationKind::Committed,
            faulty: condition.truth == Truth::Faulty,
            sure: is_there && !condition.doubtful,
            guard: start..self.guards.len(),
        };
        if condition.may_fault {
            self.suspects.push(offer.clone());
        }
        match sync {
            Some((direction, channel)) => return self.add_with_channel(machine, offer, direction, channel),
            None => self.initiators.push(offer),
        }
        Ok(())
    }

    fn add_with_channel(
        &mut self,
        machine: &mut Machine,
        mut offer: Offer,
        direction: Direction,
        channel: Expr,
    ) -> Result<()> {
        let (syntax, evaluation) =
            (machine.system.syntax, machine.evaluate(|machine| machine.leaf(channel))?);
        if machine.may_fault {
            offer.sure = false;
            self.suspects.push(offer.clone());
        }
        let offers = if direction == Direction::Send { &mut self.initiators } else { &mut self.receivers };
        match evaluation {
            Evaluation::Sure(Leaf::Chosen(leaf)) | Evaluation::MayFault(Leaf::Chosen(leaf)) => {
                let Node::Channel(index) = *syntax.node(leaf) else { unreachable!("it is well-sorted") };
                offers.push(Offer { channel: Some(index), ..offer });
            }
            Evaluation::Sure(Leaf::AnyElement) | Evaluation::MayFault(Leaf::AnyElement) => {
                let on = |index| Offer { channel: Some(index), sure: false, ..offer.clone() };
                offers.extend(syntax.channels(channel).map(on));
                limits::STEPS.admit(8 * offers.len())?;
            }
            // A channel that faults might have had a committed partner.
            Evaluation::Fault => self.initiators.push(Offer { committed: true, faulty: true, ..offer }),
        }
        Ok(())
    }

    /// Whether offers make an urgent synchronisation.
    fn urgency(&self, machine: &Machine) -> Certainty {
        let mut urgency = Certainty::No;
        let certainty = |offer: &Offer| if offer.sure { Certainty::Yes } else { Certainty::Maybe };
        for sender in &self.initiators {
            let Some(index) = sender.channel else { continue };
            let channel = machine.system.syntax.channel(index);
            if channel.urgent && urgency < certainty(sender) {
                let partners =
                    self.receivers_on(index).iter().filter(|offer| offer.position != sender.position);
                let partner = match channel.broadcast {
                    true => Certainty::Yes,
                    false => partners.map(certainty).max().unwrap_or(Certainty::No),
                };
                urgency = urgency.max(partner.min(certainty(sender)));
            }
        }
        urgency
    }

    /// Whether a process's invariant says of the target just what it says of this state: the process has
    /// not moved, the invariant reads no variable, and its clocks have not been set. It then holds
    /// already, so a step need not have its constraints.
    pub(super) fn keeps_invariant(&self, system: &System, position: usize, target: &Snapshot) -> bool {
        let Some(range) = self.fixed_invariants[position].clone() else { return false };
        let (cell, frame) = (system.location_cell(position), &target.frame);
        target.cells[cell] == self.snapshot.cells[cell]
            && self.invariants[range].iter().all(|bound| frame.keeps(bound.left) && frame.keeps(bound.right))
    }

    pub fn cells(&self) -> &[i32] {
        &self.snapshot.cells
    }

    /// Whether every concrete state is committed.
    pub fn is_committed(&self) -> bool {
        self.committed == Certainty::Yes
    }

    /// Whether time may pass in some concrete state.
    pub fn may_delay(&self) -> bool {
        self.stops_time != Certainty::Yes
    }

    /// Whether time may pass, and no invariant ever ends it.
    pub fn waits(&self) -> bool {
        self.may_delay() && !self.invariants.iter().any(|bound| bound.left != ZERO && bound.right == ZERO)
    }

    pub fn offers(&self, direction: Direction, channel: u32) -> bool {
        match direction {
            Direction::Send => self.initiators.iter().any(|offer| offer.channel == Some(channel)),
            Direction::Receive => !self.receivers_on(channel).is_empty(),
        }
    }

    pub(super) fn receivers_on(&self, channel: u32) -> &[Offer] {
        let rest = &self.receivers[self.receivers.partition_point(|offer| offer.channel < Some(channel))..];
        &rest[..rest.partition_point(|offer| offer.channel == Some(channel))]
    }

    pub(super) fn guard(&self, offer: &Offer) -> &[Constraint] {
        &self.guards[offer.guard.clone()]
    }

    /// The constraints of a delay by `t`: `t` is not negative, and the invariants hold after it. Time must be
    /// able to pass. It leaves out those that cannot be [`Self::delayed`].
    pub fn delay(&self) -> Conjunction {
        self.delay_from(Constraint::at_most(SPARE, ZERO, 0))
    }

    /// Like [`Self::delay`], for a positive `t`.
    pub fn positive_delay(&self) -> Conjunction {
        self.delay_from(Constraint { left: SPARE, right: ZERO, strict: true, limit: 0 })
    }

    fn delay_from(&self, forwards: Constraint) -> Conjunction {
        [forwards]
            .into_iter()
            .chain(self.invariants.iter().filter_map(|&invariant| self.delayed(invariant)))
            .collect()
    }

    /// Where the conjunction holds now, or after a delay that is allowed. If one of the constraints cannot be
    /// [`Self::delayed`], it may hold elsewhere too.
    pub fn eventually(&self, conjunction: &[Constraint]) -> Result<Conjunction> {
        match self.may_delay() {
            true => eliminate_spare(conjunction.iter().filter_map(|&c| self.delayed(c)).chain(self.delay())),
            false => Ok(conjunction.to_vec()),
        }
    }

    /// Whether every concrete state allows just the delays that [`Self::eventually`] takes to this conjunction.
    fn delays_are_sure(&self, conjunction: &[Constraint]) -> bool {
        self.stops_time != Certainty::Maybe
            && !self.invariants_are_doubtful
            && self.delays_exactly(&self.invariants)
            && self.delays_exactly(conjunction)
    }

    /// Like [`Self::eventually`], with only the delays that every concrete state allows.
    pub fn surely_eventually(&self, conjunction: &[Constraint]) -> Result<Conjunction> {
        if self.delays_are_sure(conjunction) {
            self.eventually(conjunction)
        } else {
            Ok(conjunction.to_vec())
        }
    }

    /// Where a goal holds, among the valuations of interest.
    pub fn goal(&self, machine: &mut Machine, meets: Meets, goal: Goal) -> Result<Evaluation<Formula>> {
        let uses_deadlock = machine.system.syntax.facts(goal.property).uses_deadlock;
        let escapes = if uses_deadlock { self.escapes(machine, meets)? } else { Escapes::default() };
        machine.load(&self.snapshot).goal(goal, &escapes)
    }

    /// Where the state is no deadlock, among the valuations of interest.
    pub fn escapes(&self, machine: &mut Machine, meets: Meets) -> Result<Escapes> {
        let (mut escapes, mut size) = (Escapes::default(), 0);
        for step in self.steps(machine, &mut |constraints| meets(&self.eventually(constraints)?))? {
            let escape = self.eventually(&step.constraints)?;
            size += escape.len();
            limits::CONSTRAINTS.admit(size)?;
            budget::check()?;
            if step.sure {
                escapes.sure.push(if self.delays_are_sure(&step.constraints) {
                    escape.clone()
                } else {
                    step.constraints
                });
            }
            escapes.possible.push(escape);
        }
        Ok(escapes)
    }
}
