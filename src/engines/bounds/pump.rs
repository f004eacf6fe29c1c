//! Proves that a clock has no upper bound, by a *pump*: a non-Zeno cycle that never resets the clock,
//! and from which the predicate can be reached without resetting it. Each lap takes a time unit or more.

use std::collections::BTreeMap;

use itertools::Itertools;
use ttsb_check::format::{Aim, BoundProof};

use super::subgraph::{Escape, Subgraph};
use crate::budget::metered::LOOKUP_WORK;
use crate::budget::{Effort, Meter, Stop};
use crate::certificate::{Evidence, Proof};
use crate::engines::goal::{Measure, holding};
use crate::engines::liveness::attractor::{Attractor, IncomingArcs, incoming_arcs};
use crate::engines::liveness::graph::{Graph, at_timer_zero, first_intersecting, time_unit};
use crate::engines::liveness::members::Members;
use crate::engines::liveness::states::{States, attempted};
use crate::engines::report::Concluded;
use crate::network::Footprint;
use crate::search::Passed;
use crate::semantics::exact::place;
use crate::semantics::{Condition, Stepper};
use crate::zone::{Atom, Word, covers};

/// How many rounds the fixed point may take on a single cycle, and on the graph of the discrete states.
const CYCLE_ROUNDS: usize = 6;
const STATE_ROUNDS: usize = 32;

/// The attractors on the graph of the discrete states may consider one zone for each node of the search, or
/// this many if that is more.
const LEAST_ALLOWANCE: usize = 4096;

/// That graph gets one discrete state that the search has not found for every so many zones of the allowance.
const ALLOWANCE_PER_STATE: usize = 32;

/// Where to look for a pump.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Scope {
    /// Single cycles of zones, and the graph of the discrete states.
    Cycles,
    /// Those, and the whole graph of zones. This is complete once the ceiling is high enough.
    Graph,
}

/// For some vertices, the conjunctions in which a lap can begin. They do not mention the timer.
type Starts = BTreeMap<usize, Vec<Vec<Atom>>>;

pub(super) fn find<W: Word>(
    passed: &Passed<W>,
    measure: Measure,
    scope: Scope,
) -> Result<Option<Concluded>, Stop> {
    let members = &Members::new(passed)?;
    if let Some(concluded) = attempted(|| among_states(members, measure))? {
        return Ok(Some(concluded));
    }
    let tried = |graph: &Graph, candidates: Subgraph| {
        let cycles = candidates.cycles(graph)?.into_iter().map(|cycle| (cycle, CYCLE_ROUNDS));
        // Where two clocks drift apart until a cycle ends, each round of the fixed point removes one turn. So a
        // higher ceiling needs more rounds.
        let whole = (scope == Scope::Graph).then_some((candidates, 4 + measure.ceiling.isqrt() as usize));
        Ok(cycles.chain(whole).collect())
    };
    prove(&Graph::of_members(members)?, members, |member| member, measure, tried)
}

/// Looks in the graph of the discrete states, whose size does not depend on the constants.
fn among_states<W: Word>(members: &Members<W>, measure: Measure) -> Result<Option<Concluded>, Stop> {
    let allowance = members.passed.nodes().max(LEAST_ALLOWANCE);
    let most = allowance / ALLOWANCE_PER_STATE;
    let mut states = States::new(members)?;
    if states.count() > most {
        return Ok(None);
    }
    states.extend(most)?;
    let tried = |_: &Graph, candidates| Ok(vec![(candidates, STATE_ROUNDS)]);
    prove(&Graph::of_states(&states, allowance)?, members, |member| states.of_member[member], measure, tried)
}

/// The proof by a pump in a graph, whose vertex `vertex_of(member)` includes the member. Of the subgraph in which
/// pumps may lie, `tried` gives the parts to look in, each with the rounds that its fixed point may take.
fn prove<W: Word>(
    graph: &Graph,
    members: &Members<W>,
    vertex_of: impl Fn(usize) -> usize,
    measure: Measure,
    tried: impl Fn(&Graph, Subgraph) -> Result<Vec<(Subgraph, usize)>, Stop>,
) -> Result<Option<Concluded>, Stop> {
    let (problem, meter) = (graph.problem, &mut graph.meter());
    for clock in Footprint::clocks(problem.request.analysed.network, measure.item.clock) {
        let Some(Pump { to_predicate, laps, starts }) = Pump::find(graph, measure, clock, &tried)? else {
            continue;
        };
        let mut first = None;
        for (member, vertex) in (0..members.ids.len()).map(|member| (member, vertex_of(member))) {
            let Some(ends) = starts.get(&vertex) else { continue };
            let zone = graph.zone_of(vertex, members.get(member).1);
            meter.charge(zone.closure_work() * ends.len() as u64)?;
            if first_intersecting(&zone, ends).is_some() {
                first = Some((member, vertex, ends));
                break;
            }
        }
        let Some((member, vertex, ends)) = first else { continue };
        let path = members.passed.path(members.ids[member])?;
        let ends = graph.in_model_clocks(&path, vertex, ends);
        let Some(run) = path.run(problem.machine, |_, zone| Ok(first_intersecting(&zone, &ends)))? else {
            continue;
        };
        let aim = Aim::Predicate { predicate: measure.predicate, measured: measure.item.clock, clock };
        let sets = [to_predicate.export(aim, &[])?, laps.export(Aim::Pump(0), &path.sorting)?];
        let evidence = Evidence::new(Proof::Bound(BoundProof::Unbounded { run, set: 1 }));
        let effort = Effort::of(to_predicate.size() + laps.size());
        return Ok(Some((evidence.with_sets(sets).into(), Some(effort))));
    }
    Ok(None)
}

struct Pump<'g> {
    to_predicate: Attractor<'g>,
    laps: Attractor<'g>,
    starts: Starts,
}

impl<'g> Pump<'g> {
    fn find(
        graph: &'g Graph<'g>,
        measure: Measure,
        clock: u32,
        tried: impl Fn(&Graph, Subgraph) -> Result<Vec<(Subgraph, usize)>, Stop>,
    ) -> Result<Option<Self>, Stop> {
        let number = graph.problem.machine.clocks.numbers[clock as usize];
        let keeps_clock = |&arc: &usize| !graph.arcs[arc].resets.contains(&number);
        let arcs = (0..graph.arcs.len()).filter(keeps_clock).collect_vec();
        let divergent = Subgraph { vertices: (0..graph.vertices.len()).collect(), arcs: arcs.clone() }
            .divergent(graph)?;
        if divergent.vertices.is_empty() {
            return Ok(None);
        }
        let (mut to_predicate, is_faulty) = with_predicate(graph, measure, clock)?;
        let usable = arcs.into_iter().filter(|&arc| !is_faulty[graph.arcs[arc].from]);
        to_predicate.close(&incoming_arcs(graph, usable)?)?;
        let candidates =
            Subgraph { vertices: to_predicate.vertices().collect(), ..divergent }.divergent(graph)?;
        for (subgraph, rounds) in tried(graph, candidates)? {
            if let Some((laps, starts)) = repeatable(graph, &to_predicate, &subgraph, rounds)? {
                return Ok(Some(Self { to_predicate, laps, starts }));
            }
        }
        Ok(None)
    }
}

/// The valuations that have the predicate, in the states where the item's clock is this one. For each vertex,
/// whether the predicate is faulty there, which it may not be on a run to those valuations.
fn with_predicate<'g>(
    graph: &'g Graph<'g>,
    measure: Measure,
    clock: u32,
) -> Result<(Attractor<'g>, Vec<bool>), Stop> {
    let problem = graph.problem;
    let (mut targets, mut stepper) = (Attractor::new(graph), Stepper::new(problem.machine, graph.meter()));
    let (mut places, mut is_faulty) = (vec![0; problem.machine.clocks.dimension()], Vec::new());
    for (index, vertex) in graph.vertices.iter().enumerate() {
        problem.request.budget.spend(1)?;
        problem.layout.unpack(vertex.words, &mut stepper.state.cells);
        let predicate = Condition::of(&mut stepper, holding(measure.predicate))?;
        is_faulty.push(predicate.is_err());
        let Ok(predicate) = predicate else { continue };
        let is_measured = stepper.state.value(measure.item.clock)? == Ok(clock as i32)
            && stepper.state.value(measure.item.offset)?.is_ok();
        if is_measured && !matches!(predicate, Condition::Constant(false)) {
            place(&problem.active_clocks(&stepper.state.cells), &mut places);
            let whole = graph.zone(index);
            for part in predicate.parts(&whole, &places, &mut stepper.state.meter)? {
                targets.add(index, &whole, part, None)?;
            }
        }
    }
    Ok((targets, is_faulty))
}

/// A greatest fixed point: the valuations of a subgraph to which it can return after a time unit, with the
/// predicate still reachable. `None` if there are none, or if it takes more rounds to converge.
fn repeatable<'g>(
    graph: &'g Graph<'g>,
    to_predicate: &Attractor,
    subgraph: &Subgraph,
    rounds: usize,
) -> Result<Option<(Attractor<'g>, Starts)>, Stop> {
    let (incoming, meter) = (incoming_arcs(graph, subgraph.arcs.iter().copied())?, &mut graph.meter());
    let (mut starts, mut escapes) = (Starts::new(), Vec::new());
    for &vertex in &subgraph.vertices {
        meter.charge(LOOKUP_WORK)?;
        starts.insert(vertex, vec![Vec::new()]);
    }
    for round in 0..rounds {
        meter.pay()?;
        if round == 1 {
            escapes = subgraph.escapes(graph)?;
        }
        for escape in &escapes {
            starts = escaping(graph, &incoming, escape, &starts, meter)?;
        }
        let (mut laps, mut ends) = (Attractor::new(graph), Vec::new());
        for (vertex, conjunctions) in starts {
            let whole = graph.zone(vertex);
            for (start, reaching) in
                itertools::iproduct!(&conjunctions, to_predicate.conjunctions(vertex).collect_vec())
            {
                meter.charge(whole.closure_work())?;
                let atoms = [start, reaching].concat();
                let Some(end) = whole.within(&atoms) else { continue };
                laps.add(vertex, &whole, end.within(&[time_unit(&whole)]).expect("the timer is free"), None)?;
                ends.push((vertex, atoms));
            }
        }
        laps.close(&incoming)?;
        starts = starts_in(graph, &laps, meter)?;
        if starts.is_empty() {
            break;
        }
        if can_all_start(graph, &ends, &starts, meter)? {
            return Ok(Some((laps, starts)));
        }
    }
    Ok(None)
}

/// The valuations that can reach one of the starts by way of the escape.
///
/// No pump is lost so. It removes at once the valuations that can only wait for a bound on the clock to be
/// reached, of which a round would remove one time unit.
fn escaping(
    graph: &Graph,
    incoming: &IncomingArcs,
    escape: &Escape,
    starts: &Starts,
    meter: &mut Meter,
) -> Result<Starts, Stop> {
    let (mut escaping, starts_of) =
        (Attractor::new(graph), |vertex| starts.get(&vertex).into_iter().flatten());
    for &vertex in &escape.vertices {
        for start in starts_of(vertex) {
            let whole = graph.zone(vertex);
            whole.within(start).map_or(Ok(()), |part| escaping.add(vertex, &whole, part, None))?;
        }
    }
    for arc in escape.arcs.iter().map(|&arc| &graph.arcs[arc]) {
        for start in starts_of(arc.to) {
            let whole = graph.zone(arc.from);
            for part in graph.predecessors(arc, &whole, start)? {
                escaping.add(arc.from, &whole, part, None)?;
            }
        }
    }
    escaping.close(incoming)?;
    starts_in(graph, &escaping, meter)
}

/// The valuations that are in an attractor with the timer at 0.
fn starts_in(graph: &Graph, attractor: &Attractor, meter: &mut Meter) -> Result<Starts, Stop> {
    let mut starts = Starts::new();
    for vertex in attractor.vertices() {
        let (whole, mut found) = (graph.zone(vertex), Vec::new());
        if attractor.is_whole(vertex) {
            found.push(Vec::new());
        } else {
            for atoms in attractor.conjunctions(vertex) {
                meter.charge(2 * whole.closure_work())?;
                found.extend(whole.within(atoms).as_ref().and_then(at_timer_zero));
            }
        }
        if !found.is_empty() {
            starts.insert(vertex, found.into_iter().unique().collect());
        }
    }
    Ok(starts)
}

/// Whether another lap can start wherever one ends.
fn can_all_start(
    graph: &Graph,
    ends: &[(usize, Vec<Atom>)],
    starts: &Starts,
    meter: &mut Meter,
) -> Result<bool, Stop> {
    for (vertex, atoms) in ends {
        let Some(end) = graph.zone(*vertex).within(atoms) else { continue };
        meter.charge(end.closure_work())?;
        if !covers(starts.get(vertex).into_iter().flatten().map(Vec::as_slice), &end, meter)? {
            return Ok(false);
        }
    }
    Ok(true)
}
