//! The engine for the goals of a pattern that depend on its size.

use std::sync::Arc;
use std::time::Instant;

use ttsb_check::format::{FamilyViews, Invariant, Simulation};

use super::attempts::{Defeat, GREATEST_BOUND, Proof, WIDEST, with_prover};
use super::export::family_views;
use super::fixpoint::Failure;
use super::flaw::OUTSIDE_FRAGMENT;
use super::subject::Subject;
use super::uniformity::Uniform;
use crate::budget::{Effort, Stop};
use crate::certificate::{self, Evidence};
use crate::engines::engine::{Context, Engine};
use crate::engines::goal::{Goal, Property};
use crate::engines::lemma::{Lemma, LemmaKind};
use crate::engines::report::{Outcome, Report, Sizes};
use crate::network::Analysed;
use crate::trace::notation::{counted, tally};

pub(crate) struct Parameterised;

/// Whether the network is a pattern, and the goal is about a part of it that is not the same at every size.
pub(crate) fn depends_on_size(analysed: &Analysed, goal: &Goal) -> bool {
    analysed.pattern.is_some_and(|pattern| {
        let interface_varies = match &goal.property {
            Property::Simulation { question, .. } => pattern.varying_in(&question.interface).is_some(),
            _ => false,
        };
        interface_varies
            || !pattern.is_plain(analysed.network, &goal.networks().concat(), &goal.property.expressions())
    })
}

impl Engine for Parameterised {
    fn accepts(&self, goal: &Goal) -> bool {
        matches!(goal.property, Property::Safety(_) | Property::ErrorFreedom | Property::Simulation { .. })
    }

    fn is_parameterised(&self) -> bool {
        true
    }

    fn run(&self, goals: &[Goal], context: &Context) -> Result<(), Stop> {
        let Some(pattern) = context.analysed.pattern else { return Ok(()) };
        for goal in goals {
            context
                .results
                .report(goal, decide(Subject::new(context.analysed, pattern, goal), goal, context));
        }
        Ok(())
    }
}

fn decide(subject: Subject, goal: &Goal, context: &Context) -> Report {
    let (start, constant) = (Instant::now(), &subject.pattern.constant);
    let inconclusive = |reason: String| Report::new(Outcome::Inconclusive).because(reason);
    let (mut data, mut expanded) = (Vec::new(), 0);
    loop {
        let uniform = match Uniform::new(subject, &data) {
            Ok(uniform) => uniform,
            Err(flaw) => {
                return inconclusive(format!("{OUTSIDE_FRAGMENT}: {}", flaw.describe(constant)));
            }
        };
        let outcome = with_prover(subject, &uniform, context.budget, |prover| {
            let outcome = prover.prove();
            expanded += prover.expanded;
            outcome
        });
        return match outcome {
            Ok(proof) => {
                let stored = proof.tables.iter().map(|table| table.len() as u64).sum();
                let lemma = lemma(
                    &subject,
                    goal,
                    &uniform,
                    &proof,
                    Effort { stored, expanded, seconds: 0.0 }.since(start),
                );
                let sizes = Some(Sizes { least: uniform.least, error_free_up_to: uniform.fits_up_to });
                let evidence = evidence(&subject, goal, family_views(&subject, &uniform, proof));
                Report { lemmas: vec![lemma], sizes, ..Report::decided(evidence) }
            }
            Err(Defeat::Untied(counter)) if uniform.optional_counters.contains(&counter) => {
                data.push(counter);
                continue;
            }
            Err(Defeat::Stopped(limit)) => {
                Report::new(Outcome::Stopped(limit)).because(format!("no views were found before {limit}"))
            }
            Err(Defeat::Untied(counter)) => inconclusive(format!(
                "`{}` depends on {constant}, but was not found to count the members that are at some locations of one \
                 template, or that have some values in one variable",
                subject.network.variables[counter as usize].name
            )),
            Err(Defeat::Bound(bound)) => inconclusive(format!(
                "views would have to be checked up to {constant} = {bound}, and the limit is {GREATEST_BOUND}; compare \
                 counters with smaller constants, and name only the first few members"
            )),
            Err(Defeat::TooCoarse(failure)) => inconclusive(format!(
                "views of up to {WIDEST} members do not rule out {}",
                match failure {
                    Failure::RunTimeError => "a run-time error",
                    Failure::Unanswered => "a step or a delay that the abstraction cannot follow",
                    _ => "a state that decides the query",
                }
            )),
        };
    }
}

fn lemma(subject: &Subject, goal: &Goal, uniform: &Uniform, proof: &Proof, effort: Effort) -> Lemma {
    let (network, constant) = (subject.network, &subject.pattern.constant);
    let what = match goal.property {
        Property::Simulation { .. } => format!("simulation {}, by ", goal.label),
        Property::ErrorFreedom => "no run-time error, by ".to_owned(),
        _ => String::new(),
    };
    let members = counted(proof.tables.len(), "member");
    let about =
        format!("{what}views of {members}, closed under {constant} = {} to {}", uniform.least, proof.bound);
    let pointers = uniform
        .pointers
        .iter()
        .map(|&pointer| format!("{} holds an identity", network.variables[pointer as usize].name));
    let details = pointers.chain(proof.tallies.iter().map(|it| tally(network, it))).collect();
    Lemma { details, ..Lemma::new(LemmaKind::Views, about, effort) }
}

fn evidence(subject: &Subject, goal: &Goal, views: FamilyViews) -> Evidence {
    let family_views = Some(views);
    if let Some(question) = subject.simulation {
        let simulation = Simulation { family_views, ..question.simulation(true) };
        return Evidence::new(certificate::Proof::Simulation {
            holds: true,
            certified: Some(Box::new(simulation)),
        });
    }
    let proof = match goal.property {
        Property::ErrorFreedom => certificate::Proof::Invariants,
        _ => certificate::Proof::of_conjuncts([(subject.goals.to_vec(), 0)]),
    };
    let invariant = Invariant {
        family_views,
        ..Invariant::exact(subject.processes.to_vec(), Default::default(), Default::default())
    };
    let mut evidence = Evidence::exact(proof, Arc::new(invariant));
    // What rules leave of the system says nothing of the system's errors.
    evidence.error_free.take_if(|_| subject.processes != subject.network.system);
    evidence
}
