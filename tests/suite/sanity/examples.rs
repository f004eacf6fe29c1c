//! Vacuity and coverage on small models, one point each.

use ttsb::audit::Vacuity;
use ttsb::{EngineKind, Model, Options, Outcome, Verdict};

use super::{audit, with_coverage};
use crate::tools::PLAIN;

/// Only the first worker can be hired, and nobody is ever fired.
const SHOP: &str = "
const int N = 3;
typedef int[0,N-1] id_t;
int[0,3] jobs;
process Worker(const id_t i) {
    clock x;
    state idle, busy { x <= 2 }, fired;
    init idle;
    trans idle -> busy { guard i == 0; assign x = 0, jobs = (jobs + 1) % 3; },
        busy -> idle { select k : id_t; guard x >= k; },
        busy -> fired { guard x > 2; },
        fired -> idle { },
        idle -> fired { guard N > 5; };
}
system Worker;";

/// All are alike, and none gets to `gone`.
const CROWD: &str = "
const int N = 3;
typedef int[1,N] id_t;
process P(const id_t i) {
    clock x;
    state home, away { x <= 2 }, gone;
    init home;
    trans home -> away { assign x = 0; }, away -> home { }, away -> gone { guard x > 2; };
}
system P;";

fn model(text: &str) -> Model {
    Model::from_bytes("m.xta", text)
}

fn checking() -> Options {
    let mut options = PLAIN.options();
    options.sanity_checks = true;
    options
}

fn reasons(outcome: &Outcome) -> Vec<&str> {
    outcome.answers.iter().map(|answer| answer.vacuous.as_deref().unwrap_or_default()).collect()
}

#[test]
fn each_kind_of_vacuity_has_its_reason() {
    let never = |role, text| format!("the {role} `{text}` is never true, so what it implies is never tested");
    let initially = |meant| {
        format!("it is true in the initial state, whatever the model does next; did you mean {meant}?")
    };
    let cases = [
        ("A[] Worker(0).fired imply jobs == 7", never("antecedent", "Worker(0).fired")),
        ("A[] (Worker(0).busy imply jobs < 3) && (jobs > 2 imply false)", never("antecedent", "jobs > 2")),
        (
            "A[] Worker(0).busy imply (Worker(0).x > 2 imply false)",
            never("antecedent", "Worker(0).busy && (Worker(0).x > 2)"),
        ),
        (
            "A[] jobs == 1 imply forall (i : int[1,2]) Worker(i).busy imply false",
            never("antecedent", "(jobs == 1) && (exists (i : int[1,2]) Worker(i).busy)"),
        ),
        (
            "A[] jobs == 0 || (2 / jobs == 0 imply false)",
            never("antecedent", "!(jobs == 0) && (2 / jobs == 0)"),
        ),
        (
            "A[] Worker(0).idle || (Worker(0).idle imply false)",
            never("antecedent", "!Worker(0).idle && Worker(0).idle"),
        ),
        ("A[] N > 5 imply false", never("antecedent", "N > 5")),
        ("A[] deadlock imply false", never("antecedent", "deadlock")),
        ("Worker(1).busy --> false", never("left side", "Worker(1).busy")),
        ("sup{Worker(1).busy}: jobs", "no reachable state has the predicate, so nothing is measured".into()),
        ("A<> Worker(0).busy imply jobs == 2", initially("`Worker(0).busy --> jobs == 2`")),
        (
            "A<> forall (i : id_t) Worker(i).busy imply Worker(i).idle",
            initially("`Worker(i).busy --> Worker(i).idle`, once for each i : id_t"),
        ),
        ("E<> Worker(0).busy imply jobs == 2", initially("`E<> (Worker(0).busy) && (jobs == 2)`")),
        ("A<> Worker(0).idle", initially("`!Worker(0).idle --> Worker(0).idle`")),
        ("E<> Worker(0).x < 1 && !deadlock", initially("`A[] Worker(0).x < 1 && !deadlock`")),
        // One instance is enough, a disjunction has no antecedent, and a delay is no longer the initial state.
        ("A[] forall (i : id_t) Worker(i).busy imply Worker(i).x <= 2", String::new()),
        ("A[] !Worker(1).busy || jobs == 7", String::new()),
        ("E<> Worker(0).x > 0", String::new()),
        ("A[] (Worker(1).busy imply false) && jobs == 0", String::new()),
    ];
    let (shop, (formulas, expected)): (_, (Vec<_>, Vec<_>)) = (model(SHOP), cases.into_iter().unzip());
    let outcome = shop.prove(&formulas, &[], &PLAIN.options());
    assert_eq!(reasons(&outcome), expected);
    let audit = audit(&shop, &outcome);
    let vacuity = |reason: &String| {
        if reason.is_empty() { Vacuity::NotVacuous } else { Vacuity::Vacuous(reason.clone()) }
    };
    assert_eq!(
        Vec::from_iter(audit.claims().map(|claim| claim.vacuity)),
        Vec::from_iter(expected.iter().map(vacuity))
    );
}

#[test]
fn a_sanity_check_prolongs_no_search_unless_it_is_asked_for() {
    let (crowd, query) = (model(CROWD), ["A[] P(1).gone imply false"]);
    let abstracting = |mut options: Options| {
        options.engines = vec![EngineKind::Abstraction];
        crowd.prove(&query, &[], &options)
    };
    let vacuity = |outcome: &Outcome| audit(&crowd, outcome).claims().next().unwrap().vacuity;
    assert_eq!(vacuity(&abstracting(PLAIN.options())), Vacuity::Unchecked);
    assert!(vacuity(&abstracting(checking())).reason().is_some());
}

/// The front end folds the implication away, so the query's own search need not keep the clock exact.
#[test]
fn an_antecedent_does_not_make_a_search_more_precise() {
    let zones = |query| {
        let mut options = PLAIN.options();
        options.engines = vec![EngineKind::Search];
        let text = CROWD
            .replace("process", "clock t;\nprocess")
            .replace("away -> home { }", "away -> home { guard x == 2; }");
        model(&text).prove(&[query], &[], &options).answers[0].zones
    };
    assert_eq!(zones("A[] t == 300 imply true"), zones("A[] true"));
}

#[test]
fn a_dead_edge_into_a_branchpoint_counts_for_each_target() {
    let text = "process P() { state a, b, c; branchpoint q; init a; trans a -> q { guard false; }, q -> b { }, q -> c { }; } system P;";
    let edges = model(text).prove(&[], &[], &with_coverage(PLAIN)).coverage.unwrap().edges;
    assert_eq!(
        Vec::from_iter(edges.iter().map(|it| (it.edge, &*it.to, it.taken))),
        [(1, "b", Some(false)), (1, "c", Some(false))]
    );
}

/// The search keeps one of each orbit, and that need not be the member that an antecedent names.
#[test]
fn an_antecedent_is_not_judged_by_a_search_whose_symmetry_it_breaks() {
    let text = CROWD
        .replace("process", "bool taken;\nprocess")
        .replace("assign x = 0", "guard !taken; assign x = 0, taken = true");
    let query = "A[] (P(1).away imply taken) && (P(2).away imply taken) && (P(3).away imply taken)";
    for (options, expected) in [(PLAIN.options(), Vacuity::Unchecked), (checking(), Vacuity::NotVacuous)] {
        let outcome = model(&text).prove(&[query], &[], &options);
        assert!(outcome.answers[0].to_string().contains("interchangeable"));
        assert_eq!(reasons(&outcome), [""]);
        assert_eq!(audit(&model(&text), &outcome).claims().next().unwrap().vacuity, expected);
    }
}

#[test]
fn vacuity_is_decided_for_every_size() {
    let queries = [
        "A[] forall (i : id_t) P(i).gone imply false",
        "A[] forall (i : id_t) forall (j : id_t) i != j && P(i).away && P(j).away imply P(i).x <= 2",
        "E<> exists (i : id_t) P(i).home",
    ];
    let outcome = model(CROWD).for_all("N").prove(&queries, &[], &checking());
    assert_eq!(Vec::from_iter(outcome.answers.iter().map(|it| it.vacuous.is_some())), [true, false, true]);
    let audit = audit(&model(CROWD), &outcome);
    assert_eq!(Vec::from_iter(audit.claims().map(|it| it.vacuity.reason().is_some())), [true, false, true]);
    assert_eq!(audit.claims().nth(1).unwrap().vacuity, Vacuity::NotVacuous);
    assert_eq!(Vec::from_iter(audit.report.sanity_checks.iter().map(|it| it.holds_at)), [None, Some(2)]);
}

#[test]
fn a_sanity_check_rules_out_run_time_errors_or_finds_one() {
    let query = ["E<> jobs == 1"];
    assert!(!audit(&model(SHOP), &model(SHOP).prove(&query, &[], &PLAIN.options())).is_error_free());
    assert!(audit(&model(SHOP), &model(SHOP).prove(&query, &[], &checking())).is_error_free());

    let faulty = model(&SHOP.replace("(jobs + 1) % 3", "jobs + 1"));
    let outcome = faulty.prove(&query, &[], &checking());
    assert_eq!(outcome.answers[0].verdict, Verdict::Satisfied);
    assert!(
        outcome.notes.concat().contains("run-time errors are not ruled out: the next step"),
        "{:?}",
        outcome.notes
    );
    let audit = audit(&faulty, &outcome);
    assert!(!audit.is_error_free() && audit.unclaimed()[0].explanation.contains("run-time error"));
}

#[test]
fn coverage_is_summed_up_over_a_template() {
    let outcome = model(SHOP).prove(&[], &[], &with_coverage(PLAIN));
    let expected = "\
coverage (not certified): 2 of 3 locations reached, 2 of 5 edges taken
  Worker: busy is reached only by Worker(0) (m.xta:7:17)
  Worker: fired is never reached (m.xta:7:34)
  Worker: idle -> busy (edge 1) is taken only by Worker(0) (m.xta:9:11)
  Worker: busy -> fired (edge 3) is never taken (m.xta:11:9)
  Worker: idle -> fired (edge 5) is never taken (m.xta:13:9)";
    assert_eq!(outcome.coverage.unwrap().to_string(), expected);
}

/// The processes are interchangeable, but only the first ever has the token.
#[test]
fn coverage_uses_no_symmetry_that_changes_the_initial_state() {
    let text = CROWD
        .replace("process", "id_t token = 1;\nprocess")
        .replace("assign x = 0", "guard token == i; assign x = 0, token = i");
    let outcome = model(&text).prove(&["A[] not deadlock"], &[], &with_coverage(PLAIN));
    assert!(
        outcome.answers[0].to_string().contains("interchangeable: P(1), P(2), P(3)"),
        "{}",
        outcome.answers[0]
    );
    assert!(outcome.coverage.unwrap().to_string().contains("away is reached only by P(1) "));
}

#[test]
fn coverage_that_is_cut_short_is_undecided() {
    let mut options = with_coverage(PLAIN);
    options.engines = vec![EngineKind::Random];
    let outcome = model(SHOP).prove(&["E<> jobs == 1"], &[], &options);
    assert!(outcome.notes.concat().contains("the coverage is not complete"));
    let coverage = outcome.coverage.unwrap();
    assert!(coverage.edges.iter().all(|edge| edge.taken.is_none()));
    assert!(coverage.locations.iter().all(|it| it.reached == (it.location == "idle").then_some(true)));
}
