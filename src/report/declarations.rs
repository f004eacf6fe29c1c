//! The part of the page with the declarations that the automata's labels use, and the source files.

use std::fmt::Display;

use itertools::Itertools;
use maud::{Markup, html};
use ttsb_check::format::{Certificate, Channel, Network, Source, Variable};

use super::text::{folded_families, lines};
use crate::grouping::grouped;
use crate::network::{ConstantOrigin, FunctionOrigin};
use crate::trace::notation::{extent, printable, shortened, stem};
use crate::uppaal::{self, Elaboration, File};

const MOST_ROWS: usize = 1000;
const MOST_SOURCE: usize = 500_000;

/// `source` is the elaboration of the certificate's sources, if that is the checked network.
pub(super) fn section(certificate: &Certificate, files: &[Source], source: Option<&Elaboration>) -> Markup {
    let network = &certificate.network;
    let system = network.system.iter().map(|&process| network.processes[process as usize].name.as_str());
    let (family, constant) =
        certificate.for_all.as_ref().map_or((None, ""), |it| (it.family.as_ref(), &it.constant));
    let declared = (0..)
        .zip(&network.variables)
        .map(|(index, it)| (it, extent(network, family, constant, index)))
        .collect_vec();
    let ranged = families(&declared, |(it, _)| &it.name, |(it, [max, _])| (it.min, max.clone()));
    let clocks = families(&network.clocks[1..], |name| name, |_| ());
    let kinds = families(&network.channels, |it| &it.name, |it| (it.urgent, it.broadcast));
    html! {
        h2 { "Declarations" }
        dl.facts {
            (fact("System", folded_families(system)))
            @if let Some(source) = source {
                (fact("Constants", valued(source, &source.origins.constants)))
                (fact("Types", valued(source, &source.origins.types)))
            }
            (fact("Variables", ranged.map(variables).collect()))
            (fact("Clocks", clocks.map(|family| span(&family, |name| name)).collect()))
            (fact("Channels", kinds.map(channels).collect()))
            (fact("Priorities", priorities(network)))
        }
        @if let Some(source) = source {
            (functions(&source.origins.functions))
            @for source in files { (listing(source)) }
        }
    }
}

fn fact(title: &str, entries: Vec<String>) -> Markup {
    html! {
        @if !entries.is_empty() {
            dt { (title) }
            dd {
                @for entry in entries.iter().take(MOST_ROWS) {
                    code.entry { (printable(&shortened(entry, 2000))) } " "
                }
                @if entries.len() > MOST_ROWS { "and " (entries.len() - MOST_ROWS) " more" }
            }
        }
    }
}

/// Such as `N = 3`, `P.LIMIT = 5` if all of a template's processes agree, or else `P(0).me = 0, P(1).me = 1`.
fn valued(Elaboration { network, origins, .. }: &Elaboration, all: &[ConstantOrigin]) -> Vec<String> {
    let template = |it: &ConstantOrigin| it.owner.map(|owner| &origins.processes[owner as usize].template);
    let entry = |owner: Option<&String>, ConstantOrigin { name, value, .. }: &ConstantOrigin| {
        format!("{}{name} = {value}", owner.map_or(String::new(), |owner| format!("{owner}.")))
    };
    let of_process =
        |it: &ConstantOrigin| entry(it.owner.map(|owner| &network.processes[owner as usize].name), it);
    let is_argument = |it: &ConstantOrigin| {
        it.owner
            .is_some_and(|owner| network.processes[owner as usize].name.ends_with(&format!("({})", it.value)))
    };
    let of_group = |group: Vec<&ConstantOrigin>| match group.iter().map(|it| &it.value).all_equal() {
        true => entry(template(group[0]), group[0]),
        false if group.iter().all(|it| is_argument(it)) => span(&group, of_process),
        false => group.into_iter().map(of_process).join(", "),
    };
    grouped(all, |&it| (template(it), &it.name)).into_iter().map(of_group).collect()
}

fn functions(functions: &[FunctionOrigin]) -> Markup {
    html! {
        @if !functions.is_empty() { h2 { "Functions" } }
        @for group in grouped(functions, |&function| &function.template) {
            h3 {
                @match &group[0].template {
                    Some(template) => { "Of " (printable(template)) }
                    None => "Global",
                }
            }
            @for function in group { pre.function { (lines(&function.text)) } }
        }
    }
}

/// Groups the declarations of one kind whose names differ only in their indices and in their processes' arguments.
fn families<T, K: std::hash::Hash + Eq>(
    things: &[T],
    name: impl Fn(&T) -> &String,
    kind: impl Fn(&T) -> K,
) -> impl Iterator<Item = Vec<&T>> {
    grouped(things, |&thing| (stem(name(thing)), kind(thing))).into_iter()
}

/// Such as `a[0] … a[9]`.
fn span<'a, T, N: Display>(family: &[&'a T], name: impl Fn(&'a T) -> N) -> String {
    match family {
        [first, _, .., last] => format!("{} … {}", name(first), name(last)),
        few => few.iter().map(|thing| name(thing)).join(", "),
    }
}

/// Each variable comes with its greatest and its initial value.
fn variables(family: Vec<&(&Variable, [String; 2])>) -> String {
    let ((Variable { min, .. }, [max, initial]), names) = (family[0], span(&family, |it| &it.0.name));
    match family.iter().all(|(_, [_, other])| other == initial) {
        true => format!("int[{min},{max}] {names} = {initial}"),
        false => {
            format!(
                "int[{min},{max}] {names} = {{{}}}",
                family.iter().map(|(_, [_, initial])| initial).format(", ")
            )
        }
    }
}

fn channels(family: Vec<&Channel>) -> String {
    let urgent = if family[0].urgent { "urgent " } else { "" };
    let broadcast = if family[0].broadcast { "broadcast " } else { "" };
    format!("{urgent}{broadcast}{}", span(&family, |it| &it.name))
}

/// The channels and processes with a priority other than 0.
fn priorities(network: &Network) -> Vec<String> {
    let processes = network.processes.iter().map(|process| (process.name.as_str(), process.priority));
    let channels = network.channels.iter().map(|channel| (channel.name.as_str(), channel.priority));
    let all = processes.chain(channels).chain([("default", network.default_priority)]);
    all.filter(|&(_, level)| level > 0).map(|(name, level)| format!("{name}: {level}")).collect()
}

fn listing(Source { name, bytes, .. }: &Source) -> Markup {
    let text = uppaal::decode(&File { path: name.clone(), bytes: bytes.clone() }).unwrap_or_default();
    html! {
        details.source {
            summary { "The text of " code { (printable(name)) } }
            pre { (lines(&shortened(&text, MOST_SOURCE))) }
        }
    }
}
