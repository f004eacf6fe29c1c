//! One step of a concrete trace: when it happens, who moves, on which channel, and what changes.

use serde::Serialize;
use ttsb_check::format::Network;

use crate::network::{Origins, is_unnamed};

/// One step. Times and clock values are exact: `3` or `7/2`.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub(crate) struct TraceStep {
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
    /// If either location has no name: the edge's guard as written, and its place in the source.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub guard: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub place: Option<String>,
    /// A label that tells the edge from others between the same locations.
    #[serde(skip)]
    pub(super) label: Option<String>,
    #[serde(skip)]
    taken: Option<Taken>,
}

/// An edge of the network.
#[derive(Clone, Debug, PartialEq)]
struct Taken {
    process: u32,
    edge: u32,
    /// The first and the last of the edges with the same source and target.
    parallel: Vec<u32>,
}

/// The value of a variable or a clock. JSON has the number; text has `true` or `false` for a `bool`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(transparent)]
pub(crate) struct Value {
    pub number: i32,
    #[serde(skip)]
    variable: Option<u32>,
    #[serde(skip)]
    pub(super) is_bool: bool,
}

impl Value {
    /// Adds what only the model's text has: whether the variable is a `bool`.
    pub(super) fn annotate(&mut self, origins: &Origins) {
        self.is_bool = self.variable.is_some_and(|variable| origins.variables[variable as usize].is_bool);
    }
}

impl From<i32> for Value {
    fn from(number: i32) -> Self {
        Self { number, variable: None, is_bool: false }
    }
}

/// A variable's name, with a value for it.
pub(super) fn valued(network: &Network, variable: u32, number: i32) -> (String, Value) {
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

    /// Adds what only the model's text has: the values of the `select`, the edge's number, and where to find it.
    pub fn annotate(&mut self, origins: &Origins) {
        let Some(Taken { process, edge, parallel }) = &self.taken else { return };
        let edges = &origins.processes[*process as usize].edges;
        let origin = &edges[*edge as usize];
        (self.select, self.edge) = (origin.selected.clone(), Some(origin.written + 1));
        if is_unnamed(&self.from) || is_unnamed(&self.to) {
            self.guard = origin.guard.as_ref().map(|guard| guard.text.to_string());
            self.place = Some(origin.place.to_string());
        }
        if parallel.iter().any(|&other| edges[other as usize].written != origin.written) {
            let label = [&origin.guard, &origin.sync, &origin.update].into_iter().flatten().next();
            self.label = Some(label.map_or("no labels".to_owned(), |label| label.text.to_string()));
        }
    }
}

/// The variables that differ between two states, with their new values.
pub(crate) fn changes(network: &Network, before: &[i32], after: &[i32]) -> Vec<(String, Value)> {
    let changed = itertools::izip!(0..network.variables.len() as u32, before, after);
    changed.filter(|(_, old, new)| old != new).map(|(cell, _, &new)| valued(network, cell, new)).collect()
}
