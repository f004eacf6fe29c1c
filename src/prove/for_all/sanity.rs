//! The sanity checks under `--for-all`. Each is asked of every size, like a query.

use rustc_hash::FxHashSet;

use super::Progress;
use crate::answer::{Answer, Verdict};
use crate::uppaal::{ERROR_FREEDOM, Query};
use crate::vacuity::{Facts, Vacuity};

impl Progress<'_> {
    /// Opens the sanity checks of the satisfied queries. They start at a size that every proof covers.
    pub(super) fn open_sanity_checks(&mut self) {
        let satisfied = self.answers.iter().filter(|answer| answer.verdict == Verdict::Satisfied);
        let mut wanted = FxHashSet::from_iter(
            satisfied.filter_map(|answer| self.queries.get(answer.number - 1)).flat_map(Query::sanity_checks),
        );
        let is_error_free = |answer: &Answer| answer.error_free && answer.for_all.is_some();
        if self.answers.iter().any(Answer::is_decided) && !self.answers.iter().any(is_error_free) {
            wanted.insert(ERROR_FREEDOM.to_owned());
        }
        let least = self.answers.iter().filter_map(|answer| Some(answer.for_all.as_ref()?.from)).max();
        for number in 1..=self.queries.len() {
            if self.is_sanity_check(number) && wanted.contains(&self.queries[number - 1].formula) {
                self.open_query(number, least.unwrap_or(self.least));
            }
        }
    }

    /// Takes the answers to the sanity checks out of the list, and draws the vacuity of the others from them. Returns
    /// a run-time error that one has met.
    pub(super) fn apply_sanity_checks(&mut self) -> Option<String> {
        let checks: Vec<Answer>;
        (checks, self.answers) =
            std::mem::take(&mut self.answers).into_iter().partition(|it| self.is_sanity_check(it.number));
        let mut warnings = Vec::new();
        for answer in self
            .answers
            .iter_mut()
            .filter(|answer| answer.verdict == Verdict::Satisfied && answer.for_all.is_some())
        {
            let Some(query) = self.queries.get(answer.number - 1) else { continue };
            let is_satisfied = |formula: &str| {
                let check = checks.iter().find(|check| check.formula == formula && check.is_decided())?;
                Some(check.verdict == Verdict::Satisfied)
            };
            let vacuity =
                Vacuity::of(query, &Facts { is_settled_initially: false, has_no_value: false, is_satisfied });
            answer.vacuous = vacuity.reason().map(str::to_owned);
        }
        for check in checks.iter().filter(|check| !check.is_decided()) {
            let reason = check.reason.as_deref().unwrap_or_default();
            warnings.push(format!("warning: the sanity check `{}` is not decided: {reason}", check.formula));
        }
        self.certificate.sanity_checks = checks.iter().filter(|check| check.is_decided()).count() as u32;
        self.note(warnings);
        checks
            .into_iter()
            .find(|check| check.formula == ERROR_FREEDOM && check.verdict == Verdict::Error)?
            .reason
    }
}
