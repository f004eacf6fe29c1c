//! A symmetry group, as families of interchangeable processes.

use fixedbitset::FixedBitSet;
use ttsb_check::format::{Generator, Goal, Interface};

use super::cells::exchange;
use crate::budget::Budget;
use crate::network::Analysed;

/// What a symmetry must preserve.
pub(crate) struct Subject<'a> {
    pub analysed: &'a Analysed<'a>,
    /// A network, or a group and its abstraction. Families are sought in the first.
    pub lists: &'a [&'a [u32]],
    pub goals: &'a [Goal],
    pub interface: &'a Interface,
    pub budget: &'a Budget,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Family {
    pub members: Vec<u32>,
    /// Generator `i` exchanges members `i` and `i + 1`.
    pub generators: Vec<Generator>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Symmetry {
    pub families: Vec<Family>,
    /// Why instances of one template could not be exchanged.
    pub obstacles: Vec<String>,
}

impl Symmetry {
    /// Keeps only these generators. A family is split in two at each generator that is dropped.
    pub fn retain(&mut self, keeps: impl Fn(&Generator) -> bool) {
        for Family { members, generators } in std::mem::take(&mut self.families) {
            let mut first = 0;
            for run in generators.split(|generator| !keeps(generator)) {
                let members = members[first..=first + run.len()].to_vec();
                first += members.len();
                self.families.extend((!run.is_empty()).then(|| Family { members, generators: run.to_vec() }));
            }
        }
    }

    pub fn generators(&self) -> impl Iterator<Item = &Generator> {
        self.families.iter().flat_map(|family| &family.generators)
    }

    /// The variables whose values a generator may change.
    pub fn moved_variables(&self) -> FixedBitSet {
        let moved = self.generators().flat_map(|generator| {
            let pairs = generator.variables.iter().flat_map(|&(a, b)| [a, b]);
            pairs.chain(generator.holding_variables.iter().copied())
        });
        moved.map(|variable| variable as usize).collect()
    }

    /// The members of each family, by name.
    pub fn names(&self, analysed: &Analysed) -> Vec<Vec<String>> {
        let names =
            |family: &Family| family.members.iter().map(|&p| analysed.process_name(p).to_owned()).collect();
        self.families.iter().map(names).collect()
    }
}

/// Whether a generator maps 0, the initial value of a temporary, to itself.
pub(crate) fn keeps_fresh_temporaries(generator: &Generator) -> bool {
    generator.holding_temporaries.is_empty() || exchange(0, generator.identities) == 0
}
