//! Tables that grow in small steps, so that no single step takes much time or memory.

use std::hash::{BuildHasher, Hash};

use hashbrown::HashTable;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::zone::Word;

/// Up to so many bytes a list doubles.
const SMALL: usize = 1 << 22;

/// How many parts a large hash table has, and at how many entries it is split into them.
const PARTS: usize = 64;
const LARGE: usize = 1 << 16;

#[inline]
pub(super) fn hash<T: Hash>(items: &[T]) -> u64 {
    let hash = FxBuildHasher.hash_one(items);
    (hash ^ hash >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

/// Makes room for so many more items.
#[inline]
pub(super) fn with_room<T>(list: &mut Vec<T>, more: usize) -> &mut Vec<T> {
    if list.capacity() - list.len() < more && size_of_val(list.as_slice()) > SMALL {
        list.reserve_exact(more.max(list.len() / 8));
    }
    list
}

/// A set of numbers that stand for things kept elsewhere. Each has the upper half of its thing's
/// hash beside it, so that growing reads no thing.
pub(super) struct Numbers(Vec<HashTable<(u32, u32)>>);

#[inline(always)]
fn spread(half: u32) -> u64 {
    u64::from(half).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(32) ^ u64::from(half) << 57
}

impl Numbers {
    pub fn new() -> Self {
        Self(vec![HashTable::new()])
    }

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

    #[inline]
    pub fn insert(&mut self, hash: u64, number: u32) {
        if self.0.len() == 1 && self.0[0].len() == LARGE {
            self.split();
        }
        let half = (hash >> 32) as u32;
        let part = self.part(half);
        self.0[part].insert_unique(spread(half), (number, half), |&(_, half)| spread(half));
    }

    fn remove(&mut self, hash: u64, number: u32) {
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

struct Slot {
    start: usize,
    length: u32,
    holders: u32,
}

/// Matrices, of which equal ones are kept once. The room of one that nothing holds is used again.
pub(super) struct Matrices<W> {
    bounds: Vec<W>,
    slots: Vec<Slot>,
    numbers: Numbers,
    /// The free slots of each length.
    free: FxHashMap<u32, Vec<u32>>,
}

impl<W: Word> Matrices<W> {
    pub fn new() -> Self {
        Self { bounds: Vec::new(), slots: Vec::new(), numbers: Numbers::new(), free: FxHashMap::default() }
    }

    /// Every number is less than this.
    pub fn count(&self) -> usize {
        self.slots.len()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.bounds.as_slice()) + 2 * size_of_val(self.slots.as_slice())
    }

    #[inline]
    pub fn get(&self, number: u32) -> &[W] {
        let slot = &self.slots[number as usize];
        &self.bounds[slot.start..][..slot.length as usize]
    }

    pub fn hold(&mut self, bounds: &[W]) -> u32 {
        let (hash, length) = (hash(bounds), bounds.len() as u32);
        let number = self.numbers.find(hash, |number| self.get(number) == bounds).unwrap_or_else(|| {
            let number = match self.free.get_mut(&length).and_then(Vec::pop) {
                Some(number) => {
                    self.bounds[self.slots[number as usize].start..][..bounds.len()].copy_from_slice(bounds);
                    number
                }
                None => {
                    with_room(&mut self.slots, 1).push(Slot { start: self.bounds.len(), length, holders: 0 });
                    with_room(&mut self.bounds, bounds.len()).extend_from_slice(bounds);
                    self.slots.len() as u32 - 1
                }
            };
            self.numbers.insert(hash, number);
            number
        });
        self.slots[number as usize].holders += 1;
        number
    }

    pub fn release(&mut self, number: u32) {
        let slot = &mut self.slots[number as usize];
        slot.holders -= 1;
        if slot.holders == 0 {
            self.free.entry(slot.length).or_default().push(number);
            self.numbers.remove(hash(self.get(number)), number);
        }
    }
}
