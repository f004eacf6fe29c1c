//! Combines offers into steps. They include those of every state that the abstract one stands for.

use std::collections::hash_map::Entry;

use itertools::Itertools;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use ttsb_check::format::Direction;

use super::allowance::{Allowance, NODES_PER_ZONE};
use super::step::{Effect, Step};
use super::stepper::{Focus, Stepper};
use crate::budget::{MOST_STEPS, Stop};
use crate::network::Interval;
use crate::semantics::active_zone::ActiveZone;
use crate::zone::{Atom, Zone};

/// Building a step counts as evaluating so many nodes.
const NODES_PER_STEP: u64 = 16;

/// How many choices of a broadcast's receivers make a sample.
const SAMPLE: usize = 32;

impl Stepper<'_> {
    /// Enters a zone of the state in `self.state`, and lists its steps. Some may be impossible in
    /// the zone. Says whether any of the zone is within the invariants.
    pub fn enter(&mut self, zone: &Zone) -> Result<bool, Stop> {
        // Work that is left unpaid would count against the evaluations of this state.
        self.pay()?;
        self.steps.clear();
        self.state.is_endless = false;
        self.state.work += NODES_PER_ZONE;
        self.source.zone.clone_from(zone);
        let mut suspects = Vec::new();
        let Some(invariants) = self.invariants(&mut suspects) else { return Ok(false) };
        if !self.source.zone.constrain_all(invariants.atoms) {
            return Ok(false);
        }
        self.is_doubtful = invariants.doubtful;
        let committed = self
            .classes()
            .filter(|class| class.committed > 0)
            .map(|class| class.committed == class.size)
            .max();
        (self.must_commit, self.may_commit) = (committed == Some(true), committed.is_some());
        self.gather(false);
        suspects.extend(self.offers.iter().filter(|offer| offer.guard.may_fault).map(|offer| offer.position));
        self.combine()?;
        if !suspects.is_empty() {
            self.steps.push(Step { suspects, ..Step::default() });
        }
        self.pay().map(|()| true)
    }

    /// Lists the steps that the offers make.
    fn combine(&mut self) -> Result<(), Stop> {
        let channels = &self.quotient.setting.network.channels;
        for offer in 0..self.offers.len() {
            match self.offers[offer].sync {
                _ if !self.is_wanted(offer) => {}
                _ if self.offers[offer].guard.surely_faults => {}
                None => self.internal(offer),
                Some((Direction::Send, channel)) if channels[channel as usize].broadcast => {
                    self.broadcast(offer, channel)?
                }
                Some((Direction::Send, channel)) => self.binary(offer, channel),
                Some((Direction::Receive, _)) => {}
            }
            self.pay()?;
        }
        if self.quotient.setting.has_priorities {
            self.apply_priorities()?;
        }
        Ok(())
    }

    /// Whether the focus needs the steps that this offer begins. With priorities any step may block another.
    fn is_wanted(&self, first: usize) -> bool {
        match self.focus {
            Focus::Towards(initiator, ..) => {
                self.offers[first].position == initiator || self.quotient.setting.has_priorities
            }
            focus => !matches!(focus, Focus::None),
        }
    }

    /// Cuts the choices of a broadcast's receivers so far to what the focus asks for.
    fn sample(&self, steps: &mut Vec<Step>, receivers: &[u32]) {
        if matches!(self.focus, Focus::All) || steps.len() <= SAMPLE {
            return;
        }
        if let Focus::Towards(_, coarse, target) = self.focus {
            let first = self.quotient.setting.first_location();
            steps.sort_by_cached_key(|step| {
                let deviates = |&&receiver: &&u32| {
                    let cell = first + receiver as usize;
                    let written = step.effect.writes.binary_search_by_key(&(cell as u32), |write| write.0);
                    let class = written.map_or(self.state.cells[cell], |write| step.effect.writes[write].1);
                    coarse.seen(cell, class) != target[cell]
                };
                receivers.iter().filter(deviates).count()
            });
        }
        steps.truncate(SAMPLE);
    }

    fn internal(&mut self, offer: usize) {
        if self.offers[offer].committed || !self.must_commit {
            let step = self.start(offer, self.quotient.setting.network.default_priority);
            self.finish(step);
        }
    }

    fn binary(&mut self, sender: usize, channel: u32) {
        let mut sent = None;
        for partner in self.partners(sender, channel) {
            let is_allowed =
                !self.must_commit || self.offers[sender].committed || self.offers[partner].committed;
            if is_allowed {
                let priority = self.quotient.setting.network.channels[channel as usize].priority;
                let step = sent.get_or_insert_with(|| self.start(sender, priority));
                if let Some(step) = self.received(step, partner) {
                    self.finish(step);
                }
            }
        }
    }

    fn broadcast(&mut self, sender: usize, channel: u32) -> Result<(), Stop> {
        let partners = self.partners(sender, channel);
        if self.must_commit && !partners.iter().chain([&sender]).any(|&offer| self.offers[offer].committed) {
            return Ok(());
        }
        let mut sent = self.start(sender, self.quotient.setting.network.channels[channel as usize].priority);
        sent.effect.sure &= partners.iter().all(|&offer| self.offers[offer].sure);
        let receivers = partners.iter().map(|&offer| self.offers[offer].position).collect_vec();
        let (mut steps, allowance) = (vec![sent], self.quotient.setting.allowance);
        for &receiver in receivers.iter().dedup() {
            let choices = &partners[receivers.partition_point(|&other| other < receiver)
                ..receivers.partition_point(|&other| other <= receiver)];
            let mut longer = Vec::new();
            for step in steps {
                longer.extend(choices.iter().filter_map(|&offer| self.received(&step, offer)));
                let sure = choices.iter().map(|&offer| &self.offers[offer]).filter(|offer| offer.sure);
                longer.extend(outside(
                    &mut self.source,
                    allowance,
                    &step,
                    sure.map(|it| &it.guard.atoms[..]),
                )?);
                self.pay()?;
                if longer.len() > MOST_STEPS {
                    return Err(Stop::Steps);
                }
            }
            steps = self.merged(longer);
            self.sample(&mut steps, &receivers[..receivers.partition_point(|&other| other <= receiver)]);
        }
        for mut step in steps {
            if step.effect.committed || !self.must_commit {
                if step.effect.receiver_may_fault {
                    let offers = partners.iter().map(|&offer| &self.offers[offer]);
                    step.suspects
                        .extend(offers.filter(|it| it.is_dependent(self.quotient)).map(|it| it.position));
                }
                self.finish(step);
            }
            self.pay()?;
        }
        Ok(())
    }

    /// Keeps one step for each effect that is possible in the zone: the one with the fewest edges. It gets the
    /// suspects of the others too.
    fn merged(&mut self, mut steps: Vec<Step>) -> Vec<Step> {
        let (mut kept, mut indices) = (Vec::<Step>::new(), FxHashMap::<Effect, usize>::default());
        steps.sort_by_key(|step| step.edges.len());
        for mut step in steps {
            let effect = &mut step.effect;
            effect.atoms.retain(|atom| !self.source.zone.entails(*atom));
            effect.atoms.sort_unstable();
            effect.atoms.dedup();
            if self.source.within(&effect.atoms).is_none() {
                continue;
            }
            match indices.entry(effect.clone()) {
                Entry::Occupied(index) => {
                    let suspects = &mut kept[*index.get()].suspects;
                    *suspects = suspects.iter().merge(&step.suspects).dedup().copied().collect();
                }
                Entry::Vacant(index) => {
                    index.insert(kept.len());
                    kept.push(step);
                }
            }
        }
        kept
    }

    fn start(&mut self, offer: usize, priority: u32) -> Step {
        let effect = Effect { sure: true, priority: (priority, 0), ..Effect::default() };
        self.join(Step { effect, ..Step::default() }, offer)
    }

    /// Adds a receiver. A surely faulty offer is reported separately. It joins a step only if an earlier
    /// update may fault, since the checker then has a step with that update's suspects.
    fn received(&mut self, step: &Step, offer: usize) -> Option<Step> {
        let is_faulty = self.offers[offer].guard.surely_faults;
        (!is_faulty || step.effect.may_fault).then(|| self.join(step.clone(), offer))
    }

    /// Adds a participant and runs its update. If that may fault, the participant is a suspect.
    fn join(&mut self, mut step: Step, offer: usize) -> Step {
        let (offer, effect) = (&self.offers[offer], &mut step.effect);
        let (quotient, state) = (self.quotient, &mut self.state);
        (state.work, state.reader) = (state.work + NODES_PER_STEP, offer.position);
        step.edges.push((offer.position, offer.index));
        effect.atoms.extend_from_slice(&offer.guard.atoms);
        effect.sure &= offer.sure;
        effect.committed |= offer.committed;
        effect.priority.1 =
            effect.priority.1.max(quotient.setting.automata[offer.position as usize].priority);
        effect.surely_faults |= offer.guard.surely_faults;
        effect.is_halted |= offer.guard.surely_faults;
        if effect.is_halted || (effect.surely_faults && offer.is_dependent(quotient)) {
            return step;
        }
        effect.writes.drain(..).for_each(|(cell, value)| state.write(cell, value));
        let surely_faults = state.value(offer.edge.update).is_err();
        if state.may_fault || surely_faults {
            let receives = step.edges.len() > 1;
            effect.may_fault = true;
            effect.receiver_may_fault |= receives;
            effect.surely_faults |= surely_faults;
            effect.is_halted = surely_faults && !receives;
            step.suspects.insert(step.suspects.partition_point(|&it| it < offer.position), offer.position);
        }
        let class = quotient.class_of(offer.position, offer.edge.target);
        state.write(quotient.setting.first_location() as u32 + offer.position, Some(class as i32));

        for &(place, value) in &state.resets {
            match effect.resets.binary_search_by_key(&place, |reset| reset.0) {
                Ok(known) => effect.resets[known].1 = value,
                Err(gap) => effect.resets.insert(gap, (place, value)),
            }
        }
        effect.stored.extend(
            state.stored.iter().map(|&(variable, Interval { least, greatest })| (variable, least, greatest)),
        );
        effect.stored.sort_unstable();
        effect.stored.dedup();
        effect.writes.extend(state.journal.iter().map(|&(cell, _)| (cell, state.cells[cell as usize])));
        state.undo();
        effect.writes.retain(|&mut (cell, value)| value != state.cells[cell as usize] || value.is_none());
        effect.writes.sort_unstable();
        effect.writes.dedup();
        step
    }

    /// Lists a step with its new invariants, and beside it a faulty one if it may fault.
    fn finish(&mut self, mut step: Step) {
        let (effect, mut suspects) = (&mut step.effect, std::mem::take(&mut step.suspects));
        let is_idle = effect.writes.is_empty() && effect.resets.is_empty() && effect.stored.is_empty();
        let mut invariants = None;
        if !effect.surely_faults && (self.lists_idle || !is_idle) {
            effect.writes.iter().for_each(|&(cell, value)| self.state.write(cell, value));
            invariants = self.invariants(&mut suspects).filter(|invariants| !invariants.surely_faults);
            self.state.undo();
        }
        if !suspects.is_empty() {
            effect.sure = false;
            self.steps.push(Step { edges: step.edges.clone(), effect: effect.clone(), suspects });
        }
        let Some(invariants) = invariants else { return };
        effect.sure &= !invariants.doubtful && (effect.committed || !self.may_commit);
        let is_free = |place| effect.resets.contains(&(place, None));
        let set = SmallVec::<[_; 4]>::from_iter(
            effect.resets.iter().filter_map(|&(place, value)| Some((place, value?))),
        );
        for atom in invariants.atoms {
            if is_free(atom.left) || is_free(atom.right) {
                effect.sure = false;
            } else {
                effect.atoms.push(atom.before(&set));
            }
        }
        if effect.atoms.iter().all(|atom| atom.constant() != Some(false)) {
            self.steps.push(step);
        }
    }

    /// Restricts each step to the valuations that allow no sure step of higher priority.
    fn apply_priorities(&mut self) -> Result<(), Stop> {
        let steps = std::mem::take(&mut self.steps);
        let blockers = steps.iter().map(|step| &step.effect).filter(|effect| effect.sure).collect_vec();
        for step in &steps {
            let higher = blockers.iter().filter(|blocker| blocker.priority > step.effect.priority);
            let guards = higher.map(|blocker| blocker.atoms.as_slice());
            self.steps.extend(outside(&mut self.source, self.quotient.setting.allowance, step, guards)?);
            self.state.work += blockers.len() as u64;
            self.pay()?;
        }
        Ok(())
    }
}

/// Copies of a step, which together can be taken where it can and none of the guards holds.
fn outside<'g>(
    source: &mut ActiveZone<i64>,
    allowance: &Allowance,
    step: &Step,
    guards: impl Iterator<Item = &'g [Atom]>,
) -> Result<Vec<Step>, Stop> {
    let pieces = source.outside(&step.effect.atoms, guards, |work| allowance.charge_work(work))?;
    let restricted = |atoms: Vec<Atom>| Effect { atoms: atoms.into(), ..step.effect.clone() };
    let copy = |atoms| allowance.charge(1).map(|()| Step { effect: restricted(atoms), ..step.clone() });
    pieces.into_iter().map(copy).collect()
}
