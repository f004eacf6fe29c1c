//! Notes on the rules that a query's plan does not use.

use itertools::Itertools;

use super::plans::Plan;
use crate::engines::compositional::Skipped;
use crate::grouping::grouped;
use crate::uppaal::Rule;

/// Queries with the same cause share a note.
pub(super) fn unused_rules<'p>(rules: &[Rule], plans: impl Iterator<Item = &'p Plan<'p>>) -> Vec<String> {
    let causes = plans
        .filter(|plan| !plan.query.is_sanity_check)
        .flat_map(|plan| causes(rules, plan).into_iter().map(|cause| (cause, plan.number)));
    let note = |alike: Vec<((String, String), usize)>| {
        let ((what, why), noun) = (&alike[0].0, if alike.len() == 1 { "query" } else { "queries" });
        format!("note: {what} {noun} {}: {why}", alike.iter().map(|(_, number)| number).format(","))
    };
    grouped(causes, |(cause, _)| cause.clone()).into_iter().map(note).collect()
}

/// What is not used, and why. A rule with a `for` is used if one of its instances is.
fn causes(rules: &[Rule], plan: &Plan) -> Vec<(String, String)> {
    if let Some(what) = plan.beyond_rules.filter(|_| !rules.is_empty()) {
        let why = format!("{what} does not carry over from an abstraction, so the whole system is searched");
        return vec![("no rule is used for".to_owned(), why)];
    }
    let written = grouped(rules.iter().zip(&plan.skipped), |(rule, _)| rule.written);
    let unused =
        written.into_iter().filter(|instances| instances.iter().all(|(_, skipped)| skipped.is_some()));
    let mut causes = Vec::from_iter(unused.map(|instances| {
        let why = match instances[0].1 {
            Some(Skipped::Observed) => "each conjunct reads the private state of its group",
            _ => "its group is not in the network that the earlier rules leave",
        };
        (format!("the rule `{}` is not used for", instances[0].0.label), why.to_owned())
    }));
    if plan.skipped.iter().any(Option::is_none) && !plan.is_compositional() {
        let (what, why) = match plan.replacements().next() {
            Some(_) => ("no rule is used for some conjuncts of", "they read the private state of a group"),
            None => (
                "no rule is used for",
                "a conjunct reads the private state of a group, and the others are symmetric to it",
            ),
        };
        causes.push((what.to_owned(), format!("{why}, so the whole system is searched")));
    }
    causes
}
