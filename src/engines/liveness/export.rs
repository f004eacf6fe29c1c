//! Writes a ranked set for a certificate.

use ttsb_check::format::{Member, Purpose, RankedSet};

use crate::budget::metered::{LOOKUP_WORK, sorted_by_key};
use crate::budget::{Meter, Stop};
use crate::certificate::Packer;
use crate::semantics::exact::Problem;
use crate::zone::Atom;

/// The work of writing down a small zone.
const MEMBER_WORK: u64 = 1_000;

/// Adds the permutation of a successor to a member's hints, unless it is the identity or is there already.
pub(super) fn add_hint(hints: &mut Vec<Vec<u32>>, word: &[u32]) {
    if !word.is_empty() && !hints.iter().any(|hint| hint == word) {
        hints.push(word.to_vec());
    }
}

/// Collects the members of one discrete state.
pub(super) struct StateWriter<'a> {
    pub meter: Meter<'a>,
    packer: Packer<'a>,
    /// The clock at each place of the state's zones, and then the timer.
    clocks: Vec<u32>,
    members: Vec<Member>,
}

impl StateWriter<'_> {
    /// `hints` are the permutations that map the member's successors onto their representatives.
    pub fn member<'w>(
        &mut self,
        atoms: &[Atom],
        rank: u32,
        hints: impl IntoIterator<Item = &'w [u32]>,
    ) -> Result<(), Stop> {
        let zone =
            self.packer.zone(atoms.iter().map(|atom| atom.renamed(|place| self.clocks[place as usize])));
        self.members.push(Member { zone, rank, hints: self.packer.hints(hints) });
        self.meter.charge(MEMBER_WORK + LOOKUP_WORK * atoms.len() as u64)
    }
}

/// The ranked set of some items, each of which comes with its discrete state, in any order. `write` adds
/// the members of one item. The set has no states unless a certificate is wanted.
///
/// `entry` is the permutation that maps the initial state, or the end of a run, into the set.
pub(super) fn ranked_set<'s, T>(
    problem: &Problem,
    purpose: Purpose,
    entry: &[u32],
    items: impl Iterator<Item = (&'s [u64], T)>,
    mut write: impl FnMut(&T, &mut StateWriter) -> Result<(), Stop>,
) -> Result<RankedSet, Stop> {
    let (mut meter, mut listed) = (Meter::finishing(problem.request.budget), Vec::new());
    for item in items.take_while(|_| problem.request.certify) {
        meter.charge(LOOKUP_WORK)?;
        listed.push(item);
    }
    let mut order = sorted_by_key(listed.len(), |item| listed[item].0, &mut meter)?.peekable();
    let packer = Packer::new(&problem.machine.clocks);
    let mut writer = StateWriter { meter, packer, clocks: Vec::new(), members: Vec::new() };
    while let Some(words) = order.peek().map(|&item| listed[item].0) {
        let cells = problem.certified_cells(words);
        writer.meter.charge(4 * cells.len() as u64)?;
        writer.clocks = problem.active_clocks(&cells);
        writer.clocks.push(writer.packer.timer());
        writer.members.clear();
        while let Some(item) = order.next_if(|&item| listed[item].0 == words) {
            write(&listed[item].1, &mut writer)?;
        }
        writer.packer.state(&cells, &writer.members);
    }
    let (symmetry, states) = writer.packer.finish(problem.request.symmetry, entry);
    let abstraction = problem.slicing.abstraction(problem.machine, problem.request.symmetry);
    Ok(RankedSet { purpose, symmetry, states, abstraction })
}
