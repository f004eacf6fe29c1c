//! `ttsb verify`: runs the cases of a project file, and keeps their evidence. `docs/verify.md` describes it.

// Each module uses only those above it.
mod document;

mod expectation;
mod sweep;

mod project;

mod digests;
mod flags;
mod inputs;
mod memory;
mod results;
mod validation;

mod evidence;
mod judgement;

mod examination;

mod runner;

mod index;
mod json;
mod junit;
mod text;

use itertools::Itertools;

use super::arguments::warn_if_tiny;
use super::error::CallError;
use super::signals::{cancel_on_signal, is_cancelled};
use super::terminal::Stream::{Stderr, Stdout};
use super::terminal::{eprint, name, print_json};
use digests::Digests;
use evidence::{Evidence, File};
pub(super) use flags::Verify;
use inputs::Inputs;
use junit::JunitFile;
use project::{Case, Project};
use results::{CaseResult, Status};
use runner::Runner;

pub(super) fn verify(flags: &Verify) -> Result<u8, CallError> {
    run(flags).inspect_err(|error| {
        let junit = flags.junit.as_deref().filter(|_| !flags.list);
        junit.and_then(|path| JunitFile::withdraw(path, error).err()).into_iter().for_each(eprint);
    })
}

fn run(flags: &Verify) -> Result<u8, CallError> {
    warn_if_tiny(flags.memory_limit);
    let project = &Project::read(&flags.project)?;
    let cases = project.select(&flags.case)?;
    let locate = |fault| project.document.locate(fault);
    let inputs = &Inputs::read(project, &cases).map_err(locate)?;
    let model = |case: &Case| inputs.model(case).map_err(locate);
    for case in &cases {
        validation::validate(case, &model(case)?, &flags.prover_options(case)).map_err(locate)?;
    }
    if flags.list {
        match flags.json {
            true => print_json(json::list(&cases)),
            false => cases.iter().for_each(|case| Stdout.line(&case.name)),
        }
        return Ok(0);
    }

    let evidence = &Evidence::new(project, inputs);
    let junit =
        flags.junit.as_deref().map(|path| JunitFile::new(path, evidence, &project.cases)).transpose()?;
    let mut digests = Digests::default();
    inputs.iter().for_each(|(path, bytes)| digests.add(path, bytes));
    cancel_on_signal();
    let run = |case| {
        let model = model(case)?;
        let runner = Runner::new(flags, evidence, case, &model);
        let result = match (is_cancelled(), flags.check_only) {
            (true, _) => return Ok(runner.skip()),
            (_, true) => runner.check(&mut digests)?,
            (_, false) => runner.update(&mut digests)?,
        };
        if !flags.json {
            text::show_case(&result);
        }
        Ok::<_, CallError>(result)
    };
    let results: Vec<_> = cases.into_iter().map(run).try_collect()?;

    let ending = match (is_cancelled(), flags.case.is_empty(), flags.check_only) {
        (true, ..) => {
            Ending::new(Status::Undecided, "interrupted, so the index and the digests were left alone")
        }
        (_, false, true) => Ending::new(Status::Passed, "the digests are checked only without --case"),
        (_, false, false) => {
            Ending::new(Status::Passed, "a call without --case writes the index and the digests")
        }
        (_, true, true) => check_digests(project, evidence, digests)?,
        (_, true, false) => gather(project, evidence, &results, digests)?,
    };
    let status = results::status(&results).max(ending.status);
    if flags.json {
        print_json(json::results(status, &results, &ending.differences));
    }
    let stream = if flags.json { Stderr } else { Stdout };
    ending.differences.iter().for_each(|it| stream.quote(&format!("{}: ", File::Digests.name()), it));
    stream.line(format_args!("{}; {}", results::tally(&results), ending.remark));
    junit.iter().try_for_each(|junit| junit.write(&results, &ending.differences))?;
    Ok(status.exit_code())
}

/// What became of the evidence as a whole.
struct Ending {
    status: Status,
    remark: String,
    /// Between the list of digests and the files. They may quote the list.
    differences: Vec<String>,
}

impl Ending {
    fn new(status: Status, remark: impl Into<String>) -> Self {
        Self { status, remark: remark.into(), differences: Vec::new() }
    }
}

/// Writes the index, and then the list that covers it.
fn gather(
    project: &Project,
    evidence: &Evidence,
    results: &[CaseResult],
    mut digests: Digests,
) -> Result<Ending, CallError> {
    evidence.remove_obsolete(&project.cases)?;
    evidence.warn_of_strays(&project.cases);
    let index = evidence.write_page(File::Index, &index::page(&project.file, results, &digests), None)?;
    digests.insert(&File::Index.listed(), &index);
    evidence.write(File::Digests, digests.to_string().as_bytes())?;
    Ok(Ending::new(Status::Passed, format!("see {}", name(&evidence.path(File::Index)))))
}

fn check_digests(project: &Project, evidence: &Evidence, mut digests: Digests) -> Result<Ending, CallError> {
    evidence.warn_of_strays(&project.cases);
    let mut differences = Vec::new();
    match evidence.read(File::Index)? {
        Some(index) => digests.add(&File::Index.listed(), &index),
        None => differences.push(format!("{} is missing", File::Index.listed())),
    }
    match evidence.read(File::Digests)? {
        Some(list) => differences.extend(digests.differences(&String::from_utf8_lossy(&list))),
        None => differences = vec!["there is no such file".to_owned()],
    }
    let list = name(&evidence.path(File::Digests));
    Ok(match differences.is_empty() {
        true => Ending::new(Status::Passed, format!("{list} matches the files")),
        false => {
            Ending { differences, ..Ending::new(Status::Stale, format!("{list} does NOT match the files")) }
        }
    })
}
