//! Finds likely mistakes in a model's synchronisations, without searching its states.

mod guards;
mod partners;
mod synchronisations;

use crate::engines::compositional::Finding;
use crate::network::Analysed;

/// The warnings come before the notes. None of them stands in the way of composition.
pub(crate) fn mistakes(analysed: &Analysed) -> Vec<Finding> {
    let edges = synchronisations::of_system(analysed);
    let mut findings = partners::missing(analysed, &edges);
    findings.extend(guards::stale(analysed, &edges));
    findings.sort_by_key(|finding| !finding.is_warning);
    findings
}
