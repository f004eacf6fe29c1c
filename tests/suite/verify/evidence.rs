//! The folder `evidence/` and its list of digests.

use std::fs;
use std::io::{BufRead, BufReader, Read};
use std::process::{Command, Stdio};

use super::Project;
use crate::command_line::Run;

const SWEEP: &str = "set = { TIMEOUT = [14, 15, 16] }";

fn names(project: &Project) -> Vec<String> {
    project.evidence().into_keys().collect()
}

#[test]
fn the_list_is_what_b3sum_writes_for_the_inputs_and_the_evidence() {
    let project = Project::new("with = './a folder/é.xta'");
    project.write("a folder/é.xta", "const int UNUSED = 1;");
    let elsewhere = format!("verify {:?} {} --memory-limit 2G", project.path("ttsb.toml"), super::FLAGS);
    Run::within(&project.path("a folder"), &elsewhere).exits(0);
    let evidence = ["evidence/dog.cbor", "evidence/dog.html", "evidence/index.html"];
    let mut b3sum = Command::new("b3sum");
    b3sum.current_dir(project.path("")).arg("a folder/é.xta").args(evidence).args([
        "m.q",
        "m.xta",
        "ttsb.toml",
    ]);
    assert_eq!(Run::of(&mut b3sum).exits(0).stdout, project.read("evidence/B3SUMS"));
    project.verify("--check-only").exits(0);
}

#[test]
fn check_only_notices_each_changed_or_missing_file_and_writes_nothing() {
    let project = Project::new("");
    project.verify("--check-only").exits(1).says(&["there is no certificate"]);
    assert!(!project.path("evidence").exists());
    project.verify("").exits(0);
    let refuses = || {
        let before = project.evidence();
        project.verify("--check-only").exits(1);
        assert!(project.evidence() == before);
    };
    for (name, bytes) in project.evidence() {
        let file = format!("evidence/{name}");
        project.write(&file, [&bytes[..], b" "].concat());
        refuses();
        fs::remove_file(project.path(&file)).unwrap();
        refuses();
        project.write(&file, bytes);
    }
    let list = project.read("evidence/B3SUMS");
    let (first, rest) = list.split_once('\n').unwrap();
    for doctored in
        [rest.to_owned(), format!("{list}{first}\n"), format!("{list}{}  gone.cbor\n", &first[..64])]
    {
        project.write("evidence/B3SUMS", doctored);
        refuses();
    }
    project.write("evidence/B3SUMS", list);
    project.verify("--check-only").exits(0);
}

#[test]
fn cases_run_at_once_and_a_last_call_gathers_them() {
    let (project, alone) = (Project::new(SWEEP), Project::new(SWEEP));
    let list = project.verify("--list").stdout;
    assert_eq!(list, "dog-TIMEOUT=14\ndog-TIMEOUT=15\ndog-TIMEOUT=16\n");
    let start = |name| project.command(&format!("--case {name}")).stdout(Stdio::null()).spawn().unwrap();
    for mut call in Vec::from_iter(list.lines().map(start)) {
        assert!(call.wait().unwrap().success());
    }
    let own = list.lines().flat_map(|name| [format!("{name}.cbor"), format!("{name}.html")]);
    assert_eq!(names(&project), Vec::from_iter(own));
    assert_eq!(project.cases("--case dog", 0).len(), 3);
    assert_eq!(project.reused(0), [true; 3]);
    alone.verify("").exits(0);
    assert!(project.evidence() == alone.evidence());
}

#[test]
fn the_files_of_a_former_case_go_and_those_of_the_user_stay() {
    let project = Project::new(SWEEP);
    project.verify("--case dog").exits(0);
    project.write("other.toml", "[[case]]\nname = 'other'\nmodel = 'm.xta'\nqueries = 'm.q'");
    project.verify("other.toml --case other").exits(0);
    let before = project.evidence();
    project.write("evidence/copy.html", &before["dog-TIMEOUT=14.html"]);
    project.write("evidence/copy.cbor", &before["dog-TIMEOUT=14.cbor"]);
    project.edit("evidence/dog-TIMEOUT=16.html", "<h1>", "Reviewed. <h1>");
    project.write("evidence/notes.txt", "mine");
    let mut kept = project.evidence();
    kept.retain(|name, _| !name.contains("=14"));

    project.configure("set = { TIMEOUT = [15] }");
    project
        .verify("")
        .exits(0)
        .says(&["removed the evidence of dog-TIMEOUT=14", "copy.html belongs to no case"]);
    let mut after = project.evidence();
    for gathered in ["B3SUMS", "index.html"] {
        let text = String::from_utf8(after.remove(gathered).unwrap()).unwrap();
        assert!(
            ["=14", "=16", "copy.", "other.", "notes."].iter().all(|stray| !text.contains(stray)),
            "{text}"
        );
    }
    assert!(after == kept, "{:?}", after.keys());
    project.verify("--check-only").exits(0).says(&["dog-TIMEOUT=16.cbor belongs to no case"]);
}

#[test]
fn a_file_of_the_user_in_the_place_of_evidence_is_set_aside() {
    let (project, files) = (Project::new(""), ["dog.cbor", "dog.html", "index.html", "B3SUMS"]);
    for round in 1..=2 {
        let text = format!("<!DOCTYPE html>mine, number {round}");
        files.iter().for_each(|file| project.write(&format!("evidence/{file}"), &text));
        project.verify("").exits(0).says(&[&format!("is now evidence/index.html.{round}.bak")]);
        files.iter().for_each(|file| assert_eq!(project.read(&format!("evidence/{file}.{round}.bak")), text));
    }
    project.verify("--check-only").exits(0);
}

#[cfg(unix)]
#[test]
fn an_annotated_page_and_the_target_of_a_link_are_kept() {
    let project = Project::new("");
    project.verify("").exits(0);
    project.edit("evidence/index.html", "<h1>", "<p>Reviewed.</p><h1>");
    fs::rename(project.path("evidence/dog.cbor"), project.path("released.cbor")).unwrap();
    std::os::unix::fs::symlink("../released.cbor", project.path("evidence/dog.cbor")).unwrap();
    let released = fs::read(project.path("released.cbor")).unwrap();
    project.configure("set = { TIMEOUT = 14 }");
    project.verify("").exits(0);
    assert!(project.read("evidence/index.html.1.bak").contains("Reviewed."));
    assert!(fs::read(project.path("released.cbor")).unwrap() == released);
}

#[test]
fn no_input_is_overwritten() {
    let project = Project::new("with = 'evidence/dog.html'");
    project.write("evidence/dog.html", "const int UNUSED = 1;");
    project.verify("").exits(2).says(&["is an input of this call"]);
    assert_eq!(project.read("evidence/dog.html"), "const int UNUSED = 1;");

    project.configure("");
    project.write("drawing.xml", "<?xml version=\"1.0\"?><nta/>");
    for (file, refusal) in
        [("m.q", "an input"), ("drawing.xml", "not JUnit"), ("evidence/index.html", "evidence")]
    {
        project.verify(&format!("--junit {file}")).exits(2).says(&[refusal]);
    }
}

#[cfg(unix)]
#[test]
fn ctrl_c_keeps_the_finished_cases_and_gathers_nothing() {
    let case =
        |name, stem| format!("[[case]]\nname = '{name}'\nmodel = '{stem}.xta'\nqueries = '{stem}.q'\n");
    let project = Project::new(&(case("endless", "count") + &case("last", "m")));
    let counter = "int[0,2000000000] n; process P() { state s; init s; trans s -> s { guard n < 2000000000; assign n++; }; }";
    project.write("count.xta", format!("{counter} system P;"));
    project.write("count.q", "E<> n == 2000000000");
    let mut call = project.command("--junit j.xml").stdout(Stdio::piped()).spawn().unwrap();
    let (mut lines, mut text) = (BufReader::new(call.stdout.take().unwrap()), String::new());
    lines.read_line(&mut text).unwrap();
    assert!(Command::new("sh").args(["-c", &format!("kill -INT {}", call.id())]).status().unwrap().success());
    lines.read_to_string(&mut text).unwrap();
    assert_eq!(call.wait().unwrap().code(), Some(3), "{text}");
    assert!(text.contains("3 cases: 1 passed, 2 undecided; interrupted"), "{text}");
    assert_eq!(names(&project), ["dog.cbor", "dog.html"]);
    assert_eq!(project.read("j.xml").matches("<error").count(), 5);
}
