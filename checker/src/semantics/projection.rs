//! The abstractions of views and of their joins. Only a certificate that has views gets here.

use std::collections::BTreeSet;

use hashbrown::HashSet;

use super::conditions::Truth;
use super::system::{Listed, exact_numbers};
use super::{Machine, Snapshot, System};
use crate::error::Result;
use crate::format::Invariant;
use crate::logic::UNKNOWN_CLOCK;
use crate::syntax::{Symbol, Syntax};

/// Edges, each as its process and its index there.
pub(crate) type Edges = BTreeSet<(u32, u32)>;

impl<'a> System<'a> {
    /// The processes of a view, with its faultless ones, in an abstraction that keeps just these variables,
    /// clocks and processes' locations. Only the given edges make offers. Clocks are numbered as by
    /// [`crate::sets::Clocks::OfNetwork`].
    pub fn projection(
        syntax: &'a Syntax<'a>,
        view: &'a Invariant,
        kept: &BTreeSet<Symbol>,
        edges: &Edges,
    ) -> Self {
        let network = syntax.network;
        let faultless = HashSet::<&u32>::from_iter(&view.faultless);
        let listed = |process: &u32| {
            let (definition, is_kept) = (syntax.process(*process), kept.contains(&Symbol::Process(*process)));
            let first = (0..definition.locations.len() as u32).map(|own| if is_kept { own } else { 0 });
            let edges = edges.range((*process, 0)..=(*process, u32::MAX)).map(|&(_, edge)| edge);
            let mut listed = Listed::with_edges(syntax, definition, first.collect(), edges);
            listed.faultless = faultless.contains(process);
            listed
        };
        let mut clocks = exact_numbers(network);
        for (clock, variable) in (0..).zip(&mut clocks).skip(1) {
            if !kept.contains(&Symbol::Clock(clock)) {
                *variable = UNKNOWN_CLOCK;
            }
        }
        let variables = 0..network.variables.len() as u32;
        let is_open = |variable: u32| !kept.contains(&Symbol::Variable(variable));
        Self {
            processes: &view.processes,
            is_abstract: true,
            is_view: true,
            open: variables.clone().map(is_open).collect(),
            open_variables: variables.filter(|&variable| is_open(variable)).collect(),
            independent_receivers: syntax.independent_receivers.get(&view.processes[..]),
            listed: view.processes.iter().map(listed).collect(),
            ..Self::new(syntax, &[], clocks, network.clocks.len() + 1)
        }
    }

    /// What this projection keeps of a snapshot of one that keeps more.
    pub fn project(&self, finer: &Snapshot) -> Snapshot {
        let mut snapshot = finer.clone();
        self.forget(&mut snapshot.cells);
        snapshot.unknown.iter_mut().zip(&self.open).for_each(|(unknown, open)| *unknown |= open);
        snapshot
    }
}

impl Machine<'_> {
    /// Whether some edge makes an offer in this stored state of a projection. Only the processes at the given
    /// positions are asked.
    pub fn has_offer(&mut self, cells: &[i32], positions: &[usize]) -> Result<bool> {
        let system = self.system;
        cells.clone_into(&mut self.now.cells);
        self.now.unknown.clone_from(&system.open);
        for &position in positions {
            for &edge in system.class(position, cells).outgoing.candidates(&self.now).iter() {
                let guard = system.syntax.edge(system.processes[position], edge).guard;
                if self.condition(guard, &mut Vec::new())?.truth != Truth::False {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }
}
