//! Whether a time unit can pass from every reachable state.
//!
//! With a timer added, the valuations from which it can reach 1 are found backwards. The rest are
//! closed under delays and steps, and so are the trap that shows a timelock.

use std::collections::BTreeMap;

use ttsb_check::format::{Aim, Purpose, RankedSet};

use super::attractor::{Attractor, arrivals};
use super::export::Exporter;
use super::graph::{Graph, at_timer_zero, first_met, time_unit};
use super::members::Members;
use super::{Conclusion, Effort};
use crate::budget::Exhausted;
use crate::explore::Finding;
use crate::network::Meter;
use crate::zone::{Atom, Word, Zone, remainder};

pub(super) fn decide<W: Word>(members: &Members<W>) -> Result<(Conclusion, Effort), Exhausted> {
    let (passed, problem) = (members.passed, members.passed.problem);
    let graph = &Graph::of_members(members)?;
    let mut free = Attractor::new(graph);
    for vertex in 0..members.ids.len() {
        problem.request.budget.spend(1)?;
        let whole = graph.zone(vertex);
        free.add(vertex, &whole, whole.within(&[time_unit(&whole)]).expect("the timer is free"), None);
    }
    free.close(&arrivals(graph, 0..graph.arcs.len()))?;
    let effort = Effort::of(free.size());
    let Some(vertex) = (0..members.ids.len()).find(|&vertex| !free.is_whole(vertex)) else {
        let set = free.export(Aim::TimeUnit, &[])?;
        return Ok((Conclusion::TimeGoesOn(passed.invariant()?, Box::new(set)), effort));
    };
    let trail = passed.trail(members.ids[vertex]);
    let ends = Vec::from_iter(locked(graph, &free, vertex)?.iter().filter_map(at_timer_zero));
    let ends = graph.unsorted(&trail, vertex, &ends);
    let conclusion = match trail.run(problem.machine, |_, zone| first_met(&zone, &ends)) {
        Some(witness) => {
            Conclusion::Timelock(witness.run, Box::new(trap(graph, &free, vertex, &trail.sorting)?))
        }
        None => Finding::Spurious.into(),
    };
    Ok((conclusion, effort))
}

/// The parts of a vertex from which the timer cannot reach 1.
fn locked(graph: &Graph, free: &Attractor, vertex: usize) -> Result<Vec<Zone>, Exhausted> {
    remainder(graph.zone(vertex), free.conjunctions(vertex), Meter::finishing(graph.problem.request.budget))
}

/// The locked parts that can be reached from those of one vertex.
fn trap(graph: &Graph, free: &Attractor, first: usize, entry: &[u32]) -> Result<RankedSet, Exhausted> {
    let (mut is_seen, mut waiting) = (vec![false; graph.vertices.len()], vec![first]);
    let mut states = BTreeMap::<&[u64], Vec<(Vec<Atom>, usize)>>::new();
    while let Some(vertex) = waiting.pop() {
        if free.is_whole(vertex) || std::mem::replace(&mut is_seen[vertex], true) {
            continue;
        }
        graph.problem.request.budget.spend_to_finish()?;
        let parts = locked(graph, free, vertex)?.into_iter().map(|part| (part.constraints(), vertex));
        states.entry(graph.vertices[vertex].words).or_default().extend(parts);
        waiting.extend(graph.arcs_from(vertex).map(|arc| graph.arcs[arc].to));
    }
    let mut exporter = Exporter::new(graph.problem);
    let hints = |vertex| graph.arcs_from(vertex).map(|arc| &graph.arcs[arc].word[..]);
    for (words, parts) in &states {
        exporter.state(words, parts.iter().map(|(atoms, vertex)| (&atoms[..], 0, hints(*vertex))))?;
    }
    Ok(exporter.finish(Purpose::Trap, entry))
}
