//! A state set made ready for its obligations: `S(d)` of `docs/certificate.md`.

use std::collections::{BTreeMap, BTreeSet};

use super::table::{Size, Table};
use crate::error::{Result, ensure};
use crate::format::{Constraint, Generator, Goal, Interface, StateSet, Symmetry};
use crate::limits;
use crate::logic::{Cover, FIRST_CLOCK, Frame, SPARE, ZERO, Zones};
use crate::semantics::{System, Target};
use crate::syntax::{Symbol, Syntax};

/// An invariant, which has one side, or a relation, which has two.
pub(super) struct Outline<'a> {
    pub title: String,
    pub sides: Vec<&'a [u32]>,
    pub purpose: Purpose<'a>,
    pub symmetry: &'a Symmetry,
    pub set: &'a StateSet,
}

pub(super) enum Purpose<'a> {
    Invariant(Vec<Goal>),
    Simulation(&'a Interface),
    Refutation(&'a Interface),
}

pub(super) struct Space<'a> {
    pub syntax: &'a Syntax<'a>,
    pub outline: &'a Outline<'a>,
    pub sides: Vec<System<'a>>,
    pub table: Table,
    pub zones: Zones,
    /// The name of each variable of the formulas.
    pub names: Vec<String>,

    generators: Vec<Exchange>,
}

/// What a generator does to discrete states and valuations.
#[derive(Default)]
struct Exchange {
    cells: Vec<(usize, usize)>,
    clocks: Vec<(usize, usize)>,
    holders: Vec<usize>,
    identities: (i32, i32),
}

impl Outline<'_> {
    pub fn goals(&self) -> &[Goal] {
        if let Purpose::Invariant(goals) = &self.purpose { goals } else { &[] }
    }

    pub fn interface(&self) -> Option<&Interface> {
        if let Purpose::Simulation(it) | Purpose::Refutation(it) = self.purpose { Some(it) } else { None }
    }

    /// The least and the greatest value of each cell of a discrete state.
    pub fn ranges(&self, syntax: &Syntax) -> Vec<(i32, i32)> {
        let mut ranges = Vec::new();
        for processes in &self.sides {
            ranges.extend(syntax.network.variables.iter().map(|variable| (variable.min, variable.max)));
            ranges.extend(processes.iter().map(|&p| (0, syntax.process(p).locations.len() as i32 - 1)));
        }
        ranges
    }

    /// The number by which zones know one side's copy of a clock.
    fn copy(&self, syntax: &Syntax, side: usize, clock: u32) -> u32 {
        let hidden =
            side > 0 && clock != 0 && !self.interface().is_some_and(|i| i.shares(Symbol::Clock(clock)));
        if hidden { syntax.network.clocks.len() as u32 + clock } else { clock }
    }

    /// The copies that a generator exchanges.
    fn clock_swaps(&self, syntax: &Syntax, generator: &Generator) -> Vec<(u32, u32)> {
        let copies = |side| generator.clocks.iter().map(move |&pair| (side, pair));
        let swaps = (0..self.sides.len()).flat_map(copies);
        swaps.map(|(side, (a, b))| (self.copy(syntax, side, a), self.copy(syntax, side, b))).collect()
    }

    /// Gives a variable to each copy of a clock that a process, a goal, a zone or the interface uses.
    fn number_clocks(&self, syntax: &Syntax) -> Result<BTreeMap<u32, u32>> {
        let mut used: BTreeSet<u32> = self.set.constraints.iter().flat_map(|c| [c.left, c.right]).collect();
        let clocks = syntax.network.clocks.len() as u32;
        for &copy in &used {
            let (side, clock) = ((copy / clocks) as usize, copy % clocks);
            let exists = side < self.sides.len() && self.copy(syntax, side, clock) == copy;
            ensure!(exists, "well-formed", "there is no clock {copy}");
        }
        used.extend(self.interface().iter().flat_map(|it| &it.clocks).map(|(clock, _)| clock));
        for (side, processes) in self.sides.iter().enumerate() {
            let roots = syntax.roots(processes).chain(self.goals().iter().map(|goal| goal.property));
            for symbol in syntax.footprint(roots).touched() {
                if let Symbol::Clock(clock) = symbol {
                    used.insert(self.copy(syntax, side, clock));
                }
            }
        }
        used.remove(&0);
        let used = orbit(used, self.symmetry.generators.iter().flat_map(|g| self.clock_swaps(syntax, g)));
        limits::CLOCKS.admit(used.len())?;
        Ok(used.into_iter().zip(FIRST_CLOCK..).chain([(0, ZERO)]).collect())
    }

    fn holders_of_zero(&self) -> BTreeSet<u32> {
        let generators = &self.symmetry.generators;
        let moving_zero = generators.iter().filter(|g| (g.identities.0 == 0) != (g.identities.1 == 0));
        let holders = moving_zero.flat_map(|generator| generator.holding_temporaries.clone()).collect();
        orbit(holders, generators.iter().flat_map(|generator| generator.temporaries.clone()))
    }
}

/// All that the swaps, in any number and order, make of these indices.
fn orbit(mut indices: BTreeSet<u32>, swaps: impl Iterator<Item = (u32, u32)>) -> BTreeSet<u32> {
    let swaps: BTreeSet<(u32, u32)> = swaps.flat_map(|(a, b)| [(a, b), (b, a)]).collect();
    let mut waiting = Vec::from_iter(indices.clone());
    while let Some(index) = waiting.pop() {
        let partners = swaps.range((index, 0)..=(index, u32::MAX)).map(|&(_, partner)| partner);
        waiting.extend(partners.filter(|&partner| indices.insert(partner)));
    }
    indices
}

impl<'a> Space<'a> {
    /// The symmetry's obligations must have been checked.
    pub fn new(syntax: &'a Syntax, outline: &'a Outline, size: Size) -> Result<Self> {
        let (network, set, symmetry) = (syntax.network, outline.set, outline.symmetry);
        let numbers = outline.number_clocks(syntax)?;
        let mut names = vec![String::from("0"), String::from("t")];
        names.extend(numbers.keys().skip(1).map(|&copy| match network.clocks.get(copy as usize) {
            Some(name) => name.clone(),
            None => format!("{}'", network.clocks[copy as usize - network.clocks.len()]),
        }));

        let renumber = |&Constraint { left, right, strict, limit }: &Constraint| {
            limits::CONSTANT.admit(limit.unsigned_abs().try_into().unwrap_or(usize::MAX))?;
            Ok(Constraint { left: numbers[&left], right: numbers[&right], strict, limit })
        };
        let mut zones = Zones::new(set.constraints.iter().map(renumber).collect::<Result<_>>()?);
        set.read_zones(|zone| zones.push(zone))?;
        let table = Table::read(set, size, &outline.ranges(syntax), symmetry.permutations.len())?;

        let system = |(side, &processes)| {
            let number = |clock| numbers.get(&outline.copy(syntax, side, clock)).copied().unwrap_or(u32::MAX);
            let clocks = (0..network.clocks.len() as u32).map(number).collect();
            let (interface, holders_of_zero) = (outline.interface(), outline.holders_of_zero());
            System { syntax, processes, interface, clocks, variables: names.len(), holders_of_zero }
        };
        let sides: Vec<System> = outline.sides.iter().enumerate().map(system).collect();

        let exchange = |generator| {
            let number = |copy| Some(*numbers.get(&copy)? as usize);
            let swaps = outline.clock_swaps(syntax, generator).into_iter();
            Exchange::new(generator, &sides, swaps.filter_map(|(a, b)| number(a).zip(number(b))).collect())
        };
        let generators = symmetry.generators.iter().map(exchange).collect();
        Ok(Self { syntax, outline, sides, table, zones, names, generators })
    }

    /// The target in which nothing but the cells has changed.
    pub fn at(&self, cells: Vec<i32>) -> Target {
        Target { cells, frame: Frame::identity(self.names.len()) }
    }

    /// The target in which one variable has the value of the spare one. For zero, that is a delay.
    pub fn with_spare(&self, cells: Vec<i32>, variable: u32) -> Target {
        let mut target = self.at(cells);
        target.frame.0[variable as usize].variable = SPARE;
        target
    }

    /// Where the condition holds and the target is in `S`.
    pub fn covers<'s>(
        &'s self,
        condition: &'s [Constraint],
        target: &Target,
        hints: &[u32],
    ) -> impl Iterator<Item = Cover<'s>> {
        let words = hints.iter().map(|&hint| &self.outline.symmetry.permutations[hint as usize][..]);
        [&[][..]].into_iter().chain(words).map(move |word: &[u32]| {
            let mut image = target.clone();
            word.iter().for_each(|&generator| self.generators[generator as usize].apply(&mut image));
            let members = self.table.members(&image.cells);
            let (zones, ranks) = (&self.table.zones[members.clone()], &self.table.ranks[members]);
            Cover { condition, frame: image.frame, zones, ranks }
        })
    }

    /// The cells of each side.
    pub fn split<'c>(&self, mut cells: &'c [i32]) -> impl Iterator<Item = (&System<'a>, &'c [i32])> {
        self.sides.iter().map_while(move |side| Some((side, cells.split_off(..side.width())?)))
    }
}

impl Exchange {
    fn new(generator: &Generator, sides: &[System], clocks: Vec<(usize, usize)>) -> Self {
        let mut exchange = Self { clocks, identities: generator.identities, ..Self::default() };
        let mut start = 0;
        for side in sides {
            let variable = |index: u32| start + index as usize;
            let location = |p| Some(start + side.location_cell(side.processes.iter().position(|&q| q == p)?));
            exchange.cells.extend(generator.variables.iter().map(|&(a, b)| (variable(a), variable(b))));
            let locations = generator.processes.iter().filter_map(|&(a, b)| location(a).zip(location(b)));
            exchange.cells.extend(locations);
            let holders = BTreeSet::from_iter(&generator.holding_variables);
            exchange.holders.extend(holders.into_iter().map(|&holder| variable(holder)));
            start += side.width();
        }
        exchange
    }

    fn apply(&self, target: &mut Target) {
        self.cells.iter().for_each(|&(a, b)| target.cells.swap(a, b));
        self.clocks.iter().for_each(|&(a, b)| target.frame.0.swap(a, b));
        for &holder in &self.holders {
            target.cells[holder] = super::image::exchanged(target.cells[holder], self.identities);
        }
    }
}
