//! Guesses at which locations a member holds a permit of a semaphore.
//!
//! A semaphore is a shared variable with few values, to which members add a constant that they later take back. Views keep
//! it as data, and a tally of its holders with a high enough cap relates it to the members.

use std::collections::BTreeMap;

use itertools::{Itertools, iproduct};
use ttsb_check::format::{Edge, MemberCell, Node, Tally, Variable};

use super::pointers::stepped_variable;
use super::subject::Subject;
use super::uniformity::Uniform;
use crate::network::{Footprint, descendants};

/// The bound grows with the cap of a tally.
const MOST_PERMITS: u32 = 16;

/// A tally of the holders of each semaphore, for each template that uses it.
pub(super) fn permit_tallies(subject: &Subject, uniform: &Uniform) -> Vec<Tally> {
    let edges = subject.processes.iter().flat_map(|&process| &subject.process(process).edges);
    let stepped = edges.flat_map(|edge| steps(subject, edge)).map(|(variable, _)| variable).sorted().dedup();
    let semaphores = stepped.filter(|&variable| {
        !uniform.counters.contains_key(&variable) && !subject.pattern.is_of_member(&Node::Variable(variable))
    });
    let tally = |(semaphore, template)| {
        let Variable { min, max, initial, .. } = subject.network.variables[semaphore as usize];
        // A plain `int` counts down from its number of permits.
        let permits = [max.abs_diff(min), initial.unsigned_abs()]
            .into_iter()
            .find(|it| (1..=MOST_PERMITS).contains(it))?;
        let values = holding_locations(subject, template, semaphore);
        let cell = MemberCell::Location(template);
        (!values.is_empty()).then_some(Tally {
            cell,
            values,
            inside_cap: permits + 1,
            outside_cap: 0,
            counter: None,
        })
    };
    iproduct!(semaphores.collect_vec(), subject.templates().collect_vec()).filter_map(tally).collect()
}

/// The locations to which some path has a net effect on the semaphore, ascending.
fn holding_locations(subject: &Subject, template: u32, semaphore: u32) -> Vec<i32> {
    let automaton = subject.process(template);
    let (mut effects, mut waiting) = (BTreeMap::from([(automaton.initial, 0)]), vec![automaton.initial]);
    while let Some(source) = waiting.pop() {
        for edge in automaton.edges.iter().filter(|edge| edge.source == source) {
            if !effects.contains_key(&edge.target) {
                effects.insert(edge.target, effects[&source] + effect(subject, edge, semaphore));
                waiting.push(edge.target);
            }
        }
    }
    effects.into_iter().filter(|&(_, effect)| effect != 0).map(|(location, _)| location as i32).collect()
}

/// What an edge adds to the semaphore, or else the first of its shared partners that adds anything.
fn effect(subject: &Subject, edge: &Edge, semaphore: u32) -> i64 {
    let channels = |channel| Footprint::channels(subject.network, channel);
    let is_partner = |other: &&Edge| {
        edge.sync.zip(other.sync).is_some_and(|(own, other)| {
            own.0 != other.0 && channels(own.1).any(|channel| channels(other.1).contains(&channel))
        })
    };
    let shared = subject.processes.iter().filter(|&&process| !subject.pattern.is_template(process));
    let partners = shared.flat_map(|&process| &subject.process(process).edges).filter(is_partner);
    let mut steps = [edge].into_iter().chain(partners).flat_map(|edge| steps(subject, edge));
    steps.find(|&(variable, _)| variable == semaphore).map_or(0, |(_, step)| step)
}

fn steps<'a>(subject: &Subject<'a>, edge: &Edge) -> impl Iterator<Item = (u32, i64)> + use<'a> {
    let subject = *subject;
    let nodes = descendants(subject.network, [edge.update]).into_iter();
    nodes.filter_map(move |node| stepped_variable(subject.network, subject.node(node)))
}
