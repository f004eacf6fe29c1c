//! Replays of paths, and the text and the JSON of runs, whose steps are written out here.

use itertools::Itertools;
use serde_json::json;
use ttsb_check::format::{Continuation, Path, Run, RunStep};

use super::concrete::{Behaviour, Trace};
use super::simulator::Simulator;
use super::symbolic::SymbolicPath;
use crate::budget::{Budget, Meter, Stop};
use crate::network::Analysed;
use crate::semantics::{Machine, Stepper};
use crate::uppaal::{Elaboration, File, Input, Task, elaborate};

pub(crate) fn elaborated(path: &str, bytes: impl Into<Vec<u8>>) -> Elaboration {
    let model = File { path: path.to_owned(), bytes: bytes.into() };
    let task = Task::Prove { query_file: None, formulas: vec!["E<> true".to_owned()], rules: Vec::new() };
    let input = Input { model, with: Vec::new(), settings: Vec::new(), for_all: None, task };
    elaborate(&input).unwrap_or_else(|refusal| panic!("{}", refusal.diagnostics.iter().join("\n")))
}

/// Steps of the first process alone, as a delay and an edge. Delays are in halves.
fn run(steps: &[(u64, u32)], final_delay: u64) -> Run {
    let steps = steps.iter().map(|&(delay, edge)| RunStep { delay, edges: vec![(0, edge)] });
    Run { denominator: 2, steps: steps.collect(), final_delay }
}

fn path(model: &str, run: Run, onset: (u64, u64), continues: Continuation) -> Trace {
    let Elaboration { network, origins, .. } = elaborated("model.xta", model);
    Trace::unlimited(&network, &network.system, Behaviour::Path(&Path { run, onset, continues }))
        .with_origins(&origins)
}

/// The lines about what follows the initial state, after a delay.
fn sequel(model: &str, delay: u64, continues: Continuation) -> Vec<String> {
    let continues = path(model, run(&[], delay), (0, 0), continues).continues.unwrap();
    continues.to_string().lines().map(|line| line.trim().to_owned()).collect()
}

const LOOP: &str = "bool on; int[0,9] n[2];
    process P() { state a, b; init a; trans
        a -> b { select k : int[3,4]; assign n[1] = k; }, b -> b { assign on = !on; }, b -> b { guard on; }; }
    system P;";

#[test]
fn a_cycle_is_marked_with_its_onset_selections_edges_and_truths() {
    let cycle = Continuation::Cycle { from: 1, set: 0 };
    let trace = path(LOOP, run(&[(2, 1), (3, 2), (0, 2)], 0), (1, 1), cycle);
    let expected = "\
at   1  P: a -> b (select k = 4)  [n[1] = 4]
at 3/2  ── the left side holds here, and the right side never follows
        ── the cycle starts here
at 5/2  P: b -> b (edge 2: on = !on)  [on = true]
at 5/2  P: b -> b (edge 2: on = !on)  [on = false]
at 5/2  ends in P.b
        values  on = false, n = {0, 4}
then the cycle repeats for ever, and time passes in it";
    assert_eq!(trace.to_string(), expected);
    let json = json!(trace);
    assert_eq!(json["continues"], json!({ "kind": "cycle", "step": 1, "time_passes": true }));
    assert_eq!(json["onset"], json!({ "step": 1, "time": "3/2" }));
    assert_eq!(
        json["steps"][0]["moves"],
        json!([{ "process": "P", "from": "a", "to": "b", "select": [["k", 4]], "edge": 1 }])
    );
    assert_eq!(json["end"]["variables"], json!([["on", 0], ["n[0]", 0], ["n[1]", 4]]));
}

#[test]
fn only_delays_within_a_cycle_count_as_its_time() {
    for (delays, time_passes) in [([2, 0, 0, 0], false), ([0, 1, 0, 0], true), ([0, 0, 0, 1], true)] {
        let run = run(&[(delays[0], 0), (delays[1], 2), (delays[2], 2)], delays[3]);
        let trace = path(LOOP, run, (0, 0), Continuation::Cycle { from: 1, set: 0 });
        assert_eq!(json!(trace)["continues"]["time_passes"], time_passes);
        assert_eq!(trace.to_string().contains("Zeno"), !time_passes);
    }
}

#[test]
fn a_long_run_keeps_its_start_its_end_and_where_its_cycle_starts() {
    let steps = (0..501).map(|step| (2, if step == 0 { 0 } else { 2 })).collect_vec();
    let trace = path(LOOP, run(&steps, 0), (0, 0), Continuation::Cycle { from: 101, set: 0 });
    let times = |text: &str| {
        let steps = text.lines().filter(|line| line.contains("->"));
        steps.map(|line| line.split_whitespace().nth(1).unwrap().parse::<u32>().unwrap()).collect_vec()
    };
    let text = trace.to_string();
    assert_eq!(times(&text), (1..=8).chain(98..=105).chain(482..=501).collect_vec());
    assert!(
        ["89 steps left out", "376 steps left out", "cycle starts"].iter().all(|it| text.contains(it)),
        "{text}"
    );
    assert_eq!(times(&format!("{trace:#}")), (1..=501).collect_vec());
}

#[test]
fn waiting_names_who_could_move_and_need_not() {
    let model = "chan c;
        process P() { clock x; state a, b; init a; trans a -> b { guard x > 7; }; }
        process Q() { state a, b; init a; trans a -> b { sync c?; }; }
        system P, Q;";
    let expected = ["then it waits for ever", "P.a has no invariant, so it need never leave for b"];
    assert_eq!(sequel(model, 0, Continuation::Waits), expected);
}

#[test]
fn a_stop_names_who_ends_time_and_what_disables_each_edge() {
    let model = "chan u, v; int n; clock x;
        process P() { state a { x <= 9 }, b; init a; trans a -> b { guard x >= 5; sync u?; }, a -> b { guard x <= 4; sync v?; }; }
        process Q() { state a { x < 5 }, b, c { x <= 1 }, d, e, f, g; init a; trans
            a -> b { guard x >= 5; }, a -> c { }, a -> d { guard n > 0 && x > 0; }, a -> e { sync u!; },
            a -> f { guard x < 2; }, a -> g { guard x > 4; sync v!; }; }
        system P, Q;";
    let expected = [
        "then it stops: time ends, and no edge can be taken",
        "Q.a has the invariant `x < 5`, which allows less than 3 more",
        "Q: a -> b is disabled: `x >= 5` would hold only after time has stopped",
        "Q: a -> c is disabled: it would break the invariant `x <= 1` of Q.c",
        "Q: a -> d is disabled: `n > 0` is false",
        "Q: a -> e is disabled: nobody can receive on u",
        "Q: a -> f is disabled: `x < 2` is false, and waiting does not help",
        "Q: a -> g is disabled: P can receive on v, but never while this guard holds",
        "P: a -> b (edge 1: x >= 5) is disabled: `x >= 5` would hold only after time has stopped",
        "P: a -> b (edge 2: x <= 4) is disabled: Q can send on v, but never while this guard holds",
    ];
    assert_eq!(sequel(model, 4, Continuation::Stops), expected);
}

#[test]
fn commitment_and_urgency_end_time() {
    let committed = "process P() { state a; commit a; init a; }
        process Q() { state a; init a; trans a -> a { }; } system P, Q;";
    let expected = [
        "P.a is committed",
        "P.a has no edge that can ever be taken",
        "Q: a -> a is disabled: P is committed, and must move first",
    ];
    assert_eq!(sequel(committed, 0, Continuation::Stops)[1..], expected);
    let urgent = "urgent broadcast chan now; clock x;
        process P() { state a, b { x <= 1 }; init a; trans a -> b { sync now!; assign x = 2; }; } system P;";
    let expected = [
        "P.a offers to send on the urgent channel now",
        "P: a -> b is disabled: it would break the invariant `x <= 1` of P.b",
    ];
    assert_eq!(sequel(urgent, 0, Continuation::Stops)[1..], expected);
}

#[test]
fn a_timelock_and_an_unbounded_clock_are_shown_without_the_models_text() {
    let model = "clock x; process P() { state a { x <= 2 }; init a; trans a -> a { }; }
        process Q() { state a; init a; trans a -> a { }; } system P, Q;";
    let Elaboration { network, .. } = elaborated("model.xta", model);
    let expected = "\
at 3/2  ends in P.a, Q.a
        clocks  x = 3/2
then time is locked: whatever happens, less than one more time unit passes
  P.a has the invariant `x <= 2`, which allows 1/2 more
  P: a -> a does not free time";
    assert_eq!(
        Trace::unlimited(&network, &network.system, Behaviour::Timelock(&run(&[], 3))).to_string(),
        expected
    );
    let unbounded = Trace::unlimited(&network, &network.system, Behaviour::Unbounded(&run(&[], 0), "x + 1"));
    assert!(unbounded.to_string().ends_with("\nthen x + 1 can grow without bound"));
}

const COUNTER: &str = "int[0,10000] v; clock x;
    process P() { state a { x <= 1 }; init a; trans a -> a { guard x == 1; assign v++, x = 0; }; } system P;";

/// A budget whose limit on memory has been passed already.
pub(crate) fn exhausted() -> Budget {
    Budget::new(None, Some(1), Default::default())
}

/// The run along a path of [`COUNTER`] on which `v` takes these values.
fn counting(values: impl Iterator<Item = i32>, budget: Option<&Budget>) -> Result<Option<Run>, Stop> {
    let Elaboration { network, origins, .. } = elaborated("model.xta", COUNTER);
    let (analysed, mut path) = (Analysed::new(&network, &origins), SymbolicPath::default());
    values.for_each(|value| path.push([(0, 0)], vec![value, 0]));
    let mut machine = Machine::closed(&analysed, &network.system, []);
    machine.budget = budget;
    path.run(&machine, |_, _| Ok(Some(Vec::new())))
}

#[test]
fn a_replay_tells_a_spurious_path_from_a_lack_of_budget() {
    let steps = vec![RunStep { delay: 1, edges: vec![(0, 0)] }; 5000];
    assert_eq!(counting(1..=5000, None), Ok(Some(Run { denominator: 1, steps, final_delay: 0 })));
    assert_eq!(counting([1, 2, 4].into_iter(), None), Ok(None));
    assert_eq!(counting(1..=5000, Some(&exhausted())), Err(Stop::Memory));
}

#[test]
fn steps_with_one_pattern_keep_their_own_times_and_values_and_poll_the_budget() {
    let (Elaboration { network, .. }, run) = (elaborated("model.xta", COUNTER), run(&[(2, 0); 5000], 0));
    let budget = exhausted();
    let trace = |meter| Trace::new(&network, &network.system, Behaviour::Run(&run), meter);
    let steps = trace(Meter::free()).unwrap().steps;
    for (step, count) in steps.iter().zip_eq(1..=5000) {
        assert_eq!(format!("{} {step}", step.time), format!("{count} P: a -> a  [v = {count}, x = 0]"));
    }
    assert_eq!(trace(Meter::finishing(&budget)), Err(Stop::Memory));
}

#[test]
fn the_simulator_names_an_urgent_sender_exactly_when_the_semantics_stops_time() {
    let labels = ["sync c!;", "sync c?;", "guard n > 0; sync c!;", "guard n > 0; sync c?;", ""];
    let (kinds, mut stopped) = (["urgent chan", "urgent broadcast chan", "chan"], 0);
    for (kind, first, second, other) in itertools::iproduct!(kinds, labels, labels, labels) {
        let model = format!(
            "{kind} c; int n;
             process P() {{ state a; init a; trans a -> a {{ {first} }}, a -> a {{ {second} }}; }}
             process Q() {{ state a; init a; trans a -> a {{ {other} }}, a -> a {{ assign n = 1; }}; }}
             system P, Q;"
        );
        let Elaboration { network, origins, .. } = elaborated("model.xta", &*model);
        let analysed = Analysed::new(&network, &origins);
        let machine = Machine::closed(&analysed, &network.system, []);
        let may_delay = Stepper::new(&machine, Meter::free()).may_delay().unwrap();
        let sender = Simulator::new(&network, &network.system, 1, Meter::free()).urgent_sender().unwrap();
        assert_eq!(sender.is_none(), may_delay, "{model}");
        stopped += usize::from(!may_delay);
    }
    assert_eq!(stopped, 18 + 61);
}

/// The explanation of the initial state, if it is a deadlock.
fn deadlock(model: &str) -> Option<Vec<String>> {
    let Elaboration { network, origins, .. } = elaborated("model.xta", model);
    let trace = Trace::unlimited(&network, &network.system, Behaviour::MayDeadlock(&run(&[], 0)));
    let text = trace.with_origins(&origins).deadlock?.to_string();
    Some(text.lines().map(|line| line.trim().to_owned()).collect())
}

#[test]
fn a_deadlock_folds_selections_and_names_locations_without_edges() {
    let model = "chan c[50];
        process P() { state a, b; init a; trans a -> b { select i : int[0,49]; sync c[i]?; }; }
        process Q() { state done; init done; } system Q, P;";
    let expected = [
        "this is a deadlock: time passes, but no edge can be taken",
        "P: a -> b (select i = 0) is disabled: nobody can send on c[0]; its 49 other selections are disabled too",
        "Q.done has no edge that can ever be taken",
    ];
    assert_eq!(deadlock(model).unwrap(), expected);
}

#[test]
fn a_broadcast_deadlocks_only_if_every_way_to_receive_it_is_refused_at_every_instant() {
    let model = |edges: &str| {
        format!(
            "broadcast chan c; clock x; int n;
             process P() {{ state a {{ x <= 5 }}; init a; trans a -> a {{ sync c!; }}; }}
             process Q() {{ state a, open, shut {{ n > 0 }}; init a; trans {edges}; }} system P, Q;"
        )
    };
    for (edges, is_deadlock) in [
        ("a -> shut { sync c?; }", true),
        ("a -> shut { sync c?; }, a -> open { sync c?; }", false),
        ("a -> shut { guard x < 5; sync c?; }", false),
        ("a -> shut { guard x <= 2; sync c?; }, a -> shut { guard x > 2; sync c?; }", true),
        ("a -> shut { guard x < 2; sync c?; }, a -> shut { guard x > 2; sync c?; }", false),
        ("a -> shut { sync c?; }, a -> open { guard x > 5; sync c?; }", true),
        // A step with a run-time error is a step.
        ("a -> shut { sync c?; assign n = 1 / n; }", false),
    ] {
        assert_eq!(deadlock(&model(edges)).is_some(), is_deadlock, "{edges}");
    }
}

#[test]
fn a_step_of_an_unnamed_location_shows_its_guard_and_its_place() {
    let model = r#"<nta><declaration>clock x;</declaration><template><name>P</name>
<location id="id0"><name>a</name></location><location id="id1"/><location id="id2"><name>b</name></location>
<init ref="id0"/>
<transition><source ref="id0"/><target ref="id1"/><label kind="guard">x &gt;= 1</label></transition>
  <transition><source ref="id1"/><target ref="id2"/></transition>
<transition><source ref="id2"/><target ref="id0"/><label kind="guard">x &gt;= 1</label></transition>
</template><system>system P;</system></nta>"#;
    let Elaboration { network, origins, .. } = elaborated("folder/model.xml", model);
    let run = run(&[(2, 0), (0, 1), (0, 2)], 0);
    let trace = Trace::unlimited(&network, &network.system, Behaviour::Run(&run)).with_origins(&origins);
    let expected =
        ["P: a -> _id1 (guard x >= 1; model.xml:4:1)", "P: _id1 -> b (model.xml:5:3)", "P: b -> a"];
    assert_eq!(trace.steps.iter().map(|step| step.to_string()).collect_vec(), expected);
    let first = &json!(trace)["steps"][0]["moves"][0];
    assert_eq!([&first["guard"], &first["place"]], ["x >= 1", "folder/model.xml:4:1"]);
}

#[test]
fn a_deadlock_names_the_cause_among_selections_partners_and_many_receivers() {
    let crowd = "broadcast chan c; int n;
        process S() { state a, b { n > 0 }; init a; trans a -> b { sync c!; }; }
        process R(const int[1,40] i) { state a, b; init a; trans a -> a { sync c?; }, a -> b { sync c?; }; }";
    for (model, line) in [
        (
            "chan c[5]; int v = 2; process S() { state a; init a; trans a -> a { select i : int[0,4]; guard i == v; sync c[i]!; }; }
             system S;",
            "S: a -> a (select i = 2) is disabled: nobody can receive on c[2]; its 4 other selections are disabled too",
        ),
        (
            "chan c; clock x; process S() { state a; init a; trans a -> a { guard x < 2; sync c!; }; }
             process R() { state a; init a; trans a -> a { guard x > 3; sync c?; }; } system S, R;",
            "S: a -> a is disabled: R can receive on c, but never while this guard holds",
        ),
        (
            &format!("{crowd} process K() {{ state a; commit a; init a; }} system S, R, K;"),
            "S: a -> b is disabled: K is committed, and must move first",
        ),
    ] {
        let lines = deadlock(model).unwrap();
        assert!(lines.iter().any(|it| it == line), "{lines:#?}");
    }
    // Its 2^40 steps cannot all be tried.
    assert_eq!(deadlock(&format!("{crowd} system S, R;")), None);
}
