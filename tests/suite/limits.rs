//! Limits, signals, and sharing the effort among queries.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};

use ttsb::{Answer, EngineKind, Handle, Model, Options, Verdict};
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

/// The searches are large enough for random searches to run beside them.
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

/// The clock `age` is never reset, so each beat is a new zone of the same discrete state.
const METRONOME: &str = "
    const int BEATS = 50;
    clock age;
    process Metronome() {
        clock beat;
        state on { beat <= 2 && age <= 2 * BEATS }, off;
        init on;
        trans on -> on { guard beat == 2; assign beat = 0; }, on -> off { guard age == 2 * BEATS; };
    }
    system Metronome;";

/// A walk across a grid, one unit of time for each move. Its states are small, so the tables that are
/// built after the search of the reachable states take several times as much memory as that search.
const GRID: &str = "
    const int SIDE = 5;
    int[0,SIDE] row, column;
    process Walker() {
        clock move;
        state walking { move <= 1 }, home;
        init walking;
        trans walking -> walking { guard move == 1 && row < SIDE; assign row++, move = 0; },
              walking -> walking { guard move == 1 && column < SIDE; assign column++, move = 0; },
              walking -> home { guard row == SIDE && column == SIDE; };
    }
    system Walker;";

/// Runs `ttsb` on a model. Returns what it printed, and the peak of its resident memory in MiB as far as
/// it was sampled, which is never more than the true peak.
#[cfg(target_os = "linux")]
fn run_sampled(model: &str, arguments: &str) -> (String, u64) {
    let folder = scratch();
    std::fs::write(folder.path().join("model.xta"), model).unwrap();
    let call = format!("exec \"$0\" {arguments} --threads 1 --emit c.cbor >out.txt 2>&1");
    let mut command = Command::new("sh");
    let mut child =
        command.current_dir(&folder).args(["-c", &call, env!("CARGO_BIN_EXE_ttsb")]).spawn().unwrap();
    let mut peak = 0;
    while child.try_wait().unwrap().is_none() {
        let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let kibibytes =
            status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next());
        peak = peak.max(kibibytes.map_or(0, |number| number.parse::<u64>().unwrap() >> 10));
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    (std::fs::read_to_string(folder.path().join("out.txt")).unwrap(), peak)
}

/// Proves a query by exhaustive search, and cancels the call once it has done the work of this many zones.
/// Also returns the work that it did in all.
fn cancelled_after(model: &Model, query: &str, zones: u64) -> (Answer, u64) {
    let handle = Handle::default();
    let mut options = Options::default().with_handle(&handle);
    (options.threads, options.engines) = (1, vec![EngineKind::Search]);
    let mut outcome = std::thread::scope(|scope| {
        let call = scope.spawn(|| model.prove(&[query], &[], &options));
        while !call.is_finished() && handle.work_done() < zones {
            std::thread::sleep(std::time::Duration::from_micros(200));
        }
        handle.cancel();
        call.join().unwrap()
    });
    (outcome.answers.remove(0), handle.work_done())
}

#[test]
fn cancelling_in_any_phase_gives_no_wrong_verdict() {
    let grid = Model::from_bytes("model.xta", GRID).set("SIDE", "150");
    let metronome = Model::from_bytes("model.xta", METRONOME).set("BEATS", "20000");
    for (model, query) in [
        (&grid, "Walker.walking --> Walker.home"),
        (&grid, "A<> Walker.home"),
        (&grid, "A[] not timelock"),
        (&metronome, "A<> Metronome.off"),
    ] {
        let (complete, work) = cancelled_after(model, query, u64::MAX);
        assert_eq!(complete.verdict, Verdict::Satisfied, "{complete}");
        let is_cancelled = |&eighths: &u64| {
            let (answer, _) = cancelled_after(model, query, work * eighths / 8);
            let is_cancelled =
                answer.verdict == Verdict::Unknown && answer.to_string().contains("interrupted");
            assert!(is_cancelled || answer.verdict == Verdict::Satisfied, "{answer}");
            is_cancelled
        };
        // The first cut comes before the search, and the others race with it.
        assert!((0..8).filter(is_cancelled).count() > 1, "{query}");
    }
}

/// The search of the 361,000 reachable states fits in the limit, and what follows it may not.
#[test]
#[cfg(target_os = "linux")]
fn the_analyses_after_a_search_keep_the_memory_limit() {
    for query in ["Walker.walking --> Walker.home", "A[] not timelock"] {
        let (text, peak) = run_sampled(
            GRID,
            &format!("prove model.xta --set SIDE=600 --query '{query}' --memory-limit 60M"),
        );
        assert!(text.contains("the memory limit was reached") && peak <= 72, "{query}, {peak} MiB: {text}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_deep_liveness_search_keeps_the_memory_limit() {
    let (text, peak) = run_sampled(
        METRONOME,
        "prove model.xta --set BEATS=50000000 --query 'A<> Metronome.off' --memory-limit 60M",
    );
    assert!(text.contains("the memory limit was reached") && peak <= 72, "{peak} MiB: {text}");
}

/// The environment may give `level` any value, and each is a pair of the game.
#[test]
#[cfg(target_os = "linux")]
fn a_simulation_game_keeps_the_memory_limit() {
    let model = "int[0,2000000000] level;
        chan alarm;
        process Sensor() { state idle; init idle; trans idle -> idle { guard level > 7; sync alarm!; }; }
        process Any() { state idle; init idle; trans idle -> idle { sync alarm!; }; }
        system Sensor;";
    let (text, peak) = run_sampled(model, "refine model.xta --group Sensor --by Any --memory-limit 60M");
    assert!(text.contains("the memory limit was reached") && peak <= 72, "{peak} MiB: {text}");
}
