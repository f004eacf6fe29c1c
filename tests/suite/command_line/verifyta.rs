//! `ttsb verifyta`, as a script for UPPAAL sees it.

use super::*;

const MODEL: &str = "int[0,3] n; clock x;
process P() { state a { x <= 4 }, b; init a; trans a -> b { guard x > 1; assign n = 2; }; }
system P;";

const QUERIES: &str = "// first\nA[] n < 3\n\nA[] P.a\nE<> P.b\nsup{P.a}: x, n\nsup: x\n";

fn inputs() -> TempDir {
    folder_with(&[("m.xta", MODEL), ("m.q", QUERIES)])
}

#[test]
fn verdicts_come_in_order_in_verifytas_words_and_do_not_set_the_status() {
    let run = Run::within(inputs().path(), "verifyta -sq m.xta m.q");
    let expected = "
Verifying formula 1 at m.q:2
 -- Formula is satisfied.

Verifying formula 2 at m.q:4
 -- Formula is NOT satisfied.
 -- Note: run-time errors not ruled out.

Verifying formula 3 at m.q:5
 -- Formula is satisfied.
 -- Note: run-time errors not ruled out.

Verifying formula 4 at m.q:6
 -- Formula is satisfied.
sup:
x <= 4
n <= 0

Verifying formula 5 at m.q:7
 -- Formula is satisfied.
sup:
x < ∞
";
    assert!(run.exits(0).stdout.starts_with(expected), "{}", run.stdout);
    assert_eq!(run.stderr, "");
    Run::new("verifyta -u crossing.xml --only 3").exits(0).says(&[
        "Options for the verification:",
        "formula 3 at /nta/queries/query[3]/formula\n -- Formula is satisfied.\n -- States stored : ",
    ]);
}

#[test]
fn a_trace_goes_to_a_file_or_to_standard_error_and_only_when_asked_for() {
    let folder = inputs();
    let run = |flags: &str| Run::within(folder.path(), &format!("verifyta m.xta m.q --only 1-3 {flags}"));
    assert_eq!(run("-f t").exits(0).stderr, "");
    let shown = run("-t0");
    assert!(
        shown.stdout.contains("NOT satisfied.\nShowing counter example.")
            && shown.stderr.contains("P: a -> b")
    );
    assert!(!folder.path().join("t-2.xtr").exists());
    let written = run("-f t -t2 -t 1").stderr;
    assert_eq!(written, "Writing counter example to t-2.xtr\nWriting example trace to t-3.xtr\n");
    let trace = std::fs::read_to_string(folder.path().join("t-2.xtr")).unwrap().replace('\n', "|");
    assert_eq!(trace, "0|.|0|1|0|.|1|0|8|.|.|0|.|1|.|0|1|-1|.|.|2|.|0 0 ;|.|.|");
}

#[test]
fn a_trace_does_not_replace_the_certificate() {
    let folder = inputs();
    Run::within(folder.path(), "verifyta m.xta m.q -t0 -f t --emit t-2.xtr --memory-limit 2G")
        .exits(2)
        .says(&["t-2.xtr", "will not be overwritten"]);
    check(&std::fs::read(folder.path().join("t-2.xtr")).unwrap(), Solver::Native).unwrap();
}

#[test]
fn a_tiny_memory_limit_is_warned_of_once() {
    let run = Run::within(inputs().path(), "verifyta m.xta m.q --memory-limit 512");
    assert_eq!(run.stderr.matches("the memory limit is 512 bytes").count(), 1, "{}", run.stderr);
}

#[test]
fn tuning_is_accepted_and_a_change_of_meaning_is_refused_by_name() {
    let tuning = "-o 1 -S2 -C -H 27 -T -U -n0 -r 5 -b -d -y -Y --state-representation 1 --key k --lease 9";
    Run::new(&format!("verifyta {tuning} crossing.xml")).exits(0).says(&["Formula is satisfied"]);
    for flag in ["-A", "-Z", "-X out", "--state-representation 2", "--learning-method 1"] {
        let run = Run::new(&format!("verifyta {flag} crossing.xml"));
        assert_eq!(run.exits(2).says(&[flag.split(' ').next().unwrap()]).stdout, "");
    }
}

#[test]
fn what_has_no_verdict_fails_the_call_and_cannot_be_taken_for_one() {
    let folder = inputs();
    for (query, status, cause) in
        [("E<> nothing", 2, "bad.q:1:5: [error] "), ("Pr[<=3](<> P.b)", 3, "[error] unsupported")]
    {
        std::fs::write(folder.path().join("bad.q"), query).unwrap();
        let run = Run::within(folder.path(), "verifyta m.xta bad.q");
        assert!(!run.exits(status).says(&[cause]).text().contains("satisfied"), "{}", run.text());
    }
    Run::on(&MODEL.replace("x > 1", "y > 1"), "verifyta model.xta")
        .exits(2)
        .says(&["model.xta:2:67: [error] "]);
}

#[cfg(unix)]
#[test]
fn a_link_named_verifyta_says_what_it_is_and_can_emit() {
    let folder = inputs();
    let link = folder.path().join("verifyta");
    std::os::unix::fs::symlink(env!("CARGO_BIN_EXE_ttsb"), &link).unwrap();
    let run =
        |arguments: &str| Run::of(Command::new(&link).current_dir(folder.path()).args(arguments.split(' ')));
    assert!(run("-v").exits(0).says(&[" for UPPAAL 4.1 "]).stdout.starts_with("ttsb"));
    run("m.xta m.q --emit c.cbor").exits(0);
    let bytes = std::fs::read(folder.path().join("c.cbor")).unwrap();
    check(&bytes, Solver::Native).unwrap();
    assert_eq!(format::decode(&bytes).unwrap().claims.len(), 5);
}

#[test]
fn compiling_lists_what_a_traces_numbers_stand_for() {
    let run = Run::of(command(inputs().path(), "verifyta m.xta").env("UPPAAL_COMPILE_ONLY", "1"));
    run.exits(0).says(&[
        "layout\n0:clock:0:t(0)\n1:clock:1:x\n2:var:0:3:0:0:n\n3:location::a\n4:location::b\n\n",
        "processes\n0:3:P\n\nlocations\n3:0:0\n4:0:1\n\nedges\n0:3:4:2:3:4\n\n",
        "expressions\n0:::x <= 4\n1:::1\n2:::x > 1\n3:::0\n4:::n = 2\n",
    ]);
}

#[test]
fn a_verdict_that_changes_is_printed_again_and_withdrawn_on_standard_error() {
    let folder = folder_with(&[("m.xta", LATE_OVERFLOW), ("m.q", "A[] y > 0\nA[] not timelock\n")]);
    let run = Run::within(folder.path(), "verifyta -sq m.xta m.q --abstract --threads 1 --memory-limit 1G");
    let results = Vec::from_iter(run.exits(0).stdout.split("\nVerifying formula ").skip(1));
    let [first, correction] = Vec::from_iter(results.iter().filter(|it| it.starts_with("1 ")))[..] else {
        panic!("not two results for query 1: {}", run.stdout)
    };
    assert!(first.contains("is satisfied") && !first.contains("Correction"), "{first}");
    assert!(
        correction.contains("is NOT satisfied") && correction.contains(" -- Correction: "),
        "{correction}"
    );
    assert_eq!(run.stderr, "m.q:1: [warning] the first result for formula 1 is withdrawn\n");
}
