//! Liveness, bounds and timelocks, against the reference.

use std::path::Path;

use ttsb::Verdict::{Error, NotSatisfied, Satisfied};
use ttsb::{Answer, Model, Options};
use ttsb_check::Solver;
use ttsb_check::format::{self, Aim, Direction, Purpose};

use crate::harness::{Checked, Tally, for_problems, require};
use crate::random::family;
use crate::random::syntax::{assign, binary, int, name};
use crate::random::temporal::{self, Asked, Temporal};
use crate::reference::{self, Budget, Truth};
use crate::tools::{PLAIN, Settings, verdict, verdicts};

const BUDGET: Budget = Budget(4_000);

/// Proves the problem with each of the settings. The answers must be those of the reference, or if
/// that gives up, the same each time.
fn agrees(problem: &Temporal, settings: &[Settings], tally: &mut Tally) -> Checked {
    agrees_with(problem, problem, settings, tally)
}

/// The same, where the reference is given another problem that has the same answers.
fn agrees_with(original: &Temporal, problem: &Temporal, settings: &[Settings], tally: &mut Tally) -> Checked {
    let (truths, can_fail) = (original.reference(BUDGET), original.can_fail(BUDGET));
    let outcomes = settings.iter().map(|&settings| problem.prove(settings)).collect::<Checked<Vec<_>>>()?;
    for outcome in &outcomes {
        for ((answer, first), truth) in outcome.answers.iter().zip(&outcomes[0].answers).zip(&truths) {
            let Answer { formula, verdict: given, bounds, reason, error_free, .. } = answer;
            require!([Satisfied, NotSatisfied, Error].contains(given), "{formula} is {given:?} ({reason:?})");
            let is_same = (given, bounds) == (&first.verdict, &first.bounds)
                || [*given, first.verdict].contains(&Error);
            require!(
                is_same,
                "{formula} is {given:?} {bounds:?}, but also {:?} {:?}",
                first.verdict,
                first.bounds
            );
            let Some(truth) = truth else { continue };
            // A search may meet an error before it has its answer.
            let allowed = match given {
                Error => truth.error,
                _ => Some(*given) == truth.satisfied.map(verdict) && *bounds == truth.bounds,
            };
            require!(allowed, "{formula} is {given:?} {bounds:?} ({reason:?}), against {truth:?}");
            let is_free = !error_free || can_fail != Some(true);
            require!(is_free, "{formula} is said to rule out run-time errors");
        }
    }
    if let Some(certificate) = outcomes[0].certificate.as_ref().map(|bytes| format::decode(bytes).unwrap()) {
        for set in certificate.ranked_sets {
            tally.count(match set.purpose {
                Purpose::MustReach(_) if set.abstraction.is_some() => "sliced set",
                Purpose::CanReach(Aim::Cycle(_)) => "cycle",
                _ => "other set",
            });
        }
    }
    problem.queries.iter().zip(&truths).for_each(|(query, truth)| count(tally, query, truth.as_ref()));
    Ok(())
}

fn count(tally: &mut Tally, query: &Asked, truth: Option<&Truth>) {
    let Some(Truth { satisfied, bounds, error }) = truth else { return tally.count("too large") };
    tally.count(if *error { "faulty" } else { "sound" });
    match (query, satisfied) {
        (Asked::Inevitably(_), Some(holds)) => tally.count(("A<>", holds)),
        (Asked::PotentiallyAlways(_), Some(holds)) => tally.count(("E[]", holds)),
        (Asked::LeadsTo(..), Some(holds)) => tally.count(("-->", holds)),
        (Asked::Timelock(quantifier), Some(holds)) => {
            tally.count(("timelock", *holds == (*quantifier == format::Quantifier::Possibly)));
        }
        _ => bounds.iter().flat_map(|bound| bound.split(' ').next()).for_each(|kind| tally.count(kind)),
    }
}

fn assert_both_verdicts_occur(tally: &Tally, times: u64) {
    for kind in ["A<>", "E[]", "-->", "timelock"] {
        tally.often((kind, true), times).often((kind, false), times);
    }
}

#[test]
fn answers_agree_with_the_reference() {
    let settings = [PLAIN, Settings { threads: 2, ..PLAIN }, Settings { abstracting: true, ..PLAIN }];
    let tally = for_problems(120, temporal::closed, |problem, tally| agrees(problem, &settings, tally));
    assert_both_verdicts_occur(&tally, 10);
    for kind in ["<=", "<", ">=", ">", "unbounded", "none"] {
        tally.often(kind, 2);
    }
    tally.often("sound", 400).often("faulty", 10);
}

#[test]
fn pumps_and_timelocks_among_many_cycles_agree_with_the_reference() {
    let generate = |rng: &mut _| temporal::cyclic(rng, 1);
    let tally = for_problems(150, generate, |problem, tally| agrees(problem, &[PLAIN], tally));
    tally.often("unbounded", 20).often("<=", 20).often(("timelock", true), 3).often(("timelock", false), 10);
}

#[test]
fn symmetry_changes_no_answer() {
    let settings = [PLAIN, Settings { threads: 2, ..PLAIN }, Settings { symmetry: false, ..PLAIN }];
    let tally = for_problems(40, family::temporal, |problem, tally| agrees(problem, &settings, tally));
    assert_both_verdicts_occur(&tally, 2);
    tally.often("<=", 10).often(">=", 10);
}

/// Proves the liveness queries with a counter of steps added, which nothing reads.
fn agrees_with_a_counter(problem: &Temporal, tally: &mut Tally) -> Checked {
    let mut original = problem.clone();
    original.queries.retain(|query| !matches!(query, Asked::Bounds(..) | Asked::Timelock(_)));
    let mut counting = original.clone();
    counting.model.declarations += "\nint[0,4] steps;";
    let edges = counting.model.templates.iter_mut().flat_map(|template| &mut template.edges);
    for edge in edges.filter(|edge| !matches!(edge.sync, Some((Direction::Receive, _)))) {
        edge.update.push(assign(name("steps"), binary(binary(name("steps"), "+", int(1)), "%", int(5))));
    }
    agrees_with(&original, &counting, &[PLAIN, Settings { threads: 2, ..PLAIN }], tally)
}

#[test]
fn slicing_changes_no_answer() {
    for_problems(120, temporal::closed, agrees_with_a_counter).often("sliced set", 30).often("cycle", 20);
    for_problems(40, family::temporal, agrees_with_a_counter).often("sliced set", 5).often("cycle", 5);
}

#[test]
fn both_solvers_accept_the_certificates() {
    let tally = for_problems(15, temporal::closed, |problem, tally| {
        let outcome = problem.prove(Settings { solver: Solver::Both, ..PLAIN })?;
        verdicts(&outcome).into_iter().for_each(|verdict| tally.count(verdict));
        Ok(())
    });
    tally.often(Satisfied, 200).often(NotSatisfied, 100);
}

#[test]
fn equal_inputs_give_equal_certificates() {
    for_problems(20, temporal::closed, |problem, _| {
        require!(problem.prove(PLAIN)?.certificate == problem.prove(PLAIN)?.certificate, "the bytes differ");
        Ok(())
    });
}

/// The prover only reads the model here: its answer is not looked at.
#[test]
fn the_reference_gives_the_recorded_answers() {
    let mut compared = 0;
    for table in ["traps.tsv", "random/live.tsv", "random/bound.tsv", "random/timelock.tsv"] {
        let table = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases/queries").join(table);
        for row in std::fs::read_to_string(&table).unwrap().lines() {
            let [model, command, expected, ..] = Vec::from_iter(row.split('\t'))[..] else { panic!("{row}") };
            let query = shlex::split(command).unwrap().pop().unwrap();
            let model = Model::open(table.with_file_name(model)).unwrap();
            let Some(bytes) = model.prove(&[&query], &[], &Options::default()).certificate else { continue };
            let certificate = format::decode(&bytes).unwrap();
            let question = certificate.claims[0].statement.question().unwrap();
            let Some(truth) = reference::answer(&certificate.network, &question, Budget(20_000)) else {
                continue;
            };
            let given = match truth.satisfied {
                _ if !truth.bounds.is_empty() => &truth.bounds.join(", "),
                Some(true) => "satisfied",
                Some(false) => "not-satisfied",
                None => "error",
            };
            assert_eq!(given, expected, "{row}");
            compared += 1;
        }
    }
    assert!(compared >= 170, "only {compared} rows were compared");
}
