//! From a discrete state of an instance to the cells of its views, and back.

use hashbrown::HashMap;

use super::layout::{Cell, Layout};
use crate::family::Copies;
use crate::format::Variable;

/// A discrete state of an instance, in the cells of its views.
#[derive(PartialEq)]
pub(super) struct Seen {
    pub shared: Vec<i32>,
    pub members: Vec<Vec<i32>>,
}

/// Translates between the discrete states of one instance and their views.
pub(super) struct Viewer<'a> {
    pub layout: &'a Layout<'a>,
    pub copies: &'a Copies,
    pub size: usize,
    /// For each side, where its variables start among the cells, and where the location of each process is.
    sides: Vec<(usize, HashMap<u32, usize>)>,
    /// The cells of a state whose variables all have their initial values.
    blank: Vec<i32>,
}

impl<'a> Viewer<'a> {
    /// For the instance with these variables.
    pub fn new(layout: &'a Layout, copies: &'a Copies, variables: &[Variable], size: usize) -> Self {
        let (set, mut sides, mut blank) = (layout.set, Vec::new(), Vec::new());
        for list in [set.processes].into_iter().chain(set.simulation.map(|it| &it.abstraction[..])) {
            let (start, processes) = (blank.len(), copies.processes.expand(list));
            blank
                .extend(variables.iter().map(|variable| variable.initial).chain(processes.iter().map(|_| 0)));
            sides.push((start, processes.into_iter().zip(start + variables.len()..).collect()));
        }
        Self { layout, copies, size, sides, blank }
    }

    /// If a state has the cell as it is, where it has it for this member.
    fn place(&self, cell: Cell, member: usize) -> Option<usize> {
        let variable =
            |side: usize, index| self.sides[side].0 + self.copies.variables.of(index, member) as usize;
        let location = |side: usize, index| self.sides[side].1[&self.copies.processes.of(index, member)];
        match cell {
            Cell::Variable(index) => Some(variable(0, index)),
            Cell::Location(index) => Some(location(0, index)),
            Cell::AbstractVariable(index) => Some(variable(1, index)),
            Cell::AbstractLocation(index) => Some(location(1, index)),
            _ => None,
        }
    }

    fn place_of_holder(&self, holder: usize) -> usize {
        let (pointers, variables) = (&self.layout.set.given.pointers, &self.copies.variables);
        match pointers.get(holder) {
            Some(&pointer) => variables.shared(pointer) as usize,
            None => variables.total() as usize + holder - pointers.len(),
        }
    }

    /// For each counter, its place and how many of the members are inside its tally.
    pub fn counts(&self, members: &[Vec<i32>]) -> impl Iterator<Item = (usize, i32)> {
        self.layout.set.given.tallies.iter().enumerate().filter_map(|(index, tally)| {
            Some((self.copies.variables.shared(tally.counter?) as usize, self.layout.inside(index, members)))
        })
    }

    pub fn is_tied(&self, cells: &[i32], seen: &Seen) -> bool {
        self.counts(&seen.members).all(|(place, count)| cells[place] == count)
    }

    pub fn see(&self, cells: &[i32]) -> Seen {
        let (layout, first) = (self.layout, self.layout.first());
        let held = Vec::from_iter((0..layout.holders()).map(|holder| cells[self.place_of_holder(holder)]));
        let class =
            |identity: i32| held.iter().position(|&other| other == identity).map(|class| class as i32);
        let of_member = |member: usize| {
            let value = |&cell: &Cell| match self.place(cell, member) {
                Some(place) => cells[place],
                None => class(first + member as i32).map_or(0, |class| 1 + class),
            };
            layout.member.iter().map(value).collect()
        };
        let members = Vec::from_iter((0..self.size).map(of_member));
        let value = |&cell: &Cell| match cell {
            Cell::Pointer(holder) if held[holder] < first => Some(held[holder]),
            Cell::Pointer(holder) => class(held[holder]).map(|class| first + class),
            Cell::Literal(holder) => class(held[holder]),
            Cell::Inside(_) | Cell::Outside(_) => layout.tallied(cell, &members),
            _ => self.place(cell, 0).map(|place| cells[place]),
        };
        // A cell that is omitted has no value.
        Seen { shared: layout.shared.iter().map(|cell| value(cell).unwrap_or(0)).collect(), members }
    }

    /// The tied state that is seen so, if there is one. What no view has keeps its initial value.
    pub fn state(&self, seen: &Seen) -> Option<Vec<i32>> {
        let (layout, first, mut cells) = (self.layout, self.layout.first(), self.blank.clone());
        for (member, values) in seen.members.iter().enumerate() {
            let places = layout.member.iter().map_while(|&cell| self.place(cell, member));
            places.zip(values).for_each(|(place, &value)| cells[place] = value);
        }
        let identity = |class: i32| {
            Some(first + seen.members.iter().position(|it| it.last() == Some(&(1 + class)))? as i32)
        };
        for (&cell, &value) in layout.shared.iter().zip(&seen.shared) {
            match cell {
                Cell::Pointer(holder) if value < first => cells[self.place_of_holder(holder)] = value,
                Cell::Pointer(holder) => cells[self.place_of_holder(holder)] = identity(value - first)?,
                Cell::Literal(holder) => cells[self.place_of_holder(holder)] = identity(value)?,
                _ => self.place(cell, 0).into_iter().for_each(|place| cells[place] = value),
            }
        }
        self.counts(&seen.members).for_each(|(place, count)| cells[place] = count);
        (self.see(&cells) == *seen).then_some(cells)
    }
}
