//! Runs as the XML files of `verifyta -X`, which have the same symbolic states as an `.xtr` file.
//!
//! The file declares the clocks, the variables, and the locations and edges that the run uses. Then come its vectors of
//! locations and of values, each once, the nodes that refer to them, each node's matrix, and the transitions.

use std::fmt::Write as _;
use std::io::{self, Write};

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use ttsb_check::format::Run;

use super::labels::labels;
use super::names::{XtrVersion, clocks, value_names, word};
use super::write::{NUMBER_WORK, Obstacle, State, follow, listed_edges, listed_processes, run_of};
use crate::budget::Meter;
use crate::grouping::grouped;
use crate::trace::concrete::Trace;
use crate::uppaal::{Elaboration, reprinted};
use crate::zone::{Atom, Word};

/// These files have the clock for the global time.
const VERSION: XtrVersion = XtrVersion::Five;

pub(super) fn write(
    model: &Elaboration,
    trace: &Trace,
    mut meter: Meter,
    out: &mut dyn Write,
) -> Result<(), Obstacle> {
    let (run, mut states) = (run_of(model, trace)?, Vec::new());
    follow(model, run, VERSION, meter, |_, state| {
        states.push(state);
        Ok(())
    })?;
    let document = Document::new(model, run, &states);
    writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
    write!(out, r#"<trace initial_node="State1" trace_options="symbolic">"#)?;
    document.system(out)?;
    document.nodes(&mut meter, out)?;
    document.matrices(&mut meter, out)?;
    document.transitions(out)?;
    Ok(writeln!(out, "</trace>")?)
}

/// A clock or a variable. The owner of a global one is `sys`.
struct Name {
    /// The position of its process in the system.
    owner: Option<usize>,
    short: String,
    id: String,
}

struct Document<'a> {
    model: &'a Elaboration,
    run: &'a Run,
    states: &'a [State],
    clocks: Vec<Name>,
    variables: Vec<Name>,
    /// The edges that each process takes, in the order of their first use.
    edges: FxHashMap<u32, Vec<u32>>,
}

impl<'a> Document<'a> {
    fn new(model: &'a Elaboration, run: &'a Run, states: &'a [State]) -> Self {
        let network = &model.network;
        let processes = network.system.iter().map(|&it| word(&network.processes[it as usize].name));
        let positions = FxHashMap::from_iter(processes.zip(0..));
        let name = |full: String| {
            let local =
                full.split_once('.').and_then(|(process, rest)| Some((*positions.get(process)?, rest)));
            match local {
                Some((owner, short)) => {
                    Name { owner: Some(owner), short: escaped(short), id: escaped(&full) }
                }
                None => Name { owner: None, short: escaped(&full), id: escaped(&format!("sys.{full}")) },
            }
        };
        let taken = grouped(run.steps.iter().flat_map(|step| &step.edges).unique(), |edge| edge.0);
        Self {
            model,
            run,
            states,
            clocks: clocks(model, VERSION).into_iter().map(|(clock, _)| name(word(clock))).collect(),
            variables: value_names(model).map(name).collect(),
            edges: taken.iter().map(|edges| (edges[0].0, edges.iter().map(|it| it.1).collect())).collect(),
        }
    }

    fn system(&self, out: &mut dyn Write) -> io::Result<()> {
        let named = |tag, names| itertools::repeat_n(tag, <[Name]>::len(names)).zip(names);
        let all = named("clock", &self.clocks).chain(named("variable", &self.variables));
        let owned = all.into_group_map_by(|(_, name)| name.owner);
        let declare = |owner, out: &mut dyn Write| {
            let mut names = owned.get(&owner).into_iter().flatten();
            names.try_for_each(|(tag, Name { short, id, .. })| {
                write!(out, r#"<{tag} name="{short}" id="{id}"/>"#)
            })
        };
        write!(out, "<system>")?;
        declare(None, out)?;
        for (position, &process) in listed_processes(self.model).iter().enumerate() {
            write!(out, r#"<process id="{0}" name="{0}">"#, self.process(process))?;
            declare(Some(position), out)?;
            self.locations_and_edges(position, process, out)?;
            write!(out, "</process>")?;
        }
        write!(out, "</system>")
    }

    fn locations_and_edges(&self, position: usize, index: u32, out: &mut dyn Write) -> io::Result<()> {
        let Elaboration { network, origins, .. } = self.model;
        let (process, origin) = (&network.processes[index as usize], &origins.processes[index as usize]);
        let visited = FxHashSet::from_iter(self.states.iter().map(|state| state.locations[position] as u32));
        for at in visited.into_iter().sorted() {
            let (id, name) = (self.location(index, at), escaped(&word(&process.locations[at as usize].name)));
            // Reprinting puts a blank before each `>`, so the text has no `]]>`.
            let invariant = origin.locations[at as usize].invariant.as_ref();
            let invariant =
                invariant.map_or(String::new(), |it| format!("1 && {}", reprinted(&it.text, " &&", &[])));
            write!(out, r#"<location id="{id}" name="{name}"><![CDATA[{invariant}]]></location>"#)?;
        }
        for &edge in self.edges.get(&index).into_iter().flatten() {
            let [guard, sync, update] = labels(&origin.edges[edge as usize]).map(|label| escaped(&label));
            let ends = &process.edges[edge as usize];
            let [from, to] = [ends.source, ends.target].map(|at| self.location(index, at));
            write!(out, r#"<edge id="{}" from="{from}" to="{to}">"#, self.edge(index, edge))?;
            write!(out, "<guard>{guard}</guard><sync>{sync}</sync><update>{update}</update></edge>")?;
        }
        Ok(())
    }

    /// The vectors, and then the nodes.
    fn nodes(&self, meter: &mut Meter, out: &mut dyn Write) -> Result<(), Obstacle> {
        let (mut location_numbers, mut value_numbers) = (FxHashMap::default(), FxHashMap::default());
        for (number, locations) in (1..).zip(self.states.iter().map(|state| &state.locations).unique()) {
            location_numbers.insert(locations, number);
            let places = self.model.network.system.iter().zip(locations);
            let ids =
                String::from_iter(places.map(|(&process, &at)| self.location(process, at as u32) + " "));
            write!(out, r#"<location_vector id="LocVec{number}" locations="{ids}"/>"#)?;
            meter.charge(NUMBER_WORK * locations.len() as u64)?;
        }
        for (number, values) in (1..).zip(self.states.iter().map(|state| &state.values).unique()) {
            value_numbers.insert(values, number);
            write!(out, r#"<variable_vector id="varvec.{number}">"#)?;
            for (Name { id, .. }, value) in self.variables.iter().zip(values) {
                write!(out, r#"<variable_state variable="{id}" value="{value}"/>"#)?;
            }
            write!(out, "</variable_vector>")?;
            meter.charge(NUMBER_WORK * values.len() as u64)?;
        }
        for (number, state) in (1..).zip(self.states) {
            let (locations, values) = (location_numbers[&state.locations], value_numbers[&state.values]);
            write!(out, r#"<node id="State{number}" location_vector="LocVec{locations}" "#)?;
            write!(out, r#"dbm_instance="DBM{number} " variable_vector="varvec.{values}"/>"#)?;
        }
        Ok(())
    }

    fn matrices(&self, meter: &mut Meter, out: &mut dyn Write) -> Result<(), Obstacle> {
        for (number, State { zone, .. }) in (1..).zip(self.states) {
            write!(out, r#"<dbm_instance id="DBM{number}">"#)?;
            for (i, left) in self.clocks.iter().enumerate() {
                for (j, right) in self.clocks.iter().enumerate() {
                    let atom = Atom { left: i as u32, right: j as u32, bound: zone.get(i, j) };
                    write!(out, r#"<clockbound clock1="{}" clock2="{}" "#, left.id, right.id)?;
                    match atom.bound {
                        i64::INFINITY => write!(out, r#"bound="inf" comp="&lt;"/>"#)?,
                        _ if atom.is_strict() => write!(out, r#"bound="{}" comp="&lt;"/>"#, atom.limit())?,
                        _ => write!(out, r#"bound="{}" comp="&lt;="/>"#, atom.limit())?,
                    }
                }
                meter.charge(NUMBER_WORK * self.clocks.len() as u64)?;
            }
            write!(out, "</dbm_instance>")?;
        }
        Ok(())
    }

    fn transitions(&self, out: &mut dyn Write) -> io::Result<()> {
        (1..).zip(&self.run.steps).try_for_each(|(from, step)| {
            let ids = String::from_iter(
                listed_edges(self.model, step).iter().map(|&(process, edge)| self.edge(process, edge) + " "),
            );
            write!(out, r#"<transition from="State{from}" to="State{}" edges="{ids}"/>"#, from + 1)
        })
    }

    fn process(&self, process: u32) -> String {
        escaped(&word(&self.model.network.processes[process as usize].name))
    }

    fn location(&self, process: u32, at: u32) -> String {
        let name = &self.model.network.processes[process as usize].locations[at as usize].name;
        format!("{}.{}", self.process(process), escaped(&word(name)))
    }

    fn edge(&self, process: u32, edge: u32) -> String {
        let earlier = self.edges[&process].iter().take_while(|&&other| other != edge).count();
        format!("{}.Edge{}", self.process(process), earlier + 1)
    }
}

fn escaped(text: &str) -> String {
    let mut out = String::new();
    maud::Escaper::new(&mut out).write_str(text).expect("a string takes any text");
    out
}
