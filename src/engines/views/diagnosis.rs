//! Says why views are too coarse for a goal, and which components would have to be seen together.

use itertools::Itertools;

use super::fixpoint::Fixpoint;
use super::plan::Division;
use super::search::Requirement;
use crate::engines::objective::Objective;
use crate::trace::notation::{expression, shortened};

/// How many characters of a conjunct are shown.
const SHOWN_CHARACTERS: usize = 120;

/// Those of the goals that have a requirement which may be violated, each with a diagnosis.
pub(super) fn failures(fixpoint: &Fixpoint, goals: &[usize]) -> Vec<(usize, String)> {
    let views = fixpoint.searches.iter().zip(&fixpoint.plan.tables);
    let requirements = views.flat_map(|(search, table)| {
        search.requirements.iter().map(move |requirement| (requirement, &table.subset))
    });
    let failed = requirements
        .filter(|(requirement, _)| requirement.failure.is_some() && goals.contains(&requirement.goal));
    let first = failed.unique_by(|(requirement, _)| requirement.goal);
    first
        .map(|(requirement, kept)| (requirement.goal, diagnose(fixpoint.plan.division, kept, requirement)))
        .collect()
}

fn diagnose(division: &Division, kept: &[u32], requirement: &Requirement) -> String {
    let failing = match &requirement.objective {
        Objective::Goals(goals) => {
            let text = shortened(&expression(division.setting.network, goals[0].property), SHOWN_CHARACTERS);
            format!("{} `{text}`", if goals[0].negated { "rule out" } else { "show" })
        }
        _ => "give a bound".into(),
    };
    let start = format!("the view of {} does not {failing}", division.names(kept));
    let read = division.components.read_by(division.setting, &requirement.objective);
    if read.len() > kept.len() {
        return format!("{start}, for which {} would have to be seen together", division.names(&read));
    }
    let (outsider, cause) = match requirement.failure.and_then(|failure| failure.outsider) {
        Some(outsider) => (outsider, format!(" after a step of {}", division.name(outsider))),
        None => (closest_outsider(division, kept), String::new()),
    };
    let together = division.names(&kept.iter().copied().chain([outsider]).sorted().collect_vec());
    format!(
        "{start}{cause}; unless a real run is the reason, at least {together} would have to be seen together"
    )
}

/// The first of the other components that have the most channels and variables in common with the kept ones.
fn closest_outsider(division: &Division, kept: &[u32]) -> u32 {
    let (setting, components) = (division.setting, &division.components);
    let used = |owners: &[u32]| {
        let positions = owners.iter().flat_map(|&owner| &components.positions[owner as usize]);
        let footprint = setting
            .analysed
            .footprint(&positions.map(|&it| setting.machine.processes[it as usize]).collect_vec());
        (&footprint.sends | &footprint.receives, footprint.touches.variables)
    };
    let (channels, variables) = used(kept);
    let in_common = |&outsider: &u32| {
        let theirs = used(&[outsider]);
        theirs.0.intersection_count(&channels) + theirs.1.intersection_count(&variables)
    };
    let outsiders = (0..components.len() as u32).rev().filter(|component| !kept.contains(component));
    outsiders.max_by_key(in_common).expect("a view leaves a component out")
}
