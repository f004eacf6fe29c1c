//! Rules 1 and 2 of `family-uniform`, for the pointers and the counters themselves.
//!
//! A pointer's range has every identity, so an exchange of members maps states to states, and an assignment
//! to it faults in `s|M` just if it does in `s`. A counter is no nearer to 0 or to the size in `s` than in
//! `s|M`. So a change that does not fault there, where its `max` is at most the size, does not fault in `s`.
//! A cell that does not grow has that room only up to some size.

use hashbrown::HashMap;

use super::{FamilySet, UNIFORM};
use crate::error::{Result, ensure};
use crate::family::AMPLE;
use crate::format::Tally;
use crate::syntax::Symbol;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role<'a> {
    Pointer,
    Counter(&'a Tally),
}

pub(super) struct Cells<'a> {
    roles: HashMap<Symbol, Role<'a>>,
    /// The greatest size at which each pointer holds the last identity, and each counter the size.
    pub error_free_up_to: Option<u32>,
}

impl<'a> Cells<'a> {
    pub fn check(set: &FamilySet<'a>) -> Result<Self> {
        let (pattern, given, syntax) = (set.pattern, set.given, set.pattern.syntax);
        let variables = given
            .pointers
            .iter()
            .map(|&index| (Symbol::Variable(index), syntax.variable(index), Role::Pointer));
        let temporaries = given.pointer_temporaries.iter().map(|&index| {
            (Symbol::Temporary(index), &syntax.network.temporaries[index as usize], Role::Pointer)
        });
        let counters = given.tallies.iter().filter_map(|tally| {
            tally.counter.map(|index| (Symbol::Variable(index), syntax.variable(index), Role::Counter(tally)))
        });
        let (first, mut roles, mut greatest_sizes) = (pattern.family.first, HashMap::new(), Vec::new());
        for (symbol, cell, role) in variables.chain(temporaries).chain(counters) {
            let (name, is_pointer) = (syntax.name(symbol), matches!(role, Role::Pointer));
            ensure!(!pattern.is_of_member(symbol), UNIFORM, "rule 1: {name} is not shared");
            ensure!(roles.insert(symbol, role).is_none(), UNIFORM, "rule 1: {name} has two roles");
            let is_hidden = set.simulation.is_none_or(|it| !it.interface.shares(symbol));
            ensure!(is_hidden, UNIFORM, "rule 1: {name} is in the interface");

            // The greatest value that it must hold is the size plus this.
            let needed = if is_pointer { first - 1 } else { 0 };
            match pattern.growth(symbol) {
                Some(offset) => {
                    ensure!(
                        !is_pointer || offset >= needed,
                        UNIFORM,
                        "rule 2: {name} does not hold the last identity"
                    );
                }
                None => {
                    ensure!(
                        cell.max >= AMPLE,
                        UNIFORM,
                        "rule 2: {name} does not grow, and ends below {AMPLE}"
                    );
                    greatest_sizes.push(cell.max.abs_diff(needed));
                }
            }
            if is_pointer {
                ensure!(cell.min <= first, UNIFORM, "rule 2: {name} does not hold the first identity");
                let starts_low = symbol.is_temporary() || set.is_below_least(cell.initial);
                let fits = starts_low && pattern.start(symbol).is_none();
                ensure!(
                    fits,
                    UNIFORM,
                    "rule 2: {name} starts at the size, or past the least size's identities"
                );
            }
        }
        Ok(Self { roles, error_free_up_to: greatest_sizes.into_iter().min() })
    }

    pub fn role(&self, symbol: Symbol) -> Option<Role<'a>> {
        self.roles.get(&symbol).copied()
    }
}

impl FamilySet<'_> {
    /// Whether the value is at most the last identity of the least size.
    pub(super) fn is_below_least(&self, value: i32) -> bool {
        i64::from(value) < i64::from(self.pattern.family.first) + i64::from(self.given.least)
    }
}
