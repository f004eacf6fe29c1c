//! From zones that evade a goal to a maximal path with exact delays.

use ttsb_check::format::{Aim, Continuation, Path};

use super::attractor::{Attractor, arrivals};
use super::avoid::{Flaw, clear_future, endings_after_delay};
use super::graph::{Graph, first_met};
use super::must_reach::{End, Evasion};
use super::{Conclusion, Response, holding};
use crate::budget::Exhausted;
use crate::explore::{Finding, Problem, Stay, Trail};
use crate::semantics::{Condition, Region, Stepper, negation};
use crate::zone::{Atom, Word, Zone};

/// `trail` leads to the discrete state of the evasion's first node.
pub(super) fn refute<W: Word>(
    problem: &Problem,
    response: Response,
    trail: Trail,
    evasion: &Evasion<W>,
) -> Result<Conclusion, Exhausted> {
    let graph = &Graph::of_nodes(problem, response.goal, &evasion.nodes)?;
    let mut route = Route { graph, response, onset: trail.steps(), trail };
    let last = match evasion.end {
        End::Cycle(first) => first,
        End::Flaw(_) => evasion.nodes.len() - 1,
    };
    // The nodes may have arcs that cut the dive's way short.
    if last > 0 {
        graph.extend(&mut route.trail, &graph.route(0, last).expect("each node leads to the next"));
    }
    let conclusion = match &evasion.end {
        End::Cycle(_) => route.cycle(last)?,
        End::Flaw(flaw) => route.flaw(flaw),
    };
    Ok(conclusion.unwrap_or(Finding::Spurious.into()))
}

struct Route<'g> {
    graph: &'g Graph<'g>,
    response: Response,
    trail: Trail,
    /// After how many steps the goal must be kept clear of.
    onset: usize,
}

impl Route<'_> {
    fn flaw(&self, flaw: &Flaw) -> Option<Conclusion> {
        let (problem, stays) =
            (self.graph.problem, |steps, stepper: &mut Stepper, zone| self.stays(steps, stepper, zone));
        Some(match flaw {
            Flaw::Exhausted(limit) => (*limit).into(),
            Flaw::FaultyStep => self.trail.faulty_step(problem.machine, stays).into(),
            Flaw::FaultyGoal(fault) => self.trail.goal_fault(problem.machine, fault.clone()).into(),
            Flaw::Ends => {
                let mut continues = Continuation::Stops;
                let path = self.path(|stepper, zone| {
                    let goal = Condition::of(stepper, self.response.goal).ok()?;
                    let (kind, zones) = endings_after_delay(stepper, &mut Region::new(zone), &goal);
                    continues = kind;
                    zones.first().map(Zone::constraints)
                })?;
                Conclusion::Evades(Path { continues, ..path }, None)
            }
        })
    }

    /// Goes round the shortest cycle through the vertex that the trail has come to.
    fn cycle(&mut self, vertex: usize) -> Result<Option<Conclusion>, Exhausted> {
        let (graph, problem) = (self.graph, self.graph.problem);
        let arcs = graph.route(vertex, vertex).expect("the last node leads back to this one");
        let Some(repeatable) = repeatable(graph, &arcs)? else { return Ok(None) };
        let words = graph.vertices[vertex].words;
        let (from, cells) = (self.trail.steps() as u64, self.trail.cells(problem, words));
        // Under symmetry the processes may change roles, and need several laps to be back.
        graph.extend(&mut self.trail, &arcs);
        while self.trail.cells(problem, words) != cells {
            problem.request.budget.spend(arcs.len() as u64)?;
            graph.extend(&mut self.trail, &arcs);
        }
        let ends = Vec::from_iter(repeatable.conjunctions(vertex).map(<[Atom]>::to_vec));
        let ends = graph.unsorted(&self.trail, vertex, &ends);
        let Some(path) = self.path(|_, zone| first_met(&zone, &ends)) else { return Ok(None) };
        let set = repeatable.export(Aim::Cycle(negation(self.response.goal)), &self.trail.sorting)?;
        let continues = Continuation::Cycle { from, set: 0 };
        Ok(Some(Conclusion::Evades(Path { continues, ..path }, Some(Box::new(set)))))
    }

    /// The trail as a path that is yet to be told how it continues.
    fn path(&self, ending: impl FnMut(&mut Stepper, Zone) -> Option<Vec<Atom>>) -> Option<Path> {
        let stays = |steps, stepper: &mut Stepper, zone| self.stays(steps, stepper, zone);
        let (witness, pauses) = self.trail.follow(self.graph.problem.machine, stays, ending)?;
        let onset = self.response.trigger.map_or((0, 0), |_| (self.onset as u64, pauses[self.onset]));
        Some(Path { run: witness.run, onset, continues: Continuation::Stops })
    }

    /// The ways to spend time after so many steps: any before the onset, and clear of the goal after.
    fn stays(&self, steps: usize, stepper: &mut Stepper, zone: Zone) -> Vec<Stay> {
        if steps < self.onset {
            return Stay::plain(steps, stepper, zone);
        }
        let places = &Vec::from_iter(0..zone.dimension() as u32);
        let trigger = self.response.trigger.filter(|_| steps == self.onset);
        let starts = match trigger.map(|trigger| Condition::of(stepper, holding(trigger))) {
            None => vec![zone],
            Some(Ok(trigger)) => {
                trigger.parts(&Stay::plain(steps, stepper, zone)[0].zone, places, &mut stepper.state.meter)
            }
            Some(Err(_)) => Vec::new(),
        };
        let goals = [self.response.goal, negation(self.response.goal)];
        let [Ok(goal), Ok(clear)] = goals.map(|goal| Condition::of(stepper, goal)) else { return Vec::new() };
        let is_timed = trigger.is_some() || !matches!(goal, Condition::Constant(_));
        let constraints = |zone: &Zone| if is_timed { zone.constraints() } else { Vec::new() };
        let mut stays = Vec::new();
        let starts = starts.iter().flat_map(|start| clear.parts(start, places, &mut stepper.state.meter));
        for start in Vec::from_iter(starts) {
            for zone in clear_future(stepper, places, &start, &goal) {
                let (first, last) = (constraints(&start), constraints(&zone));
                stays.push(match trigger {
                    Some(_) => Stay { zone, on_entry: Vec::new(), instants: vec![first, last] },
                    None => Stay { zone, on_entry: first, instants: vec![last] },
                });
            }
        }
        stays
    }
}

/// The valuations from which a cycle can be taken for ever: a greatest fixed point, since such a run
/// may never repeat a valuation.
fn repeatable<'g>(graph: &'g Graph<'g>, cycle: &[usize]) -> Result<Option<Attractor<'g>>, Exhausted> {
    let Some(&closing) = cycle.iter().rfind(|&&arc| !graph.arcs[arc].edges.is_empty()) else {
        return Ok(None);
    };
    let others = arrivals(graph, cycle.iter().copied().filter(|&arc| arc != closing));
    let arc = &graph.arcs[closing];
    let (source, target) = (graph.zone(arc.from), graph.zone(arc.to));
    let mut returns = vec![target.constraints()];
    while !returns.is_empty() {
        graph.problem.request.budget.spend(1)?;
        let mut lap = Attractor::new(graph);
        for atoms in &returns {
            for part in graph.before(arc, &source, atoms)? {
                lap.add(arc.from, &source, part, Some(closing));
            }
        }
        lap.close(&others)?;
        if returns.iter().filter_map(|atoms| target.within(atoms)).all(|zone| lap.covers(arc.to, &zone)) {
            return Ok(Some(lap));
        }
        returns = lap.conjunctions(arc.to).map(<[Atom]>::to_vec).collect();
    }
    Ok(None)
}
