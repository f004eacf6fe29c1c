//! The part of the page that shows the network: its automata, its cells, and its sources.

use itertools::Itertools;
use maud::{Markup, html};
use ttsb_check::format::{Certificate, Channel, LocationKind, Network, Role, Source, Variable};

use super::automaton::{self, Automaton, Text};
use super::{counted, drawing, layout, names};
use crate::audit::text::{printable, shortened};
use crate::uppaal::{self, Elaboration, File};

const MOST_ROWS: usize = 1000;
const MOST_SOURCE: usize = 500_000;

/// `source` is the elaboration of the certificate's sources, if that is the checked network.
pub(super) fn section(certificate: &Certificate, source: Option<&Elaboration>) -> Markup {
    let network = &certificate.network;
    let automata = source.map_or_else(|| automaton::as_checked(network), automaton::as_written);
    let system = network.system.iter().map(|&process| &network.processes[process as usize].name);
    html! {
        h2 { "Automata" }
        p {
            @if source.is_some() {
                "One drawing for each template. The embedded source gives the checked network, so the labels"
                " are as written there. An edge whose guard is false in every instance is left out."
            } @else {
                "Drawn from the checked network alone. Where a drawing has several instances, its labels are"
                " those of the first; " code { "ttsb-check --show" } " prints them all."
            }
        }
        p.legend {
            "A double ring is an initial location, U an urgent and C a committed one. Labels: "
            @for class in ["invariant", "select", "guard", "sync", "update"] {
                code class=(class) { (class) } " "
            }
        }
        div.figures { @for automaton in automata { (figure(automaton, network)) } }
        h2 { "Declarations" }
        dl.facts {
            @if !network.system.is_empty() { dt { "System" } dd { (names(system)) } }
            @if !network.variables.is_empty() {
                dt { "Variables" }
                dd { (names(network.variables.iter().map(variable))) }
            }
            @if network.clocks.len() > 1 { dt { "Clocks" } dd { (names(&network.clocks[1..])) } }
            @if !network.channels.is_empty() {
                dt { "Channels" } dd { (names(network.channels.iter().map(channel))) }
            }
            @if let Some(priorities) = priorities(network) { dt { "Priorities" } dd { (names(priorities)) } }
        }
        @if source.is_some() {
            @for source in certificate.provenance.sources.iter().filter(|it| it.role != Role::Queries) {
                (listing(source))
            }
        }
    }
}

fn variable(Variable { name, min, max, initial }: &Variable) -> String {
    format!("int[{min},{max}] {name} = {initial}")
}

fn channel(Channel { name, broadcast, urgent, .. }: &Channel) -> String {
    format!("{}{}{name}", if *urgent { "urgent " } else { "" }, if *broadcast { "broadcast " } else { "" })
}

/// What has a priority other than 0, if anything has.
fn priorities(network: &Network) -> Option<Vec<String>> {
    let processes = network.processes.iter().map(|process| (process.name.as_str(), process.priority));
    let channels = network.channels.iter().map(|channel| (channel.name.as_str(), channel.priority));
    let raised = processes
        .chain(channels)
        .chain([("default", network.default_priority)])
        .filter(|&(_, level)| level > 0);
    Some(raised.map(|(name, level)| format!("{name}: {level}")).collect_vec()).filter(|all| !all.is_empty())
}

fn figure(mut automaton: Automaton, network: &Network) -> Markup {
    let (modelled, others): (Vec<_>, Vec<_>) = automaton
        .instances
        .iter()
        .cloned()
        .partition(|(number, _)| network.system.is_empty() || network.system.contains(number));
    let (body, remark) = if !automaton.is_drawable() {
        (table(&automaton), "too large to draw")
    } else if automaton.has_layout() {
        (drawing::draw(&automaton), "the model's layout")
    } else {
        layout::lay_out(&mut automaton);
        (drawing::draw(&automaton), "automatic layout")
    };
    html! {
        figure {
            figcaption {
                b { (printable(&automaton.template)) } " " span.detail { (remark) }
                @if modelled.iter().any(|(_, name)| *name != automaton.template) {
                    div.detail { (names(modelled.iter().map(|(_, name)| name))) }
                }
                @if !others.is_empty() {
                    div.detail { "As an abstraction: " (names(others.iter().map(|(_, name)| name))) }
                }
            }
            (body)
        }
    }
}

fn table(Automaton { locations, initial, edges, .. }: &Automaton) -> Markup {
    let text = |text: &Text| html! { code class=(text.class) { (text.lines.join(" ")) } " " };
    let name = |at: usize| html! { code { (printable(&locations[at].name)) } };
    html! {
        details {
            summary {
                (counted(locations.len(), "location")) " and " (counted(edges.len(), "edge"))
                ", as a table (not printed unless opened)"
            }
            table {
                @for (at, location) in locations.iter().enumerate().take(MOST_ROWS) {
                    tr {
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
                @for edge in edges.iter().take(MOST_ROWS) {
                    tr {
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

fn listing(Source { name, bytes, .. }: &Source) -> Markup {
    let text = uppaal::decode(&File { path: name.clone(), bytes: bytes.clone() }).unwrap_or_default();
    // A lone carriage return ends a comment too.
    let text = shortened(&text, MOST_SOURCE).replace("\r\n", "\n").replace('\t', "    ");
    html! {
        details.source {
            summary { "The text of " code { (printable(name)) } }
            pre { (text.split(['\n', '\r']).map(printable).join("\n")) }
        }
    }
}
