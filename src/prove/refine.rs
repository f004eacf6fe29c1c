//! `refine`: one simulation, against an environment that may do anything.

use std::time::Instant;

use ttsb_check::format::{Claim, Statement};

use super::answer::{Lemma, LemmaKind};
use super::{Answer, Call, PRIORITIES, Results, Verdict, no_initial_state};
use crate::composition::{breach, open_interface};
use crate::simulation::{Decision, Question, Ruling, Wishes, decide};
use crate::story::Story;
use crate::uppaal::Refinement;

pub(super) fn refine(call: &Call, refinement: &Refinement, formula: String) -> Results {
    let (analysed, mut results) = (call.analysed, Results::default());
    let Refinement { group, abstraction, .. } = refinement;
    let interface = open_interface(analysed, refinement);
    let broken =
        breach(analysed, &[&group[..], abstraction].concat(), &interface).map(|breach| breach.to_string());
    if let Some(reason) = analysed.has_priorities().then(|| PRIORITIES.to_owned()).or(broken) {
        results.answers.push(Answer::new(&formula, Verdict::Error).because(reason));
        return results;
    }
    let question = Question { group: group.clone(), abstraction: abstraction.clone(), interface };
    let Simulated { decision, lemma } = simulate(call, &question, &formula, true);
    let verdict = match decision.ruling {
        Ruling::Holds => Verdict::Satisfied,
        Ruling::Refuted(_) => Verdict::NotSatisfied,
        Ruling::Faulty(_) | Ruling::NoInitialState(..) => Verdict::Error,
        Ruling::Exhausted(_) => Verdict::Unknown,
    };
    let mut answer = Answer::new(&formula, verdict);
    (answer.reason, answer.run) =
        failure(call, &decision.ruling).map_or((None, None), |(reason, run)| (Some(reason), run));
    answer.rests_on(lemma, decision.symmetry.names(analysed));
    results.answers.push(answer);
    results.symmetry_obstacles.extend(decision.symmetry.obstacles);
    results
        .claims
        .extend(decision.proof.is_some().then_some(Claim { formula, statement: Statement::Refinement(0) }));
    results.simulations.extend(decision.proof);
    results
}

pub(super) struct Simulated {
    pub decision: Decision,
    pub lemma: Lemma,
}

pub(super) fn simulate(call: &Call, question: &Question, label: &str, certify_refutation: bool) -> Simulated {
    let (start, certify) = (Instant::now(), call.options.certify);
    let wishes = Wishes {
        symmetry: call.options.symmetry,
        relation: certify,
        refutation: certify && certify_refutation,
    };
    let decision = decide(call.analysed, question, wishes, call.budget);
    let (about, seconds) = (format!("simulation {label}"), start.elapsed().as_secs_f64());
    Simulated {
        lemma: Lemma {
            kind: LemmaKind::Simulation,
            about,
            zones: decision.zones,
            expanded: decision.expanded,
            seconds,
        },
        decision,
    }
}

/// Why a simulation was not established, and the steps that show it.
pub(super) fn failure(call: &Call, ruling: &Ruling) -> Option<(String, Option<Story>)> {
    Some(match ruling {
        Ruling::Holds => return None,
        Ruling::Refuted(defeat) | Ruling::Faulty(defeat) => {
            (defeat.reason.clone(), Some(defeat.story.clone()))
        }
        Ruling::NoInitialState(process, fault) => {
            (no_initial_state(call.analysed, *process, fault.as_deref()), None)
        }
        Ruling::Exhausted(limit) => (limit.to_string(), None),
    })
}
