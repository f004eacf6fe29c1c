//! The state set of one view, indexed for joins.

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::leads::EdgeId;
use crate::budget::metered::{Index, Map, hash};
use crate::budget::{Meter, Stop};
use crate::semantics::abstracted::quotient::Quotient;
use crate::semantics::abstracted::stepper::{Delay, Stepper};
use crate::zone::{Atom, Zone, included};

pub(super) type StateId = u32;
pub(super) type MemberId = u32;

/// What an index selects, and by which cells it finds it.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct Key {
    /// Ascending.
    pub cells: Vec<usize>,
    /// Unless this is empty, only the states in which one of these edges makes an offer are selected.
    pub offering: Vec<EdgeId>,
}

/// The hash by which an index finds the states with these values in its cells.
#[inline]
pub(super) fn digest(values: impl Iterator<Item = i32>) -> u64 {
    hash(&values.fold(0u64, |all, value| {
        (all.rotate_left(23) ^ u64::from(value as u32)).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    }))
}

pub(super) struct Lookup {
    /// Where a state's values have the key's cells.
    columns: Vec<usize>,
    offering: Vec<EdgeId>,
    selected: FixedBitSet,
    states: Map<u64, SmallVec<[StateId; 4]>>,
    /// The digests of the states that have gained valuations in this round.
    pub touched: Vec<u64>,
}

impl Lookup {
    /// The selected states that have this digest. They need not all have the same values.
    #[inline]
    pub fn find(&self, digest: u64) -> &[StateId] {
        self.states.get(digest).map_or(&[], |states| states)
    }
}

/// How time passes in a discrete state.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Timing {
    pub invariants: Vec<Atom>,
    pub stops: bool,
    /// Whether the invariant of a known location may fault. A finer abstraction may then lack the constraints
    /// after the fault, so a member with this timing has no witnesses.
    pub may_fault: bool,
}

#[derive(Default)]
struct State {
    members: SmallVec<[MemberId; 4]>,
    /// An index into the timings. A state has one once it has been admitted.
    timing: Option<u32>,
}

pub(super) struct Table<'a> {
    /// Only the edges that may be urgent make offers in it.
    pub quotient: &'a Quotient<'a>,
    /// The cells that a discrete state has values for, ascending.
    pub cells: Vec<usize>,
    values: Vec<i32>,
    by_values: Index,
    states: Vec<State>,
    timings: Vec<Timing>,
    timing_ids: FxHashMap<Timing, u32>,
    /// The discrete state of each member, and its zone.
    members: Vec<StateId>,
    bounds: Vec<i64>,
    pub lookups: Vec<Lookup>,
    /// The members that have been added or have grown in this round.
    pub changed: Vec<MemberId>,
    stepper: Stepper<'a>,
    meter: Meter<'a>,
    flat: Vec<i64>,
}

impl<'a> Table<'a> {
    pub fn new(quotient: &'a Quotient<'a>, keys: &[Key]) -> Self {
        let cells = quotient.varying_cells();
        let lookup = |key: &Key| Lookup {
            columns: key.cells.iter().map(|cell| cells.partition_point(|other| other < cell)).collect(),
            offering: key.offering.clone(),
            selected: FixedBitSet::new(),
            states: Map::new(),
            touched: Vec::new(),
        };
        let (values, by_values, states, timings, timing_ids, members, bounds, changed, flat) =
            Default::default();
        Self {
            quotient,
            lookups: keys.iter().map(lookup).collect(),
            cells,
            values,
            by_values,
            states,
            timings,
            timing_ids,
            members,
            bounds,
            changed,
            stepper: Stepper::new(quotient, false),
            meter: Meter::searching(quotient.setting.allowance.budget),
            flat,
        }
    }

    pub fn dimension(&self) -> usize {
        self.quotient.clocks.len()
    }

    pub fn states(&self) -> std::ops::Range<StateId> {
        0..self.states.len() as StateId
    }

    /// How many members there are, without those that others have come to include.
    pub fn len(&self) -> usize {
        self.states.iter().map(|state| state.members.len()).sum()
    }

    #[inline]
    pub fn values(&self, state: StateId) -> &[i32] {
        &self.values[state as usize * self.cells.len()..][..self.cells.len()]
    }

    #[inline]
    pub fn members_of(&self, state: StateId) -> &[MemberId] {
        &self.states[state as usize].members
    }

    #[inline]
    pub fn state_of(&self, member: MemberId) -> StateId {
        self.members[member as usize]
    }

    pub fn is_live(&self, member: MemberId) -> bool {
        self.members_of(self.state_of(member)).contains(&member)
    }

    #[inline]
    pub fn bounds(&self, member: MemberId) -> &[i64] {
        let size = self.dimension().pow(2);
        &self.bounds[member as usize * size..][..size]
    }

    pub fn zone(&self, member: MemberId) -> Zone {
        Zone::from_flat(self.bounds(member), self.dimension())
    }

    /// The state must have been admitted.
    #[inline]
    pub fn timing(&self, state: StateId) -> &Timing {
        &self.timings[self.states[state as usize].timing.expect("the state has been admitted") as usize]
    }

    /// Puts a stepper of this abstraction, or of a finer one, in a discrete state.
    pub fn load(&self, state: StateId, stepper: &mut Stepper) {
        self.cells
            .iter()
            .zip(self.values(state))
            .for_each(|(&cell, &value)| stepper.state.cells[cell] = Some(value));
    }

    pub fn find(&self, values: &[i32]) -> Option<StateId> {
        self.by_values.find(digest(values.iter().copied()), |state| self.values(state) == values)
    }

    /// The number of a discrete state. It is no part of the set until it has a member.
    pub fn number(&mut self, values: &[i32]) -> Result<StateId, Stop> {
        if let Some(known) = self.find(values) {
            return Ok(known);
        }
        self.by_values.push(digest(values.iter().copied()), self.states.len(), &mut self.meter)?;
        self.values.extend(values);
        self.states.push(State::default());
        Ok(self.states.len() as StateId - 1)
    }

    /// Evaluates and indexes a discrete state, so that it may get members. Returns false if an invariant is false.
    pub fn admit(&mut self, state: StateId) -> Result<bool, Stop> {
        if self.states[state as usize].timing.is_some() {
            return Ok(true);
        }
        let Self { cells, stepper, quotient, .. } = self;
        let values = &self.values[state as usize * cells.len()..][..cells.len()];
        cells.iter().zip(values).for_each(|(&cell, &value)| stepper.state.cells[cell] = Some(value));
        let mut suspects = Vec::new();
        let Some(invariants) = stepper.invariants(&mut suspects) else {
            return stepper.pay().map(|()| false);
        };
        let stops = stepper.delay() == Delay::Never;
        let may_fault = suspects.iter().any(|&position| stepper.class(position).size == 1);
        let timing = Timing { invariants: invariants.atoms.to_vec(), stops, may_fault };
        let id = self.timing_ids.entry(timing).or_insert_with_key(|timing| {
            self.timings.push(timing.clone());
            self.timings.len() as u32 - 1
        });
        self.states[state as usize].timing = Some(*id);

        let mut offers = |&(position, index): &EdgeId| {
            let edge = quotient.setting.machine.edge(position, index);
            let class = stepper.state.cells[quotient.setting.first_location() + position as usize];
            class == Some(quotient.class_of(position, edge.source) as i32)
                && stepper.state.convex(edge.guard).is_some()
        };
        for lookup in &mut self.lookups {
            if lookup.offering.is_empty() || lookup.offering.iter().any(&mut offers) {
                lookup.selected.grow_and_insert(state as usize);
                let digest = digest(lookup.columns.iter().map(|&column| values[column]));
                lookup.states.entry(digest, &mut self.meter)?.push(state);
            }
        }
        stepper.pay().map(|()| true)
    }

    /// The number that the next member gets.
    pub fn next_member(&self) -> MemberId {
        self.members.len() as MemberId
    }

    /// Gives a member, which may be the next one, a zone. It replaces the state's other members that it includes.
    pub fn set(&mut self, member: MemberId, state: StateId, zone: &Zone) -> Result<(), Stop> {
        self.meter.charge(zone.work() + 20 * self.lookups.len() as u64)?;
        zone.store(&mut self.flat);
        if member == self.next_member() {
            member.checked_add(1).ok_or(Stop::Capacity)?;
            self.members.push(state);
            self.bounds.extend(&self.flat);
        } else {
            self.bounds[member as usize * self.flat.len()..][..self.flat.len()].copy_from_slice(&self.flat);
        }
        let mut members = std::mem::take(&mut self.states[state as usize].members);
        members.retain(|other| !included(self.bounds(*other), &self.flat));
        members.push(member);
        self.states[state as usize].members = members;

        self.changed.push(member);
        let values = &self.values[state as usize * self.cells.len()..];
        for lookup in self.lookups.iter_mut().filter(|lookup| lookup.selected.contains(state as usize)) {
            lookup.touched.push(digest(lookup.columns.iter().map(|&column| values[column])));
        }
        Ok(())
    }

    /// Whether a member includes a zone.
    pub fn covers(&self, state: StateId, bounds: &[i64]) -> bool {
        self.members_of(state).iter().any(|&member| included(bounds, self.bounds(member)))
    }

    pub fn begin_round(&mut self) {
        self.changed.clear();
        self.lookups.iter_mut().for_each(|lookup| lookup.touched.clear());
    }

    pub fn end_round(&mut self) {
        self.changed.sort_unstable();
        self.changed.dedup();
        for lookup in &mut self.lookups {
            lookup.touched.sort_unstable();
            lookup.touched.dedup();
        }
    }
}
