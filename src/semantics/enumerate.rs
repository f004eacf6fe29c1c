//! Combines offers into steps, by UPPAAL's rules and by the paper's at an interface.

use std::ops::Range;

use ttsb_check::format::Direction;

use super::active_zone::ActiveZone;
use super::step::{Action, Step};
use super::stepper::{Stepper, fire, invariant};
use crate::budget::{MOST_STEPS, Stop};
use crate::zone::Word;

/// The work of building a step, and again for each offer in it.
const STEP_WORK: u64 = 30;

fn append<T>(list: &mut Vec<T>, items: impl IntoIterator<Item = T>) -> Range<usize> {
    let start = list.len();
    list.extend(items);
    start..list.len()
}

impl Stepper<'_> {
    /// Fills `steps` with those of the current state. Some may be impossible in the zone, which
    /// must satisfy the invariants.
    pub fn enumerate<W: Word>(&mut self, source: &mut ActiveZone<W>) -> Result<(), Stop> {
        let machine = self.machine;
        let is_broadcast = |channel: u32| machine.analysed.network.channels[channel as usize].broadcast;
        self.steps.clear();
        self.gather(|_| true, |atom| source.zone.meets(source.placed(atom)))?;
        for index in 0..self.offers.len() as u32 {
            match self.offers[index as usize].sync {
                None => self.with(index, |this| this.record(Action::Tau, None))?,
                Some((Direction::Send, channel)) if is_broadcast(channel) => {
                    self.with(index, |this| this.send_broadcast(index, channel, source))?
                }
                Some((Direction::Send, channel)) => self.with(index, |this| this.send(index, channel))?,
                Some((Direction::Receive, channel)) => {
                    if machine.inputs.contains(channel as usize) && !is_broadcast(channel) {
                        self.with(index, |this| this.record(Action::Receive(channel), Some(channel)))?;
                    }
                }
            }
        }
        for channel in machine.inputs.ones().map(|it| it as u32).filter(|&channel| is_broadcast(channel)) {
            let first = self.first_receiver[channel as usize];
            self.broadcast(Action::Receive(channel), channel, None, first, source)?;
        }
        if machine.has_priorities {
            self.apply_priorities(source)?;
        }
        self.state.meter.charge(0)
    }

    /// A listed step with a run-time error that can be taken from the zone.
    #[inline]
    pub fn faulty_step<W: Word>(&self, source: &mut ActiveZone<W>) -> Option<&Step> {
        let steps = &self.steps;
        steps.list.iter().find(|step| step.fault.is_some() && source.within(steps.atoms(step)).is_some())
    }

    /// Calls `then` with one more participant in the step.
    #[inline(always)]
    fn with(&mut self, offer: u32, then: impl FnOnce(&mut Self) -> Result<(), Stop>) -> Result<(), Stop> {
        let before = self.chosen_guard.len();
        self.chosen.push(offer);
        self.chosen_guard.extend_from_slice(&self.guards[self.offers[offer as usize].guard.clone()]);
        let outcome = then(self);
        self.chosen.pop();
        self.chosen_guard.truncate(before);
        outcome
    }

    /// Pairs an offer to send on a binary channel with the environment, and with each receiver.
    #[inline]
    fn send(&mut self, sender: u32, channel: u32) -> Result<(), Stop> {
        if self.machine.outputs.contains(channel as usize) {
            self.record(Action::Send(channel), Some(channel))?;
        }
        let mut receiver = self.first_receiver[channel as usize];
        while let Some(partner) = receiver {
            receiver = self.offers[partner as usize].next_receiver;
            if self.offers[partner as usize].position != self.offers[sender as usize].position {
                self.with(partner, |this| this.record(Action::Tau, Some(channel)))?;
            }
        }
        Ok(())
    }

    #[inline]
    fn send_broadcast<W: Word>(
        &mut self,
        sender: u32,
        channel: u32,
        source: &mut ActiveZone<W>,
    ) -> Result<(), Stop> {
        let is_output = self.machine.outputs.contains(channel as usize);
        let is_committed = |offer: u32| self.offers[offer as usize].committed;
        if self.committed && !is_output && !is_committed(sender) && !self.receivers(channel).any(is_committed)
        {
            return Ok(());
        }
        let action = if is_output { Action::Send(channel) } else { Action::Tau };
        let position = self.offers[sender as usize].position;
        self.broadcast(action, channel, Some(position), self.first_receiver[channel as usize], source)
    }

    /// Enumerates how the processes receive a broadcast, from the one with the offer `next` on. The
    /// zone prunes each choice at once, since their product is exponential.
    fn broadcast<W: Word>(
        &mut self,
        action: Action,
        channel: u32,
        sender: Option<u32>,
        next: Option<u32>,
        source: &mut ActiveZone<W>,
    ) -> Result<(), Stop> {
        self.state.meter.charge(STEP_WORK + self.chosen_guard.len() as u64 * source.work())?;
        let Some(first) = next else { return self.record(action, Some(channel)) };
        let position = self.offers[first as usize].position;
        let (mut choices, mut rest) = (smallvec::SmallVec::<[u32; 4]>::new(), next);
        while let Some(offer) = rest.filter(|&offer| self.offers[offer as usize].position == position) {
            choices.push(offer);
            rest = self.offers[offer as usize].next_receiver;
        }
        if sender == Some(position) {
            return self.broadcast(action, channel, sender, rest, source);
        }
        let mut must_receive = false;
        for &offer in &choices {
            let guard = &self.guards[self.offers[offer as usize].guard.clone()];
            let is_certain = guard.iter().all(|&atom| source.zone.entails(source.placed(atom)));
            must_receive |= is_certain;
            self.with(offer, |this| match is_certain || source.within(&this.chosen_guard).is_some() {
                true => this.broadcast(action, channel, sender, rest, source),
                false => Ok(()),
            })?;
        }
        if !must_receive {
            let guards = choices.iter().map(|&offer| &self.guards[self.offers[offer as usize].guard.clone()]);
            for not_receiving in
                source.outside(&self.chosen_guard, guards, |it| self.state.meter.charge(it))?
            {
                let before = std::mem::replace(&mut self.chosen_guard, not_receiving);
                let outcome = self.broadcast(action, channel, sender, rest, source);
                self.chosen_guard = before;
                outcome?;
            }
        }
        Ok(())
    }

    /// Runs the chosen offers as one step, and keeps it unless a rule forbids it.
    fn record(&mut self, action: Action, channel: Option<u32>) -> Result<(), Stop> {
        self.steps.tried += 1;
        if self.steps.tried > MOST_STEPS {
            return Err(Stop::Steps);
        }
        self.state.meter.charge(STEP_WORK * (1 + self.chosen.len() as u64))?;
        let recorded = self.run_chosen(action, channel);
        self.state.undo();
        recorded
    }

    #[inline(always)]
    fn run_chosen(&mut self, action: Action, channel: Option<u32>) -> Result<(), Stop> {
        let Self { machine, state, steps, offers, chosen, .. } = self;
        let participants = chosen.iter().map(|&offer| &offers[offer as usize]);
        let committed = participants.clone().any(|offer| offer.committed);
        if self.committed && !committed && action == Action::Tau {
            return Ok(());
        }
        let mut fault = participants.clone().find_map(|offer| offer.fault.clone());
        for offer in participants.clone() {
            if fault.is_none() {
                fault = fire(machine, state, offer.position, offer.transition)?.err();
            }
        }
        let touches_watched = !self.exposed.is_empty()
            && (state.journal.iter().any(|&(cell, _)| machine.watched.variables.contains(cell as usize))
                || state.resets.iter().any(|&(clock, _)| machine.watched.clocks.contains(clock as usize)));
        let exposed = if touches_watched { self.exposed.as_slice() } else { &[] };
        state.resets.iter_mut().for_each(|(clock, _)| *clock = machine.clocks.numbers[*clock as usize]);

        let guard = append(&mut steps.atoms, self.chosen_guard.iter().copied());
        let mut exists = true;
        if fault.is_none() {
            // The other invariants held before, and nothing that they read has changed.
            let movers = participants.clone().map(|offer| offer.position);
            let bystanders = exposed.iter().copied().filter(|&other| !movers.clone().any(|p| p == other));
            for position in movers.clone().chain(bystanders) {
                exists &= invariant(machine, state, position, &mut steps.atoms)?.unwrap_or_else(|error| {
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
            let guards = || participants.clone().map(|offer| offer.guard.len());
            // The negated guards of a broadcast's receivers follow the sender's guard.
            let required = match !machine.follows_rates || guards().sum::<usize>() == guard.len() {
                true => steps.atoms.len() - guard.start,
                false => guards().next().unwrap_or(0),
            };
            steps.list.push(Step {
                required,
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
        Ok(())
    }

    /// Restricts each step to the valuations that allow none of higher priority.
    fn apply_priorities<W: Word>(&mut self, source: &mut ActiveZone<W>) -> Result<(), Stop> {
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
            self.state.meter.charge(ranked.len() as u64 * source.work())?;
            let blockers = ranked.iter().filter(|(other, blocker)| other > rank && blocker.fault.is_none());
            let guards = blockers.map(|(_, blocker)| steps.atoms(blocker));
            for piece in source.outside(steps.atoms(step), guards, |work| self.state.meter.charge(work))? {
                self.state.meter.charge(STEP_WORK + piece.len() as u64)?;
                steps.list.push(Step { atoms: append(&mut steps.atoms, piece), ..step.clone() });
            }
        }
        Ok(())
    }
}
