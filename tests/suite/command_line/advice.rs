//! What a call says when a limit stops it.

use serde_json::json;

use super::Run;

/// Far more states than the limit lets through. `t` is never reset, and no variable exceeds 30,000.
const COUNTERS: &str = "const int N = 4; const int DELAY = 4; clock t; int[0,30000] n[N]; int[0,7] small = 7;
    process P(const int[0,N-1] i) { clock x; state a { x <= DELAY }; init a;
        trans a -> a { guard n[i] < 30000 && n[(i + 1) % N] >= 0; assign n[i] = n[i] + 1 + (n[i] < i), x = 0; }; }
    system P;";

const HARD: &str = "--query 'A[] n[0] + n[1] + n[2] + n[3] <= 120000'";

/// The limit on memory is reached after the same work, however busy the machine is.
fn stopped(arguments: &str) -> Run {
    Run::on(COUNTERS, &format!("prove model.xta --threads 1 --memory-limit 60M {arguments}"))
}

#[test]
fn a_stopped_bound_says_how_far_it_got_and_what_is_known() {
    let total = "n[0] + n[1] + n[2] + n[3]";
    let asked = [format!("sup: {total}, t"), "inf{n[0] > 2}: small".into(), format!("inf{{{total} < 0}}: t")];
    let run = stopped(&format!("--engine search --json --query '{}'", asked.join("' --query '")));
    let queries = run.exits(3).queries();
    let reason = Vec::from_iter(queries[0]["reason"].as_str().unwrap().lines());
    assert_eq!(reason[0], "the memory limit was reached");
    assert!(reason[1].contains("waiting") && reason[1].contains("steps deep"), "{reason:?}");
    let partial = queries[0]["partial_bounds"][0].as_str().unwrap();
    let seen: u32 = partial.strip_prefix("at least ").unwrap().parse().unwrap();
    assert!(
        (1..120_000).contains(&seen) && reason[2].contains("not certified") && reason[2].ends_with(partial)
    );
    assert_eq!(queries[0]["bounds"], json!(null));
    assert_eq!(queries[1]["partial_bounds"], json!(["at most 7"]));
    assert_eq!(queries[2]["partial_bounds"], json!([null]));
}

#[test]
fn an_item_that_is_decided_is_shown_beside_one_that_is_not() {
    let model = "clock t; int[0,30000] a, b, c; int[0,7] small = 7;
        process P() { state s; init s; trans s -> s { guard a < 30000; assign a++; },
            s -> s { guard b < a; assign b++; }, s -> s { guard c < b; assign c++; }; }
        system P;";
    let call = "prove model.xta --threads 1 --memory-limit 60M --engine search,abstraction --abstract";
    Run::on(model, &format!("{call} --query 'sup: small, a + b + c'"))
        .exits(3)
        .says(&["decided, but not certified: small <= 7", "the supremum of a + b + c is at least"]);
}

#[test]
fn advice_is_given_once_and_fits_each_query() {
    let run = stopped(&format!("--no-abstraction {HARD} --query 'A[] not timelock' {HARD}"));
    let expected = "\
note: to decide queries 1-3, try
  - a higher --memory-limit, if the system allows more
  - a smaller model, with --set (now N=4)
  - for queries 1,3: leaving out --no-abstraction
  - for queries 1,3: --engine random with a time limit, if you expect a counterexample or a witness
  - for queries 1,3: a rule (--replace) that abstracts a group of processes; see `ttsb lint` first
  - one query at a time, as with --only 1
";
    assert_eq!(run.exits(3).stderr, expected);
}

#[test]
fn advice_leaves_out_what_the_call_does_already() {
    let run = Run::on(COUNTERS, &format!("prove model.xta {HARD} --engine random --time-limit 1"));
    run.exits(3).says(&["a longer --time-limit", "leaving out --engine"]);
    for useless in ["--engine random", "--only", "--threads", "--abstract", "--memory-limit", "--replace"] {
        assert!(!run.stderr.contains(useless), "{}", run.stderr);
    }
}

#[test]
fn advice_under_core_names_no_flag_that_contradicts_it() {
    let run = stopped(&format!("{HARD} --core"));
    run.exits(3).says(&["leaving out --core"]);
    for useless in ["--no-symmetry", "--no-abstraction", "--abstract", "leaving out --engine"] {
        assert!(!run.stderr.contains(useless), "{}", run.stderr);
    }
}

#[test]
fn a_quiet_call_prints_only_the_cause() {
    let run = stopped(&format!("--engine search --quiet {HARD}"));
    assert!(run.exits(3).stdout.ends_with("\n  the memory limit was reached\n1 query: 1 unknown\n"));
    assert_eq!(run.stderr, "");
}
