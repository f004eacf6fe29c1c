//! A list of processes, and what an abstraction leaves open of it.

use std::collections::{BTreeMap, BTreeSet};

use hashbrown::{HashMap, HashSet};

use super::outgoing::Outgoing;
use super::state::Offer;
use super::{Certainty, Snapshot};
use crate::format::{
    Abstraction, Expr, Interface, Invariant, Location, LocationKind, Network, Node, Process,
};
use crate::logic::{FIRST_CLOCK, Frame, UNKNOWN_CLOCK, ZERO};
use crate::syntax::{IndependentReceivers, Syntax, ValueRanges};

/// A list of processes. Its discrete states hold all the variables, then these processes' locations.
pub(crate) struct System<'a> {
    pub syntax: &'a Syntax<'a>,
    pub processes: &'a [u32],
    /// Present under the open semantics.
    pub interface: Option<&'a Interface>,
    /// The variable that stands in formulas for each clock in use, and how many variables there are.
    pub clocks: Vec<u32>,
    pub variables: usize,
    /// The temporaries that may not be read before they are assigned: see `rules/symmetry/holders.rs`.
    pub holders_of_zero: BTreeSet<u32>,
    /// Whether invariants stop clocks. If not, every clock runs.
    pub follows_rates: bool,
    /// In a marked invariant, the variable of each stopwatch with that of its pause clock.
    pub pause_clocks: BTreeMap<u32, u32>,
    pub(super) is_abstract: bool,
    /// Whether it is the abstraction of a view or of a joined state.
    pub(super) is_view: bool,
    /// For each variable, whether it is open in every state. Empty if there is no abstraction.
    pub(super) open: Vec<bool>,
    /// The same variables, as a list.
    pub(super) open_variables: Vec<u32>,
    /// The values to which assignments are expected to keep.
    pub(super) stores: &'a ValueRanges,
    /// If this is absent, every receiver of a broadcast counts as dependent.
    pub(super) independent_receivers: Option<&'a IndependentReceivers>,
    /// For each position in the list.
    pub(super) listed: Vec<Listed>,
}

pub(super) struct Listed {
    /// Whether this process's run-time errors are to be ruled out.
    pub faultless: bool,
    /// For each location, the first of its class.
    pub first: Vec<u32>,
    /// The classes, by their first locations.
    classes: Vec<Class>,
}

/// Locations of one process that are not told apart. With no abstraction, each location is a class.
pub(super) struct Class {
    pub has_one_location: bool,
    pub invariant: ClassInvariant,
    pub invariant_uses_variables: bool,
    pub committed: Certainty,
    /// Whether its location is urgent or committed.
    pub stops_time: Certainty,
    pub outgoing: Outgoing,
    /// The variables that are open while the process is here.
    pub dead: Vec<u32>,
}

#[derive(Clone, Copy)]
pub(super) enum ClassInvariant {
    /// The invariant of each location is constant true.
    True,
    /// The invariant of the class's only location.
    Own(Expr),
    /// There are several locations, and their invariants are left out.
    LeftOut { may_fault: bool },
}

/// A variable for every clock of the network, in order. The one after them is the timer.
pub(super) fn exact_numbers(network: &Network) -> Vec<u32> {
    [ZERO].into_iter().chain(FIRST_CLOCK..).take(network.clocks.len()).collect()
}

impl<'a> System<'a> {
    /// With nothing open, and every process faultless.
    pub fn new(syntax: &'a Syntax<'a>, processes: &'a [u32], clocks: Vec<u32>, variables: usize) -> Self {
        let listed = |&process: &u32| {
            let process = syntax.process(process);
            Listed::new(syntax, process, (0..process.locations.len() as u32).collect())
        };
        Self {
            syntax,
            processes,
            interface: None,
            clocks,
            variables,
            holders_of_zero: BTreeSet::new(),
            follows_rates: false,
            pause_clocks: BTreeMap::new(),
            is_abstract: false,
            is_view: false,
            open: Vec::new(),
            open_variables: Vec::new(),
            stores: &[],
            independent_receivers: syntax.independent_receivers.get(processes),
            listed: processes.iter().map(listed).collect(),
        }
    }

    /// Like [`Self::new`], with a variable for every clock and for the timer.
    pub fn exact(syntax: &'a Syntax<'a>, processes: &'a [u32]) -> Self {
        Self::new(syntax, processes, exact_numbers(syntax.network), syntax.network.clocks.len() + 2)
    }

    /// Leaves open what an abstraction of this list of processes forgets.
    pub fn abstract_by(&mut self, abstraction: &Abstraction) {
        self.is_abstract = true;
        self.open_variables.clone_from(&abstraction.variables);
        self.open = vec![false; self.syntax.network.variables.len()];
        abstraction.variables.iter().for_each(|&variable| self.open[variable as usize] = true);
        abstraction.clocks.iter().for_each(|&clock| self.clocks[clock as usize] = UNKNOWN_CLOCK);
        for (position, first) in abstraction.classes.iter().enumerate() {
            let process = self.syntax.process(self.processes[position]);
            self.listed[position] = Listed::new(self.syntax, process, first.clone());
        }
        let positions: HashMap<u32, usize> = self.processes.iter().copied().zip(0..).collect();
        for (process, class, variables) in &abstraction.dead {
            self.listed[positions[process]].classes[*class as usize].dead.extend(variables);
        }
    }

    /// Adopts the faultless processes, the `stores` and the mark `stopwatches` of an invariant. Its abstraction must come first.
    pub fn adopt(&mut self, invariant: &'a Invariant) {
        let faultless = HashSet::<&u32>::from_iter(&invariant.faultless);
        for (listed, process) in self.listed.iter_mut().zip(self.processes) {
            listed.faultless = faultless.contains(process);
        }
        self.stores = &invariant.stores;
        self.follows_rates = invariant.stopwatches;
    }

    /// The cell that holds the location of the process at this position in the list.
    pub fn location_cell(&self, position: usize) -> usize {
        self.syntax.network.variables.len() + position
    }

    pub fn width(&self) -> usize {
        self.location_cell(self.processes.len())
    }

    pub fn is_abstract(&self) -> bool {
        self.is_abstract
    }

    /// Whether the update of this offer to receive a broadcast reads nothing that another receiver may write.
    pub(super) fn is_independent(&self, offer: &Offer) -> bool {
        let update = self.syntax.edge(offer.process, offer.edge).update;
        let found = self.independent_receivers.zip(offer.channel);
        found.is_some_and(|(independent, channel)| independent.contains(&(channel, offer.process, update)))
    }

    /// Whether the process at this position has several locations, all in one class.
    pub fn hides(&self, position: usize) -> bool {
        let first = &self.listed[position].first;
        first.len() > 1 && first.iter().all(|&class| class == 0)
    }

    pub fn initial_cells(&self) -> Vec<i32> {
        let locations = self.processes.iter().map(|&process| self.syntax.process(process).initial as i32);
        self.syntax.network.variables.iter().map(|variable| variable.initial).chain(locations).collect()
    }

    /// The class of the process at this position.
    pub(super) fn class(&self, position: usize, cells: &[i32]) -> &Class {
        &self.listed[position].classes[cells[self.location_cell(position)] as usize]
    }

    /// For each variable, whether it is open in this discrete state. Empty if there is no abstraction.
    pub fn open_in(&self, cells: &[i32]) -> Vec<bool> {
        let mut open = self.open.clone();
        if self.is_abstract {
            let dead = (0..self.processes.len()).flat_map(|position| &self.class(position, cells).dead);
            dead.for_each(|&variable| open[variable as usize] = true);
        }
        open
    }

    /// Puts the cells in stored form: each location becomes its class, and each open variable its `min`.
    pub fn forget(&self, cells: &mut [i32]) {
        let (variables, locations) = cells.split_at_mut(self.location_cell(0));
        let mut reset = |open: &[u32]| {
            open.iter().for_each(|&index| variables[index as usize] = self.syntax.variable(index).min);
        };
        reset(&self.open_variables);
        for (listed, location) in self.listed.iter().zip(locations) {
            *location = listed.first[*location as usize] as i32;
            reset(&listed.classes[*location as usize].dead);
        }
    }

    /// A stored discrete state, before any step.
    pub(super) fn snapshot(&self, cells: Vec<i32>) -> Snapshot {
        Snapshot { unknown: self.open_in(&cells), ..Snapshot::new(cells, Frame::identity(self.variables)) }
    }
}

impl Listed {
    fn new(syntax: &Syntax, process: &Process, first: Vec<u32>) -> Self {
        Self::with_edges(syntax, process, first, 0..process.edges.len() as u32)
    }

    /// Only the edges with these indices, which ascend, make offers.
    pub fn with_edges(
        syntax: &Syntax,
        process: &Process,
        first: Vec<u32>,
        indices: impl Iterator<Item = u32>,
    ) -> Self {
        let mut members = vec![Vec::new(); first.len()];
        process
            .locations
            .iter()
            .zip(&first)
            .for_each(|(location, &class)| members[class as usize].push(location));
        let mut edges = vec![Vec::new(); first.len()];
        for index in indices {
            let edge = &process.edges[index as usize];
            edges[first[edge.source as usize] as usize].push((index, edge.guard));
        }
        let class = |(locations, edges): (&Vec<_>, &Vec<_>)| {
            Class::new(syntax, locations, Outgoing::new(syntax, edges))
        };
        let classes = members.iter().zip(&edges).map(class).collect();
        Self { faultless: true, first, classes }
    }
}

impl Class {
    fn new(syntax: &Syntax, locations: &[&Location], outgoing: Outgoing) -> Self {
        let certainty =
            |test: fn(LocationKind) -> bool| match locations.iter().filter(|l| test(l.kind)).count() {
                0 => Certainty::No,
                count if count == locations.len() => Certainty::Yes,
                _ => Certainty::Maybe,
            };
        let is_true = |location: &&Location| match syntax.node(location.invariant) {
            Node::Constant(value) => *value != 0,
            Node::And(operands) => operands.is_empty(),
            _ => false,
        };
        let invariant = match locations {
            _ if locations.iter().all(is_true) => ClassInvariant::True,
            [only] => ClassInvariant::Own(only.invariant),
            _ => ClassInvariant::LeftOut {
                may_fault: locations.iter().any(|location| syntax.facts(location.invariant).can_fault),
            },
        };
        Self {
            has_one_location: locations.len() == 1,
            invariant,
            invariant_uses_variables: locations
                .iter()
                .any(|location| syntax.facts(location.invariant).uses_variables),
            committed: certainty(|kind| kind == LocationKind::Committed),
            stops_time: certainty(|kind| kind != LocationKind::Ordinary),
            outgoing,
            dead: Vec::new(),
        }
    }
}
