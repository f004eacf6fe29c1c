//! Running out of time or memory is a refusal that names the limit, whoever is at work.

use std::time::Duration;

use ttsb_check::format::encode;
use ttsb_check::{Solver, check};

use crate::command_line::Folder;
use crate::draft::{Draft, network, options};
use crate::invariant::valid_timer;

/// True, and beyond any solver: twenty clocks below 18 are not all a unit apart.
fn pigeonholes() -> Draft {
    let clocks = String::from_iter((0..20).map(|i| format!(" x{i}")));
    let pairs = (0..20).flat_map(|i| (0..i).map(move |j| format!("(and x{i}-x{j}<1 x{j}-x{i}<1)")));
    let zone = String::from_iter((0..20).map(|i| format!(" x{i}<18")));
    network(&format!("clock{clocks}; process P; at A urgent"))
        .always(&format!("(or {})", String::from_iter(pairs)), &format!("A:{zone}"))
}

/// A broadcast that can be heard in 2^40 ways.
fn many_steps() -> Draft {
    let receivers =
        String::from_iter((0..40).map(|i| format!("; process Q{i}; A -> A recv c; A -> B recv c")));
    network(&format!("chan c broadcast; process P; A -> A send c{receivers}")).always("1", &"A ".repeat(41))
}

/// To eliminate the delay before its edge, each of 10,000 lower bounds is paired with as many upper bounds.
fn many_bounds() -> Draft {
    let each = |bound: &str| String::from_iter((0..10_000).map(|i| format!(" x{i}{bound}")));
    let (clocks, upper, lower) = (each(""), each("<=5"), each(">=1"));
    network(&format!("clock{clocks}; process P; at A inv (and{upper}); A -> A if (and{lower})"))
        .possibly("deadlock", "0")
}

#[track_caller]
fn is_refused(folder: &Folder, line: &str, limit: &str) {
    let (code, report) = folder.json(line);
    assert!(code == 2 && report["error"].as_str().unwrap().contains(limit), "{line}: {code}, {report}");
}

#[test]
fn either_solver_stops_at_the_time_limit() {
    for solver in [Solver::Native, Solver::Z3] {
        let mut options = options(solver);
        options.time_limit = Some(Duration::from_millis(300));
        let error = check(&encode(&pigeonholes().0), &options).unwrap_err();
        assert_eq!(
            (error.exit_code(), &*error.to_string()),
            (2, "over the time limit of 0.3 s (--time-limit)")
        );
    }
}

#[test]
fn the_time_limit_holds_while_the_checker_waits() {
    let folder = Folder::new("waiting", &valid_timer());
    folder.fake_z3("z3", "echo $$ >pid; exec sleep 600");
    is_refused(&folder, "TTSB_Z3=./z3 ttsb-check cert.cbor --time-limit 1", "time limit");
    assert_ne!(folder.run("kill -0 $(cat pid)").code, 0, "the solver outlives the check");
    is_refused(&folder, "mkfifo silent; ttsb-check silent --time-limit 0.1", "time limit");
    assert_eq!(folder.run("ttsb-check cert.cbor --time-limit 600 --memory-limit 1G").code, 0);
}

#[test]
fn the_memory_limit_holds() {
    let folder = Folder::new("memory", &many_steps());
    is_refused(&folder, "ttsb-check cert.cbor --solver native --memory-limit 60M", "60 MiB (--memory-limit)");
    is_refused(&folder, "ttsb-check /dev/zero --memory-limit 60M", "60 MiB (--memory-limit)");
}

/// The pairs would take 2.4 GB. The peak is that of the whole process, with the other tests.
#[test]
#[cfg(target_os = "linux")]
fn the_pairs_of_bounds_on_a_delay_are_charged_before_they_are_made() {
    let mut options = options(Solver::Native);
    options.memory_limit = Some(1 << 30);
    let error = check(&encode(&many_bounds().0), &options).unwrap_err();
    assert!(error.to_string().contains("memory limit"), "{error}");
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let peak = status.split_once("VmHWM:").unwrap().1.split_whitespace().next().unwrap();
    assert!(peak.parse::<u64>().unwrap() < 2 << 20, "{peak} KiB");
}

#[test]
#[cfg(target_os = "linux")]
fn the_limits_of_the_system_and_the_memory_of_z3_count() {
    let folder = Folder::new("ulimit", &many_steps());
    is_refused(&folder, "ulimit -v 512000; ttsb-check cert.cbor --solver native", "500 MiB (ulimit)");
    let folder = Folder::new("greedy-z3", &valid_timer());
    folder.fake_z3("z3", "held=$(printf %80000000s); read -r line; read -r line");
    is_refused(
        &folder,
        "TTSB_Z3=./z3 ttsb-check cert.cbor --memory-limit 60M --time-limit 60",
        "memory limit",
    );
}
