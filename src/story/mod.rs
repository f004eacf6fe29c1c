//! A run as a person follows it: time, who moved, on which channel, what changed, and how it goes on.

pub(crate) mod notation;
mod replay;
mod standstill;
#[cfg(test)]
pub(crate) mod tests;
mod text;

use itertools::Itertools;
use num_integer::Integer;
use serde::Serialize;
use ttsb_check::format::{Continuation, Network, Path, Run};

pub(crate) use replay::{Conjunct, Replay};
pub(crate) use standstill::Standstill;
pub(crate) use text::equations;

use crate::uppaal::Origins;

/// It displays with the middle of a long run left out, and in full with `{:#}`.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub(crate) struct Story {
    pub steps: Vec<Beat>,
    pub end: End,
    /// For `p --> q`, the instant with `p` that no `q` follows, unless that is the start.
    pub onset: Option<Onset>,
    pub continues: Option<Continues>,
    /// None for the play of a refinement.
    #[serde(skip)]
    pub told: Option<Told>,
}

/// What a story tells of.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Told {
    pub processes: Vec<u32>,
    pub run: Run,
    /// Whether its network's arithmetic wraps.
    pub wraps: bool,
}

/// One step. Times and clock values are exact: `3` or `7/2`.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub(crate) struct Beat {
    pub time: String,
    /// The sender first; none if only the environment acts.
    pub moves: Vec<Move>,
    pub channel: Option<String>,
    /// In a refinement, whether it is the environment that sends.
    #[serde(rename = "input", skip_serializing_if = "std::ops::Not::not")]
    pub is_input: bool,
    /// In a refinement, a shared clock that the environment sets.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sets: Option<String>,
    /// Each variable that changes and each clock that is set, with its new value.
    pub changes: Vec<(String, Value)>,
    /// In a refinement, the abstraction's moves; none if it stands still.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub answer: Option<Vec<Move>>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub(crate) struct Move {
    pub process: String,
    pub from: String,
    pub to: String,
    /// Each `select` name with its value.
    pub select: Vec<(String, i32)>,
    /// Which of its template's edges it takes, from 1.
    pub edge: Option<usize>,
    /// A label that tells the edge from others between the same locations.
    #[serde(skip)]
    mark: Option<String>,
    #[serde(skip)]
    taken: Option<Taken>,
}

/// An edge of the network.
#[derive(Clone, Debug, PartialEq)]
struct Taken {
    process: u32,
    edge: u32,
    /// The edges with the same source and target, itself among them.
    parallel: Vec<u32>,
}

/// A number in JSON. For people, a word if it is that of a `bool`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(transparent)]
pub(crate) struct Value {
    number: i32,
    #[serde(skip)]
    variable: Option<u32>,
    #[serde(skip)]
    is_bool: bool,
}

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
    /// All but the first `step` steps come round again.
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

pub(crate) fn fraction(numerator: i128, denominator: u64) -> String {
    let common = numerator.gcd(&denominator.into());
    match i128::from(denominator) / common {
        1 => (numerator / common).to_string(),
        denominator => format!("{}/{denominator}", numerator / common),
    }
}

impl From<i32> for Value {
    fn from(number: i32) -> Self {
        Self { number, variable: None, is_bool: false }
    }
}

/// A variable's name, with a value for it.
fn valued(network: &Network, variable: u32, number: i32) -> (String, Value) {
    (network.variables[variable as usize].name.clone(), Value { variable: Some(variable), ..number.into() })
}

impl Move {
    pub fn new(network: &Network, process: u32, source: u32, target: u32) -> Self {
        let process = &network.processes[process as usize];
        let [from, to] = [source, target].map(|at| process.locations[at as usize].name.clone());
        Self { process: process.name.clone(), from, to, ..Self::default() }
    }

    pub fn along(network: &Network, process: u32, edge: u32) -> Self {
        let edges = &network.processes[process as usize].edges;
        let ends = |index: u32| (edges[index as usize].source, edges[index as usize].target);
        let (source, target) = ends(edge);
        // The copies that a `select` makes of an edge are adjacent, so the outermost two are enough.
        let mut parallel = (0..edges.len() as u32).filter(|&other| ends(other) == (source, target));
        let parallel = parallel.next().into_iter().chain(parallel.next_back()).collect();
        Self { taken: Some(Taken { process, edge, parallel }), ..Self::new(network, process, source, target) }
    }

    /// Adds what only the source knows: the selection, and which edge it is.
    pub fn annotate(&mut self, origins: &Origins) {
        let Some(Taken { process, edge, parallel }) = &self.taken else { return };
        let edges = &origins.processes[*process as usize].edges;
        let origin = &edges[*edge as usize];
        (self.select, self.edge) = (origin.selected.clone(), Some(origin.written + 1));
        if parallel.iter().any(|&other| edges[other as usize].written != origin.written) {
            let label = [&origin.guard, &origin.sync, &origin.update].into_iter().flatten().next();
            self.mark = Some(label.map_or("no labels".to_owned(), |label| label.text.to_string()));
        }
    }
}

/// The variables that differ between two states, with their new values.
pub(crate) fn changes(network: &Network, before: &[i32], after: &[i32]) -> Vec<(String, Value)> {
    let changed = itertools::izip!(0..network.variables.len() as u32, before, after);
    changed.filter(|(_, old, new)| old != new).map(|(cell, _, &new)| valued(network, cell, new)).collect()
}

/// Each process with its location, of which `locations` has the indices.
pub(crate) fn locations(network: &Network, processes: &[u32], locations: &[i32]) -> Vec<(String, String)> {
    let processes = processes.iter().map(|&process| &network.processes[process as usize]);
    processes
        .zip(locations)
        .map(|(process, &at)| (process.name.clone(), process.locations[at as usize].name.clone()))
        .collect()
}

/// Each of these tells a run that is known to replay.
impl Story {
    pub fn of_run(network: &Network, processes: &[u32], run: &Run) -> Self {
        Self::tell(network, processes, run, |_| None)
    }

    pub fn of_path(network: &Network, processes: &[u32], Path { run, onset, continues }: &Path) -> Self {
        let delays = || run.steps.iter().map(|step| i128::from(step.delay)).chain([run.final_delay.into()]);
        let story = Self::tell(network, processes, run, |end| {
            Some(match *continues {
                Continuation::Waits => Continues::Waits(Standstill::at(end)),
                Continuation::Stops => Continues::Stops(Standstill::at(end)),
                Continuation::Cycle { from, .. } => Continues::Cycle {
                    step: from as usize,
                    time_passes: delays().skip(from as usize).any(|delay| delay > 0),
                },
            })
        });
        let (step, delay) = (onset.0 as usize, i128::from(onset.1));
        let time = fraction(delays().take(step).sum::<i128>() + delay, run.denominator);
        Self { onset: (*onset != (0, 0)).then_some(Onset { step, time }), ..story }
    }

    /// A run at whose end no time unit can pass any more.
    pub fn of_timelock(network: &Network, processes: &[u32], run: &Run) -> Self {
        Self::tell(network, processes, run, |end| Some(Continues::Timelock(Standstill::at(end))))
    }

    /// A run from whose end `item` can grow without bound.
    pub fn of_unbounded(network: &Network, processes: &[u32], run: &Run, item: &str) -> Self {
        Self::tell(network, processes, run, |_| Some(Continues::Grows { item: item.to_owned() }))
    }

    fn tell(
        network: &Network,
        processes: &[u32],
        run: &Run,
        continues: impl FnOnce(&mut Replay) -> Option<Continues>,
    ) -> Self {
        let mut replay = Replay::new(network, processes, run.denominator);
        let mut steps = Vec::new();
        for step in &run.steps {
            replay.wait(step.delay);
            let (process, edge) = step.edges[0];
            let channel = replay.channel(replay.edge(process, edge));
            let effect = replay.take(&step.edges);
            let variables = effect.variables.iter().map(|&(variable, new)| valued(network, variable, new));
            let clocks = effect
                .resets
                .iter()
                .map(|&(clock, new)| (network.clocks[clock as usize].clone(), new.into()));
            steps.push(Beat {
                time: replay.time(),
                moves: step
                    .edges
                    .iter()
                    .map(|&(process, edge)| Move::along(network, process, edge))
                    .collect(),
                channel: channel.map(|(_, channel)| network.channels[channel as usize].name.clone()),
                changes: variables.chain(clocks).collect(),
                ..Beat::default()
            });
        }
        replay.wait(run.final_delay);
        let told = Some(Told { processes: processes.to_vec(), run: run.clone(), wraps: network.wraps });
        Self { steps, end: replay.end(), onset: None, continues: continues(&mut replay), told }
    }

    /// Adds what only the source knows: selections, which edges are taken, and which values are truths.
    /// The origins must be those of the story's network.
    #[must_use]
    pub fn with_origins(mut self, origins: &Origins) -> Self {
        let standstill = match &mut self.continues {
            Some(Continues::Waits(it) | Continues::Stops(it) | Continues::Timelock(it)) => Some(it),
            _ => None,
        };
        let mut values = self.end.variables.iter_mut().collect_vec();
        let mut moves = standstill.into_iter().flat_map(Standstill::moves).collect_vec();
        for beat in &mut self.steps {
            values.extend(&mut beat.changes);
            moves.extend(beat.moves.iter_mut().chain(beat.answer.iter_mut().flatten()));
        }
        moves.into_iter().for_each(|step| step.annotate(origins));
        for (_, value) in values {
            value.is_bool =
                value.variable.is_some_and(|variable| origins.variables[variable as usize].is_bool);
        }
        self
    }
}
