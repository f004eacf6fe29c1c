//! Which goals share a search: those of which none would make it much larger for the others.

use std::collections::HashMap;

use itertools::Itertools;

use crate::engines::engine::Engine;
use crate::engines::goal::{Goal, Property, observed};
use crate::engines::reachability::Reachability;
use crate::grouping::grouped;
use crate::network::{Analysed, Cells, Footprint};
use crate::semantics::exact::relevant_variables;
use crate::semantics::{Ceilings, ClockBounds, Machine, Precision};

/// The optional goals, by the id of each of their hosts.
pub(super) type Guests<'g> = HashMap<usize, Vec<&'g Goal>>;

pub(super) fn guests(optional: &[Goal]) -> Guests<'_> {
    optional.iter().flat_map(|goal| goal.hosts.iter().map(move |&host| (host, goal))).into_group_map()
}

/// The goals of a batch have the same processes and symmetry. Batches that expect only runs come first.
pub(super) fn batches(analysed: &Analysed, goals: Vec<Goal>, guests: &Guests) -> Vec<Vec<Goal>> {
    let alike = grouped(goals, |goal| {
        let families = goal.symmetry.families.iter().map(|family| family.members.clone()).collect_vec();
        (
            goal.processes.clone(),
            families,
            goal.depends_on_stopwatches(analysed),
            (!Reachability.accepts(goal)).then_some(goal.id),
        )
    });
    let mut batches = (alike.into_iter())
        .flat_map(|goals| by_refined_clocks(analysed, goals, guests))
        .flat_map(|goals| by_unsliced_variables(analysed, goals))
        .collect_vec();
    batches.sort_by_key(|batch| (batch.iter().any(|goal| !goal.expects_run), batch[0].id));
    batches
}

fn with_guests<'g>(goal: &'g Goal, guests: &'g Guests) -> impl Iterator<Item = &'g Goal> {
    guests.get(&goal.id).into_iter().flatten().copied().chain([goal])
}

fn read(analysed: &Analysed, goal: &Goal) -> Cells {
    Footprint::of(analysed.network, goal.property.expressions()).touches
}

/// Groups goals by the clocks that they need more exactly than the model does, unless all read the same ones.
/// An optional goal reads only clocks of its host, but it may read them in more locations.
fn by_refined_clocks(analysed: &Analysed, goals: Vec<Goal>, guests: &Guests) -> Vec<Vec<Goal>> {
    let clocks = |goal: &Goal| read(analysed, goal).clocks.ones().collect_vec();
    if goals.iter().map(clocks).all_equal() || analysed.pattern.is_some() {
        return grouped(goals, clocks);
    }
    let all = goals.iter().flat_map(|goal| with_guests(goal, guests));
    let mut machine =
        Machine::closed(analysed, &goals[0].processes, all.flat_map(|it| it.property.expressions()));
    machine.ceilings = Ceilings::new(analysed, &machine.processes, &machine.clocks, &[]);
    let own = &ClockBounds::new(&machine, &[], Precision::Reachability);
    grouped(goals, |goal| match clocks(goal).is_empty() {
        true => Vec::new(),
        false => observed(with_guests(goal, guests)).refined_clocks(&machine, own),
    })
}

/// Groups responses by the variables that they read, of those that a search for the other kinds of goal would slice away.
fn by_unsliced_variables(analysed: &Analysed, goals: Vec<Goal>) -> Vec<Vec<Goal>> {
    let is_response = |goal: &Goal| matches!(goal.property, Property::Response(_));
    let is_sliced = goals.iter().all(Goal::allows_slicing) && analysed.pattern.is_none();
    if goals.len() == 1 || !goals.iter().any(is_response) || !is_sliced {
        return vec![goals];
    }
    let roots =
        goals.iter().filter(|goal| !is_response(goal)).flat_map(|it| it.property.expressions()).collect_vec();
    let machine = &Machine::closed(analysed, &goals[0].processes, roots.iter().copied());
    let mut sliced = analysed.footprint(&machine.processes).writes.variables;
    sliced.difference_with(&relevant_variables(machine, [], &roots));
    grouped(goals, |goal| match is_response(goal) {
        true => read(analysed, goal).variables.intersection(&sliced).collect(),
        false => Vec::new(),
    })
}
