//! Who takes part in each step of a discrete state. What the step then does is in `effects.rs`.

use std::mem::take;

use hashbrown::HashSet;

use super::effects::Partial;
use super::state::Offer;
use super::{Action, Machine, State, Step};
use crate::error::Result;
use crate::format::Constraint;
use crate::{budget, limits};

/// Says whether a conjunction has a solution among the valuations of interest. Steps are exact there.
pub(super) type Meets<'a> = &'a mut dyn FnMut(&[Constraint]) -> Result<bool>;

/// Room for the constraints that a step commonly gains, which saves growing its list.
const SPARE_ROOM: usize = 4;

impl State {
    /// Every step whose constraints may hold, by rising priority. The constraints are a plain conjunction.
    pub fn steps(&self, machine: &mut Machine, meets: Meets) -> Result<Vec<Step>> {
        Search { state: self, machine, meets, among: None, steps: Vec::new(), words: 0 }.run()
    }

    /// Like [`Self::steps`], for those whose participants are all among these processes and edges.
    pub fn steps_among(
        &self,
        machine: &mut Machine,
        meets: Meets,
        edges: &[(u32, u32)],
    ) -> Result<Vec<Step>> {
        let among = Some(edges.iter().copied().collect());
        Search { state: self, machine, meets, among, steps: Vec::new(), words: 0 }.run()
    }
}

struct Search<'s, 'a> {
    state: &'s State,
    machine: &'s mut Machine<'a>,
    meets: Meets<'s>,
    among: Option<HashSet<(u32, u32)>>,
    steps: Vec<Step>,
    /// The memory that has been used, against the limit.
    words: usize,
}

impl<'s> Search<'s, '_> {
    fn run(mut self) -> Result<Vec<Step>> {
        let (state, system) = (self.state, self.machine.system);
        self.steps.reserve(state.initiators.len());
        self.steps.extend(state.suspects.iter().map(|offer| Step::of_suspect(system, offer)));
        for first in &state.initiators {
            self.initiate(first)?;
        }
        for &channel in system.interface.iter().flat_map(|interface| &interface.inputs) {
            let (nobody, receivers) = (Partial::new(), state.receivers_on(channel));
            match system.syntax.channel(channel).broadcast {
                true => self.broadcast(nobody, receivers, Action::Input(channel))?,
                false => self.handshake(&nobody, receivers, Action::Input(channel))?,
            }
        }
        self.steps.sort_by_key(|step| step.priority);
        Ok(self.steps)
    }

    /// The steps of an offer to send, or of one without a channel.
    fn initiate(&mut self, first: &'s Offer) -> Result<()> {
        let (state, system) = (self.state, self.machine.system);
        let receivers = first.channel.map_or(&[][..], |channel| state.receivers_on(channel));
        let is_broadcast = first.channel.is_some_and(|channel| system.syntax.channel(channel).broadcast);
        let output =
            first.channel.filter(|&channel| system.interface.is_some_and(|it| it.has_output(channel)));

        // These two tests only save work.
        let unheard = first.channel.is_some() && !is_broadcast && receivers.is_empty();
        let held_up =
            state.is_committed() && !first.committed && !receivers.iter().any(|offer| offer.committed);
        if output.is_none() && (unheard || held_up) {
            return Ok(());
        }

        let Some(start) = self.join(&Partial::new(), first)? else { return Ok(()) };
        let action = output.map_or(Action::Tau, Action::Output);
        if is_broadcast {
            return self.broadcast(start, receivers, action);
        }
        self.handshake(&start, receivers, Action::Tau)?;
        if first.channel.is_none() || output.is_some() {
            self.finish(start, action)?;
        }
        Ok(())
    }

    fn handshake(&mut self, start: &Partial<'s>, receivers: &'s [Offer], action: Action) -> Result<()> {
        for receiver in receivers.iter().filter(|receiver| !start.is_sent_by(receiver.position)) {
            if let Some(both) = self.join(start, receiver)? {
                self.finish(both, action)?;
            }
        }
        Ok(())
    }

    /// Adds the receivers one process at a time, and drops a choice as soon as it has no solution.
    fn broadcast(&mut self, mut start: Partial<'s>, receivers: &'s [Offer], action: Action) -> Result<()> {
        let processes = receivers.chunk_by(|a, b| a.position == b.position);
        let others: Vec<&[Offer]> =
            processes.filter(|offers| !start.is_sent_by(offers[0].position)).collect();
        start.sure &= others.iter().all(|offers| offers.iter().all(|offer| offer.sure));
        start.first_listener = Some(start.offers.len());
        let mut partials = vec![start];
        for offers in others {
            let mut listening = Vec::new();
            for partial in &partials {
                for offer in offers {
                    listening.extend(self.join(partial, offer)?);
                }
            }
            // A process stays out of the broadcast only where it has no enabled offer. An offer that is not
            // sure may be absent, so its guard is not negated.
            for offer in offers.iter().filter(|offer| offer.sure) {
                partials = self.exclude(partials, self.state.guard(offer))?;
            }
            partials.append(&mut listening);
            if self.machine.system.is_abstract() {
                self.merge(&mut partials)?;
            }
        }
        partials.into_iter().try_for_each(|partial| self.finish(partial, action))
    }

    /// Keeps one of each set of partial steps that have the same essence.
    ///
    /// All have the same processes still to come. What one of those adds, and the step that `complete`
    /// makes in the end, depend on the essence alone. So the ones that are dropped would give the same
    /// steps again, but for their `edges`. Only a run needs those, and a run has no abstraction.
    fn merge(&mut self, partials: &mut Vec<Partial<'s>>) -> Result<()> {
        let mut seen = HashSet::new();
        for mut partial in take(partials) {
            self.spend(self.machine.system.width())?;
            if seen.insert(partial.essence(self.state, self.machine)?) {
                partials.push(partial);
            }
        }
        Ok(())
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

    /// The partial step with one more participant, if that may be taken.
    fn join(&mut self, partial: &Partial<'s>, offer: &'s Offer) -> Result<Option<Partial<'s>>> {
        if self.among.as_ref().is_some_and(|edges| !edges.contains(&(offer.process, offer.edge))) {
            return Ok(None);
        }
        let mut joined = self.narrow(partial, &[self.state.guard(offer)])?;
        if let Some(joined) = &mut joined {
            joined.offers.push(offer);
            joined.sure &= offer.sure;
        }
        Ok(joined)
    }

    /// The partial step with more constraints, if they may hold.
    fn narrow(&mut self, partial: &Partial<'s>, more: &[&[Constraint]]) -> Result<Option<Partial<'s>>> {
        let mut constraints = Vec::with_capacity(partial.constraints.len() + SPARE_ROOM);
        constraints.extend_from_slice(&partial.constraints);
        more.iter().for_each(|more| constraints.extend_from_slice(more));
        self.spend(partial.offers.len() + 3 * constraints.len())?;
        let meets = constraints.len() == partial.constraints.len() || (self.meets)(&constraints)?;
        Ok(meets.then(|| partial.with_constraints(constraints)))
    }

    /// Adds the step, unless committedness or a new invariant rules it out.
    fn finish(&mut self, partial: Partial, action: Action) -> Result<()> {
        if action == Action::Tau && self.state.is_committed() && !partial.is_committed() {
            return Ok(());
        }
        let (system, before) = (self.machine.system, self.steps.len());
        partial.complete(self.state, self.machine, action, &mut self.steps)?;
        let size = |step: &Step| system.width() / 2 + system.variables + 3 * step.constraints.len();
        self.spend(self.steps[before..].iter().map(size).sum())
    }

    fn spend(&mut self, words: usize) -> Result<()> {
        self.words += 16 + words;
        limits::STEPS.admit(self.words)?;
        budget::check()
    }
}
