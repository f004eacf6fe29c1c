//! Which certificates are used again.

use std::fs;

use ttsb_check::format::{self, Certificate};

use super::{MODEL, Project, QUERIES};
use crate::command_line::{Run, command};

fn verified(keys: &str) -> Project {
    let project = Project::new(keys);
    assert!(!project.reused(0).contains(&true));
    project
}

#[test]
fn a_change_that_no_claim_depends_on_costs_no_proof() {
    let project = verified("");
    let evidence = project.evidence();
    assert_eq!(project.reused(0), [true]);
    assert!(project.evidence() == evidence, "a signature stays valid");
    for (file, old, new) in [
        ("m.xta", "// A sensor", "// The sensor"),
        ("m.q", "No false alarm.", "REQ-1"),
        ("ttsb.toml", "m.q\"\n", "m.q\"\nexpect = { 3 = '<= 20' }\nset = { TIMEOUT = '3 * 5' }"),
    ] {
        project.edit(file, old, new);
        project.verify("--check-only").exits(1).says(&["dog: passed", &format!("{file} has changed")]);
        assert_eq!(project.reused(0), [true], "{new}");
        project.verify("--check-only").exits(0);
    }
}

#[test]
fn no_change_that_a_claim_depends_on_is_missed() {
    for (file, old, new, status) in [
        ("m.xta", "x <= 3", "x <= 7", 1),
        ("m.xta", "DEADLINE = 20", "DEADLINE = 16", 1),
        ("m.q", "imply Sensor.failed", "imply Link.busy", 1),
        ("m.q", "A[] not timelock", "A[] not timelock\nE<> Watchdog.tripped", 0),
        ("ttsb.toml", "TIMEOUT = 14", "TIMEOUT = 12", 1),
        ("ttsb.toml", "TIMEOUT = 14", "", 0),
        ("ttsb.toml", "TIMEOUT = 14", "TIMEOUT = 14, DEADLINE = 16", 1),
        ("ttsb.toml", "set =", "coverage = true\nset =", 0),
    ] {
        let project = verified("set = { TIMEOUT = 14 }");
        project.edit(file, old, new);
        project.verify("--check-only --case dog").exits(1).says(&["dog: STALE"]);
        assert_eq!(project.reused(status), [false], "{new}");
        assert_eq!(project.reused(status), [true], "{new}");
    }
}

#[test]
fn the_report_has_the_queries_of_today_and_vacuity_follows_their_wording() {
    let [plain, implying] = [
        "A[] !(Sensor.alive && Watchdog.tripped) || Link.busy",
        "A[] Sensor.alive && Watchdog.tripped imply Link.busy",
    ];
    let project = Project::of(MODEL, plain, "");
    for (queries, status) in
        [(plain, 0), (implying, 1), (plain, 0), (&format!("A[] true\n{plain}"), 0), (plain, 0)]
    {
        project.write("m.q", queries);
        assert_eq!(project.reused(status), [false], "{queries}");
        assert_eq!(
            project.read("evidence/dog.html").matches(r#"<section class="claim""#).count(),
            queries.lines().count()
        );
    }
    project.write("m.q", implying);
    project.verify("--check-only --case dog").exits(1).says(&["not decided whether that is vacuous"]);
}

#[test]
fn a_faulty_plan_does_not_hide_behind_a_certificate() {
    let project = verified("");
    project.write("m.plan", "Nonsense => Rubbish");
    project.configure("plan = 'm.plan'");
    project.verify("").exits(2).says(&["the plan cannot be read", "Nonsense", "m.plan:1", "ttsb.toml:5"]);
}

#[test]
fn a_constant_that_is_new_to_the_model_can_be_set() {
    let project = verified("");
    project.write("m.xta", format!("const int DELAY = 3; {}", MODEL.replace("x <= 3", "x <= DELAY")));
    project.configure("set = { DELAY = 2 }");
    assert_eq!(project.reused(0), [false]);
    project.configure("set = { DELAY = 3 }");
    assert_eq!(project.reused(0), [false]);
}

#[test]
fn one_size_and_every_size_do_not_stand_in_for_each_other() {
    let (model, query) =
        (include_str!("../../../models/fischer.xta"), include_str!("../../../models/fischer.q"));
    let project = Project::of(model, query, "");
    for keys in ["", "for-all = 'N'", ""] {
        project.configure(keys);
        assert_eq!([project.reused(0), project.reused(0)], [[false], [true]], "{keys}");
    }
}

#[test]
fn an_added_file_counts_where_a_query_uses_it() {
    let project = Project::of(MODEL, "A[] timeout <= LIMIT", "with = 'limit.xta'");
    project.write("limit.xta", "const int LIMIT = 15;");
    assert_eq!(project.reused(0), [false]);
    project.write("limit.xta", "const int LIMIT = 14;");
    assert_eq!(project.reused(1), [false]);
}

#[test]
fn an_undecided_query_is_tried_again() {
    let project = Project::new("");
    project.plant("m.xta m.q --only 1,3");
    assert_eq!(project.reused(0), [false]);
    project.write("m.q", format!("{QUERIES}Pr[<=10](<> Sensor.failed)\n"));
    assert_eq!([project.reused(3), project.reused(3)], [[false]; 2]);
    assert_eq!(project.statuses("--check-only", 1), ["passed", "passed", "passed", "passed", "stale"]);
}

#[test]
fn a_check_that_is_cut_short_loses_no_certificate() {
    let project = verified("");
    project.verify("--check-only --time-limit 0").exits(3).says(&["did not finish", "matches the files"]);
    project.verify("--check-only --memory-limit 2M").exits(3).says(&["did not finish"]);
    project.verify("--time-limit 0").exits(3);
    assert_eq!(project.reused(0), [true]);
}

#[test]
fn without_a_solver_nothing_passes_and_no_proof_is_lost() {
    let project = Project::new("");
    let mut call = command(project.0.path(), "verify --memory-limit 2G");
    Run::of(call.env("TTSB_Z3", project.path("no-z3")))
        .exits(3)
        .says(&["dog: UNDECIDED", "--solver native checks"]);
    assert_eq!(project.reused(0), [true]);
}

#[test]
fn a_damaged_or_forged_certificate_never_passes() {
    let project = Project::new("set = { TIMEOUT = 12 }");
    let fails = ["failed", "passed", "passed", "passed"];
    assert_eq!(project.statuses("", 1), fails);
    let true_one = fs::read(project.path("evidence/dog.cbor")).unwrap();
    let good = verified("set = { TIMEOUT = 15 }").evidence().remove("dog.cbor").unwrap();
    let doctored = |change: &dyn Fn(&mut Certificate)| {
        let mut certificate = format::decode(&good).unwrap();
        change(&mut certificate);
        format::encode(&certificate)
    };
    let truth = format::decode(&true_one).unwrap();
    for forgery in [
        Vec::new(),
        true_one[..true_one.len() / 2].to_vec(),
        good.clone(),
        doctored(&|it| it.provenance = truth.provenance.clone()),
        doctored(&|it| (it.network, it.provenance) = (truth.network.clone(), truth.provenance.clone())),
    ] {
        project.write("evidence/dog.cbor", forgery);
        assert_eq!(project.statuses("--check-only", 1), ["stale"; 4]);
        assert_eq!(project.statuses("", 1), fails);
        assert!(project.evidence()["dog.cbor"] == true_one);
    }
}
