//! What the comparison of a certificate with a model finds.

use std::fmt;

use ttsb_check::{Established, Report};

use super::written::{Answered, Origin, Unclaimed};
use crate::trace::notation::{printable, whereabouts};
use crate::uppaal::{self, Diagnostic};
use crate::vacuity::Vacuity;

/// The comparison of a valid certificate with a model.
///
/// A certificate may be hostile, and the texts here may quote it: escape them before you print them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Audit {
    /// The checker's report, with the solver and the digest. Its claims are about the certificate's own
    /// network, even if the audit did not pass.
    pub report: Report,
    /// For people: how the certificate differs from the model. The audit passed if there is nothing.
    pub differences: Vec<String>,
    /// The certificate's `--set` values. Its claims hold only with these.
    pub settings: Vec<Setting>,
    /// The names of the files of [`Model::with`](crate::Model::with) that the claims depend on.
    pub needed_files: Vec<String>,
    /// Whether the claims take integers to wrap at 32 bits, so that an overflow is no error.
    pub wraps: bool,
    /// For people: what changes no claim, such as that the model's comments have changed.
    pub notes: Vec<String>,
    /// The constant of `--for-all`, if the certificate was made with that. The claims' sizes are its values.
    pub size_constant: Option<String>,
    /// False if the claims of `--for-all` leave out the value that the model gives that constant.
    pub(super) covers_own_size: bool,
    pub(super) departures: Vec<Setting>,
    /// Whether the auditor has named a configuration.
    pub(crate) expects_settings: bool,
    pub(crate) answered: Answered,
    /// These two have one entry for each claim, if the audit passed.
    pub(crate) vacuity: Vec<Vacuity>,
    pub(crate) caveats: Vec<Option<String>>,
    pub(crate) remarks: Vec<Diagnostic>,
}

/// A claim that has been checked, and found to be about the model.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Claim<'a> {
    /// What the checker established. Its `formula` means in the model what was checked.
    pub established: &'a Established,
    /// The number of its query, as the prover counts them.
    pub number: usize,
    /// Whether it shows less than it seems to. The sanity checks that this rests on have been checked too.
    pub vacuity: Vacuity,
    /// Where the query that it answers is written, if anywhere.
    pub origin: Option<Origin>,
    /// For people, with `--for-all`: such as `for every N from 1`, or `at N = 5`.
    pub sizes: Option<String>,
    /// For people, if its proof does not rule out run-time errors, or does only up to some size.
    pub caveat: Option<String>,
}

/// A warning or a note on how the model was read. It displays with the line of the source.
#[derive(Clone, Copy, Debug)]
pub struct Remark<'a>(&'a Diagnostic);

/// A `--set` value of a certificate. It displays as `N = 4`, or as `N = 4, written as 2 * K`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Setting {
    /// The name of the constant.
    pub name: String,
    /// The expression that replaced its initialiser.
    pub written: String,
    /// The value of that expression.
    pub(super) value: Option<String>,
}

impl Audit {
    pub(super) fn new(report: &Report, differences: Vec<String>) -> Self {
        let (settings, needed_files, wraps, notes, answered, remarks) = Default::default();
        let (departures, expects_settings, vacuity) = Default::default();
        let (report, size_constant, covers_own_size) = (report.clone(), None, true);
        Self {
            report,
            differences,
            settings,
            needed_files,
            wraps,
            notes,
            size_constant,
            covers_own_size,
            departures,
            expects_settings,
            answered,
            vacuity,
            caveats: Vec::new(),
            remarks,
        }
    }

    /// Whether the certificate is about this model, whichever verdicts it proves.
    pub fn passed(&self) -> bool {
        self.differences.is_empty()
    }

    /// The certificate's claims, in order. There are none unless the audit passed.
    pub fn claims(&self) -> impl Iterator<Item = Claim<'_>> {
        (0..self.vacuity.len()).filter_map(|index| self.claim(index))
    }

    /// The claim that answers a query of the model or of its query file, if the audit passed.
    pub fn claim_for(&self, formula: &str) -> Option<Claim<'_>> {
        self.claim(*self.answered.claims.get(formula)?)
    }

    fn claim(&self, index: usize) -> Option<Claim<'_>> {
        let established = self.report.claims.get(index).filter(|_| self.passed())?;
        Some(Claim {
            established,
            number: self.answered.numbers[index],
            vacuity: self.vacuity[index].clone(),
            origin: self.answered.answers[index].as_ref().map(|query| query.origin),
            sizes: self.size_constant.as_ref().and_then(|constant| sizes(established, constant)),
            caveat: self.caveats[index].clone(),
        })
    }

    /// The certificate's values of the constants in which it departs from the model: from the values of
    /// [`Model::set`](crate::Model::set), and else from the model's own.
    pub fn departures(&self) -> impl Iterator<Item = &Setting> {
        self.departures.iter()
    }

    /// The queries that have no claim.
    pub fn unclaimed(&self) -> &[Unclaimed] {
        &self.answered.unclaimed
    }

    /// The front end's warnings and notes on how it read the model.
    pub fn remarks(&self) -> impl Iterator<Item = Remark<'_>> {
        self.remarks.iter().map(Remark)
    }
}

/// The sizes that a claim of `--for-all` is about.
pub(crate) fn sizes(claim: &Established, constant: &str) -> Option<String> {
    let one = claim.fails_at.or(claim.holds_at).map(|size| format!("at {constant} = {size}"));
    claim.for_all.as_ref().map(ToString::to_string).or(one)
}

/// The first claim or sanity check whose proof rules out run-time errors at the sizes that this claim is about. A claim
/// about every size is taken at its least.
pub(super) fn rules_out_errors(report: &Report, claim: &Established) -> Option<usize> {
    let least = |claim: &Established| {
        claim.for_all.as_ref().map(|every| every.from).or(claim.fails_at).or(claim.holds_at)
    };
    report.claims.iter().chain(&report.sanity_checks).position(|other| {
        other.error_free
            && least(other) <= least(claim)
            && other.error_free_up_to.is_none_or(|most| least(claim) <= Some(most))
    })
}

/// For each claim, a warning if its proof does not rule out run-time errors. `numbers` are those of the claims.
pub(crate) fn caveats(report: &Report, numbers: &[usize]) -> Vec<Option<String>> {
    let caveat = |claim: &Established| {
        if let (Some(most), Some(every)) = (claim.error_free_up_to, &claim.for_all) {
            let constant = printable(&every.constant);
            return Some(format!(
                "run-time errors are ruled out for {constant} up to {most}; past that, an identity or a count need not \
                 fit its variable"
            ));
        }
        let other = match rules_out_errors(report, claim).map(|index| numbers.get(index)) {
            Some(Some(number)) => format!("; that of claim {number} does"),
            Some(None) => "; a sanity check does".to_owned(),
            None => String::new(),
        };
        let proof = if claim.compositional { "proved by composition, which" } else { "its proof" };
        (!claim.error_free).then(|| format!("{proof} does not show freedom from run-time errors{other}"))
    };
    report.claims.iter().map(caveat).collect()
}

/// The parts that the command line prints. They may change in any release.
#[doc(hidden)]
impl<'a> Remark<'a> {
    /// `warning` or `note`.
    pub fn severity(self) -> String {
        self.0.severity.to_string()
    }

    /// The remark, without its place.
    pub fn message(self) -> &'a str {
        &self.0.message
    }

    /// Such as `model.xml:12:9`.
    pub fn place(self) -> Option<String> {
        self.0.place.as_ref().map(ToString::to_string)
    }

    /// Such as `model.xml:12:9, in the edge a -> b of P`.
    pub fn whereabouts(self) -> Option<String> {
        self.0.place.as_ref().map(whereabouts)
    }
}

impl fmt::Display for Remark<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let written = uppaal::uncommented(&self.written);
        match self.value.as_ref().filter(|&value| *value != written) {
            Some(value) => write!(f, "{} = {value}, written as {written}", self.name),
            None => write!(f, "{} = {written}", self.name),
        }
    }
}
