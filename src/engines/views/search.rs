//! The half of a round in which a view changes its own table: it takes in what the joins have found, and
//! follows its own steps from there.

use std::collections::{BTreeSet, VecDeque};

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::obstacle::Obstacle;
use super::plan::ViewPlan;
use super::table::{MemberId, StateId, Table};
use super::transitions::{Transitions, Values};
use super::witness::{self, Witnesses};
use crate::budget::Meter;
use crate::engines::objective::{Objective, UNBOUNDED};
use crate::semantics::abstracted::stepper::Focus;
use crate::semantics::{ClockBounds, Precision};
use crate::zone::{Atom, Word, Zone};

/// A hull that steps have enlarged so often may be creeping towards a large constant, and is widened.
const WIDEN_AFTER: u32 = 200;

/// A view expands at most so many members in one round, so that a failure in another is noticed early.
const MOST_EXPANDED: usize = 256;

/// The work of following one transition and of storing one zone, besides that on their matrices.
const TRANSITION_WORK: u64 = 60;
const GROWTH_WORK: u64 = 100;

/// The places of the clocks that a step sets to unknown values.
pub(super) type FreeClocks = SmallVec<[u32; 2]>;

/// Something that is to hold in a view.
pub(super) struct Requirement {
    /// The index of the goal that needs it.
    pub goal: usize,
    pub objective: Objective,
    /// For a bound, the greatest degree so far.
    pub worst: Option<i64>,
    pub failure: Option<Failure>,
}

/// A member in which an objective may be violated.
#[derive(Clone, Copy)]
pub(super) struct Failure {
    /// The last outside component that led a step on the way there.
    pub outsider: Option<u32>,
}

/// What an outside component's step leads to.
pub(super) struct Arrival {
    pub values: Values,
    pub zone: Zone,
    pub free: FreeClocks,
    pub outsider: u32,
}

/// What is known of a member, besides its zone.
#[derive(Default)]
pub(super) struct Record {
    /// The witnesses that bound its delays.
    pub witnesses: Witnesses,
    /// The witness whose variables its own steps read.
    pub witness_read: Option<u32>,
    /// The last outside component that led a step on the way to its newest valuations.
    outsider: Option<u32>,
    growths: u32,
    /// Whether the steps from its present zone have been followed.
    pub is_expanded: bool,
}

impl Record {
    /// All its witnesses.
    pub fn hints(&self) -> impl Iterator<Item = u32> {
        self.witnesses.iter().copied().chain(self.witness_read.filter(|it| !self.witnesses.contains(it)))
    }
}

/// The work that the two halves of a round leave for each other.
#[derive(Default)]
pub(super) struct Agenda {
    pub arrivals: Vec<Arrival>,
    /// Members, with their zones after the delays that the witnesses allow.
    pub delayed: Vec<(MemberId, Zone)>,
    /// The members that the witnesses are to be asked about.
    pub unwitnessed: Vec<MemberId>,
    /// The members whose outside steps are to be followed.
    pub expanded: Vec<MemberId>,
}

pub(super) struct Search<'a> {
    pub plan: &'a ViewPlan<'a>,
    pub requirements: Vec<Requirement>,
    pub records: Vec<Record>,
    pub agenda: Agenda,
    /// The members that a witness holds back, by the witness and by the digest of the cells that it shares.
    pub blocked: FxHashMap<(u32, u64), SmallVec<[MemberId; 4]>>,
    /// The positions of the processes that may have a run-time error.
    pub suspects: FixedBitSet,
    pub expansions: u64,
    /// How many zones a discrete state may have. Beyond that, hulls are taken.
    most_zones: usize,
    waiting: VecDeque<MemberId>,
    transitions: Transitions<'a>,
    bounds: ClockBounds,
    /// For each discrete state and each clock, the constants for extrapolation. Clock 0 has none until
    /// they are known.
    limits: Vec<(i64, i64)>,
    /// No zone of these states may constrain these clocks: the checker would not let it cover the step.
    free: FxHashMap<StateId, BTreeSet<u32>>,
    meter: Meter<'a>,
    flat: Vec<i64>,
}

const UNSET: (i64, i64) = (i64::MIN, i64::MIN);

impl<'a> Search<'a> {
    /// `ceilings` is as for [`Quotient::clock_bounds`](crate::semantics::abstracted::quotient::Quotient).
    pub fn new(
        plan: &'a ViewPlan<'a>,
        requirements: Vec<Requirement>,
        ceilings: &[(u32, i64)],
        most_zones: usize,
    ) -> Self {
        let goals = Vec::from_iter(requirements.iter().flat_map(|requirement| requirement.objective.goals()));
        let (records, agenda, blocked, suspects, waiting, limits, free, flat) = Default::default();
        Self {
            plan,
            requirements,
            records,
            agenda,
            blocked,
            suspects,
            expansions: 0,
            most_zones,
            waiting,
            transitions: Transitions::new(plan),
            // Extrapolation by lower and upper bounds would lose constraints on which a join relies.
            bounds: plan.own.clock_bounds(&goals, ceilings, Precision::Bisimulation),
            limits,
            free,
            meter: Meter::searching(plan.own.setting.allowance.budget),
            flat,
        }
    }

    /// The first round.
    pub fn start(&mut self, table: &mut Table) -> Result<(), Obstacle> {
        let cells = self.plan.own.listed(&self.plan.own.initial_cells());
        let state = table.number(&Values::from_iter(table.cells.iter().map(|&cell| cells[cell])))?;
        self.add(table, state, Zone::origin(table.dimension()), &[], None)?;
        self.follow_own_steps(table)
    }

    /// A later round.
    pub fn advance(&mut self, table: &mut Table) -> Result<(), Obstacle> {
        table.begin_round();
        for (member, zone) in std::mem::take(&mut self.agenda.delayed) {
            if !table.is_live(member) {
                continue;
            }
            if !table.zone(member).includes(&zone) {
                self.grow(table, member, table.state_of(member), zone, None)?;
            }
            self.waiting.push_back(member);
        }
        for Arrival { values, zone, free, outsider } in std::mem::take(&mut self.agenda.arrivals) {
            let state = table.number(&values)?;
            self.add(table, state, zone, &free, Some(outsider))?;
        }
        self.follow_own_steps(table)
    }

    /// How many members and arrivals the next round has to go through.
    pub fn pending(&self) -> usize {
        self.waiting.len() + self.agenda.delayed.len() + self.agenda.arrivals.len()
    }

    fn follow_own_steps(&mut self, table: &mut Table) -> Result<(), Obstacle> {
        for _ in 0..MOST_EXPANDED {
            let Some(member) = self.waiting.pop_front() else { break };
            if table.is_live(member)
                && !std::mem::replace(&mut self.records[member as usize].is_expanded, true)
            {
                self.expand(table, member)?;
            }
        }
        table.end_round();
        Ok(())
    }

    fn expand(&mut self, table: &mut Table, member: MemberId) -> Result<(), Obstacle> {
        let (state, outsider) = (table.state_of(member), self.records[member as usize].outsider);
        let mut zone = table.zone(member);
        if !zone.constrain_all(table.timing(state).invariants.iter().copied()) {
            return Ok(());
        }
        self.expansions += 1;
        self.agenda.expanded.push(member);
        let outgoing = self.transitions.of(
            table,
            state,
            self.requirements.iter().map(|requirement| &requirement.objective),
        )?;
        self.records[member as usize].witness_read = outgoing.witness_read;
        self.agenda.unwitnessed.extend(outgoing.witness_read.map(|_| member));
        if outgoing.is_critical {
            self.test_requirements(table, member, &zone)?;
        }
        for index in outgoing.transitions {
            self.meter.charge(TRANSITION_WORK + zone.work())?;
            let transition = self.transitions.all[index];
            let step = &self.transitions.steps[transition.step as usize];
            let Some(after) = step.after(&zone) else { continue };
            let free = FreeClocks::from_iter(step.free_clocks());
            match transition.target {
                Some(target) => self.add(table, target, after, &free, outsider)?,
                None => self.suspects.extend(step.suspects.iter().map(|&position| position as usize)),
            }
        }
        Ok(())
    }

    fn test_requirements(&mut self, table: &Table, member: MemberId, zone: &Zone) -> Result<(), Obstacle> {
        let stepper = &mut self.transitions.stepper;
        table.load(table.state_of(member), stepper);
        stepper.focus = Focus::None;
        stepper.enter(zone)?;
        for requirement in self.requirements.iter_mut().filter(|requirement| requirement.failure.is_none()) {
            match requirement.objective.violation(stepper).map(|violation| violation.degree) {
                Some(UNBOUNDED) => {
                    requirement.failure = Some(Failure { outsider: self.records[member as usize].outsider })
                }
                degree => requirement.worst = requirement.worst.max(degree),
            }
        }
        Ok(())
    }

    /// Makes the table cover a zone of a discrete state.
    fn add(
        &mut self,
        table: &mut Table,
        state: StateId,
        mut zone: Zone,
        free: &[u32],
        outsider: Option<u32>,
    ) -> Result<(), Obstacle> {
        if !table.admit(state)? {
            return Ok(());
        }
        for &clock in free {
            if self.free.entry(state).or_default().insert(clock) {
                for member in table.members_of(state).to_vec() {
                    self.enlarge(table, member, state, table.zone(member), None)?;
                }
            }
        }
        zone.store(&mut self.flat);
        if table.covers(state, &self.flat) {
            return Ok(());
        }
        let members = table.members_of(state);
        if members.len() < self.most_zones {
            self.records.push(Record { outsider, ..Record::default() });
            return self.enlarge(table, table.next_member(), state, zone, None);
        }
        let member = *members
            .iter()
            .min_by_key(|&&member| excess(&self.flat, table.bounds(member)))
            .expect("it has one");
        let (record, before) = (&mut self.records[member as usize], table.zone(member));
        (record.growths, record.outsider) = (record.growths + 1, outsider.or(record.outsider));
        zone.hull(&before);
        let widened = (record.growths > WIDEN_AFTER).then_some(before);
        self.enlarge(table, member, state, zone, widened)
    }

    /// Like [`Self::grow`], and has the member's steps followed once time has passed.
    fn enlarge(
        &mut self,
        table: &mut Table,
        member: MemberId,
        state: StateId,
        zone: Zone,
        widened: Option<Zone>,
    ) -> Result<(), Obstacle> {
        if self.grow(table, member, state, zone, widened)? {
            self.waiting.push_back(member);
        }
        Ok(())
    }

    /// Extrapolates a member's new zone and stores it, widened from the old one if that is given. Then it lets
    /// time pass, or leaves that to the witnesses and returns false.
    fn grow(
        &mut self,
        table: &mut Table,
        member: MemberId,
        state: StateId,
        mut zone: Zone,
        mut widened: Option<Zone>,
    ) -> Result<bool, Obstacle> {
        self.records[member as usize].is_expanded = false;
        loop {
            self.meter.charge(GROWTH_WORK + zone.closure_work())?;
            let invariants = table.timing(state).invariants.iter().copied();
            let held = SmallVec::<[Atom; 8]>::from_iter(invariants.filter(|&atom| zone.entails(atom)));
            if let Some(mut before) = widened.take() {
                before.widen_to(&zone);
                zone = before;
            }
            zone.extrapolate(self.limits(table, state));
            assert!(zone.constrain_all(held), "the zone had a solution within them");
            self.free.get(&state).into_iter().flatten().for_each(|&clock| zone.free(clock));
            table.set(member, state, &zone)?;

            let later = witness::delayed(table, member, &witness::unwitnessed(table, member));
            if zone.includes(&later) {
                self.records[member as usize].witnesses.clear();
                return Ok(true);
            }
            if !self.plan.witnesses.is_empty() && !table.timing(state).may_fault {
                self.agenda.unwitnessed.push(member);
                return Ok(false);
            }
            zone = later;
        }
    }

    fn limits(&mut self, table: &Table, state: StateId) -> &[(i64, i64)] {
        let (dimension, setting) = (table.dimension(), self.plan.own.setting);
        let range = state as usize * dimension..(state as usize + 1) * dimension;
        self.limits.resize(table.states().len() * dimension, UNSET);
        if self.limits[range.start] == UNSET {
            let (mut classes, mut limits) = (vec![0; setting.automata.len()], Vec::new());
            for (cell, &value) in table.cells.iter().zip(table.values(state)) {
                if let Some(position) = cell.checked_sub(setting.first_location()) {
                    classes[position] = value;
                }
            }
            let clocks =
                self.plan.own.clocks.iter().map(|&clock| setting.machine.clocks.numbers[clock as usize]);
            self.bounds.of_state(&classes, &Vec::from_iter(clocks), &mut limits);
            self.limits[range.clone()].copy_from_slice(&limits);
        }
        &self.limits[range]
    }
}

/// By how much the bounds of one matrix exceed those of another, in all.
fn excess(new: &[i64], old: &[i64]) -> i64 {
    let excesses = new.iter().zip(old).map(|(&new, &old)| new.less(old).max(0));
    excesses.fold(0, i64::saturating_add)
}
