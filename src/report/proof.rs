//! The proof of each claim as a tree, and the invariants and simulations that the trees rest on.

use itertools::{Itertools, izip};
use maud::{Markup, html};
use ttsb_check::format::{
    Certificate, Claim, Goal, Network, Part, Proof, Quantifier, Simulation, StateSet, Statement, Symmetry,
};

use super::{chart, counted, names};
use crate::audit::text::{expression, permissions, printable};
use crate::prove::abridged;
use crate::story::Story;

const SHOWN_GOALS: usize = 4;
/// The parts of a split that are shown unfolded.
const OPEN_PARTS: usize = 6;

pub(super) struct Proofs<'a> {
    certificate: &'a Certificate,
    invariants: Vec<Size>,
    simulations: Vec<Size>,
}

/// Of a state set.
struct Size {
    zones: usize,
    states: usize,
}

impl Size {
    fn cells(&self) -> Markup {
        html! {
            @for count in [self.zones, self.states] { td.number { (indicatif::HumanCount(count as u64)) } }
        }
    }
}

impl<'a> Proofs<'a> {
    pub fn new(certificate: &'a Certificate) -> Self {
        let size = |set: &StateSet, sides: &[&Vec<u32>]| {
            let width = sides.iter().map(|side| certificate.network.variables.len() + side.len()).sum();
            let states = set.unpack(width).expect("the checker has read this set").states;
            Size { zones: states.iter().map(|(_, members)| members.len()).sum(), states: states.len() }
        };
        Self {
            certificate,
            invariants: certificate.invariants.iter().map(|it| size(&it.states, &[&it.processes])).collect(),
            simulations: certificate
                .simulations
                .iter()
                .map(|it| size(&it.pairs, &[&it.group, &it.abstraction]))
                .collect(),
        }
    }

    fn network(&self) -> &'a Network {
        &self.certificate.network
    }

    fn processes(&self, list: &[u32]) -> Markup {
        names(list.iter().map(|&process| &self.network().processes[process as usize].name))
    }

    pub fn of(&self, claim: &Claim) -> Markup {
        let network = self.network();
        match &claim.statement {
            Statement::Query { quantifier, proof: Proof::Run(run), .. } => html! {
                ul.tree { li {
                    b { @if *quantifier == Quantifier::Always { "Counterexample" } @else { "Witness" } }
                    ": a run of " (counted(run.steps.len(), "step")) " of the whole system, replayed with "
                    "exact delays, at whose end the property "
                    @if *quantifier == Quantifier::Always { "fails." } @else { "holds." }
                } }
                (chart::run(&Story::of_run(network, &network.system, run)))
            },
            Statement::Query { proof: Proof::Split(parts), .. } => html! {
                ul.tree {
                    @match &parts[..] {
                        [] => li { b { "Constant" } ": the property has the same value in every state." },
                        [part] => (self.part(part)),
                        _ => li {
                            b { "Split" } " into " (parts.len()) " parts, whose goals together give the claim"
                            ul { @for part in parts.iter().take(OPEN_PARTS) { (self.part(part)) } }
                            @if parts.len() > OPEN_PARTS {
                                details {
                                    summary {
                                        (counted(parts.len() - OPEN_PARTS, "more part"))
                                        " (not printed unless opened)"
                                    }
                                    ul { @for part in &parts[OPEN_PARTS..] { (self.part(part)) } }
                                }
                            }
                        },
                    }
                }
            },
            &Statement::Refinement(index) => html! { ul.tree { li { (self.simulation_link(index)) } } },
        }
    }

    fn part(&self, Part { goals, replacements, invariant }: &Part) -> Markup {
        let goal = |&Goal { property, negated }| {
            let text = printable(&expression(self.network(), property));
            if negated { format!("not ({text})") } else { text }
        };
        let processes = &self.certificate.invariants[*invariant as usize].processes;
        html! {
            li {
                b { (counted(goals.len(), "goal")) } ", true in every reachable state"
                div.goals {
                    @for text in goals.iter().take(SHOWN_GOALS).map(goal) { div { code { (text) } } }
                    @if goals.len() > SHOWN_GOALS { div { "and " (goals.len() - SHOWN_GOALS) " more" } }
                }
                ul {
                    @match &replacements[..] {
                        [] => {}
                        [_] | [_, _] | [_, _, _] => @for &index in replacements {
                            li { b { "Replacement" } " by " (self.simulation_link(index)) }
                        },
                        _ => li {
                            b { (replacements.len()) " replacements" } ", in order, by simulations "
                            @for (position, index) in replacements.iter().enumerate() {
                                @if position > 0 { ", " }
                                a href={ "#simulation-" (index) } { "S" (index) }
                            }
                        },
                    }
                    li {
                        a href={ "#invariant-" (invariant) } { b { "Invariant I" (invariant) } } " of "
                        @if replacements.is_empty() { "the whole system" }
                        @else { (self.processes(processes)) }
                        ": " (counted(self.invariants[*invariant as usize].zones, "zone"))
                        (up_to(&self.certificate.invariants[*invariant as usize].symmetry))
                    }
                }
            }
        }
    }

    fn simulation_link(&self, index: u32) -> Markup {
        let simulation = &self.certificate.simulations[index as usize];
        html! {
            a href={ "#simulation-" (index) } { b { (kind(simulation)) " S" (index) } } ", that "
            (self.relation(simulation)) ": " (counted(self.simulations[index as usize].zones, "zone"))
            (up_to(&simulation.symmetry))
        }
    }

    fn relation(&self, Simulation { group, abstraction, holds, .. }: &Simulation) -> Markup {
        html! {
            (self.processes(group)) @if *holds { " is" } @else { " is not" } " simulated by "
            (self.processes(abstraction))
        }
    }

    /// Every invariant and simulation, once.
    pub fn lemmas(&self) -> Markup {
        let Certificate { invariants, simulations, .. } = self.certificate;
        html! {
            @if !invariants.is_empty() || !simulations.is_empty() {
                h2 { "Invariants and simulations" }
                table {
                    thead {
                        tr {
                            th { "Name" } th { "About" } th.number { "Zones" } th.number { "Discrete states" }
                        }
                    }
                    @for (index, simulation, size) in izip!(0.., simulations, &self.simulations) {
                        tr id={ "simulation-" (index) } {
                            td.fixed { (kind(simulation)) " S" (index) }
                            td {
                                (self.relation(simulation))
                                div.detail {
                                    "The environment may: "
                                    @match &permissions(self.network(), &simulation.interface)[..] {
                                        [] => "only let time pass",
                                        all => (names(all)),
                                    }
                                }
                                (self.symmetry(&simulation.symmetry))
                            }
                            (size.cells())
                        }
                    }
                    @for (index, invariant, size) in izip!(0.., invariants, &self.invariants) {
                        tr id={ "invariant-" (index) } {
                            td.fixed { "Invariant I" (index) }
                            td { (self.processes(&invariant.processes)) (self.symmetry(&invariant.symmetry)) }
                            (size.cells())
                        }
                    }
                }
            }
        }
    }

    fn symmetry(&self, Symmetry { generators, .. }: &Symmetry) -> Markup {
        let name = |process: u32| &self.network().processes[process as usize].name;
        let exchanges = generators.iter().map(|generator| {
            abridged(
                &generator.processes.iter().map(|&(a, b)| format!("{} ↔ {}", name(a), name(b))).collect_vec(),
            )
        });
        html! {
            @if !generators.is_empty() {
                div.detail {
                    "Symmetry, with " (counted(generators.len(), "generator")) ": " (names(exchanges))
                }
            }
        }
    }
}

fn kind(simulation: &Simulation) -> &'static str {
    if simulation.holds { "Simulation" } else { "Refutation" }
}

fn up_to(symmetry: &Symmetry) -> Markup {
    html! { @if !symmetry.generators.is_empty() { ", up to " b { "symmetry" } } }
}
