//! What all the abstractions of one refinement loop share.

use std::sync::OnceLock;

use fixedbitset::FixedBitSet;
use itertools::Itertools;
use ttsb_check::format::{LocationKind, Network, Process};

use super::allowance::Allowance;
use super::dependence::DependentReceivers;
use crate::network::{Analysed, Facts};
use crate::semantics::machine::Machine;
use crate::symmetry::{Sorter, Symmetry, keeps_fresh_temporaries};

/// Going through so many edges and cells counts as one zone.
const ITEMS_PER_ZONE: usize = 64;

pub(crate) struct Setting<'a> {
    pub analysed: &'a Analysed<'a>,
    pub network: &'a Network,
    pub allowance: &'a Allowance<'a>,
    /// The listed processes without abstraction. It also numbers their clocks.
    pub machine: Machine<'a>,
    pub automata: Vec<&'a Process>,
    pub facts: &'a Facts,
    pub symmetry: Symmetry,
    /// The variables that a step or a generator may change.
    pub varying: FixedBitSet,
    /// The variables whose assigned values are recorded.
    pub watched: FixedBitSet,
    pub has_priorities: bool,
    pub has_urgent_channels: bool,
    /// Whether a property mentions `deadlock`.
    pub asks_deadlock: bool,
    /// Whether the abstractions are views, in which a call without side effects follows both arms of an unknown `if`.
    pub is_for_views: bool,
    /// The work of setting up one abstraction.
    pub size: u64,
    positions: Vec<Option<u32>>,
    dependent_receivers: OnceLock<DependentReceivers>,
}

impl<'a> Setting<'a> {
    /// `watched` and `asks_deadlock` are as the fields describe them.
    pub fn new(
        machine: Machine<'a>,
        mut symmetry: Symmetry,
        allowance: &'a Allowance<'a>,
        watched: FixedBitSet,
        asks_deadlock: bool,
    ) -> Self {
        let (analysed, network, processes) = (machine.analysed, machine.analysed.network, &machine.processes);
        let automata = processes.iter().map(|&process| &network.processes[process as usize]).collect_vec();
        let edges: usize = automata.iter().map(|process| process.edges.len() + process.locations.len()).sum();
        let size = ((edges + network.variables.len()) / ITEMS_PER_ZONE + 1) as u64;

        // The checker cannot tell whether a node that it does not evaluate reads a temporary's initial 0.
        symmetry.retain(keeps_fresh_temporaries);
        let mut varying = analysed.footprint(processes).writes.variables;
        varying.union_with(&symmetry.moved_variables());
        let mut positions = vec![None; network.processes.len()];
        (0..).zip(processes).for_each(|(position, &process)| positions[process as usize] = Some(position));
        Self {
            analysed,
            network,
            allowance,
            machine,
            automata,
            facts: analysed.specified_facts(),
            symmetry,
            varying,
            watched,
            has_priorities: analysed.has_priorities(),
            has_urgent_channels: network.channels.iter().any(|channel| channel.urgent),
            asks_deadlock,
            is_for_views: false,
            size,
            positions,
            dependent_receivers: OnceLock::new(),
        }
    }

    /// The cell with the class of the first process.
    pub fn first_location(&self) -> usize {
        self.network.variables.len()
    }

    pub fn position(&self, process: u32) -> Option<u32> {
        self.positions[process as usize]
    }

    pub fn is_committed(&self, position: u32, location: u32) -> bool {
        self.automata[position as usize].locations[location as usize].kind == LocationKind::Committed
    }

    pub(super) fn dependent_receivers(&self) -> &DependentReceivers {
        self.dependent_receivers.get_or_init(|| DependentReceivers::new(self.analysed, &self.automata))
    }

    /// The sorter for states in which these variables are open, and so hold no identity.
    pub fn sorter(&self, open: &FixedBitSet) -> Sorter {
        let mut symmetry = self.symmetry.clone();
        for generator in symmetry.families.iter_mut().flat_map(|family| &mut family.generators) {
            generator.holding_variables.retain(|&holder| !open.contains(holder as usize));
        }
        Sorter::new(&symmetry, &[&self.machine])
    }
}
