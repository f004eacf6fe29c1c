//! Reports on the goals whose requirements a fixed point meets.

use std::collections::BTreeSet;
use std::sync::Arc;

use itertools::Itertools;
use ttsb_check::format::{BoundProof, Extremum, Invariant};

use super::attain::attain;
use super::fixpoint::Fixpoint;
use super::obstacle::Obstacle;
use super::plan::Division;
use super::search::Requirement;
use super::task::Task;
use crate::budget::Stop;
use crate::certificate::{Evidence, Proof};
use crate::engines::engine::Context;
use crate::engines::goal::{Measure, Property};
use crate::engines::lemma::Lemma;
use crate::engines::report::Report;
use crate::grouping::grouped;
use crate::symmetry::orbit;
use crate::threads;

/// `goals` has indices into `tasks`.
pub(super) fn conclude(
    fixpoint: &Fixpoint,
    context: &Context,
    tasks: &mut [Task],
    goals: &[usize],
    lemma: &Lemma,
) -> Result<(), Obstacle> {
    let Division { setting, generators, .. } = fixpoint.plan.division;
    let has_one_location = |position: usize| setting.automata[position].locations.len() == 1;
    if setting.has_priorities && fixpoint.searches.iter().any(|it| it.suspects.ones().any(has_one_location)) {
        return Err(Obstacle::HiddenPriorities);
    }
    let views = Vec::from_iter(0..fixpoint.searches.len());
    let faultless = BTreeSet::from_iter(views.iter().flat_map(|&view| fixpoint.faultless(view)));
    let (with_images, system) = (orbit(generators, faultless.iter().copied()), &setting.network.system);
    let is_error_free =
        setting.machine.processes == *system && system.iter().all(|it| with_images.contains(it));

    let mut exported = None;
    for &goal in goals {
        let task = &mut tasks[goal];
        let requirements = (0..)
            .zip(&fixpoint.searches)
            .flat_map(|(view, it)| it.requirements.iter().map(move |it| (view, it)));
        let mut requirements = requirements.filter(|(_, requirement)| requirement.goal == goal);
        let proof = match &task.goal.property {
            _ if task.is_proved && !is_error_free => None,
            Property::Safety(_) => Some(conjuncts(requirements)),
            Property::Bound(measure) => {
                bound(context, task, measure, requirements.next().expect("it has one"))?
            }
            _ => is_error_free.then_some(Proof::Invariants),
        };
        let Some(proof) = proof else { continue };
        let invariants = match &exported {
            Some(invariants) => invariants,
            None => exported.insert(export(fixpoint, context, &views)?),
        };
        let is_by_symmetry = task.is_by_symmetry || (is_error_free && with_images != faultless);
        let evidence = Evidence {
            invariants: invariants.clone(),
            error_free: is_error_free.then(|| (0..invariants.len() as u32).collect()),
            automorphisms: if is_by_symmetry { generators.clone() } else { Vec::new() },
            ..Evidence::new(proof)
        };
        task.is_proved = true;
        context
            .results
            .report(task.goal, Report { lemmas: vec![lemma.clone()], ..Report::decided(evidence) });
    }
    Ok(())
}

fn export(fixpoint: &Fixpoint, context: &Context, views: &[usize]) -> Result<Vec<Arc<Invariant>>, Stop> {
    let wanted = if context.settings.certify { views } else { &[] };
    let invariants =
        threads::map(wanted, context.settings.threads, |&view| fixpoint.invariant(view).map(Arc::new));
    invariants.into_iter().collect()
}

/// The proof with a part for each view that has requirements. Even with no conjunct it needs a part.
fn conjuncts<'d>(requirements: impl Iterator<Item = (u32, &'d Requirement)>) -> Proof {
    let parts = grouped(requirements, |&(view, _)| view).into_iter().map(|requirements| {
        (
            requirements.iter().flat_map(|(_, requirement)| requirement.objective.goals()).collect(),
            requirements[0].0,
        )
    });
    Proof::of_conjuncts(parts.pad_using(1, |_| (Vec::new(), 0)))
}

/// The proof of the bound that a view shows, if a run is found that attains it.
fn bound(
    context: &Context,
    task: &mut Task,
    measure: &Measure,
    (invariant, requirement): (u32, &Requirement),
) -> Result<Option<Proof>, Stop> {
    let Some(degree) = requirement.worst else {
        return Ok(Some(Proof::Bound(BoundProof::None { invariant })));
    };
    if task.unattained == Some(degree) {
        return Ok(None);
    }
    let (sign, side) = if measure.extremum == Extremum::Sup { (1, "above") } else { (-1, "below") };
    let (value, strict) = (sign * (degree >> 1), degree & 1 == 0);
    let Some(run) = attain(context, task.goal, measure, (value, strict))? else {
        let diagnosis =
            format!("views show that it is never {side} {value}, but no run was found that attains this");
        (task.unattained, task.diagnosis) = (Some(degree), Some(diagnosis));
        context.results.lower_share();
        return Ok(None);
    };
    Ok(Some(Proof::Bound(BoundProof::Finite { value, strict, invariant, run })))
}
