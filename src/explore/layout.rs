//! Discrete states packed into words, with as many bits for a cell as its range needs.

use crate::semantics::Machine;
use crate::symmetry::Symmetry;

#[derive(Clone, Copy, Default)]
struct Field {
    word: u32,
    shift: u32,
    mask: u64,
    least: i32,
}

pub(super) struct Layout {
    pub words: usize,
    /// One for each cell; a cell that never changes has no bits.
    fields: Vec<Field>,
    packed: Vec<(usize, Field)>,
}

impl Layout {
    pub fn new(machine: &Machine, symmetry: &Symmetry) -> Self {
        let network = machine.analysed.network;
        let mut changing = machine.analysed.footprint(&machine.processes).writes.variables;
        for generator in symmetry.generators() {
            let moved = generator.variables.iter().flat_map(|&(a, b)| [a, b]);
            changing.extend(
                moved.chain(generator.holding_variables.iter().copied()).map(|variable| variable as usize),
            );
        }
        let variables =
            changing.ones().map(|cell| (cell, network.variables[cell].min, network.variables[cell].max));
        let locations = machine
            .processes
            .iter()
            .map(|&process| network.processes[process as usize].locations.len() as i32 - 1);
        let locations = (machine.first_location()..).zip(locations).map(|(cell, last)| (cell, 0, last));

        let mut fields = vec![Field::default(); machine.first_location() + machine.processes.len()];
        let (mut packed, mut word, mut shift) = (Vec::new(), 0, 0);
        for (cell, least, greatest) in
            variables.chain(locations).filter(|(_, least, greatest)| least < greatest)
        {
            let bits = greatest.abs_diff(least).ilog2() + 1;
            if shift + bits > u64::BITS {
                (word, shift) = (word + 1, 0);
            }
            fields[cell] = Field { word, shift, mask: (1 << bits) - 1, least };
            packed.push((cell, fields[cell]));
            shift += bits;
        }
        Self { words: word as usize + 1, fields, packed }
    }

    #[inline]
    pub fn set(&self, words: &mut [u64], cell: usize, value: i32) {
        let Field { word, shift, mask, least } = self.fields[cell];
        let word = &mut words[word as usize];
        *word = *word & !(mask << shift) | (u64::from(value.abs_diff(least)) & mask) << shift;
    }

    pub fn pack(&self, cells: &[i32], words: &mut [u64]) {
        self.packed.iter().for_each(|&(cell, _)| self.set(words, cell, cells[cell]));
    }

    /// Leaves alone the cells that never change.
    #[inline]
    pub fn unpack(&self, words: &[u64], cells: &mut [i32]) {
        for &(cell, Field { word, shift, mask, least }) in &self.packed {
            cells[cell] = least.wrapping_add((words[word as usize] >> shift & mask) as i32);
        }
    }
}
