//! Which steps a view must follow, and from which joined states.

use crate::draft::{Draft, network};

#[test]
fn two_outside_components_may_meet_and_write_a_shared_variable() {
    // On `d`, `Q` enters `B`. `R` either leaves its own `B` then, or enters it.
    let pair = |edge_of_r| {
        network(&format!(
            "int v 0 1; chan c; chan d; process Q; A -> B send d; B -> B send c; \
             process R; {edge_of_r} recv d; B -> B recv c do (= v 1)"
        ))
        .view("v", "v=0")
    };
    let proof =
        |joined: Draft, both| joined.view("Q R", both).view("Q", "A; B").view("R", "A; B").proves("(not v)");
    let meeting = "step [Q.B -> Q.B (edge 1), R.B -> R.B (edge 1)]";
    proof(pair("B -> A").join("Q", "1").join("R", "1"), "A B; B A").is("valid");
    proof(pair("B -> A").join("Q R", "1"), "A B; B A").is("valid");
    proof(pair("B -> A").join("R", "1"), "A B; B A").is("valid");
    proof(pair("B -> A"), "A B; B A").fails("view-step", meeting);
    proof(pair("B -> A").join("Q", "2").join("R", "3"), "A B; B A").fails("view-step", meeting);
    proof(pair("A -> B").join("Q", "1").join("R", "1"), "A A; B B").fails("view-step", meeting);
    proof(pair("A -> B").join("Q", "2").join("R", "3"), "A A; B B").fails("view-step", meeting);
}

#[test]
fn an_edge_is_visible_by_its_location_or_by_what_it_may_write() {
    let moving = |states| network("process P; A -> B").view("P", states).proves("1");
    moving("A; B").is("valid");
    moving("A").fails("view-step", "step [P.A -> P.B (edge 0)]");

    let writing = |update| {
        network(&format!(
            "int v 0 1; int w 0 1; clock x y z; array a 0..1 = v w; array b 0..1 = w w; \
             process Q; A -> B do {update}"
        ))
        .view("v x y", "v=0: x-y<=0")
        .proves("1")
    };
    for (hidden, seen) in [("(= w 1)", "(= v 1)"), ("(= z 1)", "(= x 1)"), ("(= (b w) 1)", "(= (a w) 1)")] {
        writing(hidden).is("valid");
        writing(seen).fails("view-step", "step [Q.A -> Q.B (edge 0)]");
    }
}

#[test]
fn a_synchronisation_counts_if_either_side_is_visible() {
    for kind in ["", "broadcast"] {
        for (ours, theirs) in [("recv", "send"), ("send", "recv")] {
            // `Q` never gets to its edge, but only its view says so.
            let draft = network(&format!(
                "int i 0 1 1; chan c {kind}; chan d {kind}; array cs 0..1 = d c; \
                 process P; A -> B {ours} c; process Q; at A; B -> B {theirs} (cs i)"
            ));
            let joined = |own, of_q| draft.clone().view("P", own).join("Q", "1").view("Q", of_q).proves("1");
            let needs_no_partner = (kind, ours) == ("broadcast", "send");
            joined("A", "A").is(if needs_no_partner { "view-step" } else { "valid" });
            joined("A", "A; B").fails("view-step", "P.A -> P.B (edge 0)");
            joined("A; B", "A; B").is("valid");
            draft.view("P", "A").proves("1").fails("view-step", "P.A -> P.B (edge 0)");
        }
    }
}

#[test]
fn an_edge_whose_channel_can_fault_leads_with_no_partner() {
    let receiving = |i| {
        network(&format!("int i 0 2 {i}; chan c; array cs 0..1 = c c; process P; A -> A recv (cs i)"))
            .view("i", ":")
            .faultless("P")
            .proves("1")
    };
    receiving(1).is("valid");
    receiving(2).fails("view-no-error", "step [P.A -> P.A (edge 0)]");
}

#[test]
fn a_joined_state_is_left_out_only_if_no_lead_makes_an_offer() {
    let joined = |edges, of_q| {
        network(&format!("int v 0 1; int w 0 1; process Q; at A; B -> B do (= v 1); process R; {edges}"))
            .view("v", "v=0")
            .faultless("R")
            .join("Q R", "1")
            .view("Q w", of_q)
            .proves("(not v)")
    };
    joined("A -> A if w do (= v 1)", "A").is("valid");
    joined("A -> A if w do (= v 1)", "A w=*").fails("view-step", "step [R.A -> R.A (edge 0)]");
    joined("A -> A if w; A -> A do (= v 1)", "A").fails("view-step", "step [R.A -> R.A (edge 1)]");
    joined("A -> A if (/ 0 w)", "A").fails("view-no-error", "step [R.A -> R.A (edge 0)]");
}

#[test]
fn joined_members_agree_on_what_they_share() {
    // `Q` gets to `B` only if `w` is set, and it never is.
    let joined = |kept, views| {
        network("int v 0 1; int w 0 1; process Q; A -> B if w; B -> B do (= v 1)")
            .view(kept, ":")
            .join("Q", views)
            .view("Q w", "A w=*; B w=1")
            .view("w", "w=0")
            .proves("(not v)")
    };
    joined("v w", "1").is("valid");
    joined("v", "1 2").is("valid");
    joined("v", "2 1").is("valid");
    joined("v", "1").fails("view-step", "joined to (Q.B, w = 1)");
}

#[test]
fn a_member_is_joined_with_each_zone() {
    let joined = |zones| {
        network("clock x y; int v 0 1; process P; at A inv x<=2; process Q; A -> A if y>3 do (= v 1)")
            .view("v x", ":")
            .join("Q", "1")
            .view("x y", zones)
            .proves("(not v)")
    };
    joined(": y-x<=0 | y-x<=1").is("valid");
    joined(": y-x<=0 | y-x<=2").fails("view-step", "step [Q.A -> Q.A (edge 0)]");
    joined(": y-x<=2 | y-x<=0").fails("view-step", "step [Q.A -> Q.A (edge 0)]");
}

#[test]
fn a_committed_location_of_a_join_holds_up_its_steps() {
    let held = |kind| {
        network(&format!("int v 0 1; process Q; A -> A do (= v 1); process R; at A {kind}; at B"))
            .view("v", "v=0")
            .join("Q", "1")
            .view("R", "A")
            .proves("(not v)")
    };
    held("committed").is("valid");
    held("urgent").fails("view-step", "step [Q.A -> Q.A (edge 0)]");
}

#[test]
fn a_kept_variable_that_is_unknown_after_a_step_takes_each_value() {
    // The view forgets `w`, which must not then count as 0 and make the invariant false.
    let copying = |own, kept| {
        network(
            "int v 0 2; int u 0 2; int w 0 1 1; chan c; process P; A -> B recv c do (= v u); \
             at B inv (and w (!= v 1)); process Q; A -> A send c",
        )
        .view("P v", own)
        .join("Q", "1")
        .view(kept, ":")
        .proves("1")
    };
    copying("A; B", "u w").is("valid");
    copying("A; B; B v=2", "w").is("valid");
    copying("A; B", "w").is("view-step");
    copying("A; B v=2", "w").is("view-step");
    copying("A", "u w").is("view-step");
}

#[test]
fn a_hidden_receiver_of_a_broadcast_may_write_a_shared_variable() {
    let heard = |kept, states, update| {
        network(&format!(
            "int v 0 1; int w 0 1; chan b broadcast; process P; A -> B send b; \
             process Q; at A; B -> B recv b do {update}"
        ))
        .view(kept, states)
        .proves("(not v)")
    };
    for (kept, states) in [("P v", "A; B"), ("v", ":")] {
        heard(kept, states, "(= w 1)").is("valid");
        heard(kept, states, "(= v 1)").fails("view-step", "Q.B -> Q.B (edge 0)");
    }
}

#[test]
fn an_invisible_receiver_may_make_a_broadcast_committed() {
    let heard = |kind| {
        network(&format!(
            "chan b broadcast; process P; A -> B send b; process Q; at A {kind}; A -> B recv b; \
             process R; at A committed"
        ))
        .view("P", "A")
        .proves("P.A")
    };
    heard("urgent").is("valid");
    heard("committed").fails("view-step", "step [P.A -> P.B (edge 0), Q.A -> Q.B (edge 0)]");
}

#[test]
fn an_invisible_receiver_may_raise_a_broadcasts_priority() {
    let heard = |priority| {
        network(&format!(
            "chan b broadcast; process P; A -> B send b; process Q priority {priority}; A -> B recv b; \
             process R priority 1; A -> A; at B"
        ))
        .view("P R", "A A")
        .proves("P.A")
    };
    heard(0).is("valid");
    heard(1).fails("view-step", "step [P.A -> P.B (edge 0), Q.A -> Q.B (edge 0)]");
}

#[test]
fn an_invisible_receiver_may_keep_a_broadcast_from_blocking_another_step() {
    let blocked = |channel| {
        network(&format!(
            "chan b broadcast; chan h broadcast priority 1; process P; A -> B; A -> A send h; \
             process Q; A -> B recv {channel} do fault"
        ))
        .view("P", "A")
        .proves("P.A")
    };
    blocked("b").is("valid");
    blocked("h").fails("view-step", "step [P.A -> P.B (edge 0)]");
}

#[test]
fn only_a_step_of_the_same_joins_blocks_another() {
    let both = network("process P; A -> B; process R priority 1; A -> A; at B").view("P R", "A A");
    both.clone().join("P R", "0").proves("P.A").is("valid");
    both.join("R", "0").proves("P.A").fails("view-step", "step [P.A -> P.B (edge 0)]");
}

#[test]
fn a_faultless_process_is_no_suspect_in_any_joined_state() {
    let proof = |edges: &str, faultless, values| {
        network(&format!("int w 0 1 1; temp t 0 1; chan b broadcast; process P; A -> A send b; {edges}"))
            .view("", ":")
            .faultless(faultless)
            .join("P Q", "1")
            .view("w", values)
            .proves("1")
    };
    for edges in ["process Q; A -> B do (= t (/ 1 w))", "process Q; A -> B recv b do (= t (/ 1 w))"] {
        proof(edges, "Q", "w=1").is("valid");
        proof(edges, "P", "w=*").is("valid");
        proof(edges, "Q", "w=*").fails("view-no-error", "Q.A -> Q.B (edge 0)");
        assert!(proof(edges, "P Q", "w=1").error_free(&[0]).established().error_free);
        proof(edges, "Q", "w=1").error_free(&[0]).fails("error-free", "P is faultless in no invariant");
    }
}

#[test]
fn a_faulty_step_that_is_blocked_is_no_error() {
    let blocked = |guard| {
        network(&format!("clock x; process P; A -> A do fault; process R priority 1; A -> A if {guard}"))
            .view("x", ":")
            .faultless("P R")
            .proves("1")
    };
    blocked("x>=0").is("valid");
    blocked("x>0").fails("view-no-error", "step [P.A -> P.A (edge 0)]");
}

#[test]
fn an_invisible_step_may_make_an_invariant_faulty() {
    let guarded = |value, kept, faultless| {
        network(&format!("int w 0 1 1; process P; at A inv (/ 1 w); process Q; A -> A do (= w {value})"))
            .view(kept, ":")
            .faultless(faultless)
            .proves("1")
    };
    guarded(1, "w", "P").is("valid");
    guarded(0, "", "Q").is("valid");
    guarded(0, "", "P").fails("view-no-error", "an invariant is faulty");
    guarded(0, "w", "P").fails("view-no-error", "step [Q.A -> Q.A (edge 0)]");
}

#[test]
fn a_witness_has_the_members_in_which_no_lead_makes_an_offer() {
    let model = "int v 0 1; int w 0 1 1; process P; A -> B if w; process Q; at A; B -> B do (= v 0)";
    let views = |own| network(model).view("P v", own).join("Q", "1").view("Q w", "A w=1").proves("1");
    views("A: hint=0; B").is("valid");
    views("A: hint=0").fails("view-step", "step [P.A -> P.B (edge 0)]");
}

#[test]
fn a_view_is_looked_up_by_the_cells_that_each_joined_state_keeps() {
    let model = "int v 0 1; int w 0 1 1; process P; A -> B if w";
    let views = |own| {
        let first = network(model).view("w", "w=1").view("v w", "w=1").join("", "0");
        first.view("P", own).join("", "0").possibly("1", "0")
    };
    let hinted =
        |draft: Draft| draft.edit(|c| c.invariants[1].states = draft.states(&[&[0]], "A w=1: hint=0"));
    hinted(views("A: hint=0; B")).is("valid");
    hinted(views("A: hint=0")).fails("view-step", "step [P.A -> P.B (edge 0)]");
}

#[test]
fn a_clock_that_a_step_sets_to_something_unknown_is_constrained_by_no_zone() {
    let model = "clock x; int u 0 1; process P; at A; at B urgent; A -> B do (= x u)";
    network(model).view("P x", "A; B").proves("1").is("valid");
    network(model).view("P x", "A; B: x<=0").proves("1").is("view-step");
}
