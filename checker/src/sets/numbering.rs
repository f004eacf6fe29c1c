//! Which variable of the formulas stands for which clock.
//!
//! Zones know a clock by its *copy*: its own number, or that plus the length of `clocks` for the
//! abstraction's copy of a hidden clock. In a ranked set, the length itself is the timer. In an invariant that is
//! marked `stopwatches`, that second copy of a stopwatch is its pause clock.

use std::collections::{BTreeMap, BTreeSet};

use super::{Outline, SetId};
use crate::error::{Result, ensure};
use crate::format::{Expr, Generator};
use crate::limits;
use crate::logic::{FIRST_CLOCK, UNKNOWN_CLOCK, ZERO};
use crate::syntax::{Symbol, Syntax};

/// Which clocks get a variable.
pub(crate) enum Clocks {
    /// Those that the processes, the zones, the interface or these expressions use.
    UsedBy(Vec<Expr>),
    /// All of them and the timer, as in [`crate::semantics::System::exact`]. The states of two such
    /// sets can be looked up in each other.
    All,
    /// All the network's, forgotten or not, in order. So all views number their clocks alike.
    OfNetwork,
}

pub(super) struct Numbering<'a> {
    syntax: &'a Syntax<'a>,
    outline: &'a Outline<'a>,
    /// The variable of each copy.
    variables: BTreeMap<u32, u32>,
    /// The clocks that have a pause clock.
    stopwatches: BTreeSet<u32>,
}

impl<'a> Numbering<'a> {
    pub fn new(syntax: &'a Syntax, outline: &'a Outline, clocks: Clocks) -> Result<Self> {
        let is_marked = outline.invariant.is_some_and(|invariant| invariant.stopwatches);
        let stopwatches = if is_marked { syntax.stopwatches() } else { BTreeSet::new() };
        let mut numbering = Self { syntax, outline, variables: BTreeMap::new(), stopwatches };
        let in_zones: BTreeSet<u32> =
            outline.set.constraints.iter().flat_map(|c| [c.left, c.right]).collect();
        for &copy in &in_zones {
            ensure!(numbering.exists(copy), "well-formed", "there is no clock {copy}");
            ensure!(!numbering.is_forgotten(copy), "well-formed", "a zone uses the forgotten clock {copy}");
        }
        let mut used: BTreeSet<u32> = match clocks {
            Clocks::UsedBy(roots) => numbering
                .used(in_zones, &roots)
                .into_iter()
                .filter(|&copy| !numbering.is_forgotten(copy))
                .collect(),
            Clocks::All => (0..=numbering.clocks()).collect(),
            Clocks::OfNetwork => (0..numbering.clocks()).collect(),
        };
        used.remove(&0);
        used.extend(numbering.stopwatches.iter().map(|clock| numbering.clocks() + clock));
        limits::CLOCKS.admit(used.len())?;
        numbering.variables = used.into_iter().zip(FIRST_CLOCK..).chain([(0, ZERO)]).collect();
        Ok(numbering)
    }

    fn clocks(&self) -> u32 {
        self.syntax.network.clocks.len() as u32
    }

    fn copy(&self, side: usize, clock: u32) -> u32 {
        let shared = self.outline.interface.is_some_and(|interface| interface.shares(Symbol::Clock(clock)));
        if side == 0 || clock == 0 || shared { clock } else { self.clocks() + clock }
    }

    fn exists(&self, copy: u32) -> bool {
        let (side, clock) = ((copy / self.clocks()) as usize, copy % self.clocks());
        let is_timer = copy == self.clocks() && matches!(self.outline.id, SetId::Ranked(_));
        let is_pause = side == 1 && self.stopwatches.contains(&clock);
        is_timer || is_pause || (side < self.outline.sides.len() && self.copy(side, clock) == copy)
    }

    fn is_forgotten(&self, copy: u32) -> bool {
        self.outline.abstraction.is_some_and(|abstraction| abstraction.clocks.binary_search(&copy).is_ok())
    }

    fn used(&self, mut used: BTreeSet<u32>, roots: &[Expr]) -> BTreeSet<u32> {
        let (syntax, outline) = (self.syntax, self.outline);
        used.extend(outline.interface.iter().flat_map(|it| &it.clocks).map(|(clock, _)| clock));
        for (side, processes) in outline.sides.iter().enumerate() {
            for symbol in syntax.footprint(syntax.roots(processes).chain(roots.iter().copied())).touched() {
                if let Symbol::Clock(clock) = symbol {
                    used.insert(self.copy(side, clock));
                }
            }
        }
        orbit(used, outline.symmetry.generators.iter().flat_map(|generator| self.swapped_copies(generator)))
    }

    fn swapped_copies(&self, generator: &Generator) -> impl Iterator<Item = (u32, u32)> {
        let sides = 0..self.outline.sides.len();
        sides.flat_map(move |side| {
            generator.clocks.iter().map(move |&(a, b)| (self.copy(side, a), self.copy(side, b)))
        })
    }

    /// The variable of a copy, or [`UNKNOWN_CLOCK`] if it has none.
    pub fn variable(&self, copy: u32) -> u32 {
        self.variables.get(&copy).copied().unwrap_or(UNKNOWN_CLOCK)
    }

    /// The variable of each clock of one side.
    pub fn of_side(&self, side: usize) -> Vec<u32> {
        (0..self.clocks()).map(|clock| self.variable(self.copy(side, clock))).collect()
    }

    /// The variable of each stopwatch that has one, with that of its pause clock.
    pub fn pause_clocks(&self) -> BTreeMap<u32, u32> {
        let pair = |&clock: &u32| Some((*self.variables.get(&clock)?, self.variable(self.clocks() + clock)));
        self.stopwatches.iter().filter_map(pair).collect()
    }

    /// The variables that a generator exchanges.
    pub fn swapped_by(&self, generator: &Generator) -> Vec<(usize, usize)> {
        let variable = |copy| self.variables.get(&copy).map(|&variable| variable as usize);
        self.swapped_copies(generator).filter_map(|(a, b)| variable(a).zip(variable(b))).collect()
    }

    /// The name of each variable.
    pub fn names(&self) -> Vec<String> {
        let clocks = &self.syntax.network.clocks;
        let name = |&copy: &u32| match (copy as usize).checked_sub(clocks.len()) {
            None => clocks[copy as usize].clone(),
            Some(0) => "timer".into(),
            Some(clock) => format!("{}'", clocks[clock]),
        };
        ["0".into(), "t".into()].into_iter().chain(self.variables.keys().skip(1).map(name)).collect()
    }
}

/// The orbit of these indices: all that the swaps map them to, in any number and order.
pub(crate) fn orbit(mut indices: BTreeSet<u32>, swaps: impl Iterator<Item = (u32, u32)>) -> BTreeSet<u32> {
    let swaps: BTreeSet<(u32, u32)> = swaps.flat_map(|(a, b)| [(a, b), (b, a)]).collect();
    let mut waiting = Vec::from_iter(indices.clone());
    while let Some(index) = waiting.pop() {
        let partners = swaps.range((index, 0)..=(index, u32::MAX)).map(|&(_, partner)| partner);
        waiting.extend(partners.filter(|&partner| indices.insert(partner)));
    }
    indices
}
