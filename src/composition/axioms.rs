//! The paper's axioms VII, VIII, X and XI, required only of what crosses an interface.

use std::fmt;

use ttsb_check::format::{Direction, Expr, Interface};

use crate::network::{Analysed, Cells, Footprint};
use crate::uppaal::{Label, Place};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Axiom {
    Vii,
    Viii,
    X,
    Xi,
}

impl fmt::Display for Axiom {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "axiom {}", format!("{self:?}").to_uppercase())
    }
}

/// A variable or a clock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Shared {
    Variable(u32),
    Clock(u32),
}

/// A location or an edge that breaks an axiom.
#[derive(Clone)]
pub(crate) struct Breach {
    pub axiom: Axiom,
    pub place: Place,
    pub message: String,
    pub(super) shared: Option<Shared>,
    pub(super) channel: Option<u32>,
}

impl fmt::Display for Breach {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}: {}", self.axiom, self.message)
    }
}

/// The first breach by any of these processes.
pub(crate) fn breach(analysed: &Analysed, processes: &[u32], interface: &Interface) -> Option<Breach> {
    let has_urgent = interface
        .inputs
        .iter()
        .chain(&interface.outputs)
        .any(|&c| analysed.network.channels[c as usize].urgent);
    let may_break = has_urgent || !interface.variables.is_empty() || !interface.clocks.is_empty();
    processes
        .iter()
        .filter(|_| may_break)
        .find_map(|&process| breaches(analysed, process, interface).into_iter().next())
}

pub(super) fn breaches(analysed: &Analysed, process: u32, interface: &Interface) -> Vec<Breach> {
    let network = analysed.network;
    let (automaton, origin) =
        (&network.processes[process as usize], &analysed.origins.processes[process as usize]);
    let shared_in = |cells: Cells| {
        let variables = interface
            .variables
            .iter()
            .map(|shared| shared.0)
            .filter(|&v| cells.variables.contains(v as usize));
        let clocks =
            interface.clocks.iter().map(|shared| shared.0).filter(|&c| cells.clocks.contains(c as usize));
        let variables = variables
            .map(|v| (Shared::Variable(v), format!("variable `{}`", network.variables[v as usize].name)));
        Vec::from_iter(
            variables
                .chain(clocks.map(|c| (Shared::Clock(c), format!("clock `{}`", network.clocks[c as usize])))),
        )
    };
    let footprint = |exprs: &[Expr]| Footprint::of(network, exprs.iter().copied());
    let place =
        |label: &Option<Label>, whole: &Place| label.as_ref().map_or(whole, |label| &label.place).clone();
    let mut found = Vec::new();

    for (index, (location, origin)) in (0..).zip(automaton.locations.iter().zip(&origin.locations)) {
        for (shared, name) in shared_in(footprint(&[location.invariant]).touches) {
            let message = format!(
                "the invariant of {} reads the shared {name}",
                analysed.describe_location(process, index)
            );
            found.push(Breach {
                axiom: Axiom::Vii,
                place: place(&origin.invariant, &origin.place),
                message,
                shared: Some(shared),
                channel: None,
            });
        }
    }
    for (index, (edge, origin)) in (0..).zip(automaton.edges.iter().zip(&origin.edges)) {
        let Some((direction, sync)) = edge.sync else { continue };
        let crossing = Footprint::channels(network, sync)
            .filter(|c| interface.inputs.contains(c) || interface.outputs.contains(c));
        let Some(channel) = crossing
            .max_by_key(|&c| (network.channels[c as usize].urgent, network.channels[c as usize].broadcast))
        else {
            continue;
        };
        let declared = &network.channels[channel as usize];
        let mut add = |axiom, label: &Option<Label>, shared, deed: String| {
            let message = format!("{} {deed}", analysed.describe_edge(process, index));
            found.push(Breach {
                axiom,
                place: place(label, &origin.place),
                message,
                shared,
                channel: Some(channel),
            });
        };
        let on = &declared.name;
        if declared.urgent {
            add(Axiom::X, &origin.sync, None, format!("synchronises on the urgent channel `{on}`"));
        }
        if direction == Direction::Receive {
            for (shared, name) in shared_in(footprint(&[edge.guard, sync]).touches) {
                add(
                    Axiom::Viii,
                    &origin.guard,
                    Some(shared),
                    format!("receives on `{on}` depending on the shared {name}"),
                );
            }
            for (shared, name) in
                shared_in(footprint(&[edge.update]).writes).into_iter().filter(|_| declared.broadcast)
            {
                add(
                    Axiom::Xi,
                    &origin.update,
                    Some(shared),
                    format!("receives the broadcast `{on}` and writes the shared {name}"),
                );
            }
        }
    }
    found
}
