//! Traces are read, replayed, written again and compared.

use std::path::Path;

use itertools::Itertools;
use ttsb_check::format::{Run, RunStep};

use super::*;
use crate::story::tests::elaborated;
use crate::zone::Timeline;

/// Reads either layout, and the old form of edges. `None` if a zone has more clocks than `dimension`.
fn read(text: &str, dimension: usize) -> Option<Trace> {
    let numbers = |text: &str| text.split_whitespace().map(|word| word.parse::<i32>().unwrap()).collect_vec();
    let edges = |text: &str| {
        let (end, first) = if text.contains(';') { (';', 0) } else { ('\n', 1) };
        let edges = text.split(end).map(numbers).filter(|edge| !edge.is_empty());
        let edge = |it: Vec<i32>| Edge {
            process: it[0] as usize,
            written: (it[1] - first) as usize,
            select: it[2..].to_vec(),
        };
        edges.map(edge).collect_vec()
    };
    let (mut lists, mut states, mut steps) = (text.split('.'), Vec::new(), Vec::new());
    while let Some(locations) = lists.next().map(numbers).filter(|locations| !locations.is_empty()) {
        let mut zone = Zone::origin(dimension);
        (1..dimension as u32).for_each(|clock| zone.free(clock));
        while let [left, right, bound] = numbers(lists.next().unwrap())[..] {
            (left.max(right) < dimension as i32).then_some(())?;
            assert!(zone.constrain(Atom::new(
                left as u32,
                right as u32,
                bound % 2 != 0,
                (bound >> 1).into()
            )));
        }
        states.push(State { locations, zone, values: numbers(lists.next().unwrap()) });
        steps.extend((states.len() > 1).then(|| edges(lists.next().unwrap())));
    }
    let mut states = states.into_iter();
    Some(Trace { initial: states.next()?, steps: steps.into_iter().zip(states).collect() })
}

/// A run along the trace's edges, which the guards and the invariants allow.
fn replayed(model: &Elaboration, trace: &Trace) -> Run {
    let network = &model.network;
    let mut replay = Replay::new(network, &network.system, 1);
    let (mut timeline, mut steps) = (Timeline::new(network.clocks.len()), Vec::new());
    let start = timeline.now();
    for (edges, _) in &trace.steps {
        let find = |wanted: &Edge| {
            let process = network.system[wanted.process];
            let found = model.origins.processes[process as usize].edges.iter().position(|origin| {
                origin.written == wanted.written && origin.selected.iter().map(|it| &it.1).eq(&wanted.select)
            });
            (process, found.unwrap_or_else(|| panic!("the model has no {wanted:?}")) as u32)
        };
        let edges = edges.iter().map(find).collect_vec();
        let exits = replay.exits();
        assert!(
            edges.iter().all(|&edge| exits.iter().any(|exit| (exit.0, exit.1) == edge)),
            "{edges:?} start elsewhere"
        );
        if may_delay(&mut replay) {
            timeline.wait(false);
        }
        timeline.require(&[invariants(&mut replay), guards(&mut replay, &edges)].concat());
        replay.take(&edges).resets.into_iter().for_each(|(clock, value)| timeline.reset(clock, value));
        timeline.require(&invariants(&mut replay));
        steps.push((timeline.now(), edges));
    }
    let schedule = timeline.solve().expect("the steps can be timed");
    let moments = [start].into_iter().chain(steps.iter().map(|step| step.0));
    let delays = moments.map(|moment| schedule.time(moment)).tuple_windows().map(|(a, b)| (b - a) as u64);
    let steps = delays.zip(&steps).map(|(delay, (_, edges))| RunStep { delay, edges: edges.clone() });
    Run { denominator: schedule.denominator, steps: steps.collect(), final_delay: 0 }
}

fn written(model: &Elaboration, run: &Run, version: Version) -> String {
    let story = Story::of_run(&model.network, &model.network.system, run);
    trace(model, &story, version).unwrap().to_string()
}

/// Where the trace differs from the one that is written of its replay.
fn difference(model: &Elaboration, text: &str, version: Version) -> Option<String> {
    let dimension = clocks(model, version).len();
    let Some(given) = read(text, dimension) else { return Some("it has more clocks".to_owned()) };
    let again = read(&written(model, &replayed(model, &given), version), dimension).unwrap();
    let shown = |state: &State| state.to_string().replace('\n', " ");
    let states = |trace: &Trace| {
        [&trace.initial].into_iter().chain(trace.steps.iter().map(|it| &it.1)).map(shown).collect_vec()
    };
    let first = states(&given).into_iter().zip(states(&again)).enumerate().find(|(_, (a, b))| a != b);
    (given != again).then(|| format!("{first:?}"))
}

/// An unused clock, a parameter that is never assigned, an edge that is never taken, a `select`, a
/// strict bound and a committed location.
const POST: &str = "const int N = 2; clock unused; bool flag[2]; chan post[N];
    process Box(int[0,9] size) { int[0,9] count; state open, full; commit full; init open; trans
        open -> open { guard N > 2; },
        open -> full { select k : int[0,1]; sync post[k]?; assign count = size + k; },
        full -> open { assign flag[1] = true; }; }
    process Clerk() { clock x; state busy { x <= 5 }; init busy; trans
        busy -> busy { guard x > 2; sync post[1]!; assign x = 1; }; }
    B = Box(7);
    system B, Clerk;";

/// Worked out from the format's description, with clocks 1 and 2 for `unused` and `x`.
const POSTED: &str = "0 0 . 1 2 0 . 2 1 0 . 1 0 10 . . 0 0 7 0 .
    1 0 . 0 1 -3 . 1 0 10 . 2 0 2 . 0 2 -2 . . 0 0 7 8 . 1 0 ; 0 1 1 ; .
    0 0 . 2 1 -1 . 1 2 8 . 0 2 -2 . 2 0 10 . . 0 1 7 8 . 0 2 ; . .";

#[test]
fn a_trace_numbers_everything_as_it_is_written() {
    let model = elaborated("post.xta", POST);
    assert_eq!(difference(&model, POSTED, Version::Four), None);
    for (right, wrong) in [("0 1 -3", "0 1 -4"), ("0 1 7 8", "1 0 7 8"), ("1 2 8", "1 2 9")] {
        assert!(difference(&model, &POSTED.replace(right, wrong), Version::Four).is_some(), "{wrong}");
    }
}

#[test]
fn the_file_has_a_number_a_line_and_version_5_a_clock_for_time() {
    let model = elaborated(
        "lamp.xta",
        "process P() { clock x; state a, b { x < 3 }; init a; trans a -> b { assign x = 0; }; } system P;",
    );
    let run = Run { denominator: 1, steps: vec![RunStep { delay: 1, edges: vec![(0, 0)] }], final_delay: 0 };
    let lines = |version| written(&model, &run, version).replace('\n', "|");
    assert_eq!(lines(Version::Four), "0|.|0|1|0|.|.|.|1|.|0|1|0|.|1|0|7|.|.|.|0 0 ;|.|.|");
    let timed = "0 . 1 2 0 . 2 1 0 . . . 1 . 2 1 0 . 2 0 7 . . . 0 0 ; . .";
    assert_eq!(read(&written(&model, &run, Version::Five), 3), read(timed, 3));
}

#[test]
fn a_zone_keeps_to_why_a_broadcast_was_not_heard_and_to_urgency() {
    let model = elaborated(
        "deaf.xta",
        "clock x; broadcast chan go; urgent chan now;
         process S() { state a, b; init a; trans a -> b { sync go!; }, b -> a { sync now!; }; }
         process R() { state a; init a; trans a -> a { guard x >= 2 && x <= 4; sync go?; }, a -> a { sync now?; }; }
         system S, R;",
    );
    for (delay, bound) in [(1, "1 0 5"), (5, "0 1 -7")] {
        let run = Run { denominator: 1, steps: vec![RunStep { delay, edges: vec![(0, 0)] }], final_delay: 0 };
        let expected = format!("0 0 . . . 1 0 . {bound} . . . 0 0 ; . .");
        assert_eq!(read(&written(&model, &run, Version::Four), 2), read(&expected, 2));
    }
}

#[test]
fn a_run_of_other_processes_or_through_a_branchpoint_has_no_trace() {
    let model = elaborated(
        "branch.xta",
        "process P() { state a, b; branchpoint p; init a; trans a -> p { }, p -> b { }; } system P;",
    );
    let mut run = Run { denominator: 1, steps: Vec::new(), final_delay: 0 };
    let of = |processes: &[u32], run: &Run| {
        trace(&model, &Story::of_run(&model.network, processes, run), Version::Five)
    };
    assert_eq!(of(&[], &run), Err(Obstacle::OtherProcesses));
    run.steps.push(RunStep { delay: 0, edges: vec![(0, 0)] });
    assert_eq!(of(&[0], &run), Err(Obstacle::Branchpoints("P".to_owned())));
}

#[test]
#[ignore = "needs TTSB_XTR_PAIRS: a folder in which UPPAAL wrote each NAME.xtr for NAME.xml"]
fn uppaals_own_traces_are_written_again() {
    let folder = std::env::var_os("TTSB_XTR_PAIRS").expect("a folder of pairs");
    let files = Path::new(&folder).read_dir().unwrap().map(|entry| entry.unwrap().path()).sorted();
    let traces = files.filter(|path| path.extension().is_some_and(|it| it == "xtr")).collect_vec();
    let differs = |path: &&std::path::PathBuf| {
        let model = elaborated("model.xml", std::fs::read(path.with_extension("xml")).unwrap());
        let text = std::fs::read_to_string(path).unwrap();
        let differences = [Version::Four, Version::Five].map(|version| difference(&model, &text, version));
        match differences.iter().position(Option::is_none) {
            Some(index) => println!("{}: equal, as version {}", path.display(), 4 + index),
            None => println!("{}: {differences:#?}", path.display()),
        }
        differences.iter().all(Option::is_some)
    };
    assert!(!traces.is_empty());
    assert_eq!(traces.iter().filter(differs).count(), 0);
}
