//! What the numbers of a trace stand for, in the form of UPPAAL's intermediate format.
//!
//! Programs that print a trace read this beside it. It has the names and the labels, and no code.

use itertools::Itertools;
use ttsb_check::format::LocationKind;

use crate::network::{Label, Slot};
use crate::uppaal::Elaboration;

/// The version of UPPAAL that is to read an `.xtr` file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum XtrVersion {
    /// The model's clocks are the only ones.
    Four,
    /// The first clock is one for the global time.
    Five,
}

/// UPPAAL's clocks in order, each with its number in the network. The global time is one more clock.
pub(super) fn clocks(model: &Elaboration, version: XtrVersion) -> Vec<(&str, u32)> {
    let time = model.network.clocks.len() as u32;
    let own: &[_] = match version {
        XtrVersion::Four => &[("t(0)", 0)],
        XtrVersion::Five => &[("#t(0)", 0), ("#time", time)],
    };
    let declared = model
        .origins
        .layout
        .clocks
        .iter()
        .map(|&clock| (model.network.clocks[clock as usize].as_str(), clock));
    own.iter().copied().chain(declared).collect()
}

/// The names of the values of a state, in UPPAAL's order.
pub(super) fn value_names(model: &Elaboration) -> impl Iterator<Item = String> {
    model.origins.layout.values.iter().map(|slot| match slot {
        Slot::Variable(variable) => word(&model.network.variables[*variable as usize].name),
        Slot::Fixed { name, .. } => word(name),
    })
}

/// The numbered lines of a section.
#[derive(Default)]
struct Table(Vec<String>);

impl Table {
    /// Returns the line's number.
    fn add(&mut self, line: String) -> usize {
        self.0.push(format!("{}:{line}", self.0.len()));
        self.0.len() - 1
    }

    /// Adds an expression: the label, or `absent` if there is none.
    fn label(&mut self, label: Option<&Label>, absent: &str) -> usize {
        self.add(format!("::{}", label.map_or(absent, |label| &label.text)))
    }
}

/// Readers take a blank for the end of a name.
pub(super) fn word(name: &str) -> String {
    name.replace(' ', "")
}

pub(crate) fn names(model: &Elaboration, version: XtrVersion) -> String {
    let Elaboration { network, origins, .. } = model;
    let [mut layout, mut processes, mut expressions] = <[Table; 3]>::default();
    let (mut locations, mut edges) = (Vec::new(), Vec::new());
    for (number, (name, _)) in clocks(model, version).into_iter().enumerate() {
        layout.add(format!("clock:{number}:{}", word(name)));
    }
    for (number, slot) in origins.layout.values.iter().enumerate() {
        let (name, min, max, initial) = match *slot {
            Slot::Variable(index) => {
                let variable = &network.variables[index as usize];
                (&variable.name, variable.min, variable.max, variable.initial)
            }
            Slot::Fixed { ref name, value } => (name, value, value, value),
        };
        layout.add(format!("var:{min}:{max}:{initial}:{number}:{}", word(name)));
    }
    for (number, &index) in network.system.iter().enumerate() {
        let (process, origin) = (&network.processes[index as usize], &origins.processes[index as usize]);
        let first = layout.0.len();
        processes.add(format!("{}:{}", first + process.initial as usize, word(&process.name)));
        for (location, origin) in process.locations.iter().zip(&origin.locations) {
            let flag = match location.kind {
                LocationKind::Ordinary => "",
                LocationKind::Urgent => "urgent",
                LocationKind::Committed => "committed",
            };
            let cell = layout.add(format!("location:{flag}:{}", word(&location.name)));
            locations.push(format!("{cell}:{number}:{}", expressions.label(origin.invariant.as_ref(), "1")));
        }
        let copies = origin.edges.iter().zip(&process.edges).into_group_map_by(|(origin, _)| origin.written);
        for written in 0..copies.keys().max().map_or(0, |last| last + 1) {
            // An edge that can never be taken is not in the network, and still has its number.
            let copy = copies.get(&written).map(|copies| copies[0]);
            let ends =
                copy.map_or([0, 0], |(_, edge)| [edge.source, edge.target]).map(|at| first + at as usize);
            let guard = expressions.label(copy.and_then(|it| it.0.guard.as_ref()), "1");
            let sync = expressions.label(copy.and_then(|it| it.0.sync.as_ref()), "0");
            let update = expressions.label(copy.and_then(|it| it.0.update.as_ref()), "1");
            edges.push(format!("{number}:{}:{}:{guard}:{sync}:{update}", ends[0], ends[1]));
        }
    }
    let sections = [
        ("layout", layout.0),
        ("instructions", Vec::new()),
        ("processes", processes.0),
        ("locations", locations),
        ("edges", edges),
        ("expressions", expressions.0),
    ];
    let section = |(title, lines): (&str, Vec<String>)| {
        format!("{title}\n{}", lines.iter().map(|line| format!("{line}\n")).join(""))
    };
    sections.into_iter().map(section).join("\n")
}
