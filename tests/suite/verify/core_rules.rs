//! Cases with `core = true`.

use super::Project;

const FISCHER: &str = include_str!("../../../models/fischer.xta");
const EXCLUSION: &str = include_str!("../../../models/fischer.q");

#[test]
fn only_a_certificate_that_is_covered_is_reused() {
    let project = Project::of(FISCHER, EXCLUSION, "");
    assert_eq!(project.cases("", 0)[0]["core"], false);
    assert!(project.read("evidence/dog.html").contains("Not covered by ttsb-check-proved: symmetry"));
    assert!(!project.read("evidence/index.html").contains("core rules"));

    project.configure("core = true");
    project.verify("--check-only --case dog").exits(1).says(&["dog: STALE", "does not cover symmetry"]);
    assert_eq!(project.reused(0), [false]);
    assert_eq!(project.reused(0), [true]);
    assert_eq!(project.cases("--check-only", 0)[0]["core"], true);
    assert!(project.read("evidence/dog.html").contains("Covered by ttsb-check-proved"));
    assert!(project.read("evidence/index.html").contains("core rules"));

    project.configure("core = false");
    assert_eq!(project.reused(0), [true]);
}

#[test]
fn a_query_that_needs_another_rule_is_undecided_whatever_an_earlier_certificate_says() {
    let project = Project::new("");
    project.verify("").exits(0);
    project.configure("core = true");
    assert_eq!(project.statuses("", 3), ["passed", "passed", "undecided", "undecided"]);
    project.verify("").exits(3).says(&["`bounds`", "`timelocks`"]);
}
