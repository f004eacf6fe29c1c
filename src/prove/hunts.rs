//! Hunts beside a search, and the kind of run that the user has asked for.

use std::time::Instant;

use super::answer::LemmaKind;
use super::docket::{Docket, Resolution, Role, Settled};
use super::{Trace, jobs, whole};
use crate::budget::Budget;
use crate::explore::{Finding, Objective};
use crate::hunt::{self, Best};
use crate::symmetry::Symmetry;
use crate::temporal::{Conclusion, Duty, Effort};

/// Seeks runs for errands that are about the same processes, each of which has its objective.
pub(super) fn hunt(docket: &Docket, budget: &Budget, errands: &[usize], objectives: &[Objective]) {
    let (start, symmetry) = (Instant::now(), &Symmetry::default());
    let is_open = |index: usize| docket.is_open(errands[index], Role::Hunt);
    let mut found = |index: usize, finding: Finding, expanded| {
        let effort = Effort { stored: expanded, expanded, seconds: start.elapsed().as_secs_f64() };
        let proof = vec![jobs::support(LemmaKind::Hunt, "random walks and small searches".into(), effort)];
        let settled = Settled { resolution: Resolution::Exact(finding.into()), proof, families: Vec::new() };
        jobs::settle(docket, budget, errands[index], settled);
    };
    hunt::hunt(&jobs::request(docket, budget, errands[0], symmetry), objectives, &is_open, &mut found);
}

/// Replaces a run that decides an errand by the shortest or the fastest, if one of those is wanted.
pub(super) fn improve(docket: &Docket, budget: &Budget, errand: usize, settled: &mut Settled) {
    let (best, name) = match docket.call.options.trace {
        Trace::Shortest => (Best::Shortest, "shortest"),
        Trace::Fastest => (Best::Fastest, "fastest"),
        _ => return,
    };
    let (Duty::Goals(goals), Resolution::Exact(Conclusion::Found(Finding::Violated(witness)))) =
        (&docket.errands[errand].duty, &mut settled.resolution)
    else {
        return;
    };
    let symmetry = &whole::symmetry(docket.call, &docket.errands[errand]);
    match hunt::best_run(&jobs::request(docket, budget, errand, symmetry), goals, best) {
        Ok(better) => *witness = better,
        Err(limit) => {
            let remark = format!("the run may not be the {name}: {limit}");
            settled.proof.last_mut().into_iter().for_each(|support| support.details.push(remark.clone()));
        }
    }
}
