//! What is found on models that no whole search could finish.

use ttsb::Verdict::{Error, NotSatisfied, Satisfied};
use ttsb::{Answer, EngineKind, Model};
use ttsb_check::Solver;
use ttsb_check::format::{Certificate, Proof, Statement};

use super::{options, prove};
use crate::tools::established;

const LOCK: &str = include_str!("../../cases/abstract/lock.xta");
const CAN: &str = include_str!("../../cases/abstract/can.xta");

/// A ring of thirty gates, of which neighbours share a key.
const RING: &str = "
const int N = 30;
typedef int[0,N-1] id_t;
bool taken[id_t];
process Gate(const id_t id) {
    clock x;
    state closed, half {x <= 2}, open {x <= 7};
    init closed;
    trans
        closed -> half { guard !taken[id]; assign taken[id] = true, x = 0; },
        half -> closed { guard x == 2; assign taken[id] = false; },
        half -> open { guard !taken[(id + 1) % N]; assign taken[(id + 1) % N] = true, x = 0; },
        open -> closed { assign taken[id] = false, taken[(id + 1) % N] = false; };
}
system Gate;";

/// Each of forty listeners has three ways to hear a broadcast.
const CHOIR: &str = "
broadcast chan beat;
process Leader() {
    clock x;
    state ready {x <= 3}, late;
    init ready;
    trans ready -> ready { guard x >= 1; sync beat!; assign x = 0; }, ready -> late { guard x > 3; };
}
process Singer(const int[1,40] id) {
    state low, high, silent;
    init low;
    trans
        low -> low { sync beat?; }, low -> high { sync beat?; }, low -> silent { sync beat?; },
        high -> low { sync beat?; }, silent -> low { };
}
system Leader, Singer;";

fn answer(model: Model, formula: &str) -> (Answer, Certificate) {
    let (mut outcome, certificate) = prove(&model, &[formula], &[], Solver::Native).unwrap();
    (outcome.answers.remove(0), certificate)
}

fn model(text: &str) -> Model {
    Model::from_bytes("model.xta", text)
}

#[track_caller]
fn assert_says(answer: &Answer, phrases: &[&str]) {
    let text = answer.to_string();
    phrases.iter().for_each(|phrase| assert!(text.contains(phrase), "no `{phrase}` in:\n{text}"));
}

#[test]
fn of_a_ring_only_the_neighbourhood_is_kept() {
    let (answer, _) = answer(model(RING), "A[] not (Gate(4).open && Gate(5).open)");
    assert_eq!((answer.verdict, answer.error_free), (Satisfied, true));
    assert_says(
        &answer,
        &[
            "keeps the location of each of Gate(4), Gate(5)",
            "keeps the variable taken[5]",
            "forgets the clocks",
        ],
    );
    assert!(answer.zones < 100, "{answer}");
}

#[test]
fn a_family_is_refined_together_and_equal_conjuncts_are_proved_once() {
    let exclusion = "A[] forall (i : id_t) forall (j : id_t) User(i).inside && User(j).inside imply i == j";
    let (answer, certificate) = answer(model(LOCK).set("N", "12"), exclusion);
    assert_eq!((answer.verdict, answer.error_free), (Satisfied, true));
    assert_says(
        &answer,
        &["keeps whether each of User(3), User(4), ... User(12) is in inside", "symmetry gives"],
    );
    let Statement::Query { proof: Proof::Split(parts), .. } = &certificate.claims[0].statement else {
        panic!("no split")
    };
    assert_eq!((parts.len(), certificate.claims[0].automorphisms.len()), (1, 11));
    // One more rules out the errors of one user, and so of all.
    assert_eq!(certificate.invariants.len(), 2);
}

#[test]
fn forgotten_processes_take_the_steps_that_a_run_needs() {
    let (answer, _) =
        answer(model(LOCK).set("N", "8"), "E<> Lock.shut && User(1).away && User(1).turns == 2");
    assert_eq!(answer.verdict, Satisfied);
    assert_says(&answer, &["near -> inside"]);
    assert_eq!(self::answer(model(RING), "A[] not (Gate(4).open && Gate(6).open)").0.verdict, NotSatisfied);
}

#[test]
fn an_error_of_a_forgotten_process_is_found() {
    let (answer, _) = answer(model(LOCK), "A[] User(1).inside imply User(1).x <= 5");
    assert_eq!((answer.verdict, answer.error_free), (Satisfied, true));
    let (answer, _) = self::answer(model(LOCK).set("TURNS", "4"), "A[] User(1).inside imply User(1).x <= 5");
    assert_eq!(answer.verdict, Error);
    assert_says(&answer, &["4 is outside the range 0 to 3"]);
}

#[test]
fn a_bound_needs_an_abstract_invariant_and_a_real_run() {
    let (answer, certificate) = answer(model(RING), "sup{Gate(3).open}: Gate(3).x");
    assert_eq!(answer.bounds, ["<= 7"]);
    assert!(certificate.invariants.iter().all(|invariant| invariant.abstraction.is_some()));
    assert_eq!(self::answer(model(LOCK), "sup: User(2).turns").0.bounds, ["<= 3"]);
    assert_eq!(self::answer(model(RING), "inf{Gate(4).open && Gate(5).open}: Gate(4).x").0.bounds, ["none"]);
}

/// Each of these needs a run in which another station takes the bus first.
#[test]
fn a_run_that_needs_one_of_many_forgotten_processes_costs_no_more_for_their_number() {
    let counting = CAN
        .replace("bool pending[N];", "bool pending[N]; int[0,5] waited;")
        .replace("sync eof!;", "sync eof!; assign waited = pending[0] ? waited + 1 : 0;")
        .replace("pending[i] = false", "pending[i] = false, waited = i == 0 ? 0 : waited");
    let cases = [
        (CAN, "sup{Station(0).wait || Station(0).send}: Station(0).r", &["<= 6"][..]),
        (CAN, "inf{Station(0).send && Station(0).r > 3}: Bus.b", &["> 0"]),
        (CAN, "E<> Station(0).send && Station(0).r >= 6", &[]),
        (&counting, "sup{Station(0).send}: waited", &["<= 1"]),
        (&counting, "inf{Station(0).send}: -waited", &[">= -1"]),
    ];
    let mut options = options();
    options.engines = vec![EngineKind::Abstraction];
    for (text, formula, bounds) in cases {
        for stations in ["8", "40"] {
            let outcome = model(text).set("N", stations).prove(&[formula], &[], &options);
            let answer = &outcome.answers[0];
            assert!(answer.verdict == Satisfied && answer.bounds == bounds && answer.zones < 200, "{answer}");
            established(outcome.certificate.as_ref().unwrap(), Solver::Native).unwrap();
        }
    }
}

#[test]
fn the_choices_of_forgotten_receivers_are_merged() {
    let (answer, _) = answer(model(CHOIR), "A[] not Leader.late");
    assert_eq!(answer.verdict, Satisfied);
    assert_says(&answer, &["keeps the clock Leader.x", "forgets the location of each of Singer(1)"]);
}

/// The listener's clock never allows its edge, but while `n` is open the checker does not count on that.
#[test]
fn a_broadcast_is_not_sure_beside_a_doubtful_offer_that_the_zone_rules_out() {
    let text = "broadcast chan b; clock x;
        process Listener() { int[0,2] n; state s; init s; trans s -> s { guard x >= 2 && n != 2; sync b?; assign n = 2; }; }
        process Speaker() { state s { x <= 1 }; init s; trans s -> s { sync b!; assign x = 0; }; }
        system Listener, Speaker;";
    assert_eq!(answer(model(text), "A[] not deadlock").0.verdict, Satisfied);
}

/// While `n` is forgotten, one edge into `b` leaves `x` free and the other does not.
#[test]
fn a_clock_that_is_set_to_a_forgotten_value_is_free_in_the_invariant() {
    let text = "process P(const int[0,3] id) {
            clock x; int[0,3] n; state a, b { x <= 5 }, late; init a;
            trans a -> a { assign n = (n + 1) % 4; }, a -> b { assign x = n; }, a -> b { assign x = 0; },
                  b -> a { guard x >= 4; }, b -> late { guard x > 5; };
        }
        system P;";
    for formula in ["A[] not P(0).late", "A[] (sum (i : int[0,3]) P(i).late) == 0"] {
        let (answer, _) = answer(model(text), formula);
        assert_eq!(answer.verdict, Satisfied);
        assert_says(&answer, &["P(0).x", "forgets the variables P(0).n", "interchangeable"]);
    }
}

#[test]
fn z3_confirms_an_abstraction() {
    let formulas = ["A[] Gate(1).half imply Gate(1).x <= 2", "sup{Gate(3).open}: Gate(3).x"];
    let (outcome, _) = prove(&model(RING).set("N", "8"), &formulas, &[], Solver::Both).unwrap();
    assert!(outcome.answers.iter().all(|answer| answer.verdict == Satisfied));
}
