//! What liveness queries share with others, and what they leave open.

use ttsb::Verdict::{NotSatisfied, Satisfied};
use ttsb::{EngineKind, Model, Outcome};
use ttsb_check::format::{self, Certificate, Continuation, LivenessProof, Statement};

use crate::tools::{PLAIN, Settings, confirmed, verdicts};

/// The answers of the exhaustive searches, and their certificate, which the checker has accepted.
fn searched(model: &str, queries: &[&str]) -> (Outcome, Certificate) {
    let settings = Settings { engine: Some(EngineKind::Search), ..PLAIN };
    let mut options = settings.options();
    options.memory_limit = Some(4 << 30);
    let outcome = Model::from_bytes("m.xta", model).prove(queries, &[], &options);
    let outcome = confirmed(outcome, settings.solver).unwrap();
    let certificate = format::decode(outcome.certificate.as_ref().unwrap()).unwrap();
    (outcome, certificate)
}

/// A server that counts its requests up to `period`, and never reads the count.
fn server(period: u32) -> String {
    format!(
        "int[0,{period}] served; clock x;
        process S() {{
            state idle {{ x <= 5 }}, busy {{ x <= 3 }}, broken; init idle;
            trans idle -> busy {{ assign x = 0; }},
                  busy -> idle {{ guard x >= 1; assign x = 0, served = (served + 1) % {period}; }};
        }}
        system S;"
    )
}

#[test]
fn a_counter_that_nothing_reads_costs_no_zones() {
    let (outcome, _) = searched(&server(1_000_000), &["S.busy --> S.idle", "A<> S.busy"]);
    assert_eq!(verdicts(&outcome), [Satisfied; 2]);
    assert!(outcome.answers.iter().all(|answer| answer.zones <= 3));
}

#[test]
fn a_lasso_goes_round_until_the_counter_recurs() {
    // The last takes more laps than a test build repeats a sliced lasso for.
    for (period, query) in [(7, "A<> S.broken"), (7, "S.busy --> S.broken"), (700, "A<> S.broken")] {
        let (outcome, certificate) = searched(&server(period), &[query]);
        assert_eq!(verdicts(&outcome), [NotSatisfied]);
        let Statement::Liveness { proof: LivenessProof::Path(path), .. } = &certificate.claims[0].statement
        else {
            panic!("{query} has no path")
        };
        let Continuation::Cycle { from, .. } = path.continues else { panic!("{query} has no cycle") };
        assert_eq!(path.run.steps.len() as u64 - from, 2 * u64::from(period));
    }
}

#[test]
fn an_error_after_the_goal_does_not_end_an_inevitability() {
    let model = "int[0,1] n;
        process P() { state a, b, c; urgent a, b, c; init a;
            trans a -> b { }, b -> c { }, c -> c { assign n++; }; }
        system P;";
    let (outcome, _) = searched(model, &["A<> P.b", "A<> P.c", "P.a --> P.b"]);
    assert_eq!(verdicts(&outcome), [Satisfied, Satisfied, ttsb::Verdict::Error]);
}

#[test]
fn queries_share_a_search_unless_one_needs_a_clock_more_exactly() {
    let invariants = |query| searched(&server(1), &["A[] not deadlock", query]).1.invariants.len();
    assert_eq!(invariants("S.busy --> S.idle"), 1);
    // In `busy` the model itself tells `x < 1` from `x >= 1`. It never tells `x <= 7` from `x > 7`.
    assert_eq!(invariants("S.busy && x < 1 --> S.idle"), 1);
    assert_eq!(invariants("A[] S.busy imply x <= 7"), 2);
}

#[test]
fn a_query_keeps_a_clock_exact_only_where_it_reads_it() {
    let model = "clock x, y;
        process P() { state ticking { x <= 1 }, done { y <= 1 }; init ticking;
            trans ticking -> ticking { guard x == 1; assign x = 0; }, ticking -> done { assign y = 0; }; }
        process Q() { state idle; init idle; }
        system P, Q;";
    for query in ["A[] P.done imply y <= 10000", "A[] Q.idle && P.done imply y <= 10000"] {
        let (outcome, _) = searched(model, &[query]);
        assert_eq!((verdicts(&outcome), outcome.answers[0].zones), (vec![Satisfied], 2));
    }
}

#[test]
fn clocks_are_kept_exact_alike_in_interchangeable_processes() {
    let model = "typedef int[0,1] id_t;
        process P(const id_t i) { clock x, y; state s { y <= 3 }, a { y <= 5 }, d { y <= 1 }; init s;
            trans s -> a { guard y >= 1; assign x = 0, y = 0; }, s -> d { assign y = 0; },
                  a -> d { guard y >= 2; assign y = 0; }, d -> d { guard y == 1; assign y = 0; }; }
        system P;";
    for (query, verdict) in [
        ("E<> forall (i : id_t) P(i).a && P(i).x > 5", NotSatisfied),
        ("(forall (i : id_t) P(i).a && P(i).x > 1) --> (forall (i : id_t) P(i).d)", Satisfied),
    ] {
        let (outcome, certificate) = searched(model, &[query]);
        assert_eq!(verdicts(&outcome), [verdict]);
        assert!(!certificate.invariants[0].symmetry.generators.is_empty());
    }
}

/// Each model has a part that is far too large to search, and that the first query has no need of.
#[test]
fn no_search_takes_on_what_its_query_does_not_need() {
    let untriggered_loop = "process P() { clock x, y, z;
        state s { y <= 2 }, a, b { x <= 1 && z <= 100000000 }, c; urgent a; init s;
        trans s -> a { }, a -> c { guard y < 1; }, a -> b { guard y >= 1; assign x = 0, z = 0; },
              b -> b { guard x == 1; assign x = 0; }, b -> c { }; }";
    let unreachable_limit = "int[0,100000000] v = 100; clock x, y, z;
        process P() { state a { x <= 1 }, b { y <= v }; init a;
        trans a -> a { guard x == 1; assign x = 0, z = 0; }, a -> b { guard x < 1 && z > 1; assign v = 100000000; },
              b -> a { guard y >= v; assign x = 0, z = 0; }; }";
    let spurious_deadlock = "typedef int[0,11] id_t; int[0,1] done;
        process P(const id_t i) { clock x; state s, a { x <= 3 }, b, c; commit b; init s;
        trans s -> a { assign x = 0; }, a -> b { }, b -> c { guard x <= 5; }, c -> s { }; }";
    let counters = "int[0,30000] n, m, k;
        process P() { clock x; state a { x <= 2 }; init a;
        trans a -> a { guard x >= 1; assign x = 0, k = 0, n = (n + 1) % 30000, m = (m * 7 + 1) % 30000; },
              a -> a { guard x >= 1; assign x = 0, n = (n + 1) % 30000, m = (m * 5 + 2) % 30000; }; }";
    for (model, queries) in [
        (untriggered_loop, &["P.a && P.y < 1 --> P.c"][..]),
        (unreachable_limit, &["A[] not timelock"]),
        (spurious_deadlock, &["A[] deadlock imply done == 1"]),
        (counters, &["A[] not deadlock", "A<> n > 0 && m > 0"]),
        (counters, &["P.a --> k == 0", "A<> n > 0 && m > 0"]),
    ] {
        let (outcome, _) = searched(&format!("{model} system P;"), queries);
        assert!(outcome.answers.iter().all(|it| it.verdict == Satisfied && it.zones < 1000), "{queries:?}");
    }
}

#[test]
fn a_wide_range_that_no_run_uses_does_not_merge_searches() {
    let model = "int[0,100000000] v = 10; clock y;
        process P() { state a { y <= v }; init a; trans a -> a { guard y >= v; assign y = 0, v = v == 10 ? v : 2 * v; }; }
        system P;";
    let (outcome, certificate) = searched(model, &["A[] not deadlock", "A[] y <= 5000"]);
    assert_eq!((verdicts(&outcome), certificate.invariants.len()), (vec![Satisfied; 2], 2));
}

#[test]
fn a_clock_that_is_compared_with_a_variable_leaves_unbounded_cheap() {
    let model = "int[0,1000] v = 2; clock g;
        process P() { clock x, y; state a { x <= 1 && y <= 300000000 }, b { x <= v }; init a;
            trans a -> a { guard x == 1; assign x = 0; },
                  a -> b { guard y == 300000000; assign x = 0, v = v + 1 - 2 * (v > 1); },
                  b -> a { guard x >= v; assign x = 0, y = 0; }; }
        system P;";
    let answer = &searched(model, &["sup: g"]).0.answers[0];
    assert!(answer.bounds == ["unbounded"] && answer.zones < 10_000, "{answer}");
}
