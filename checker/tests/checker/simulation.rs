//! The conditions of a timed step simulation, its axioms, and refutations.

use ttsb_check::{Solver, Verdict};

use crate::draft::{Draft, network};

/// `P` is the group and `Q` the abstraction.
fn sides(group: &str, abstraction: &str) -> Draft {
    let shared = "clock x y; int v 0 3; int h 0 1; chan c; chan d; chan b broadcast; chan u urgent";
    network(&format!("{shared}; process P; {group}; process Q; {abstraction}"))
}

fn pace(longest: i32) -> Draft {
    let abstraction = format!("at A inv x<={longest}; A -> A send c do (= x 0)");
    sides("at A inv x<=2; at B inv x<=1; A -> B do (= x 0); B -> A send c do (= x 0)", &abstraction)
}

pub fn valid_simulation() -> Draft {
    pace(3).refines("c! v=1..2", "A A v=0..2: x-x'==0; B A v=0..2: x'-x<=2")
}

pub fn valid_refutation() -> Draft {
    pace(2).refutes("c!", "A A: x-x'==0 x<2 rank=2 | x==2 x'==2 rank=1; B A: x==0 x'==2")
}

#[test]
fn a_relation_or_its_refutation_decides_a_refinement() {
    valid_simulation().is("valid");
    valid_refutation().is("valid");
    let claim = valid_simulation().check(Solver::Native).unwrap().claims.remove(0);
    assert_eq!(claim.statement, "[P] is simulated by [Q]; inputs [], outputs [c], shared [v := {1..2}]");
    assert_eq!((claim.verdict, claim.zones), (Verdict::Satisfied, 6));
    assert_eq!(valid_refutation().check(Solver::Native).unwrap().claims[0].verdict, Verdict::NotSatisfied);
    pace(2).refines("c!", "A A: x-x'==0; B A: x'-x<=2").is("simulation-delay");
    pace(3)
        .refutes("c!", "A A: x-x'==0 x<2 rank=2 | x==2 x'==2 rank=1; B A: x==0 x'==2")
        .is("refutation-challenge");
}

#[test]
fn the_initial_pair_must_exist_and_be_listed() {
    pace(3).refines("c!", "").is("simulation-initial");
    sides("at A", "at A inv x<0").refines("", "A A").is("simulation-initial");
    sides("at A", "at A inv fault").refines("", "A A").is("simulation-initial");
    pace(2).refutes("c!", "B A: x==0 x'==2").is("refutation-initial");
}

#[test]
fn condition_1_is_agreement_on_shared_variables() {
    sides("at A", "at A").refines("v", "A A; A A h'=1").is("valid");
    sides("at A", "at A").refines("v", "A A; A A v'=1").is("simulation-shared");
}

#[test]
fn condition_2_is_closure_under_the_environment() {
    let idle = || sides("at A", "at A");
    idle().refines("v=1,3", "A A v=0..1; A A v=3").is("valid");
    idle().refines("v=1..3", "A A v=0..1; A A v=3").is("simulation-environment");
    idle().refines("v=1,3", "A A v=0..1").is("simulation-environment");
    idle().refines("v=2..3", "A A; A A v=2..3").is("valid");
    idle().refines("v=0 h=1", "A A h=*").is("valid");
    idle().refines("v=0 h=1", "A A").is("simulation-environment");
    let from_three = |pairs| idle().edit(|c| c.network.variables[0].initial = 3).refines("v=1,3", pairs);
    from_three("A A v=3").is("simulation-environment");
    from_three("A A v=3; A A v=1").is("valid");
    idle().refines("x", "A A: x-y'==0").is("valid");
    idle().refines("x=set", "A A: x-y'<=0").is("simulation-environment");
    idle().refines("x=set", "A A: x-y'>=0").is("simulation-environment");
    idle().refines("x=set", "A A: x>=0 y-y'==0").is("valid");
}

#[test]
fn condition_3_is_committedness() {
    sides("at A committed", "at A").refines("", "A A").is("valid");
    sides("at A committed", "at A committed").refines("", "A A").is("valid");
    sides("at A urgent", "at A committed").refines("", "A A").is("simulation-committed");
}

#[test]
fn condition_4_wants_the_same_action_and_committedness() {
    let answer = |group, abstraction| sides(group, abstraction).refines("c? d? b? c! d! b!", "* *");
    for step in ["A -> B send c", "A -> B recv c", "A -> B send b"] {
        answer(step, "A -> A send c; A -> A recv c; A -> A send b").is("valid");
        answer(step, "A -> A; A -> A send d; A -> A recv d; A -> A recv b").is("simulation-step");
    }
    answer("A -> B send c", "A -> A recv c").is("simulation-step");
    answer("A -> B send c", "A -> A send c do fault").is("simulation-step");
    answer("A -> B; A -> B recv b", "at A").is("valid");
    answer("at A committed; A -> B send c", "A -> A send c").is("simulation-step");
    answer("at A committed; A -> B recv b", "at A").is("simulation-step");
    answer("at A committed; A -> B", "at A").is("valid");
    sides("A -> B send c; A -> B recv d", "at A").refines("c? d!", "A A").is("valid");
    sides("A -> B send b", "at A").refines("b?", "* A").is("valid");
    sides("A -> B send b", "at A").refines("b?", "A A").is("simulation-step");
}

#[test]
fn not_listening_is_a_step() {
    sides("at A", "A -> B recv b").refines("b?", "A A").is("simulation-step");
    sides("at A", "A -> B recv b").refines("b?", "A *").is("valid");
    sides("at A", "at A; at B inv 0; A -> B if x>1 recv b").refines("b?", "A *").is("simulation-step");
}

#[test]
fn a_group_synchronises_within_itself() {
    let model = "chan c; process P; A -> B send c; process R; A -> B recv c; process S; at A";
    let group = |model: &str, pairs| {
        let draft = network(&format!("{model}; process Q; A -> A send c"));
        draft.simulation("P R S", "Q", "c!", pairs).claims_simulation()
    };
    group(model, "A A A A; B * A A").is("valid");
    group(model, "A A A A; B A A A").is("simulation-step");
    group(&format!("{model} committed"), "A A A A; B A A A").is("valid");
    group(&format!("{model} committed"), "A A A A").is("simulation-step");
}

#[test]
fn an_answer_must_match_and_lead_into_the_relation() {
    let answer = |abstraction| sides("A -> A do (= v 1)", abstraction).refines("v", "A A v=0..1");
    answer("A -> A do (= v 2); A -> A do (= v 1)").is("valid");
    answer("A -> A do (= v 2)").is("simulation-step");
    sides("A -> A do (= v 1)", "at A").refines("v", "A A v=* ; A A v=1 v'=0: x<0").is("simulation-step");
    answer("A -> A if x<=1 do (= v 1); A -> A if x>1 do (= v 1)").is("valid");
    answer("A -> A if x<1 do (= v 1); A -> A if x>1 do (= v 1)").is("simulation-step");
    answer("A -> B do (= v 1)").is("simulation-step");
    let clock = |group, abstraction| sides(group, abstraction).refines("x", "A A");
    clock("A -> A do (= x 1)", "A -> A do (= x 1)").is("valid");
    clock("A -> A do (= x 1)", "A -> A do (= x 2)").is("simulation-step");
    clock("A -> A do (= x 2)", "A -> A do (= x 1)").is("simulation-step");
    clock("A -> A if (and x>=1 x<=1) do (= x 1)", "at A").is("valid");
    clock("A -> A if x<=1 do (= x 1)", "at A").is("simulation-step");
}

#[test]
fn condition_4_wants_every_positive_delay() {
    sides("at A", "at A urgent").refines("", "A A").is("simulation-delay");
    sides("at A urgent", "at A urgent").refines("", "A A").is("valid");
    sides("at A inv x<=0", "at A urgent").refines("", "A A").is("valid");
    sides("at A inv x<=2", "at A inv x<2").refines("", "A A: x-x'==0").is("simulation-delay");
    sides("at A inv x<2", "at A inv x<2").refines("", "A A: x-x'==0").is("valid");
    sides("at A", "at A").refines("", "A A: x<=1").is("simulation-delay");
}

#[test]
fn the_group_may_not_fault() {
    sides("A -> A if x>1 do fault", "at A").refines("", "A A").is("simulation-no-error");
    sides("at A inv x<=1; A -> A if x>1 do fault", "A -> A do fault").refines("", "A A").is("valid");
    sides("at A; at B inv fault", "at A").refines("", "* A").is("simulation-no-error");
    sides("at A", "at A; at B inv fault").refines("", "A *").is("simulation-no-error");
}

#[test]
fn the_axioms_bind_both_sides_at_the_interface_only() {
    for (process, interface, harmless, axiom) in [
        ("at A inv (< v 4)", "v=0", "v h=0", "axiom-vii"),
        ("at A inv x>=0", "x=set", "x y=set", "axiom-vii"),
        ("A -> A if (< v 4) recv c", "c? v=0", "d? c! v=0", "axiom-viii"),
        ("A -> A if (< v 4) recv c", "c? v=0", "c? v", "axiom-viii"),
        ("A -> A if x>=0 recv c", "c? x=set", "c? x y=set", "axiom-viii"),
        ("array cs 0..1 = d b; A -> A recv (cs h)", "b? h=0", "b? v=0", "axiom-viii"),
        ("A -> A recv b do (= v 0)", "b? v", "b? h", "axiom-xi"),
        ("A -> A recv b do (= x 0)", "b! x", "x", "axiom-xi"),
        ("array cs 0..1 = d b; A -> A recv (cs 1) do (= v 0)", "b? v", "b? h", "axiom-xi"),
    ] {
        let idle = if process.contains("A -> A if") { "A -> A recv c" } else { "at A" };
        for draft in [sides(process, idle), sides("at A", process)] {
            draft.clone().refines(interface, "A A").is(axiom);
            draft.refines(harmless, "A A").is("valid");
        }
    }
    let free = "A -> A recv c do (= v 0); A -> A if (< v 4) send b do (= v 0)";
    sides(free, free).refines("c? b! v", "A A").is("valid");
    let idle = sides("A -> A send c", "at A").refines("", "A A");
    idle.edit(|c| c.network.channels[1].priority = 1).is("valid");
    idle.edit(|c| c.network.channels[0].priority = 1).is("no-priorities");
    idle.edit(|c| c.network.processes[1].priority = 1).is("no-priorities");
}

#[test]
fn the_abstraction_makes_no_urgent_offer_that_would_stop_a_delay_of_the_group() {
    for (offer, crossing, other_way) in [("A -> A send u", "u!", "u?"), ("A -> A recv u", "u?", "u!")] {
        sides(offer, offer).refines(crossing, "A A").is("valid");
        sides("at A", offer).refines(crossing, "A A").is("simulation-urgent");
        sides("at A", offer).refines(other_way, "A A").is("valid");
        sides("at A inv x<=0", offer).refines(crossing, "A A").is("valid");
        sides("at A", offer).refutes(crossing, "A A").is("valid");
        sides("at A", offer).refutes(other_way, "A A").is("refutation-challenge");
        sides("at A inv x<=0", offer).refutes(crossing, "A A").is("refutation-challenge");
    }
    sides("at A", "A -> A send c").refines("c!", "A A").is("valid");
}

#[test]
fn each_kind_of_challenge_refutes() {
    let refuted =
        |group, abstraction, interface| sides(group, abstraction).refutes(interface, "A A: x==0 x'==0");
    refuted("at A urgent", "at A committed", "").is("valid");
    refuted("at A committed", "at A committed", "").is("refutation-challenge");
    refuted("at A", "at A urgent", "").is("valid");
    refuted("at A urgent", "at A urgent", "").is("refutation-challenge");
    refuted("at A inv x<=0", "at A urgent", "").is("refutation-challenge");
    refuted("at A inv x<=1", "at A inv x<1", "").is("valid");
    refuted("at A inv x<1", "at A inv x<1", "").is("refutation-challenge");
    refuted("A -> A send c", "A -> A if x>0 send c", "c!").is("valid");
    refuted("A -> A send c", "A -> A send c do fault", "c!").is("valid");
    refuted("A -> A send c", "A -> A if x<=0 send c", "c!").is("refutation-challenge");
    refuted("A -> A if x>0 send c", "at A", "c!").is("refutation-challenge");
    refuted("A -> A send c do fault", "at A", "c!").is("refutation-challenge");
    refuted("A -> A do (= v 1)", "at A", "v").is("valid");
    refuted("A -> A do (= y 0)", "at A", "").is("refutation-challenge");
}

#[test]
fn a_challenge_must_lead_to_a_lower_rank() {
    let written = |pairs| sides("A -> A if (== v 1) send c", "at A").refutes("c! v=1", pairs);
    written("A A: rank=1; A A v=1").is("valid");
    written("A A: rank=1; A A v=1: rank=1").is("refutation-challenge");
    let set = |interface| {
        sides("at A urgent; A -> A if x>2 send c", "at A").refutes(interface, "A A: rank=1 | x>2")
    };
    set("c! x=set").is("valid");
    set("c! x").is("refutation-challenge");
    let choice =
        |pairs| sides("A -> B send c; B -> B send d", "A -> B send c; A -> C send c").refutes("c! d!", pairs);
    choice("A A: rank=1; B B; B C").is("valid");
    choice("A A: rank=1; B B").is("refutation-challenge");
    choice("A A: rank=1; B B; B C: x<=1").is("refutation-challenge");
    let internal = |pairs| sides("A -> B; B -> B send d", "A -> B").refutes("d!", pairs);
    internal("A A: rank=1; B *").is("valid");
    internal("A A: rank=1; B B").is("refutation-challenge");
}

#[test]
fn an_offer_to_hear_an_urgent_broadcast_stops_no_delay() {
    let listening = || sides("at A", "chan w broadcast urgent; A -> A recv w");
    listening().refines("w?", "A A").is("valid");
    listening().refutes("w?", "A A").is("refutation-challenge");
}

#[test]
fn a_delay_that_the_group_cannot_take_is_no_challenge() {
    let waiting = |longest: i32| {
        let group = format!("at A inv x<={longest}; A -> A if x>2 send c");
        sides(&group, "at A").refutes("c!", "A A: x<=1 rank=1 | x>2")
    };
    waiting(3).is("valid");
    waiting(2).is("refutation-challenge");
}
