//! Guesses what a counter counts, and lists the further tallies that are worth a try.

use std::collections::BTreeMap;

use itertools::Itertools;
use ttsb_check::format::{LocationKind, MemberCell, Node, Tally};

use super::kinds::Caps;
use super::layout::{Local, member_cells};
use super::subject::Subject;

/// The search for the values that a counter counts gives a cell up after so many choices.
const MOST_CHOICES: u32 = 100_000;

/// The members of a state, and the value of a counter there.
pub(super) type Sample = (Vec<Local>, i32);

/// A tally whose number inside is the counter's value in each sample. Locations are tried before variables.
pub(super) fn tie(subject: &Subject, counter: u32, caps: Caps, samples: &[Sample]) -> Option<Tally> {
    member_cells(subject).into_iter().enumerate().rev().find_map(|(column, cell)| {
        let counts =
            |locals: &[Local]| locals.iter().map(|local| local[column]).counts().into_iter().collect();
        let equations = samples.iter().map(|(locals, value)| (counts(locals), *value)).collect_vec();
        let seen =
            equations.iter().flat_map(|it: &Equation| it.0.keys().copied()).sorted().dedup().collect_vec();
        let mut choices_left = MOST_CHOICES;
        let values = solve(&equations, &seen, &mut choices_left)?;
        Some(Tally {
            cell,
            values,
            inside_cap: caps.inside,
            outside_cap: caps.outside,
            counter: Some(counter),
        })
    })
}

/// How many members have each value, and what those of the values that are chosen must add up to.
type Equation = (BTreeMap<i32, usize>, i32);

/// An ascending choice among the `open` values that meets every equation.
fn solve(equations: &[Equation], open: &[i32], choices_left: &mut u32) -> Option<Vec<i32>> {
    *choices_left = choices_left.checked_sub(1)?;
    let count = |counts: &BTreeMap<i32, usize>, value| counts.get(value).map_or(0, |&count| count as i32);
    let can_be_met = |(counts, total): &Equation| {
        (0..=open.iter().map(|value| count(counts, value)).sum()).contains(total)
    };
    if !equations.iter().all(can_be_met) {
        return None;
    }
    let Some((last, rest)) = open.split_last() else { return Some(Vec::new()) };
    solve(equations, rest, choices_left).or_else(|| {
        let without = equations
            .iter()
            .map(|(counts, total)| (counts.clone(), total - count(counts, last)))
            .collect_vec();
        Some([solve(&without, rest, choices_left)?, vec![*last]].concat())
    })
}

/// Sets of tallies that count the holders of a semaphore, or say whether some member is at certain locations, from the smallest on.
///
/// A view that knows of a member at a location that stops time is held back by it, even if it does not have that member.
pub(super) fn further_tallies(subject: &Subject, semaphores: &[Tally]) -> Vec<Vec<Tally>> {
    let some_at = |template, values| Tally {
        cell: MemberCell::Location(template),
        values,
        inside_cap: 1,
        outside_cap: 0,
        counter: None,
    };
    let (mut stopping, mut unions, mut all) = (Vec::new(), Vec::new(), Vec::new());
    for template in subject.templates() {
        let locations = &subject.process(template).locations;
        let stops_time = |&at: &i32| {
            let location = &locations[at as usize];
            location.kind != LocationKind::Ordinary
                || !matches!(subject.node(location.invariant), Node::Constant(_))
        };
        let stops = (0..locations.len() as i32).filter(stops_time).collect_vec();
        stopping.extend(stops.iter().map(|&at| some_at(template, vec![at])));
        unions.extend(
            stops
                .iter()
                .copied()
                .combinations(2)
                .chain([stops.clone()])
                .map(|values| some_at(template, values)),
        );
        all.extend((0..locations.len() as i32).map(|at| some_at(template, vec![at])));
    }
    let mut sets = Vec::<Vec<Tally>>::new();
    let singles = semaphores.iter().chain(&stopping).chain(&unions).chain(&all);
    let singles = singles.map(|tally| vec![tally.clone()]).collect_vec();
    for set in singles.into_iter().chain([semaphores.to_vec(), stopping, all]) {
        if !set.is_empty() && set.iter().all(|tally| !tally.values.is_empty()) && !sets.contains(&set) {
            sets.push(set);
        }
    }
    sets
}
