//! Compares a certificate of `--for-all` with the model: its family with the model read for every size, and each
//! nested certificate with the model at that size.

use itertools::Itertools;
use ttsb_check::format::{self, Certificate, ForAll, Instance};
use ttsb_check::{Established, Report};

use super::claims::{Compared, Extent, compare, is_name};
use super::samples::first_difference;
use crate::network::Origins;
use crate::uppaal::{self, Elaboration, Input, Reading, Refusal, Task};

/// How many instances of a family are compared with the model at their size.
const SAMPLED_SIZES: u32 = 3;

/// A network of the certificate, and the model as it was compared with that.
pub(crate) struct Counterpart {
    pub elaboration: Elaboration,
    pub(super) is_numbered_alike: bool,
}

impl Counterpart {
    /// Where the parts of the certificate's network were written, if it numbers them as the front end does.
    pub fn origins(&self) -> Option<&Origins> {
        self.is_numbered_alike.then_some(&self.elaboration.origins)
    }
}

#[derive(Default)]
pub(super) struct ComparedSizes {
    /// Not yet safe to print.
    pub differences: Vec<String>,
    pub pattern: Option<Counterpart>,
    /// One for each instance, unless there is a difference.
    pub instances: Vec<(Certificate, Counterpart)>,
}

/// The first queries of `input` are the claims' labels.
pub(super) fn compare_sizes(
    certificate: &Certificate,
    report: &Report,
    for_all: &ForAll,
    input: &Input,
    extent: Extent,
) -> ComparedSizes {
    let (constant, mut found) = (&for_all.constant, ComparedSizes::default());
    if !is_name(constant) || input.settings.iter().any(|(name, _)| name == constant) {
        found.differences.push(format!("its size `{constant}` is not a name, or has a setting"));
        return found;
    }
    let input = &Input { for_all: Some(constant.clone()), ..input.clone() };
    if for_all.family.is_some() {
        found.pattern =
            counterpart(certificate, input, extent, &format!("for every {constant}"), &mut found.differences);
        if found.differences.is_empty() {
            let claims = [&report.claims[..], &report.sanity_checks].concat();
            found.differences.extend(cross_check(certificate, &claims, input));
        }
    }
    for Instance { size, certificate } in &for_all.instances {
        let nested = format::decode(certificate).expect("the checker has read it");
        let mut input = input.at_size(*size);
        if let Task::Prove { formulas, .. } = &mut input.task {
            *formulas = nested.claims.iter().map(|claim| claim.formula.clone()).collect();
        }
        let model =
            counterpart(&nested, &input, extent, &format!("at {constant} = {size}"), &mut found.differences);
        found.instances.extend(model.map(|model| (nested, model)));
    }
    found
}

fn counterpart(
    certificate: &Certificate,
    input: &Input,
    extent: Extent,
    sizes: &str,
    differences: &mut Vec<String>,
) -> Option<Counterpart> {
    match uppaal::elaborate_as(input, Reading::of(certificate)) {
        Ok(elaboration) => {
            let Compared { differences: found, is_numbered_alike } =
                compare(certificate, input, &elaboration, extent);
            differences.extend(found.iter().map(|difference| format!("{sizes}, {difference}")));
            Some(Counterpart { elaboration, is_numbered_alike })
        }
        Err(refusal) => {
            differences.push(unreadable(sizes, &refusal));
            None
        }
    }
}

fn unreadable(sizes: &str, refusal: &Refusal) -> String {
    let fault = refusal.diagnostics.first().map_or(String::new(), |fault| {
        let place = fault.place.as_ref().map_or(String::new(), |place| format!(" ({place})"));
        format!(": {}{place}", fault.message)
    });
    format!("the model cannot be read {sizes}{fault}")
}

/// Compares the checker's first instances with the model at those sizes. This also catches a least size at which
/// the model cannot be read.
///
/// The comparison of the patterns has shown that the certificate is about the model. This guards against a fault in the
/// front end's reading of a pattern, or in the checker's instantiation.
fn cross_check(certificate: &Certificate, claims: &[Established], input: &Input) -> Option<String> {
    let constant = input.for_all.as_ref()?;
    let least = claims.iter().filter_map(|claim| Some(claim.for_all.as_ref()?.from)).sorted().dedup();
    let sizes = least.flat_map(|least| least..least + SAMPLED_SIZES).sorted().dedup();
    sizes.into_iter().find_map(|size| {
        let own = match uppaal::elaborate_as(&input.at_size(size), Reading::of(certificate)) {
            Ok(own) => own,
            Err(refusal) => return Some(unreadable(&format!("at {constant} = {size}"), &refusal)),
        };
        let difference = match ttsb_check::instantiate(certificate, size) {
            Ok(instance) => first_difference(certificate, &instance, &own, claims, size)?,
            Err(fault) => fault.to_string(),
        };
        Some(format!("at {constant} = {size}, the certificate's family differs from the model: {difference}"))
    })
}
