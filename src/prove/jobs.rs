//! Shares the errands out among searches, hunts and abstractions, and runs those side by side.

use itertools::Itertools;

use super::abstracted::{self, Abstracted, Attempt};
use super::answer::{Lemma, LemmaKind, Support};
use super::docket::{Docket, Resolution, Role, Settled};
use super::plans::Errand;
use super::whole::{self, Whole};
use super::{Abstracting, Answer, Call, Verdict, hunts};
use crate::budget::{Budget, Pace, Terms};
use crate::explore::{Finding, Objective, Request};
use crate::semantics::Precision;
use crate::symmetry::Symmetry;
use crate::temporal::{self, Conclusion, Duty, Effort, Measure, Response};
use crate::threads;

/// After how many zones of the whole search hunts begin beside it, and abstractions. Setting one up takes
/// a time that grows with the network and cannot be shared out, so a large network adds to these.
const HUNTS_AFTER: u64 = 2000;
const ABSTRACTIONS_AFTER: u64 = 20_000;
/// The same for a second search with open variables.
const LEAN_AFTER: u64 = 500_000;
/// When abstraction comes first, after how many of its zones the whole search begins beside it.
const WHOLE_AFTER: u64 = 15_000;

/// A `usize` is the index of an errand.
pub(super) enum Job {
    Whole(Whole),
    /// A second search for those errands of another that allow open variables.
    Lean(Whole),
    /// Random walks for a path that refutes a response.
    Path(usize, Response),
    /// A hunt for runs in which objectives fail.
    Runs(Vec<usize>, Vec<Objective>),
    Abstraction(usize),
}

/// Runs until every errand is settled or a limit is reached. Gives the obstacles to symmetry.
pub(super) fn run(docket: &Docket) -> Vec<String> {
    let call = docket.call;
    let mut symmetries =
        threads::map(&docket.errands, call.options.thread_count(), |errand| whole::symmetry(call, errand));
    let obstacles =
        symmetries.iter_mut().flat_map(|symmetry| std::mem::take(&mut symmetry.obstacles)).collect();
    whole::batches(docket, symmetries).into_iter().for_each(|whole| engage(docket, whole));
    docket.scheduler.run(call.budget, |job, budget| match *job {
        // Even one that is stopped before it begins must say so, or its hunts would never end.
        Job::Whole(ref whole) => whole.run(docket, budget),
        _ if budget.spend(0).is_err() => {}
        Job::Lean(ref whole) => whole.run_if_lean(docket, budget),
        Job::Path(errand, response) => hunt_path(docket, budget, errand, response),
        Job::Runs(ref errands, ref objectives) => hunts::hunt(docket, budget, errands, objectives),
        Job::Abstraction(errand) => abstraction(docket, budget, errand),
    });
    obstacles
}

/// Adds a search, and the jobs that may answer its errands sooner.
fn engage(docket: &Docket, whole: Whole) {
    let (errands, abstracting) = (whole.errands.clone(), docket.call.options.abstraction);
    let duty = |errand: usize| &docket.errands[errand].duty;
    let side = |among: usize, after| Terms { pace: Pace::Side(among as u64), after, width: 1 };

    let nodes = docket.call.analysed.network.nodes.len() as u64;
    let (hunts_after, abstractions_after) = (HUNTS_AFTER + nodes / 4, ABSTRACTIONS_AFTER + 2 * nodes);

    let may_abstract = |&errand: &usize| {
        abstracting != Abstracting::Never
            && !matches!(duty(errand), Duty::Response(Response { trigger: None, .. }) | Duty::TimeGoesOn)
    };
    let abstracted = errands.iter().copied().filter(may_abstract).collect_vec();
    for &errand in &abstracted {
        let terms = match abstracting {
            Abstracting::First => Terms { pace: Pace::Main, after: 0, width: 1 },
            _ => side(abstracted.len(), abstractions_after),
        };
        docket.engage(Job::Abstraction(errand), Role::Search, terms, &[errand]);
    }
    let delay = if abstracting == Abstracting::First && !abstracted.is_empty() { WHOLE_AFTER } else { 0 };
    whole.engage_lean(docket, delay + LEAN_AFTER);
    whole.engage(docket, delay);

    let objectives = errands.iter().filter_map(|&errand| match duty(errand) {
        Duty::Goals(goals) => Some((errand, goals.clone())),
        _ => None,
    });
    let (hunted, objectives): (Vec<_>, _) = objectives.unzip();
    if !hunted.is_empty() {
        docket.engage(
            Job::Runs(hunted.clone(), objectives),
            Role::Hunt,
            side(1, delay + hunts_after),
            &hunted,
        );
    }

    let responses = errands.iter().filter_map(|&errand| match *duty(errand) {
        Duty::Response(response) => Some((errand, response)),
        _ => None,
    });
    let responses = responses.collect_vec();
    for &(errand, response) in &responses {
        docket.engage(
            Job::Path(errand, response),
            Role::Hunt,
            side(responses.len(), delay + hunts_after),
            &[errand],
        );
    }
}

pub(super) fn request<'a>(
    docket: &'a Docket,
    budget: &'a Budget,
    errand: usize,
    symmetry: &'a Symmetry,
) -> Request<'a> {
    let Call { analysed, options, .. } = *docket.call;
    let (processes, threads, certify) =
        (docket.errands[errand].processes, options.thread_count(), options.certify);
    let forgets = options.abstraction != super::Abstracting::Never;
    Request {
        analysed,
        processes,
        symmetry,
        precision: Precision::Reachability,
        threads,
        certify,
        forgets,
        budget,
    }
}

pub(super) fn support(kind: LemmaKind, about: String, effort: Effort) -> Support {
    Support {
        lemma: Lemma {
            kind,
            about,
            zones: effort.stored,
            expanded: effort.expanded,
            seconds: effort.seconds,
        },
        details: Vec::new(),
    }
}

/// Settles an errand, with the kind of run that the user has asked for.
pub(super) fn settle(docket: &Docket, budget: &Budget, errand: usize, mut settled: Settled) {
    hunts::improve(docket, budget, errand, &mut settled);
    docket.settle(errand, settled);
}

fn hunt_path(docket: &Docket, budget: &Budget, errand: usize, response: Response) {
    let symmetry = &Symmetry::default();
    let (conclusion, effort) = temporal::hunt_path(&request(docket, budget, errand, symmetry), response);
    if !matches!(conclusion, Conclusion::Found(Finding::Exhausted(_) | Finding::Spurious)) {
        let proof = vec![support(LemmaKind::Hunt, "random walks".into(), effort)];
        docket.settle(
            errand,
            Settled { resolution: Resolution::Exact(conclusion), proof, families: Vec::new() },
        );
    }
}

fn abstraction(docket: &Docket, budget: &Budget, errand: usize) {
    let (call, Errand { processes, duty, .. }) = (&Call { budget, ..*docket.call }, &docket.errands[errand]);
    let settled = match *duty {
        Duty::Goals(ref goals) => settled(abstracted::safety(call, processes, goals), Resolution::Safety),
        Duty::Measure(Measure { extremum, predicate, item, .. }) => {
            settled(abstracted::bound(call, extremum, predicate, item), Resolution::Bounded)
        }
        Duty::Response(Response { trigger: Some(trigger), goal }) => {
            settled(abstracted::at_once(call, trigger, goal.property), Resolution::AtOnce)
        }
        Duty::Response(_) | Duty::TimeGoesOn => None,
    };
    let Some(settled) = settled else { return };
    let is_weaker = *processes == call.analysed.network.system
        && settled.resolution.evidence().is_some_and(|evidence| evidence.error_free.is_none());
    if is_weaker && call.options.abstraction == Abstracting::Beside {
        docket.reserve(errand, settled);
    } else {
        settle(docket, budget, errand, settled);
    }
}

fn settled<T>(attempt: Attempt<T>, resolution: fn(T) -> Resolution) -> Option<Settled> {
    let mut answer = Answer::new("", Verdict::Unknown);
    attempt.support(&mut answer);
    let resolution = match attempt.outcome {
        Abstracted::Proved(proof) => resolution(proof),
        Abstracted::Found(Finding::Spurious) | Abstracted::NoUse | Abstracted::Exhausted => return None,
        Abstracted::Found(finding) => Resolution::Exact(finding.into()),
    };
    Some(Settled { resolution, proof: answer.proof, families: answer.symmetry })
}
