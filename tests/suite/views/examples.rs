//! What views prove of models whose answers are known.

use ttsb::Verdict::{NotSatisfied, Satisfied, Unknown};
use ttsb::{AbstractionMode, Answer, EngineKind, Model};
use ttsb_check::Solver;
use ttsb_check::format::{Certificate, Node};

use super::{certificate, has_images, has_witnesses, needs_joins, options};
use crate::tools::confirmed;

const CLOCK_SYNC: &str = include_str!("../../../models/clock-sync/model.xta");
const IN_STEP: &str = include_str!("../../../models/clock-sync/model.q");
pub const FISCHER: &str = include_str!("../../../models/fischer.xta");
pub const EXCLUSION: &str = include_str!("../../../models/fischer.q");

/// A node tells the bus that it has news, and the bus tells all. They then read the sender's state.
const RELAY: &str = "
typedef int[0,3] id_t;
int[0,2] news[id_t];
id_t sender;
chan post[id_t];
broadcast chan relay;
process Node(const id_t me) {
    state quiet, posted, misled;
    init quiet;
    trans
        quiet -> posted { sync post[me]!; assign news[me] = 1; },
        posted -> quiet { guard sender == me; sync relay?; assign news[me] = 2; },
        quiet -> misled { guard news[sender] != 1; sync relay?; };
}
process Bus() {
    state free, busy;
    init free;
    trans free -> busy { select i : id_t; sync post[i]?; assign sender = i; }, busy -> free { sync relay!; };
}
system Node, Bus;";

/// Two tokens admit two users. Only a view of three can tell that a third has to wait.
const TOKENS: &str = "
typedef int[1,5] id_t;
int[0,5] left, right;
process User(const id_t me) {
    state outside, inside;
    init outside;
    trans
        outside -> inside { guard left == 0; assign left = me; },
        outside -> inside { guard right == 0; assign right = me; },
        inside -> outside { guard left == me; assign left = 0; },
        inside -> outside { guard right == me; assign right = 0; };
}
system User;";

pub fn model(text: &str) -> Model {
    Model::from_bytes("model.xta", text)
}

pub fn answer(model: Model, formula: &str) -> (Answer, Certificate) {
    let outcome = model.prove(&[formula.trim()], &[], &options(EngineKind::Views));
    let mut outcome = confirmed(outcome, Solver::Native).unwrap();
    (outcome.answers.remove(0), certificate(&outcome))
}

#[track_caller]
pub fn assert_says(answer: &Answer, phrases: &[&str]) {
    let text = answer.to_string();
    phrases.iter().for_each(|phrase| assert!(text.contains(phrase), "no `{phrase}` in:\n{text}"));
}

#[test]
fn the_clocks_of_four_nodes_keep_in_step_pair_by_pair() {
    let (answer, certificate) = answer(model(CLOCK_SYNC).set("N", "4"), IN_STEP);
    assert_eq!((answer.verdict, answer.error_free), (Satisfied, true));
    assert_says(
        &answer,
        &[
            "6 views, each of 2 of the 4 components",
            "a component: {Crystal(0), Radio(0), Adjuster(0)}, with count[0], slot[0], Crystal(0).x",
            "relies on the views that have {Crystal(2), Radio(2), Adjuster(2)} and {Crystal(3),",
        ],
    );
    assert!(needs_joins(&certificate) && has_witnesses(&certificate));
}

#[test]
fn one_view_of_fischers_protocol_stands_for_all() {
    let (answer, certificate) = answer(model(FISCHER).set("N", "8"), EXCLUSION);
    assert_eq!((answer.verdict, answer.error_free), (Satisfied, true));
    assert_says(&answer, &["1 view up to symmetry, each of 2 of the 8 components", "every view keeps lock"]);
    assert!(certificate.invariants.len() == 1 && has_images(&certificate));
}

#[test]
fn a_receiver_reads_the_senders_state_after_a_relay() {
    let (answer, certificate) = answer(model(RELAY), "E<> exists (i : id_t) Node(i).misled");
    assert_eq!(answer.verdict, NotSatisfied);
    assert_says(&answer, &["each of 1 of the 4 components", "every view keeps Bus, sender"]);
    // There is no clock, so the witness is there to be read.
    assert!(has_witnesses(&certificate));
}

#[test]
fn a_counter_that_nothing_reads_is_left_out() {
    let counting = FISCHER
        .replace("int[0,N] lock", "int[0,9999] entries; int[0,N] lock")
        .replace("lock == me; }", "lock == me; assign entries = (entries + 1) % 10000; }");
    let [(plain, _), (counting, certificate)] =
        [FISCHER, &counting].map(|text| answer(model(text), EXCLUSION));
    assert_eq!((counting.verdict, counting.zones), (Satisfied, plain.zones));
    let open = &certificate.invariants[0].abstraction.as_ref().unwrap().variables;
    assert!(open.iter().any(|&variable| certificate.network.variables[variable as usize].name == "entries"));
}

#[test]
fn a_bound_has_views_on_one_side_and_a_run_on_the_other() {
    for (formula, bound) in [
        ("sup{Station(2).claiming}: Station(2).x", "<= 2"),
        ("inf{Station(2).critical}: Station(2).x", "> 2"),
    ] {
        let (answer, certificate) = answer(model(FISCHER), formula);
        assert_eq!(answer.bounds, [bound]);
        assert!(certificate.invariants[0].view.is_some());
    }
}

#[test]
fn a_query_that_needs_three_components_gets_views_of_three() {
    let (answer, _) = answer(model(TOKENS), "E<> User(1).inside && User(2).inside && User(3).inside");
    assert_eq!(answer.verdict, NotSatisfied);
    assert_says(&answer, &["1 view up to symmetry, each of 3 of the 5 components"]);
}

#[test]
fn a_query_about_one_node_and_all_others_is_split_into_pairs() {
    for rest in [
        "forall (j : station_t) j == i || !Station(j).critical",
        "not exists (j : station_t) j != i && Station(j).critical",
    ] {
        let formula = format!("A[] forall (i : station_t) Station(i).critical imply {rest}");
        let (answer, _) = answer(model(FISCHER).set("N", "6"), &formula);
        assert_eq!(answer.verdict, Satisfied, "{answer}");
    }
}

#[test]
fn a_query_that_would_be_huge_once_split_is_left_whole() {
    let text = "int v, w; process P() { state a; init a; trans a -> a { assign v = 1, w = 1; }; } system P;";
    let formula = "A[] (exists (i : int[0,999]) v == i) || (forall (j : int[0,999]) w != j + 5)";
    let outcome = model(text).prove(&[formula], &[], &options(EngineKind::Search));
    let nodes = certificate(&outcome).network.nodes;
    assert_eq!(
        nodes.iter().filter(|node| matches!(node, Node::Or(operands) if operands.len() > 999)).count(),
        1
    );
}

/// The view of `Index` alone cannot tell that it never leaves the range of `table`.
#[test]
fn a_views_own_invariant_may_fault_with_the_component_that_it_reads() {
    let text = "const int table[2] = {0, 0}; int[0,1] never; int[0,2] index;
        process P() { clock x; state a { table[index] == 0 && x <= 1 }, b; init a; trans a -> b { }; }
        process Index() { state a, b; init a; trans a -> b { guard never == 1; assign index = 2; }; }
        process Never() { state a, b; init a; trans b -> b { assign never = 1; }; }
        system P, Index, Never;";
    assert_eq!(answer(model(text), "A[] P.a imply P.x <= 1").0.verdict, Satisfied);
}

/// Joined with a witness that keeps `a[1]`, the invariant may be sure to fault, and then does not bound `x`.
#[test]
fn a_member_whose_invariant_may_fault_has_no_witness() {
    let text = "int[0,2] a[2]; broadcast chan e;
        void swap(int[0,2] &p, int[0,2] &q) { int[0,2] t = p; p = q; q = t; }
        process P() { clock x; state l0 { a[a[a[0] % 2]] != 1 && x <= 1 }, l1; init l0; trans l0 -> l1 { sync e!; }; }
        process Q() { state l0, l1, l2; init l0; trans l1 -> l2 { sync e?; assign swap(a[1], a[0]); }; }
        process R() { int[0,2] n; state l0, l1, l2; init l0; trans l0 -> l1 { sync e!; assign swap(a[1], a[n]); }; }
        process S() { state l0, l1; init l0; trans l1 -> l0 { sync e?; }; }
        system P, Q, R, S;";
    assert_eq!(answer(model(text), "E<> P.l0 && !P.l0").0.verdict, NotSatisfied);
}

#[test]
fn an_invariant_that_can_fault_in_a_hidden_node_leaves_the_witnesses_in_use() {
    let text = "const int patience[2] = {2, 3}; broadcast chan beat;
        process Node(const int[0,3] me) {
            clock x; int mode; state a { x <= (me == 3 ? patience[mode] : 9) }, late; init a;
            trans a -> a { guard me == 3; sync beat!; assign x = 0, mode = 1 - mode; },
                a -> a { sync beat?; assign x = 0; }, a -> late { guard x > 4; };
        }
        system Node;";
    let (answer, certificate) = answer(model(text), "A[] not (Node(0).late && Node(1).late)");
    assert!(answer.verdict == Satisfied && has_witnesses(&certificate), "{answer}");
}

#[test]
fn no_abstraction_leaves_views_out() {
    let mut options = options(EngineKind::Views);
    options.abstraction = AbstractionMode::Never;
    let outcome = model(FISCHER).prove(&[EXCLUSION.trim()], &[], &options);
    assert_eq!((outcome.answers[0].verdict, outcome.answers[0].zones), (Unknown, 0));
}
