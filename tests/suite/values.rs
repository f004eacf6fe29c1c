//! `bounds` queries, against the reference and on examples.

use ttsb::Verdict::{Error, Satisfied, Unknown, Unsupported};
use ttsb::{Answer, Model, Outcome};
use ttsb_check::Solver;
use ttsb_check::format::{self, Statement, ValuesProof};

use crate::harness::{Checked, Tally, for_problems, require};
use crate::random::family;
use crate::random::temporal::{self, Temporal};
use crate::reference::Budget;
use crate::tools::{PLAIN, Settings, confirmed};

fn agrees(problem: &Temporal, settings: &[Settings], tally: &mut Tally) -> Checked {
    let truths = problem.reference(Budget(8_000));
    for &settings in settings {
        for (answer, truth) in problem.prove(settings)?.answers.iter().zip(&truths) {
            let Answer { formula, verdict, bounds, reason, .. } = answer;
            let Some(truth) = truth else { continue };
            let allowed = match verdict {
                Error => truth.error,
                Satisfied => truth.satisfied == Some(true) && truth.has_bounds(bounds),
                _ => truth.error || truth.bounds.iter().any(|text| text.contains("up to")),
            };
            require!(allowed, "{formula} is {verdict:?} {bounds:?} ({reason:?}), against {truth:?}");
            tally.count(verdict);
            for text in bounds {
                let kinds = [(" ", "a gap"), ("(", "an open start"), ("inf", "no end"), ("none", "none")];
                kinds.iter().filter(|(sign, _)| text.contains(sign)).for_each(|(_, kind)| tally.count(kind));
            }
        }
    }
    Ok(())
}

#[test]
fn values_agree_with_the_reference() {
    let settings = [PLAIN, Settings { threads: 2, ..PLAIN }];
    let generate = |rng: &mut _| temporal::closed(rng).about_values();
    let tally = for_problems(150, generate, |problem, tally| agrees(problem, &settings, tally));
    tally.often(Satisfied, 200).often(Error, 2);
    for kind in ["a gap", "an open start", "no end", "none"] {
        tally.often(kind, 2);
    }
}

#[test]
fn the_times_among_many_cycles_agree_with_the_reference() {
    let generate = |rng: &mut _| temporal::cyclic(rng, 1).about_values();
    let tally = for_problems(60, generate, |problem, tally| agrees(problem, &[PLAIN], tally));
    tally.often("no end", 80).often("an open start", 10);
}

#[test]
fn symmetry_changes_no_value() {
    let settings = [PLAIN, Settings { symmetry: false, ..PLAIN }];
    let generate = |rng: &mut _| family::temporal(rng).about_values();
    for_problems(40, generate, |problem, tally| agrees(problem, &settings, tally)).often(Satisfied, 100);
}

fn prove(model: &str, query: &str) -> Outcome {
    let outcome = Model::from_bytes("model.xta", model).prove(&[query], &[], &PLAIN.options());
    confirmed(outcome, Solver::Both).unwrap()
}

fn values(model: &str, query: &str) -> String {
    let answer = &prove(model, query).answers[0];
    assert_eq!(answer.verdict, Satisfied, "{answer}");
    answer.bounds.join(", ")
}

/// The zones of the answer, and the proof of its first item.
fn effort(model: &str, query: &str) -> (u64, ValuesProof) {
    let outcome = prove(model, query);
    let statement = format::decode(&outcome.certificate.unwrap()).unwrap().claims.remove(0).statement;
    let Statement::Values { mut items, .. } = statement else { panic!("{query} has another statement") };
    (outcome.answers[0].zones, items.remove(0).1)
}

/// `P` stays at `a` for a time in the first range, and then at `b` for one in the second.
fn alternating([a, b]: [[i32; 2]; 2]) -> String {
    format!(
        "clock now, x; process P() {{ state a {{ x <= {} }}, b {{ x <= {} }}; init a;
         trans a -> b {{ guard x >= {}; assign x = 0; }}, b -> a {{ guard x >= {}; assign x = 0; }}; }} system P;",
        a[1], b[1], a[0], b[0]
    )
}

const WINDOWS: &str = "
    clock x; int n;
    process P() {
        state start, out; urgent out; init start;
        trans start -> out { guard x >= 1 && x <= 2; assign n = 1; },
            start -> out { guard x > 4 && x < 5; assign n = 2; },
            start -> out { guard x >= 7; assign n = 5; };
    }
    system P;";

#[test]
fn each_item_has_its_maximal_intervals() {
    assert_eq!(values(WINDOWS, "bounds{P.out}: x, n"), "[1,2] (4,5) [7,inf), [1,2] [5,5]");
    assert_eq!(values(WINDOWS, "bounds{P.out}: x - 3 * n"), "[-8,inf)");
    assert_eq!(
        values(WINDOWS, "bounds{x < 9 && x != 3}: x, -n, P.out"),
        "[0,3) (3,9), [-5,-5] [-2,0], [0,1]"
    );
    assert_eq!(values(WINDOWS, "bounds{x == 0 || x == 1}: x"), "[0,0] [1,1]");
}

#[test]
fn an_empty_set_is_vacuous_and_a_faulty_item_an_error() {
    let answer = &prove(WINDOWS, "bounds{n == 3}: x").answers[0];
    assert!(answer.bounds == ["none"] && answer.vacuous.is_some(), "{answer}");
    assert_eq!(prove(WINDOWS, "bounds: 1 / n").answers[0].verdict, Error);
    assert_eq!(prove(WINDOWS, "bounds: x - x").answers[0].verdict, Unsupported);
}

#[test]
fn a_step_of_higher_priority_cuts_a_gap() {
    let model = "clock x; process P() { state a { x <= 9 }, b; urgent b; init a; trans a -> b { }; }
        process Q() { state a; init a; trans a -> a { guard x > 3 && x <= 4; }; } system P < Q;";
    assert_eq!(values(model, "bounds{P.b}: x"), "[0,3] (4,9]");
}

#[test]
fn gaps_that_close_end_in_one_interval() {
    assert_eq!(values(&alternating([[5, 5], [2, 2]]), "bounds: now"), "[0,inf)");
    assert_eq!(values(&alternating([[2, 3], [4, 4]]), "bounds{P.a}: now"), "[0,3] [6,10] [12,17] [18,inf)");
}

#[test]
fn endless_gaps_are_unknown_with_the_first_values() {
    let answer = &prove(&alternating([[1, 1], [2, 2]]), "bounds{P.a}: now").answers[0];
    let reason = answer.reason.as_deref().unwrap();
    assert_eq!(answer.verdict, Unknown);
    assert!(reason.contains("may have infinitely many"), "{reason}");
    assert!(reason.contains("the values of now are up to 512 just [0,1] [3,4] [6,7]"), "{reason}");
}

#[test]
fn the_unit_of_time_changes_no_effort() {
    for query in ["bounds: now", "bounds{P.a}: now", "bounds{P.b}: x"] {
        let [fine, finer] = [1000, 1_000_000].map(|unit| {
            let (zones, proof) = effort(&alternating([[2 * unit, 3 * unit], [4 * unit; 2]]), query);
            (zones, proof.pairs.len())
        });
        assert_eq!(fine, finer, "{query}");
    }
}

#[test]
fn runs_share_their_steps() {
    let counter = "int[0,500] n; process P() { state on, off; init on;
        trans on -> on { guard n < 500; assign n++; }, on -> off { }; } system P;";
    for query in ["bounds: n", "bounds{P.off}: n"] {
        let (_, proof) = effort(counter, query);
        assert_eq!(proof.intervals, [(0, Some(1000))]);
        assert!(proof.pairs.iter().map(|pair| pair.steps.len()).sum::<usize>() <= 1001, "{query}");
    }
}

#[test]
fn every_size_is_unsupported_and_rules_are_passed_over() {
    let model = "const int N = 2; clock x; process P(const int[1,N] id) { state a { x <= 3 }; init a; }
        process Q() { state a; init a; } process R() { state a; init a; } system P, Q;";
    let model = || Model::from_bytes("model.xta", model);
    let answer = &model().for_all("N").prove(&["bounds: x"], &[], &PLAIN.options()).answers[0];
    assert!(answer.verdict == Unsupported && answer.to_string().contains("ask this of one size"), "{answer}");
    let outcome =
        confirmed(model().prove(&["bounds: x"], &["Q => R"], &PLAIN.options()), Solver::Native).unwrap();
    assert_eq!(outcome.answers[0].bounds, ["[0,3]"]);
}
