//! Judges each claim's vacuity, from the model and from the certificate's sanity checks.

use itertools::Itertools;
use rustc_hash::FxHashMap;
use ttsb_check::format::Certificate;
use ttsb_check::{Established, Verdict};

use super::findings::Audit;
use crate::answer::Bound;
use crate::budget::Meter;
use crate::network::Analysed;
use crate::uppaal::{self, Elaboration, Input, Reading};
use crate::vacuity::{Facts, Vacuity, settled_initially};

/// One for each claim. The labels of all claims must have been found to mean what was checked.
///
/// `own` is the elaboration of `input`, whose first queries are those labels. The antecedents are those of the
/// written queries that a claim answers, and else of its label. A sanity check of anything else has no effect.
pub(super) fn vacuity(
    certificate: &Certificate,
    audit: &Audit,
    input: &Input,
    own: &Elaboration,
) -> Vec<Vacuity> {
    let report = &audit.report;
    let written =
        own.queries.iter().filter_map(|query| Some((*audit.answered.claims.get(&query.formula)?, query)));
    let written = written.into_group_map();
    let settled_at = |size: Option<u32>| {
        let Some((size, for_all)) = size.zip(certificate.for_all.as_ref()) else { return settled(own) };
        let input = Input { for_all: Some(for_all.constant.clone()), ..input.clone() }.at_size(size);
        uppaal::elaborate_as(&input, Reading::of(certificate)).map_or(Vec::new(), |own| settled(&own))
    };
    let sizes = report.claims.iter().map(|claim| claim.holds_at).unique();
    let is_settled: FxHashMap<_, _> = sizes.map(|size| (size, settled_at(size))).collect();
    let checks =
        report.sanity_checks.iter().chain(&report.claims).into_group_map_by(|check| check.formula.as_str());
    let judge = |(index, claim): (usize, &Established)| {
        let Some(label) = own.queries.get(index).filter(|_| claim.verdict == Verdict::Satisfied) else {
            return Vacuity::NotVacuous;
        };
        let facts = Facts {
            is_settled_initially: is_settled[&claim.holds_at].get(index) == Some(&true),
            has_no_value: Bound::NoValue.is_among(claim),
            is_satisfied: |formula: &str| {
                let verdicts = checks.get(formula)?.iter().filter(|check| bears_on(check, claim));
                verdicts.map(|check| check.verdict == Verdict::Satisfied).min()
            },
        };
        let queries = written.get(&index).cloned().unwrap_or_else(|| vec![label]);
        let all = queries.into_iter().map(|query| Vacuity::of(query, &facts));
        all.min_by_key(|it| (it.reason().is_none(), *it != Vacuity::Unchecked)).unwrap_or(Vacuity::Unchecked)
    };
    report.claims.iter().enumerate().map(judge).collect()
}

fn settled(own: &Elaboration) -> Vec<bool> {
    let (analysed, queries) = (Analysed::new(&own.network, &own.origins), own.queries.iter().collect_vec());
    settled_initially(&analysed, &queries, Meter::free()).unwrap_or_default()
}

/// Under `--for-all`, a run must be of a size that the claim is about, and a proof must cover all of those.
fn bears_on(check: &Established, claim: &Established) -> bool {
    let Some(sizes) = &claim.for_all else { return true };
    check.holds_at.is_some_and(|size| size >= sizes.from)
        || check.for_all.as_ref().is_some_and(|proved| proved.from <= sizes.from)
}
