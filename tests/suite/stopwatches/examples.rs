//! Stopwatches on small models, one point each.

use ttsb::Verdict::{Error, NotSatisfied, Satisfied, Unknown, Unsupported};
use ttsb::{Answer, Model, Options, Outcome, TraceKind};
use ttsb_check::Solver;

use crate::command_line::{Run, scratch};
use crate::tools::{PLAIN, confirmed, verdicts};

fn prove_with(text: &str, formulas: &[&str], options: &Options) -> Outcome {
    confirmed(Model::from_bytes("m.xta", text).prove(formulas, &[], options), Solver::Both).unwrap()
}

fn prove(text: &str, formulas: &[&str]) -> Outcome {
    prove_with(text, formulas, &PLAIN.options())
}

fn bounds(outcome: &Outcome) -> Vec<&str> {
    outcome.answers.iter().flat_map(|answer| &answer.bounds).map(String::as_str).collect()
}

#[track_caller]
fn assert_says(answer: &Answer, text: &str) {
    assert!(answer.reason.as_ref().is_some_and(|reason| reason.contains(text)), "{:?}", answer.reason);
}

const PREEMPTED: &str = include_str!("../../cases/features/preempted.xta");

#[test]
fn a_preempted_task_has_its_exact_response_times() {
    let outcome = prove(
        PREEMPTED,
        &["sup{Low.running}: Low.age, Low.work", "inf{Low.done}: Low.age", "A[] not deadlock"],
    );
    assert_eq!(bounds(&outcome), ["<= 9", "<= 5", ">= 5"]);
    assert_eq!(verdicts(&outcome), [Satisfied; 3]);
}

#[test]
fn a_trace_shows_a_stopped_clock_with_its_value() {
    let outcome = prove(include_str!("../../cases/features/pause.xta"), &["E<> Job.done"]);
    let end = outcome.answers[0].trace().unwrap().to_string();
    assert!(end.contains("work = 6") && end.contains("wall = 9"), "{end}");
}

/// Twice `a` is `t` in `done`, which no zone can say.
const HALVED: &str = "
clock a, b, t;
process P() {
    state first { b' == 0 && t <= LIMIT }, second { a' == 0 }, done;
    urgent done;
    init first;
    trans first -> second { }, second -> done { guard a == b && t == LIMIT; };
}
system P;";

#[test]
fn a_run_may_need_fractions_and_an_extremum_may_be_one() {
    let outcome =
        prove(&HALVED.replace("LIMIT", "5"), &["E<> P.done", "sup{P.done}: a", "E<> P.done && a >= 3"]);
    assert_eq!(verdicts(&outcome), [Satisfied, Unknown, NotSatisfied]);
    assert!(outcome.answers[0].trace().unwrap().to_string().contains("a = 5/2"));
    assert_says(&outcome.answers[1], "the supremum of a is at least 2 and at most 3");
}

/// The second pause is as long as the first run, so `t` ends at twice `a`.
const SPURIOUS: &str = "
clock a, b, t;
process P() {
    state first { b' == 0 && a <= 8 }, second { a' == 0 && b <= 8 }, third { a' == 0 && b' == 0 }, done;
    urgent third, done;
    init first;
    trans first -> second { }, second -> third { }, third -> done { guard a >= 3 && b >= 3 && t < 6; };
}
system P;";

#[test]
fn a_spurious_run_refines_the_search() {
    let outcome = prove(
        SPURIOUS,
        &["E<> P.done", "inf{P.third && a >= 3 && b >= 4}: t", "sup{P.third && t <= 5 && b >= 1}: a"],
    );
    assert_eq!(verdicts(&outcome), [NotSatisfied, Satisfied, Satisfied]);
    assert_eq!(bounds(&outcome), [">= 7", "<= 4"]);
}

#[test]
fn a_spurious_run_time_error_is_none() {
    let model =
        SPURIOUS.replace("t < 6; }", "t < 6; assign n = 2; }").replace("clock a", "int[0,1] n; clock a");
    let outcome = prove(&model.replace("n = 2", "n += 2"), &["A[] n == 0"]);
    assert!(outcome.answers[0].verdict == Satisfied && outcome.answers[0].error_free);
    assert_eq!(
        verdicts(&prove(&model.replace("n = 2", "n += 2").replace("t < 6", "t <= 6"), &["A[] n == 0"])),
        [Error]
    );
}

#[test]
fn strict_bounds_are_approached() {
    let outcome = prove(
        &SPURIOUS.replace("a <= 8", "a < 8"),
        &["sup{P.third}: a, t", "inf{P.third && a > 1 && b > 1}: t"],
    );
    assert_eq!(bounds(&outcome), ["< 8", "< 16", "> 2"]);
}

const ALONE: &str = "int n = 1; clock x, w; process P() { state s { x <= 2 && RATE }, t; init s; \
    trans s -> t { guard x == 2; }; } system P;";

#[test]
fn a_clock_with_no_bound_is_unknown() {
    let outcome = prove(&ALONE.replace("RATE", "w' == 0"), &["sup: w", "sup: x"]);
    assert_eq!(verdicts(&outcome), [Unknown, Satisfied]);
    assert_says(&outcome.answers[0], "the supremum of w is at least 17179869184");
}

#[test]
fn queries_that_read_no_stopwatch_are_answered_as_without_one() {
    let formulas =
        ["sup{P.s}: w", "A<> P.t", "A[] not timelock", "A<> w > 1", "P.s --> P.t", "E<> P.s && w > 0"];
    let outcome = prove(&ALONE.replace("RATE", "w' == 0"), &formulas);
    assert_eq!(verdicts(&outcome), [Satisfied, Satisfied, Satisfied, Unsupported, Satisfied, NotSatisfied]);
    let tested = prove(&ALONE.replace("RATE", "w' == 0 && w <= 1"), &formulas);
    assert_eq!(
        verdicts(&tested),
        [Satisfied, Unsupported, Unsupported, Unsupported, Unsupported, NotSatisfied]
    );
    assert_says(&tested.answers[1], "with stopwatches only `A[]`, `E<>`, `sup` and `inf`");
}

#[test]
fn a_rate_is_0_or_1() {
    let answer = |rate: &str, n: &str| {
        prove(&ALONE.replace("RATE", rate).replace("n = 1", n), &["sup{P.s}: w"]).answers.remove(0)
    };
    assert_eq!(answer("w' == n && w <= 9", "n = 1").bounds, ["<= 2"]);
    assert_eq!(answer("n == w' && w <= 9", "n = 0").bounds, ["<= 0"]);
    assert_eq!(answer("(n > 0 imply w' == 0)", "n = 1").bounds, ["<= 0"]);
    assert_eq!(answer("w' == 1 && w' == 0", "n = 1").bounds, ["<= 0"]);
    assert_says(&answer("w' == n && w <= 9", "n = 2"), "a clock's rate is neither 0 nor 1");
    assert_says(&answer("w' == n", "n = 2"), "a rate that may be other than 0 and 1");
    assert_says(&answer("w' == 2 && w <= 9", "n = 1"), "a clock rate other than 0 and 1");
    assert_says(&answer("!(w' == 0) && w <= 9", "n = 1"), "cannot be negated");
}

#[test]
fn rules_are_unsupported() {
    let model = Model::from_bytes("m.xta", PREEMPTED);
    let outcome = model.prove(&["A[] true"], &["High => High"], &PLAIN.options());
    assert_says(&outcome.answers[0], "stopwatches are not supported with rules");
}

#[test]
fn a_step_of_another_process_during_a_pause_loses_nothing() {
    let noisy = PREEMPTED.replace(
        "system High, Low;",
        "process Noise() { state a, b; init a; trans a -> b { }; } system High, Low, Noise;",
    );
    assert_eq!(bounds(&prove(&noisy, &["sup{Low.running}: Low.age"])), ["<= 9"]);
}

/// Sporadic tasks with fixed priorities, the first the highest.
const SPORADIC: &str = "
typedef int[0,2] id_t;
const int PERIOD[id_t] = { 7, 12, 20 }, LEAST[id_t] = { 1, 2, 3 }, MOST[id_t] = { 2, 3, 5 };
bool ready[id_t];
process Task(const id_t i) {
    clock age, work;
    state start, idle, busy { work' == (forall (j : id_t) j < i imply !ready[j]) && work <= MOST[i] };
    init start;
    trans start -> busy { assign age = 0, work = 0, ready[i] = true; },
        idle -> busy { guard age >= PERIOD[i]; assign age = 0, work = 0, ready[i] = true; },
        busy -> idle { guard work >= LEAST[i] && forall (j : id_t) j < i imply !ready[j]; assign ready[i] = false; };
}
system Task;";

/// By response-time analysis, the least `r` with `r = c + sum((r / period + 1) * most)` over the tasks above.
#[test]
fn sporadic_tasks_have_the_response_times_of_the_classical_analysis() {
    let outcome = prove(SPORADIC, &["sup{Task(1).busy}: Task(1).age", "sup{Task(2).busy}: Task(2).age"]);
    assert_eq!(bounds(&outcome), ["<= 5", "<= 17"]);
}

#[test]
fn the_shortest_and_the_fastest_run_follow_the_rates() {
    for kind in [TraceKind::Shortest, TraceKind::Fastest] {
        let mut options = PLAIN.options();
        options.trace = kind;
        let outcome = prove_with(PREEMPTED, &["E<> Low.done"], &options);
        let end = outcome.answers[0].trace().unwrap().to_string();
        assert!(end.contains("Low.age = 5"), "{end}");
    }
}

#[test]
fn the_fastest_run_comes_close_to_a_strict_bound() {
    let mut options = PLAIN.options();
    options.trace = TraceKind::Fastest;
    let outcome = prove_with(PREEMPTED, &["E<> Low.done && Low.age > 6"], &options);
    let end = outcome.answers[0].trace().unwrap().to_string();
    assert!(end.contains("Low.age = 601/100"), "{end}");
}

#[test]
fn there_is_no_coverage() {
    let mut options = PLAIN.options();
    options.coverage = true;
    let outcome = prove_with(PREEMPTED, &["A[] true"], &options);
    assert!(outcome.coverage.is_none() && outcome.notes.iter().any(|note| note.contains("no coverage")));
}

#[test]
fn certificates_audit_whichever_reading_they_need() {
    let family = "const int N = 2; typedef int[0,N-1] id_t; int c; process P(const id_t i) { clock e; \
        state a { e' == 0 }, b; init a; trans a -> b { guard e <= 0; assign c++; }; } system P;";
    let folded = |test: &str| ALONE.replace("RATE", &format!("(w' == 0 || true) {test}"));
    for (text, flags) in [
        (family.to_owned(), "--query 'A[] c <= 2' --for-all N"),
        (folded("&& w <= 9"), "--query 'E<> P.t'"),
        (folded(""), "--query 'E<> w > 1'"),
        (ALONE.replace("RATE", "w' == 0"), "--query 'E<> P.t' --query 'A<> w > 1'"),
    ] {
        let folder = scratch();
        std::fs::write(folder.path().join("m.xta"), &text).unwrap();
        Run::within(folder.path(), &format!("prove m.xta {flags} --emit c.cbor"));
        let audit = Run::within(folder.path(), "audit c.cbor m.xta --solver native");
        assert_eq!(audit.status, 0, "{text}: {}{}", audit.stdout, audit.stderr);
    }
}

/// `s` is inactive in `c`. Were it resumed on the way there, the invariant would be tighter than the checker's.
#[test]
fn a_clock_that_stays_stopped_and_becomes_inactive_is_not_resumed() {
    let text = "
clock x, s;
broadcast chan lo, hi;
chan priority lo < hi;
process P() {
    state a { x <= 5 }, b { x' == 0 && s' == 0 }, c { s' == 0 }, d, e;
    urgent c;
    init a;
    trans a -> b { }, b -> c { sync lo!; }, b -> d { guard s >= 3; sync hi!; }, c -> e { guard x >= 4; };
}
system P;";
    assert_eq!(verdicts(&prove(text, &["A[] not P.e"])), [Satisfied]);
}
