//! The discrete states of a state set, packed into words and indexed for look-up.

use std::hash::BuildHasher;

use hashbrown::{DefaultHashBuilder, HashTable};

use crate::error::{Result, ensure};
use crate::format::{Member, StateSet};
use crate::logic::RankedZone;
use crate::{budget, limits};

const SHORT_KEY: usize = 8;

/// How much a state set holds.
#[derive(Clone, Copy, Default)]
pub(crate) struct Size {
    zones: usize,
    states: usize,
    pub members: usize,
}

impl Size {
    pub fn of(set: &StateSet, width: usize) -> Result<Self> {
        let mut size = Self::default();
        set.read_zones(|_| size.zones += 1)?;
        set.read_states(width, size.zones, |_, members| {
            (size.states, size.members) = (size.states + 1, size.members + members.len());
            Ok::<_, crate::format::ReadError>(())
        })?;
        Ok(size)
    }
}

/// Where a key holds one cell, as its distance from `min`.
struct Field {
    word: usize,
    shift: u32,
    min: i32,
    span: u32,
}

impl Field {
    fn read(&self, key: &[u64]) -> i32 {
        let mask = (u64::from(self.span) + 1).next_power_of_two() - 1;
        self.min.strict_add_unsigned(((key[self.word] >> self.shift) & mask) as u32)
    }
}

/// Members are numbered by discrete state.
#[derive(Default)]
pub(crate) struct Table {
    fields: Vec<Field>,
    /// The length of a key.
    words: usize,
    keys: Vec<u64>,
    index: HashTable<u32>,
    hasher: DefaultHashBuilder,
    /// For each discrete state, the index of its first member; and then the number of members.
    first_member: Vec<u32>,
    /// The zone and the rank of each member.
    pub members: Vec<RankedZone>,
    first_hint: Vec<u32>,
    hints: Vec<u32>,
}

impl Table {
    /// Reads discrete states whose cells have these ranges and pass `check`.
    pub fn read(
        set: &StateSet,
        size: Size,
        ranges: &[(i32, i32)],
        check: impl Fn(&[i32]) -> Result<()>,
    ) -> Result<Self> {
        let mut table = Self { words: 1, first_member: vec![0], first_hint: vec![0], ..Self::default() };
        let mut shift = 0;
        for &(min, max) in ranges {
            let span = max.abs_diff(min);
            let bits = u32::BITS - span.leading_zeros();
            if shift + bits >= u64::BITS {
                (table.words, shift) = (table.words + 1, 0);
            }
            table.fields.push(Field { word: table.words - 1, shift, min, span });
            shift += bits;
        }
        let words = size.states.saturating_mul(table.words);
        limits::UNPACKED.admit(words.saturating_add(2 * (size.states + size.members)).saturating_mul(8))?;
        budget::reserve::<u64>(words + 2 * (size.states + size.members))?;
        let no_memory = |_| crate::CheckError::Unreadable("a state set does not fit in memory".into());
        table.keys.try_reserve_exact(words).map_err(no_memory)?;
        table.index = HashTable::with_capacity(size.states);
        set.read_states(ranges.len(), size.zones, |cells, members| {
            budget::check()?;
            table.push(cells, members)?;
            check(cells)
        })?;
        Ok(table)
    }

    fn push(&mut self, cells: &[i32], members: &[Member]) -> Result<()> {
        let state = self.index.len();
        let mut key = vec![0; self.words];
        ensure!(self.pack(cells, &mut key), "well-formed", "a cell is out of its range");
        ensure!(self.find_key(&key).is_none(), "well-formed", "discrete state {state} is listed twice");
        let hash = self.hasher.hash_one(&key[..]);
        self.index.insert_unique(hash, state as u32, |_| unreachable!("the index has room for every state"));
        self.keys.extend(key);

        for member in members {
            self.members.push(RankedZone { zone: member.zone, rank: member.rank });
            self.hints.extend(&member.hints);
            self.first_hint.push(self.hints.len() as u32);
        }
        self.first_member.push(self.members.len() as u32);
        Ok(())
    }

    /// Writes the cells into a key of zeros. Returns false if one is out of its range.
    fn pack(&self, cells: &[i32], key: &mut [u64]) -> bool {
        for (field, &value) in self.fields.iter().zip(cells) {
            // A value below `min` wraps to more than any span.
            let distance = (i64::from(value) - i64::from(field.min)) as u64;
            if distance > field.span.into() {
                return false;
            }
            key[field.word] |= distance << field.shift;
        }
        true
    }

    fn key(&self, state: usize) -> &[u64] {
        &self.keys[state * self.words..][..self.words]
    }

    fn find_key(&self, key: &[u64]) -> Option<usize> {
        let found = self.index.find(self.hasher.hash_one(key), |&state| self.key(state as usize) == key);
        found.map(|&state| state as usize)
    }

    /// The number of the discrete state with these cells.
    pub fn find(&self, cells: &[i32]) -> Option<usize> {
        // A short key is kept on the stack.
        let key = if self.words <= SHORT_KEY {
            &mut [0; SHORT_KEY][..self.words]
        } else {
            &mut vec![0; self.words]
        };
        self.pack(cells, key).then(|| self.find_key(key)).flatten()
    }

    /// How many discrete states there are.
    pub fn states(&self) -> usize {
        self.index.len()
    }

    pub fn members_at(&self, state: usize) -> &[RankedZone] {
        &self.members[self.first_member[state] as usize..self.first_member[state + 1] as usize]
    }

    pub fn state_of(&self, member: usize) -> usize {
        self.first_member.partition_point(|&first| first as usize <= member) - 1
    }

    pub fn cells(&self, state: usize) -> Vec<i32> {
        let key = self.key(state);
        self.fields.iter().map(|field| field.read(key)).collect()
    }

    pub fn cell(&self, state: usize, cell: usize) -> i32 {
        self.fields[cell].read(self.key(state))
    }

    pub fn hints_are_below(&self, limit: usize) -> bool {
        self.hints.iter().all(|&hint| (hint as usize) < limit)
    }

    pub fn hints(&self, member: usize) -> &[u32] {
        &self.hints[self.first_hint[member] as usize..self.first_hint[member + 1] as usize]
    }
}
