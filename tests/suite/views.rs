//! The views engine, against the checker, the region reference and the whole search.

use std::collections::HashSet;

use fastrand::Rng;
use ttsb::Verdict::{Error, NotSatisfied, Satisfied, Unknown};
use ttsb::{Answer, EngineKind, Model, Options, Outcome};
use ttsb_check::Solver;
use ttsb_check::format::{self, Certificate, Invariant, Member};

use crate::harness::{Checked, Problem, Tally, for_problems, require};
use crate::random::problems::{Query, Reachability};
use crate::random::temporal::{Asked, Temporal};
use crate::random::{Flat, components, syntax};
use crate::reference::{self, Budget};
use crate::tools::{check, confirmed, within_work};

mod examples;
mod failures;
mod functions;
mod projection;

const BUDGET: Budget = Budget(2_000);

/// A call is cancelled after this much work, in zones. A few networks would take a thousand times the usual.
const MOST_WORK: u64 = 10_000;

/// Draws problems until one's network soon gets to so many discrete states. Most random ones are stuck after a
/// few steps.
pub fn lively<P: Problem>(discrete_states: usize, generate: fn(&mut Rng) -> P) -> impl Fn(&mut Rng) -> P {
    move |rng| loop {
        let mut problem = generate(rng);
        let network = Flat::new(problem.model()).network;
        let states = reference::sample(&network, &[], Budget(8 * discrete_states), |state, _| state.clone());
        if HashSet::<_>::from_iter(states.unwrap_or_default()).len() >= discrete_states {
            return problem;
        }
    }
}

fn options(engine: EngineKind) -> Options {
    let mut options = Options::default();
    (options.threads, options.engines) = (1, vec![engine]);
    options
}

fn answered(model: &syntax::Model, formulas: &[String], options: Options, most_work: u64) -> (Outcome, bool) {
    let formulas = Vec::from_iter(formulas.iter().map(String::as_str));
    let model = Model::from_bytes("random.xta", model.to_string());
    within_work(options, most_work, |options| model.prove(&formulas, &[], options))
}

fn certificate(outcome: &Outcome) -> Certificate {
    outcome
        .certificate
        .as_ref()
        .map(|bytes| format::decode(bytes).expect("it is well-formed"))
        .unwrap_or_default()
}

/// The answers by views, if the checker confirms them, the views hold the reachable states, and the whole
/// search agrees.
fn prove(model: &syntax::Model, formulas: &[String], tally: &mut Tally) -> Checked<Vec<Answer>> {
    let (outcome, _) = answered(model, formulas, options(EngineKind::Views), MOST_WORK);
    let outcome = confirmed(outcome, Solver::Native)?;
    let certificate = certificate(&outcome);
    if !certificate.invariants.is_empty() {
        let states = projection::hold_reachable_states(&certificate, BUDGET)?;
        tally.count(if states >= 100 { "many states looked up" } else { "few states looked up" });
        count_features(certificate, tally);
    }
    let decided = Vec::from_iter(outcome.answers.iter().filter(|answer| answer.verdict != Unknown));
    let mut whole = options(EngineKind::Search);
    whole.certify = false;
    let formulas = Vec::from_iter(decided.iter().map(|answer| answer.formula.clone()));
    let (searched, _) = answered(model, &formulas, whole, MOST_WORK);
    for (answer, exact) in decided.into_iter().zip(&searched.answers) {
        let agrees = match exact.verdict {
            Unknown => true,
            Error => !answer.error_free,
            verdict => (verdict, &exact.bounds) == (answer.verdict, &answer.bounds),
        };
        require!(agrees, "views say\n{answer}\nand the whole search\n{exact}");
        tally.count(("searched", exact.verdict));
        count_answer(answer, tally);
    }
    Ok(outcome.answers)
}

pub fn members(certificate: &Certificate, view: &Invariant) -> Vec<Vec<Member>> {
    let set = view.states.unpack(certificate.network.variables.len() + view.processes.len());
    set.expect("it was checked").states.into_iter().map(|(_, members)| members).collect()
}

pub fn has_witnesses(certificate: &Certificate) -> bool {
    let views = certificate.invariants.iter().filter(|invariant| invariant.view.is_some());
    views.flat_map(|view| members(certificate, view)).flatten().any(|member| !member.hints.is_empty())
}

pub fn has_images(certificate: &Certificate) -> bool {
    let joins =
        certificate.invariants.iter().flat_map(|invariant| &invariant.view).flat_map(|view| &view.joins);
    joins.flat_map(|join| &join.views).any(|(_, word)| !word.is_empty())
}

/// Whether it is rejected once no step of an outside component is joined.
pub fn needs_joins(certificate: &Certificate) -> bool {
    let mut unjoined = certificate.clone();
    let views = unjoined.invariants.iter_mut().flat_map(|invariant| &mut invariant.view);
    views.flat_map(|view| &mut view.joins).for_each(|join| join.processes.clear());
    unjoined != *certificate
        && check(&format::encode(&unjoined), Solver::Native).is_err_and(|why| why.contains("view-"))
}

fn count_features(certificate: Certificate, tally: &mut Tally) {
    let views = || certificate.invariants.iter();
    let joins = || views().flat_map(|invariant| &invariant.view).flat_map(|view| &view.joins);
    let features = [
        ("joins", needs_joins(&certificate)),
        ("witnesses", has_witnesses(&certificate)),
        ("images", has_images(&certificate)),
        ("unions", views().flat_map(|view| members(&certificate, view)).any(|members| members.len() > 1)),
        ("several processes", joins().any(|join| join.processes.len() > 1)),
        ("priorities", certificate.network.processes.iter().any(|process| process.priority > 0)),
    ];
    features.into_iter().filter(|(_, present)| *present).for_each(|(name, _)| tally.count(name));
}

fn count_answer(answer: &Answer, tally: &mut Tally) {
    let text = answer.to_string();
    let sufficient = Vec::from_iter(text.lines().filter(|line| !line.contains("did not suffice")));
    for k in (1..=3).filter(|k| sufficient.iter().any(|line| line.contains(&format!("each of {k} of the")))) {
        tally.count(("k", k));
    }
    tally.count(("error-free", answer.error_free));
}

/// Views may prove a property of a model that has an error, but must not hide that it may have one.
fn agrees(problem: &Reachability, tally: &mut Tally) -> Checked {
    let answers = prove(&problem.model, &Vec::from_iter(problem.queries.iter().map(Query::formula)), tally)?;
    let Some(findings) = problem.reference(BUDGET) else { return Ok(()) };
    for ((query, answer), found) in problem.queries.iter().zip(answers).zip(findings) {
        let allowed = match answer.verdict {
            Unknown => true,
            Error => found.error,
            given => {
                given == query.safe_verdict()
                    && !query.has_witness(found)
                    && !(answer.error_free && found.error)
            }
        };
        require!(allowed, "{answer}\nagainst {found:?}");
        tally.count(answer.verdict);
    }
    Ok(())
}

#[test]
fn views_of_loosely_coupled_components_are_sound() {
    let tally = for_problems(100, lively(12, components::closed), agrees);
    tally.often(Satisfied, 50).often(NotSatisfied, 50).often(("searched", Error), 10).often(("k", 2), 50);
    for feature in ["joins", "witnesses", "images", "unions", "several processes", "many states looked up"] {
        tally.often(feature, 10);
    }
    tally.often("priorities", 5);
}

#[test]
fn views_of_entangled_processes_are_sound() {
    let tally = for_problems(40, lively(12, components::entangled), agrees);
    tally.often(Satisfied, 40).often(NotSatisfied, 40).often("joins", 25).often("witnesses", 25);
}

fn bounds_agree(problem: &Temporal, tally: &mut Tally) -> Checked {
    let answers =
        prove(&problem.model, &Vec::from_iter(problem.queries.iter().map(Asked::to_string)), tally)?;
    if answers.iter().all(|answer| answer.verdict == Unknown) {
        return Ok(());
    }
    for (answer, truth) in answers.into_iter().zip(problem.reference(BUDGET)) {
        let Some(truth) = truth.filter(|_| answer.verdict != Unknown) else { continue };
        let allowed = match answer.verdict {
            Error => truth.error,
            given => {
                given == Satisfied && answer.bounds == truth.bounds && !(answer.error_free && truth.error)
            }
        };
        require!(allowed, "{answer}\nagainst {truth:?}");
        tally.count(if answer.bounds == ["none"] { "no bound" } else { "finite bound" });
    }
    Ok(())
}

#[test]
fn bounds_by_views_are_exact() {
    for_problems(40, lively(12, components::bounds), bounds_agree)
        .often("finite bound", 80)
        .often("joins", 15);
}

#[test]
fn two_threads_find_the_views_that_one_does() {
    let tally = for_problems(6, lively(40, components::triples), |problem, tally| {
        let formulas = Vec::from_iter(problem.queries.iter().map(Query::formula));
        let [(one, one_ended), (two, two_ended)] = [1, 2].map(|threads| {
            let mut options = options(EngineKind::Views);
            options.threads = threads;
            answered(&problem.model, &formulas, options, 3 * MOST_WORK)
        });
        if !(one_ended && two_ended) {
            return Ok(());
        }
        require!(certificate(&one) == certificate(&two), "the certificates differ");
        tally.count(("enough work to share", one.answers[0].zones > 400));
        Ok(())
    });
    tally.often(("enough work to share", true), 10);
}
