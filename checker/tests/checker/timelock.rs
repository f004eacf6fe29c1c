//! `A[] not timelock` and `E<> timelock`. Delays are in halves.

use ttsb_check::format::{Quantifier, Statement};

use crate::draft::{Draft, network};

const TICKS: &str = "clock x; process P; at A inv x<=1; A -> A if x>=1 do (= x 0)";
const GOES_ON: &str = "A: timer>=1 | timer-x>=0 rank=1 | x==1 rank=2 | rank=3";

pub fn valid_time_unit() -> Draft {
    network(TICKS).invariant("A").ranked("unit", GOES_ON).has_no_timelock()
}

/// From `B`, where `x` is at most 1, `P` can only go round in no time.
fn stuck(more: &str, trap: &str, run: &str) -> Draft {
    network(&format!("clock x; process P; A -> B; at B inv x<=1; B -> B; {more}"))
        .ranked("trap", trap)
        .has_timelock(run)
}

pub fn valid_trap() -> Draft {
    stuck("", "B: x-timer>0", "1 P:0; 0")
}

fn asked_the_other_way(draft: Draft) -> Draft {
    draft.edit(|c| {
        let Statement::Timelock { quantifier, .. } = &mut c.claims[0].statement else { panic!() };
        *quantifier =
            if *quantifier == Quantifier::Always { Quantifier::Possibly } else { Quantifier::Always };
    })
}

#[test]
fn each_proof_answers_both_questions() {
    valid_time_unit().shows("satisfied: A[] not timelock");
    asked_the_other_way(valid_time_unit()).shows("not-satisfied: E<> timelock");
    valid_trap().shows("satisfied: E<> timelock");
    asked_the_other_way(valid_trap()).shows("not-satisfied: A[] not timelock");
}

#[test]
fn a_variable_cannot_pass_for_a_timelock() {
    network("int timelock 0 1 1; process P; at A")
        .possibly("timelock", "0")
        .shows("satisfied: E<> timelock#2");
}

#[test]
fn every_state_of_the_invariant_can_let_a_time_unit_pass() {
    let proof = |model, set| network(model).invariant("A").ranked("unit", set).has_no_timelock();
    proof(TICKS, "A: timer>=1 | timer-x>=0 rank=1").is("timelock-free");
    proof(TICKS, "A: timer>=1").is("timelock-free");
    proof(TICKS, "A").is("can-reach-move");
    proof("clock x; process P; at A inv x<=1; A -> A", GOES_ON).is("can-reach-move");
    proof("process P; at A urgent", "A: timer>=1 | rank=1").is("can-reach-move");
    proof("process P; at A; at B inv fault", "*: timer>=1 | rank=1").says("an invariant is faulty");
    valid_time_unit().forgetting("").is("claim-evidence");
    network(TICKS)
        .invariant("A")
        .ranked("cycle 1", "A: x==1 | rank=1")
        .has_no_timelock()
        .is("claim-evidence");
}

/// The hint of `B A A` finds `A B A`, of lower rank, but not the successor `C A A`. So only a delay can be its move.
#[test]
fn a_zero_delay_is_a_move_only_where_time_may_pass() {
    let proof = |kind: &str| {
        let body = format!("at A; at B {kind}; B -> C");
        let set =
            "A A A: timer>=1 | rank=1; A A C: timer>=1 | rank=1; A B A: rank=2 hint=1; B A A: rank=3 hint=0";
        let triplets = network(&format!("process P; {body}; process Q; {body}; process R; {body}"));
        triplets.invariant("A A A").ranked("unit", set).generator("P:Q").generator("Q:R").has_no_timelock()
    };
    proof("").is("valid");
    proof("urgent").is("can-reach-move");
}

#[test]
fn no_run_leaves_a_trap_or_lets_a_time_unit_pass_in_it() {
    stuck("", "B: x-timer>=0", "0 P:0; 0").is("trap-timer");
    stuck("", "B: timer<=0", "1 P:0; 0").is("trap-delay");
    stuck("B -> A", "B: x-timer>0", "1 P:0; 0").is("trap-step");
    stuck("B -> B do (= x 0)", "B: x-timer>0", "1 P:0; 0").is("trap-step");
    stuck("B -> A do fault", "B: x-timer>0", "1 P:0; 0").is("valid");
    stuck("chan c broadcast priority 1; B -> A; B -> B send c", "B: x-timer>0", "1 P:0; 0").is("valid");
}

#[test]
fn the_run_ends_in_the_trap_with_the_timer_at_zero() {
    stuck("", "B: x-timer>0", "0 P:0; 0").is("run-set");
    stuck("", "B: x-timer>0", "1").is("run-set");
    stuck("", "B: x-timer>0", "0 P:0; 2").is("valid");
    network(TICKS).ranked("unit", GOES_ON).has_timelock("0").is("claim-evidence");
    let twins = network("process P; A -> B; at B committed; process Q; A -> B; at B committed");
    twins.clone().ranked("trap", "B A: timer<=0").has_timelock("0 Q:0; 0").is("run-set");
    twins.ranked("trap", "B A: timer<=0").generator("P:Q").has_timelock("0 Q:0; 0").is("valid");
}
