//! The invariants, simulations and ranked sets that the proofs rest on: a link to each, and a table of all.

use std::collections::BTreeSet;

use itertools::{Itertools, izip};
use maud::{Markup, html};
use ttsb_check::format::{
    Abstraction, Aim, Certificate, Expr, FamilyViews, Generator, Goal, Invariant, Network, Node, Purpose,
    Simulation, StateSet, Symmetry,
};

use super::families::{Family, families};
use super::text::{LARGE_FAMILY, SHOWN_NAMES, folded_families, names, names_up_to};
use crate::engines::cegar::describe_with;
use crate::grouping::grouped;
use crate::network::Origins;
use crate::trace::notation::{abridged, counted, pattern_expression, permissions, printable, stem, values};

/// In a list of invariants, the links or ranges of links.
const SHOWN_LINKS: usize = 8;

/// What the branches of all proof trees draw on.
pub(super) struct Proofs<'a> {
    pub certificate: &'a Certificate,
    pub network: &'a Network,
    /// Where the network's parts were written, if the source numbers them as the certificate does.
    pub origins: Option<&'a Origins>,
    pub invariants: Vec<Size>,
    simulations: Vec<Size>,
    ranked_sets: Vec<Size>,
    /// For each invariant that is no view, what it keeps and forgets.
    abstractions: Vec<Markup>,
    pub families: Vec<Family<'a>>,
}

/// The size of a state set, and the hints of its members.
#[derive(Default)]
pub(super) struct Size {
    pub zones: usize,
    states: usize,
    /// For a view, these are the joins that are witnesses.
    pub hints: BTreeSet<u32>,
}

impl Size {
    /// No state of the set has more than `width` cells.
    fn of(set: &StateSet, width: usize) -> Self {
        let mut size = Self::default();
        let counting = set.read_states(width, usize::MAX, |_, members| {
            size.zones += members.len();
            size.states += 1;
            size.hints.extend(members.iter().flat_map(|member| &member.hints));
            Ok::<_, ttsb_check::format::ReadError>(())
        });
        counting.expect("the checker has read this set");
        size
    }

    pub fn cells(&self) -> Markup {
        html! {
            @for count in [self.zones, self.states] { td.number { (indicatif::HumanCount(count as u64)) } }
        }
    }

    fn phrase(&self, symmetry: &Symmetry) -> Markup {
        html! {
            (counted(self.zones, "zone")) @if !symmetry.generators.is_empty() { ", up to " b { "symmetry" } }
        }
    }
}

impl<'a> Proofs<'a> {
    pub fn new(certificate: &'a Certificate, origins: Option<&'a Origins>) -> Self {
        let Certificate { network, invariants, simulations, ranked_sets, .. } = certificate;
        // Each side is a list of processes, with a copy of the variables.
        let width = |sides: &[&Vec<u32>]| {
            sides.iter().map(|side| network.variables.len() + side.len()).sum::<usize>()
        };
        let size = |set, views: &Option<FamilyViews>, sides: &[&Vec<u32>]| {
            let Some(FamilyViews { tallies, views, .. }) = views else { return Size::of(set, width(sides)) };
            // Each literal is a node.
            let most = (views.len() + 1) * (width(sides) + 1) + network.nodes.len() + 2 * tallies.len();
            let zones = views.iter().map(|set| Size::of(set, most).zones).sum();
            Size { zones, states: zones, ..Size::default() }
        };
        Self {
            certificate,
            network,
            origins,
            invariants: invariants
                .iter()
                .map(|it| size(&it.states, &it.family_views, &[&it.processes]))
                .collect(),
            simulations: simulations
                .iter()
                .map(|it| size(&it.pairs, &it.family_views, &[&it.group, &it.abstraction]))
                .collect(),
            ranked_sets: ranked_sets.iter().map(|it| size(&it.states, &None, &[&network.system])).collect(),
            abstractions: invariants.iter().map(|it| abstraction(network, it)).collect(),
            families: families(certificate),
        }
    }

    pub fn expression(&self, expr: Expr) -> Markup {
        html! { code { (printable(&pattern_expression(self.network, &self.constant(), expr))) } }
    }

    pub fn is_true(&self, expr: Expr) -> bool {
        matches!(self.network.nodes[expr as usize], Node::Constant(value) if value != 0)
    }

    pub fn goal(&self, Goal { property, negated }: Goal) -> Markup {
        let text = printable(&pattern_expression(self.network, &self.constant(), property));
        html! { code { @if negated { "not (" (text) ")" } @else { (text) } } }
    }

    pub fn processes(&self, list: &[u32]) -> Markup {
        names(self.process_names(list))
    }

    fn process_names(&self, list: &[u32]) -> impl Iterator<Item = &String> {
        list.iter().map(|&process| &self.network.processes[process as usize].name)
    }

    /// The branch for an invariant that is no view.
    pub fn plain_invariant(&self, index: u32, role: &Markup) -> Markup {
        let invariant = &self.certificate.invariants[index as usize];
        if let Some(views) = &invariant.family_views {
            return self.family_invariant(index, invariant, views, role);
        }
        html! {
            li {
                a href={ "#invariant-" (index) } { b { "Invariant I" (index) } }
                " of " (self.subject(invariant))
                ": " (self.invariants[index as usize].phrase(&invariant.symmetry))
                @if invariant.abstraction.is_some() {
                    ", by " b { "abstraction" } ", which holds however the forgotten parts behave"
                }
                (role)
                (self.abstractions[index as usize])
            }
        }
    }

    pub fn subject(&self, Invariant { processes, .. }: &Invariant) -> Markup {
        if *processes == self.network.system {
            html! { "the whole system" }
        } else {
            self.processes(processes)
        }
    }

    /// A branch of a proof's tree, with what is true of the set.
    pub fn ranked_set(&self, index: u32) -> Markup {
        let set = &self.certificate.ranked_sets[index as usize];
        html! {
            li {
                a href={ "#ranked-set-" (index) } { b { (set_kind(set.purpose)) " R" (index) } } ": "
                (self.ranked_sets[index as usize].phrase(&set.symmetry))
                @if set.abstraction.is_some() { ", by " b { "abstraction" } }
                ". " (self.purpose(set.purpose))
                @if let Some(it) = &set.abstraction { (kept_and_forgotten(self.network, &self.network.system, it)) }
                @if let Purpose::CanReach(Aim::Pump(inner)) = set.purpose { ul { (self.ranked_set(inner)) } }
            }
        }
    }

    fn purpose(&self, purpose: Purpose) -> Markup {
        html! {
            @match purpose {
                Purpose::MustReach(goal) => {
                    "From each of its states, every step leads to " (self.goal(goal))
                    " or to a lower rank, no delay raises the rank, and none can wait for ever or stop "
                    "short of the goal. Ranks cannot fall for ever."
                }
                Purpose::CanReach(Aim::Cycle(goal)) => {
                    "From each of its states, some run takes a step back into the set, with "
                    (self.goal(goal)) " true all the way."
                }
                Purpose::CanReach(Aim::TimeUnit) => {
                    "From each of its states, some run lets one time unit pass."
                }
                Purpose::CanReach(Aim::Predicate { predicate, clock, .. }) if self.is_true(predicate) => {
                    "In each of its states, " code { (printable(&self.network.clocks[clock as usize])) }
                    " is measured."
                }
                Purpose::CanReach(Aim::Predicate { predicate, clock, .. }) => {
                    "From each of its states, some run reaches " (self.expression(predicate))
                    " without setting " code { (printable(&self.network.clocks[clock as usize])) } "."
                }
                Purpose::CanReach(Aim::Value { predicate, clock, offset, timer, .. }) => {
                    "From each of its states, some run reaches " (self.expression(predicate)) " without setting "
                    code { (printable(&self.network.clocks[clock as usize])) } ", just when the timer is " (timer)
                    " and the item is that clock plus " (offset) ". A lap that ends here ends with the timer at 1."
                }
                Purpose::CanReach(Aim::Pump(inner)) => {
                    "From each of its states, some run lets a time unit pass without setting the clock, and "
                    "ends both in this set and in R" (inner) "."
                }
                Purpose::Trap => "No delay or step leaves it, and no run within it lets one time unit pass.",
            }
        }
    }

    pub fn simulation(&self, index: u32) -> Markup {
        let simulation = &self.certificate.simulations[index as usize];
        html! {
            a href={ "#simulation-" (index) } { b { (kind(simulation)) " S" (index) } } ", that "
            (self.unlinked_simulation(index))
        }
    }

    pub fn unlinked_simulation(&self, index: u32) -> Markup {
        let simulation = &self.certificate.simulations[index as usize];
        html! {
            (self.relation(simulation)) ": "
            @match (&simulation.image_of, &simulation.family_views) {
                (Some((original, _)), _) => { "a renaming of " (simulation_links([*original])) }
                (_, Some(views)) => (self.views_phrase(views, self.simulations[index as usize].zones)),
                _ => (self.simulations[index as usize].phrase(&simulation.symmetry)),
            }
        }
    }

    fn relation(&self, Simulation { group, abstraction, holds, .. }: &Simulation) -> Markup {
        html! {
            (self.processes(group)) @if *holds { " is" } @else { " is not" } " simulated by "
            (self.processes(abstraction))
        }
    }

    /// The values that an invariant shows to be the only ones assigned.
    pub fn stores(&self, index: u32) -> Markup {
        let stored = |(variable, ranges): &(u32, Vec<(i32, i32)>)| {
            let name = &self.network.variables[*variable as usize].name;
            if ranges.is_empty() {
                format!("{name} is never set")
            } else {
                format!("{name} is only set to {}", values(ranges))
            }
        };
        names(self.certificate.invariants[index as usize].stores.iter().map(stored))
    }

    pub fn exchanges<'g>(&self, generators: impl IntoIterator<Item = &'g Generator>) -> Markup {
        names(self.exchange_names(generators))
    }

    /// Describes each renaming by the processes that it exchanges.
    pub fn exchange_names<'g>(&self, generators: impl IntoIterator<Item = &'g Generator>) -> Vec<String> {
        let name = |process: u32| &self.network.processes[process as usize].name;
        Vec::from_iter(generators.into_iter().map(|generator| {
            let pairs = generator.processes.iter().map(|&(a, b)| format!("{} ↔ {}", name(a), name(b)));
            Some(abridged(&pairs.collect_vec()))
                .filter(|text| !text.is_empty())
                .unwrap_or("cells only".into())
        }))
    }

    /// The section that lists each lemma once, except the views.
    pub fn lemmas(&self) -> Markup {
        let Certificate { invariants, simulations, ranked_sets, .. } = self.certificate;
        let invariants = izip!(0.., invariants, &self.invariants).filter(|(_, it, _)| it.view.is_none());
        let templates = |list: &[u32]| self.process_names(list).map(|name| stem(name)).dedup().collect_vec();
        let invariants = Vec::from_iter(invariants.map(|(index, it, size)| Row {
            index,
            kind: "Invariant",
            about: self.about_invariant(index, it),
            size,
            templates: [templates(&it.processes), Vec::new()],
        }));
        let simulations =
            Vec::from_iter(izip!(0.., simulations, &self.simulations).map(|(index, it, size)| Row {
                index,
                kind: kind(it),
                about: self.about_simulation(it),
                size,
                templates: [templates(&it.group), templates(&it.abstraction)],
            }));
        html! {
            @if invariants.len() + simulations.len() + ranked_sets.len() > 0 {
                h2 { "State sets" }
                table {
                    thead {
                        tr {
                            th { "Name" } th { "About" } th.number { "Zones" } th.number { "Discrete states" }
                        }
                    }
                    (rows("simulation", "S", &simulations))
                    (rows("invariant", "I", &invariants))
                    @for (index, set, size) in izip!(0.., ranked_sets, &self.ranked_sets) {
                        tr id={ "ranked-set-" (index) } {
                            td.fixed { (set_kind(set.purpose)) " R" (index) }
                            td { (self.purpose(set.purpose)) (self.symmetry(&set.symmetry)) }
                            (size.cells())
                        }
                    }
                }
            }
        }
    }

    fn about_simulation(&self, simulation: &Simulation) -> Markup {
        html! {
            (self.relation(simulation))
            div.detail {
                "The environment may: "
                @match &permissions(self.network, &simulation.interface)[..] {
                    [] => "only let time pass",
                    all => (names(all)),
                }
            }
            @if let Some((original, renaming)) = &simulation.image_of {
                div.detail {
                    "It needs no pairs of its own: it is " (simulation_links([*original])) " under the renaming "
                    (self.exchanges([renaming]))
                }
            }
            @if let Some(views) = &simulation.family_views { (self.about_views(views)) }
            (self.symmetry(&simulation.symmetry))
        }
    }

    fn about_invariant(&self, index: u32, invariant: &Invariant) -> Markup {
        html! {
            (self.processes(&invariant.processes))
            (self.abstractions[index as usize])
            @if !invariant.stores.is_empty() { div.detail { "Shows that " (self.stores(index)) } }
            (self.faultless(index, SHOWN_NAMES))
            (self.symmetry(&invariant.symmetry))
        }
    }

    /// A remark, if an invariant does not rule out every run-time error. It names at most `most` processes.
    pub fn faultless(&self, index: u32, most: usize) -> Markup {
        let Invariant { processes, faultless, .. } = &self.certificate.invariants[index as usize];
        html! {
            @if faultless.len() < processes.len() {
                div.detail {
                    @if faultless.is_empty() { "It rules out no run-time errors." } @else {
                        "It rules out the run-time errors only of "
                        (names_up_to(most, self.process_names(faultless)))
                    }
                }
            }
        }
    }

    fn symmetry(&self, Symmetry { generators, .. }: &Symmetry) -> Markup {
        html! {
            @if !generators.is_empty() {
                div.detail {
                    "Symmetry, with " (counted(generators.len(), "generator")) ": "
                    (self.exchanges(generators))
                }
            }
        }
    }
}

/// A state set in the table.
struct Row<'a> {
    index: u32,
    kind: &'static str,
    about: Markup,
    size: &'a Size,
    /// The stems of the names of the processes on each side.
    templates: [Vec<String>; 2],
}

/// Of many rows about the same templates, the first stands for all, and the others are folded under it.
fn rows(anchor: &str, letter: &str, all: &[Row]) -> Markup {
    let row = |Row { index, kind, about, size, .. }: &Row| {
        html! { tr id={ (anchor) "-" (index) } { td.fixed { (kind) " " (letter) (index) } td { (about) } (size.cells()) } }
    };
    html! {
        @for alike in grouped(all, |&row| (row.kind, &row.templates)) {
            @let (shown, rest) = alike.split_at(if alike.len() > LARGE_FAMILY { 1 } else { alike.len() });
            @for it in shown { (row(it)) }
            @if !rest.is_empty() {
                @let (zones, states) = (rest.iter().map(|it| it.size.zones).sum(), rest.iter().map(|it| it.size.states).sum());
                tr.folded {
                    td.fixed { (links(anchor, letter, rest.iter().map(|it| it.index))) }
                    td {
                        details {
                            summary { (rest.len()) " more about the same templates (not printed unless opened)" }
                            table { @for it in rest { (row(it)) } }
                        }
                    }
                    (Size { zones, states, ..Size::default() }.cells())
                }
            }
        }
    }
}

fn abstraction(network: &Network, invariant: &Invariant) -> Markup {
    let Invariant { abstraction: Some(abstraction), view: None, .. } = invariant else { return html! {} };
    kept_and_forgotten(network, &invariant.processes, abstraction)
}

fn kept_and_forgotten(network: &Network, processes: &[u32], abstraction: &Abstraction) -> Markup {
    let description = describe_with(network, processes, abstraction, |names| {
        let entries = folded_families(names);
        let more = entries.len().checked_sub(SHOWN_NAMES + 1).map(|more| format!(" and {} more", more + 1));
        entries.iter().take(SHOWN_NAMES).join(", ") + &more.unwrap_or_default()
    });
    html! {
        dl.facts.abstraction {
            @for (title, phrases) in [("Keeps", description.kept), ("Forgets", description.forgotten)] {
                dt { (title) }
                dd {
                    @if phrases.is_empty() { "nothing" }
                    @for phrase in phrases.iter().take(SHOWN_NAMES) { div { (printable(phrase)) } }
                    @if phrases.len() > SHOWN_NAMES { "and " (phrases.len() - SHOWN_NAMES) " more" }
                }
            }
        }
    }
}

/// Links in ascending order.
pub(super) fn invariant_links(indices: impl IntoIterator<Item = u32>) -> Markup {
    links("invariant", "I", indices.into_iter().sorted().dedup())
}

pub(super) fn simulation_links(indices: impl IntoIterator<Item = u32>) -> Markup {
    links("simulation", "S", indices)
}

/// Such as "I0, I3–I7". The list is cut short if it is long.
fn links(anchor: &str, letter: &str, indices: impl IntoIterator<Item = u32>) -> Markup {
    let indices = Vec::from_iter(indices);
    let runs = indices.chunk_by(|a, b| a + 1 == *b);
    let runs = runs.flat_map(|run| run.chunks(if run.len() > 2 { run.len() } else { 1 })).collect_vec();
    let more: usize = runs.iter().skip(SHOWN_LINKS).map(|run| run.len()).sum();
    let link = |index: &u32| html! { a href={ "#" (anchor) "-" (index) } { (letter) (index) } };
    html! {
        @for (position, run) in runs.iter().take(SHOWN_LINKS).enumerate() {
            @if position > 0 { ", " }
            (link(&run[0])) @if let [_, .., last] = run { "–" (link(last)) }
        }
        @if more > 0 { " and " (more) " more" }
    }
}

fn kind(simulation: &Simulation) -> &'static str {
    if simulation.holds { "Simulation" } else { "Refutation" }
}

fn set_kind(purpose: Purpose) -> &'static str {
    match purpose {
        Purpose::MustReach(_) => "Must-reach set",
        Purpose::CanReach(_) => "Can-reach set",
        Purpose::Trap => "Trap",
    }
}
