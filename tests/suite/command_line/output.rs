//! What `prove` prints and writes.

use serde_json::json;

use super::*;

const COUNTER: &str = "int[0,200] n; bool done; clock x;
    process P() { state a { x <= 2 }, b; init a; trans
        a -> a { guard n < 200 && x >= 1; assign n++, x = 0; }, a -> b { guard n == 200; assign done = true; }; }
    system P;";

fn counter(flags: &str) -> Run {
    Run::on(COUNTER, &format!("prove model.xta --threads 1 {flags}"))
}

impl Run {
    fn lines_with(&self, phrase: &str) -> usize {
        self.stdout.lines().filter(|line| line.contains(phrase)).count()
    }
}

#[test]
fn queries_keep_their_numbers_under_only_and_a_summary_closes_the_call() {
    let queries = "--query 'E<> n == 1' --query 'A[] n < 2' --query 'A[] n < 201' --query 'E<> n < 0'";
    let all = counter(queries);
    all.exits(1).says(&[
        "[1] E<> n == 1: satisfied",
        "[2] A[] n < 2: not-satisfied",
        "[4] E<> n < 0: not-satisfied",
    ]);
    assert!(all.stdout.ends_with("\n4 queries: 2 satisfied, 2 not-satisfied [2,4]\n"), "{}", all.stdout);
    let some = counter(&format!("{queries} --only 3,1 --json")).exits(0).queries();
    assert_eq!(Vec::from_iter(some.iter().map(|query| &query["number"])), [1, 3]);
    counter(&format!("{queries} --only 2-3")).exits(1).says(&["2 queries: 1 satisfied, 1 not-satisfied [2]"]);
}

#[test]
fn a_refusal_begins_with_its_cause_and_keeps_to_only() {
    let model = "int n; void f() { n++; int k; } int g() { return 1 }
        process P() { state s; init s; trans s -> s { assign f(), n = g(); }; } system P;";
    let call = "prove model.xta --query 'E<> P.s' --query 'E<> n == 1' --only 2 --json";
    let [query] = &Run::on(model, call).exits(2).queries()[..] else { panic!("not just one query") };
    let reason = query["reason"].as_str().unwrap();
    assert!(query["number"] == 2 && reason.starts_with("error: expected `;`"), "{query}");
    assert!(
        reason.contains("a declaration after a statement") && !reason.contains("need not return"),
        "{reason}"
    );
}

#[test]
fn quiet_leaves_verdicts_bounds_and_causes() {
    let run = counter("--quiet --query 'E<> done' --query 'sup: n' --query 'E<> nothing'");
    run.exits(2).says(&["[1] E<> done: satisfied", "\n  n <= 200\n", "`nothing`"]);
    assert_eq!(run.stdout.lines().count(), 6, "{}", run.stdout);
}

#[test]
fn a_long_run_is_cut_and_shown_once_unless_all_is_asked_for() {
    let queries = "--query 'E<> done' --query 'A[] not done'";
    let short = counter(queries);
    short.says(&["173 steps left out", "the same run as for query", "[done = true]", "n = 200, done = true"]);
    assert_eq!(short.lines_with(" -> "), 28);
    assert_eq!(counter(&format!("{queries} --full-runs")).lines_with(" -> "), 2 * 201);
    let json = counter(&format!("{queries} --json")).queries();
    assert!(json.iter().all(|query| query["run"]["steps"].as_array().unwrap().len() == 201));
}

#[test]
fn the_cause_of_an_error_comes_before_its_run() {
    let model = "int[0,3] n; process P() { state a; init a; trans a -> a { assign n++; }; } system P;";
    let run = Run::on(model, "prove model.xta --query 'A[] n < 9'");
    assert!(run.exits(2).stdout.lines().nth(1).unwrap().contains("4 is outside the range"), "{}", run.stdout);
}

#[test]
fn each_item_of_a_bound_has_its_result_and_its_run() {
    let queries =
        "--query 'sup{P.a}: (n < 3 ? 1 : n), x' --query 'sup: x' --query 'inf{n < 0}: n' --query 'E<> P.a'";
    counter(queries).exits(0).says(&[
        "(n < 3 ? 1 : n) <= 200\n  x <= 2\n",
        "the run for x:",
        "x is unbounded",
        "n has no value",
    ]);
    let json = counter(&format!("{queries} --json")).queries();
    let bounds = Vec::from_iter(json.iter().map(|query| &query["bounds"]));
    assert_eq!(json!(bounds), json!([["<= 200", "<= 2"], ["unbounded"], ["none"], null]));
    assert_eq!(json[0]["run"], json[0]["bound_runs"][0]);
    assert_eq!(json[0]["bound_runs"][1]["end"]["clocks"], json!([["x", "2"]]));
}

#[test]
fn a_proof_that_leaves_run_time_errors_open_says_so() {
    for (query, error_free) in [("A[] n <= 200", true), ("E<> n == 1", false)] {
        assert_eq!(counter(&format!("--query '{query}' --json")).queries()[0]["error_free"], error_free);
        let said = counter(&format!("--query '{query}' --quiet")).lines_with("run-time errors not ruled out");
        assert_eq!(said, usize::from(!error_free));
    }
}

#[test]
fn a_run_that_need_not_be_the_best_is_named() {
    let queries = "--query 'E<> done' --query 'A<> n < 0' --query 'A[] n >= 0' --query 'sup: n'";
    for best in ["shortest", "fastest"] {
        counter(&format!("{queries} --trace {best}")).says(&[&format!("queries 2,4 need not be the {best}")]);
    }
    for flags in ["", "--trace shortest --only 1,3"] {
        assert_eq!(counter(&format!("{queries} {flags}")).stderr, "");
    }
}

#[test]
fn a_run_can_be_the_shortest_or_the_fastest() {
    let model = "process P() { clock x; state a, b, c; init a; trans
        a -> c { guard x >= 9; }, a -> b { guard x >= 1; }, b -> c { guard x >= 2; }; } system P;";
    for (trace, steps, time) in [("shortest", 1, "9"), ("fastest", 2, "2")] {
        let run = &Run::on(model, &format!("prove model.xta --query 'E<> P.c' --trace {trace} --json"))
            .queries()[0]["run"];
        assert_eq!((run["steps"].as_array().unwrap().len(), &run["end"]["time"]), (steps, &json!(time)));
    }
}

#[test]
fn each_run_becomes_a_trace_named_by_its_query() {
    let folder = folder_with(&[("model.xta", COUNTER)]);
    let queries = "--query 'A[] n >= 0' --query 'E<> n == 1' --query 'sup{n == 0}: n, x'";
    Run::within(folder.path(), &format!("prove model.xta {queries} --xtr t --xtr-version 4"))
        .exits(0)
        .says(&["t-2.xtr"]);
    let mut names = Vec::from_iter(folder.path().read_dir().unwrap().map(|entry| entry.unwrap().file_name()));
    names.sort();
    assert_eq!(names, ["model.xta", "t-2.xtr", "t-3-2.xtr", "t-3.xtr"]);
    let trace = std::fs::read_to_string(folder.path().join("t-2.xtr")).unwrap().replace('\n', "|");
    assert_eq!(trace, "0|.|0|1|0|.|1|0|4|.|.|0|0|.|0|.|0|1|0|.|1|0|4|.|.|1|0|.|0 0 ;|.|.|");
}

#[cfg(target_os = "linux")]
#[test]
fn output_that_cannot_be_written_fails_every_command_but_a_closed_pipe_does_not() {
    for arguments in [
        "prove crossing.xml",
        "prove crossing.xml --json",
        "refine handshake.xta --group Client --by Client",
        "lint crossing.xml",
        "verifyta crossing.xml",
        "verifyta -v",
        "completions bash",
        "prove --help",
        "--help",
        "--version",
    ] {
        let full = std::fs::File::create("/dev/full").unwrap();
        Run::of(command(models(), arguments).stdout(full)).exits(2).says(&["cannot write the output"]);
        let (_, closed) = std::io::pipe().unwrap();
        Run::of(command(models(), arguments).stdout(closed)).exits(0);
    }
    let full = std::fs::File::create("/dev/full").unwrap();
    Run::of(command(models(), "prove crossing.xml --memory-limit 1").stderr(full)).exits(2);
}

#[cfg(unix)]
#[test]
fn file_names_reach_the_terminal_as_text() {
    let name = "a\u{1b}[2J\n\u{202e}e\u{301}.xta";
    let folder = folder_with(&[(name, "process P() { state a; init b; } system P;"), ("model.xta", COUNTER)]);
    for arguments in [
        format!("prove '{name}' --query 'E<> true'"),
        format!("prove 'no{name}'"),
        format!("prove model.xta --query 'E<> true' --emit 'no/{name}'"),
        format!("prove model.xta --query 'E<> true' --plan '{name}'"),
        format!("lint '{name}'"),
        format!("verifyta '{name}'"),
        format!("'{name}'"),
    ] {
        let run = Run::within(folder.path(), &arguments);
        run.exits(2).says(&["a\\u{1b}[2J\\n\\u{202e}e\u{301}.xta"]);
        assert!(!run.text().contains(['\u{1b}', '\u{202e}']), "{}", run.text());
    }
}

#[test]
fn a_size_in_bytes_gets_a_warning() {
    counter("--query 'E<> P.a' --memory-limit 512").says(&["warning: the memory limit is 512 bytes"]);
    assert_eq!(counter("--query 'E<> P.a' --memory-limit 512M").exits(0).stderr, "");
}

#[test]
fn a_plan_may_have_any_line_ends_or_encoding_and_an_empty_one_gets_a_note() {
    let folder = folder_with(&[("model.xta", COUNTER)]);
    let prove = |plan: &[u8]| {
        std::fs::write(folder.path().join("plan"), plan).unwrap();
        Run::within(folder.path(), "prove model.xta --query 'A[] true' --plan plan")
    };
    for end in ["\n", "\r\n", "\r"] {
        let plan = format!("\u{feff}# a comment{end}{end}Nobody => P{end}");
        for bytes in [plan.clone().into_bytes(), plan.encode_utf16().flat_map(u16::to_le_bytes).collect()] {
            prove(&bytes).exits(2).says(&["plan:3", "Nobody"]);
        }
    }
    prove(b"// P => P\n").exits(0).says(&["note: the plan plan has no rule"]);
}

#[test]
fn a_verdict_that_changes_is_printed_again_as_a_correction() {
    let call = "prove model.xta --abstract --threads 1 --memory-limit 1G --query 'A[] y > 0' --query 'A[] not timelock'";
    for flags in ["", "--quiet"] {
        let run = Run::on(LATE_OVERFLOW, &format!("{call} {flags}"));
        let lines = run.exits(1).stdout.lines().filter(|line| line.starts_with("[1]"));
        let verdicts = Vec::from_iter(lines.map(|line| line.split(" (").next().unwrap()));
        assert_eq!(verdicts, ["[1] A[] y > 0: satisfied", "[1] correction: A[] y > 0: not-satisfied"]);
        assert_eq!((run.lines_with("[2]"), run.stderr.matches("wrap around").count()), (1, 1));
    }
    assert_eq!(Run::on(LATE_OVERFLOW, &format!("{call} --json")).verdicts(), ["not-satisfied", "satisfied"]);
}

#[test]
fn a_models_own_text_reaches_the_terminal_escaped() {
    let formula = "E<> P.a\u{202e}\u{2066}\u{e0041}";
    let commented = "int v; chan c; process P() { state a; init a; trans
        a -> a { guard v == 1; /* \u{202e} */ sync c?; }, a -> a { sync c!; assign v = 1; }; } system P;";
    let folder = folder_with(&[("m.xta", commented), ("m.q", formula)]);
    for (arguments, escape) in [
        ("prove m.xta m.q", "\\u{202e}\\u{2066}"),
        ("prove m.xta m.q --quiet", "\\u{202e}\\u{2066}"),
        ("prove m.xta m.q --json", "\\u202e\\u2066\\udb40\\udc41"),
        ("refine m.xta --group 'P\u{202e}' --by P", "\\u{202e}"),
        ("verifyta m.xta m.q", "\\u{202e}"),
        ("lint m.xta", "\\u{202e}"),
    ] {
        let text = Run::within(folder.path(), arguments).says(&[escape]).text();
        assert!(!text.contains(['\u{202e}', '\u{2066}', '\u{e0041}']), "{text}");
    }
    assert_eq!(Run::within(folder.path(), "prove m.xta m.q --json").queries()[0]["formula"], formula);
}
