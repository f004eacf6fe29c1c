//! The image of a view under a product of automorphisms. Under the empty product, that is the view itself.

use std::collections::BTreeSet;

use hashbrown::HashMap;

use crate::error::Result;
use crate::format::{Constraint, Invariant};
use crate::logic::{FIRST_CLOCK, Frame};
use crate::rules::symmetry::Renaming;
use crate::semantics::{Edges, System};
use crate::sets::{Space, exchanged};
use crate::syntax::{Symbol, Syntax};
use crate::{budget, limits};

/// The variables and clocks that a view keeps, and the processes whose locations it keeps.
pub(super) fn kept_by(syntax: &Syntax, view: &Invariant) -> BTreeSet<Symbol> {
    let (network, abstraction) = (syntax.network, view.abstraction.as_ref().expect("it is well-formed"));
    let variables = (0..network.variables.len() as u32)
        .filter(|variable| abstraction.variables.binary_search(variable).is_err());
    let clocks =
        (1..network.clocks.len() as u32).filter(|clock| abstraction.clocks.binary_search(clock).is_err());
    let classes = view.processes.iter().zip(&abstraction.classes);
    let processes = classes.filter(|(_, first)| first.iter().any(|&class| class != 0));
    (variables.map(Symbol::Variable))
        .chain(clocks.map(Symbol::Clock))
        .chain(processes.map(|(&process, _)| Symbol::Process(process)))
        .collect()
}

/// A table with a row for each discrete state of the view, and a column for each cell that the image keeps.
pub(super) struct Image<'a> {
    space: &'a Space<'a>,
    view: &'a Invariant,
    pub kept: BTreeSet<Symbol>,
    pub columns: Vec<Column>,
    values: Vec<i32>,
    /// Gives each clock of the view's zones as the clock that takes its place in the image.
    frame: Frame,
}

pub(super) struct Column {
    symbol: Symbol,
    pub cell: usize,
}

impl<'a> Image<'a> {
    pub fn new(space: &'a Space, view: &'a Invariant, word: &[&Renaming]) -> Result<Self> {
        let system = &space.sides[0];
        let positions: HashMap<u32, usize> = view.processes.iter().copied().zip(0..).collect();
        let cell = |symbol| match symbol {
            Symbol::Variable(variable) => Some(variable as usize),
            Symbol::Process(process) => Some(system.location_cell(positions[&process])),
            _ => None,
        };
        let (mut kept, mut columns, mut frame) =
            (BTreeSet::new(), Vec::new(), Frame::identity(system.variables));
        // For each column: the view's cell that it comes from, and the renamings that exchange its values.
        let mut sources = Vec::new();
        for original in kept_by(space.syntax, view) {
            budget::check()?;
            let (mut symbol, mut exchanges) = (original, Vec::new());
            for &renaming in word {
                exchanges.extend(renaming.is_holder(symbol).then_some(renaming.identities));
                symbol = renaming.partner(symbol);
            }
            kept.insert(symbol);
            if let (Symbol::Clock(from), Symbol::Clock(to)) = (original, symbol) {
                frame.0[network_variable(from) as usize].variable = network_variable(to);
            } else if let (Some(source), Some(cell)) = (cell(original), cell(symbol)) {
                columns.push(Column { symbol, cell });
                sources.push((source, exchanges));
            }
        }

        let size = space.table.states().saturating_mul(columns.len());
        limits::UNPACKED.admit(size.saturating_mul(size_of::<i32>()))?;
        budget::reserve::<i32>(size)?;
        let mut values = Vec::with_capacity(size);
        for state in 0..space.table.states() {
            budget::check()?;
            for (source, exchanges) in &sources {
                let original = space.table.cell(state, *source);
                values
                    .push(exchanges.iter().fold(original, |value, &identities| exchanged(identities, value)));
            }
        }
        Ok(Self { space, view, kept, columns, values, frame })
    }

    /// How many discrete states there are.
    pub fn states(&self) -> u32 {
        self.space.table.states() as u32
    }

    pub fn row(&self, state: u32) -> &[i32] {
        &self.values[state as usize * self.columns.len()..][..self.columns.len()]
    }

    /// Sets the cells that the image keeps to those of one of its discrete states.
    pub fn write(&self, state: u32, cells: &mut [i32]) {
        self.columns.iter().zip(self.row(state)).for_each(|(column, &value)| cells[column.cell] = value);
    }

    /// The constraints of each member of a discrete state.
    pub fn zones(&self, state: u32) -> impl Iterator<Item = impl Iterator<Item = Constraint>> {
        let members = self.space.table.members_at(state as usize).iter();
        members.map(|member| self.space.zones.get(member.zone).map(|constraint| self.frame.apply(constraint)))
    }

    /// The columns whose cells are kept there too.
    pub fn columns_among(&self, kept: &BTreeSet<Symbol>) -> Vec<usize> {
        (0..self.columns.len()).filter(|&column| kept.contains(&self.columns[column].symbol)).collect()
    }

    /// The image's own abstraction, in which only these edges make offers.
    pub fn system(&self, edges: &Edges) -> System<'a> {
        System::projection(self.space.syntax, self.view, &self.kept, edges)
    }
}

/// The variable of a clock other than clock 0, under [`crate::sets::Clocks::OfNetwork`].
fn network_variable(clock: u32) -> u32 {
    FIRST_CLOCK + clock - 1
}
