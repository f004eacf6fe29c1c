//! Shows that a clock has no upper bound: it finds states from which, with the clock never set, the
//! predicate can be reached, and which can be come back to after a time unit.

use std::collections::BTreeMap;

use fastrand::Rng;
use itertools::Itertools;
use rustc_hash::FxHashMap;
use ttsb_check::format::Aim;

use super::attractor::{Attractor, arrivals};
use super::graph::{Graph, at_timer_zero, first_met, time_unit};
use super::members::Members;
use super::{Conclusion, Effort, Measure, holding};
use crate::budget::Exhausted;
use crate::explore::Passed;
use crate::network::{Footprint, Meter};
use crate::semantics::{Condition, Stepper};
use crate::zone::{Atom, Word};

/// How many single cycles are tried, which is far cheaper than trying all at once.
const CYCLES: usize = 48;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Thoroughness {
    Cycles,
    /// The whole graph too, which is sure to show a pump once the ceiling is high enough.
    Graph,
}

/// For some vertices, conjunctions without the timer.
type Returns = BTreeMap<usize, Vec<Vec<Atom>>>;

pub(super) fn seek<W: Word>(
    passed: &Passed<W>,
    measure: Measure,
    thoroughness: Thoroughness,
) -> Result<Option<(Conclusion, Effort)>, Exhausted> {
    let (problem, members) = (passed.problem, &Members::new(passed));
    let graph = &Graph::of_members(members)?;
    for clock in Footprint::clocks(problem.request.analysed.network, measure.item.clock) {
        let Some(Pump { to_predicate, laps, returns }) = Pump::seek(graph, measure, clock, thoroughness)?
        else {
            continue;
        };
        let (&vertex, ends) = returns.first_key_value().expect("a pump has a state");
        let trail = passed.trail(members.ids[vertex]);
        let ends = graph.unsorted(&trail, vertex, ends);
        let Some(witness) = trail.run(problem.machine, |_, zone| first_met(&zone, &ends)) else { continue };
        let aim = Aim::Predicate { predicate: measure.predicate, measured: measure.item.clock, clock };
        let conclusion = Conclusion::Unbounded {
            run: witness.run,
            to_predicate: Box::new(to_predicate.export(aim, &[])?),
            pump: Box::new(laps.export(Aim::Pump(0), &trail.sorting)?),
        };
        return Ok(Some((conclusion, Effort::of(to_predicate.size() + laps.size()))));
    }
    Ok(None)
}

struct Pump<'g> {
    to_predicate: Attractor<'g>,
    laps: Attractor<'g>,
    /// Where a lap can begin.
    returns: Returns,
}

impl<'g> Pump<'g> {
    fn seek(
        graph: &'g Graph<'g>,
        measure: Measure,
        clock: u32,
        thoroughness: Thoroughness,
    ) -> Result<Option<Self>, Exhausted> {
        let number = graph.problem.machine.clocks.numbers[clock as usize];
        let sparing =
            (0..graph.arcs.len()).filter(|&arc| !graph.arcs[arc].sets.contains(&number)).collect_vec();
        if lasting(graph, (0..graph.vertices.len()).collect(), &sparing).0.is_empty() {
            return Ok(None);
        }
        let mut to_predicate = with_predicate(graph, measure, clock)?;
        to_predicate.close(&arrivals(graph, sparing.iter().copied()))?;
        let (vertices, arcs) = lasting(graph, to_predicate.vertices().collect(), &sparing);
        // A lap that fades loses a time unit in each round, so a higher ceiling deserves more rounds.
        let rounds = 4 + measure.ceiling.isqrt() as usize;
        let whole = (thoroughness == Thoroughness::Graph).then(|| (vertices.clone(), arcs.clone(), rounds));
        let cycles = cycles(graph, &vertices, &arcs).into_iter().map(|(vertices, arcs)| (vertices, arcs, 6));
        for (vertices, arcs, rounds) in cycles.chain(whole) {
            if let Some((laps, returns)) = repeatable(graph, &to_predicate, &vertices, &arcs, rounds)? {
                return Ok(Some(Self { to_predicate, laps, returns }));
            }
        }
        Ok(None)
    }
}

/// The valuations that have the predicate, in the states where the item's clock is this one.
fn with_predicate<'g>(
    graph: &'g Graph<'g>,
    measure: Measure,
    clock: u32,
) -> Result<Attractor<'g>, Exhausted> {
    let problem = graph.problem;
    let (mut seeds, mut stepper) =
        (Attractor::new(graph), Stepper::metered(problem.machine, Meter::searching(problem.request.budget)));
    let mut places = vec![0; problem.machine.clocks.dimension()];
    for (index, vertex) in graph.vertices.iter().enumerate() {
        problem.request.budget.spend(1)?;
        problem.layout.unpack(vertex.words, &mut stepper.state.cells);
        let predicate =
            Condition::of(&mut stepper, holding(measure.predicate)).unwrap_or(Condition::Constant(false));
        let is_measured = stepper.state.value(measure.item.clock).is_ok_and(|it| it == clock as i32)
            && stepper.state.value(measure.item.offset).is_ok();
        if is_measured && !matches!(predicate, Condition::Constant(false)) {
            (0..)
                .zip(problem.active_clocks(&stepper.state.cells))
                .for_each(|(place, clock)| places[clock as usize] = place);
            let whole = graph.zone(index);
            for part in predicate.parts(&whole, &places, &mut stepper.state.meter) {
                problem.request.budget.spend(1)?;
                seeds.add(index, &whole, part, None);
            }
        }
        stepper.state.meter.check()?;
    }
    Ok(seeds)
}

/// Those of some vertices and arcs from which the arcs lead on for ever, or to endless waiting.
fn lasting(graph: &Graph, mut vertices: Vec<usize>, arcs: &[usize]) -> (Vec<usize>, Vec<usize>) {
    let mut is_left = vec![false; graph.vertices.len()];
    vertices.iter().for_each(|&vertex| is_left[vertex] = true);
    let joins = |is_left: &[bool], arc: usize| is_left[graph.arcs[arc].from] && is_left[graph.arcs[arc].to];
    let mut arcs = arcs.iter().copied().filter(|&arc| joins(&is_left, arc)).collect_vec();
    let mut ways_on = Vec::from_iter((0..is_left.len()).map(|vertex| usize::from(graph.waits(vertex))));
    arcs.iter().for_each(|&arc| ways_on[graph.arcs[arc].from] += 1);
    let arrivals = arrivals(graph, arcs.iter().copied());
    let mut ends = vertices.iter().copied().filter(|&vertex| ways_on[vertex] == 0).collect_vec();
    while let Some(end) = ends.pop() {
        is_left[end] = false;
        for from in arrivals.get(&end).into_iter().flatten().map(|&arc| graph.arcs[arc].from) {
            ways_on[from] -= 1;
            ends.extend((ways_on[from] == 0).then_some(from));
        }
    }
    vertices.retain(|&vertex| is_left[vertex]);
    arcs.retain(|&arc| joins(&is_left, arc));
    (vertices, arcs)
}

/// The vertices and arcs of some cycles in a lasting graph. A vertex that waits is one by itself.
fn cycles(graph: &Graph, vertices: &[usize], arcs: &[usize]) -> Vec<(Vec<usize>, Vec<usize>)> {
    let waiting =
        vertices.iter().filter(|&&vertex| graph.waits(vertex)).map(|&vertex| (vec![vertex], Vec::new()));
    let mut rng = Rng::with_seed(0);
    let walks = (0..CYCLES).filter_map(|walk| {
        let mut at = *if walk % 2 == 0 { vertices.first() } else { rng.choice(vertices) }?;
        let (mut taken, mut depths) = (Vec::new(), FxHashMap::default());
        while !depths.contains_key(&at) {
            depths.insert(at, taken.len());
            let own = &arcs[arcs.partition_point(|&arc| graph.arcs[arc].from < at)..];
            let own = &own[..own.partition_point(|&arc| graph.arcs[arc].from == at)];
            let arc = *rng.choice(own)?;
            taken.push(arc);
            at = graph.arcs[arc].to;
        }
        let cycle = taken.split_off(depths[&at]).into_iter().sorted().collect_vec();
        Some((cycle.iter().map(|&arc| graph.arcs[arc].from).collect(), cycle))
    });
    waiting.take(CYCLES).chain(walks).unique().collect()
}

/// The greatest part of some vertices that their arcs can come back to after a time unit, with the
/// predicate still in reach. `None` if it is empty, or takes more rounds to find.
fn repeatable<'g>(
    graph: &'g Graph<'g>,
    to_predicate: &Attractor,
    vertices: &[usize],
    arcs: &[usize],
    rounds: usize,
) -> Result<Option<(Attractor<'g>, Returns)>, Exhausted> {
    let arrivals = arrivals(graph, arcs.iter().copied());
    let mut returns: Returns = vertices.iter().map(|&vertex| (vertex, vec![Vec::new()])).collect();
    for _ in 0..rounds {
        let (mut laps, mut ends) = (Attractor::new(graph), Vec::new());
        for (&vertex, conjunctions) in &returns {
            graph.problem.request.budget.spend(1)?;
            let whole = graph.zone(vertex);
            for (ours, theirs) in
                itertools::iproduct!(conjunctions, to_predicate.conjunctions(vertex).collect_vec())
            {
                let Some(end) = whole.within(&[ours, theirs].concat()) else { continue };
                laps.add(vertex, &whole, end.within(&[time_unit(&whole)]).expect("the timer is free"), None);
                ends.push((vertex, [ours, theirs].concat()));
            }
        }
        laps.close(&arrivals)?;
        returns.clear();
        for vertex in laps.vertices() {
            let whole = graph.zone(vertex);
            let starts = laps.conjunctions(vertex).filter_map(|atoms| at_timer_zero(&whole.within(atoms)?));
            returns.extend(
                Some((vertex, starts.unique().collect_vec())).filter(|(_, starts)| !starts.is_empty()),
            );
        }
        let comes_back = |(vertex, atoms): &(usize, Vec<Atom>)| {
            let starts = returns.get(vertex).into_iter().flatten().map(Vec::as_slice);
            graph.zone(*vertex).within(atoms).is_none_or(|end| crate::zone::covers(starts, &end))
        };
        if returns.is_empty() {
            break;
        }
        if ends.iter().all(comes_back) {
            return Ok(Some((laps, returns)));
        }
    }
    Ok(None)
}
