//! What stays the same in all rounds for one objective.

use fixedbitset::FixedBitSet;
use itertools::Itertools;
use ttsb_check::format::{Interface, LocationKind, Network, Process};

use super::facts::Facts;
use super::objective::Objective;
use super::{Halt, Meter, Prover};
use crate::explore::{Finding, missing_initial_state};
use crate::network::{Analysed, Footprint};
use crate::semantics::Machine;
use crate::symmetry::{Sorter, Subject, Symmetry, keeps_fresh_temporaries};

/// Going through so many edges and cells counts as one zone.
const ITEMS_PER_ZONE: usize = 64;

pub(super) struct Setting<'a> {
    pub analysed: &'a Analysed<'a>,
    pub network: &'a Network,
    pub meter: &'a Meter<'a>,
    /// The listed processes as they are, which also numbers their clocks.
    pub machine: Machine<'a>,
    pub automata: Vec<&'a Process>,
    pub facts: Facts<'a>,
    pub symmetry: Symmetry,
    /// The variables that a step or a generator may change.
    pub varying: FixedBitSet,
    /// The variables whose assigned values are recorded.
    pub watched: FixedBitSet,
    pub has_priorities: bool,
    pub has_urgent_channels: bool,
    pub asks_deadlock: bool,
    /// The work of setting up one abstraction.
    pub size: u64,
    positions: Vec<Option<u32>>,
}

impl<'a> Setting<'a> {
    pub fn new(prover: &Prover<'a>, objective: &Objective) -> Result<Self, Halt> {
        let Prover { analysed, processes, meter, .. } = *prover;
        let (network, goals) = (analysed.network, objective.goals());
        let read = goals.iter().map(|goal| goal.property).chain(objective.fixed()).collect_vec();
        let mut machine = Machine::closed(analysed, processes, read.iter().copied());
        machine.budget = Some(meter.budget);
        if let Some((position, fault)) = missing_initial_state(&machine) {
            return Err(Finding::NoInitialState(position, fault).into());
        }
        let automata = processes.iter().map(|&process| &network.processes[process as usize]).collect_vec();
        let edges: usize = automata.iter().map(|process| process.edges.len() + process.locations.len()).sum();
        let size = ((edges + network.variables.len()) / ITEMS_PER_ZONE + 1) as u64;

        let subject = Subject {
            analysed,
            lists: &[processes],
            goals: &goals,
            interface: &Interface::default(),
            budget: meter.budget,
        };
        let mut symmetry = match objective {
            Objective::Goals(_) | Objective::AtOnce { .. } | Objective::Bound { .. } if prover.symmetry => {
                Symmetry::fixing(&subject, &objective.fixed())
            }
            _ => Symmetry::default(),
        };
        meter.spend(16 * size * (1 + symmetry.generators().count() + symmetry.obstacles.len()) as u64)?;
        // A checker cannot tell whether a node that it gives up on reads a temporary's initial 0.
        symmetry.retain(keeps_fresh_temporaries);
        let mut varying = analysed.footprint(processes).writes.variables;
        for generator in symmetry.generators() {
            let moved = generator
                .variables
                .iter()
                .flat_map(|&(a, b)| [a, b])
                .chain(generator.holding_variables.iter().copied());
            varying.extend(moved.map(|variable| variable as usize));
        }
        let mut positions = vec![None; network.processes.len()];
        (0..).zip(processes).for_each(|(position, &process)| positions[process as usize] = Some(position));
        Ok(Self {
            analysed,
            network,
            meter,
            machine,
            automata,
            facts: Facts::new(network, analysed.specified()),
            symmetry,
            varying,
            watched: match objective {
                Objective::Stores(allowed) => allowed.keys().map(|&variable| variable as usize).collect(),
                _ => FixedBitSet::new(),
            },
            has_priorities: analysed.has_priorities(),
            has_urgent_channels: network.channels.iter().any(|channel| channel.urgent),
            asks_deadlock: Footprint::of(network, read).asks_deadlock,
            size,
            positions,
        })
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

    /// For states in which these variables are open, and so hold no identity.
    pub fn sorter(&self, open: &FixedBitSet) -> Sorter {
        let mut symmetry = self.symmetry.clone();
        for generator in symmetry.families.iter_mut().flat_map(|family| &mut family.generators) {
            generator.holding_variables.retain(|&holder| !open.contains(holder as usize));
        }
        Sorter::new(&symmetry, &[&self.machine])
    }
}
