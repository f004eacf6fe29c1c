//! A forgery of each obligation of family views.

use super::notation::family_views;
use super::*;

#[test]
fn the_initial_state_exists_is_tied_and_has_its_views() {
    lock()
        .views(&[LOCK_ALONE, "1 / idle 0 / 0..1 0"])
        .says("views-initial: with N = 2: invariant 0: in (P.idle, P#2.idle)");
    let timed = |invariant: &str, zone: &str| {
        let draft = network(&format!("clock x; process P; at A inv {invariant}")).family(1, "P x");
        draft.always_for_all("1").views(&[format!("/ A 0: {zone}")])
    };
    timed("x<=1", "x@0>=0").is("valid");
    timed("x<=1", "x@0>0").says("views-initial: with N = 1: invariant 0: in (P.A): it is not in the set");
    timed("x<0", "").is("views-initial");
    valid_counter().edit(|it| it.network.variables[0].initial = 1).is("views-initial");
}

#[test]
fn a_counter_may_start_at_the_size_and_be_set_to_it() {
    let countdown = |offset| {
        network(
            "int c 0 32767; chan go broadcast; process P; work -> done do (= c (- c 1)); done -> work recv go; \
             process S; run -> run if (== c 0) send go do (= c N)",
        )
        .family(1, "P")
        .starting_at_size("c", offset)
        .always_for_all("1")
        .tally("P.work", 1, 0, "c")
        .views(&["0 run 0 0 / done 0; 0 run 1 0 / 0..1 0"])
    };
    countdown(0).is("valid");
    countdown(-1).is("views-initial");
}

#[test]
fn no_step_and_no_invariant_is_faulty() {
    semaphore("(= c (- c 2))")
        .says("views-no-error: with N = 1: invariant 0: in (P.in, c = 1): step [P.in -> P.out");
    let listing =
        |views| network("process P; at A; at B inv fault").family(1, "P").always_for_all("1").views(&[views]);
    listing("/ A 0").is("valid");
    listing("/ 0..1 0").says("views-no-error: with N = 1: invariant 0: in (P.B): an invariant is faulty");
}

#[test]
fn a_counter_never_passes_the_size() {
    // No instance up to the bound has a counter near 32,767, but a large one does.
    let overshoots = |by: i32| semaphore(&format!("(do (= c (+ c {by})) (= c (- c {})))", by + 1));
    overshoots(0).is("valid");
    overshoots(1).is("views-no-error");
}

#[test]
fn each_goal_holds_in_every_state() {
    lock()
        .views(&[LOCK_ALONE, "0..1 / 0..1 0 / 0..1 0"])
        .says("views-property: with N = 2: invariant 0: in (P.cs, P#2.cs");
    let bounded = |limit: u32| {
        let draft = network("clock x; process P; at A inv x<=2; array xs 1..1 = x").family(1, "P x");
        draft.always_for_all(&format!("(forall i0 (bound (xs i0) zero {limit}))")).views(&["/ A 0"])
    };
    bounded(2).is("valid");
    bounded(1).is("views-property");
}

#[test]
fn each_step_keeps_the_counters_tied() {
    semaphore("(do)").says("views-counter: with N = 1: invariant 0: in (P.in, c = 1): step [P.in -> P.out (edge 1)]: its target is not tied");
    barrier("(= c (- c 1))").says("views-counter: with N = 2: ");
}

#[test]
fn a_counter_holds_each_number_that_the_views_allow() {
    let short = |offset| {
        let draft = network("int c 0 0; process P; at A; at B").family(1, "P").growing("c", offset);
        draft.always_for_all("1").tally("P.B", 0, 0, "c").views(&["0 0 0 / 0..1 0"])
    };
    short(0).is("valid");
    short(-1).says(
        "views-counter: with N = 1: invariant 0: the views allow 1 members inside, which c cannot hold",
    );
}

#[test]
fn each_delay_stays_in_the_views() {
    let timed = |zone: &str| {
        let draft = network("clock x; process P; at A inv x<=2").family(1, "P x");
        draft.always_for_all("1").views(&["/ A 0".into(), format!("/ A 0 / A 0: {zone}")])
    };
    timed("x@1<=2").is("valid");
    timed("x@1<=1")
        .says("views-delay: with N = 2: invariant 0: in (P.A, P#2.A): the view on [1, 2]: fails at");
}

#[test]
fn each_step_leads_into_the_views() {
    fischer(1)
        .views(&fischer_views(""))
        .says("views-step: with N = 2: invariant 0: in (P.req, P#2.wait, id = 2)");
    // Only a third member shows that two may be idle while the lock is taken.
    lock().views(&[LOCK_ALONE, "0 / idle 0 / idle 0; 1 / idle 0 / cs 0"]).says("views-step: with N = 3: ");
}

#[test]
fn members_with_equal_cells_are_viewed_in_both_orders() {
    let resetting = |zone: &str| {
        let draft = network("clock x; process P; at A inv x<=2; A -> A do (= x 0)").family(1, "P x");
        draft.always_for_all("1").views(&["/ A 0".into(), format!("/ A 0 / A 0: {zone}")])
    };
    for (left, right) in [("x@0", "x@1"), ("x@1", "x@0")] {
        resetting(&format!("{left}-{right}<=2")).is("valid");
        resetting(&format!("{left}-{right}<=1")).is("views-step");
    }
}

#[test]
fn a_literal_is_a_holder() {
    let leader = |goal: &str| {
        let draft = network("process P; A -> B if (== me #2); array at_b 1..1 = P.B").family(1, "P");
        draft.always_for_all(goal).least(2)
    };
    leader("(forall i0 (or (== i0 #2) (not (at_b i0))))").views(&["0 / A 0..1; 0 / B 1"]).is("valid");
    // The literals ascend, so `#1` has class 0.
    let views = ["0 1 / A 0..2; 0 1 / B 2"];
    leader("(not (at_b #1))").views(&views).is("valid");
    leader("(and (not (at_b #1)) (not (at_b #2)))").views(&views).is("views-property");
}

#[test]
fn pointers_to_one_member_share_a_class() {
    let copying = |views: &str| {
        network("int p 0 32767; int q 0 32767; process P; A -> A if (== q 0) do (do (= q me) (= p q))")
            .family(1, "P")
            .always_for_all("(== p q)")
            .pointers("p q")
            .views(&[views])
    };
    copying("0 0 / A 0; 1 1 / A 0..1").is("valid");
    copying("0 0 / A 0; 2 2 / A 0..2").is("views-step");
    copying("0 0 / A 0; 1 1 / A 0..1; 1 2 / A 1..2").says("views-property: with N = 2: ");
}

#[test]
fn a_pair_agrees_on_what_is_shared_and_follows_the_environment() {
    let sharing = |views: &str| {
        let draft = network("int g 0 1; clock y; process P; at A; process Q; at B").family(1, "P");
        draft.simulation_for_all("P", "Q", "g=0..1 y=set").views(&[views]).claims_simulation()
    };
    sharing("0 0 B / A 0; 1 1 B / A 0").is("valid");
    sharing("0..1 0..1 B / A 0").says("simulation-shared: with N = 1: simulation 0: ");
    sharing("0 0 B / A 0").says(
        "simulation-environment: with N = 1: simulation 0: in (P.A) against (Q.B): the environment writes g",
    );
    sharing("0 0 B / A 0: y<=5; 1 1 B / A 0: y<=5").says("the environment writes y");
}

/// `P` at `A` against `Q` at `B`, with these further items.
fn idle_pair(group: &str, abstraction: &str) -> Draft {
    network(&format!("chan u urgent; process P; at A; {group}; process Q; at B; {abstraction}"))
        .family(1, "P")
        .simulation_for_all("P", "Q", "u!")
        .views(&["B / A 0"])
        .claims_simulation()
}

#[test]
fn the_abstraction_is_committed_or_urgent_only_if_the_group_is() {
    idle_pair("at A committed", "at B committed").is("valid");
    idle_pair("at A urgent", "at B committed").says("simulation-committed: with N = 1: ");
    idle_pair("A -> A send u", "B -> B send u").answer("B", "u", "P:0", Some("Q:0")).is("valid");
    idle_pair("", "B -> B send u").says("simulation-urgent: with N = 1: ");
}

#[test]
fn the_abstraction_follows_each_delay() {
    refinement("at taken inv y<=2").says("simulation-delay: with N = 1: ");
    idle_pair("", "at B urgent").says("simulation-delay: with N = 1: ");
}

#[test]
fn a_step_has_only_the_answer_that_is_listed_for_its_challenge() {
    let with = |change: fn(&mut Vec<(Challenge, Answer)>)| {
        valid_simulation().edit(|it| change(&mut family_views(it).answers))
    };
    with(|answers| drop(answers.remove(0))).says("step enter! [P.idle -> P.cs (edge 0)]: there is no answer");
    with(|answers| answers[0].1 = None).is("simulation-step");
    with(|answers| answers[0].1 = answers[1].1.clone()).is("simulation-step");
    with(|answers| answers[2].1 = Some(Vec::new())).is("simulation-step");
    with(|answers| answers[0].0.committed = true).is("simulation-step");
    with(|answers| answers[0].0.action = None).is("simulation-step");
    with(|answers| drop(answers.remove(3))).says("simulation-step: with N = 2: ");
    idle_pair("A -> A do fault", "").is("views-no-error");
}

#[test]
fn a_challenge_leaves_out_the_members_that_receive_a_broadcast() {
    let hearing = |kind: &str, edges: &str| {
        network(&format!(
            "chan b {kind}; process P; A -> A recv b; process S; C -> C send b; process Q; at B"
        ))
        .family(1, "P")
        .simulation_for_all("P S", "Q", "")
        .views(&["C B / A 0"])
        .answer("C B", "", edges, None)
        .claims_simulation()
    };
    hearing("broadcast", "S:0").is("valid");
    hearing("broadcast", "S:0 P:0").is("simulation-step");
    hearing("", "S:0 P:0").is("valid");
    hearing("", "S:0").is("simulation-step");
}

#[test]
fn a_replacement_is_checked_on_the_pattern() {
    let reads_lock = valid_replacement().edit(|it| {
        it.network.processes[2].edges[0].guard = it.network.processes[0].edges[0].guard;
    });
    reads_lock
        .says("replacement-interface: claim 0: part 0: with simulation 0: C: it touches the hidden lock");
}
