//! The `ttsb` binary, as a script sees it.

mod advice;
mod files;
mod hints;
mod lint;
mod output;
mod verifyta;

use std::io::{BufRead, BufReader, Read};
use std::path::Path;
use std::process::{Command, Stdio};

use serde_json::Value;
use tempfile::TempDir;
use ttsb::Verdict;
use ttsb_check::{Solver, format};

use crate::library::LATE_OVERFLOW;
use crate::tools::{check, claimed};

/// Far more states than any limit below lets through.
const ENDLESS: &str = "prove fischer.xta --set N=24 --no-symmetry --no-abstraction --query 'A[] lock <= N'";

pub struct Run {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

pub fn models() -> &'static Path {
    Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/models"))
}

pub fn command(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_ttsb"));
    command.current_dir(folder).args(shlex::split(arguments).expect("balanced quotes"));
    command
}

pub fn scratch() -> TempDir {
    tempfile::tempdir().expect("a temporary folder")
}

pub fn folder_with(files: &[(&str, &str)]) -> TempDir {
    let folder = scratch();
    files.iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
    folder
}

impl Run {
    fn new(arguments: &str) -> Self {
        Self::within(models(), arguments)
    }

    pub fn within(folder: &Path, arguments: &str) -> Self {
        Self::of(&mut command(folder, arguments))
    }

    pub fn of(command: &mut Command) -> Self {
        let output = command.output().expect("ttsb starts");
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Self { status: output.status.code().expect("no signal ends ttsb"), stdout, stderr }
    }

    /// Runs with `model.xta` holding this text.
    fn on(model: &str, arguments: &str) -> Self {
        Self::within(folder_with(&[("model.xta", model)]).path(), arguments)
    }

    /// Standard output must be one JSON object and nothing else.
    fn queries(&self) -> Vec<Value> {
        let json: Value =
            serde_json::from_str(&self.stdout).unwrap_or_else(|e| panic!("{e}: {}", self.text()));
        json["queries"].as_array().expect("a list of queries").clone()
    }

    pub fn verdicts(&self) -> Vec<String> {
        self.queries().iter().map(|query| query["verdict"].as_str().expect("a verdict").into()).collect()
    }

    pub fn text(&self) -> String {
        format!("{}{}", self.stdout, self.stderr)
    }

    #[track_caller]
    pub fn exits(&self, status: i32) -> &Self {
        assert_eq!(self.status, status, "{}", self.text());
        self
    }

    #[track_caller]
    pub fn says(&self, phrases: &[&str]) -> &Self {
        phrases
            .iter()
            .for_each(|phrase| assert!(self.text().contains(phrase), "no {phrase:?} in:\n{}", self.text()));
        self
    }
}

#[test]
fn the_gravest_verdict_decides_the_exit_status() {
    let queries = [
        ("satisfied", 0, "E<> Client.waiting"),
        ("unsupported", 3, "Pr[<=10](<> Client.waiting)"),
        ("not-satisfied", 1, "A[] Client.idle"),
        ("error", 2, "E<> Client.nowhere"),
    ];
    for count in 1..=queries.len() {
        let asked = Vec::from_iter(queries[..count].iter().rev());
        let flags = String::from_iter(asked.iter().map(|(.., formula)| format!(" --query '{formula}'")));
        let run = Run::new(&format!("prove handshake.xta --json{flags}"));
        assert_eq!(run.exits(asked[0].1).verdicts(), Vec::from_iter(asked.iter().map(|query| query.0)));
    }
}

#[test]
fn a_wrong_call_names_its_cause() {
    for (arguments, cause) in [
        ("prove absent.xta", "absent.xta"),
        ("prove fischer.xta absent.q", "absent.q"),
        ("prove fischer.xta fischer.q --with absent.xta", "absent.xta"),
        ("prove fischer.xta fischer.q --plan absent.plan", "absent.plan"),
        ("prove fischer.xta fischer.q --set M=3", "M"),
        ("prove fischer.xta fischer.q --set N", "NAME=VALUE"),
        ("prove fischer.xta fischer.q --replace 'Station => Nothing'", "Nothing"),
        ("prove fischer.xta fischer.q --replace Station", "=>"),
        ("prove fischer.xta fischer.q --time-limit soon", "--time-limit"),
        ("prove fischer.xta fischer.q --time-limit=-1", "--time-limit"),
        ("prove fischer.xta fischer.q --memory-limit much", "--memory-limit"),
        ("prove fischer.xta fischer.q --emit absent/cert.cbor", "absent/cert.cbor"),
        ("prove fischer.xta fischer.q --xtr absent/trace", "absent/trace-1.xtr"),
        ("prove fischer.xta fischer.q --abstract --no-abstraction", "--no-abstraction"),
        ("prove crossing.xml --engine search,magic", "possible values: search, random, abstraction"),
        ("prove crossing.xml --engine search --abstract", "--abstract needs `abstraction`"),
        ("prove crossing.xml --engine abstraction --no-abstraction", "contradicts"),
        ("prove crossing.xml --engine views --no-abstraction", "contradicts --engine views"),
        ("prove crossing.xml --only 0", "counted from 1"),
        ("prove crossing.xml --only 1,2-4", "query 4, and the last is number 3"),
        ("prove fischer.xta", "quer"),
        ("refine handshake.xta --group Client", "--by"),
        ("refine handshake.xta --group Client --by Client --hide nothing", "nothing"),
    ] {
        Run::new(arguments).says(&[cause]).exits(2);
    }
}

#[test]
fn help_has_examples() {
    Run::new("--help").exits(0).says(&["prove", "refine", "lint"]);
    Run::new("prove --help").exits(0).says(&["Example", "--emit"]);
    Run::new("refine --help").exits(0).says(&["Example", "--hide"]);
}

#[test]
fn json_has_an_entry_for_each_query_in_order() {
    let queries = Run::new("prove crossing.xml --json").exits(0).queries();
    let formulas = Vec::from_iter(queries.iter().map(|query| query["formula"].as_str().unwrap()));
    let early = "E<> Train.near && Barrier.down && Train.x < 3";
    assert_eq!(formulas, ["A[] Train.crossing imply Barrier.down", early, "A[] not deadlock"]);
    assert!(queries.iter().all(|query| query["zones"].as_u64() > Some(0)), "{queries:?}");
}

#[test]
fn a_fault_of_the_model_is_each_querys_verdict_and_is_located() {
    let model = "process P() {\n  state a;\n  init a;\n  trans a -> a { guard missing > 0; };\n}\nsystem P;";
    let run = Run::on(model, "prove model.xta --json --query 'E<> P.a' --query 'A[] P.a'");
    assert_eq!(run.exits(2).verdicts(), ["error", "error"]);
    Run::on(model, "prove model.xta --query 'E<> P.a'").exits(2).says(&["model.xta:4", "guard missing > 0"]);
}

#[test]
fn a_counterexample_shows_who_moved_on_which_channel() {
    Run::new("prove handshake.xta handshake.q --set PATIENCE=4")
        .exits(1)
        .says(&["Client", "Server", "request"]);
}

#[test]
fn a_time_limit_keeps_what_was_decided() {
    let folder = scratch();
    let path = folder.path().join("cert.cbor");
    let run = Run::new(&format!("{ENDLESS} --query 'E<> lock == 0' --time-limit 1 --json --emit {path:?}"));
    assert_eq!(run.exits(3).says(&["time limit"]).verdicts(), ["unknown", "satisfied"]);
    let bytes = std::fs::read(path).unwrap();
    check(&bytes, Solver::Native).unwrap();
    assert_eq!(claimed(&format::decode(&bytes).unwrap()), [Verdict::Satisfied]);
}

#[test]
fn a_memory_limit_gives_unknown() {
    let run = Run::new(&format!("{ENDLESS} --memory-limit 20M --json"));
    assert_eq!(run.exits(3).says(&["memory limit"]).verdicts(), ["unknown"]);
}

/// Starts a search without end, and signals once it has printed its first line, which starts so.
#[cfg(unix)]
fn signalled(arguments: &str, start: &str, signal: &str) -> Run {
    let mut prover = command(models(), &format!("{arguments} --threads 1 --time-limit 120"));
    let mut prover = prover.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let (mut lines, mut stdout) = (BufReader::new(prover.stdout.take().unwrap()), String::new());
    lines.read_line(&mut stdout).unwrap();
    let kill = format!("kill -{signal} {}", prover.id());
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    lines.read_to_string(&mut stdout).unwrap();
    let status = prover.wait().unwrap().code().expect("the signal is caught");
    assert!(stdout.starts_with(start), "{stdout}");
    Run { status, stdout, stderr: String::new() }
}

#[cfg(unix)]
#[test]
fn a_proof_that_leaves_errors_open_is_shown_while_the_search_goes_on() {
    let model = "int[0,30000] a, b, d; bool c[1];
        process P() { state s; init s; trans
            s -> s { guard a < 30000; assign a++, b++; }, s -> s { assign c[a - b] = true; }, s -> s { guard d < a; assign d++; }; }
        process R() { state good, bad; init good; }
        system P, R;";
    let folder = folder_with(&[("model.xta", model)]);
    let arguments = format!("prove {:?} --query 'A[] R.good'", folder.path().join("model.xta"));
    let run = signalled(&arguments, "[1] A[] R.good: satisfied", "INT");
    assert_eq!(run.exits(0).says(&["so far"]).stdout.matches("run-time errors not ruled out").count(), 2);
}

#[cfg(unix)]
#[test]
fn a_verdict_appears_at_once_and_a_signal_keeps_it() {
    for signal in ["INT", "TERM"] {
        let folder = scratch();
        let path = folder.path().join("cert.cbor");
        signalled(
            &format!("{ENDLESS} --query 'E<> lock == 0' --emit {path:?}"),
            "[2] E<> lock == 0: satisfied",
            signal,
        )
        .exits(3)
        .says(&["interrupted", "1 satisfied, 1 unknown [1]"]);
        assert_eq!(claimed(&format::decode(&std::fs::read(path).unwrap()).unwrap()), [Verdict::Satisfied]);
    }
}

#[cfg(unix)]
#[test]
fn ctrl_c_leaves_no_half_written_file() {
    let (folder, earlier) = (scratch(), include_bytes!("../../certs/run.cbor"));
    let path = folder.path().join("cert.cbor");
    std::fs::write(&path, earlier).unwrap();
    signalled(&format!("{ENDLESS} --query 'E<> nothing' --emit {path:?}"), "[2] E<> nothing: error", "INT")
        .exits(2)
        .says(&["interrupted"]);
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
    assert_eq!(std::fs::read(path).unwrap(), earlier);
}

#[test]
fn equal_inputs_give_equal_bytes_from_any_folder() {
    let certificate = |folder: &Path, prefix: &str| {
        let scratch = scratch();
        let path = scratch.path().join("cert.cbor");
        let files = format!(
            "{prefix}model.xta {prefix}model.q --with {prefix}abstractions.xta --plan {prefix}model.plan"
        );
        Run::within(folder, &format!("prove {files} --threads 1 --emit {path:?}")).exits(0);
        std::fs::read(path).unwrap()
    };
    assert!(
        certificate(models(), "producer-consumer/") == certificate(&models().join("producer-consumer"), "")
    );
}

#[test]
fn lint_finds_each_axiom_at_its_line() {
    for (axiom, states, edge) in [
        ("VII", "a {x <= v}", "sync c!;"),
        ("VIII", "a", "guard v == 1; sync c?;"),
        ("X", "a", "sync u!;"),
        ("XI", "a", "sync b?; assign v = 1;"),
    ] {
        let model = format!(
            "int[0,1] v; chan c; broadcast chan b; urgent chan u;
             process P() {{ clock x; state {states}; init a; trans a -> a {{ {edge} }}; }}
             process Q() {{ state a; init a; trans
               a -> a {{ sync b!; assign v = 1 - v; }}, a -> a {{ sync c!; }}, a -> a {{ sync c?; }}, a -> a {{ sync u?; }}; }}
             system P, Q;"
        );
        let text = Run::on(&model, "lint model.xta").says(&["model.xta:2"]).text();
        assert!(text.split(|c: char| !c.is_alphabetic()).any(|word| word == axiom), "no {axiom} in:\n{text}");
    }
}

#[test]
fn lint_passes_a_model_that_keeps_to_the_axioms() {
    assert!(!Run::new("lint pipeline/model.xta").exits(0).text().contains("model.xta:"));
}

#[test]
fn a_rule_that_breaks_an_axiom_names_it_and_the_variable() {
    let model = "int[0,1] level; chan c;
        process P() { state a; init a; trans a -> a { guard level == 1; sync c?; }; }
        process Any() { state a; init a; trans a -> a { sync c?; }; }
        process Q() { state a, b; init a; trans a -> a { sync c!; assign level = 1; }; }
        system P, Q;";
    Run::on(model, "prove model.xta --query 'A[] Q.a' --replace 'P => Any'")
        .exits(2)
        .says(&["VIII", "level"]);
}

#[test]
fn a_broadcast_with_too_many_steps_gives_unknown() {
    let model = "broadcast chan go;
        process S() { state a; init a; trans a -> a { sync go!; }; }
        process R(const int[1,40] i) { state a, b; init a; trans a -> a { sync go?; }, a -> b { sync go?; }; }
        system S, R;";
    let run = Run::on(model, "prove model.xta --query 'A[] S.a' --no-abstraction");
    assert_eq!(run.status, 3, "{}", run.text());
    assert!(run.stdout.contains("over 1000000 steps"), "{}", run.text());
}

#[test]
fn a_comment_cannot_disguise_what_a_refinement_is_about() {
    let model = "process P() { state a; init a; } system P;";
    let run = Run::on(model, "refine model.xta --group 'P // => Spec' --by P --json");
    assert_eq!(run.queries()[0]["formula"], "P => P");
}

#[test]
fn what_broke_a_symmetry_is_said_on_request() {
    let model = "int turn;
        process P(const int[1,3] i) { state a, b; init a; trans a -> b { guard turn < i; assign turn = i; }; }
        system P;";
    let run = Run::on(model, "prove model.xta --query 'A[] true' --explain-symmetry");
    assert!(run.stderr.contains("P(1) and P(2): the edge a -> b of P(1) (model.xta:2:"), "{}", run.text());
}
