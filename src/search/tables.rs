//! Tables that grow in small steps, so that no single step takes much time or memory.

use rustc_hash::FxHashMap;

use crate::budget::metered::{Index, hash};
use crate::budget::{Budget, Stop};
use crate::zone::Word;

/// A list doubles up to so many bytes, and then grows by a sixteenth.
const SMALL: usize = 1 << 22;

/// Makes room for so many more items, and charges the growth to the budget first.
#[inline]
pub(crate) fn make_room<T>(list: &mut Vec<T>, more: usize, budget: &Budget) -> Result<(), Stop> {
    if list.capacity() - list.len() < more { grow(list, more, budget) } else { Ok(()) }
}

#[cold]
fn grow<T>(list: &mut Vec<T>, more: usize, budget: &Budget) -> Result<(), Stop> {
    let growth = more.max(if size_of_val(list.as_slice()) > SMALL { list.len() / 16 } else { list.len() });
    budget.reserve(growth * size_of::<T>())?;
    list.reserve_exact(growth);
    Ok(())
}

struct Slot {
    start: usize,
    length: u32,
    references: u32,
}

/// Interned matrices with reference counts. The slot of one that is no longer referenced is reused.
pub(super) struct Matrices<W> {
    bounds: Vec<W>,
    slots: Vec<Slot>,
    numbers: Index,
    /// The free slots of each length.
    free: FxHashMap<u32, Vec<u32>>,
}

impl<W: Word> Matrices<W> {
    pub fn new() -> Self {
        Self { bounds: Vec::new(), slots: Vec::new(), numbers: Index::default(), free: FxHashMap::default() }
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

    /// Returns the number of a matrix, and adds a reference to it.
    pub fn hold(&mut self, bounds: &[W], budget: &Budget) -> Result<u32, Stop> {
        let (hash, length) = (hash(bounds), bounds.len() as u32);
        if let Some(number) = self.numbers.find(hash, |number| self.get(number) == bounds) {
            self.slots[number as usize].references += 1;
            return Ok(number);
        }
        budget.reserve(self.numbers.growth(hash))?;
        let number = match self.free.get_mut(&length).and_then(Vec::pop) {
            Some(number) => {
                let slot = &mut self.slots[number as usize];
                self.bounds[slot.start..][..bounds.len()].copy_from_slice(bounds);
                slot.references = 1;
                number
            }
            None => {
                make_room(&mut self.slots, 1, budget)?;
                make_room(&mut self.bounds, bounds.len(), budget)?;
                self.slots.push(Slot { start: self.bounds.len(), length, references: 1 });
                self.bounds.extend_from_slice(bounds);
                self.slots.len() as u32 - 1
            }
        };
        self.numbers.insert(hash, number);
        Ok(number)
    }

    pub fn release(&mut self, number: u32) {
        let slot = &mut self.slots[number as usize];
        slot.references -= 1;
        if slot.references == 0 {
            self.free.entry(slot.length).or_default().push(number);
            self.numbers.remove(hash(self.get(number)), number);
        }
    }
}
