//! The proof of each claim, as a tree.

use maud::{Markup, html};
use ttsb_check::Established;
use ttsb_check::format::{Claim, Expr, Part, Proof, Quantifier, Run, Statement};

use super::lemmas::{Proofs, invariant_links, simulation_links};
use super::text::folded;
use crate::trace::notation::counted;

const SHOWN_GOALS: usize = 4;
/// The parts of a split that are shown unfolded.
const OPEN_PARTS: usize = 6;

impl Proofs<'_> {
    /// The proof of a claim of a nested certificate. Its lemmas are in no table, so it has no links.
    pub fn of_instance(&self, claim: &Claim, established: &Established) -> Markup {
        match claim.statement {
            Statement::Refinement(index) => {
                html! { ul.tree { li { b { "Refutation" } ", that " (self.unlinked_simulation(index)) } } }
            }
            _ => self.of(claim, established),
        }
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
                    Statement::Values { predicate, items } => {
                        @for ((item, proof), values) in items.iter().zip(established.bounds.iter().flatten()) {
                            (self.values(*predicate, *item, proof, values))
                        }
                    }
                    Statement::Timelock { proof, .. } => (self.timelock(proof)),
                    // The page shows the proof of the nested certificate.
                    Statement::AtSize { .. } => {}
                    Statement::Refinement(index) => li { (self.simulation(*index)) },
                }
                (self.proved_once(claim))
                (error_freedom(claim))
                (self.views_of(claim))
            }
        }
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
                (self.run_trace(run, &[property]))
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
                    (folded(parts, OPEN_PARTS, "more part", |parts| html! {
                        ul { @for part in parts { (self.part(part)) } }
                    }))
                },
            }
        }
    }

    fn part(&self, Part { goals, replacements, invariant, stores }: &Part) -> Markup {
        html! {
            li {
                b { (counted(goals.len(), "goal")) } ", true in every reachable state"
                div.goals {
                    @for &goal in goals.iter().take(SHOWN_GOALS) { div { (self.goal(goal)) } }
                    @if goals.len() > SHOWN_GOALS { div { "and " (goals.len() - SHOWN_GOALS) " more" } }
                }
                ul {
                    @if replacements.len() <= 3 {
                        @for &index in replacements {
                            li { b { "Replacement" } " by " (self.simulation(index)) }
                        }
                    } @else {
                        li {
                            b { (replacements.len()) " replacements" } ", in order, by simulations "
                            (simulation_links(replacements.iter().copied()))
                        }
                    }
                    @if let Some(index) = *stores {
                        (self.invariant(index, &html! {
                            ". It shows that " (self.stores(index)) ", so the replacements need allow no "
                            "other values."
                        }))
                    }
                    (self.invariant(*invariant, &html! {}))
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
                    (self.exchanges(automorphisms))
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
                (invariant_links(invariants.iter().copied()))
            }
        }
    }
}
