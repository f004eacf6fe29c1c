//! Draws a query's answer from what became of its errands.

use itertools::Itertools;
use ttsb_check::format::{Extremum, Liveness, Quantifier, Question, Run};

use super::abstracted::{Bounded, Limit};
use super::answer::{Support, abridged};
use super::composed::Composed;
use super::docket::{Resolution, Settled};
use super::plans::{Errand, Plan};
use super::{Answer, Call, Verdict, no_initial_state};
use crate::explore::{Finding, Witness};
use crate::network::{Analysed, Cause};
use crate::story::{Move, Story};
use crate::temporal::{Conclusion, Duty};

/// An errand with nothing settled was `cut_short`, unless another has made it needless.
pub(super) fn draw(
    call: &Call,
    plan: &Plan,
    composed: &Composed,
    settled: &[Option<&Settled>],
    cut_short: &Finding,
) -> Answer {
    let (analysed, mut answer) = (call.analysed, plan.answer(Verdict::Satisfied));
    composed.support(call, plan, &mut answer);
    // Errands that shared a search show it once.
    let proof =
        settled.iter().flatten().flat_map(|it| it.proof.iter().map(|support| (support, &it.families)));
    for (Support { lemma, details }, families) in
        proof.unique_by(|(it, _)| (it.lemma.kind, &it.lemma.about, it.lemma.zones, &it.details))
    {
        answer.rests_on(lemma.clone(), families.clone());
        answer.add_details(details.iter().cloned());
    }
    let system = &analysed.network.system[..];
    let processes = |errand: usize| plan.parts.get(errand).map_or(system, |part| &part.processes);
    let findings = settled.iter().enumerate().filter_map(|(errand, settled)| match settled {
        None => Some((cut_short, processes(errand))),
        Some(settled) => Some((settled.resolution.finding()?, processes(errand))),
    });
    // What the whole network shows is final, so it comes before what an abstraction suggests.
    let weight = |&(finding, processes): &(&Finding, _)| {
        (matches!(finding, Finding::Exhausted(_)), processes != system)
    };
    match findings.min_by_key(weight) {
        Some((finding, processes)) => found(analysed, answer, plan.question, finding, processes),
        None => {
            for (errand, settled) in settled.iter().flatten().enumerate() {
                add_proof(analysed, &mut answer, plan.question, errand, &settled.resolution);
            }
            composed.vouch(plan, &mut answer);
            answer
        }
    }
}

fn verdict(holds: bool) -> Verdict {
    if holds { Verdict::Satisfied } else { Verdict::NotSatisfied }
}

/// Adds what the errand with this index has shown.
fn add_proof(
    analysed: &Analysed,
    answer: &mut Answer,
    question: &Question,
    errand: usize,
    resolution: &Resolution,
) {
    let (network, system) = (analysed.network, &analysed.network.system[..]);
    let told = |story: Story| Some(story.with_origins(analysed.origins));
    answer.error_free |= match resolution {
        Resolution::Exact(conclusion) => {
            conclusion.invariant().is_some_and(|invariant| invariant.processes == system)
        }
        abstracted => abstracted.evidence().is_some_and(|evidence| evidence.error_free.is_some()),
    };
    match (question, resolution) {
        (Question::Liveness(liveness), Resolution::Exact(Conclusion::Evades(path, _))) => {
            answer.verdict = verdict(matches!(liveness, Liveness::PotentiallyAlways(_)));
            answer.run = told(Story::of_path(network, system, path));
        }
        (Question::Liveness(liveness), _) => {
            answer.verdict = verdict(!matches!(liveness, Liveness::PotentiallyAlways(_)))
        }
        (Question::Timelock(quantifier), Resolution::Exact(Conclusion::Timelock(run, _))) => {
            answer.verdict = verdict(*quantifier == Quantifier::Possibly);
            answer.run = told(Story::of_timelock(network, system, run));
        }
        (Question::Timelock(quantifier) | Question::Safety(quantifier, _), _) => {
            answer.verdict = verdict(*quantifier == Quantifier::Always)
        }
        (
            Question::Bounds { extremum, .. },
            Resolution::Exact(Conclusion::Bounded { value, strict, run, .. })
            | Resolution::Bounded(Bounded {
                limit: Some(Limit { value, strict, witness: Witness { run, .. } }),
                ..
            }),
        ) => {
            let relation = if *extremum == Extremum::Sup { "<" } else { ">" };
            let bound = format!("{relation}{} {value}", if *strict { "" } else { "=" });
            answer.add_bound(bound, Some(story(analysed, system, run)));
        }
        (Question::Bounds { .. }, Resolution::Exact(Conclusion::Unbounded { run, .. })) => {
            let story =
                Story::of_unbounded(network, system, run, answer.items().get(errand).unwrap_or(&"it"));
            answer.add_bound("unbounded".into(), told(story));
        }
        (Question::Bounds { .. }, _) => answer.add_bound("none".into(), None),
    }
}

fn story(analysed: &Analysed, processes: &[u32], run: &Run) -> Story {
    Story::of_run(analysed.network, processes, run).with_origins(analysed.origins)
}

/// The answer that a finding about these processes gives.
fn found(
    analysed: &Analysed,
    mut answer: Answer,
    question: &Question,
    finding: &Finding,
    processes: &[u32],
) -> Answer {
    let is_whole = processes == analysed.network.system;
    if let Finding::Violated(witness) | Finding::GoalFault(witness, _) | Finding::StepFault(witness, ..) =
        finding
    {
        answer.run = Some(story(analysed, &witness.processes, &witness.run));
    }
    let (verdict, reason) = match finding {
        Finding::Violated(_) if is_whole => {
            return Answer {
                verdict: verdict(matches!(question, Question::Safety(Quantifier::Possibly, _))),
                ..answer
            };
        }
        Finding::Violated(_) => (
            Verdict::Unknown,
            "this run is one of the abstract network, which is too coarse to decide the query".into(),
        ),
        Finding::GoalFault(..) | Finding::StepFault(..) if !is_whole => {
            (Verdict::Unknown, format!("in the abstract network, {}", fault(analysed, processes, finding)))
        }
        Finding::GoalFault(..) | Finding::StepFault(..) | Finding::NoInitialState(..) => {
            (Verdict::Error, fault(analysed, processes, finding))
        }
        Finding::Exhausted(limit) => (Verdict::Unknown, limit.to_string()),
        Finding::Spurious => {
            (Verdict::Unknown, "a fault in ttsb: the search found a run that does not replay".into())
        }
    };
    Answer { verdict, ..answer }.because(reason)
}

/// What is wrong with the model or the query, if the finding is about that.
fn fault(analysed: &Analysed, processes: &[u32], finding: &Finding) -> String {
    match finding {
        Finding::GoalFault(_, fault) => {
            format!("a run-time error in the query: {}", analysed.describe_fault(fault))
        }
        Finding::StepFault(_, edges, fault) => {
            let moves = edges.iter().map(|&(process, edge)| {
                let mut step = Move::along(analysed.network, process, edge);
                step.annotate(analysed.origins);
                step
            });
            let fault = fault.describe(analysed, processes[fault.site.position() as usize]);
            format!("the next step ({}) is a run-time error: {fault}", moves.format(", "))
        }
        Finding::NoInitialState(position, fault) => {
            no_initial_state(analysed, processes[*position as usize], fault.as_deref())
        }
        Finding::Violated(_) | Finding::Spurious | Finding::Exhausted(_) => String::new(),
    }
}

/// The overflow that a finding is about, with its place.
pub(super) fn overflow(analysed: &Analysed, processes: &[u32], finding: &Finding) -> Option<String> {
    let (fault, place) = match finding {
        Finding::StepFault(_, _, sited) => {
            (&sited.fault, sited.describe(analysed, processes[sited.site.position() as usize]))
        }
        Finding::GoalFault(_, fault) => (fault, format!("{}, in a query", analysed.describe_fault(fault))),
        Finding::NoInitialState(_, Some(fault)) => {
            (fault, format!("{}, in an initial invariant", analysed.describe_fault(fault)))
        }
        _ => return None,
    };
    (fault.cause == Cause::Overflow && !analysed.network.wraps).then_some(place)
}

/// What an errand's search is about, and what its ranked sets are.
pub(super) fn describe(analysed: &Analysed, Errand { processes, duty, .. }: &Errand) -> [String; 2] {
    let (searched, ranked) = match duty {
        Duty::Goals(goals) if goals.len() == 1 => ("1 conjunct".to_owned(), ""),
        Duty::Goals(goals) => (format!("{} conjuncts", goals.len()), ""),
        Duty::Response(_) => ("the reachable states".to_owned(), "the paths that have not met the goal"),
        Duty::Measure(_) => ("the reachable states".to_owned(), "a cycle in which the clock grows"),
        Duty::TimeGoesOn => ("the reachable states".to_owned(), "the states from which a time unit can pass"),
    };
    let names = processes.iter().map(|&process| analysed.process_name(process)).collect_vec();
    let kept = processes.iter().take_while(|process| analysed.network.system.contains(process)).count();
    let network = match names.split_at(kept) {
        (_, []) => "the whole network".to_owned(),
        ([], abstractions) => abridged(abstractions),
        (kept, abstractions) => format!("{} with {}", abridged(kept), abridged(abstractions)),
    };
    [format!("{searched} in {network}"), ranked.to_owned()]
}
