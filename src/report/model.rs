//! The part of the page that shows the automata.

use itertools::Itertools;
use maud::{Markup, html};
use rustc_hash::FxHashSet;
use ttsb_check::format::{Certificate, LocationKind, Network};

use super::automaton::{self, Automaton, Text};
use super::geometry::Point;
use super::text::names;
use super::{drawing, layout};
use crate::answer::Coverage;
use crate::trace::notation::{counted, printable};
use crate::uppaal::Elaboration;

const MOST_ROWS: usize = 1000;

/// `source` is the elaboration of the certificate's sources, if that is the checked network.
pub(super) fn section(
    certificate: &Certificate,
    source: Option<&Elaboration>,
    coverage: Option<&Coverage>,
) -> Markup {
    let network = &certificate.network;
    let coverage = coverage.filter(|coverage| coverage.is_complete);
    let automata = source
        .map_or_else(|| automaton::as_checked(network), |source| automaton::as_written(source, coverage));
    let system = network.system.iter().copied().collect();
    html! {
        h2 { "Automata" }
        p {
            @if source.is_some() {
                "One drawing for each template. The embedded source gives the checked network, so the labels"
                " are as written there. "
                @if coverage.is_some() {
                    "What no instance ever reaches or takes is " span.dead { "grey and dashed" } ", which is not certified."
                } @else { "An edge whose guard is false in every instance is left out." }
            } @else {
                "Drawn from the checked network alone. Where a drawing has several instances, its labels are"
                " those of the first; " code { "ttsb-check --show" } " prints them all."
            }
        }
        p.legend {
            "A double ring is an initial location, U an urgent and C a committed one. In an automatic "
            "layout, a location's edges to itself share one loop. Labels: "
            @for class in ["invariant", "select", "guard", "sync", "update"] {
                code class=(class) { (class) } " "
            }
        }
        div.figures { @for automaton in automata { (figure(automaton, network, &system)) } }
    }
}

fn figure(mut automaton: Automaton, network: &Network, system: &FxHashSet<u32>) -> Markup {
    let name = |&number: &usize| &network.processes[number].name;
    let (modelled, others): (Vec<usize>, Vec<usize>) = automaton
        .instances
        .iter()
        .partition(|&&number| system.is_empty() || system.contains(&(number as u32)));
    let (table, is_abridged) = (table(&automaton), automaton.is_abridged());
    let (drawing, remark) = if !automaton.is_drawable() {
        (None, "too large to draw")
    } else if automaton.has_layout() {
        (Some(drawing::draw(&automaton)), "the model's layout")
    } else {
        layout::lay_out(&mut automaton);
        (Some(drawing::draw(&automaton)), "automatic layout")
    };
    let paper = drawing.as_ref().map_or(Paper::TooSmall, |drawing| Paper::for_size(drawing.size));
    html! {
        figure.sideways[paper == Paper::Sideways] {
            figcaption {
                b { (printable(&automaton.template)) } " " span.detail { (remark) }
                @if modelled.iter().any(|number| *name(number) != automaton.template) {
                    div.detail { (names(modelled.iter().map(name))) }
                }
                @if !others.is_empty() {
                    div.detail { "As an abstraction: " (names(others.iter().map(name))) }
                }
            }
            @if let Some(drawing) = drawing { div.scroll { (drawing.svg) } }
            @if paper == Paper::TooSmall || is_abridged { (table) }
        }
    }
}

/// How a drawing can be printed on A4 or letter paper with its labels at 5.5 points or more.
#[derive(Clone, Copy, PartialEq)]
enum Paper {
    Upright,
    Sideways,
    TooSmall,
}

impl Paper {
    fn for_size(size: Point) -> Self {
        if size.x <= 980.0 && size.y <= 1280.0 {
            Self::Upright
        } else if size.x <= 1380.0 && size.y <= 870.0 {
            Self::Sideways
        } else {
            Self::TooSmall
        }
    }
}

fn table(Automaton { locations, initial, edges, .. }: &Automaton) -> Markup {
    let text = |text: &Text| html! { code class=(text.class) { (text.whole) } " " };
    let name = |at: usize| html! { code { (printable(&locations[at].name)) } };
    let is_plain = |at: usize| {
        at != *initial && locations[at].kind == LocationKind::Ordinary && locations[at].invariant.is_none()
    };
    let notable = locations.iter().enumerate().filter(|&(at, _)| !is_plain(at));
    html! {
        details open {
            summary {
                (counted(locations.len(), "location")) " and " (counted(edges.len(), "edge")) ", in full"
            }
            table.automaton {
                @for (at, location) in notable.take(MOST_ROWS) {
                    tr.dead[location.is_dead] {
                        td { (name(at)) }
                        td {
                            @if at == *initial { "initial " }
                            @if location.kind != LocationKind::Ordinary {
                                (format!("{:?} ", location.kind).to_lowercase())
                            }
                            @if let Some(invariant) = &location.invariant { (text(invariant)) }
                        }
                    }
                }
                @for edge in edges.iter().sorted_by_key(|edge| edge.source).take(MOST_ROWS) {
                    tr.dead[edge.is_dead] {
                        td { (name(edge.source)) " → " (name(edge.target)) }
                        td { @for label in &edge.labels { (text(label)) } }
                    }
                }
            }
            @if locations.len().max(edges.len()) > MOST_ROWS {
                p { "Only the first " (MOST_ROWS) " of each are listed." }
            }
        }
    }
}
