//! Splitting a property, and replacing a group in its context.

use ttsb_check::Solver;
use ttsb_check::format::Quantifier::{Always, Possibly};

use crate::draft::{Draft, network, parts};

const GLOBALS: &str = "clock x y; int v 0 9; int w 0 3; int k -1 1; temp t 2 3; chan c; chan d; chan b broadcast; \
    array vw 0..1 = w v; array table 0..1 = 2 7; array cs 0..1 = c d";

/// Proves the goal of `P` and `C`, with `Q` for `P`. Each has one location, and `Q` is a copy of `P`.
fn replaced(inside: &str, interface: &str, context: &str, goal: &str) -> Draft {
    let model =
        format!("{GLOBALS}; process P; {inside}; process C; {context}; process Q; {inside}; system P C");
    let draft = network(&model).simulation("P", "Q", interface, "A A v=*");
    draft.split(Always, goal).part(&[goal], &[0], "C Q", "A A v=* w=*")
}

pub fn valid_replacement() -> Draft {
    replaced(
        "A -> A recv c; A -> A send d do (= v 1)",
        "c? d! v=2",
        "A -> A send c do (= v 2); A -> A recv d",
        "(< v 10)",
    )
}

#[test]
fn a_claim_that_rests_on_replacements_alone_is_marked() {
    let is_marked = |draft: Draft| draft.check(Solver::Native).unwrap().claims[0].compositional;
    assert!(is_marked(valid_replacement()));
    assert!(!is_marked(network("process P; at A").always("P.A", "A")));
    assert!(!is_marked(network("process P; at A").possibly("P.A", "0")));
    assert!(!is_marked(valid_replacement().part(&[], &[], "", "A A v=* w=*")));
}

#[test]
fn the_parts_must_cover_the_goal() {
    let split = |quantifier, property, goals: &[&str]| {
        network("process P; at A; at B; at C").split(quantifier, property).part(goals, &[], "", "A")
    };
    split(Always, "(and P.A (not (or P.B P.C 0)) 7)", &["P.A", "!P.B", "!P.C"]).is("valid");
    split(Always, "(and P.A (not (or P.B P.C)))", &["P.A", "!P.B"]).is("split");
    split(Always, "(and P.A 0)", &["P.A"]).is("split");
    split(Always, "P.B", &["!P.B"]).is("split");
    split(Always, "(or)", &[]).is("split");
    split(Always, "(or P.A P.B)", &["(or P.A P.B)"]).is("valid");
    split(Possibly, "(or P.B (not P.A))", &["P.A", "!P.B"]).is("valid");
    split(Possibly, "(and)", &[]).is("split");
    split(Possibly, "1", &[]).is("split");
    split(Possibly, "P.A", &["P.A"]).is("split");
}

#[test]
fn a_disjunction_is_distributed_over_the_conjunction_that_it_ends_in() {
    let split = |quantifier, property, goals: &[&str]| {
        let draft = network("int v 0 1; process P; at A; at B; at C").split(quantifier, property);
        draft.part(goals, &[], "", "A")
    };
    let both = ["(or P.B P.A)", "(or P.B (not P.C))"];
    split(Always, "(or P.B (and P.A (not P.C)))", &both).is("valid");
    split(Always, "(or P.B (and P.A (not P.C) v))", &both).is("split");
    split(Always, "(or P.C (and P.A (not P.C)))", &both).is("split");
    split(Possibly, "(or P.B (and P.A (not P.C)))", &both).is("split");
    split(Always, "(or P.B (or P.A (not P.C)))", &both).is("split");
    // The node `P.B or v` is there, and is no goal of the part.
    split(Always, "(and (or P.B (and P.A v)) (or (or P.B v) P.A))", &[both[0], "(or (or P.B v) P.A)"])
        .says("split: claim 0: no part covers (P.B || v)");

    let neither = ["!(and P.A P.B)", "!(and P.A P.C)"];
    split(Possibly, "(and P.A (or P.B P.C))", &neither).is("valid");
    split(Possibly, "(and P.A (or P.B P.C P.A))", &neither).is("split");
    split(Always, "(or P.B (not (or (not P.A) P.C)))", &["(or P.B (not (not P.A)))", both[1]]).is("valid");
    split(Always, "(or P.B (not (or P.A (not P.C))))", &both).is("split");
    split(Always, "(or P.B (not (and (not P.A) P.C)))", &["(or P.B (not (not P.A)))", both[1]]).is("split");
    split(Possibly, "(and P.A (not (and P.B P.C)))", &neither).is("split");
    let never = ["!(and P.B (not P.A))", "!(and P.B (not P.C))"];
    split(Possibly, "(and P.B (not (and P.A P.C)))", &never).is("valid");
    // An empty conjunction is true, but the operand before it faults.
    split(Always, "(or (/ 1 v) (and))", &[]).is("split");
}

#[test]
fn a_goal_is_a_node_and_a_copy_will_not_do() {
    let split = |property, goals: &[&str]| {
        network("process P; at A; at B").split(Always, property).part(goals, &[], "", "A")
    };
    let with_a_copy = |certificate: &mut ttsb_check::format::Certificate| {
        let original = parts(certificate)[0].goals[0].property;
        let nodes = &mut certificate.network.nodes;
        nodes.push(nodes[original as usize].clone());
        parts(certificate)[0].goals[0].property = nodes.len() as u32 - 1;
    };
    for (property, goal) in [("P.A", "P.A"), ("(and 1 P.A)", "P.A"), ("(or P.B (and P.A))", "(or P.B P.A)")] {
        split(property, &[goal]).is("valid");
        split(property, &[goal]).edit(with_a_copy).is("split");
    }
    // The conjunct `P.B or P.A and 1` is covered by way of its own conjuncts, but only if it has a node.
    let mut nested = split("(or P.B (and (and P.A 1)))", &["(or P.B P.A)", "(or P.B 1)"]);
    nested.is("split");
    nested.expr("(or P.B (and P.A 1))");
    nested.is("valid");
}

#[test]
fn each_invariant_answers_for_its_own_goals() {
    let two = network("process P; at A; at B").split(Always, "(and P.A (or P.A P.B))");
    let two = two.part(&["P.A"], &[], "", "A").part(&["(or P.A P.B)"], &[], "", "*");
    two.is("valid");
    two.edit(|c| parts(c)[0].invariant = 1).is("invariant-property");
    assert_eq!(two.check(Solver::Native).unwrap().claims[0].zones, 3);
    assert_eq!(valid_replacement().check(Solver::Native).unwrap().claims[0].zones, 50);
}

#[test]
fn the_simulation_must_be_for_this_group() {
    let model =
        "process P; at A; process R; at A; process C; at A; process Q; at A; process S; at A; system P C R";
    let using = |group, abstraction, replacements: &[u32], result| {
        let draft = network(model).simulation(group, abstraction, "", "A").simulation("Q", "S", "", "A");
        draft.split(Always, "C.A").part(&["C.A"], replacements, result, "A")
    };
    using("P R", "Q", &[0], "C Q").is("valid");
    using("P R", "Q", &[0, 1], "C S").is("valid");
    using("P R", "P", &[0], "C P").is("valid");
    using("P R", "Q", &[1, 0], "C S").is("replacement-group");
    using("R P", "Q", &[0], "C Q").is("replacement-group");
    using("P S", "Q", &[0], "C R Q").is("replacement-group");
    using("P", "R", &[0], "C R").is("replacement-group");
    using("P R", "Q", &[0], "Q C").is("replacement-result");
    using("P R", "Q", &[], "C Q").is("replacement-result");
    using("P R", "Q", &[0], "C Q").edit(|c| c.network.processes[2].priority = 1).is("no-priorities");
    let refuted = network("process P; at A; process Q; at A urgent; system P").refutes("", "A A");
    refuted.is("valid");
    refuted.split(Always, "1").part(&["1"], &[0], "Q", "A").is("replacement-group");
}

#[test]
fn a_goal_may_not_look_inside() {
    let goal = |goal| replaced("A -> A do (= v 1)", "", "at A", goal);
    goal("(and C.A (< w 4) x>=0)").is("valid");
    goal("P.A").is("replacement-property");
    goal("(not deadlock)").is("replacement-property");
    goal("(< v 10)").is("replacement-interface");
    let abstract_goal = goal("1").part(&["Q.A"], &[0], "C Q", "A A v=*");
    abstract_goal.is("replacement-property");
    goal("1").part(&["Q.A"], &[], "", "A A v=*").is("well-formed");
}

#[test]
fn the_context_keeps_to_the_channels() {
    valid_replacement().is("valid");
    for (inside, context, needed, wrong) in [
        ("A -> A recv c", "A -> A send c", "c?", "d? c!"),
        ("A -> A send c", "A -> A recv c", "c!", "c? d!"),
        ("A -> A recv d", "A -> A send (cs 0)", "d?", "c?"),
    ] {
        replaced(inside, needed, context, "1").is("valid");
        replaced(inside, wrong, context, "1").is("replacement-interface");
    }
    replaced("A -> A send c; A -> A recv d", "", "A -> A send c; A -> A recv d", "1").is("valid");
    let only_abstraction =
        network("chan c; process P; at A; process C; A -> A recv c; process Q; A -> A send c; system P C");
    only_abstraction
        .simulation("P", "Q", "", "A")
        .split(Always, "1")
        .part(&[], &[0], "C Q", "A")
        .is("replacement-interface");
}

#[test]
fn the_context_touches_nothing_hidden() {
    for (inside, context, needed) in [
        ("A -> A do (= v 1)", "A -> A if v", "v"),
        ("A -> A do (= v 1)", "A -> A send (cs (min v 1))", "v"),
        ("A -> A do (= v 1)", "A -> A do (= w (min (vw 0) 3))", "v"),
        ("A -> A do (= v 1)", "array ts 0..0 = t; A -> A do (= (ts (min v 0)) 2)", "v"),
        ("A -> A if v", "A -> A do (= v 1)", "v=1"),
        ("A -> A do (= v 1)", "A -> A do (= (vw 0) 1)", "v=1"),
        ("A -> A do (= x 0)", "A -> A if x>1", "x"),
        ("A -> A if x>1", "A -> A do (= x 0)", "x=set"),
    ] {
        replaced(inside, needed, context, "1").is("valid");
        replaced(inside, "", context, "1").is("replacement-interface");
    }
    replaced("A -> A if v do (= t 2)", "", "A -> A if v do (= t 2)", "1").is("valid");
    replaced("A -> A if x>1", "x", "A -> A do (= x 0)", "1").is("replacement-interface");
    replaced("A -> A if v", "v", "A -> A do (= v 1)", "1").is("replacement-interface");
}

#[test]
fn the_context_writes_only_the_written_values() {
    // The edge is never taken, so no value is an error.
    let writes = |value: &str, written: &str| {
        replaced("A -> A if v", &format!("v={written}"), &format!("A -> A if 0 do (= v {value})"), "1")
    };
    for (value, least, greatest) in [
        ("w", 0, 3),
        ("t", 0, 3),
        ("(< w 2)", 0, 1),
        ("(not w)", 0, 1),
        ("(+ w 2)", 2, 5),
        ("(+ w 8)", 8, 9),
        ("(- (+ w 4) k)", 3, 8),
        ("(+ 4 (* w k))", 1, 7),
        ("(* (- k 2) (- k 2))", 1, 9),
        ("(min (+ w 1) 3)", 1, 3),
        ("(max w 2)", 2, 3),
        ("(sum w k 3)", 2, 7),
        ("(+ 2 (% w 3))", 2, 4),
        ("(+ 3 (% k 3))", 1, 5),
        ("(+ 1 (if w 2 4))", 3, 5),
        ("(+ 1 (table w))", 3, 8),
        ("(+ 1 (call 0 (do 7 (= t w))))", 1, 4),
        ("(+ w (do))", 0, 3),
        ("(% w w)", 0, 9),
        ("(% w (+ w 1))", 0, 9),
        ("(% w 0)", 0, 9),
        ("(/ w 2)", 0, 9),
        ("(while 0 0)", 0, 9),
    ] {
        writes(value, &format!("{least}..{greatest}")).is("valid");
        writes(value, &format!("{}..{greatest}", least + 1)).is("replacement-interface");
        writes(value, &format!("{least}..{}", greatest - 1)).is("replacement-interface");
    }
    for value in ["(if w 2 7)", "(table w)", "(call 0 (do 5 (= t (table w))))"] {
        writes(value, "2,7").is("valid");
        writes(value, "2..6").is("replacement-interface");
    }
    writes("(if w 10 -1)", "").is("valid");
    writes("w", "0..1,2,3").is("valid");
    writes("w", "0..1,3").is("replacement-interface");
    replaced("A -> A if v", "v=1", "A -> A do (do (= w 2) (= v 1))", "1").is("valid");
}

#[test]
fn the_context_is_bound_only_where_it_shares_a_broadcast_with_a_receiver_inside() {
    let context = |process, interface| replaced("A -> A send b", interface, process, "1");
    context("at A inv (< v 10)", "b! v").is("valid");
    context("A -> A if v recv b", "b! v").is("valid");
    context("A -> A recv b do (= v 1)", "b! v=1").is("valid");
    let both_listen = |process, interface| replaced("A -> A send b; A -> A recv b", interface, process, "1");
    both_listen("A -> A recv b do (= v 1)", "b!").is("valid");
    both_listen("A -> A recv b do (= v 1)", "b! v=1").is("axiom-xi");
    both_listen("array bs 0..1 = c b; A -> A recv (bs 1) do (= v 1)", "b! v=1").is("axiom-xi");
    context("A -> A send c", "b!").edit(|c| c.network.channels[0].priority = 1).is("no-priorities");
}

/// `C` copies `w`, which is 2 or 3, to `v`. The last invariant is of the system, and has these stores.
fn narrowed(written: &str, stores: &str) -> Draft {
    let context = "A -> A do (= w 2); A -> A do (= w 3); A -> A if w do (= v w)";
    let draft = replaced("A -> A if v", &format!("v={written}"), context, "1");
    draft.invariant("A A v=* w=0; A A v=* w=2..3").stores(stores).edit(|c| parts(c)[0].stores = Some(1))
}

#[test]
fn stores_narrow_what_the_context_writes() {
    narrowed("2..3", "v=2..3").is("valid");
    narrowed("2..3", "w=2..3").is("replacement-interface");
    narrowed("2..3", "v=1..3").says("it may not write 1 to v");
    narrowed("2..3", "v=2..3").edit(|c| parts(c)[0].stores = None).is("replacement-interface");
    narrowed("2", "v=2").is("invariant-stores");
    narrowed("2..3", "v=2..3").edit(|c| parts(c)[0].stores = Some(0)).is("claim-evidence");
    narrowed("2..3", "v=2..3").edit(|c| parts(c)[0].stores = Some(2)).is("well-formed");
    narrowed("2..3", "v=2..10").is("well-formed");
    narrowed("2..3", "v=2..3").generator("").is("well-formed");
}

#[test]
fn stores_say_nothing_of_an_abstraction() {
    // `D` stands for `C`, and writes more than it does.
    let model = "int v 0 2; process P; A -> A if v; process C; A -> A do (= v 1); \
        process D; A -> A do (= v 1); A -> A do (= v 2); process Q; A -> A if v; system P C";
    let chain = |written| {
        let draft =
            network(model).simulation("C", "D", "v", "A A v=*").simulation("P", "Q", written, "A A v=*");
        let draft = draft.split(Always, "1").part(&[], &[0, 1], "D Q", "A A v=*");
        draft.invariant("A A v=*").stores("v=1").edit(|c| parts(c)[0].stores = Some(1))
    };
    chain("v=1..2").is("valid");
    chain("v=1").is("replacement-interface");
}
