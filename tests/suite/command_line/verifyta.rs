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
            && shown.stderr.contains("P.a->P.b")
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

/// The first message has strict bounds on its time, and the second is sent for ever.
const SENDERS: &str = "chan go[2]; bool seen; clock t;
process S(int[0,1] k, const int[1,1] j) { clock x; state a { x < 2 }, b { x <= 3 }; init a; trans
    a -> b { select e : int[0,1]; guard x>1 && e==j && k==1; sync go[e]!; assign x=0,seen=true; },
    b -> b { guard x == 3; assign x = 0; }; }
process R() { state idle, busy; init idle; trans idle -> busy { sync go[1]?; }; }
s = S(1, 1); system s, R;";

fn senders(query: &str, flags: &str) -> (Run, TempDir) {
    let folder = folder_with(&[("m.xta", SENDERS), ("m.q", query)]);
    (
        Run::within(folder.path(), &format!("verifyta -sq m.xta m.q --threads 1 --memory-limit 1G {flags}")),
        folder,
    )
}

#[test]
fn a_trace_is_in_uppaals_text_and_leaves_the_verdict_in_the_last_two_lines() {
    let (run, _) = senders("A[] R.busy imply s.x < 1", "-C -t0");
    let expected = "
State:
( s.a R.idle )
t=0 s.x=0 seen=0 s.k=1$

Delay: 1.5

State:
( s.a R.idle )
t=1.5 s.x=1.5 seen=0 s.k=1$

Transitions:
  s.a->s.b { x > 1 && 1 == j && k == 1, go[1]!, x := 0, seen := true }
  R.idle->R.busy { 1, go[1]?, 1 }

State:
( s.b R.busy )
t=1.5 s.x=0 seen=1 s.k=1$

Delay: 1

State:
( s.b R.busy )
t=2.5 s.x=1 seen=1 s.k=1$
";
    assert_eq!(run.exits(0).stderr, expected.replace('$', " "));
    let last =
        " -- Formula is NOT satisfied.\nShowing counter example. -- Note: run-time errors not ruled out.\n";
    assert!(run.stdout.ends_with(last), "{}", run.stdout);
}

#[test]
fn a_lasso_goes_round_once_and_a_warning_about_it_comes_before_its_verdict() {
    let (run, _) = senders("A<> false", "-t1");
    let last_step = run.exits(0).stderr.rsplit("Transitions:\n").next().unwrap();
    assert!(last_step.starts_with("  s.b->s.b { x == 3, tau, x := 0 }\n"), "{}", run.stderr);
    let steps = run.stderr.matches("Transitions:").count();
    let (before, last_line) = run.stdout.trim_end().rsplit_once('\n').unwrap();
    assert!(
        before.contains("[warning] a run of query 1 need not") && before.ends_with("NOT satisfied."),
        "{before}"
    );
    assert!(
        last_line.contains(&format!(" -- Note: transitions {steps} to {steps} repeat for ever.")),
        "{last_line}"
    );
    assert!(!senders("A<> false", "-t1 -W").0.text().contains("[warning]"));
}

#[test]
fn a_long_trace_is_printed_whole() {
    let model =
        "int n; process P() { state a; init a; trans a -> a { guard n < 3000; assign n++; }; } system P;";
    let folder = folder_with(&[("m.xta", model), ("m.q", "E<> n == 3000")]);
    let run = Run::within(folder.path(), "verifyta -t0 m.xta m.q --memory-limit 1G");
    let states = (0..=3000).map(|n| format!("\nState:\n( P.a )\nn={n} \n"));
    assert!(
        run.exits(0).stderr
            == Vec::from_iter(states).join("\nTransitions:\n  P.a->P.a { n < 3000, tau, n++ }\n")
    );
}

#[test]
fn xml_traces_are_numbered_as_they_come_and_announced_with_their_verdicts() {
    let (run, folder) = senders("A[] true\nE<> R.busy\nE<> s.a", "-t1 -X p");
    let blocks = Vec::from_iter(run.exits(0).stdout.split("Verifying").map(|it| it.trim().lines().last()));
    assert_eq!(blocks[2..], [Some("XMLTrace outputted to: p1.xml"), Some("XMLTrace outputted to: p2.xml")]);
    assert_eq!(run.stderr, "");
    let xml = std::fs::read_to_string(folder.path().join("p1.xml")).unwrap();
    let parts = [
        r##"<trace initial_node="State1" trace_options="symbolic"><system><clock name="#t(0)" id="sys.#t(0)"/>"##,
        r##"<clock name="#time" id="sys.#time"/><clock name="t" id="sys.t"/><variable name="seen" id="sys.seen"/>"##,
        r#"<process id="s" name="s"><clock name="x" id="s.x"/><variable name="k" id="s.k"/>"#,
        r#"<location id="s.a" name="a"><![CDATA[1 && x < 2]]></location>"#,
        r#"<edge id="R.Edge1" from="R.idle" to="R.busy"><guard>1</guard><sync>go[1]?</sync><update>1</update></edge>"#,
        r#"<location_vector id="LocVec2" locations="s.b R.busy "/>"#,
        r#"<variable_vector id="varvec.2"><variable_state variable="sys.seen" value="1"/>"#,
        r#"<node id="State2" location_vector="LocVec2" dbm_instance="DBM2 " variable_vector="varvec.2"/>"#,
        r#"<dbm_instance id="DBM2">"#,
        r#"<clockbound clock1="sys.#t(0)" clock2="sys.t" bound="-1" comp="&lt;"/>"#,
        r#"<clockbound clock1="s.x" clock2="sys.#t(0)" bound="3" comp="&lt;="/>"#,
        r#"<transition from="State1" to="State2" edges="s.Edge1 R.Edge1 "/></trace>"#,
    ];
    parts.iter().fold(xml.as_str(), |rest, part| {
        rest.split_once(part).unwrap_or_else(|| panic!("{part} in {xml}")).1
    });
    assert!(xmlparser::Tokenizer::from(xml.as_str()).all(|token| token.is_ok()));
    senders("E<> R.busy", "-t1 -X p --emit p1.xml").0.exits(2).says(&["p1.xml", "will not be overwritten"]);
}

#[test]
fn the_query_file_beside_a_model_serves_only_if_there_are_no_other_queries() {
    let own = "<queries><query><formula>E&lt;&gt; P.A</formula></query></queries></nta>";
    let with_own = FAULTY.replace("</nta>", own);
    let folder = folder_with(&[("m.xta", MODEL), ("m.q", QUERIES), ("m.xml", &with_own), ("o.q", "E<> P.b")]);
    for (files, place, count) in [("m.xta", "m.q:2", 5), ("m.xml", "/nta/", 1), ("m.xta o.q", "o.q:1", 1)] {
        let run = Run::within(folder.path(), &format!("verifyta {files}"));
        run.exits(0).says(&[&format!("formula 1 at {place}")]);
        assert_eq!(run.stdout.matches("Verifying").count(), count);
    }
    Run::within(folder.path(), "verifyta m.xta --emit m.q").exits(2).says(&["m.q is an input"]);
}

#[test]
fn the_query_index_counts_from_zero() {
    let folder = inputs();
    let run = |index: &str| Run::within(folder.path(), &format!("verifyta m.xta m.q --query-index {index}"));
    assert_eq!(run("1").exits(0).says(&["formula 2 at m.q:4"]).stdout.matches("Verifying").count(), 1);
    run("5").exits(2).says(&["[error] --query-index asks for index 5; it counts from 0, and the last is 4"]);
}

#[test]
fn tuning_is_accepted_and_a_change_of_meaning_is_refused_by_name() {
    for tuning in [
        "-o 1 -S2 -C -H 27 -T -U -n0 -r 5 -b -d -y -Y --state-representation 1 --key k --lease 9",
        "-W -k k -l 9 --nosummary --summary --prefix p --post-symbolic --pre-symbolic --statespace-consumption 2",
        "--reuse-statespace --hashtable-size 9 --exploration 0 --discrete-representation=1 --test-alpha 0 -Tsq",
        "-a 0.05 -E 0.1 -D 1e-2 -V -O csv --learning-method -1 --indifference-scale 2",
    ] {
        Run::new(&format!("verifyta {tuning} crossing.xml")).exits(0).says(&["Formula is satisfied"]);
    }
    for flag in [
        "-A",
        "-Z",
        "-M",
        "--state-representation 2",
        "--exploration 1",
        "--test-alpha 0.1",
        "-x out",
        "--nonsense",
    ] {
        let run = Run::new(&format!("verifyta {flag} crossing.xml"));
        assert_eq!(run.exits(2).says(&["verifyta: [error] ", flag.split(' ').next().unwrap()]).stdout, "");
    }
    assert!(Run::new("verifyta -h").exits(0).stdout.starts_with("Usage: verifyta [OPTION]... MODEL QUERY\n"));
}

#[test]
fn what_has_no_verdict_fails_the_call_and_cannot_be_taken_for_one() {
    let folder = inputs();
    for (query, status, cause) in
        [("\nE<> nothing", 2, "bad.q::2: [error] "), ("Pr[<=3](<> P.b)", 3, "bad.q::1: [error] unsupported")]
    {
        std::fs::write(folder.path().join("bad.q"), query).unwrap();
        let run = Run::within(folder.path(), "verifyta m.xta bad.q");
        assert!(!run.exits(status).says(&[cause]).text().contains("satisfied"), "{}", run.text());
    }
    Run::on(&MODEL.replace("x > 1", "y > 1"), "verifyta model.xta")
        .exits(2)
        .says(&["model.xta::2: [error] ", "(at model.xta:2:67, in "]);
    Run::within(folder.path(), "verifyta none.xta")
        .exits(2)
        .says(&["verifyta: [error] cannot read none.xta"]);
}

/// Its second step overflows.
const FAULTY: &str = r#"<nta><declaration>int[0,1] n;</declaration><template><name>P</name>
<location id="a"><name>A</name></location><init ref="a"/><transition><source ref="a"/><target ref="a"/>
<label kind="guard">n &lt; 5 &amp;&amp;
n != 7</label><label kind="assignment">n++</label></transition></template><system>system P;</system></nta>"#;

#[test]
fn an_error_in_xml_is_named_by_its_path() {
    let run = |model: &str| {
        let folder = folder_with(&[("m (1).xml", model), ("m.q", "A[] n < 5")]);
        let run = Run::within(folder.path(), "verifyta -q 'm (1).xml' m.q --memory-limit 1G");
        run.exits(2);
        run
    };
    let (overflow, edge) = (run(FAULTY), "m (1).xml:/nta/template[1]/transition[1]");
    assert!(
        overflow.stdout.starts_with("\nVerifying formula 1 at m.q:1\n -- Aborted.\n"),
        "{}",
        overflow.stdout
    );
    assert!(overflow.stderr.starts_with(&format!("{edge}:1: [error] ")), "{}", overflow.stderr);
    let undeclared = run(&FAULTY.replace("n != 7", "m != 7")).stderr;
    assert!(
        undeclared.starts_with(&format!("{edge}/label[1]:2: [error] `m` is not declared")),
        "{undeclared}"
    );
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
