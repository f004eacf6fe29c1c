//! Whole proofs of false claims, and true claims that are made to read as others.

use ttsb_check::Solver;
use ttsb_check::format::Quantifier::{Always, Possibly};
use ttsb_check::format::{Certificate, Proof, Statement};

use crate::draft::{Draft, network};

#[test]
fn a_constant_goal_still_needs_an_invariant() {
    let sound = "int v 0 1; process P; A -> A do (= v 1)";
    network(sound).always("1", "A v=*").is("valid");
    network(sound).split(Always, "1").part(&[], &[], "", "A v=*").is("valid");
    for (broken, obligation) in [
        ("int v 0 1; process P; A -> A do (= v (+ v 1))", "invariant-no-error"),
        ("int v 0 1; process P; at A inv v", "invariant-initial"),
    ] {
        network(broken).split(Always, "1").part(&[], &[], "", "A v=*").is(obligation);
        for (quantifier, property) in [(Always, "1"), (Always, "(and)"), (Possibly, "0")] {
            network(broken).split(quantifier, property).is("split");
        }
    }
}

/// Claims that `C` stays at `A`, with `Q` for `P`. It does so beside `Q`, but not beside `P`.
fn hidden_from_context(model: &str, interface: &str, pairs: &str, states: &str) -> Draft {
    let draft = network(&format!("{model}; system P C")).simulation("P", "Q", interface, pairs);
    draft.split(Always, "C.A").part(&["C.A"], &[0], "C Q", states)
}

#[test]
fn an_abstraction_cannot_hold_its_context_back() {
    let by_broadcast = "chan b broadcast; process P; at A; process C; A -> B send b; \
        process Q; A -> B recv b; at B inv 0";
    hidden_from_context(by_broadcast, "", "A A", "A A").is("replacement-interface");
    hidden_from_context(by_broadcast, "b?", "A A", "A A").is("simulation-step");

    let by_urgency = "clock x; chan u urgent; process P; at A; process C; A -> A send u; A -> B if x>1; \
        process Q; A -> A recv u";
    hidden_from_context(by_urgency, "", "A A", "A A: x<=0").is("replacement-interface");
    hidden_from_context(by_urgency, "u?", "A A", "A A: x<=0").is("simulation-urgent");

    let by_invariant =
        "int v 0 1; process P; at A; process C; A -> B do (= v 1); process Q; at A inv (not v)";
    hidden_from_context(by_invariant, "", "A A", "A A").is("replacement-interface");
    hidden_from_context(by_invariant, "v=1", "A A v=*", "A A").is("axiom-vii");

    let by_priority = "process P; at A; process C; A -> B; process Q priority 1; A -> A";
    hidden_from_context(by_priority, "", "A A", "A A").is("no-priorities");

    let by_commitment = "process P; at A urgent; process C; A -> B; process Q; at A committed";
    hidden_from_context(by_commitment, "", "A A", "A A").is("simulation-committed");
}

#[test]
fn an_abstraction_cannot_leave_out_what_frees_its_context() {
    let committed_send = "chan c; process P; at A committed; A -> A send c; process C; A -> B recv c; \
        process Q; at A committed; at B; B -> B send c";
    hidden_from_context(committed_send, "c!", "A A", "A A").is("simulation-step");

    let reset = "clock x y; process P; A -> A do (= x 0); process C; A -> B if y-x>0; process Q; A -> A";
    hidden_from_context(reset, "", "A A", "A A: x-y==0").is("replacement-interface");
    hidden_from_context(reset, "x", "A A", "A A: x-y==0").is("simulation-step");
}

#[test]
fn an_earlier_abstraction_is_context_to_a_later_one() {
    // `R` sends once `v` is set. Its abstraction is silent, which is right only if nobody sets `v`.
    let model = "int v 0 1; chan c; process P; A -> A do (= v 1); process R; A -> A if v send c; \
        process C; A -> B recv c; process Q; A -> A do (= v 1); process S; at A; system P R C";
    let draft = network(model).simulation("P", "Q", "v", "A A v=*").simulation("R", "S", "c!", "A A");
    draft.split(Always, "C.A").part(&["C.A"], &[0, 1], "C Q S", "A A A v=*").is("replacement-interface");
}

#[test]
fn a_conjunct_means_the_same_alone() {
    let (model, first, second) = ("temp t 0 1; process P; at A", "(= t 1)", "(not t)");
    let both = format!("(and {first} {second})");
    network(model).split(Always, &both).part(&[first, second], &[], "", "A").is("valid");
    network(model).possibly(&format!("(not {both})"), "0").is("run-final");
}

#[test]
fn a_refutation_cannot_go_round_through_a_symmetry() {
    let model = "int a 0 1 1; int b 0 1; process P; A -> A do (do (= a (not a)) (= b (not b))); \
        process Q; A -> A do (do (= a (not a)) (= b (not b)))";
    network(model).refutes("", "A A: rank=1 hint=0").generator("a:b").is("refutation-challenge");
}

#[test]
fn the_largest_delays_do_not_wrap() {
    let timed = |property: &str| {
        let draft = network("clock x; process P; A -> A").possibly(property, "0 P:0; 0 P:0; 0");
        draft.edit(|c| {
            let Statement::Query { proof: Proof::Run(run), .. } = &mut c.claims[0].statement else {
                panic!()
            };
            (run.denominator, run.final_delay) = (u64::MAX, u64::MAX);
            run.steps.iter_mut().for_each(|step| step.delay = u64::MAX);
        })
    };
    timed("(and x>=3 x<=3 x<2147483647)").is("valid");
    ["x<3", "x>3", "x>=2147483647"].into_iter().for_each(|property| timed(property).is("run-final"));
}

#[test]
fn a_refutation_with_too_many_answers_is_refused() {
    let edges = format!("A -> A if (and {});", "x-x<1 ".repeat(200)).repeat(300);
    let draft = network(&format!("clock x; process P; {edges} process Q; {edges}")).refutes("", "A A");
    let refusal = draft.check(Solver::Native).unwrap_err().to_string();
    assert!(refusal.contains("words in the conclusion"), "{refusal}");
}

/// What the checker says that it has checked, once the names have been doctored.
fn reading(property: &str, rename: impl FnOnce(&mut Certificate)) -> String {
    let model = "int v 0 2 2; int w 0 1 1; temp t 0 1; process P; at A; at B; process Q; at A; at B";
    let report = network(model).always(property, "A A").edit(rename).check(Solver::Native).unwrap();
    report.claims[0].statement.clone()
}

#[test]
fn a_name_cannot_pass_for_an_expression() {
    let named = |name: &str| reading("w", |c| c.network.variables[1].name = name.into());
    for honest in ["w", "_w$2", "R(1, -2).queue[0].head"] {
        assert_eq!(named(honest), format!("A[] {honest}"));
    }
    for forged in ["!(P.B && Q.B)", "0", "", "v)", "f(v", "v-1", "f(v yields 1)", "$1", "a@0[1]", "v#2", "P."]
    {
        assert_eq!(named(forged), format!("A[] \"{}\"", forged.replace(' ', r"\u{20}")));
    }
    assert_eq!(named("a\" || \"b"), r#"A[] "a\u{22}\u{20}||\u{20}\u{22}b""#);
    assert_eq!(named("\u{3bd}"), r#"A[] "\u{3bd}""#);
}

#[test]
fn no_two_things_read_alike() {
    assert_eq!(reading("w", |c| c.network.variables[1].name = "v".into()), "A[] v#2");
    assert_eq!(reading("w", |c| c.network.variables[1].name = "deadlock".into()), "A[] deadlock#2");
    assert_eq!(reading("(not t)", |c| c.network.temporaries[0].name = "v".into()), "A[] !v#2");
    assert_eq!(reading("(and w P.A)", |c| c.network.variables[1].name = "P.A".into()), "A[] (P.A && P.A#2)");
    assert_eq!(reading("(not P.B)", |c| c.network.processes[0].locations[1].name = "A".into()), "A[] !P.A#2");
    assert_eq!(reading("Q.A", |c| c.network.processes[1].name = "P".into()), "A[] P#2.A");
    let long = |c: &mut Certificate| {
        c.network.variables.iter_mut().for_each(|v| v.name.insert_str(0, &"n".repeat(100)))
    };
    assert_ne!(reading("v", long), reading("w", long));
}

#[test]
fn a_lone_operand_does_not_pass_for_its_value() {
    assert_eq!(reading("(== (sum v) 2)", |_| ()), "A[] ((v) == 2)");
    assert_eq!(reading("(== (and v) 1)", |_| ()), "A[] ((1 && v) == 1)");
    assert_eq!(reading("(== (or v) 1)", |_| ()), "A[] ((0 || v) == 1)");
}
