//! The program `ttsb-check-proved`: its agreement on the other tests' drafts, and its command line.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::process::Command;
use std::{env, fs};

use ttsb_check::Solver;
use ttsb_check::format::{Expr, Node, Operator, VERSION, encode};

use crate::draft::{COMPARED, Draft, network};
use crate::files::{body, envelope, samples, tower};
use crate::proved::ask;
use crate::{invariant, run, stopwatches};

/// The tests whose drafts mostly keep to the core rules, and are quick.
const SAMPLE: [&str; 10] = [
    "doubles::",
    "encoding::",
    "error_free::",
    "expressions::",
    "forgeries::",
    "invariant::",
    "replacement::",
    "run::",
    "simulation::",
    "well_formed::",
];

/// On these broadcasts the proved checker only reaches its memory limit, and slowly.
const SKIPPED: [&str; 4] =
    ["--skip", "receivers_are_pruned_one_at_a_time", "--skip", "a_step_of_many_choices"];

/// The names that follow `require`, `Named` or `Rejected` in the proved checker.
fn obligations() -> BTreeSet<String> {
    let files = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("../proofs/checker")).unwrap();
    let text = String::from_iter(files.map(|file| fs::read_to_string(file.unwrap().path()).unwrap()));
    let starts = ["require \"", "Named \"", "Rejected \""].into_iter();
    let names =
        starts.flat_map(|start| text.split(start).skip(1).map(|rest| rest.split('"').next().unwrap()));
    names.map(String::from).collect()
}

#[test]
#[ignore = "needs TTSB_CHECK_PROVED"]
fn both_checkers_reject_some_draft_under_each_obligation() {
    let mut tests = Command::new(env::current_exe().unwrap());
    let output =
        tests.args(SAMPLE).args(SKIPPED).arg("--show-output").env("TTSB_TEST_NATIVE", "1").output().unwrap();
    let text = String::from_utf8(output.stdout).unwrap();
    let mut counts = BTreeMap::<_, usize>::new();
    text.lines()
        .filter_map(|line| line.strip_prefix(COMPARED))
        .for_each(|it| *counts.entry(it).or_default() += 1);
    assert!(output.status.success(), "{}", text.split_once("\nfailures:").map_or(&*text, |(_, rest)| rest));
    println!("{counts:#?}");

    let mut wanted = obligations();
    assert!(wanted.contains("invariant-step"));
    // No file can lead to these: it takes a fault in the untrusted search or decoder.
    wanted.retain(|name| name != "hint" && name != "claim-evidence");
    wanted.insert("accepted".into());
    wanted.retain(|name| !counts.contains_key(name.as_str()));
    assert!(wanted.is_empty(), "no draft was compared for {wanted:?}");
}

#[track_caller]
fn is_refused(bytes: &[u8], flags: &[&str], words: &str) {
    let answer = ask(bytes, flags);
    assert!(answer.code == Some(2) && answer.out.is_empty() && answer.err.contains(words), "{answer:?}");
}

#[test]
#[ignore = "needs TTSB_CHECK_PROVED"]
fn each_rule_that_is_not_covered_is_named() {
    let pair = network("int n 0 1; process P; A -> A; process Q; A -> A").always("1", "A A");
    let values = fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("../certs/values.cbor")).unwrap();
    let others = [
        pair.clone().stores("n=0"),
        pair.faultless("Q"),
        stopwatches::valid_stopwatch(),
        Draft(ttsb_check::format::decode(&values).unwrap()),
    ];
    let mut named = BTreeSet::new();
    for draft in samples().into_iter().chain(others) {
        // Those of a nested certificate are left out.
        let rules = ttsb_check::Rule::all_of(&draft.0).into_iter().filter(|rule| !rule.is_core());
        let names = Vec::from_iter(rules.map(|rule| rule.to_string()));
        if !names.is_empty() {
            is_refused(&encode(&draft.0), &[], &format!("does not cover {};", names.join(", ")));
        }
        named.extend(names);
    }
    assert_eq!(named.len(), 15, "{named:?}");
}

#[test]
#[ignore = "needs TTSB_CHECK_PROVED"]
fn other_versions_and_damaged_files_are_refused() {
    let bytes = encode(&run::valid_run().0);
    assert_eq!(ask(&bytes, &[]).code, Some(0));
    for version in [1, 2, 4] {
        is_refused(&envelope("ttsb-certificate", version, &body(&bytes)), &[], &format!("version {version}"));
    }
    let mut flipped = bytes.clone();
    *flipped.last_mut().unwrap() ^= 1;
    let deep = envelope("ttsb-certificate", VERSION, &[0x81; 100_000]);
    let foreign = envelope("other", VERSION, &body(&bytes));
    for damaged in
        [&[][..], &bytes[..bytes.len() / 2], &[&bytes[..], &[0]].concat(), &flipped, &deep, &foreign]
    {
        is_refused(damaged, &[], "damaged");
    }
}

#[test]
#[ignore = "needs TTSB_CHECK_PROVED"]
fn a_wrong_call_is_an_error() {
    let bytes = encode(&run::valid_run().0);
    is_refused(&bytes, &["--solver", "z3"], "unexpected argument");
    is_refused(&bytes, &["--time-limit", "soon"], "--time-limit expects");
    is_refused(&bytes, &["--memory-limit"], "--memory-limit expects");
    is_refused(&bytes, &["another.cbor"], "expected one certificate");
    is_refused(&bytes, &["--help"], "--help takes no other argument");
    assert_eq!(ask(&bytes, &["--time-limit=60"]).code, Some(0));
}

#[test]
#[ignore = "needs TTSB_CHECK_PROVED"]
fn each_limit_is_named() {
    let endless = encode(&network("process P; A -> A do (while 1 0)").always("1", "A").0);
    is_refused(&endless, &[], "2^24 rounds of a loop");
    is_refused(&endless, &["--time-limit", "0"], "(--time-limit)");
    is_refused(&endless, &["--memory-limit", "1K"], "(--memory-limit)");

    let high = |levels, wrap: fn(Expr) -> Node| {
        encode(&tower("1", levels, wrap).edit(|c| c.invariants[0].symmetry = Default::default()).0)
    };
    assert_eq!(ask(&high(4095, |e| Node::Sum(vec![e])), &[]).code, Some(0));
    is_refused(&high(4096, |e| Node::Sum(vec![e])), &[], "4096 levels");
    is_refused(&high(60, |e| Node::Binary(Operator::Max, e, e)), &[], "2^26 nodes");

    let zone = |limit: i64| {
        encode(&network("clock x; process P; at A urgent").always("1", &format!("A: x-zero>={limit}")).0)
    };
    assert_eq!(ask(&zone(-(1 << 36)), &[]).code, Some(0));
    is_refused(&zone(-(1 << 36) - 1), &[], "2^36");
}

#[test]
#[ignore = "needs TTSB_CHECK_PROVED"]
fn the_claim_and_the_network_are_printed_as_they_were_checked() {
    let draft = invariant::valid_timer().edit(|c| c.claims[0].formula = "A[] a false label".into());
    let (plain, shown) = (ask(&encode(&draft.0), &[]).out, ask(&encode(&draft.0), &["--show"]).out);
    let statement = &draft.check(Solver::Native).unwrap().claims[0].statement;
    assert!(plain.starts_with(&format!("satisfied: {statement}\n")) && !plain.contains("label"), "{plain}");
    let text = shown.strip_suffix(&plain).unwrap();
    assert!(text.contains(&draft.0.network.processes[0].name), "{text}");
    let digest = ttsb_check::format::digest(text.as_bytes());
    assert!(plain.contains(&format!("\n  network {digest}\n")), "{plain}");
}

/// The guards have 2^30 combinations, of which one is possible.
#[test]
#[ignore = "needs TTSB_CHECK_PROVED"]
fn deadlock_is_decided_beside_many_receivers() {
    let receivers = String::from_iter((1..=30).map(|i| format!("; process R{i}; A -> A if x>={i} recv b")));
    let code = |guard: &str| {
        let sender = format!("process S; at A inv x<=40; A -> A if {guard} send b do (= x 0)");
        let draft = network(&format!("clock x; chan b broadcast; {sender}{receivers}"));
        ask(&encode(&draft.always("(not deadlock)", &["A"; 31].join(" ")).0), &[]).code
    };
    assert_eq!([code("x>=40"), code("x>40")], [Some(0), Some(1)]);
}
