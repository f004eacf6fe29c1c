//! Invariants that leave variables open, forget clocks, and merge locations.

use crate::draft::{Draft, network};

/// Claims that `P` never gets to `Bad`. No process is faultless.
fn safe(model: &str, forgotten: &str, states: &str) -> Draft {
    network(model).always("(not P.Bad)", states).forgetting(forgotten).faultless("")
}

const CELLS: &str =
    "clock x y; int u 0 3; int v 0 3; int w 0 3; temp t 0 3; array vw 0..1 = v w; array xy 0..1 = x y";

/// `P` takes one edge from `A`, with `u` open and `y` forgotten.
fn edge(labels: &str, states: &str) -> Draft {
    let model = format!("{CELLS}; process P; at A; at B urgent; A -> B {labels}");
    network(&model).always("1", states).forgetting("u y")
}

pub fn valid_abstraction() -> Draft {
    edge("if (and u y>1) do (= v (if u 1 2))", "A; B v=*")
}

#[test]
fn an_open_variable_may_have_any_value() {
    valid_abstraction().is("valid");
    edge("if (== u 2)", "A").is("invariant-step");
    edge("if (not (== u 0))", "A").is("invariant-step");
    edge("if (and u v)", "A").is("valid");
    edge("if (not (or u (not v)))", "A").is("valid");
    edge("if (not (or u v))", "A").is("invariant-step");
    edge("do (= v u)", "A; B v=0..2").is("invariant-step");
    // Not even what it has just been assigned is kept.
    edge("do (do (= u 1) (= v u))", "A; B v=1").is("invariant-step");
    edge("do (= v (= u 1))", "A; B v=1").is("valid");
    edge("do (do (= v u) (= v 2))", "A; B v=2").is("valid");
    edge("do (do (= t u) (= v (sum t 0)))", "A; B").is("invariant-step");
}

#[test]
fn an_unknown_index_may_choose_any_element() {
    edge("do (= (vw (min u 1)) 1)", "A; B v=* w=*").is("valid");
    edge("do (= (vw (min u 1)) 1)", "A; B v=*").is("invariant-step");
    edge("if (vw (min u 1))", "A").is("invariant-step");
    edge("if (bound (xy (min u 1)) zero -1)", "A").is("invariant-step");
}

#[test]
fn where_control_is_unknown_all_that_may_be_written_is_unknown() {
    for update in [
        "(if u (= v 1) 0)",
        "(and u (= v 1))",
        "(while u (= v 1))",
        "(call (do (if u return 0) (= v 1)) 0)",
        "(call (do (or u return) (= v 1)) 0)",
        "(do (and u (= t 1)) (= v t))",
        "(do (= t 1) (or u (= t 0)) (= v t))",
    ] {
        edge(&format!("do {update}"), "A; B v=*").faultless("").is("valid");
        edge(&format!("do {update}"), "A; B v=0").faultless("").is("invariant-step");
        edge(&format!("do {update}"), "A; B v=1").faultless("").is("invariant-step");
    }
    edge("do (do (call (if u return 0) 0) (= v 1))", "A; B v=1").is("valid");
    edge("do (= v (and u (= t 0)))", "A; B").is("valid");
}

#[test]
fn a_forgotten_clock_constrains_nothing() {
    edge("if y<0", "A").is("invariant-step");
    edge("if x<0", "A").is("valid");
    edge("if (bound x zero u)", "A; B: x<=3").is("invariant-step");
    edge("", "A; B: y>=0").is("well-formed");
}

#[test]
fn a_clock_that_is_set_to_something_unknown_is_in_no_zone_that_constrains_it() {
    for update in ["(= x u)", "(if u (= x 0) 0)", "(= (xy (min u 1)) 0)"] {
        edge(&format!("if x<=0 do {update}"), "A; B").is("valid");
        edge(&format!("if x<=0 do {update}"), "A; B: x<=0").is("invariant-step");
    }
    edge("do (do (= x u) (= x 1))", "A; B: x==1").is("valid");
    safe(&format!("{CELLS}; process P; A -> Bad if x<=0 do (= x u); at Bad inv x>1"), "u", "A")
        .is("invariant-step");
}

#[test]
fn a_dead_variable_is_open_in_its_class_alone() {
    let model =
        "int v 0 2; process P; A -> B do (= v 1); B -> C do (= v 2); B -> D; at D inv (!= v 1); at Bad";
    let dead = |states| safe(model, "v@P.B", states);
    dead("A; B; C v=2; D v=0; D v=2").is("valid");
    dead("A; B; C v=2; D v=0").is("invariant-step");
    dead("A; B v=1; C v=2; D v=*").is("well-formed");
    let kept = "int v 0 2; process P; A -> B do (do (= v 1) (= v (+ v 1))); at Bad";
    safe(kept, "v@P.A", "A; B v=2").is("valid");
}

#[test]
fn a_goal_reads_nothing_that_is_open() {
    let goal = |goal| {
        let model = format!("{CELLS}; process P; at A; at B; at C");
        network(&model).always(goal, "A").forgetting("u y P.A,P.B")
    };
    for holds in ["(not P.C)", "(or u (not v))", "(not (and u v))", "(or y<1 x>=0)", "(or (not v) fault)"] {
        goal(holds).is("valid");
    }
    for unknown in [
        "(== u 0)",
        "(not u)",
        "P.A",
        "(not P.B)",
        "y>=0",
        "(not y<0)",
        "(if u x>=0 x<0)",
        "(not (if u x>=0 x<0))",
    ] {
        goal(unknown).is("invariant-property");
    }
    goal("(or (/ 1 u) 1)").says("it may be faulty");
    goal("(or (and u fault) 1)").is("invariant-property");
    goal("(or (if u fault x>=0) 1)").is("invariant-property");
}

#[test]
fn a_class_has_the_edges_of_all_its_locations_and_no_invariant() {
    safe("process P; at A; at B; B -> Bad", "", "A").is("valid");
    safe("process P; at A; at B; B -> Bad", "P.A,P.B", "A").is("invariant-step");
    let bounded = "clock x; process P; at A inv x<=1; at B; A -> Bad if x>1";
    safe(bounded, "", "A").is("valid");
    safe(bounded, "P.A,P.B", "A").is("invariant-step");
    safe("process P; at A; at B; at C; at Bad; A -> C", "P.B,P.C", "A; B").is("valid");
}

#[test]
fn an_open_process_may_be_committed_or_not() {
    // `R` is committed, so `P` gets to `Bad` only with `Q`, and only because `Q` is committed too.
    let model = "chan c; process P; A -> Bad recv c; process Q; at A; at B committed; B -> B send c; process R; at A committed";
    safe(model, "Q.A,Q.B", "A A A").is("invariant-step");
    safe(&model.replace("B committed", "B"), "Q.A,Q.B", "A A A").is("valid");
    let holding = |kind: &str| format!("process P; A -> Bad; process Q; at A committed; at B {kind}");
    safe(&holding("committed"), "Q.A,Q.B", "A A").is("valid");
    safe(&holding("urgent"), "Q.A,Q.B", "A A").is("invariant-step");
}

#[test]
fn an_open_process_may_let_time_pass() {
    let waiting = |q: &str, forgotten| {
        let model = format!(
            "clock x; int u 0 1; chan c urgent; chan d urgent; array cd 0..1 = c d; \
            process P; A -> A recv c; at Bad; process Q; {q}"
        );
        safe(&model, forgotten, "A A: x<=0")
    };
    waiting("A -> A send c; at B", "u").is("valid");
    waiting("A -> A send c; at B", "Q.A,Q.B").is("invariant-delay");
    waiting("A -> A if (not u) send c", "u").is("invariant-delay");
    waiting("A -> A send (cd u)", "u").is("invariant-delay");
    waiting("at A urgent; at B committed", "Q.A,Q.B").is("valid");
    waiting("at A urgent; at B", "Q.A,Q.B").is("invariant-delay");
}

#[test]
fn an_open_process_may_hear_a_broadcast_or_not() {
    let hearing = |q: &str, forgotten, states| {
        let model = format!(
            "int u 0 1; int v 0 1; chan b broadcast; chan c broadcast; array bc 0..1 = c b; \
            process P; A -> B send b; at Bad; process Q; {q} do (= v 1); at B"
        );
        safe(&model, forgotten, states)
    };
    hearing("A -> A recv b", "u", "A A; B A v=1").is("valid");
    for (q, forgotten) in
        [("A -> A recv b", "Q.A,Q.B"), ("A -> A if u recv b", "u"), ("A -> A recv (bc u)", "u")]
    {
        hearing(q, forgotten, "A A; B A v=*").is("valid");
        hearing(q, forgotten, "A A; B A v=0").is("invariant-step");
        hearing(q, forgotten, "A A; B A v=1").is("invariant-step");
    }
}

#[test]
fn receivers_that_do_the_same_do_not_multiply() {
    let receivers = String::from_iter(
        (0..60).map(|i| format!("; process Q{i}; A -> B recv b; B -> A recv b do (= u 1)")),
    );
    let classes = String::from_iter((0..60).map(|i| format!(" Q{i}.A,Q{i}.B")));
    let model = format!("int u 0 1; chan b broadcast; process P; A -> A send b; at Bad{receivers}");
    safe(&model, &format!("u{classes}"), "A").is("valid");
}

#[test]
fn receivers_that_differ_in_more_than_their_cells_are_not_merged() {
    // `Q` hears with either of two updates, which leave the same cells.
    let hearing = |[first, second]: [&str; 2], states| {
        let model = format!(
            "int u 0 3; int v 0 1; chan c broadcast; process P; A -> B send c; \
             process Q; A -> A recv c do {first}; A -> A recv c do {second}"
        );
        network(&model).always("1", states).forgetting("u").faultless("")
    };
    for order in [|a, b| [a, b], |a, b| [b, a]] {
        let assigning = || hearing(order("(= u 1)", "(= u 2)"), "A A; B A");
        assigning().stores("u=1..2").is("valid");
        assigning().stores("u=1").is("invariant-stores");
        hearing(order("(= v 0)", "(= v u)"), "A A; B A v=*").is("valid");
        hearing(order("(= v 0)", "(= v u)"), "A A; B A").is("invariant-step");
        hearing(order("(= v 2)", "0"), "A A; B A").is("valid");
        hearing(order("(= v 2)", "0"), "A A").is("invariant-step");
    }
}

#[test]
fn only_a_sure_step_blocks_another() {
    let blocked = |q: &str| {
        let model = format!(
            "clock y; int u 0 1; int v 0 1; chan b broadcast; process P; A -> Bad; \
            process Q priority 1; {q}; process R; at A; at B; B -> B recv b do fault"
        );
        safe(&model, "u y R.A,R.B", "A A A")
    };
    blocked("A -> A do (= u (not u))").is("valid");
    for unsure in [
        "A -> A if u",
        "A -> A if y<1",
        "A -> A do (= v (/ 0 u))",
        "at A inv y<1; A -> A",
        "A -> A send b",
        "A -> A if (or (/ 1 u) 1)",
    ] {
        blocked(unsure).says("step [P.A -> P.Bad (edge 0)]");
    }
    let beside = |kind: &str| {
        format!("process P; at A committed; A -> Bad; process Q priority 1; at A {kind}; A -> A")
    };
    safe(&beside("committed"), "", "A A").is("valid");
    let maybe = "process P; at A; at B committed; B -> Bad; process Q priority 1; A -> A";
    safe(maybe, "P.A,P.B", "A A").is("invariant-step");
}

#[test]
fn only_a_sure_step_rules_out_a_deadlock() {
    let live = |edges: &str, goal| {
        network(&format!("{CELLS}; process P; {edges}; process Q; at A; at B"))
            .always(goal, "A A")
            .forgetting("u y Q.A,Q.B")
    };
    live("A -> A if x>1", "(not deadlock)").is("valid");
    live("A -> A if u", "(not deadlock)").is("invariant-property");
    live("A -> A if u", "deadlock").is("invariant-property");
    live("A -> A if (and u v)", "deadlock").is("valid");
    let hurried = live("A -> A if x>1", "(not deadlock)");
    hurried
        .edit(|c| c.network.processes[1].locations[1].kind = ttsb_check::format::LocationKind::Urgent)
        .is("invariant-property");
    live("at A inv y<1; A -> B if x>1; at B", "(not deadlock)").is("invariant-property");
}

#[test]
fn a_step_that_may_fault_counts_as_an_error() {
    for labels in [
        "if (/ 1 u)",
        "if (and (/ 1 u) 0)",
        "if (and u fault)",
        "if (not (and u fault))",
        "if (if u fault x<1)",
        "do (vw u)",
        "do (= t (+ u 1))",
        "do (= x (- u 1))",
        "do (sum u 2147483647)",
        "do (if u fault 0)",
        "do (while u 0)",
    ] {
        edge(labels, "A; B").is("invariant-no-error");
        edge(labels, "A; B").faultless("").is("valid");
    }
    for labels in ["if (/ u 1)", "do (vw (% u 2))", "do (= t u)", "do (if u (= t 1) 0)", "if x<0 do (/ 1 u)"]
    {
        edge(labels, "A; B").is("valid");
    }
}

#[test]
fn nothing_hides_a_step_that_may_fault() {
    let erring = |p: &str| {
        network(&format!("{CELLS}; chan c priority 2; chan d broadcast priority 1; process P; {p}"))
            .always("1", "A")
            .forgetting("u")
    };
    erring("A -> B do (/ 1 u); at B inv 0").is("invariant-no-error");
    erring("A -> B; at B inv (and (/ 1 u) x<0)").is("invariant-no-error");
    erring("A -> B; at B inv (and (/ 1 u) 0)").is("invariant-no-error");
    erring("A -> A send d; A -> A if (/ 1 u) send c").is("invariant-no-error");
    erring("array cs 0..0 = c; A -> A send (cs u)").is("invariant-no-error");
    erring("at A inv (/ 1 (- 1 u))").says("an invariant is faulty");
    let merged = network("process P; at A; at B inv fault").always("1", "A").forgetting("P.A,P.B");
    merged.is("invariant-no-error");
}

#[test]
fn an_abstraction_is_well_formed() {
    let model = "clock x; int u 0 1 1; process P; at A; at B; at C; at Bad";
    let draft = safe(model, "u x P.A,P.B", "A u=0");
    draft.is("valid");
    safe(model, "u", "A u=1").is("well-formed");
    safe(model, "P.A,P.B", "A; B").is("well-formed");
    safe(model, "u u", "A u=0").is("well-formed");
    safe(model, "zero", "A").is("well-formed");
    safe(model, "P.B,P.A", "B").is("well-formed");
    safe(model, "P.A,P.B P.B,P.C", "A").is("well-formed");
    safe(model, "P.A,P.B u@P.B", "A").is("well-formed");
    draft.edit(|c| c.invariants[0].abstraction.as_mut().unwrap().classes.clear()).is("well-formed");
    draft.edit(|c| _ = c.invariants[0].abstraction.as_mut().unwrap().classes[0].pop()).is("well-formed");
    draft.edit(|c| c.invariants[0].faultless = vec![1]).is("well-formed");
}

#[test]
fn the_initial_state_is_the_real_one() {
    safe("int u 0 1; process P; at A inv u; at Bad", "u", "A").is("invariant-initial");
    let starting_at_b = safe("process P; at A; at B; at Bad", "P.A,P.B", "A");
    starting_at_b.edit(|c| c.network.processes[0].initial = 1).is("valid");
}

#[test]
fn generators_keep_the_abstraction() {
    let twins = |forgotten| {
        let model = "clock x y; int a 0 1; int b 0 1; process P; at A; at B; process Q; at A; at B";
        network(model).always("1", "A A").forgetting(forgotten).generator("P:Q x:y a:b")
    };
    for kept in ["a b", "x y", "P.A,P.B Q.A,Q.B", "a@P.B b@Q.B"] {
        twins(kept).is("valid");
    }
    for broken in ["a", "y", "P.A,P.B", "a@P.B", "a@P.B a@Q.B", "a@P.B b@Q.A"] {
        twins(broken).is("symmetry-abstraction");
    }
    twins("").faultless("P").is("symmetry-abstraction");
}

#[test]
fn a_holder_of_zero_is_not_read_behind_an_unknown() {
    let copying = |update: &str| {
        let model = format!("int id 0 1; int u 0 1; temp t 0 1; process P; A -> A do {update}");
        network(&model).always("1", "A id=*").forgetting("u").generator("0:1 id t")
    };
    copying("(do (= t id) (if u (= t id) 0) (= id t))").is("valid");
    copying("(if u (= id t) 0)").is("symmetry-network");
    copying("(do (if u (= t id) 0) (= id t))").is("symmetry-network");
    copying("(do (and u (do (= t id) 1)) (= id t))").is("symmetry-network");
}

#[test]
fn a_holder_of_zero_at_an_unknown_index_may_be_either_identity() {
    let copying = |states| {
        let cells = "int id 0 1; int u 0 1; temp t 0 1; temp s 0 1; array ts 0..1 = t s";
        let model = format!("{cells}; process P; A -> B do (= id (ts u))");
        network(&model).always("1", states).forgetting("u").generator("0:1 id t s")
    };
    copying("A; B id=*").is("valid");
    copying("A; B id=0").is("invariant-step");
}

#[test]
fn stores_hold_whatever_may_be_assigned() {
    let stores = |labels, stores| edge(labels, "A; B v=* w=*").faultless("").stores(stores);
    for (labels, enough, too_few) in [
        ("do (do (= v 2) (= v 0))", "v=0,2", "v=0"),
        ("do (= u 2)", "u=2", "u=0..1"),
        ("do (= v (+ u 1))", "v=1..3", "v=1..2"),
        ("do (= v (if u 1 3))", "v=1,3", "v=1..2"),
        ("do (if u (= v 2) 0)", "v=2", "v="),
        ("do (= (vw u) 2)", "w=2", "w=1"),
    ] {
        stores(labels, enough).is("valid");
        stores(labels, too_few).is("invariant-stores");
    }
    stores("if x<0 do (= v 2)", "v=").is("valid");
}

#[test]
fn every_choice_of_the_unknown_values_is_a_successor() {
    let both = "do (do (= v u) (= w u))";
    edge(both, "A; B v=* w=*").is("valid");
    edge(both, "A; B v=* w=0; B v=3 w=1..3").is("invariant-step");
    // What a variable had before is no lower bound.
    edge("do (do (= v 2) (= v u))", "A; B v=*").is("valid");
    edge("do (do (= v 2) (= v u))", "A; B v=2..3").is("invariant-step");
}

#[test]
fn an_unknown_operand_is_evaluated_once() {
    let counting = |count: i32| format!("if (not (not (and (do (= t (+ t 1)) u) (== t {count}))))");
    edge(&counting(2), "A").is("valid");
    edge(&counting(1), "A").is("invariant-step");
}

#[test]
fn an_unknown_conjunction_does_not_hide_a_fault_that_follows_it() {
    let goal = |goal| network("int u 0 1; process P; at A").always(goal, "A").forgetting("u");
    goal("(or (and (and u 0) fault) 1)").is("valid");
    goal("(or (and (and u 1) fault) 1)").says("it is faulty");
}

#[test]
fn a_holder_of_zero_that_has_been_assigned_may_become_unknown() {
    let copying = |states| {
        let cells = "int id 0 1; int other 0 1 1; int u 0 1; temp t 0 1";
        let model = format!("{cells}; process P; A -> B do (do (= t id) (if u (= t other) 0) (= id t))");
        network(&model).always("1", states).forgetting("u").generator("0:1 id other t")
    };
    copying("A; B id=*").is("valid");
    copying("A; B id=0").is("invariant-step");
}

#[test]
fn a_committed_receiver_is_not_merged_with_one_that_is_not() {
    let hearing = |kind: &str| {
        let q = format!("at A; at B {kind}; A -> A recv b; B -> B recv b");
        let model = format!(
            "chan b broadcast; process P; A -> Bad send b; process Q; {q}; process R; at A committed"
        );
        safe(&model, "Q.A,Q.B", "A A A")
    };
    hearing("").is("valid");
    hearing("committed").is("invariant-step");
}

#[test]
fn a_channel_that_may_fault_does_not_stop_time() {
    let sending = |index: &str| {
        let model = format!(
            "clock x; int u 0 1; chan b broadcast urgent; array bs 0..0 = b; process P; A -> A send (bs {index}); at Bad"
        );
        safe(&model, "u", "A: x<=0")
    };
    sending("(do u 0)").is("valid");
    sending("(do (/ 1 u) 0)").is("invariant-delay");
}

#[test]
fn a_step_that_an_unknown_may_rule_out_blocks_nothing() {
    let blocking = |q: &str, forgotten, states| {
        let model = format!(
            "clock x; int u 0 1; chan b broadcast; process P; at A urgent; A -> Bad; process Q priority 1; {q}"
        );
        safe(&model, forgotten, states)
    };
    for (sure, unsure, forgotten, states) in [
        (
            "A -> A do (= x 1); process R; at A; at B",
            "A -> A do (= x 1); process R; at A inv x<1; at B",
            "R.A,R.B",
            "A A A",
        ),
        ("at A inv x<2; A -> A do (= x 1)", "at A inv x<1; A -> A do (= x u)", "u", "A A"),
        (
            "A -> A send b; process R; A -> A if x>1 recv b",
            "A -> A send b; process R; A -> A if x>1 recv b; A -> A if u recv b do fault",
            "u",
            "A A A",
        ),
    ] {
        blocking(sure, forgotten, states).is("valid");
        blocking(unsure, forgotten, states).says("step [P.A -> P.Bad (edge 0)]");
    }
}

#[test]
fn a_step_that_exists_only_if_it_faults_rules_out_no_deadlock() {
    for edges in ["A -> A if (and # 0)", "A -> B do #; at B inv 0", "A -> B; at B inv (and # 0)"] {
        let live = |operand| {
            let model = format!("int u 0 1; process P; {}", edges.replace('#', operand));
            network(&model).always("(not deadlock)", "A").forgetting("u").faultless("")
        };
        live("fault").is("valid");
        live("(/ 1 u)").is("invariant-property");
    }
}

#[test]
fn the_syntax_shows_each_fault_behind_an_unknown() {
    let behind = |expr: &str| {
        let model = format!("{CELLS}; array grid 0..0 0..1 = v w; process P; A -> A do (if u {expr} 0)");
        network(&model).always("1", "A").forgetting("u").edit(|c| c.network.wraps = true)
    };
    for (safe, risky) in [
        ("(= t 3)", "(= t 4)"),
        ("(grid 0 1)", "(grid 0 2)"),
        ("(<< 1 (+ u 28))", "(<< 1 (+ u 29))"),
        ("(** 2 u)", "(** 2 (- u 1))"),
        ("(/ -2147483648 -1)", "(/ 1 u)"),
    ] {
        behind(safe).is("valid");
        behind(risky).is("invariant-no-error");
    }
}

#[test]
fn one_pair_of_partners_with_different_classes_is_too_many() {
    let triplets = |forgotten| {
        let model = "process P; at A; at B; process Q; at A; at B; process R; at A; at B";
        network(model).always("1", "A A A").forgetting(forgotten).generator("P:Q")
    };
    triplets("R.A,R.B").is("valid");
    triplets("P.A,P.B").says("partners have different classes");
}
