//! Turns a lasso of zones that avoid a goal into a maximal path with exact delays.

use ttsb_check::format::{Aim, Continuation, LivenessProof, Path};

use super::attractor::{Attractor, incoming_arcs};
use super::avoid::{Terminal, endings_after_delay, future_avoiding};
use super::dfs::{End, Lasso};
use super::graph::{Graph, first_intersecting};
use crate::budget::Stop;
use crate::certificate::{Evidence, Proof};
use crate::engines::goal::{Response, holding};
use crate::engines::report::Conclusion;
use crate::search::Finding;
use crate::semantics::exact::Problem;
use crate::semantics::{ActiveZone, Condition, Stepper, negation};
use crate::trace::{Delay, Delays, Ending, SymbolicPath};
use crate::zone::{Atom, Word, Zone};

/// The counterexample to a response. `prefix` leads to the discrete state of the lasso's first node.
pub(crate) fn refute<W: Word>(
    problem: &Problem,
    response: Response,
    prefix: SymbolicPath,
    lasso: &Lasso<W>,
) -> Result<Conclusion, Stop> {
    let graph = &Graph::of_nodes(problem, response.goal, &lasso.nodes)?;
    let mut counterexample = Counterexample { graph, response, onset: prefix.steps(), path: prefix };
    let last = match lasso.end {
        End::Cycle(first) => first,
        End::Terminal(_) => lasso.nodes.len() - 1,
    };
    // The arcs between the nodes may give a shorter way than the order in which they were found.
    if last > 0 {
        graph.extend(
            &mut counterexample.path,
            &graph.shortest_path(0, last)?.expect("each node leads to the next"),
        )?;
    }
    let conclusion = match &lasso.end {
        End::Cycle(_) => counterexample.with_cycle(last)?,
        End::Terminal(terminal) => counterexample.ending_in(terminal)?,
    };
    Ok(conclusion.unwrap_or(Finding::Spurious.into()))
}

fn evidence(path: Path, continues: Continuation) -> Evidence {
    Evidence::new(Proof::Liveness(LivenessProof::Path(Path { continues, ..path })))
}

/// A counterexample that is still symbolic. Its methods give `None` if it turns out to be spurious.
struct Counterexample<'g> {
    graph: &'g Graph<'g>,
    response: Response,
    path: SymbolicPath,
    /// The number of steps after which the goal must be avoided.
    onset: usize,
}

impl Counterexample<'_> {
    fn ending_in(&self, terminal: &Terminal) -> Result<Option<Conclusion>, Stop> {
        let machine = self.graph.problem.machine;
        Ok(match terminal {
            Terminal::FaultyStep => {
                Some(self.path.run_time_error_with_delays(machine, self.delays())?.into())
            }
            Terminal::FaultyGoal(fault) => Some(self.path.goal_fault(machine, fault.clone())?.into()),
            Terminal::Ends => {
                let mut continues = Continuation::Stops;
                let path = self.concretise(|stepper, last| {
                    let Ok(goal) = Condition::of(stepper, self.response.goal)? else { return Ok(None) };
                    let (kind, zones) = endings_after_delay(stepper, last, &goal)?;
                    continues = kind;
                    Ok(zones.first().map(Zone::constraints))
                })?;
                path.map(|path| evidence(path, continues).into())
            }
        })
    }

    /// Adds the shortest cycle through the vertex at the end of the path.
    fn with_cycle(&mut self, vertex: usize) -> Result<Option<Conclusion>, Stop> {
        let (graph, problem) = (self.graph, self.graph.problem);
        let arcs = graph.shortest_path(vertex, vertex)?.expect("the last node leads back to this one");
        let Some(repeatable) = repeatable(graph, &arcs)? else { return Ok(None) };
        let words = graph.vertices[vertex].words;
        let (from, cells) = (self.path.steps() as u64, self.path.cells(problem, words));
        // Under symmetry the processes may change roles, so the cycle is taken until they are back in their own.
        graph.extend(&mut self.path, &arcs)?;
        while self.path.cells(problem, words) != cells {
            problem.request.budget.spend(arcs.len() as u64)?;
            graph.extend(&mut self.path, &arcs)?;
        }
        let ends = Vec::from_iter(repeatable.conjunctions(vertex).map(<[Atom]>::to_vec));
        let ends = graph.in_model_clocks(&self.path, vertex, &ends);
        let Some(path) = self.concretise(|_, last| Ok(first_intersecting(&last.zone, &ends)))? else {
            return Ok(None);
        };
        let set = repeatable.export(Aim::Cycle(negation(self.response.goal)), &self.path.sorting)?;
        let continues = Continuation::Cycle { from, set: 0 };
        Ok(Some(evidence(path, continues).with_sets([set]).into()))
    }

    /// The path with exact delays. The caller fills in how it continues.
    fn concretise(
        &self,
        ending: impl FnMut(&mut Stepper, &mut ActiveZone<i64>) -> Ending,
    ) -> Result<Option<Path>, Stop> {
        let run = self.path.replay(self.graph.problem.machine, None, self.delays(), ending)?;
        Ok(run.map(|(run, pauses)| {
            let onset = self.response.trigger.map_or((0, 0), |_| (self.onset as u64, pauses[self.onset]));
            Path { run, onset, continues: Continuation::Stops }
        }))
    }

    fn delays(&self) -> impl Delays {
        |steps, stepper: &mut Stepper, zone, places: &[u32]| self.delays_after(steps, stepper, zone, places)
    }

    /// The delays that are allowed after so many steps: any before the onset, and from then on those that
    /// avoid the goal.
    fn delays_after(
        &self,
        steps: usize,
        stepper: &mut Stepper,
        mut zone: Zone,
        places: &[u32],
    ) -> Result<Vec<Delay>, Stop> {
        if steps < self.onset {
            return Ok(vec![Delay::any(stepper, zone, places)?]);
        }
        let (trigger, goal) = (self.response.trigger.filter(|_| steps == self.onset), self.response.goal);
        let mut condition = |goal| Condition::of(stepper, goal);
        let triggered = trigger.map_or(Ok(Ok(Condition::Constant(true))), |it| condition(holding(it)))?;
        let (Ok(triggered), Ok(goal), Ok(clear)) = (triggered, condition(goal)?, condition(negation(goal))?)
        else {
            return Ok(Vec::new());
        };
        if trigger.is_some() {
            stepper.delay(&mut zone, places)?;
        }
        let is_timed = trigger.is_some() || !matches!(goal, Condition::Constant(_));
        let constraints = |zone: &Zone| if is_timed { zone.constraints() } else { Vec::new() };
        let mut delays = Vec::new();
        for start in Condition::All(vec![triggered, clear]).parts(&zone, places, &mut stepper.state.meter)? {
            for zone in future_avoiding(stepper, places, &start, &goal)? {
                let (first, last) = (constraints(&start), constraints(&zone));
                delays.push(match trigger {
                    Some(_) => Delay { zone, on_entry: Vec::new(), instants: vec![first, last] },
                    None => Delay { zone, on_entry: first, instants: vec![last] },
                });
            }
        }
        Ok(delays)
    }
}

/// The valuations from which a cycle can be taken for ever: a greatest fixed point, since such a run
/// may never repeat a valuation.
fn repeatable<'g>(graph: &'g Graph<'g>, cycle: &[usize]) -> Result<Option<Attractor<'g>>, Stop> {
    let Some(&closing) = cycle.iter().rfind(|&&arc| !graph.arcs[arc].edges.is_empty()) else {
        return Ok(None);
    };
    let others = incoming_arcs(graph, cycle.iter().copied().filter(|&arc| arc != closing))?;
    let arc = &graph.arcs[closing];
    let (source, target) = (graph.zone(arc.from), graph.zone(arc.to));
    let mut returns = vec![target.constraints()];
    while !returns.is_empty() {
        graph.problem.request.budget.spend(1)?;
        let mut round = Attractor::new(graph);
        for atoms in &returns {
            for part in graph.predecessors(arc, &source, atoms)? {
                round.add(arc.from, &source, part, Some(closing))?;
            }
        }
        round.close(&others)?;
        let mut zones = returns.iter().filter_map(|atoms| target.within(atoms));
        if zones.try_fold(true, |all, zone| Ok::<_, Stop>(all && round.covers(arc.to, &zone)?))? {
            return Ok(Some(round));
        }
        returns = round.conjunctions(arc.to).map(<[Atom]>::to_vec).collect();
    }
    Ok(None)
}
