//! Compares the constants that a certificate is about with those that the auditor expects.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::findings::Setting;
use crate::network::UNSHOWN_DOUBLE;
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
/// A double is the expected one only if both sides set it by the same text.
pub(super) fn departures(
    settings: &[Setting],
    certified: &Elaboration,
    (expected_input, expected): (&Input, &Elaboration),
) -> Vec<Setting> {
    let [certified, intended] = [certified, expected].map(values);
    let unset = expected_input.settings.iter().map(|(name, _)| {
        let value = certified.get(name.as_str()).map(|&value| value.to_owned());
        Setting {
            name: name.clone(),
            written: value.clone().unwrap_or_else(|| "(its own value)".to_owned()),
            value,
        }
    });
    let named = settings.iter().cloned().chain(unset).unique_by(|setting| setting.name.clone());
    let is_expected = |Setting { name, written, value }: &Setting| {
        let value = value.as_deref().filter(|value| !value.contains(UNSHOWN_DOUBLE));
        expected_input.settings.contains(&(name.clone(), written.clone()))
            || value.is_some_and(|value| intended.get(name.as_str()) == Some(&value))
    };
    named.filter(|setting| !is_expected(setting)).collect()
}

fn values(own: &Elaboration) -> FxHashMap<&str, &str> {
    // Of two constants with one name, the first takes the setting.
    let globals = own.origins.constants.iter().rev().filter(|constant| constant.owner.is_none());
    globals.map(|constant| (&*constant.name, &*constant.value)).collect()
}
