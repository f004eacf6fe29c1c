//! The results as JUnit XML: a suite for each case, and a test case for each query.

use std::io;
use std::path::Path;

use itertools::Itertools;
use quick_junit::{NonSuccessKind, Report, TestCase, TestCaseStatus, TestSuite};
use ttsb_check::terminal::printable;

use super::evidence::{Evidence, File};
use super::project::Case;
use super::results::{CaseResult, Status};
use crate::cli::error::CallError;
use crate::cli::output::Output;
use crate::cli::terminal::name;

/// The file of `--junit`.
pub(super) struct JunitFile(Output);

impl JunitFile {
    /// Fails before any case runs if the file cannot be written, or holds anything else.
    pub fn new(path: &Path, evidence: &Evidence, cases: &[Case]) -> Result<Self, CallError> {
        let output = evidence.other_output(path, cases)?;
        if output.holds_other_than(|start| String::from_utf8_lossy(start).contains("<testsuite"))? {
            return Err(CallError::OtherKind { path: name(path), expected: "JUnit XML" });
        }
        Ok(Self(output))
    }

    /// `differences` are those between the list of digests and the files.
    pub fn write(&self, results: &[CaseResult], differences: &[String]) -> Result<(), CallError> {
        let mut report = Report::new("ttsb verify");
        report.add_test_suites(results.iter().map(suite));
        if !differences.is_empty() {
            let (name, reason) = (File::Digests.listed(), differences.iter().map(|it| quoted(it)).join("\n"));
            let mut suite = TestSuite::new(&name);
            suite.add_test_case(test_case(&name, "the digests match the files", Status::Stale, &reason));
            report.add_test_suite(suite);
        }
        self.0.write(|out| report.serialize(out).map_err(io::Error::other))
    }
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

fn quoted(untrusted: &str) -> String {
    printable(untrusted, 2000)
}

/// XML has no way to write these two characters. The crate removes the control characters.
fn legal(text: &str) -> String {
    text.replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")
}
