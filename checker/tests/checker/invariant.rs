//! The obligations of an invariant, and through them the steps and delays of a network.

use ttsb_check::format::Quantifier;
use ttsb_check::{Solver, Verdict};

use crate::draft::{Draft, network};

const TIMER: &str = "clock x y; int v 0 1; process P; at A inv x<=3; at B inv x<=1; at Bad; \
    A -> B if x>=2 do (do (= x 0) (= v 1)); B -> Bad if y>4";

fn timer(states: &str) -> Draft {
    network(TIMER).always("(not P.Bad)", states)
}

pub fn valid_timer() -> Draft {
    timer("A: x-y==0; B v=1: y-x>=2 y-x<=3").error_free(&[0])
}

#[test]
fn an_inductive_set_establishes_its_claim() {
    valid_timer().is("valid");
    let report = valid_timer().check(Solver::Native).unwrap();
    let claim = &report.claims[0];
    assert_eq!((&*claim.formula, &*claim.statement), ("the label", "A[] !P.Bad"));
    assert_eq!((claim.verdict, claim.zones, report.claims.len()), (Verdict::Satisfied, 2, 1));
    let unreachable = network(TIMER).split(Quantifier::Possibly, "P.Bad");
    let report = unreachable.part(&["!P.Bad"], &[], "", "A: x-y==0; B v=1: y-x<=3").check(Solver::Native);
    assert_eq!(report.unwrap().claims[0].verdict, Verdict::NotSatisfied);
}

#[test]
fn the_initial_state_must_exist_and_be_listed() {
    timer("B v=1: y-x<=3").is("invariant-initial");
    timer("").is("invariant-initial");
    timer("A: x-y==0 x>0; B v=1: y-x<=3").is("invariant-initial");
    timer("A: x-y==0 x>=1; B v=1: y-x<=3").is("invariant-initial");
    for (invariant, outcome) in [("x<=0", "valid"), ("x<0", ""), ("0", ""), ("fault", "")] {
        let draft = network(&format!("clock x; process P; at A inv {invariant}")).always("1", "A");
        draft.is(if outcome.is_empty() { "invariant-initial" } else { outcome });
    }
}

#[test]
fn a_dropped_or_shrunk_zone_is_missed() {
    timer("A: x-y==0").is("invariant-step");
    timer("A: x-y==0; B v=0: y-x<=3").is("invariant-step");
    timer("A: x-y==0; B v=1: y-x<3").is("invariant-step");
    timer("A: x-y==0; B v=1: y-x>2 y-x<=3").is("invariant-step");
    timer("A: x-y==0 x<3; B v=1: y-x<=3").is("invariant-delay");
    timer("A: x-y==0 x<=3; B v=1: y-x<=3").is("valid");
    timer("A: x-y==0; B v=1: y-x<4").is("invariant-step");
}

#[test]
fn a_rejection_names_the_state_and_a_valuation() {
    let step = "invariant-step: invariant 0: in (P.A): step [P.A -> P.B (edge 0)]: fails at x = 3, y = 3";
    timer("A: x-y==0; B v=1: y-x<3").says(step);
    timer("A: x-y==0; B v=1: y-x<=3 x<=0").says("invariant-delay: invariant 0: in (P.B, v = 1): fails at");
    let set = network("clock x y; process P; at A; process Q; at A").refines("x=set", "A A: x<=2");
    set.says("the environment writes x: fails at x = 0, t = 2.0001");
    network("clock x; process P; at A").always("1", "A: x<=0").says("fails at x = 0, t = 0.0001");
}

#[test]
fn a_union_may_cover_what_no_one_zone_does() {
    timer("A: x-y==0 x<=1 | x-y==0 x>1; B v=1: y-x<=2 | y-x>2 y-x<3 | y-x==3").is("valid");
    timer("A: x-y==0 x<1 | x-y==0 x>1; B v=1: y-x<=3").is("invariant-delay");
    timer("A: x-y==0; B v=1: y-x<=2 | y-x>2 y-x<3").is("invariant-step");
}

#[test]
fn a_bad_state_may_be_listed_only_if_it_is_empty() {
    timer("A: x-y==0; B v=1: y-x<=3; Bad").is("invariant-property");
    timer("A: x-y==0; B v=1: y-x<=3; Bad: x<0").is("valid");
    timer("A: x-y==0; B v=1: y-x<=3; Bad: x-y<0 y-x<=0").is("valid");
    network("process P; at A; at Bad inv 0").always("P.A", "*").is("valid");
}

#[test]
fn a_goal_must_hold_at_every_valuation() {
    let goal = |property| network(TIMER).always(property, "A: x-y==0; B v=1: y-x>=2 y-x<=3");
    goal("y<=4").is("valid");
    goal("y<4").is("invariant-property");
    goal("(and (and) y<4)").says("(1 && (y < 4)): fails at x = 1, y = 4");
    goal("(or (and P.A y<=3) (and y>=2 x<=1))").is("valid");
    goal("(or (and P.A y<=3) (and y>2 x<=1))").is("invariant-property");
    goal("(or y<=4 fault)").is("invariant-property");
}

#[test]
fn assignments_take_effect_before_the_new_invariant() {
    let set = |edge, states| {
        network(&format!("clock x y; process P; at A; at B urgent inv x-y<=1; {edge}")).always("1", states)
    };
    set("A -> B do (do (= x 9) (= x 3))", "A; B: x==3 y>=2").is("valid");
    set("A -> B do (= x 3)", "A; B: x==3 y>2").is("invariant-step");
    set("A -> B do (do (= x 3) (= y 1))", "A").is("valid");
    set("A -> B do (do (= x 3) (= y 2))", "A").is("invariant-step");
    let data = "int v 0 1; process P; A -> B do (= v 1); process Q; at A inv (== v 0); process R; at A inv";
    network(&format!("{data} (/ 1 (- 1 v))")).always("P.A", "A A A").is("valid");
}

#[test]
fn a_faulty_receiver_is_an_error_when_a_committed_process_sends() {
    for labels in ["if fault recv c", "recv (cs 1)"] {
        let model =
            "chan c broadcast; array cs 0..0 = c; process P; at A committed; A -> A send c; process Q; at B";
        network(&format!("{model}; B -> B {labels}")).always("1", "A B").is("invariant-no-error");
    }
}

#[test]
fn a_reachable_fault_is_an_error() {
    let edge = |labels: &str| {
        let model = "clock x; int v 0 1; chan c; array cs 0..0 = c; process P; at A inv x<=3";
        network(&format!("{model}; at C inv (and x<=1 fault); at B; A -> {labels}")).always("P.A", "A")
    };
    for labels in
        ["B do (= v 2)", "B do (= v -1)", "B do (= x -1)", "B if fault", "B if (and x>=3 fault)", "C"]
    {
        edge(labels).is("invariant-no-error");
    }
    edge("B send (cs 1)").is("invariant-no-error");
    edge("B if fault recv c").is("valid");
    edge("C if x>1 do (= v 2)").is("invariant-no-error");
    for labels in ["B if x>3 do (= v 2)", "B if (and x>3 fault)", "B if (and 0 fault)", "B if 0 send (cs 1)"]
    {
        edge(labels).is("valid");
    }
    edge("B send c do fault").is("valid");
    edge("C if x>1").is("valid");
    edge("B if (if v x<=3 x>3)").is("valid");
    edge("B if (and x<=3 (if v 1 0))").is("valid");
    let own = |zone: &str| {
        network("clock x; process P; at A; at B inv (and x<=1 fault)").always("1", &format!("A; B: {zone}"))
    };
    own("x>=1").is("invariant-no-error");
    own("x>1").is("valid");
}

#[test]
fn a_binary_step_takes_two_processes() {
    let pair = |receiver: &str| {
        let sender =
            "clock x; int v 0 9; chan c; chan d; process P; A -> B if x>=2 send c do (= v 2); A -> B recv c";
        network(&format!("{sender}; process Q; A -> B {receiver}"))
    };
    pair("recv c do (= v (* v 3))").always("1", "A A; B B v=6: x>=2").is("valid");
    pair("recv c do (= v (* v 3))").always("1", "A A; B B v=2").is("invariant-step");
    pair("if x<2 recv c").always("1", "A A").is("valid");
    pair("if x<=2 recv c").always("1", "A A").is("invariant-step");
    let among_others =
        "chan a; chan b; chan c; process P; A -> B send b; process Q; A -> A recv c; A -> B recv b";
    network(&format!("{among_others}; A -> A recv a")).always("1", "A A; B B").is("valid");
    network(&format!("{among_others}; A -> A recv a")).always("1", "A A").is("invariant-step");
    pair("recv d").always("1", "A A").is("valid");
}

#[test]
fn a_broadcast_takes_whoever_listens() {
    let model = "clock x y; int v 0 99; chan c broadcast; process Q; A -> B if (and x>=1 y<=2) recv c do (= v (+ v 1)); \
        A -> C if x>5 recv c; process P; at A; at B urgent; A -> B send c do (= v 2); A -> A recv c do fault; \
        process R; A -> B recv c do (= v (* v 10))";
    let with = |silent: &str| {
        network(model)
            .always("1", &format!("A A A; B B B v=30: x>=1 y<=2; C B B v=20: x>5; A B B v=20: {silent}"))
    };
    with("x<1 | x<=5 y>2").is("valid");
    with("x<1 | x<5 y>2").is("invariant-step");
    with("x<=5 y>2").is("invariant-step");
    with("x<1").is("invariant-step");
}

#[test]
fn receivers_are_pruned_one_at_a_time() {
    let mut model = String::from("clock x; chan c broadcast; process P; at A; at B urgent; A -> B send c");
    for i in 0..20 {
        model += &format!("; process Q{i}; A -> A if x<{i} recv c; A -> A if x>{i} recv c");
    }
    network(&model).always("(not deadlock)", "A; B: x<0").is("invariant-step");
    network(&model).always("(or P.B (not deadlock))", "*").is("valid");
}

#[test]
fn a_committed_state_lets_only_the_committed_move() {
    let with = |others: &str, states| {
        let model = "clock x; chan c; chan b broadcast; process P; at A committed";
        network(&format!("{model}; {others}")).always("x<=0", states)
    };
    let stay = "A A A: x<=0";
    with("process Q; A -> B; A -> B send c; A -> B send b; process R; A -> B recv c", stay).is("valid");
    with("A -> A if x>0 recv b; process Q; A -> B send b; process R; at A", stay).is("valid");
    with("A -> A recv c; process Q; A -> B send c; process R; A -> B recv c", "A * A: x<=0").is("valid");
    with("A -> A recv c; process Q; A -> B send c; process R; at A", stay).is("invariant-step");
    with("A -> A recv b; process Q; A -> B send b; process R; at A", stay).is("invariant-step");
    with("A -> A send c; process Q; A -> B recv c; process R; at A", stay).is("invariant-step");
    with("A -> B; process Q; at A; process R; at A", stay).is("invariant-step");
}

#[test]
fn urgency_stops_time() {
    let frozen = |processes: &str| {
        let model = "clock x; chan u urgent; chan b broadcast urgent; chan c; process P";
        network(&format!("{model}; {processes}")).always("1", "A A: x<=0")
    };
    frozen("at A urgent; process Q; at A").is("valid");
    frozen("A -> A if x>1 send b; process Q; at A").is("valid");
    frozen("A -> A send u; process Q; A -> A if x>1 recv u").is("valid");
    frozen("A -> A send u; A -> A recv u; process Q; at A").is("invariant-delay");
    frozen("A -> A send u; process Q; A -> A if 0 recv u").is("invariant-delay");
    frozen("A -> A recv b; process Q; at A").is("invariant-delay");
    frozen("A -> A send c; process Q; A -> A recv c").is("invariant-delay");
}

#[test]
fn a_higher_priority_blocks_a_step_where_it_is_enabled() {
    let model = |low: &str, high: &str| {
        let channels = "clock x; chan hi broadcast priority 1; chan c";
        network(&format!("{channels}; process P {low}; process Q {high}")).always("1", "A A; B A: x>2")
    };
    model("; A -> B", "; A -> A if x<=2 send hi").is("valid");
    model("; A -> B", "; A -> A if x<2 send hi").is("invariant-step");
    model("; A -> B", "; A -> A if x<=2").is("invariant-step");
    model("; A -> B", "priority 1; A -> A if x<=2").is("valid");
    model("priority 2; A -> B", "priority 1; A -> A if x<=2").is("invariant-step");
    model("priority 2; A -> B", "; A -> A if x<=2 send hi").is("valid");
    model("; A -> B; A -> A send c", "priority 1; A -> A if x<=2 recv c").is("valid");
    model("; A -> B if x<=2 do fault", "priority 1; A -> A").is("valid");
    model("; A -> B; A -> A send hi", "; at A").edit(|c| c.network.default_priority = 1).is("invariant-step");
    let tie = "process P; A -> B; process Q; A -> A; process R priority 1; A -> A if zero>0";
    network(tie).always("1", "A A A").is("invariant-step");
}

#[test]
fn deadlock_looks_into_the_future_of_each_valuation() {
    let stuck = |location: &str, edge: &str, goal: &str| {
        let model = format!("clock x y; process P; at A {location}; at B inv y<=4; B -> B; A -> {edge}");
        network(&model).always(goal, "*")
    };
    let exactly = |zone: &str| format!("(or P.B (and deadlock {zone}) (and (not deadlock) (not {zone})))");
    stuck("", "A if x>=5", "(not deadlock)").is("valid");
    stuck("inv x<=5", "A if x>=5", "(not deadlock)").is("valid");
    stuck("inv x<5", "A if x>=5", "(not deadlock)").is("invariant-property");
    stuck("inv x<=5", "A if x>5", "(or P.B deadlock)").is("valid");
    stuck("", "A if (and x<=9 x<3 x<=3)", &exactly("x>=3")).is("valid");
    stuck("", "A if (and x<=3 x<3)", &exactly("x>=3")).is("valid");
    stuck("inv x<=3", "A if (and x<=3 x<3)", "(not deadlock)").is("invariant-property");
    stuck("", "A if x<3", &exactly("x>3")).is("invariant-property");
    stuck("urgent", "A if x>=5", &exactly("x<5")).is("valid");
    stuck("", "B if x>=2", &exactly("(or y>4 y-x>2)")).is("valid");
    stuck("", "B if x>2", &exactly("(or y>4 y-x>=2)")).is("valid");
    stuck("", "B do (= y 4)", "(not deadlock)").is("valid");
    stuck("", "B do (= y 5)", "(or P.B deadlock)").is("valid");
    let later = "clock x; chan c broadcast; process P; A -> A send c; process Q; at A; at No inv 0; A -> No if x<3 recv c";
    network(later).always("(not deadlock)", "A A: x<1 | x>=1").is("valid");
}

#[test]
fn wide_states_are_told_apart() {
    let cells = "int a -2147483648 2147483647; int b -2147483648 2147483647 -1; int k 5 5; int c 0 2147483647; int d 0 1";
    let wide =
        network(&format!("{cells}; process P; A -> B do (do (= a 2147483647) (= c 2147483647) (= d 1))"));
    wide.clone().always("(== b -1)", "A; B a=2147483647 c=2147483647 d=1").is("valid");
    wide.always("1", "A; B a=2147483647 c=1073741823 d=1; B c=2147483647 d=1").is("invariant-step");
}

#[test]
fn no_edge_is_lost_among_many() {
    let others = String::from_iter((10..30).map(|value| format!("; A -> B if (== v {value})")));
    let among = |guard: &str| {
        let model = format!("int v 0 30; int w 0 1 1; process P; at A{others}; A -> B if {guard}");
        network(&model).always("1", "A")
    };
    for taken in ["(== v 0)", "(== 1 w)", "(and (and (== v 0) w) 1)", "(or (== v 1) w)", "(!= v 1)", "(and)"]
    {
        among(taken).is("invariant-step");
    }
    among("(and (== v 1) fault)").is("valid");
    among("(and fault (== v 1))").is("invariant-no-error");
    among("0").forgetting("v").is("invariant-step");
}

#[test]
fn a_step_keeps_the_invariant_of_a_process_that_takes_no_part() {
    let beside = |invariant: &str, update: &str| {
        let model = format!(
            "clock x y; int v 0 1; array a 0..0 = v; process P; A -> B do {update}; process Q; at A inv {invariant}"
        );
        network(&model).always("P.A", "A A: x-y==0")
    };
    for (invariant, breaking) in [
        ("x<=1", "(= x 2)"),
        ("x-y<=1", "(do (= y 0) (= x 2))"),
        ("(not v)", "(= v 1)"),
        ("(not (a 0))", "(= v 1)"),
    ] {
        beside(invariant, breaking).is("valid");
        beside(invariant, "0").is("invariant-step");
    }
    beside("(and y-x<=0 x>=0)", "(= x 0)").says("fails at x = 0, y = 0");
}

#[test]
fn each_zone_of_a_crowded_state_is_found() {
    let points = |missing: i32| {
        let zones = |step: i32| {
            Vec::from_iter(
                (0..41)
                    .map(|i| i * step % 41)
                    .filter(|&x| step == 7 || x != missing)
                    .map(|x| format!("x=={x}")),
            )
        };
        let model = network("clock x; process P; at A urgent; at B urgent; A -> B");
        model.always("1", &format!("A: {}; B: {}", zones(7).join("|"), zones(1).join("|")))
    };
    points(-1).is("valid");
    points(23).says("fails at x = 23");
}

#[test]
fn a_step_that_breaks_the_invariant_of_another_process_rules_out_no_deadlock() {
    let beside = |invariant: &str, update: &str| {
        let cells = "clock x y; int v 0 1; array a 0..1 = 0 v";
        let model = format!("{cells}; process P; A -> A do {update}; process Q; at A inv {invariant}");
        network(&model).always("(not deadlock)", "A A: x-y==0")
    };
    for (invariant, breaking) in [("(and y-x<=0 y>=0)", "(= x 0)"), ("(not (a 1))", "(= v 1)")] {
        beside(invariant, "(do (= x 0) (= y 0))").is("valid");
        beside(invariant, breaking).is("invariant-property");
    }
}

#[test]
fn a_conditional_guard_is_the_arm_that_it_chooses() {
    let guarded = |guard: &str| network(&format!("clock x; process P; A -> B if {guard}")).always("1", "A");
    guarded("(if 1 x<0 x>=0)").is("valid");
    guarded("(if 1 x>=0 x<0)").is("invariant-step");
    guarded("(if 0 x<0 x>=0)").is("invariant-step");
}

#[test]
fn priorities_do_not_depend_on_the_order_of_the_list() {
    for high in 0..3 {
        let with = |zone: &str| {
            let process = |index| match index == high {
                true => format!("; process P{index} priority 1; A -> A if x<=2"),
                false => format!("; process P{index}; A -> A do (= v 1)"),
            };
            let model = format!("clock x; int v 0 1{}", String::from_iter((0..3).map(process)));
            network(&model).always("1", &format!("A A A; A A A v=1: {zone}"))
        };
        with("x>2").is("valid");
        with("x>3").is("invariant-step");
    }
}
