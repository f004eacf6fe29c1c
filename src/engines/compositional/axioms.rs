//! The paper's axioms VII, VIII and XI, required only where the soundness of a rule needs them.

use std::fmt;

use itertools::Itertools;
use ttsb_check::format::{Direction, Expr, Interface};

use crate::network::{Analysed, Cells, Footprint, Label, Place};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Axiom {
    Vii,
    Viii,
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

impl Shared {
    pub fn is_among(self, cells: &Cells) -> bool {
        match self {
            Self::Variable(variable) => cells.variables.contains(variable as usize),
            Self::Clock(clock) => cells.clocks.contains(clock as usize),
        }
    }

    pub fn name<'a>(self, analysed: &Analysed<'a>) -> &'a str {
        match self {
            Self::Variable(variable) => &analysed.network.variables[variable as usize].name,
            Self::Clock(clock) => &analysed.network.clocks[clock as usize],
        }
    }

    fn describe(self, analysed: &Analysed) -> String {
        let kind = if matches!(self, Self::Variable(_)) { "variable" } else { "clock" };
        format!("{kind} `{}`", self.name(analysed))
    }
}

/// A location or an edge that breaks an axiom.
#[derive(Clone)]
pub(crate) struct Violation {
    pub axiom: Axiom,
    pub place: Place,
    pub message: String,
    pub(super) process: u32,
    pub(super) shared: Shared,
    /// The channels of the interface on which the edge may receive.
    pub(super) channels: Vec<u32>,
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}: {}", self.axiom, self.message)
    }
}

/// The violations at an interface. `inside` lists a group and its abstraction.
pub(crate) fn violations_at(
    analysed: &Analysed,
    inside: &[u32],
    context: &[u32],
    interface: &Interface,
) -> Vec<Violation> {
    if interface.variables.is_empty() && interface.clocks.is_empty() {
        return Vec::new();
    }
    let all = |&process: &u32| violations(analysed, process, interface);
    // A replacement can change the order of the receivers of a broadcast only if one of them is inside.
    // So the context must satisfy axiom XI only on those channels.
    let received = analysed.footprint(inside).receives;
    let races = |violation: &Violation| {
        violation.axiom == Axiom::Xi
            && violation.channels.iter().any(|&channel| received.contains(channel as usize))
    };
    inside.iter().flat_map(all).chain(context.iter().flat_map(all).filter(races)).collect()
}

/// The violations that a process would cause as part of a group or an abstraction.
pub(super) fn violations(analysed: &Analysed, process: u32, interface: &Interface) -> Vec<Violation> {
    let network = analysed.network;
    let (automaton, origin) =
        (&network.processes[process as usize], &analysed.origins.processes[process as usize]);
    // The shared variables and clocks, each with whether the environment may write it.
    let variables = interface
        .variables
        .iter()
        .map(|(variable, written)| (Shared::Variable(*variable), !written.is_empty()));
    let shared =
        variables.chain(interface.clocks.iter().map(|&(clock, is_set)| (Shared::Clock(clock), is_set)));
    let own = &analysed.footprints[process as usize].touches;
    let shared = shared.filter(|(cell, _)| cell.is_among(own)).collect_vec();
    let read = |exprs: &[Expr]| {
        let touches = Footprint::of(network, exprs.iter().copied()).touches;
        shared
            .iter()
            .filter(|&&(cell, is_written)| is_written && cell.is_among(&touches))
            .map(|shared| shared.0)
            .collect_vec()
    };
    let place =
        |label: &Option<Label>, whole: &Place| label.as_ref().map_or(whole, |label| &label.place).clone();
    let mut found = Vec::new();
    if shared.is_empty() {
        return found;
    }

    for (index, (location, origin)) in (0..).zip(automaton.locations.iter().zip(&origin.locations)) {
        found.extend(read(&[location.invariant]).into_iter().map(|shared| Violation {
            axiom: Axiom::Vii,
            place: place(&origin.invariant, &origin.place),
            message: format!(
                "the invariant of {} reads the shared {}",
                analysed.describe_location(process, index),
                shared.describe(analysed)
            ),
            process,
            shared,
            channels: Vec::new(),
        }));
    }
    for (index, (edge, origin)) in (0..).zip(automaton.edges.iter().zip(&origin.edges)) {
        let Some((Direction::Receive, sync)) = edge.sync else { continue };
        let mut add = |axiom, label: &Option<Label>, shared: Shared, channels: &[u32], verbs: [&str; 2]| {
            let (edge, on) =
                (analysed.describe_edge(process, index), &network.channels[channels[0] as usize].name);
            let message =
                format!("{edge} {} `{on}` {} the shared {}", verbs[0], verbs[1], shared.describe(analysed));
            found.push(Violation {
                axiom,
                place: place(label, &origin.place),
                message,
                process,
                shared,
                channels: channels.to_vec(),
            });
        };
        let is_input = |channel: &u32| interface.inputs.binary_search(channel).is_ok();
        let inputs = Footprint::channels(network, sync).filter(is_input).collect_vec();
        if !inputs.is_empty() {
            for shared in read(&[edge.guard, sync]) {
                add(Axiom::Viii, &origin.guard, shared, &inputs, ["receives on", "depending on"]);
            }
        }
        let crossing = Footprint::channels(network, sync)
            .filter(|c| is_input(c) || interface.outputs.binary_search(c).is_ok());
        let broadcasts =
            crossing.filter(|&channel| network.channels[channel as usize].broadcast).collect_vec();
        if !broadcasts.is_empty() {
            let writes = Footprint::of(network, [edge.update]).writes;
            for &(shared, _) in shared.iter().filter(|(cell, _)| cell.is_among(&writes)) {
                add(Axiom::Xi, &origin.update, shared, &broadcasts, ["receives the broadcast", "and writes"]);
            }
        }
    }
    found
}
