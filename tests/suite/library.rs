//! The public library, as another crate uses it.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::mpsc;
use std::time::Duration;

use ttsb::audit::{Audit, AuditError, Origin};
use ttsb::{AbstractionMode, Answer, Bound, Continuation, Event, Handle, Model, Options, Outcome};
use ttsb::{TraceKind, Verdict, XtrVersion};
use ttsb_check::{CheckError, Solver};

use crate::tools::{check, verdicts};

const LAMP: &str = "const int LIMIT = 5; bool lit; chan press;
    process Lamp() { clock x; state off, on { x < LIMIT }; init off; trans
        off -> on { select k : int[2,2]; guard x > 0 && x < 1; sync press?; assign x = 0, lit = true; },
        on -> off { guard x >= 3; assign lit = false; }; }
    process User() { state idle; init idle; trans idle -> idle { sync press!; }; }
    system Lamp, User;";

/// An abstraction proves `A[] y > 0` at once. The search for `A[] not timelock` finds the overflow later,
/// and with arithmetic that wraps the first query fails.
pub const LATE_OVERFLOW: &str = "int[0,300000] c; int[-2147483647-1,2147483647] y = 2147483647;
    process C() { state run; init run; trans run -> run { guard c < 300000; assign c++; }; }
    process P() { state idle, bad; init idle; trans idle -> bad { guard c == 300000; assign y = y + 1; }; }
    system C, P;";

fn lamp() -> Model {
    Model::from_bytes("lamp.xta", LAMP)
}

fn options() -> Options {
    let mut options = Options::default();
    options.threads = 1;
    options
}

fn answer(query: &str) -> Answer {
    lamp().prove(&[query], &[], &options()).answers.remove(0)
}

/// Options that describe each event but the notes, and the descriptions.
fn recording(options: Options) -> (Options, mpsc::Receiver<String>) {
    let (sender, events) = mpsc::channel();
    let listener = move |event: Event<'_>| match event {
        Event::Answer(it) => sender.send(format!("{} {}", it.number, it.verdict)).unwrap(),
        Event::Correction { answer: it, .. } => {
            sender.send(format!("{} now {}", it.number, it.verdict)).unwrap()
        }
        _ => {}
    };
    (options.on_event(listener), events)
}

fn audit(model: &Model, certificate: &[u8]) -> Result<Audit, AuditError> {
    let mut options = ttsb_check::Options::default();
    options.solver = Solver::Native;
    model.audit(certificate, &options)
}

/// It fails to compile if a type loses an auto trait.
const _: fn() = || {
    fn has_auto_traits<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}
    has_auto_traits::<(Model, Options, Outcome, Answer, Verdict, Handle, Audit, ttsb::Error)>();
};

#[test]
fn a_query_file_is_listed_and_answered_before_other_queries() {
    let model = lamp().query_file("lamp.q", "// it can be lit\nE<> lit\n\nA[] not lit\n");
    let listed = model.queries().unwrap();
    let listed = Vec::from_iter(listed.iter().map(|it| [&it.formula, &it.comment, &it.place]));
    assert_eq!(listed, [["E<> lit", "it can be lit", "lamp.q:2"], ["A[] not lit", "", "lamp.q:4"]]);
    let mut options = options();
    options.only = vec![2, 3];
    let outcome = model.prove(&["A[] Lamp.on imply lit"], &[], &options);
    let answers = Vec::from_iter(outcome.answers.iter().map(|it| (it.number, it.verdict)));
    assert_eq!(answers, [(2, Verdict::NotSatisfied), (3, Verdict::Satisfied)]);
    assert!(lamp().query_file("q", b"\0\0\0").queries().unwrap_err().to_string().contains("not a text file"));
}

#[test]
fn a_faulty_plan_is_a_refusal_that_names_its_line() {
    let outcome = lamp().plan("p", "# none\nNobody => User").unwrap().prove(&["E<> lit"], &[], &options());
    assert!(outcome.refusal().unwrap().contains("p:2"), "{outcome:?}");
    assert_eq!(lamp().prove(&["E<> nothing"], &[], &options()).refusal(), None);
    assert!(lamp().plan("p", b"\0\0\0").is_err());
}

#[test]
fn a_trace_has_typed_steps_and_a_last_state() {
    let answer = answer("E<> lit");
    let trace = answer.trace().unwrap();
    let [step] = &Vec::from_iter(trace.steps())[..] else { panic!("{trace}") };
    assert!(0 < step.time.numerator() && step.time.numerator() < step.time.denominator().into(), "{trace}");
    let moves = Vec::from_iter(step.moves.iter().map(|it| [&it.process, &it.from, &it.to]));
    assert_eq!(moves, [["User", "idle", "idle"], ["Lamp", "off", "on"]]);
    assert_eq!((&step.moves[1].select[..], step.moves[1].edge), (&[("k".to_owned(), 2)][..], Some(1)));
    assert_eq!(step.channel.as_deref(), Some("press"));
    assert_eq!(step.changes, [("lit".to_owned(), 1), ("Lamp.x".to_owned(), 0)]);
    let end = trace.end();
    assert_eq!((end.time, end.clocks[0].1.to_string()), (step.time, "0".to_owned()));
    assert_eq!((&*end.locations[0].1, end.variables), ("on", vec![("lit".to_owned(), 1)]));
    assert_eq!(trace.continuation(), None);

    let mut xtr = Vec::new();
    trace.write_xtr(XtrVersion::Five, &Options::default(), &mut xtr).unwrap();
    assert!(xtr.ends_with(b"1 0 ;\n0 0 2 ;\n.\n.\n"), "{}", String::from_utf8_lossy(&xtr));
}

#[test]
fn a_maximal_path_says_how_it_goes_on() {
    assert_eq!(answer("A<> lit").trace().unwrap().continuation(), Some(Continuation::Waits));
    let spinning = "process P() { state a; urgent a; init a; trans a -> a {}; } system P;";
    let outcome = Model::from_bytes("m", spinning).prove(&["E[] P.a"], &[], &options());
    let continuation = outcome.answers[0].trace().unwrap().continuation();
    assert!(matches!(continuation, Some(Continuation::Cycle { time_passes: false, .. })), "{continuation:?}");
}

#[test]
fn the_kind_of_trace_can_be_chosen() {
    let model = "process P() { clock x; state a, b, c; init a; trans
        a -> c { guard x >= 9; }, a -> b { guard x >= 1; }, b -> c { guard x >= 2; }; } system P;";
    for (kind, steps) in [(TraceKind::Shortest, 1), (TraceKind::Fastest, 2)] {
        let mut options = options();
        options.trace = kind;
        let outcome = Model::from_bytes("m", model).prove(&["E<> P.c"], &[], &options);
        assert_eq!(outcome.answers[0].trace().unwrap().steps().len(), steps);
    }
}

#[test]
fn bounds_are_typed_and_agree_with_their_texts() {
    for (query, expected) in [
        ("sup{Lamp.on}: Lamp.x, lit", &[("Lamp.x", Bound::Below(5)), ("lit", Bound::AtMost(1))][..]),
        ("inf{Lamp.on}: Lamp.x", &[("Lamp.x", Bound::AtLeast(0))]),
        ("inf{Lamp.x > 2}: Lamp.x", &[("Lamp.x", Bound::Above(2))]),
        ("sup: Lamp.x", &[("Lamp.x", Bound::Unbounded)]),
        ("sup{false}: lit", &[("lit", Bound::NoValue)]),
    ] {
        let answer = answer(query);
        assert_eq!(Vec::from_iter(answer.item_bounds().map(|it| (it.item, it.bound.clone()))), expected);
        assert_eq!(Vec::from_iter(answer.item_bounds().map(|it| it.bound.to_string())), answer.bounds);
        assert!(answer.item_bounds().all(|it| it.trace.is_some() == (*it.bound != Bound::NoValue)));
    }
}

#[test]
fn intervals_are_typed() {
    use std::ops::Bound::{Excluded, Included, Unbounded};
    let answer = answer("bounds{Lamp.x != 2}: Lamp.x");
    let intervals = vec![(Included(0), Excluded(2)), (Excluded(2), Unbounded)];
    let found = answer.item_bounds().next().unwrap();
    assert_eq!(*found.bound, Bound::Intervals(intervals));
    assert_eq!(found.to_string(), "Lamp.x in [0,2) (2,inf)");
}

#[test]
fn each_call_reports_each_answer_once() {
    let (options, events) = recording(options());
    for _ in 0..2 {
        lamp().prove(&["E<> lit", "E<> nothing", "A[] not lit"], &[], &options);
        let mut events = Vec::from_iter(events.try_iter());
        events.sort();
        assert_eq!(events, ["1 satisfied", "2 error", "3 not-satisfied"]);
    }
}

#[test]
fn an_answer_that_changes_is_reported_as_a_correction() {
    let (mut options, events) = recording(options());
    options.abstraction = AbstractionMode::First;
    let outcome =
        Model::from_bytes("m", LATE_OVERFLOW).prove(&["A[] y > 0", "A[] not timelock"], &[], &options);
    assert_eq!(verdicts(&outcome), [Verdict::NotSatisfied, Verdict::Satisfied]);
    let first = Vec::from_iter(events.try_iter().filter(|event| event.starts_with('1')));
    assert_eq!(first, ["1 satisfied", "1 now not-satisfied"]);
}

#[test]
fn cancelling_keeps_what_was_decided() {
    let model = Model::open(concat!(env!("CARGO_MANIFEST_DIR"), "/models/fischer.xta")).unwrap();
    let (handle, mut options) = (Handle::default(), options());
    (options.symmetry, options.abstraction) = (false, AbstractionMode::Never);
    options.time_limit = Some(Duration::from_secs(120));
    let canceller = handle.clone();
    let options = options.with_handle(&handle).on_event(move |_| canceller.cancel());
    let outcome = model.set("N", "24").prove(&["A[] lock <= N", "E<> lock == 0"], &[], &options);
    assert_eq!(verdicts(&outcome), [Verdict::Unknown, Verdict::Satisfied]);
    assert!(outcome.answers[0].reason.as_ref().unwrap().contains("interrupted"));
    check(&outcome.certificate.unwrap(), Solver::Native).unwrap();
}

#[test]
fn a_handle_follows_the_work_of_a_search() {
    let handle = Handle::default();
    let counter =
        "int[0,9999] n; process P() { state a; init a; trans a -> a { guard n < 9999; assign n++; }; }
        system P;";
    assert_eq!(handle.work_done(), 0);
    let mut options = options().with_handle(&handle);
    options.abstraction = AbstractionMode::Never;
    let outcome = Model::from_bytes("m", counter).prove(&["A[] n >= 0"], &[], &options);
    assert_eq!(outcome.answers[0].zones_explored(), 10_000);
    assert!(handle.work_done() > 0);
}

#[test]
fn an_audit_ties_the_claims_to_the_model_and_its_query_file() {
    let model = lamp().query_file("q", "E<> lit\nA[] Lamp.on imply lit\n");
    let certificate = model.prove(&[], &[], &options()).certificate.unwrap();
    let passed = audit(&model, &certificate).unwrap();
    assert!(passed.passed() && passed.requirements_hold(), "{}", passed.conclusion());
    let claims =
        Vec::from_iter(passed.claims().map(|it| (&*it.established.formula, it.origin, it.caveat.is_some())));
    let origin = Some(Origin::QueryFile);
    assert_eq!(claims, [("E<> lit", origin, true), ("A[] Lamp.on imply lit", origin, false)]);

    let partial = audit(&lamp().query_file("q", "E<> lit\nA[] true\n"), &certificate).unwrap();
    assert!(partial.passed() && !partial.requirements_hold());
    assert_eq!(Vec::from_iter(partial.unclaimed().iter().map(|it| &it.formula)), ["A[] true"]);

    let edited = Model::from_bytes("m", LAMP.replace("x >= 3", "x >= 4")).query_file("q", "E<> lit");
    let failed = audit(&edited, &certificate).unwrap();
    assert!(!failed.passed() && !failed.requirements_hold() && failed.claims().next().is_none());
    assert!(failed.differences[0].contains("x >= 4"), "{:?}", failed.differences);

    let faulty = audit(&Model::from_bytes("m", "process"), &certificate);
    assert!(matches!(faulty, Err(AuditError::FaultyModel { .. })), "{faulty:?}");
    let damaged = audit(&model, &certificate[1..]);
    assert!(matches!(damaged, Err(AuditError::Check(CheckError::Unreadable(_)))), "{damaged:?}");
}

#[test]
fn an_audit_shows_the_certificates_settings_and_requires_those_of_the_model() {
    let certificate = lamp().set("LIMIT", "4").prove(&["E<> lit"], &[], &options()).certificate.unwrap();
    assert_eq!(audit(&lamp(), &certificate).unwrap().settings[0].to_string(), "LIMIT = 4");
    for (limit, passes) in [("4", true), ("6", false)] {
        assert_eq!(audit(&lamp().set("LIMIT", limit), &certificate).unwrap().passed(), passes);
    }
}

/// The trace has one step, so the work is in elaborating the 50,000 edges that it does not take.
#[test]
fn elaborating_for_a_trace_keeps_to_the_limits_and_can_be_tried_again() {
    let model = "int32_t n; process P() { state a, b, c; init a;
        trans a -> b { }, c -> c { select i : int[1,250], j : int[1,200]; guard n != i * j; assign n = i + j; }; }
        system P;";
    let outcome = Model::from_bytes("m.xta", model).prove(&["E<> P.b"], &[], &options());
    let (trace, mut limited, mut xtr) = (outcome.answers[0].trace().unwrap(), options(), Vec::new());
    limited.memory_limit = Some(1);
    let error = trace.write_xtr(XtrVersion::Five, &limited, &mut xtr).unwrap_err();
    assert!(error.to_string().contains("the memory limit was reached"), "{error}");
    assert!(xtr.is_empty());
    trace.write_xtr(XtrVersion::Five, &options(), &mut xtr).unwrap();
}

fn with_a_long_trace() -> ttsb::Outcome {
    let model = "int[0,5000] n; process P() { state a; init a; trans a -> a { guard n < 5000; assign n++; }; } system P;";
    Model::from_bytes("m.xta", model).prove(&["E<> n == 5000"], &[], &Options::default())
}

#[test]
fn the_traces_of_a_call_share_one_grace() {
    let (outcome, handle) = (with_a_long_trace(), ttsb::Handle::default());
    let write =
        |options| outcome.answers[0].trace().unwrap().write_xtr(XtrVersion::Five, options, std::io::sink());
    let (cancelled, mut late, unlimited) = (options().with_handle(&handle), options(), options());
    late.time_limit = Some(std::time::Duration::ZERO);
    handle.cancel();
    // This write starts the grace, and may or may not end within it.
    let _ = write(&cancelled);
    std::thread::sleep(std::time::Duration::from_millis(500));
    for (options, reason) in [(&cancelled, "interrupted"), (&late, "the time limit was reached")] {
        let error = write(options).unwrap_err();
        assert!(error.to_string().contains(reason), "{error}");
    }
    write(&unlimited).unwrap();
}

/// Each is too little work to consult the budget, but a call may have thousands.
#[test]
fn short_traces_do_not_go_on_past_the_limit() {
    let model = "process P() { state a, b; init a; trans a -> b { }; } system P;";
    let outcome = Model::from_bytes("m.xta", model).prove(&["E<> P.b"], &[], &options());
    let write =
        |options| outcome.answers[0].trace().unwrap().write_xtr(XtrVersion::Five, options, std::io::sink());
    let (mut late, unlimited) = (options(), options());
    late.time_limit = Some(std::time::Duration::ZERO);
    write(&unlimited).unwrap();
    std::thread::sleep(std::time::Duration::from_millis(500));
    let error = write(&late).unwrap_err();
    assert!(error.to_string().contains("the time limit was reached"), "{error}");
    assert_eq!(error.kind(), std::io::ErrorKind::TimedOut);
    write(&unlimited).unwrap();
}

#[test]
fn writing_a_long_trace_keeps_to_the_memory_limit() {
    let outcome = with_a_long_trace();
    let (trace, mut options) = (outcome.answers[0].trace().unwrap(), Options::default());
    trace.write_xtr(XtrVersion::Five, &options, std::io::sink()).unwrap();
    options.memory_limit = Some(1);
    let error = trace.write_xtr(XtrVersion::Five, &options, std::io::sink()).unwrap_err();
    assert!(error.to_string().contains("the memory limit was reached"), "{error}");
}
