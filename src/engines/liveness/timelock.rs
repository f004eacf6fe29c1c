//! Whether a time unit can pass from every reachable state.
//!
//! A timer is added, and the attractor of `timer >= 1` is computed. Its complement is closed under
//! delays and steps: a trap in which every run is finite or Zeno. A reachable state in it is a timelock.

use ttsb_check::format::{Aim, Purpose, RankedSet, TimelockProof};

use super::attractor::{Attractor, incoming_arcs};
use super::export::ranked_set;
use super::graph::{Graph, at_timer_zero, first_intersecting, time_unit};
use super::members::Members;
use super::states::{States, attempted};
use crate::budget::metered::LOOKUP_WORK;
use crate::budget::{Effort, Meter, Stop};
use crate::certificate::{Evidence, Proof};
use crate::engines::report::Concluded;
use crate::search::Finding;
use crate::zone::{Word, Zone, subtract_all};

/// The discrete states are tried first if they have at least so many members on average.
const CROWD: usize = 3;

/// For each member, that attempt may consider so many zones. The graph of the members takes more.
const ALLOWANCE: usize = 2;
const LEAST_ALLOWANCE: usize = 256;

pub(crate) fn decide<W: Word>(members: &Members<W>) -> Result<Concluded, Stop> {
    if let Some(concluded) = attempted(|| absent_among_states(members))? {
        return Ok(concluded);
    }
    let (passed, problem) = (members.passed, members.passed.problem);
    let graph = &Graph::of_members(members)?;
    let can_delay = can_delay(graph)?;
    let Some(vertex) = can_delay.first_not_whole() else { return absent(members, &can_delay) };
    let (path, meter) = (passed.path(members.ids[vertex])?, &mut Meter::finishing(problem.request.budget));
    let ends = Vec::from_iter(locked(graph, &can_delay, vertex, meter)?.iter().filter_map(at_timer_zero));
    let ends = graph.in_model_clocks(&path, vertex, &ends);
    let conclusion = match path.run(problem.machine, |_, zone| Ok(first_intersecting(&zone, &ends)))? {
        Some(run) => {
            let proof = Proof::Timelock(TimelockProof::Present { run, set: 0 });
            Evidence::new(proof).with_sets([trap(graph, &can_delay, vertex, &path.sorting)?]).into()
        }
        None => Finding::Spurious.into(),
    };
    Ok((conclusion, Some(Effort::of(can_delay.size()))))
}

/// A proof that there is no timelock, whose attractor does not tell the members of a discrete state apart.
fn absent_among_states<W: Word>(members: &Members<W>) -> Result<Option<Concluded>, Stop> {
    let (states, count) = (&States::new(members)?, members.ids.len());
    if count < CROWD * states.count() {
        return Ok(None);
    }
    let graph = &Graph::of_states(states, LEAST_ALLOWANCE.max(ALLOWANCE * count))?;
    let (mut can_delay, meter) = (can_delay(graph)?, &mut graph.meter());
    for (member, &vertex) in states.of_member.iter().enumerate() {
        if !can_delay.is_whole(vertex) {
            let zone = graph.zone_of(vertex, members.get(member).1);
            meter.charge(zone.closure_work())?;
            if !can_delay.covers(vertex, &zone)? {
                return Ok(None);
            }
        }
    }
    absent(members, &can_delay).map(Some)
}

/// The valuations from which the timer can reach 1.
fn can_delay<'g>(graph: &'g Graph<'g>) -> Result<Attractor<'g>, Stop> {
    let mut can_delay = Attractor::new(graph);
    for vertex in 0..graph.vertices.len() {
        let whole = graph.zone(vertex);
        let late = whole.within(&[time_unit(&whole)]).expect("the timer is free");
        can_delay.add(vertex, &whole, late, None)?;
    }
    can_delay.close(&incoming_arcs(graph, 0..graph.arcs.len())?)?;
    Ok(can_delay)
}

/// The proof by an attractor that covers every member.
fn absent<W: Word>(members: &Members<W>, can_delay: &Attractor) -> Result<Concluded, Stop> {
    let set = can_delay.export(Aim::TimeUnit, &[])?;
    let proof = Proof::Timelock(TimelockProof::Absent { invariant: 0, set: 0 });
    let evidence = Evidence::exact(proof, members.passed.invariant()?).with_sets([set]);
    Ok((evidence.into(), Some(Effort::of(can_delay.size()))))
}

/// The parts of a vertex from which the timer cannot reach 1.
fn locked(graph: &Graph, can_delay: &Attractor, vertex: usize, meter: &mut Meter) -> Result<Vec<Zone>, Stop> {
    subtract_all(vec![graph.zone(vertex)], can_delay.conjunctions(vertex), meter)
}

/// The locked parts of the vertices that can be reached from `first`.
fn trap(graph: &Graph, can_delay: &Attractor, first: usize, entry: &[u32]) -> Result<RankedSet, Stop> {
    let meter = &mut Meter::finishing(graph.problem.request.budget);
    let (mut is_seen, mut waiting, mut reached) =
        (vec![false; graph.vertices.len()], vec![first], Vec::new());
    while let Some(vertex) = waiting.pop() {
        meter.charge(LOOKUP_WORK)?;
        if !std::mem::replace(&mut is_seen[vertex], true) && !can_delay.is_whole(vertex) {
            reached.push((graph.vertices[vertex].words, vertex));
            waiting.extend(graph.arcs_from(vertex).map(|arc| graph.arcs[arc].to));
        }
    }
    ranked_set(graph.problem, Purpose::Trap, entry, reached.into_iter(), |&vertex, writer| {
        let hints = || graph.arcs_from(vertex).map(|arc| &graph.arcs[arc].word[..]);
        let parts = locked(graph, can_delay, vertex, &mut writer.meter)?;
        parts.iter().try_for_each(|part| writer.member(&part.constraints(), 0, hints()))
    })
}
