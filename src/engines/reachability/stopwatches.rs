//! Refines a search with stopwatches that has found only spurious paths, by splitting the zones along those.

use crate::budget::{Meter, Stop};
use crate::engines::goal::{Goal, Measure, Property};
use crate::search::{NodeId, Passed};
use crate::semantics::Precision;
use crate::semantics::exact::{Cuts, Expander};
use crate::zone::{Atom, Word};

/// Reachability with stopwatches is undecidable, so refinement must be cut off. This many rounds can narrow a range
/// of any size to a single value.
const MOST_ROUNDS: u32 = 32;

/// Why a goal stays undecided. `is_error` says whether the last search ended at a faulty step.
pub(super) fn reason(goal: &Goal, is_error: bool) -> String {
    let (found, missing) = match goal.property.measure() {
        _ if is_error => ("a run-time error", "that has it"),
        Some(Measure { outer_bound: None, .. }) => ("no bound", "that could show there is none"),
        Some(_) => ("a bound", "that attains it"),
        None if goal.expects_run => ("a state that has the property", "that reaches it"),
        None => ("a state that lacks the property", "that reaches it"),
    };
    format!("with stopwatches the zones over-approximate: the search finds {found}, but no run {missing}")
}

/// The goal for the next search, with this property. `None` if that would be no more precise.
pub(super) fn refined<W: Word>(
    goal: &Goal,
    property: Property,
    passed: &Passed<W>,
    spurious: &[NodeId],
) -> Result<Option<Goal>, Stop> {
    let mut cuts = goal.cuts.clone();
    spurious.iter().try_for_each(|&node| bisect_along(passed, node, &mut cuts))?;
    let ceiling = |property: &Property| property.measure().map(|measure| measure.ceiling);
    // Once a run passes the highest ceiling that is tried, no cut gives the clock a bound.
    let is_past = |it: &Measure| it.outer_bound.is_none() && it.partial_bound >= Some(it.ceiling);
    if property.measure().is_some_and(is_past) {
        return Ok(None);
    }
    let is_finer = cuts.len() > goal.cuts.len()
        || goal.precision == Precision::Reachability
        || ceiling(&property) > ceiling(&goal.property);
    // Lower and upper bounds alone would blur the ranges of the clocks.
    Ok((is_finer && goal.refinements < MOST_ROUNDS).then(|| Goal {
        property,
        cuts,
        refinements: goal.refinements + 1,
        precision: Precision::Bisimulation,
        ..goal.clone()
    }))
}

/// Bisects the range of each stopped clock in each zone on the path to a node.
fn bisect_along<W: Word>(passed: &Passed<W>, node: NodeId, cuts: &mut Cuts) -> Result<(), Stop> {
    let (problem, machine) = (passed.problem, passed.problem.machine);
    let mut expander = Expander::new(problem, Meter::searching(problem.request.budget));
    let mut limits = Vec::new();
    passed.retrace(node, |step| {
        expander.enter(step.words, step.bounds)?;
        let (source, cells) = (&expander.source, &expander.stepper.state.cells);
        let active = problem.active_clocks(cells);
        problem.bounds.of_state(&cells[machine.first_location()..], &active, &mut limits);
        let is_stopped = |&place: &u32| source.paused.as_ref().is_some_and(|it| it.pauses.origin(place) != 0);
        for place in (1..active.len() as u32).filter(is_stopped) {
            let [below, above] =
                [(0, place), (place, 0)].map(|(left, right)| source.zone.atom(left, right).map(Atom::limit));
            let exact = limits[place as usize].0.max(limits[place as usize].1);
            let clock = machine.clocks.certified[active[place as usize] as usize];
            cuts.bisect(clock, -below.unwrap_or(0), above.unwrap_or(exact).min(exact));
        }
        Ok(())
    })
}
