//! `symmetry-renaming`: a generator swaps only things that are alike.
//!
//! So it is its own inverse, and maps each state to a state. An assignment is within range in the image
//! just if it is in the original, because partners have one range and a holder's has both identities.

use std::collections::BTreeSet;

use hashbrown::{HashMap, HashSet};

use super::forms::Images;
use crate::budget;
use crate::error::{Obligation, Result, ensure};
use crate::format::{Generator, Variable};
use crate::sets::exchanged;
use crate::syntax::{Symbol, Syntax};

/// A generator that meets the obligation, and the images that have been found under it.
/// The default one changes nothing.
#[derive(Default)]
pub(in crate::rules) struct Renaming {
    pub identities: (i32, i32),
    partners: HashMap<Symbol, Symbol>,
    holders: HashSet<Symbol>,
    pub(super) images: Images,
}

/// What partners must have in common.
#[derive(PartialEq)]
enum Kind {
    Cell { min: i32, max: i32, is_holder: bool },
    Clock { is_zero: bool },
    Channel { broadcast: bool, urgent: bool, priority: u32 },
    Process { priority: u32 },
}

impl Renaming {
    pub fn new(syntax: &Syntax, generator: &Generator) -> Result<Self> {
        budget::check()?;
        let mut renaming = Self { identities: generator.identities, ..Self::default() };
        let kinds = [
            (&generator.processes, Symbol::Process as fn(u32) -> Symbol),
            (&generator.variables, Symbol::Variable),
            (&generator.temporaries, Symbol::Temporary),
            (&generator.clocks, Symbol::Clock),
            (&generator.channels, Symbol::Channel),
        ];
        for (swaps, symbol) in kinds {
            for (from, to) in swaps.iter().flat_map(|&(a, b)| [(a, b), (b, a)]) {
                let is_new = renaming.partners.insert(symbol(from), symbol(to)).is_none();
                ensure!(is_new, "symmetry-renaming", "pairs overlap");
            }
        }
        renaming.holders.extend(generator.holding_variables.iter().map(|&index| Symbol::Variable(index)));
        renaming.holders.extend(generator.holding_temporaries.iter().map(|&index| Symbol::Temporary(index)));

        let (a, b) = generator.identities;
        for symbol in renaming.changed() {
            let (partner, kind) = (renaming.partner(symbol), renaming.kind(syntax, symbol));
            let alike = kind == renaming.kind(syntax, partner);
            ensure!(
                alike,
                "symmetry-renaming",
                "{} and {} differ",
                syntax.name(symbol),
                syntax.name(partner)
            );
            if let Kind::Cell { min, max, is_holder: true } = kind {
                let has_both = (min..=max).contains(&a) && (min..=max).contains(&b);
                ensure!(has_both, "symmetry-renaming", "{} cannot hold both identities", syntax.name(symbol));
            }
        }
        Ok(renaming)
    }

    fn kind(&self, syntax: &Syntax, symbol: Symbol) -> Kind {
        let cell =
            |cell: &Variable| Kind::Cell { min: cell.min, max: cell.max, is_holder: self.is_holder(symbol) };
        match symbol {
            Symbol::Variable(index) => cell(syntax.variable(index)),
            Symbol::Temporary(index) => cell(&syntax.network.temporaries[index as usize]),
            Symbol::Clock(index) => Kind::Clock { is_zero: index == 0 },
            Symbol::Channel(index) => {
                let channel = syntax.channel(index);
                Kind::Channel {
                    broadcast: channel.broadcast,
                    urgent: channel.urgent,
                    priority: channel.priority,
                }
            }
            Symbol::Process(index) => Kind::Process { priority: syntax.process(index).priority },
            Symbol::Deadlock => unreachable!("no generator names it"),
        }
    }

    /// The symbols that the generator swaps, and its holders, in order.
    pub(super) fn changed(&self) -> BTreeSet<Symbol> {
        self.partners.keys().chain(&self.holders).copied().collect()
    }

    pub fn is_holder(&self, symbol: Symbol) -> bool {
        self.holders.contains(&symbol)
    }

    pub fn partner(&self, symbol: Symbol) -> Symbol {
        self.partners.get(&symbol).copied().unwrap_or(symbol)
    }

    /// The index of the symbol that takes this one's place.
    pub fn rename(&self, symbol: Symbol) -> u32 {
        use Symbol::*;
        match self.partner(symbol) {
            Process(index) | Variable(index) | Temporary(index) | Clock(index) | Channel(index) => index,
            Deadlock => 0,
        }
    }

    /// What the partner of a variable or a temporary has in the image of a state in which it has this value.
    pub fn image_of_value(&self, symbol: Symbol, value: i32) -> i32 {
        if self.is_holder(symbol) { exchanged(self.identities, value) } else { value }
    }

    /// Requires that the initial value of each symbol's partner is the image of the symbol's own initial
    /// value.
    pub fn check_initial(
        &self,
        syntax: &Syntax,
        symbols: impl Iterator<Item = Symbol>,
        obligation: Obligation,
    ) -> Result<()> {
        let initial = |symbol| match symbol {
            Symbol::Variable(index) => syntax.variable(index).initial,
            Symbol::Process(index) => syntax.process(index).initial as i32,
            // A temporary too starts at 0, in each evaluation.
            _ => 0,
        };
        for symbol in symbols {
            let keeps = initial(self.partner(symbol)) == self.image_of_value(symbol, initial(symbol));
            ensure!(keeps, obligation, "it does not keep how {} starts", syntax.name(symbol));
        }
        Ok(())
    }
}
