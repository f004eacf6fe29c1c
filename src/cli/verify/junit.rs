//! The results as JUnit XML: a suite for each case, and a test case for each query.

use std::path::Path;
use std::{fs, io};

use itertools::Itertools;
use quick_junit::{NonSuccessKind, Report, TestCase, TestCaseStatus, TestSuite};

use super::evidence::{Evidence, File};
use super::project::Case;
use super::results::{CaseResult, Status, quoted};
use crate::cli::error::CallError;
use crate::cli::files;
use crate::cli::output::{Output, folder};
use crate::cli::terminal::name;

const NAME: &str = "ttsb verify";

/// The file of `--junit`.
pub(super) struct JunitFile(Output);

impl JunitFile {
    /// Fails before any case runs if the file cannot be written, or holds anything else.
    pub fn new(path: &Path, evidence: &Evidence, cases: &[Case]) -> Result<Self, CallError> {
        // If this fails, so does the next line, which says why.
        fs::create_dir_all(folder(path)).ok();
        let output = evidence.other_output(path, cases)?;
        if output.holds_other_than(is_junit)? {
            return Err(CallError::OtherKind { path: name(path), expected: "JUnit XML" });
        }
        Ok(Self(output))
    }

    /// Replaces the JUnit file of an earlier call, if there is one, so that it does not pass for this call's.
    pub fn withdraw(path: &Path, error: &CallError) -> Result<(), CallError> {
        if !path.is_file() || !is_junit(&files::read_start(path, 256)?) {
            return Ok(());
        }
        let (mut report, mut suite) = (Report::new(NAME), TestSuite::new(NAME));
        suite.add_test_case(test_case(NAME, "the call", Status::Error, &error.to_string()));
        report.add_test_suite(suite);
        Self(Output::new(path, &[])?).save(&report)
    }

    /// `differences` are those between the list of digests and the files.
    pub fn write(&self, results: &[CaseResult], differences: &[String]) -> Result<(), CallError> {
        let mut report = Report::new(NAME);
        report.add_test_suites(results.iter().map(suite));
        if !differences.is_empty() {
            let (name, reason) = (File::Digests.listed(), differences.iter().map(|it| quoted(it)).join("\n"));
            let mut suite = TestSuite::new(&name);
            suite.add_test_case(test_case(&name, "the digests match the files", Status::Stale, &reason));
            report.add_test_suite(suite);
        }
        self.save(&report)
    }

    fn save(&self, report: &Report) -> Result<(), CallError> {
        self.0.write(|out| report.serialize(out).map_err(io::Error::other))
    }
}

fn is_junit(start: &[u8]) -> bool {
    String::from_utf8_lossy(start).contains("<testsuite")
}

fn suite(result: &CaseResult) -> TestSuite {
    let name = &result.case.name;
    let obstacle = result.obstacle.iter().map(|(_, reason)| reason.clone());
    let obstacle = obstacle.chain(result.rejection.as_deref().map(quoted)).join("\n");
    let mut suite = TestSuite::new(name);
    suite.add_properties(result.case.settings().map(|(constant, value)| (&*constant.name, &*value.text)));
    suite.add_properties(result.waiver().map(|waiver| ("waive-run-time-errors", waiver)));
    for query in &result.queries {
        let found = [query.result()].into_iter().chain(query.sizes()).join(" ");
        let reason = query.reason.as_ref().map_or(obstacle.clone(), |reason| format!("{found}: {reason}"));
        let mut test =
            test_case(name, &format!("[{}] {}", query.number, query.query.formula), query.status, &reason);
        test.set_system_out(legal(&found));
        suite.add_test_case(test);
    }
    if result.queries.iter().all(|query| query.status < result.status()) {
        suite.add_test_case(test_case(name, "the case as a whole", result.status(), &obstacle));
    }
    suite
}

/// An undecided query is an error and not skipped, so that no server shows it in green.
fn test_case(class: &str, name: &str, status: Status, reason: &str) -> TestCase {
    let mut outcome = match status {
        Status::Passed => TestCaseStatus::success(),
        Status::Stale | Status::Failed => TestCaseStatus::non_success(NonSuccessKind::Failure),
        Status::Undecided | Status::Error => TestCaseStatus::non_success(NonSuccessKind::Error),
    };
    let reason = legal(reason);
    outcome.set_type(status.to_string()).set_message(reason.lines().next().unwrap_or_default());
    outcome.set_description(reason);
    let mut test = TestCase::new(legal(name), outcome);
    test.set_classname(class);
    test
}

/// XML has no way to write these two characters. The crate removes the control characters.
fn legal(text: &str) -> String {
    text.replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")
}
