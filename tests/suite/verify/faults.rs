//! Faults of the project file and of the call, and the forms that the file may take.

use super::{CASE, MODEL, Project, QUERIES};
use crate::command_line::Run;

#[test]
fn a_fault_of_the_project_file_is_named_with_its_line() {
    let except = |lines: &str| format!("set = {{ TIMEOUT = [14, 15] }}\n[[case.except]]\n{lines}");
    let many = format!("{:?}", Vec::from_iter(0..101));
    for (keys, line, message) in [
        ("time_limit = 3", 5, "no key `time_limit`; did you mean `time-limit`?"),
        ("query = 'm.q'", 5, "did you mean `queries`?"),
        ("colour = 'red'", 5, "expected `name`, `model`,"),
        ("[[cases]]", 5, "did you mean `case`?"),
        ("plan = ", 5, "error: "),
        ("model = 'm.xta'", 5, "duplicate key"),
        ("plan = 3", 5, "`plan` takes the path of a file, and this is an integer"),
        ("coverage = 'yes'", 5, "true or false"),
        ("set = 3", 5, "`set` takes a table"),
        ("time-limit = -1", 5, "a number of seconds"),
        ("memory-limit = 'much'", 5, "a size such as"),
        ("waive-run-time-errors = true", 5, "in writing"),
        ("waive-run-time-errors = ' '", 5, "in writing"),
        ("with = [\n'm.xta',\n'absent.xta']", 7, "cannot read absent.xta"),
        ("with = 'a\\b.xta'", 5, "backslash"),
        ("[[case]]\nname = 'DOG'\nmodel = 'm.xta'", 6, "already used on line 2"),
        ("[[case]]\nname = '../up'\nmodel = 'm.xta'", 6, "a name starts with"),
        ("[[case]]\nname = 'Index'\nmodel = 'm.xta'", 6, "the index page"),
        ("[[case]]\nname = 'other'", 5, "needs a `model`"),
        ("[[case]]\nmodel = 'm.xta'", 5, "needs a `name`"),
        ("[[case]]\nname = 'other'\nmodel = 'm.xta'", 7, "m.xta has no queries"),
        ("[case.set]\nDEADLINE = 20\nTIMOUT = 3", 7, "no global constant `TIMOUT`; did you mean `TIMEOUT`?"),
        ("set = { TIMEOUT = [\n14,\n'3 +'] }", 7, "expected"),
        ("set = { timeout = 3 }", 5, "not a constant"),
        ("set = { 'A=1' = 3 }", 5, "not the name of a constant"),
        ("set = { TIMEOUT = [] }", 5, "at least one value"),
        ("set = { TIMEOUT = [15, 0xf] }", 5, "the value 15 twice"),
        ("set = { TIMEOUT = [[1, 2]] }", 5, "\"{0,1}\""),
        ("set = { TIMEOUT = ['a', 'A'] }", 2, "only in capitals"),
        ("set = { TIMEOUT = 99999999999999999999 }", 5, "too large"),
        (&format!("set = {{ LEAST = {many}, MOST = {many} }}"), 5, "more than 10000 cases"),
        ("for-all = 'DEADLIN'", 5, "did you mean `DEADLINE`?"),
        ("set = { TIMEOUT = 3 }\nfor-all = 'TIMEOUT'", 6, "both `for-all` and `set`"),
        ("for-all = 'DEADLINE'\ncoverage = true", 6, "excludes `for-all`"),
        ("for-all = 'DEADLINE'\ncore = true", 6, "`core` proves one size, so it excludes `for-all`"),
        ("core = 1", 5, "true or false"),
        ("for-all-from = 2", 5, "needs `for-all`"),
        ("expect = { 5 = 'vacuous' }", 5, "no query 5: the last of m.q is 4"),
        ("expect = { 0 = 'vacuous' }", 5, "counted from 1"),
        ("expect = { 1 = 'not satisfied' }", 5, "did you mean `not-satisfied`?"),
        ("expect = { 3 = 18 }", 5, "a bound such as"),
        ("expect = { 1 = '<= 3' }", 5, "query 1 is no `sup`, `inf` or `bounds`"),
        ("expect = { 3 = '>= 3' }", 5, "`<=` or `<`"),
        ("expect = { 3 = 'not-satisfied' }", 5, "gives a bound"),
        ("expect = { 3 = ['<= 3', '<= 4'] }", 5, "has one item"),
        (&except("when = { TIMEOUT = 14 }"), 6, "needs `when` and `expect`"),
        (&except("when = { TIMEOUT = 13 }\nexpect = {}"), 7, "never sets `TIMEOUT` to 13"),
        (&except("when = { TIMOUT = 14 }\nexpect = {}"), 7, "did you mean `TIMEOUT`?"),
        (&except("when = { TIMEOUT = 15 }\nexpect = { 9 = 'vacuous' }"), 8, "no query 9"),
    ] {
        let project = Project::new(keys);
        let windows = format!("\u{feff}{}", project.read("ttsb.toml").replace('\n', "\r\n"));
        let plain = project.verify("");
        plain.exits(2).says(&[message, &format!("--> ttsb.toml:{line}:")]);
        project.write("ttsb.toml", windows);
        assert_eq!(project.verify("--list").exits(2).text(), plain.text());
        assert!(!project.path("evidence").exists() && !plain.text().contains("hint:"), "{keys}");
    }
}

#[test]
fn a_file_that_is_no_project_is_refused() {
    let project = Project::new("");
    for (bytes, message) in [(&b""[..], "at least one [[case]]"), (b"# a\n# caf\xe9\n", "ttsb.toml:2:6")] {
        project.write("ttsb.toml", bytes);
        project.verify("").exits(2).says(&[message]);
    }
    project.verify("absent.toml").exits(2).says(&["cannot read absent.toml"]);
    project.verify("m.xta").exits(2).says(&["m.xta is not a project file"]);
}

#[test]
fn a_project_saved_on_windows_passes() {
    let project = Project::new("");
    for (file, text) in [("ttsb.toml", CASE), ("m.xta", MODEL), ("m.q", QUERIES)] {
        project.write(file, format!("\u{feff}{}", text.replace('\n', "\r\n")));
    }
    project.verify("").exits(0);
    project.verify("--check-only").exits(0);
}

#[test]
fn a_wrong_call_gets_the_one_that_was_meant() {
    let project = Project::new("set = { TIMEOUT = [14, 15] }");
    project.verify("--case dog-TIMEOUT14").exits(2).says(&["did you mean `dog-TIMEOUT=14`?"]);
    for call in ["prove ttsb.toml", "ttsb.toml"] {
        Run::within(project.0.path(), call).exits(2).says(&["ttsb verify ttsb.toml"]);
    }
}

#[test]
fn names_are_unique_stable_and_safe() {
    let model = format!("const int SLOTS[2] = {{0, 1}}; const int SKEW = 0; {MODEL}");
    let names = |set: &str| {
        let project = Project::of(&model, QUERIES, &format!("set = {{ {set} }}"));
        Vec::from_iter(project.verify("--list").exits(0).stdout.lines().map(str::to_owned))
    };
    let all = names("SLOTS = ['{0,1}', '{0,-1}', '{1,0}'], SKEW = [-1, 1, '1+1', '1*1'], TIMEOUT = 14");
    assert_eq!(std::collections::HashSet::<&String>::from_iter(&all).len(), 12, "{all:?}");
    for name in &all {
        assert!(name.chars().all(|c| c.is_ascii_alphanumeric() || "_-.=".contains(c)), "{name}");
    }
    assert!(all[0].starts_with("dog-SKEW=-1-SLOTS=0_1."), "{all:?}");
    assert_eq!(names("SKEW = [1], SLOTS = ['{1, 0}', '{0, 1}']"), [&*all[5], &all[3]]);
}

#[test]
fn a_faulty_model_is_an_error_of_its_case_alone() {
    let project = Project::new("[[case]]\nname = 'other'\nmodel = 'other.xta'\nqueries = 'm.q'");
    project.write("other.xta", MODEL);
    project.verify("").exits(0);
    project.edit("other.xta", "x >= 8", "y >= 8");
    project.verify("").exits(2).says(&["dog: passed", "other: ERROR", "--> other.xta:"]);
    assert!(!project.read("evidence/B3SUMS").contains("other.cbor"));
    assert!(project.read("evidence/other.html").contains("The check failed"));
    project.write("other.xta", MODEL);
    assert_eq!(project.reused(0), [true, true], "the slip has cost no proof");

    project.write("other.xta", "<nta><template>");
    project.edit("ttsb.toml", "\nqueries = 'm.q'", "");
    project.verify("--junit j.xml").exits(2).says(&["other: ERROR"]);
    assert!(project.read("j.xml").contains("<error"));
}
