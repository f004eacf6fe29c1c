//! Proves that a clock has no upper bound, by a *pump*: a non-Zeno cycle that never resets the clock,
//! and from which the predicate can be reached without resetting it. Each lap takes a time unit or more.
//!
//! In an *exact* pump each lap takes just one time unit, and the predicate can be reached a fixed time after it. That
//! proves that the clock takes every value from some value on.

use std::collections::BTreeMap;

use itertools::Itertools;
use ttsb_check::format::{Aim, BoundProof, ExactPump, RankedSet, Run};

use super::regions::Span;
use super::subgraph::{Escape, Subgraph};
use crate::budget::metered::LOOKUP_WORK;
use crate::budget::{Effort, Meter, Stop};
use crate::certificate::{Evidence, Proof};
use crate::engines::goal::{Measure, holding};
use crate::engines::liveness::attractor::{Attractor, IncomingArcs, incoming_arcs};
use crate::engines::liveness::graph::{Graph, at_timer_zero, first_intersecting, time_unit, timer_at};
use crate::engines::liveness::members::Members;
use crate::engines::liveness::states::{States, attempted};
use crate::engines::report::Concluded;
use crate::network::Footprint;
use crate::search::Passed;
use crate::semantics::exact::place;
use crate::semantics::{Condition, Stepper};
use crate::trace::SymbolicPath;
use crate::zone::{Atom, Word, covers};

/// How many rounds the fixed point may take on a single cycle, and on the graph of the discrete states.
const CYCLE_ROUNDS: usize = 6;
const STATE_ROUNDS: usize = 32;

/// The attractors on the graph of the discrete states may consider one zone for each node of the search, or
/// this many if that is more.
const LEAST_ALLOWANCE: usize = 4096;

/// That graph gets one discrete state that the search has not found for every so many zones of the allowance.
const ALLOWANCE_PER_STATE: usize = 32;

/// An exact pump gets so many allowances, in the graph of zones too. Its attractors have a zone for each time at which
/// the predicate can be reached.
const EXACT_ALLOWANCES: usize = 32;

/// In so many members a run into an exact pump is sought.
const MOST_ENTRIES: usize = 64;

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

/// Where an exact pump leads after each lap: to the predicate, with these values of the item's offset and of the timer.
#[derive(Clone, Copy)]
pub(super) struct Target {
    pub offset: i32,
    pub timer: i64,
}

/// An exact pump, with its sets.
pub(super) struct Tail {
    /// The item takes every value from this region on.
    pub first: i64,
    pub pump: ExactPump,
    pub sets: [RankedSet; 2],
    pub effort: Effort,
}

/// The search for a pump among the members of a search.
struct PumpSearch<'a, W> {
    members: &'a Members<'a, W>,
    measure: Measure,
    /// Present if the pump is to be exact.
    target: Option<Target>,
}

/// A graph, and the vertex that includes each member.
struct Covering<'g> {
    graph: &'g Graph<'g>,
    vertex_of: &'g dyn Fn(usize) -> usize,
}

pub(super) fn find<W: Word>(
    passed: &Passed<W>,
    measure: Measure,
    scope: Scope,
) -> Result<Option<Concluded>, Stop> {
    let search = PumpSearch { members: &Members::new(passed)?, measure, target: None };
    search.find(scope, |covering, pump| {
        let Some(member) = search.entries(covering, pump).next().transpose()? else { return Ok(None) };
        let (path, ends) = search.path(covering, pump, member)?;
        let Some(run) = path.run(passed.problem.machine, |_, zone| Ok(first_intersecting(&zone, &ends)))?
        else {
            return Ok(None);
        };
        let aim =
            Aim::Predicate { predicate: measure.predicate, measured: measure.item.clock, clock: pump.clock };
        let evidence = Evidence::new(Proof::Bound(BoundProof::Unbounded { run, set: 1 }));
        Ok(Some((evidence.with_sets(pump.export(aim, &path.sorting)?).into(), Some(pump.effort()))))
    })
}

/// A pump whose laps take just one time unit, with one run into it that has the clock at an integer, and one that has not.
pub(super) fn find_exact<W: Word>(
    passed: &Passed<W>,
    measure: Measure,
    target: Target,
) -> Result<Option<Tail>, Stop> {
    let (machine, Target { offset, timer }) = (passed.problem.machine, target);
    let search = PumpSearch { members: &Members::new(passed)?, measure, target: Some(target) };
    let enter = |covering: &Covering, pump: &Pump| {
        let clock = machine.clocks.numbers[pump.clock as usize];
        // The set lists one permutation for the ends of runs, so both must have the same.
        let mut found = BTreeMap::<Vec<u32>, [Option<(i64, Run)>; 2]>::new();
        for member in search.entries(covering, pump).take(MOST_ENTRIES) {
            let (path, ends) = search.path(covering, pump, member?)?;
            let runs = found.entry(path.sorting.clone()).or_default();
            for (parity, slot) in (0..).zip(runs.iter_mut()).filter(|(_, slot)| slot.is_none()) {
                let mut region = 0;
                let run = path.run(machine, |_, zone| {
                    Ok(ends.iter().filter_map(|atoms| zone.within(atoms)).find_map(|part| {
                        let least = Span::of(&part, clock).first;
                        region = least + ((least ^ parity) & 1);
                        part.within(&Span::atoms(clock, region)).map(|end| end.constraints())
                    }))
                })?;
                *slot = run.map(|run| (region, run));
            }
            if let [Some((even, at_integer)), Some((odd, between))] = runs.clone() {
                let Measure { predicate, item, .. } = measure;
                let aim = Aim::Value { predicate, item, clock: pump.clock, offset, timer };
                return Ok(Some(Tail {
                    first: even.max(odd) - 1 + 2 * (timer + i64::from(offset)),
                    pump: ExactPump { set: 1, runs: [at_integer, between] },
                    sets: pump.export(aim, &path.sorting)?,
                    effort: pump.effort(),
                }));
            }
        }
        Ok(None)
    };
    attempted(|| search.find(Scope::Graph, enter))
}

impl<W: Word> PumpSearch<'_, W> {
    /// The first result that `conclude` makes of a pump.
    fn find<T>(
        &self,
        scope: Scope,
        conclude: impl Fn(&Covering, &Pump) -> Result<Option<T>, Stop>,
    ) -> Result<Option<T>, Stop> {
        if let Some(concluded) = attempted(|| self.among_states(&conclude))? {
            return Ok(Some(concluded));
        }
        let tried = |graph: &Graph, candidates: Subgraph| {
            let cycles = candidates.cycles(graph)?.into_iter().map(|cycle| (cycle, CYCLE_ROUNDS));
            // Where two clocks drift apart until a cycle ends, each round of the fixed point removes one turn. So a
            // higher ceiling needs more rounds. Those for an exact pump may each remove only one time unit before a gap.
            let rounds = 4 + self.measure.ceiling.isqrt() as usize;
            let rounds = if self.target.is_some() { rounds.min(STATE_ROUNDS) } else { rounds };
            let whole = (scope == Scope::Graph).then_some((candidates, rounds));
            Ok(cycles.chain(whole).collect())
        };
        let graph = &Graph::of_members(self.members)?;
        if self.target.is_some() {
            graph.allow(self.allowance());
        }
        self.prove(&Covering { graph, vertex_of: &|member| member }, tried, conclude)
    }

    fn allowance(&self) -> usize {
        self.members.passed.nodes().max(LEAST_ALLOWANCE)
            * if self.target.is_some() { EXACT_ALLOWANCES } else { 1 }
    }

    /// Looks in the graph of the discrete states, whose size does not depend on the constants.
    fn among_states<T>(
        &self,
        conclude: impl Fn(&Covering, &Pump) -> Result<Option<T>, Stop>,
    ) -> Result<Option<T>, Stop> {
        let most = self.allowance() / ALLOWANCE_PER_STATE;
        let mut states = States::new(self.members)?;
        if states.count() > most {
            return Ok(None);
        }
        states.extend(most)?;
        let graph = &Graph::of_states(&states, self.allowance())?;
        let tried = |_: &Graph, candidates| Ok(vec![(candidates, STATE_ROUNDS)]);
        self.prove(&Covering { graph, vertex_of: &|member| states.of_member[member] }, tried, conclude)
    }

    /// Of the subgraph in which pumps may lie, `tried` gives the parts to look in, each with the rounds that its fixed
    /// point may take.
    fn prove<T>(
        &self,
        covering: &Covering,
        tried: impl Fn(&Graph, Subgraph) -> Result<Vec<(Subgraph, usize)>, Stop>,
        conclude: impl Fn(&Covering, &Pump) -> Result<Option<T>, Stop>,
    ) -> Result<Option<T>, Stop> {
        for clock in
            Footprint::clocks(covering.graph.problem.request.analysed.network, self.measure.item.clock)
        {
            if let Some(pump) = Pump::find(covering.graph, self.measure, self.target, clock, &tried)?
                && let Some(concluded) = conclude(covering, &pump)?
            {
                return Ok(Some(concluded));
            }
        }
        Ok(None)
    }

    /// The members in which a lap can begin, the earliest first.
    fn entries(&self, covering: &Covering, pump: &Pump) -> impl Iterator<Item = Result<usize, Stop>> {
        let mut meter = covering.graph.meter();
        (0..self.members.ids.len()).filter_map(move |member| {
            let vertex = (covering.vertex_of)(member);
            let (ends, zone) =
                (pump.starts.get(&vertex)?, covering.graph.zone_of(vertex, self.members.get(member).1));
            let charged = meter.charge(zone.closure_work() * ends.len() as u64);
            charged.map(|()| first_intersecting(&zone, ends).map(|_| member)).transpose()
        })
    }

    /// The path to such a member, and the conjunctions in which a lap can begin at its end.
    fn path(
        &self,
        covering: &Covering,
        pump: &Pump,
        member: usize,
    ) -> Result<(SymbolicPath, Vec<Vec<Atom>>), Stop> {
        let (path, vertex) =
            (self.members.passed.path(self.members.ids[member])?, (covering.vertex_of)(member));
        let ends = covering.graph.in_model_clocks(&path, vertex, &pump.starts[&vertex]);
        Ok((path, ends))
    }
}

struct Pump<'g> {
    /// The network's clock that grows.
    clock: u32,
    to_predicate: Attractor<'g>,
    laps: Attractor<'g>,
    starts: Starts,
}

impl<'g> Pump<'g> {
    /// The set with the aim, and that of the laps. `entry` is the permutation that maps the end of a run into the latter.
    fn export(&self, aim: Aim, entry: &[u32]) -> Result<[RankedSet; 2], Stop> {
        Ok([self.to_predicate.export(aim, &[])?, self.laps.export(Aim::Pump(0), entry)?])
    }

    fn effort(&self) -> Effort {
        Effort::of(self.to_predicate.size() + self.laps.size())
    }

    fn find(
        graph: &'g Graph<'g>,
        measure: Measure,
        target: Option<Target>,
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
        let (mut to_predicate, is_faulty) = with_predicate(graph, measure, target, clock)?;
        let usable = arcs.into_iter().filter(|&arc| !is_faulty[graph.arcs[arc].from]);
        to_predicate.close(&incoming_arcs(graph, usable)?)?;
        let candidates =
            Subgraph { vertices: to_predicate.vertices().collect(), ..divergent }.divergent(graph)?;
        for (subgraph, rounds) in tried(graph, candidates)? {
            if let Some((laps, starts)) =
                repeatable(graph, &to_predicate, &subgraph, rounds, target.is_some())?
            {
                return Ok(Some(Self { clock, to_predicate, laps, starts }));
            }
        }
        Ok(None)
    }
}

/// The valuations that have the predicate and the target, in the states where the item's clock is this one. For each
/// vertex, whether the predicate is faulty there, which it may not be on a run to those valuations.
fn with_predicate<'g>(
    graph: &'g Graph<'g>,
    measure: Measure,
    target: Option<Target>,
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
            && stepper
                .state
                .value(measure.item.offset)?
                .is_ok_and(|it| target.is_none_or(|target| it == target.offset));
        if is_measured && !matches!(predicate, Condition::Constant(false)) {
            place(&problem.active_clocks(&stepper.state.cells), &mut places);
            let whole = graph.zone(index);
            let in_time =
                target.map(|it| whole.within(&timer_at(&whole, it.timer)).expect("the timer is free"));
            for part in
                predicate.parts(in_time.as_ref().unwrap_or(&whole), &places, &mut stepper.state.meter)?
            {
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
    is_exact: bool,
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
                let mut atoms = [start, reaching].concat();
                atoms.extend(timer_at(&whole, 1).into_iter().filter(|_| is_exact));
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
