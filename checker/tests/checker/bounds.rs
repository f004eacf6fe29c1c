//! `sup` and `inf`. Delays are in halves.

use ttsb_check::format::Extremum::{self, Inf, Sup};
use ttsb_check::format::Statement;

use crate::draft::{Draft, network};
use crate::evidence::Extreme::{self, Finite, None, Unbounded};

const WINDOW: &str =
    "clock x y; int v 0 5; process P; at A inv x<=3; at B inv x<5; at C; A -> B if x>1 do (= v 2)";

fn window(extremum: Extremum, predicate: &str, item: [&str; 2], by: Extreme) -> Draft {
    network(WINDOW).invariant("A; B v=2: x>1").extremum(extremum, predicate, item, by)
}

pub fn valid_bound() -> Draft {
    window(Sup, "P.B", ["x", "v"], Finite("<7", "3 P:0; 6"))
}

#[track_caller]
fn reads(draft: Draft, statement: &str, bound: &str) {
    draft.shows(&format!("satisfied: {statement}"));
    assert_eq!(draft.established().bounds.unwrap(), [bound]);
}

#[test]
fn each_kind_of_bound_has_its_text() {
    reads(window(Sup, "P.A", ["x", "0"], Finite("<=3", "6")), "sup{P.A}: x", "<= 3");
    reads(valid_bound(), "sup{P.B}: (x + v)", "< 7");
    reads(window(Inf, "P.B", ["x", "-2"], Finite(">-1", "3 P:0; 0")), "inf{P.B}: (x + -2)", "> -1");
    reads(window(Inf, "P.B", ["zero", "v"], Finite(">=2", "3 P:0; 0")), "inf{P.B}: v", ">= 2");
    reads(window(Sup, "P.C", ["x", "0"], None), "sup{P.C}: x", "none");
    reads(valid_pump(), "sup{P.B}: y", "unbounded");
    assert_eq!(network(WINDOW).possibly("1", "0").established().bounds, Option::None);
}

#[test]
fn the_invariant_keeps_to_the_bound() {
    window(Sup, "P.A", ["x", "0"], Finite("<=2", "4")).is("bound-holds");
    window(Sup, "P.A", ["x", "0"], Finite("<3", "5")).is("bound-holds");
    window(Sup, "(and P.A x<3)", ["x", "0"], Finite("<3", "5")).is("valid");
    window(Inf, "P.B", ["x", "0"], Finite(">=2", "4 P:0; 0")).is("bound-holds");
    window(Sup, "1", ["zero", "v"], Finite("<=0", "0")).is("bound-holds");
    window(Sup, "x>=4", ["x", "0"], None).is("bound-holds");
    window(Sup, "x>=5", ["x", "0"], None).is("valid");
}

#[test]
fn a_bound_that_is_true_must_also_be_tight() {
    window(Sup, "P.A", ["x", "0"], Finite("<=4", "6")).is("bound-tight");
    window(Sup, "P.A", ["x", "0"], Finite("<4", "6")).is("bound-tight");
    window(Sup, "P.B", ["x", "0"], Finite("<=5", "3 P:0; 6")).is("bound-tight");
    window(Inf, "P.B", ["x", "0"], Finite(">=1", "3 P:0; 0")).is("bound-tight");
    window(Inf, "P.B", ["x", "0"], Finite(">1", "4 P:0; 0")).is("bound-tight");
    window(Sup, "1", ["zero", "v"], Finite("<3", "3 P:0; 0")).is("bound-tight");
    window(Sup, "P.C", ["x", "0"], Finite("<=3", "6")).is("bound-tight");
    window(Sup, "P.A", ["x", "0"], Finite("<=3", "6 P:0; 0")).is("bound-tight");
}

#[test]
fn the_item_has_a_value_wherever_the_predicate_holds() {
    let halved = |predicate| window(Sup, predicate, ["zero", "(/ 4 v)"], Finite("<=2", "3 P:0; 0"));
    halved("P.B").is("valid");
    halved("1").is("bound-holds");
    halved("(or P.B fault)").is("bound-holds");
    window(Sup, "1", ["zero", "(/ 4 v)"], Finite("<=2", "0")).says("the item is faulty");
}

#[test]
fn a_bound_reads_nothing_that_is_open() {
    let open = |forgotten, item, limit| {
        network(WINDOW).invariant("A; B").forgetting(forgotten).extremum(Sup, "P.A", item, Finite(limit, "6"))
    };
    open("v y", ["x", "0"], "<=3").is("valid");
    open("v x", ["x", "0"], "<=3").is("bound-holds");
    open("v", ["zero", "v"], "<=0").is("bound-holds");
    network(WINDOW).invariant("A; B").forgetting("v").extremum(Sup, "v", ["x", "0"], None).is("bound-holds");
}

#[test]
fn a_bound_is_well_formed() {
    window(Sup, "P.A", ["v", "0"], None).is("well-formed");
    window(Sup, "P.A", ["x", "x<1"], None).is("well-formed");
    window(Sup, "P.A", ["x", "(= v 1)"], None).is("well-formed");
    window(Sup, "deadlock", ["x", "0"], None).is("well-formed");
    window(Sup, "P.A", ["x", "0"], Finite("<=9223372036854775807", "0")).is("unreadable");
    let emptied = valid_bound().edit(|c| {
        let Statement::Bounds { items, .. } = &mut c.claims[0].statement else { panic!() };
        items.clear();
    });
    emptied.says("there is no item");
}

#[test]
fn generators_fix_the_item() {
    let twins = |item| {
        let draft = network("clock x y z; process P; at A inv x<=1; process Q; at A inv y<=1");
        draft.invariant("A A: x-y==0 x-z==0").generator("P:Q x:y").extremum(
            Sup,
            "1",
            item,
            Finite("<=1", "2"),
        )
    };
    twins(["z", "0"]).is("valid");
    twins(["x", "0"]).is("symmetry-property");
}

/// `P` goes round at `A` once a time unit, and may leave for `B`.
fn pump(round: &str, leave: &str, item: [&str; 2], aim: &str) -> Draft {
    let model = format!(
        "clock x y z; int v 0 1; array xy 0..1 = y z; process P; at A inv x<=1; at B urgent; \
         A -> A if x>=1 do (do (= x 0) {round}); A -> B do (do {leave})"
    );
    let rounds = "A: timer>=1 | x==1 timer>=1 | x<1 timer-x>=0 rank=1 | x<1 rank=3 | x==1 rank=2";
    let draft = network(&model).ranked(aim, "A: rank=1; B").ranked("pump 0", rounds);
    draft.extremum(Sup, "P.B", item, Unbounded("0"))
}

pub fn valid_pump() -> Draft {
    pump("", "", ["y", "0"], "reach P.B, y, y")
}

#[test]
fn a_pump_spares_its_clock() {
    pump("(= z 0)", "(= z 0)", ["y", "0"], "reach P.B, y, y").is("valid");
    pump("(= y 0)", "", ["y", "0"], "reach P.B, y, y").says("can-reach-move: ranked set 1");
    pump("", "(= y 7)", ["y", "0"], "reach P.B, y, y").says("can-reach-move: ranked set 0");
    pump("", "", ["(xy v)", "0"], "reach P.B, (xy v), y").is("valid");
    pump("", "", ["(xy v)", "0"], "reach P.B, (xy v), z").is("can-reach-move");
    pump("", "", ["zero", "0"], "reach P.B, zero, zero").is("well-formed");
    valid_pump().generator("y:z").is("symmetry-property");
    let unmeasured = network("clock y z; int v 0 1; array yz 0..1 = y z; process P; at A").possibly("1", "0");
    unmeasured.ranked("reach 1, (yz v), y", "").generator("y:z 0:1 v").says("it moves the spared clock y");
}

#[test]
fn a_pump_is_for_this_item() {
    pump("", "", ["x", "0"], "reach P.B, y, y").is("claim-evidence");
    pump("", "", ["y", "0"], "reach P.A, y, y").is("claim-evidence");
    pump("", "", ["y", "0"], "unit").is("well-formed");
    pump("", "", ["y", "(/ 1 (- 1 v))"], "reach P.B, y, y").is("valid");
    pump("", "", ["y", "(/ 1 v)"], "reach P.B, y, y").is("can-reach-move");
    let as_inf = valid_pump().edit(|c| {
        let Statement::Bounds { extremum, .. } = &mut c.claims[0].statement else { panic!() };
        *extremum = Inf;
    });
    as_inf.is("claim-evidence");
    let unpumped = network("clock y; process P; at A").ranked("reach 1, y, y", "A");
    unpumped.extremum(Sup, "1", ["y", "0"], Unbounded("0")).is("claim-evidence");
}

#[test]
fn a_pump_lets_time_pass_returns_and_leads_on() {
    let idle = |invariant: &str, leads_on, rounds, run| {
        let draft =
            network(&format!("clock y; process P; at A inv {invariant}")).ranked("reach 1, y, y", leads_on);
        draft.ranked("pump 0", rounds).extremum(Sup, "1", ["y", "0"], Unbounded(run))
    };
    idle("1", "A", "A: timer>=1 | rank=1", "0").is("valid");
    idle("1", "A", "A", "0").is("can-reach-move");
    idle("1", "", "A: timer>=1 | rank=1", "0").is("can-reach-move");
    idle("y<=1", "A", "A: timer>=1 | y-timer<=0 rank=1", "0").is("can-reach-move");
    idle("1", "A", "A: y>=1 timer>=1 | y>=1 rank=1", "1").is("run-set");
    idle("1", "A", "A: y>=1 timer>=1 | y>=1 rank=1", "2").is("valid");
}

#[test]
fn generators_fix_the_predicate() {
    let never = |predicate| {
        let draft = network("process P; at A; at B; process Q; at A; at B").invariant("A A").generator("P:Q");
        draft.extremum(Sup, predicate, ["zero", "0"], None)
    };
    never("(or P.B Q.B)").is("valid");
    never("P.B").says("symmetry-property: invariant 0: generator 0: it changes P.B");
}

#[test]
fn the_generators_of_a_pump_fix_its_offset_and_its_aim() {
    let with = |item, aim| pump("", "", item, aim).generator("0:1 v");
    with(["y", "0"], "reach P.B, y, y").is("valid");
    with(["y", "(/ 1 (- 1 v))"], "reach P.B, y, y").says("symmetry-property: ranked set 1");
    with(["(xy v)", "0"], "reach P.B, (xy v), y").says("symmetry-property: ranked set 1");
}

#[test]
fn the_set_that_a_pump_goes_through_answers_for_its_holders() {
    // The sets have only the image of the initial state, and the first has no generator.
    let unbounded = |predicate: &str| {
        let draft = network("clock y; int id 0 1 1; temp t 0 1; process P; at A");
        let draft = draft.ranked(&format!("reach {predicate}, y, y"), "A id=0");
        let draft = draft.ranked("pump 0", "A id=0: timer>=1 | rank=1").generator("0:1 id t");
        draft.extremum(Sup, predicate, ["y", "0"], Unbounded("0"))
    };
    unbounded("(do (= t id) (== id t))").is("valid");
    unbounded("(== id t)").says("ranked set 0: in (P.A, id = 0): an unassigned holder is read");
}
