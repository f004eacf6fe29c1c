//! Rules that the paper's axioms would refuse, and games that need not be played in full.

use ttsb::Verdict::{Error, Satisfied};
use ttsb::{Answer, Model, Options};
use ttsb_check::Solver;
use ttsb_check::format::{self, Certificate, Proof, Statement};

use crate::command_line::{Run, scratch};
use crate::tools::check;

fn prove(model: &Model, formula: &str, rules: &[&str]) -> (Answer, Certificate) {
    let mut outcome = model.prove(&[formula], rules, &Options::default());
    let certificate = outcome.certificate.map(|bytes| {
        check(&bytes, Solver::Native).unwrap();
        format::decode(&bytes).unwrap()
    });
    (outcome.answers.remove(0), certificate.unwrap_or_default())
}

fn open(path: &str) -> Model {
    Model::open(format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// The context counts a plain `int` to three, and copies it to another that the group reads.
const COUNTED: &str = "
int count, copy;
chan done;
process Counter() {
    state first, second, third, finished, twice;
    init first;
    trans
        first -> second { assign count++; },
        second -> third { assign count += 2; },
        third -> third { assign copy = count; },
        third -> finished { sync done?; },
        finished -> twice { sync done?; };
}
process Worker() {
    clock x;
    state busy, gone;
    init busy;
    trans busy -> gone { guard copy == 3 && x > 1; sync done!; };
}
process Once() {
    state busy, gone;
    init busy;
    trans busy -> gone { sync done!; };
}
system Counter, Worker;";

#[test]
fn a_plain_int_costs_only_the_values_that_it_takes() {
    let (answer, certificate) =
        prove(&Model::from_bytes("m.xta", COUNTED), "A[] not Counter.twice", &["Worker => Once"]);
    assert_eq!((answer.verdict, answer.error_free), (Satisfied, true), "{answer}");
    assert_eq!(certificate.simulations[0].interface.variables, [(1, vec![(3, 3)])]);
    assert!(answer.zones < 1_000, "{answer}");
}

#[test]
fn a_real_error_that_a_rule_does_not_meet_is_told() {
    // The property does not depend on `Log`, so the search of the abstract network forgets it.
    let model = "
        chan done;
        process Worker() { state s; init s; trans s -> s { sync done!; }; }
        process Same() { state s; init s; trans s -> s { sync done!; }; }
        process Boss() { state a, b; init a; trans a -> a { sync done?; }; }
        process Log() { int[0,2] lines; state s; init s; trans s -> s { guard lines < MOST; assign lines++; }; }
        system Worker, Boss, Log;";
    let prove = |most: u32| {
        let model = Model::from_bytes("m.xta", format!("const int MOST = {most}; {model}"));
        let outcome =
            model.prove(&["A[] not Boss.b"], &["Worker => Same"], &Options::default().abstracting_first());
        check(outcome.certificate.as_ref().unwrap(), Solver::Native).unwrap();
        (outcome.answers[0].verdict, outcome.answers[0].error_free, outcome.notes)
    };
    assert_eq!(prove(2), (Satisfied, true, Vec::new()));
    let (verdict, error_free, notes) = prove(3);
    assert_eq!((verdict, error_free, notes.len()), (Satisfied, false, 1), "{notes:?}");
    assert!(notes[0].contains("3 is outside the range 0 to 2 of `Log.lines`"), "{notes:?}");
}

#[test]
fn an_urgent_offer_that_the_group_does_not_make_is_named() {
    let (answer, _) = prove(
        &open("tests/cases/abstract/urgent-crossing.xta"),
        "A[] not Boss.expired",
        &["Worker => Eager"],
    );
    assert!(answer.to_string().contains("does not offer to receive on the urgent channel `go`"), "{answer}");
}

#[test]
fn what_the_context_may_do_the_group_may_not() {
    let model = open("tests/cases/abstract/context-reads.xta");
    assert_eq!(prove(&model, "A[] not Sink.twice", &["Source => Untimed"]).0.verdict, Satisfied);
    let copy = model.with("copy.xta", "process Any() { state s; init s; trans s -> s { sync ask?; }; }");
    let (answer, _) = prove(&copy, "A[] mark <= 1", &["Sink => Any"]);
    assert!(answer.verdict == Error && answer.to_string().contains("axiom VII"), "{answer}");
}

/// A boss hands jobs to six workers. With `SIGNS` each leaves its identity when it is done.
const WORKSHOP: &str = "
const bool SIGNS = false;
typedef int[1,6] id_t;
chan go[id_t], done[id_t];
int[0,6] signed;
process Boss() {
    state free, waiting, surprised;
    init free;
    trans
        free -> waiting { select i : id_t; sync go[i]!; assign signed = 0; },
        waiting -> free { select i : id_t; sync done[i]?; },
        free -> surprised { select i : id_t; sync done[i]?; };
}
process Worker(const id_t id) {
    clock x;
    state idle, warm {x <= 2}, busy {x <= 5};
    init idle;
    trans
        idle -> warm { sync go[id]?; assign x = 0; },
        warm -> busy { guard x >= 1; },
        busy -> idle { sync done[id]!; assign signed = SIGNS ? id : 0; };
}
process Anyone(const id_t id) {
    state idle, busy;
    init idle;
    trans idle -> busy { sync go[id]?; }, busy -> idle { sync done[id]!; assign signed = SIGNS ? id : 0; };
}
system Boss, Worker;";

const WORKERS: &str = "for (k : id_t) Worker(k) => Anyone(k)";

#[test]
fn simulations_that_differ_by_a_renaming_are_played_once() {
    for signs in ["false", "true"] {
        let model = Model::from_bytes("m.xta", WORKSHOP).set("SIGNS", signs);
        let (answer, certificate) = prove(&model, "A[] not Boss.surprised", &[WORKERS]);
        assert_eq!(answer.verdict, Satisfied, "{answer}");
        let images = certificate.simulations.iter().filter(|simulation| simulation.image_of.is_some());
        assert_eq!((certificate.simulations.len(), images.count()), (6, 5), "{answer}");
    }
}

#[test]
fn a_simulation_that_differs_in_a_constant_is_no_image() {
    let model = Model::from_bytes("m.xta", WORKSHOP.replace("x <= 5", "x <= 5 + id / 4"));
    let (answer, certificate) = prove(&model, "A[] not Boss.surprised", &[WORKERS]);
    let played = certificate.simulations.iter().filter(|simulation| simulation.image_of.is_none());
    assert_eq!(played.count(), 2, "{answer}");
}

#[test]
fn conjuncts_that_differ_by_a_symmetry_are_proved_once() {
    let formula = "A[] forall (i : id_t) Worker(i).busy imply Boss.waiting";
    let (answer, certificate) = prove(&Model::from_bytes("m.xta", WORKSHOP), formula, &[WORKERS]);
    let Statement::Query { proof: Proof::Split(parts), .. } = &certificate.claims[0].statement else {
        panic!("{answer}")
    };
    assert_eq!(parts.len(), 1, "{answer}");
}

#[test]
fn lint_says_which_processes_must_stay_together() {
    let folder = scratch();
    std::fs::write(folder.path().join("m.xta"), include_str!("../../cases/abstract/context-reads.xta"))
        .unwrap();
    let text = Run::within(folder.path(), "lint m.xta").stdout;
    assert!(text.contains("must stay together: Sink with Source"), "{text}");
    assert!(!text.contains("must stay together: Source"), "{text}");
}
