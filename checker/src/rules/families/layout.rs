//! The cells of a view, as the table under "Views" of `docs/families.md` lists them.

use std::collections::BTreeMap;

use hashbrown::HashSet;

use super::FamilySet;
use crate::format::MemberCell;
use crate::syntax::Symbol;

/// What a cell of a view holds. Indices are those of the pattern.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Cell {
    Variable(u32),
    Location(u32),
    /// 0, for a counter or a variable that starts at the size.
    Omitted,
    /// Of the holder at this position.
    Pointer(usize),
    Literal(usize),
    /// Of the tally with this index.
    Inside(usize),
    Outside(usize),
    AbstractVariable(u32),
    AbstractLocation(u32),
    /// Of a member: 1 plus the class of the holders that point to it, or 0.
    Held,
}

pub(super) struct Layout<'a> {
    pub set: &'a FamilySet<'a>,
    /// Those in use, in ascending order.
    pub literals: Vec<i32>,
    pub shared: Vec<Cell>,
    pub member: Vec<Cell>,
    /// For each tally, the position of its cell among a member's, and the values that are inside.
    tallies: Vec<(usize, HashSet<i32>)>,
}

impl<'a> Layout<'a> {
    pub fn new(set: &'a FamilySet, literals: Vec<i32>) -> Self {
        let (pattern, given) = (set.pattern, set.given);
        let counters = HashSet::<u32>::from_iter(given.tallies.iter().filter_map(|tally| tally.counter));
        let variables = 0..pattern.syntax.network.variables.len() as u32;
        let variables = variables.filter(|&variable| !pattern.is_of_member(Symbol::Variable(variable)));
        let starts_at_size = |variable| pattern.start(Symbol::Variable(variable)).is_some();
        let (templates, others): (Vec<u32>, Vec<u32>) =
            set.processes.iter().partition(|&&it| pattern.is_template(it));

        let mut shared =
            Vec::from_iter(variables.clone().map(|variable| match given.pointers.binary_search(&variable) {
                Ok(holder) => Cell::Pointer(holder),
                Err(_) if counters.contains(&variable) || starts_at_size(variable) => Cell::Omitted,
                Err(_) => Cell::Variable(variable),
            }));
        shared.extend((given.pointers.len()..).take(literals.len()).map(Cell::Literal));
        shared.extend(others.into_iter().map(Cell::Location));
        shared.extend((0..given.tallies.len()).flat_map(|tally| [Cell::Inside(tally), Cell::Outside(tally)]));
        if let Some(simulation) = set.simulation {
            shared.extend(
                variables
                    .map(|it| if starts_at_size(it) { Cell::Omitted } else { Cell::AbstractVariable(it) }),
            );
            shared.extend(simulation.abstraction.iter().copied().map(Cell::AbstractLocation));
        }

        let cells = pattern.family.variables.iter().map(|&it| (Cell::Variable(it), MemberCell::Variable(it)));
        let cells = cells.chain(templates.iter().map(|&it| (Cell::Location(it), MemberCell::Location(it))));
        let positions = BTreeMap::from_iter(cells.clone().map(|(_, cell)| cell).zip(0..));
        let tallies =
            given.tallies.iter().map(|it| (positions[&it.cell], it.values.iter().copied().collect()));
        let member = cells.map(|(cell, _)| cell).chain([Cell::Held]).collect();
        Self { set, literals, shared, member, tallies: tallies.collect() }
    }

    pub fn first(&self) -> i32 {
        self.set.pattern.family.first
    }

    pub fn holders(&self) -> usize {
        self.set.given.pointers.len() + self.literals.len()
    }

    /// The least and the greatest value of a cell. The bound must be within its limit.
    pub fn range(&self, cell: Cell) -> (i32, i32) {
        let (syntax, given, holders) = (self.set.pattern.syntax, self.set.given, self.holders() as i32);
        match cell {
            Cell::Variable(index) | Cell::AbstractVariable(index) => {
                (syntax.variable(index).min, syntax.variable(index).max)
            }
            Cell::Location(index) | Cell::AbstractLocation(index) => {
                (0, syntax.process(index).locations.len() as i32 - 1)
            }
            Cell::Omitted => (0, 0),
            Cell::Pointer(holder) => {
                (syntax.variable(given.pointers[holder]).min, self.first() + holders - 1)
            }
            Cell::Literal(_) => (0, holders - 1),
            Cell::Inside(tally) => (0, given.tallies[tally].inside_cap as i32),
            Cell::Outside(tally) => (0, given.tallies[tally].outside_cap as i32),
            Cell::Held => (0, holders),
        }
    }

    /// How many of the members are inside the tally.
    pub fn inside(&self, tally: usize, members: &[Vec<i32>]) -> i32 {
        let (position, values) = &self.tallies[tally];
        members.iter().filter(|member| values.contains(&member[*position])).count() as i32
    }

    /// If the cell is one of a tally's two numbers, its value for these members.
    pub fn tallied(&self, cell: Cell, members: &[Vec<i32>]) -> Option<i32> {
        let number = match cell {
            Cell::Inside(tally) => self.inside(tally, members),
            Cell::Outside(tally) => members.len() as i32 - self.inside(tally, members),
            _ => return None,
        };
        Some(number.min(self.range(cell).1))
    }
}
