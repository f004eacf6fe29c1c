//! Finds where each process violates the paper's axioms, taking everything global as external.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use ttsb_check::format::{Direction, Edge, Interface, LocationKind};

use super::axioms::{Axiom, Violation, violations};
use super::companions::{closure, companions};
use crate::budget::Meter;
use crate::network::{Analysed, CellOrigin, EdgeOrigin, Footprint, Place};
use crate::semantics::{ActiveZone, Clocks, Machine, Stepper};
use crate::zone::{Zone, covers};

pub(crate) struct Finding {
    /// Such as `axiom VII`, `side condition` or `no sender`.
    pub rule: String,
    pub place: Place,
    pub message: String,
    /// Otherwise it is a note.
    pub is_warning: bool,
    /// Whether some rule would be refused because of it.
    pub blocks_composition: bool,
    /// What follows from it, or what to do.
    pub consequence: String,
    /// Every process with this finding at this place; the message is about the first.
    pub processes: Vec<String>,
    /// The processes that must be in the same group as the first.
    pub companions: Vec<u32>,
}

pub(crate) struct Lint {
    pub findings: Vec<Finding>,
    /// Lists of processes. The findings about the first process of a list do not affect a group that
    /// contains the whole list.
    pub together: Vec<Vec<u32>>,
}

/// How many valuations of a committed location's guards are tried for axiom IX.
const VALUATIONS: usize = 10_000;

pub(crate) fn lint(analysed: &Analysed) -> Lint {
    let (network, origins) = (analysed.network, analysed.origins);
    let global = |cells: &[CellOrigin]| {
        (0..).zip(cells).filter(|(_, cell)| cell.owner.is_none()).map(|(index, _)| index).collect_vec()
    };
    let interface = Interface {
        inputs: global(&origins.channels),
        outputs: global(&origins.channels),
        variables: global(&origins.variables)
            .into_iter()
            .map(|variable| (variable, vec![(i32::MIN, i32::MAX)]))
            .collect(),
        clocks: global(&origins.clocks).into_iter().map(|clock| (clock, true)).collect(),
    };
    let (mut findings, mut companions) = (Vec::<Finding>::new(), BTreeMap::<u32, BTreeSet<u32>>::new());
    for &process in &network.system {
        let broken = violations(analysed, process, &interface)
            .into_iter()
            .map(|violation| assess(analysed, process, violation));
        for finding in
            itertools::chain!(broken, urgent_edges(analysed, process), committed_locations(analysed, process))
        {
            companions.entry(process).or_default().extend(&finding.companions);
            let name = analysed.process_name(process).to_owned();
            let key = |finding: &Finding| {
                (finding.rule.clone(), finding.blocks_composition, finding.place.to_string())
            };
            match findings.iter_mut().find(|known| key(known) == key(&finding)) {
                Some(known) if known.processes.contains(&name) => {}
                Some(known) => known.processes.push(name),
                None => findings.push(Finding { processes: vec![name], ..finding }),
            }
        }
    }
    let closures =
        companions.keys().map(|&process| together(&companions, process)).filter(|list| list.len() > 1);
    Lint {
        findings,
        together: closures.unique_by(|list| list.iter().copied().sorted().collect_vec()).collect(),
    }
}

/// A process, followed by the transitive closure of its companions.
fn together(companions: &BTreeMap<u32, BTreeSet<u32>>, process: u32) -> Vec<u32> {
    let found = closure(|_, new| {
        new.iter().chain([&process]).filter_map(|member| companions.get(member)).flatten().copied().collect()
    });
    [process].into_iter().chain(found).unique().collect()
}

fn assess(analysed: &Analysed, process: u32, violation: Violation) -> Finding {
    let others = analysed.network.system.iter().copied().filter(|&other| other != process).collect_vec();
    let (_, companions) = companions(analysed, &violation, &others, &Footprint::default());
    let Violation { axiom, place, message, .. } = violation;
    let (name, names) = (
        analysed.process_name(process),
        companions.iter().map(|&other| analysed.process_name(other)).join(", "),
    );
    let consequence = match axiom {
        _ if companions.is_empty() => {
            "It does not stand in the way of composition: no other process is concerned.".to_owned()
        }
        Axiom::Xi => format!(
            "It stands in the way of a rule whose group has {name} or hears this broadcast, unless the rule keeps {name} on one side with {names}."
        ),
        _ => format!(
            "It stands in the way of a rule whose group has {name}, unless the group has {names} too."
        ),
    };
    let blocks_composition = !companions.is_empty();
    Finding {
        rule: axiom.to_string(),
        place,
        message,
        is_warning: blocks_composition,
        blocks_composition,
        consequence,
        processes: Vec::new(),
        companions,
    }
}

/// A finding that blocks no rule.
fn harmless(rule: &str, place: &Place, message: String, why: &str) -> Finding {
    Finding {
        rule: rule.to_owned(),
        place: place.clone(),
        message,
        is_warning: false,
        blocks_composition: false,
        consequence: format!("It does not stand in the way of composition, {why}."),
        processes: Vec::new(),
        companions: Vec::new(),
    }
}

/// Axiom X.
fn urgent_edges(analysed: &Analysed, process: u32) -> Vec<Finding> {
    let (network, origins) = (analysed.network, analysed.origins);
    let edges =
        network.processes[process as usize].edges.iter().zip(&origins.processes[process as usize].edges);
    let finding = |(index, (edge, origin)): (u32, (&Edge, &EdgeOrigin))| {
        let is_urgent =
            |&c: &u32| network.channels[c as usize].urgent && origins.channels[c as usize].owner.is_none();
        let on = &network.channels[Footprint::channels(network, edge.sync?.1).find(is_urgent)? as usize].name;
        let message =
            format!("{} synchronises on the urgent channel `{on}`", analysed.describe_edge(process, index));
        let why = "but while its group lets time pass, an abstraction may offer that channel only if the group does";
        Some(harmless(
            "axiom X",
            origin.sync.as_ref().map_or(&origin.place, |label| &label.place),
            message,
            why,
        ))
    };
    (0..).zip(edges).filter_map(finding).collect()
}

/// Axiom IX and the side condition for restriction.
fn committed_locations(analysed: &Analysed, process: u32) -> Vec<Finding> {
    let network = analysed.network;
    let automaton = &network.processes[process as usize];
    let mut findings = Vec::new();
    for (index, _) in
        (0..).zip(&automaton.locations).filter(|(_, location)| location.kind == LocationKind::Committed)
    {
        let mut add = |rule: &str, defect: &str| {
            let place = &analysed.origins.processes[process as usize].locations[index as usize].place;
            let message =
                format!("{} is committed, and {defect}", analysed.describe_location(process, index));
            findings.push(harmless(rule, place, message, "since committedness goes by location"));
        };
        if can_block(analysed, process, index) {
            add("axiom IX", "for some values no edge can leave it");
        }
        let needs_partner = |edge: &Edge| {
            edge.sync.is_some_and(|(direction, channel)| {
                direction == Direction::Receive
                    || Footprint::channels(network, channel).any(|c| !network.channels[c as usize].broadcast)
            })
        };
        let leaving = automaton.edges.iter().filter(|edge| edge.source == index).collect_vec();
        if !leaving.is_empty() && leaving.into_iter().all(needs_partner) {
            add("side condition", "hiding the channels of its edges would remove them all");
        }
    }
    findings
}

/// Whether some valuation within a location's invariant lets the process take none of its edges.
fn can_block(analysed: &Analysed, process: u32, location: u32) -> bool {
    let (network, footprint) = (analysed.network, &analysed.footprints[process as usize]);
    let automaton = &network.processes[process as usize];
    let channels = footprint.sends.union(&footprint.receives).map(|channel| channel as u32).collect_vec();
    let interface = Interface { inputs: channels.clone(), outputs: channels, ..Interface::default() };
    let machine = Machine::new(
        analysed,
        &[process],
        Clocks::new(network.clocks.len(), &footprint.touches.clocks),
        &interface,
    );
    let mut anywhere = Zone::origin(machine.clocks.dimension());
    (1..anywhere.dimension() as u32).for_each(|clock| anywhere.free(clock));

    let guards = automaton.edges.iter().filter(|edge| edge.source == location).map(|edge| edge.guard);
    let read = Footprint::of(network, guards).touches.variables.ones().collect_vec();
    // Values near the initial one come first.
    let values = |&variable: &usize| {
        let declared = &network.variables[variable];
        (declared.initial..=declared.max).interleave((declared.min..declared.initial).rev())
    };
    let mut stepper = Stepper::new(&machine, Meter::free());
    stepper.state.cells[machine.first_location()] = location as i32;
    read.iter().map(values).multi_cartesian_product().take(VALUATIONS).any(|valuation| {
        read.iter().zip(valuation).for_each(|(&variable, value)| stepper.state.cells[variable] = value);
        let mut invariant = Vec::new();
        let exists = matches!(stepper.invariant(0, &mut invariant), Ok(Ok(true)));
        anywhere.within(&invariant).filter(|_| exists).is_some_and(|zone| {
            let is_complete = stepper.enumerate(&mut ActiveZone::new(zone.clone())).is_ok();
            let steps = &stepper.steps;
            let guards = steps.list.iter().filter(|step| step.committed).map(|step| steps.atoms(step));
            is_complete && covers(guards, &zone, &mut Meter::free()) == Ok(false)
        })
    })
}
