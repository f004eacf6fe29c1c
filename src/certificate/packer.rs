//! Packs what a search found into a certificate's shared tables.

use itertools::Itertools;
use rustc_hash::FxHashMap;
use ttsb_check::format::{self, Constraint, Member, StateSet, StateSetWriter};

use crate::semantics::Clocks;
use crate::symmetry::{Symmetry, Words};
use crate::zone::Atom;

/// Builds a state set that stores each constraint, zone and permutation once.
pub(crate) struct Packer<'a> {
    clocks: &'a Clocks,
    constraints: FxHashMap<Atom, u32>,
    zones: FxHashMap<Box<[u32]>, u32>,
    words: Words,
    writer: StateSetWriter,
}

impl<'a> Packer<'a> {
    pub fn new(clocks: &'a Clocks) -> Self {
        let (constraints, zones) = Default::default();
        Self { clocks, constraints, zones, words: Words::default(), writer: StateSetWriter::default() }
    }

    /// The number that stands for the timer in a constraint.
    pub fn timer(&self) -> u32 {
        self.clocks.dimension() as u32
    }

    /// The index of the zone with these constraints.
    pub fn zone(&mut self, atoms: impl IntoIterator<Item = Atom>) -> u32 {
        let number = |atom| {
            let next = self.constraints.len() as u32;
            *self.constraints.entry(atom).or_insert(next)
        };
        let mut indices: Box<[u32]> = atoms.into_iter().map(number).collect();
        indices.sort_unstable();
        let next = self.zones.len() as u32;
        *self.zones.entry(indices).or_insert_with_key(|indices| {
            self.writer.zone(indices);
            next
        })
    }

    pub fn hints<'w>(&mut self, words: impl IntoIterator<Item = &'w [u32]>) -> Vec<u32> {
        let mut hints = Vec::from_iter(words.into_iter().filter_map(|word| self.words.number(word)));
        hints.sort_unstable();
        hints.dedup();
        hints
    }

    pub fn state(&mut self, cells: &[i32], members: &[Member]) {
        self.writer.state(cells, members);
    }

    /// `initial` is the word that takes the initial state to its representative.
    pub fn finish(mut self, symmetry: &Symmetry, initial: &[u32]) -> (format::Symmetry, StateSet) {
        self.words.number(initial);
        let timer = self.clocks.numbers.len() as u32;
        let constraints = self.constraints.into_iter().sorted_by_key(|&(_, index)| index).map(|(atom, _)| {
            let Atom { left, right, .. } =
                atom.renamed(|clock| self.clocks.certified.get(clock as usize).copied().unwrap_or(timer));
            Constraint { left, right, strict: atom.is_strict(), limit: atom.limit() }
        });
        let symmetry = format::Symmetry {
            generators: symmetry.generators().cloned().collect(),
            permutations: self.words.list,
        };
        (symmetry, self.writer.finish(constraints.collect()))
    }
}
