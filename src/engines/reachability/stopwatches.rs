//! Refines a search with stopwatches that has found only spurious paths, by splitting the zones along those.

use crate::budget::{Meter, Stop};
use crate::engines::goal::{Goal, Measure, Property};
use crate::search::{NodeId, Passed};
use crate::semantics::exact::{Cuts, place};
use crate::semantics::{Precision, Stepper};
use crate::symmetry::Symmetry;
use crate::zone::Word;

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
    // The cuts tell interchangeable clocks apart, and lower and upper bounds alone would blur their ranges.
    Ok((is_finer && goal.refinements < MOST_ROUNDS).then(|| Goal {
        property,
        cuts,
        refinements: goal.refinements + 1,
        symmetry: Symmetry::default(),
        precision: Precision::Bisimulation,
        ..goal.clone()
    }))
}

/// Bisects the range of each stopped clock in each zone on the path to a node.
fn bisect_along<W: Word>(passed: &Passed<W>, node: NodeId, cuts: &mut Cuts) -> Result<(), Stop> {
    let (problem, machine) = (passed.problem, passed.problem.machine);
    let mut stepper = Stepper::new(machine, Meter::searching(problem.request.budget));
    let (mut places, mut limits) = (vec![0; machine.clocks.dimension()], Vec::new());
    passed.retrace(node, |step| {
        let cells = problem.cells(step.words);
        let active = problem.active_clocks(&cells);
        stepper.enter(&cells);
        place(&active, &mut places);
        problem.bounds.of_state(&cells[machine.first_location()..], &active, &mut limits);
        if stepper.may_delay()? {
            for place in stepper.stopped(&places)?.into_iter().map(|place| place as usize) {
                let [below, above] =
                    [place, place * active.len()].map(|entry| step.bounds[entry].widen() >> 1);
                let exact = limits[place].0.max(limits[place].1);
                let greatest =
                    if step.bounds[place * active.len()] == W::INFINITY { exact } else { above.min(exact) };
                cuts.bisect(machine.clocks.certified[active[place] as usize], -below, greatest);
            }
        }
        Ok(())
    })
}
