//! `family-uniform`. Each model that breaks a rule stands beside one that keeps it, and the views allow both.

use super::notation::family;
use super::*;

/// Members `P` and a process `S`, each with these further items at its first location.
///
/// `p` and `t` are pointers, `c` counts the members at `B`, which is none, and `v`, `x` and `mb` are a member's.
pub fn model(template: &str, other: &str, goal: &str) -> Draft {
    network(&format!(
        "int p 0 0; int c 0 32767; int g 0 1; int v 0 1; temp t 0 32767; temp d 0 1; clock x y; \
         chan a; chan b broadcast; chan u urgent; chan mb broadcast; \
         array vs 1..1 = v; array xs 1..1 = x; array mbs 1..1 = mb; array gs 0..1 = g g; array ps 0..1 = p p; \
         process P; at A; at B; {template}; process S; at C; {other}; array at_a 1..1 = P.A"
    ))
    .family(1, "P v x mb")
    .growing("p", 0)
    .always_for_all(goal)
    .pointers("p t")
    .tally("P.B", 1, 0, "c")
    .views(&["0..1 0 0..1 C 0 0 / 0..1 A 0..1"])
}

fn edge(labels: &str) -> Draft {
    model(&format!("A -> A {labels}"), "", "1")
}

fn guard(condition: &str) -> Draft {
    edge(&format!("if {condition}"))
}

fn update(statement: &str) -> Draft {
    edge(&format!("do {statement}"))
}

fn goal(property: &str) -> Draft {
    model("", "", property)
}

#[track_caller]
fn breaks(draft: Draft, reason: &str) {
    draft.is("family-uniform");
    draft.says(reason);
}

#[test]
fn an_identity_is_compared_only_where_its_number_does_not_show() {
    for condition in
        ["(== p me)", "(!= i0 me)", "(== p 0)", "(> p 0)", "(< p 1)", "(<= 1 p)", "(not p)", "(== (ps g) me)"]
    {
        guard(condition).is("valid");
    }
    for condition in
        ["(< p me)", "(== p 1)", "(> p 1)", "(<= p 1)", "(< 1 p)", "(== p g)", "(== me N)", "(== me c)"]
    {
        breaks(guard(condition), "is no uniform comparison");
    }
    breaks(
        guard("(< p me)"),
        "family-uniform: invariant 0: P: edge 0: kinds: (p < #me) is no uniform comparison",
    );
}

#[test]
fn an_identity_is_no_data() {
    for labels in
        ["if (+ me 0)", "if (gs me)", "if (bound x zero me)", "if (sum p)", "do (= g p)", "do (= x me)"]
    {
        breaks(edge(labels), "is used as data");
    }
    let truth_value =
        |first| network("process P; A -> A if me").family(first, "P").always_for_all("1").views(&["/ A 0"]);
    truth_value(1).is("valid");
    breaks(truth_value(0), "kinds: #me is used as data");
}

#[test]
fn a_pointer_and_a_dimension_of_identities_take_only_identities() {
    for value in ["me", "i0", "0", "(if g me 0)", "(do g (= t me))", "(call (= t i0) t)"] {
        update(&format!("(= p {value})")).is("valid");
    }
    for value in ["1", "g", "N", "(if g me 1)"] {
        breaks(update(&format!("(= p {value})")), "is used as an identity");
    }
    guard("(and p (vs p))").is("valid");
    breaks(guard("(vs 1)"), "kinds: 1 is used as an identity");
}

#[test]
fn a_number_of_members_is_only_compared_with_a_constant_or_the_size() {
    for condition in ["(== c 0)", "(< 1 (count i0 (vs i0)))", "(== (count i0 (vs i0)) N-1)"] {
        guard(condition).is("valid");
    }
    for condition in ["(== c g)", "(== c c)", "(== N 3)", "(== (if g c c) 0)", "(== (do c) 0)"] {
        breaks(guard(condition), "is no uniform comparison");
    }
    for condition in ["c", "N", "(+ c 0)", "(bound x zero N)"] {
        breaks(guard(condition), "is used as data");
    }
    breaks(guard("(== (count i0 (+ (vs i0) 1)) 1)"), "is not 0 or 1");
}

#[test]
fn a_counter_is_changed_only_by_constants_and_the_change_is_discarded() {
    for statement in
        ["(= c 0)", "(do (= c N) (= c 0))", "(if g (do (= c (+ c 1)) (= c (- c 1))) (= p me))", "c"]
    {
        update(statement).is("valid");
    }
    for statement in
        ["(= c (* c 1))", "(= c (+ c (- g g)))", "(= c (- g g))", "(= g (= c 0))", "(if (= c 0) 1 1)"]
    {
        breaks(update(statement), "is used as data");
    }
}

#[test]
fn rule_1_gives_each_cell_one_role() {
    let idle = || model("", "", "1");
    breaks(idle().pointers("v"), "rule 1: v is not shared");
    breaks(idle().pointers("c"), "rule 1: c has two roles");
    breaks(idle().tally("P.B", 0, 0, "c"), "rule 1: c has two roles");

    idle().growing("g", 0).is("valid");
    breaks(guard("g").growing("g", 0), "rule 1: g depends on the size, but has no role");
    breaks(guard("d").growing("d", 0), "rule 1: d depends on the size, but has no role");
    let starting =
        |draft: Draft| draft.edit(|it| it.network.variables[2].max = 32767).starting_at_size("g", 0);
    breaks(starting(guard("(gs 0)")), "rule 1: g depends on the size, but has no role");

    let array = |cells: &str| model(&format!("array mixed 0..1 = {cells}; A -> A do (mixed 0)"), "", "1");
    array("p t").is("valid");
    breaks(array("p g"), "rule 1: mixed has a counter, or pointers among other things");
    breaks(array("c c"), "rule 1: mixed has a counter, or pointers among other things");

    let sharing = |interface| {
        let draft = network("int p 0 32767; process P; at A; process Q; at B").family(1, "P");
        draft
            .simulation_for_all("P", "Q", interface)
            .pointers("p")
            .views(&["0 0 B / A 0"])
            .claims_simulation()
    };
    sharing("").is("valid");
    breaks(sharing("p"), "rule 1: p is in the interface");
}

#[test]
fn rule_2_gives_pointers_and_counters_room() {
    let idle = model("", "", "1");
    idle.is("valid");
    breaks(idle.edit(|it| it.network.temporaries[0].min = 2), "rule 2: t does not hold the first identity");
    breaks(
        idle.edit(|it| family(it).growing_variables[0].1 = -1),
        "rule 2: p does not hold the last identity",
    );
    breaks(
        idle.edit(|it| it.network.temporaries[0].max = 32766),
        "rule 2: t does not grow, and ends below 32767",
    );
    breaks(
        idle.edit(|it| it.network.variables[1].max = 32766),
        "rule 2: c does not grow, and ends below 32767",
    );
}

#[test]
fn rule_2_names_only_identities_of_the_least_size() {
    let second = model("", "", "1").edit(|it| it.network.variables[0].initial = 2);
    second.clone().least(2).is("valid");
    breaks(second, "rule 2: p starts at the size, or past the least size's identities");
    breaks(model("", "", "1").starting_at_size("p", 0), "rule 2: p starts at the size");

    let literal = |identity: i32| {
        let draft = network(&format!("process P; A -> A if (== me #{identity})")).family(1, "P");
        draft.always_for_all("1").least(2).views(&["0 / A 0..1"])
    };
    literal(2).is("valid");
    breaks(literal(3), "rule 2: the least size has no identity 3");
    breaks(literal(0), "rule 2: the least size has no identity 0");
}

#[test]
fn rule_2_confines_pointer_temporaries() {
    edge("send (mbs (do (= d 1) me))").is("valid");
    breaks(edge("send (mbs (= t me))"), "rule 2: its channel uses a pointer temporary");
    let reading = |first, condition: &str| {
        let draft = network(&format!("temp t 0 32767; process P; A -> A if {condition}")).family(first, "P");
        draft.always_for_all("1").pointers("t").views(&["/ A 0"])
    };
    reading(1, "(== t me)").is("valid");
    reading(0, "(do (= t i0) (== t me))").is("valid");
    breaks(
        reading(0, "(== t me)"),
        "with N = 1: invariant 0: rule 2: in (P.A): an unassigned holder is read",
    );
}

#[test]
fn rule_3_compares_a_counter_only_below_its_caps_and_in_a_tied_state() {
    guard("(> c N+1)").is("valid");
    breaks(guard("(< c 1)"), "rule 3: c needs an inside cap above 1");
    breaks(guard("(< c N)"), "rule 3: c needs an outside cap above 0");
    breaks(update("(if (== c 0) 1 1)"), "rule 3: its update compares a counter");
    breaks(
        model("at A inv (== c 0)", "", "1"),
        "P: the invariant of location 0: rule 3: it compares a counter",
    );
}

#[test]
fn rule_3_keeps_an_invariant_from_hiding_the_step_that_unties_a_counter() {
    // From 51 members on, `S` gets to `Bad`. No smaller instance has that step.
    let draft = network(
        "int c -100 32767; process P; at A; process S; C -> Bad do (= c (- c 50)); at Bad inv (> c 0)",
    )
    .family(1, "P")
    .starting_at_size("c", 0)
    .always_for_all("(not S.Bad)")
    .tally("P.A", 1, 0, "c")
    .views(&["0 C 1 0 / A 0"]);
    breaks(draft, "rule 3: it compares a counter");
}

#[test]
fn rule_4_says_whose_each_thing_is() {
    model("", "C -> C if (vs i0) send (mbs i0)", "1").is("valid");
    for labels in ["if (== p me)", "if v", "if x<=1", "send mb"] {
        breaks(model("", &format!("C -> C {labels}"), "1"), "S: edge 0: rule 4: outside a template");
    }
    breaks(
        model("", "array own 0..1 = v g; at C inv (own 1)", "1"),
        "S: an invariant: rule 4: outside a template",
    );
    breaks(goal("P.A"), "rule 4: outside a template, P.A names no member");
    breaks(goal("(at_a i0)"), "rule 4: at_a@5[#i0] has a free binder");
    breaks(model("at A inv (<= (vs i0) 1)", "", "1"), "P: an invariant: rule 4: ");
}

#[test]
fn rule_5_keeps_the_body_of_a_quantifier_pure() {
    guard("(forall i0 (and (vs me) (bound (xs i0) zero 1)))").is("valid");
    breaks(guard("(forall i0 (= d 1))"), "rule 5: the body (d = 1) assigns or returns");
    breaks(guard("(call (forall i0 return) 1)"), "rule 5: the body return assigns or returns");
    breaks(guard("(and p (forall i0 (vs p)))"), "rule 5: the body vs@0[p] can fault");
    breaks(guard("(exists i0 (or (vs i0) (/ 1 g)))"), "can fault");
    breaks(guard("(forall i0 (exists i1 (== i0 i1)))"), "rule 5: it nests quantifiers");
}

#[test]
fn rule_5_knows_that_a_pointer_temporary_starts_at_0() {
    let from_one = |draft: Draft| {
        draft.edit(|it| (it.network.variables[0].min, it.network.variables[0].initial) = (1, 1))
    };
    from_one(guard("(forall i0 (vs p))")).views(&["1 0 0..1 C 0 0 / 0..1 A 0..1"]).is("valid");
    let unassigned = guard("(forall i0 (and (vs i0) (vs t)))").edit(|it| it.network.temporaries[0].min = 1);
    breaks(unassigned, "can fault");
}

#[test]
fn rule_5_allows_a_quantifier_only_where_few_members_evaluate_it() {
    const ALL: &str = "(forall i0 (vs i0))";
    for labels in ["send a", "recv a", "send b"] {
        edge(&format!("if {ALL} {labels} do (= g {ALL})")).is("valid");
    }
    breaks(update(&format!("(while (and g {ALL}) (= g 0))")), "rule 5: a loop has a quantifier");
    breaks(model(&format!("at A inv (or 1 {ALL})"), "", "1"), "rule 5: it has a quantifier");
    breaks(edge(&format!("if {ALL} recv u")), "rule 5: it may be urgent, and has a quantifier");
    breaks(
        edge(&format!("recv b do (= v {ALL})")),
        "rule 5: it may receive a broadcast, and has a quantifier",
    );
}

#[test]
fn rule_5_lets_a_goal_nest_only_what_is_universal() {
    goal("(forall i0 (exists i1 (== i0 i1)))").is("valid");
    goal("(not (exists i0 (exists i1 (not (at_a i1)))))").is("valid");
    breaks(
        goal("(exists i0 (forall i1 (at_a i1)))"),
        "the goal (exists #i0: (forall #i1: at_a@5[#i1])): rule 5: it nests",
    );
    breaks(goal("(not (forall i0 (forall i1 (not (at_a i1)))))"), "rule 5: it nests quantifiers");
    breaks(goal("(or (forall i0 (forall i1 (at_a i1))) fault)"), "rule 5: it nests quantifiers");
}

#[test]
fn rule_6_lets_a_receiver_select_only_its_channel() {
    edge("if (vs i0) recv (mbs i0)").is("valid");
    for labels in ["if (vs i0) recv b", "if (vs i1) recv (mbs i0)", "recv (mbs (if g i0 me))"] {
        breaks(edge(labels), "rule 6: it may receive a broadcast, and selects more than its channel");
    }
}

#[test]
fn rule_7_keeps_the_receivers_of_a_broadcast_apart() {
    let receives = |statement: &str| edge(&format!("recv (mbs i0) do {statement}"));
    for statement in ["(do (= v (vs me)) (= (xs me) 0))", "(do (= g 1) (= y 0) (= d (vs i0)))"] {
        receives(statement).is("valid");
    }
    breaks(receives("(= (vs i0) 1)"), "P: rule 7: on mb: it assigns to vs@0[#i0], which is not at me");
    breaks(receives("(= v (vs i0))"), "it reads vs@0[#i0], which is assigned and not at me");
    for statement in ["(= g v)", "(= p me)", "(= (gs 0) 1)", "(do (= v g) (= g 1))", "(if v (= g 0) (= g 1))"]
    {
        breaks(receives(statement), "which is no flag");
    }
    let two = |channel: &str| {
        model(&format!("A -> A recv b do (= g 0); A -> A recv {channel} do (= g 1)"), "", "1")
    };
    two("mb").is("valid");
    breaks(two("b"), "rule 7: on b: it assigns to the shared g, which is no flag");
    model("", "C -> C recv b do (= g (not g))", "1").is("valid");
}

#[test]
fn rule_8_rules_out_priorities_and_deadlock() {
    breaks(edge("send a").edit(|it| it.network.channels[0].priority = 1), "rule 8: there are priorities");
    breaks(edge("send a").edit(|it| it.network.processes[0].priority = 1), "rule 8: there are priorities");
    breaks(goal("(or 1 deadlock)"), "rule 8: it has deadlock");
    goal("1").edit(|it| it.network.channels[0].priority = 1).is("valid");
}
