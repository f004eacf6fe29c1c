//! Tables of commands with their verdicts: a model, a subcommand with its arguments, and what is expected.

use std::path::Path;

use ttsb::Verdict;
use ttsb_check::{Solver, format};

use crate::command_line::{Run, scratch};
use crate::harness::{Checked, require};
use crate::tools::{check, claimed};

fn run_table(table: &str) {
    let table = Path::new(env!("CARGO_MANIFEST_DIR")).join(table);
    let rows = std::fs::read_to_string(&table).unwrap();
    let folder = table.parent().unwrap();
    let failures =
        rows.lines().filter_map(|row| run_row(folder, row).err().map(|why| format!("{row}: {why}")));
    let failures = Vec::from_iter(failures);
    assert!(!rows.is_empty() && failures.is_empty(), "\n{}", failures.join("\n"));
}

fn run_row(folder: &Path, row: &str) -> Checked {
    let [model, command, expected, ..] = Vec::from_iter(row.split('\t'))[..] else {
        return Err("too short".into());
    };
    let (subcommand, arguments) = command.split_once(' ').unwrap_or((command, ""));
    let scratch = scratch();
    let path = scratch.path().join("cert.cbor");
    let run = Run::within(folder, &format!("{subcommand} {model} {arguments} --json --emit {path:?}"));
    let verdicts = run.verdicts();
    let as_expected = verdicts.iter().all(|verdict| expected.split('|').any(|allowed| allowed == verdict));
    require!(as_expected && !verdicts.is_empty(), "got {verdicts:?}\n{}", run.stderr);
    let (status, decided) = match verdicts[0].as_str() {
        "satisfied" => (0, Some(Verdict::Satisfied)),
        "not-satisfied" => (1, Some(Verdict::NotSatisfied)),
        "error" => (2, None),
        _ => (3, None),
    };
    require!(run.status == status, "the exit status is {}", run.status);
    require!(path.exists() == decided.is_some(), "a certificate goes with a decision, and only with one");
    if let Some(verdict) = decided {
        let bytes = std::fs::read(path).unwrap();
        check(&bytes, Solver::Native)?;
        require!(claimed(&format::decode(&bytes).unwrap()) == vec![verdict; verdicts.len()], "other claims");
    }
    Ok(())
}

#[test]
fn semantics() {
    run_table("tests/cases/semantics.tsv");
}

#[test]
fn language() {
    run_table("tests/cases/language.tsv");
}

#[test]
fn doubles() {
    run_table("tests/cases/doubles/doubles.tsv");
}

#[test]
fn simulation() {
    run_table("tests/cases/simulation.tsv");
}

#[test]
fn recorded_random_networks() {
    for table in ["reach", "refine", "replace"] {
        run_table(&format!("tests/cases/random/{table}.tsv"));
    }
}

#[test]
fn bundled_models() {
    run_table("models/examples.tsv");
}

#[test]
fn fidelity() {
    run_table("tests/cases/fidelity/fidelity.tsv");
}

#[test]
fn abstractions_and_rules() {
    run_table("tests/cases/abstract/rules.tsv");
}
