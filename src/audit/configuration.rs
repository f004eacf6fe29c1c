//! Compares the constants that a certificate is about with those that the auditor expects.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::findings::Setting;
use crate::uppaal::{Elaboration, Input};

/// The `--set` values of a call, with what they come to in its elaboration.
pub(super) fn settings(input: &Input, own: &Elaboration) -> Vec<Setting> {
    let values = values(own);
    let setting = |(name, written): &(String, String)| Setting {
        name: name.clone(),
        written: written.clone(),
        value: values.get(name.as_str()).map(|&value| value.to_owned()),
    };
    input.settings.iter().map(setting).collect()
}

/// The certificate's value of each constant that either side sets, and to which `expected` gives another.
///
/// `certified` is the model under the certificate's `settings`. The other constants are computed from these.
pub(super) fn departures(
    settings: &[Setting],
    certified: &Elaboration,
    (expected_input, expected): (&Input, &Elaboration),
) -> Vec<Setting> {
    let [certified, intended] = [certified, expected].map(values);
    let unset = expected_input.settings.iter().filter_map(|(name, _)| {
        let value = (*certified.get(name.as_str())?).to_owned();
        Some(Setting { name: name.clone(), written: value.clone(), value: Some(value) })
    });
    let named = settings.iter().cloned().chain(unset).unique_by(|setting| setting.name.clone());
    named.filter(|setting| setting.value.as_deref() != intended.get(setting.name.as_str()).copied()).collect()
}

fn values(own: &Elaboration) -> FxHashMap<&str, &str> {
    // Of two constants with one name, the first takes the setting.
    let globals = own.origins.constants.iter().rev().filter(|constant| constant.owner.is_none());
    globals.map(|constant| (&*constant.name, &*constant.value)).collect()
}
