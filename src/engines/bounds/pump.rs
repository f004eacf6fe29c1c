//! Proves that a clock has no upper bound, by a *pump*: a non-Zeno cycle that never resets the clock,
//! and from which the predicate can be reached without resetting it. Each lap takes a time unit or more.

use std::collections::BTreeMap;

use fastrand::Rng;
use itertools::Itertools;
use ttsb_check::format::{Aim, BoundProof};

use crate::budget::metered::{LOOKUP_WORK, Map};
use crate::budget::{Effort, Meter, Stop};
use crate::certificate::{Evidence, Proof};
use crate::engines::goal::{Measure, holding};
use crate::engines::liveness::attractor::{Attractor, incoming_arcs};
use crate::engines::liveness::graph::{Graph, at_timer_zero, first_intersecting, time_unit};
use crate::engines::liveness::members::Members;
use crate::engines::liveness::ranking::{Mark, rank};
use crate::engines::report::Concluded;
use crate::network::Footprint;
use crate::search::Passed;
use crate::semantics::exact::place;
use crate::semantics::{Condition, Stepper};
use crate::zone::{Atom, Word, covers};

/// How many single cycles are tried, which is far cheaper than the fixed point on the whole graph.
const CYCLES: usize = 48;

/// How many rounds the fixed point may take on a single cycle.
const CYCLE_ROUNDS: usize = 6;

/// Where to look for a pump.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Scope {
    Cycles,
    /// Single cycles, and then the whole graph. This is complete once the ceiling is high enough.
    Graph,
}

/// For some vertices, the conjunctions in which a lap can begin. They do not mention the timer.
type Starts = BTreeMap<usize, Vec<Vec<Atom>>>;

/// Some of a graph's vertices and arcs. The arcs are in ascending order.
#[derive(Default, PartialEq, Eq)]
struct Subgraph {
    vertices: Vec<usize>,
    arcs: Vec<usize>,
}

pub(super) fn find<W: Word>(
    passed: &Passed<W>,
    measure: Measure,
    scope: Scope,
) -> Result<Option<Concluded>, Stop> {
    let (problem, members) = (passed.problem, &Members::new(passed)?);
    let graph = &Graph::of_members(members)?;
    for clock in Footprint::clocks(problem.request.analysed.network, measure.item.clock) {
        let Some(Pump { to_predicate, laps, starts }) = Pump::find(graph, measure, clock, scope)? else {
            continue;
        };
        let (&vertex, ends) = starts.first_key_value().expect("a pump has a state");
        let path = passed.path(members.ids[vertex])?;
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
    fn find(graph: &'g Graph<'g>, measure: Measure, clock: u32, scope: Scope) -> Result<Option<Self>, Stop> {
        let number = graph.problem.machine.clocks.numbers[clock as usize];
        let keeps_clock = |&arc: &usize| !graph.arcs[arc].resets.contains(&number);
        if with_infinite_paths(graph, 0..graph.vertices.len(), keeps_clock)?.vertices.is_empty() {
            return Ok(None);
        }
        let mut to_predicate = with_predicate(graph, measure, clock)?;
        to_predicate.close(&incoming_arcs(graph, (0..graph.arcs.len()).filter(keeps_clock))?)?;
        let candidates = with_infinite_paths(graph, to_predicate.vertices(), keeps_clock)?;
        let cycles = cycles(graph, &candidates)?;
        // A cycle that can be taken only finitely often loses one time unit of its zone in each round of
        // the fixed point, so a higher ceiling needs more rounds.
        let whole = (scope == Scope::Graph).then_some((&candidates, 4 + measure.ceiling.isqrt() as usize));
        for (subgraph, rounds) in cycles.iter().map(|cycle| (cycle, CYCLE_ROUNDS)).chain(whole) {
            if let Some((laps, starts)) = repeatable(graph, &to_predicate, subgraph, rounds)? {
                return Ok(Some(Self { to_predicate, laps, starts }));
            }
        }
        Ok(None)
    }
}

/// The valuations that have the predicate, in the states where the item's clock is this one.
fn with_predicate<'g>(graph: &'g Graph<'g>, measure: Measure, clock: u32) -> Result<Attractor<'g>, Stop> {
    let problem = graph.problem;
    let (mut targets, mut stepper) = (Attractor::new(graph), Stepper::new(problem.machine, graph.meter()));
    let mut places = vec![0; problem.machine.clocks.dimension()];
    for (index, vertex) in graph.vertices.iter().enumerate() {
        problem.request.budget.spend(1)?;
        problem.layout.unpack(vertex.words, &mut stepper.state.cells);
        let predicate =
            Condition::of(&mut stepper, holding(measure.predicate))?.unwrap_or(Condition::Constant(false));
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
    Ok(targets)
}

/// The part of a subgraph from which a path in it goes on for ever, or comes to wait for ever.
fn with_infinite_paths(
    graph: &Graph,
    vertices: impl Iterator<Item = usize>,
    has_arc: impl Fn(&usize) -> bool + Copy,
) -> Result<Subgraph, Stop> {
    let (meter, all) = (&mut graph.meter(), 0..graph.vertices.len());
    // The vertices outside the subgraph count as targets, so a vertex that may miss them has a path inside.
    let mut marks = vec![Mark::Reaches; all.len()];
    vertices.for_each(|vertex| marks[vertex] = Mark::Pending);
    let arcs = |vertex| graph.arcs_from(vertex).filter(has_arc);
    let successors =
        |vertex| (!graph.can_wait_for_ever(vertex)).then(|| arcs(vertex).map(|arc| graph.arcs[arc].to));
    rank(all.clone(), &mut marks, successors, meter)?;
    let mut kept = Subgraph::default();
    for vertex in all.filter(|&vertex| marks[vertex] == Mark::MayMiss) {
        meter.charge(LOOKUP_WORK * (1 + graph.arcs_from(vertex).len() as u64))?;
        kept.vertices.push(vertex);
        kept.arcs.extend(arcs(vertex).filter(|&arc| marks[graph.arcs[arc].to] == Mark::MayMiss));
    }
    Ok(kept)
}

/// Some cycles of a subgraph, found by random walks. A vertex that can wait for ever is one by itself.
fn cycles(graph: &Graph, Subgraph { vertices, arcs }: &Subgraph) -> Result<Vec<Subgraph>, Stop> {
    let waiting = vertices.iter().filter(|&&vertex| graph.can_wait_for_ever(vertex)).take(CYCLES);
    let mut cycles =
        waiting.map(|&vertex| Subgraph { vertices: vec![vertex], arcs: Vec::new() }).collect_vec();
    let (mut rng, meter) = (Rng::with_seed(0), &mut graph.meter());
    for walk in 0..CYCLES {
        let mut next = if walk % 2 == 0 { vertices.first() } else { rng.choice(vertices) }.copied();
        let (mut taken, mut depths) = (Vec::new(), Map::<_, Option<usize>>::new());
        while let Some(at) = next {
            if let Some(depth) = depths.entry(at, meter)?.replace(taken.len()) {
                let arcs = taken.drain(depth..).sorted_unstable().collect_vec();
                let cycle = Subgraph {
                    vertices: arcs.iter().map(|&arc: &usize| graph.arcs[arc].from).collect(),
                    arcs,
                };
                if !cycles.contains(&cycle) {
                    cycles.push(cycle);
                }
                break;
            }
            let [first, end] = [graph.arcs_from(at).start, graph.arcs_from(at).end]
                .map(|bound| arcs.partition_point(|&arc| arc < bound));
            let arc = rng.choice(&arcs[first..end]).copied();
            taken.extend(arc);
            next = arc.map(|arc| graph.arcs[arc].to);
        }
    }
    Ok(cycles)
}

/// A greatest fixed point: the valuations of a subgraph to which it can return after a time unit, with the
/// predicate still reachable. `None` if there are none, or if it takes more rounds to converge.
fn repeatable<'g>(
    graph: &'g Graph<'g>,
    to_predicate: &Attractor,
    Subgraph { vertices, arcs }: &Subgraph,
    rounds: usize,
) -> Result<Option<(Attractor<'g>, Starts)>, Stop> {
    let (incoming, meter) = (incoming_arcs(graph, arcs.iter().copied())?, &mut graph.meter());
    let mut starts = Starts::new();
    for &vertex in vertices {
        meter.charge(LOOKUP_WORK)?;
        starts.insert(vertex, vec![Vec::new()]);
    }
    for _ in 0..rounds {
        meter.pay()?;
        let (mut laps, mut ends) = (Attractor::new(graph), Vec::new());
        for (vertex, conjunctions) in std::mem::take(&mut starts) {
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
        for vertex in laps.vertices() {
            let (whole, mut found) = (graph.zone(vertex), Vec::new());
            for atoms in laps.conjunctions(vertex) {
                meter.charge(2 * whole.closure_work())?;
                found.extend(whole.within(atoms).as_ref().and_then(at_timer_zero));
            }
            if !found.is_empty() {
                starts.insert(vertex, found.into_iter().unique().collect());
            }
        }
        if starts.is_empty() {
            break;
        }
        if can_all_start(graph, &ends, &starts, meter)? {
            return Ok(Some((laps, starts)));
        }
    }
    Ok(None)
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
