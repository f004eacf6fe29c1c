//! Traces are read, replayed, written again and compared.

use std::path::Path;

use itertools::Itertools;
use ttsb_check::format::{Run, RunStep};

use super::names::{XtrVersion, clocks};
use super::write::{Obstacle, State, write};
use crate::budget::{Meter, Stop};
use crate::network::Analysed;
use crate::semantics::Machine;
use crate::trace::simulator::Simulator;
use crate::trace::tests::{elaborated, exhausted};
use crate::trace::{Behaviour, SymbolicPath, Trace};
use crate::uppaal::Elaboration;
use crate::zone::{Atom, Zone};

/// The contents of a file.
#[derive(Debug, PartialEq)]
struct Xtr {
    initial: State,
    steps: Vec<(Vec<Edge>, State)>,
}

/// An edge as it is written, with the values of its `select`.
#[derive(Debug, PartialEq)]
struct Edge {
    process: usize,
    written: usize,
    select: Vec<i32>,
}

/// Reads either layout, and the old form of edges. `None` if a zone has more clocks than `dimension`.
fn read(text: &str, dimension: usize) -> Option<Xtr> {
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
    Some(Xtr { initial: states.next()?, steps: steps.into_iter().zip(states).collect() })
}

/// A run along the trace's edges, which the guards and the invariants allow.
fn replayed(model: &Elaboration, trace: &Xtr) -> Run {
    let network = &model.network;
    let mut simulator = Simulator::new(network, &network.system, 1, Meter::free());
    let mut path = SymbolicPath::default();
    for (edges, _) in &trace.steps {
        let find = |wanted: &Edge| {
            let process = network.system[wanted.process];
            let found = model.origins.processes[process as usize].edges.iter().position(|origin| {
                origin.written == wanted.written && origin.selected.iter().map(|it| &it.1).eq(&wanted.select)
            });
            (process, found.unwrap_or_else(|| panic!("the model has no {wanted:?}")) as u32)
        };
        let edges = edges.iter().map(find).collect_vec();
        simulator.take(&edges).unwrap();
        path.push(edges, simulator.state.cells.clone());
    }
    let analysed = Analysed::new(network, &model.origins);
    let run = path.run(&Machine::closed(&analysed, &network.system, []), |_, _| Ok(Some(Vec::new())));
    run.unwrap().expect("the steps can be timed")
}

fn trace(model: &Elaboration, trace: &Trace, version: XtrVersion) -> Result<String, Obstacle> {
    let mut bytes = Vec::new();
    write(model, trace, version, Meter::free(), &mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

fn written(model: &Elaboration, run: &Run, version: XtrVersion) -> String {
    trace(model, &Trace::unlimited(&model.network, &model.network.system, Behaviour::Run(run)), version)
        .unwrap()
}

/// Where the trace differs from the one that is written of its replay.
fn difference(model: &Elaboration, text: &str, version: XtrVersion) -> Option<String> {
    let dimension = clocks(model, version).len();
    let Some(given) = read(text, dimension) else { return Some("it has more clocks".to_owned()) };
    let again = read(&written(model, &replayed(model, &given), version), dimension).unwrap();
    let shown = |state: &State| state.to_string().replace('\n', " ");
    let states = |trace: &Xtr| {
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
    process Timer() { clock x; state busy { x <= 5 }; init busy; trans
        busy -> busy { guard x > 2; sync post[1]!; assign x = 1; }; }
    B = Box(7);
    system B, Timer;";

/// Worked out from the format's description, with clocks 1 and 2 for `unused` and `x`.
const POSTED: &str = "0 0 . 1 2 0 . 2 1 0 . 1 0 10 . . 0 0 7 0 .
    1 0 . 0 1 -3 . 1 0 10 . 2 0 2 . 0 2 -2 . . 0 0 7 8 . 1 0 ; 0 1 1 ; .
    0 0 . 2 1 -1 . 1 2 8 . 0 2 -2 . 2 0 10 . . 0 1 7 8 . 0 2 ; . .";

#[test]
fn a_trace_numbers_everything_as_it_is_written() {
    let model = elaborated("post.xta", POST);
    assert_eq!(difference(&model, POSTED, XtrVersion::Four), None);
    for (right, wrong) in [("0 1 -3", "0 1 -4"), ("0 1 7 8", "1 0 7 8"), ("1 2 8", "1 2 9")] {
        assert!(difference(&model, &POSTED.replace(right, wrong), XtrVersion::Four).is_some(), "{wrong}");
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
    assert_eq!(lines(XtrVersion::Four), "0|.|0|1|0|.|.|.|1|.|0|1|0|.|1|0|7|.|.|.|0 0 ;|.|.|");
    let timed = "0 . 1 2 0 . 2 1 0 . . . 1 . 2 1 0 . 2 0 7 . . . 0 0 ; . .";
    assert_eq!(read(&written(&model, &run, XtrVersion::Five), 3), read(timed, 3));
}

#[test]
fn a_zone_respects_a_missed_broadcast_and_urgency() {
    let model = elaborated(
        "missed.xta",
        "clock x; broadcast chan go; urgent chan now;
         process S() { state a, b; init a; trans a -> b { sync go!; }, b -> a { sync now!; }; }
         process R() { state a; init a; trans a -> a { guard x >= 2 && x <= 4; sync go?; }, a -> a { sync now?; }; }
         system S, R;",
    );
    for (delay, bound) in [(1, "1 0 5"), (5, "0 1 -7")] {
        let run = Run { denominator: 1, steps: vec![RunStep { delay, edges: vec![(0, 0)] }], final_delay: 0 };
        let expected = format!("0 0 . . . 1 0 . {bound} . . . 0 0 ; . .");
        assert_eq!(read(&written(&model, &run, XtrVersion::Four), 2), read(&expected, 2));
    }
}

#[test]
fn a_zone_leaves_out_where_a_step_of_higher_priority_is_enabled() {
    let model = elaborated(
        "priority.xta",
        "clock x;
         process Low() { state a, b; urgent b; init a; trans a -> b { }; }
         process High() { state a; init a; trans a -> a { guard x >= 2; }; }
         system Low < High;",
    );
    let run = Run { denominator: 1, steps: vec![RunStep { delay: 1, edges: vec![(0, 0)] }], final_delay: 0 };
    assert_eq!(
        read(&written(&model, &run, XtrVersion::Four), 2),
        read("0 0 . . . 1 0 . 1 0 5 . . . 0 0 ; . .", 2)
    );
}

#[test]
fn writing_a_long_trace_polls_the_budget() {
    let model = elaborated("loop.xta", "process P() { state a; init a; trans a -> a { }; } system P;");
    let steps = vec![RunStep { delay: 0, edges: vec![(0, 0)] }; 5000];
    let trace = Trace::unlimited(
        &model.network,
        &[0],
        Behaviour::Run(&Run { denominator: 1, steps, final_delay: 0 }),
    );
    let written =
        write(&model, &trace, XtrVersion::Four, Meter::finishing(&exhausted()), &mut std::io::sink());
    assert!(matches!(written, Err(Obstacle::Stopped(Stop::Memory))));
}

#[test]
fn a_run_of_other_processes_or_through_a_branchpoint_has_no_trace() {
    let model = elaborated(
        "branch.xta",
        "process P() { state a, b; branchpoint p; init a; trans a -> p { }, p -> b { }; } system P;",
    );
    let mut run = Run { denominator: 1, steps: Vec::new(), final_delay: 0 };
    let of = |processes: &[u32], run: &Run| {
        trace(&model, &Trace::unlimited(&model.network, processes, Behaviour::Run(run)), XtrVersion::Five)
    };
    assert!(matches!(of(&[], &run), Err(Obstacle::OtherProcesses)));
    run.steps.push(RunStep { delay: 0, edges: vec![(0, 0)] });
    assert!(matches!(of(&[0], &run), Err(Obstacle::Branchpoints(name)) if name == "P"));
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
        let differences =
            [XtrVersion::Four, XtrVersion::Five].map(|version| difference(&model, &text, version));
        match differences.iter().position(Option::is_none) {
            Some(index) => println!("{}: equal, as version {}", path.display(), 4 + index),
            None => println!("{}: {differences:#?}", path.display()),
        }
        differences.iter().all(Option::is_some)
    };
    assert!(!traces.is_empty());
    assert_eq!(traces.iter().filter(differs).count(), 0);
}
