//! Where each process departs from the paper's axioms, taking everything global as external.

use itertools::Itertools;
use ttsb_check::format::{Direction, Interface, LocationKind};

use super::axioms::{Breach, Shared, breaches};
use crate::network::{Analysed, Footprint};
use crate::semantics::{Clocks, Machine, Region, Stepper};
use crate::uppaal::{CellOrigin, Place};
use crate::zone::{Zone, covers};

pub(crate) struct Finding {
    /// `axiom VII` to `axiom XI`, or `side condition`.
    pub rule: String,
    pub place: Place,
    pub message: String,
    /// Whether some rule would be refused because of it.
    pub blocks_composition: bool,
    pub consequence: String,
    /// Every process with this finding at this place; the message is about the first.
    pub processes: Vec<String>,
}

/// How many valuations of a committed location's guards are tried for axiom IX.
const VALUATIONS: usize = 10_000;

pub(crate) fn lint(analysed: &Analysed) -> Vec<Finding> {
    let (network, origins) = (analysed.network, analysed.origins);
    let global = |cells: &[CellOrigin]| {
        (0..).zip(cells).filter(|(_, cell)| cell.owner.is_none()).map(|(index, _)| index).collect_vec()
    };
    let interface = Interface {
        inputs: global(&origins.channels),
        outputs: global(&origins.channels),
        variables: global(&origins.variables).into_iter().map(|variable| (variable, Vec::new())).collect(),
        clocks: global(&origins.clocks).into_iter().map(|clock| (clock, false)).collect(),
    };
    let mut findings = Vec::<Finding>::new();
    for &process in &network.system {
        let broken = breaches(analysed, process, &interface)
            .into_iter()
            .map(|breach| assess(analysed, process, breach));
        for finding in broken.chain(committed_locations(analysed, process)) {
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
    findings
}

/// A breach matters to a rule only if its channel and its variable both cross the interface.
fn assess(analysed: &Analysed, process: u32, breach: Breach) -> Finding {
    let own = &analysed.footprints[process as usize];
    let others = |relates: &dyn Fn(&Footprint) -> bool| {
        let others = analysed
            .network
            .system
            .iter()
            .filter(|&&other| other != process && relates(&analysed.footprints[other as usize]));
        others.map(|&other| analysed.process_name(other)).collect_vec()
    };
    let sharers = breach.shared.map(|shared| {
        let has = |cells: &crate::network::Cells| match shared {
            Shared::Variable(variable) => cells.variables.contains(variable as usize),
            Shared::Clock(clock) => cells.clocks.contains(clock as usize),
        };
        others(&|other| has(&other.writes) || has(&other.touches) && has(&own.writes))
    });
    let partners = breach
        .channel
        .map(|c| others(&|other| other.sends.contains(c as usize) || other.receives.contains(c as usize)));
    let together = sharers.into_iter().chain(partners).min_by_key(Vec::len).unwrap_or_default();
    let consequence = match together.is_empty() {
        true => "It does not stand in the way of composition: no other process is concerned.".to_owned(),
        false => {
            let name = analysed.process_name(process);
            format!(
                "It stands in the way of composition, unless a rule keeps {name} on one side with {}.",
                together.join(", ")
            )
        }
    };
    let Breach { axiom, place, message, .. } = breach;
    Finding {
        rule: axiom.to_string(),
        place,
        message,
        blocks_composition: !together.is_empty(),
        consequence,
        processes: Vec::new(),
    }
}

/// Axiom IX and the side condition for restriction.
fn committed_locations(analysed: &Analysed, process: u32) -> Vec<Finding> {
    let network = analysed.network;
    let automaton = &network.processes[process as usize];
    let mut findings = Vec::new();
    for (index, _) in
        (0..).zip(&automaton.locations).filter(|(_, location)| location.kind == LocationKind::Committed)
    {
        let mut add = |rule: &str, flaw: &str| {
            findings.push(Finding {
                rule: rule.to_owned(),
                place: analysed.origins.processes[process as usize].locations[index as usize].place.clone(),
                message: format!("{} is committed, and {flaw}", analysed.describe_location(process, index)),
                blocks_composition: false,
                consequence:
                    "It does not stand in the way of composition, since committedness goes by location."
                        .to_owned(),
                processes: Vec::new(),
            });
        };
        if can_be_stuck(analysed, process, index) {
            add("axiom IX", "for some values no edge can leave it");
        }
        let needs_partner = |edge: &ttsb_check::format::Edge| {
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
fn can_be_stuck(analysed: &Analysed, process: u32, location: u32) -> bool {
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
    let mut stepper = Stepper::new(&machine);
    stepper.state.cells[machine.first_location()] = location as i32;
    read.iter().map(values).multi_cartesian_product().take(VALUATIONS).any(|valuation| {
        read.iter().zip(valuation).for_each(|(&variable, value)| stepper.state.cells[variable] = value);
        let mut invariant = Vec::new();
        let exists = matches!(stepper.invariants(&mut invariant), Ok(true));
        anywhere.within(&invariant).filter(|_| exists).is_some_and(|zone| {
            stepper.enumerate(&mut Region::new(zone.clone()));
            let steps = &stepper.steps;
            !covers(steps.list.iter().filter(|step| step.committed).map(|step| steps.atoms(step)), &zone)
        })
    })
}
