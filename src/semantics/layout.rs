//! Discrete states packed into words, with as many bits for a cell as its values need.

use super::machine::Machine;
use crate::network::Interval;

#[derive(Clone, Copy, Default)]
struct Field {
    word: u32,
    shift: u32,
    mask: u64,
    least: i32,
    cell: u32,
}

/// Some bits of a word.
type Bits = (u32, u64);

pub(crate) struct Layout {
    pub words: usize,
    /// One for each cell. A cell that never changes, or is always open, has no bits.
    fields: Vec<Field>,
    packed: Vec<Field>,
    /// For each word, its first field in `packed`, and how far after that the field of each bit is.
    owners: Vec<(usize, [u8; 64])>,
    /// For each listed process and each of its locations, the bits of what is dead there.
    dead: Vec<Vec<Box<[Bits]>>>,
    /// The processes whose dead variables other processes may write.
    shared_dead: Vec<u32>,
    first_location: usize,
}

impl Field {
    #[inline(always)]
    fn read(&self, word: u64) -> i32 {
        self.least.wrapping_add((word >> self.shift & self.mask) as i32)
    }
}

impl Layout {
    /// Packs these cells of a machine's states, which ascend, each with its range of values.
    pub fn new(machine: &Machine, cells: impl Iterator<Item = (usize, Interval)>) -> Self {
        let first_location = machine.first_location();
        let mut fields = vec![Field::default(); first_location + machine.processes.len()];
        let (mut packed, mut owners, mut shift) = (Vec::new(), vec![(0, [0; 64])], 0);
        for (cell, Interval { least, greatest }) in cells {
            if least >= greatest {
                fields[cell].least = least as i32;
                continue;
            }
            let bits = greatest.abs_diff(least).ilog2() + 1;
            if shift + bits > u64::BITS {
                owners.push((packed.len(), [0; 64]));
                shift = 0;
            }
            let word = owners.len() - 1;
            let (first, offsets) = &mut owners[word];
            offsets[shift as usize..][..bits as usize].fill((packed.len() - *first) as u8);
            fields[cell] = Field {
                word: word as u32,
                shift,
                mask: (1 << bits) - 1,
                least: least as i32,
                cell: cell as u32,
            };
            packed.push(fields[cell]);
            shift += bits;
        }
        let (dead, shared_dead) = Default::default();
        Self { words: owners.len(), fields, packed, owners, dead, shared_dead, first_location }
    }

    /// Packs dead variables as their least values. `dead` lists them for each process and location,
    /// and `shared_dead` lists the processes whose dead variables others may write.
    pub fn with_dead(self, dead: &[Vec<Vec<u32>>], shared_dead: &[u32]) -> Self {
        let dead =
            dead.iter().map(|locations| locations.iter().map(|dead| bits(&self.fields, dead)).collect());
        Self { dead: dead.collect(), shared_dead: shared_dead.to_vec(), ..self }
    }

    /// The value of a cell that was given to [`Self::new`].
    pub fn get(&self, words: &[u64], cell: usize) -> i32 {
        let field = &self.fields[cell];
        field.read(words[field.word as usize])
    }

    #[inline]
    pub fn set(&self, words: &mut [u64], cell: usize, value: i32) {
        let Field { word, shift, mask, least, .. } = self.fields[cell];
        let word = &mut words[word as usize];
        *word = *word & !(mask << shift) | (u64::from(value.wrapping_sub(least) as u32) & mask) << shift;
    }

    pub fn pack(&self, cells: &[i32], words: &mut [u64]) {
        self.packed.iter().for_each(|field| self.set(words, field.cell as usize, cells[field.cell as usize]));
        self.erase_dead(words, 0..self.dead.len() as u32);
    }

    /// Gives their least values to the variables that are dead after a step of these processes.
    #[inline]
    pub(crate) fn erase_dead(&self, words: &mut [u64], movers: impl Iterator<Item = u32>) {
        if self.dead.is_empty() {
            return;
        }
        for position in movers.chain(self.shared_dead.iter().copied()) {
            let field = &self.fields[self.first_location + position as usize];
            for &(word, bits) in
                &self.dead[position as usize][field.read(words[field.word as usize]) as usize]
            {
                words[word as usize] &= !bits;
            }
        }
    }

    /// Gives each cell that has bits, with its value.
    #[inline]
    pub fn each(&self, words: &[u64], mut visit: impl FnMut(u32, i32)) {
        self.packed.iter().for_each(|field| visit(field.cell, field.read(words[field.word as usize])));
    }

    /// Writes the cells that have bits, and leaves the others as they are.
    #[inline]
    pub fn unpack(&self, words: &[u64], cells: &mut [i32]) {
        self.each(words, |cell, value| cells[cell as usize] = value);
    }

    /// Gives each cell that differs between two states, with its value in the second.
    #[inline]
    pub fn changes(&self, old: &[u64], new: &[u64], mut change: impl FnMut(u32, i32)) {
        for ((&old, &new), (first, offsets)) in old.iter().zip(new).zip(&self.owners) {
            let mut differing = old ^ new;
            while differing != 0 {
                let field =
                    &self.packed[first + usize::from(offsets[differing.trailing_zeros() as usize % 64])];
                differing &= !(field.mask << field.shift);
                change(field.cell, field.read(new));
            }
        }
    }

    /// Like [`Self::unpack`], for cells that hold the state `held`, which then becomes `words` too.
    /// `held` is empty at first.
    #[inline]
    pub(crate) fn update(&self, held: &mut Vec<u64>, words: &[u64], cells: &mut [i32]) {
        if held.is_empty() {
            held.extend_from_slice(words);
            self.unpack(words, cells);
        } else {
            self.changes(held, words, |cell, value| cells[cell as usize] = value);
            held.copy_from_slice(words);
        }
    }
}

/// The bits of some cells, which ascend.
fn bits(fields: &[Field], cells: &[u32]) -> Box<[Bits]> {
    let mut bits = Vec::<Bits>::new();
    for field in cells.iter().map(|&cell| fields[cell as usize]) {
        match bits.last_mut() {
            Some((word, bits)) if *word == field.word => *bits |= field.mask << field.shift,
            _ => bits.push((field.word, field.mask << field.shift)),
        }
    }
    bits.into()
}
