//! Limits, signals, and sharing the effort among queries.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};

use ttsb::{Model, Options, Verdict};
use ttsb_check::Solver;

use crate::command_line::scratch;

/// Every step leads to a new state of some size, and no property of `n` can be decided without it.
const SPRAWL: &str = "
    int[0,2000000000] n, trail[100];
    clock age;
    process P() {
        state on;
        init on;
        trans on -> on { select k : int[1,3]; assign n = (3 * (n % 600000000) + k) % 1999999973, trail[n % 100] = n; };
    }
    system P;";
const HARD: &str = "A[] (sum (i : int[0,99]) trail[i] % 2) < 100";
/// It reads a clock, so it has a search of its own.
const EASY: &str = "A[] n == 1 imply age < 5";

fn prove(folder: &Path, shell_prefix: &str, flags: &str) -> Command {
    std::fs::write(folder.join("model.xta"), SPRAWL).unwrap();
    let call = format!(
        "{shell_prefix} exec \"$0\" prove model.xta --query '{HARD}' --query '{EASY}' --emit c.cbor {flags}"
    );
    let mut command = Command::new("sh");
    command.current_dir(folder).args(["-c", &call, env!("CARGO_BIN_EXE_ttsb")]);
    command
}

fn assert_easy_is_certified(folder: &Path) {
    let mut options = ttsb_check::Options::default();
    options.solver = Solver::Native;
    let report = ttsb_check::check(&std::fs::read(folder.join("c.cbor")).unwrap(), &options).unwrap();
    let claims = Vec::from_iter(report.claims.iter().map(|claim| (claim.formula.as_str(), claim.verdict)));
    assert_eq!(claims, [(EASY, ttsb_check::Verdict::NotSatisfied)]);
}

#[test]
fn an_easy_query_is_answered_while_a_hard_one_runs_and_outlives_a_signal() {
    for (threads, signal) in [(1, "-TERM"), (2, "-INT")] {
        let folder = scratch();
        let mut command = prove(folder.path(), "", &format!("--threads {threads} --memory-limit 2G"));
        let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
        let first = lines.next().unwrap();
        assert!(first.contains(EASY) && first.contains("not-satisfied"), "{first}");
        assert!(Command::new("kill").args([signal, &child.id().to_string()]).status().unwrap().success());
        let rest = Vec::from_iter(lines).join("\n");
        assert!(rest.contains("unknown") && rest.contains("interrupted"), "{rest}");
        assert_eq!(child.wait().unwrap().code(), Some(1));
        assert_easy_is_certified(folder.path());
    }
}

#[test]
#[cfg(target_os = "linux")]
fn memory_that_runs_out_leaves_a_query_unknown_and_keeps_the_others() {
    for (prefix, flags) in [("", "--memory-limit 60M"), ("ulimit -d 700000;", "")] {
        let folder = scratch();
        let output =
            prove(folder.path(), prefix, &format!("--threads 1 --no-abstraction {flags}")).output().unwrap();
        let text = String::from_utf8_lossy(&output.stdout) + String::from_utf8_lossy(&output.stderr);
        assert!(text.contains("the memory limit was reached"), "{text}");
        assert_eq!(output.status.code(), Some(1), "{text}");
        assert_easy_is_certified(folder.path());
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_long_abstract_path_of_wide_states_does_not_abort() {
    let folder = scratch();
    let model = "int32_t v; int log[100000];
        process P() { state s; init s; trans s -> s { guard v < 1000000000; assign v++, log[v % 100000] = 1; }; }
        system P;";
    std::fs::write(folder.path().join("model.xta"), model).unwrap();
    let call =
        "ulimit -d 700000; exec \"$0\" prove model.xta --query 'A[] v <= 1000000000' --abstract --threads 1";
    let mut command = Command::new("sh");
    let output =
        command.current_dir(&folder).args(["-c", call, env!("CARGO_BIN_EXE_ttsb")]).output().unwrap();
    assert_eq!(output.status.code(), Some(3), "{}", String::from_utf8_lossy(&output.stderr));
}

/// The searches are large enough for hunts to run beside them.
#[test]
fn with_one_thread_jobs_that_take_turns_give_equal_bytes() {
    let model =
        Model::open(concat!(env!("CARGO_MANIFEST_DIR"), "/models/fischer.xta")).unwrap().set("N", "7");
    let queries = [
        "A[] lock <= N",
        "E<> forall (i : station_t) Station(i).x > 1 && lock == N",
        "lock == 1 --> lock == 0",
        "sup{lock == 2}: Station(2).x",
        "A<> lock == 3",
    ];
    let mut options = Options::default();
    (options.threads, options.symmetry) = (1, false);
    let [first, second] = [(); 2].map(|()| model.prove(&queries, &[], &options));
    assert!(first.answers.iter().all(|it| matches!(it.verdict, Verdict::Satisfied | Verdict::NotSatisfied)));
    assert!(first.certificate == second.certificate);
}
