//! Runs one case: audits the certificate that it has, and proves it again if that leaves anything open.

use std::sync::Arc;

use itertools::Itertools;
use ttsb::unstable::{ERROR_FREEDOM, failure_page};
use ttsb::{Event, Model, Outcome, Query};
use ttsb_check::format::digest;

use super::digests::Digests;
use super::evidence::{Evidence, File};
use super::examination::{Examined, Unusable, examine};
use super::flags::Verify;
use super::judgement::Judge;
use super::memory;
use super::project::Case;
use super::results::{Accepted, CaseResult, Status, quoted};
use crate::cli::error::CallError;
use crate::cli::progress::{self, Printer};
use crate::cli::signals::is_cancelled;
use crate::cli::terminal::Stream::Stderr;
use crate::cli::terminal::eprint;

pub(super) struct Runner<'a, 'c> {
    flags: &'a Verify,
    evidence: &'a Evidence,
    case: &'c Case,
    model: &'a Model,
    queries: Result<Vec<Query>, ttsb::Error>,
}

/// The certificate that a case has in the evidence.
struct Stored {
    /// `None` if there is no such file.
    digest: Option<String>,
    examined: Result<Examined, Unusable>,
    is_new: bool,
}

impl<'a, 'c> Runner<'a, 'c> {
    pub fn new(flags: &'a Verify, evidence: &'a Evidence, case: &'c Case, model: &'a Model) -> Self {
        Self { flags, evidence, case, model, queries: model.queries() }
    }

    /// Brings the case's files up to date, and adds those that are evidence to `digests`.
    pub fn update(&self, digests: &mut Digests) -> Result<CaseResult<'c>, CallError> {
        let mut stored = self.stored()?;
        let mut result = self.result(&stored, None);
        if let Some(reason) = self.reason_to_prove(&stored, &result).filter(|_| !is_cancelled()) {
            if stored.digest.is_some() {
                Stderr.quote(&format!("note: proving {} again: ", self.case.name), &reason);
            }
            self.evidence.prepare(self.certificate())?;
            let outcome = self.prove();
            if let Some(certificate) = &outcome.certificate {
                stored = self.better_of(stored, certificate)?;
            }
            result = self.result(&stored, Some(&outcome));
        }
        if stored.is_new || !is_cancelled() {
            digests.insert(&File::Report(&self.case.name).listed(), &self.write_report(&stored, &result)?);
        }
        self.list_certificate(&result, digests);
        Ok(result)
    }

    /// Proves and writes nothing. Adds the case's files to `digests` as they are.
    pub fn check(&self, digests: &mut Digests) -> Result<CaseResult<'c>, CallError> {
        let stored = self.stored()?;
        let mut result = self.result(&stored, None);
        let report = File::Report(&self.case.name);
        let page = self.evidence.read(report)?;
        page.iter().for_each(|page| digests.add(&report.listed(), page));
        if page.is_none() && stored.examined.is_ok() {
            result.obstacle = Some((Status::Stale, "there is no report".to_owned()));
        }
        if stored.examined.as_ref().is_err_and(Unusable::is_unchecked) {
            stored.digest.iter().for_each(|digest| digests.insert(&self.certificate().listed(), digest));
        } else {
            let of_case = result.obstacle.iter_mut().map(|(status, _)| status);
            let statuses = result.queries.iter_mut().map(|query| &mut query.status).chain(of_case);
            statuses
                .filter(|status| **status == Status::Undecided)
                .for_each(|status| *status = Status::Stale);
        }
        self.list_certificate(&result, digests);
        Ok(result)
    }

    /// The result of a case that a signal came before.
    pub fn skip(&self) -> CaseResult<'c> {
        let result =
            self.result(&Stored { digest: None, examined: Err(Unusable::Missing), is_new: false }, None);
        CaseResult {
            obstacle: Some((Status::Undecided, "interrupted".to_owned())),
            rejection: None,
            ..result
        }
    }

    fn certificate(&self) -> File<'c> {
        File::Certificate(&self.case.name)
    }

    fn list_certificate(&self, result: &CaseResult, digests: &mut Digests) {
        result.certificate.iter().for_each(|it| digests.insert(&self.certificate().listed(), &it.digest));
    }

    fn stored(&self) -> Result<Stored, CallError> {
        let bytes = self.evidence.read(self.certificate())?;
        let examined = bytes.as_deref().map_or(Err(Unusable::Missing), |bytes| self.examine(bytes));
        Ok(Stored { digest: bytes.as_deref().map(digest), examined, is_new: false })
    }

    fn examine(&self, certificate: &[u8]) -> Result<Examined, Unusable> {
        memory::release();
        let options = self.flags.checker_options(self.case);
        examine(self.case, self.model, certificate, &options, !self.flags.check_only)
    }

    fn reason_to_prove(&self, stored: &Stored, result: &CaseResult) -> Option<String> {
        match &stored.examined {
            // A new certificate would fare no better.
            Err(Unusable::SolverFailed(_)) => None,
            Err(unusable) => Some(unusable.to_string()),
            Ok(Examined { audit, .. }) => {
                // The report is drawn from the certificate, and must list what the index does.
                let claimed = audit.claims().map(|claim| &claim.established.formula);
                let is_in_order = claimed.eq(result.queries.iter().map(|it| &it.query.formula));
                let other_queries = (!is_in_order).then(|| "its queries have changed".to_owned());
                let open = result.queries.iter().filter(|query| query.status == Status::Undecided);
                let open =
                    open.map(|query| format!("query {}: {}", query.number, query.reason.iter().join("")));
                open.chain(result.obstacle.iter().map(|(_, reason)| reason.clone()))
                    .chain(other_queries)
                    .next()
            }
        }
    }

    fn prove(&self) -> Outcome {
        memory::release();
        let warnings = Arc::new(Warnings(self.case.name.clone()));
        let options = self.flags.prover_options(self.case);
        progress::run(options, warnings, true, |options| self.model.prove(&[], &[], options))
    }

    /// Stores a new certificate, unless the old one may decide more.
    fn better_of(&self, old: Stored, certificate: &[u8]) -> Result<Stored, CallError> {
        let store = || self.evidence.write(self.certificate(), certificate);
        let is_old_worthless = old.examined.as_ref().is_err_and(|unusable| !unusable.is_unchecked());
        if is_old_worthless {
            // If the check is cut short, the proof is kept, and no older report passes for its result.
            self.write_failure_page("the check has not finished", Some(&digest(certificate)))?;
            store()?;
        }
        let new =
            Stored { digest: Some(digest(certificate)), examined: self.examine(certificate), is_new: true };
        let merit = |stored: &Stored| {
            let has_coverage = !stored.examined.as_ref().ok()?.lacks_coverage;
            let queries = self.result(stored, None).queries;
            let decided = queries.iter().filter(|query| query.status != Status::Undecided).count();
            Some((decided, queries.iter().filter(|query| query.certified().is_some()).count(), has_coverage))
        };
        match is_old_worthless || (new.examined.is_ok() && merit(&new) >= merit(&old)) {
            true => store().map(|()| new),
            false => Ok(old),
        }
    }

    fn result(&self, stored: &Stored, outcome: Option<&Outcome>) -> CaseResult<'c> {
        let (case, audit) = (self.case, stored.examined.as_ref().ok().map(|examined| &examined.audit));
        let judge = Judge { case, model: self.model, options: &self.flags.prover_options(case) };
        let answers = outcome.map_or(&[][..], |outcome| &outcome.answers);
        let query = |(number, query)| {
            judge.query(number, query, audit, answers.iter().find(|answer| answer.number == number))
        };
        let mut queries = (1..).zip(self.queries.iter().flatten()).map(query).collect_vec();
        let obstacle = self.obstacle(stored, outcome);
        if let (Some((status, _)), None) = (&obstacle, audit) {
            // The case's own reason stands for those of its queries.
            let is_refusal = outcome.is_some_and(|outcome| outcome.refusal().is_some());
            for query in queries.iter_mut().filter(|query| is_refusal || query.status < Status::Error) {
                (query.status, query.reason) = (*status, None);
            }
        }
        let certificate = audit.map(|audit| Accepted {
            digest: audit.report.digest.clone(),
            is_reused: !stored.is_new,
            is_error_free: audit.is_error_free(),
            wraps: audit.wraps,
            is_core: audit.report.is_core(),
            error: stored.examined.as_ref().ok().and_then(|it| it.recorded_error.as_deref()).map(quoted),
            leaves_out_queries: audit
                .unclaimed()
                .iter()
                .any(|it| it.number.is_none() && it.formula != ERROR_FREEDOM),
        });
        let rejection = stored.examined.as_ref().err().filter(|_| stored.digest.is_some());
        CaseResult { case, queries, obstacle, certificate, rejection: rejection.map(Unusable::to_string) }
    }

    fn obstacle(&self, stored: &Stored, outcome: Option<&Outcome>) -> Option<(Status, String)> {
        if let Some((reason, answer)) = outcome.and_then(|it| it.refusal().zip(it.answers.first())) {
            let status =
                if answer.verdict == ttsb::Verdict::Error { Status::Error } else { Status::Undecided };
            return Some((status, reason.to_owned()));
        }
        if let Err(fault) = &self.queries {
            return Some((Status::Error, fault.to_string()));
        }
        let unusable = match &stored.examined {
            Ok(Examined { recorded_error: Some(error), .. }) if self.case.definition.waiver.is_none() => {
                return Some((Status::Error, quoted(error)));
            }
            Ok(it) => {
                return it.lacks_coverage.then(|| (Status::Undecided, "the coverage is not complete".into()));
            }
            Err(unusable) => unusable,
        };
        let (status, reason) = match unusable {
            Unusable::FaultyModel(faults) => (Status::Error, faults.as_str()),
            Unusable::SolverFailed(cause) => (Status::Undecided, cause.as_str()),
            // The prover decided nothing, and has a reason for each query.
            _ if outcome.is_some_and(|it| !it.answers.iter().any(ttsb::Answer::is_decided)) => return None,
            Unusable::Missing => (Status::Undecided, "there is no certificate"),
            _ if stored.is_new && !unusable.is_unchecked() => {
                (Status::Error, "the prover's new certificate was refused, which is a fault in ttsb")
            }
            _ => (Status::Undecided, "no certificate was accepted"),
        };
        Some((status, reason.to_owned()))
    }

    /// Gives the page's digest.
    fn write_report(&self, stored: &Stored, result: &CaseResult) -> Result<String, CallError> {
        let digest = stored.digest.as_deref();
        match stored.examined.as_ref().ok().and_then(|examined| examined.page.as_ref()) {
            Some(page) => self.evidence.write_page(File::Report(&self.case.name), page, digest),
            None => {
                self.write_failure_page(result.rejection.as_deref().unwrap_or("nothing was decided"), digest)
            }
        }
    }

    fn write_failure_page(&self, reason: &str, certificate: Option<&str>) -> Result<String, CallError> {
        let page = failure_page(&self.certificate().name(), reason);
        self.evidence.write_page(File::Report(&self.case.name), &page, certificate)
    }
}

/// Prints the prover's warnings and notes under the name of their case.
struct Warnings(String);

impl Printer for Warnings {
    fn show(&self, event: Event<'_>) {
        if let Event::Note(note) = event {
            eprint(format_args!("{}: {note}", self.0));
        }
    }
}
