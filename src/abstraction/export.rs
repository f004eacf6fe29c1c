//! A complete abstract search as a certificate's invariant.

use itertools::Itertools;
use ttsb_check::format::{Invariant, Member};

use super::Halt;
use super::quotient::Quotient;
use super::search::Graph;
use crate::emit::Packer;
use crate::semantics::Clocks;
use crate::symmetry::orbit;
use crate::zone::merge;

/// The processes that are a suspect in no state that the graph stands for.
pub(super) fn faultless(quotient: &Quotient, graph: &Graph) -> Vec<u32> {
    let (processes, symmetry) = (&quotient.setting.machine.processes, &quotient.setting.symmetry);
    let suspects = orbit(symmetry.generators(), graph.suspects.ones().map(|position| processes[position]));
    processes.iter().copied().filter(|process| !suspects.contains(process)).collect()
}

pub(super) fn invariant(quotient: &Quotient, graph: &Graph) -> Result<Invariant, Halt> {
    let setting = quotient.setting;
    let clocks = Clocks::new(
        setting.network.clocks.len(),
        &quotient.clocks[1..].iter().map(|&clock| clock as usize).collect(),
    );
    let mut packer = Packer::new(&clocks);
    let stored =
        |(cell, value): (usize, Option<i32>)| value.unwrap_or_else(|| setting.network.variables[cell].min);
    let (mut cells, varying) = (
        quotient.initial_cells().into_iter().enumerate().map(stored).collect_vec(),
        quotient.varying_cells(),
    );
    for (values, nodes) in graph.states.iter().sorted_by_key(|state| &state.0) {
        setting.meter.budget.spend_to_finish()?;
        let nodes = nodes.iter().map(|&node| &graph.nodes[node as usize]);
        let mut zones =
            nodes.clone().filter_map(|node| Some((node.zone.clone()?, node.hints.clone()))).collect_vec();
        if !nodes.into_iter().any(|node| node.is_loose) {
            merge(&mut zones, |hints, more| hints.extend(more));
        }
        let members = zones.into_iter().map(|(zone, hints)| Member {
            zone: packer.zone(zone.constraints()),
            rank: 0,
            hints: packer.hints(hints.into_iter().map(|word| graph.word(Some(word)))),
        });
        let members = members.collect_vec();
        varying.iter().zip(values).for_each(|(&cell, &value)| cells[cell] = value);
        packer.state(&cells, &members);
    }
    let (symmetry, states) = packer.finish(&setting.symmetry, graph.initial_word());
    Ok(Invariant {
        abstraction: Some(quotient.abstraction.clone()),
        faultless: faultless(quotient, graph),
        ..Invariant::exact(setting.machine.processes.clone(), symmetry, states)
    })
}
