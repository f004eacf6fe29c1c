//! Hash tables and sorting that keep to a budget however large they get.
//!
//! A list may simply be pushed to, since the pages that it has not written are not resident yet. A hash
//! table writes all over its new allocation when it grows, so that allocation is charged first.

use std::hash::{BuildHasher, Hash};

use hashbrown::HashTable;
use itertools::Itertools;
use rustc_hash::FxBuildHasher;

use super::meter::Meter;
use super::stop::Stop;

/// The work of one lookup or insertion, or of one item's share of a sort.
pub(crate) const LOOKUP_WORK: u64 = 50;

/// This many items are sorted between two checks of the budget.
const RUN: usize = 1 << 16;

/// How many parts a large hash table has, and at how many entries it is split into them.
const PARTS: usize = 64;
const LARGE: usize = 1 << 16;

#[inline]
pub(crate) fn hash(key: &(impl Hash + ?Sized)) -> u64 {
    let hash = FxBuildHasher.hash_one(key);
    (hash ^ hash >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

/// A hash index of items that are stored elsewhere, by their numbers. Each entry has the upper half
/// of its item's hash, so that growing the table does not read the items.
pub(crate) struct Index(Vec<HashTable<(u32, u32)>>);

#[inline(always)]
fn spread(half: u32) -> u64 {
    u64::from(half).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(32) ^ u64::from(half) << 57
}

impl Default for Index {
    fn default() -> Self {
        Self(vec![HashTable::new()])
    }
}

impl Index {
    #[inline(always)]
    fn part(&self, half: u32) -> usize {
        (half >> 24) as usize & (self.0.len() - 1)
    }

    #[inline]
    pub fn find(&self, hash: u64, is_it: impl Fn(u32) -> bool) -> Option<u32> {
        let half = (hash >> 32) as u32;
        let found =
            self.0[self.part(half)].find(spread(half), |&(number, other)| other == half && is_it(number));
        found.map(|&(number, _)| number)
    }

    /// The bytes that inserting a number with this hash will allocate, which must be reserved first.
    #[inline]
    pub fn growth(&self, hash: u64) -> usize {
        let part = &self.0[self.part((hash >> 32) as u32)];
        if part.len() < part.capacity() { 0 } else { 2 * part.allocation_size() }
    }

    /// Reserves the growth, and inserts.
    #[inline]
    pub fn push(&mut self, hash: u64, number: usize, meter: &mut Meter) -> Result<(), Stop> {
        let number = u32::try_from(number).or(Err(Stop::Capacity))?;
        meter.reserve(self.growth(hash)).map(|()| self.insert(hash, number))
    }

    #[inline]
    pub fn insert(&mut self, hash: u64, number: u32) {
        if self.0.len() == 1 && self.0[0].len() == LARGE {
            self.split();
        }
        let half = (hash >> 32) as u32;
        let part = self.part(half);
        self.0[part].insert_unique(spread(half), (number, half), |&(_, half)| spread(half));
    }

    pub fn remove(&mut self, hash: u64, number: u32) {
        let half = (hash >> 32) as u32;
        let part = self.part(half);
        self.0[part].find_entry(spread(half), |entry| entry.0 == number).map(|entry| entry.remove()).ok();
    }

    #[cold]
    fn split(&mut self) {
        let whole = std::mem::replace(&mut self.0, vec![HashTable::new(); PARTS]);
        whole.into_iter().flatten().for_each(|(number, half)| self.insert(u64::from(half) << 32, number));
    }
}

/// A hash map whose insertions are metered.
pub(crate) struct Map<K, V> {
    index: Index,
    entries: Vec<(K, V)>,
}

impl<K: Hash + Eq, V: Default> Map<K, V> {
    pub fn new() -> Self {
        Self { index: Index::default(), entries: Vec::new() }
    }

    pub fn get(&self, key: K) -> Option<&V> {
        self.get_by(hash(&key), |other| *other == key)
    }

    /// For a key that does not live as long as those in the map.
    #[inline]
    pub fn get_by(&self, hash: u64, is_match: impl Fn(&K) -> bool) -> Option<&V> {
        self.index
            .find(hash, |number| is_match(&self.entries[number as usize].0))
            .map(|number| &self.entries[number as usize].1)
    }

    /// The value for a key, which starts as the default.
    pub fn entry(&mut self, key: K, meter: &mut Meter) -> Result<&mut V, Stop> {
        meter.charge(LOOKUP_WORK)?;
        let hash = hash(&key);
        let number = self
            .index
            .find(hash, |number| self.entries[number as usize].0 == key)
            .map_or(self.entries.len(), |it| it as usize);
        if number == self.entries.len() {
            self.index.push(hash, number, meter)?;
            self.entries.push((key, V::default()));
        }
        Ok(&mut self.entries[number].1)
    }
}

/// The numbers below `count`, in the order of their keys, and ascending where keys are equal.
///
/// This is a merge sort whose last merge runs as the caller iterates, so the caller's loop must check
/// the budget.
pub(crate) fn sorted_by_key<K: Ord, F: Fn(usize) -> K>(
    count: usize,
    key: F,
    meter: &mut Meter,
) -> Result<impl Iterator<Item = usize> + use<K, F>, Stop> {
    let mut runs = Vec::new();
    for start in (0..count).step_by(RUN) {
        let mut run = Vec::from_iter(start..count.min(start + RUN));
        meter.charge(LOOKUP_WORK * run.len() as u64)?;
        run.sort_by_key(|&number| key(number));
        runs.push(run);
    }
    Ok(runs.into_iter().kmerge_by(move |&a, &b| (key(a), a) < (key(b), b)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::budget::Budget;

    #[test]
    fn sorting_is_stable_across_runs() {
        let (count, key) = (2 * RUN + 5, |number: usize| number * 7919 % 1000);
        let sorted = sorted_by_key(count, key, &mut Meter::free()).unwrap();
        assert!(sorted.eq((0..count).sorted_by_key(|&number| key(number))));
    }

    /// Nothing charges the meter, so only a reservation can fail.
    #[test]
    fn an_index_is_refused_its_growth_when_memory_is_short() {
        let budget = Budget::new(None, Some(1), Default::default());
        let (mut index, mut meter) = (Index::default(), Meter::searching(&budget));
        let insert = |number| index.push(hash(&number), number, &mut meter);
        assert_eq!((0..1 << 23).try_for_each(insert), Err(Stop::Memory));
        assert!(index.0.iter().all(|part| part.allocation_size() < 1 << 20));
    }
}
