//! A concrete trace: the steps of a run with their times and effects, its last state, and how it continues.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashMap;
use serde::Serialize;
use ttsb_check::format::{Continuation, Expr, Network, Path, Process, Run, RunStep};

use super::notation::fraction;
use super::simulator::{Effect, Simulator};
use super::standstill::Standstill;
use super::step::{Move, TraceStep, Value, valued};
use super::steps::{Table, TraceSteps};
use crate::budget::{Meter, Stop};
use crate::network::{Footprint, Origins};

/// The work of simulating and storing a step, apart from evaluating its expressions.
const STEP_WORK: u64 = 1_000;

/// The memory that a step of a run takes, with the list of its edges.
const RUN_STEP_BYTES: usize = 2 * size_of::<RunStep>();

/// It displays with the middle of a long run left out, and in full with `{:#}`. Clones share the steps.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub(crate) struct Trace {
    pub steps: TraceSteps,
    pub end: End,
    /// For `p --> q`, the instant with `p` that no `q` follows, unless that is the start.
    pub onset: Option<Onset>,
    pub continues: Option<Continues>,
    /// Why nothing can move in the last state, if that is a deadlock which the query asks about.
    pub deadlock: Option<Standstill>,
    /// None for the play of a refinement game.
    #[serde(skip)]
    pub(super) source: Option<Arc<Source>>,
}

/// The run that a trace was made from.
#[derive(Debug, PartialEq)]
pub(super) struct Source {
    pub processes: Vec<u32>,
    pub run: Run,
    wraps: bool,
}

/// A run that is known to be one of its network, with what it shows.
#[derive(Clone, Copy)]
pub(crate) enum Behaviour<'a> {
    Run(&'a Run),
    /// A run for a query that asks about `deadlock`. It need not end in one.
    MayDeadlock(&'a Run),
    /// A maximal path: a lasso, or a run that stops or waits for ever.
    Path(&'a Path),
    /// A run after which no time unit can pass any more.
    Timelock(&'a Run),
    /// A run from whose end this item of a `sup` can grow without bound.
    Unbounded(&'a Run, &'a str),
}

impl<'a> Behaviour<'a> {
    /// A run to a state of which a query reads these expressions.
    pub fn reaching(network: &Network, run: &'a Run, read: &[Expr]) -> Self {
        let asks_deadlock = Footprint::of(network, read.iter().copied()).asks_deadlock;
        if asks_deadlock { Self::MayDeadlock(run) } else { Self::Run(run) }
    }
}

/// The last state of a trace.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub(crate) struct End {
    pub time: String,
    /// Each process with its location.
    pub locations: Vec<(String, String)>,
    pub clocks: Vec<(String, String)>,
    pub variables: Vec<(String, Value)>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct Onset {
    /// How many steps come before it.
    pub step: usize,
    pub time: String,
}

/// What follows the end of a run. It displays as lines of prose.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
pub(crate) enum Continues {
    /// All but the first `step` steps repeat for ever.
    Cycle {
        step: usize,
        time_passes: bool,
    },
    Waits(Standstill),
    Stops(Standstill),
    Timelock(Standstill),
    /// The item of a `sup` can grow without bound.
    Grows {
        item: String,
    },
}

/// Each process with its location, of which `locations` has the indices.
pub(crate) fn locations(network: &Network, processes: &[u32], locations: &[i32]) -> Vec<(String, String)> {
    let processes = processes.iter().map(|&process| &network.processes[process as usize]);
    processes
        .zip(locations)
        .map(|(process, &at)| (process.name.clone(), process.locations[at as usize].name.clone()))
        .collect()
}

impl Trace {
    /// Simulates a run of these processes.
    pub fn new<'a>(
        network: &'a Network,
        processes: &'a [u32],
        behaviour: Behaviour,
        meter: Meter<'a>,
    ) -> Result<Self, Stop> {
        let (Behaviour::Run(run)
        | Behaviour::MayDeadlock(run)
        | Behaviour::Path(Path { run, .. })
        | Behaviour::Timelock(run)
        | Behaviour::Unbounded(run, _)) = behaviour;
        let mut simulator = Simulator::new(network, processes, run.denominator, meter);
        let steps = simulate(&mut simulator, run)?;
        let end = End::of(&simulator);
        let delays = || run.steps.iter().map(|step| i128::from(step.delay)).chain([run.final_delay.into()]);
        let onset = match behaviour {
            Behaviour::Path(&Path { onset: (step, delay), .. }) if (step, delay) != (0, 0) => {
                let time = delays().take(step as usize).sum::<i128>() + i128::from(delay);
                Some(Onset { step: step as usize, time: fraction(time, run.denominator) })
            }
            _ => None,
        };
        let continues = match behaviour {
            Behaviour::Run(_) | Behaviour::MayDeadlock(_) => None,
            Behaviour::Path(path) => Some(match path.continues {
                Continuation::Waits => Continues::Waits(Standstill::at(&mut simulator)?),
                Continuation::Stops => Continues::Stops(Standstill::at(&mut simulator)?),
                Continuation::Cycle { from, .. } => Continues::Cycle {
                    step: from as usize,
                    time_passes: delays().skip(from as usize).any(|delay| delay > 0),
                },
            }),
            Behaviour::Timelock(_) => Some(Continues::Timelock(Standstill::at(&mut simulator)?)),
            Behaviour::Unbounded(_, item) => Some(Continues::Grows { item: item.to_owned() }),
        };
        let deadlock = match behaviour {
            // At a limit, the run is shown without the explanation.
            Behaviour::MayDeadlock(_) => Standstill::at(&mut simulator).ok().filter(|it| it.is_deadlock),
            _ => None,
        };
        simulator.state.meter.reserve(RUN_STEP_BYTES * run.steps.len())?;
        let source = Source { processes: processes.to_vec(), run: run.clone(), wraps: network.wraps };
        Ok(Self { steps, end, onset, continues, deadlock, source: Some(Arc::new(source)) })
    }

    /// Like [`Self::new`], with no limit on time or memory.
    pub fn unlimited(network: &Network, processes: &[u32], behaviour: Behaviour) -> Self {
        Self::new(network, processes, behaviour, Meter::free()).expect("a free meter never runs out")
    }

    /// The play of a refinement game, which is no run of a network.
    pub fn of_play(steps: impl IntoIterator<Item = TraceStep>, end: End) -> Self {
        Self { steps: steps.into_iter().collect(), end, ..Self::default() }
    }

    /// Whether it is a run of a network whose arithmetic wraps.
    pub fn wraps(&self) -> bool {
        self.source.as_ref().is_some_and(|source| source.wraps)
    }

    /// Adds what only the model's text has: selections, the numbers of edges, and which variables are `bool`.
    /// The origins must be those of the trace's network.
    #[must_use]
    pub fn with_origins(mut self, origins: &Origins) -> Self {
        let standstill = match &mut self.continues {
            Some(Continues::Waits(it) | Continues::Stops(it) | Continues::Timelock(it)) => Some(it),
            _ => self.deadlock.as_mut(),
        };
        standstill.into_iter().flat_map(|it| &mut it.exits).for_each(|exit| exit.edge.annotate(origins));
        self.end.variables.iter_mut().for_each(|(_, value)| value.annotate(origins));
        self.steps.annotate(origins);
        self
    }
}

/// Takes the steps of a run, and its last delay.
fn simulate(simulator: &mut Simulator, run: &Run) -> Result<TraceSteps, Stop> {
    let (network, mut table, mut patterns) = (simulator.network, Table::default(), FxHashMap::default());
    for RunStep { delay, edges } in &run.steps {
        simulator.wait(*delay)?;
        let sync = edges.first().map(|&(process, edge)| simulator.channel(simulator.edge(process, edge)));
        let channel = sync.transpose()?.flatten().map(|(_, channel)| channel);
        let Effect { variables, resets } = simulator.take(edges)?;
        let changes = || variables.iter().chain(&resets);
        let cells = changes().map(|&(cell, _)| cell).collect_vec();
        let (time, mut work) = (simulator.clocks.time(), STEP_WORK * (1 + cells.len() as u64 / 16));
        let pattern = patterns.entry((edges, channel, variables.len(), cells)).or_insert_with(|| {
            // Naming a move goes through all the edges of its process.
            work += edges.iter().map(|it| network.processes[it.0 as usize].edges.len() as u64).sum::<u64>();
            let variables = variables.iter().map(|&(variable, new)| valued(network, variable, new));
            let clocks =
                resets.iter().map(|&(clock, new)| (network.clocks[clock as usize].clone(), new.into()));
            table.add_pattern(TraceStep {
                moves: edges.iter().map(|&(process, edge)| Move::along(network, process, edge)).collect(),
                channel: channel.map(|channel| network.channels[channel as usize].name.clone()),
                changes: variables.chain(clocks).collect(),
                ..TraceStep::default()
            })
        });
        table.push(*pattern, &time, changes().map(|&(_, value)| value));
        simulator.state.meter.charge(work)?;
    }
    simulator.wait(run.final_delay)?;
    Ok(table.into())
}

impl End {
    /// The simulator's state, without the clocks and variables that only other processes use.
    fn of(simulator: &Simulator) -> Self {
        let Simulator { network, processes, state, clocks: valuation, .. } = simulator;
        let used = |processes: &mut dyn Iterator<Item = &Process>| {
            Footprint::of(network, processes.flat_map(Footprint::expressions)).touches
        };
        let own = used(&mut processes.iter().map(|&process| &network.processes[process as usize]));
        let by_any = used(&mut network.processes.iter());
        let clocks = (1..network.clocks.len())
            .filter(|&clock| own.clocks.contains(clock) || !by_any.clocks.contains(clock))
            .map(|c| (network.clocks[c].clone(), fraction(valuation.clock(c as u32), valuation.denominator)));
        let variables = (0..network.variables.len())
            .filter(|&cell| own.variables.contains(cell) || !by_any.variables.contains(cell))
            .map(|cell| valued(network, cell as u32, state.cells[cell]));
        Self {
            time: valuation.time(),
            locations: locations(network, processes, simulator.locations()),
            clocks: clocks.collect(),
            variables: variables.collect(),
        }
    }
}
