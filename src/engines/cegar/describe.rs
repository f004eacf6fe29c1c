//! What an abstraction keeps and forgets, in the model's names.

use std::collections::BTreeSet;

use itertools::Itertools;
use ttsb_check::format::{Abstraction, Network, Process};

use crate::grouping::grouped;
use crate::network::Footprint;

/// Phrases such as "the locations of P1, P2" and "whether each of P3, P4 is in critical".
#[derive(Debug, Default)]
pub(crate) struct Description {
    pub kept: Vec<String>,
    pub forgotten: Vec<String>,
}

/// Of any well-formed abstraction of these processes. `list` writes a list of names.
pub(crate) fn describe_with(
    network: &Network,
    processes: &[u32],
    abstraction: &Abstraction,
    list: impl Fn(&[String]) -> String,
) -> Description {
    let automata =
        processes.iter().filter_map(|&process| network.processes.get(process as usize)).collect_vec();
    let mut description = Description::default();
    let partitions =
        automata.iter().zip(&abstraction.classes).filter(|(process, _)| process.locations.len() > 1);
    let partitions =
        partitions.map(|(process, firsts)| (Partition::new(process, firsts), process.name.clone()));
    for group in grouped(partitions, |(partition, _)| partition.clone()) {
        let (partition, names) = (&group[0].0, group.iter().map(|(_, name)| name.clone()).collect_vec());
        let (whose, each) = (list(&names), if names.len() > 1 { "each of " } else { "" });
        match partition {
            Partition::Exact => description.kept.push(format!("the location of {each}{whose}")),
            Partition::Chaos => description.forgotten.push(format!("the location of {each}{whose}")),
            Partition::Classes { apart, merged } => {
                let question = apart.iter().map(|class| format!("in {}", class.join("/"))).join(", or ");
                description.kept.push(format!("whether {each}{whose} is {question}"));
                description.forgotten.push(format!(
                    "which of {} {each}{whose} is in",
                    merged.iter().map(|class| list(class)).join(" or of ")
                ));
            }
        }
    }

    let used = Footprint::of(network, automata.iter().flat_map(|process| Footprint::expressions(process)));
    let variable = |variable: usize| network.variables.get(variable).map(|variable| variable.name.as_str());
    let clock = |clock: usize| network.clocks.get(clock).map(String::as_str);
    let kinds: [(_, _, _, &dyn Fn(usize) -> _); 2] = [
        ("variable", &used.writes.variables, &abstraction.variables, &variable),
        ("clock", &used.touches.clocks, &abstraction.clocks, &clock),
    ];
    for (kind, used, open, name) in kinds {
        let open: BTreeSet<usize> = open.iter().map(|&cell| cell as usize).collect();
        let kept = used.ones().filter(|cell| !open.contains(cell)).filter_map(name).collect_vec();
        let open = open.into_iter().filter_map(name).collect_vec();
        for (lines, own, others) in
            [(&mut description.kept, &kept, &open), (&mut description.forgotten, &open, &kept)]
        {
            let names = by_array(own, others);
            lines.extend(
                (!names.is_empty())
                    .then(|| format!("the {kind}{} {}", if own.len() > 1 { "s" } else { "" }, list(&names))),
            );
        }
    }
    for (process, first, variables) in &abstraction.dead {
        let Some(process) = network.processes.get(*process as usize) else { continue };
        let Some(location) = process.locations.get(*first as usize) else { continue };
        let names =
            variables.iter().filter_map(|&cell| variable(cell as usize)).map(str::to_owned).collect_vec();
        description.forgotten.push(format!(
            "{} while {} is in {}",
            list(&names),
            process.name,
            location.name
        ));
    }
    description
}

/// How a process's locations fall into classes, by their names.
#[derive(PartialEq, Eq, Hash, Clone)]
enum Partition {
    Exact,
    Chaos,
    /// All classes but the largest, and those of several locations.
    Classes {
        apart: Vec<Vec<String>>,
        merged: Vec<Vec<String>>,
    },
}

impl Partition {
    fn new(process: &Process, firsts: &[u32]) -> Self {
        let classes = grouped(firsts.iter().zip(&process.locations), |&(&first, _)| first);
        let mut apart = Vec::from_iter(
            classes.iter().map(|class| class.iter().map(|it| it.1.name.clone()).collect_vec()),
        );
        let merged = apart.iter().filter(|class| class.len() > 1).cloned().collect_vec();
        match apart.iter().position_max_by_key(|class| class.len()) {
            _ if merged.is_empty() => Self::Exact,
            Some(largest) if apart.len() > 1 => {
                apart.remove(largest);
                Self::Classes { apart, merged }
            }
            _ => Self::Chaos,
        }
    }
}

/// The names, with an array that has no cell among `others` written once, as `queue[]`.
fn by_array(names: &[&str], others: &[&str]) -> Vec<String> {
    let array = |name: &str| {
        name.split('[')
            .map(|part| part.split_once(']').map_or(part.to_owned(), |(_, rest)| format!("]{rest}")))
            .join("[")
    };
    let divided: BTreeSet<String> = others.iter().map(|name| array(name)).collect();
    let shown = names
        .iter()
        .map(|&name| Some(array(name)).filter(|array| !divided.contains(array)).unwrap_or(name.to_owned()));
    shown.unique().collect()
}
