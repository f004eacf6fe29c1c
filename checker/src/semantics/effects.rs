//! What a step does: its updates, its new invariants, its priority, and who is to blame if it faults.
//!
//! The suspects that are named include the true ones. That is plain, except where the update of a receiver of
//! a broadcast faults. Then each receiver is a suspect whose update faults in *some* order of the receivers,
//! since a symmetry does not keep the listed one. Only the listed order is run. But an independent receiver
//! finds the same values in every order (`syntax/receptions.rs`), so if it is a suspect then its update may
//! fault here. That update is run even after another receiver's is sure to fault, since what the other leaves
//! half done is nothing that it reads. The dependent receivers are all named.

use std::mem::{swap, take};

use super::conditions::Truth;
use super::state::Offer;
use super::{Certainty, Evaluation, Machine, Snapshot, State, System};
use crate::error::Result;
use crate::logic::{Conjunction, Cover};
use crate::{budget, limits};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Action {
    Tau,
    Output(u32),
    Input(u32),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Priority {
    channel: u32,
    process: u32,
}

pub(crate) enum Outcome {
    /// The step is free of errors.
    Leads(Snapshot),
    Faults {
        suspects_faultless: bool,
    },
}

pub(crate) struct Step {
    pub action: Action,
    pub committed: bool,
    pub(super) priority: Priority,
    /// Whether every concrete state has this step, with just these constraints.
    pub(super) sure: bool,
    /// The process and the edge of each participant.
    pub edges: Vec<(u32, u32)>,
    /// In a broadcast, where the receivers begin among the edges.
    pub first_listener: Option<usize>,
    pub constraints: Conjunction,
    pub outcome: Outcome,
}

impl Step {
    /// Where the step leads, if it is free of errors.
    pub fn target(&self) -> Option<&Snapshot> {
        if let Outcome::Leads(target) = &self.outcome { Some(target) } else { None }
    }

    /// The steps of higher priority that block this one wherever their constraints hold.
    pub fn rivals<'s>(&self, steps: &'s [Self]) -> impl Iterator<Item = &'s Self> {
        let higher = &steps[steps.partition_point(|step| step.priority <= self.priority)..];
        higher.iter().filter(|rival| rival.sure && rival.target().is_some())
    }

    /// The covers under which one of the steps blocks this one.
    pub fn blocked<'s>(&self, steps: &'s [Self]) -> impl Iterator<Item = Cover<'s>> {
        self.rivals(steps).map(|rival| Cover::condition(&rival.constraints))
    }

    /// The faulty step that stands for every step of an offer whose guard or channel faults. Neither
    /// constraints, committedness nor priority rule it out.
    pub(super) fn of_suspect(system: &System, offer: &Offer) -> Self {
        Self {
            action: Action::Tau,
            committed: true,
            priority: Priority { channel: u32::MAX, process: u32::MAX },
            sure: false,
            edges: vec![(offer.process, offer.edge)],
            first_listener: None,
            constraints: Vec::new(),
            outcome: Outcome::Faults { suspects_faultless: system.listed[offer.position].faultless },
        }
    }
}

/// The first participants of a step, and the constraints so far.
pub(super) struct Partial<'s> {
    pub offers: Vec<&'s Offer>,
    pub constraints: Conjunction,
    pub sure: bool,
    /// In a broadcast, where the receivers begin among the offers.
    pub first_listener: Option<usize>,
    /// The effects of the updates that have been run so far, and how many offers they belong to.
    progress: Option<(Box<Effects>, usize)>,
}

/// What the updates of some participants have done.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Effects {
    snapshot: Snapshot,
    /// Whether an offer is faulty or an update faults.
    faults: Certainty,
    /// Whether an offer is faulty, or the sender's update is sure to fault. No later update then makes a suspect.
    is_halted: bool,
    suspects_faultless: bool,
    /// Whether the update of a receiver of a broadcast may fault.
    listener_may_fault: bool,
    has_faultless_dependent_listener: bool,
}

/// The key by which partial steps are merged: everything about one except who its participants are.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Essence {
    effects: Effects,
    constraints: Conjunction,
    committed: bool,
    sure: bool,
    priority: Priority,
}

impl Partial<'_> {
    pub fn new() -> Self {
        Self { offers: Vec::new(), constraints: Vec::new(), sure: true, first_listener: None, progress: None }
    }

    pub fn with_constraints(&self, constraints: Conjunction) -> Self {
        let mut offers = Vec::with_capacity(self.offers.len() + 1);
        offers.extend(&self.offers);
        Self { offers, constraints, progress: self.progress.clone(), ..*self }
    }

    /// Whether the first participant is the process at this position.
    pub fn is_sent_by(&self, position: usize) -> bool {
        self.offers.first().is_some_and(|sender| sender.position == position)
    }

    pub fn is_committed(&self) -> bool {
        self.offers.iter().any(|offer| offer.committed)
    }

    fn priority(&self, system: &System) -> Priority {
        let (syntax, channel) = (system.syntax, self.offers.first().and_then(|offer| offer.channel));
        Priority {
            channel: channel
                .map_or(syntax.network.default_priority, |channel| syntax.channel(channel).priority),
            process: self.offers.iter().map(|offer| syntax.process(offer.process).priority).fold(0, u32::max),
        }
    }

    pub fn essence(&mut self, state: &State, machine: &mut Machine) -> Result<Essence> {
        let effects = self.run_updates(state, machine)?;
        self.progress = Some((Box::new(effects.clone()), self.offers.len()));
        let mut constraints = self.constraints.clone();
        constraints.sort_unstable();
        constraints.dedup();
        let priority = self.priority(machine.system);
        Ok(Essence { effects, constraints, committed: self.is_committed(), sure: self.sure, priority })
    }

    /// Runs the updates that have not been run, in order, and moves their processes.
    fn run_updates(&mut self, state: &State, machine: &mut Machine) -> Result<Effects> {
        let system = machine.system;
        let (mut effects, done) = match self.progress.take() {
            Some((effects, done)) => (*effects, done),
            None => (Effects::none(state), 0),
        };
        swap(&mut machine.now, &mut effects.snapshot);
        for (index, offer) in self.offers.iter().enumerate().skip(done) {
            let (edge, listed) =
                (system.syntax.edge(offer.process, offer.edge), &system.listed[offer.position]);
            let listens = self.first_listener.is_some_and(|first| index >= first);
            let is_faultless_listener = listens && listed.faultless;
            // After a sure fault, all that is left to find is whether a faultless process is a suspect.
            let is_run = effects.faults != Certainty::Yes
                || (is_faultless_listener
                    && !(effects.suspects_faultless || effects.is_halted)
                    && system.is_independent(offer));
            let faults = match (offer.faulty, is_run) {
                (true, _) => Certainty::Yes,
                (false, false) => Certainty::No,
                (false, true) => match machine.data(edge.update)? {
                    Evaluation::Sure(_) => Certainty::No,
                    Evaluation::MayFault(_) => Certainty::Maybe,
                    Evaluation::Fault => Certainty::Yes,
                },
            };
            effects.faults = effects.faults.max(faults);
            effects.is_halted |= offer.faulty || (!listens && faults == Certainty::Yes);
            effects.suspects_faultless |= listed.faultless && faults != Certainty::No;
            effects.listener_may_fault |= listens && !offer.faulty && faults != Certainty::No;
            effects.has_faultless_dependent_listener |=
                is_faultless_listener && !system.is_independent(offer);
            machine.now.cells[system.location_cell(offer.position)] =
                listed.first[edge.target as usize] as i32;
        }
        swap(&mut machine.now, &mut effects.snapshot);
        Ok(effects)
    }

    /// Appends the steps that this stands for: one that is free of errors, one that faults, both or neither.
    pub fn complete(
        mut self,
        state: &State,
        machine: &mut Machine,
        action: Action,
        steps: &mut Vec<Step>,
    ) -> Result<()> {
        let effects = self.run_updates(state, machine)?;
        let updates_suspect_faultless = effects.suspects_faultless
            || (effects.listener_may_fault && effects.has_faultless_dependent_listener);
        let mut constraints = take(&mut self.constraints);
        let (committed, priority) = (self.is_committed(), self.priority(machine.system));
        let may_be_taken_first = committed || state.committed == Certainty::No;
        let mut add = |constraints, sure: bool, outcome| {
            let edges = self.offers.iter().map(|offer| (offer.process, offer.edge)).collect();
            let sure = sure && self.sure && (may_be_taken_first || action != Action::Tau);
            let first_listener = self.first_listener;
            steps.push(Step {
                action,
                committed,
                priority,
                sure,
                edges,
                first_listener,
                constraints,
                outcome,
            });
        };

        // A step whose update faults has the guards alone, whatever the new invariants would say.
        if effects.faults != Certainty::No {
            let outcome = Outcome::Faults { suspects_faultless: updates_suspect_faultless };
            add(constraints.clone(), effects.faults == Certainty::Yes, outcome);
        }
        if effects.faults == Certainty::Yes {
            return Ok(());
        }

        machine.now = effects.snapshot;
        let guards = constraints.len();
        let system = machine.system;
        let holds_already = |position, target: &Snapshot| state.keeps_invariant(system, position, target);
        let invariants = machine.invariants(&mut constraints, holds_already, |_, _, _| ())?;
        let (condition, target) = (invariants.condition, take(&mut machine.now));
        if condition.truth == Truth::False {
            return Ok(());
        }
        let faults = || Outcome::Faults { suspects_faultless: invariants.suspects_faultless };
        if condition.may_fault {
            add(constraints[..guards].to_vec(), false, faults());
        }
        // A constraint on a clock that has been set to something unknown is left out.
        let new = constraints.len();
        let mut kept = guards;
        for index in guards..new {
            if target.frame.knows(constraints[index]) {
                constraints[kept] = target.frame.apply(constraints[index]);
                kept += 1;
            }
        }
        constraints.truncate(kept);
        let sure =
            effects.faults == Certainty::No && !condition.doubtful && !condition.may_fault && kept == new;
        let outcome = if condition.truth == Truth::Faulty { faults() } else { Outcome::Leads(target) };
        add(constraints, sure, outcome);
        Ok(())
    }
}

impl Effects {
    fn none(state: &State) -> Self {
        Self {
            snapshot: state.snapshot.clone(),
            faults: Certainty::No,
            is_halted: false,
            suspects_faultless: false,
            listener_may_fault: false,
            has_faultless_dependent_listener: false,
        }
    }
}

impl Machine<'_> {
    /// Visits the discrete states that the target of a step stands for: one for each choice of values
    /// for the variables that are unknown and are not open there, unless an invariant rules it out.
    pub fn for_each_choice(
        &mut self,
        target: &Snapshot,
        mut visit: impl FnMut(&mut Self, &Snapshot) -> Result<()>,
    ) -> Result<()> {
        if !self.system.is_abstract() {
            return visit(self, target);
        }
        let (variables, open) = (&self.network.variables, self.system.open_in(&target.cells));
        let chosen = Vec::from_iter((0..open.len()).filter(|&index| target.unknown[index] && !open[index]));
        if chosen.is_empty() {
            return visit(self, target);
        }
        // The choices are counted through like an odometer, from `min`, which an unknown cell holds.
        let mut choice = target.clone();
        chosen.iter().for_each(|&index| choice.unknown[index] = false);
        let mut words = 0;
        loop {
            words += 16;
            limits::STEPS.admit(words)?;
            budget::check()?;
            let invariants = self.load(&choice).invariants(&mut Vec::new(), |_, _| false, |_, _, _| ())?;
            if invariants.condition.truth == Truth::Constrained {
                visit(self, &choice)?;
            }
            let Some(next) = chosen.iter().position(|&index| choice.cells[index] < variables[index].max)
            else {
                return Ok(());
            };
            chosen[..next].iter().for_each(|&index| choice.cells[index] = variables[index].min);
            choice.cells[chosen[next]] += 1;
        }
    }
}
