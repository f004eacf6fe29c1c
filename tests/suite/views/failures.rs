//! What views say where they prove nothing.

use ttsb::EngineKind;
use ttsb::Verdict::Unknown;

use super::examples::{EXCLUSION, FISCHER, answer, assert_says, model};
use super::{options, within_work};

/// A counter admits four users. No view of a few of them can tell how many of the others are inside.
const COUNTED: &str = "
int[0,4] inside;
process User(const int[1,5] me) {
    state away, here;
    init away;
    trans away -> here { guard inside < 4; assign inside++; }, here -> away { guard inside > 0; assign inside--; };
}
system User;";

#[test]
fn a_property_that_fails_is_left_unknown() {
    let (answer, _) = answer(model(FISCHER).set("SETTLE", "1"), EXCLUSION);
    assert_eq!(answer.verdict, Unknown);
    assert_says(
        &answer,
        &["the view of Station(1) and Station(2) does not rule out `Station(1).critical && "],
    );
}

#[test]
fn the_diagnosis_names_the_components_to_be_seen_together() {
    let (answer, _) = answer(model(COUNTED), "A[] User(1).here imply inside > 0");
    assert_eq!(answer.verdict, Unknown);
    assert_says(&answer, &["User(1), User(2) and User(3) would have to be seen together"]);
}

#[test]
fn the_diagnosis_is_given_once_and_outlasts_an_interruption() {
    let options = options(EngineKind::Views);
    let outcome = model(COUNTED).prove(&["A[] User(1).here imply inside > 0"], &[], &options);
    assert_eq!(outcome.answers[0].to_string().matches("would have to be seen together").count(), 1);

    // Small views fail at once, and those of three take long.
    let text = COUNTED.replace("int[1,5] me", "int[1,16] me").replace("inside--", "inside--, x = 0");
    let text = text.replace("state away", "clock x; state away { x <= me }");
    let (outcome, _) = within_work(options, 5_000, |options| {
        model(&text).prove(&["A[] User(1).here imply inside > 0"], &[], options)
    });
    assert_eq!(outcome.answers[0].verdict, Unknown);
    assert_says(&outcome.answers[0], &["interrupted", "would have to be seen together"]);
}

#[test]
fn a_variable_with_too_many_unknown_values_is_named() {
    let text = "int bit[5]; process P(const int[0,4] me) { int seen; state a, b; init a;
        trans a -> a { assign bit[me] = 1, seen = sum (i : int[0,4]) bit[i]; },
            a -> b { guard seen > 4; }; } system P;";
    let (answer, _) = answer(model(text), "A[] P(0).a");
    assert_says(&answer, &["`P(0).seen` gets a value that a view does not know", "-32768 to 32767"]);
}

#[test]
fn too_many_views_are_not_tried() {
    let mut options = options(EngineKind::Views);
    options.symmetry = false;
    let formula = "A[] not (Station(1).critical && Station(2).critical)";
    let outcome = model(FISCHER).set("N", "120").prove(&[formula], &[], &options);
    assert_says(&outcome.answers[0], &["there would be too many views", "each of 2 of the 120 components"]);
}

#[test]
fn an_obstacle_to_triples_stands_beside_the_diagnosis_of_pairs() {
    let mut options = options(EngineKind::Views);
    options.symmetry = false;
    let text = COUNTED.replace("int[1,5] me", "int[1,40] me");
    let outcome = model(&text).prove(&["A[] User(1).here imply inside > 0"], &[], &options);
    assert_says(&outcome.answers[0], &["would have to be seen together", "there would be too many views"]);
}

#[test]
fn an_endless_loop_is_named() {
    let text = "int[0,1] v; void spin() { while (v == 0) v = 0; }
        process P(const int[0,2] me) { state a, b; init a; trans a -> b { assign spin(); }; } system P;";
    assert_says(&answer(model(text), "A[] P(0).a").0, &["a loop does not end in a state of a view"]);
}

#[test]
fn a_suspect_with_one_location_is_named_where_there_are_priorities() {
    let text = "int[0,1] v; process P(const int[0,2] me) { state a, b; init a; trans b -> a { }; }
        process Faulty() { state a; init a; trans a -> a { assign v = 1 / v; }; } system P < Faulty;";
    assert_says(&answer(model(text), "A[] P(0).a").0, &["with priorities, views must rule out"]);
}

#[test]
fn deadlock_is_refused_with_the_reason() {
    let (answer, _) = answer(model(FISCHER), "A[] not deadlock");
    assert_eq!(answer.verdict, Unknown);
    assert_says(&answer, &["views do not decide `deadlock`, which depends on every component"]);
}
