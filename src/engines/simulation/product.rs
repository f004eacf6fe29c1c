//! The rules of the game in one pair of states: the challenges, and the answers that match them.

use ttsb_check::format::{Direction, Goal, Interface};

use crate::budget::{Budget, Meter, Stop};
use crate::engines::goal::Question;
use crate::network::{Analysed, Footprint};
use crate::semantics::{
    Action, ActiveZone, ClockBounds, Clocks, Machine, Precision, SitedFault, Stepper, SyncOffer,
};
use crate::symmetry::{Sorter, Symmetry};
use crate::zone::{Atom, NO_BOUND, Zone};

pub(crate) const GROUP: usize = 0;
pub(crate) const ABSTRACTION: usize = 1;

/// The work of building a challenge or an answer, besides copying its zone and its cells.
const MOVE_WORK: u64 = 100;

pub(crate) enum Move {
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

pub(crate) struct Challenge {
    pub made: Move,
    /// The part of the zone in which it can be made.
    pub zone: Zone,
    /// The group's cells and clock assignments.
    pub cells: Vec<i32>,
    pub resets: Vec<(u32, i32)>,
    pub answers: Vec<Answer>,
}

pub(crate) struct Answer {
    /// Where it can be taken and leaves the shared clocks as the challenge does.
    pub guard: Vec<Atom>,
    /// The assignments of both sides.
    pub resets: Vec<(u32, i32)>,
    pub edges: Vec<(u32, u32)>,
    pub pair: Vec<i32>,
}

/// How time may pass on each side of a pair.
#[derive(Default)]
pub(crate) struct Timing {
    pub invariants: [Vec<Atom>; 2],
    /// The abstraction may not if it makes an urgent offer that the group does not.
    pub may_delay: [bool; 2],
}

impl Timing {
    pub fn both_may_delay(&self) -> bool {
        self.may_delay == [true, true]
    }
}

pub(crate) struct Product<'a> {
    pub machines: &'a [Machine<'a>; 2],
    pub interface: &'a Interface,
    pub steppers: [Stepper<'a>; 2],
    pub sorter: Sorter,
    pub budget: &'a Budget,
    /// Whether an answer may begin with silent steps. Such a game proves nothing, and only explains another.
    pub folds_silent_steps: bool,
    bounds: [ClockBounds; 2],
    /// Each clock's place in a zone, which is its own number.
    places: Vec<u32>,
    /// The offers on urgent binary channels that the environment may take up.
    urgent: Vec<(Direction, u32)>,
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
        // On the group's side it adds only valuations that existing ones simulate, and so adds no losses.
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
            steppers: machines.each_ref().map(|machine| Stepper::new(machine, Meter::searching(budget))),
            sorter,
            budget,
            folds_silent_steps: false,
            bounds,
            places: (0..group.clocks.dimension() as u32).collect(),
            urgent,
        }
    }

    pub fn dimension(&self) -> usize {
        self.machines[GROUP].clocks.dimension()
    }

    pub fn halves<'c>(&self, pair: &'c [i32]) -> [&'c [i32]; 2] {
        pair.split_at(self.steppers[GROUP].state.cells.len()).into()
    }

    /// Moves both steppers to the pair.
    pub fn enter(&mut self, pair: &[i32]) -> Result<Timing, Stop> {
        let (halves, mut timing) = (self.halves(pair), Timing::default());
        for (side, stepper) in self.steppers.iter_mut().enumerate() {
            stepper.enter(halves[side]);
            stepper.invariants(&self.places, &mut timing.invariants[side])?;
            timing.may_delay[side] = stepper.may_delay()?;
        }
        timing.may_delay[ABSTRACTION] &= self.unmatched_urgent_offer()?.is_none();
        Ok(timing)
    }

    /// An offer of the abstraction that the group does not make, and with which a context could stop
    /// time.
    pub fn unmatched_urgent_offer(&mut self) -> Result<Option<SyncOffer>, Stop> {
        if self.urgent.is_empty() {
            return Ok(None);
        }
        let [group, abstraction] = &mut self.steppers;
        let made = Vec::from_iter(group.urgent_offers()?.map(|(offer, _)| offer));
        Ok(abstraction
            .urgent_offers()?
            .find(|(offer, _)| self.urgent.contains(offer) && !made.contains(offer)))
    }

    /// Lets time pass in a pair that is entered in `zone`, and extrapolates.
    pub fn delay_and_extrapolate(&mut self, pair: &[i32], zone: &mut Zone) -> Result<(), Stop> {
        let timing = self.enter(pair)?;
        let invariants = timing.invariants.concat();
        if timing.both_may_delay() {
            zone.delay(&invariants);
        }
        let mut limits = vec![(NO_BOUND, NO_BOUND); self.dimension()];
        for (bounds, stepper) in self.bounds.iter().zip(&self.steppers) {
            bounds.raise_to(&stepper.state.cells[stepper.machine.first_location()..], &mut limits);
        }
        // Raising each lower limit to the upper one keeps the order among the clocks. Without that order,
        // each such clock would cut every loss in two.
        limits.iter_mut().for_each(|(lower, upper)| *lower = *upper.max(lower));
        zone.extrapolate(&limits);
        let exists = zone.constrain_all(invariants);
        debug_assert!(exists);
        Ok(())
    }

    /// Maps a pair and its zone onto their representative under symmetry, and returns the permutation.
    pub fn sort(&self, pair: &mut [i32], zone: &mut Zone) -> Vec<u32> {
        let mut word = Vec::new();
        if !self.sorter.is_trivial() {
            self.sorter.sort(pair, zone, &self.places, &mut word);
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

    /// All challenges except delays, from a zone of the pair that was entered last.
    pub fn challenges(&mut self, zone: &Zone) -> Result<Vec<Challenge>, Stop> {
        let mut source = ActiveZone::new(zone.clone());
        self.steppers.iter_mut().try_for_each(|stepper| stepper.enumerate(&mut source))?;
        let Stepper { steps, state, .. } = &self.steppers[GROUP];
        let mut challenges = Vec::new();
        let meter = &mut Meter::searching(self.budget);
        for step in &steps.list {
            meter.charge(self.move_work(zone))?;
            let Some(zone) = zone.within(steps.atoms(step)) else { continue };
            let mut cells = state.cells.clone();
            steps.apply(step, &mut cells);
            let (action, channel, committed, fault) =
                (step.action, step.channel, step.committed, step.fault.clone());
            let made = Move::Step { action, channel, committed, edges: steps.edges(step).to_vec(), fault };
            let resets = steps.resets(step).to_vec();
            let mut challenge = Challenge { made, zone, cells, resets, answers: Vec::new() };
            if step.fault.is_none() {
                challenge.answers = self.answers(&challenge, action, committed, meter)?;
            }
            challenges.push(challenge);
        }
        if self.folds_silent_steps {
            self.add_folded_answers(zone, &mut challenges, meter)?;
        }
        for challenge in self.environment(zone) {
            meter.charge(self.move_work(zone))?;
            challenges.push(challenge);
        }
        Ok(challenges)
    }

    pub fn move_work(&self, zone: &Zone) -> u64 {
        MOVE_WORK + zone.work() + self.steppers[GROUP].state.cells.len() as u64
    }

    fn answers(
        &self,
        challenge: &Challenge,
        action: Action,
        committed: bool,
        meter: &mut Meter,
    ) -> Result<Vec<Answer>, Stop> {
        let Stepper { steps, state, .. } = &self.steppers[ABSTRACTION];
        let alike = steps
            .list
            .iter()
            .filter(|step| (step.action, step.committed) == (action, committed) && step.fault.is_none());
        let stutter = (action == Action::Tau).then_some(None);
        let answer = |step: Option<_>| {
            let mut cells = state.cells.clone();
            let (guard, resets, edges) = step.map_or(Default::default(), |step| {
                steps.apply(step, &mut cells);
                (steps.atoms(step), steps.resets(step), steps.edges(step))
            });
            self.answer(challenge, &cells, guard, resets, edges)
        };
        meter.note(steps.list.len() as u64);
        let mut answers = Vec::new();
        for step in stutter.into_iter().chain(alike.map(Some)) {
            meter.charge(self.move_work(&challenge.zone))?;
            answers.extend(answer(step));
        }
        Ok(answers)
    }

    /// The answer by a step that leads to these cells, if it can leave what is shared as the challenge does.
    pub fn answer(
        &self,
        challenge: &Challenge,
        cells: &[i32],
        guard: &[Atom],
        resets: &[(u32, i32)],
        edges: &[(u32, u32)],
    ) -> Option<Answer> {
        let differs = |&(shared, _): &(u32, _)| cells[shared as usize] != challenge.cells[shared as usize];
        if self.interface.variables.iter().any(differs) {
            return None;
        }
        let guard = [guard, &self.agreement(&challenge.resets, resets)].concat();
        if !guard.iter().all(|&atom| challenge.zone.entails(atom)) {
            challenge.zone.within(&guard)?;
        }
        Some(Answer {
            guard,
            resets: [&challenge.resets, resets].concat(),
            edges: edges.to_vec(),
            pair: [&challenge.cells, cells].concat(),
        })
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

    /// The environment's challenges: to write the next value to a shared variable, or to set a shared clock.
    fn environment(&self, zone: &Zone) -> impl Iterator<Item = Challenge> {
        let halves = || self.steppers.each_ref().map(|stepper| stepper.state.cells.clone());
        let challenge = move |made, halves: [Vec<i32>; 2]| {
            let answers = vec![Answer {
                guard: Vec::new(),
                resets: Vec::new(),
                edges: Vec::new(),
                pair: halves.concat(),
            }];
            let [cells, _] = halves;
            Challenge { made, zone: zone.clone(), cells, resets: Vec::new(), answers }
        };
        let writes = self.interface.variables.iter().filter_map(move |(variable, written)| {
            let mut halves = halves();
            let present = halves[GROUP][*variable as usize];
            let above = written.iter().find(|range| range.1 > present).map(|range| range.0.max(present + 1));
            let next = above.unwrap_or(written.first()?.0);
            halves.iter_mut().for_each(|half| half[*variable as usize] = next);
            Some(challenge(Move::Write, halves))
        });
        let set = self.interface.clocks.iter().filter(|&&(_, may_set)| may_set);
        let sets = set.map(move |&(clock, _)| {
            challenge(Move::Set(self.machines[GROUP].clocks.numbers[clock as usize]), halves())
        });
        writes.chain(sets)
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

/// The two sides, with one numbering of clocks in which they have only the shared ones in common. The group's side
/// also has the clocks of the goals.
pub(crate) fn machines<'a>(
    analysed: &'a Analysed<'a>,
    question: &Question,
    goals: &[Goal],
) -> [Machine<'a>; 2] {
    let count = analysed.network.clocks.len();
    let shared = question.interface.clocks.iter().map(|&(clock, _)| clock as usize).collect();
    let mut sides = [Clocks::new(count, &shared), Clocks::new(count, &shared)];
    for (side, processes) in [&question.group, &question.abstraction].into_iter().enumerate() {
        let mut used = analysed.footprint(processes);
        used.join(&Footprint::of(
            analysed.network,
            goals.iter().filter(|_| side == GROUP).map(|goal| goal.property),
        ));
        for clock in used.touches.clocks.difference(&shared) {
            sides[side].add(clock, (side * count + clock) as u32);
        }
        sides[1 - side].certified = sides[side].certified.clone();
    }
    let [group, abstraction] = sides;
    [(&question.group, group), (&question.abstraction, abstraction)]
        .map(|(processes, clocks)| Machine::new(analysed, processes, clocks, &question.interface))
}
