//! JUnit XML, JSON and the index page.

use itertools::Itertools;
use serde_json::json;
use xmlparser::{Token, Tokenizer};

use super::{MODEL, Project, QUERIES};

#[test]
fn junit_has_one_test_case_for_each_query() {
    let queries = format!("{QUERIES}Pr[<=10](<> Sensor.failed)\nE<> \u{1}\u{ffff} ]]>\n");
    let project = Project::of(MODEL, &queries, "set = { TIMEOUT = [12, 15] }");
    for _replacing_the_first in 0..2 {
        project.verify("--junit j.xml").exits(2);
    }
    let xml = project.read("j.xml");
    let elements = Tokenizer::from(xml.as_str()).filter_map(|token| match token.unwrap() {
        Token::ElementStart { local, .. } => Some(local.as_str()),
        _ => None,
    });
    let counts = elements.counts();
    assert_eq!(
        ["testsuite", "testcase", "failure", "error"].map(|name| counts[name]),
        [2, 12, 1, 4],
        "{xml}"
    );
}

#[test]
fn junit_is_not_green_over_a_list_that_does_not_match() {
    let project = Project::new("");
    project.verify("").exits(0);
    project.edit("m.xta", "// A sensor", "// The sensor");
    project.verify("--check-only --junit j.xml").exits(1);
    assert_eq!(project.read("j.xml").matches("<failure").count(), 1);
}

#[test]
fn json_gives_each_result_beside_its_expectation() {
    let case = &Project::new("set = { TIMEOUT = [16] }\nexpect = { 3 = '<=18' }").cases("", 1)[0];
    let fields =
        |object: &serde_json::Value, names: &[&str]| json!(names.iter().map(|it| &object[it]).collect_vec());
    assert_eq!(
        fields(case, &["name", "set", "status", "passed", "reused", "error_free", "certificate"]),
        json!(["dog-TIMEOUT=16", { "TIMEOUT": "16" }, "failed", false, false, true, "evidence/dog-TIMEOUT=16.cbor"])
    );
    assert_eq!(
        fields(&case["queries"][2], &["number", "verdict", "bounds", "expected", "passed", "vacuous"]),
        json!([3, "satisfied", ["<= 19"], "<= 18", false, null])
    );
}

#[test]
fn the_index_has_a_table_for_each_swept_constant() {
    let queries = format!("// <script>\u{202e}\n{}", &QUERIES[QUERIES.find("A[]").unwrap()..]);
    let project = Project::of(MODEL, &queries, "set = { TIMEOUT = [12, 15, 16], DEADLINE = [20, 30] }");
    project.verify("").exits(1);
    let page = project.read("evidence/index.html");
    let bounds = |table: &str| {
        let cells = table.split("</table>").next().unwrap().split("&lt;= ").skip(1);
        cells.map(|cell| &cell[..2]).join(" ")
    };
    let tables = page.split("<table class=\"sweep").skip(1).map(bounds).collect_vec();
    assert_eq!(tables, ["15 15 18 18 19 19", "15 18 19 15 18 19"]);
    assert!(
        page.contains("Not every result is as expected")
            && !page.contains("<script")
            && !page.contains('\u{202e}')
    );
    for link in page.split("href=\"").skip(1).filter_map(|rest| rest.split('"').next()) {
        assert!(project.path("evidence").join(link).is_file(), "{link}");
    }
}

#[test]
fn junit_is_not_left_green_by_a_faulty_project_file() {
    let project = Project::new("");
    project.verify("--junit evidence/junit.xml").exits(0);
    project.configure("modle = 'm.xta'");
    project.verify("--junit evidence/junit.xml").exits(2);
    assert!(project.read("evidence/junit.xml").contains(r#"errors="1""#));
}

#[test]
fn queries_of_the_model_that_a_case_leaves_out_are_noted() {
    let project = Project::of(include_str!("../../../models/crossing.xml"), "A[] not timelock", "");
    project.verify(".").exits(0).says(&["the model's own queries are not asked"]);
    assert!(project.read("evidence/index.html").contains("own queries are not asked"));
}
