//! Puts offers together into steps, by UPPAAL's rules and by the paper's at an interface.

use std::ops::Range;

use ttsb_check::format::Direction;

use super::offers::{fire, invariant};
use super::{Region, SitedFault, Stepper};
use crate::budget::{Exhausted, MOST_STEPS};
use crate::zone::{Atom, Word};

/// The work of putting a step together, and for each offer in it.
const STEP_WORK: u64 = 30;

/// What an environment sees of a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Action {
    Tau,
    Send(u32),
    Receive(u32),
}

/// A step whose constraints are one conjunction. Its lists are in [`Steps`].
#[derive(Clone)]
pub(crate) struct Step {
    pub action: Action,
    pub channel: Option<u32>,
    /// Whether a participant leaves a committed location.
    pub committed: bool,
    pub fault: Option<SitedFault>,
    edges: Range<usize>,
    atoms: Range<usize>,
    resets: Range<usize>,
    writes: Range<usize>,
}

#[derive(Default)]
pub(crate) struct Steps {
    pub list: Vec<Step>,
    /// How many were put together, whether or not they exist.
    tried: usize,
    stop: Option<Exhausted>,
    edges: Vec<(u32, u32)>,
    atoms: Vec<Atom>,
    resets: Vec<(u32, i32)>,
    writes: Vec<(u32, i32)>,
}

impl Steps {
    /// Each participant's position in the list of processes, and its edge; the sender first.
    pub fn edges(&self, step: &Step) -> &[(u32, u32)] {
        &self.edges[step.edges.clone()]
    }

    /// What the valuation must satisfy before the step, for the guards and for the new invariants.
    pub fn atoms(&self, step: &Step) -> &[Atom] {
        &self.atoms[step.atoms.clone()]
    }

    /// Clocks and their new values, in order.
    pub fn resets(&self, step: &Step) -> &[(u32, i32)] {
        &self.resets[step.resets.clone()]
    }

    /// Cells and their new values, locations included.
    pub fn writes(&self, step: &Step) -> &[(u32, i32)] {
        &self.writes[step.writes.clone()]
    }

    pub fn apply(&self, step: &Step, cells: &mut [i32]) {
        self.writes(step).iter().for_each(|&(cell, value)| cells[cell as usize] = value);
    }

    /// Fails if there were too many to list, or the stepper's meter ran out.
    pub fn complete(&self) -> Result<(), Exhausted> {
        self.stop.map_or(Ok(()), Err)
    }

    fn clear(&mut self) {
        (self.tried, self.stop) = (0, None);
        self.list.clear();
        self.edges.clear();
        self.atoms.clear();
        self.resets.clear();
        self.writes.clear();
    }
}

fn append<T>(list: &mut Vec<T>, items: impl IntoIterator<Item = T>) -> Range<usize> {
    let start = list.len();
    list.extend(items);
    start..list.len()
}

impl Stepper<'_> {
    /// Fills `steps` with those of the current state. Some may be impossible in the region, which
    /// must satisfy the invariants.
    pub fn enumerate<W: Word>(&mut self, region: &mut Region<W>) {
        let machine = self.machine;
        let is_broadcast = |channel: u32| machine.analysed.network.channels[channel as usize].broadcast;
        self.steps.clear();
        self.gather(|_| true, |atom| region.zone.meets(region.placed(atom)));
        for index in 0..self.offers.len() as u32 {
            let offer = &self.offers[index as usize];
            let position = offer.position;
            match offer.sync {
                None => self.with(index, |this| this.record(Action::Tau, None)),
                Some((Direction::Send, channel)) => self.with(index, |this| {
                    let is_output = machine.outputs.contains(channel as usize);
                    let mut receiver = this.first_receiver[channel as usize];
                    if is_broadcast(channel) {
                        let action = if is_output { Action::Send(channel) } else { Action::Tau };
                        let is_committed = |offer: u32| this.offers[offer as usize].committed;
                        if !this.committed
                            || is_output
                            || is_committed(index)
                            || this.receivers(channel).any(is_committed)
                        {
                            this.broadcast(action, channel, Some(position), receiver, region);
                        }
                        return;
                    }
                    if is_output {
                        this.record(Action::Send(channel), Some(channel));
                    }
                    while let Some(partner) = receiver {
                        receiver = this.offers[partner as usize].next_receiver;
                        if this.offers[partner as usize].position != position {
                            this.with(partner, |this| this.record(Action::Tau, Some(channel)));
                        }
                    }
                }),
                Some((Direction::Receive, channel)) => {
                    if machine.inputs.contains(channel as usize) && !is_broadcast(channel) {
                        self.with(index, |this| this.record(Action::Receive(channel), Some(channel)));
                    }
                }
            }
        }
        for channel in
            machine.inputs.ones().map(|channel| channel as u32).filter(|&channel| is_broadcast(channel))
        {
            self.broadcast(
                Action::Receive(channel),
                channel,
                None,
                self.first_receiver[channel as usize],
                region,
            );
        }
        if machine.has_priorities && self.steps.complete().is_ok() {
            self.apply_priorities(region);
        }
        self.charge(0);
    }

    /// Says whether the enumeration may go on.
    #[inline]
    fn charge(&mut self, work: u64) -> bool {
        if let Err(limit) = self.state.meter.charge(work) {
            self.steps.stop = Some(limit);
        }
        self.steps.stop.is_none()
    }

    /// Goes on with one more participant.
    #[inline(always)]
    fn with(&mut self, offer: u32, then: impl FnOnce(&mut Self)) {
        let before = self.chosen_guard.len();
        self.chosen.push(offer);
        self.chosen_guard.extend_from_slice(&self.guards[self.offers[offer as usize].guard.clone()]);
        then(self);
        self.chosen.pop();
        self.chosen_guard.truncate(before);
    }

    /// Lets each process from the one that makes the offer `next` choose how it receives. The
    /// region prunes each choice at once, since their product is exponential.
    fn broadcast<W: Word>(
        &mut self,
        action: Action,
        channel: u32,
        sender: Option<u32>,
        next: Option<u32>,
        region: &mut Region<W>,
    ) {
        if !self.charge(STEP_WORK + self.chosen_guard.len() as u64 * region.work()) {
            return;
        }
        let Some(first) = next else { return self.record(action, Some(channel)) };
        let position = self.offers[first as usize].position;
        let (mut choices, mut rest) = (smallvec::SmallVec::<[u32; 4]>::new(), next);
        while let Some(offer) = rest.filter(|&offer| self.offers[offer as usize].position == position) {
            choices.push(offer);
            rest = self.offers[offer as usize].next_receiver;
        }
        if sender == Some(position) {
            return self.broadcast(action, channel, sender, rest, region);
        }
        let mut must_listen = false;
        for &offer in &choices {
            let guard = &self.guards[self.offers[offer as usize].guard.clone()];
            let is_certain = guard.iter().all(|&atom| region.zone.entails(region.placed(atom)));
            must_listen |= is_certain;
            self.with(offer, |this| {
                if is_certain || region.within(&this.chosen_guard).is_some() {
                    this.broadcast(action, channel, sender, rest, region);
                }
            });
        }
        if !must_listen {
            let guards = choices.iter().map(|&offer| &self.guards[self.offers[offer as usize].guard.clone()]);
            for deaf in region.outside(&self.chosen_guard, guards) {
                let before = std::mem::replace(&mut self.chosen_guard, deaf);
                self.broadcast(action, channel, sender, rest, region);
                self.chosen_guard = before;
            }
        }
    }

    /// Runs the chosen offers as one step, and keeps it unless a rule forbids it.
    fn record(&mut self, action: Action, channel: Option<u32>) {
        self.steps.tried += 1;
        if self.steps.tried > MOST_STEPS {
            self.steps.stop = Some(Exhausted::Steps);
        }
        if !self.charge(STEP_WORK * (1 + self.chosen.len() as u64)) {
            return;
        }
        let Self { machine, state, steps, offers, chosen, .. } = self;
        let participants = chosen.iter().map(|&offer| &offers[offer as usize]);
        let committed = participants.clone().any(|offer| offer.committed);
        if self.committed && !committed && action == Action::Tau {
            return;
        }
        let mut fault = participants.clone().find_map(|offer| offer.fault.clone());
        if fault.is_none() {
            fault = participants
                .clone()
                .try_for_each(|offer| fire(machine, state, offer.position, offer.transition))
                .err();
        }
        let disturbs = !self.exposed.is_empty()
            && (state.journal.iter().any(|&(cell, _)| machine.watched.variables.contains(cell as usize))
                || state.resets.iter().any(|&(clock, _)| machine.watched.clocks.contains(clock as usize)));
        let exposed = if disturbs { self.exposed.as_slice() } else { &[] };
        state.resets.iter_mut().for_each(|(clock, _)| *clock = machine.clocks.numbers[*clock as usize]);

        let guard = append(&mut steps.atoms, self.chosen_guard.iter().copied());
        let mut exists = true;
        if fault.is_none() {
            // The other invariants held before, and nothing that they read has changed.
            let movers = participants.clone().map(|offer| offer.position);
            let bystanders = exposed.iter().copied().filter(|&other| !movers.clone().any(|p| p == other));
            for position in movers.clone().chain(bystanders) {
                exists &= invariant(machine, state, position, &mut steps.atoms).unwrap_or_else(|error| {
                    fault.get_or_insert(error);
                    true
                });
            }
            for atom in &mut steps.atoms[guard.end..] {
                *atom = atom.before(&state.resets);
                exists &= atom.constant() != Some(false);
            }
        }
        if exists {
            steps.list.push(Step {
                action,
                channel,
                committed,
                fault,
                edges: append(
                    &mut steps.edges,
                    participants.map(|offer| (offer.position, offer.transition.edge)),
                ),
                atoms: guard.start..steps.atoms.len(),
                resets: append(&mut steps.resets, state.resets.iter().copied()),
                writes: append(
                    &mut steps.writes,
                    state.journal.iter().map(|&(cell, _)| (cell, state.cells[cell as usize])),
                ),
            });
        } else {
            steps.atoms.truncate(guard.start);
        }
        state.undo();
    }

    /// Confines each step to the valuations that allow none of higher priority.
    fn apply_priorities<W: Word>(&mut self, region: &mut Region<W>) {
        let (machine, steps) = (self.machine, &mut self.steps);
        let network = machine.analysed.network;
        let priority = |step: &Step| {
            let of_process = |&(position, _): &(u32, u32)| {
                network.processes[machine.processes[position as usize] as usize].priority
            };
            let of_channel =
                step.channel.map_or(network.default_priority, |c| network.channels[c as usize].priority);
            (of_channel, steps.edges(step).iter().map(of_process).max())
        };
        let ranked = Vec::from_iter(steps.list.iter().map(|step| (priority(step), step.clone())));
        steps.list.clear();
        for (rank, step) in &ranked {
            steps.stop = self.state.meter.charge(ranked.len() as u64 * region.work()).err();
            if steps.stop.is_some() {
                return;
            }
            let blockers = ranked.iter().filter(|(other, blocker)| other > rank && blocker.fault.is_none());
            for piece in region.outside(steps.atoms(step), blockers.map(|(_, blocker)| steps.atoms(blocker)))
            {
                steps.list.push(Step { atoms: append(&mut steps.atoms, piece), ..step.clone() });
            }
        }
    }
}
