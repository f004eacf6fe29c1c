//! The obligations of a run. Delays are in halves.

use ttsb_check::format::{Quantifier, Statement};
use ttsb_check::{Solver, Verdict};

use crate::draft::{Draft, network};

const RADIO: &str = "clock x y; int v 0 9; chan c broadcast; process Q; A -> B if x>1 recv c do (= v (+ v 1)); \
    process P; at A inv x<=2; at B inv y<5; A -> B if x>=1 send c do (= y 3); A -> A do (= v 10); \
    process R; A -> B recv c do (= v (* v 2)); A -> C recv c";

pub fn valid_run() -> Draft {
    network(RADIO).possibly("(and (== v 2) y>4 x-y<-1)", "3 P:0 Q:0 R:0; 3")
}

#[test]
fn a_run_shows_what_is_possible_and_what_is_not_always_so() {
    assert_eq!(valid_run().check(Solver::Native).unwrap().claims[0].verdict, Verdict::Satisfied);
    let refuting = |property| {
        network(RADIO).possibly(property, "4").edit(|c| {
            let Statement::Query { quantifier, .. } = &mut c.claims[0].statement else { unreachable!() };
            *quantifier = Quantifier::Always;
        })
    };
    assert_eq!(refuting("x<2").check(Solver::Native).unwrap().claims[0].verdict, Verdict::NotSatisfied);
    refuting("x<=2").is("run-final");
    refuting("fault").is("run-final");
}

#[test]
fn each_step_has_exactly_its_participants() {
    let run = |steps| network(RADIO).possibly("1", steps);
    run("2 P:0 R:1; 0").is("valid");
    run("3 P:0 Q:0 R:1; 0").is("valid");
    for steps in ["3 P:0 R:1; 0", "2 P:0; 0", "2 P:0 Q:0 R:0; 0", "3 P:0 R:0 Q:0; 0", "2 P:0 R:0 R:1; 0"] {
        run(steps).is("run-replay");
    }
    for steps in ["1 P:0 R:0; 0", "2 R:0; 0", "2; 0", "2 P:0 R:0; 0 P:0; 0", "0 P:1; 0"] {
        run(steps).is("run-replay");
    }
    run("3 P:0 R:1; 0")
        .says("step 1, in (Q.A, P.A, R.A), x = 3/2, y = 3/2: [P.A -> P.B (edge 0), R.A -> R.C (edge 1)]");
    let entering = network("clock x; process P; at A; at B inv x>=1; A -> B");
    entering.clone().possibly("1", "2 P:0; 0").is("valid");
    entering.possibly("1", "1 P:0; 1").is("run-replay");
}

#[test]
fn a_delay_keeps_to_invariants_and_urgency() {
    network(RADIO).possibly("1", "4 P:0 Q:0 R:0; 3").is("valid");
    network(RADIO).possibly("1", "5 P:0 Q:0 R:0; 0").is("run-replay");
    network(RADIO).possibly("1", "4 P:0 Q:0 R:0; 4").is("run-replay");
    network("process P; at A urgent").possibly("1", "0").is("valid");
    network("process P; at A urgent").possibly("1", "1").is("run-replay");
    for invariant in ["0", "fault", "x>=1"] {
        network(&format!("clock x; process P; at A inv {invariant}")).possibly("1", "2").is("run-replay");
    }
    let long = "18446744073709551615 P:0; 18446744073709551615";
    network("clock x; process P; A -> A").possibly("x>2147483647", long).is("valid");
}

#[test]
fn a_step_yields_to_a_higher_one_that_is_not_faulty() {
    let low = |rival: &str, run| {
        let model = "clock x; chan hi broadcast priority 1; process P; A -> B";
        network(&format!("{model}; process Q {rival}")).possibly("P.B", run)
    };
    low("priority 1; A -> A if x<=1", "3 P:0; 0").is("valid");
    low("priority 1; A -> A if x<=1", "2 P:0; 0").is("run-replay");
    low("; A -> A send hi", "0 P:0; 0").is("run-replay");
    low("; A -> A send hi do fault", "0 P:0; 0").is("valid");
}

#[test]
fn the_final_valuation_may_be_a_deadlock() {
    let model = "clock x; process P; A -> A if (and x>=1 x<=2)";
    network(model).possibly("deadlock", "5").is("valid");
    network(model).possibly("deadlock", "4").is("run-final");
    network(model).possibly("deadlock", "0").is("run-final");
}

#[test]
fn a_step_of_many_choices_is_replayed_without_the_others() {
    let receivers =
        String::from_iter((0..40).map(|i| format!("; process Q{i}; A -> B recv c; A -> C recv c")));
    let run = format!("0 P:0 {}; 0", String::from_iter((0..40).map(|i| format!(" Q{i}:1"))));
    network(&format!("chan c broadcast; process P; A -> B send c{receivers}"))
        .possibly("Q7.C", &run)
        .is("valid");
}
