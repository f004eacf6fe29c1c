//! Coverage: the locations that are reached and the edges that are taken, in each process and in each template.

use std::fmt::{self, Display, Formatter};

use itertools::Itertools;
use rustc_hash::FxHashSet;
use serde::Serialize;
use ttsb_check::format::{self, Network};

use crate::grouping::grouped;
use crate::network::{Origins, Place};
use crate::trace::notation::{abridged, counted};

/// Which locations the model reaches, and which edges it takes. No certificate proves it. It displays as the command line
/// prints it, summed up over each template's instances.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Coverage {
    /// Each location of each process.
    pub locations: Vec<LocationCoverage>,
    /// Each edge of each process, as it is written: one with a `select` stands once.
    pub edges: Vec<EdgeCoverage>,
    #[serde(skip)]
    pub(crate) is_complete: bool,
    #[serde(skip)]
    pub(crate) templates: Vec<TemplateCoverage>,
}

/// Whether a process is ever at a location.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct LocationCoverage {
    /// The name of the process.
    pub process: String,
    /// The name of the location.
    pub location: String,
    /// `None` if the search was stopped before it got there.
    pub reached: Option<bool>,
}

/// Whether a process ever takes an edge.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct EdgeCoverage {
    /// The name of the process.
    pub process: String,
    /// The edge's number in the template, from 1.
    pub edge: usize,
    /// The name of its source.
    pub from: String,
    /// The name of its target.
    pub to: String,
    /// `None` if the search was stopped before it took it.
    pub taken: Option<bool>,
}

#[derive(Clone, Debug)]
pub(crate) struct TemplateCoverage {
    pub name: String,
    pub instances: usize,
    pub locations: Vec<Covered>,
    /// In ascending order.
    pub edges: Vec<(WrittenEdge, Covered)>,
}

/// An edge's index in its template, its source and its target. A branchpoint gives one edge several targets.
pub(crate) type WrittenEdge = (usize, u32, u32);

/// A location or an edge of a template.
#[derive(Clone, Debug)]
pub(crate) struct Covered {
    /// Such as `idle`, or `idle -> busy (edge 2)`.
    pub name: String,
    pub place: Place,
    /// The names of the instances that are seen to reach or take it.
    pub by: Vec<String>,
}

/// One line on what a template's instances leave out.
pub(crate) struct Gap<'a> {
    pub covered: &'a Covered,
    /// Such as `never reached`, or `taken only by P(0)`.
    pub finding: String,
}

impl Coverage {
    /// `found` may come from a hostile certificate. Entries that name no edge are ignored.
    pub(crate) fn new(network: &Network, origins: &Origins, found: &format::Coverage) -> Self {
        let untaken = FxHashSet::from_iter(found.untaken.iter().copied());
        let taken_by = |process: u32| -> FxHashSet<WrittenEdge> {
            let edges = (0..).zip(written_edges(network, origins, process));
            let edges = edges.take(network.processes[process as usize].edges.len());
            edges
                .filter(|(index, _)| !untaken.contains(&(process, *index)))
                .map(|(_, (edge, _))| edge)
                .collect()
        };
        let known = |is_seen: bool| (is_seen || found.is_complete).then_some(is_seen);
        let mut coverage = Self {
            locations: Vec::new(),
            edges: Vec::new(),
            is_complete: found.is_complete,
            templates: Vec::new(),
        };
        for instances in
            grouped(network.system.iter().copied(), |&it| &origins.processes[it as usize].template)
        {
            let mut template = TemplateCoverage::uncovered(network, origins, &instances);
            for process in instances {
                let (automaton, taken) = (&network.processes[process as usize], taken_by(process));
                let name = |location: u32| automaton.locations[location as usize].name.clone();
                let reached =
                    FxHashSet::from_iter(taken.iter().map(|edge| edge.2).chain([automaton.initial]));
                for (location, covered) in (0..).zip(&mut template.locations) {
                    let (process, is_reached) = (automaton.name.clone(), reached.contains(&location));
                    covered.by.extend(is_reached.then(|| process.clone()));
                    coverage.locations.push(LocationCoverage {
                        process,
                        location: name(location),
                        reached: known(is_reached),
                    });
                }
                for (edge @ (index, source, target), covered) in
                    &mut template.edges.iter_mut().map(|(edge, it)| (*edge, it))
                {
                    let (process, is_taken) = (automaton.name.clone(), taken.contains(&edge));
                    covered.by.extend(is_taken.then(|| process.clone()));
                    let (from, to) = (name(source), name(target));
                    coverage.edges.push(EdgeCoverage {
                        process,
                        edge: index + 1,
                        from,
                        to,
                        taken: known(is_taken),
                    });
                }
            }
            coverage.templates.push(template);
        }
        coverage
    }

    /// Such as "7 of 9 locations reached, 12 of 12 edges taken", counting each template once.
    pub(crate) fn totals(&self) -> String {
        let share = |all: Vec<&Covered>, noun| {
            format!("{} of {}", all.iter().filter(|it| !it.by.is_empty()).count(), counted(all.len(), noun))
        };
        let locations = share(self.templates.iter().flat_map(|it| &it.locations).collect(), "location");
        let edges = share(self.templates.iter().flat_map(|it| &it.edges).map(|(_, it)| it).collect(), "edge");
        let ending = if self.is_complete { "" } else { " before the search stopped" };
        format!("{locations} reached, {edges} taken{ending}")
    }

    /// The locations and edges that some instance leaves out. An edge is not listed for the instances that do not reach
    /// its source.
    pub(crate) fn gaps<'a>(&self, template: &'a TemplateCoverage) -> Vec<Gap<'a>> {
        let gap = |covered: &'a Covered, verb: &str| {
            let finding = match (&covered.by[..], self.is_complete) {
                ([], true) => format!("never {verb}"),
                ([], false) => format!("not {verb} so far"),
                (by, true) => format!("{verb} only by {}", abridged(by)),
                (by, false) => format!("so far {verb} only by {}", abridged(by)),
            };
            Gap { covered, finding }
        };
        let locations = template.locations.iter().filter(|it| it.by.len() < template.instances);
        let edges = template
            .edges
            .iter()
            .filter(|(edge, it)| it.by.len() < template.locations[edge.1 as usize].by.len());
        locations.map(|it| gap(it, "reached")).chain(edges.map(|(_, it)| gap(it, "taken"))).collect()
    }
}

/// A process's edges in the order of the network, and then those that it lacks because their guards are false.
fn written_edges<'a>(
    network: &'a Network,
    origins: &'a Origins,
    process: u32,
) -> impl Iterator<Item = (WrittenEdge, &'a Place)> {
    let edges = origins.processes[process as usize].all_edges(&network.processes[process as usize]);
    edges.map(|([source, target], origin)| ((origin.written, source, target), &origin.place))
}

impl TemplateCoverage {
    /// Whether some instance takes it.
    pub fn takes(&self, edge: WrittenEdge) -> bool {
        self.edges
            .binary_search_by_key(&edge, |(edge, _)| *edge)
            .is_ok_and(|at| !self.edges[at].1.by.is_empty())
    }

    fn uncovered(network: &Network, origins: &Origins, instances: &[u32]) -> Self {
        let (first, origin) =
            (&network.processes[instances[0] as usize], &origins.processes[instances[0] as usize]);
        let covered = |name, place: &Place| Covered { name, place: place.clone(), by: Vec::new() };
        let locations = first
            .locations
            .iter()
            .zip(&origin.locations)
            .map(|(it, origin)| covered(it.name.clone(), &origin.place));
        let edges = instances.iter().flat_map(|&process| written_edges(network, origins, process));
        let edges =
            edges.unique_by(|(edge, _)| *edge).sorted_by_key(|(edge, _)| *edge).map(|(edge, place)| {
                let [from, to] = [edge.1, edge.2].map(|at| &first.locations[at as usize].name);
                (edge, covered(format!("{from} -> {to} (edge {})", edge.0 + 1), place))
            });
        Self {
            name: origin.template.clone(),
            instances: instances.len(),
            locations: locations.collect(),
            edges: edges.collect(),
        }
    }
}

impl Display for Coverage {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(f, "coverage (not certified): {}", self.totals())?;
        for template in &self.templates {
            for Gap { covered, finding } in self.gaps(template) {
                write!(f, "\n  {}: {} is {finding} ({})", template.name, covered.name, covered.place)?;
            }
        }
        Ok(())
    }
}
