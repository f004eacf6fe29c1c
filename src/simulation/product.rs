//! The rules of the game in one pair of states: the challenges, and the answers that match them.

use ttsb_check::format::Interface;

use crate::semantics::{Action, ClockBounds, Machine, Precision, Region, SitedFault, Stepper};
use crate::symmetry::{Sorter, Symmetry};
use crate::zone::{Atom, NO_BOUND, Zone};

pub(super) const GROUP: usize = 0;
pub(super) const ABSTRACTION: usize = 1;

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
    bounds: [ClockBounds; 2],
}

impl<'a> Product<'a> {
    pub fn new(machines: &'a [Machine<'a>; 2], interface: &'a Interface, symmetry: &Symmetry) -> Self {
        let [group, abstraction] = machines;
        // The game is solved exactly on whatever is explored, so extrapolation affects only its size.
        // What it adds on the group's side can do no more than what was there, and so loses no more.
        let bounds = [
            ClockBounds::new(group, &[], Precision::Reachability),
            ClockBounds::new(abstraction, &[], Precision::Bisimulation),
        ];
        let sorter = Sorter::new(symmetry, &[group, abstraction]);
        Self { machines, interface, steppers: machines.each_ref().map(Stepper::new), sorter, bounds }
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
        Timing { invariants, may_delay: self.steppers.each_mut().map(Stepper::may_delay) }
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
    pub fn challenges(&mut self, zone: &Zone) -> Vec<Challenge> {
        let mut region = Region::new(zone.clone());
        self.steppers.iter_mut().for_each(|stepper| stepper.enumerate(&mut region));
        let Stepper { steps, state, .. } = &self.steppers[GROUP];
        let mut challenges = Vec::new();
        for step in &steps.list {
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
        challenges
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
