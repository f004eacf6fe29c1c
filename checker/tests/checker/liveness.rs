//! `A<>`, `E[]` and `-->`: sets that must reach a goal, and maximal paths. Delays are in halves.

use ttsb_check::format::{LivenessProof, Statement};

use crate::draft::{Draft, network};

const RELAY: &str = "clock x; process P; at A inv x<=2; at B inv x<=3; at C; A -> B if x>=1; B -> C";

fn inevitably(model: &str, goal: &str, states: &str) -> Draft {
    network(model).ranked(&format!("must {goal}"), states).has_no_path(&format!("A<> {goal}"))
}

pub fn valid_must_reach() -> Draft {
    inevitably(RELAY, "P.C", "A: rank=1; B")
}

#[test]
fn a_set_that_must_reach_a_goal_answers_two_questions() {
    valid_must_reach().shows("satisfied: A<> P.C");
    assert_eq!(valid_must_reach().established().zones, 2);
    let leaves = |purpose| network(RELAY).ranked(purpose, "A").has_no_path("E[] P.A");
    leaves("must !P.A").shows("not-satisfied: E[] P.A");
    leaves("must P.B").is("claim-evidence");
    leaves("cycle !P.A").is("claim-evidence");
    network(RELAY).invariant("*").ranked("must P.B", "A").has_no_path("A<> P.B").is("claim-evidence");
}

#[test]
fn the_initial_state_has_the_goal_or_must_reach_it() {
    inevitably(RELAY, "P.C", "B").is("must-reach-initial");
    inevitably(RELAY, "P.C", "A: x>0 rank=1; B").is("must-reach-initial");
    inevitably(RELAY, "x<=0", "").is("valid");
    inevitably(RELAY, "fault", "").is("must-reach-initial");
    inevitably("clock x; process P; at A inv x<0", "1", "").is("must-reach-initial");
}

#[test]
fn a_step_must_lower_the_rank() {
    inevitably(RELAY, "P.C", "A; B").is("must-reach-step");
    inevitably(RELAY, "P.C", "A: rank=1; B: x>1").is("must-reach-step");
    // Time need not diverge, so even a loop that takes none is a path.
    inevitably(&format!("{RELAY}; B -> B"), "P.C", "A: rank=2; B: rank=1").is("must-reach-step");
    let outranked = format!("{RELAY}; B -> B; process Q priority 1; A -> B if x>=0");
    inevitably(&outranked, "Q.B", "A A").is("valid");
    inevitably(&outranked.replace("x>=0", "x>=2"), "Q.B", "A A").is("must-reach-step");
}

#[test]
fn a_step_may_lead_to_the_goal_or_start_from_it() {
    let reset =
        |edge: &str, goal| inevitably(&format!("clock x; process P; at A inv x<=2; {edge}"), goal, "A");
    reset("A -> B do (= x 5)", "(and P.B x>=5)").is("valid");
    reset("A -> B do (= x 4)", "(and P.B x>=5)").is("must-reach-step");
    reset("A -> A if x>=1", "x>=1").is("valid");
    reset("A -> A if x>=1", "x>1").is("must-reach-step");
    reset("A -> B", "(and P.B fault)").is("must-reach-step");
}

#[test]
fn a_delay_stays_in_the_set_until_it_meets_the_goal() {
    let idle = |goal, states| inevitably("clock x; process P; at A", goal, states);
    idle("(and x>=2 x<=3)", "A: x<2").is("valid");
    idle("(and x>2 x<3)", "A: x<=2").is("valid");
    idle("(and x>2 x<3)", "A: x<2").is("must-reach-delay");
    idle("x>=2", "A: x<1 rank=1 | x>=1 x<2").is("valid");
    idle("x>=2", "A: x<1 | x>=1 x<2 rank=1").is("must-reach-delay");
}

#[test]
fn no_state_of_the_set_waits_or_stops_short_of_the_goal() {
    inevitably("process P; A -> B", "P.B", "A")
        .says("must-reach-progress: ranked set 0: in (P.A): it may wait");
    inevitably("process P; at A urgent; A -> B", "P.B", "A").is("valid");
    inevitably("clock x y; process P; at A inv (and x>=0 x-y<=0); A -> B", "P.B", "A")
        .is("must-reach-progress");
    inevitably("clock x; process P; at A", "(and x>=2 x<=3)", "A").is("must-reach-progress");
    // Only part of the zone is stuck.
    let window = |guard: &str| {
        inevitably(&format!("clock x; process P; at A inv x<=2; A -> B if {guard}"), "P.B", "A")
    };
    window("x>=2").is("valid");
    window("x<2").says("it may stop: fails at x = 2");
    window("x>2").is("must-reach-progress");
    inevitably("clock x; process P; at A inv x<=2", "x>=2", "A").is("valid");
    inevitably("clock x; process P; at A inv x<2", "x>=2", "A").is("must-reach-progress");
}

#[test]
fn no_path_of_the_set_is_cut_short_by_an_error() {
    let erring =
        |guard: &str| inevitably(&format!("{RELAY}; A -> A if {guard} do fault"), "(or x>=1 P.C)", "A: x<1");
    erring("x>=1").is("valid");
    erring("x>0").is("must-reach-no-error");
    inevitably(RELAY, "(or P.C (and P.B fault))", "A: rank=1; B").is("must-reach-no-error");
    inevitably(&format!("{RELAY}; at D inv fault"), "P.C", "A: rank=1; B; D").is("must-reach-no-error");
}

#[test]
fn a_set_that_no_claim_uses_is_checked() {
    network(RELAY).always("1", "*").ranked("must P.C", "A; B").is("must-reach-step");
}

#[test]
fn no_predicate_uses_deadlock() {
    inevitably(RELAY, "deadlock", "").is("well-formed");
    network(RELAY).has_path("E[] (not deadlock)", "2 P:0; 0 P:1; 0", (0, 0), "waits").is("well-formed");
    network(RELAY).invariant("*").ranked("must 1", "").has_no_path("deadlock --> 1").is("well-formed");
}

fn leads_to(trigger: &str, response: &str, invariant: &str, set: &str) -> Draft {
    let draft = network(RELAY).invariant(invariant).ranked(&format!("must {response}"), set);
    draft.has_no_path(&format!("{trigger} --> {response}"))
}

pub fn valid_leads_to() -> Draft {
    leads_to("P.B", "P.C", "*", "B")
}

#[test]
fn each_state_with_the_trigger_has_the_response_or_must_reach_it() {
    valid_leads_to().shows("satisfied: P.B --> P.C");
    leads_to("P.A", "P.C", "*", "B").is("leads-to");
    leads_to("(and P.B x>2)", "P.C", "*", "B: x>2").is("valid");
    leads_to("(and P.B x>=2)", "P.C", "*", "B: x>2").is("leads-to");
    leads_to("x>5", "x>4", "*", "").is("valid");
    leads_to("P.C", "P.C", "A", "").is("invariant-step");
    leads_to("fault", "1", "*", "").is("leads-to");
    leads_to("P.B", "(and P.B fault)", "*", "").is("leads-to");
    leads_to("(and P.A x>2)", "fault", "*", "").is("valid");
}

#[test]
fn leads_to_needs_an_invariant_of_the_system() {
    valid_leads_to().edit(|c| c.invariants[0].processes.push(7)).is("well-formed");
    let other = network("process P; at A; process Q; at B; system P").invariant("A").ranked("must 1", "");
    let of_another = other.has_no_path("1 --> 1").faultless("").edit(|c| c.invariants[0].processes = vec![1]);
    of_another.is("claim-evidence");
    let without = valid_leads_to().edit(|c| {
        let Statement::Liveness { proof, .. } = &mut c.claims[0].statement else { panic!() };
        *proof = LivenessProof::MustReach { invariant: None, set: 0 };
    });
    without.is("claim-evidence");
    leads_to("P.B", "P.C", "*: timer>=0", "B").is("well-formed");
}

fn at_once(question: &str) -> Draft {
    network(RELAY).invariant("*").met_at_once(question)
}

#[test]
fn a_response_at_once_holds_wherever_its_trigger_does() {
    at_once("P.B --> (not P.A)").shows("satisfied: P.B --> !P.A");
    at_once("x>5 --> x>4").is("valid");
    at_once("x>4 --> x>5").is("leads-to");
    // This one is true, but needs a ranked set.
    at_once("P.B --> P.C").is("leads-to");
    at_once("P.B --> P.C").says("it may lack the response");
    at_once("fault --> 1").is("leads-to");
    at_once("P.B --> (or (not P.B) fault)").is("leads-to");
    network(RELAY).invariant("A").met_at_once("P.C --> 0").is("invariant-step");
}

#[test]
fn only_leads_to_is_met_at_once_and_in_an_invariant_of_the_system() {
    at_once("A<> 1").is("claim-evidence");
    at_once("E[] 0").is("claim-evidence");
    network(RELAY).met_at_once("1 --> 1").is("well-formed");
    let other = network("process P; at A; process Q; at B; system P").invariant("A");
    let of_another = other.met_at_once("1 --> 1").faultless("");
    of_another.edit(|c| c.invariants[0].processes = vec![1]).is("claim-evidence");
}

#[test]
fn what_is_forgotten_may_be_a_trigger_and_is_no_response() {
    let model = "clock x y; int u 0 1; process P; at A; at B; at C; A -> B do (= u 1); B -> C";
    let forgetting = |question, forgotten, states| {
        network(model).invariant(states).met_at_once(question).forgetting(forgotten).faultless("")
    };
    forgetting("(and u P.B) --> (not P.A)", "u y", "*").is("valid");
    for question in ["u --> 0", "(not u) --> 0", "1 --> u", "1 --> (not u)", "y>1 --> 0", "1 --> y>1"] {
        forgetting(question, "u y", "*").is("leads-to");
    }
    forgetting("P.C --> (not P.A)", "u P.B,P.C", "A; B").is("valid");
    forgetting("P.C --> P.B", "u P.B,P.C", "A; B").is("leads-to");
    forgetting("P.B --> P.C", "u P.B,P.C", "A; B").is("leads-to");
}

#[test]
fn generators_fix_each_predicate_on_its_own() {
    let twins = "process P; at A urgent; A -> B; process Q; at A urgent; A -> B";
    let both = "(and P.B Q.B)";
    inevitably(twins, both, "A A: rank=1 hint=0; B A").generator("P:Q").is("valid");
    inevitably(twins, both, "A A: rank=1; B A").generator("P:Q").is("must-reach-step");
    inevitably(twins, "P.B", "A A: rank=1 hint=0; B A").generator("P:Q").is("symmetry-property");
    let responding = |question| {
        let invariant = network(twins).invariant("A A: hint=0; B *").generator("P:Q");
        invariant.ranked("must 1", "").has_no_path(question)
    };
    responding("(or P.B Q.B) --> 1").is("valid");
    responding("Q.B --> 1").is("symmetry-property");
    let at_once =
        |question| network(twins).invariant("A A: hint=0; B *").generator("P:Q").met_at_once(question);
    at_once("(and P.B Q.B) --> (or P.B Q.B)").is("valid");
    at_once("Q.B --> (and P.B Q.B)").is("symmetry-property");
    at_once("(or P.B Q.B) --> P.B").is("symmetry-property");
}

#[test]
fn a_ranked_set_answers_for_the_holders_of_an_invariant() {
    // At `B` the response reads as `id == 0`, which the generator turns into `id == 1`.
    let model = "int id 0 1; temp t 0 1; process P; at A urgent; A -> B";
    let forged = |response: &str| {
        let invariant = network(model).invariant("*").generator("0:1 id t");
        invariant.ranked(&format!("must {response}"), "A").has_no_path(&format!("P.A --> {response}"))
    };
    forged("(and P.B (do (= t id) (== id t)))").is("valid");
    forged("(and P.B (== id t))")
        .says("ranked set 0: in (P.A): step [P.A -> P.B (edge 0)]: an unassigned holder is read");
}

const LEAVES: &str = "clock x; process P; at A inv x<=4; at B; at C inv x<=4; A -> B; A -> C; C -> C if x<=2";

#[test]
fn a_path_answers_each_question() {
    let path = |question, onset| network(LEAVES).has_path(question, "2 P:0; 0", onset, "waits");
    path("E[] (not P.C)", (0, 0)).shows("satisfied: E[] !P.C");
    path("A<> P.C", (0, 0)).shows("not-satisfied: A<> P.C");
    path("P.B --> P.A", (1, 0)).shows("not-satisfied: P.B --> P.A");
    network(LEAVES).has_path("A<> P.C", "9 P:0; 0", (0, 0), "waits").is("run-replay");
}

#[test]
fn a_path_counts_from_its_onset() {
    let path = |question, onset| network(LEAVES).has_path(question, "4 P:0; 0", onset, "waits");
    path("E[] P.B", (1, 0)).is("path-onset");
    path("A<> x<1", (0, 2)).is("path-onset");
    path("x>=1 --> x<1", (0, 2)).is("valid");
    path("x>=1 --> x<1", (0, 1)).is("path-onset");
    path("x>=1 --> x<=1", (0, 2)).is("path-keeps");
    path("x>=3 --> 0", (0, 6)).is("path-onset");
    path("1 --> 0", (2, 0)).is("path-onset");
    path("fault --> 0", (0, 0)).is("path-onset");
    path("P.A --> 0", (0, 0)).is("valid");
    path("0 --> 0", (0, 0)).says("0 is false at the onset");
}

#[test]
fn a_path_keeps_its_goal_at_every_instant() {
    let keeps = |goal: &str| network(LEAVES).has_path(&format!("E[] {goal}"), "6 P:0; 0", (0, 0), "waits");
    keeps("(or x<=1 x>1)").is("valid");
    keeps("(or x<1 x>1)").is("path-keeps");
    keeps("(or x<=1 x>=2)").is("path-keeps");
    keeps("(or P.B x<=3)").is("valid");
    keeps("(or P.B x<3)").is("path-keeps");
    keeps("(or P.A x>3)").is("path-keeps");
    keeps("(or P.B fault)").is("path-keeps");
}

#[test]
fn a_finite_path_waits_or_stops_with_its_goal() {
    let ends = |goal: &str, run, how| network(LEAVES).has_path(&format!("E[] {goal}"), run, (0, 0), how);
    ends("1", "0", "waits").says("it cannot wait for ever");
    ends("1", "0", "stops").says("it is no deadlock");
    ends("x<=4", "5 P:1; 0", "stops").is("valid");
    ends("x<=4", "4 P:1; 0", "stops").is("path-end");
    ends("x<4", "5 P:1; 0", "stops").says("path-end: claim 0: at the end, in (P.C), x = 5/2: a delay makes");
    ends("(or x<7 x>7)", "0 P:0; 0", "waits").is("path-end");
    network("process P; at A urgent").has_path("E[] 1", "0", (0, 0), "waits").is("path-end");
    network("clock x; process P; at A urgent").has_path("E[] x<=0", "0", (0, 0), "stops").is("valid");
}

/// A loop of `P` whose rounds take a time unit each.
fn cycle(more: &str, goal: &str, states: &str) -> Draft {
    let model = format!("clock x y; process P; A -> A if (and x>=1 {more}) do (= x 0)");
    network(&model).ranked(&format!("cycle {goal}"), states).has_path(
        &format!("E[] {goal}"),
        "2 P:0; 0",
        (0, 0),
        "cycle 0",
    )
}

pub fn valid_cycle() -> Draft {
    cycle("", "x<=1", "A: x<1 rank=1 | x==1")
}

#[test]
fn a_cycle_can_be_repeated_for_ever() {
    valid_cycle().is("valid");
    cycle("", "1", "A: x<1 | x==1").is("can-reach-move");
    cycle("", "1", "A: x<1 rank=1").is("can-reach-move");
    // Each round uses up some of `y`.
    cycle("y<=5", "1", "A: x<1 y-x<=4 rank=1 | x==1 y<=5").is("can-reach-move");
    cycle("y<=5", "1", "A: x<1 rank=1 | x==1").is("can-reach-move");
    cycle("", "1", "A: x<1 y>=2 rank=1 | x==1 y>=2").is("run-set");
}

#[test]
fn a_cycle_keeps_its_goal() {
    let gapped = |goal: &str, states| {
        let model = "clock x; process P; at I urgent; I -> A do (= x 2); A -> A if x>=2 do (= x 0)";
        let draft = network(model).ranked(&format!("cycle {goal}"), states);
        draft.has_path(&format!("E[] {goal}"), "0 P:0; 0 P:1; 0", (0, 0), "cycle 1")
    };
    gapped("(or x<=1 x>1)", "A: x==0 rank=1 | x==2").is("valid");
    gapped("(or x<1 x>1)", "A: x==0 rank=1 | x==2").is("can-reach-move");
    gapped("x<=2", "A: x==0 rank=1 | x>=2").is("can-reach-keeps");
    gapped("(or x<=2 x>=3)", "A: x==0 rank=1 | x==2 | x>=3").is("valid");
    gapped("(or x<=0 (and x>0 x<1) (and x>1 x<=2))", "A: x==0 rank=1 | x==2").is("can-reach-move");
}

#[test]
fn a_cycle_takes_only_steps_that_can_be_taken() {
    let set = |rest: &str| {
        network(&format!("clock x; process P; {rest}")).possibly("1", "0").ranked("cycle 1", "A: x==0")
    };
    set("A -> A").is("valid");
    set("A -> A do fault").is("can-reach-move");
    set("A -> A; process Q priority 1; A -> B if x>0").is("valid");
    set("A -> A; process Q priority 1; A -> B if x>=0").is("can-reach-move");
}

#[test]
fn a_cycle_is_one_of_the_run() {
    let told = |onset, from| {
        let draft = network("process P; A -> B; B -> B").ranked("cycle !0", "B");
        draft.has_path("P.B --> 0", "0 P:0; 0 P:1; 0 P:1; 0", onset, from)
    };
    told((1, 0), "cycle 1").is("valid");
    told((2, 0), "cycle 1").is("path-end");
    told((1, 0), "cycle 3").is("path-end");
    let from_the_start = |purpose, from| {
        network("process P; A -> B; B -> B").ranked(purpose, "B").has_path(
            "E[] 1",
            "0 P:0; 0 P:1; 0",
            (0, 0),
            from,
        )
    };
    from_the_start("cycle 1", "cycle 0").says("the cycle does not end where it starts");
    from_the_start("cycle P.B", "cycle 1").is("claim-evidence");
}

#[test]
fn an_invariant_that_bounds_no_clock_ends_no_delay() {
    let bounded =
        |bound: &str| inevitably(&format!("clock x; process P; at A inv {bound}; A -> B"), "P.B", "A");
    bounded("x<=1").is("valid");
    bounded("zero<=1").says("it may wait for ever");
}

#[test]
fn a_clock_that_the_invariant_does_not_use_is_not_taken_for_another() {
    let answered = |set| {
        let draft = network("clock y x; process P; at A inv x<=5; A -> B").invariant("*");
        draft.ranked("must P.B", set).has_no_path("x>2 --> P.B")
    };
    answered("A: x>2").is("valid");
    answered("A: y>2").is("leads-to");
}

#[test]
fn generators_fix_the_aim_of_a_set() {
    let aiming = |purpose| {
        let twins = network("clock x; process P; A -> A; process Q; A -> A").possibly("1", "0");
        twins.ranked(purpose, "A A").generator("P:Q")
    };
    aiming("cycle (and P.A Q.A)").is("valid");
    aiming("cycle P.A").is("symmetry-property");
    aiming("reach (and P.A Q.A), x, x").is("valid");
    aiming("reach P.A, x, x").is("symmetry-property");
}

#[test]
fn a_ranked_set_answers_for_its_own_holders() {
    let copying = |update: &str| {
        let model = format!("int id 0 1; temp t 0 1; process P; at A urgent; A -> B do {update}");
        inevitably(&model, "P.B", "A").generator("0:1 id t")
    };
    copying("(do (= t id) (= id t))").is("valid");
    copying("(= id t)").says("an unassigned holder is read");
}
