//! What is to be drawn of each template: its locations and edges, with their labels.

use itertools::Itertools;
use ttsb_check::format::{Expr, LocationKind, Network, Node, Process};

use super::geometry::Point;
use crate::answer::Coverage;
use crate::grouping::grouped;
use crate::network::Label;
use crate::network::is_unnamed;
use crate::trace::notation::{expression, printable, shortened, synchronisation};
use crate::uppaal::Elaboration;

/// The greatest lengths, in characters, of one line of a label, of a label in a drawing, and of a label
/// in a list.
const LINE: usize = 34;
const LABEL: usize = 400;
const WHOLE_LABEL: usize = 20_000;

pub(super) struct Automaton {
    pub template: String,
    /// Its processes, by number.
    pub instances: Vec<usize>,
    pub locations: Vec<Location>,
    pub initial: usize,
    pub edges: Vec<Edge>,
}

pub(super) struct Location {
    pub name: String,
    pub kind: LocationKind,
    pub invariant: Option<Text>,
    pub position: Option<Point>,
    /// Whether no instance ever reaches it.
    pub is_dead: bool,
}

pub(super) struct Edge {
    pub source: usize,
    pub target: usize,
    pub labels: Vec<Text>,
    pub nails: Vec<Point>,
    /// Whether no instance ever takes it.
    pub is_dead: bool,
}

#[derive(Clone)]
pub(super) struct Text {
    /// Its class in the style sheet.
    pub class: &'static str,
    /// The lines that are drawn. They may be cut short.
    pub lines: Vec<String>,
    pub whole: String,
    /// The position of its top left corner.
    pub position: Option<Point>,
}

impl Text {
    pub fn new(class: &'static str, text: &str) -> Self {
        let whole = printable(&shortened(text, WHOLE_LABEL));
        Self { class, lines: wrapped(&shortened(&whole, LABEL), LINE), whole, position: None }
    }

    fn greyed(self, is_dead: bool) -> Self {
        if is_dead { Self { class: "dead", ..self } } else { self }
    }

    fn written(class: &'static str, label: &Option<Label>) -> Option<Self> {
        label
            .as_ref()
            .map(|label| Self { position: label.position.map(Point::from), ..Self::new(class, &label.text) })
    }
}

impl Automaton {
    pub fn texts(&self) -> impl Iterator<Item = &Text> {
        let invariants = self.locations.iter().flat_map(|location| &location.invariant);
        self.edges.iter().flat_map(|edge| &edge.labels).chain(invariants)
    }

    /// Whether a drawing cuts some label short.
    pub fn is_abridged(&self) -> bool {
        self.texts().any(|text| text.whole.chars().count() > LABEL)
    }
}

impl Location {
    /// Its name, and its invariant if that has no place of its own.
    pub fn caption(&self) -> Vec<Text> {
        let name = Text::new(if is_unnamed(&self.name) { "unnamed" } else { "name" }, &self.name)
            .greyed(self.is_dead);
        [name].into_iter().chain(self.invariant.clone().filter(|text| text.position.is_none())).collect()
    }
}

/// Lines of at most `width` characters, broken after a comma or a connective where there is one.
pub(super) fn wrapped(text: &str, width: usize) -> Vec<String> {
    let (mut lines, mut rest) = (Vec::new(), text);
    while let Some((most, _)) = rest.char_indices().nth(width) {
        let after =
            |mark: &str| rest[..most].rfind(mark).map(|at| at + mark.len()).filter(|&end| end > width / 5);
        let best = [", ", "&& ", "|| ", " and ", " or "].into_iter().filter_map(after).max();
        let end = best.or_else(|| after(" ")).or_else(|| after(",")).or_else(|| after("&&")).unwrap_or(most);
        lines.push(rest[..end].trim_end().to_owned());
        rest = rest[end..].trim_start();
    }
    lines.extend((!rest.is_empty()).then(|| rest.to_owned()));
    lines
}

/// The templates as they were written. The elaboration must have been found equal to the checked network.
///
/// `coverage` must be complete. With it, the edges whose guards are false in every instance are drawn too.
pub(super) fn as_written(
    Elaboration { network, origins, .. }: &Elaboration,
    coverage: Option<&Coverage>,
) -> Vec<Automaton> {
    let templates = grouped(0..network.processes.len(), |&number| &origins.processes[number].template);
    let automaton = |numbers: Vec<usize>| {
        let (first, origin) = (&network.processes[numbers[0]], &origins.processes[numbers[0]]);
        let covered =
            coverage.and_then(|it| it.templates.iter().find(|template| template.name == origin.template));
        let locations =
            first.locations.iter().zip(&origin.locations).enumerate().map(|(at, (location, origin))| {
                let is_dead = covered.is_some_and(|it| it.locations[at].by.is_empty());
                Location {
                    name: location.name.clone(),
                    kind: location.kind,
                    invariant: Text::written("invariant", &origin.invariant).map(|text| text.greyed(is_dead)),
                    position: origin.position.map(Point::from),
                    is_dead,
                }
            });
        // An instance lacks the edges whose guards are false for it, and has several for one with a `select`.
        let edges_of = |&number: &usize| {
            let process = &network.processes[number];
            origins.processes[number].all_edges(process).take(if covered.is_some() {
                usize::MAX
            } else {
                process.edges.len()
            })
        };
        let edges = numbers
            .iter()
            .flat_map(edges_of)
            .unique_by(|([_, target], origin)| {
                (origin.written, *target, origin.update.as_ref().map(|label| &label.text))
            })
            .map(|([source, target], origin)| {
                let is_dead = covered.is_some_and(|it| !it.takes((origin.written, source, target)));
                let labels = [
                    ("select", &origin.select),
                    ("guard", &origin.guard),
                    ("sync", &origin.sync),
                    ("update", &origin.update),
                ];
                let labels = labels.into_iter().filter_map(|(class, label)| Text::written(class, label));
                Edge {
                    source: source as usize,
                    target: target as usize,
                    labels: labels.map(|text| text.greyed(is_dead)).collect(),
                    nails: origin.nails.iter().copied().map(Point::from).collect(),
                    is_dead,
                }
            });
        Automaton {
            template: origin.template.clone(),
            locations: locations.collect(),
            initial: first.initial as usize,
            edges: edges.collect(),
            instances: numbers,
        }
    };
    templates.into_iter().map(automaton).collect()
}

/// The automata of the checked network. Processes with the same template name and the same graph are
/// drawn once, with the labels of the first.
pub(super) fn as_checked(network: &Network) -> Vec<Automaton> {
    fn stem(process: &Process) -> &str {
        process.name.split('(').next().unwrap_or_default()
    }
    let templates = grouped(0..network.processes.len(), |&number| {
        let process = &network.processes[number];
        let locations =
            process.locations.iter().map(|location| (&location.name, location.kind)).collect_vec();
        let ends = process.edges.iter().map(|edge| (edge.source, edge.target)).collect_vec();
        (stem(process), locations, process.initial, ends)
    });
    let text = |class, expr: Expr| {
        let says_nothing = match &network.nodes[expr as usize] {
            Node::Constant(value) => *value != 0 || class == "update",
            Node::Sequence(items) => items.is_empty() && class == "update",
            _ => false,
        };
        (!says_nothing).then(|| Text::new(class, &expression(network, expr)))
    };
    let automaton = |numbers: Vec<usize>| {
        let first = &network.processes[numbers[0]];
        let locations = first.locations.iter().map(|location| Location {
            name: location.name.clone(),
            kind: location.kind,
            invariant: text("invariant", location.invariant),
            position: None,
            is_dead: false,
        });
        let edges = first.edges.iter().map(|edge| {
            let sync = edge.sync.map(|sync| Text::new("sync", &synchronisation(network, sync)));
            let labels = [text("guard", edge.guard), sync, text("update", edge.update)]
                .into_iter()
                .flatten()
                .collect();
            Edge {
                source: edge.source as usize,
                target: edge.target as usize,
                labels,
                nails: Vec::new(),
                is_dead: false,
            }
        });
        Automaton {
            template: stem(first).to_owned(),
            locations: locations.collect(),
            initial: first.initial as usize,
            edges: edges.collect(),
            instances: numbers,
        }
    };
    templates.into_iter().map(automaton).collect()
}
