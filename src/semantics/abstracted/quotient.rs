//! The quotient of a list of processes by one abstraction.

use fixedbitset::FixedBitSet;
use ttsb_check::format::{Abstraction, Expr, Goal, LocationKind, Node, Process};

use super::setting::Setting;
use crate::semantics::clock_bounds::{ClockBounds, Precision};
use crate::semantics::observation::Observation;

/// Locations of one process that are not told apart.
#[derive(Clone, Default)]
pub(crate) struct Class {
    pub size: usize,
    /// The edges that leave its locations.
    pub edges: Vec<u32>,
    /// The invariants of its locations, except those that are constantly true.
    pub invariants: Vec<Expr>,
    /// How many of its locations are committed, and how many are committed or urgent.
    pub committed: usize,
    pub urgent: usize,
}

pub(crate) struct Quotient<'a> {
    pub setting: &'a Setting<'a>,
    pub abstraction: Abstraction,
    pub open: FixedBitSet,
    /// For each clock of the network, its place in a zone.
    pub places: Vec<Option<u32>>,
    /// For each place in a zone, the network's clock.
    pub clocks: Vec<u32>,
    /// For each listed process, its classes, each at the index of its first location.
    pub classes: Vec<Vec<Class>>,
    /// The positions of the processes that have an invariant somewhere.
    pub constrained: Vec<u32>,
}

impl<'a> Quotient<'a> {
    pub fn new(setting: &'a Setting<'a>, abstraction: Abstraction) -> Self {
        let network = setting.network;
        let mut clocks = setting.machine.clocks.certified.clone();
        clocks.retain(|clock| abstraction.clocks.binary_search(clock).is_err());
        let mut places = vec![None; network.clocks.len()];
        (0..).zip(&clocks).for_each(|(place, &clock)| places[clock as usize] = Some(place));

        let classes_of = |(process, firsts): (&Process, &Vec<u32>)| {
            let mut classes = vec![Class::default(); firsts.len()];
            for (location, &first) in process.locations.iter().zip(firsts) {
                let class = &mut classes[first as usize];
                class.size += 1;
                class.committed += usize::from(location.kind == LocationKind::Committed);
                class.urgent += usize::from(location.kind != LocationKind::Ordinary);
                if !matches!(network.nodes[location.invariant as usize], Node::Constant(value) if value != 0)
                {
                    class.invariants.push(location.invariant);
                }
            }
            for (index, edge) in (0..).zip(&process.edges) {
                classes[firsts[edge.source as usize] as usize].edges.push(index);
            }
            classes
        };
        let classes =
            Vec::from_iter(setting.automata.iter().copied().zip(&abstraction.classes).map(classes_of));
        let constrained =
            (0..).zip(&classes).filter(|(_, all)| all.iter().any(|class| !class.invariants.is_empty()));
        Self {
            setting,
            open: abstraction.variables.iter().map(|&variable| variable as usize).collect(),
            constrained: constrained.map(|(position, _)| position).collect(),
            abstraction,
            places,
            clocks,
            classes,
        }
    }

    pub fn class_of(&self, position: u32, location: u32) -> u32 {
        self.abstraction.classes[position as usize][location as usize]
    }

    /// The abstract value of a cell that has this value under a finer abstraction.
    pub fn seen(&self, cell: usize, value: Option<i32>) -> Option<i32> {
        match cell.checked_sub(self.setting.first_location()) {
            Some(position) => value.map(|location| self.class_of(position as u32, location as u32) as i32),
            None => value.filter(|_| !self.open.contains(cell)),
        }
    }

    /// Every variable, then the class of each process.
    pub fn initial_cells(&self) -> Vec<Option<i32>> {
        let cells = self.setting.machine.initial_cells().into_iter().enumerate();
        cells.map(|(cell, value)| self.seen(cell, Some(value))).collect()
    }

    /// The cells as a certificate lists them, with each open variable at its least value.
    pub fn listed(&self, cells: &[Option<i32>]) -> Vec<i32> {
        let variables = &self.setting.network.variables;
        cells.iter().enumerate().map(|(cell, value)| value.unwrap_or_else(|| variables[cell].min)).collect()
    }

    /// The cells in which two states may differ.
    pub fn varying_cells(&self) -> Vec<usize> {
        let variables = self.setting.varying.difference(&self.open);
        let classes = (self.setting.first_location()..).zip(&self.classes);
        variables.chain(classes.filter(|(_, all)| all[0].size < all.len()).map(|(cell, _)| cell)).collect()
    }

    /// Lets only those edges make offers that pass a test, which is given a position and an edge's index.
    ///
    /// Without priorities no step has to be sure, so invariants about nothing that is kept are dropped too.
    #[must_use]
    pub fn restricted(mut self, offers: impl Fn(u32, u32) -> bool) -> Self {
        for (position, classes) in (0..).zip(&mut self.classes) {
            classes.iter_mut().for_each(|class| class.edges.retain(|&edge| offers(position, edge)));
        }
        let Self { setting, open, places, classes, constrained, .. } = &mut self;
        constrained.retain(|&position| {
            let process = setting.machine.processes[position as usize];
            let (classes, touched) =
                (&classes[position as usize], &setting.analysed.footprints[process as usize].touches);
            let mut invariants = classes.iter().flat_map(|class| &class.invariants);
            setting.has_priorities
                || classes[0].size < classes.len()
                || !touched.variables.is_subset(open)
                || touched.clocks.ones().any(|clock| places[clock].is_some())
                || invariants.any(|&invariant| setting.facts.of(invariant).can_fault)
        });
        self
    }

    /// Bounds that preserve the goals, and keep the clocks that an expression of `ceilings` may yield exact
    /// up to its constant.
    pub fn clock_bounds(
        &self,
        goals: &[Goal],
        ceilings: &[(Expr, i64)],
        precision: Precision,
    ) -> ClockBounds {
        let (machine, automata) = (&self.setting.machine, self.merged_automata());
        let mut bounds =
            ClockBounds::of(machine, &Vec::from_iter(&automata), &Observation::everywhere(goals), precision);
        for &(clocks, ceiling) in ceilings {
            bounds.raise_clocks(machine, clocks, (ceiling, ceiling));
        }
        bounds
    }

    /// The processes with each class as one location, for the analysis of their clocks.
    fn merged_automata(&self) -> Vec<Process> {
        let merge = |(position, &process): (u32, &&Process)| {
            let mut merged = process.clone();
            for edge in &mut merged.edges {
                (edge.source, edge.target) =
                    (self.class_of(position, edge.source), self.class_of(position, edge.target));
            }
            merged
        };
        (0..).zip(&self.setting.automata).map(merge).collect()
    }
}
