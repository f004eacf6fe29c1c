//! The rules of the game in one pair of states: the challenges, and the answers that match them.

use ttsb_check::format::{Direction, Interface};

use crate::budget::{Budget, Exhausted};
use crate::network::Meter;
use crate::semantics::{Action, ClockBounds, Machine, Precision, Region, SitedFault, Stepper};
use crate::symmetry::{Sorter, Symmetry};
use crate::zone::{Atom, NO_BOUND, Zone};

pub(super) const GROUP: usize = 0;
pub(super) const ABSTRACTION: usize = 1;

/// How many small pieces of work are done between two looks at the budget.
const BATCH: usize = 16;

/// To send or to receive on a channel.
pub(super) type Offer = (Direction, u32);

pub(super) enum Move {
    Step {
        action: Action,
        channel: Option<u32>,
        committed: bool,
        edges: Vec<(u32, u32)>,
        fault: Option<SitedFault>,
    },
    /// The environment writes a shared variable.
    Write,
    /// The environment sets a shared clock to any value.
    Set(u32),
}

pub(super) struct Challenge {
    pub made: Move,
    /// The part of the zone in which it can be made.
    pub zone: Zone,
    /// The group's cells and clock assignments.
    pub cells: Vec<i32>,
    pub resets: Vec<(u32, i32)>,
    pub answers: Vec<Answer>,
}

pub(super) struct Answer {
    /// Where it can be taken and leaves the shared clocks as the challenge does.
    pub guard: Vec<Atom>,
    /// The assignments of both sides.
    pub resets: Vec<(u32, i32)>,
    pub edges: Vec<(u32, u32)>,
    pub pair: Vec<i32>,
}

/// How time may pass on each side of a pair.
pub(super) struct Timing {
    pub invariants: [Vec<Atom>; 2],
    /// The abstraction may not if it makes an urgent offer that the group does not.
    pub may_delay: [bool; 2],
}

impl Timing {
    pub fn both_may_delay(&self) -> bool {
        self.may_delay == [true, true]
    }
}

pub(super) struct Product<'a> {
    pub machines: &'a [Machine<'a>; 2],
    pub interface: &'a Interface,
    pub steppers: [Stepper<'a>; 2],
    pub sorter: Sorter,
    pub budget: &'a Budget,
    bounds: [ClockBounds; 2],
    /// The offers on urgent binary channels that the environment may take up.
    urgent: Vec<Offer>,
}

impl<'a> Product<'a> {
    pub fn new(
        machines: &'a [Machine<'a>; 2],
        interface: &'a Interface,
        symmetry: &Symmetry,
        budget: &'a Budget,
    ) -> Self {
        let [group, abstraction] = machines;
        // The game is solved exactly on whatever is explored, so extrapolation affects only its size.
        // What it adds on the group's side can do no more than what was there, and so loses no more.
        let bounds = [
            ClockBounds::new(group, &[], Precision::Reachability),
            ClockBounds::new(abstraction, &[], Precision::Bisimulation),
        ];
        let sorter = Sorter::new(symmetry, &[group, abstraction]);
        let sends = interface.outputs.iter().map(|&channel| (Direction::Send, channel));
        let offers = sends.chain(interface.inputs.iter().map(|&channel| (Direction::Receive, channel)));
        let urgent = Vec::from_iter(offers.filter(|&(_, channel)| {
            let declared = &group.analysed.network.channels[channel as usize];
            declared.urgent && !declared.broadcast
        }));
        Self {
            machines,
            interface,
            steppers: machines.each_ref().map(|machine| Stepper::metered(machine, Meter::searching(budget))),
            sorter,
            budget,
            bounds,
            urgent,
        }
    }

    pub fn dimension(&self) -> usize {
        self.machines[GROUP].clocks.dimension()
    }

    pub fn initial_pair(&self) -> Vec<i32> {
        self.machines.iter().flat_map(|machine| Stepper::new(machine).state.cells).collect()
    }

    pub fn halves<'c>(&self, pair: &'c [i32]) -> [&'c [i32]; 2] {
        pair.split_at(self.steppers[GROUP].state.cells.len()).into()
    }

    /// Moves both steppers to the pair.
    pub fn enter(&mut self, pair: &[i32]) -> Timing {
        let halves = self.halves(pair);
        let mut invariants = [Vec::new(), Vec::new()];
        for side in [GROUP, ABSTRACTION] {
            self.steppers[side].enter(halves[side]);
            self.steppers[side].known_invariants(&mut invariants[side]);
        }
        let mut may_delay = self.steppers.each_mut().map(Stepper::may_delay);
        may_delay[ABSTRACTION] &= self.hasty_offer().is_none();
        Timing { invariants, may_delay }
    }

    /// An offer of the abstraction that the group does not make, and with which a context could stop
    /// time. With it come the position of its process, and its edge.
    pub fn hasty_offer(&mut self) -> Option<(Offer, (u32, u32))> {
        if self.urgent.is_empty() {
            return None;
        }
        let [group, abstraction] = [GROUP, ABSTRACTION].map(|side| self.urgent_offers(side));
        abstraction.into_iter().find(|(offer, _)| group.iter().all(|(made, _)| made != offer))
    }

    /// An offer with a faulty guard counts, since it stops time too.
    fn urgent_offers(&mut self, side: usize) -> Vec<(Offer, (u32, u32))> {
        let (machine, state) = (&self.machines[side], &mut self.steppers[side].state);
        let mut offers = Vec::new();
        for (position, &process) in (0..).zip(&machine.processes) {
            let location = state.cells[machine.first_location() + position as usize] as u32;
            for (index, edge) in (0..).zip(&machine.analysed.network.processes[process as usize].edges) {
                let Some((direction, channel)) = edge.sync.filter(|_| edge.source == location) else {
                    continue;
                };
                let offer = state.value(channel).ok().map(|channel| (direction, channel as u32));
                if let Some(offer) = offer.filter(|offer| self.urgent.contains(offer))
                    && machine.constraints(state, edge.guard, &mut Vec::new()) != Ok(false)
                {
                    offers.push((offer, (position, index)));
                }
            }
        }
        offers
    }

    /// Lets time pass in a pair that is entered in `zone`, and extrapolates.
    pub fn widen(&mut self, pair: &[i32], zone: &mut Zone) {
        let timing = self.enter(pair);
        let invariants = timing.invariants.concat();
        if timing.both_may_delay() {
            zone.delay(&invariants);
        }
        let mut limits = vec![(NO_BOUND, NO_BOUND); self.dimension()];
        for (bounds, stepper) in self.bounds.iter().zip(&self.steppers) {
            bounds.raise_to(&stepper.state.cells[stepper.machine.first_location()..], &mut limits);
        }
        // Clocks with upper bounds keep their order. Set free, each would cut every loss in two.
        limits.iter_mut().for_each(|(lower, upper)| *lower = *upper.max(lower));
        zone.extrapolate(&limits);
        let exists = zone.constrain_all(invariants);
        debug_assert!(exists);
    }

    /// Sorts a pair and its zone, and gives the word that does so.
    pub fn sort(&self, pair: &mut [i32], zone: &mut Zone) -> Vec<u32> {
        let mut word = Vec::new();
        if !self.sorter.is_trivial() {
            self.sorter.sort(pair, zone, &Vec::from_iter(0..self.dimension() as u32), &mut word);
        }
        if !word.is_empty() {
            *zone = self.renamed(zone, &word);
        }
        word
    }

    pub fn renamed(&self, zone: &Zone, word: &[u32]) -> Zone {
        let sources =
            Vec::from_iter(self.sorter.sources(word, self.dimension()).into_iter().map(|clock| (clock, 0)));
        let mut bounds = Vec::new();
        zone.project(&sources, &mut bounds);
        Zone::from_flat(&bounds, self.dimension())
    }

    /// All but delays, from a zone of the pair that was entered last.
    pub fn challenges(&mut self, zone: &Zone) -> Result<Vec<Challenge>, Exhausted> {
        let mut region = Region::new(zone.clone());
        self.steppers.iter_mut().for_each(|stepper| stepper.enumerate(&mut region));
        self.steppers.iter().try_for_each(|stepper| stepper.steps.complete())?;
        let Stepper { steps, state, .. } = &self.steppers[GROUP];
        let mut challenges = Vec::new();
        for (index, step) in steps.list.iter().enumerate() {
            self.tick(index)?;
            let Some(zone) = zone.within(steps.atoms(step)) else { continue };
            let mut cells = state.cells.clone();
            steps.apply(step, &mut cells);
            let (action, channel, committed, fault) =
                (step.action, step.channel, step.committed, step.fault.clone());
            let made = Move::Step { action, channel, committed, edges: steps.edges(step).to_vec(), fault };
            let resets = steps.resets(step).to_vec();
            let mut challenge = Challenge { made, zone, cells, resets, answers: Vec::new() };
            if step.fault.is_none() {
                challenge.answers = self.answers(&challenge, action, committed);
            }
            challenges.push(challenge);
        }
        challenges.extend(self.environment(zone));
        Ok(challenges)
    }

    /// Fails if a limit has cut an evaluation short, after which nothing that was found counts.
    pub fn check(&self) -> Result<(), Exhausted> {
        self.steppers.iter().try_for_each(|stepper| stepper.state.meter.check())
    }

    /// Looks at the budget now and then, in a loop that has made this many rounds.
    pub fn tick(&self, rounds: usize) -> Result<(), Exhausted> {
        if rounds % BATCH == BATCH - 1 { self.budget.spend(0) } else { Ok(()) }
    }

    fn answers(&self, challenge: &Challenge, action: Action, committed: bool) -> Vec<Answer> {
        let Stepper { steps, state, .. } = &self.steppers[ABSTRACTION];
        let alike = steps
            .list
            .iter()
            .filter(|step| (step.action, step.committed) == (action, committed) && step.fault.is_none());
        let standing_still = (action == Action::Tau).then_some(None);
        let answer = |step: Option<_>| {
            let mut cells = state.cells.clone();
            let (mut guard, resets, edges) = step.map_or(Default::default(), |step| {
                steps.apply(step, &mut cells);
                (steps.atoms(step).to_vec(), steps.resets(step), steps.edges(step).to_vec())
            });
            if self
                .interface
                .variables
                .iter()
                .any(|&(shared, _)| cells[shared as usize] != challenge.cells[shared as usize])
            {
                return None;
            }
            guard.extend(self.agreement(&challenge.resets, resets));
            if !guard.iter().all(|&atom| challenge.zone.entails(atom)) {
                challenge.zone.within(&guard)?;
            }
            Some(Answer {
                guard,
                resets: [&challenge.resets, resets].concat(),
                edges,
                pair: [&challenge.cells[..], &cells].concat(),
            })
        };
        standing_still.into_iter().chain(alike.map(Some)).filter_map(answer).collect()
    }

    /// What must hold for both lists of assignments to leave the shared clocks equal.
    fn agreement(&self, first: &[(u32, i32)], second: &[(u32, i32)]) -> Vec<Atom> {
        let mut atoms = Vec::new();
        for &(clock, _) in &self.interface.clocks {
            let clock = self.machines[GROUP].clocks.numbers[clock as usize];
            let value = |resets: &[(u32, i32)]| {
                resets.iter().rfind(|reset| reset.0 == clock).map(|reset| i64::from(reset.1))
            };
            match (value(first), value(second)) {
                (a, b) if a == b => {}
                (Some(value), None) | (None, Some(value)) => {
                    atoms.extend([Atom::new(clock, 0, false, value), Atom::new(0, clock, false, -value)])
                }
                _ => atoms.push(Atom::FALSE),
            }
        }
        atoms
    }

    fn environment(&self, zone: &Zone) -> Vec<Challenge> {
        let halves = || self.steppers.each_ref().map(|stepper| stepper.state.cells.clone());
        let challenge = |made, halves: [Vec<i32>; 2]| {
            let answers = vec![Answer {
                guard: Vec::new(),
                resets: Vec::new(),
                edges: Vec::new(),
                pair: halves.concat(),
            }];
            let [cells, _] = halves;
            Challenge { made, zone: zone.clone(), cells, resets: Vec::new(), answers }
        };
        let writes = self.interface.variables.iter().filter_map(|(variable, written)| {
            let mut halves = halves();
            let present = halves[GROUP][*variable as usize];
            let above = written.iter().find(|range| range.1 > present).map(|range| range.0.max(present + 1));
            let next = above.unwrap_or(written.first()?.0);
            halves.iter_mut().for_each(|half| half[*variable as usize] = next);
            Some(challenge(Move::Write, halves))
        });
        let set = self.interface.clocks.iter().filter(|&&(_, may_set)| may_set);
        let sets = set.map(|&(clock, _)| {
            challenge(Move::Set(self.machines[GROUP].clocks.numbers[clock as usize]), halves())
        });
        writes.chain(sets).collect()
    }
}

impl Challenge {
    /// Where an answer leads from a part of the challenge's zone.
    pub fn after(&self, answer: &Answer, zone: &Zone) -> Option<Zone> {
        let mut zone = zone.within(&answer.guard)?;
        answer.resets.iter().for_each(|&(clock, value)| zone.reset(clock, value));
        if let Move::Set(clock) = self.made {
            zone.free(clock);
        }
        Some(zone)
    }
}
