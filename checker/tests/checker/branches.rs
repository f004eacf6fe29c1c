//! In a view, a call that assigns only to temporaries follows both arms of an `if` whose condition is unknown.

use ttsb_check::Solver;

use crate::Random;
use crate::draft::{Draft, network};

/// `P` stays in `A` if the call yields 0. The variables `u` and `w` may have any value, and `v` is 0.
fn guarded(body: &str) -> Draft {
    network(&format!(
        "int u 0 1; int w 0 1; int v 0 1; temp t 0 2; temp s 0 2; process P; A -> B if (call (do {body}) t)"
    ))
}

fn viewed(body: &str) -> Draft {
    guarded(body).view("P v", "A").proves("P.A")
}

#[test]
fn a_temporary_is_known_only_if_every_path_agrees() {
    for (body, verdict) in [
        ("(= t 1) (if u (= t 0) (= t 0))", "valid"),
        ("(if u (= t 0) 1)", "valid"),
        ("(= t (if u 0 0))", "valid"),
        ("(= t (if u 0 1))", "view-step"),
        ("(= t (if u 1 0))", "view-step"),
        ("(if u (= t 1) 0)", "view-step"),
        ("(if u 0 (= t 1))", "view-step"),
        ("(= t 1) (if u (= t 0) 0)", "view-step"),
        ("(if u (= s 1) (= t s))", "valid"),
    ] {
        viewed(body).is(verdict);
    }
}

#[test]
fn a_path_that_returns_counts_at_the_end_of_its_own_call() {
    for (body, verdict) in [
        ("(= t 1) (if u (do (= t 0) return) 0) (if (not v) (do (= t 0) return) 0)", "valid"),
        ("(if u 0 return) (if w return return) (= t 1)", "valid"),
        ("(if u (do (= t 1) return) 0) (= t 0)", "view-step"),
        ("(if u 0 (do (= t 1) return)) (= t 0)", "view-step"),
        ("(if u return 0) (= t 1)", "view-step"),
        ("(= t 1) (if u return 0) (= t 0) (if w return 0)", "view-step"),
        ("(if u return 0) (= t 1) (if w return 0) (= t 0)", "view-step"),
        ("(= t 1) (if u return 0) (call (= s 1) 0) (= t 0)", "view-step"),
        ("(= t 1) (call (if u return 0) 0) (= t 0)", "valid"),
    ] {
        viewed(body).is(verdict);
    }
}

#[test]
fn a_fault_is_sure_only_if_there_is_no_other_path() {
    viewed("(if u (/ 1 v) (/ 1 v)) (= t 1)").is("valid");
    viewed("(if u (/ 1 v) 0) (= t 1)").is("view-step");
    viewed("(if u 0 (/ 1 v)) (= t 1)").is("view-step");
    viewed("(if u (do (= t 1) return) 0) (/ 1 v)").is("view-step");
    viewed("(if u (/ 0 1) 0)").faultless("P").is("valid");
    for body in ["(if u (/ 1 v) 0)", "(if u 0 (/ 1 v))", "(if u return 0) (/ 1 v)"] {
        guarded(body).view("P v", "A; B").faultless("P").proves("1").is("view-no-error");
    }
}

#[test]
fn a_call_that_assigns_to_a_variable_is_given_up() {
    let updated = |states| {
        let model = "int u 0 1; int v 0 1; process P; A -> B do (call (do (if u return 0) (= v 1)) 0)";
        network(model).view("P v", states).proves("1")
    };
    updated("A; B v=*").is("valid");
    updated("A; B v=1").is("view-step");
}

#[test]
fn a_long_loop_is_given_up() {
    guarded("(while 1 (if u 0 return))").view("P v", "A; B").proves("1").is("valid");
    viewed("(while 1 (if u 0 return))").is("view-step");
    let counting = |end| {
        let body = format!("(while (< n {end}) (= n (+ n 1)))");
        let model = format!("temp n 0 2000; process P; A -> B if (call {body} (< n {end}))");
        network(&model).view("P", "A").proves("P.A")
    };
    counting(1024).is("valid");
    counting(1025).is("view-step");
}

#[test]
fn outside_views_the_call_is_given_up() {
    guarded("(if u (= t 0) 0)").always("P.A", "A").forgetting("u w").is("invariant-step");
}

fn statement(random: &mut Random, depth: usize) -> String {
    const SIMPLE: [&str; 9] = [
        "(= t 0)",
        "(= t 0)",
        "(= t 1)",
        "(= t s)",
        "(= s 1)",
        "(= s (+ s 1))",
        "(= t (* s u))",
        "return",
        "0",
    ];
    let condition = ["u", "w", "(not u)", "v", "s", "(or u t)", "(/ 1 w)"][random.below(7)];
    let mut inner = || statement(random, depth.saturating_sub(1));
    let (first, second) = if depth == 0 { Default::default() } else { (inner(), inner()) };
    match if depth == 0 { 0 } else { random.below(7) } {
        0 | 1 => SIMPLE[random.below(SIMPLE.len())].into(),
        2 => format!("(do {first} {second})"),
        3 => format!("(call (do {first} {second}) 0)"),
        _ => format!("(if {condition} {first} {second})"),
    }
}

#[test]
fn what_a_view_finds_of_a_random_call_is_true_of_every_value() {
    let (mut proved, mut false_claims) = (0, 0);
    for seed in 0..1000 {
        let random = &mut Random(seed);
        let body = [(); 3].map(|()| statement(random, 2)).join(" ");
        let faultless = ["", "P"][random.below(2)];
        let exact = guarded(&body).always("P.A", "A u=* w=*").faultless(faultless);
        let is_true = exact.check(Solver::Native).is_ok();
        let is_proved = viewed(&body).faultless(faultless).check(Solver::Native).is_ok();
        assert!(is_true || !is_proved, "seed {seed}: {body}");
        (proved, false_claims) = (proved + u32::from(is_proved), false_claims + u32::from(!is_true));
    }
    assert!(proved > 200 && false_claims > 200, "{proved} proofs and {false_claims} false claims");
}
