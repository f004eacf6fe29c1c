//! Joins a member of one view with the members of others that agree with it.

use std::ops::ControlFlow;

use smallvec::SmallVec;

use super::obstacle::Obstacle;
use super::table::{MemberId, Table, digest};
use crate::budget::{Meter, metered::LOOKUP_WORK};
use crate::zone::{Atom, Word, Zone};

/// One of the views that a member is joined with.
pub(super) struct Operand {
    pub table: usize,
    /// The table's index on the cells that are known by now, and those cells.
    pub lookup: usize,
    pub known: Vec<usize>,
    /// For each of the table's cells, whether it is one of those.
    pub is_known: Vec<bool>,
    /// For each place in the table's zones, that in the joined zone.
    pub places: Vec<u32>,
    /// The indices on the cells that the table has in common with the view: the table's, and the view's.
    pub common: (usize, usize),
    pub common_cells: Vec<usize>,
}

pub(super) struct Join {
    pub operands: Vec<Operand>,
    /// For each place in the joined zone, that in the view's, or 0.
    pub sources: Vec<u32>,
    /// For each place in the view's zones, that in the joined zone.
    pub places: Vec<u32>,
}

/// A joined state.
pub(super) struct Joined<'j> {
    /// Only the cells that one of the views keeps mean anything.
    pub cells: &'j [i32],
    pub zone: &'j mut Zone,
    /// The member of each operand.
    pub members: &'j [MemberId],
}

/// Enumerates the joined states of one member at a time.
pub(super) struct Joiner<'t, 'a> {
    pub tables: &'t [Table<'a>],
    pub meter: Meter<'a>,
    /// The member's values, and those of the operands that have been chosen.
    pub cells: Vec<i32>,
    members: SmallVec<[MemberId; 8]>,
    own: Zone,
    /// The member's zone with the places of a join, which are kept while the next join has the same.
    spread: Zone,
    spread_for: Vec<u32>,
    zone: Zone,
}

type Flow = Result<ControlFlow<()>, Obstacle>;

impl<'t, 'a> Joiner<'t, 'a> {
    pub fn new(tables: &'t [Table<'a>]) -> Self {
        let setting = tables[0].quotient.setting;
        Self {
            tables,
            meter: Meter::searching(setting.allowance.budget),
            cells: vec![0; setting.first_location() + setting.automata.len()],
            members: SmallVec::new(),
            own: Zone::origin(1),
            spread: Zone::origin(1),
            spread_for: Vec::new(),
            zone: Zone::origin(1),
        }
    }

    /// Makes this the member to join.
    pub fn load(&mut self, table: &Table, member: MemberId) {
        table
            .cells
            .iter()
            .zip(table.values(table.state_of(member)))
            .for_each(|(&cell, &it)| self.cells[cell] = it);
        self.own.load(table.bounds(member), table.dimension());
        self.spread_for.clear();
    }

    /// The digest of the values in these cells.
    #[inline]
    pub fn digest(&self, cells: &[usize]) -> u64 {
        digest(cells.iter().map(|&cell| self.cells[cell]))
    }

    /// Visits each joined state whose zone is not empty, until `visit` breaks.
    pub fn for_each(&mut self, join: &Join, mut visit: impl FnMut(Joined) -> Flow) -> Result<(), Obstacle> {
        self.members.clear();
        self.choose(join, &mut visit).map(drop)
    }

    fn choose(&mut self, join: &Join, visit: &mut impl FnMut(Joined) -> Flow) -> Flow {
        let Some(operand) = join.operands.get(self.members.len()) else {
            return match self.intersect(join)? {
                true => visit(Joined { cells: &self.cells, zone: &mut self.zone, members: &self.members }),
                false => Ok(ControlFlow::Continue(())),
            };
        };
        let table = &self.tables[operand.table];
        let states = table.lookups[operand.lookup].find(self.digest(&operand.known));
        self.meter.charge(LOOKUP_WORK / 2 + 10 * states.len() as u64)?;
        // The newest states tend to be the furthest on in time.
        'states: for &state in states.iter().rev() {
            for ((&cell, &value), &is_known) in
                table.cells.iter().zip(table.values(state)).zip(&operand.is_known)
            {
                if is_known && self.cells[cell] != value {
                    continue 'states;
                }
                self.cells[cell] = value;
            }
            for &member in table.members_of(state) {
                self.members.push(member);
                let flow = self.choose(join, visit)?;
                self.members.pop();
                if flow.is_break() {
                    return Ok(flow);
                }
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    /// Builds the zone of the chosen members. Returns false if it is empty.
    fn intersect(&mut self, join: &Join) -> Result<bool, Obstacle> {
        if self.spread_for != join.sources {
            self.spread = self.own.spread(&join.sources);
            self.spread_for.clone_from(&join.sources);
        }
        self.zone.clone_from(&self.spread);
        self.meter.charge(self.zone.closure_work() + 50 * join.operands.len() as u64)?;
        for (Operand { table, places, .. }, &member) in join.operands.iter().zip(&self.members) {
            for (&left, row) in
                places.iter().zip(self.tables[*table].bounds(member).chunks_exact(places.len()))
            {
                for (&right, &bound) in places.iter().zip(row) {
                    let atom = Atom { left, right, bound };
                    if bound != i64::INFINITY && !self.zone.entails(atom) && !self.zone.constrain(atom) {
                        return Ok(false);
                    }
                }
            }
        }
        Ok(true)
    }
}
