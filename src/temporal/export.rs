//! Writes a ranked set for a certificate.

use ttsb_check::format::{Member, Purpose, RankedSet};

use crate::budget::Exhausted;
use crate::emit::Packer;
use crate::explore::Problem;
use crate::zone::Atom;

/// Adds the word that sorted a successor to a member's hints, unless it is empty or there already.
pub(super) fn add_hint(hints: &mut Vec<Vec<u32>>, word: &[u32]) {
    if !word.is_empty() && !hints.iter().any(|hint| hint == word) {
        hints.push(word.to_vec());
    }
}

pub(super) struct Exporter<'a> {
    problem: &'a Problem<'a>,
    packer: Packer<'a>,
}

impl<'a> Exporter<'a> {
    pub fn new(problem: &'a Problem<'a>) -> Self {
        Self { problem, packer: Packer::new(&problem.machine.clocks) }
    }

    /// Adds a discrete state. Each member has its constraints, over the places of the state's zones
    /// and then the timer's; its rank; and the words that sort its successors.
    pub fn state<'m, Words: IntoIterator<Item = &'m [u32]>>(
        &mut self,
        words: &[u64],
        members: impl Iterator<Item = (&'m [Atom], u32, Words)>,
    ) -> Result<(), Exhausted> {
        self.problem.request.budget.spend_to_finish()?;
        let cells = self.problem.cells(words);
        let mut clocks = self.problem.active_clocks(&cells);
        clocks.push(self.packer.timer());
        let members = members.map(|(atoms, rank, hints)| Member {
            zone: self.packer.zone(atoms.iter().map(|atom| atom.renamed(|place| clocks[place as usize]))),
            rank,
            hints: self.packer.hints(hints),
        });
        let members = Vec::from_iter(members);
        self.packer.state(&cells, &members);
        Ok(())
    }

    /// `entry` is the word under which the initial state, or the end of a run, stands in the set.
    pub fn finish(self, purpose: Purpose, entry: &[u32]) -> RankedSet {
        let (symmetry, states) = self.packer.finish(self.problem.request.symmetry, entry);
        RankedSet { purpose, symmetry, states }
    }
}
