//! Runs as traces for UPPAAL's simulator.
//!
//! A trace is symbolic. Each state has the zone of all that the steps so far and a delay can reach,
//! and everything is numbered as UPPAAL numbers it.

mod names;
#[cfg(test)]
mod tests;

use std::fmt::{self, Display, Formatter};

use itertools::Itertools;
use ttsb_check::format::{Direction, LocationKind, Run};

pub(crate) use names::names;

use crate::story::{Conjunct, Replay, Story};
use crate::uppaal::{Elaboration, Slot};
use crate::zone::{Atom, Zone};

/// Which UPPAAL a trace is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Version {
    /// The model's clocks are the only ones
    #[value(name = "4")]
    Four,
    /// The first clock is one for the global time
    #[value(name = "5")]
    Five,
}

#[derive(Debug, PartialEq, thiserror::Error)]
pub(crate) enum Obstacle {
    #[error("its run is not one of the model's own processes")]
    OtherProcesses,
    #[error("{0} has branchpoints, which ttsb cannot put in a trace")]
    Branchpoints(String),
    #[error("a fault in ttsb: its run does not replay")]
    Spurious,
}

/// It displays as the file, in the layout of UPPAAL's editor.
#[derive(Debug, PartialEq)]
pub(crate) struct Trace {
    initial: State,
    steps: Vec<(Vec<Edge>, State)>,
}

#[derive(Debug, PartialEq)]
struct State {
    locations: Vec<i32>,
    zone: Zone,
    values: Vec<i32>,
}

/// An edge as it is written, with the values of its `select`.
#[derive(Debug, PartialEq)]
struct Edge {
    process: usize,
    written: usize,
    select: Vec<i32>,
}

pub(crate) fn trace(model: &Elaboration, story: &Story, version: Version) -> Result<Trace, Obstacle> {
    let told = story.told.as_ref().filter(|told| told.processes == model.network.system);
    let run = &told.ok_or(Obstacle::OtherProcesses)?.run;
    let mut movers = run.steps.iter().flat_map(|step| &step.edges).map(|&(process, _)| process as usize);
    if let Some(process) = movers.find(|&process| model.origins.processes[process].has_branchpoints) {
        return Err(Obstacle::Branchpoints(model.network.processes[process].name.clone()));
    }
    follow(model, run, version).ok_or(Obstacle::Spurious)
}

fn follow(model: &Elaboration, run: &Run, version: Version) -> Option<Trace> {
    let Elaboration { network, origins, .. } = model;
    let clocks = clocks(model, version).into_iter().map(|(_, clock)| (clock, 0)).collect_vec();
    let mut replay = Replay::new(network, &network.system, run.denominator);
    let mut zone = Zone::origin(network.clocks.len() + 1);
    let settle = |replay: &mut Replay, zone: &mut Zone| {
        let invariants = invariants(replay);
        zone.constrain_all(invariants.iter().copied()).then_some(())?;
        if may_delay(replay) {
            zone.delay(&invariants);
        }
        let mut bounds = Vec::new();
        zone.project(&clocks, &mut bounds);
        let values = origins.layout.values.iter().map(|slot| match *slot {
            Slot::Variable(variable) => replay.state.cells[variable as usize],
            Slot::Fixed { value, .. } => value,
        });
        let zone = Zone::from_flat(&bounds, clocks.len());
        Some(State { locations: replay.locations().to_vec(), zone, values: values.collect() })
    };
    let mut trace = Trace { initial: settle(&mut replay, &mut zone)?, steps: Vec::new() };
    for step in &run.steps {
        replay.wait(step.delay);
        let (guards, deaf) = (guards(&mut replay, &step.edges), deafness(&mut replay, &step.edges));
        zone.constrain_all(guards.into_iter().chain(deaf)).then_some(())?;
        replay.take(&step.edges).resets.into_iter().for_each(|(clock, value)| zone.reset(clock, value));
        let edges = step.edges.iter().map(|&(process, edge)| {
            let origin = &origins.processes[process as usize].edges[edge as usize];
            let select = origin.selected.iter().map(|&(_, value)| value).collect();
            Some(Edge {
                process: network.system.iter().position(|&it| it == process)?,
                written: origin.written,
                select,
            })
        });
        trace.steps.push((edges.collect::<Option<_>>()?, settle(&mut replay, &mut zone)?));
    }
    Some(trace)
}

/// UPPAAL's clocks in order, each with its number in the network. The global time is one more clock.
fn clocks(model: &Elaboration, version: Version) -> Vec<(&str, u32)> {
    let time = model.network.clocks.len() as u32;
    let own: &[_] = match version {
        Version::Four => &[("t(0)", 0)],
        Version::Five => &[("#t(0)", 0), ("#time", time)],
    };
    let declared = model
        .origins
        .layout
        .clocks
        .iter()
        .map(|&clock| (model.network.clocks[clock as usize].as_str(), clock));
    own.iter().copied().chain(declared).collect()
}

fn atoms(conjuncts: Vec<Conjunct>) -> impl Iterator<Item = Atom> {
    conjuncts.into_iter().map(|conjunct| match conjunct {
        Conjunct::Clocks(_, atom) => atom,
        Conjunct::False(_) | Conjunct::Faulty(_) => Atom::FALSE,
    })
}

fn invariants(replay: &mut Replay) -> Vec<Atom> {
    replay
        .places()
        .into_iter()
        .flat_map(|(.., location)| atoms(replay.conjuncts(location.invariant)))
        .collect()
}

fn guards(replay: &mut Replay, edges: &[(u32, u32)]) -> Vec<Atom> {
    edges
        .iter()
        .flat_map(|&(process, edge)| atoms(replay.conjuncts(replay.edge(process, edge).guard)))
        .collect()
}

fn may_delay(replay: &mut Replay) -> bool {
    replay.places().iter().all(|place| place.2.kind == LocationKind::Ordinary)
        && replay.urgent_sender().is_none()
}

/// For each edge that could hear this step's broadcast and does not, the constraint by which the run misses it.
fn deafness(replay: &mut Replay, edges: &[(u32, u32)]) -> Vec<Atom> {
    let sent = replay.channel(replay.edge(edges[0].0, edges[0].1)).map(|(_, channel)| channel);
    let Some(channel) = sent.filter(|&channel| replay.network.channels[channel as usize].broadcast) else {
        return Vec::new();
    };
    let mut missed = Vec::new();
    for (process, _, edge) in replay.exits() {
        if edges.iter().all(|taken| taken.0 != process)
            && replay.channel(edge) == Some((Direction::Receive, channel))
        {
            let guard = atoms(replay.conjuncts(edge.guard)).collect_vec();
            if !guard.contains(&Atom::FALSE) {
                missed.extend(guard.into_iter().find(|&atom| !replay.satisfies(atom)).map(Atom::negated));
            }
        }
    }
    missed
}

impl Display for State {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        self.locations.iter().try_for_each(|location| writeln!(f, "{location}"))?;
        writeln!(f, ".")?;
        // A reader need not assume that clocks are not negative.
        let floors = (1..self.zone.dimension() as u32).map(|clock| Atom::new(0, clock, false, 0));
        let is_tight = |floor: &Atom| self.zone.get(0, floor.right as usize) == floor.bound;
        for atom in self.zone.constraints().into_iter().chain(floors.filter(is_tight)).sorted() {
            // Here the odd bounds are the strict ones.
            writeln!(f, "{}\n{}\n{}\n.", atom.left, atom.right, atom.bound ^ 1)?;
        }
        writeln!(f, ".")?;
        self.values.iter().try_for_each(|value| writeln!(f, "{value}"))?;
        writeln!(f, ".")
    }
}

impl Display for Trace {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        self.initial.fmt(f)?;
        for (edges, target) in &self.steps {
            target.fmt(f)?;
            for Edge { process, written, select } in edges {
                write!(f, "{process} {written} ")?;
                select.iter().try_for_each(|value| write!(f, "{value} "))?;
                writeln!(f, ";")?;
            }
            writeln!(f, ".")?;
        }
        writeln!(f, ".")
    }
}
