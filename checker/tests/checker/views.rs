//! Views: each clause of the rule, forged.

use std::time::Duration;

use ttsb_check::format::*;
use ttsb_check::{Solver, check};

use crate::command_line::Folder;
use crate::draft::{Draft, network, options, parts, summary};
use crate::evidence::Extreme;
use crate::files::{body, envelope};

/// The notation of views.
impl Draft {
    /// Adds a view of the system with no faultless process, which keeps just these processes, variables and
    /// clocks. Its states give only the locations that it keeps.
    pub fn view(mut self, kept: &str, states: &str) -> Self {
        let kept = Vec::from_iter(kept.split_whitespace().map(|name| self.leaf(name).unwrap()));
        let Network { variables, clocks, processes, system, .. } = &self.0.network;
        let lacking = |indices: std::ops::Range<usize>, leaf: fn(u32) -> Node| {
            Vec::from_iter(indices.map(|index| index as u32).filter(|&index| !kept.contains(&leaf(index))))
        };
        let keeps = |process: u32| kept.contains(&Node::At(process, 0));
        let classes = |&process: &u32| {
            let locations = 0..processes[process as usize].locations.len() as u32;
            locations.map(|location| if keeps(process) { location } else { 0 }).collect()
        };
        let abstraction = Abstraction {
            variables: lacking(0..variables.len(), Node::Variable),
            clocks: lacking(1..clocks.len(), Node::Clock),
            classes: system.iter().map(classes).collect(),
            dead: Vec::new(),
        };

        let shown = Vec::from_iter(system.iter().copied().filter(|&process| keeps(process)));
        let mut set = self.states(&[&shown], states).unpack(variables.len() + shown.len()).unwrap();
        for (cells, _) in &mut set.states {
            let mut locations = cells.split_off(variables.len()).into_iter();
            cells.extend(
                system.iter().map(|&process| if keeps(process) { locations.next().unwrap() } else { 0 }),
            );
            abstraction
                .variables
                .iter()
                .for_each(|&open| cells[open as usize] = variables[open as usize].min);
        }
        let exact = Invariant::exact(system.clone(), Symmetry::default(), set.pack());
        let (abstraction, view) = (Some(abstraction), Some(View::default()));
        self.0.invariants.push(Invariant { abstraction, view, faultless: Vec::new(), ..exact });
        self
    }

    fn last_view(&mut self) -> &mut View {
        self.0.invariants.last_mut().unwrap().view.as_mut().unwrap()
    }

    /// Adds a join to the last view. Views are like `1 0/2/3`: invariant 1, and the image of invariant 0 under
    /// automorphism 2 and then 3.
    pub fn join(mut self, processes: &str, views: &str) -> Self {
        let named = |text: &str| {
            let mut numbers = text.split('/').map(|number| number.parse().unwrap());
            (numbers.next().unwrap(), numbers.collect())
        };
        let join = Join {
            processes: self.processes(processes),
            views: views.split_whitespace().map(named).collect(),
        };
        self.last_view().joins.push(join);
        self
    }

    /// Adds an automorphism to the last view.
    fn mirrored(mut self, text: &str) -> Self {
        let generator = self.renaming(text);
        self.last_view().automorphisms.push(generator);
        self
    }

    /// Claims `A[] property` by invariant 0.
    pub fn proves(self, property: &str) -> Self {
        let mut draft = self.split(Quantifier::Always, property);
        let goals = vec![draft.goal(property)];
        parts(&mut draft.0).push(Part { goals, replacements: Vec::new(), invariant: 0, stores: None });
        draft
    }

    /// Requires a rejection under this obligation, whose text has these words.
    #[track_caller]
    fn fails(&self, obligation: &str, words: &str) {
        self.is(obligation);
        self.says(words);
    }
}

/// `P` moves once `Q` has set `v`, which `Q` does only from `Q.B`.
fn third_component(edges_of_q: &str) -> Draft {
    network(&format!(
        "int v 0 1; process P; A -> B if v; process Q; at A; B -> B do (= v 1); {edges_of_q}; process R; A -> B"
    ))
}

#[test]
fn a_third_components_step_may_not_be_left_out() {
    let views = |edges, own, of_q| third_component(edges).view("P v", own).join("Q", "1").view("Q", of_q);
    views("", "A", "A").proves("P.A").shows("satisfied: A[] P.A");
    views("A -> B", "A", "A; B").proves("P.A").fails("view-step", "step [Q.B -> Q.B (edge 0)]");
    views("A -> B", "A", "A").proves("P.A").fails("view-step", "invariant 1");
    views("A -> B", "A v=*; B v=1", "A; B").proves("(or P.A v)").is("valid");
    views("A -> B", "A v=*; B v=1", "A; B").proves("P.A").fails("invariant-property", "P.B");
}

#[test]
fn a_join_with_the_wrong_view_leaves_the_process_open() {
    let joined = |process, view| {
        third_component("")
            .view("P v", "A")
            .join(process, view)
            .view("Q", "A")
            .view("R", "A; B")
            .proves("P.A")
    };
    joined("Q", "1").is("valid");
    joined("Q", "2").fails("view-step", "step [Q.B -> Q.B (edge 0)]");
    joined("R", "1").fails("view-step", "step [Q.B -> Q.B (edge 0)]");
}

/// `Q` stops time at 2, before `P` can move. `R` would stop it only at 5.
fn witnessed(zone: &str) -> Draft {
    network("clock x y z; process P; A -> B if x>3; process Q; at A inv y<=2; process R; at A inv z<=5")
        .view("P x", &format!("A: {zone}"))
        .join("Q", "1")
        .join("R", "2")
        .view("x y", ": x-y<=0")
        .view("x z", ": x-z<=0")
        .proves("P.A")
}

#[test]
fn a_witness_must_bound_the_delay() {
    witnessed("x<=2 hint=0").is("valid");
    witnessed("x<=2 hint=1 hint=0 hint=1").is("valid");
    witnessed("x<=2 hint=1").fails("view-delay", "joined to");
    witnessed("x<=2").fails("view-delay", "invariant 0");
    witnessed("x<2 hint=0").fails("view-delay", "joined to");
}

#[test]
fn a_views_own_steps_are_joined_with_the_members_witnesses() {
    // Only the view of `Q` knows `w`. Time passes freely, so no witness is needed for a delay.
    let reading = |edges_of_q, own, of_q| {
        network(&format!("int w 0 1; process P; A -> B if w; process Q; {edges_of_q}; process R; at A; at B"))
            .view("P", own)
            .join("Q", "1")
            .join("R", "2")
            .view("Q w", of_q)
            .view("R", "A")
            .proves("P.A")
    };
    let (idle, writing, step) =
        ("at A; B -> B do (= w 1)", "A -> B do (= w 1)", "step [P.A -> P.B (edge 0)]");
    reading(idle, "A: hint=0", "A").is("valid");
    reading(idle, "A", "A").fails("view-step", step);
    reading(idle, "A: hint=1", "A").fails("view-step", step);
    // `Q` has no offer in `B`, and yet that member of a witness is not left out.
    let forged = reading(writing, "A: hint=0", "A; B w=1");
    forged.fails("view-step", step);
    forged.says("joined to (P.A, Q.B, w = 1)");
}

#[test]
fn each_view_must_have_the_initial_state() {
    let with = |of_q| third_component("at C").view("P v", "A").join("Q", "1").view("Q", of_q).proves("P.A");
    with("A; C").is("valid");
    with("C").fails("invariant-initial", "invariant 1");
    with("").fails("invariant-initial", "invariant 1");
}

pub fn valid_witness() -> Draft {
    witnessed("x<=2 hint=0")
}

#[test]
fn a_witness_stops_time_only_by_urgency_that_is_sure() {
    let stopped = |others: &str, kept, states| {
        network(&format!("clock x; int w 0 1 1; chan u urgent; chan b broadcast urgent; chan c; {others}"))
            .view("x", ": x<=0 hint=0")
            .join("Q", "1")
            .view(kept, states)
            .proves("x<=0")
    };
    stopped("process Q; at A urgent; at B", "Q", "A").is("valid");
    stopped("process Q; at A urgent; at B", "Q", "A; B").fails("view-delay", "joined to (Q.B)");
    stopped("process Q; A -> A if w send b", "w", "w=1").is("valid");
    stopped("process Q; A -> A if w send b", "w", "w=*").fails("view-delay", "joined to (Q.A, w = 0)");
    stopped("process Q; A -> A if w send b", "", ":").is("view-delay");
    let handshake = |on| format!("process Q; A -> A send {on}; process R; A -> A recv {on}; at B");
    stopped(&handshake("u"), "R", "A").is("valid");
    stopped(&handshake("u"), "", ":").is("view-delay");
    stopped(&handshake("c"), "R", "A").is("view-delay");
}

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

/// Three processes take a lock, which holds its owner's number. The view is of the first.
fn lock(initial: i32, states: &str) -> Draft {
    let user = |i| format!("; process P{i}; A -> B if (== owner 0) do (= owner {i}); B -> A do (= owner 0)");
    network(&format!("int owner 0 3 {initial}{}", String::from_iter((1..=3).map(user))))
        .view("P1 owner", states)
}

const OWNED: &str = "A owner=0; A owner=2..3; B owner=1";
const SWAPS: [&str; 2] = ["P1:P2 1:2 owner", "P2:P3 2:3 owner"];

fn by_images(view: Draft, swaps: [&str; 2], third: &str) -> Draft {
    let view = view.mirrored(swaps[0]).mirrored(swaps[1]);
    view.join("P2", "0/0").join("P3", third).proves("(or P1.A (== owner 1))")
}

pub fn valid_images() -> Draft {
    by_images(lock(0, OWNED), SWAPS, "0/0/1")
}

#[test]
fn an_image_moves_cells_and_exchanges_identities_from_left_to_right() {
    valid_images().is("valid");
    for wrong in ["0", "0/0", "0/1/0"] {
        by_images(lock(0, OWNED), SWAPS, wrong).fails("view-step", "step [P3.B -> P3.A (edge 1)]");
    }
    let lacking = lock(0, "A owner=0; A owner=2; B owner=1");
    by_images(lacking, SWAPS, "0/0/1").fails("view-step", "step [P3.A -> P3.B (edge 0)]");
}

#[test]
fn an_image_moves_clocks() {
    let mirrored = |limit, zone| {
        network(&format!("clock x y z; process Q; at A inv y<=2; process R; at A inv z<={limit}"))
            .view("x", zone)
            .mirrored("Q:R y:z")
            .join("R", "1/0")
            .view("x y", ": x-y<=0")
            .proves("1")
    };
    mirrored(2, ": x<=2 hint=0").is("valid");
    mirrored(2, ": x<=1 hint=0").is("view-delay");
    mirrored(3, ": x<=2 hint=0").fails("symmetry-network", "automorphism 0: the image of Q is not R");
}

#[test]
fn each_view_has_images_under_its_own_automorphisms() {
    let second =
        |swap| valid_images().view("P1 owner", OWNED).mirrored(swap).join("P2", "0/0").join("P3", "0/0");
    second(SWAPS[0]).fails("view-step", "step [P3.B -> P3.A (edge 1)]");
    second("P1:P3 1:3 owner").fails("view-step", "step [P2.B -> P2.A (edge 1)]");
    let own_order = valid_images().view("P1 owner", OWNED).mirrored("P1:P3 1:3 owner");
    own_order.mirrored(SWAPS[0]).join("P2", "0/1").join("P3", "0/0").is("valid");
}

#[test]
fn an_automorphism_of_a_view_must_be_one() {
    let second = |swap| by_images(lock(0, OWNED), [SWAPS[0], swap], "0/0/1");
    second("P2:P3 2:3").fails("symmetry-network", "automorphism 1");
    second("P2:P3 P3:P1 2:3 owner").fails("symmetry-renaming", "pairs overlap");
    second("P2:P3 2:4 owner").fails("symmetry-renaming", "cannot hold both identities");
    by_images(lock(3, OWNED), SWAPS, "0/0/1").fails("symmetry-initial", "automorphism 1");

    // It is an automorphism of the system, but the view is of another list.
    let of_two = |swap| {
        let mut draft = network("process P; at A; process Q; at A; process R; at A; system P Q");
        draft = draft.view("", ":").mirrored(swap);
        draft.0.network.system.push(2);
        draft.possibly("1", "0").automorphism(swap)
    };
    of_two("P:Q").is("valid");
    of_two("Q:R").fails("symmetry-network", "it takes Q out of its list");
}

#[test]
fn an_image_moves_variables() {
    let mirrored = |of_r| {
        network("int v 0 1; int a 0 1; int b 0 1; process Q; A -> A if a do (= v 1); process R; A -> A if b do (= v 1)")
            .view("v", ":")
            .mirrored("Q:R a:b")
            .join("Q", "1")
            .join("R", of_r)
            .view("a", ":")
            .proves("(not v)")
    };
    mirrored("1/0").is("valid");
    mirrored("1").fails("view-step", "step [R.A -> R.A (edge 0)]");
}

#[test]
fn views_of_different_lists_share_no_automorphism_and_no_edges() {
    let shortened = |mut draft: Draft| {
        let system = draft.0.network.system.clone();
        draft.0.network.system.pop();
        draft = draft.view("", ":");
        draft.0.network.system = system;
        draft
    };
    let alike = network("process P; at A; process Q; at A; process R; at A").view("", ":").mirrored("Q:R");
    shortened(alike.clone()).mirrored("P:Q").proves("1").is("valid");
    shortened(alike).mirrored("Q:R").proves("1").fails("symmetry-network", "it takes Q out of its list");

    let moving = |states| {
        shortened(network("process P; at A; process Q; A -> B")).view("Q", states).possibly("1", "0")
    };
    moving("A; B").is("valid");
    moving("A").fails("view-step", "step [Q.A -> Q.B (edge 0)]");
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

#[test]
fn a_view_must_be_well_formed() {
    let valid = third_component("at C").view("P v", "A").join("Q", "1").view("Q", "A").proves("P.A");
    valid.is("valid");
    let breaks = |words, change: fn(&mut Invariant)| {
        valid.edit(|certificate| change(&mut certificate.invariants[0])).fails("well-formed", words);
    };
    fn abstraction(view: &mut Invariant) -> &mut Abstraction {
        view.abstraction.as_mut().unwrap()
    }
    fn joins(view: &mut Invariant) -> &mut Vec<Join> {
        &mut view.view.as_mut().unwrap().joins
    }
    breaks("has no abstraction", |view| view.abstraction = None);
    breaks("has dead variables", |view| abstraction(view).dead.push((0, 1, vec![0])));
    breaks("merges some locations of Q", |view| abstraction(view).classes[1] = vec![0, 1, 1]);
    breaks("has stores", |view| view.stores.push((0, vec![(0, 1)])));
    breaks("generators or permutations", |view| view.symmetry.generators.push(Generator::default()));
    breaks("generators or permutations", |view| view.symmetry.permutations.push(Vec::new()));
    breaks("join 0: it has no view", |view| joins(view)[0].views.clear());
    breaks("a process twice", |view| joins(view)[0].processes.push(1));
    breaks("no process 3", |view| joins(view)[0].processes.push(3));
    breaks("no invariant 2", |view| joins(view)[0].views.push((2, Vec::new())));
    breaks("no automorphism 0", |view| joins(view)[0].views[0].1.push(0));
    breaks("Q is in two joins", |view| {
        joins(view).push(Join { processes: vec![2, 1], views: vec![(1, vec![])] })
    });
    breaks("no variable 1", |view| {
        let generator = Generator { holding_variables: vec![1], ..Generator::default() };
        view.view.as_mut().unwrap().automorphisms.push(generator);
    });
    valid.edit(|c| c.invariants[1].view = None).fails("well-formed", "invariant 1 is no view");
    valid.edit(|c| c.invariants[1].processes.swap(0, 2)).fails("well-formed", "another list of processes");
    witnessed("x<=2 hint=0 hint=2").fails("well-formed", "a hint names no join");
    witnessed("x<=2 y<=2 hint=0").fails("well-formed", "the forgotten clock");
}

#[test]
fn no_goal_of_a_view_uses_deadlock() {
    let running = network("process P; A -> A; at B").view("P", "A");
    running.clone().proves("P.A").is("valid");
    running.proves("deadlock").fails("claim-evidence", "a goal of a view uses deadlock");
}

#[test]
fn a_view_may_bound_an_item_and_meet_a_response_at_once() {
    let last = |zone| {
        network("clock x y; process Q; at A inv y<=2").view("x y", ": x-y<=0").view("x", zone).join("Q", "0")
    };
    let sup = |view: Draft| view.extremum(Extremum::Sup, "1", ["x", "0"], Extreme::Finite("<=2", "4"));
    assert_eq!(sup(last(": x<=2 hint=0")).established().bounds.unwrap(), ["<= 2"]);
    sup(last(": x<=3 hint=0")).is("bound-holds");
    last(": x<=2 hint=0").met_at_once("1 --> x<=2").is("valid");
    last(": x<=3 hint=0").met_at_once("1 --> x<=2").is("leads-to");
    last(": x<=2 hint=0").ranked("unit", "").has_no_timelock().fails("claim-evidence", "has an abstraction");
}

#[test]
fn a_claim_counts_the_zones_of_each_view_that_it_relies_on() {
    let chain =
        third_component("").view("P v", "A").join("Q", "1").view("Q", "A").join("P", "0").join("R", "2");
    let chain = chain.view("R", "A; B").view("R v", "A v=*; B v=*").proves("P.A");
    assert_eq!(chain.established().zones, 1 + 1 + 2);
}

#[test]
fn version_2_has_no_views() {
    let as_version = |version, draft: &Draft, has_key: bool| {
        let mut value: ciborium::Value = ciborium::from_reader(&body(&encode(&draft.0))[..]).unwrap();
        let mut fields = value.as_map_mut().unwrap().iter_mut();
        let (_, invariants) = fields.find(|(key, _)| key.as_text() == Some("invariants")).unwrap();
        for invariant in invariants.as_array_mut().unwrap() {
            invariant.as_map_mut().unwrap().retain(|(key, _)| has_key || key.as_text() != Some("view"));
        }
        let mut bytes = Vec::new();
        ciborium::into_writer(&value, &mut bytes).unwrap();
        check(&envelope("ttsb-certificate", version, &bytes), &options(Solver::Native))
    };
    let (view, plain) = (valid_witness(), crate::invariant::valid_timer());
    assert_eq!(summary(&as_version(3, &view, true)), "valid");
    assert!(as_version(2, &view, true).unwrap_err().to_string().contains("unknown field `view`"));
    assert_eq!(summary(&as_version(2, &plain, false)), "valid");
    assert_eq!(summary(&as_version(2, &plain, true)), "unreadable");
    assert_eq!(summary(&as_version(3, &plain, false)), "unreadable");
}

#[test]
fn the_command_line_works_with_views() {
    let folder = Folder::new("views", &valid_witness());
    let shown = folder.run("ttsb-check cert.cbor --solver both --show");
    assert!(shown.code == 0 && shown.out.contains("claim 0: A[] P.A"), "{}", shown.out);
    assert_eq!(folder.run("ttsb-check cert.cbor --solver native --smt2 smt").code, 0);
    assert_eq!(folder.run("grep -q '; view-delay' smt/invariant-0.smt2").code, 0);
    assert_eq!(folder.run("for f in smt/*; do cvc5 --incremental $f; done | sort -u").out, "unsat\n");

    // Each share joins its members with those of the other shares too.
    for (of_q, failing) in [("A", 0), ("A; B", 1), ("B; A", 1)] {
        let views = third_component("").view("P v", "B v=1; A").join("Q", "1").view("Q", of_q);
        let folder = Folder::new("views", &views.proves("1"));
        let code = |share| folder.run(&format!("ttsb-check cert.cbor --shard {share}/2")).code;
        assert_eq!([code(1), code(2)], [0, failing]);
    }
}

/// A member that is joined with this many copies of a view of two zones.
fn product(copies: usize) -> Draft {
    let view = network("clock x; process P; at A").view("x", ": hint=0").join("P", &"1 ".repeat(copies));
    view.view("x", ": x>=0 | x>=0").proves("1")
}

#[test]
fn a_product_of_joins_keeps_to_the_limits() {
    product(3).is("valid");
    product(4097).says("over the limit of 4096 views in a joined state");
    for solver in [Solver::Native, Solver::Z3] {
        let mut options = options(solver);
        options.time_limit = Some(Duration::from_millis(300));
        let error = check(&encode(&product(4096).0), &options).unwrap_err();
        assert_eq!(error.to_string(), "over the time limit of 0.3 s (--time-limit)");
    }
    let (code, report) =
        Folder::new("product", &product(60)).json("ttsb-check cert.cbor --memory-limit 100M");
    assert!(code == 2 && report["error"].as_str().unwrap().contains("memory limit"), "{report}");
}
