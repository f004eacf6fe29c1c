//! The flags of `verify`, and the options that they make with a case's own.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use ttsb_check::{parse_seconds, parse_size};

use super::project::Case;
use crate::cli::checking::Solving;
use crate::cli::signals;

#[derive(Args)]
#[command(after_help = "\
Examples:
  ttsb verify --junit junit.xml
  ttsb verify --list | parallel ttsb verify --case {} --threads 1; ttsb verify
  ttsb verify --check-only

Exit status, by the first that applies:
  2  a model or a query is faulty, or the project file or the call is wrong
  1  a result is not as expected; or, with --check-only, evidence is stale or missing
  3  a query is undecided
  0  every case has passed")]
pub struct Verify {
    /// The project file; the evidence is kept beside it, in evidence/
    #[arg(value_name = "FILE", default_value = "ttsb.toml")]
    pub(super) project: PathBuf,
    /// Print the name of each case, and run none
    #[arg(long, conflicts_with_all = ["check_only", "junit"])]
    pub(super) list: bool,
    /// Run only this case, or all the values of this `[[case]]`; the index and the digests are left alone
    #[arg(long, value_name = "NAME")]
    pub(super) case: Vec<String>,
    /// Check the evidence as it is: prove nothing, and change none of it
    #[arg(long)]
    pub(super) check_only: bool,
    /// Write the results as JUnit XML, with one test case for each query
    #[arg(long, value_name = "FILE")]
    pub(super) junit: Option<PathBuf>,
    /// Print one JSON object
    #[arg(long)]
    pub(super) json: bool,
    #[command(flatten)]
    solving: Solving,
    /// Stop each proof and each check after this long, whatever the case's own limit is
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    time_limit: Option<Duration>,
    /// Stop each at this much memory, such as 512M or 8G, whatever the case's own limit is
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    pub(super) memory_limit: Option<u64>,
}

impl Verify {
    pub(super) fn prover_options(&self, case: &Case) -> ttsb::Options {
        let mut options = ttsb::Options::default().with_handle(&signals::HANDLE);
        options.threads = self.solving.threads.map_or(options.threads, usize::from);
        (options.time_limit, options.memory_limit) = self.limits(case);
        options.sanity_checks = true;
        options.coverage = case.definition.coverage;
        options.core = case.definition.core;
        options
    }

    pub(super) fn checker_options(&self, case: &Case) -> ttsb_check::Options {
        let mut options = self.solving.options();
        (options.time_limit, options.memory_limit) = self.limits(case);
        options
    }

    fn limits(&self, Case { definition, .. }: &Case) -> (Option<Duration>, Option<u64>) {
        (self.time_limit.or(definition.time_limit), self.memory_limit.or(definition.memory_limit))
    }
}
