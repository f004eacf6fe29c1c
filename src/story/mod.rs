//! A run as a person follows it: time, who moved, on which channel, and what changed.

use std::fmt;

use itertools::Itertools;
use num_integer::Integer;
use serde::Serialize;
use ttsb_check::format::{Direction, Network, Process, Run};

use crate::network::{Evaluator, Footprint};

#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct Story {
    pub steps: Vec<Beat>,
    pub end: End,
}

/// One step. Times and clock values are exact: `3` or `7/2`.
#[derive(Clone, Debug, Default, Serialize)]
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
    pub changes: Vec<(String, i32)>,
    /// In a refinement, the abstraction's moves; none if it stands still.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub answer: Option<Vec<Move>>,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Move {
    pub process: String,
    pub from: String,
    pub to: String,
}

#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct End {
    pub time: String,
    /// Each process with its location.
    pub locations: Vec<(String, String)>,
    pub clocks: Vec<(String, String)>,
}

pub(crate) fn fraction(numerator: i128, denominator: u64) -> String {
    let common = numerator.gcd(&denominator.into());
    match i128::from(denominator) / common {
        1 => (numerator / common).to_string(),
        denominator => format!("{}/{denominator}", numerator / common),
    }
}

impl Move {
    pub fn new(network: &Network, process: u32, source: u32, target: u32) -> Self {
        let process = &network.processes[process as usize];
        let [from, to] = [source, target].map(|at| process.locations[at as usize].name.clone());
        Self { process: process.name.clone(), from, to }
    }
}

/// The variables that differ between two states, with their new values.
pub(crate) fn changes(network: &Network, before: &[i32], after: &[i32]) -> Vec<(String, i32)> {
    let changed = itertools::izip!(&network.variables, before, after).filter(|(_, old, new)| old != new);
    changed.map(|(variable, _, &new)| (variable.name.clone(), new)).collect()
}

/// Each process with its location, of which `locations` has the indices.
pub(crate) fn locations(network: &Network, processes: &[u32], locations: &[i32]) -> Vec<(String, String)> {
    let processes = processes.iter().map(|&process| &network.processes[process as usize]);
    processes
        .zip(locations)
        .map(|(process, &at)| (process.name.clone(), process.locations[at as usize].name.clone()))
        .collect()
}

impl Story {
    /// Tells a run that is known to replay.
    pub fn of_run(network: &Network, processes: &[u32], run: &Run) -> Self {
        let mut state = Evaluator::new(network, processes);
        let (mut now, mut zero_at) = (0, vec![0; network.clocks.len()]);
        let mut steps = Vec::new();
        for step in &run.steps {
            now += i128::from(step.delay);
            let edges = step
                .edges
                .iter()
                .map(|&(p, edge)| (p, &network.processes[p as usize].edges[edge as usize]))
                .collect_vec();
            let sends = edges[0].1.sync.filter(|sync| sync.0 == Direction::Send);
            let channel = sends.and_then(|(_, channel)| state.value(channel).ok());
            let before = state.cells.clone();
            for &(process, edge) in &edges {
                state.value(edge.update).ok();
                let position = processes.iter().position(|&other| other == process).unwrap_or(0);
                state.cells[network.variables.len() + position] = edge.target as i32;
            }
            let mut changes = changes(network, &before, &state.cells);
            for (clock, value) in state.resets.drain(..) {
                zero_at[clock as usize] = now - i128::from(value) * i128::from(run.denominator);
                changes.push((network.clocks[clock as usize].clone(), value));
            }
            steps.push(Beat {
                time: fraction(now, run.denominator),
                moves: edges
                    .iter()
                    .map(|&(process, edge)| Move::new(network, process, edge.source, edge.target))
                    .collect(),
                channel: channel.map(|channel| network.channels[channel as usize].name.clone()),
                changes,
                ..Beat::default()
            });
        }
        now += i128::from(run.final_delay);
        // Those of the processes, and the model's others, which only a query can read.
        let used = |processes: &mut dyn Iterator<Item = &Process>| {
            Footprint::of(network, processes.flat_map(Footprint::expressions)).touches.clocks
        };
        let own = used(&mut processes.iter().map(|&process| &network.processes[process as usize]));
        let by_any = used(&mut network.processes.iter());
        let clocks =
            (1..network.clocks.len()).filter(|&clock| own.contains(clock) || !by_any.contains(clock));
        let end = End {
            time: fraction(now, run.denominator),
            locations: locations(network, processes, &state.cells[network.variables.len()..]),
            clocks: clocks
                .map(|c| (network.clocks[c].clone(), fraction(now - zero_at[c], run.denominator)))
                .collect(),
        };
        Self { steps, end }
    }
}

impl fmt::Display for Move {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}: {} -> {}", self.process, self.from, self.to)
    }
}

impl fmt::Display for Beat {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let environment = (self.is_input || self.moves.is_empty()).then(|| "the environment".to_owned());
        write!(f, "{}", environment.into_iter().chain(self.moves.iter().map(Move::to_string)).format(", "))?;
        if let Some(clock) = &self.sets {
            write!(f, " sets {clock}")?;
        }
        if let Some(channel) = &self.channel {
            write!(f, "  on {channel}")?;
        }
        if !self.changes.is_empty() {
            write!(
                f,
                "  [{}]",
                self.changes.iter().map(|(name, value)| format!("{name} = {value}")).format(", ")
            )?;
        }
        match self.answer.as_deref() {
            None | Some([]) => Ok(()),
            Some(moves) => write!(f, "  answered by {}", moves.iter().format(", ")),
        }
    }
}

impl fmt::Display for Story {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let width = self
            .steps
            .iter()
            .map(|beat| &beat.time)
            .chain([&self.end.time])
            .map(String::len)
            .max()
            .unwrap_or(0);
        for beat in &self.steps {
            writeln!(f, "at {:>width$}  {beat}", beat.time)?;
        }
        let End { time, locations, clocks } = &self.end;
        write!(
            f,
            "at {time:>width$}  ends in {}",
            locations.iter().map(|(process, at)| format!("{process}.{at}")).format(", ")
        )?;
        if !clocks.is_empty() {
            write!(f, "  [{}]", clocks.iter().map(|(name, value)| format!("{name} = {value}")).format(", "))?;
        }
        Ok(())
    }
}
