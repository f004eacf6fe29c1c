//! The `ttsb-check` command, with the real z3 and cvc5, and with stand-ins for a broken z3.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::{Value, json};
use ttsb_check::format::{Node, encode};

use crate::draft::{Draft, network};
use crate::{files, invariant, replacement};

const CHECKER: &str = env!("CARGO_BIN_EXE_ttsb-check");

/// A fresh folder that holds `cert.cbor`.
pub struct Folder(PathBuf);

pub struct Output {
    pub code: i32,
    pub out: String,
    pub err: String,
}

impl Folder {
    pub fn new(name: &str, draft: &Draft) -> Self {
        let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("checker-{name}"));
        let _ = fs::remove_dir_all(&path);
        fs::create_dir_all(&path).unwrap();
        fs::write(path.join("cert.cbor"), encode(&draft.0)).unwrap();
        Self(path)
    }

    /// Runs a shell command, with the checker on the path.
    pub fn run(&self, line: &str) -> Output {
        let path =
            format!("{}:{}", Path::new(CHECKER).parent().unwrap().display(), std::env::var("PATH").unwrap());
        let mut shell = Command::new("sh");
        let output = shell
            .args(["-c", line])
            .env("PATH", path)
            .env("CHECKER", CHECKER)
            .current_dir(&self.0)
            .output()
            .unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Output { code: output.status.code().unwrap(), out: text(output.stdout), err: text(output.stderr) }
    }

    pub fn json(&self, line: &str) -> (i32, Value) {
        let output = self.run(&format!("{line} --json"));
        (output.code, serde_json::from_str(&output.out).unwrap())
    }

    /// Writes a stand-in for z3 that meets each `check-sat` with a shell command.
    pub fn fake_z3(&self, path: &str, reaction: &str) {
        let script = format!(
            "#!/bin/sh\nwhile read -r line; do case $line in\n\
             *get-info*) echo '(:version \"0.0\")';;\n*check-sat*) {reaction};;\nesac; done\n"
        );
        self.program(path, &script);
    }

    /// Writes a script that can be run.
    pub fn program(&self, path: &str, script: &str) {
        fs::write(self.0.join("script"), script).unwrap();
        assert_eq!(
            self.run(&format!("mkdir -p $(dirname {path}) && cp script {path} && chmod +x {path}")).code,
            0
        );
    }
}

fn flawed() -> Draft {
    network("clock x; process P; at A inv x<=2").always("x<2", "A")
}

#[test]
fn each_outcome_has_its_status_and_exit_code() {
    let valid = Folder::new("valid", &invariant::valid_timer());
    for solver in ["z3", "native", "both"] {
        let (code, report) = valid.json(&format!("ttsb-check cert.cbor --threads 1 --solver {solver}"));
        assert_eq!((code, &report["status"], &report["solver"]), (0, &json!("valid"), &json!(solver)));
        let query = json!({"formula": "the label", "verdict": "satisfied", "statement": "A[] !P.Bad", "zones": 2, "compositional": false,
            "error_free": true, "bounds": null, "for_all": null, "fails_at": null, "holds_at": null,
            "error_free_up_to": null});
        assert_eq!(report["queries"], json!([query]));
        assert_eq!(report["solver_version"].as_str().unwrap().contains("native"), solver == "both");
    }
    let plain = valid.run("ttsb-check cert.cbor");
    assert!(
        plain
            .out
            .starts_with("satisfied: the label\n  checked as A[] !P.Bad\nvalid certificate\n  solver z3 (")
    );
    assert_eq!((plain.code, &*plain.err), (0, ""));
    let flawed = Folder::new("flawed", &flawed());
    for (line, expected, status) in [
        ("ttsb-check cert.cbor", 1, "invalid"),
        ("ttsb-check cert.cbor --solver native --smt2 smt", 1, "invalid"),
        ("ttsb-check missing.cbor", 2, "unreadable"),
        ("truncate -s 1025M big && ttsb-check big", 2, "unreadable"),
        ("TTSB_Z3=./missing ttsb-check cert.cbor", 3, "undecided"),
        ("ttsb-check cert.cbor --smt2 cert.cbor/folder", 3, "undecided"),
    ] {
        let (code, report) = flawed.json(line);
        assert_eq!(
            (code, &report["status"], &report["queries"]),
            (expected, &json!(status), &json!([])),
            "{line}"
        );
        let plain = flawed.run(line);
        assert!(plain.out.is_empty() && plain.err.starts_with(status) && plain.code == expected, "{line}");
    }
    assert_eq!(flawed.json("rm big; ttsb-check cert.cbor").1["obligation"], "invariant-property");
    for wrong in ["--shard 0/2", "--shard 3/2", "--shard 1", "--threads 0", "--show --json"] {
        assert_eq!(valid.run(&format!("ttsb-check cert.cbor {wrong}")).code, 2, "{wrong}");
    }
    assert!(ttsb_check::command().get_arguments().any(|argument| argument.get_long() == Some("shard")));
}

#[test]
fn only_unsat_discharges() {
    let (valid, flawed) =
        (Folder::new("broken-z3", &invariant::valid_timer()), Folder::new("lying-z3", &flawed()));
    for reaction in ["echo unknown", "exit", "echo '(error \"no\")'; echo unsat", "echo unsatisfied"] {
        valid.fake_z3("z3", reaction);
        let output = valid.run("TTSB_Z3=./z3 ttsb-check cert.cbor");
        assert!(output.code == 3 && output.err.contains("--solver native"), "{reaction}: {}", output.err);
    }
    assert_eq!(valid.run("TTSB_Z3=true ttsb-check cert.cbor").code, 3);
    valid.fake_z3("z3", "echo sat");
    assert!(valid.run("TTSB_Z3=./z3 ttsb-check cert.cbor").err.contains("disagree"));
    // z3 alone is the judge, unless both are asked for.
    flawed.fake_z3("z3", "echo unsat");
    assert_eq!(flawed.run("TTSB_Z3=./z3 ttsb-check cert.cbor").code, 0);
    assert_eq!(flawed.run("TTSB_Z3=./z3 ttsb-check cert.cbor --solver both").code, 3);
}

#[test]
#[cfg(feature = "z3-library")]
fn the_library_needs_no_program() {
    let folder = Folder::new("library", &invariant::valid_timer());
    assert_eq!(folder.run("env -i PATH=$PWD/bin HOME=. TTSB_Z3= $CHECKER cert.cbor").code, 0);
}

#[test]
#[cfg(not(feature = "z3-library"))]
fn z3_is_found_where_setup_installs_it() {
    let folder = Folder::new("setup", &invariant::valid_timer());
    let check = |variables: &str| folder.run(&format!("env -i PATH=$PWD/bin {variables} $CHECKER cert.cbor"));
    assert!(check("HOME=.").err.contains("apt-get install z3"));
    folder.fake_z3(".local/share/ttsb/bin/z3", "echo unsat");
    assert_eq!(check("HOME=. TTSB_Z3=").code, 0);
    assert_eq!(check("XDG_DATA_HOME=.local/share").code, 0);
    assert_eq!(check("HOME=. XDG_DATA_HOME=elsewhere").code, 3);
    folder.fake_z3("bin/z3", "echo unknown");
    assert_eq!(check("HOME=.").code, 3);
}

#[test]
fn cvc5_confirms_the_written_obligations() {
    let answers = |draft: &Draft| {
        let line = "ttsb-check cert.cbor --solver native --smt2 smt >/dev/null; \
            for file in smt/*.smt2; do cvc5 --incremental --strict-parsing $file || exit; done";
        let output = Folder::new("smt2", draft).run(line);
        assert_eq!(output.code, 0, "{}{}", output.out, output.err);
        output.out
    };
    for draft in files::samples()
        .iter()
        .filter(|draft| draft.0.invariants.len() + draft.0.simulations.len() + draft.0.ranked_sets.len() > 0)
    {
        let answers = answers(draft);
        assert!(answers.lines().all(|answer| answer == "unsat"), "{answers}");
    }
    assert_eq!(answers(&invariant::valid_timer()), "unsat\n".repeat(2));
    assert!(answers(&flawed()).lines().any(|answer| answer == "sat"));
}

#[test]
fn what_the_native_solver_prunes_is_asked_and_asked_once() {
    let model = "clock x y; int v 0 9; process P; at A urgent; A -> B if x>1; A -> B if (and x-y>0 y>=1)";
    let folder = Folder::new("pruned", &network(model).always("1", "A v=*: x<=1 | y<0"));
    let text = folder.run("ttsb-check cert.cbor --threads 1 --smt2 smt && cat smt/invariant-0.smt2").out;
    let pruned: Vec<&str> = text.lines().filter_map(|line| line.trim().strip_suffix(" ; empty")).collect();
    assert_eq!(
        pruned,
        ["(< (- x0 x2) (- 1))", "(and (< (- x3 x2) 0) (<= (- x0 x3) (- 1)))", "true"],
        "{text}"
    );
}

#[test]
fn what_the_native_solver_finds_covered_is_asked_too() {
    let model = "clock x y; process P; at A urgent; at B urgent; A -> B";
    let folder = Folder::new("covered", &network(model).always("1", "A: x<=1 y<=1; B: x<=2 y<=2"));
    let text = folder.run("ttsb-check cert.cbor --solver native --smt2 smt && cat smt/invariant-0.smt2").out;
    assert!(text.contains(" (or (< (- x0 x2) (- 2)) (< (- x0 x3) (- 2))) ; invariant-step\n"), "{text}");
}

#[test]
fn every_member_is_checked_and_the_first_flaw_is_reported() {
    for flaw in [0, 31, 32, 64, 199] {
        network("int v 0 199; process P; at A")
            .always(&format!("(!= v {flaw})"), "A v=*")
            .is("invariant-property");
    }
    network("int v 0 199; process P; at A").always("(< v 63)", "A v=*").says("v = 63");
}

#[test]
fn show_prints_the_network_and_the_claims() {
    let model = "clock x y; int v 0 3 1; temp t 0 1; chan c urgent broadcast; array a 0..1 = v 2; process P priority 2; \
        at A committed inv (and x<=3 y>1 x-y<2); A -> B if (if v (or) (not (sum 1 2))) send c \
        do (do (= v (a t)) (while (<< v 1) (call return fault))); B -> A recv c";
    let shown = Folder::new("show", &network(model).possibly("(or P.B deadlock)", "0"))
        .run("ttsb-check cert.cbor --show");
    assert_eq!(shown.out, include_str!("shown.txt"));
    let doubled = files::tower("x>=0", 60, |e| Node::And(vec![e, e]));
    let shown = Folder::new("show", &doubled).run("ttsb-check cert.cbor --show");
    assert_eq!(shown.code, 2, "{}", shown.err);
    assert!(shown.out.len() < 10_000 && shown.out.contains("claim 0: A[] "), "{}", shown.out);
}

#[test]
fn names_cannot_steer_the_terminal() {
    const EVIL: &str = "a\n\x1b[2J\u{202e}valid";
    for goal in ["P.A", "x<0"] {
        let draft = network("clock x; process P; at A").always(goal, "A").edit(|c| {
            c.claims[0].formula = EVIL.into();
            (c.network.clocks[1], c.network.processes[0].name) = (EVIL.into(), EVIL.repeat(100));
        });
        let output = Folder::new("names", &draft).run("ttsb-check cert.cbor --show --smt2 smt; cat smt/*");
        let text = output.out + &output.err;
        assert!(text.contains(r"a \u{1b}[2J\u{202e}valid") && text.contains("..."), "{text}");
        assert!(!text.contains(['\x1b', '\u{202e}']), "{text}");
    }
}

#[test]
fn no_label_passes_for_a_line_of_the_checker_at_any_width() {
    let honest =
        Folder::new("honest", &invariant::valid_timer()).run("ttsb-check cert.cbor --solver native").out;
    let blanks = [" ", "\n", "\u{a0}", "\u{2800}", "\u{3164}"].map(|blank| blank.repeat(5)).concat();
    let draft =
        invariant::valid_timer().edit(|c| c.claims[0].formula = format!("x{blanks}{honest}v\u{430}lid"));
    let output = Folder::new("padded", &draft).run("ttsb-check cert.cbor --solver native --show");
    assert!(output.code == 0 && output.out.is_ascii(), "{}", output.out);
    for line in output.out.lines() {
        let rest = line.trim_start().get(1..).unwrap_or_default();
        let phrases = [
            "satisfied:",
            "checked as",
            "valid certificate",
            "solver native",
            "BLAKE3 ",
            "rules used:",
            "covered by",
        ];
        assert!(!phrases.iter().any(|phrase| rest.contains(phrase)), "{line}");
        assert!(!(line.contains("the label") && rest.contains("  ")), "{line}");
    }
    let json = Folder::new("padded", &draft).run("ttsb-check cert.cbor --solver native --json").out;
    assert!(json.is_ascii());
    assert_eq!(
        serde_json::from_str::<Value>(&json).unwrap()["queries"][0]["formula"],
        draft.0.claims[0].formula
    );
}

#[test]
fn the_names_of_files_reach_the_terminal_as_text() {
    let folder = Folder::new("file-names", &invariant::valid_timer());
    for line in [
        "ttsb-check $evil",
        "ttsb-check cert.cbor $evil",
        "ttsb-check cert.cbor --smt2 cert.cbor/$evil",
        "TTSB_Z3=$evil ttsb-check cert.cbor",
    ] {
        let output = folder.run(&format!("evil='a\u{202e}\x07b'; {line}"));
        assert!(
            output.code >= 2 && output.err.contains(r"a\u{202e}") && !output.err.contains('\x07'),
            "{line}: {}",
            output.err
        );
    }
}

#[test]
#[cfg(target_os = "linux")]
fn output_that_cannot_be_written_is_a_failure_but_a_closed_pipe_is_not() {
    let folder = Folder::new("full", &invariant::valid_timer());
    for flag in ["", "--json", "--show", "--help"] {
        let check = format!("ttsb-check cert.cbor --solver native {flag}");
        let full = folder.run(&format!("{check} >/dev/full"));
        assert!(full.code == 2 && full.err.contains("cannot write the output"), "{flag}: {}", full.err);
        let closed = folder.run(&format!("rm -f pipe; mkfifo pipe; exec 3<>pipe 4>pipe 3<&-; {check} >&4"));
        assert_eq!((closed.code, &*closed.err), (0, ""), "{flag}");
    }
}

#[test]
fn a_model_in_place_of_a_certificate_is_recognised() {
    let folder = Folder::new("model", &invariant::valid_timer());
    for text in ["<?xml version=\"1.0\"?><nta/>", "\u{feff}<nta/>", "clock x;", "// a comment"] {
        fs::write(folder.0.join("model"), text).unwrap();
        let output = folder.run("ttsb-check model");
        assert!(output.code == 2 && output.err.contains("`ttsb prove MODEL --emit CERT`"), "{}", output.err);
    }
    assert!(!folder.run("head -c 99 cert.cbor >cut; ttsb-check cut").err.contains("model"));
}

#[test]
fn a_talkative_solver_is_heard_and_hangs_nothing() {
    let cases = String::from_iter((0..6000).map(|i| format!("; A -> B if x>{i}")));
    let folder = Folder::new(
        "talkative",
        &network(&format!("clock x; process P; at A urgent{cases}")).always("1", "A: x<=0"),
    );
    // With `--smt2`, all the cases are in one query.
    let check = || folder.run("TTSB_Z3=./z3 ttsb-check cert.cbor --smt2 smt --time-limit 60");
    // It complains of each line of a query that no pipe can hold, and of more than it has read.
    folder.fake_z3("z3", "echo unsat;; *empty*) yes '(error \"what?\")'");
    assert!(check().err.contains(r#"z3 answered `(error "what?")`"#), "{}", check().err);
    folder.fake_z3("z3", "echo 'no licence' >&2; exit");
    assert!(check().err.contains("complained: no licence"), "{}", check().err);
    folder.fake_z3("z3", "yes warning | head -c 300000 >&2; echo unsat");
    assert_eq!(check().code, 0);
}

#[test]
fn smt2_leaves_only_the_files_of_this_check_and_of_other_people() {
    let folder = Folder::new("stale", &replacement::valid_replacement());
    fs::write(folder.0.join("other.cbor"), encode(&invariant::valid_timer().0)).unwrap();
    let files = |arguments: &str| {
        let listed = folder
            .run(&format!("ttsb-check {arguments} --solver native --smt2 smt >/dev/null; echo $(ls smt)"));
        listed.out.trim().replace(".smt2", "")
    };
    assert_eq!(files("cert.cbor"), "invariant-0 simulation-0");
    folder.run("cd smt; cp invariant-0.smt2 kept.smt2; echo '(exit)' >invariant-7.smt2");
    fs::write(folder.0.join("smt/simulation-9.smt2"), "(set-logic QF_RDL)\n(declare-const x0 Real) ; 0\n")
        .unwrap();
    assert_eq!(files("other.cbor"), "invariant-0 invariant-7 kept");
    folder.run("rm smt/kept.smt2 smt/invariant-7.smt2");
    assert_eq!(files("other.cbor --shard 1/2"), "invariant-0-share-1-of-2");
    assert_eq!(files("other.cbor --shard 2/2"), "invariant-0-share-1-of-2 invariant-0-share-2-of-2");
    assert_eq!(files("other.cbor --shard 2/3"), "invariant-0-share-2-of-3");
    assert_eq!(files("/dev/null"), "");
}
