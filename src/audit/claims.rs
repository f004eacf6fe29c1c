//! Compares each claim with what its label means in the model.

use itertools::Itertools;
use rustc_hash::FxHashSet;
use ttsb_check::format::{Certificate, Claim, Provenance, Question, Role, Source, Statement};

use super::compare::{Comparison, Unused};
use crate::engines::compositional::open_interface;
use crate::network::Analysed;
use crate::prove::refinement_formula;
use crate::uppaal::{Elaboration, Input, Query, Refinement};

/// How much of the two networks must be the same.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Extent {
    /// All that the claims' meaning depends on.
    Claims,
    /// The abstractions too, and every cell.
    Everything,
}

pub(super) struct Compared {
    /// Not yet safe to print.
    pub differences: Vec<String>,
    pub is_numbered_alike: bool,
}

pub(super) fn sources(provenance: &Provenance, role: Role) -> impl Iterator<Item = &Source> {
    provenance.sources.iter().filter(move |source| source.role == role)
}

/// `own` is the elaboration of `input`, whose first queries are the claims' labels.
pub(super) fn compare(
    certificate: &Certificate,
    input: &Input,
    own: &Elaboration,
    extent: Extent,
) -> Compared {
    let Certificate { provenance, network, claims, .. } = certificate;
    let analysed = Analysed::new(&own.network, &own.origins).with_pattern(own.pattern.as_ref());
    let family = certificate.for_all.as_ref().and_then(|for_all| for_all.family.as_ref());
    let mut comparison = Comparison::new(network, family, &analysed);
    compare_settings(&mut comparison, &input.settings);
    comparison.processes("the system", [&network.system, &own.network.system]);
    match &own.refinement {
        Some(refinement) => {
            compare_refinements(
                &mut comparison,
                certificate,
                &refinement_formula(input),
                refinement,
                &analysed,
            );
        }
        None => {
            for (index, claim) in claims.iter().enumerate().filter(|(_, claim)| !is_nested(claim)) {
                match claim.statement.question() {
                    Some(question) => compare_query(&mut comparison, claim, &question, &own.queries[index]),
                    None => comparison.differ(of_another_kind(claim)),
                }
            }
        }
    }
    let is_total = extent == Extent::Everything;
    if is_total {
        let [certified, own] =
            [network, &own.network].map(|network| Vec::from_iter(0..network.processes.len() as u32));
        comparison.processes("the list of all processes", [&certified, &own]);
    }
    // Abstractions and their files bring cells of their own, which need not match.
    let is_model_alone = provenance.rules.is_empty() && sources(provenance, Role::With).next().is_none();
    comparison
        .cells(&Unused { own: is_total || input.with.is_empty(), certified: is_total || is_model_alone });
    let Comparison { differences, is_numbered_alike, .. } = comparison;
    Compared { differences: differences.into_iter().unique().collect(), is_numbered_alike }
}

/// Whether a claim only repeats one of a nested certificate, which is compared on its own.
fn is_nested(claim: &Claim) -> bool {
    matches!(claim.statement, Statement::AtSize { .. })
}

/// Anything else could hide a second assignment, or a comment that hides the value that is shown.
pub(super) fn is_name(name: &str) -> bool {
    name.chars().all(|c| c.is_alphanumeric() || "_$#".contains(c))
}

/// Makes sure that each setting does only what the audit shows it to do.
fn compare_settings(comparison: &mut Comparison, settings: &[(String, String)]) {
    for (name, _) in settings.iter().filter(|(name, _)| !is_name(name)) {
        comparison.differ(format!("the certificate sets `{name}`, which is not a name"));
    }
}

fn compare_query(
    comparison: &mut Comparison,
    Claim { formula, .. }: &Claim,
    claimed: &Question,
    own: &Query,
) {
    match &own.meaning {
        Err(fault) => {
            comparison.differ(format!("`{formula}` is no query about the model: {}", fault.message));
        }
        Ok(_) if own.formula != *formula => {
            comparison.differ(format!(
                "the claim `{formula}` is labelled wrongly: that reads as `{}`",
                own.formula
            ));
        }
        Ok(meaning) => comparison.question(formula, [claimed, meaning]),
    }
}

fn compare_refinements(
    comparison: &mut Comparison,
    certificate: &Certificate,
    label: &str,
    own: &Refinement,
    analysed: &Analysed,
) {
    let interface = open_interface(analysed, own);
    let mut compared = FxHashSet::default();
    for claim @ Claim { formula, statement, .. } in
        certificate.claims.iter().filter(|claim| !is_nested(claim))
    {
        let &Statement::Refinement(index) = statement else {
            comparison.differ(of_another_kind(claim));
            continue;
        };
        if formula != label {
            comparison.differ(format!("the claim `{formula}` is labelled wrongly: it is about `{label}`"));
        }
        if compared.insert(index) {
            let simulation = &certificate.simulations[index as usize];
            comparison.processes("the group", [&simulation.group, &own.group]);
            comparison.processes("the abstraction", [&simulation.abstraction, &own.abstraction]);
            comparison.interface(&simulation.interface, &interface);
        }
    }
}

fn of_another_kind(claim: &Claim) -> String {
    format!("the claim `{}` is not of the kind that the certificate's call makes", claim.formula)
}
