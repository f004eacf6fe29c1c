//! Sets of symbolic states, packed into shared tables of variable-length numbers.

use serde::{Deserialize, Serialize};

use super::ReadError;

/// `left - right < limit`, or `<=` if not strict, for two clocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(from = "(u32, u32, bool, i64)", into = "(u32, u32, bool, i64)")]
pub struct Constraint {
    pub left: u32,
    pub right: u32,
    pub strict: bool,
    pub limit: i64,
}

impl From<(u32, u32, bool, i64)> for Constraint {
    fn from((left, right, strict, limit): (u32, u32, bool, i64)) -> Self {
        Self { left, right, strict, limit }
    }
}

impl From<Constraint> for (u32, u32, bool, i64) {
    fn from(constraint: Constraint) -> Self {
        (constraint.left, constraint.right, constraint.strict, constraint.limit)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct StateSet {
    pub constraints: Vec<Constraint>,
    #[serde(with = "serde_bytes")]
    pub zones: Vec<u8>,
    #[serde(with = "serde_bytes")]
    pub states: Vec<u8>,
}

/// One zone of a discrete state.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Member {
    pub zone: u32,
    /// Matters only in a refutation and in a ranked set.
    pub rank: u32,
    /// The permutations, besides the identity, under which its successors are to be looked up. In a view, the
    /// joins that are its witnesses.
    pub hints: Vec<u32>,
}

/// A [`StateSet`] in plain lists. Every index into `zones` is in range.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Unpacked {
    pub zones: Vec<Vec<Constraint>>,
    /// Each discrete state's cells, and its zones.
    pub states: Vec<(Vec<i32>, Vec<Member>)>,
}

#[derive(Default)]
pub struct StateSetWriter {
    zones: Vec<u8>,
    states: Vec<u8>,
    previous: Vec<i32>,
}

impl StateSetWriter {
    /// Appends a zone, given by ascending indices into the constraints.
    pub fn zone(&mut self, constraints: &[u32]) {
        put(&mut self.zones, constraints.len() as u32);
        let mut previous = 0;
        for &index in constraints {
            put(&mut self.zones, index - previous);
            previous = index;
        }
    }

    /// Appends a discrete state, as its differences from the one before.
    pub fn state(&mut self, cells: &[i32], members: &[Member]) {
        let out = &mut self.states;
        self.previous.resize(cells.len(), 0);
        let changes = cells.iter().zip(&self.previous).enumerate().filter(|(_, (new, old))| new != old);
        put(out, changes.clone().count() as u32);
        for (cell, (&value, _)) in changes {
            put(out, cell as u32);
            put(out, ((value << 1) ^ (value >> 31)) as u32);
        }
        self.previous.copy_from_slice(cells);
        put(out, members.len() as u32);
        for member in members {
            let annotated = member.rank != 0 || !member.hints.is_empty();
            put(out, member.zone * 2 + u32::from(annotated));
            if annotated {
                put(out, member.rank);
                put(out, member.hints.len() as u32);
                member.hints.iter().for_each(|&hint| put(out, hint));
            }
        }
    }

    pub fn finish(self, constraints: Vec<Constraint>) -> StateSet {
        StateSet { constraints, zones: self.zones, states: self.states }
    }
}

impl Unpacked {
    pub fn pack(&self) -> StateSet {
        let mut constraints = self.zones.concat();
        constraints.sort_unstable();
        constraints.dedup();
        let mut writer = StateSetWriter::default();
        for zone in &self.zones {
            let index = |constraint| constraints.partition_point(|other| other < constraint) as u32;
            let mut indices: Vec<u32> = zone.iter().map(index).collect();
            indices.sort_unstable();
            writer.zone(&indices);
        }
        self.states.iter().for_each(|(cells, members)| writer.state(cells, members));
        writer.finish(constraints)
    }
}

impl StateSet {
    /// Unpacks discrete states of `width` cells.
    pub fn unpack(&self, width: usize) -> Result<Unpacked, ReadError> {
        let (mut zones, mut states) = (Vec::new(), Vec::new());
        self.read_zones(|zone| zones.push(zone.iter().map(|&i| self.constraints[i as usize]).collect()))?;
        self.read_states(width, zones.len(), |cells, members| {
            states.push((cells.to_vec(), members.to_vec()));
            Ok::<_, ReadError>(())
        })?;
        Ok(Unpacked { zones, states })
    }

    /// Visits each zone, as indices that are in the range of `constraints`.
    pub(crate) fn read_zones(&self, mut visit: impl FnMut(&[u32])) -> Result<(), ReadError> {
        let (input, mut zone) = (&mut self.zones.as_slice(), Vec::new());
        while !input.is_empty() {
            zone.clear();
            for _ in 0..take(input)? {
                let index = take(input)?.saturating_add(*zone.last().unwrap_or(&0));
                self.constraints.get(index as usize).ok_or(ReadError::StateSet("an unknown constraint"))?;
                zone.push(index);
            }
            visit(&zone);
        }
        Ok(())
    }

    /// Visits each discrete state of `width` cells, with members whose zones are below `zones`.
    pub fn read_states<E: From<ReadError>>(
        &self,
        width: usize,
        zones: usize,
        mut visit: impl FnMut(&[i32], &[Member]) -> Result<(), E>,
    ) -> Result<(), E> {
        let (input, mut cells, mut members) = (&mut self.states.as_slice(), vec![0; width], Vec::new());
        while !input.is_empty() {
            for _ in 0..take(input)? {
                let cell =
                    cells.get_mut(take(input)? as usize).ok_or(ReadError::StateSet("an unknown cell"))?;
                let zigzag = take(input)?;
                *cell = (zigzag >> 1) as i32 ^ -((zigzag & 1) as i32);
            }
            members.clear();
            for _ in 0..take(input)? {
                members.push(take_member(input, zones)?);
            }
            visit(&cells, &members)?;
        }
        Ok(())
    }
}

fn take_member(input: &mut &[u8], zones: usize) -> Result<Member, ReadError> {
    let head = take(input)?;
    let mut member = Member { zone: head / 2, ..Member::default() };
    if member.zone as usize >= zones {
        return Err(ReadError::StateSet("an unknown zone"));
    }
    if head % 2 == 1 {
        member.rank = take(input)?;
        member.hints = (0..take(input)?).map(|_| take(input)).collect::<Result<_, _>>()?;
    }
    Ok(member)
}

/// Writes an unsigned LEB128 number.
fn put(out: &mut Vec<u8>, mut number: u32) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

fn take(input: &mut &[u8]) -> Result<u32, ReadError> {
    let mut number = 0u64;
    for shift in [0, 7, 14, 21, 28] {
        let &byte = input.split_off_first().ok_or(ReadError::StateSet("an early end"))?;
        number |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return u32::try_from(number).map_err(|_| ReadError::StateSet("a number of over 32 bits"));
        }
    }
    Err(ReadError::StateSet("a number of over 32 bits"))
}
