//! What passes, what fails, and what is only undecided.

use super::{MODEL, Project};

/// The status of one query about the watchdog, where `expected` is TOML.
fn status(query: &str, expected: &str) -> String {
    let project = Project::of(MODEL, query, &format!("expect = {{ 1 = {expected} }}"));
    let run = project.verify("");
    match run.status {
        0 => "passed".to_owned(),
        1 => "failed".to_owned(),
        _ => run.text(),
    }
}

#[test]
fn each_kind_of_result_meets_only_its_own_expectation() {
    let expectations = ["'satisfied'", "'not-satisfied'", "'vacuous'"];
    for (query, met) in [
        ("A[] Watchdog.tripped imply Sensor.failed", "'satisfied'"),
        ("E<> Watchdog.tripped", "'satisfied'"),
        ("A[] not Watchdog.tripped", "'not-satisfied'"),
        ("E<> Watchdog.tripped && Sensor.alive", "'not-satisfied'"),
        ("A[] Watchdog.tripped && Sensor.alive imply Link.busy", "'vacuous'"),
        ("Watchdog.tripped && Sensor.alive --> Link.busy", "'vacuous'"),
        ("E<> Sensor.alive", "'vacuous'"),
    ] {
        for expected in expectations {
            let wanted = if expected == met { "passed" } else { "failed" };
            assert_eq!(status(query, expected), wanted, "{query} for {expected}");
        }
    }
}

#[test]
fn values_pass_if_they_lie_in_the_expected_intervals() {
    let (ends, endless) =
        ("bounds{Watchdog.watching && Watchdog.x != 3}: Watchdog.x", "bounds: Sensor.x, timeout");
    for (query, expected, wanted) in [
        (ends, "'satisfied'", "passed"),
        (ends, "'[0,3) (3,15]'", "passed"),
        (ends, "'[-1, 20)'", "passed"),
        (ends, "'[0,3) (3,15)'", "failed"),
        (ends, "'[0,2] (3,inf)'", "failed"),
        (ends, "'<= 15'", "whose bounds start with `[` or `(`"),
        (ends, "'[3,3)'", "write one item's intervals as"),
        ("sup: timeout", "'[0,15]'", "whose bounds start with `<=` or `<`"),
        (endless, "'satisfied'", "failed"),
        (endless, "['[0,inf)', 'finite']", "passed"),
        (endless, "['[0,1000]', 'finite']", "failed"),
    ] {
        let status = status(query, expected);
        assert!(status.contains(wanted), "{query} for {expected}: {status}");
    }
}

#[test]
fn a_bound_passes_if_it_is_finite_and_tight_enough() {
    let (unnoticed, none) =
        ("sup{Watchdog.watching}: Watchdog.x", "sup{Watchdog.tripped && Sensor.alive}: Link.x");
    let (both, least) = ("sup: Sensor.x, timeout", "inf{Watchdog.tripped}: Watchdog.x");
    for (query, expected, wanted) in [
        (unnoticed, "'satisfied'", "passed"),
        (unnoticed, "'<= 15'", "passed"),
        (unnoticed, "'<16'", "passed"),
        (unnoticed, "'< 15'", "failed"),
        (unnoticed, "'unbounded'", "failed"),
        (unnoticed, "'vacuous'", "failed"),
        (least, "'>= 15'", "passed"),
        (least, "'> 15'", "failed"),
        (both, "'satisfied'", "failed"),
        (both, "['unbounded', 'finite']", "passed"),
        (both, "['unbounded', '<= 14']", "failed"),
        (both, "['<= 1000', '<= 15']", "failed"),
        (none, "'satisfied'", "failed"),
        (none, "'<= 1000'", "failed"),
        (none, "'vacuous'", "passed"),
    ] {
        assert_eq!(status(query, expected), wanted, "{query} for {expected}");
    }
}

#[test]
fn an_exception_holds_only_for_its_values_and_the_last_one_wins() {
    let sweep = "set = { TIMEOUT = [17, 18], DEADLINE = [20, 21] }\n";
    let except =
        |when: &str, result: &str| format!("[[case.except]]\nwhen = {{ {when} }}\nexpect.2 = '{result}'\n");
    let project = Project::new(sweep);
    let passed = |status| Vec::from_iter(project.cases("", status).iter().map(|case| case["passed"] == true));
    assert_eq!(passed(1), [true, false, true, true]);
    let too_wide = except("TIMEOUT = 18", "not-satisfied");
    project.configure(&format!("{sweep}{too_wide}"));
    assert_eq!(passed(1), [true, true, true, false]);
    project
        .configure(&format!("{sweep}{too_wide}{}", except("TIMEOUT = [17, 18], DEADLINE = 21", "satisfied")));
    assert_eq!(project.reused(0), [true; 4]);
}

#[test]
fn a_limit_gives_undecided_whatever_is_expected() {
    let project = Project::new("time-limit = 0\nexpect = { 1 = 'not-satisfied', 2 = 'vacuous' }");
    assert_eq!(project.statuses("", 3), ["undecided"; 4]);
    assert!(project.read("evidence/index.html").contains("Not every case is decided"));
    assert_eq!(project.statuses("--time-limit 600", 1), ["failed", "failed", "passed", "passed"]);
    assert_eq!(
        project.statuses("", 3),
        ["undecided"; 4],
        "a certificate that is not checked counts for nothing"
    );
}

#[test]
fn the_gravest_status_decides_the_exit_status() {
    let queries = [
        ("passed", 0, "A[] not timelock\n"),
        ("undecided", 3, "Pr[<=10](<> Sensor.failed)\n"),
        ("failed", 1, "A[] Sensor.alive\n"),
        ("error", 2, "E<> Sensor.nowhere\n"),
    ];
    for count in 1..=queries.len() {
        let asked = &queries[..count];
        let project = Project::of(MODEL, &String::from_iter(asked.iter().map(|query| query.2)), "");
        assert_eq!(
            project.statuses("", asked[count - 1].1),
            Vec::from_iter(asked.iter().map(|query| query.0))
        );
    }
}

/// `b` is reached at once, and the counter overflows long after.
const OVERFLOWING: &str = "int[0,50] n;
    process P() { state a, b; init a; trans a -> b { }, b -> b { assign n++; }; }
    system P;";

#[test]
fn a_run_time_error_passes_only_under_a_waiver() {
    let project = Project::of(OVERFLOWING, "E<> P.b", "");
    project.verify("").exits(2).says(&["dog: ERROR", "51"]);
    project.plant("m.xta m.q");
    project.verify("--check-only").exits(1).says(&["run-time errors are not ruled out"]);
    project.verify("").exits(2);

    project.configure("waive-run-time-errors = 'The counter is only for the log.'");
    let case = &project.cases("", 0)[0];
    assert_eq!(
        (&case["error_free"], &case["waiver"]),
        (&false.into(), &"The counter is only for the log.".into())
    );
    assert!(project.read("evidence/index.html").contains("The counter is only for the log."));
    project.verify("--check-only").exits(0).says(&["the prover has met a run-time error", "51"]);
}

#[test]
fn vacuity_that_is_unchecked_is_no_pass() {
    let query = "A[] Watchdog.tripped && Sensor.alive imply Link.busy";
    let project = Project::of(MODEL, query, "");
    project.plant("m.xta m.q --abstract");
    project.verify("--check-only --case dog").exits(1);
    assert_eq!(project.statuses("", 1), ["failed"]);
}

#[test]
fn a_proof_for_every_size_may_not_skip_a_size_unasked() {
    let model = "const int N = 3; typedef int[1,N] id_t;
        process P(const id_t me) { state a, b, c; init a; trans a -> b { guard me != 2; }; }
        system P;";
    let project = Project::of(model, "A[] forall (i : id_t) not P(i).c", "for-all = 'N'");
    project.verify("").exits(3).says(&["for every N from 2", "not proved for N = 1"]);
    project.configure("for-all = 'N'\nfor-all-from = 2");
    assert_eq!(project.reused(0), [true]);

    project.write("m.q", "E<> forall (i : id_t) P(i).b");
    project.verify("").exits(3).says(&["its run is of size 1, which `for-all-from` leaves out"]);

    project.configure("for-all = 'N'");
    project.write("m.q", "A[] not P(2).b");
    project.verify("").exits(0).says(&["for every N from 2"]);
}
