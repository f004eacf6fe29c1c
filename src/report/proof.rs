//! The proof of each claim, as a tree.

use itertools::{Itertools, chain};
use maud::{Markup, html};
use rustc_hash::FxHashSet;
use ttsb_check::Established;
use ttsb_check::format::{Certificate, Claim, Expr, Network, Part, Proof, Quantifier, Run, Statement};

use super::lemmas::{Lemmas, simulation_link};
use super::{chart, counted, lines, names, names_up_to};
use crate::network::Footprint;
use crate::story::{Story, equations};
use crate::uppaal::Origins;

const SHOWN_GOALS: usize = 4;
/// How many of the final values that a claim reads are shown.
const MOST_READ: usize = 400;
/// The parts of a split that are shown unfolded.
const OPEN_PARTS: usize = 6;

pub(super) struct Proofs<'a> {
    pub lemmas: Lemmas<'a>,
    /// Those of the certificate's network, number for number.
    origins: Option<&'a Origins>,
}

impl<'a> Proofs<'a> {
    pub fn new(certificate: &'a Certificate, origins: Option<&'a Origins>) -> Self {
        Self { lemmas: Lemmas::new(certificate), origins }
    }

    pub fn of(&self, claim: &Claim, established: &Established) -> Markup {
        html! {
            ul.tree {
                @match &claim.statement {
                    Statement::Query { quantifier, property, proof: Proof::Run(run) } => {
                        (self.run(*quantifier, *property, run))
                    }
                    Statement::Query { proof: Proof::Split(parts), .. } => (self.split(parts)),
                    Statement::Liveness { question, proof } => (self.liveness(*question, proof)),
                    Statement::Bounds { extremum, predicate, items } => {
                        @for ((item, proof), bound) in items.iter().zip(established.bounds.iter().flatten()) {
                            (self.bound(*extremum, *predicate, *item, proof, bound))
                        }
                    }
                    Statement::Timelock { proof, .. } => (self.timelock(proof)),
                    Statement::Refinement(index) => li { (self.lemmas.simulation(*index)) },
                }
                (self.proved_once(claim))
                (error_freedom(claim))
            }
        }
    }

    /// A chart of the run, and how it ends. `read` are the expressions of the claim.
    pub(super) fn tell(&self, story: Story, read: &[Expr]) -> Markup {
        let story = match self.origins {
            Some(origins) => story.with_origins(origins),
            None => story,
        };
        html! { (chart::run(&story)) (ending(self.lemmas.network, &story, read)) }
    }

    pub(super) fn tell_run(&self, run: &Run, read: &[Expr]) -> Markup {
        let network = self.lemmas.network;
        self.tell(Story::of_run(network, &network.system, run), read)
    }

    fn run(&self, quantifier: Quantifier, property: Expr, run: &Run) -> Markup {
        let refutes = quantifier == Quantifier::Always;
        html! {
            li {
                p {
                    b { @if refutes { "Counterexample" } @else { "Witness" } }
                    ": a run of " (counted(run.steps.len(), "step")) " of the whole system, replayed with "
                    "exact delays, at whose end the property " @if refutes { "fails." } @else { "holds." }
                }
                (self.tell_run(run, &[property]))
            }
        }
    }

    fn split(&self, parts: &[Part]) -> Markup {
        html! {
            @match parts {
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
    }

    fn part(&self, Part { goals, replacements, invariant, stores }: &Part) -> Markup {
        let lemmas = &self.lemmas;
        html! {
            li {
                b { (counted(goals.len(), "goal")) } ", true in every reachable state"
                div.goals {
                    @for &goal in goals.iter().take(SHOWN_GOALS) { div { (lemmas.goal(goal)) } }
                    @if goals.len() > SHOWN_GOALS { div { "and " (goals.len() - SHOWN_GOALS) " more" } }
                }
                ul {
                    @if replacements.len() <= 3 {
                        @for &index in replacements {
                            li { b { "Replacement" } " by " (lemmas.simulation(index)) }
                        }
                    } @else {
                        li {
                            b { (replacements.len()) " replacements" } ", in order, by simulations "
                            @for (position, &index) in replacements.iter().enumerate() {
                                @if position > 0 { ", " }
                                (simulation_link(index))
                            }
                        }
                    }
                    @if let Some(index) = *stores {
                        (lemmas.invariant(index, &html! {
                            ". It shows that " (lemmas.stores(index)) ", so the replacements need allow no "
                            "other values."
                        }))
                    }
                    (lemmas.invariant(*invariant, &html! {}))
                }
            }
        }
    }

    fn proved_once(&self, Claim { automorphisms, .. }: &Claim) -> Markup {
        html! {
            @if !automorphisms.is_empty() {
                li {
                    b { "Proved once" } ": these exchanges leave the system and its initial state as they "
                    "are, so what is shown of some processes holds of those that can take their places: "
                    (self.lemmas.exchanges(automorphisms))
                }
            }
        }
    }
}

fn error_freedom(claim: &Claim) -> Markup {
    html! {
        @if let Some(invariants) = &claim.error_free {
            li {
                b { "No run-time error" } " can occur in any process, by "
                @for (position, index) in invariants.iter().enumerate() {
                    @if position > 0 { ", " }
                    a href={ "#invariant-" (index) } { "I" (index) }
                }
            }
        }
    }
}

/// The last state, with what the claim reads of it first, and what follows it.
fn ending(network: &Network, Story { end, continues, .. }: &Story, read: &[Expr]) -> Markup {
    let Footprint { touches, observes, .. } = Footprint::of(network, read.iter().copied());
    let variables = FxHashSet::from_iter(touches.variables.ones().map(|cell| &network.variables[cell].name));
    let clocks = FxHashSet::from_iter(touches.clocks.ones().map(|cell| &network.clocks[cell]));
    let processes = FxHashSet::from_iter(observes.ones().map(|process| &network.processes[process].name));
    let location = |(process, at): &(String, String)| format!("{process}.{at}");
    let read = chain!(
        end.locations.iter().filter(|(process, _)| processes.contains(process)).map(location),
        equations(&end.variables.iter().filter(|(name, _)| variables.contains(name)).cloned().collect_vec()),
        equations(&end.clocks.iter().filter(|(name, _)| clocks.contains(name)).cloned().collect_vec()),
    );
    let read = read.collect_vec();
    html! {
        dl.facts.ending {
            dt { "Ends at time" } dd { (end.time) }
            @if !read.is_empty() { dt { "The query reads" } dd { b { (names_up_to(MOST_READ, read)) } } }
            dt { "Locations" } dd { (names(end.locations.iter().map(location))) }
            @if !end.variables.is_empty() { dt { "Variables" } dd { (names(equations(&end.variables))) } }
            @if !end.clocks.is_empty() { dt { "Clocks" } dd { (names(equations(&end.clocks))) } }
            @if let Some(continues) = continues {
                dt { "It goes on" } dd.lines { (lines(&continues.to_string())) }
            }
        }
    }
}
