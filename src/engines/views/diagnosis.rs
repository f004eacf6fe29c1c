//! Says why views are too coarse for a goal, and which components would have to be seen together.

use itertools::Itertools;

use super::fixpoint::Fixpoint;
use super::plan::Division;
use super::search::Demand;
use crate::engines::objective::Objective;
use crate::trace::notation::{expression, shortened};

/// How many characters of a conjunct are shown.
const SHOWN_CHARACTERS: usize = 120;

/// Those of the goals that have a demand which may be violated, each with a diagnosis.
pub(super) fn failures(fixpoint: &Fixpoint, goals: &[usize]) -> Vec<(usize, String)> {
    let views = fixpoint.searches.iter().zip(&fixpoint.plan.tables);
    let demands =
        views.flat_map(|(search, table)| search.demands.iter().map(move |demand| (demand, &table.subset)));
    let failed = demands.filter(|(demand, _)| demand.failure.is_some() && goals.contains(&demand.goal));
    let first = failed.unique_by(|(demand, _)| demand.goal);
    first.map(|(demand, kept)| (demand.goal, diagnose(fixpoint.plan.division, kept, demand))).collect()
}

fn diagnose(division: &Division, kept: &[u32], demand: &Demand) -> String {
    let subject = match &demand.objective {
        Objective::Goals(goals) => {
            format!(
                "`{}`",
                shortened(&expression(division.setting.network, goals[0].property), SHOWN_CHARACTERS)
            )
        }
        _ => "the bound".into(),
    };
    let start = format!("the view of {} does not decide {subject}", division.names(kept));
    let read = division.components.read_by(division.setting, &demand.objective);
    if read.len() > kept.len() {
        return format!("{start}, for which {} would have to be seen together", division.names(&read));
    }
    match demand.failure.flatten() {
        Some(outsider) => format!(
            "{start} after a step of {}; unless a real run gets there, {} would have to be seen together",
            division.name(outsider),
            division.names(&kept.iter().copied().chain([outsider]).sorted().collect_vec()),
        ),
        None => format!(
            "{start}, even before any other component moves; either a real run gets there, or a step on the way \
             depends on several other components"
        ),
    }
}
