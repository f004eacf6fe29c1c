//! A failed simulation blames silent steps just if the abstraction needs them to follow the run.

use ttsb::Verdict::{NotSatisfied, Satisfied, Unknown};
use ttsb::{Answer, Model, Options};

const BLAME: &str = "silent (internal) step here, but it cannot take one before it answers";

/// The bodies of a group `G` and an abstraction `A`, which start in `s`.
fn refine(group: &str, abstraction: &str) -> Answer {
    let process = |name, body: &str| {
        format!("process {name}() {{ clock x; {} }}\n", body.replace("trans", "init s; trans"))
    };
    let globals = "chan a, b, c; urgent chan u; broadcast chan news; int[0,3] v, w; clock g;";
    let model = format!("{globals}\n{}{}system G;", process("G", group), process("A", abstraction));
    Model::from_bytes("m.xta", model).refine("G", "A", "", &Options::default()).answers.remove(0)
}

/// The edges that each piece of advice names, as in `s -> t, t -> u`. There is none without the blame.
#[track_caller]
fn folds(group: &str, abstraction: &str) -> Vec<String> {
    let answer = refine(group, abstraction);
    assert_eq!(answer.verdict, NotSatisfied, "{answer}");
    let reason = answer.reason.unwrap();
    let advice = reason.split_once(BLAME).map_or("", |(_, advice)| advice);
    let edges = |line: &str| {
        Vec::from_iter(line.split("the edge ").skip(1).map(|rest| rest.split(" of A").next().unwrap()))
            .join(", ")
    };
    advice.lines().skip(1).map(edges).collect()
}

#[track_caller]
fn is_not_blamed(group: &str, abstraction: &str) {
    assert_eq!(folds(group, abstraction), [""; 0]);
}

const SENDS: &str = "state s, e; trans s -> e { sync a!; };";
const SENDS_AT_5: &str = "state s { x <= 5 }, e; trans s -> e { guard x == 5; sync a!; };";

#[test]
fn a_rule_names_the_silent_step_and_the_answering_edge() {
    let model = Model::from_bytes("heartbeat.xta", include_str!("../../cases/heartbeat.xta"))
        .with("silent.xta", include_str!("../../cases/heartbeat-silent.xta"));
    let outcome = model.prove(
        &["A[] Monitor.safe imply Obs.faulty"],
        &["Node(0), Watch(0) => Unit"],
        &Options::default(),
    );
    let (answer, text) = (&outcome.answers[0], outcome.answers[0].to_string());
    let fold = "fold the edge ok -> broken of Unit (silent.xta:9:9) into the edge broken -> broken of Unit";
    assert!(answer.verdict == Unknown && text.contains(BLAME) && text.contains(fold), "{text}");
}

#[test]
fn one_or_several_before_an_answer() {
    assert_eq!(folds(SENDS, "state s, t, e; trans s -> t { }, t -> e { sync a!; };"), ["s -> t, t -> e"]);
    let several = "int[0,1] n; state s, t, r, idle, e;
        trans s -> idle { }, s -> t { assign n = 1; }, t -> r { guard n == 1; }, r -> e { sync a!; };";
    assert_eq!(folds(SENDS, several), ["s -> t, t -> r, r -> e"]);
    let committed = "state s, t, e; commit t; trans s -> t { }, t -> e { sync a!; };";
    assert_eq!(folds(SENDS, committed), ["s -> t, t -> e"]);
}

#[test]
fn one_that_is_part_of_a_write() {
    let writes = "state s, e; trans s -> e { assign v = 1, w = 1; };";
    let in_two = "state s, t, e; trans s -> t { assign v = 1; }, t -> e { assign w = 1; };";
    assert_eq!(folds(writes, in_two), ["s -> t, t -> e"]);
}

#[test]
fn one_that_is_due_earlier_than_the_answer() {
    let early = "state s, t, e; trans s -> t { guard x < 1 && x > 0; assign x = 0; }, t -> e { guard x > 4; sync a!; };";
    assert_eq!(folds(SENDS_AT_5, early), ["s -> t, t -> e"]);
    is_not_blamed(SENDS_AT_5, &early.replace("x > 4", "x >= 5"));
    let replies = "state s, t, e; trans s -> t { sync news?; }, t -> e { sync a!; };";
    let deaf = "state s, r, t, e; trans s -> r { }, r -> t { sync news?; }, t -> e { sync a!; };";
    assert_eq!(folds(replies, deaf), ["s -> r, r -> t"]);
}

#[test]
fn one_before_or_within_a_delay() {
    let waits = "state s; trans s -> s { guard false; };";
    for stops in ["state s, t; urgent s;", "state s, t; commit s;", "state s { x <= 2 }, t;"] {
        assert_eq!(folds(waits, &format!("{stops} trans s -> t {{ }};")), ["s -> t"], "{stops}");
    }
    assert_eq!(folds(waits, "state s, t; trans s -> t { }, s -> s { sync u!; };"), ["s -> t"]);
    assert_eq!(folds(waits, "state s { x <= 1 }; trans s -> s { guard x == 1; assign x = 0; };"), ["s -> s"]);
    let two_legs = "state s { x <= 2 }, t { x <= 3 }, e;
        trans s -> t { guard x == 2; assign x = 0; }, t -> e { sync a!; };";
    assert_eq!(folds(SENDS_AT_5, two_legs), ["s -> t"]);
    is_not_blamed(SENDS_AT_5, &two_legs.replace("x <= 3", "x < 3"));
    is_not_blamed(waits, two_legs);
    is_not_blamed(waits, "state s, t { x <= 0 }; urgent s; trans s -> t { };");
}

#[test]
fn the_environment_s_writes_count() {
    let reads = "state s, e; trans s -> e { guard v == 3 && g > 7 && x < 1; sync a!; };";
    let follows = "state s, t, e; trans s -> t { guard v == 3 && g > 7; }, t -> e { sync a!; };";
    assert_eq!(folds(reads, follows), ["s -> t, t -> e"]);
    is_not_blamed(reads, &follows.replace("v == 3 && g > 7", "v == 2"));
    is_not_blamed(reads, &follows.replace("v == 3 && g > 7", "g > 100"));
}

#[test]
fn one_that_would_not_help_is_not_blamed() {
    for abstraction in [
        "state s, t, e; trans s -> t { }, t -> e { sync b!; };",
        "state s, t, e; trans s -> t { guard x > 5; }, t -> e { sync a!; };",
        "state s, t, e; trans s -> t { assign x = 0; }, t -> e { guard x > 5; sync a!; };",
        "state s, t, e; trans s -> t { assign v = 3 - v; }, t -> e { sync a!; };",
        "state s, t, e; trans s -> t { assign g = 100; }, t -> e { sync a!; };",
        "int n; state s, e; trans s -> s { assign n++; }, s -> e { guard x < 5; sync a!; };",
    ] {
        is_not_blamed(SENDS_AT_5, abstraction);
    }
    let atomic = "state s, e; commit s; trans s -> e { assign v = 1; };";
    is_not_blamed(atomic, "state s, e; trans s -> e { assign v = 1; };");
}

#[test]
fn an_early_choice_is_not_blamed_on_them() {
    let late = "state s, t, e; trans s -> t { sync a!; }, t -> e { sync b!; }, t -> e { sync c!; };";
    let early = "state s, l, r, e; trans s -> s { }, l -> l { }, r -> r { },
        s -> l { sync a!; }, s -> r { sync a!; }, l -> e { sync b!; }, r -> e { sync c!; };";
    is_not_blamed(late, early);
}

#[test]
fn one_may_answer_a_silent_step_of_the_group() {
    let detour = "state s, t, e; trans s -> t { }, t -> e { sync a!; };";
    assert_eq!(refine(detour, detour).verdict, Satisfied);
    is_not_blamed(detour, &detour.replace("sync a!", "guard x < 3; sync a!"));
}

#[test]
fn one_that_would_come_too_early_as_an_answer_to_the_group_s() {
    let detour = "state s, t, e; trans s -> t { }, t -> e { sync a!; };";
    assert_eq!(folds(detour, &detour.replace("e; trans", "e; urgent t; trans")), ["s -> t"]);
    let late = "state s, t, e; trans s -> t { }, t -> e { sync a!; }, t -> e { sync b!; };";
    let early = "state s, l, r, e; trans s -> l { }, s -> r { }, l -> e { sync a!; }, r -> e { sync b!; };";
    assert_eq!(folds(late, early), ["s -> l", "s -> r"]);
    is_not_blamed(late, &early.replace("sync b!", "guard x < 3; sync b!"));
}

#[test]
fn the_advice_is_about_the_process_of_the_run_under_symmetry() {
    let model = "typedef scalar[3] id_t; chan go[id_t], done[id_t];
        process G(const id_t i) { state s, t; init s; trans s -> t { sync go[i]?; }, t -> s { sync done[i]!; }; }
        process A(const id_t i) {
            state s, t, r; init s; trans s -> t { sync go[i]?; }, t -> r { }, r -> s { sync done[i]!; };
        }
        system G;";
    let answer =
        Model::from_bytes("m.xta", model).refine("G", "A", "", &Options::default()).answers.remove(0);
    let reason = answer.reason.unwrap();
    let sender = &reason.split_once("send on `done[").unwrap().1[..1];
    assert!(reason.contains(&format!("fold the edge t -> r of A({sender})")), "{reason}");
}
